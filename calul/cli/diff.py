"""`calul diff`."""

import contextlib
import sys

import click

from calul.cli import options
from calul.cli.progress import Progress


@click.command("diff")
@click.argument("expected", type=options.FILE)
@click.argument("actual", type=options.FILE)
@click.option("--rtol", type=float, default=1e-5, show_default=True, help="The relative difference allowed.")
def command(expected: str, actual: str, rtol: float) -> None:
    """Compare two results; exit with 1 if they differ.

    \b
    Example:
      calul diff expected/o3.result.h5 o3.result.h5
    """
    options.one_standard_input(expected, actual)
    if not 0 <= rtol < 1:
        raise click.BadParameter("give a number from 0 to below 1, such as 1e-5.", param_hint="--rtol")
    from calul import text
    from calul.files.reading import File
    from calul.results.diff import differences, limit_change
    from calul.results.storage import open_result

    with (
        Progress(),
        open_result(File.from_argument(expected), whole=False) as before,
        open_result(File.from_argument(actual), whole=False) as after,
    ):
        mismatches, notes = differences(before, after, rtol)
        verdict = text.counted(len(mismatches), "difference") if mismatches else "no difference"
        lines = [
            limit_change(before, after),
            *(f"  {line}" for line in mismatches + notes),
            f"{verdict} beyond rtol {rtol:g}",
        ]
    with contextlib.suppress(BrokenPipeError):  # The verdict stands, however little of it is read.
        click.echo("\n".join(lines))
    sys.exit(1 if mismatches else 0)
