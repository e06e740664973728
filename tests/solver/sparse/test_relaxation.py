"""The low-rank relaxation against enumeration."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice, product

import numpy as np
import pytest

from certlb.problem.box import BoxForm
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.model import Model, PolynomialRow, Row, Variable
from certlb.solver.facts.pool import Facts
from certlb.solver.sparse import entries
from certlb.solver.sparse.cliques import Clique, cliques_of, violated_cliques
from certlb.solver.sparse.cycles import Cycle, cycle_facts, cycles_of, violated_cycles
from certlb.solver.sparse.descent import unit_rows
from certlb.solver.sparse.dual import proof_of
from certlb.solver.sparse.lagrangian import Lagrangian
from certlb.solver.sparse.lowrank import LowRank
from certlb.solver.sparse.products import violated_products
from certlb.solver.sparse.program import Program
from certlb.solver.sparse.schedule import readings
from certlb.solver.sparse.separation import Scope
from certlb.solver.sparse.warm import facts_of

F = Fraction
KINDS = [Variable("binary"), Variable("spin"), Variable("integer", F(-1), F(1)), Variable("continuous", F(1), F(3))]
EVERYTHING = Scope(cuts=True, products=True, wide=True)


def values(variable):
    return {"binary": (0, 1), "spin": (-1, 1)}.get(variable.kind) or range(int(variable.lower), int(variable.upper) + 1)


def feasible_points(model):
    points = product(*map(values, model.variables))
    return [
        x
        for x in points
        if all(row.holds(x) for row in model.constraints) and not any(x[i] * x[j] for i, j in model.pairs)
    ]


def random_model(seed, kinds=KINDS, n=6):
    """With every kind of constraint, all of which hold at one point, and numbers of any size."""
    rng = random.Random(seed)
    variables = [rng.choice(kinds) for _ in range(n)]
    x = [rng.choice(values(variable)) for variable in variables]

    def terms(count):
        scale = F(10) ** rng.choice([0, 0, -9, 12])
        return {
            tuple(sorted(rng.choices(range(n), k=rng.choice([1, 2, 2])))): scale
            * rng.randint(1, 9)
            * rng.choice([-1, 1])
            for _ in range(count)
        }

    rows = []
    for relation in "<=", ">=", rng.choice(["=", "<="]):
        row = {m[0]: c for m, c in terms(3).items()}
        rows.append(Row(row, relation, sum(c * x[j] for j, c in row.items())))
    curved = terms(4)
    rows.append(PolynomialRow(curved, "<=", sum(c * math.prod(x[j] for j in m) for m, c in curved.items())))
    pairs = [(i, j) for i, j in combinations(range(n), 2) if x[i] == 0 and variables[j].kind == "binary"]
    return Model.of(variables, terms(15), rows, pairs[:1])


def solved(problem, scope=EVERYTHING, count=4):
    state = LowRank(Program(BoxForm(problem).root), np.random.default_rng(0), lambda: None)
    return state, max(
        islice(readings(state, scope, lambda: math.inf, lambda: math.inf), count), key=lambda dual: dual.bound
    )


def cycle_graph(n):
    return MaxCut(n, {(k, (k + 1) % n): F(1) for k in range(n)})


def slacks(facts, v):
    return facts.matrix @ (v @ v.T).ravel()


@pytest.mark.parametrize("seed", range(12))
def test_the_verifier_confirms_the_bound_and_no_point_is_below_it(seed):
    model = random_model(seed)
    state, dual = solved(model)
    raw = proof_of(dual, (), "").raw
    assert raw <= min(model.value(x) for x in feasible_points(model))
    assert state.program.difference(raw - state.program.constant) == pytest.approx(dual.bound, abs=1e-3 + dual.shift)


@pytest.mark.parametrize("seed", range(8))
def test_every_fact_is_violated_when_found_and_holds_at_every_feasible_point(seed):
    model, rng = random_model(seed, KINDS[: 2 + seed % 3], 7), np.random.default_rng(seed)
    box = BoxForm(model).root
    program, v = Program(box), unit_rows(rng.standard_normal((8, 2), np.float32))
    found = [violated_products(program, v, 1000, rng, local=local) for local in (True, False)]
    cuts = [violated_cycles(program, v, 50, rng), violated_cliques(program, v, 50, rng)]
    assert len(Facts.joined(found))
    assert all((slacks(part, v)[~part.equations] < 0).all() for part in found + cuts)
    facts = Facts.joined([program.constraints, *found, *cuts])
    for x in feasible_points(model):
        s = [(d * x_j - a) / b for x_j, (a, b, d) in zip(x, box.lines, strict=True)]
        slack = slacks(facts, np.array([[1.0, *s]]).T)
        assert np.where(facts.equations, -abs(slack), slack).min() > -1e-9


@pytest.mark.parametrize("dense_share", [0, 1])
def test_the_gradient_is_that_of_the_value(dense_share, monkeypatch):
    monkeypatch.setattr(entries, "DENSE_SHARE", dense_share)
    state, _ = solved(random_model(3), count=1)
    function, rng = Lagrangian(state.program, state.facts, 2.0), np.random.default_rng(1)
    v, direction = unit_rows(rng.standard_normal((7, 4), np.float32)), rng.standard_normal((7, 4), np.float32)
    ahead, behind = (function(unit_rows(v + step * direction)).value for step in (1e-3, -1e-3))
    assert (ahead - behind) / 2e-3 == pytest.approx(np.vdot(function(v).gradient, direction), rel=0.01)


def test_an_odd_cycle_has_its_semidefinite_value_and_one_cut_closes_the_gap():
    n = 45
    plain, cut = (proof_of(solved(cycle_graph(n), scope, 6)[1], (), "") for scope in (Scope(), Scope(cuts=True)))
    assert float(-plain.raw) == pytest.approx(n * (1 + math.cos(math.pi / n)) / 2, rel=1e-5)
    assert float(-cut.raw) == pytest.approx(n - 1, abs=0.02)
    assert len(cut.leaf.squares) == n - 2


def test_pairs_give_the_theta_number_of_the_pentagon():
    pentagon = StableSet((F(1),) * 5, tuple((k, (k + 1) % 5) for k in range(5)))
    assert float(-proof_of(solved(pentagon, Scope(), 8)[1], (), "").raw) == pytest.approx(math.sqrt(5), rel=1e-3)


def test_a_continuous_variable_may_lie_inside_its_range():
    model = Model((Variable("continuous", F(0), F(4)), Variable("binary")), {0: F(-2), 1: F(-1)}, {(0, 0): F(1)})
    assert float(proof_of(solved(model, Scope())[1], (), "").raw) == pytest.approx(-2, abs=1e-3)


def test_rows_that_exclude_each_other_give_a_proof_of_that():
    rows = [Row({i: F(1), j: F(1)}, "=", F(1)) for i, j in combinations(range(3), 2)]
    proof = proof_of(
        solved(Model((Variable("binary"),) * 3, {0: F(5)}, {(1, 2): F(-7)}, rows=rows), count=8)[1], (), ""
    )
    assert proof.leaf.infeasible
    assert proof.raw == math.inf


def test_a_clique_is_read_back_from_its_square():
    cliques = [(Clique([0, ~3, 4, ~1, 2]), 7), (Clique([~6, 5, 1, 3, 2, ~0, 4]), 1)]
    assert cliques_of([square for clique, mu in cliques for square in clique.squares(mu, range(99))]) == cliques


def test_a_fan_of_triangles_is_read_back_as_its_cycle():
    cycles = [(Cycle([0, ~3, 4, ~1, 2]), 7), (Cycle([~0, 1, 2]), 7), (Cycle([5, 1, 3, 2]), 1)]
    assert cycles_of([square for cycle, mu in cycles for square in cycle.squares(mu, range(99))]) == cycles


def test_the_same_cycle_from_another_start_is_one_fact():
    facts = cycle_facts(Program(BoxForm(cycle_graph(5)).root), [Cycle([2, 3, 4]), Cycle([3, 4, ~2]), Cycle([2, ~3, 4])])
    assert list(Facts.joined([replace(facts, multipliers=np.array([1.0, 2, 4]))]).multipliers) == [3, 4]


@pytest.mark.parametrize("seed", range(3))
def test_a_leaf_gives_its_multipliers_back(seed):
    state, dual = solved(random_model(seed, KINDS[:2], 8))
    facts = facts_of(state.program, proof_of(dual, (), "").leaf)
    assert facts.multipliers @ facts.matrix == pytest.approx(dual.multipliers @ dual.lagrangian.facts.matrix, abs=1e-5)
