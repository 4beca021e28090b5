"""The `calul` command, and how its process starts and fails."""

import atexit
import gc
import os
import signal
import sys
from typing import Any

import click

from calul.cli import (
    check,
    citation,
    compare,
    coverage,
    diff,
    export,
    init,
    plot,
    schema,
    show,
    simulate,
    table,
    upper_limit,
    verify,
)
from calul.cli.printing import complain
from calul.errors import explained
from calul.running.parallel.workers import stop_now
from calul.version import __version__

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Group(click.Group):
    """Turns any failure of a command into one message and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # The reader has what it wanted, as in `| head -1`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            failure = explained(error)
            complain("error", str(failure))
            ctx.exit(failure.exit_code)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="calul", message="%(prog)s %(version)s")
@citation.option
def calul() -> None:
    """Bayesian upper limits for cross-correlation searches, marginalized over calibration.

    \b
    Example:
      calul init demo
      calul upper-limit demo/config.yaml

    \b
    Exit codes: 0 done; 1 diff or verify found a difference; 2 bad usage, config or data;
    3 the computation or the write failed, or --strict met a warning.
    """


for _module in (upper_limit, check, compare, coverage, simulate, show, table, diff, verify, plot, export, init, schema):
    calul.add_command(_module.command)


def main() -> None:
    """Set up a process that is calul's own, and run the command. It must come before NumPy is imported."""
    # Threads in BLAS would make the last bits depend on the core count. calul runs processes instead.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    gc.set_threshold(100_000)  # Imports make many objects and little garbage. The default would search every 700.
    atexit.register(gc.freeze)  # A last search for garbage would take an eighth of a short run's time.
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, stop_now)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    calul(prog_name="calul")
