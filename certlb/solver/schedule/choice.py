"""Which job to work on next. It is pure, and goes by each job's measured progress."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

from certlb.problem.numbers import ZERO

READINGS = 4  # that a root takes before it is judged
FADING = 0.6  # of a root's gain in one doubling of its time, what it gains in the next; a tree gains the same again
TREE_TRIAL, TRIAL_NODES = 0.3, 20  # a tree's trial: at most this share of the time, and the time of so many nodes
TREE_HOPE = {True: 0.06, False: 0.025}  # of the gap in each doubling, on trial and later: a level gains all at once
EARLY, LATE = 1 / 3, 4.0  # times its cost: when an engine is tried, and when it is though another is set to close
CHEAP, LITTLE = 0.2, Fraction(1, 10)  # of the time left, what a trial may cost unless so little of the gap is at stake
LEAST_SHARE = 0.06  # of the time, for each engine, while the choice can still pay
EVEN_SHARE, MOST_SHARE = 0.5, 0.75  # of the time, for a jumpy job: level with the others; well ahead and gaining
BRIEF = 0.3  # seconds of set-up for which a jumpy job need not wait
SOON = 30  # times its seconds so far
CLOSE = 0.9  # the ratio of two gaps from which they count as level


@dataclass(eq=False)
class Trail:
    """What is known of one job. Its levels are bounds that it has, or nearly has."""

    engine: object  # which a tree shares with its root
    cost: float = 0.0
    is_tree: bool = False
    is_jumpy: bool = False  # see `Job`
    seconds: float = 0.0  # that it has had; a tree starts with those of a node
    times: list[float] = field(default_factory=list)
    levels: list[Fraction] = field(default_factory=list)

    def note(self, seconds: float, level: Fraction | float) -> None:
        """It has had so many more seconds."""
        self.seconds += max(seconds, 1e-6)
        if isinstance(level, Fraction):
            self.times.append(self.seconds)
            self.levels.append(level)

    def is_on_trial(self, left: float) -> bool:
        if not self.is_tree:
            return 0 < len(self.times) < READINGS
        return not self.times or self.seconds < min(TREE_TRIAL * (self.seconds + left), TRIAL_NODES * self.times[0])

    def is_due(self, elapsed: float, left: float) -> bool:
        """Of a jumpy job, whose cost is all set-up, and is lost if others do better."""
        return bool(self.seconds) or self.cost <= min(max(elapsed / 2, BRIEF), CHEAP * left)

    def gap(self, goal: Fraction | None) -> Fraction:
        return abs(self.levels[-1]) if goal is None else goal - self.levels[-1]

    def is_stuck(self, left: float, goal: Fraction | None) -> bool:
        """Whether little is lost if others have its time."""
        return bool(self.levels) and left < math.inf and self.gain(left, goal) < LITTLE * self.gap(goal)

    def is_set_to_close(self, left: float, goal: Fraction | None) -> bool:
        """Whether a tree will reach the goal in the time that is left, and soon."""
        seconds = min(left, SOON * self.seconds)
        return self.is_tree and goal is not None and not self.is_on_trial(left) and self.forecast(seconds, goal) >= goal

    def forecast(self, left: float, goal: Fraction | None) -> Fraction | float:
        """Its level if it had all the seconds that are left."""
        return self.levels[-1] + self.gain(left, goal) if self.levels else -math.inf

    def gain(self, left: float, goal: Fraction | None) -> Fraction:
        """In those seconds, from what it gained in the latter half of its time."""
        if not self.levels:
            return ZERO
        now, level, half = self.times[-1], self.levels[-1], max(bisect_right(self.times, self.times[-1] / 2) - 1, 0)
        doublings, past = math.log2(1 + max(left, 0) / now), max(math.log2(now / self.times[half]), 0.1)
        ahead = doublings if self.is_tree else FADING * (1 - FADING**doublings) / (1 - FADING)
        hope = 1 - (1 - TREE_HOPE[self.is_on_trial(left)] * self.is_tree) ** doublings
        gain = (level - self.levels[half]) * Fraction(ahead / past)
        if self.is_jumpy and goal is not None and self.levels[half] < level < goal:  # each doubling takes its share
            gain = (goal - level) * Fraction(1 - float((goal - level) / (goal - self.levels[half])) ** (ahead / past))
        return max(gain, Fraction(hope) * max(self.gap(goal), ZERO))


T = TypeVar("T", bound=Trail)


def owed(
    trail: Trail, spent: float, rival: Fraction | float, elapsed: float, left: float, goal: Fraction | None
) -> bool:
    """Whether a jumpy job's engine has had less than its share of the work, which goes by the others' best bound."""
    ratio = 1.0
    if goal is not None and trail.levels and trail.gap(goal) > 0:
        ratio = float(min(max((goal - rival) / trail.gap(goal), 0), 2))
    most = EVEN_SHARE if trail.is_stuck(left, goal) or not trail.is_tree else MOST_SHARE
    share = min(max(EVEN_SHARE * ratio**2, LEAST_SHARE), most)
    return trail.is_due(elapsed, left) and (elapsed < left or ratio > CLOSE) and spent < share


def choose(trails: Sequence[T], elapsed: float, left: float, goal: Fraction | None) -> T:
    """The job with the best forecast, unless another has yet to be measured. With no limit, `left` is infinite."""
    horizon = left if left < math.inf else 3 * elapsed
    untried = sorted((trail for trail in trails if not trail.seconds), key=lambda trail: trail.cost)
    waiting = next((trail for trail in untried if not trail.is_jumpy or trail.is_due(elapsed, left)), None)
    trees = {trail.engine: trail for trail in trails if trail.is_tree}
    forecasts = {trail: trail.forecast(horizon, goal) for trail in trails if trail.seconds}
    for root in [trail for trail in forecasts if trail.engine in trees and not trail.is_tree]:
        tree = trees[root.engine]  # whose nodes take further cuts too
        if tree.is_on_trial(horizon) and root.gain(horizon, goal) <= 2 * tree.gain(horizon, goal):
            del forecasts[root]
    if not forecasts:
        return waiting or untried[0]
    roots = [trail for trail in forecasts if trail.engine not in trees and not trail.is_jumpy]
    if young := [trail for trail in roots if trail.is_on_trial(horizon)]:
        return young[0]
    leader = max(forecasts, key=forecasts.__getitem__)
    closes = goal is not None and forecasts[leader] >= goal
    affordable = left * (1 if leader.is_stuck(left, goal) or not leader.levels else CHEAP)
    if waiting and (LATE if closes else EARLY) * waiting.cost <= elapsed and waiting.cost <= affordable:
        return waiting
    for engine in dict.fromkeys(trail.engine for trail in forecasts) if elapsed < left else ():
        if sum(trail.seconds for trail in trails if trail.engine is engine) < LEAST_SHARE * elapsed:
            return max((trail for trail in forecasts if trail.engine is engine), key=forecasts.__getitem__)
    return leader
