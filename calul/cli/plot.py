"""The command `calul plot`, which draws stored results."""

from pathlib import Path

import click

from calul.cli import options
from calul.cli.printing import complain
from calul.cli.progress import Progress


@click.command("plot")
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=options.FILE)
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="A PNG, PDF or SVG file.")
@click.option("--label", "labels", multiple=True, help="Each result's name in the legend.  [default: its file's]")
@click.option(
    "--view",
    type=click.Choice(
        [
            "posterior",
            "parameters",
            "corner",
            "data",
            "spectrum",
            "scan",
            "envelopes",
            "sky",
            "histogram",
            "spectrum-snr",
            "sky-snr",
        ]
    ),
    help="What to draw. `spectrum` is the limit against frequency, `data` the measured spectrum with the "
    "model, and `corner` the joint posteriors; `sky`, `histogram` and the two views of the "
    "signal-to-noise ratio are for maps.  "
    "[default: by result]",
)
def command(results: tuple[str, ...], output: Path, labels: tuple[str, ...], view: str | None) -> None:
    """Draw stored results, overlaid if there are several.

    \b
    Example:
      calul plot o2.result.h5 o3.result.h5 -o posteriors.pdf
    """
    options.one_standard_input(*results)
    if labels and len(labels) != len(results):
        raise click.UsageError("give one --label for each result, or none.")
    from calul.files.reading import File
    from calul.files.targets import Protected
    from calul.plots import drawing

    drawing.require(output)
    drawing.check_target(output, Protected(File(name, Path(name)) for name in results), [])
    with Progress():
        warnings = drawing.draw_files(list(results), output, list(labels), view)
    for warning in warnings:
        complain("warning", warning)
