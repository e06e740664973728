"""The clock, the count of steps, and the reasons to stop."""

import math
import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum

from certlb.runtime import signals

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_catching: list["Watch"] = []  # a signal is meant for all, such as a solve and the loop over files around it


class Status(StrEnum):
    """Why a solve stopped."""

    OPTIMAL = "optimal"  # the bound equals the value of a solution
    INFEASIBLE = "infeasible"  # the certificate proves that there is no solution
    TARGET = "target"  # the target is certified
    GAP = "gap"  # the proven gap is within the one that was asked for
    ROUNDED = "rounded"  # the relaxation does not reach the next value that the objective can take
    TOLERANCE = "tolerance"  # the gap is closed to within the tolerance; of one job, also what follows
    CONVERGED = "converged"  # the bound is within the tolerance of the relaxation's value, and the gap is open
    STALLED = "stalled"  # the bound no longer improves
    NO_BOUND = "no_bound"  # there is a solution, but a variable lacks a bound and nothing finite is proven
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


class Stop(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Watch:
    def __init__(self, time_limit: float | None = None) -> None:
        self._start = time.monotonic()
        self.limit = math.inf if time_limit is None else time_limit
        self.reserve = 0.0  # seconds to keep for verifying and writing the result
        self.interrupted = False
        self._interrupted_at = math.inf
        self.is_abandonable = False
        self.steps: Counter[str] = Counter()  # projections onto K1, by phase

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self.limit - self.reserve - self.elapsed

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.remaining <= 0

    def check(self) -> None:
        if self.interrupted:
            raise Stop(Status.INTERRUPTED)
        if self.remaining <= 0:
            raise Stop(Status.TIME_LIMIT)

    @contextmanager
    def abandonable(self, allowed: bool = True) -> Iterator[None]:
        """Around work that makes no checks and has nothing to lose: a signal raises Stop in the midst of it."""
        self.is_abandonable = allowed
        try:
            yield
        finally:
            self.is_abandonable = False

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """The stop signals ask for an orderly stop, and a second one raises KeyboardInterrupt. See also `signals`."""
        numbers = STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
        handlers = {int(number): signal.getsignal(number) for number in numbers}
        before = {number: handler for number, handler in handlers.items() if handler not in (None, signal.SIG_IGN)}

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, handler)

        def interrupt(number: int, _: object) -> None:
            signals.record(number)
            if self.interrupted and self.elapsed > self._interrupted_at + 1:  # not one key press delivered twice
                restore()
                raise KeyboardInterrupt
            for watch in _catching:
                watch.interrupted, watch._interrupted_at = True, watch.elapsed
            if self.is_abandonable:
                self.is_abandonable = False
                raise Stop(Status.INTERRUPTED)

        _catching.extend([self] if before else [])
        for number in before:
            signal.signal(number, interrupt)
        try:
            yield
        finally:
            restore()
            if before:
                _catching.remove(self)
