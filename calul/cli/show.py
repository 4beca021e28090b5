"""`calul show`."""

import sys

import click

from calul.cli import options
from calul.cli.printing import Printer
from calul.errors import CalulError, InputError


@click.command("show")
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=options.FILE)
@options.style
def command(results: tuple[str, ...], style: str) -> None:
    """Print stored results as their runs did.

    \b
    Example:
      calul show config.result.h5 --format json
    """
    options.one_standard_input(*results)
    from calul.files.reading import File
    from calul.results.storage import open_result
    from calul.running.task import Report

    printer = Printer(style, several=len(results) > 1)
    for name in results:
        try:
            with open_result(File.from_argument(name)) as result:
                report = Report.of(name, result, name)
        except CalulError as error:
            report = Report.failure(name, error)
        except KeyError as error:
            report = Report.failure(
                name, InputError(f"this result is damaged (it lacks {error}). Run its config again.")
            )
        printer(report)
    sys.exit(printer.exit_code)
