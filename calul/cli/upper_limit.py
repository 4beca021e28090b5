"""`calul upper-limit`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul.cli import options
from calul.cli.printing import Printer, complain
from calul.cli.progress import Progress
from calul.errors import CalulError, InputError
from calul.running.parallel.workers import Alone, Workers, cores

if TYPE_CHECKING:
    from calul.files.atomic import Protected
    from calul.running.task import Report, Task


def _plan(
    arguments: tuple[str, ...], settings: tuple[str, ...], inputs: tuple[str, ...], output: str | None, strict: bool
) -> "tuple[list[Task | Report], Protected]":
    """A task for each config that can run, a failure for each other, and all the files that they read."""
    from calul.config import loading
    from calul.files import atomic
    from calul.files.reading import STANDARD_INPUT, File
    from calul.kinds.registry import KINDS
    from calul.running.task import Report, Task, task_of

    data, read, plan = [File.from_argument(name) for name in inputs], list[File](), list[Task | Report]()
    for argument in arguments:
        try:
            read.append(File.from_argument(argument))
            loaded = loading.load(read[-1], KINDS, settings, data)
            read += loaded.files
            plan.append(
                task_of(
                    loaded if output is None else replace(loaded, output="-" if output == "-" else Path(output)), strict
                )
            )
        except CalulError as error:
            plan.append(Report.failure(STANDARD_INPUT if argument == "-" else str(Path(argument)), error))
    protected, writers = atomic.protected(read), dict[object, str]()
    for index, task in enumerate(plan):
        if isinstance(task, Report):
            continue
        target, name = task.config.output, task.config.name
        if target == "-" and sys.stdout.isatty():
            raise InputError(
                "the result is HDF5, and standard output is a terminal. Redirect it, or name a file with -o."
            )
        key = target if target == "-" else atomic.identity(target)
        if key in writers and (target == "-" or not target.is_char_device()):
            raise InputError(f"{writers[key]} and {name} would both write {target}. Give each config its own output.")
        writers[key] = name
        try:
            atomic.check_target(target, protected)
        except CalulError as error:
            plan[index] = Report.failure(name, error)
    return plan, protected


def _workers(jobs: int | None, scheduler: str | None, progress: Progress) -> Workers:
    def note(message: str) -> None:
        with progress.paused():
            complain("note", message)

    if scheduler is not None:
        from calul.running.parallel.cluster import Cluster

        return Cluster(scheduler, note)
    jobs = jobs or cores()
    return Workers(jobs) if jobs > 1 else Alone()


@click.command("upper-limit")
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=options.FILE)
@options.settings
@options.inputs
@click.option("-o", "--output", type=options.FILE, help="Where the result goes instead; - is standard output.")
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
      calul upper-limit runs/*.yaml --format tsv > limits.tsv

    `-` reads a CONFIG or an input from standard input.
    """
    options.one_standard_input(*configs, *inputs)
    from calul.analysis.workspace import Workspace
    from calul.running.task import Task, run, run_in_worker

    if plot:
        from calul.plots import drawing

        drawing.require(Path(plot))
    with Progress(quiet) as progress:
        plan, protected = _plan(configs, settings, inputs, output, strict)
        tasks = [task for task in plan if isinstance(task, Task)]
        piped = any(task.target == "-" for task in tasks)
        if plot:
            drawing.check_target(Path(plot), protected, [task.target for task in tasks])
        printer = Printer(style, len(plan) > 1, quiet, to_stderr=piped)
        stored = []
        with _workers(jobs, scheduler, progress) if tasks else Alone() as workers:
            workspace = Workspace(map=workers.map, progress=progress, is_remote=scheduler is not None)
            progress.configs(0, len(plan))
            for done, item in enumerate(workers.map(run_in_worker, plan) if len(plan) > 1 else plan, 1):
                while isinstance(item, Task):
                    item = run(item, workspace)
                with progress.paused():
                    printer(item)
                progress.configs(done, len(plan))
                if not item.exit_code:
                    stored.append(item.fields["output"])
        if plot and stored:
            drawing.draw_files(stored, Path(plot))
    sys.exit(printer.exit_code)
