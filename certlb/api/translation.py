"""Another library's model on its way to a problem, with maxima and roots as further variables.

A further variable t for f is tied to it only from the sides that matter. If the objective and every row prefer t
smaller, then t ≥ f will do, and in the opposite case t ≤ f. For take a feasible point, and set the further variables to
their functions, first to last: no step breaks a row or worsens the objective. So the optimum is the user's.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from certlb.api.expressions import EXPANSION, Expression, polynomial_of, terms_of
from certlb.api.labels import Further, Label, root
from certlb.formats.files.scanner import quoted
from certlb.formats.models.algebra import NotPolynomial, constant, value_of, variable
from certlb.formats.models.columns import Column, End, row_of
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Model, Monomial, Relation, Sense, Terms
from certlb.problem.numbers import ONE, ZERO

Operand = Expression | Fraction | int

_BOUND_PLACES = 6  # of the upper bound of a root
_TOO_DEEP = "an expression is nested too deeply; give its parts variables of their own, or raise the recursion limit"


class Translation:
    """The user's variables must all be declared before any function is taken."""

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.where = ""  # the objective or the constraint at hand
        self._rows: list[tuple[dict[Monomial, Fraction], Relation, str]] = []  # each in its relation to 0
        self._functions: dict[Hashable, Expression] = {}  # by their arguments, so that each is made once
        self._sides: defaultdict[int, set[int]] = defaultdict(set)  # 1 where a variable is preferred smaller, or −1

    @contextmanager
    def inside(self, what: str, name: str) -> Iterator[None]:
        self.where = name
        try:
            yield
        except (InputError, RecursionError) as error:
            cause = error if isinstance(error, InputError) else _TOO_DEEP
            raise InputError(f"in {what}{f' {quoted(name)}' * bool(name)}, {cause}") from None

    def variable(self, name: Label, lower: End = -math.inf, upper: End = math.inf, whole: bool = False) -> Expression:
        self.columns.append(Column(name, lower, upper, whole))
        return Expression(self, variable(len(self.columns) - 1))

    def require(self, excess: Operand, relation: Relation, name: str | None = None) -> None:
        self._rows.append((terms_of(excess, self), relation, self.where if name is None else name))

    def bound_or_require(self, excess: Operand, relation: Relation, name: str) -> None:
        """A linear row on one of the user's variables becomes its bound."""
        terms = terms_of(excess, self)
        shift = terms.pop((), ZERO)
        match list(terms.items()):
            case [((j,), c)] if not isinstance((column := self.columns[j]).name, Further):
                if relation == "=" or (relation == "<=") == (c > 0):
                    column.upper = min(column.upper, -shift / c)
                if relation == "=" or (relation == "<=") != (c > 0):
                    column.lower = max(column.lower, -shift / c)
            case _:
                self.require(excess, relation, name)

    def value(self, a: Operand) -> Fraction | None:
        """None unless it is a constant."""
        return value_of(polynomial_of(a, self))

    def quotient(self, a: Operand, b: Operand) -> Expression:
        return Expression(self, EXPANSION.quotient(polynomial_of(a, self), polynomial_of(b, self)))

    def power(self, a: Operand, b: Operand) -> Operand:
        """One whose exponent is a fraction confines its base to numbers that are not negative."""
        p = self.value(b)
        if p is None or p < 0 or not 1 < p.denominator <= MAX_DEGREE:
            return Expression(self, EXPANSION.power(polynomial_of(a, self), polynomial_of(b, self)))
        if self.range(terms_of(a, self))[0] < 0:
            self.bound_or_require(a, ">=", f"the base of a power in {self.where or 'the objective'}")
        return self._root(self.power(a, p.numerator), p.denominator)

    def maximum(self, *arguments: Operand) -> Operand:
        values = [value for a in arguments if (value := self.value(a)) is not None]
        if len(values) == len(arguments):
            return max(values)
        return arguments[0] if len(arguments) == 1 else self._further("max", arguments, 1)

    def minimum(self, *arguments: Operand) -> Operand:
        return -self.maximum(*(-a for a in arguments))

    def absolute(self, a: Operand) -> Operand:
        return self.maximum(a, -a)

    def norm(self, entries: Sequence[Operand], p: int, power: int = 1) -> Operand:
        """The p-norm, raised to a whole power."""
        if len(entries) == 1:
            return self.power(self.absolute(entries[0]) if power % 2 else entries[0], power)
        total: Any = sum(self.power(self.absolute(a) if p % 2 else a, p) for a in entries)
        return self.power(self._root(total, p), power) if power % p else self.power(total, power // p)

    def _root(self, a: Operand, degree: int) -> Operand:
        if (value := self.value(a)) is None:
            return self._further("root", [a], degree)
        if value < 0 or root(value, degree) ** degree != value:
            raise NotPolynomial("an irrational root")
        return root(value, degree)

    def _further(self, function: str, arguments: Sequence[Operand], degree: int) -> Expression:
        terms = [terms_of(a, self) for a in arguments]
        if (key := (degree, frozenset(frozenset(t.items()) for t in terms))) not in self._functions:
            name = Further.of(f"{function}:{len(self._functions) + 1}", arguments=terms, degree=degree)
            is_absolute = len(terms) == 2 and terms[0] == {m: -c for m, c in terms[1].items()}
            self._functions[key] = self.variable(name, ZERO if is_absolute or degree > 1 else -math.inf)
            self._bound(self.columns[-1], name)
        return self._functions[key]

    def problem(self, objective: Operand, sense: Sense, name: str = "") -> Model:
        functions = [(j, column.name) for j, column in enumerate(self.columns) if isinstance(column.name, Further)]
        for j, function in functions:  # again, since later rows may have bounded their arguments
            self._bound(self.columns[j], function)
        terms, noted = terms_of(objective, self), 0
        self._note(terms, 1 if sense == "min" else -1)
        for j, function in reversed(functions):
            for excess, relation, _ in self._rows[noted:]:
                for side in {"<=": [1], ">=": [-1], "=": [1, -1]}[relation]:
                    self._note(excess, side)
            noted = len(self._rows)
            self._tie(j, function)
        rows = [row_of(*row) for row in self._rows]
        return Model.of([column.variable() for column in self.columns], terms, rows, sense=sense, name=name)

    def _bound(self, column: Column, function: Further) -> None:
        lowers, uppers = zip(*map(self.range, function.arguments), strict=True)
        column.upper = max(uppers)
        if function.degree == 1:
            column.lower = max(column.lower, *lowers)
            column.integer = all(
                c.denominator == 1 and all(self.columns[j].integer for j in monomial)
                for argument in function.arguments
                for monomial, c in argument.items()
            )
        elif isinstance(column.upper, Fraction):
            column.upper = root(max(column.upper, ZERO), function.degree, _BOUND_PLACES) + Fraction(
                1, 10**_BOUND_PLACES
            )

    def range(self, terms: Terms) -> tuple[End, End]:
        """Ends between which a sum lies, by the bounds of its variables."""
        lower: End = ZERO
        upper: End = ZERO
        for monomial, c in terms.items():
            ends: list[End] = [c]
            for j, power in Counter(monomial).items():
                column = self.columns[j]
                own = [column.lower**power, column.upper**power] + [ZERO] * (column.lower < 0 < column.upper)
                products = [a * b if a and b else ZERO for a in ends for b in own]
                ends = [min(products), max(products)]
            lower, upper = lower + ends[0], upper + ends[-1]
        return lower, upper

    def _note(self, terms: Terms, side: int) -> None:
        """Which way each further variable moves a sum that is preferred smaller (`side` 1) or larger."""
        for monomial, c in terms.items():
            for k, j in enumerate(monomial):
                if isinstance(self.columns[j].name, Further):
                    lower, upper = self.range({monomial[:k] + monomial[k + 1 :]: side * c})  # the slope has its sign
                    self._sides[j] |= {sign for sign, is_possible in ((1, upper > 0), (-1, lower < 0)) if is_possible}

    def _tie(self, j: int, function: Further) -> None:
        t, sides = Expression(self, variable(j)) ** function.degree, self._sides[j] or {1}
        arguments = [self._expression(terms) for terms in function.arguments]
        if function.degree > 1 and len(sides) == 2:
            self.require(t - arguments[0], "=", function)
            return
        if 1 in sides:
            for a in arguments:
                self.require(t - a, ">=", function)
        if -1 in sides:  # t is at most the argument that binaries choose, which is the first if they choose none
            chosen = [
                self.variable(Further.of(f"{function}:{k}", arguments=function.arguments, choice=k), ZERO, ONE, True)
                for k in range(1, len(arguments))
            ]
            if len(chosen) > 1:
                self.require(sum(chosen) - 1, "<=", function)
            changes = (z * (a - arguments[0]) for z, a in zip(chosen, arguments[1:], strict=True))
            self.require(t - sum(changes, arguments[0]), "<=", function)

    def _expression(self, terms: Terms) -> Expression:
        return Expression(self, *(constant(c)._replace(terms={m: c.numerator}) for m, c in terms.items()))
