"""The projection of a slowly changing matrix from its derivative at an earlier one: four products, no eigenvalues.

Let A0 have the eigenvalues λ, with the vectors P for the positive ones and N for the rest. Near A0,

    Π(A) ≈ P(PᵀAP)Pᵀ + C + Cᵀ,   C = N(Ω ∘ NᵀAP)Pᵀ,   Ω_ij = λ_j/(λ_j − λ_i)

with an error of the order of ‖A − A0‖²/‖A‖. A direction outside the face counts as an eigenvalue of −∞.
"""

from functools import lru_cache

import numpy as np

from certlb.problem.arrays import Floats
from certlb.runtime.threads import product
from certlb.solver.method.conic import norm
from certlb.solver.relaxation import spectrum
from certlb.solver.relaxation.null_space import Reflections

TOLERANCE = 0.08  # the error that is allowed, as a share of the matrix's last move
SHORTEST, LONGEST = 3, 30  # calls that a tangent must promise to last, and may last
FIRST_CURVATURE = 3.0


class Tangent:
    """The derivative, in single precision. A − Π(A) has the same form with N for P, so the fewer vectors are used."""

    def __init__(self, values: Floats, vectors: Floats, outside: Floats) -> None:
        """From the increasing eigenvalues on the face, their vectors, and an orthonormal basis of its complement."""
        first = int(np.searchsorted(values, 0, side="right"))
        positive = vectors[:, first:].astype(np.float32, order="C")
        rest = np.hstack([vectors[:, :first], outside], dtype=np.float32)
        weights = np.full((rest.shape[1], positive.shape[1]), -1, dtype=np.float32)  # 2Ω − 1
        weights[:first] += 2 * values[first:] / (values[first:] - values[:first, None])
        self._gives_rest = rest.size < positive.size
        self._few, self._many = (rest, positive) if self._gives_rest else (positive, rest)
        self._weights = np.negative(weights.T, order="C") if self._gives_rest else weights

    def __call__(self, a: Floats) -> Floats:
        w = product(a, self._few)
        coupling = product(self._many.T, w)
        coupling *= self._weights
        w += product(self._many, coupling)
        half = product(w, self._few.T)
        if self._gives_rest:
            np.subtract(a, half, out=half)
        both: Floats = half + half.T  # which also drops what rounding has left of a skew part of A
        both *= 0.5
        return both


class Follower:
    """Projects one matrix after another, with a new tangent whenever the error would exceed the tolerance.

    The constant in the error is measured at each renewal. Norms are estimated from products with a few fixed vectors.
    In double precision the tangent is applied to A − A0, beside which the errors of single precision are negligible.
    """

    def __init__(self, reflections: Reflections) -> None:
        self.rank = reflections.dimension  # of the last exact projection
        self._reflections = reflections
        self._tangent: Tangent | None = None
        self._origin: tuple[Floats, Floats] | None = None  # A0 and Π(A0), in double precision only
        self._anchor = self._last = np.zeros(())  # A0 and the last A, times the probe
        self._curvature = FIRST_CURVATURE
        self._age = 0

    def expire(self) -> None:
        """Make the next projection an exact one."""
        self._age = LONGEST

    def project(self, a: Floats) -> Floats:
        """The result must not be written to."""
        probe = _probe(len(a), a.dtype)
        image = a @ probe
        size, move, distance = norm(image), norm(image - self._last), norm(image - self._anchor)
        guess = None
        if self._tangent and image.dtype == self._last.dtype:
            guess = self._extrapolate(self._tangent, a)
        self._last, self._age = image, self._age + 1
        if guess is not None and self._age <= LONGEST and self._curvature * distance**2 <= TOLERANCE * move * size:
            return guess
        guess = None if guess is None else guess @ probe
        self._tangent = self._origin = None
        if guess is None and self._curvature * SHORTEST**2 * move > TOLERANCE * size:
            self._curvature *= 0.95  # so that a tangent is tried again in time
            return self._square(self._reflections.lift(spectrum.positive_factor(self._reflections.restrict(a))))
        x = self._renew(a)
        self._anchor, self._age = image, 0
        if guess is not None and distance > 0:
            self._curvature = (self._curvature * max(norm(guess - x @ probe) * size / distance**2, 1e-3)) ** 0.5
        return x

    def _extrapolate(self, tangent: Tangent, a: Floats) -> Floats:
        if self._origin is None:
            return tangent(a)
        change = np.subtract(a, self._origin[0], out=np.empty(a.shape, np.float32), casting="same_kind")
        return self._origin[1] + tangent(change)

    def _renew(self, a: Floats) -> Floats:
        values, vectors = spectrum.leading_eigenpairs(self._reflections.restrict(a), lambda _: len(a))
        vectors = self._reflections.lift(vectors)
        self._tangent = Tangent(values, vectors, self._reflections.complement(a.dtype))
        x = self._square(spectrum.factor(values, vectors))
        self._origin = (a.copy(), x) if a.dtype == np.float64 else None
        return x

    def _square(self, factor: Floats) -> Floats:
        self.rank = factor.shape[1]
        return spectrum.square(factor)


@lru_cache(maxsize=64)
def _probe(order: int, dtype: np.dtype) -> Floats:
    return np.random.default_rng(0).standard_normal((order, 4)).astype(dtype)
