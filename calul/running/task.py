"""One config, from its files to its stored result and what is printed of it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calul.analysis.workspace import Workspace
from calul.config.schema import Config
from calul.errors import CalulError, ComputationError, explained
from calul.files import shelf
from calul.files.atomic import Output
from calul.reports import rows
from calul.reports.summary import summary
from calul.results import storage
from calul.results.result import Result
from calul.running.solving import analyse, opened


@dataclass(frozen=True)
class Task:
    name: str
    """For messages: the config's, with the values of `--vary`."""
    config: Config
    target: Output
    """The config's output, independent of the working directory."""
    strict: bool
    """Whether a warning is a failure."""
    sharing: shelf.Sharing = field(default_factory=shelf.Sharing)


@dataclass(frozen=True)
class Report:
    """What is printed of one config's run. It is plain data, so that it can come back from a worker."""

    name: str
    fields: dict[str, Any]
    """For JSON and TSV."""
    text: str = ""
    """The summary for people."""
    warnings: tuple[str, ...] = ()
    exit_code: int = 0

    @classmethod
    def of(cls, name: str, result: Result, output: str) -> "Report":
        return cls(name, rows.fields(result, output), summary(result, output), result.warnings)

    @classmethod
    def failure(cls, name: str, error: CalulError, warnings: tuple[str, ...] = ()) -> "Report":
        message = str(error) if str(error).startswith(name) else f"{name}: {error}"
        fields = {"output": None, "upper_limit": None, "error": message, "exit_code": error.exit_code}
        return cls(name, fields, warnings=warnings, exit_code=error.exit_code)


def task_of(name: str, config: Config, strict: bool) -> Task:
    target = config.output.absolute() if isinstance(config.output, Path) else config.output
    return Task(name, config, target, strict)


def run(task: Task, workspace: Workspace | None) -> Report | Task:
    """Compute and store a config's result, and return the report of that or of its failure.

    Without a `workspace`, the task of a map is handed back, so that the caller can spread its blocks over all workers.
    """
    config = task.config
    warnings: tuple[str, ...] = ()
    try:
        with shelf.using(task.sharing), opened(config) as job:
            if workspace is None and job.is_map:
                return task
            with storage.writing(task.target) as writer:
                into_file = replace(workspace or Workspace(), allocate=writer.allocate)
                result = analyse(job, into_file)
                warnings = result.warnings
                if task.strict and warnings:
                    raise ComputationError(
                        "--strict met a warning, so no result was written. Remove its cause, or --strict."
                    )
                writer.finish(result)
                return Report.of(task.name, result, str(config.output))
    except BrokenPipeError:
        raise
    except Exception as error:  # Whatever it is, the rest of a batch goes on.
        return Report.failure(task.name, explained(error), warnings)


def run_in_worker(task: Task | Report) -> Report | Task:
    """Run one item of a batch. A task that writes to standard output is handed back, since only the caller can."""
    if isinstance(task, Report) or task.target == "-":
        return task
    return run(task, workspace=None)
