"""`calul upper-limit`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul.cli import options
from calul.cli.printing import Printer, complain
from calul.cli.progress import Progress
from calul.running.parallel.workers import Alone, Workers, cores

if TYPE_CHECKING:
    from calul.running.batch import Batch
    from calul.running.task import Report


def _workers(jobs: int | None, scheduler: str | None, progress: Progress) -> Workers:
    """Return the workers that `--jobs` and `--scheduler` ask for."""

    def note(message: str) -> None:
        with progress.paused():
            complain("note", message)

    if scheduler is not None:
        from calul.running.parallel.cluster import Cluster

        return Cluster(scheduler, note)
    jobs = jobs or cores()
    return Workers(jobs) if jobs > 1 else Alone()


def _reports(batch: "Batch", workers: Workers, progress: Progress, is_remote: bool) -> "Iterator[Report]":
    """Run the batch, and yield each config's report in order.

    Several configs go to the workers whole. A lone config, or a map, runs here and hands them its blocks.
    """
    from calul.analysis.workspace import Workspace
    from calul.running.task import Task, run, run_in_worker

    workspace = Workspace(map=workers.map, progress=progress, is_remote=is_remote)
    outcomes = workers.map(run_in_worker, batch.items) if len(batch.items) > 1 else batch.items
    for outcome in outcomes:
        while isinstance(outcome, Task):
            outcome = run(outcome, workspace)
        yield outcome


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
@click.option(
    "-j", "--jobs", type=click.IntRange(1, 1024), help="Processes for a batch or a map.  [default: all cores]"
)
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
        with _workers(jobs, scheduler, progress) if batch.tasks else Alone() as workers:
            progress.configs(0, total)
            for done, report in enumerate(_reports(batch, workers, progress, is_remote=scheduler is not None), 1):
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
