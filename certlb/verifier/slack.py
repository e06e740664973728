"""The dual slack matrix S = Q − yH − Y + MᵀW + WᵀM in floating point, with a bound on its distance from the true S."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from certlb.certificate.contents import Leaf
from certlb.problem.arrays import Floats, Integers
from certlb.problem.bands import TALL, in_bands, mirror
from certlb.problem.numbers import ZERO, binary_exponent, scaled_float
from certlb.problem.standard import StandardForm
from certlb.verifier.rounding import EPS, TINY, gamma, length_bound, norm_bound, product_bound
from certlb.verifier.rowspace import RowSpace


@dataclass(frozen=True)
class Slack:
    """‖S / 2^exponent − matrix‖ ≤ error, where M is as in `StandardForm.m_floats`, unrounded, and W = 2^exponent·w."""

    matrix: Floats
    error: Fraction
    exponent: int
    w: Floats
    level: float  # what W makes of the matrix across the null space of M; a hint


def corner(form: StandardForm, leaf: Leaf, y: Integers) -> Fraction:
    """Entry (0, 0) of Q − yH − Y."""
    constant = ZERO if leaf.infeasible else form.objective.constant
    return constant - leaf.y - int(y[0, 0]) * Fraction(2) ** leaf.exponent


def slack_matrix(form: StandardForm, leaf: Leaf, y: Integers) -> Slack:
    """S for the multiplier matrix `y`, scaled to entries of order 1. For an infeasible leaf Q is 0."""
    s, norm, error, exponent = _without_rows(form, leaf, y)
    m = form.m_floats()
    level = max(float(np.linalg.norm(s)) / len(s) ** 0.5, 2.0**-20)
    w = RowSpace(m).multiplier(s, level) if len(m) else m
    if len(m):
        # An entry of MᵀW takes a rounding for each non-zero in its column of M, and four more for converting M and
        # for the sums. Column 0 is usually full where the others are nearly empty, so it is bounded apart.
        fullest = int(np.count_nonzero(m[:, 1:], axis=0).max(initial=0))
        error += 2 * (gamma(fullest + 4) * product_bound(m.T, w) + gamma(len(m) + 4) * length_bound(m[:, 0], w))
        error += EPS * norm + TINY
        in_bands(partial(_add_rows, s, m, w), len(s), len(s), TALL)
    return Slack(s, error, exponent, w, level)


def _add_rows(s: Floats, m: Floats, w: Floats, band: slice) -> None:
    """Add MᵀW + WᵀM to the band as far as its block on the diagonal, and to the mirror image of that."""
    product = m[:, band].T @ w[:, : band.stop]
    s[band, band] += product[:, band] + product[:, band].T
    s[band, : band.start] += product[:, : band.start] + w[:, band].T @ m[:, : band.start]
    mirror(s, band)


def _without_rows(form: StandardForm, leaf: Leaf, y: Integers) -> tuple[Floats, Fraction, Fraction, int]:
    """(Q − yH − Y) / 2^e, bounds on its norm and on its error, and e."""
    has_q = not leaf.infeasible and bool(form.objective.terms or form.objective.kronecker)
    q_exponent = form.objective.floats[1] if has_q else 0
    top, largest = corner(form, leaf, y), max(in_bands(lambda band: int(np.abs(y[band]).max()), *y.shape))
    sizes = [(q_exponent, has_q), (binary_exponent(top), top), (leaf.exponent + largest.bit_length(), largest)]
    exponent = max((size for size, present in sizes if present), default=0)
    s = np.empty(y.shape)

    def fill(band: slice) -> tuple[Fraction, Fraction]:
        scaled = np.ldexp(y[band].astype(np.float64), leaf.exponent - exponent)
        np.subtract(np.ldexp(form.q_rows(band), q_exponent - exponent) if has_q else 0, scaled, out=s[band])
        if not band.start:
            s[0, 0] = scaled_float(top, exponent)
        return norm_bound(scaled), norm_bound(s[band])

    y_norm, norm = map(max, zip(*in_bands(fill, len(s), len(s)), strict=True))
    conversion = 8 * EPS * form.order * Fraction(2) ** (q_exponent - exponent) if has_q else 0
    return s, norm, TINY + conversion + gamma(1) * (y_norm + norm), exponent
