"""The projection of a changing matrix on a GPU, whose products in half precision are far quicker than its eigenvalues.

Let A0 = UΛUᵀ on the face, and B = UᵀAU = Λ + E. Newton and Schulz's iteration takes B to its sign S, and

    Π(A) = Π(A0) + ½·U(E + SE + (S − sign Λ)Λ)Uᵀ.

All that is rounded is of the size of E, or lies on a diagonal where it hardly changes a sign. So the error is a few
thousandths of ‖A − A0‖, near A0 or far from it, down to the errors of single precision.
"""

import math
from collections.abc import Iterator

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import half_product, inner, like, namespace, norm
from certlb.solver.relaxation import spectrum

UNIT = 4096.0  # the norm at which a matrix is held, so that small entries do not underflow
TILE = 64  # tensor cores are several times as fast on orders that are multiples of it
RESOLUTION = 0.2  # of a random E's eigenvalues: the least eigenvalue of B whose sign is found
LEAST_CHANGE = 1e-6  # of ‖A0‖: about the errors of single precision
STEEPEST = 0.1  # no step is tuned to a smaller eigenvalue, or it would send the largest to 0


class Filter:
    def __init__(self, a: Floats, values: Floats, vectors: Floats) -> None:
        """From A0, its increasing eigenvalues on the face, and their vectors."""
        self.projection = spectrum.square(spectrum.factor(values, vectors))
        self._rest = a - self.projection
        self._vectors = _padded(vectors)
        xp = namespace(a)
        self._values = xp.zeros(self._vectors.shape[1], dtype=xp.float32, device=a.device)
        self._values[: len(values)] = values

    def __call__(self, a: Floats) -> Floats:
        """A new β multiplies the part of V outside the cone, which keeps its vectors. So A0's part is fitted to A."""
        xp, u, order = namespace(a), self._vectors, len(a)
        self.projection, self._rest = like(self.projection, a), like(self._rest, a)
        change = a - self.projection
        stretch = max(inner(change, self._rest) / (inner(self._rest, self._rest) or 1), 1e-3)
        change -= stretch * self._rest
        values = xp.where(self._values > 0, self._values, stretch * self._values)
        largest = float(abs(values).max())
        size = max(norm(change), LEAST_CHANGE * largest, 1e-30)
        change *= UNIT / size
        e = half_product(u.T, half_product(_padded(change), u))
        del change
        top = largest + size
        b = e * (size / top)
        b.diagonal()[:] = e.diagonal() * (size / top) + values * (UNIT / top)
        turn = _sign_less(b, xp.sign(values), RESOLUTION * size / top / len(u) ** 0.5)
        found = turn * (values / size)[:, None]
        found += half_product(turn.T, e, 1 / UNIT)
        found += e * (1 + xp.sign(values))
        found = half_product(half_product(u, xp.astype(found, u.dtype)), u.T)
        x = like(found[:order, :order], a)
        x = x + x.T
        x *= size / (4 * UNIT)
        x += self.projection
        return x


def _sign_less(x: Floats, signs: Floats, least: float) -> Floats:
    """sign(X) − diag(signs), times UNIT like X itself, whose eigenvalues that count lie between `least` and 1."""
    for stretch in _stretches(least):
        x = half_product(x, half_product(x.T, x, 1 / UNIT), -0.5 * stretch**3 / UNIT, x, 1.5 * stretch)
    identity = namespace(x).zeros_like(x)
    identity.diagonal()[:] = UNIT
    defect = half_product(x.T, x, -1 / UNIT, identity)
    identity.diagonal()[:] = UNIT * signs
    return half_product(x, defect, 0.5 / UNIT, x - identity)  # the last step, with nothing of size 1 left to round


def _stretches(least: float) -> Iterator[float]:
    """The α for which each step x ↦ 1.5·αx − 0.5·(αx)³ takes both ends of the range to one value (Chen and Chow)."""
    while least < 1 - 2e-4:
        tuned = max(least, STEEPEST)
        yield (stretch := math.sqrt(3 / (1 + tuned + tuned**2)))
        least = 1.5 * stretch * least - 0.5 * (stretch * least) ** 3


def _padded(a: Floats) -> Floats:
    """In half precision."""
    xp = namespace(a)
    padded: Floats = xp.zeros([TILE * math.ceil(n / TILE) for n in a.shape], dtype=xp.float16, device=a.device)
    padded[: a.shape[0], : a.shape[1]] = a
    return padded
