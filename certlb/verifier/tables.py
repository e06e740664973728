"""Tables of exact integers of any length, with an axis for each of some groups of discrete variables.

An integer is held as a few digits, along the first axis, and each digit is a double. Sums never carry, and all their
digits stay below 2⁵³, so nothing is ever rounded. An entry that is forbidden has +∞ for each digit.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from certlb.problem.arrays import Floats
from certlb.problem.errors import InputError
from certlb.problem.model import Monomial

MAX_WEIGHT = 2**40
BLOCK = 2**18  # entries that are added up at once

Scope = tuple[int, ...]  # groups, in their order
Parts = tuple[tuple[int, Monomial], ...]  # of a monomial: each group that it meets, in order, and its factors there
Index = tuple[slice, ...]


class Digits(NamedTuple):
    """How the values of one polynomial are held. No digit of a sum of its terms exceeds weight·2^bits < 2⁵⁰ in size."""

    weight: int
    bits: int
    places: int

    @staticmethod
    def of(terms: Mapping[Monomial, int], sizes: Mapping[int, int]) -> "Digits":
        """`sizes` bounds each variable's values, and is at least 1."""
        weight = sum(math.prod(map(sizes.__getitem__, m)) for m in terms)
        if weight > MAX_WEIGHT:
            raise InputError(f"the monomials of a polynomial in an elimination add up to more than {MAX_WEIGHT:,}")
        bits = 50 - weight.bit_length()
        return Digits(weight, bits, 1 + max(map(int.bit_length, terms.values()), default=0) // bits)

    def split(self, numbers: Sequence[int]) -> Floats:
        """The highest digit comes first, and has the sign."""
        top, mask = self.bits * (self.places - 1), (1 << self.bits) - 1
        lower = ([c >> shift & mask for c in numbers] for shift in range(top - self.bits, -1, -self.bits))
        return np.array([[c >> top for c in numbers], *lower], dtype=float)

    def joined(self, entry: Floats) -> int:
        return reduce(lambda higher, digit: (higher << self.bits) + int(digit), entry.tolist(), 0)

    def signs(self, array: Floats) -> Floats:
        """For each entry, a number of the same sign."""
        cap = 4.0 * self.weight  # beyond which the lower digits cannot make up for it
        signs: Floats = reduce(lambda higher, digit: higher.clip(-cap, cap) * 2.0**self.bits + digit, array)
        return signs

    def least(self, array: Floats, out: Floats) -> None:
        """Write the least entry along the second axis. What a digit exceeds the least by is carried to the next."""
        digit, cap = array[0], 4.0 * self.weight
        for k in range(self.places):
            if k:
                with np.errstate(invalid="ignore"):  # ∞ − ∞, which fmin takes as the cap
                    digit = np.fmin(digit - out[k - 1], cap) * 2.0**self.bits + array[k]
            np.minimum.reduce(digit, out=out[k, ...])


class Table(NamedTuple):
    """With `monomials`, the first group's axis runs over the columns of that matrix, which has a row for each state."""

    scope: Scope
    array: Floats
    monomials: Floats | None = None

    def spread(self, scope: Scope) -> "Table":
        """With an axis of length 1 for each further group."""
        lengths = dict(zip(self.scope, self.array.shape[1:], strict=True))
        return Table(scope, self.array.reshape(-1, *[lengths.get(g, 1) for g in scope]), self.monomials)

    def entries(self, index: Index = ()) -> Floats:
        """Those of a block, which `index` gives on the axes after the first group's."""
        array, everything = self.array, slice(None)
        if index:
            array = array[
                :, :, *[part if n > 1 else everything for part, n in zip(index, array.shape[2:], strict=True)]
            ]
        if self.monomials is None:
            return array
        return (self.monomials @ array.reshape(*array.shape[:2], -1)).reshape(len(array), -1, *array.shape[2:])


class States:
    """The values that the variables take in each state of their group."""

    def __init__(self, counts: list[int], values: dict[int, Floats], afford: Callable[[int, int], None]) -> None:
        """`afford` hears the entries and the products of each array, before it is made."""
        self.counts, self.values, self._afford = counts, values, afford

    def table(self, terms: Mapping[Parts, int], digits: Digits) -> Table:
        """Of a polynomial with some variable. From the last group to the first, each is put into the monomials."""
        scope = tuple(sorted({g for parts in terms for g, _ in parts}))
        self._afford(5 * digits.places * len(terms), 1000 * (digits.places + 3 * len(scope)) * len(terms))
        left, array = list(terms), digits.split(list(terms.values()))[:, :, None]  # by digit, monomial left, and states
        for g in reversed(scope):
            outer: dict[Parts, int] = {}
            inner: dict[Monomial, int] = {}
            rows, columns = [], []
            for parts in left:
                rest, own = (parts[:-1], parts[-1][1]) if parts and parts[-1][0] == g else (parts, ())
                rows.append(outer.setdefault(rest, len(outer)))
                columns.append(inner.setdefault(own, len(inner)))
            each, count, is_first = digits.places * len(outer) * array.shape[2], self.counts[g], g == scope[0]
            made = 0 if is_first else each * count
            self._afford(
                array.size + (each + count) * len(inner) + made, made * len(inner) + count * sum(map(len, inner))
            )
            spaced = np.zeros((digits.places, len(outer), len(inner), array.shape[2]))
            spaced[:, rows, columns] = array
            monomials = np.ones((len(inner), count))
            for row, monomial in zip(monomials, inner, strict=True):
                for j in monomial:
                    row *= self.values[j]
            if not is_first:
                left, array = list(outer), (monomials.T @ spaced).reshape(digits.places, len(outer), -1)
        shape = digits.places, len(inner), *[self.counts[g] for g in scope[1:]]
        table = Table(scope, spaced.reshape(shape), monomials.T)
        return Table(scope, table.entries()) if each * count * len(inner) <= BLOCK or len(scope) == 1 else table

    def least(self, tables: list[Table], scope: Scope, digits: Digits, pulse: Callable[[], None]) -> Table:
        """The least sum of the tables over the states of the first group of `scope`, which holds all their scopes."""
        count, *shape = (self.counts[g] for g in scope)
        spread = [table.spread(scope) for table in tables]
        least = np.empty((digits.places, *shape))
        for index in _blocks(shape, BLOCK // count):
            pulse()
            parts = sorted((table.entries(index) for table in spread), key=np.size)
            digits.least(reduce(np.add, parts), least[:, *index])
        return Table(scope[1:], least)


def _blocks(shape: Sequence[int], room: int) -> Iterator[Index]:
    """They cover an array of this shape, with about `room` entries in each."""
    if math.prod(shape) <= room:
        return iter([()])
    axes = []
    for length in reversed(shape):
        step, room = max(room, 1), room // length
        axes.append([slice(start, start + step) for start in range(0, length, step)])
    return product(*reversed(axes))
