"""Y = Y2 + Σ μ·(cut), in exact integers, with the checks that make xᵀYx ≥ 0 at every feasible point."""

import operator
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
import scipy.sparse

from certlb.certificate.contents import Cut, Leaf
from certlb.certificate.triangle import unpack
from certlb.problem.arrays import Integers
from certlb.problem.bands import in_bands
from certlb.problem.errors import InputError, ProofError
from certlb.problem.standard import StandardForm

MAX_CUT_WEIGHT = 2**61  # of Σ (μ + 1)·(‖a‖₁ + 1)², which keeps every sum below within 64 bits


def multiplier_matrix(form: StandardForm, leaf: Leaf) -> Integers:
    """Y in units of 2^leaf.exponent; ProofError if Y2 is outside K2* or a cut is not valid."""
    y = unpack(leaf.y2, form.order)
    check_dual_cone(form, y)
    if leaf.cuts:
        y += cut_matrix(form.order, leaf.cuts)
    return y


def check_dual_cone(form: StandardForm, y2: Integers) -> None:
    """An entry may be negative only at a complementary pair, or for a binary i if Y_ii + 2·Y_0i ≥ 0."""
    negative = np.empty(y2.shape, dtype=bool)
    in_bands(lambda band: np.logical_and(y2[band] < 0, ~form.complementary[band], out=negative[band]), *y2.shape)
    i = np.flatnonzero(form.binary)
    negative[0, i] = negative[i, 0] = False
    negative[i, i] = y2[i, i] + 2 * y2[0, i] < 0
    if negative.any():
        row, column = np.unravel_index(negative.argmax(), negative.shape)
        raise ProofError(f"Y2 is outside the dual cone K2* at entry ({row}, {column})")


def cut_matrix(order: int, cuts: Sequence[Cut]) -> Integers:
    """The symmetric matrix of Σ μ·z(z − 1), with each u_i² replaced by u_i."""
    mu, a = _cut_vectors(order, cuts)
    weighted = a.copy()
    weighted.data *= np.repeat(mu, np.diff(a.indptr))
    matrix: Integers = (a.T @ weighted).toarray()
    half = (np.diagonal(matrix) - a.T @ mu) // 2  # Σ μ·a_i(a_i − 1) is even
    np.fill_diagonal(matrix, 0)
    matrix[0] += half
    matrix[:, 0] += half
    return matrix


def _cut_vectors(order: int, cuts: Sequence[Cut]) -> tuple[Integers, scipy.sparse.csr_array]:
    """The multipliers, and the vectors a as the rows of a matrix, once they have been checked."""
    sizes = [len(cut.columns) for cut in cuts]
    if sizes != [len(cut.coefficients) for cut in cuts]:
        raise InputError("a cut needs as many coefficients as columns")
    mu = _integers(cut.multiplier for cut in cuts)
    columns = _integers(chain.from_iterable(cut.columns for cut in cuts))
    entries = _integers(chain.from_iterable(cut.coefficients for cut in cuts))
    owner = np.repeat(np.arange(len(cuts)), sizes)
    if ((columns < 0) | (columns >= order)).any() or (np.diff(owner * order + columns) <= 0).any():
        raise InputError(f"a cut's columns must increase and lie between 0 and {order - 1}")
    if (mu < 0).any():
        raise ProofError("a cut has a negative multiplier")
    norms = np.zeros(len(cuts), dtype=np.int64)
    np.add.at(norms, owner, np.abs(entries.clip(-(2**31), 2**31)))  # an entry that is clipped exceeds the limit anyway
    if sum((m + 1) * (norm + 1) ** 2 for m, norm in zip(mu.tolist(), norms.tolist(), strict=True)) > MAX_CUT_WEIGHT:
        raise InputError("the cuts' multipliers and coefficients are too large")
    return mu, scipy.sparse.csr_array((entries, columns, np.cumsum([0, *sizes])), shape=(len(cuts), order))


def _integers(values: Iterable[int]) -> Integers:
    try:
        return np.fromiter(map(operator.index, values), dtype=np.int64)
    except (TypeError, OverflowError):
        raise InputError("a cut's numbers must be integers of at most 64 bits") from None
