"""The model of floating-point arithmetic on which the verifier rests.

Each operation on doubles returns the exact result times 1 + δ, |δ| ≤ EPS, except that subnormal operands and results
may be replaced by anything as small. Sums and products of matrices may be evaluated in any order. All operands are
kept below HUGE, so nothing overflows and all that underflows in one verification adds up to less than TINY.
"""

import math
from fractions import Fraction

import numpy as np

from certlb.problem.arrays import Floats
from certlb.problem.bands import TALL, in_bands
from certlb.problem.errors import ProofError

EPS = Fraction(1, 2**52)
TINY = Fraction(1, 2**400)
HUGE = 2.0**100
MAX_TERMS = 2**31  # in one sum
MARGIN = 4  # widths of an enclosure, given away so that a claim holds under any other machine's rounding


def gamma(k: int) -> Fraction:
    """A bound on the relative error that k successive roundings leave."""
    return k * EPS / (1 - k * EPS)


def magnitudes(array: Floats) -> Floats:
    """|array|; ProofError if an entry is NaN, or an entry or the array is too large for the model."""
    absolute = np.abs(array)
    if not (absolute.max(initial=0.0) < HUGE and absolute.size < MAX_TERMS):
        raise ProofError("the precision did not suffice: a floating-point value left the range of the error analysis")
    return absolute


def above(computed: float) -> Fraction:
    """An upper bound on a sum of products of non-negative doubles, from its value after at most 2³¹ roundings."""
    return Fraction(float(computed)) * (1 + Fraction(1, 2**20)) + TINY


def norm_bound(rows: Floats) -> Fraction:
    """An upper bound on the sums of |rows|. Over all rows of a symmetric S, it bounds the spectral norm of |S|."""
    return above(max(in_bands(lambda band: magnitudes(rows[band]).sum(axis=1).max(), *rows.shape)))


def length_bound(vector: Floats, matrix: Floats) -> Fraction:
    """An upper bound on the Euclidean norm of |vector|ᵀ·|matrix|."""
    row = magnitudes(vector) @ magnitudes(matrix)
    return above(math.sqrt(row @ row))


def product_bound(left: Floats, right: Floats) -> Fraction:
    """An upper bound on the spectral norm of |left|·|right|, without forming the product."""
    p, q = magnitudes(left), magnitudes(right)
    sums = above(max((p @ q.sum(axis=1)).max(), (p.sum(axis=0) @ q).max()))
    frobenius = (above(np.einsum("ij,ij", p, p)) + above(np.einsum("ij,ij", q, q))) / 2
    return min(sums, frobenius)


def gram_bound(factor: Floats) -> Fraction:
    """`product_bound` of a matrix and its transpose, with no copy of it."""
    columns = sum(in_bands(lambda band: magnitudes(factor[band]).sum(axis=0), len(factor), len(factor), TALL))

    def bounds(band: slice) -> tuple[float, float]:
        p = np.abs(factor[band])
        return (p @ columns).max(), np.einsum("ij,ij", p, p)

    sums, squares = zip(*in_bands(bounds, len(factor), len(factor)), strict=True)
    return above(min(max(sums), sum(squares)))
