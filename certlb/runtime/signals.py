"""What becomes of a signal that a `Watch` has turned into an orderly stop, once the result is safe.

SIGTERM and its like go on to the handler that was there before. Ctrl-C only ends the call, with a warning, so that the
caller gets the result. Pressed again soon after, it is meant for the program, which may be in a loop of such calls.
"""

import math
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

AGAIN = 3.0  # seconds after a call that Ctrl-C cut short, within which another is meant for the program
ECHO = 0.1  # seconds within which one key press may be delivered twice, as by a wrapper that forwards it


@dataclass
class _State:
    caught: list[tuple[int, float]] | None = None  # the number and time of each signal; None outside `answering`
    cut_short: float = -math.inf  # when the last call ended that Ctrl-C cut short
    insisted: bool = False  # whether it was pressed more than once in that call


_state = _State()


def record(number: int) -> None:
    if _state.caught is not None:
        _state.caught.append((number, time.monotonic()))


@contextmanager
def answering() -> Iterator[list[tuple[int, float]]]:
    """The signals that are caught in the block are its own to answer, as a command does by ending with its report."""
    if _state.caught is not None or threading.current_thread() is not threading.main_thread():
        yield []
        return
    _state.caught = []
    try:
        yield _state.caught
    finally:
        _state.caught = None


@contextmanager
def handing_on() -> Iterator[None]:
    """A decorator for each public function that catches signals. Its files are complete when they are handed on."""
    start = time.monotonic()
    if _state.insisted and start < _state.cut_short + AGAIN and threading.current_thread() is threading.main_thread():
        _press_again()
    caught: list[tuple[int, float]] = []
    try:
        with answering() as caught:
            yield
    finally:
        for number in dict.fromkeys(number for number, _ in caught if number != signal.SIGINT):
            for stream in (sys.stdout, sys.stderr):  # the default handler would drop what the program has printed
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            signal.raise_signal(number)
    if not (presses := [moment for number, moment in caught if number == signal.SIGINT]):
        return
    if presses[0] < _state.cut_short + AGAIN:
        _press_again()
    _state.cut_short, _state.insisted = time.monotonic(), presses[-1] > presses[0] + ECHO
    warnings.warn(
        f"Ctrl-C stopped certlb after {presses[0] - start:.1f} s, so the result is the best so far; "
        f"another within {AGAIN:g} s stops the program",
        RuntimeWarning,
        stacklevel=4,  # the caller of the decorated function
    )


def _press_again() -> None:
    _state.cut_short, _state.insisted = -math.inf, False
    signal.raise_signal(signal.SIGINT)
