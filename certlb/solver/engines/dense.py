"""The doubly nonnegative relaxation of the standard form, by secant-bracketing, with its cuts and its tree."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from fractions import Fraction

from certlb.certificate.contents import Leaf
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.arrays import Floats, Integers, check_room
from certlb.problem.classes import Qap
from certlb.problem.machine import machine_memory
from certlb.problem.reduction import Reduction, reduce
from certlb.runtime.watch import Status
from certlb.solver.arrays.devices import HOST
from certlb.solver.ascent import schedule
from certlb.solver.ascent.ascent import Ascent
from certlb.solver.ascent.rounds import tighten
from certlb.solver.ascent.steps import begin, reduce_lag
from certlb.solver.ascent.warm import Warm
from certlb.solver.engines import fit
from certlb.solver.engines.ascending import BRIEF_PATIENCE, THREADED_ORDER, WORTHWHILE_CUTS, Ascending
from certlb.solver.engines.branching import Branching, resumed_tree
from certlb.solver.engines.dense_nodes import ROUGH, DenseBounder, bounded
from certlb.solver.relaxation.cuts import wait_for_search
from certlb.solver.relaxation.dense import DenseRelaxation, Scaling
from certlb.solver.relaxation.effort import Effort
from certlb.solver.relaxation.hints import hints, over_variables
from certlb.solver.relaxation.proof import Proof
from certlb.solver.relaxation.sweeps import wait_for_sweeps
from certlb.solver.relaxation.symmetry import reflection_group
from certlb.solver.run.checkpoint import Checkpoint
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.state import Run, TooSlowError
from certlb.solver.tree.fixings import Fixings
from certlb.solver.tree.node import Bounded

NAME = "the doubly nonnegative relaxation"
FEWEST_STEPS = 12  # with which it may beat a floor
ROOT_SHARE = 0.05  # of the gap, to within which it is known before cuts or branching
PATIENCE = 3000  # rounds of cuts; see `tighten`
AMPLE_STEPS = 2000  # in which a row of children, or cuts beside rows, can be expected to gain more than the rough lag

DEFERRAL = 10  # of its cost, where the low-rank relaxation takes the same cuts in a third of the time or less

Root = Ascent[DenseRelaxation]


def plan(run: Run) -> Job | None:
    if run.model.higher or run.model.polynomial_rows or resumed_tree(run, boxes=True):
        return None
    return Dense(run) if run.settings.plain or run.earlier_tree or not fit.lifted_replaces_dense(run) else None


class Dense(Ascending[DenseRelaxation]):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._effort, self.cost = Effort.of(run.model, run.ranges), fit.dense_seconds(run)
        if run.cuts and fit.suits_low_rank(run):
            self.cost *= DEFERRAL

    def climb(self) -> Moves:
        run = self.run
        with run.watch.abandonable(bool(run.best)):
            reduction, group = self._admitted()
            if not (leaves := resumed_tree(run, boxes=False)):
                ascent = self.attach(self._root(reduction, group))
        if leaves:
            yield self._tree(reduction, Scaling.choose(reduction.form), leaves, None, _have_cuts(leaves))
            return Status.STALLED
        run.watch.check()
        branches = run.branches and bool(reduction.form.binary.any())
        if run.cuts or branches:
            yield from self._solve_roughly(ascent, branches)
        if branches:
            yield from self._plant(ascent)
        if run.cuts:
            yield from self._cut(ascent, PATIENCE)
        return (yield from self.converge(ascent))

    def _admitted(self) -> tuple[Reduction, Integers | None]:
        """InputError if it cannot fit, or cannot pay. Each test comes before the work that it may spare."""
        run, effort = self.run, self._effort
        if run.best:
            check_room(effort.order, replace(effort, symmetries=effort.order).matrices, NAME)
        self._check_time(replace(effort, threads=run.most_threads), 0)
        run.report()
        group = None if run.settings.plain else reflection_group(run.problem)
        effort = replace(effort, symmetries=1 if group is None else len(group))
        heaviest = replace(effort, symmetries=1) if run.settings.cuts or run.settings.branch else effort
        self.device = run.device(heaviest.step)
        if effort.order / (effort.symmetries if self.device == HOST else 1) >= THREADED_ORDER:
            self.threads = run.most_threads
        effort = replace(effort, device=self.device, threads=self.threads)
        self._check_time(effort, FEWEST_STEPS)
        run.use_threads(self.threads)
        start = run.watch.elapsed
        reduction = reduce(run.problem, run.steps, replace(heaviest, device=self.device).matrices, NAME)
        reduction.lattice, reduction.form.objective.floats  # noqa: B018  (the verifier will need this time too)
        self._effort = replace(effort, order=reduction.form.order, equations=len(reduction.form.rows), terms=0)
        run.overhead = max(run.overhead, run.watch.elapsed - start)
        return reduction, group

    def _check_time(self, effort: Effort, steps: int) -> None:
        """Without a proof there is no choice but to try."""
        run = self.run
        if run.best and effort.total(steps) > run.watch.remaining:
            limit = math.ceil(run.watch.elapsed + effort.total(FEWEST_STEPS))
            raise TooSlowError(f"{NAME} at order {effort.order:,} needs a time limit of about {limit:,} s or more")

    def _root(self, reduction: Reduction, group: Integers | None) -> Root:
        """From the proof and the checkpoint of an earlier run, if there are any."""
        run, state = self.run, self.run.checkpoint
        if state and len(state.warm.scale) != reduction.form.order:
            state = None
        scaling = state.scaling if state else Scaling.choose(reduction.form)
        if run.settings.plain:
            unscaled = Scaling(1.0, scaling.exponent)
            return Ascent(DenseRelaxation(reduction, unscaled, (), None, run.settings.penalty, self.device), run.watch)
        proof = run.best[0] if len(run.best) == 1 and isinstance(run.best[0].leaf, Leaf) else None
        if group is not None and (_breaks(group, state.warm) if state else proof and proof.leaf.cuts):
            group = None
        relaxation = DenseRelaxation(reduction, scaling, (), group, device=self.device)
        warm = state.warm if state else Warm.of_leaf(relaxation, proof.leaf) if proof else None
        ascent = Ascent(relaxation, run.watch, warm.start(relaxation) if warm else None)
        if proof:
            ascent.adopt(proof)
        return ascent

    def _solve_roughly(self, ascent: Root, branches: bool) -> Generator[Job | None, None, None]:
        """Where cuts or branching might not win back a rough bound's lag in time, it is solved in full."""
        begin(ascent)
        is_short = ascent.steps_left < AMPLE_STEPS * len(ascent.relaxation.space.group) ** 2  # those have no symmetry
        is_hurried = is_short and bool(self.run.model.rows)
        if is_hurried or not (schedule.approach(ascent, self.run.settings.method, math.inf, ROOT_SHARE) or branches):
            yield from self.converge(ascent)
        else:
            reduce_lag(ascent, ROUGH * ascent.size)
        self.run.search()
        self.follow_goal()
        yield None

    def _cut(self, ascent: Root, patience: int) -> Generator[None, None, None]:
        relaxation = ascent.relaxation
        if len(relaxation.space.group) > 1:  # cuts break the symmetry
            if not (self.run.settings.cuts or self._affords_unfolding(ascent)):
                return
            plain = DenseRelaxation(relaxation.reduction, relaxation.scaling, device=self.device)
            ascent.restart(plain, Warm.of(relaxation, ascent.splitting).start(plain))
        for wait in wait_for_search, wait_for_sweeps:
            wait(len(self.run.ranges), self.run.pulse)
        yield from tighten(ascent, patience)

    def _affords_unfolding(self, ascent: Root) -> bool:
        """The time for the steps that close a solve, and the memory, without the symmetry."""
        plain = replace(self._effort, symmetries=1)
        has_room = 8 * plain.matrices * plain.order**2 < (machine_memory() or math.inf)
        return has_room and ascent.steps_left * self._effort.step / plain.step > ascent.tuning.closing_steps / 4

    def _plant(self, ascent: Root) -> Generator[Job | None, None, None]:
        """The tree, with cuts if they close much of the gap. In a QAP a round costs as much as a child."""
        relaxation, base, cuts = ascent.relaxation, ascent.estimate, bool(ascent.relaxation.cut_count)
        if len(relaxation.space.group) > 1 and not self._affords_unfolding(ascent):
            return
        root = bounded(ascent)
        if self.run.cuts and (cuts or not isinstance(self.run.problem, Qap)):
            yield from self._cut(ascent, BRIEF_PATIENCE)
            if cuts := cuts or ascent.estimate - base > WORTHWHILE_CUTS * (ascent.needed - base):
                with ascent.splitting.excursion():
                    reduce_lag(ascent, ROUGH * ascent.size, 2 * ROOT_SHARE)
                root = bounded(ascent)
        yield self._tree(relaxation.reduction, relaxation.scaling, [ascent.certify()], root, cuts)

    def _tree(
        self, reduction: Reduction, scaling: Scaling, leaves: Sequence[Proof], root: Bounded | None, cuts: bool
    ) -> Job:
        raw, form, memory = min(proof.raw for proof in leaves), reduction.form, machine_memory()
        start = float((raw - form.objective.constant) / Fraction(2) ** scaling.exponent)
        bounder = DenseBounder(reduction, scaling, self.run.settings.method, cuts, start, self.device)
        most_jobs = self._effort.solves_in(memory) if memory else math.inf
        return Branching(self, self.run, Fixings(reduction, bounder), leaves, root, most_jobs)

    def proving_seconds(self) -> float:
        return self._effort.proving if self.ascent else 0.0

    def closing_seconds(self) -> float:
        """With room for the step at work and its reading. What has been measured replaces its estimate."""
        if (ascent := self.ascent) is None:
            return 0.0
        effort = self._effort
        slowness = ascent.seconds_to_verify / effort.proving if ascent.seconds_to_verify else 1.0
        return slowness * (effort.proving + effort.verifying + 3 * effort.step)

    def points(self) -> Floats | None:
        if self.ascent is None or not self.ascent.splitting.x.any():
            return None
        relaxation = self.ascent.relaxation
        points = hints(relaxation.form, relaxation.primal(self.ascent.splitting.x), self.run.watch.steps.total())
        return over_variables(relaxation.reduction, points)

    def checkpoint(self, earlier: Checkpoint | None) -> Checkpoint | None:
        if self.ascent is None:
            return earlier
        if self.run.settings.plain:
            return None
        warm = Warm.of(self.ascent.relaxation, self.ascent.splitting)
        return Checkpoint(fingerprint(self.run.original), self.ascent.relaxation.scaling, warm)


def _breaks(group: Integers, warm: Warm) -> bool:
    """Whether the earlier run had given the symmetry up for cuts."""
    return bool(len(warm.cuts) or (warm.scale[group] != warm.scale).any())


def _have_cuts(proofs: Sequence[Proof]) -> bool:
    return any(getattr(proof.leaf, "source", proof.leaf).cuts for proof in proofs)
