"""Whether more time could decide a claim. All of this is an estimate, and is marked as one."""

from fractions import Fraction
from typing import Literal, NamedTuple

from certlb.auditor.evidence.attempt import Effort
from certlb.auditor.verdicts import Judgement, Proven
from certlb.problem.numbers import decimal_text
from certlb.runtime.watch import Status

MOST_DOUBLINGS = 7  # of the time, that still count as within reach
NEAR = Fraction(1, 10**6)  # the solver's relative tolerance


class Forecast(NamedTuple):
    code: Literal["more_time", "beyond_relaxation", "not_solved", "unknown"]
    text: str


def forecast(judgement: Judgement, proven: Proven, effort: Effort | None) -> Forecast:
    """For a claim that is undecided."""
    if effort and effort.failure:
        return Forecast("not_solved", f"Not solved: {effort.failure}.")
    if effort is None or (effort.status is Status.INTERRUPTED and not effort.stage):
        return Forecast("not_solved", "Not solved: the audit has not come that far. The same command goes on.")
    if effort.status is None:
        return Forecast("not_solved", "Not solved: the time limit is 0.")
    code, text = _of_bound(judgement.target, proven, effort)
    if judgement.wants_solution:
        text = f"a longer search may find the claimed solution, if it exists. As for refuting it by a bound, {text}"
    return Forecast(code, f"Estimate: {text}.")


def _of_bound(target: Fraction | None, proven: Proven, effort: Effort) -> Forecast:
    estimate = effort.estimate
    finished = effort.status not in (Status.TIME_LIMIT, Status.INTERRUPTED, Status.TARGET)
    if finished and estimate is None:
        return Forecast("unknown", "no relaxation was solved; the notes say if one was skipped for time or memory")
    if target is None or estimate is None or not isinstance(proven.bound, Fraction):
        return Forecast("unknown", "the solve was too short to tell whether more time would help")
    estimate = min(estimate, proven.best) if isinstance(proven.best, Fraction) else estimate
    value = f"about {decimal_text(proven.sign * estimate, 8, up=proven.sign < 0)}"
    if finished:
        if estimate >= target - NEAR * abs(target):
            return Forecast("beyond_relaxation", "more time will not help: the bound is as near as the solver can come")
        return Forecast("beyond_relaxation", f"more time will not help: the relaxation is solved, and gives {value}")
    if effort.stage != "branching" and estimate >= target:
        return Forecast("more_time", f"more time is likely to help: the relaxation should give {value}")
    if effort.stage == "root":
        return Forecast("unknown", f"the relaxation is not solved yet; so far it points to {value}, short of the claim")
    beyond = f"the claim lies beyond the root relaxation, which gives {value}"
    # Cuts and branching tend to gain about the same with each doubling of the time.
    if effort.gain and effort.gain > 0 and (doublings := (target - proven.bound) / effort.gain) <= MOST_DOUBLINGS:
        factor = 2 ** (int(doublings) + 1)
        return Forecast("more_time", f"{beyond}, but {effort.stage} may reach it in some {factor} times the time")
    if effort.stage == "cuts":
        return Forecast("beyond_relaxation", f"{beyond}; cuts are not closing the gap, and no branching has been tried")
    return Forecast("beyond_relaxation", f"{beyond}, and at the pace of the branching more time is unlikely to help")
