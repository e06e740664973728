"""A rigorous enclosure of the least eigenvalue in double precision. LAPACK only supplies hints."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.linalg

from certlb.problem.arrays import Floats, Sparse
from certlb.problem.errors import ProofError
from certlb.verifier.rounding import EPS, TINY, gamma, magnitudes, norm_bound, product_bound


class Interval(NamedTuple):
    lower: Fraction
    upper: Fraction


def least_eigenvalue(s: Floats) -> Interval:
    """An interval that holds λ_min of the symmetric matrix `s`; ProofError if none could be established.

    It is narrow when the largest entries of `s` are of order 1.
    """
    norm = norm_bound(s)
    estimate, vector = _guess_eigenpair(s)
    shift, factor = _guess_factor(s, estimate, float(norm))
    return Interval(lower_end(s, shift, factor), upper_end(s, norm, vector))


def lower_end(s: Floats, shift: float, factor: Floats) -> Fraction:
    """λ_min(S) ≥ shift − ‖S − shift·I − LLᵀ‖ for any L, by Weyl's inequality."""
    if factor.ndim != 2 or not factor.shape[1] <= len(factor) == len(s) or factor.dtype != np.float64:
        raise ProofError("the precision did not suffice: no factorisation was found")
    product_error = gamma(len(s)) * product_bound(factor, factor.T)
    diagonal = np.diagonal(s) - shift
    diagonal_error = gamma(1) * Fraction(float(magnitudes(diagonal).max()))
    residual = factor @ factor.T
    residual_diagonal = np.diagonal(residual) - diagonal
    residual -= s
    np.fill_diagonal(residual, residual_diagonal)
    return Fraction(shift) - (1 + gamma(1)) * norm_bound(residual) - product_error - diagonal_error - TINY


def upper_end(s: Floats | Sparse, norm: Fraction, vector: Floats) -> Fraction:
    """λ_min(S) ≤ vᵀSv / vᵀv for any v ≠ 0. `norm` bounds the spectral norm of |S|."""
    v = magnitudes(vector)
    length = Fraction(float(v @ v))
    if not length > Fraction(1, 2):
        raise ProofError("the precision did not suffice: no eigenvector was found")
    quotient = Fraction(float(vector @ (s @ vector))) / length
    return quotient + gamma(len(v) + 1) * abs(quotient) + gamma(2 * len(v)) * norm + TINY


def _guess_eigenpair(s: Floats) -> tuple[float, Floats]:
    try:
        values, vectors = scipy.linalg.eigh(s, subset_by_index=(0, 0), check_finite=False)
        return float(values[0]), vectors[:, 0]
    except (np.linalg.LinAlgError, IndexError):  # the driver for a part of the spectrum can fail on tight clusters
        values, vectors = scipy.linalg.eigh(s, driver="ev", check_finite=False)
        return float(values[0]), vectors[:, 0]


def _guess_factor(s: Floats, estimate: float, norm: float) -> tuple[float, Floats]:
    """A shift just below the estimate, and an approximate Cholesky factor of S − shift·I."""
    distance = 4 * float(EPS) * norm
    for _ in range(20):
        shifted = s.copy()
        np.fill_diagonal(shifted, np.diagonal(s) - (estimate - distance))
        factor, failed = scipy.linalg.lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
        if not failed:
            return estimate - distance, factor
        distance *= 8
    raise ProofError("the precision did not suffice: no factorisation was found")
