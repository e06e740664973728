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
    """It is applied to A − A0, beside which the errors of single precision are negligible.

    A − Π(A) has the same form with N and P exchanged, so the products are with whichever has fewer columns.
    """

    def __init__(self, a: Floats, values: Floats, vectors: Floats, outside: Floats) -> None:
        """From A0, its increasing eigenvalues on the face, their vectors, and a basis of the face's complement."""
        self._origin, self.projection = a.copy(), spectrum.square(spectrum.factor(values, vectors))
        first = int(np.searchsorted(values, 0, side="right"))
        positive = vectors[:, first:].astype(np.float32, order="C")
        rest = np.hstack([vectors[:, :first], outside], dtype=np.float32)
        weights = np.full((rest.shape[1], positive.shape[1]), -1, dtype=np.float32)  # 2Ω − 1
        weights[:first] += 2 * values[first:] / (values[first:] - values[:first, None])
        self._gives_rest = rest.size < positive.size
        self._few, self._many = (rest, positive) if self._gives_rest else (positive, rest)
        self._weights = np.negative(weights.T, order="C") if self._gives_rest else weights

    def __call__(self, a: Floats) -> Floats:
        change = np.subtract(a, self._origin, out=np.empty(a.shape, np.float32), casting="same_kind")
        w = product(change, self._few)
        coupling = product(self._many.T, w)
        coupling *= self._weights
        w += product(self._many, coupling)
        half = product(w, self._few.T)
        if self._gives_rest:
            np.subtract(change, half, out=half)
        np.add(half, half.T, out=change)
        change *= 0.5
        return np.add(self.projection, change, out=change if a.dtype == change.dtype else None)


class Follower:
    """Projects one matrix after another, with a new tangent whenever the error would exceed the tolerance.

    The constant in the error is measured at each renewal. Norms are estimated from products with a few fixed vectors.
    """

    def __init__(self, reflections: Reflections) -> None:
        self.rank: int = reflections.dimension  # of the last exact projection
        self._reflections = reflections
        self._tangent: Tangent | None = None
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
        guess = self._tangent(a) if self._tangent and image.dtype == self._last.dtype else None
        self._last, self._age = image, self._age + 1
        if guess is not None and self._age <= LONGEST and self._curvature * distance**2 <= TOLERANCE * move * size:
            return guess
        self._tangent, guess = None, None if guess is None else guess @ probe
        if guess is None and self._curvature * SHORTEST**2 * move > TOLERANCE * size:
            self._curvature *= 0.95  # so that a tangent is tried again in time
            factor = self._reflections.lift(spectrum.positive_factor(self._reflections.restrict(a)))
            self.rank = factor.shape[1]
            return spectrum.square(factor)
        x = self._renew(a)
        self._anchor, self._age = image, 0
        if guess is not None and distance > 0:
            self._curvature = (self._curvature * max(norm(guess - x @ probe) * size / distance**2, 1e-3)) ** 0.5
        return x

    def _renew(self, a: Floats) -> Floats:
        values, vectors = spectrum.leading_eigenpairs(self._reflections.restrict(a), lambda _: len(a))
        self._tangent = Tangent(a, values, self._reflections.lift(vectors), self._reflections.complement(a.dtype))
        self.rank = int(np.count_nonzero(values > 0))
        return self._tangent.projection


@lru_cache(maxsize=64)
def _probe(order: int, dtype: np.dtype) -> Floats:
    return np.random.default_rng(0).standard_normal((order, 4)).astype(dtype)
