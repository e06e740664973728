"""An orthonormal basis B·N of the vectors with Mx = 0, in a form whose products are cheap.

The sparse B settles the rows that tie one or two columns to x_0, such as a variable and its slack. N, the last columns
of a product of Householder reflections, settles the others.
"""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from certlb.problem.arrays import Floats, Integers
from certlb.solver.arrays.portable import Constant, copy, namespace, product


def null_space(order: int, present: Integers, m: Floats) -> tuple["Ties", "Reflections"]:
    """B and N for the vectors on the columns `present`, which are those of `m`."""
    inner = _tied_basis(m) if len(present) == order else scipy.sparse.eye_array(len(present), format="csr")
    basis = scipy.sparse.eye_array(order, format="csr")[:, present] @ inner
    return Ties(basis), Reflections(m @ inner, np.abs(m).max(initial=0))


class Ties:
    def __init__(self, basis: Any) -> None:
        self._is_identity = basis.shape[0] == basis.shape[1]
        self._basis, self._transposed = Constant(basis.tocsr()), Constant(basis.T.tocsr())

    def restrict(self, a: Floats) -> Floats:
        """BᵀAB, which may be `a` itself."""
        return a if self._is_identity else self._transposed.like(a) @ (self._transposed.like(a) @ a).T

    def lift(self, vectors: Floats) -> Floats:
        """B times the vectors."""
        return vectors if self._is_identity else self._basis.like(vectors) @ vectors

    def expand(self, a: Floats) -> Floats:
        """BABᵀ for a symmetric A, which may be `a` itself."""
        return a if self._is_identity else self.lift(self.lift(a).T)


class Reflections:
    """An orthogonal matrix I − KYᵀ whose first columns span the rows of `m`, and whose other columns are N."""

    def __init__(self, m: Floats, size: float) -> None:
        """Rows that are tiny against `size` count as 0."""
        m = m[np.abs(m).max(axis=1, initial=0) > 1e-12 * size]
        self._rank = 0
        k = y = np.zeros((m.shape[1], 0))
        if m.size:
            u, r, _ = scipy.linalg.qr(m.T / np.linalg.norm(m, axis=1), mode="economic", pivoting=True)
            self._rank = int(np.sum(np.abs(np.diagonal(r)) > 1e-9))
            reflectors, t, _ = scipy.linalg.lapack.dgeqrt(self._rank, u[:, : self._rank])
            y = np.tril(reflectors, -1) + np.eye(len(u), self._rank)
            k = y @ t
        self.dimension = m.shape[1] - self._rank
        self._k, self._y = Constant(k), Constant(y)

    def restrict(self, a: Floats) -> Floats:
        """NᵀAN, as a new array."""
        if not self._rank:
            return copy(a)
        xp, k, y = namespace(a), self._k.like(a), self._y.like(a)
        ak, y = product(a, k), y[self._rank :]
        z = 0.5 * y @ (k.T @ ak) - ak[self._rank :]
        small = product(xp.concat([z, y], axis=1), xp.concat([y, z], axis=1).T)
        small += a[self._rank :, self._rank :]
        return small

    def lift(self, vectors: Floats) -> Floats:
        """N times the vectors."""
        if not self._rank:
            return vectors
        k, y = self._k.like(vectors), self._y.like(vectors)
        lifted = product(k, -product(y[self._rank :].T, vectors))
        lifted[self._rank :] += vectors
        return lifted

    def complement(self) -> Floats:
        """The first columns."""
        k, y = self._k.values, self._y.values
        columns: Floats = np.eye(*k.shape) - k @ y[: self._rank].T
        return columns


def _tied_basis(m: Floats) -> Any:
    """A sparse orthonormal basis of the null space of those rows that hold x_0 and one or two columns of their own."""
    order = m.shape[1]
    base, free = np.eye(1, order)[0], np.arange(order) > 0  # the shortest solution with x_0 = 1; the untied columns
    entries: list[tuple[int, int, float]] = []
    width, short = 1, m[np.isin(np.count_nonzero(m[:, 1:], axis=1), (1, 2))]
    columns, present = np.arange(order), (short != 0) & free
    firsts, lasts = np.where(present, columns, order).min(axis=1), (present * columns).max(axis=1)
    for row, i, j in zip(short, firsts.tolist(), lasts.tolist(), strict=True):
        constant, a, b = float(row[0]), float(row[i]), float(row[j]) * (i != j)
        if free[i] and free[j] and max(abs(a), abs(b)) > 1e-3 * abs(constant):
            free[i] = free[j] = False
            length = math.hypot(a, b)
            base[j], base[i] = -constant * b / length**2, -constant * a / length**2
            if b:
                entries += [(i, width, b / length), (j, width, -a / length)]
                width += 1
    base /= np.linalg.norm(base)
    entries += [(j, 0, value) for j, value in enumerate(base.tolist()) if value]
    entries += [(j, width + k, 1.0) for k, j in enumerate(np.flatnonzero(free).tolist())]
    if width + free.sum() == order:
        return scipy.sparse.eye_array(order, format="csr")
    rows, places, values = zip(*entries, strict=True)
    return scipy.sparse.csr_array((values, (rows, places)), shape=(order, width + free.sum()))
