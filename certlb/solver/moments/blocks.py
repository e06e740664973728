"""K1 on a table's blocks. Entry (i, j) of a block holds w_i·w_j times its moment, for weights w."""

from collections import defaultdict

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, namespace
from certlb.solver.moments import stacks
from certlb.solver.moments.table import Table


class Blocks:
    """K1: every block is positive semidefinite."""

    def __init__(self, table: Table, weights: Floats) -> None:
        self._table = table
        firsts = np.cumsum(table.orders) - table.orders
        self.traces = np.add.reduceat(weights**2, firsts)  # at most
        self._trace_is_exact = np.logical_and.reduceat(table.index[table.diagonal] == 0, firsts)
        self.forget()

    def project(self, a: Floats) -> Floats:
        x = namespace(a).empty_like(a)
        for stack, out in zip(self._table.stacks(a), self._table.stacks(x), strict=True):
            stacks.project(stack, out)
        return x

    def follow(self, a: Floats, *, roughly: bool = False) -> Floats:
        x = namespace(a).empty_like(a)
        for stack, out in zip(self._table.stacks(a), self._table.stacks(x), strict=True):
            self._followers[stack.shape[1]].project(stack, out)
        return x

    def forget(self) -> None:
        self._followers: defaultdict[int, stacks.StackFollower] = defaultdict(stacks.StackFollower)  # by the order

    def along(self, a: Floats) -> Floats:
        return copy(a)

    def shifts(self, a: Floats) -> Floats:
        """The multiple of the identity that is to be taken from each block. It is positive only if that gains."""
        least = np.concatenate([stacks.least_eigenvalues(stack) for stack in self._table.stacks(a)])
        return np.where(self._trace_is_exact, least, np.minimum(least, 0))

    def least_eigenvalue(self, a: Floats) -> float:
        """The mean over the blocks, by their traces: each has a trace of its own, so none pays for another's."""
        return float(self.traces @ self.shifts(a) / self.traces.sum())
