"""Rounds of cuts."""

import math
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from certlb.solver.ascent.ascent import Ascent, R
from certlb.solver.ascent.steps import reduce_lag


def tighten(ascent: Ascent[R], patience: int) -> Iterator[None]:
    """Add violated cuts and drop slack ones, until `patience` more rounds at the present pace would miss the goal.

    It yields after each round.
    """
    tuning, splitting = ascent.tuning, ascent.splitting
    estimates: list[float] = []
    next_attempt, lag = 0, math.inf  # at the cut-off; of the round before, since a single reading may be far off
    with ascent.in_phase("cuts"):
        for k in range(tuning.most_rounds * patience):
            if ascent.steps_left <= tuning.closing_steps or _is_too_slow(ascent, estimates, patience):
                break
            if k.bit_count() <= 1:  # at ever longer intervals
                splitting.equilibrate()
            splitting.balance(tuning.cut_penalty)
            ascent.relaxation.renew_cuts(splitting.x)
            ascent.split(tuning.stride)
            rise = ascent.estimate - estimates[-1] if estimates else 0.0
            is_rising = len(estimates) > 1 and rise > 0 and estimates[-1] > estimates[-2]
            surplus = min(tuning.surplus * min(lag, ascent.lag), tuning.surplus_rounds * rise) * is_rising
            lag = ascent.lag
            if -ascent.gap > surplus and k >= next_attempt:
                with splitting.excursion() if is_rising else nullcontext():  # otherwise a small β helps X along
                    reduce_lag(ascent, math.inf)
                next_attempt = k + 2 + k // 3
            estimates.append(ascent.estimate)
            yield


def _is_too_slow(ascent: Ascent[R], estimates: list[float], patience: int) -> bool:
    tuning, gains = ascent.tuning, len(estimates) - 1
    if gains < 1:
        return False
    span = max(2 if ascent.coarse else tuning.pace_rounds, gains // 4)
    pace = float(np.ptp(estimates[-span - 1 :])) / min(span, gains)
    if gains < span:
        return pace * patience < tuning.hopeless * ascent.gap
    return pace * patience < ascent.gap or pace < tuning.least_pace * ascent.size
