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
from certlb.runtime.watch import Status
from certlb.solver.engines import fit
from certlb.solver.engines.branching import Branching, resumed_tree
from certlb.solver.engines.lowrank_nodes import LowRankBounder, bounded
from certlb.solver.relaxation.cuts import wait_for_search
from certlb.solver.relaxation.proof import Proof, Value
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.state import Run, TooSlowError
from certlb.solver.sparse import effort
from certlb.solver.sparse.dual import Dual, proof_of
from certlb.solver.sparse.lowrank import LowRank
from certlb.solver.sparse.program import Program
from certlb.solver.sparse.schedule import readings
from certlb.solver.sparse.separation import Scope
from certlb.solver.sparse.stopping import Trail
from certlb.solver.sparse.warm import facts_of
from certlb.solver.tree.boxes import Boxes
from certlb.verifier.factorisation import Elimination, dense_seconds

QUICK_DENSE = 6.0  # seconds; if the dense relaxation needs no more, this one is left out unless there are to be cuts
BRIEF = 0.05  # seconds
ROOT_SHARE = 0.35  # of the time, after which the tree is tried even if the root still gains
FACTOR_SHARE, LONGEST_FACTOR = 0.08, 120.0  # of the time left, and in seconds: the most for one factorisation
WIDE_SHARE, WIDEST = 0.01, 4000  # the same for a dense S that the problem does not call for, and its largest order
FACTORISATIONS = 2.5  # the time of finding a diagonal, or of checking it, in factorisations
STALL, STALL_BEFORE_BRANCHING = 0.002, 0.05  # the least gain in a few readings, as a share of the gap
SETTLING_STEPS = 200  # from a random V to that of an earlier run's multipliers


def plan(run: Run) -> Job | None:
    is_small = len(run.ranges) <= fit.FEW_VARIABLES
    if is_small or isinstance(run.problem, Qap) or run.settings.plain or run.model.degree > 2:
        return None
    if run.form.root.empty or fit.is_unbounded(run) or resumed_tree(run, boxes=False):
        return None
    is_slow = fit.dense_seconds(run) > min(QUICK_DENSE, run.watch.remaining / 2)
    return Sparse(run) if is_slow or run.cuts or run.model.polynomial_rows else None


