"""Progress on standard error: a table whose last row is live on a terminal, and gains a row now and then in a log."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_FLOOR, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from certlb.problem.model import Sense
from certlb.problem.numbers import decimal_context, decimal_text
from certlb.runtime.streams import is_terminal, write
from certlb.solutions.gaps import percent_text, relative_gap

if TYPE_CHECKING:
    from certlb.solver.run.result import Progress

_ROW = "{:>6} {} {:>11} {:>11} {:>11} {:>7} {}"
SHORTEST_PAUSE, LONGEST_PAUSE = 2.0, 60.0  # seconds between the rows of a log
TICK = 0.5  # seconds after which the header shows without any news; a refusal of the input mostly comes sooner
WAITING = "waiting: the Dask scheduler has no worker. The solve goes on when one joins; Ctrl-C ends it with a result."


class Display:
    """The progress callback for one solve, as a context manager. It shows nothing if `quiet`."""

    def __init__(self, sense: Sense, quiet: bool = False, notes: Sequence[str] = ()) -> None:
        self._sense, self._quiet, self._notes = sense, quiet, notes
        self._live = is_terminal(sys.stderr)
        self._begun = False
        self._latest: Progress | None = None
        self._logged: Progress | None = None
        self._due = 0.0  # when the log gets a row in any case
        self._phases: set[str] = set()  # logged since then, so that two which alternate do not flood it
        self._received = 0.0
        self._drawn = 0  # characters of the live row
        self._lock, self._done = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        if not self._quiet:
            write(sys.stderr, "".join(f"note: {note}\n" for note in self._notes))
            threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __call__(self, progress: "Progress") -> None:
        if self._quiet:
            return
        with self._lock:
            self._begin()
            before = None if self._latest is None else self._latest.phase
            if self._live and before not in (None, progress.phase):
                write(sys.stderr, "\n")
            if progress.phase == "waiting" != before:
                write(sys.stderr, WAITING + "\n")
            self._latest, self._received = progress, time.monotonic()
            self._show(progress, progress.seconds)

    def __exit__(self, *_: object) -> None:
        self._done.set()
        with self._lock:
            if self._latest is not None and self._live:
                write(sys.stderr, "\n")
            elif self._latest is not None and self._latest is not self._logged:
                self._log(self._latest, self._latest.seconds)
            if self._begun:
                write(sys.stderr, "\n")

    def _begin(self) -> None:
        if not self._begun:
            self._begun, bound = True, "lower bound" if self._sense == "min" else "upper bound"
            header = _ROW.format("time", _work("phase", "steps"), bound, "estimate", "best value", "gap", "")
            write(sys.stderr, f"\nprogress, in floating point and not yet verified:\n{header.rstrip()}\n")

    def _tick(self) -> None:
        """Show the header, and keep the time running, while a large problem's steps bring no news."""
        while not self._done.wait(TICK):
            with self._lock:
                if self._done.is_set():
                    return
                self._begin()
                if self._latest is not None:
                    self._show(self._latest, self._latest.seconds + time.monotonic() - self._received)

    def _show(self, progress: "Progress", seconds: float) -> None:
        if self._live:
            self._draw(progress, seconds)
            return
        if seconds >= self._due:
            self._due, self._phases = _next_row(seconds), set()
        if progress.phase not in self._phases:
            self._log(progress, seconds)

    def _draw(self, progress: "Progress", seconds: float) -> None:
        columns = 0
        with suppress(OSError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns
        row, room = self._row(progress, seconds), (columns or 80) - 1
        if len(row) > room:  # a row that wraps cannot be redrawn, and half a number would mislead
            row = row[: room + 1].rpartition(" ")[0]
        write(sys.stderr, "\r" + row.ljust(min(self._drawn, room)))
        self._drawn = len(row) + 2  # and the ^C that a terminal may echo

    def _log(self, progress: "Progress", seconds: float) -> None:
        self._logged = progress
        self._phases.add(progress.phase)
        write(sys.stderr, self._row(progress, seconds) + "\n")

    def _row(self, progress: "Progress", seconds: float) -> str:
        up, gap = self._sense == "max", relative_gap(progress.bound, progress.best_value)
        size = f"{progress.nodes} nodes" if progress.nodes > 1 else f"{progress.cuts} cuts" if progress.cuts else ""
        return _ROW.format(
            f"{seconds:.1f}s" if seconds < 1000 else f"{seconds:.0f}s",
            _work(progress.phase, str(progress.steps)),
            _fitted(progress.bound, 11, up=up),
            _fitted(progress.estimate, 11, up=not up),
            _fitted(progress.best_value, 11, up=not up),
            "-" if gap is None else ">999%" if gap > 9.99 else "<0.01%" if 0 < gap < 1e-4 else percent_text(gap),
            size,
        ).rstrip()


def _work(phase: str, steps: str) -> str:
    """The two share their room, since a row with a tree's size must fit into 80 columns."""
    return f"{phase} {steps.rjust(15 - len(phase))}"


def _next_row(seconds: float) -> float:
    return seconds + min(max(SHORTEST_PAUSE, seconds / 5), LONGEST_PAUSE)


def _fitted(value: Fraction | None, width: int, *, up: bool) -> str:
    """With as many digits as the column has room for."""
    if value is None:
        return "-"
    for digits in range(width - 2, 0, -1):
        text = decimal_text(value, digits, up=up)
        if len(text) > width and abs(value) >= 10**digits:
            text = format(Decimal(text).normalize(decimal_context(digits, ROUND_FLOOR)), "e")
        if len(text) <= width:
            break
    return text
