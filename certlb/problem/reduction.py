"""From a problem to its standard form, exactly. docs/certificate-format.md defines each step."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np

from certlb.problem.arrays import MAX_ORDER, check_room
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.lattice import Lattice
from certlb.problem.model import Model, Problem, Row
from certlb.problem.numbers import ONE, ZERO
from certlb.problem.objective import Objective
from certlb.problem.qap import qap_lattice
from certlb.problem.ranges import Multipliers, finite_ranges
from certlb.problem.standard import Linear, StandardForm, add_implied_pairs, unit_group

MAX_EXPANDED = 30_000_000  # terms of the objective, the rows and the pairs, once integers are written in bits
TERM_BITS = 256  # a term with long numbers counts once more for every so many bits


@dataclass(frozen=True, eq=False)
class Reduction:
    """A problem's standard form, with each variable of its model as a linear function of x."""

    problem: Problem
    model: Model
    steps: tuple[Multipliers, ...]
    variables: tuple[Linear, ...]
    form: StandardForm

    @cached_property
    def lattice(self) -> Lattice:
        if isinstance(self.problem, Qap):
            return qap_lattice(self.problem)
        objective = self.form.objective
        return Lattice(objective.constant, objective.step(self.form.binary, self.form.complementary))


def reduce(
    problem: Problem,
    steps: Sequence[Multipliers] = (),
    matrices: float = 8,
    purpose: str = "verifying",
    *,
    largest: int = MAX_ORDER,
    afford: Callable[[Model, int, int], None] | None = None,
) -> Reduction:
    """The standard form, whose feasible points take exactly the values of `problem.sign` times the objective.

    Polynomial rows are left out, so with those it takes these values and perhaps more.
    InputError if a variable is unbounded, or if so many matrices of the form's order do not fit into memory. `largest`
    is the largest order that the caller's proof could serve: a few bytes can describe a problem that is slow to reduce.
    `afford` hears the model, the least order and the number of terms before the form is built, and may raise.
    """

    def admit(order: int) -> None:
        check_room(order, matrices, purpose)
        if order > largest:
            raise InputError(f"y2 does not hold a matrix of this problem's order, which is at least {order:,}")

    if isinstance(problem, Qap):
        problem = problem.square
    admit(_least_order(problem))
    model = problem.model()
    if model.higher:
        raise InputError("the standard form is for quadratic objectives, and this one has terms of higher degree")
    ranges = finite_ranges(model, steps)
    widths = [_column_count(v.kind, *interval) for v, interval in zip(model.variables, ranges, strict=True)]
    admit(1 + sum(widths))
    binary = [False]  # for each column; it grows as columns are added
    variables = [_columns(v.kind, *interval, binary) for v, interval in zip(model.variables, ranges, strict=True)]
    terms = _expanded_terms(model, variables)
    if afford:
        afford(model, len(binary), terms)
    structural = len(binary)
    rows: list[Linear] = [{0: ONE}] if any(lower > upper for lower, upper in ranges) else []
    conflicts: list[tuple[int, int]] = []
    for row in model.rows:
        _add_row(row, variables, binary, rows, conflicts)
    rows += _pair_rows(model, variables)
    bounded = {j for row in rows for j in unit_group(row)}
    for j in range(1, structural):
        if j not in bounded:
            rows.append({0: -ONE, j: ONE, len(binary): ONE})
            binary.append(binary[j])
    order = len(binary)
    check_room(max(order, len(rows)), matrices, purpose)

    complementary = np.zeros((order, order), dtype=bool)
    for i, j in conflicts:
        complementary[i, j] = complementary[j, i] = True
    for i, j in model.pairs:
        for first, second in product(variables[i], variables[j]):
            complementary[first, second] = complementary[second, first] = True
    complementary[0] = complementary[:, 0] = False
    mask = np.array(binary)
    add_implied_pairs(complementary, mask, rows)
    form = StandardForm(
        _objective(problem, model, variables, order), np.arange(order), mask, complementary, tuple(rows)
    )
    return Reduction(problem, model, tuple(steps), tuple(variables), form)


def _least_order(problem: Problem) -> int:
    """What is known of the order before the model is built."""
    if isinstance(problem, Qap):
        return len(problem.a) ** 2 + 1
    if isinstance(problem, MaxCut):
        return 2 * problem.vertices - 1
    return 2 * len(problem.weights) + 1 if isinstance(problem, StableSet) else 1


