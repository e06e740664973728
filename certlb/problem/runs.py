"""Lists with an entry for each variable. A few bytes can declare a million, nearly all alike, so work follows the runs.

Equal neighbours count as one, so what is asked of an entry must depend on its value alone. 1.0 equals 1.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import countOf
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
U = TypeVar("U")


def runs(values: Iterable[T]) -> Iterator[tuple[T, int]]:
    """Each run of equal values, as its value and its length."""
    return ((value, countOf(run, value)) for value, run in groupby(values))


def heads(values: Iterable[T]) -> Iterator[T]:
    """The first of each run, so every value at least once."""
    return (value for value, _ in groupby(values))


def mapped(function: Callable[[T], U], values: Iterable[T]) -> list[U]:
    """The function of each value, called once for each run."""
    results: list[U] = []
    for value, length in runs(values):
        results += [function(value)] * length
    return results


def spread(function: Callable[[T], bool | int], values: Iterable[T]) -> NDArray[Any]:
    """The same as an array, for truth values or short integers. There must be a value."""
    firsts, lengths = zip(*runs(values), strict=True)
    return np.repeat(list(map(function, firsts)), lengths)
