"""The command `calul show`, which prints a stored result's summary or its config."""

import sys
from pathlib import Path

import click

from calul.cli import options
from calul.cli.printing import Printer, complain
from calul.errors import CalulError, InputError

MOST_ENTRIES = 20_000
"""The most entries of the working directory that `--config` looks through for the files, unasked."""


def _show_config(name: str, directories: tuple[Path, ...]) -> None:
    from calul.files.digests import Finder
    from calul.files.reading import File
    from calul.results.storage import open_result
    from calul.running import reproducing

    file = File.from_argument(name)
    with open_result(file) as result:
        finder = Finder(directories) if directories else Finder([Path()], MOST_ENTRIES)
        text, notes = reproducing.config_text(file.name, result, finder)
    for note in notes:
        complain("note", f"{note}.")
    click.echo(text, nl=False)


@click.command("show")
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=options.FILE)
@options.style
@click.option("--config", "as_config", is_flag=True, help="Print a config that gives this result again.")
@options.data
def command(results: tuple[str, ...], style: str, as_config: bool, directories: tuple[Path, ...]) -> None:
    """Print stored results as their runs did.

    \b
    Examples:
      calul show config.result.h5 --config > again.yaml
      calul show config.result.h5 --format json
    """
    options.one_standard_input(*results)
    if as_config:
        if len(results) > 1 or style != "text":
            raise click.UsageError("--config prints one result's config, as YAML. Name one result, and no --format.")
        _show_config(results[0], directories)
        return
    if directories:
        raise click.UsageError("--data is for --config. Add that, or leave it out.")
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
