"""Projecting one matrix after another, with few decompositions: between them by a tangent, or by a device's filter."""

from functools import lru_cache

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import Constant, count, is_host, is_single, like, norm
from certlb.solver.relaxation import spectrum
from certlb.solver.relaxation.filter import Filter
from certlb.solver.relaxation.null_space import Reflections
from certlb.solver.relaxation.tangent import Tangent

TOLERANCE = 0.08  # the error that is allowed, as a share of the matrix's last move
SHORTEST, LONGEST = 3, 30  # calls that a tangent must promise to last, and that it or a filter may last
FIRST_CURVATURE = 3.0
LEAST_FILTERED = 3e-6  # of a matrix in double precision: the least move beside which a filter's errors are small


class Follower:
    """A new tangent is made whenever the error would exceed the tolerance.

    The constant in the error is measured at each renewal. Norms are estimated from products with a few fixed vectors.
    """

    def __init__(self, reflections: Reflections) -> None:
        self.rank: int = reflections.dimension  # of the last exact projection
        self._reflections = reflections
        self._model: Tangent | Filter | None = None
        self._anchor: Floats | float = 0.0  # A0 times the probe
        self._last: Floats | float = 0.0  # and the last A
        self._curvature = FIRST_CURVATURE
        self._age = 0

    def expire(self) -> None:
        """Make the next projection an exact one."""
        self._age = LONGEST

    def project(self, a: Floats) -> Floats:
        """The result must not be written to."""
        probe = _probe(len(a)).like(a)
        image = a @ probe
        size, move, distance = norm(image), norm(image - self._last), norm(image - self._anchor)
        self._last, self._age = image, self._age + 1
        if self._model and self._model.projection.itemsize < a.itemsize:
            self._model = None
        may_filter = not is_host(a) and (is_single(a) or move > LEAST_FILTERED * size)
        if self._model and self._age <= LONGEST:
            is_near = self._curvature * distance**2 <= TOLERANCE * move * size
            if is_near if isinstance(self._model, Tangent) else may_filter:
                return self._model(a)
        guess = self._model(a) @ probe if isinstance(self._model, Tangent) else None
        self._model = None
        if guess is None and not may_filter and self._curvature * SHORTEST**2 * move > TOLERANCE * size:
            self._curvature *= 0.95  # so that a tangent is tried again in time
            factor = self._reflections.lift(spectrum.positive_factor(self._reflections.restrict(a)))
            self.rank = factor.shape[1]
            return spectrum.square(factor)
        x = self._renew(a, may_filter)
        self._anchor, self._age = image, 0
        if guess is not None and distance > 0:
            self._curvature = (self._curvature * max(norm(guess - x @ probe) * size / distance**2, 1e-3)) ** 0.5
        return x

    def _renew(self, a: Floats, may_filter: bool) -> Floats:
        values, vectors = spectrum.leading_eigenpairs(self._reflections.restrict(a), lambda _: len(a))
        vectors, self.rank = self._reflections.lift(vectors), count(values > 0)
        if may_filter:
            self._model = Filter(a, values, vectors)
        else:
            self._model = Tangent(a, values, vectors, like(self._reflections.complement(), a))
        return self._model.projection


@lru_cache(maxsize=64)
def _probe(order: int) -> Constant:
    return Constant(np.random.default_rng(0).standard_normal((order, 4)))
