"""The low-rank engine in a whole solve."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from certlb.problem.classes import MaxCut
from certlb.problem.model import Model, Variable
from certlb.runtime.watch import Status
from certlb.solver.engines import lowrank
from certlb.solver.run.settings import Settings
from certlb.solver.schedule import loop
from certlb.solver.sparse import separation
from certlb.verifier import factorisation
from tests.solver.sparse.test_relaxation import KINDS, feasible_points, random_model


@pytest.fixture
def alone(monkeypatch):
    """No other engine, however small the problem."""
    monkeypatch.setattr(loop, "ENGINES", (lowrank.Sparse,))


def solve(problem, progress=None, **settings):
    return loop.solve(problem, Settings(threads=1, **settings), progress)


def ring_of_rungs(length, seed=0):
    """A spin glass on a ladder whose ends are joined, and its ground state by the transfer matrix."""
    rng, couplings = random.Random(seed), {}
    states = [(a, b) for a in (-1, 1) for b in (-1, 1)]
    least = np.where(np.eye(4), 0, np.inf)
    for k in range(0, 2 * length, 2):
        following, (p, q, r) = (k + 2) % (2 * length), rng.choices([-3, -2, -1, 1, 2, 3], k=3)
        couplings |= {(k, k + 1): Fraction(p), (k, following): Fraction(q), (k + 1, following + 1): Fraction(r)}
        step = np.array([[p * a * b + q * a * c + r * b * d for c, d in states] for a, b in states])
        least = (least[:, :, None] + step).min(axis=1)
    return Model((Variable("spin"),) * (2 * length), quadratic=couplings), least.diagonal().min()


def test_cuts_prove_the_ground_state_of_a_large_sparse_model():
    model, ground = ring_of_rungs(220)
    outcome = solve(model, cuts=True)
    assert (outcome.status, outcome.bound, outcome.proof_from) == (Status.OPTIMAL, ground, "cycles")


@pytest.mark.usefixtures("alone")
def test_an_exact_relaxation_on_floats_is_proven_beyond_single_precision():
    rng, side = random.Random(0), 21
    edges = [(v, v + step) for v in range(side**2) for step in (1, side) if v % side < side - 1 or step > 1]
    couplings = {edge: Fraction(rng.gauss(0, 1)) for edge in edges if edge[1] < side**2}
    outcome = solve(Model((Variable("spin"),) * side**2, quadratic=couplings), cuts=True, branch=False, gap=1e-9)
    assert outcome.best_value - outcome.bound <= 1e-9 * abs(outcome.bound)


def test_a_small_problem_is_left_to_the_dense_engine():
    assert "low-rank" not in solve(ring_of_rungs(5)[0]).steps


@pytest.mark.usefixtures("alone")
def test_a_resumed_solve_starts_from_the_multipliers(tmp_path):
    model, ground = ring_of_rungs(60)
    first = solve(model, cuts=True, target=Fraction(int(ground) - 6), output=tmp_path / "c.json")
    second = solve(model, cuts=True, resume=True, output=tmp_path / "c.json")
    assert first.certificate.leaves[0].squares
    assert second.bound == ground
    plain, resumed = (next(p.estimate for p in outcome.history if p.estimate) for outcome in (first, second))
    assert plain + 10 < resumed


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize("seed", range(4))
def test_the_tree_ends_at_the_optimum(seed):
    model = random_model(seed, KINDS[:3], 7)
    assert solve(model, branch=True).bound == min(model.value(x) for x in feasible_points(model))


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize(("size", "cliques"), [(5, 3), (7, 3), (5, 0)])
def test_a_gap_that_cycles_leave_is_closed_by_cliques_or_else_by_the_tree(size, cliques, monkeypatch):
    monkeypatch.setattr(separation, "CLIQUES", cliques)
    edges = {(i, j): Fraction(100 + (i + j == 3)) for i, j in combinations(range(size), 2)}
    tail = {(j, j + 1): Fraction(1) for j in range(size, 59)}  # which makes the graph sparse
    outcome = solve(MaxCut(60, edges | tail), branch=True)
    assert (outcome.status, outcome.bound) == (Status.OPTIMAL, 100 * (size**2 // 4) + 2 + len(tail))
    assert (outcome.nodes == 1) == bool(cliques)


@pytest.mark.usefixtures("alone")
def test_an_interruption_keeps_the_best_reading():
    def progress(moment):
        if moment.phase == "cycles":
            raise StopIteration

    outcome = solve(ring_of_rungs(100)[0], progress, cuts=True)
    assert outcome.status == Status.INTERRUPTED
    assert outcome.certificate.leaves[0].diagonal


@pytest.mark.usefixtures("alone")
def test_a_factor_that_would_not_fit_leaves_the_floor_and_a_note(monkeypatch):
    monkeypatch.setattr(factorisation, "machine_memory", lambda: 1000)
    outcome = solve(ring_of_rungs(20)[0])
    assert outcome.proof_from == "floor"
    assert any("fills in" in note for note in outcome.notes)
