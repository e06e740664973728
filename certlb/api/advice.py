"""The change of options that is most likely to narrow a solve's gap."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from certlb.runtime.watch import Status
from certlb.solver.run.result import Outcome

MORE_TIME, LEAST_SECONDS = 4, 60  # for the next run: a multiple of this one's time, and the least
_CARRIED = ("time_limit", "tolerance", "gap", "cuts", "branch", "order")


def longer(seconds: float, time_limit: float | None = None) -> int | None:
    """The time limit to try after a run of so many seconds."""
    seconds = max(LEAST_SECONDS, time_limit or 0, MORE_TIME * seconds)
    return LEAST_SECONDS * math.ceil(seconds / LEAST_SECONDS) if seconds < math.inf else None


def next_step(options: Mapping[str, Any], status: Status, bound: object, seconds: float) -> dict[str, Any] | None:
    """The options to change for a run that resumes. None if there is no gap, or nothing left to try."""
    if status in (Status.OPTIMAL, Status.TOLERANCE) or not isinstance(bound, Fraction):
        return None
    more = {"time_limit": longer(seconds, options["time_limit"])}
    if status in (Status.INTERRUPTED, Status.TARGET) or options["plain"]:
        return {}
    if status == Status.GAP:
        return more | {"gap": None}
    held_back = options["cuts"] is False or options["branch"] is False
    has_tried_all = not held_back and (options["branch"] or options["time_limit"] or options["gap"] is not None)
    if status == Status.TIME_LIMIT:
        return more
    return None if has_tried_all else more | {"cuts": None, "branch": None}


def next_call(options: Mapping[str, Any], outcome: Outcome) -> str | None:
    if (step := next_step(options, outcome.status, outcome.bound, outcome.seconds)) is None:
        return None
    chosen = {name: options[name] for name in _CARRIED} | step
    words = "".join(f", {name}={value}" for name, value in chosen.items() if value not in (None, math.inf))
    return f"certlb.solve(problem{words}, resume=result)"
