"""Terms of at most two factors, as arrays of integers over one denominator. They also read as a mapping."""

from collections.abc import ItemsView, Iterator, Mapping, Sequence, ValuesView
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from certlb.problem.arrays import Booleans, Integers
from certlb.problem.integers import (
    Ratios,
    Whole,
    added,
    added_at,
    common_factor,
    joined,
    magnitude,
    pieces,
    ratios,
    summable,
    times,
    whole,
)
from certlb.problem.numbers import DATA_LIMIT

NONE = -1  # in place of a factor; it picks the last entry of an array by variable, which so stands for the constant 1


class Unchangeable:
    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a problem cannot be changed once it is made; make a new one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


class Lazy(Unchangeable, Mapping[Any, Fraction]):
    """A mapping whose fractions are made when one is first asked for. That takes ten times the room of the arrays."""

    def _fractions(self) -> list[Fraction]:
        raise NotImplementedError

    @cached_property
    def _dict(self) -> dict[Any, Fraction]:
        return dict(zip(self, self._fractions(), strict=True))

    def __getitem__(self, key: Any) -> Fraction:
        return self._dict[key]

    def items(self) -> ItemsView[Any, Fraction]:
        return self._dict.items()

    def values(self) -> ValuesView[Fraction]:
        return self._dict.values()

    def copy(self) -> dict[Any, Fraction]:
        return self._dict.copy()

    def __or__(self, other: Mapping[Any, Fraction]) -> dict[Any, Fraction]:
        return {**self, **other}

    def __ror__(self, other: Mapping[Any, Fraction]) -> dict[Any, Fraction]:
        return {**other, **self}

    def __reversed__(self) -> Iterator[Any]:
        yield from reversed(self._dict)

    def __repr__(self) -> str:
        return repr(self._dict)


class Coefficients(Lazy):
    """Σ numerators[k]·x[rows[k]]·x[columns[k]] / denominator, by monomial. A lone factor stands in `columns`.

    On construction the terms are put in order, and those in one place are added up. Zeros stay, and (i, j) is not
    (j, i). The arrays that it is given become its own. Indices are held in 32 bits if they fit, so never multiply them.
    """

    def __init__(self, rows: Integers, columns: Integers, numerators: Whole, denominator: int = 1) -> None:
        rows, columns = narrowed(rows), narrowed(columns)
        if not (rows[1:] > rows[:-1] - (columns[1:] > columns[:-1])).all():
            order, is_new = sorting(rows, columns)
            rows, columns, numerators = rows[order][is_new], columns[order][is_new], numerators[order]
            if not is_new.all():
                numerators = np.add.reduceat(summable(numerators), np.flatnonzero(is_new))
        self.rows, self.columns, self.numerators, self.denominator = rows, columns, whole(numerators), denominator
        for array in self.rows, self.columns, self.numerators:
            array.setflags(write=False)

    @classmethod
    def of(cls, terms: Mapping[Any, int | Fraction]) -> Self:
        """From monomials of at most two factors, whose indices have been checked."""
        if type(terms) is cls:
            return terms
        padded = chain.from_iterable(m if len(m) == 2 else (NONE, NONE, *m)[-2:] for m in terms)
        places = np.fromiter(padded, np.int64)
        return cls(places[::2], places[1::2], *ratios(terms.values()))

    @classmethod
    def sum(cls, parts: Sequence["Coefficients"]) -> Self:
        if len(filled := [part for part in parts if part]) == 1 and type(filled[0]) is cls:
            return filled[0]
        rows, columns = np.concatenate([p.rows for p in parts]), np.concatenate([p.columns for p in parts])
        return cls(rows, columns, *joined([p.ratios for p in parts]))

    @property
    def ratios(self) -> Ratios:
        return Ratios(self.numerators, self.denominator)

    def pieces(self) -> Iterator[tuple[Integers, Integers, Whole]]:
        """The rows, columns and numerators of some terms at a time."""
        return ((self.rows[k], self.columns[k], self.numerators[k]) for k in pieces(len(self)))

    def lowest(self) -> Self:
        """Over the least denominator."""
        if (factor := common_factor(self.numerators, self.denominator)) == 1:
            return self
        return type(self)(self.rows, self.columns, self.numerators // whole([factor]), self.denominator // factor)

    def where(self, kept: Booleans) -> Self:
        if kept.all():
            return self
        return type(self)(self.rows[kept], self.columns[kept], self.numerators[kept], self.denominator)

    def nonzero(self) -> Self:
        return self.where(self.numerators != 0)

    def scaled(self, factor: int | Fraction) -> Self:
        if factor == 1:
            return self
        numerators = times(self.numerators, factor.numerator)
        return type(self)(self.rows, self.columns, numerators, self.denominator * factor.denominator)

    def moved(self, rows: Integers, columns: Integers) -> "Coefficients":
        return Coefficients(rows, columns, *self.ratios)

    def transposed(self) -> "Coefficients":
        return self.moved(self.columns, self.rows)

    def upper(self) -> "Coefficients":
        """With (j, i) added to (i, j) for i < j."""
        if (self.rows <= self.columns).all():
            return self
        return self.moved(np.minimum(self.rows, self.columns), np.maximum(self.rows, self.columns))

    def are_ones(self) -> bool:
        return bool((self.numerators == whole([self.denominator])).all())

    def at(self, point: Ratios) -> Fraction:
        """The sum's value."""
        u = joined([point, Ratios(whole([1]))]).numerators
        by_row = added_at(self.rows, times(self.numerators, u[self.columns]), len(u))
        return Fraction(added(times(by_row, u)), self.denominator * point.denominator**2)

    def incident(self, n: int) -> Whole:
        """For each of n variables, the sum of the numerators of its terms, in which a square counts twice."""
        return added_at(np.append(self.rows, self.columns), np.tile(self.numerators, 2), n + 1)[:n]

    @cached_property
    def extremes(self) -> Sequence[Fraction]:
        """Numbers with the same common denominator and the same largest one, that are too long just if these are."""
        if max(largest := magnitude(self.numerators), self.denominator) >= DATA_LIMIT:
            return self._fractions()
        unit = Fraction(common_factor(self.numerators, self.denominator), self.denominator)
        return Fraction(largest, self.denominator), unit

    def _fractions(self) -> list[Fraction]:
        return self.ratios.fractions()

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Any]:
        for rows, columns, _ in self.pieces():
            short = int(np.searchsorted(rows, 0))
            yield from (() if j == NONE else (j,) for j in columns[:short].tolist())
            yield from zip(rows[short:].tolist(), columns[short:].tolist(), strict=True)

    def __eq__(self, other: Any) -> bool:
        if type(other) is not type(self):
            return super().__eq__(other)
        return all(map(np.array_equal, self.lowest()._parts, other.lowest()._parts))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._parts

    @property
    def _parts(self) -> tuple[Any, ...]:
        return self.rows, self.columns, *self.ratios


