"""Polynomials in a model's variables, written with Python's operators."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from certlb.api.numbers import Number, exact, scalars, shown
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Monomial, Relation
from certlb.problem.numbers import ONE

Term = tuple[Monomial, Fraction]

MOST_PRODUCTS = 30_000_000  # of two terms, in one multiplication: minutes of work, and gigabytes


class Expression:
    """Immutable. A sum shares its left operand's list of terms, so that `sum` takes linear time."""

    __array_priority__ = 100  # so that a NumPy scalar on the left leaves the work to this class

    def __init__(self, owner: object, terms: list[Term]) -> None:
        self.owner, self._terms, self._count = owner, terms, len(terms)

    def terms(self) -> dict[Monomial, Fraction]:
        merged: defaultdict[Monomial, Fraction] = defaultdict(Fraction)
        for monomial, coefficient in islice(self._terms, self._count):
            merged[monomial] += coefficient
        return {monomial: coefficient for monomial, coefficient in merged.items() if coefficient}

    def __add__(self, other: "Expression | Number") -> "Expression":
        if _is_array(other):
            return _elementwise(self.__add__, other)  # type: ignore[no-any-return]
        more = terms_of(other, self.owner).items()
        terms = self._terms if len(self._terms) == self._count > 1 else self._terms[: self._count]
        terms.extend(more)
        return Expression(self.owner, terms)

    def __mul__(self, other: "Expression | Number") -> "Expression":
        if _is_array(other):
            return _elementwise(self.__mul__, other)  # type: ignore[no-any-return]
        left, right = self.terms(), terms_of(other, self.owner)
        if _degree(left) + _degree(right) > MAX_DEGREE:
            raise InputError(f"a term may have at most {MAX_DEGREE} factors")
        if len(left) * len(right) > max(MOST_PRODUCTS, len(left), len(right)):
            raise InputError(f"a product of sums of {len(left):,} and {len(right):,} terms is too long to expand")
        terms = [(tuple(sorted(m + n)), a * b) for m, a in left.items() for n, b in right.items()]
        return Expression(self.owner, terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Expression":
        return self * -1

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: "Expression | Number") -> "Expression":
        if _is_array(other):
            return _elementwise(self.__sub__, other)  # type: ignore[no-any-return]
        return self + -Expression(self.owner, list(terms_of(other, self.owner).items()))

    def __rsub__(self, other: Number) -> "Expression":
        return -self + other

    def __truediv__(self, other: Number) -> "Expression":
        if isinstance(other, Expression) or not (divisor := exact(other, "a divisor")):
            raise InputError("an expression can be divided only by a number other than 0")
        return self * (1 / divisor)

    def __rtruediv__(self, other: object) -> NoReturn:
        raise InputError("nothing can be divided by an expression")

    def __pow__(self, power: int) -> "Expression":
        if not isinstance(power, Real) or power not in range(MAX_DEGREE + 1):
            raise InputError(f"a power must be a whole number from 0 to {MAX_DEGREE}, not {shown(power)}")
        return math.prod([self] * int(power), start=Expression(self.owner, [((), ONE)]))

    def __le__(self, other: "Expression | Number") -> "Constraint":
        return Constraint(self - other, "<=")

    def __ge__(self, other: "Expression | Number") -> "Constraint":
        return Constraint(self - other, ">=")

    def __eq__(self, other: "Expression | Number") -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, "=")

    def __lt__(self, other: object) -> NoReturn:
        raise InputError("a constraint is written with <=, >= or ==")

    __gt__ = __ne__ = __lt__

    def __repr__(self) -> str:
        return f"<expression of {len(self.terms())} terms>"


@dataclass(frozen=True, eq=False)
class Constraint:
    """expression (relation) 0."""

    expression: Expression
    relation: Relation

    def __bool__(self) -> NoReturn:
        raise InputError("a constraint is neither true nor false; add a <= x <= b as two, and an array's one by one")


def terms_of(value: object, owner: object) -> dict[Monomial, Fraction]:
    if not isinstance(value, Expression):
        return {(): exact(value, "a coefficient")}
    if value.owner is not owner:
        raise InputError("the expression has variables of another model")
    return value.terms()


def _degree(monomials: Iterable[Monomial]) -> int:
    return max(map(len, monomials), default=0)


def _is_array(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def _elementwise(operation: Any, array: Any) -> Any:
    return np.frompyfunc(operation, 1, 1)(scalars(array))
