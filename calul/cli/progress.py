"""How far a run has come: one line that changes on a terminal, or a new line now and then in a log."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Self

PATIENCE = 2.0
"""Seconds before the elapsed time shows."""
TICK = 0.5
"""Seconds between redrawings while nothing is reported."""
SHORTEST_GAP = 0.1
"""Seconds between redrawings, however often progress is reported."""
FIRST_LOGGED = 15.0
"""Seconds before the first line in a log. The time between lines then doubles, up to `LONGEST_LOGGED_GAP`."""
LONGEST_LOGGED_GAP = 300.0
BAR_WIDTH = 16
ERASE = "\r\x1b[K"


def _minutes(seconds: float) -> str:
    """Return a duration such as 1:05."""
    minutes, remainder = divmod(round(seconds), 60)
    return f"{minutes}:{remainder:02}"


@dataclass
class _Phase:
    """A count of one kind of thing. Its rate is measured from its first report."""

    noun: str
    first_done: int
    first_time: float
    done: int = 0
    total: int = 0
    seconds_left: float | None = None

    def in_words(self) -> str:
        left = "" if self.seconds_left is None else f"{_minutes(self.seconds_left)} left, "
        return f"{left}{self.done:,} of {self.total:,} {self.noun}"

    def __str__(self) -> str:
        bar = "#" * (BAR_WIDTH * self.done // self.total)
        return f"[{bar:-<{BAR_WIDTH}}] {self.in_words()}"


def _advanced(phase: _Phase | None, done: int, total: int, noun: str, now: float) -> _Phase | None:
    """The phase after a report: a new one if the noun changes or the count drops, and None once all is done."""
    if done >= total:
        return None
    if phase is None or noun != phase.noun or done < phase.done:
        return _Phase(noun, first_done=done, first_time=now, done=done, total=total)
    gained = done - phase.first_done
    seconds_left = (now - phase.first_time) * (total - done) / gained if gained else None
    return replace(phase, done=done, total=total, seconds_left=seconds_left)


class Progress(ExitStack):
    """Within its context, shows a bar and the time on a terminal, and leaves the line empty. A log gets whole lines.

    While nothing is reported, a timer's signal redraws the line. A thread could do that too, but a process with
    threads cannot fork its workers safely, whereas a forked worker simply does not inherit the timer.
    """

    def __init__(self, quiet: bool = False, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self.is_enabled = not quiet and sys.stderr is not None
        self._is_log = self.is_enabled and not sys.stderr.isatty()
        self._next_logged = FIRST_LOGGED
        self._clock = clock
        self._start = clock()
        self._drawn_at: float | None = None
        self._is_paused = False
        self._batch: _Phase | None = None
        self._phase: _Phase | None = None

    def __enter__(self) -> Self:
        self.callback(self._clear)
        if self.is_enabled and hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._clear_on(number)
            earlier_handler = signal.signal(signal.SIGALRM, lambda *_: self.draw())
            self.callback(signal.signal, signal.SIGALRM, earlier_handler)
            self.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, FIRST_LOGGED if self._is_log else PATIENCE, TICK)
        return self

    def _clear_on(self, number: int) -> None:
        """Clear the line on signal `number` too, since the command's handler exits without leaving any context."""
        handler = signal.getsignal(number)
        if callable(handler):

            def clear_first(*arguments: Any) -> None:
                self._clear()
                handler(*arguments)

            signal.signal(number, clear_first)
            self.callback(signal.signal, number, handler)

    def __call__(self, done: int, total: int, noun: str) -> None:
        """Reports on one config's work."""
        self._phase = _advanced(self._phase, done, total, noun, self._clock())
        self._draw_if_due(self._phase)

    def configs(self, done: int, total: int) -> None:
        """Reports on a batch. Its bar shows whenever no config has one of its own."""
        self._phase = None
        self._batch = _advanced(self._batch, done, total, "configs", self._clock()) if total > 1 else None
        self._draw_if_due(self._batch)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Keeps the line empty while something else is printed."""
        was_paused = self._is_paused
        self._is_paused = True
        self._clear()
        try:
            yield
        finally:
            self._is_paused = was_paused

    def _draw_if_due(self, phase: _Phase | None) -> None:
        is_due = self._drawn_at is None or self._clock() > self._drawn_at + SHORTEST_GAP
        if phase is None or (is_due and phase.seconds_left is not None):
            self.draw()

    def draw(self) -> None:
        if not self.is_enabled or self._is_paused:
            return
        now = self._clock()
        phase = self._phase or self._batch
        if self._is_log:
            self._log_if_due(now - self._start, phase)
            return
        if now - self._start >= PATIENCE:
            line = f"{_minutes(now - self._start)} elapsed {phase or ''}".rstrip()
        elif phase:
            line = str(phase)
        else:
            self._clear()
            return
        self._drawn_at = now
        self._write(line)

    def _log_if_due(self, elapsed: float, phase: _Phase | None) -> None:
        if elapsed < self._next_logged:
            return
        self._next_logged = elapsed + min(elapsed, LONGEST_LOGGED_GAP)
        counts = f", {phase.in_words()}" if phase else ""
        with suppress(OSError):  # As in `_write`, which says why this bypasses the buffer.
            os.write(sys.stderr.fileno(), f"progress: {_minutes(elapsed)} elapsed{counts}\n".encode())

    def _clear(self) -> None:
        if self._drawn_at is not None:
            self._drawn_at = None
            self._write("")

    def _write(self, line: str) -> None:
        """Replace the terminal's line, cut to its width, since a line that wrapped could not be erased.

        This bypasses the stream's buffer, whose use the timer may have interrupted.
        """
        with suppress(OSError):  # The terminal may be gone, and the run is still worth finishing.
            descriptor = sys.stderr.fileno()
            columns = os.get_terminal_size(descriptor).columns or 80
            os.write(descriptor, (ERASE + line[: columns - 1]).encode())