def _column_count(kind: str, lower: Fraction, upper: Fraction) -> int:
    if upper <= lower:
        return 0
    return int(upper - lower).bit_length() if kind == "integer" else 1


def _columns(kind: str, lower: Fraction, upper: Fraction, binary: list[bool]) -> Linear:
    """The variable as its lower bound plus new columns in [0, 1], which reach exactly the values it can take."""
    variable = {0: lower} if lower else {}
    covered, width = ZERO, upper - lower
    while covered < width:
        weight = min(covered + 1, width - covered) if kind == "integer" else width
        variable[len(binary)] = weight
        binary.append(kind != "continuous")
        covered += weight
    return variable


def _add_row(
    row: Row, variables: Sequence[Linear], binary: list[bool], rows: list[Linear], conflicts: list[tuple[int, int]]
) -> None:
    """Add the row as an equation, with a slack column if need be, or as a conflict of two binaries, or not at all."""
    linear = _substitute(row.terms, variables, -row.rhs)
    if row.relation == ">=":
        linear = {j: -c for j, c in linear.items()}
    if row.relation != "=":
        a, b = {j: c for j, c in linear.items() if j}, -linear.get(0, ZERO)
        if sum(c for c in a.values() if c > 0) <= b:
            return
        if len(a) == 2 and all(binary[j] and 0 < c <= b for j, c in a.items()):
            conflicts.append((min(a), max(a)))
            return
        if (room := b - sum(c for c in a.values() if c < 0)) > 0:
            linear[len(binary)] = room
            binary.append(False)
    if linear:
        rows.append(linear)


def _pair_rows(model: Model, variables: Sequence[Linear]) -> list[Linear]:
    """The equation x = 0 for each variable that is complementary to one with a positive lower bound."""
    vanishing = set()
    for i, j in model.pairs:
        for v, partner in ((i, j), (j, i)):
            lower = variables[v].get(0, 0)
            if lower < 0:
                raise InputError(f"variable {model.label(v)} is in a complementary pair and so must not be negative")
            if lower > 0:
                vanishing.add(partner)
    return [variables[v] for v in sorted(vanishing) if variables[v]]


def _substitute(terms: Mapping[int, Fraction], variables: Sequence[Linear], constant: Fraction) -> dict[int, Fraction]:
    total: defaultdict[int, Fraction] = defaultdict(Fraction, {0: constant})
    for v, c in terms.items():
        for j, weight in variables[v].items():
            total[j] += c * weight
    return {j: c for j, c in total.items() if c}


def _objective(problem: Problem, model: Model, variables: Sequence[Linear], order: int) -> Objective:
    sign = problem.sign
    terms = {(0, j): sign * c for j, c in _substitute(model.linear, variables, model.constant).items()}
    # A weight of 1 is held as None, which spares most products.
    weights = [[(j, None if p == 1 else p) for j, p in variable.items()] for variable in variables]
    for (v, w), c in model.quadratic.items():
        for i, p in weights[v]:
            part = c if p is None else c * p
            part = part if sign > 0 else -part
            for j, q in weights[w]:
                key, term = (i, j) if i <= j else (j, i), part if q is None else part * q
                if key not in terms or (term := term + terms.pop(key)):
                    terms[key] = term
    kronecker = None
    if isinstance(problem, Qap) and any(map(any, problem.a)) and any(map(any, problem.b)):
        kronecker = tuple(tuple(sign * c for c in row) for row in problem.a), problem.b
    constant = terms.pop((0, 0), ZERO)
    return Objective(order, constant, terms, kronecker)


def _expanded_terms(model: Model, variables: Sequence[Linear]) -> int:
    size = [len(variable) for variable in variables]
    bits = [max(map(_bits, variable.values()), default=0) for variable in variables]
    terms = sum(size[v] * size[w] for v, w in model.pairs)
    for (v, w), c in model.quadratic.items():
        terms += size[v] * size[w] * (1 + (_bits(c) + bits[v] + bits[w]) // TERM_BITS)
    for row in model.rows:
        terms += sum(size[v] * (1 + (_bits(c) + bits[v]) // TERM_BITS) for v, c in row.terms.items())
    if terms > MAX_EXPANDED:
        raise InputError(
            f"with its integers written in bits the problem has more than {MAX_EXPANDED:,} terms, "
            f"where a term counts once more for every {TERM_BITS} bits of its numbers"
        )
    return terms


def _bits(value: Fraction) -> int:
    numerator, denominator = value.as_integer_ratio()
    return numerator.bit_length() + denominator.bit_length()
