"""K2: the matrices with no negative entry, X_0i = X_ii for binaries, and 0 at complementary pairs."""

import numpy as np

from certlb.problem.arrays import Booleans, Floats
from certlb.solver.arrays.portable import Constant, namespace, positive
from certlb.solver.relaxation.space import Space


class Polyhedron:
    def __init__(self, space: Space, binary: Booleans, complementary: Booleans) -> None:
        columns, weights = np.flatnonzero(binary[space.representatives]), space.weights(dual=False)
        # The entries that stand for one X_0i = X_ii lie along the direction (edge, ..., edge, diagonal, ...).
        self._edge, diagonal = float(weights[0]), space.fixes[:, columns] * weights[columns]
        length = 2 * len(diagonal) * self._edge**2 + (diagonal**2).sum(axis=0)
        zeros = np.flatnonzero(space.gather(complementary))
        self._constants = [Constant(part) for part in (zeros, columns, diagonal, space.fixes[:, columns], length)]

    def project(self, a: Floats, corner: float | None = None) -> Floats:
        """The nearest point of K2, or of its slice on which the entries for X_00 equal `corner`."""
        xp, (zeros, i, diagonal, on_diagonal, length) = namespace(a), [part.like(a) for part in self._constants]
        along = 2 * self._edge * a[:, 0, i].sum(axis=0) + (diagonal * a[:, i, i]).sum(axis=0)
        along = positive(along) / length
        x = positive(a)
        x.reshape(-1)[zeros] = 0
        x[:, 0, i] = x[:, i, 0] = along * self._edge
        x[:, i, i] = xp.where(on_diagonal, along * diagonal, x[:, i, i])
        if corner is not None:
            x[:, 0, 0] = corner
        return x
