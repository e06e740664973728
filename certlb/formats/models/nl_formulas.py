"""The formulas of an .nl file, which are in prefix notation, as polynomials."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from certlb.formats.files.scanner import quoted
from certlb.formats.models.algebra import Expansion, NotPolynomial, constant, value_of, variable
from certlb.formats.models.nl_records import Records
from certlb.problem.errors import InputError
from certlb.problem.polynomials import Polynomial

Value = list[Polynomial] | str  # the parts of a sum, or the name of a function in it that is not polynomial

_LISTED = -1  # the count of operands follows the operator
_OPERATORS = {  # by the count of their operands
    1: "13 floor, 14 ceil, 15 abs, 16 negative, 34 not, 37 tanh, 38 tan, 39 sqrt, 40 sinh, 41 sin, 42 log10, 43 log, "
    "44 exp, 45 cosh, 46 cos, 47 atanh, 49 atan, 50 asinh, 51 asin, 52 acosh, 53 acos",
    2: "0 sum, 1 difference, 2 product, 3 quotient, 4 mod, 5 power, 6 less, 20 or, 21 and, 22 <, 23 <=, 24 =, 28 >=, "
    "29 >, 30 !=, 48 atan2, 55 div, 56 precision, 57 round, 58 trunc, 62 atleast, 63 atmost, 66 exactly, "
    "67 !atleast, 68 !atmost, 69 !exactly, 73 <==>",
    3: "35 if, 65 if, 72 ==>",
    _LISTED: "11 min, 12 max, 54 sum, 59 count, 60 numberof, 61 numberof, 70 forall, 71 exists, 74 alldiff",
}
_BY_CODE = {
    int(code): (name, count) for count, text in _OPERATORS.items() for code, name in map(str.split, text.split(", "))
}
_PIECEWISE = 64
_OF_CONSTANTS: dict[str, Callable[[list[Any]], int | Fraction]] = {  # whose values are rational
    "abs": lambda values: abs(values[0]),
    "floor": lambda values: math.floor(values[0]),
    "ceil": lambda values: math.ceil(values[0]),
    "min": min,
    "max": max,
}


class _Open(NamedTuple):
    """An operator that waits for operands."""

    name: str
    wanted: int
    operands: list[Value]


class Formulas:
    """A function that is not polynomial is only noted, since a defined variable does not know its row."""

    def __init__(self, records: Records, expansion: Expansion) -> None:
        self.records, self.expansion = records, expansion
        self._defined: dict[int, Polynomial | str] = {}
        self.imported: dict[int, str] = {}  # functions' names
        self._operations: dict[str, Callable[..., Polynomial]] = {
            "negative": expansion.negative,
            "product": expansion.product,
            "quotient": expansion.quotient,
            "power": expansion.power,
        }

    def formula(self) -> Value:
        """The next one. Formulas may be nested far deeper than Python's calls."""
        waiting: list[_Open] = []
        while True:
            item = self._item()
            if isinstance(item, _Open):
                if item.wanted:
                    waiting.append(item)
                    continue
                item = self._applied(item.name, [])
            while waiting:
                name, count, operands = waiting[-1]
                operands.append(item)
                if len(operands) < count:
                    break
                waiting.pop()
                item = self._applied(name, operands)
            else:
                return item

    def define(self, j: int, *parts: Value) -> None:
        total = self._applied("sum", list(parts))
        self._defined[j] = total if isinstance(total, str) else self.expansion.sum(total)

    def variable(self, j: int) -> Value:
        if 0 <= j < self.records.header.variables:
            return [variable(j)]
        if (found := self._defined.get(j)) is None:
            raise InputError(f"there is no variable {j}, or it is used before it is defined")
        return found if isinstance(found, str) else [found]

    def _item(self) -> Value | _Open:
        fields = self.records.fields
        match letter := self.records.letter():
            case "v":
                return self.variable(*fields("i"))
            case "n":
                return [constant(finite(*fields("d")))]
            case "s" | "l":
                return [constant(Fraction(*fields("h" if letter == "s" else "i")))]
            case "o":
                return self._operator(*fields("i"))
            case "f":
                k, count = fields("ii")
                return _Open(f"the imported function {quoted(self.imported.get(k, str(k)))}", count, [])
            case "h":
                fields("t")
                return "a string"
        raise InputError(f"expected a part of a formula, not {quoted(letter)}" if letter else "the file is cut short")

    def _operator(self, code: int) -> _Open:
        if code == _PIECEWISE:  # so many slopes, the points between them, and a variable
            return _Open("a piecewise-linear term", 2 * self._count(), [])
        if code not in _BY_CODE:
            raise NotPolynomial(f"the operator o{code}")
        name, count = _BY_CODE[code]
        return _Open(name, self._count() if count == _LISTED else count, [])

    def _count(self) -> int:
        if (count := int(*self.records.fields("i"))) < 0:
            raise InputError("a count is negative")
        return count

    def _applied(self, name: str, operands: list[Value]) -> Value:
        if name in _OF_CONSTANTS and operands:
            values = [None if isinstance(x, str) else value_of(self.expansion.sum(x)) for x in operands]
            if None not in values:
                return [constant(Fraction(_OF_CONSTANTS[name](values)))]
        if name not in self._operations and name not in ("sum", "difference"):
            return name if " " in name else f"the function '{name}'"
        sums = []
        for operand in operands:
            if isinstance(operand, str):
                return operand
            sums.append(operand)
        if name == "difference":
            sums[1] = [self.expansion.negative(self.expansion.sum(sums[1]))]
        elif name != "sum":
            try:
                return [self._operations[name](*map(self.expansion.sum, sums))]
            except NotPolynomial as error:
                return str(error.args[0])
        longest = max(sums, key=len, default=[])  # it takes in the others, so that a chain of sums takes linear time
        longest += [part for parts in sums if parts is not longest for part in parts]
        return longest


def finite(number: Fraction | float) -> Fraction:
    if isinstance(number, float):
        raise InputError("a coefficient is infinite")
    return number