class Linear(Coefficients):
    """Terms of one factor, by its index."""

    @classmethod
    def of(cls, terms: Mapping[int, int | Fraction]) -> Self:
        return terms if type(terms) is cls else cls.listed(np.fromiter(terms, np.int64), ratios(terms.values()))

    @classmethod
    def listed(cls, indices: Integers, values: Ratios) -> Self:
        return cls(np.full(len(indices), NONE), indices, *values)

    def __iter__(self) -> Iterator[int]:
        yield from self.columns.tolist()


class Graded(Lazy):
    """A polynomial by monomial: the terms of at most two factors, and then the others."""

    def __init__(self, low: Coefficients, higher: Mapping[tuple[int, ...], Fraction]) -> None:
        self.low, self.higher = low, higher

    @staticmethod
    def of(terms: Mapping[tuple[int, ...], Fraction]) -> "Graded":
        if isinstance(terms, Graded):
            return terms
        low = Coefficients.of({m: c for m, c in terms.items() if len(m) < 3})
        return Graded(low, {m: c for m, c in terms.items() if len(m) > 2})

    def _fractions(self) -> list[Fraction]:
        return [*self.low.ratios.fractions(), *self.higher.values()]

    def __len__(self) -> int:
        return len(self.low) + len(self.higher)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return chain(self.low, self.higher)


def narrowed(indices: NDArray[Any]) -> NDArray[Any]:
    """As int32 if they fit."""
    if indices.dtype == np.int32:
        return indices
    return indices.astype(np.int32 if magnitude(indices) < 2**31 else np.int64)


def sorting(rows: Integers, columns: Integers) -> tuple[Integers, Booleans]:
    """The stable order of the places, and for each in that order whether it is the first of its kind."""
    if max(magnitude(rows), magnitude(columns)) < 2**31:  # then the keys are distinct, and below 2⁶³ in size
        order = np.argsort(rows.astype(np.int64) * 2**32 + columns, kind="stable")
    else:
        order = np.lexsort((columns, rows))
    is_new = np.zeros(len(order), dtype=bool)
    for indices in rows, columns:
        indices = indices[order]
        is_new[1:] |= indices[1:] != indices[:-1]
    is_new[:1] = True
    return order, is_new
