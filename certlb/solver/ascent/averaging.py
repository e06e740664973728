"""A restart from the mean of the last iterates, where they circle the solution instead of approaching it.

Over-relaxation hardly damps such a rotation. A mean would halve the pace of a drift, so it is taken only after a turn.
"""

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, inner, norm

WINDOW = 19  # moves: those of one stride, after a change of β has cancelled its first
TURN = -0.2  # the cosine between the first move and the last, below which the iterate has turned round


class Averaging:
    def __init__(self, first_move: Floats) -> None:
        self._first_move, self._total, self._count = copy(first_move), 0 * first_move, 0

    @property
    def is_over(self) -> bool:
        return self._count == WINDOW

    def step(self, v: Floats, move: Floats) -> None:
        """Move `v` in place; at the window's end, to the mean if it has turned."""
        v += move
        self._total += v
        self._count += 1
        if self.is_over and inner(self._first_move, move) < TURN * norm(self._first_move) * norm(move):
            v[:] = self._total
            v /= WINDOW
