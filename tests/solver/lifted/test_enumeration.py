"""Whole solves of random models, against enumeration."""

import math
from fractions import Fraction

import pytest

from certlb.runtime.watch import Status
from certlb.solver.engines import lifted
from certlb.solver.run.settings import Settings
from certlb.solver.schedule import loop
from tests.solver.models import best_on_grid, random_model


@pytest.fixture(autouse=True)
def lifted_alone(monkeypatch):
    monkeypatch.setattr(loop, "ENGINES", (lifted.plan,))


@pytest.mark.parametrize("seed", range(36))
def test_branching_solves_a_discrete_model_exactly(seed):
    model = random_model(seed)
    outcome, best = loop.solve(model, Settings(branch=True, jobs=1)), best_on_grid(model)
    assert outcome.status is (Status.INFEASIBLE if best == math.inf else Status.OPTIMAL)
    assert model.sign * outcome.bound == pytest.approx(best, rel=1e-20)


@pytest.mark.parametrize("seed", range(107, 120))
def test_branching_closes_the_gap_of_a_mixed_model(seed):
    model = random_model(seed, ("binary", "integer", "continuous", "continuous"), 3)
    outcome = loop.solve(model, Settings(branch=True, jobs=1))
    assert model.sign * outcome.bound <= best_on_grid(model)
    if outcome.best_value is not None:
        assert abs(outcome.bound - outcome.best_value) <= Fraction(1, 10**5) * max(abs(outcome.best_value), 1)
