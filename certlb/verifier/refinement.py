"""An enclosure of λ_min to any number of digits. S is formed in integers, and the hints are checked exactly."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from certlb.certificate.contents import Leaf
from certlb.problem.arrays import BigIntegers, Integers
from certlb.problem.errors import ProofError
from certlb.problem.numbers import binary_exponent, scaled_floor
from certlb.problem.standard import StandardForm, integer_entries
from certlb.verifier import hints
from certlb.verifier.bigmatrix import product
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.slack import Slack, corner


def refined_eigenvalue(form: StandardForm, leaf: Leaf, y: Integers, slack: Slack, digits: int) -> Interval:
    """An interval of width at most 10^−digits that holds λ_min(S) / 2^slack.exponent, for a W close to the slack's."""
    weight = int(np.abs(slack.w).sum(axis=0).max()) + 8
    places = math.ceil(digits * math.log2(10)) + (8 * form.order * weight).bit_length()
    unit = slack.exponent - places
    s = _without_rows(form, leaf, y, unit)
    error = 5  # in units, of each entry
    if form.rows:
        m = _rows(form, places)
        w = hints.sharpened(s, m, slack.w, slack.level, places)
        coupling = product(m.T, w) >> places
        s += coupling + coupling.T
        error += 2 * ((np.abs(w).sum(axis=0).max() >> places) + 2)
    lower, upper = enclose(s, *hints.low_end(s))
    return Interval((lower - form.order * error) / 2**places, (upper + form.order * error) / 2**places)


def refined_block(order: int, entries: Iterable[tuple[int, int, Fraction]], digits: int) -> Interval:
    """An interval that holds λ_min of the symmetric matrix with this lower triangle, in which zeros may be left out.

    Its width is at most 10^−digits times a power of 2 just above the largest entry.
    """
    entries = [entry for entry in entries if entry[2]]
    if not entries:
        return Interval(Fraction(0), Fraction(0))
    places = math.ceil(digits * math.log2(10)) + (64 * order).bit_length()
    unit = max(binary_exponent(value) for _, _, value in entries) - places
    s = np.zeros((order, order), dtype=object)
    for i, j, value in entries:
        s[i, j] = s[j, i] = scaled_floor(value, unit)
    lower, upper = enclose(s, *hints.low_end(s))
    return Interval((lower - order) * Fraction(2) ** unit, (upper + order) * Fraction(2) ** unit)


def enclose(s: BigIntegers, shift: int, x: BigIntegers) -> Interval:
    """An interval that holds λ_min of the symmetric matrix `s`, for any shift and any square `x`; or ProofError.

    If T = Xᵀ(S − shift·I)X is strictly diagonally dominant with a positive diagonal, it is positive definite, and then
    so is S − shift·I. The Rayleigh quotient of the last column of X is the upper end.
    """
    t = product(x.T, product(s - shift * np.eye(len(s), dtype=object), x))
    if t.shape != s.shape or not (2 * np.diagonal(t) > np.abs(t).sum(axis=1)).all():
        raise ProofError("the precision did not suffice: the refined basis failed its exact check")
    length = sum(entry * entry for entry in x[:, -1])
    return Interval(Fraction(shift), Fraction(shift + t[-1, -1] // length + 1))


def _without_rows(form: StandardForm, leaf: Leaf, y: Integers, unit: int) -> BigIntegers:
    """Q − yH − Y in units of 2^unit, each entry within 5 units."""
    half = np.zeros(y.shape, dtype=object)  # Q is this plus its transpose
    if not leaf.infeasible:
        position = {j: k for k, j in enumerate(form.kept.tolist())}
        for (i, j), c in form.objective.terms.items():
            if i in position and j in position:
                half[position[i], position[j]] = scaled_floor(c, unit + 1)
        if form.objective.kronecker:
            half[1:, 1:] += _kronecker(form, unit + 1)  # a QAP's other terms lie in row 0
    multipliers = y.astype(object)
    multipliers = multipliers << leaf.exponent - unit if leaf.exponent > unit else multipliers >> unit - leaf.exponent
    s: BigIntegers = half + half.T - multipliers
    s[0, 0] = scaled_floor(corner(form, leaf, y), unit)
    return s


def _kronecker(form: StandardForm, unit: int) -> BigIntegers:
    """The node's part of A ⊗ B in units of 2^unit, each entry within 2 units."""
    assert form.objective.kronecker
    a, b = form.objective.kronecker
    a_exponent, b_exponent = (binary_exponent(max(abs(c) for row in m for c in row)) for m in (a, b))
    places = max(0, a_exponent + b_exponent - unit) + 2
    left = np.array([[scaled_floor(c, a_exponent - places) for c in row] for row in a], dtype=object)
    right = np.array([[scaled_floor(c, b_exponent - places) for c in row] for row in b], dtype=object)
    i, k = np.divmod(form.kept[1:] - 1, len(a))
    result: BigIntegers = left[np.ix_(i, i)] * right[np.ix_(k, k)] >> 2 * places + unit - a_exponent - b_exponent
    return result


def _rows(form: StandardForm, places: int) -> BigIntegers:
    """M, with each row divided by its largest entry, in units of 2^−places, each entry within 1 unit."""
    m = np.zeros((len(form.rows), form.order), dtype=object)
    for k, row in enumerate(form.rows):
        entries = np.array(integer_entries(row), dtype=object)
        m[k, list(row)] = (entries << places) // np.abs(entries).max()
    return m
