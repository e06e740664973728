"""The doubly nonnegative relaxation of the standard form, by secant-bracketing; then cuts and the tree, if asked."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from certlb.certificate.contents import Leaf, ReusingLeaf
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.arrays import Floats, Integers, check_room
from certlb.problem.errors import InputError
from certlb.problem.machine import machine_memory
from certlb.problem.reduction import Reduction, reduce
from certlb.runtime.watch import Status
from certlb.solver.arrays.devices import HOST
from certlb.solver.ascent.ascent import Ascent, Reached
from certlb.solver.ascent.warm import Warm
from certlb.solver.relaxation.dense import DenseRelaxation
from certlb.solver.relaxation.effort import Effort
from certlb.solver.relaxation.hints import hints, over_variables
from certlb.solver.relaxation.proof import Proof
from certlb.solver.relaxation.symmetry import reflection_group
from certlb.solver.run.checkpoint import Checkpoint
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.rung import Rung
from certlb.solver.run.rungs import root
from certlb.solver.run.rungs.ascending import Ascending
from certlb.solver.run.rungs.branching import resumes_tree
from certlb.solver.run.rungs.sparse import outruns_dense
from certlb.solver.run.state import Run, TooSlowError
from certlb.solver.tree.best_first import Tree
from certlb.solver.tree.node import PHASE, Aims, as_node

NAME = "the doubly nonnegative relaxation"
THREADED_ORDER = 900  # from which a second thread pays
FEWEST_STEPS = 12  # with which it may beat a floor
LAG_SHARE = 0.06  # of what a tree has gained, by which its leaves may trail their relaxations
FEW_VARIABLES = 150  # up to which it is worth proving again, in version 1 of the certificate, what is proven
SECONDS_PER_LEAF = 5e-4  # to make, write and check one that has no matrix


def plan(run: Run) -> Rung | None:
    if run.model.higher or run.model.polynomial_rows or resumes_tree(run):
        return None
    if run.reached and (_matrix_proofs(run) or len(run.ranges) > FEW_VARIABLES):
        return None
    if outruns_dense(run):
        return None
    try:
        return _planned(run)
    except InputError as error:
        if not run.best:
            raise
        if not run.reached:
            run.skip(error)
        return None


def _planned(run: Run) -> Rung:
    """InputError if it cannot fit, or cannot pay. Each test comes before the work that it may spare."""
    effort = Effort.of(run.model, run.ranges)
    if run.best:
        check_room(effort.order, replace(effort, symmetries=effort.order).matrices, NAME)
    _check_time(run, replace(effort, threads=run.most_threads), 0)
    run.report(Snapshot("set-up"))
    group = None if run.settings.plain else reflection_group(run.problem)
    effort = replace(effort, symmetries=1 if group is None else len(group))
    heaviest = replace(effort, symmetries=1) if run.settings.cuts or run.settings.branch else effort
    device = run.device(heaviest.step)
    is_wide = effort.order / (effort.symmetries if device == HOST else 1) >= THREADED_ORDER
    effort = replace(effort, device=device, threads=run.most_threads if is_wide else 1)
    _check_time(run, effort, FEWEST_STEPS)
    run.use_threads(effort.threads)
    start = run.watch.elapsed
    reduction = reduce(run.problem, run.steps, replace(heaviest, device=device).matrices, NAME)
    reduction.lattice, reduction.form.objective.floats  # noqa: B018  (the verifier will need this time too)
    effort = replace(effort, order=reduction.form.order, equations=len(reduction.form.rows), terms=0)
    return Dense(run, reduction, group, effort, run.watch.elapsed - start)


def _check_time(run: Run, effort: Effort, steps: int) -> None:
    """Without a proof there is no choice but to try."""
    if run.best and effort.total(steps) > run.watch.remaining:
        limit = run.watch.elapsed + effort.total(FEWEST_STEPS)
        raise TooSlowError(
            f"{NAME} at order {effort.order:,} needs a time limit of about {math.ceil(limit):,} s or more"
        )


def _matrix_proofs(run: Run) -> list[Proof]:
    """The run's best, if they are on the standard form."""
    return [proof for proof in run.best if isinstance(proof.leaf, Leaf | ReusingLeaf)]


