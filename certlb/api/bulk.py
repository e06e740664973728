"""The exact values of many points at once.

Coefficients are integers over one denominator. Long ones are cut into limbs, so short that no sum of a limb's terms is
rounded or overflows. Points with long numbers go the same way in Python's own integers.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.api.numbers import Exact, each_exact
from certlb.problem.arrays import Booleans
from certlb.problem.classes import Qap
from certlb.problem.coefficients import NONE, Coefficients
from certlb.problem.integers import Whole, magnitude, ratios, times
from certlb.problem.model import Model, Problem, Terms, Variable
from certlb.problem.ranges import declared_ranges

ENTRIES = 2**18  # of the arrays that are worked on at a time
LEAST_LIMB = 8  # bits
DENSE = 20  # a matrix in which one of so many entries is filled is multiplied as a full one


def values(problem: Problem, points: NDArray[Any]) -> NDArray[np.object_]:
    """For each row; the worst infinity for one that is not feasible."""
    if points.dtype.kind in "bi" or (points.dtype.kind in "uf" and _are_small_integers(points)):
        numerators, unit = points, 1
    else:
        numerators, unit = each_exact(points.ravel(), lambda k: f"entry {k % points.shape[1]} of a sample")
    x = np.empty(
        (len(points), points.shape[1] + 1), np.int64 if numerators.dtype != object and unit < 2**62 else object
    )
    x[:, :-1], x[:, NONE] = numerators.reshape(points.shape), unit
    if isinstance(problem, Qap):
        totals, denominator, feasible = _assignments(problem, x[:, :-1], unit)
    else:
        model = problem.model()
        totals, denominator = _objective(model, x, unit)
        feasible = _within_bounds(model, x, unit) if model is problem else np.ones(len(x), dtype=bool)
        feasible &= _within_rows(model, x, unit)
    worst = problem.sign * math.inf
    found = (Exact(total, denominator) if ok else worst for total, ok in zip(totals.tolist(), feasible, strict=True))
    return np.fromiter(found, object, len(x))


def _are_small_integers(points: NDArray[Any]) -> bool:
    """So small that their type prints them in full."""
    limit = 2 ** np.finfo(points.dtype).nmant if points.dtype.kind == "f" else math.inf
    return bool((np.abs(points) < min(limit, 2**52)).all() and (points == np.rint(points)).all())


def _objective(model: Model, x: Whole, unit: int) -> tuple[Whole, int]:
    terms = model.terms()
    if _room(53, len(terms.low), x, 2) < LEAST_LIMB:
        totals, denominator = _sums([terms], x, unit)
        return totals[:, 0], denominator
    higher, denominator = _sums([terms.higher], x, unit)
    low = terms.low.denominator * unit**2
    return _quadratic(terms.low, x) * denominator + higher[:, 0].astype(object) * low, denominator * low


def _within_bounds(model: Model, x: Whole, unit: int) -> Booleans:
    feasible, places = np.ones(len(x), dtype=bool), dict[Variable, list[int]]()
    for j, variable in enumerate(model.variables):
        places.setdefault(variable, []).append(j)
    ranges = declared_ranges(model)
    for variable, columns in places.items():
        part, (lower, upper) = x[:, columns] if len(places) > 1 else x[:, :-1], ranges[columns[0]]
        if lower is not None:
            feasible &= part.min(axis=1) >= math.ceil(lower * unit)
        if upper is not None:
            feasible &= part.max(axis=1) <= math.floor(upper * unit)
        if variable.kind != "continuous" and unit > 1:
            feasible &= (part % unit == 0).all(axis=1)
        if variable.kind == "spin":
            feasible &= (part != 0).all(axis=1)
    return feasible


def _within_rows(model: Model, x: Whole, unit: int) -> Booleans:
    feasible = np.ones(len(x), dtype=bool)
    if rows := model.constraints:
        relations, excesses = np.array([row.relation for row in rows]), [row.excess for row in rows]
        for piece, totals, _ in _sums_in_pieces(excesses, x, unit):
            feasible[piece] = ~(((totals > 0) & (relations != ">=")) | ((totals < 0) & (relations != "<="))).any(axis=1)
    if model.pairs:
        ends = np.fromiter(chain.from_iterable(model.pairs), np.int64)
        feasible &= _quadratic(Coefficients(ends[::2], ends[1::2], np.ones_like(ends[::2])), x != 0) == 0
    return feasible


def _quadratic(terms: Coefficients, x: NDArray[Any]) -> Whole:
    """The numerators, by products of matrices in floating point, in which every partial sum is an integer below 2⁵³."""
    from scipy.sparse import csr_array

    n, totals = x.shape[1], np.zeros(len(x), dtype=object)
    for shift, limb in _limbs(terms.numerators, _room(53, len(terms), x, 2)):
        matrix = csr_array((limb.astype(float), (terms.rows % n, terms.columns % n)), shape=(n, n))
        matrix = matrix.toarray() if DENSE * len(terms) > n * n else matrix
        for piece in _pieces(len(x), n):
            points = np.ascontiguousarray(x[piece].T, dtype=float)
            totals[piece] += np.einsum("ij,ij->j", matrix @ points, points).astype(np.int64).astype(object) << shift
    return totals


def _sums(sums: Sequence[Terms], x: Whole, unit: int) -> tuple[Whole, int]:
    """Numerators by point and by sum, and their denominator."""
    _, totals, denominators = zip(*_sums_in_pieces(sums, x, unit), strict=True)
    return np.concatenate(totals), denominators[0]


def _sums_in_pieces(sums: Sequence[Terms], x: Whole, unit: int) -> Iterator[tuple[slice, Whole, int]]:
    sums = [terms or {(): Fraction(0)} for terms in sums]
    lengths, degree = [len(terms) for terms in sums], max(1, *(len(m) for terms in sums for m in terms))
    factors = np.array([m + (NONE,) * (degree - len(m)) for terms in sums for m in terms]).T
    numerators, denominator = ratios(c for terms in sums for c in terms.values())
    if (room := _room(63, max(lengths), x, degree)) < LEAST_LIMB:
        x, limbs = x.astype(object), [(0, numerators.astype(object))]
    else:
        limbs = list(_limbs(numerators, room))
    starts = np.cumsum([0, *lengths[:-1]])
    for piece in _pieces(len(x), len(numerators)):
        products = math.prod(x[piece].take(columns, axis=1) for columns in factors)
        parts = [(shift, np.add.reduceat(products * limb, starts, axis=1)) for shift, limb in limbs]
        totals: Any = parts[0][1] if len(parts) == 1 else sum(part.astype(object) << shift for shift, part in parts)
        yield piece, totals, denominator * unit**degree


def _assignments(qap: Qap, x: Whole, unit: int) -> tuple[Whole, int, Booleans]:
    m, r = len(qap.a), len(qap.b)
    feasible = ((x % unit == 0) & (x >= 0) & (x // unit < r)).all(axis=1)
    p = np.where(feasible[:, None], x // unit, 0).astype(np.int64)
    feasible &= (np.diff(np.sort(p), axis=1) != 0).all(axis=1)
    a, b, c = (ratios(chain.from_iterable(matrix)) for matrix in (qap.a, qap.b, qap.c or [[0] * r] * m))
    flows, totals = times(a.numerators, c.denominator), np.zeros(len(x), dtype=object)
    flows = flows if magnitude(flows) * magnitude(b.numerators) * m * m < 2**63 else flows.astype(object)
    for piece in _pieces(len(p), m * m):
        totals[piece] = b.numerators[p[piece, :, None] * r + p[piece, None, :]].reshape(-1, m * m) @ flows
    totals += c.numerators.astype(object)[np.arange(m) * r + p].sum(axis=1) * (a.denominator * b.denominator)
    return totals, a.denominator * b.denominator * c.denominator, feasible


def _room(bits: int, terms: int, x: NDArray[Any], degree: int) -> int:
    """The bits that are left for a coefficient in a sum of so many terms."""
    largest = 1 if x.dtype == bool else magnitude(x.ravel())
    return bits - int(max(terms, 1) * max(largest, 1) ** degree).bit_length()


def _limbs(numerators: Whole, bits: int) -> Iterator[tuple[int, Whole]]:
    """Arrays whose sum, each shifted left by so much, is the numerators."""
    sizes, signs = np.abs(numerators), np.sign(numerators).astype(np.int64)
    for shift in range(0, max(magnitude(numerators).bit_length(), 1), bits):
        yield shift, signs * ((sizes >> shift) & (2**bits - 1)).astype(np.int64)


def _pieces(count: int, width: int) -> Iterator[slice]:
    step = max(ENTRIES // width, 1)
    return (slice(start, start + step) for start in range(0, count, step))
