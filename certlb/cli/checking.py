"""What `certlb verify` says on standard error while a long check runs: its estimate, and then how far it is."""

import sys
from time import monotonic

from certlb.runtime.streams import is_terminal, write

LONG = 5.0  # seconds from which a check announces itself
LIVE_PAUSE, LOG_PAUSE = 0.2, 10.0  # seconds between two lines, on a terminal and in a log


class CheckProgress:
    """The `progress` callback of one verification. `close` ends its line."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet, self._live = quiet, is_terminal(sys.stderr)
        self._start = self._shown = monotonic()
        self._announced = self._drawn = False

    def __call__(self, done: float, total: float) -> None:
        now = monotonic()
        if not done:
            self._start = now
        spent = now - self._start
        if self._quiet or done >= total or max(total, spent) < LONG:
            return
        if not self._announced:
            self._announced, self._shown = True, now
            whole = spent * total / done if done else total
            write(sys.stderr, f"checking the proof will take about {_duration(whole)}{' on one core' * (not done)}\n")
        elif done and now - self._shown >= (LIVE_PAUSE if self._live else LOG_PAUSE):
            self._shown, self._drawn = now, self._live
            line = f"checked {int(100 * done / total)}%, about {_duration(spent * (total - done) / done)} to go"
            write(sys.stderr, f"\r{line:<40}" if self._live else f"{line}\n")

    def close(self) -> None:
        if self._drawn:
            write(sys.stderr, f"\r{'':<40}\r")


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
