"""Cuts and branching."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.contents import Leaf
from certlb.problem.classes import MaxCut
from certlb.problem.model import Model, Row, Variable
from certlb.problem.reduction import reduce
from certlb.runtime.compiled import Loop
from certlb.runtime.watch import Status, Stop
from certlb.solver.ascent.warm import Warm
from certlb.solver.engines import branching, dense
from certlb.solver.relaxation import cut_cone
from certlb.solver.relaxation.cuts import Cuts, _complete, moments, normalised, separate
from certlb.solver.relaxation.proof import inherited, prove
from certlb.solver.relaxation.sweeps import _sweep
from certlb.solver.run.claims import assemble
from certlb.solver.run.settings import Settings
from certlb.solver.schedule import loop
from certlb.solver.schedule.loop import solve
from certlb.solver.tree.branching import chain
from certlb.solver.tree.fixings import Fixings
from certlb.solver.tree.points import settle
from certlb.verifier.multipliers import cut_matrix
from certlb.verifier.verdict import verify
from tests.solver.examples import random_box, random_cut, random_qap, relaxed, symmetric
from tests.support import brute_force

NONE = np.zeros(0, dtype=int)


@pytest.fixture(autouse=True)
def dense_engine_alone(monkeypatch):
    monkeypatch.setattr(loop, "FLOORS", ())
    monkeypatch.setattr(loop, "ENGINES", (dense.Dense,))


@pytest.fixture
def no_cuts(monkeypatch):
    """Small problems only get a tree worth the name without them."""
    monkeypatch.setattr(dense, "tighten", lambda ascent, patience: ())


def random_cuts(order, seed):
    rng = np.random.default_rng(seed)
    parts = [normalised(rng.integers(order, size=(4, k)), rng.choice([-1, 1], (4, k))) for k in (3, 5, 7)]
    return sum(parts, Cuts())


@given(st.integers(0, 1000), st.sampled_from([random_box(5, 0), random_qap(3, 0)]))
def test_the_solvers_cuts_are_the_certificates_on_the_face(seed, problem):
    form = reduce(problem).form
    cuts, mu = random_cuts(form.order // 2 + 1, seed), np.arange(1, 13)
    difference = relaxed(problem).k2.matrix(cuts, mu) - cut_matrix(form.order, cuts.certified(mu))
    along_face = np.eye(form.order) - np.linalg.pinv(form.m_floats()) @ form.m_floats()
    assert np.allclose(along_face @ difference @ along_face, 0)


@given(st.integers(0, 1000))
def test_a_projection_with_cuts_converges_and_its_residual_is_always_dual_feasible(seed):
    form = reduce(random_cut(8, 0)).form
    relaxation = relaxed(random_cut(8, 0))
    k2, space, cuts = relaxation.k2, relaxation.space, random_cuts(8, seed)
    k2.set_cuts(cuts, np.zeros(len(cuts)))
    a, i = symmetric(form.order, seed)[None], np.flatnonzero(form.binary)
    y2 = space.matrix(k2.project(a) - a, dual=True) - k2.matrix(cuts, k2.multipliers)
    assert (y2[i, i] + 2 * y2[0, i] > -1e-9).all()
    y2[i, i] = y2[0, i] = y2[i, 0] = y2[form.complementary] = 0
    assert y2.min() > -1e-9
    for _ in range(300):
        x = space.matrix(k2.project(a), dual=False)
    assert min(np.vdot(k2.matrix(cuts, unit), x) for unit in np.eye(len(cuts))) > -1e-4


def test_the_loops_give_the_same_bits_when_interpreted(monkeypatch):
    def renewed_and_projected():
        k2, a = relaxed(random_cut(8, 0)).k2, symmetric(15, 1)
        for _ in range(3):  # each time with longer cuts
            k2.renew(np.abs(a) / 9)
            x = k2.project(a[None], 1.0)
        return x.tolist(), k2.cuts.columns.tolist(), k2.multipliers.tolist()

    monkeypatch.setattr(cut_cone, "DEEP", np.inf)
    compiled = renewed_and_projected()
    monkeypatch.setattr(Loop, "prepare", lambda _: None)
    for loop_ in _complete, _sweep:
        monkeypatch.setattr(loop_, "_code", None)
    assert renewed_and_projected() == compiled and any(compiled[2])


def test_separation_finds_the_most_violated_triangle_and_nothing_at_a_vertex():
    s = np.clip(symmetric(9, 0) / 2, -1, 1).astype(np.float32)
    np.fill_diagonal(s, 1)
    rng, columns = np.random.default_rng(0), np.arange(1, 9)
    every = normalised(
        *map(np.array, zip(*product(combinations(range(9), 3), product([1], [1, -1], [1, -1])), strict=True))
    )
    found = separate(s, columns, Cuts(), 10, 3, rng)
    assert found.slacks(s).min() == pytest.approx(every.slacks(s).min())
    assert not len(separate(s, columns, every, 10, 3, rng))
    x = np.append(1, rng.integers(2, size=8))
    assert not len(separate(moments(np.outer(x, x)), columns, Cuts(), 10, 7, rng))


@pytest.mark.parametrize("problem", [random_cut(24, 0, 1000), random_box(40, 2)], ids=["binary", "continuous"])
def test_cuts_close_the_gap(problem):
    without, with_cuts = solve(problem, Settings()), solve(problem, Settings(cuts=True))
    assert abs(without.bound - without.best_value) > 1e-4 * abs(without.bound)
    assert abs(with_cuts.bound - with_cuts.best_value) < 2e-6 * abs(with_cuts.bound)
    (leaf,) = with_cuts.certificate.leaves
    assert leaf.cuts
    assert all(cut.multiplier > 0 for cut in leaf.cuts)


def test_a_child_inherits_its_parents_bound_and_a_leaf_is_a_warm_start():
    problem = random_cut(16, 0, 1000)
    reduction, (leaf,) = reduce(problem), solve(problem, Settings(cuts=True)).certificate.leaves
    bound = prove(reduction, leaf).raw
    assert leaf.cuts
    for value in (0, 1):
        assert prove(reduction, inherited(reduction, leaf, ((3, value),))).raw > bound - Fraction(1, 1000)
    warm = Warm.of_leaf(relaxed(problem), leaf)
    again = warm.cuts.certified(np.array([cut.multiplier for cut in leaf.cuts]))
    assert (cut_matrix(reduction.form.order, again) == cut_matrix(reduction.form.order, leaf.cuts)).all()


@pytest.mark.parametrize("seed", range(3))
def test_branching_reaches_the_optimum(seed, no_cuts):
    problem = random_cut(11, seed, 1000)
    outcome = solve(problem, Settings(branch=True, jobs=1))
    assert (outcome.status, outcome.bound) == ("optimal", brute_force(problem))
    assert outcome.nodes == 2 * len(outcome.certificate.leaves) - 1 > 1


def test_branching_proves_an_infeasibility_that_the_root_misses(no_cuts):
    odd = Row(dict.fromkeys(range(5), Fraction(2)), "=", Fraction(5))
    outcome = solve(Model((Variable("binary"),) * 5, {0: Fraction(1)}, rows=(odd,)), Settings(branch=True, jobs=1))
    assert outcome.status == "infeasible"
    assert len(outcome.certificate.leaves) > 1


def test_a_partial_tree_beats_the_root_and_is_resumed(tmp_path, no_cuts, monkeypatch):
    problem, output = random_cut(22, 2, 1000), tmp_path / "cert.json"
    root = solve(problem, Settings())
    halfway = (root.bound + root.best_value) / 2
    partial = solve(problem, Settings(branch=True, jobs=1, target=halfway, output=output))
    assert partial.status == "target"
    assert root.best_value < partial.bound <= halfway < root.bound
    rest = solve(problem, Settings(branch=True, jobs=1, output=output, resume=True))
    assert rest.status == "optimal"
    paths = [leaf.fixings for leaf in rest.certificate.leaves]
    assert all(any(path[: len(leaf.fixings)] == leaf.fixings for path in paths) for leaf in partial.certificate.leaves)


def test_workers_grow_the_tree(no_cuts, monkeypatch):
    monkeypatch.setattr(branching, "ALONE_SECONDS", 0)
    outcome = solve(random_cut(22, 2, 1000), Settings(branch=True, jobs=2))
    assert outcome.status == "optimal"
    assert outcome.steps["branching"] > 0
    assert verify(outcome.certificate).optimal


def test_an_assignment_is_split_along_one_row_with_the_likeliest_choice_first():
    form, rate = reduce(random_qap(4, 0)).form, np.ones(17)
    u = np.append(1, [np.roll([0.3, 0.62, 0.05, 0.03], k) for k in range(4)])
    rate[5:9] = 10
    assert chain(form, u, rate, NONE).tolist() == [7, 6]
    assert chain(form, u, rate, np.array([5, 8])).tolist() == [5, 8, 7]
    assert len(set(chain(form, np.full(17, 0.25), rate, NONE).tolist()) & {5, 6, 7, 8}) == 3
    form = reduce(random_cut(6, 0)).form
    assert len(chain(form, np.full(form.order, 0.5), np.ones(form.order), NONE)) == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_tree_that_stops_within_a_chain_is_complete_and_is_resumed(tmp_path, no_cuts, monkeypatch, jobs):
    problem, output, solve_node, calls = random_qap(10, 8), tmp_path / "cert.json", Fixings.solve, []

    def once(*args):
        if calls:
            raise Stop(Status.INTERRUPTED)
        calls.append(solve_node(*args))
        return calls[0]

    with monkeypatch.context() as patch:
        patch.setattr(Fixings, "solve", once)
        partial = solve(problem, Settings(branch=True, jobs=1, output=output))
    assert partial.status == "interrupted"
    assert len(partial.certificate.leaves) > 2
    assert sum(isinstance(leaf, Leaf) for leaf in partial.certificate.leaves) == 1
    monkeypatch.setattr(branching, "ALONE_SECONDS", 0)
    rest = solve(problem, Settings(branch=True, jobs=jobs, output=output, resume=True))
    assert rest.status == "optimal" and partial.bound < rest.bound


@pytest.mark.parametrize("seed", range(6))
def test_a_single_point_is_settled_exactly_whatever_the_scales(seed):
    rng = np.random.default_rng(seed)

    def number():
        return Fraction(int(rng.integers(-9, 10)), 7) * Fraction(10) ** int(rng.integers(-9, 9))

    row = Row({0: Fraction(10**6), 1: Fraction(1), 2: Fraction(2)}, "<=", Fraction(10**6 + 1))
    terms = {pair: number() for pair in combinations(range(3), 2)}
    problem = Model((Variable("binary"),) * 3, {j: number() for j in range(3)}, terms, rows=(row,))
    reduction = reduce(problem)
    assert settle(reduction, ((1, 1),)) is None
    for x in product((0, 1), repeat=3):
        proof, x = settle(reduction, tuple(enumerate(x, start=1))), tuple(map(Fraction, x))
        assert proof.bound == (problem.value(x) if row.holds(x) else np.inf)


def test_a_point_is_settled_to_no_more_digits_than_the_verifier_takes_by_itself():
    edges = {(0, 1): 10**200 + 1, (0, 2): 8 * 10**200, (1, 2): 3 * 10**200 + 7}
    problem = MaxCut(3, {edge: Fraction(weight) for edge, weight in edges.items()})
    reduction = reduce(problem)
    proofs = [settle(reduction, ((1, a), (2, b))) for a, b in product((0, 1), repeat=2)]
    assert verify(assemble(problem, (), proofs, None)).valid
