"""The steps that a schedule is made of.

With a large penalty β the multipliers move fast and the estimate of y* converges, but the bound lags behind it. With a
small β the lag shrinks and the multipliers stand still. The bracketing then removes what is left of the lag.
"""

import math
from itertools import count

import numpy as np

from certlb.solver.ascent.ascent import Ascent, R
from certlb.solver.ascent.momentum import Momentum
from certlb.solver.method.bracketing import Method, Rules

TIMING_STEPS = 4  # enough to know how long a step takes


def advance(ascent: Ascent[R], steps: int, penalty: float = 1.0, *, stretch: bool = False) -> float:
    """Split with this share of the balanced penalty, and return by how much the estimate rose in the second half.

    With `stretch`, it follows a drift to its end, and takes all the time if that would not do for another cycle.
    """
    tuning, splitting, momentum = ascent.tuning, ascent.splitting, Momentum()
    begin(ascent)
    is_last = stretch and ascent.steps_left < (1 + tuning.growth) * steps + 2 * tuning.closing_steps
    closing_seconds = tuning.closing_share * ascent.watch.remaining
    stride = int(max(1, min(tuning.stride, steps, (1 - tuning.closing_share) * ascent.steps_left)))
    estimates, lags = [ascent.estimate], [ascent.lag]
    for k in count(1):
        if k > tuning.trend and k % tuning.trend == 1 and (direction := _direction(estimates[-tuning.trend :])):
            least = min(penalty, tuning.drift_penalty) if momentum.idle < tuning.trend else tuning.least_penalty
            penalty = min(1, max(least, penalty * 2.0**direction))
            splitting.balance(penalty)
            momentum.forget_lengths()
        if k.bit_count() == 1:  # at ever longer intervals
            splitting.equilibrate()
            splitting.balance(penalty)
            momentum.forget_lengths()
        with momentum.stride(splitting):
            ascent.split(stride)
        estimates.append(ascent.estimate)
        lags.append(ascent.lag)
        if k >= steps // tuning.stride and not (is_last or (stretch and _is_drifting(ascent, momentum, lags))):
            break
        if ascent.steps_left - stride / 2 < min(tuning.closing_steps, closing_seconds / ascent.seconds_per_step):
            break
    return estimates[-1] - estimates[min(len(estimates) // 2, len(estimates) - 2)]


def _is_drifting(ascent: Ascent[R], momentum: Momentum, lags: list[float]) -> bool:
    """Until momentum has had strides enough to tell, a lag that shrinks slowly is the sign."""
    tuning, strides = ascent.tuning, len(lags) - 1
    is_slow = strides <= tuning.trend + 1 and tuning.slow_lag * lags[-2] < lags[-1] < lags[-2]
    is_far = lags[-1] > tuning.drift_lag * ascent.size
    return (is_slow or momentum.idle < tuning.trend) and is_far and strides < tuning.longest_drift


def begin(ascent: Ascent[R]) -> None:
    """Take the first steps, before which there is no penalty to balance."""
    splitting, stride = ascent.splitting, ascent.tuning.stride
    if not splitting.x.any():
        ascent.split(1 if splitting.steps else TIMING_STEPS)
        if splitting.steps < stride < ascent.steps_left / TIMING_STEPS:
            ascent.split(stride - splitting.steps)


def _direction(values: list[float]) -> int:
    """1 if they only rise, −1 if they only fall, and otherwise 0."""
    return int(np.sign(np.diff(values)).mean())


def reduce_lag(ascent: Ascent[R], enough: float, share: float = math.inf) -> float:
    """Halve β until the lag stops shrinking, or is below both `enough` and this share of the gap.

    No lag is small enough while the estimate lies beyond the cut-off. Returns the median of the later estimates, since
    the last ones swing.
    """
    tuning, splitting = ascent.tuning, ascent.splitting
    least_beta, lags, estimates = tuning.deepest_reduction * splitting.beta, [ascent.lag], [ascent.estimate]
    stride = int(max(3, min(tuning.halving_stride, ascent.steps_left / 8)))
    while ascent.gap <= 0 or ascent.lag >= min(enough, share * ascent.gap):
        recent, earlier = lags[-tuning.patience :], lags[: -tuning.patience]
        is_stuck = len(earlier) > 1 and min(recent) >= tuning.least_progress * min(earlier)
        has_been_better = ascent.lag > 2 * abs(ascent.estimate - ascent.bound)  # new cuts make the lag swell at first
        if is_stuck and not (has_been_better and splitting.beta > least_beta):
            break
        if splitting.beta > least_beta:
            splitting.set_penalty(splitting.beta / 2)
        ascent.split(stride, accelerated=not ascent.relaxation.cut_count)  # an inexact K2 misleads Anderson
        lags.append(ascent.lag)
        estimates.append(ascent.estimate)
    return float(np.median(estimates[len(estimates) // 3 :]))


def decay_penalty(ascent: Ascent[R], enough: float) -> bool:
    """Shrink β in every step: quicker than `reduce_lag`, and it ends less near y*. True if the lag is about enough."""
    tuning = ascent.tuning
    for _ in range(tuning.decay_steps // tuning.decay_stride):
        if ascent.lag > enough:
            ascent.split(tuning.decay_stride, tuning.decay)
    return ascent.lag < 3 * enough


def spend_last_steps(ascent: Ascent[R], enough: float, penalty: float) -> None:
    """Shrink β in every step, so that it is least when the time is up.

    A halving and its reading cost two decompositions, which is too dear where only a few dozen are left.
    """
    tuning, splitting = ascent.tuning, ascent.splitting
    splitting.equilibrate()
    splitting.balance(penalty)
    least_beta = tuning.last_reduction * splitting.beta
    while ascent.gap <= 0 or ascent.lag > enough:
        steps = math.ceil(min(max(ascent.steps_left, 1), tuning.last_steps))
        before, decay = splitting.beta, max((least_beta / splitting.beta) ** (1 / steps), tuning.steepest_decay)
        ascent.split(min(steps, tuning.stride), decay)
        if not least_beta < splitting.beta < before:
            break


def bracket(ascent: Ascent[R], method: Method, estimate: float, delta: float, cycle: int) -> float:
    """Bracket from the estimate and the splitting's Y2, for a part of the cycle's steps. Returns the upper end."""
    tuning = ascent.tuning
    rules = Rules.warm(method, delta, tuning.apg_steps)
    y, y2 = max(estimate, ascent.bound + 2 * delta), ascent.splitting.multipliers()[1]
    return ascent.bracket(rules, y, y2, max(tuning.least_bracketing, cycle // 3)).ub
