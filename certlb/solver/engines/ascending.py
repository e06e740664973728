"""What the engines have in common that solve a conic relaxation by the warm start and a bracketing method."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Generic

from certlb.runtime.watch import Status
from certlb.solver.ascent import schedule
from certlb.solver.ascent.ascent import Ascent, R, Reached
from certlb.solver.method.bracketing import Bracket
from certlb.solver.relaxation.proof import Proof, Value
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.state import Run

THREADED_ORDER = 900  # from which a second thread pays
BRIEF_PATIENCE = 30  # rounds of cuts before a tree; see `tighten`
WORTHWHILE_CUTS = 0.25  # the share of the root's gap that cuts must close to be used in the tree
NODE_PATIENCE = 5  # rounds of cuts, which cost about as much as a split


class Ascending(Job, Generic[R]):
    def __init__(self, run: Run) -> None:
        self.run = run
        self.ascent: Ascent[R] | None = None
        self._news: object = None  # at the last report
        self._bracket: Bracket | None = None  # the last that was reported

    def work(self) -> Moves:
        try:
            return (yield from self.climb())
        except Reached:
            return Status.TOLERANCE
        finally:
            if self.ascent:  # a cycle would keep the matrices until the next collection
                self.ascent.report_to(lambda: None)

    @abstractmethod
    def climb(self) -> Moves:
        """`work`, which Reached may end."""

    def attach(self, ascent: Ascent[R]) -> Ascent[R]:
        """Make this the ascent that reports to the run, follows its goal and gives the job's proof."""
        self.ascent = ascent
        ascent.report_to(self.on_progress)
        self.follow_goal()
        return ascent

    def converge(self, ascent: Ascent[R]) -> Moves:
        """Solve the relaxation as the settings say."""
        settings = self.run.settings
        if settings.plain:
            return schedule.as_printed(ascent, settings.method, settings.tolerance)
        return (yield from schedule.converge(ascent, settings.method, settings.tolerance))

    def follow_goal(self) -> None:
        """Another job's bound is a rival, but not the one that this job has resumed."""
        run = self.run
        if self.ascent:
            rival = run.best[0].bound if len(run.best) == 1 and run.best[0].source != "resumed" else None
            is_own = self.ascent.proof is not None and run.best[:1] == [self.ascent.proof]
            self.ascent.aim(
                run.goal, run.incumbent.value, rival if isinstance(rival, Fraction) and not is_own else None
            )

    def on_progress(self) -> None:
        """A new phase, bound or bracket is reported at once."""
        assert self.ascent
        if (news := (self.ascent.phase, self.ascent.bound, self.ascent.last_bracket)) != self._news:
            self._news = news
            self.run.report(self._with_point(self.snapshot()))
        self.run.report_if_due()
        self.follow_goal()

    def _with_point(self, snapshot: Snapshot) -> Snapshot:
        assert self.ascent
        relaxation, bracket = self.ascent.relaxation, self.ascent.last_bracket
        if bracket is None or bracket is self._bracket:
            return snapshot
        self._bracket, g = bracket, Fraction(bracket.g) * Fraction(2) ** relaxation.exponent
        return replace(snapshot, point=(relaxation.exact(bracket.y), g))

    def snapshot(self) -> Snapshot:
        if (ascent := self.ascent) is None:
            return Snapshot("set-up")
        relaxation = ascent.relaxation

        def exact(value: float) -> Value:
            return relaxation.exact(value) if math.isfinite(value) else value

        estimate = exact(max(ascent.estimate, ascent.bound))
        certified = ascent.proof.bound if ascent.proof else -math.inf
        return Snapshot(ascent.phase, exact(ascent.bound), estimate, certified, None, relaxation.cut_count)

    def level(self) -> Value:
        """The bound lags behind the estimate on purpose."""
        snapshot = self.snapshot()
        return min(snapshot.estimate, math.inf if self.run.goal is None else self.run.goal)

    def proofs(self) -> Sequence[Proof]:
        return [self.ascent.certify()] if self.ascent else []
