"""The command `calul upper-limit`, which runs one config or a batch."""

import sys
from pathlib import Path

import click

from calul.cli import batches, options
from calul.cli.printing import Printer, complain
from calul.cli.progress import Progress
from calul.running.parallel.workers import Alone


@click.command("upper-limit")
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=options.FILE)
@options.settings
@options.variations
@options.inputs
@click.option(
    "-o", "--output", type=options.FILE, help="Where the result goes instead: a file, DIR/, or - for standard output."
)
@options.style
@options.plot
@options.strict
@click.option("-q", "--quiet", is_flag=True, help="No text summary and no progress. Warnings still show.")
@options.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Run a batch or a map on this Dask cluster.")
def command(
    *,
    configs: tuple[str, ...],
    settings: tuple[str, ...],
    variations: tuple[str, ...],
    inputs: tuple[str, ...],
    output: str | None,
    style: str,
    plot: str | None,
    strict: bool,
    quiet: bool,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Compute each config's upper limit, and store it in HDF5.

    \b
    Examples:
      calul upper-limit config.yaml
      calul upper-limit config.yaml --set calibration.method=linearized -o linear.h5
      calul upper-limit config.yaml --vary 'signal.alpha=[0, 2/3, 3]' -o results/
      calul upper-limit runs/*.yaml --format tsv > limits.tsv

    `-` reads a CONFIG or an input from standard input.
    """
    options.one_standard_input(*configs, *inputs)
    from calul.running.batch import Request, plan

    if plot:
        from calul.plots import drawing

        drawing.require(Path(plot))
    with Progress(quiet) as progress:
        batch = plan(configs, Request(settings, variations, inputs, output, strict))
        outputs = [task.target for task in batch.tasks]
        if plot:
            drawing.check_target(Path(plot), batch.protected, outputs)
        total = len(batch.items)
        printer = Printer(style, several=total > 1, quiet=quiet, to_stderr="-" in outputs)
        stored = []
        with batches.start_workers(jobs, scheduler, progress) if batch.tasks else Alone() as workers:
            progress.configs(0, total)
            reports = batches.reports(batch, workers, progress, is_remote=scheduler is not None)
            for done, report in enumerate(reports, 1):
                with progress.paused():
                    printer(report)
                progress.configs(done, total)
                if not report.exit_code:
                    stored.append(report.fields["output"])
        if plot and stored:
            for warning in drawing.draw_files(stored, Path(plot)):
                with progress.paused():
                    complain("warning", warning)
    sys.exit(printer.exit_code)
