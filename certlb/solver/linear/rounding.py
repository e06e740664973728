"""Mixed-integer rounding of rows of the tableau (Gomory's cuts), and of single rows with their variables' switches."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.linear.book import code
from certlb.solver.linear.cuts import worst
from certlb.solver.linear.program import PUSH, Row
from certlb.solver.linear.relaxation import Relaxation
from certlb.verifier.ledger import DEFINITION, WHOLE

AWAY, TIGHT = 0.005, 1e-7  # from an integer, that a value must be; a slack that counts as none
LEAST_DEPTH, NOISE, SPREAD = 1e-4, 1e-11, 1e-6  # of a cut; relative, what counts as 0, and its least coefficient
MOST_CUTS, MOST_SOURCES, MOST_DIVISORS = 50, 120, 4  # in one round; of each kind; for one row
PARALLEL = 0.95  # the cosine from which two cuts are too alike
UNIT = 2**36


class _Cut(NamedTuple):
    """On either side of whole·x ≤ at, the rows and that sum, with these multipliers, bound terms·x below."""

    merit: float
    terms: Floats
    whole: Floats
    at: int
    sides: list[tuple[Floats, float]]


def rounded_rows(relaxation: Relaxation, x: Floats, is_over: Callable[[], bool]) -> list[Row]:
    """The deepest, proven by cases. The program must have been solved since its last change."""
    point, found = _Point(relaxation, x), []
    for multipliers in (*point.single_rows(), *point.tableau_rows()):
        if not is_over() and (cut := point.rounded(multipliers)):
            found.append(cut)
    rows, taken = list[Row](), np.zeros((0, len(x)))
    for cut in sorted(found, key=lambda cut: -cut.merit):
        if len(rows) < MOST_CUTS and (taken @ cut.terms).max(initial=0) < PARALLEL and not relaxation.ledger.empty:
            taken = np.vstack([taken, cut.terms])
            rows += _proven(relaxation, cut)
    return rows


class _Point:
    """Each variable is measured by its distance from the nearer end, and each row by its slack."""

    def __init__(self, relaxation: Relaxation, x: Floats) -> None:
        program = self._program = relaxation.program
        self._x = x
        self._rows, self._sides = program.matrix()
        self._columns = self._rows.T.tocsr()
        self._sizes = abs(self._columns)
        self._slack = np.where(np.isfinite(self._sides), self._rows @ x - self._sides, math.inf)
        self._is_whole = (np.array(program.ledger.values[: len(x)]) == WHOLE) & (program.scale == 1)
        is_upper = program.ends[1] - x < x - program.ends[0]
        self._sign, corner = np.where(is_upper, -1, 1), np.where(is_upper, program.ends[1], program.ends[0])
        self._is_free, self._is_open = np.isinf(corner), np.isinf(program.ends).any(axis=0)
        self._is_fixed, self._corner = program.ends[0] == program.ends[1], np.where(self._is_free, 0, corner)
        self._distance = np.abs(x - self._corner)

    def tableau_rows(self) -> Iterator[Floats]:
        highs = self._program.highs
        basic = highs.getBasicVariables()[1].clip(0)
        is_wanted = self._is_whole[basic] & (basic < self._program.ledger.objective)
        for place in worst(is_wanted * np.minimum(self._x[basic] % 1, -self._x[basic] % 1), MOST_SOURCES, AWAY):
            multipliers = highs.getBasisInverseRow(place)[1]
            yield np.where(np.abs(multipliers) < NOISE, 0, multipliers)

    def single_rows(self) -> Iterator[Floats]:
        """The model's tightest, with switches in place of continuous variables, each over a good divisor."""
        rows, program, lengths = self._rows, self._program, np.diff(self._rows.indptr)
        switches = {}
        for k in np.flatnonzero((lengths == 2) & (self._slack < TIGHT)).tolist():
            pair, values = (part[rows.indptr[k] : rows.indptr[k + 1]] for part in (rows.indices, rows.data))
            if self._is_whole[pair].sum() == 1 and self._distance[pair[i := self._is_whole[pair].argmin()]] > TIGHT:
                switches[int(pair[i])] = k, values[i]
        is_live = self._is_whole & (self._distance > AWAY)
        is_live[list(switches)] = True
        is_plain = abs(rows) @ self._is_whole == lengths  # its coefficients are all ±1
        is_plain &= np.rint(self._sides) == self._sides
        is_wanted = (lengths > 2) & (abs(rows) @ is_live > 0) & ~is_plain
        is_wanted[: len(program.products)] = is_wanted[program.fixed :] = False
        for k in worst(np.where(is_wanted, 1 - self._slack, 0), MOST_SOURCES, 0):
            multipliers = np.eye(1, len(lengths), k)[0]
            for place in range(rows.indptr[k], rows.indptr[k + 1]):
                if switch := switches.get(rows.indices[place]):
                    multipliers[switch[0]] -= rows.data[place] / switch[1]
            if divisor := self._divisor(multipliers):
                yield multipliers / divisor

    def _divisor(self, u: Floats) -> float | None:
        """The one that leaves the point furthest from the cut, roughly."""
        a, used = self._columns @ u, np.flatnonzero(u)
        q = np.flatnonzero(np.abs(a) > NOISE)
        own = np.abs(a[q[self._is_whole[q] & (self._distance[q] > AWAY)]])[:MOST_DIVISORS]
        divisors = np.outer([1, 0.5, 0.25], np.append(own, np.abs(a[q] * self._is_whole[q]).max(initial=0))).ravel()
        if not len(divisors := divisors[divisors > 1e-6, None]):
            return None
        part = np.clip((u[used] @ self._sides[used] - a @ self._corner) / divisors % 1, 1e-9, 1 - 1e-9)
        rest = np.append(a[q] * self._sign[q], -u[used]) / divisors
        rest[:, : len(q)] -= self._is_whole[q] * np.ceil(rest[:, : len(q)] - part)
        terms = np.maximum(rest / part, rest / (part - 1))
        depths = (1 - terms @ np.append(self._distance[q], self._slack[used])) / (np.linalg.norm(terms, axis=1) + NOISE)
        depths *= np.abs(part[:, 0] - 0.5) < 0.5 - AWAY
        return float(divisors[depths.argmax(), 0]) if depths.max() > LEAST_DEPTH else None

    def rounded(self, u: Floats) -> _Cut | None:
        """The rows times u say that Σ a·distance − Σ u·slack = rhs."""
        program, sign, used = self._program, self._sign, np.flatnonzero(u)
        a, is_touched = self._columns @ u, self._sizes @ np.abs(u) > 0
        rhs = u[used] @ self._sides[used] - a @ self._corner
        if not (math.isfinite(rhs) and AWAY < (part := rhs % 1) < 1 - AWAY) or is_touched[self._is_free].any():
            return None
        whole = np.where(self._is_whole, np.ceil(a * sign - part), 0)
        rest, rates = a * sign - whole, (1 / part, 1 / (part - 1))
        on_columns = np.maximum(rest * rates[0], rest * rates[1])
        on_rows = np.where(program.is_zero, 0, np.maximum(-u * rates[0], -u * rates[1]))
        terms = np.where(self._is_fixed, 0, sign * on_columns + self._columns @ on_rows)
        largest = np.abs(terms).max()
        terms[(np.abs(terms) < SPREAD * largest) & ~self._is_open] = 0
        terms += PUSH * largest * sign * (self._is_open & is_touched)
        if not 0 < (size := np.count_nonzero(terms)) <= 30 + len(terms) / 4:
            return None
        weight = 1 / float(np.linalg.norm(terms))
        if (depth := weight * (1 - on_columns @ self._distance - on_rows[used] @ self._slack[used])) < LEAST_DEPTH:
            return None
        sides = [(weight * (on_rows + rate * u), weight * rate) for rate in rates]
        at = math.floor(rhs) + round(whole * sign @ self._corner)
        return _Cut(depth / size**0.25, weight * terms, whole * sign, at, sides)


def _proven(relaxation: Relaxation, cut: _Cut) -> Iterator[Row]:
    book, program, used = relaxation.book, relaxation.program, np.flatnonzero(cut.terms).tolist()
    divisor = UNIT * math.ceil(program.scale[used].max())
    h = book.define_sum(1, {q: int(cut.whole[q]) for q in np.flatnonzero(cut.whole).tolist()})
    y = book.define_sum(divisor, {q: round(divisor * cut.terms[q] / program.scale[q]) for q in used})

    def prove(side: int) -> None:
        multipliers, rate = cut.sides[side]
        book.raise_end(y, program.facts(multipliers, {code(y, DEFINITION): 1 / divisor, code(h, DEFINITION): rate}))

    book.by_cases(h, cut.at * book.ledger.grid, prove)
    return program.sum_rows([y])
