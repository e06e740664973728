"""The semidefinite relaxation in low-rank form, with rows, their products and odd cycles as multipliers."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from certlb.certificate.contents import BoxLeaf
from certlb.problem.arrays import Floats
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model
from certlb.problem.runs import heads
from certlb.runtime.watch import Status
from certlb.solver.relaxation.proof import Proof
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.rung import Rung
from certlb.solver.run.rungs.branching import branch, resumes_tree
from certlb.solver.run.state import Run, TooSlowError
from certlb.solver.sparse import effort
from certlb.solver.sparse.bounder import NodeSolver, bounded
from certlb.solver.sparse.dual import Dual, proof_of
from certlb.solver.sparse.lowrank import LowRank
from certlb.solver.sparse.program import Program
from certlb.solver.sparse.schedule import readings
from certlb.solver.sparse.separation import Scope
from certlb.solver.sparse.stopping import Trail
from certlb.solver.sparse.warm import facts_of
from certlb.verifier.factorisation import Elimination, dense_seconds

PAUSE = 0.05  # seconds between reports
DENSE_STEPS, FACE_STEPS = 400, 50  # that the dense rung needs to pass this one: in general, and see `_has_face`
HOPELESS = 2.0  # times the time left, from which it is not tried
QUICK_DENSE = 10.0  # seconds; if the dense rung needs no more, this one is left out
BRIEF_SHARE = 0.03  # of the dense rung's time, the least that this one may take before it
SPARSE_DEGREE, FEW_VARIABLES = 16, 150  # on a graph with a lower mean degree and more vertices, odd cycles do best
SLOW_DENSE_NODE = 12.0  # seconds, from which a tree does better on this rung
FACTOR_SHARE, LONGEST_FACTOR = 0.08, 120.0  # of the time left, and in seconds: the most for one factorisation
WIDE_SHARE, WIDEST = 0.01, 3000  # the same for a dense S that the problem does not call for, and its largest order
FACTORISATIONS = 2.5  # the time of finding a diagonal, or of checking it, in factorisations
STALL, STALL_BEFORE_BRANCHING = 0.002, 0.05  # the least gain in a few readings, as a share of the gap
SETTLING_STEPS = 200  # from a random V to that of an earlier run's multipliers


def plan(run: Run) -> Rung | None:
    if isinstance(run.problem, Qap) or run.settings.plain or run.reached or run.model.degree > 2:
        return None
    root = run.form.root
    if root.empty or any(None in span for span in heads(root.spans)) or not (seconds := _allowance(run)):
        return None
    if (needed := 2 * (effort.centring_seconds(run.form) + effort.checking_seconds(run.form))) > run.watch.remaining:
        run.skip(TooSlowError(f"the sparse relaxation needs about {needed:,.0f} s to set up and verify"))
        return None
    return Sparse(run, seconds)


def outruns_dense(run: Run) -> bool:
    """Whether the best proof is this rung's, and the dense one could not pass it in time. If so, with a note."""
    if not (run.best and isinstance(leaf := run.best[0].leaf, BoxLeaf) and leaf.diagonal):
        return False
    if (seconds := _dense_rung_seconds(run.model)) <= HOPELESS * run.watch.remaining:
        return False
    run.skip(TooSlowError(f"the doubly nonnegative relaxation needs about {seconds:,.0f} s to do better"))
    return True


def _dense_rung_seconds(model: Model) -> float:
    """About what a dense relaxation needs to pass this one. With quadratic rows it has no slack columns."""
    slacks = 0 if model.polynomial_rows else sum(row.relation != "=" for row in model.rows)
    order = 1 + len(model.variables) + slacks
    return (FACE_STEPS if _has_face(model) else DENSE_STEPS) * (1e-3 + 6e-8 * order**2 + 5e-11 * order**3)


def _has_face(model: Model) -> bool:
    """Whether it has equations or pairs, which the dense rung meets exactly, and this one only in the limit."""
    return not model.polynomial_rows and (bool(model.pairs) or any(row.relation == "=" for row in model.rows))


