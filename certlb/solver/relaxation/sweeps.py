"""The projection onto t ≥ 0 and cuts, by Hildreth's method: one multiplier after another takes its best value."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from certlb.problem.arrays import Booleans, Floats, Integers, Sparse
from certlb.runtime.compiled import Loop, Places, Vector

INTERPRETED = 30  # columns, up to which the interpreter is quick enough


class Terms(NamedTuple):
    """A sparse matrix, entry by entry."""

    rows: Places
    columns: Places
    values: Floats

    @staticmethod
    def of(rows: Integers, columns: Integers, values: Floats) -> "Terms":
        return Terms(rows.astype(np.uint32), columns.astype(np.uint32), values)


class Sweeps:
    """`gather` takes stored entries to orthonormal coordinates t, `pairs` those to moments, and `cuts` those to slacks.

    The last two have a third of the entries of their product. It runs on the host, whatever holds the iterate.
    """

    def __init__(self, gather: Terms, pairs: Terms, cuts: Sparse, alive: Booleans, *, free_corner: bool) -> None:
        """t is 0 where it is not `alive`. Its first entry is the corner."""
        size, count = len(alive), cuts.shape[1]
        self._ends = np.array([np.zeros(size), np.where(alive, np.inf, 0)])
        moves = np.bincount(pairs.columns, np.abs(pairs.values), size) * alive
        moves[0] *= free_corner
        rates = np.bincount(pairs.rows, np.abs(pairs.values) * moves[pairs.columns], count)
        steps = 1 / np.maximum(cuts.power(2) @ rates, 1e-2)
        rows = cuts.indptr.astype(np.uint32), cuts.indices.astype(np.uint32), cuts.data
        room = *np.zeros((2, size)), *np.zeros((2, count))
        self._arrays: tuple[Any, ...] = gather.rows, gather.values, *pairs, *rows, rates, steps, *self._ends, *room

    def project(self, entries: Any, multipliers: Any, corner: float | None, passes: int) -> None:
        """Both arrays, of doubles, are changed in place."""
        if corner is not None:
            self._ends[:, 0] = corner
        _sweep(entries, multipliers, passes, *self._arrays)


def wait_for_sweeps(columns: int, pulse: Callable[[], None]) -> None:
    if columns > INTERPRETED:
        _sweep.wait(pulse)


@Loop
def _sweep(
    entries: Vector, multipliers: Vector, passes: int,
    owners: Places, shares: Vector,  # gather
    pair: Places, place: Places, weights: Vector,  # pairs
    starts: Places, terms: Places, values: Vector,  # cuts
    rates: Vector, steps: Vector, low: Vector, high: Vector,
    start: Vector, t: Vector, pulls: Vector, moments: Vector,  # room to work in
) -> None:  # fmt: skip
    """A moment follows the cuts' pull on it at its rate or less. Within a pass it is taken to follow in full."""
    for e in range(len(t)):
        start[e] = 0.0
    for e in range(len(entries)):
        start[owners[e]] += shares[e] * entries[e]
    for m in range(len(moments)):
        pulls[m] = 0.0
    for k in range(len(multipliers)):
        multiplier = multipliers[k]
        if multiplier:
            for term in range(starts[k], starts[k + 1]):
                pulls[terms[term]] += multiplier * values[term]
    for done in range(passes + 1):
        for e in range(len(t)):
            t[e] = start[e]
        for e in range(len(pair)):
            t[place[e]] += weights[e] * pulls[pair[e]]
        for e in range(len(t)):
            t[e] = min(max(t[e], low[e]), high[e])
        if done == passes:
            break
        for m in range(len(moments)):
            moments[m] = 0.0
        for e in range(len(pair)):
            moments[pair[e]] += weights[e] * t[place[e]]
        for k in range(len(multipliers)):
            slack = 0.0
            for term in range(starts[k], starts[k + 1]):
                slack += values[term] * moments[terms[term]]
            change = -min(slack * steps[k], multipliers[k])
            if change:
                multipliers[k] += change
                for term in range(starts[k], starts[k + 1]):
                    moment, pull = terms[term], change * values[term]
                    pulls[moment] += pull
                    moments[moment] += pull * rates[moment]
    for e in range(len(entries)):
        entries[e] = shares[e] * t[owners[e]]
