"""The command `calul simulate`, which writes simulated spectra as an input."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul import text
from calul.cli import options
from calul.cli.printing import complain
from calul.cli.progress import Progress
from calul.errors import InputError

if TYPE_CHECKING:
    from calul.files.atomic import Output


@click.command("simulate")
@click.argument("config", type=options.FILE)
@click.option("-o", "--output", required=True, type=options.FILE, help="The HDF5 file, or - for standard output.")
@options.settings
def command(*, config: str, output: str, settings: tuple[str, ...]) -> None:
    """Write the spectra of a config's simulation as an HDF5 input.

    \b
    Example:
      calul simulate forecast.yaml --set simulation.seed=1 -o mock.h5
    """
    from calul.config import loading
    from calul.config.values import Value
    from calul.files import targets
    from calul.files.reading import File
    from calul.kinds.registry import KINDS
    from calul.running.simulated_file import write_simulation

    if output == "-" and sys.stdout.isatty():
        raise InputError("the spectra are HDF5, and standard output is a terminal. Redirect it, or name a file.")
    file = File.from_argument(config)
    root = loading.read_tree(file, settings)
    if not Value(root)["calibration"]:  # No limit is computed, so the detectors may as well be exact.
        root = loading.read_tree(file, [*settings, "calibration.method=none"])
    loaded = loading.from_tree(root, file, KINDS, inputs=())
    target: Output = "-" if output == "-" else Path(output)
    targets.check_target(target, targets.Protected([file, *loaded.files]))
    with Progress():
        spectra = write_simulation(loaded, target)

    for warning in spectra.notes.warnings:
        complain("warning", warning)
    if target != "-":
        baselines = text.listed(list(spectra.by_baseline))
        click.echo(f"{output}: simulated spectra of {baselines}, {spectra.simulated.value}")
