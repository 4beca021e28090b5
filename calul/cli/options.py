"""Options that several commands share."""

from pathlib import Path

import click

FILE = click.Path(allow_dash=True, readable=False)
"""Only for shell completion: the library says what is wrong with a path, and a batch goes on."""

settings = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change a config key, such as prior.max=1e-6."
)
variations = click.option(
    "--vary",
    "variations",
    multiple=True,
    metavar="KEY=LIST",
    help="A run for each value, such as 'signal.alpha=[0, 2/3, 3]'. Several give every combination.",
)
inputs = click.option(
    "-i",
    "--input",
    "inputs",
    multiple=True,
    type=FILE,
    help="Data to use instead of the config's: a file, or a pattern in quotes. May be repeated.",
)
style = click.option(
    "--format",
    "style",
    type=click.Choice(["text", "json", "tsv"]),
    default="text",
    show_default=True,
    help="Text for people, or one line each for programs.",
)
plot = click.option("--plot", type=FILE, help="Also draw the result, as PNG, PDF or SVG.")
strict = click.option("--strict", is_flag=True, help="Make a warning a failure (exit code 3).")
jobs = click.option(
    "-j", "--jobs", type=click.IntRange(1, 1024), help="Processes for a batch or a map.  [default: all cores]"
)
data = click.option(
    "--data",
    "directories",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Where to look for the result's files, at any depth. May be repeated.  [default: the working directory]",
)


def _checked_rtol(context: click.Context, parameter: click.Parameter, value: float) -> float:
    if not 0 <= value < 1:
        raise click.BadParameter("give a number from 0 to below 1, such as 1e-5.")
    return value


rtol = click.option(
    "--rtol", default=1e-5, show_default=True, callback=_checked_rtol, help="The relative difference allowed."
)


def one_standard_input(*arguments: str) -> None:
    """Refuse file arguments of which more than one is `-`."""
    if arguments.count("-") > 1:
        raise click.UsageError("standard input can be read only once. Give `-` for one file, and name the others.")
