"""A model's objective and constraints in floating point, over the coordinates of a box."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse, vstack

from certlb.problem.arrays import Floats, Integers
from certlb.problem.model import Model, PolynomialRow, Row
from certlb.problem.numbers import ONE, ZERO
from certlb.solver.repair.polish import Polisher
from certlb.solver.repair.polynomials import Polynomials, levelled, padded, split, tabled
from certlb.solver.search.floats.box import Box, Interval

Table = Any  # a matrix, dense or sparse

DENSE_ENTRIES = 2_000_000  # a matrix of this size is held dense, however few non-zeros it has


class Space(Box):
    """Up to a constant and a positive factor, the objective to minimise is ½·tᵀ·hessian·t + linearᵀt + higher(t).

    The constraints are low ≤ activity(t) ≤ high, with the linear `rows` before the `curved` ones, and the conflicts.
    """

    def __init__(self, model: Model, ranges: Sequence[Interval]) -> None:
        model, ranges = _with_plain_pairs(model, ranges)
        super().__init__([variable.kind for variable in model.variables], ranges)
        self.model, count = model, 1 + len(model.linear) + len(model.quadratic) + len(model.higher)
        self.objective = self._polynomials([count], *tabled(model.terms()), model.sign)[0]
        self._separate_degrees()

        pairs = list(model.pairs)
        self.linear_rows: list[Row] = []
        self.curved_rows: list[PolynomialRow] = []
        for row in model.constraints:
            if conflict := self._conflict(row):
                pairs.append(conflict)
            elif isinstance(row, Row):
                self.linear_rows.append(row)
            else:
                self.curved_rows.append(row)
        ends = self.position[padded(pairs) - 1]
        ends = ends[(ends >= 0).all(axis=1)]
        self.conflicts = symmetric(ends, np.ones(len(ends)), self.size).sign()  # 1 if the two may not both be positive

        self.rows, straight = self._rows()
        sums = [{**row.terms, (): -row.rhs} for row in self.curved_rows]
        monomials, values = [m for terms in sums for m in terms], [c for terms in sums for c in terms.values()]
        self.curved, curved = self._polynomials(list(map(len, sums)), padded(monomials), *split(values))
        relations = np.array([row.relation for rows in (self.linear_rows, self.curved_rows) for row in rows], dtype=str)
        self.low = np.where(relations == "<=", -np.inf, np.append(straight, -curved))
        self.high = np.where(relations == ">=", np.inf, np.append(straight, -curved))
        self.polynomial = bool(self.higher or self.curved_rows)

    def values(self, t: Floats) -> Floats:
        values = np.asarray(((0.5 * t @ self.hessian + self.linear) * t).sum(axis=-1))
        return values + self.higher(t)[..., 0] if self.higher else values

    def gradient(self, t: Floats) -> Floats:
        gradient: Floats = t @ self.hessian + self.linear
        if self.higher:
            _, coordinates, derivatives = self.higher.derivatives
            gradient[..., coordinates] += derivatives(t)
        return gradient

    def activity(self, t: Floats) -> Floats:
        straight = np.asarray(self.rows @ t.T).T
        return np.concatenate([straight, self.curved(t)], axis=-1) if self.curved_rows else straight

    def violations(self, t: Floats) -> Floats:
        return excess(self.activity(t), self.low, self.high)

    @cached_property
    def polisher(self) -> Polisher:
        return Polisher(self.model)

    @cached_property
    def pattern(self) -> csr_array:
        """1 where a row holds a coordinate."""
        rows, coordinates, _ = self.curved.derivatives
        curved = csr_array((np.ones(len(rows)), (rows, coordinates)), (self.curved.count, self.size))
        return vstack([abs(self.rows).sign(), curved], format="csr")

    def _polynomials(
        self, lengths: list[int], variables: Integers, mantissas: Floats, exponents: Integers, sign: int = 1
    ) -> tuple[Polynomials, Floats]:
        """Each sum over a power of 2 that brings its largest term near 1: what varies of it, and the constant."""
        owners = np.repeat(np.arange(len(lengths)), lengths or 0)
        mantissas *= sign * np.append(1, np.where(self.position < 0, self.offsets, 1))[variables].prod(axis=1)
        exponents += np.append(0, self.exponents)[variables].sum(axis=1)
        factors = np.append(0, self.position + 1)[variables]
        varies = factors.any(axis=1) & (mantissas != 0)
        coefficients, powers = levelled(mantissas[varies], exponents[varies], owners[varies], len(lengths))
        constants = _scaled(mantissas * ~varies, exponents - powers[owners])
        offset, slope = self.offsets[self.moving], self.slopes[self.moving]
        polynomials = Polynomials(len(lengths), owners[varies], factors[varies], coefficients, offset, slope)
        return polynomials, np.bincount(owners, constants, len(lengths)).astype(float)

    def _separate_degrees(self) -> None:
        whole = self.objective
        higher = np.count_nonzero(whole.factors, axis=1) > 2
        self.higher = whole.only(np.flatnonzero(higher)) if higher.any() else None
        low = whole.only(np.flatnonzero(~higher)) if self.higher else whole
        i, j = np.sort(low.factors.astype(np.int32), axis=1)[:, -2:].T
        form, offset = csr_array((low.coefficients, (i, j)), (self.size + 1,) * 2), np.append(1, whole.offset)
        self.linear: Floats = whole.slope * (form @ offset + offset @ form)[1:]
        form = form[1:, 1:]
        form.data *= np.repeat(whole.slope, np.diff(form.indptr)) * whole.slope[form.indices]
        self.sparse_hessian = csr_array(form + form.T)
        self.hessian = handy(self.sparse_hessian)

    def _rows(self) -> tuple[csr_array, Floats]:
        """A and b, for rows that compare At with b. The largest coefficient of each is 1."""
        rows, shifted = self.linear_rows, set(np.flatnonzero(self.offsets).tolist())
        owners = np.repeat(np.arange(len(rows)), [len(row.terms) for row in rows] or 0)
        variables = np.array([v for row in rows for v in row.terms], dtype=np.int64)
        mantissas, exponents = split([c for row in rows for c in row.terms.values()])
        entries = mantissas * self.slopes[variables]
        entries, powers = levelled(entries, exponents + self.exponents[variables], owners, len(rows))
        largest = np.full(len(rows), 0.5)
        np.maximum.at(largest, owners, np.abs(entries))
        rests = [row.rhs - sum(row.terms[v] * self.lower[v] for v in shifted.intersection(row.terms)) for row in rows]
        mantissas, exponents = split(rests)
        kept = entries != 0
        places = owners[kept], self.position[variables[kept]]
        a = csr_array(((entries / largest[owners])[kept], places), (len(rows), self.size))
        return a, np.clip(_scaled(mantissas, exponents - powers) / largest, -self.size - 1, self.size + 1)

    def _conflict(self, row: Row | PolynomialRow) -> tuple[int, int] | None:
        """The two variables of x + y ≤ 1 over binaries or of x·y = 0, however it is scaled."""
        sign = -1 if row.relation == ">=" else 1
        if isinstance(row, Row):
            if len(row.terms) != 2 or row.relation == "=":
                return None
            (i, a), (j, b) = row.terms.items()
            binary = all(self.model.variables[v].kind == "binary" for v in (i, j))
            if not (binary and _exclusive(a, b, row.rhs, sign)):
                return None
        else:
            (monomial, c), *others = [*row.terms.items()] or [((), ZERO)]
            if others or row.rhs or not len(set(monomial)) == len(monomial) == 2:
                return None
            if row.relation != "=" and sign * c < 0:
                return None
            i, j = monomial
        return None if self.offsets[i] or self.offsets[j] else (i, j)


def _with_plain_pairs(model: Model, ranges: Sequence[Interval]) -> tuple[Model, list[Interval]]:
    """The partner of a variable that cannot be 0 is held at 0. A pair that may be negative becomes the row x·y = 0."""
    ranges = list(ranges)
    for pair in model.pairs:
        for v, partner in (pair, pair[::-1]):
            if not _has_zero(ranges[partner]) and _has_zero(ranges[v]):
                ranges[v] = ZERO, ZERO
    if signed := {(i, j) for i, j in model.pairs if ranges[i][0] or ranges[j][0]}:
        rows = model.polynomial_rows + tuple(PolynomialRow({pair: ONE}, "=", ZERO) for pair in sorted(signed))
        model = replace(model, pairs=tuple(set(model.pairs) - signed), polynomial_rows=rows)
    return model, ranges


def _has_zero(ends: Interval) -> bool:
    return ends[0].numerator <= 0 <= ends[1].numerator


def _exclusive(a: Fraction, b: Fraction, rhs: Fraction, sign: int) -> bool:
    if a == b == rhs:
        return sign * a.numerator > 0
    return max(sign * a, sign * b, ZERO) <= sign * rhs < sign * (a + b)


def _scaled(mantissas: Floats, exponents: Integers) -> Floats:
    """Held where products of them cannot overflow."""
    return np.ldexp(mantissas, np.minimum(exponents, 100))


def symmetric(ends: Integers, weights: Floats, size: int) -> csr_array:
    """M + Mᵀ, where M has these entries."""
    half = csr_array((weights, tuple(ends.astype(np.int32).T)), (size, size))
    return csr_array(half + half.T)


def handy(matrix: csr_array) -> Table:
    """Dense if that takes little more room, since a dense matrix gives up its rows much sooner."""
    return matrix.toarray() if matrix.shape[0] * matrix.shape[1] <= DENSE_ENTRIES + 8 * matrix.nnz else matrix


def dense(matrix: Table) -> Floats:
    return matrix.toarray() if issparse(matrix) else matrix  # type: ignore[no-any-return]


def excess(activity: Floats, low: Floats, high: Floats) -> Floats:
    return np.maximum(np.maximum(activity - high, low - activity), 0)
