"""On a clock of their own, with problems that close after so many seconds."""

import math
from types import SimpleNamespace

import pytest

from certlb.auditor.evidence.attempt import Effort
from certlb.auditor.evidence.turns import Turns
from certlb.runtime.watch import Status

HARD = math.inf


class Clock:
    def __init__(self, limit):
        self.limit, self.elapsed, self.interrupted = limit, 0.0, False

    remaining = property(lambda self: self.limit - self.elapsed)


class Problem(SimpleNamespace):
    __hash__, __eq__ = object.__hash__, object.__eq__


def seconds(needs, *, total=math.inf, limit=math.inf, width=1, had=None):
    clock, running = Clock(total), {}
    problems = [Problem(need=need, seconds=each) for need, each in zip(needs, had or [0] * len(needs), strict=True)]
    turns = Turns(problems, limit, clock)
    while True:
        while turn := turns.take(width):
            problem, given = turn
            used = min(given, problem.need - problem.seconds)
            problem.effort = Effort(Status.OPTIMAL if used < given else Status.TIME_LIMIT, seconds=used)
            running[problem] = clock.elapsed + used
        if not running:
            assert clock.elapsed <= total + 1e-9
            return [problem.seconds for problem in problems]
        problem = min(running, key=running.get)
        clock.elapsed = running.pop(problem)
        turns.end(problem)


@pytest.mark.parametrize("needs", [(HARD, 5, HARD, 15), (5, 15, HARD, HARD), (HARD, HARD, 5, 15)])
def test_time_that_one_leaves_goes_to_the_open_ones_before_and_after_it(needs):
    assert sorted(seconds(needs, total=120)) == pytest.approx([5, 15, 50, 50])


@pytest.mark.parametrize(("count", "width"), [(3, 2), (9, 8), (2, 4), (20, 3)])
def test_workers_stay_busy_and_none_is_starved(count, width):
    times = seconds([HARD] * count, total=600, width=width)
    fair = 600 * min(1, width / count)
    assert sum(times) >= 0.9 * fair * count and min(times) >= fair / 2


def test_a_limit_for_each_counts_earlier_runs_and_caps_the_share():
    assert seconds([HARD] * 3, limit=60, had=[0, 45, 10]) == [60, 60, 60]
    assert seconds([HARD, 1], limit=60, total=1000) == [60, 1]


def test_a_further_run_serves_first_those_that_had_least():
    assert seconds([HARD] * 3, total=60, had=[100, 10, 0]) == pytest.approx([100, 35, 35])
