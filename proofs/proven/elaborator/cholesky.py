"""From a nearly semidefinite matrix to a sum of squares, by a Cholesky factor that is rounded to integers."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from ...checker.basics import Exact, NotProven, require, size
from ...checker.definiteness import Symmetric, magnitude
from .terms import ZERO, Term, listed, square, times, total

Array = Any  # of floats, or of Decimals for more digits
Panel = tuple[list[int], Array]  # some rows of a factor, and their entries in some columns that have no others

DIGITS = 120  # of a Decimal
LARGEST_PRECISE = 400  # the order up to which Decimals are affordable
FLOAT_BITS, PRECISE_BITS = 56, 300  # of a block's factor
ROWS_PER_BLOCK = 64  # that the kernel packs into one long integer
PANEL_COST, PRODUCTS_PER_TERM = 100, 150
LARGEST_DENSE, SPARSE_SHARE = 400, 0.05


@cache
def power(e: int) -> Exact:
    return 1 << e if e >= 0 else Fraction(1, 1 << -e)


def decimal(c: Exact) -> Decimal:
    return Decimal(c.numerator) / c.denominator


def cholesky(matrix: Array) -> Array | None:
    if matrix.dtype != object:
        factor, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
        return None if failed or not np.isfinite(factor.diagonal()).all() else factor
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] <= 0:
            return None
        factor[j:, j] = column / column[0].sqrt()
    return factor


def integers(array: Array, bits: int) -> Array:
    """The nearest to 2^bits times each entry."""
    if array.dtype == object:
        return np.frompyfunc(round, 1, 1)(array * Decimal(2) ** bits)
    nearest = np.rint(np.ldexp(array, bits))
    return nearest.astype(np.int64) if np.abs(nearest).max(initial=0) < 2**62 else np.frompyfunc(int, 1, 1)(nearest)


def gram(polynomials: Sequence[Term], factor: Array) -> Term:
    """‖Σ m_i·(row i)‖², for an integer factor with only zeros above its diagonal."""
    longest = (factor.astype(object if factor.dtype == object else float) ** 2).sum(axis=1).max()
    rows = [m + listed(row[: i + 1]) for i, (m, row) in enumerate(zip(polynomials, factor.tolist(), strict=True))][::-1]
    blocks = (total(*rows[k : k + ROWS_PER_BLOCK]) for k in range(0, len(rows), ROWS_PER_BLOCK))
    return f"G{int(longest).bit_length() + 2}{total(*blocks)}"


def sparse_cholesky(matrix: Any) -> Iterator[Panel] | None:
    try:
        lu = scipy.sparse.linalg.splu(
            matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # a pivot is 0
        return None
    pivots = lu.U.diagonal()
    if (lu.perm_r != lu.perm_c).any() or not (pivots > 0).all():
        return None
    return panels((lu.L @ scipy.sparse.diags_array(np.sqrt(pivots))).tocsc(), np.argsort(lu.perm_c))


def panel_cost(rows: int, columns: int) -> float:
    """The kernel's time, in terms of the polynomial."""
    return PANEL_COST + rows * rows * (1 + columns / PRODUCTS_PER_TERM) + rows * columns


def panels(factor: Any, order: Array) -> Iterator[Panel]:
    """Each column of a sparse factor, from the last on, joins its parent's panel if that is cheaper than a new one."""
    factor.sort_indices()
    starts, indices = factor.indptr.tolist(), factor.indices.tolist()
    found: list[tuple[set[int], list[int]]] = []  # the rows and the columns
    home: dict[int, int] = {}
    for j in reversed(range(len(order))):
        column = indices[starts[j] : starts[j + 1]]
        home[j] = len(found)
        if len(column) > 1:
            rows, columns = found[home[column[1]]]
            joined = panel_cost(len(rows) + 1, len(columns) + 1) - panel_cost(len(rows), len(columns))
            home[j] = home[column[1]] if joined < panel_cost(len(column), 1) else len(found)
        if home[j] == len(found):
            found.append((set(), []))
        found[home[j]][0].update(column)
        found[home[j]][1].append(j)
    for rows, columns in found:
        places, entries = np.array(sorted(rows)), np.zeros((len(rows), len(columns)))
        for k, j in enumerate(reversed(columns)):
            span = slice(starts[j], starts[j + 1])
            entries[places.searchsorted(factor.indices[span]), k] = factor.data[span]
        yield order[places].tolist(), entries


