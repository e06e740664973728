"""The linear program on a ledger's quantities, which lives through a dive. Column q is quantity q over its scale."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from itertools import compress
from operator import is_not
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from certlb.problem.arrays import Floats
from certlb.solver.linear.book import Fact, code
from certlb.solver.linear.lifting import lifted_count, listed_rows
from certlb.solver.linear.mccormick import McCormick
from certlb.solver.linear.scales import scales
from certlb.verifier.ledger import DEFINITION, KINDS, Form, Ledger

TOLERANCE = 1e-9
PUSH = 4e-9  # of cost, toward a missing end, so that the true reduced cost surely has the sign that a proof needs
FAR, FENCE = 1e13, 1e5  # scaled: an end that counts as missing, and what stands in for a missing one
WIDE = 1e3  # scaled, an end that is pushed toward as if it were missing
BITS = 40  # of a multiplier after the binary point
EITHER, DUAL = 0, 1  # HiGHS's simplex strategies
OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edges would be computed anew after each change
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}
CAREFUL = {"simplex_scale_strategy": 2, "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-8}

Status = highspy.HighsModelStatus
Cut = tuple[Sequence[Any], bool]  # its factors, and whether it is an equation


class Kind(Enum):
    SOLVED = auto()
    FENCED = auto()  # unbounded, and solved within a box
    BEYOND = auto()  # stopped, perhaps past the limit
    LATE = auto()  # out of time; solving it again goes on from there
    EMPTY = auto()
    FAILED = auto()


class Answer(NamedTuple):
    kind: Kind
    value: float  # of the quantity that is minimised, not scaled
    x: Floats  # scaled
    y: Floats  # for the rows; a ray if the program is empty


class Row(NamedTuple):
    """The fact with these factors, times `weight`, is Σ values·x + constant."""

    factors: Sequence[Any]
    is_zero: bool
    columns: list[int]
    values: list[float]
    constant: float
    weight: float


class Program:
    def __init__(self, ledger: Ledger, point: Floats | None) -> None:
        """A good point, in the model's variables, tells how large they usually are."""
        self.ledger, self.count, self.highs = ledger, lifted_count(ledger), highspy.Highs()
        set_options(self.highs, OPTIONS)
        rows = list(listed_rows(ledger))
        self.scale = scales(ledger, self.count, [form for _, form, _ in rows], point)
        self._scale, self._all = self.scale.tolist(), np.arange(self.count, dtype=np.int32)
        self.ends = np.array([[-math.inf], [math.inf]]).repeat(self.count, axis=1)  # scaled
        self._seen: list[list[Any]] = [[None] * self.count, [None] * self.count]
        self._cost, self._pushed = np.zeros(self.count), np.full(self.count, PUSH)
        self._pushed[ledger.objective] = 0
        self.highs.addVars(self.count, *self.ends)
        self._factors: list[Sequence[Any]] = []
        self._weights, self.is_zero, self._used = np.zeros(0), np.zeros(0, dtype=bool), np.zeros(0)
        self.solves = 0
        self.products = McCormick(ledger, self.count, rows)
        self.is_bit, self.is_spin = self.products.is_bit, self.products.is_spin
        self.add([self._link_row(*link) for link in self.products.links.tolist()])
        self.add([self.row([factor], form, is_zero) for factor, form, is_zero in rows])
        self.fixed = len(self._factors)  # the rows that are no cuts

    def row(self, factors: Sequence[Any], form: Form, is_zero: bool = False) -> Row:
        columns = [q for q, c in form.items() if q and c]
        values = [form[q] * self._scale[q] for q in columns]
        weight = 1 / max(map(abs, values), default=1)
        return Row(factors, is_zero, columns, [value * weight for value in values], form.get(0, 0) * weight, weight)

    def fact_row(self, factors: Sequence[Any], is_zero: bool = False) -> Row:
        if type(first := factors[0]) is int and first % KINDS == DEFINITION and first // KINDS >= self.count:
            return next(self.sum_rows([first // KINDS]))
        return self.row(factors, self.ledger.combined([[1, 0, *factors]]), is_zero)

    def sum_rows(self, sums: Iterable[int]) -> Iterator[Row]:
        """For those that have a lower end. They are no columns: a step finds that end by itself."""
        ledger = self.ledger
        for y in sums:
            if type(ledger.lower[y]) is int and len(form := ledger.sums[y]) > 1:
                row = self.row([code(y, DEFINITION)], {q: -c for q, c in form.items() if q != y})
                end = form[y] * ledger.lower[y] / ledger.grid * row.weight
                yield row._replace(constant=row.constant - end, weight=-row.weight)

    def row_fact(self, k: int) -> tuple[Fact, float]:
        """Row k as a fact, and what that is to be multiplied by."""
        return [1 if self._weights[k] > 0 else -1, 0, *self._factors[k]], abs(float(self._weights[k]))

    def matrix(self) -> tuple[csr_array, Floats]:
        """The rows, and their lower sides."""
        lp = self.highs.getLp()
        a, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
        layout = csc_array if a.format_ == highspy.MatrixFormat.kColwise else csr_array
        return layout((a.value_, a.index_, a.start_), shape=shape).tocsr(), np.array(lp.row_lower_)

    def _link_row(self, w: int, u: int, v: int, i: int, k: int) -> Row:
        """Its other entries come with the ends."""
        size = self._scale[u] * self._scale[v]
        value, weight = (-1) ** (i + k) * self._scale[w] / size, 1 / (self.ledger.grid**2 * size)
        return Row([code(u, i), code(v, k)], False, [w], [value], math.inf, weight)

    def add(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        factors, is_zero, columns, values, constants, weights = zip(*rows, strict=True)
        lower, starts = -np.array(constants), np.cumsum([0, *map(len, columns)], dtype=np.int32)
        entries = np.concatenate(columns).astype(np.int32), np.concatenate(values)
        lower = np.minimum(lower, 1e19)
        self.highs.addRows(len(rows), lower, np.where(is_zero, lower, math.inf), starts[-1], starts[:-1], *entries)
        self._factors += factors
        self._weights, self.is_zero = np.append(self._weights, weights), np.append(self.is_zero, is_zero)
        self._used = np.append(self._used, np.full(len(rows), self.solves))

    @property
    def cuts(self) -> int:
        return len(self._factors) - self.fixed

    @property
    def cuts_in_use(self) -> int:
        return int((self._used[self.fixed :] == self.solves).sum())

    def cuts_of(self, answer: Answer) -> list[Cut]:
        """Those on which the last answer rests."""
        used = self.fixed + np.flatnonzero(answer.y[self.fixed :])
        return [(self._factors[k], bool(self.is_zero[k])) for k in used.tolist()]

    def drop_cuts(self, keep: int) -> None:
        """Those that have been slack for longest. It must have been solved since the last change."""
        is_slack = np.zeros(len(self._factors), dtype=bool)
        basic = self.highs.getBasicVariables()[1]
        is_slack[-1 - basic[basic < 0]] = True
        is_slack[: self.fixed] = False
        slack = np.flatnonzero(is_slack)
        dropped = np.sort(slack[np.argsort(self._used[slack], kind="stable")[: max(self.cuts - keep, 0)]])
        self.highs.deleteRows(len(dropped), dropped.astype(np.int32))
        kept = np.ones(len(self._factors), dtype=bool)
        kept[dropped] = False
        self._factors = list(compress(self._factors, kept))
        self._weights, self.is_zero, self._used = self._weights[kept], self.is_zero[kept], self._used[kept]

    def follow(self) -> None:
        """Take over the ledger's ranges."""
        ledger, moved = self.ledger, np.zeros((2, self.count), dtype=bool)
        for side, ends in enumerate((ledger.lower, ledger.upper)):
            if changed := list(compress(range(self.count), map(is_not, ends, self._seen[side]))):
                values = np.array([ends[q] / ledger.grid for q in changed]) / self.scale[changed]
                values[np.abs(values) > FAR] = math.inf if side else -math.inf
                moved[side, changed] = values != self.ends[side, changed]
                self.ends[side, changed], self._seen[side] = values, ends.copy()
        self.ends[:, ledger.objective] = -math.inf, math.inf
        columns = self._all[moved[0] | moved[1]]
        self.highs.changeColsBounds(len(columns), columns, self.ends[0, columns], self.ends[1, columns])
        self.products.follow(self.highs, self.ends, moved)

    def estimate(self, seconds: float, limit: float, steps: int) -> float:
        """The objective's lower end after at most so many pivots."""
        self._prepare(z := self.ledger.objective, seconds, limit, steps)
        if (kind := _OUTCOMES.get(self._run(z, 1))) is None:
            return -math.inf
        return math.inf if kind is Kind.EMPTY else float(self.highs.getObjectiveValue() * self._scale[z])

    def _prepare(self, q: int, seconds: float, limit: float, steps: int) -> None:
        highs, ledger, z = self.highs, self.ledger, self.ledger.objective
        self.follow()
        if q != z:
            self.ends[1, z] = ledger.upper[z] / ledger.grid / self._scale[z]
        highs.changeColBounds(z, -math.inf, self.ends[1, z])
        highs.setOptionValue("simplex_strategy", DUAL if q == z else EITHER)
        highs.setOptionValue("objective_bound", limit / self._scale[q])
        highs.setOptionValue("simplex_iteration_limit", steps)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))

    def solve(self, q: int, side: int, seconds: float, limit: float = math.inf) -> Answer:
        """For this end of q. The objective's upper end holds, but in its own program `limit` stands for it."""
        highs, sign = self.highs, -1 if side else 1
        self._prepare(q, seconds, limit, 1000 + 20 * (self.count + len(self._used)))
        self.solves += 1
        status = self._run(q, sign)
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            status = self._unbounded(q, sign)
        elif status not in _OUTCOMES:
            status = self._afresh(q, sign)
        kind = Kind.FENCED if status is None else _OUTCOMES.get(status, Kind.FAILED)
        if kind is Kind.EMPTY:
            ray = highs.getDualRay()[2]
            return Answer(kind, math.inf, ray[:0], ray / (np.abs(ray).max(initial=0) or 1))
        solution = highs.getSolution()
        x, y = np.array(solution.col_value), np.array(solution.row_dual)
        if len(y) != len(self._used) or not (np.isfinite(x).all() and np.isfinite(y).all()):
            return Answer(Kind.FAILED, -math.inf, x, y)
        self._used[y != 0] = self.solves
        if kind is Kind.FENCED:
            highs.changeColsBounds(self.count, self._all, *self.ends)
        is_bounded = kind in (Kind.SOLVED, Kind.BEYOND, Kind.LATE)
        return Answer(kind, highs.getObjectiveValue() * self._scale[q] if is_bounded else -math.inf, x, y)

    def _run(self, q: int, sign: int) -> Any:
        is_open = np.abs(self.ends) > WIDE
        cost = self._pushed * (is_open[0].view(np.int8) - is_open[1].view(np.int8))
        cost[q] = sign
        if len(columns := self._all[cost != self._cost]):
            self.highs.changeColsCost(len(columns), columns, cost[columns])
            self._cost = cost
        self.highs.run()
        return self.highs.getModelStatus()

    def _afresh(self, q: int, sign: int) -> Any:
        """After a failure, with all of HiGHS's care."""
        self.highs.clearSolver()
        set_options(self.highs, CAREFUL)
        status = self._run(q, sign)
        set_options(self.highs, OPTIONS)
        return status

    def _unbounded(self, q: int, sign: int) -> Any:
        """Solve it within a fence. If that does not bear on q, the pushes along the way out are to blame.

        Returns HiGHS's status, or None if the fence is needed.
        """
        z = self.ledger.objective
        for _ in range(3):
            centre = np.clip(0, *self.ends)
            far = centre + np.sign(self.ends) * (FENCE + 10 * np.abs(centre))
            fence = np.where(np.isinf(self.ends), far, self.ends)
            fence[:, z] = self.ends[:, z]
            self.highs.changeColsBounds(self.count, self._all, *fence)
            if self._run(q, sign) != Status.kOptimal:
                self.highs.changeColsBounds(self.count, self._all, *self.ends)
                return Status.kUnknown
            solution = self.highs.getSolution()
            x, reduced = np.array(solution.col_value), np.array(solution.col_dual)
            is_out = np.isinf(self.ends).any(axis=0) & (np.abs(x - centre) > FENCE / 1000)
            if (np.abs(reduced[is_out]) > 1000 * PUSH).any() or not self._pushed[is_out].any():
                break
            self._pushed[is_out] = 0
            self.highs.changeColsBounds(self.count, self._all, *self.ends)
            if (status := self._run(q, sign)) in _OUTCOMES:
                return status
        else:
            return Status.kUnknown
        return None

    def twin(self) -> Any:
        """Another instance of HiGHS with the same rows and columns, and no costs."""
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.passModel(self.highs.getLp())
        highs.changeColsCost(self.count, self._all, np.zeros(self.count))
        return highs

    def least_room(self, seconds: float) -> Floats | None:
        """The multipliers that limit the room that all of the model's inequalities can have, if that is about none."""
        highs, rows = self.twin(), len(self.products) + np.flatnonzero(~self.is_zero[len(self.products) : self.fixed])
        set_options(highs, OPTIONS | {"time_limit": max(seconds, 1e-3)})
        highs.addCol(-1, -1, 1, len(rows), rows.astype(np.int32), -np.ones(len(rows)))
        highs.run()
        is_tight = highs.getModelStatus() == Status.kOptimal and highs.getObjectiveValue() > -10 * TOLERANCE
        return np.array(highs.getSolution().row_dual) if is_tight else None

    def facts(self, y: Floats, others: Mapping[int, float] = {}) -> list[Fact]:
        """The rows with these multipliers, rounded, and other factors with theirs."""
        is_used = np.where(self.is_zero, np.abs(y), y) > 2.0**-BITS
        is_used[: len(self.products)] &= ~self.products.is_off
        rows = np.flatnonzero(is_used)
        if not (len(rows) or others):
            return []
        multipliers, bits = y[rows] * self._weights[rows], np.minimum(np.frexp(y[rows])[1] + BITS + 1, 53)
        factors = [self._factors[row] for row in rows.tolist()] + [[factor] for factor in others]
        if others:
            multipliers, bits = np.append(multipliers, list(others.values())), np.append(bits, [53] * len(others))
        fractions, exponents = np.frexp(multipliers)
        whole = np.rint(np.ldexp(fractions, bits)).astype(np.int64)
        zeros = np.frexp(whole & -whole)[1] - 1
        shifts = exponents - bits + zeros
        parts = (whole >> zeros).tolist(), (shifts - shifts.min()).tolist(), factors
        return [[m, shift, *rest] for m, shift, rest in zip(*parts, strict=True)]


_OUTCOMES = {
    Status.kOptimal: Kind.SOLVED,
    Status.kObjectiveBound: Kind.BEYOND,
    Status.kIterationLimit: Kind.BEYOND,
    Status.kTimeLimit: Kind.LATE,
    Status.kInfeasible: Kind.EMPTY,
}


def set_options(highs: Any, options: Mapping[str, Any]) -> None:
    for option, value in options.items():
        highs.setOptionValue(option, value)
