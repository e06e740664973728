"""Momentum from one stride of the splitting to the next, for the slow drift of a badly scaled problem's iterate.

It would feed an oscillation, so it is used only while the strides point the same way and each is the shortest so far.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, inner, namespace, norm
from certlb.solver.ascent.splitting import Splitting

WEIGHT = 0.7  # of the last stride's whole move, so that a steady drift goes about three times as fast
LEAST_COSINE = 0.6  # between a stride and that move
FAST = 0.7  # a stride that is shorter than this share of the shortest shows that no help is needed
MOST_FAILURES = 3  # pushes that led to a longer stride; more could undo all that the steps between them gain


class Momentum:
    def __init__(self) -> None:
        self.idle = math.inf  # strides since the last that showed a drift
        self._velocity: Floats | None = None
        self._shortest, self._failures = math.inf, 0

    @contextmanager
    def stride(self, splitting: Splitting) -> Iterator[None]:
        """Push the iterate before the steps that are taken inside, and judge those afterwards."""
        before, is_pushed = self._velocity, not self.idle
        if before is not None and is_pushed:
            splitting.v += WEIGHT * before
        start = copy(splitting.v)
        yield
        move = namespace(start).subtract(splitting.v, start, out=start)
        length = norm(move)
        is_aligned = before is not None and inner(move, before) > LEAST_COSINE * length * norm(before)
        is_slow = FAST * self._shortest < length < self._shortest or self._shortest == math.inf
        has_cuts = splitting.relaxation.cut_count  # whose multipliers would be left behind
        self._failures += is_pushed and length > self._shortest
        self.idle = 0 if is_aligned and is_slow and not has_cuts and self._failures < MOST_FAILURES else self.idle + 1
        if before is not None and is_pushed:
            move += WEIGHT * before
        self._velocity, self._shortest = move, min(self._shortest, length)

    def forget_lengths(self) -> None:
        """They cannot be compared across a change of β or of the scale."""
        self._shortest, self._failures = math.inf, 0