def least_shift(factor: Callable[[Any], Any], low: Any, high: Any, accuracy: Any) -> tuple[Any, Any]:
    """A shift that has a factor, from `low` or above, and within `accuracy` of one that has none; and the factor."""
    while (found := factor(high)) is None:
        require(high < 2**40, "a block has no Cholesky factor", NotProven)
        low, high = high, high + 4 * (high - low)
    while high - low > accuracy:
        middle = (low + high) / 2
        low, high, found = (middle, high, found) if (better := factor(middle)) is None else (low, middle, better)
    return high, found


def shifted_factor(entries: Symmetric, n: int, precise: bool) -> tuple[Any, int, list[Panel]]:
    """Nearly the least δ for which a matrix with entries near 1 has a factor of S + δI; its bits, and its panels."""
    (i, j), values = np.array(list(entries)).T, np.array([float(c) for c in entries.values()])
    matrix = scipy.sparse.coo_array((np.r_[values, values * (i != j)], (np.r_[i, j], np.r_[j, i])), shape=(n, n))
    error = 2.0**-51 * np.bincount(matrix.row, np.abs(matrix.data)).max()
    if n > LARGEST_DENSE and len(entries) < SPARSE_SHARE * n * n:
        identity = scipy.sparse.eye_array(n)
        shift, found = least_shift(
            lambda s: sparse_cholesky(matrix + s * identity), -24 * error, -16 * error, 9 * error
        )
        return shift, FLOAT_BITS, list(found)
    matrix, bits = matrix.toarray(), FLOAT_BITS
    guess = -np.linalg.eigvalsh(matrix)[0]
    bracket: tuple[Any, Any, Any] = guess, guess + error, 2 * error
    if precise and n <= LARGEST_PRECISE:
        matrix, bits = np.full((n, n), Decimal(0)), PRECISE_BITS
        matrix[i, j] = matrix[j, i] = list(map(decimal, entries.values()))
        accuracy = Decimal(2) ** -min(PRECISE_BITS - 50, 60 + 5000 // n)
        bracket = Decimal(guess - n * error), Decimal(guess + n * error), accuracy
    shift, found = least_shift(lambda s: cholesky(matrix + s * np.eye(n, dtype=matrix.dtype)), *bracket)
    return shift, bits, [(list(range(n)), found)]


def semidefinite(monomials: Sequence[Term], entries: Symmetric, bounded: bool, precise: bool, room: Exact) -> Term:
    """A term that is ≥ 0, and is mᵀ(S + δI)m but for rounding, with δ just above −λ.

    The more `room` the claim is known to leave for δ and the rounding, the fewer bits the factor gets.
    Nothing bounds the rounding's terms in unbounded variables. But if δ < 0, what the factor leaves of S is diagonally
    dominant, and so a sum of more squares.
    """
    if not entries:
        return ZERO
    used = {k: place for place, k in enumerate(sorted({k for place in entries for k in place}))}
    halves = dict.fromkeys(used, max(map(magnitude, entries.values())) // 2)
    if not bounded:
        halves |= {i: magnitude(c) // 2 for (i, j), c in entries.items() if i == j}
    entries = {(used[i], used[j]): c * power(-halves[i] - halves[j]) for (i, j), c in entries.items()}
    monomials, scales = [monomials[k] for k in used], [halves[k] for k in used]
    least = min(scales)

    shift, bits, factor = shifted_factor(entries, len(used), precise)
    spare = room * power(-2 * least) - len(used) * Fraction(max(shift, 0))
    if spare > 0 and bounded and not precise:
        bits = min(bits, magnitude(4 * sum(len(rows) ** 2 for rows, _ in factor) / spare) + 1)
    exactly, terms = shift < 0 and (precise or not bounded), []
    rest = {place: c * power(2 * bits) for place, c in entries.items()} if exactly else {}
    for rows, panel in factor:
        whole = integers(panel, bits)
        if not bounded:
            whole = whole.astype(object)
        lifts = None if bounded else np.array([[1 << scales[k] - least] for k in rows], dtype=object)
        terms.append(gram([monomials[k] for k in rows], whole if bounded else whole * lifts))
        for (a, b), c in np.ndenumerate(whole.astype(object) @ whole.astype(object).T) if exactly else ():
            if rows[a] >= rows[b]:
                rest[rows[a], rows[b]] = rest.get((rows[a], rows[b]), 0) - c
    lifted = [times(1 << scale - least, m) for scale, m in zip(scales, monomials, strict=True)] if rest else []
    terms += [
        times(size(c), square(total(lifted[i], times(1 if c > 0 else -1, lifted[j]))))
        for (i, j), c in rest.items()
        if c and i != j
    ]
    return times(power(2 * (least - bits)), total(*terms))
