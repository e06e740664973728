"""Exact arithmetic on arrays of integers.

An array holds int64 entries below 2⁶³ in size, so that they can be negated, or else Python's own integers. Each
operation here first bounds its results, and takes Python's integers unless that bound is below 2⁶³.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from operator import index
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from certlb.problem.arrays import Floats, Integers

T = TypeVar("T")
U = TypeVar("U")
Whole = NDArray[Any]

LIMIT = 2**63
PIECE = 2**14
FLOAT_LIMIT = 2**53  # up to which a double holds every integer


class Ratios(NamedTuple):
    """Numbers over one positive denominator."""

    numerators: Whole
    denominator: int = 1

    def fractions(self) -> list[Fraction]:
        """Equal ones share an object."""
        numerators = self.numerators.tolist()
        return list(map({c: Fraction(c, self.denominator) for c in set(numerators)}.__getitem__, numerators))


def pieces(count: int) -> Iterator[slice]:
    """Of an array that is so long. Work that goes piece by piece takes little room, and stays in the cache."""
    return (slice(start, start + PIECE) for start in range(0, count, PIECE))


def whole(values: Sequence[int] | Whole) -> Whole:
    """Python's integers, or an array of this module, as int64 if they all fit."""
    with suppress(OverflowError):
        if magnitude(array := np.asarray(values, dtype=np.int64)) < LIMIT:
            return array
    return np.asarray(values, dtype=object)


def distinct(values: Iterable[T]) -> dict[int, T]:
    """Each object once, by its id. Most numbers are shared, and comparing fractions is slow."""
    held = list(values)
    return dict(zip(map(id, held), held, strict=True))


def each(function: Callable[[T], U], values: Iterable[T]) -> list[U]:
    """The function of each value, called once for each object."""
    held = list(values)
    results = {key: function(value) for key, value in distinct(held).items()}
    return list(map(results.__getitem__, map(id, held)))


def ratios(values: Iterable[int | Fraction]) -> Ratios:
    """Over their least common denominator, whose length is for the caller to limit."""
    held = list(values)
    parts = {key: (index(value.numerator), index(value.denominator)) for key, value in distinct(held).items()}
    common = math.lcm(*{denominator for _, denominator in parts.values()})
    numerators = {key: numerator * (common // denominator) for key, (numerator, denominator) in parts.items()}
    return Ratios(whole(list(map(numerators.__getitem__, map(id, held)))), common)


def joined(parts: Sequence[Ratios]) -> Ratios:
    common = math.lcm(*(part.denominator for part in parts))
    return Ratios(np.concatenate([times(numerators, common // d) for numerators, d in parts]), common)


def magnitude(values: Whole) -> int:
    if len(values) < 50:  # NumPy takes longer to start
        return max(map(abs, values.tolist()), default=0)
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def times(left: Whole, right: Whole | int) -> Whole:
    if isinstance(right, int):
        if right == 1:
            return left
        right = whole([right])
    if left.dtype == right.dtype == np.int64 and magnitude(left) * magnitude(right) < LIMIT:
        return left * right
    product = left.astype(object)
    np.multiply(product, right.astype(object, copy=False), out=product, where=right != 1)  # the rest share objects
    return product


def summable(values: Whole) -> Whole:
    """The same numbers, in a type that holds the sum of any of them."""
    is_narrow = values.dtype == np.int64 and magnitude(values) * len(values) < LIMIT
    return values if is_narrow else values.astype(object, copy=False)


def added(values: Whole) -> int:
    return int(summable(values).sum())


def added_at(places: Integers, values: Whole, count: int) -> Whole:
    """For each of so many places, the sum of its values. Place −1 is the last."""
    values = summable(values)
    sums = np.zeros(count, values.dtype)
    np.add.at(sums, places, values)
    return sums


def common_factor(values: Whole, start: int = 0) -> int:
    """The greatest common divisor of the values and `start`."""
    for piece in pieces(len(values)):
        if start == 1:
            break
        start = math.gcd(start, *values[piece].tolist())
    return start


def quotients(values: Whole, denominator: int) -> tuple[Floats, int]:
    """(F, e) with values / denominator = 2^e·F, each entry rounded once, and the largest between ¼ and 1 in size."""
    largest, twos = magnitude(values), (denominator & -denominator).bit_length() - 1
    exponent, odd = largest.bit_length() - denominator.bit_length() + 1, denominator >> twos
    if max(largest, odd) <= FLOAT_LIMIT:  # both are doubles, and no quotient comes near underflow
        return np.ldexp(values.astype(float) / odd, -exponent - twos), exponent
    up, down = max(-exponent, 0), denominator << max(exponent, 0)
    return np.fromiter(((c << up) / down for c in values.astype(object, copy=False)), float, len(values)), exponent
