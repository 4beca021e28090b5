"""The command `calul compare`, which shows how much the method and each instrument matter."""

import sys
from dataclasses import replace
from pathlib import Path

import click

from calul.cli import options
from calul.cli.printing import complain
from calul.cli.progress import Progress
from calul.errors import InputError


@click.command("compare")
@click.argument("config", type=options.FILE)
@options.settings
@options.inputs
@options.style
@options.plot
@options.strict
def command(
    *, config: str, settings: tuple[str, ...], inputs: tuple[str, ...], style: str, plot: str | None, strict: bool
) -> None:
    """Show how much the method and each instrument matter.

    Prints one config's limit under every method, with independent baselines, for x = 0, and with each
    instrument in turn taken as exact. Stores no result.

    \b
    Example:
      calul compare config.yaml --plot methods.pdf
    """
    options.one_standard_input(config, *inputs)
    from calul.config import loading
    from calul.files import targets
    from calul.files.reading import File
    from calul.kinds.registry import KINDS
    from calul.plots import drawing
    from calul.reports import comparison
    from calul.running.solving import opened
    from calul.running.variants import compare

    if plot:
        drawing.require(Path(plot))
    file = File.from_argument(config)
    loaded = loading.load(file, KINDS, settings, [File.from_argument(name) for name in inputs])
    if not (loaded.calibration.instruments or loaded.calibration.baselines):
        raise InputError(f"{loaded.name}: gives no uncertainty to compare with. List calibration.instruments.")
    if plot:
        drawing.check_target(Path(plot), targets.Protected([file, *loaded.files]), [])
    numerical = replace(loaded, calibration=replace(loaded.calibration, method="numerical"))
    with Progress(), opened(numerical) as job:
        cases = compare(job)
    warnings = comparison.warnings(cases)
    for warning in warnings:
        complain("warning", warning)
    if plot:
        methods = {case.name: case.result for case in cases if case.result and case.group == "method"}
        view = "posterior" if "spectrum/upper_limit" in methods["numerical"] else None  # The curves would coincide.
        for warning in drawing.draw(list(methods.items()), Path(plot), view):
            complain("warning", warning)
    click.echo(comparison.render(cases, style))
    sys.exit(3 if strict and warnings else 0)
