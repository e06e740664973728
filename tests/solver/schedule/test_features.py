"""Every feature on every class of problem, each through the engine and the tree that serve it."""

import socket
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from random import Random

import pytest

import certlb
from certlb.problem.classes import MaxCut
from certlb.problem.model import Model, PolynomialRow, Variable
from certlb.solver.engines import branching, dense, lifted, linear, lowrank, moments
from certlb.solver.linear import forks
from certlb.solver.run import resuming
from certlb.solver.run.job import Job
from certlb.solver.run.reporter import Snapshot
from certlb.solver.schedule import loop
from certlb.solver.tree import best_first
from certlb.verifier import workers
from tests.solver.examples import grid_qap, random_cut


def cliques(count):
    """On five vertices, which odd cycles do not close."""
    pairs = [(5 * k + i, 5 * k + j) for k in range(count) for i, j in combinations(range(5), 2)]
    return MaxCut(5 * count, {(i, j): Fraction(100 + (i + j) % 3) for i, j in pairs})


def polynomial(size, degree, seed, kind="spin", rows=()):
    rng, variable = Random(seed), Variable(kind) if kind == "spin" else Variable(kind, Fraction(-3), Fraction(3))
    terms = {tuple(sorted(rng.sample(range(size), degree))): Fraction(rng.randint(-9, 9)) for _ in range(4 * size)}
    return Model.of([variable] * size, terms, list(rows))


BALL = PolynomialRow({(j, j): Fraction(1) for j in range(8)}, "<=", Fraction(29))
CLASSES = {
    "qap": (grid_qap(3, 4, 6), dense.plan, {}),
    "max-cut": (random_cut(22, 2, 1000), dense.plan, {"cuts": False}),
    "low rank": (cliques(2), lowrank.Sparse, {}),
    "integer model": (polynomial(8, 2, 1, "integer", [BALL]), lifted.plan, {}),
    "linear tree": (polynomial(8, 2, 2, "integer", [BALL]), linear.plan, {}),
    "polynomial": (polynomial(30, 3, 1), moments.plan, {"cuts": False}),
}


@pytest.fixture(params=CLASSES)
def kind(request, monkeypatch):
    monkeypatch.setattr(loop, "ENGINES", (CLASSES[request.param][1],))
    monkeypatch.setattr("certlb.solver.moments.bases.CHEAP_STEP", 0)
    monkeypatch.setattr("certlb.solver.moments.bases.NEARLY", 0)
    monkeypatch.setattr("certlb.solver.sparse.separation.CLIQUES", 0)
    monkeypatch.setattr(forks, "SLICE", 0.002)
    return request.param


def solve(kind, **options):
    problem, _, own = CLASSES[kind]
    return certlb.solve(problem, **{"jobs": 1, "branch": True} | own | options)


whole = cache(solve)


def stopped(kind, monkeypatch, **options):
    """After one node."""
    step = best_first.Tree.step

    def once(tree, run, pool):
        step(tree, run, pool)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(best_first.Tree, "step", once)
        result = solve(kind, **options)
    assert result.status == "interrupted" and result.nodes > 1
    return result


def test_a_time_limit_alone_closes_the_gap(kind):
    assert whole(kind).status == "optimal" and whole(kind).nodes > 1
    result = solve(kind, branch=None, time_limit=600)
    assert (result.status, result.bound) == ("optimal", whole(kind).bound)


def test_without_cuts_and_branching_it_is_the_relaxation(kind):
    result = solve(kind, branch=False, cuts=False, time_limit=600)
    assert result.nodes == 1 and result.gap > 0 and result.status in ("rounded", "converged", "stalled")
    assert not any(getattr(leaf, "cuts", ()) for leaf in result.certificate.leaves)


