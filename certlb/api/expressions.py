"""Polynomials in a model's variables, written with Python's operators."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from certlb.api.numbers import Number, exact, scalars, shown
from certlb.formats.models.algebra import Expansion, constant, fractions
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Monomial, Relation
from certlb.problem.polynomials import Polynomial

EXPANSION = Expansion()


class Expression:
    """Immutable. A sum shares its left operand's list of parts, so that `sum` takes linear time."""

    __array_priority__ = 100  # so that a NumPy scalar on the left leaves the work to this class

    def __init__(self, owner: object, *parts: Polynomial) -> None:
        self.owner, self._parts, self._count = owner, list(parts), len(parts)

    @property
    def polynomial(self) -> Polynomial:
        if self._count != 1:
            self._parts, self._count = [EXPANSION.sum(self._parts[: self._count])], 1
        return self._parts[0]

    def __add__(self, other: "Expression | Number") -> "Expression":
        if _is_array(other):
            return _elementwise(self.__add__, other)  # type: ignore[no-any-return]
        more, total = polynomial_of(other, self.owner), Expression(self.owner)
        total._parts = self._parts if len(self._parts) == self._count > 1 else self._parts[: self._count]
        total._parts.append(more)
        total._count = self._count + 1
        return total

    def __mul__(self, other: "Expression | Number") -> "Expression":
        if _is_array(other):
            return _elementwise(self.__mul__, other)  # type: ignore[no-any-return]
        return Expression(self.owner, EXPANSION.product(self.polynomial, polynomial_of(other, self.owner)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Expression":
        return Expression(self.owner, EXPANSION.negative(self.polynomial))

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: "Expression | Number") -> "Expression":
        if _is_array(other):
            return _elementwise(self.__sub__, other)  # type: ignore[no-any-return]
        return self + -Expression(self.owner, polynomial_of(other, self.owner))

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
        return Expression(self.owner, EXPANSION.power(self.polynomial, constant(Fraction(int(power)))))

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
        return f"<expression of {len(self.polynomial.terms)} terms>"


@dataclass(frozen=True, eq=False)
class Constraint:
    """expression (relation) 0."""

    expression: Expression
    relation: Relation

    def __bool__(self) -> NoReturn:
        raise InputError("a constraint is neither true nor false; add a <= x <= b as two, and an array's one by one")


def polynomial_of(value: object, owner: object) -> Polynomial:
    if not isinstance(value, Expression):
        return constant(exact(value, "a coefficient"))
    if value.owner is not owner:
        raise InputError("the expression has variables of another model")
    return value.polynomial


def terms_of(value: object, owner: object) -> dict[Monomial, Fraction]:
    return fractions(polynomial_of(value, owner))


def _is_array(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def _elementwise(operation: Any, array: Any) -> Any:
    return np.frompyfunc(operation, 1, 1)(scalars(array))
