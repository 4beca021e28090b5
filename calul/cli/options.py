"""Options that several commands share."""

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
    "-i", "--input", "inputs", multiple=True, type=FILE, help="Data to use instead of the config's. May be repeated."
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


def one_standard_input(*arguments: str) -> None:
    """Refuse file arguments of which more than one is `-`."""
    if arguments.count("-") > 1:
        raise click.UsageError("standard input can be read only once. Give `-` for one file, and name the others.")
