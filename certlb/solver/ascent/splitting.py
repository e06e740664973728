"""The warm start: relaxed Peaceman-Rachford splitting between K1 and K2, which has a Y2 in K2* at every step."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, double, inner, is_host, is_single, like, namespace, norm, single
from certlb.solver.ascent.anderson import Anderson
from certlb.solver.ascent.averaging import Averaging
from certlb.solver.method.conic import ConicProblem
from certlb.solver.relaxation.base import Dual, Relaxation

RELAXATION = 1.93  # twice the γ of Peaceman-Rachford, which converges for γ < 1 and the faster the nearer
RELAXATION_WITH_CUTS = 1.8  # less, since the projection onto K2 is then inexact
MOST_ACCELERATED = 500_000  # entries of an iterate; above that Anderson's copies cost more than they gain
FIRST_PENALTY = 0.5  # times ‖Q‖/ρ
LEAST_FIRST_PENALTY = 0.1  # times ‖Q‖/‖X‖; with less, a QAP's X collapses to 0 and takes dozens of steps to recover
LEAST_BALANCED = 0.05  # times ‖Q‖/ρ: the balanced penalty where Y2 is all but 0


class Splitting:
    """The iterate is V = X − Y1/β, from which the projection onto K1 recovers both X and Y1."""

    def __init__(self, relaxation: Relaxation, v: Floats | None = None, beta: float = 0.0) -> None:
        """From V and the β that goes with it, or else from nothing."""
        self.relaxation = relaxation
        self.v, self.beta = _first_iterate(relaxation.conic) if v is None else (v, beta)
        self.x: Floats = namespace(self.v).zeros_like(self.v)  # the projection of V, once a step has been taken
        self.steps = 0
        self._anderson: Anderson | None = None
        self._averaging: Averaging | None = None
        self._q: Floats | None = None  # Q/β
        self._move: Floats | None = None  # the second half of the last step, which waits in case V is rescaled
        self._multiplier = self.x  # (yH + Y2)/β, from the last projection onto K2

    def step(self, decay: float = 1.0, *, accelerated: bool = False) -> None:
        """One projection onto each cone. Between the two, β is multiplied by `decay`."""
        self._take_move(accelerated, averaged=decay == 1 and not accelerated)
        self.steps += 1
        xp, k1 = namespace(self.v), self.relaxation.conic.k1
        # A tangent's errors would undo a decay, or acceleration in double precision. A device's filter follows a decay.
        if (decay != 1 and is_host(self.v)) or (self._anderson and not is_single(self.v)):
            x = self.x = k1.project(self.v)
        else:
            x = self.x = k1.follow(self.v, roughly=is_single(self.v) and not self.relaxation.cut_count)
        if decay != 1:
            self.set_penalty(decay * self.beta)
        if self._q is None:
            self._q = xp.multiply(self.relaxation.conic.q, 1 / self.beta, out=xp.empty_like(x))
        reflected = xp.subtract(x, self.v, out=self._move)
        reflected += x
        reflected -= self._q
        self._move = self.relaxation.project_slice(reflected)
        self._multiplier = xp.subtract(self._move, reflected, out=reflected)
        self._move -= x

    def _take_move(self, accelerated: bool, averaged: bool) -> None:
        """Anderson acceleration and averaging each need an unbroken run of moves at one β."""
        anderson, averaging, self._anderson, self._averaging = self._anderson, self._averaging, None, None
        if self._move is None:
            return
        self._move *= RELAXATION_WITH_CUTS if self.relaxation.cut_count else RELAXATION
        if accelerated and math.prod(self.v.shape) <= MOST_ACCELERATED:
            self._anderson = anderson or Anderson(self.v)
            self.v = self._anderson.next(self.v, self._move)
        elif averaged and not self.relaxation.cut_count:  # whose multipliers would be left behind
            self._averaging = averaging if averaging and not averaging.is_over else Averaging(self._move)
            self._averaging.step(self.v, self._move)
        else:
            self.v += self._move

    def multipliers(self) -> tuple[float, Floats]:
        """The last step's y and Y2."""
        y2 = self._multiplier * self.beta
        self.relaxation.symmetrise(y2)
        return self.relaxation.take_y(y2, self.beta), y2

    def estimate(self) -> float:
        assert self._move is not None
        return self.multipliers()[0] - self.beta * inner(self._move, self.x)

    def read(self, *, roughly: bool = False) -> tuple[Dual, float]:
        """The last step's dual, and the Lagrangian's value, which estimates y* more closely than either side does.

        That is y + ⟨Q − yH − Y1 − Y2, X⟩, and the residual in it is −β times the move. Leaving Y1 in, though it is
        orthogonal to X, would magnify the errors of X.
        """
        assert self._move is not None
        self.relaxation.symmetrise(self.v)
        y, y2 = self.multipliers()
        estimate = y - self.beta * inner(self._move, self.x)
        return self.relaxation.read(y, y2, self.beta, self.v, roughly=roughly), estimate

    def balance(self, share: float) -> None:
        """Set β to this share of ‖Y2‖/‖X‖, at which neither side is favoured."""
        balanced = norm(self.multipliers()[1]) / max(norm(self.x), 1)
        share *= self.relaxation.penalty_share
        self.set_penalty(share * max(balanced, LEAST_BALANCED / self.relaxation.conic.rho))

    def set_penalty(self, beta: float) -> None:
        """Change β, keeping X and Y1."""
        beta = min(max(beta, 1e-8 / self.relaxation.conic.rho), 1e6)
        factor, self.beta = self.beta / beta, beta
        self.v -= self.x
        self.v *= factor
        self.v += self.x
        self._multiplier *= factor
        self.relaxation.scale_multipliers(factor)
        self._q = self._move = None

    def equilibrate(self) -> None:
        """Change the scale of the columns if that is worthwhile, keeping X and Y1."""
        if rescaled := self.relaxation.equilibrate(self.x, self.y1):
            x = rescaled(self.x, False)
            self.x, self.v = x, x + rescaled(self.v - self.x, True)
            self._multiplier = rescaled(self._multiplier, True)
            self._q = self._move = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the cones to the APG method, which projects Y where the splitting projects Y/β."""
        self.rest()
        self.relaxation.scale_multipliers(self.beta)
        try:
            yield
        finally:
            self.relaxation.scale_multipliers(1 / self.beta)
            self.rest()

    @contextmanager
    def excursion(self) -> Iterator[None]:
        """Come back to this iterate afterwards. At a small β the bound catches up, but X strays far from its limit."""
        k2 = self.relaxation.k2
        before = copy(self.v), self.x, copy(self._multiplier), self.beta, k2.multipliers.copy()
        yield
        v, x, self._multiplier, self.beta, k2.multipliers = before
        self.v, self.x = like(v, self.v), like(x, self.v)
        self._q = self._move = self._anderson = self._averaging = None

    def rest(self) -> None:
        """Free what the next step can do without."""
        self._q = self._move = self._anderson = self._averaging = None
        self.relaxation.conic.k1.forget()

    def y1(self) -> Floats:
        """The part of Y1/β that lies on the face."""
        return self.relaxation.conic.k1.along(self.x - self.v)

    def use_double(self) -> bool:
        """Go on in double precision. True if that is a change."""
        if not is_single(self.v):
            return False
        self.v, self.x = double(self.v), double(self.x)
        for iterate in (self.v, self.x):  # a change of β mixes X into V
            self.relaxation.symmetrise(iterate)
        self._q = self._move = None
        return True


def _first_iterate(conic: ConicProblem) -> tuple[Floats, float]:
    """V and β, with X = xxᵀ for the shortest x with Mx = 0 and x_0 = 1, y at its value, and Y2 = 0.

    The last matters: an entry of Y2 that is too large comes down only as fast as X is positive there.
    """
    x = conic.k1.along(conic.h)
    x /= max(conic.h_inner(x), norm(x) / conic.rho, 1e-30)  # the trace stays within ρ even if there is no such x
    beta = max(FIRST_PENALTY / conic.rho, LEAST_FIRST_PENALTY / max(norm(x), 1))
    x -= conic.g_matrix(inner(conic.q, x)) / beta
    return single(x), beta
