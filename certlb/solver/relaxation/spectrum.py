"""The positive part of a symmetric matrix, from all of its spectrum or from a tracked subspace."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import get_lapack_funcs

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import count, is_host, like, namespace

LARGEST_RESIDUAL = 0.3  # of tracked vectors, relative to the positive part; beyond it errors can feed on themselves


def leading_eigenpairs(a: Floats, wanted: Callable[[int], int] = lambda rank: rank) -> tuple[Floats, Floats]:
    """The `wanted(rank)` largest eigenvalues, increasing, and their vectors, where `rank` eigenvalues are positive.

    On the host these are the stages of LAPACK's divide and conquer driver, with the last one run on the wanted vectors
    only. `a` may be overwritten.
    """
    n = len(a)
    if n < 2:
        return a.ravel(), namespace(a).ones_like(a)

    def first_wanted(values: Floats) -> int:
        return n - min(max(wanted(count(values > 0)), 1), n)

    if not is_host(a):
        values, vectors = namespace(a).linalg.eigh(a)
        return values[(first := first_wanted(values)) :], vectors[:, first:]
    sytrd, stevd, ormqr = get_lapack_funcs(("sytrd", "stevd", "ormqr"), (a,))
    reflectors, diagonal, beside, scales, _ = sytrd(a.T, lower=1, lwork=32 * n, overwrite_a=True)
    values, vectors, failed = stevd(diagonal, beside)
    if failed:
        values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside, lapack_driver="stev")
    first = first_wanted(values)
    # One column further right, behind an identity, the reflectors are those of a QR factorisation, and need no copy.
    flat = reflectors.reshape(-1, order="F")
    flat[n:] = flat[:-n]
    reflectors, scales = flat.reshape(n, n, order="F"), np.insert(scales, 0, 0)
    return values[first:], ormqr("L", "N", reflectors, scales, vectors[:, first:], 64 * (n + 65), overwrite_c=True)[0]


def least_eigenvalue(a: Floats) -> float:
    """`a` may be overwritten."""
    if not len(a):
        return np.inf
    if not is_host(a):
        return float(namespace(a).linalg.eigvalsh(a)[0])
    return float(scipy.linalg.eigh(a.T, eigvals_only=True, driver="ev", overwrite_a=True, check_finite=False)[0])


def positive_factor(a: Floats) -> Floats:
    """F such that FFᵀ is the nearest positive semidefinite matrix to `a`, which may be overwritten."""
    return factor(*leading_eigenpairs(a))


def factor(values: Floats, vectors: Floats) -> Floats:
    """The same from increasing eigenvalues and their vectors."""
    first = count(values <= 0)
    scaled: Floats = vectors[:, first:] * values[first:] ** 0.5
    return scaled


def square(factor: Floats, out: Floats | None = None) -> Floats:
    """FFᵀ. On the host a general product beats the symmetric one, which mirrors a triangle, until the rank is large."""
    other = factor.T.copy() if is_host(factor) and factor.shape[1] <= 250 else factor.T
    return namespace(factor).matmul(factor, other, out=out)


class Tracker:
    """`positive_factor` for a slowly changing matrix with few positive eigenvalues, on the host.

    Each call improves the last call's leading eigenvectors by one Rayleigh-Ritz step on them and their residuals.
    """

    LARGEST_SHARE = 0.22  # of the order, up to which tracking so many vectors beats a tangent
    REFRESH = 40  # calls between full decompositions

    def __init__(self) -> None:
        self._vectors: Floats | None = None
        self._calls = 0

    @classmethod
    def suits(cls, order: int, rank: int) -> bool:
        return _width(rank) <= cls.LARGEST_SHARE * order

    def positive_factor(self, a: Floats) -> Floats:
        self._calls += 1
        pairs = None
        if self._vectors is not None and self._vectors.itemsize >= a.itemsize and self._calls % self.REFRESH:
            pairs = _ritz_pairs(a, like(self._vectors, a))
        values, vectors = pairs or leading_eigenpairs(a, _width)
        rank = int(np.count_nonzero(values > 0))
        self._vectors = vectors[:, -_width(rank) :].copy() if self.suits(len(a), rank) else None
        return factor(values, vectors)


def _width(rank: int) -> int:
    """How many vectors to track."""
    return rank + 6 + rank // 8


def _ritz_pairs(a: Floats, u: Floats) -> tuple[Floats, Floats] | None:
    """Ritz pairs on the span of U and AU; None if U is far from invariant or may miss a positive eigenvalue."""
    width = u.shape[1]
    au = a @ u
    small = u.T @ au
    residual = au - u @ small
    if not np.linalg.norm(residual) < LARGEST_RESIDUAL * np.linalg.norm(np.maximum(np.diagonal(small), 0)):
        return None
    geqrf, orgqr = get_lapack_funcs(("geqrf", "orgqr"), (a,))
    both = np.concatenate([u.T, residual.T]).T
    reflectors, scales, _, _ = geqrf(both, lwork=64 * width, overwrite_a=True)
    basis = orgqr(reflectors, scales, lwork=64 * width, overwrite_a=True)[0]
    values, vectors = leading_eigenpairs(basis.T @ (a @ basis), _width)
    return None if np.count_nonzero(values > 0) >= width - 1 else (values, basis @ vectors)
