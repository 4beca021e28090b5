"""The command `calul verify`, which finds a result's files and runs it again."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from calul.cli import batches, options
from calul.cli.diff import compared
from calul.cli.progress import Progress
from calul.errors import ComputationError, InputError

if TYPE_CHECKING:
    from calul.files.reading import File


def _run_again(name: str, config_path: Path, output: Path, jobs: int | None, progress: Progress) -> "File":
    """Run a staged config from its own directory, so that messages give the files by their recorded names."""
    from calul.files.reading import File
    from calul.running.batch import Request, plan

    with contextlib.chdir(config_path.parent), batches.start_workers(jobs, None, progress) as workers:
        batch = plan([config_path.name], Request(output=str(output)))
        (report,) = batches.reports(batch, workers, progress, is_remote=False)
    if report.exit_code:
        failure = InputError if report.exit_code == InputError.exit_code else ComputationError
        raise failure(report.fields["error"].replace(config_path.name, f"the config in {name}"))
    return File.at(output)


@click.command("verify")
@click.argument("result", type=options.FILE)
@options.data
@options.rtol
@options.jobs
def command(result: str, directories: tuple[Path, ...], rtol: float, jobs: int | None) -> None:
    """Find a result's files, run it again, and compare.

    Each file is found by its SHA-256, under any name. Exits with 1 if the result differs, and with 2 if a file is
    missing or has changed. Stores nothing.

    \b
    Example:
      calul verify o3.result.h5 --data release/
    """
    import tempfile

    from calul.files.digests import Finder
    from calul.files.reading import File
    from calul.reports.rows import on_one_line
    from calul.results.storage import open_result
    from calul.running import reproducing

    stored = File.from_argument(result)
    with Progress() as progress, tempfile.TemporaryDirectory(prefix="calul-") as scratch:
        with open_result(stored) as expected:
            config = reproducing.stored_config(stored.name, expected)
            finder = Finder(directories or [Path()])
            paths, problems = reproducing.locate(config, expected, finder, may_be_renamed=True)
            if problems:
                raise reproducing.explain_missing(stored.name, config, expected, problems)
            caveat = reproducing.limits_of_release(expected)
        config_path = reproducing.stage(config, paths, Path(scratch))
        again = _run_again(stored.name, config_path, config_path.with_suffix(".h5"), jobs, progress)
        lines, differ = compared(stored, again, rtol)
    found = [f"{name}: {'same name' if caveat else 'same SHA-256'} as {path}" for name, path in paths.items()]
    with contextlib.suppress(BrokenPipeError):  # The verdict stands, however little of it is read.
        click.echo("\n".join([*map(on_one_line, found), *([f"note: {caveat}."] if caveat else []), *lines]))
    sys.exit(1 if differ else 0)
