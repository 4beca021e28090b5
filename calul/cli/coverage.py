"""The command `calul coverage`, which tests how often a limit covers the truth."""

import sys
from pathlib import Path

import click

from calul.cli import options
from calul.cli.printing import complain
from calul.cli.progress import Progress


@click.command("coverage")
@click.argument("config", type=options.FILE)
@click.option("--trials", type=int, default=10_000, show_default=True, help="How many data sets to draw.")
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same trials.")
@options.settings
@options.inputs
@options.style
@click.option("--plot", type=options.FILE, help="Also draw the P-P plot, as PNG, PDF or SVG.")
@options.strict
def command(
    *,
    config: str,
    trials: int,
    seed: int,
    settings: tuple[str, ...],
    inputs: tuple[str, ...],
    style: str,
    plot: str | None,
    strict: bool,
) -> None:
    """Test that the limit covers the truth as often as it says.

    Each trial draws the amplitude from the prior, the calibration from its stated uncertainties, and the noise from
    the data's sigmas, and is solved by the config's method. Also prints the limits that noise alone would give.
    Stores no result.

    \b
    Examples:
      calul coverage config.yaml --trials 100000 --plot pp.pdf
      calul coverage config.yaml --set calibration.method=none
    """
    options.one_standard_input(config, *inputs)
    from calul.analysis.workspace import Workspace
    from calul.config import loading
    from calul.files import targets
    from calul.files.reading import File
    from calul.kinds.registry import KINDS
    from calul.plots import drawing
    from calul.reports.coverage import render
    from calul.running.coverage import coverage
    from calul.running.solving import opened

    if plot:
        drawing.require(Path(plot))
    file = File.from_argument(config)
    loaded = loading.load(file, KINDS, settings, [File.from_argument(name) for name in inputs])
    if plot:
        drawing.check_target(Path(plot), targets.Protected([file, *loaded.files]), [])
    with Progress() as progress, opened(loaded) as job:
        found = coverage(job, trials, seed, Workspace(progress=progress))

    warnings = found.observed.warnings
    for warning in warnings:
        complain("warning", warning)
    if plot:
        for warning in drawing.draw_coverage(found, Path(plot)):
            complain("warning", warning)
    click.echo(render(found, style))
    sys.exit(3 if strict and warnings else 0)
