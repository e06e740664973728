"""Names of a model's variables that remember what the user calls them, and what they stand for."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Self

from certlb.problem.model import Terms, evaluated
from certlb.problem.numbers import ZERO

ROOT_PLACES = 30  # to which an irrational root is evaluated


class Label(str):
    """A name that remembers the object that it stands for, such as the node (0, 1) of a grid."""

    original: Hashable

    @classmethod
    def of(cls, original: Hashable, **more: object) -> Self:
        label = cls(str(original) or repr(original))
        vars(label).update(more, original=original)
        return label


class Key(Label):
    """A label in a dict of terms or in a model of dimod's, whose samples have them sorted."""

    number: int | None = None  # by which it is sorted, where a file has made text of that


class Entry(Label):
    """An entry of an array. They follow each other row by row."""

    array: str
    shape: tuple[int, ...]

    @staticmethod
    def called(array: str, index: tuple[int, ...]) -> str:
        return f"{array}[{','.join(map(str, index))}]" if index else array


class Case(Key):
    """A binary that is 1 where a variable with several cases has this one. They follow each other from case 0."""

    variable: Hashable
    case: int


class Further(Label):
    """A variable that the user does not see: a function of those before it. The rows that tie it bear its name too."""

    arguments: Sequence[Terms]
    degree: int = 1  # it is this root of the greatest argument
    choice: int | None = None  # or else 1 if this is the first of the greatest, and 0 if not

    def value(self, x: Sequence[Fraction]) -> Fraction:
        values = [evaluated(argument, x) for argument in self.arguments]
        if self.choice is not None:
            return Fraction(values.index(max(values)) == self.choice)
        return max(values) if self.degree == 1 else root(max(*values, ZERO), self.degree)


def root(value: Fraction, degree: int, places: int = ROOT_PLACES) -> Fraction:
    """Exact if it is rational, and else rounded down to so many decimals."""
    found = Fraction(_whole_root(value.numerator, degree), _whole_root(value.denominator, degree))
    return (
        found
        if found**degree == value
        else Fraction(_whole_root(int(value * 10 ** (places * degree)), degree), 10**places)
    )


def _whole_root(n: int, degree: int) -> int:
    """Rounded down, by Newton's method from above."""
    x = 1 << -(-n.bit_length() // degree)
    while x and (y := ((degree - 1) * x + n // x ** (degree - 1)) // degree) < x:
        x = y
    return x
