"""The command `calul check`: a dry run, which reads everything and solves nothing."""

import sys

import click

from calul.cli import options
from calul.cli.printing import Printer
from calul.cli.progress import Progress


@click.command("check")
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=options.FILE)
@options.settings
@options.variations
@options.inputs
@options.strict
def command(
    configs: tuple[str, ...],
    settings: tuple[str, ...],
    variations: tuple[str, ...],
    inputs: tuple[str, ...],
    strict: bool,
) -> None:
    """Read each config and all its files, and say how they were read.

    Solves nothing and writes nothing.

    \b
    Example:
      calul check runs/*.yaml --strict
    """
    options.one_standard_input(*configs, *inputs)
    from calul.files import shelf
    from calul.running.batch import Request, plan
    from calul.running.dry_run import check
    from calul.running.task import Task

    with Progress() as progress:
        progress.callback(shelf.clear)
        items = plan(configs, Request(settings, variations, inputs, strict=strict)).items
        printer = Printer("text", several=len(items) > 1)
        for done, item in enumerate(items):
            progress.configs(done, len(items))
            report = check(item) if isinstance(item, Task) else item
            with progress.paused():
                printer(report)
    sys.exit(printer.exit_code)
