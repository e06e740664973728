"""K1 and K2 on a table's blocks. Entry (i, j) of a block holds w_i·w_j times its moment, for weights w."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from certlb.problem.arrays import Floats, Sparse
from certlb.solver.arrays.portable import Constant, copy, host, like, namespace
from certlb.solver.moments import stacks
from certlb.solver.moments.facts import Facts
from certlb.solver.moments.table import Table

INNER_STEPS = 4  # on the facts' multipliers, in one projection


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


class _Operators(NamedTuple):
    """Where the iterate is, and in its precision."""

    rows: Sparse  # from the moments to the facts' values
    pull: Sparse  # from the facts' multipliers to the moments' change
    steps: Floats
    floor: Floats  # of the multipliers


class Ties:
    """K2: entries of one monomial hold one moment, and the moments satisfy the facts.

    With facts the projection has no closed form, so each call improves the multipliers of the call before. However
    inexact the projection X of A is, X − A lies in K2*.
    """

    def __init__(self, table: Table, weights: Floats) -> None:
        self.products = weights[table.left] * weights[table.right]
        starts = np.arange(len(table.index) + 1, dtype=table.index.dtype)
        lift = scipy.sparse.csr_array((self.products, table.index, starts))
        self._lift, self._adjoint = Constant(lift), Constant(lift.T)
        self.norms = np.bincount(table.index, self.products**2)  # squared, of each moment's entries
        self._norms = Constant(self.norms)
        self.set_facts(Facts.joined(len(table)), np.zeros(0))

    def set_facts(self, facts: Facts, multipliers: Floats) -> None:
        self.facts, self.multipliers = facts, multipliers
        self._operators: dict[Any, _Operators] = {}

    def lift(self, moments: Floats) -> Floats:
        return self._lift.like(moments) @ moments

    def coefficients(self, a: Floats) -> Floats:
        """The adjoint of `lift`: the polynomial mᵀAm."""
        return self._adjoint.like(a) @ a

    def matrix(self, coefficients: Floats) -> Floats:
        """The shortest A with this polynomial."""
        return self.lift(coefficients / self._norms.like(coefficients))

    def project(self, a: Floats, one: float | None = None) -> Floats:
        """With the moment of the monomial 1 held at `one`, if that is given."""
        moments = self.coefficients(a) / self._norms.like(a)
        if one is not None:
            moments[0] = one
        if len(self.facts):
            if (kind := (a.dtype, one is None)) not in self._operators:
                self._operators[kind] = self._build(a, one is None)
            moments = self._satisfying(moments, self._operators[kind])
        return self.lift(moments)

    def _satisfying(self, moments: Floats, op: _Operators) -> Floats:
        xp = namespace(moments)
        nu = ahead = like(self.multipliers, moments)
        start = op.rows @ moments
        for k in range(INNER_STEPS):
            following = xp.maximum(ahead - op.steps * (start + op.rows @ (op.pull @ ahead)), op.floor)
            nu, ahead = following, following + (k + 1) / (k + 3) * (following - nu)
        self.multipliers = host(nu)
        return moments + op.pull @ nu

    def _build(self, a: Floats, one_is_free: bool) -> _Operators:
        rows, give = self.facts.matrix, 1 / self.norms
        give[0] *= one_is_free
        sizes = abs(rows)
        steps = 1 / np.maximum(sizes @ (give * sizes.sum(axis=0)), 1e-2 / self.norms.max())
        pull = scipy.sparse.csr_array(rows.multiply(give).T)
        floor = np.where(self.facts.is_equation, -np.inf, 0)
        return _Operators(*(like(part, a) for part in (rows, pull, steps, floor)))
