"""Whole solves: never above the optimum, as tight as an independent solver, and stopping for the stated reason."""

import math
import re
import signal
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings

from certlb.formats.reading import read_file
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Row, Variable
from certlb.problem.ranges import derived_ranges
from certlb.problem.reduction import reduce
from certlb.solver.engines import branching, dense
from certlb.solver.relaxation.effort import Effort
from certlb.solver.run.settings import Settings
from certlb.solver.schedule.loop import solve
from certlb.verifier.verdict import verify
from tests.auditor.samples import INSTANCES
from tests.solver.examples import exact, grid_qap, random_box, random_cut, random_qap
from tests.support import brute_force, problems

ONE = Fraction(1)


def assert_sound(problem, outcome):
    optimum = brute_force(problem)
    assert verify(outcome.certificate, instance=problem).valid
    if optimum is not None:
        assert problem.sign * outcome.raw_bound <= problem.sign * outcome.bound <= problem.sign * optimum
    return optimum


@given(problems)
@settings(max_examples=2 * settings().max_examples)
def test_the_bound_never_passes_the_optimum(problem):
    assert_sound(problem, solve(problem, Settings(time_limit=0.5)))


@given(problems)
def test_nor_does_it_with_cuts_and_branching(problem):
    assert_sound(problem, solve(problem, Settings(cuts=True, branch=True, jobs=1, time_limit=0.5)))


def dnn_value(problem):
    form = reduce(problem).form
    q, exponent = form.q_floats()
    basis = scipy.linalg.null_space(form.m_floats())
    x = basis @ cp.Variable((basis.shape[1],) * 2, PSD=True) @ basis.T
    i = np.flatnonzero(form.binary)
    rules = [x[0, 0] == 1, x >= 0, cp.multiply(form.complementary, x) == 0, *(x[0, j] == x[j, j] for j in i)]
    value = cp.Problem(cp.Minimize(cp.trace(q @ x)), rules).solve(solver="SCS", eps=1e-7)
    return problem.sign * (math.ldexp(value, exponent) + float(form.objective.constant))


@pytest.mark.parametrize(
    ("problem", "plain"),
    [(random_cut(14, 1, 10**7), False), (random_box(14, 13), False), (random_qap(5, 0), True)],
    ids=["cut", "box", "qap"],
)
def test_every_method_reaches_the_value_that_scs_finds(problem, plain):
    """The relaxation of a small QAP is exact, and the warm start would close it before the bracketing began."""
    value = dnn_value(problem)
    for method in ("secant", "newton", "bisection"):
        outcome = solve(problem, Settings(method=method, plain=plain))
        assert outcome.steps[method] >= 10
        assert float(outcome.bound) == pytest.approx(value, rel=2e-5)


@pytest.mark.parametrize("method", ["secant", "newton", "bisection"])
def test_plain_runs_use_the_method_alone(method):
    problem = random_cut(7, 3, 1000)
    outcome = solve(problem, Settings(method=method, plain=True, tolerance=1e-4))
    assert set(outcome.steps) == {method}
    assert float(outcome.bound) == pytest.approx(dnn_value(problem), rel=1e-3)


def test_the_bracketing_improves_on_the_warm_start():
    """A later cycle's splitting may pass it again, so it gives the proof often, but not always."""
    outcomes = [solve(random_cut(25, seed, 10**7), Settings()) for seed in range(5)]
    for outcome in outcomes:
        before = list(takewhile(lambda moment: moment.phase != "secant", outcome.history))
        assert outcome.status in ("converged", "rounded") and outcome.bound > outcome.best_value * (1 + 1e-6)
        assert outcome.raw_bound < min(moment.bound for moment in before if moment.bound)
    assert sum(outcome.proof_from == "secant" for outcome in outcomes) >= 2


def test_rounding_respects_the_diagonal():
    identity = exact(np.eye(3, dtype=int))
    outcome = solve(Qap(identity, identity), Settings())
    assert (outcome.bound, outcome.status) == (3, "optimal")


def test_it_stops_when_the_rounded_bound_cannot_improve():
    outcome = solve(random_cut(30, 1), Settings())
    assert outcome.status == "rounded"
    assert outcome.bound == math.floor(outcome.raw_bound) == math.floor(outcome.estimate) > outcome.best_value


def test_a_target_ends_the_run_early():
    problem = grid_qap(3, 3, 0)
    full = solve(problem, Settings())
    early = solve(problem, Settings(target=full.bound * Fraction(9, 10)))
    assert early.status == "target"
    assert full.bound * Fraction(9, 10) <= early.bound <= full.bound
    assert sum(early.steps.values()) < sum(full.steps.values())


@pytest.mark.parametrize("options", [{}, {"plain": True}, {"cuts": True, "branch": True}])
def test_no_time_at_all_still_gives_a_certificate(options):
    problem = random_qap(5, 1)
    outcome = solve(problem, Settings(time_limit=0, **options))
    assert outcome.status == "time_limit"
    assert options.get("plain") or outcome.bound >= 0  # no coefficient is negative
    assert_sound(problem, outcome)