class Dense(Ascending[DenseRelaxation]):
    def __init__(self, run: Run, reduction: Reduction, group: Integers | None, effort: Effort, reducing: float) -> None:
        """`reducing` is the time that the reduction took."""
        super().__init__(run)
        self._reduction, self._group, self._effort = reduction, group, effort
        self._tree: Tree | None = None
        run.overhead = max(run.overhead, reducing)
        self.device, self.threads, memory = effort.device, effort.threads, machine_memory()
        self._jobs = run.jobs if run.settings.jobs or not memory else min(run.jobs, effort.solves_in(memory))
        if self.device != HOST and not run.settings.jobs:
            self._jobs = 1

    def climb(self) -> Status:
        run, proofs = self.run, _matrix_proofs(self.run)
        self.on_progress()
        with run.watch.abandonable(bool(run.best)):
            ascent = root.root_ascent(
                self._reduction, self._group, proofs, run.checkpoint, run.settings, run.watch, self.device
            )
        self.attach(ascent)
        if len(proofs) > 1:
            self._tree = Tree(self._reduction, run.watch, proofs)
        with suppress(Reached):
            run.watch.check()
            if self._tree:
                cuts = root.have_cuts(proofs)
            elif run.settings.branch and self._reduction.form.binary.any():
                cuts = self._plant(ascent)
            else:
                return self._solve_root(ascent)
            if self._jobs > 1:
                run.use_threads(1)
            return self._branch(ascent, cuts=cuts)
        return Status.TOLERANCE

    def _solve_root(self, ascent: Ascent[DenseRelaxation]) -> Status:
        settings = self.run.settings
        if settings.cuts or settings.branch:
            self._solve_roughly(ascent)
            root.add_cuts(ascent, root.PATIENCE_BEFORE_BRANCHING if settings.branch else root.PATIENCE)
        return self.converge(ascent)

    def _solve_roughly(self, ascent: Ascent[DenseRelaxation]) -> None:
        root.solve_roughly(ascent, self.run.settings)
        self.run.search()
        self.follow_goal()

    def _plant(self, ascent: Ascent[DenseRelaxation]) -> bool:
        """Make the root a tree's. True if the tree is to use cuts."""
        self._solve_roughly(ascent)
        cuts = root.try_cuts(ascent)
        self._tree = Tree(self._reduction, self.run.watch, as_node(ascent))
        self.run.save()
        return cuts

    def _branch(self, ascent: Ascent[DenseRelaxation], *, cuts: bool) -> Status:
        run, relaxation, tree = self.run, ascent.relaxation, self._tree
        assert tree

        def weakest() -> float:
            raw = tree.weakest().raw
            return relaxation.scaled(raw) if isinstance(raw, Fraction) else 0.0

        def aims() -> Aims:
            """A tree that has gained little needs tight leaves to show any gain at all."""
            lag = max(root.ROUGH * abs(start), LAG_SHARE * (weakest() - start))
            return Aims(relaxation.scaling, run.goal, run.settings.method, cuts, lag, self.device)

        start = weakest()
        tree.grow(aims, self._jobs, run.settings.scheduler, self.on_progress)
        return Status.TOLERANCE if run.goal is not None and tree.weakest().bound >= run.goal else Status.STALLED

    def snapshot(self) -> Snapshot:
        if not (tree := self._tree):
            return super().snapshot()
        weakest, phase = tree.weakest(), "waiting" if tree.waiting else PHASE
        return Snapshot(phase, weakest.raw, certified=weakest.bound, nodes=2 * tree.leaves - 1)

    def proofs(self) -> Sequence[Proof]:
        return self._tree.proofs() if self._tree else super().proofs()

    def closing_seconds(self) -> float:
        """With room for the step at work and its reading. What has been measured replaces its estimate."""
        ascent, effort = self.ascent, self._effort
        slowness = ascent.seconds_to_verify / effort.proving if ascent and ascent.seconds_to_verify else 1.0
        if tree := self._tree:
            last_node = slowness * (effort.proving + 3 * replace(effort, symmetries=1).step)
            return last_node + tree.seconds / self.run.jobs + SECONDS_PER_LEAF * tree.leaves
        return slowness * (effort.proving + effort.verifying + 3 * effort.step)

    def proving_seconds(self) -> float:
        return 0.0 if self._tree else self._effort.proving

    def points(self) -> Floats | None:
        ascent, points = self.ascent, None
        if self._tree:
            points = self._tree.points
        elif ascent and ascent.splitting.x.any():
            x = ascent.relaxation.primal(ascent.splitting.x)
            points = hints(self._reduction.form, x, self.run.watch.steps.total())
        return None if points is None else over_variables(self._reduction, points)

    def checkpoint(self, earlier: Checkpoint | None) -> Checkpoint | None:
        """A tree needs none: its certificate is all that `--resume` starts from."""
        if self.ascent is None:
            return earlier
        if self.run.settings.plain or self._tree:
            return None
        warm = Warm.of(self.ascent.relaxation, self.ascent.splitting)
        return Checkpoint(fingerprint(self.run.original), self.ascent.relaxation.scaling, warm)
