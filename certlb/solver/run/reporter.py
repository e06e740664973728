"""Turning the solver's state into `Progress` for the caller, and keeping a history of bounded length."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from certlb.runtime.watch import Watch
from certlb.solver.relaxation.proof import Proof, Value
from certlb.solver.run.result import Progress

PAUSE = 0.2  # seconds between calls of the callback, unless the phase is new or g has been evaluated


@dataclass(frozen=True)
class Snapshot:
    """A moment of one job, in values of the objective to minimise. `Progress` describes the fields."""

    phase: str
    bound: Value = -math.inf
    estimate: Value = math.inf
    certified: Value = -math.inf
    point: tuple[Fraction, Fraction] | None = None
    cuts: int = 0
    nodes: int = 1


class Reporter:
    def __init__(self, sign: int, watch: Watch, callback: Callable[[Progress], None] | None) -> None:
        self._sign, self._watch, self._callback = sign, watch, callback
        self.history: list[Progress] = []
        self.estimate: Fraction | None = None  # the last that a job gave, in the problem's own sense
        self._called = -math.inf
        self._last = Snapshot("search")
        self._phase, self._nodes = "", 1
        self._bound: Value = -math.inf
        self._certified: Value = -math.inf
        self._best: Fraction | None = None

    def report(self, snapshot: Snapshot, proof: Proof | None, best: Fraction | None) -> None:
        """With the weakest leaf of the best proof so far, and the best solution's value, if those are news."""
        now, is_news = self._watch.elapsed, snapshot.point is not None or snapshot.phase != self._phase
        self._phase, self._nodes = snapshot.phase, max(self._nodes, snapshot.nodes)
        self._bound = max(self._bound, snapshot.bound, proof.raw if proof else -math.inf)
        self._certified = max(self._certified, snapshot.certified, proof.bound if proof else -math.inf)
        self._last = snapshot
        self._best = self._best if best is None else best
        if (estimate := self._own(snapshot.estimate)) is not None:
            self.estimate = estimate
        progress = Progress(
            seconds=now,
            phase=snapshot.phase,
            steps=self._watch.steps.total(),
            bound=self._own(self._bound),
            estimate=estimate,
            certified=self._own(self._certified),
            best_value=self._own(self._best),
            point=snapshot.point and (self._sign * snapshot.point[0], snapshot.point[1]),
            cuts=snapshot.cuts,
            nodes=self._nodes,
        )
        if is_news or now > 1.005 * self.history[-1].seconds:
            self.history.append(progress)
        if self._callback and (is_news or now > self._called + PAUSE):
            self._called = now
            try:
                self._callback(progress)
            except StopIteration:
                self._watch.interrupted = True

    def repeat(self, best: Fraction | None) -> None:
        """The last snapshot again, while the search holds up the job."""
        self.report(replace(self._last, point=None), None, best)

    def _own(self, value: Value | None) -> Fraction | None:
        return self._sign * value if isinstance(value, Fraction) else None
