"""The command `calul diff`, which compares results or directories of them."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul.cli import options
from calul.cli.printing import complain
from calul.cli.progress import Progress
from calul.errors import InputError

if TYPE_CHECKING:
    from calul.files.reading import File


def compared(expected: "File", actual: "File", rtol: float) -> tuple[list[str], bool]:
    """Return the lines that `diff` prints for two stored results, and whether they differ."""
    from calul import text
    from calul.results.diff import differences, limit_change
    from calul.results.storage import open_result

    with open_result(expected, whole=False) as before, open_result(actual, whole=False) as after:
        mismatches, notes = differences(before, after, rtol)
        verdict = text.counted(len(mismatches), "difference") if mismatches else "no difference"
        lines = [
            limit_change(before, after),
            *(f"  {line}" for line in mismatches + notes),
            f"{verdict} beyond rtol {rtol:g}",
        ]
    return lines, bool(mismatches)


def _compared_directories(expected: Path, actual: Path, rtol: float) -> tuple[list[str], list[str], bool]:
    """Return the lines for each pair of results of one name, the errors of unreadable ones, and whether any differ."""
    from calul import text
    from calul.files.reading import File
    from calul.reports.rows import on_one_line
    from calul.results.directories import results_in

    names = {directory: set(results_in(directory)) for directory in (expected, actual)}
    all_names = sorted(names[expected] | names[actual])
    if not all_names:
        raise InputError(f"neither {expected} nor {actual} holds a result. Name the directories that `-o` wrote to.")
    lines = []
    errors = []
    differing = 0
    for name in all_names:
        lacking = [directory for directory in names if name not in names[directory]]
        own_lines = [on_one_line(f"missing from {directory}") for directory in lacking]
        differs = True
        if not lacking:
            try:
                own_lines, differs = compared(File.at(expected / name), File.at(actual / name), rtol)
            except InputError as error:
                errors.append(str(error))
                own_lines = ["could not be read"]
        differing += differs
        lines += [on_one_line(f"== {name}"), *own_lines, ""]
    return [*lines, f"{differing:,} of {text.counted(len(all_names), 'result')} differ"], errors, differing > 0


@click.command("diff")
@click.argument("expected", type=options.FILE)
@click.argument("actual", type=options.FILE)
@options.rtol
def command(expected: str, actual: str, rtol: float) -> None:
    """Compare two results, or two directories; exit with 1 if they differ.

    In directories, results of the same name are compared. One that only one side has is a difference.

    \b
    Example:
      calul diff expected/o3.result.h5 o3.result.h5
    """
    options.one_standard_input(expected, actual)
    from calul.files.reading import File

    are_directories = {name != "-" and Path(name).is_dir() for name in (expected, actual)}
    if len(are_directories) > 1:
        raise InputError(f"only one of {expected} and {actual} is a directory. Name two results, or two directories.")
    errors: list[str] = []
    with Progress():
        if all(are_directories):
            lines, errors, differ = _compared_directories(Path(expected), Path(actual), rtol)
        else:
            lines, differ = compared(File.from_argument(expected), File.from_argument(actual), rtol)
    with contextlib.suppress(BrokenPipeError):  # The verdict stands, however little of it is read.
        click.echo("\n".join(lines))
    for error in errors:
        complain("error", error)
    sys.exit(InputError.exit_code if errors else int(differ))
