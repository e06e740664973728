"""Iterative refinement of the continuous variables, towards rows that hold exactly.

Each round magnifies the exact residuals until the worst is about 1, and a linear program finds a short step that
removes them. Inequalities get a little slack where they can, which outlasts the program's own errors and keeps the
numbers short. The rows that are left without slack are then solved in rational arithmetic.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import linprog

from certlb.problem.model import Model, PolynomialRow, Row, evaluated
from certlb.problem.numbers import ZERO
from certlb.solver.repair.elimination import solve_near
from certlb.solver.repair.faults import nearest, terms_of
from certlb.solver.repair.quadrics import linear_variables, onto_quadric

ROUNDS, SECONDS = 8, 20.0
# In units of the worst residual:
SLACK = 1e-2  # that an inequality is asked for
TIGHT = 1e-5  # a slack that counts as none, a hundred times the program's tolerance
FAR = 10**9  # a slack that no step will use up
SLACK_PRICE = 1e3  # the length of step that a unit of slack is worth
STEP_DIGITS = 10


class Tangent(NamedTuple):
    """A row at a point, for a step d: Σ slopes[j]·d_j ≤ room, or = room. Its largest slope is ±1."""

    slopes: dict[int, Fraction]
    room: Fraction
    equation: bool
    linear: bool  # in the variables that move, so that the tangent is the row itself

    @property
    def violation(self) -> Fraction:
        return abs(self.room) if self.equation else -self.room


def refine(model: Model, x: list[Fraction], movable: set[int], seconds: float = SECONDS) -> list[Fraction] | None:
    """The point with its `movable` variables changed. It still has to be checked."""
    movable = {j for j in movable if (v := model.variables[j]).lower is None or v.lower != v.upper}
    x, deadline = list(x), time.monotonic() + seconds
    if any(row.relation == "=" and not row.holds(x) for row in model.polynomial_rows):
        # A step of all the variables gains the slack that the few which may move in the end could not.
        x = _round(model, x, movable, deadline, exact=False) or x
    movable = _linear_in_equations(model, x, movable)
    for _ in range(ROUNDS):
        if (moved := _round(model, x, movable, deadline)) is None or moved is x:
            return moved
        x = moved
    return x


def _round(
    model: Model, x: list[Fraction], movable: set[int], deadline: float, *, exact: bool = True
) -> list[Fraction] | None:
    """x itself if it violates no row that can change, and None if no step is found."""
    if all(row.holds(x) for row in model.constraints):
        return x
    tangents = list(_tangents(model, x, movable))
    if (worst := max((tangent.violation for tangent in tangents), default=ZERO)) <= 0:
        return x
    unit = Fraction(10) ** math.ceil(math.log10(worst.numerator) - math.log10(worst.denominator))
    near = [tangent for tangent in tangents if tangent.room < FAR * unit]
    step = _step(model, x, near, unit, deadline)
    if exact and step is not None:
        step = _made_exact(model, x, near, step, unit, deadline)
    if step is None:
        return None
    return [nearest(model.variables[j], value + step[j]) if j in step else value for j, value in enumerate(x)]


def _linear_in_equations(model: Model, x: list[Fraction], movable: set[int]) -> set[int]:
    """The variables that may move, since a root is seldom rational. An equation that has none is met at once."""
    curved = [row for row in model.polynomial_rows if row.relation == "="]
    products = Counter(j for row in curved for m in row.terms if len(m) > 1 for j in m)
    inside_first = sorted(movable, key=lambda j: (0 in _rooms(model, x, j), products[j], j))
    linear = set(linear_variables(curved, inside_first))
    for row in curved:
        if not row.holds(x) and linear.isdisjoint(j for m in row.terms for j in m):
            onto_quadric(row, x, [j for j in inside_first if 0 not in _rooms(model, x, j)])
    return linear


def _tangents(model: Model, x: list[Fraction], movable: set[int]) -> Iterator[Tangent]:
    row: Row | PolynomialRow
    for row in model.constraints:
        terms, slopes = terms_of(row), defaultdict[int, Fraction](Fraction)
        for m, c in terms.items():
            for k, j in enumerate(m):
                if j in movable and all(others := [x[i] for i in m[:k] + m[k + 1 :]]):
                    slopes[j] += math.prod(others, start=c)
        if scale := max(map(abs, slopes.values()), default=ZERO) * (-1 if row.relation == ">=" else 1):
            linear = all(sum(j in movable for j in m) < 2 for m in terms)
            room = (row.rhs - evaluated(terms, x)) / scale
            yield Tangent({j: c / scale for j, c in slopes.items() if c}, room, row.relation == "=", linear)


def _rooms(model: Model, x: list[Fraction], j: int) -> tuple[Fraction | None, Fraction | None]:
    """How far variable j can go down, and up."""
    lower, upper = model.variables[j].lower, model.variables[j].upper
    return None if lower is None else x[j] - lower, None if upper is None else upper - x[j]


def _step(
    model: Model, x: list[Fraction], tangents: list[Tangent], unit: Fraction, deadline: float
) -> dict[int, Fraction] | None:
    """The step of least 1-norm. The program's columns are each variable's way down and up, and each row's slack."""
    columns = {j: k for k, j in enumerate(sorted({j for tangent in tangents for j in tangent.slopes}))}
    entries = [(i, columns[j], float(c)) for i, tangent in enumerate(tangents) for j, c in tangent.slopes.items()]
    rows, places, slopes = zip(*entries, strict=True)
    a = scipy.sparse.csr_array((slopes, (rows, places)), shape=(len(tangents), len(columns)))
    matrix = scipy.sparse.hstack([-a, a, scipy.sparse.eye_array(len(tangents))], format="csr")
    right = np.array([float(tangent.room / unit) for tangent in tangents])
    equal = np.array([tangent.equation for tangent in tangents])
    rooms = [room for side in zip(*(_rooms(model, x, j) for j in columns), strict=True) for room in side]
    limits = [math.inf if room is None or room > FAR * unit else float(room / unit) for room in rooms]
    found = linprog(
        np.concatenate([np.ones(len(limits)), np.full(len(tangents), -SLACK_PRICE)]),
        *(matrix[~equal], right[~equal], matrix[equal], right[equal]),
        bounds=[(0, limit) for limit in (*limits, *np.where(equal, 0, SLACK))],
        options={"time_limit": max(0.0, deadline - time.monotonic())},
    )
    if not found.success:
        return None
    down, up = found.x[: len(limits)].reshape(2, -1)
    return {j: unit * Fraction(f"{up[k] - down[k]:.{STEP_DIGITS}f}") for j, k in columns.items()}


def _made_exact(
    model: Model, x: list[Fraction], tangents: list[Tangent], step: dict[int, Fraction], unit: Fraction, deadline: float
) -> dict[int, Fraction] | None:
    """The step changed by a little, so that it ends exactly on the bounds and the rows at which it nearly does."""
    tight, at_bounds = unit * Fraction(TIGHT), {}
    for j, way in step.items():
        for side, room in zip((-1, 1), _rooms(model, x, j), strict=True):
            if room is not None and room - side * way < tight:
                at_bounds[j] = side * room
    equations = [
        (
            {j: c for j, c in tangent.slopes.items() if j not in at_bounds},
            tangent.room - sum(c * at_bounds[j] for j, c in tangent.slopes.items() if j in at_bounds),
        )
        for tangent in sorted(tangents, key=lambda tangent: (not tangent.equation, len(tangent.slopes)))
        if tangent.equation
        or (tangent.linear and tangent.room - sum(c * step[j] for j, c in tangent.slopes.items()) < tight)
    ]
    solved = solve_near(equations, step, deadline)
    return None if solved is None else solved | at_bounds
