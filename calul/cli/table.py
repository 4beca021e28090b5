"""The command `calul table`, which prints stored results as a paper's table."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul.cli import options
from calul.cli.printing import complain
from calul.cli.progress import Progress
from calul.errors import InputError

if TYPE_CHECKING:
    from calul.reports.paper.table import Entry
    from calul.results.result import Result

DIGITS = 2


def _read(name: str) -> "Result":
    """Return a stored result with one limit. Such a result is wholly in memory."""
    from calul.files.reading import File
    from calul.reports.paper.table import require_one_limit
    from calul.results.storage import open_result

    with open_result(File.from_argument(name)) as result:
        require_one_limit(name, result)
        return result


def _names_in(argument: str) -> list[str]:
    """Return the argument itself or, for a directory, the results in it."""
    from calul.results.directories import results_in

    if argument == "-" or not Path(argument).is_dir():
        return [argument]
    names = [str(argument / path) for path in results_in(Path(argument))]
    if not names:
        raise InputError(f"{argument}: holds no result. Name the directory that `calul upper-limit -o` wrote to.")
    return names


def _require_same_data(name: str, result: "Result", reference_name: str, reference: "Result") -> None:
    from calul.results import same_data

    for checked_name, checked in ((reference_name, reference), (name, result)):
        if same_data.lacks_fingerprints(checked):
            raise InputError(
                f"{checked_name}: calul {checked.calul_version} stored nothing to recognize its spectra by, so "
                "--against cannot tell whether the data are the same. Run its config again."
            )
    difference = same_data.difference(result, reference)
    if difference:
        raise InputError(
            f"{name} and {reference_name} did not use the same data: {difference}. A Bayes factor compares models of "
            "one data set, so give both the same input, band, notches and h0."
        )


def _entries(arguments: tuple[str, ...], against: str | None, has_interval: bool) -> tuple[list["Entry"], list[str]]:
    """Return an entry for each result, and the results' warnings."""
    from calul.reports.paper import table

    reference = _read(against) if against else None
    reference_factor = table.require_bayes_factor(against, reference) if against and reference else None
    entries = []
    warnings = []
    for argument in arguments:
        of_argument = []
        for name in _names_in(argument):
            result = _read(name)
            try:
                if against and reference:
                    _require_same_data(name, result, against, reference)
                of_argument.append(table.entry_of(name, result, reference_factor, has_interval))
            except KeyError as error:
                raise InputError(f"{name}: this result is damaged (it lacks {error}). Run its config again.") from None
            warnings += [f"{name}: {warning}" for warning in result.warnings]
        entries += table.in_order_of_settings(of_argument)
    return entries, warnings


@click.command("table")
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=options.FILE)
@click.option(
    "--format",
    "style",
    type=click.Choice(["markdown", "latex", "csv"]),
    default="markdown",
    show_default=True,
    help="Markdown and LaTeX are rounded. CSV keeps every digit, unless you give --digits.",
)
@click.option("--columns", metavar="KEY", help="Spread this setting across, such as prior.type.")
@click.option("--against", type=options.FILE, metavar="RESULT", help="Add the Bayes factor against this model.")
@click.option("--interval", is_flag=True, help="Add each posterior's median and credible interval.")
@click.option("--digits", type=click.IntRange(1, 15), help=f"Digits of a limit or an error bar.  [default: {DIGITS}]")
def command(
    *,
    results: tuple[str, ...],
    style: str,
    columns: str | None,
    against: str | None,
    interval: bool,
    digits: int | None,
) -> None:
    """Print stored results as a table for a paper.

    Each result gets a row, with the settings that differ, the limit, the estimate and the Bayes factor. A directory
    stands for the results in it, in the order of their settings.

    \b
    Example:
      calul upper-limit config.yaml --vary 'signal.alpha=[0, 2/3, 3]' -o results/
      calul table results/ --format latex
    """
    options.one_standard_input(*results, against or "")
    from calul.reports.paper import comma_separated, latex, markdown
    from calul.reports.paper.table import row_for_each, spread_across

    with Progress():
        entries, warnings = _entries(results, against, has_interval=interval or style == "csv")
    table = spread_across(entries, columns) if columns else row_for_each(entries)
    for warning in warnings:
        complain("warning", warning)
    if style == "csv":
        click.echo(comma_separated.render(table, digits))
        for note in table.notes:
            complain("note", note)
    else:
        click.echo((latex if style == "latex" else markdown).render(table, digits or DIGITS))
