"""From the user's numbers and arrays to exact ones, and back. A float counts as the decimal that it prints as."""

import math
import sys
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from decimal import ROUND_HALF_EVEN, Decimal, localcontext
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.floats import printed, printed_ratios
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError, printable
from certlb.problem.integers import Ratios, ratios, whole
from certlb.problem.numbers import (
    DATA_DIGITS,
    ZERO,
    check_sizes,
    decimal_context,
    decimal_text,
    exact_text,
    parse_number,
)

Number: TypeAlias = int | float | str | Fraction | Decimal | np.integer[Any] | np.floating[Any]
Array: TypeAlias = Any  # of Numbers: nested sequences, a NumPy array or a scipy.sparse one
Entries = Mapping[tuple[int, int], Fraction]


class Exact(Fraction):
    """A Fraction that prints as a decimal where it has one."""

    __slots__ = ()

    def __str__(self) -> str:
        return exact_text(self)

    def __repr__(self) -> str:
        return f"Fraction('{self}')"

    def __format__(self, specification: str, /) -> str:
        if not specification:
            return str(self)
        with localcontext(decimal_context(60, ROUND_HALF_EVEN)):
            return format(Decimal(decimal_text(self, 60) if "/" in str(self) else str(self)), specification)


def readable(value: Any) -> Any:
    """A Fraction as one that prints as a decimal; anything else as it is."""
    return Exact(value) if isinstance(value, Fraction) else value


def exact(value: object, what: str, digits: int = DATA_DIGITS) -> Fraction:
    """A float counts as it prints, and a string as typed."""
    if isinstance(value, float | np.floating) and -math.inf < value < math.inf:
        return printed(value)
    if isinstance(value, np.ndarray) and value.ndim == 0 and value[()] is not value:
        return exact(value[()], what, digits)
    if isinstance(value, int | np.integer | np.bool_):
        return Fraction(int(value))
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        try:
            return parse_number(str(value).strip(), digits)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    raise InputError(f"{what} must be a finite real number, not {shown(value)}")


def exact_bound(value: object, side: int, what: str) -> Fraction | None:
    """A lower (`side` −1) or upper (1) bound, for which None and that side's infinity mean no bound."""
    if value is None or (isinstance(value, float | np.floating | Decimal) and value == side * np.inf):
        return None
    return exact(value, what)


def vector(values: Array, what: str, length: int | None = None) -> list[Fraction]:
    array = values if is_sparse(values) else as_array(values, what)
    count = math.prod(array.shape)
    if not (array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)) or length not in (None, count):
        size = "" if length is None else f" of {length} numbers"
        raise InputError(f"{what} must be a vector{size}, not {_shape(values, array)}")
    if is_sparse(values):
        entries = matrix(array.reshape((1, count)), what)[1]
        return [entries.get((0, j), ZERO) for j in range(count)]
    if numbers := _in_bulk(array.ravel()):
        return numbers.fractions()
    return [exact(value, f"{what}[{j}]") for j, value in enumerate(array.ravel())]


def matrix(values: Array, what: str) -> tuple[tuple[int, int], Coefficients]:
    """The shape, and the entries other than 0. Repeated entries of a sparse matrix add up exactly."""
    array = values.tocoo() if is_sparse(values) else as_array(values, what)
    if array.ndim != 2:
        raise InputError(f"{what} must be a matrix, with rows of one length, not {_shape(values, array)}")
    if is_sparse(values):
        rows, columns, data = array.row, array.col, array.data  # type: ignore[union-attr]
    else:
        rows, columns = np.nonzero(array if array.dtype.kind in "biuf" else np.ones(array.shape, dtype=bool))
        data = array[rows, columns]
    numbers = each_exact(data, lambda k: f"{what}[{rows[k]}, {columns[k]}]")
    entries = Coefficients(np.array(rows), np.array(columns), *numbers)
    return (int(array.shape[0]), int(array.shape[1])), entries.nonzero()


def each_exact(values: Collection[Any], what: Callable[[int], str]) -> Ratios:
    """For the numbers of a problem."""
    if numbers := _in_bulk(values if isinstance(values, np.ndarray) else np.fromiter(values, object)):
        return numbers
    check_sizes(fractions := [exact(value, what(k)) for k, value in enumerate(values)])
    return ratios(fractions)


def _in_bulk(array: NDArray[Any]) -> Ratios | None:
    """What `exact` gives for each entry of a vector, if they are finite and all of one plain type."""
    types = set(map(type, array)) if array.dtype == object else set()
    if types == {int}:
        return Ratios(whole(array.copy()))
    if types in ({float}, {np.float64}, {np.int64}):
        array = array.astype(types.pop())
    return printed_ratios(array) if array.dtype.kind in "biuf" and np.isfinite(array).all() else None


def square(values: Array, what: str) -> tuple[int, Coefficients]:
    (rows, columns), entries = matrix(values, what)
    if rows != columns:
        raise InputError(f"{what} must be square, not {rows} by {columns}")
    return rows, entries


def is_sparse(values: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(values))


def is_dict(values: object) -> bool:
    """Some sparse matrices are dicts too, and count as matrices."""
    return isinstance(values, Mapping) and not is_sparse(values)


def in_order(labels: Iterable[Any]) -> list[Hashable]:
    """Each label once: sorted if all are integers, so that 0, 1, … keep their places, and else as they appear."""
    distinct = list(dict.fromkeys(labels))
    return sorted(distinct) if all(isinstance(label, Integral) for label in distinct) else distinct


def as_array(values: Array, what: str) -> NDArray[Any]:
    """Anything but an array becomes one of objects, since NumPy would round 10**17 + 1 beside a float."""
    if isinstance(values, np.ndarray):
        if np.any(getattr(values, "mask", False)):
            raise InputError(f"{what} has masked entries; fill them first")
        return np.asarray(values)
    try:
        return np.array(scalars(values), dtype=object)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None


def scalars(values: Any) -> Any:
    """Every array in it as one of objects that keep their types. NumPy's own cast makes a double of a float32."""
    if isinstance(values, list | tuple):
        return [value if isinstance(value, int | float) else scalars(value) for value in values]
    if hasattr(values, "columns") and hasattr(values, "items"):  # a data frame, whose columns each have a type
        return np.transpose([scalars(column) for _, column in values.items()])
    if hasattr(values, "__array__") and not isinstance(values, np.generic):
        array = np.asarray(values)
        return np.fromiter(array.flat, object, array.size).reshape(array.shape)[()]
    return values


def shown(value: object) -> str:
    return printable(repr(value.item() if isinstance(value, np.generic) else value), 40)


def _shape(values: Array, array: Any) -> str:
    return f"of shape {array.shape}" if array.ndim else shown(values)
