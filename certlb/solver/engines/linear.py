"""The linear relaxation: lemmas that supply missing ends for every engine, and its own root and tree."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from certlb.certificate.contents import LinearLeaf
from certlb.problem.arrays import Floats
from certlb.problem.model import Model, Monomial
from certlb.runtime.watch import Status
from certlb.solver.engines import fit
from certlb.solver.engines.branching import Branching
from certlb.solver.linear import counting
from certlb.solver.linear.book import real
from certlb.solver.linear.forks import Forks, completed, exact, proof_of
from certlb.solver.linear.relaxation import LONGEST
from certlb.solver.linear.root import WORTHWHILE, Root
from certlb.solver.linear.subtree import Subtree, Tip
from certlb.solver.relaxation.proof import Proof
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.state import Run
from certlb.solver.tree.splits import SIDES
from certlb.verifier.effort import model_bits

PHASE = "linear"
SECONDS_PER_TERM, SECONDS_PER_FACTOR = 3e-5, 1e-4  # in setting it up
SET_UP_SHARE, LONGEST_SET_UP = 0.25, 10.0  # of the time that is left; in seconds
MOST_BITS = 300  # of the model's numbers
ENDS_SHARE, ROOT_SHARE = 0.03, 0.08  # of the time limit: for cuts, and for ends, in one turn; for all that gain little
LEMMAS_SHARE = 0.2  # of the time that finding the lemmas took, about that of verifying them
RETURN_GAP = 0.8  # of the gap at the root when it was last worked on
UNLIMITED = 20.0  # seconds that stand for no limit there
MOST_TURNS, SUPPLY_SHARE = 8, 0.06  # the latter of the time limit


def _monomials(model: Model) -> set[Monomial]:
    """Those of degree 2 and more."""
    in_rows = {monomial for row in model.polynomial_rows for monomial in row.terms if len(monomial) > 1}
    return {*model.quadratic, *model.higher, *model.pairs, *in_rows}


def _cost(run: Run) -> float:
    """The seconds of its set-up, which cannot be interrupted; infinite if it does not apply."""
    model = run.model
    if not isinstance(run.original, Model) or run.settings.plain:
        return math.inf
    parts = model.variables, model.quadratic, model.higher, model.pairs, *(row.terms for row in model.constraints)
    seconds = SECONDS_PER_TERM * sum(map(len, parts))
    if seconds > _longest_set_up(run) or model_bits(model) > MOST_BITS:
        return math.inf
    return seconds + SECONDS_PER_FACTOR * sum(len(monomial) ** 2 / 2 for monomial in _monomials(model))


def _longest_set_up(run: Run) -> float:
    return min(max(SET_UP_SHARE * run.watch.remaining, LONGEST), LONGEST_SET_UP)


def _root(run: Run) -> Root:
    run.linear = run.linear or Root(run.form)
    return run.linear


def count(run: Run) -> None:
    """Before all engines: give them the cardinality rows that the best solution meets with equality."""
    if run.best or not run.cuts or run.solution is None or not (run.model.quadratic and run.model.rows):
        return
    if _cost(run) <= _longest_set_up(run) and (tight := counting.tight_rows(run.model, run.solution)):
        counting.prove(_root(run).book, tight)
        run.narrow(always=True)


def supply(run: Run) -> Job | None:
    """The job that comes before all engines, if a variable lacks an end."""
    if run.best or not fit.is_unbounded(run):
        return None
    return Supply(run, cost) if (cost := _cost(run)) <= _longest_set_up(run) else None


def plan(run: Run) -> Job | None:
    model, tree = run.model, run.earlier_tree
    if not isinstance(run.original, Model) or (tree and not isinstance(tree[0].leaf, LinearLeaf)):
        return None
    is_linear = not (model.quadratic or model.higher or model.polynomial_rows or model.pairs)
    is_wanted = run.cuts or run.branches or run.linear or is_linear or run.value is None
    if not is_wanted or (not model.constraints and fit.is_binary(run)):
        return None
    cost = 0.0 if run.linear and run.linear.seconds else _cost(run)
    return Linear(run, cost) if cost <= _longest_set_up(run) else None


def blame(run: Run) -> str | None:
    """Words on the missing end toward which the relaxation or the search went furthest, if one is missing."""
    ends = [(j, side) for j, interval in enumerate(run.ranges) for side in (1, 0) if interval[side] is None]
    if not ends:
        return None
    points = [x for x in (run.linear.point if run.linear else None, run.solution) if x is not None]
    j, side = max(ends, key=lambda end: max(((2 * end[1] - 1) * real(x[end[0]]) for x in points), default=0))
    lack = f"variable {run.model.label(j)} has no {SIDES[side]} bound"
    if run.watch.is_over or run.short_of_time:
        return f"no finite bound was proven in the time: {lack}; give it one, or more time"
    return f"no finite bound could be proven: {lack}, declared or derivable, and the problem may be unbounded"


class Linear(Job):
    is_jumpy = True

    def __init__(self, run: Run, cost: float) -> None:
        self._run, self.cost = run, cost
        self._limit = run.watch.limit if run.watch.limit < math.inf else UNLIMITED

    def work(self) -> Moves:
        run, root = self._run, _root(self._run)
        for _ in range(0 if run.earlier_tree else MOST_TURNS):
            root.propagate(run)
            volume, level, value = root.volume(), root.level.end / root.ledger.grid, run.value
            for _ in self.turn():
                run.pulse()
                yield None
            if root.is_closed(run):
                return Status.TOLERANCE
            has_gained = root.level.end / root.ledger.grid - level > WORTHWHILE * (real(run.goal) - level)
            has_time = not run.branches or root.seconds < ROOT_SHARE * self._limit
            if not (has_gained or (has_time and (volume - root.volume() > WORTHWHILE or run.value != value))):
                break
        if run.branches:
            yield Diving(self, run, Forks(root, run.jobs))
        return Status.STALLED

    def turn(self, *, only_missing: bool = False) -> Iterator[None]:
        watch, root = self._run.watch, _root(self._run)
        if root.is_closed(self._run):
            return
        start = watch.elapsed
        for _ in root.turn(self._run, ENDS_SHARE * self._limit, only_missing=only_missing):
            root.seconds += watch.elapsed - start
            yield
            start = watch.elapsed

    def snapshot(self) -> Snapshot:
        root = self._run.linear
        return Snapshot(PHASE, exact(root.level.end, root.ledger) if root else -math.inf)

    def proofs(self) -> Sequence[Proof]:
        if (root := self._run.linear) is None or root.level.end == -math.inf:
            return []
        tree = Subtree({"": Tip(root.level)})
        return [completed(proof_of(root.ledger, (), tree, PHASE), tree)]

    def closing_seconds(self) -> float:
        return LEMMAS_SHARE * self._run.linear.seconds if self._run.linear else 0.0

    def points(self) -> Floats | None:
        if self._run.linear is None or (x := self._run.linear.point) is None:
            return None
        lower, upper = np.array(self._run.ranges, dtype=float).T  # a missing end is NaN
        start, width = np.nan_to_num(np.where(np.isnan(lower), upper, lower)), upper - lower
        return np.array([(x - start) / np.where(width > 0, width, 1)])


class Supply(Linear):
    """It ends by narrowing the run's problem. It raises no Stop, since the floors are still to come."""

    def work(self) -> Moves:
        run, root, missing = self._run, _root(self._run), math.inf
        root.propagate(run)
        for turn in range(MOST_TURNS):
            if root.is_closed(run) or not root.missing() or (turn > 1 and len(root.missing()) == missing):
                break
            missing = len(root.missing())
            for _ in self.turn(only_missing=True):
                run.report_if_due()
                yield None
                if is_late := root.seconds > max(SUPPLY_SHARE * self._limit, LONGEST) or run.watch.interrupted:
                    break
            if is_late:
                break
        run.narrow()
        return Status.TOLERANCE if root.is_closed(run) else Status.STALLED


class Diving(Branching):
    """The tree, which goes back to its root whenever a new solution has taken much off the gap there."""

    def __init__(self, parent: Linear, run: Run, forks: Forks) -> None:
        super().__init__(parent, run, forks, run.earlier_tree)
        self._parent, self._forks = parent, forks

    def work(self) -> Moves:
        run, root, value = self._run, _root(self._run), real(self._run.value)
        for _ in super().work():
            yield None
            level = root.level.end / root.ledger.grid
            if real(run.value) < value and not real(run.value) - level > RETURN_GAP * (value - level):
                value = real(run.value)
                root.propagate(run)
                for _ in self._parent.turn():
                    run.pulse()
                    yield None
                self._forks.diver.follow(root)
        return Status.STALLED

    def closing_seconds(self) -> float:
        return super().closing_seconds() + self._parent.closing_seconds() / 2