def test_it_stops_at_the_gap(kind):
    result = solve(kind, branch=None, gap=0.9)
    assert result.status in ("gap", "optimal") and result.relative_gap <= 0.9 and result.nodes == 1


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("where", ["jobs", "scheduler"])
def test_workers_grow_the_tree(kind, where, monkeypatch, request):
    bound, received, receive = whole(kind).bound, [], best_first.Tree._received
    monkeypatch.setattr(branching, "ALONE_SECONDS", 0)
    monkeypatch.setattr(best_first.Tree, "_received", lambda *args: received.append(receive(*args)) or received[-1])
    result = solve(kind, **{where: 2 if where == "jobs" else request.getfixturevalue("scheduler")})
    assert (result.status, result.bound) == ("optimal", bound) and received


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_tree_is_resumed_with_no_option_repeated(kind, in_memory, tmp_path, monkeypatch):
    output = None if in_memory else tmp_path / "cert.json"
    first = stopped(kind, monkeypatch, output=output)
    rest = certlb.solve(CLASSES[kind][0], resume=first if in_memory else True, output=output, jobs=1)
    assert (rest.status, rest.bound) == ("optimal", whole(kind).bound)
    paths = [leaf.path for leaf in rest.certificate.leaves]
    assert all(any(path[: len(leaf.path)] == leaf.path for path in paths) for leaf in first.certificate.leaves)


def test_it_is_verified_in_processes_and_to_more_digits(kind, monkeypatch):
    certificate = whole(kind).certificate
    alone = certlb.verify(certificate, jobs=1)
    monkeypatch.setattr(workers, "SECONDS_PER_WORKER", 1e-9)
    assert certlb.verify(certificate, jobs=2) == alone and alone.optimal
    narrow = certlb.verify(certificate, digits=40)
    if kind == "linear tree":
        assert narrow.optimal and "exact arithmetic" in narrow.note
    else:
        wide, narrow = alone.lambda_min, narrow.lambda_min
        assert narrow.upper - narrow.lower < (wide.upper - wide.lower) / 10**15


def test_a_result_of_another_problem_is_not_resumed():
    with pytest.raises(certlb.InputError, match="cannot resume from the result: it belongs to another problem"):
        certlb.solve(cliques(1), resume=certlb.solve(cliques(2)))


def test_a_dead_scheduler_is_reported_before_any_work():
    pytest.importorskip("distributed")
    with socket.socket() as held, pytest.raises(certlb.InputError, match="scheduler"):
        held.bind(("127.0.0.1", 0))
        certlb.solve(cliques(1), scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")


def test_a_large_tree_on_floats_ends_at_the_tolerance():
    rng = Random(0)
    result = certlb.solve(
        certlb.ising({}, {(k, j): rng.gauss(0, 1) for k in range(69) for j in (k + 1, k + 2)}), branch=True, jobs=1
    )
    assert result.status == "tolerance" and result.relative_gap <= 1e-6 and result.nodes == 1


def test_a_tree_is_resumed_though_the_floor_beats_it(monkeypatch):
    problem, prove_all = CLASSES["qap"][0], resuming.prove_all
    first = certlb.solve(problem, branch=True, jobs=1)
    monkeypatch.setattr(resuming, "prove_all", lambda *args: [replace(p, raw=p.raw - 999) for p in prove_all(*args)])
    assert first.nodes > 1 and certlb.solve(problem, resume=first, jobs=1).status == "optimal"


@pytest.mark.parametrize("seed", range(2))
def test_resuming_keeps_an_optimum_that_takes_more_than_double_precision(seed, tmp_path):
    rng, output = Random(seed), tmp_path / "cert.json"
    problem = certlb.qap(*([[rng.random() * (i != j) for j in range(5)] for i in range(5)] for _ in range(2)))
    first = certlb.solve(problem, branch=True, jobs=1, output=output)
    again = certlb.solve(problem, resume=True, jobs=1, output=output, time_limit=0)
    assert (first.status, again.status, again.bound) == ("optimal", "optimal", first.bound)


class Endless(Job):
    """One move that never ends, of an engine that proves nothing."""

    def __init__(self, run, closing=0.0):
        self.run, self.closing = run, closing

    def work(self):
        while True:
            self.run.report()
            self.run.pulse()
        yield

    def snapshot(self):
        return Snapshot("set-up")

    def proofs(self):
        return []

    def closing_seconds(self):
        return self.closing


@pytest.mark.parametrize("closing", [0, 1000])
def test_another_jobs_long_move_or_late_proof_does_not_hold_up_the_linear_engine(monkeypatch, closing):
    monkeypatch.setattr(loop, "ENGINES", (lambda run: Endless(run, closing), linear.plan))
    result = certlb.solve(CLASSES["linear tree"][0], time_limit=600, jobs=1)
    assert result.status == "optimal" and result.seconds < 300
