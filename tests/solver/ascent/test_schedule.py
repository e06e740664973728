"""The pieces of the schedule."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from certlb.runtime.watch import Watch
from certlb.solver.ascent import rounds, schedule, steps
from certlb.solver.ascent.ascent import Ascent
from tests.solver.examples import random_box, random_cut, random_qap, relaxed


def converged(ascent, tolerance):
    cycles = schedule.converge(ascent, "secant", tolerance)
    with pytest.raises(StopIteration) as end:
        while True:
            next(cycles)
    return end.value.value


def started(problem, count=20):
    ascent = Ascent(relaxed(problem), Watch())
    ascent.split(count)
    return ascent


def test_the_first_steps_on_a_qap_do_not_collapse_x():
    """The balanced penalty is divided by its norm, which is at least 2 at any feasible point."""
    splitting, norms = started(random_qap(24, 0), 1).splitting, []
    for _ in range(20):
        splitting.step()
        norms.append(np.linalg.norm(splitting.x))
    assert min(norms) > 0.5


def test_iterates_at_different_penalties_are_not_averaged(monkeypatch):
    monkeypatch.setattr("certlb.solver.ascent.averaging.TURN", 2)  # every window ends in its mean
    ascent = started(random_qap(10, 0), 30)
    lag = ascent.lag
    ascent.split(21, 0.8)
    assert ascent.lag < lag / 2


def test_a_smaller_penalty_within_a_step_saves_a_step():
    within, between = (started(random_qap(4, 0), 5).splitting for _ in range(2))
    within.step(decay=0.5)
    between.step()
    between.set_penalty(between.beta / 2)
    between.step()
    assert within.beta == between.beta
    assert np.allclose(within.multipliers()[1], between.multipliers()[1], atol=1e-6)


@pytest.mark.parametrize("problem", [random_qap(6, 0), random_cut(30, 0, 1000), random_box(25, 0)])
def test_no_skew_of_single_precision_outlives_the_change_to_double(problem):
    """No step would undo it, and the verifier, which reads one triangle, would fall short of the solver by as much."""
    splitting = started(problem).splitting
    splitting.x[:, 1, 2] += 1e-6
    splitting.use_double()
    splitting.set_penalty(splitting.beta / 2)
    splitting.step()
    for matrix in splitting.v, splitting.multipliers()[1]:
        assert np.abs(matrix - matrix.transpose(0, 2, 1)).max() < 1e-12


@pytest.mark.parametrize("problem", [random_cut(30, 0, 1000), random_box(25, 0), random_qap(6, 0)])
def test_a_reading_of_a_skew_iterate_is_what_the_verifier_confirms(problem):
    ascent = started(problem)
    relaxation, splitting = ascent.relaxation, ascent.splitting
    noise = np.random.default_rng(0).normal(size=splitting.v.shape) * 0.01 * np.abs(splitting.v).mean()
    splitting.v += noise - noise.transpose(0, 2, 1)
    splitting.step()
    dual, _ = splitting.read()
    assert np.array_equal(splitting.v, splitting.v.transpose(0, 2, 1))
    assert relaxation.scaled(relaxation.prove(dual, 1e-9, "splitting").raw) > dual.bound - 1e-6 * abs(dual.bound)


def test_a_decaying_penalty_shrinks_the_lag_and_stops_when_that_is_enough():
    ascent = started(random_qap(12, 0))
    steps.advance(ascent, 20)
    lag, taken = ascent.lag, ascent.splitting.steps
    assert steps.decay_penalty(ascent, lag / 10)
    assert ascent.lag < lag / 10
    assert taken < ascent.splitting.steps < taken + ascent.tuning.decay_steps


def test_the_last_steps_bring_the_penalty_down_as_the_time_runs_out(monkeypatch):
    ascent = started(random_qap(12, 0))
    ascent.splitting.equilibrate = lambda: None
    ascent.splitting.balance(1)
    lag, beta = ascent.lag, ascent.splitting.beta
    monkeypatch.setattr(Ascent, "steps_left", property(lambda ascent: 55 - ascent.splitting.steps))
    steps.spend_last_steps(ascent, 0, 1)
    assert 55 <= ascent.splitting.steps <= 57
    assert ascent.splitting.beta == pytest.approx(ascent.tuning.last_reduction * beta, rel=1e-3)
    assert ascent.lag < lag / 10


@pytest.mark.parametrize(("stretch", "taken"), [(False, 20), (True, 240)])
def test_only_a_stretched_advance_takes_the_time_that_is_left(monkeypatch, stretch, taken):
    monkeypatch.setattr(Ascent, "steps_left", property(lambda ascent: 520 - ascent.splitting.steps))
    ascent = started(random_qap(4, 0), 40)
    steps.advance(ascent, 20, stretch=stretch)
    assert ascent.splitting.steps == 40 + taken


def test_cuts_that_gain_next_to_nothing_get_two_rounds():
    useless, useful = started(random_qap(12, 0)), started(random_cut(30, 0, 1000))
    for ascent in useless, useful:
        schedule.approach(ascent, "secant", math.inf, 0.05)
        steps.reduce_lag(ascent, 1e-4 * ascent.size)
        ascent.aim(ascent.relaxation.exact(ascent.estimate + 0.1 * ascent.size))
        list(rounds.tighten(ascent, 10))
    assert useless.watch.steps["cuts"] == 2 * useless.tuning.stride < useful.watch.steps["cuts"]


@pytest.mark.parametrize("left", [Fraction(1, 10), Fraction(1, 10**4), Fraction(1, 10**9)])
def test_the_tolerance_holds_for_a_value_that_the_constant_nearly_cancels(left):
    problem = random_box(4, 0)
    first = started(problem)
    converged(first, 1e-10)
    value = first.certify().raw
    second = started(replace(problem, constant=-value * (1 - left)))
    status = converged(second, 1e-4)
    is_accurate = abs(second.certify().raw / (value * left) - 1) < 1e-4 + 1e-10 / left
    assert status == "stalled" or is_accurate
    assert status == "tolerance" or left < 1e-6