def _allowance(run: Run) -> float:
    """The seconds that this rung may take: all if the dense one will not do better in time, and else few or none."""
    settings, n, dense = run.settings, len(run.ranges), _dense_rung_seconds(run.model)
    if n > FEW_VARIABLES and 2 * sum(run.form.root.two_valued) > n and not _has_face(run.model):
        is_sparse = 2 * len(run.model.quadratic) < SPARSE_DEGREE * n
        is_slow = is_sparse or dense > SLOW_DENSE_NODE
        if run.model.polynomial_rows or (settings.cuts and is_sparse) or (settings.branch and is_slow):
            return math.inf
    share = dense / max(run.watch.remaining, 1e-9)
    if dense < QUICK_DENSE and share < 0.5:
        return 0.0
    return math.inf if share > HOPELESS else dense * max(BRIEF_SHARE, share / 4)


class Sparse(Rung):
    def __init__(self, run: Run, seconds: float) -> None:
        self._run, self._end = run, run.watch.elapsed + seconds
        self._state: LowRank | None = None
        self._best: Dual | None = None
        self._proven: Dual | None = None  # the last that the verifier has seen
        self._proof: Proof | None = None
        self._phase, self._reported = "low-rank", -math.inf
        self._factor_seconds = 0.0
        self._check_seconds = 0.0  # of `_best`, as `effort` has it
        self._slowness = 1.0  # the measured time of a check, over that

    def climb(self) -> Status:
        run = self._run
        run.report(Snapshot(self._phase))
        try:
            with run.watch.abandonable(bool(run.best)):
                state = self._set_up()
        except InputError as error:
            run.skip(error)
            return Status.STALLED
        scopes, status = list(self._scopes(state.program)), Status.STALLED
        if resumes_tree(run) and run.settings.branch:
            return self._branch(state, scopes[-1])
        if self._resume(state):
            scopes = scopes[1:] or scopes
        for scope in scopes:
            self._phase = "cycles" if scope.cuts else "products" if scope.products else "low-rank"
            self._factor_seconds = max(self._factor_seconds, scope.wide * dense_seconds(state.program.order))
            status = self._converge(state, scope, is_last=scope is scopes[-1])
            if self._is_reached():
                return Status.TOLERANCE if run.settings.target is None else Status.TARGET
            if self._seconds_left() <= 0:
                run.watch.check()
                return Status.STALLED
        return self._branch(state, scopes[-1]) if run.settings.branch and self._end == math.inf else status

    def _set_up(self) -> LowRank:
        """InputError if a factor of S would not fit into the memory or the time."""
        run, program = self._run, Program(self._run.form.root)
        allowed = min(FACTOR_SHARE * run.watch.remaining, LONGEST_FACTOR)
        self._factor_seconds = Elimination(program.pattern(), max(allowed, PAUSE)).seconds
        self._check_seconds = effort.checking_seconds(run.form) + FACTORISATIONS * self._factor_seconds
        return LowRank(program, np.random.default_rng(run.settings.seed), self._on_step)

    def _scopes(self, program: Program) -> Iterator[Scope]:
        """From the plain relaxation to the one with every fact that is asked for and can be afforded."""
        run, constrained = self._run, len(program.constraints) > 0
        cuts = run.settings.cuts or run.settings.branch or constrained
        has_fields = 4 * len(program.keys[program.keys < program.order]) > program.order
        stands_in = has_fields and self._end == math.inf and (program.entries.dense or not cuts)  # for the dense rung
        scope = Scope(cuts, constrained or program.has_slack or stands_in)
        affordable = program.order <= WIDEST and dense_seconds(program.order) < WIDE_SHARE * run.watch.remaining
        yield Scope()
        if scope and not (program.entries.dense and affordable):
            yield replace(scope, wide=program.entries.dense and scope.cuts)
        if scope and affordable and (cuts or program.entries.dense):
            yield replace(scope, wide=True)

    def _resume(self, state: LowRank) -> bool:
        """Start from the multipliers of the best proof, if it has any."""
        leaves = [proof.leaf for proof in self._run.best]
        if len(leaves) != 1 or not isinstance(leaves[0], BoxLeaf) or not (leaves[0].products or leaves[0].squares):
            return False
        state.facts = facts_of(state.program, leaves[0])
        state.settle(SETTLING_STEPS)
        return True

    def _converge(self, state: LowRank, scope: Scope, *, is_last: bool) -> Status:
        """Until the goal is met, the time is up, or little more can be gained in this scope."""
        run, trail = self._run, Trail(state.program, is_feasible=not (scope or len(state.facts)))
        share = STALL_BEFORE_BRANCHING if run.settings.branch else STALL
        for dual in readings(state, scope, self._seconds_left):
            self._keep(state, dual)
            if self._is_reached() or self._seconds_left() <= 0 or not (scope or is_last):
                break
            trail.add(dual.bound, state.estimate)
            if status := trail.status(run.tolerance(state.program.exact(state.estimate)), run.goal, share):
                return status
        return Status.STALLED

    def _keep(self, state: LowRank, dual: Dual) -> None:
        self._state = state
        if self._best is None or dual.bound > self._best.bound:
            exact = effort.checking_seconds(self._run.form) + effort.facts_seconds(state.facts)
            self._best, self._check_seconds = dual, exact + FACTORISATIONS * self._factor_seconds
        self._report()

    def _is_reached(self) -> bool:
        """Whether the goal is met, or there is no solution, by the verifier's word."""
        if self._best is None or self._best.bound <= self._best.program.needed(self._run.goal):
            return False
        return any(proof.bound >= (math.inf if self._run.goal is None else self._run.goal) for proof in self.proofs())

    def _branch(self, state: LowRank, scope: Scope) -> Status:
        run, proofs = self._run, self.proofs()
        self._phase, closing = "branching", self.closing_seconds()
        solver = NodeSolver(run.form, scope, state.rng, self._on_step, lambda: run.watch.remaining - closing)
        return branch(run, solver, bounded(state, proofs[0]) if proofs else None)

    def _seconds_left(self) -> float:
        return min(self._run.watch.remaining, self._end - self._run.watch.elapsed)

    def _on_step(self) -> None:
        watch = self._run.watch
        watch.steps[self._phase] += 1
        if watch.elapsed > self._reported + PAUSE:
            self._report()
        if self._run.best or self._best:
            watch.check()

    def _report(self) -> None:
        snapshot = Snapshot(self._phase, certified=self._proof.bound if self._proof else -math.inf)
        if self._state and self._best and self._phase != "branching":
            program, bound = self._state.program, self._best.bound
            estimate, cuts = program.exact(max(bound, self._state.estimate)), len(self._state.facts)
            snapshot = replace(snapshot, bound=program.exact(bound), estimate=estimate, cuts=cuts)
        self._run.report(snapshot)
        self._reported = self._run.watch.elapsed

    def proofs(self) -> Sequence[Proof]:
        if self._best and self._best is not self._proven:
            self._proven = self._best
            with suppress(InputError, ProofError):  # the facts' fill, or their expansion, is over a limit
                proof = proof_of(self._best, (), self._phase)
                self._slowness = proof.seconds / self._check_seconds
                self._proof = proof if self._proof is None or proof.raw > self._proof.raw else self._proof
        return [self._proof] if self._proof else []

    def closing_seconds(self) -> float:
        """With room for a reading that has not been taken yet."""
        each = self._slowness * self._check_seconds
        return effort.centring_seconds(self._run.form) + 2.2 * each + FACTORISATIONS * self._factor_seconds

    def points(self) -> Floats | None:
        return (self._state.roundings() + 1) / 2 if self._state else None
