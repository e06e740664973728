"""Anderson acceleration, for the slow spirals in which the splitting ends when the relaxation is exact."""

import math

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, host, like, namespace, norm

DEPTH = 8


class Anderson:
    """It holds 2·DEPTH + 2 copies of the iterate."""

    def __init__(self, v: Floats) -> None:
        self._moves = _rows(v)  # differences of successive moves
        self._images = _rows(v)  # and of successive V + move
        self._gram = np.zeros((DEPTH, DEPTH))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def next(self, v: Floats, move: Floats) -> Floats:
        """The iterate to take in place of V + move."""
        f, image, last = copy(move).reshape(-1), (v + move).reshape(-1), self._last
        self._last = f, image
        if last is None:
            return copy(image.reshape(v.shape))
        if self._count and norm(f) > 1.5 * norm(last[0]):  # the last extrapolation did harm: go back
            self._last, self._count = None, 0
            return last[1].reshape(v.shape)
        k, self._count = self._count % DEPTH, self._count + 1
        used = min(self._count, DEPTH)
        self._moves[k], self._images[k] = f - last[0], image - last[1]
        self._gram[k, :used] = self._gram[:used, k] = host(self._moves[:used] @ self._moves[k])
        gram = self._gram[:used, :used]
        damped = gram + (1e-6 * np.trace(gram) + 1e-300) * np.eye(used)
        weights = np.linalg.solve(damped, host(self._moves[:used] @ f))
        return (image - like(weights, v) @ self._images[:used]).reshape(v.shape)


def _rows(v: Floats) -> Floats:
    return namespace(v).empty((DEPTH, math.prod(v.shape)), dtype=v.dtype, device=v.device)
