"""A rigorous enclosure of the least eigenvalue in double precision. LAPACK only supplies hints."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from certlb.problem.arrays import Floats, Sparse
from certlb.problem.bands import TALL, in_bands
from certlb.problem.errors import ProofError
from certlb.verifier.rounding import TINY, above, gamma, gram_bound, magnitudes, norm_bound
from certlb.verifier.shifts import guess_shift


class Interval(NamedTuple):
    lower: Fraction
    upper: Fraction


def least_eigenvalue(s: Floats) -> Interval:
    """An interval that holds λ_min of the symmetric matrix `s`; ProofError if none could be established.

    It is narrow when the largest entries of `s` are of order 1.
    """
    norm = norm_bound(s)
    shift, factor, vector = guess_shift(s, float(norm))
    return Interval(lower_end(s, shift, factor), upper_end(s, norm, vector))


def lower_end(s: Floats, shift: float, factor: Floats) -> Fraction:
    """λ_min(S) ≥ shift − ‖S − shift·I − LLᵀ‖ for a symmetric S and any L, by Weyl's inequality."""
    if factor.ndim != 2 or not factor.shape[1] <= len(factor) == len(s) or factor.dtype != np.float64:
        raise ProofError("the precision did not suffice: no factorisation was found")
    product_error = gamma(len(s)) * gram_bound(factor)
    diagonal = np.diagonal(s) - shift
    diagonal_error = gamma(1) * Fraction(float(magnitudes(diagonal).max()))
    sums = in_bands(partial(_residual_sums, s, diagonal, factor), len(s), len(s), 2 * TALL)
    residual = above(np.sum(sums, axis=0).max())
    return Fraction(shift) - (1 + gamma(1)) * residual - product_error - diagonal_error - TINY


def _residual_sums(s: Floats, diagonal: Floats, factor: Floats, band: slice) -> Floats:
    """What the band, from the diagonal on, and its mirror image add to each row's or column's sum of |residual|."""
    used = np.flatnonzero(factor[band].any(axis=0)).max(initial=0) + 1  # columns; the others add only zeros
    residual = factor[band, :used] @ factor[band.start :, :used].T
    residual_diagonal = np.diagonal(residual) - diagonal[band]
    residual -= s[band, band.start :]
    np.fill_diagonal(residual, residual_diagonal)
    block, rest = np.hsplit(magnitudes(residual), [len(residual)])
    own = np.maximum(block.sum(axis=0), block.sum(axis=1)) + rest.sum(axis=1)
    return np.concatenate([np.zeros(band.start), own, rest.sum(axis=0)])


def upper_end(s: Floats | Sparse, norm: Fraction, vector: Floats) -> Fraction:
    """λ_min(S) ≤ vᵀSv / vᵀv for any v ≠ 0. `norm` bounds the spectral norm of |S|."""
    v = magnitudes(vector)
    length = Fraction(float(v @ v))
    if not length > Fraction(1, 2):
        raise ProofError("the precision did not suffice: no eigenvector was found")
    quotient = Fraction(float(vector @ (s @ vector))) / length
    return quotient + gamma(len(v) + 1) * abs(quotient) + gamma(2 * len(v)) * norm + TINY
