"""Models of each kind that the lifted engine is there for, with known answers."""

import random
from fractions import Fraction
from itertools import combinations

import pytest

from certlb.certificate import codec
from certlb.certificate.contents import Leaf
from certlb.problem.model import Model, PolynomialRow, Variable
from certlb.runtime.watch import Status
from certlb.solver.lifted import relaxation
from certlb.solver.run.settings import Settings
from certlb.solver.schedule.loop import solve
from certlb.verifier.verdict import verify

BINARY, FREE = Variable("binary"), Variable("continuous")


def ranged(lower, upper, kind="continuous"):
    return Variable(kind, *(None if end is None else Fraction(end) for end in (lower, upper)))


def model(variables, objective, *rows, sense="min"):
    def exact(terms):
        return {monomial: Fraction(c) for monomial, c in terms.items()}

    constraints = [PolynomialRow(exact(terms), relation, Fraction(rhs)) for terms, relation, rhs in rows]
    return Model.of(variables, exact(objective), constraints, sense=sense)


def squared(terms, constant):
    """(Σ a·x + constant)²."""
    square = {(i, j): a * b for i, a in terms.items() for j, b in terms.items()}
    return square | {(j,): 2 * constant * a for j, a in terms.items()} | {(): constant**2}


def convex(variable, scale=1):
    objective = {(0,): -2 * scale, (0, 0): 1, (1, 1): 2}
    return model([variable] * 2, objective, ({(0,): 1, (1,): 1}, ">=", 4 * scale))


CYCLE = {(j, j): 1 for j in range(5)} | {(j, (j + 1) % 5): 2 for j in range(5)}
SIMPLEX = model([ranged(0, None)] * 5, CYCLE, ({(j,): 1 for j in range(5)}, "=", 1))
AT_THE_ROOT = {
    "wide box": (convex(ranged(0, 10**6)), 5),
    "wider box": (convex(ranged(-(10**30), 10**30)), 5),
    "half-lines": (convex(ranged(0, None)), 5),
    "free and far away": (convex(FREE, 10**9), 5 * 10**18),
    "free on an equation": (model([FREE] * 2, {(0, 0): 2, (1, 1): -1}, ({(0,): 1, (1,): -1}, "=", 1)), -2),
    "epigraph": (model([BINARY, BINARY, FREE], {(2,): 1}, ({(2,): 1, (0, 1): -2}, "<=", 0), sense="max"), 2),
    "largest of two": (
        model([FREE] * 2, {(1,): 3}, ({(0, 0): 1, (1,): -1}, "<=", 0), ({(0, 0): 1, (0,): -4, (1,): -1}, "<=", -4)),
        3,
    ),
    "free in a ball": (model([FREE] * 2, {(0, 1): 1}, ({(0, 0): 1, (1, 1): 1}, "<=", 2)), -1),
    "bounded by a product": (model([ranged(1, None)] * 2, {(0, 0): -1}, ({(0, 1): 1}, "<=", 4)), -16),
    "complementary": (model([ranged(0, 3)] * 2, {(0,): -1, (1,): -2}, ({(0, 1): 1}, "=", 0)), -6),
    "huge integer": (model([ranged(0, 10**450, "integer")], {(0,): -3, (0, 0): 1}), -2),
    "wide integers": (
        model([ranged(0, 10**6, "integer")] * 2, {(0,): -3, (0, 0): 1, (0, 1): 1}, ({(0,): 1, (1,): 1}, ">=", 1)),
        -2,
    ),
}


@pytest.mark.parametrize("name", AT_THE_ROOT)
def test_the_root_comes_within_the_tolerance(name):
    problem, optimum = AT_THE_ROOT[name]
    outcome = solve(problem, Settings())
    assert 0 <= problem.sign * (optimum - outcome.bound) <= abs(optimum) * Fraction(2, 10**7)
    assert outcome.status in (Status.CONVERGED, Status.TOLERANCE, Status.OPTIMAL)


@pytest.mark.parametrize("digits", [6, 20])
def test_a_square_is_not_negative_at_any_scale(digits):
    rng = random.Random(digits)
    weights = {j: 2 * rng.randrange(10**digits) for j in range(12)}
    assert solve(model([BINARY] * 12, squared(weights, -sum(weights.values()) // 2)), Settings()).bound >= 0


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (SIMPLEX, Fraction(1, 2)),
        (model([ranged(None, None, "integer")], squared({0: 7}, -24)), 9),
        (model([ranged(0, 10**40, "integer")], squared({0: 7}, -24)), 9),
    ],
)
def test_branching_closes_the_gap(problem, optimum):
    assert optimum * (1 - Fraction(1, 10**6)) <= solve(problem, Settings(branch=True, jobs=1)).bound <= optimum


def test_triangles_hold_for_continuous_variables():
    problem = model([ranged(-1, 1)] * 3, dict.fromkeys(combinations(range(3), 2), 1))
    assert isinstance(solve(problem, Settings()).certificate.leaves[0], Leaf)
    assert -1 - 1e-6 <= solve(problem, Settings(cuts=True)).bound <= -1


def test_the_splitting_multiplies_a_linearised_row_by_bounds(monkeypatch):
    """At most two of six fit into each of three rings. Without such products, all 15 pairs would seem to."""
    monkeypatch.setattr(relaxation, "INTERIOR_STEP", 0.0)
    monkeypatch.setattr(relaxation, "LONGEST_STEP", 0.0)
    rings = [range(k, 18, 3) for k in range(3)]
    loads = [{(j,): 10 for j in ring} | dict.fromkeys(combinations(ring, 2), -1) for ring in rings]
    rows = [({(3 * i + k,): 1 for k in range(3)}, "=", 1) for i in range(6)] + [(load, "<=", 19) for load in loads]
    together = {pair: 1 for ring in rings for pair in combinations(ring, 2)}
    assert 3 <= solve(model([BINARY] * 18, together, *rows, sense="max"), Settings()).bound <= 4


@pytest.mark.parametrize(
    "rows",
    [
        [({(0, 0): 1, (1, 1): 1}, "<=", 1), ({(0,): 1, (1,): 1}, ">=", 2)],
        [({(0,): 1, (1,): 1}, "=", 1), ({(0,): 1, (1,): 1}, "=", 2), ({(0, 1): 1}, "<=", 9)],
    ],
)
@pytest.mark.parametrize("variable", [FREE, ranged(-50, 50)])
def test_facts_that_contradict_each_other_prove_infeasibility(variable, rows):
    assert solve(model([variable] * 2, {(0, 1): 1}, *rows), Settings()).status is Status.INFEASIBLE


def test_the_variable_that_convexity_does_not_hold_is_named():
    outcome = solve(model([FREE] * 2, {(0, 0): 1, (0, 1): 1}), Settings())
    assert outcome.status == "no_bound" and "variable x1 has no" in outcome.notes[-1]


def test_a_tree_is_resumed_from_its_certificate(tmp_path):
    path = tmp_path / "cert.json"
    first = solve(SIMPLEX, Settings(branch=True, jobs=1, output=path, target=Fraction(48, 100)))
    second = solve(SIMPLEX, Settings(branch=True, jobs=1, output=path, resume=True))
    assert first.nodes > 1 and first.bound < second.bound
    for leaf in first.certificate.leaves:
        assert any(later.splits[: len(leaf.splits)] == leaf.splits for later in second.certificate.leaves)
    assert verify(codec.load(path)).valid