def test_infeasibility_is_certified():
    rows = (Row({0: ONE, 1: ONE}, ">=", Fraction(3, 2)),)
    problem = Model((Variable("binary"),) * 2, {0: ONE}, constant=Fraction(5), rows=rows, pairs=((0, 1),))
    for sense, bound in (("min", math.inf), ("max", -math.inf)):
        outcome = solve(replace(problem, sense=sense), Settings())
        assert (outcome.status, outcome.bound, outcome.certificate.bound) == ("infeasible", bound, "infeasible")


def test_without_a_bound_there_is_still_a_solution_and_the_variable_is_named():
    outcome = solve(Model((Variable("continuous", Fraction(0), None, "stock"),), {0: -ONE}), Settings())
    assert (outcome.status, outcome.bound, outcome.certificate.bound) == ("no_bound", -float("inf"), None)
    assert outcome.best_value is not None and "variable stock has no upper bound" in outcome.notes[-1]


def test_an_engine_that_cannot_fit_the_memory_is_skipped_unless_it_is_the_only_one(monkeypatch):
    monkeypatch.setattr("certlb.solver.relaxation.effort.MATRICES", 10**12)
    problem, estimate = random_qap(6, 1), r"order 37 needs about [\d,.]+ GB"
    outcome = solve(problem, Settings())
    assert outcome.proof_from == "floor" and re.search(estimate, outcome.notes[0])
    with pytest.raises(InputError, match=estimate):
        solve(problem, Settings(plain=True))


@pytest.mark.parametrize(("cuts", "fits"), [(False, True), (True, False)])
def test_a_symmetry_saves_memory_unless_cuts_end_it(monkeypatch, cuts, fits):
    monkeypatch.setattr("certlb.problem.arrays.machine_memory", lambda: 8 * 18 * 65**2)
    outcome = solve(grid_qap(2, 4, 0), Settings(cuts=cuts))
    assert any("doubly nonnegative relaxation at order 65 needs" in note for note in outcome.notes) != fits


@pytest.mark.parametrize(("jobs", "memory", "used"), [(None, 10**12, 64), (None, 45 * 10**7, 3), (5, 10**8, 5)])
def test_a_tree_starts_no_more_processes_than_fit_unless_it_is_told_to(monkeypatch, jobs, memory, used):
    asked = []
    monkeypatch.setattr("certlb.solver.run.state.cores", lambda: 64)
    monkeypatch.setattr(dense, "machine_memory", lambda: memory)
    monkeypatch.setattr(branching, "ALONE_SECONDS", 0)
    monkeypatch.setattr(
        branching.Run,
        "pool",
        lambda run, count: asked.append(count) or signal.raise_signal(signal.SIGINT) or run.watch.check(),
    )
    solve(read_file(INSTANCES / "qap12.dat").problem, Settings(branch=True, jobs=jobs))
    assert asked == [used]


def test_an_engine_that_cannot_fit_the_time_is_not_started(monkeypatch):
    monkeypatch.setattr(dense, "FEWEST_STEPS", 10**9)
    monkeypatch.setattr(dense, "reduce", pytest.fail)
    outcome = solve(random_qap(6, 1), Settings(time_limit=1))
    assert outcome.proof_from == "floor" and "order 37 needs a time limit of about" in outcome.notes[0]
    assert outcome.status == "time_limit"


@pytest.mark.parametrize("problem", [random_qap(4, 0), random_cut(9, 0), random_box(5, 0)])
def test_the_order_is_known_before_the_standard_form_is_built(problem):
    model, form = problem.model(), reduce(problem).form
    effort = Effort.of(model, derived_ranges(model, ()))
    assert (effort.order, effort.equations) == (form.order, len(form.rows))


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("qaplib/nug12.dat", 568),
        ("qaplib/chr12a.dat", 9552),
        ("qaplib/esc16f.dat", 0),
        ("biqmac/bqp100-1.sparse", -8036),
    ],
)
def test_published_bounds(data, name, bound):
    assert solve(read_file(data / name).problem, Settings()).bound == bound


def test_an_exact_relaxation_is_pursued_past_the_tolerance():
    problem = read_file(INSTANCES / "qap14.dat").problem
    outcome = solve(problem, Settings(tolerance=1e-4), lambda progress: progress.steps < 6000 or pytest.fail("no end"))
    assert outcome.bound == outcome.best_value == 19448632


@pytest.mark.parametrize("seed", range(3))
def test_no_bound_is_weaker_than_the_termwise_one(seed):
    graph = random_cut(300, seed)
    assert solve(graph, Settings(time_limit=0)).bound <= sum(w for w in graph.edges.values() if w > 0)


def test_a_large_qap_gets_the_convex_bound_when_its_relaxation_does_not_fit(monkeypatch):
    monkeypatch.setattr("certlb.solver.relaxation.effort.MATRICES", 10**9)
    problem = grid_qap(5, 6, 0)
    outcome, hurried = solve(problem, Settings()), solve(problem, Settings(time_limit=0))
    assert outcome.certificate.leaves[0].spectra and not hurried.certificate.leaves[0].spectra
    assert 0 < hurried.bound < outcome.bound < outcome.best_value and "memory" in outcome.notes[0]
    assert (outcome.status, hurried.status) == ("stalled", "time_limit")
