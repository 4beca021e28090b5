"""The command `calul export`, which writes a result in other formats."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul.cli import options
from calul.cli.progress import Progress
from calul.errors import InputError

if TYPE_CHECKING:
    from calul.files.atomic import Output

_SUFFIXES = {".csv": "csv", ".fits": "fits", ".fit": "fits", ".json": "bilby", ".nc": "arviz"}


def _style_by_name(output: str, is_stream: bool) -> str:
    """Return the format that the output's suffix stands for. A pipe without one gets CSV."""
    suffix = Path(output).suffix.lower()
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if is_stream:
        return "csv"
    raise InputError(
        f"{output}: the name does not say what to write. End it in .csv or .fits, in .json for bilby or .nc for ArviZ, "
        "or give --format."
    )


@click.command("export")
@click.argument("result", type=options.FILE)
@click.option("-o", "--output", required=True, type=options.FILE, help="The file to write, or - for standard output.")
@click.option(
    "--format", "style", type=click.Choice(["csv", "fits", "bilby", "arviz"]), help="[default: by the output's name]"
)
@click.option(
    "--table",
    metavar="NAME",
    help="For CSV: limits, posterior, intervals, samples, spectrum, parameter/NAME or joint/NAME/NAME.  "
    "[default: limits; for one limit, posterior]",
)
def command(result: str, output: str, style: str | None, table: str | None) -> None:
    """Write a stored result as CSV, a sky map as HEALPix FITS, or samples for bilby or ArviZ.

    \b
    Example:
      calul export scan.result.h5 -o scan.csv
      calul export signal.result.h5 -o samples.nc
    """
    from calul.files import atomic, targets
    from calul.files.reading import File
    from calul.reports import csv_table, healpix_table, samples
    from calul.results.storage import open_result

    target: Output = "-" if output == "-" else Path(output)
    file = File.from_argument(result)
    targets.check_target(target, targets.Protected([file]))
    is_stream = atomic.is_stream(target)
    style = style or _style_by_name(output, is_stream)
    holds_samples = style in ("bilby", "arviz")
    if table and style != "csv" and not (table == "samples" and holds_samples):
        raise InputError("--table is for CSV. Leave it out.")
    writers = {"fits": healpix_table.write, "bilby": samples.write_bilby, "arviz": samples.write_arviz}
    # A stream may be the terminal itself, or lead to a pager on it.
    with Progress(quiet=is_stream), open_result(file) as stored, atomic.replacing(target) as stream:
        try:
            if style == "csv":
                csv_table.write(stored, table, stream)
            else:
                writers[style](stored, stream)
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
        except (KeyError, ValueError) as error:
            raise InputError(f"{file.name}: this result is damaged ({error}). Run its config again.") from None
