"""Running a batch as the command line asks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from calul.cli.printing import complain
from calul.cli.progress import Progress
from calul.running.parallel.workers import Alone, Workers, cores

if TYPE_CHECKING:
    from calul.running.batch import Batch
    from calul.running.task import Report


def start_workers(jobs: int | None, scheduler: str | None, progress: Progress) -> Workers:
    """Return the workers that `--jobs` and `--scheduler` ask for."""

    def note(message: str) -> None:
        with progress.paused():
            complain("note", message)

    if scheduler is not None:
        from calul.running.parallel.cluster import Cluster

        return Cluster(scheduler, note)
    jobs = jobs or cores()
    return Workers(jobs) if jobs > 1 else Alone()


def reports(batch: "Batch", workers: Workers, progress: Progress, is_remote: bool) -> "Iterator[Report]":
    """Run the batch, and yield each config's report in order.

    Several configs go to the workers whole. A lone config, or a map, runs here and hands them its blocks.
    """
    from calul.analysis.workspace import Workspace
    from calul.files import shelf
    from calul.running.task import Task, run, run_in_worker

    workers.callback(shelf.clear)
    workspace = Workspace(map=workers.map, progress=progress, is_remote=is_remote)
    outcomes = workers.map(run_in_worker, batch.items) if len(batch.items) > 1 else batch.items
    for outcome in outcomes:
        while isinstance(outcome, Task):
            outcome = run(outcome, workspace)
        yield outcome