class Sparse(Job):
    def __init__(self, run: Run) -> None:
        self._run, self.cost = run, 2 * (effort.centring_seconds(run.form) + effort.checking_seconds(run.form))
        self._state: LowRank | None = None
        self._best: Dual | None = None
        self._proven: Dual | None = None  # the last that the verifier has seen
        self._proof: Proof | None = None
        self._phase, self._is_wide, self._is_suited = "low-rank", False, fit.suits_low_rank(run)
        self._factor_seconds = 0.0
        self._check_seconds = 0.0  # of `_best`, as `effort` has it
        self._slowness = 1.0  # the measured time of a check, over that

    def work(self) -> Moves:
        run = self._run
        if self.cost > run.watch.remaining:
            raise TooSlowError(f"the sparse relaxation needs about {self.cost:,.0f} s to set up and verify")
        run.report()
        with run.watch.abandonable(bool(run.best)):
            state = self._set_up()
        scopes, status = list(self._scopes(state.program)), Status.STALLED
        if leaves := resumed_tree(run, boxes=True):
            yield Branching(self, run, Boxes(run.form, LowRankBounder(run.form, scopes[-1], state.rng)), leaves)
            return status
        if self._resume(state):
            scopes = scopes[1:] or scopes
        for scope in scopes:
            self._phase = "cycles" if scope.cuts else "products" if scope.products else "low-rank"
            self._is_wide = scope.wide and scope.cuts
            if self._is_wide:
                wait_for_search(state.program.order, run.pulse)
            self._factor_seconds = max(self._factor_seconds, scope.wide * dense_seconds(state.program.order))
            status = yield from self._converge(state, scope, is_last=scope is scopes[-1])
            if self._is_reached():
                return Status.TOLERANCE
        return status

    def _set_up(self) -> LowRank:
        """InputError if a factor of S would not fit into the memory or the time."""
        run, program = self._run, Program(self._run.form.root)
        allowed = min(FACTOR_SHARE * run.watch.remaining, LONGEST_FACTOR)
        self._factor_seconds = Elimination(program.pattern(), max(allowed, BRIEF)).seconds
        self._check_seconds = effort.checking_seconds(run.form) + FACTORISATIONS * self._factor_seconds
        return LowRank(program, np.random.default_rng(run.settings.seed), self._on_step)

    def _scopes(self, program: Program) -> Iterator[Scope]:
        """From the plain relaxation to the one with every fact that is asked for and can be afforded."""
        run, constrained = self._run, len(program.constraints) > 0
        cuts = run.cuts or (constrained and run.settings.cuts is None)
        has_fields = 4 * len(program.keys[program.keys < program.order]) > program.order
        stands_in = has_fields and (program.entries.dense or not cuts)  # for the dense relaxation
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

    def _converge(self, state: LowRank, scope: Scope, *, is_last: bool) -> Moves:
        """Until the goal is met, or little more can be gained in this scope. On the way, the last spawns the tree."""
        run, trail = self._run, Trail(state.program, is_feasible=not (scope or len(state.facts)))
        is_brief = run.branches
        for dual in readings(state, scope, lambda: run.watch.remaining, lambda: state.program.needed(run.goal)):
            self._keep(state, dual)
            if self._is_reached() or not (scope or is_last):
                break
            run.watch.check()
            trail.add(dual.bound, state.estimate, int(np.count_nonzero(dual.multipliers)))
            if not is_last and trail.is_spent(run.goal):
                break
            tolerance = run.tolerance(state.program.exact(state.estimate))
            status = trail.status(tolerance, run.goal, STALL_BEFORE_BRANCHING if is_brief else STALL)
            if is_brief and is_last and (status or run.watch.elapsed > ROOT_SHARE * run.watch.limit):
                is_brief, proofs, bounder = False, self.proofs(), LowRankBounder(run.form, scope, state.rng)
                yield Branching(
                    self, run, Boxes(run.form, bounder), proofs, bounded(state, *proofs) if proofs else None
                )
            elif status:
                return status
            yield None
        return Status.STALLED

    def _keep(self, state: LowRank, dual: Dual) -> None:
        self._state = state
        if self._best is None or dual.bound > self._best.bound:
            exact = effort.checking_seconds(self._run.form) + effort.facts_seconds(state.facts)
            self._best, self._check_seconds = dual, exact + FACTORISATIONS * self._factor_seconds
        self._run.report()

    def _is_reached(self) -> bool:
        """Whether the goal is met, or there is no solution, by the verifier's word."""
        if self._best is None or self._best.bound <= self._best.program.needed(self._run.goal):
            return False
        return any(proof.bound >= (math.inf if self._run.goal is None else self._run.goal) for proof in self.proofs())

    def _on_step(self) -> None:
        self._run.watch.steps[self._phase] += 1
        self._run.pulse()

    def snapshot(self) -> Snapshot:
        snapshot = Snapshot(self._phase, certified=self._proof.bound if self._proof else -math.inf)
        if not (self._state and self._best):
            return snapshot
        program, bound = self._state.program, self._best.bound
        estimate, cuts = program.exact(max(bound, self._state.estimate)), len(self._state.facts)
        return replace(snapshot, bound=program.exact(bound), estimate=estimate, cuts=cuts)

    def level(self) -> Value:
        """While cliques come in, the bound lags on purpose. With constraints the estimate is no guide."""
        snapshot, goal = self.snapshot(), math.inf if self._run.goal is None else self._run.goal
        return min(snapshot.estimate, goal) if self._is_wide and self._is_suited else snapshot.bound

    def proofs(self) -> Sequence[Proof]:
        if self._best and self._best is not self._proven:
            self._proven = self._best
            with suppress(InputError, ProofError):  # the facts' fill, or their expansion, is over a limit
                proof = proof_of(self._best, (), self._phase)
                self._slowness = proof.seconds / self._check_seconds
                self._proof = proof if self._proof is None or proof.raw > self._proof.raw else self._proof
        return [self._proof] if self._proof else []

    def proving_seconds(self) -> float:
        return self._slowness * self._check_seconds

    def closing_seconds(self) -> float:
        """With room for a reading that has not been taken yet."""
        each = self._slowness * self._check_seconds
        return effort.centring_seconds(self._run.form) + 2.2 * each + FACTORISATIONS * self._factor_seconds

    def points(self) -> Floats | None:
        return (self._state.roundings() + 1) / 2 if self._state else None
