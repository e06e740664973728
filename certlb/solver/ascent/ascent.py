"""Raising the bound of one relaxation: the two kinds of step, and the best proof that they have found."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Generic, TypeVar

from certlb.problem.arrays import Floats
from certlb.runtime.watch import Watch
from certlb.solver.ascent.splitting import Splitting
from certlb.solver.ascent.tuning import Tuning
from certlb.solver.method.apg import Iterate
from certlb.solver.method.bracketing import Bracket, Rules, brackets
from certlb.solver.relaxation.base import Dual, Relaxation
from certlb.solver.relaxation.proof import Proof

SMALLEST_SIZE = 1e-3  # beside ‖Q‖ = 1: rounding errors do not shrink with a bound that is nearer to 0
RESOLUTION = 1e-13  # of the size, below which double precision tells no two bounds apart

R = TypeVar("R", bound=Relaxation)


class Reached(Exception):
    """The proof reaches its goal, or shows that there is no solution."""


class Ascent(Generic[R]):
    """Floats are values of the conic problem's objective; the goal and the proofs are exact."""

    def __init__(
        self,
        relaxation: R,
        watch: Watch,
        splitting: Splitting | None = None,
        *,
        coarse: bool = False,
        phase: str = "splitting",
        tuning: Tuning | None = None,
    ) -> None:
        """With `coarse`, as in a tree, a small leaf matters more than the last digits of its bound."""
        self.relaxation, self.watch, self.tuning = relaxation, watch, tuning or Tuning()
        self.splitting = splitting or Splitting(relaxation)
        self.coarse, self.phase = coarse, phase
        self.goal: Fraction | None = None
        self.incumbent: Fraction | None = None  # the value of the best solution
        self.rival: Fraction | None = None  # the best bound of other relaxations
        self.proof: Proof | None = None
        self.bound = -math.inf  # of the best dual so far, proven or not
        self.estimate = math.inf  # of y*
        self.lag = math.inf  # of the last reading's bound behind the estimate
        self.last_bracket: Bracket | None = None
        self.seconds_to_verify = 0.0  # from a dual to its proof
        self.seconds_per_step = 1e-9  # of the splitting, with its share of a reading
        self._on_progress: Callable[[], None] = lambda: None
        self._unproven: tuple[Dual, str] | None = None  # with the phase that found it
        self._shortfall = 0.0  # by how much the verifier has been seen to fall short of the solver

    def aim(self, goal: Fraction | None, incumbent: Fraction | None = None, rival: Fraction | None = None) -> None:
        self.goal, self.incumbent, self.rival = goal, incumbent, rival

    def report_to(self, on_progress: Callable[[], None]) -> None:
        """It is called after every step."""
        self._on_progress = on_progress

    def restart(self, relaxation: R, splitting: Splitting) -> None:
        """Carry on in another form of the relaxation, with the same values. The best proof is kept."""
        self.relaxation, self.splitting = relaxation, splitting
        self.split(1)

    @contextmanager
    def in_phase(self, phase: str) -> Iterator[None]:
        before, self.phase = self.phase, phase
        try:
            yield
        finally:
            self.phase = before

    @property
    def size(self) -> float:
        """What the errors of the arithmetic are relative to."""
        return max(abs(self.bound), SMALLEST_SIZE) if math.isfinite(self.bound) else 1.0

    def accuracy(self, tolerance: float) -> float:
        """A relative tolerance in absolute terms. It holds for the objective's value, with its constant too."""
        return tolerance * min(self.size, abs(self.bound - self.relaxation.scaled(Fraction(0))))

    @property
    def needed(self) -> float:
        """The cut-off: the bound above which the goal is met once it is rounded up, or else there is no solution."""
        return self.relaxation.needed(self.goal)

    @property
    def gap(self) -> float:
        """By how much the estimate falls short of the cut-off. One that is far away counts as less far."""
        return min(self.needed - self.estimate, self.tuning.farthest_gap * self.size)

    @property
    def steps_left(self) -> float:
        """Of the splitting, before the time limit."""
        return self.watch.remaining / self.seconds_per_step

    @property
    def upper_value(self) -> float:
        """A value at or above y*, unless there is no solution."""
        return 2 * self.relaxation.ceiling if self.incumbent is None else self.relaxation.scaled(self.incumbent)

    @property
    def reached(self) -> bool:
        return self.proof is not None and self.proof.bound >= (math.inf if self.goal is None else self.goal)

    def split(self, steps: int, decay: float = 1.0, *, accelerated: bool = False, blind: bool = False) -> None:
        """So many steps of the splitting, each of which multiplies β by `decay`, and unless `blind` a reading."""
        start = self.watch.elapsed
        for taken in range(1, steps + 1):
            self.splitting.step(decay, accelerated=accelerated)
            self.watch.steps[self.phase] += 1
            if taken == steps or self.watch.is_over:
                break
            self._on_progress()
        if blind and not self.watch.is_over:
            self.estimate = self.splitting.estimate()
            return
        tuning, rho = self.tuning, self.relaxation.conic.rho
        is_rough = self.lag > tuning.rough_lag * rho and self.needed - self.bound > tuning.rough_distance * rho
        dual, self.estimate = self.splitting.read(roughly=is_rough)
        self.lag = abs(self.estimate - dual.bound)
        self.seconds_per_step = (self.watch.elapsed - start) / taken + 1e-9
        self.offer(dual)

    def bracket(self, rules: Rules, y: float, y2: Floats, most_steps: float = math.inf) -> Bracket:
        """Search for y* from `y` and `y2`, until the bracket closes or the steps have run out."""
        steps, conic = self.watch.steps, self.relaxation.conic
        end = steps[rules.method] + most_steps
        with self.in_phase(rules.method), self.splitting.paused():
            for state in brackets(conic, rules, y, y2, self.bound, self._count_apg_step, self._read_apg_step):
                self.last_bracket, self.estimate = state, state.ub
                self._on_progress()
                if steps[rules.method] >= end:
                    break
        return state

    def _count_apg_step(self, point: Iterate) -> None:
        self.watch.steps[self.phase] += 1
        self._on_progress()
        self.watch.check()

    def _read_apg_step(self, point: Iterate) -> float:
        dual = self.relaxation.read(point.y, point.y2)
        self.offer(dual)
        return dual.bound

    def offer(self, dual: Dual) -> None:
        """Keep the dual if it is the best so far; Reached once the verifier agrees that it meets the goal."""
        if dual.bound > self.bound:
            self.bound, self._unproven = dual.bound, (dual, self.phase)
        self._on_progress()
        if self._unproven is not None and self.bound > self.needed + self._shortfall:
            claimed = self.bound
            self.certify()
            if not self.reached and not self.splitting.use_double():
                self._shortfall = 1.5 * max(claimed - self.bound, self._shortfall, RESOLUTION * self.size)
        if self.reached:
            raise Reached
        self.watch.check()

    def certify(self, tolerance: float = math.inf) -> Proof:
        """Pass the best dual through the verifier, and return the best proof. Rounding loses at most `tolerance`."""
        unproven, self._unproven = self._unproven, None
        if self.proof is None and unproven is None:
            unproven = self.relaxation.first_dual(), self.phase
        if unproven is not None:
            dual, source = unproven
            self.splitting.rest()  # which makes room for the verifier's matrices
            for loss in self._losses(dual.bound, tolerance):
                start = self.watch.elapsed
                self.adopt(self.relaxation.prove(dual, loss, source))
                self.seconds_to_verify = self.watch.elapsed - start
                if self.reached:
                    break
        assert self.proof is not None
        return self.proof

    def adopt(self, proof: Proof) -> None:
        """Keep the proof if it is the best so far."""
        if self.proof is None or proof.raw > self.proof.raw:
            self.proof = proof
        if isinstance(self.proof.raw, Fraction):
            proven = self.relaxation.scaled(self.proof.raw)
            if self._unproven is None or self.bound < proven:
                self.bound, self._unproven = proven, None

    def _losses(self, bound: float, tolerance: float) -> list[float]:
        """What rounding may cost at worst. A leaf that closes its node tries coarser ones, which mostly cost less."""
        finest, surplus = self.accuracy(min(self.tuning.finest_loss, tolerance)), bound - self.needed
        if surplus > 0:
            return [k * surplus for k in self.tuning.closing_losses] if self.coarse else [min(finest, surplus / 2)]
        return [max(finest, self.tuning.coarse_loss * min(-surplus, abs(bound))) if self.coarse else finest]
