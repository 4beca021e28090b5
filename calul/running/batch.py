"""The plan of a run: every config is loaded, and every output checked, before any work begins."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calul.config import grid, loading
from calul.config.grid import GridPoint
from calul.errors import CalulError, InputError
from calul.files import shelf, targets
from calul.files.atomic import Output
from calul.files.reading import STANDARD_INPUT, File, remembering_pipes
from calul.kinds.registry import KINDS
from calul.running import outputs
from calul.running.task import Report, Task, task_of


@dataclass(frozen=True)
class Request:
    """What the command line asks of every config."""

    settings: Sequence[str] = ()
    variations: Sequence[str] = ()
    inputs: Sequence[str] = ()
    output: str | None = None
    strict: bool = False


@dataclass(frozen=True)
class Batch:
    items: list[Task | Report]
    """For each config and each point of the grid, in order: its task, or the report of why it cannot run."""
    protected: targets.Protected
    """All the files that the configs read."""

    @property
    def tasks(self) -> list[Task]:
        return [item for item in self.items if isinstance(item, Task)]


def plan(configs: Sequence[str], request: Request) -> Batch:
    """Return the batch for the command line's arguments, and make the directory that `-o` names.

    One config's fault does not stop the others.
    """
    points = grid.points(request.variations, len(configs))
    if request.inputs and any(choice.keys[0].lower() == "input" for choice in points[0].choices):
        raise InputError("-i replaces the whole of `input`, so --vary would change nothing. Leave out -i.")
    if request.inputs:
        _refuse_data_as_configs(configs)
    input_files = [File.from_argument(name) for name in request.inputs]
    files_read: list[File] = []
    items: list[Task | Report] = []
    for argument, stem in zip(configs, outputs.stems(configs), strict=True):
        try:
            config_file = File.from_argument(argument)
            files_read.append(config_file)
            items += _runs(config_file, stem, points, input_files, request)
        except CalulError as error:
            name = STANDARD_INPUT if argument == "-" else str(Path(argument))
            items.append(Report.failure(name, error))

    tasks = [item for item in items if isinstance(item, Task)]
    protected = targets.Protected([*files_read, *(file for task in tasks for file in task.config.files)])
    _require_separate_outputs(tasks)
    directory = outputs.directory_in(request.output)
    if directory and tasks:
        outputs.make_directory(directory)
    return Batch([_with_output_checked(item, protected) for item in _with_sharing(items)], protected)


def _refuse_data_as_configs(configs: Sequence[str]) -> None:
    """The shell turns `-i Pixel_*.pkl` into one input and further configs, so a limit would be for that input alone."""
    for path in map(Path, configs if len(configs) > 1 else ()):
        if path.suffix.lower() in (".yaml", ".yml") or not path.is_file():
            continue
        try:
            root = loading.read_tree(File.at(path), settings=()).value
        except InputError:
            root = None
        if not (isinstance(root, dict) and root.keys() & {"calibration", "signal", "prior", "input"}):
            raise InputError(
                f"{path}: is not a config. -i takes one file, and a shell pattern after it gives several. Put the "
                f"pattern in quotes, as in -i '*{path.suffix}', or repeat -i for each file."
            )


def _with_sharing(items: Sequence[Task | Report]) -> list[Task | Report]:
    """Return the items, with each task told which of its files are named again in the batch."""
    paths = [[file.path for file in item.config.files if file.path] if isinstance(item, Task) else [] for item in items]
    counts = Counter(path for own in paths for path in own)
    batch = os.urandom(16).hex()
    return [
        replace(item, sharing=shelf.Sharing(batch, frozenset(path for path in own if counts[path] > 1)))
        if isinstance(item, Task)
        else item
        for item, own in zip(items, paths, strict=True)
    ]


def _runs(
    file: File, stem: str, points: Sequence[GridPoint], inputs: Sequence[File], request: Request
) -> list[Task | Report]:
    """Return one config's item for each point of the grid. If no point is valid, the first one's error is raised."""
    root = loading.read_tree(file, request.settings)
    runs: list[Task | Report] = []
    errors = []
    with remembering_pipes():
        for point in points:
            name = point.name_of(file.name)
            try:
                config = loading.from_tree(point.applied_to(root), file, KINDS, inputs)
            except CalulError as error:
                errors.append(error)
                runs.append(Report.failure(name, error))
                continue
            output = _output(config.output, request.output, stem, point.suffix)
            runs.append(task_of(name, replace(config, output=output), request.strict))
    if len(errors) == len(points):
        raise errors[0]
    return runs


def _output(configured: Output, option: str | None, stem: str, suffix: str) -> Output:
    """Return where one run's result goes, given the config's output, `-o`, and the two parts of its name."""
    if option is None:
        return outputs.with_suffix(configured, suffix)
    directory = outputs.directory_in(option)
    if directory:
        return directory / f"{stem}{suffix}{outputs.RESULT_SUFFIX}"
    return "-" if option == "-" else Path(option)


def _require_separate_outputs(tasks: Sequence[Task]) -> None:
    """Refuse the whole batch if two results would go to one place, or one to the terminal."""
    writers: dict[object, str] = {}
    for task in tasks:
        output = task.config.output
        if output == "-" and sys.stdout.isatty():
            raise InputError(
                "the result is HDF5, and standard output is a terminal. Redirect it, or name a file with -o."
            )
        key = output if output == "-" else targets.identity(output)
        if key in writers and (output == "-" or not output.is_char_device()):  # Any number may go to /dev/null.
            raise InputError(
                f"{writers[key]} and {task.name} would both write {output}. Give each config its own output, or name "
                "a directory for them all: -o DIR/."
            )
        writers[key] = task.name


def _with_output_checked(item: Task | Report, protected: targets.Protected) -> Task | Report:
    """Return the item, or a failure in place of a task whose output cannot or must not be written."""
    if isinstance(item, Task):
        try:
            targets.check_target(item.config.output, protected)
        except CalulError as error:
            return Report.failure(item.name, error)
    return item
