"""A rigorous lower bound on the least eigenvalue of a block, in work that grows with the fill of a sparse factor."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse

from certlb.problem.arrays import Floats, Sparse
from certlb.problem.errors import ProofError
from certlb.verifier.budget import Budget
from certlb.verifier.eigenvalue import Interval, least_eigenvalue, lower_end, upper_end
from certlb.verifier.factorisation import Factor, guess_factor
from certlb.verifier.rounding import TINY, above, gamma, magnitudes

LARGEST_DENSE = 400  # the order up to which a sparse matrix is treated as a dense one


class Least(NamedTuple):
    interval: Interval  # holds λ_min
    noise: Fraction  # the part of its width that is due to rounding


def least_of_rounded(s: Floats | Sparse, scale: Fraction, budget: Budget | None = None) -> Least:
    """For the symmetric matrix that is `scale` times one whose entries `s` holds, each rounded once."""
    norm = sparse_norm_bound(scipy.sparse.csr_array(s))
    error = gamma(1) * norm + TINY
    if isinstance(s, np.ndarray) or s.shape[0] <= LARGEST_DENSE:
        lower, upper = least_eigenvalue(s if isinstance(s, np.ndarray) else s.toarray())
        noise = upper - lower
    else:
        factor = guess_factor(s, budget)
        lower, upper = sparse_lower_end(s, factor), Fraction(float(s.diagonal().min()))
        noise = Fraction(factor.shift) - lower
        vector = np.asarray(factor.vector, dtype=np.float64)
        if vector.shape == s.shape[:1] and np.isfinite(vector).all() and vector.any():
            upper = min(upper, upper_end(s, norm, vector))
            noise = upper - lower
    return Least(Interval((lower - error) * scale, (upper + error) * scale), (noise + 2 * error) * scale)


def sparse_lower_end(s: Sparse, factor: Factor) -> Fraction:
    """λ_min(S) ≥ shift + λ_min(R) for R = PᵀSP − shift·I − HHᵀ, with any permutation P and any H.

    R is nearly 0 but for its last rows and columns, whose square is dense and has a factor of its own.
    """
    n, shift, tail = s.shape[0], float(factor.shift), np.asarray(factor.tail, dtype=np.float64)
    head, cut = scipy.sparse.csr_array(factor.head, dtype=np.float64), n - len(tail)
    fits = head.shape[0] == n and 0 <= cut < n and tail.shape == (n - cut, n - cut)
    if not (fits and np.array_equal(np.sort(factor.order), np.arange(n))):
        raise ProofError("the precision did not suffice: no factorisation was found")
    magnitudes(np.array([shift]))
    a = scipy.sparse.csr_array(s)[factor.order][:, factor.order] - shift * scipy.sparse.eye_array(n)
    head.sum_duplicates()
    sizes = _absolute(head)
    product_error = gamma(int(np.diff(head.indptr).max()) + 1) * above((sizes @ sizes.sum(axis=0)).max())
    r = scipy.sparse.csr_array(a - head @ head.T)
    error = product_error + gamma(1) * (sparse_norm_bound(a) + sparse_norm_bound(r)) + TINY
    corner = r[cut:, cut:].toarray()
    r.data[r.indptr[cut] :][r.indices[r.indptr[cut] :] >= cut] = 0
    if not np.array_equal(corner, corner.T):
        raise ProofError("the precision did not suffice: a sparse product came out unsymmetric")
    least = min(Fraction(0), lower_end(corner, 0.0, tail))
    return Fraction(shift) + least - sparse_norm_bound(r) - error


def sparse_norm_bound(matrix: Sparse) -> Fraction:
    """An upper bound on the spectral norm of |matrix|: the largest sum of a row or a column."""
    sizes = _absolute(scipy.sparse.csr_array(matrix))
    return above(max(sizes.sum(axis=0).max(), sizes.sum(axis=1).max()))


def _absolute(matrix: Sparse) -> Sparse:
    return scipy.sparse.csr_array((magnitudes(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
