"""Rounds and readings in turn. After each reading the penalty, the rank and the length of a round are adapted."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from certlb.solver.sparse.dual import Dual
from certlb.solver.sparse.lowrank import FIRST_PENALTY, LowRank
from certlb.solver.sparse.separation import Scope, separate

STEPS, MOST_STEPS = 25, 100  # of a round
FIRST_ROUNDS, MOST_ROUNDS, GROWTH = 2.0, 40, 1.25  # between two readings
READING_SHARE = 0.4  # steps of a reading, for each step of the rounds before it
BALANCE = 0.8, 4.0  # the penalty moves unless the dual's loss is between these multiples of the primal's
PENALTY_STEP, PENALTIES = 1.6, (0.02, 1e4)  # the range is what single precision bears
WIDE_RANK = 2.5  # times √order; where X is formed whole, more columns cost little
WIDEST_RANK = 1.3  # times the root of the number of facts at work there; with fewer columns the bound lags
WIDE_ROUNDS = 10  # between two readings there, which also adapt the rank
SURPLUS = 0.2  # of the lag: an estimate so far past the cut-off needs no more facts, but quieter multipliers
MOST_RANK = 400  # from which V is widened no further
STUCK = 3  # readings in a row with little progress, after which V gets more columns
LAG_KEPT, ESTIMATE_MOVED = 0.7, 0.3  # shares of the last lag that count as little progress


def readings(
    state: LowRank, scope: Scope, seconds_left: Callable[[], float], needed: Callable[[], float]
) -> Iterator[Dual]:
    """Without end. One is timed to come just before the seconds run out. `needed` gives the cut-off."""
    rounds, steps, lag, estimate = FIRST_ROUNDS, STEPS, math.inf, math.inf
    state.penalty, stuck = min(state.penalty, FIRST_PENALTY), 0
    if scope.wide:
        state.widen(max(0, int(WIDE_RANK * math.sqrt(state.program.order)) - state.v.shape[1]))
    most_rounds, is_closing = WIDE_ROUNDS if scope.wide else MOST_ROUNDS, False
    while True:
        start, done = time.monotonic(), 0
        while done < int(rounds) and (not done or seconds_left() > _ending(start, done)):
            if scope and state.slacks is not None and not is_closing:
                separate(state, scope)
            state.round(steps)
            done += 1
        dual = state.read(max(2 * STEPS, int(READING_SHARE * done * steps)))
        yield dual
        if is_closing := state.estimate - needed() > SURPLUS * dual.lag(state.estimate):
            state.penalty = max(state.penalty / PENALTY_STEP**2, PENALTIES[0])
        else:
            _balance(state, dual)
        is_stuck = dual.lag(state.estimate) > LAG_KEPT * lag and abs(state.estimate - estimate) < ESTIMATE_MOVED * lag
        stuck, rank = stuck + 1 if is_stuck else 0, state.v.shape[1]
        is_cramped = scope.wide and rank < WIDEST_RANK * math.sqrt(np.count_nonzero(state.facts.multipliers))
        if (stuck >= STUCK or is_cramped) and state.has_full_rank() and rank < MOST_RANK:
            state.widen(rank // 2)
            stuck = 0
        elif stuck:
            steps = min(int(GROWTH * steps), MOST_STEPS)
        rounds, lag, estimate = min(GROWTH * rounds, most_rounds), dual.lag(state.estimate), state.estimate


def _ending(start: float, done: int) -> float:
    """About the seconds of one more round and a reading."""
    return (time.monotonic() - start) * (READING_SHARE + 3 / done)


def _balance(state: LowRank, dual: Dual) -> None:
    """A larger penalty meets the facts sooner, and leaves their multipliers noisier."""
    assert state.slacks is not None
    multipliers = state.facts.multipliers
    primal = float(np.abs(multipliers) @ np.abs(state.slacks))
    loss = state.estimate - multipliers @ state.slacks - dual.bound
    if multipliers.any() and not BALANCE[0] * primal <= loss <= BALANCE[1] * primal:
        factor = PENALTY_STEP if loss < BALANCE[0] * primal else 1 / PENALTY_STEP
        state.penalty = min(max(factor * state.penalty, PENALTIES[0]), PENALTIES[1])
