"""What keeps a point from being a solution, and by how much. For messages: `Problem.value` alone decides."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from certlb.formats.files.scanner import quoted
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.errors import InputError, ProofError, printable
from certlb.problem.model import Model, PolynomialRow, Problem, Row, Terms, Variable, evaluated
from certlb.problem.numbers import ONE, ZERO, decimal_context, exact_text


class Fault(NamedTuple):
    share: Fraction  # of the violation in the numbers that it comes from, or in 1 if they are smaller
    words: str


def value_of(problem: Problem, x: Sequence[Fraction]) -> Fraction:
    """The objective value; or InputError, with the worst violation and its size."""
    try:
        return problem.value(x)
    except ProofError as error:
        if isinstance(problem, Model) and len(x) == len(problem.variables):
            raise InputError(max(faults(problem, x), default=Fault(ZERO, str(error))).words) from None
        raise InputError(f"{error}{_offending_vertices(problem, x)}") from None


def faults(model: Model, x: Sequence[Fraction]) -> Iterator[Fault]:
    for j, variable in enumerate(model.variables):
        if not variable.allows(x[j]):
            size = abs(x[j] - (near := nearest(variable, x[j])))
            yield Fault(
                size / max(ONE, abs(near) * (variable.kind == "continuous")),
                f"the solution gives {variable.kind} variable {model.label(j)} the value {rough_text(x[j], 17)}, "
                f"which is {rough_text(size)} from the nearest that it can take",
            )
    for k, row in enumerate(model.constraints):
        if not row.holds(x):
            terms = terms_of(row)
            left, scale = evaluated(terms, x), sum(abs(evaluated({m: c}, x)) for m, c in terms.items())
            yield Fault(
                abs(left - row.rhs) / max(ONE, scale),
                f"the solution violates row {printable(row.name) or k} by {rough_text(abs(left - row.rhs))}: "
                f"it needs {row.relation} {rough_text(row.rhs, 17)} and has {rough_text(left, 17)}",
            )
    for i, j in model.pairs:
        if x[i] and x[j]:
            values = ", ".join(f"{model.label(k)} = {rough_text(x[k], 17)}" for k in (i, j))
            yield Fault(min(abs(x[i]), abs(x[j])), f"the solution violates the complementary pair {values}")


def nearest(variable: Variable, value: Fraction) -> Fraction:
    """Of the values that the variable can take, if it has any."""
    if variable.kind == "spin":
        return ONE if value > 0 else -ONE
    if variable.kind == "binary":
        return ONE if 2 * value > 1 else ZERO
    whole = variable.kind == "integer"
    if whole:
        value = Fraction(round(value))
    if variable.lower is not None and value < variable.lower:
        return Fraction(math.ceil(variable.lower)) if whole else variable.lower
    if variable.upper is not None and value > variable.upper:
        return Fraction(math.floor(variable.upper)) if whole else variable.upper
    return value


def terms_of(row: Row | PolynomialRow) -> Terms:
    return {(j,): c for j, c in row.terms.items()} if isinstance(row, Row) else row.terms


def rough_text(value: Fraction, digits: int = 2) -> str:
    """An integer in full, and another number rounded to the nearest of so many digits. Never for a bound."""
    if value.denominator == 1:
        return exact_text(value)
    context = decimal_context(digits, ROUND_HALF_EVEN)
    rounded = context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(context)
    return format(rounded, "f" if -5 < rounded.adjusted() < 17 else "e")


def _offending_vertices(problem: Problem, x: Sequence[Fraction]) -> str:
    """For the end of a message."""
    if not isinstance(problem, MaxCut | StableSet):
        return ""
    if len(x) != (problem.vertices if isinstance(problem, MaxCut) else len(problem.weights)):
        return ""
    counting = "" if problem.names else ", counted from 1,"

    def name(k: int) -> str:
        return quoted(problem.names[k]) if problem.names else str(k + 1)

    for k, entry in enumerate(x):
        if entry not in (0, 1):
            off = rough_text(min(abs(entry), abs(entry - 1)))
            return f": vertex {name(k)}{counting} has {rough_text(entry, 17)}, which is {off} from the nearer"
    assert isinstance(problem, StableSet)
    if problem.clique:
        edges, members = set(problem.edges), [i for i, chosen in enumerate(x) if chosen]
        i, j = next(pair for pair in combinations(members, 2) if pair not in edges)
    else:
        i, j = next((i, j) for i, j in problem.edges if x[i] and x[j])
    return f": vertices {name(i)} and {name(j)}{counting} are {'not ' * problem.clique}adjacent"
