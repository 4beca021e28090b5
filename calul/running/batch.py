"""The plan of a run: every config is loaded, and every output checked, before any work begins."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calul.config import loading
from calul.errors import CalulError, InputError
from calul.files import targets
from calul.files.reading import STANDARD_INPUT, File
from calul.kinds.registry import KINDS
from calul.running.task import Report, Task, task_of


@dataclass(frozen=True)
class Batch:
    items: list[Task | Report]
    """For each config, in order: its task, or the report of why it cannot run."""
    protected: targets.Protected
    """All the files that the configs read."""

    @property
    def tasks(self) -> list[Task]:
        return [item for item in self.items if isinstance(item, Task)]


def plan(
    configs: Sequence[str], settings: Sequence[str], inputs: Sequence[str], output: str | None, strict: bool
) -> Batch:
    """Return the batch for the command line's arguments. One config's fault does not stop the others."""
    input_files = [File.from_argument(name) for name in inputs]
    files_read: list[File] = []
    items: list[Task | Report] = []
    for argument in configs:
        try:
            config_file = File.from_argument(argument)
            files_read.append(config_file)
            config = loading.load(config_file, KINDS, settings, input_files)
            files_read += config.files
            if output is not None:
                config = replace(config, output="-" if output == "-" else Path(output))
            items.append(task_of(config, strict))
        except CalulError as error:
            name = STANDARD_INPUT if argument == "-" else str(Path(argument))
            items.append(Report.failure(name, error))

    batch = Batch(items, targets.Protected(files_read))
    _require_separate_outputs(batch.tasks)
    return replace(batch, items=[_with_output_checked(item, batch.protected) for item in items])


def _require_separate_outputs(tasks: Sequence[Task]) -> None:
    """Refuse the whole batch if two results would go to one place, or one to the terminal."""
    writers: dict[object, str] = {}
    for task in tasks:
        output = task.config.output
        name = task.config.name
        if output == "-" and sys.stdout.isatty():
            raise InputError(
                "the result is HDF5, and standard output is a terminal. Redirect it, or name a file with -o."
            )
        key = output if output == "-" else targets.identity(output)
        if key in writers and (output == "-" or not output.is_char_device()):  # Any number may go to /dev/null.
            raise InputError(f"{writers[key]} and {name} would both write {output}. Give each config its own output.")
        writers[key] = name


def _with_output_checked(item: Task | Report, protected: targets.Protected) -> Task | Report:
    """Return the item, or a failure in place of a task whose output cannot or must not be written."""
    if isinstance(item, Task):
        try:
            targets.check_target(item.config.output, protected)
        except CalulError as error:
            return Report.failure(item.config.name, error)
    return item
