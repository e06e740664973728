"""The standard form: minimise xᵀQx over x = (1, u) with Mx = 0, 0 ≤ u ≤ 1, binaries and complementary pairs."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.problem.errors import ProofError
from certlb.problem.numbers import ONE
from certlb.problem.objective import Objective

Linear = Mapping[int, Fraction]  # Σ c_j·x_j, with no c_j zero; x_0 = 1 carries the constant
Fixings = tuple[tuple[int, int], ...]  # (column of the root, 0 or 1), from the root down


@dataclass(frozen=True, eq=False)
class StandardForm:
    """A problem, or one node of its branching tree. Q is the part of the root's matrix on the columns `kept`."""

    objective: Objective
    kept: Integers
    binary: Booleans
    complementary: Booleans  # symmetric, and false on the diagonal and in row 0
    rows: tuple[Linear, ...]

    @property
    def order(self) -> int:
        return len(self.kept)

    @cached_property
    def rho(self) -> int:
        """A bound on ‖x‖² over the feasible set."""
        alone, groups = set(range(self.order)), 0
        for row in self.rows:
            if group := alone.intersection(unit_group(row)):
                alone -= group
                groups += 1
        return groups + len(alone)

    def q_floats(self) -> tuple[Floats, int]:
        """`Objective.floats` for these columns, as a new array."""
        return np.array(self.q_rows(slice(None))), self.objective.floats[1]

    def q_rows(self, band: slice) -> Floats:
        """Some rows of that matrix, which must not be changed."""
        q = self.objective.floats[0]
        return q[band] if self.order == len(q) else q[np.ix_(self.kept[band], self.kept)]

    def m_floats(self) -> Floats:
        """M, with each row divided by its largest entry and then rounded once."""
        m = np.zeros((len(self.rows), self.order))
        for k, row in enumerate(self.rows):
            entries = integer_entries(row)
            largest = max(map(abs, entries))
            m[k, list(row)] = [c / largest for c in entries]
        return m

    def vanishing(self, fixings: Fixings) -> Booleans:
        """The columns of this root that the fixings force to 0."""
        vanishes = np.zeros(self.order, dtype=bool)
        for j, value in fixings:
            if not (0 < j < self.order and self.binary[j]):
                raise ProofError(f"the tree branches on column {j}, which is not a binary variable")
            if value:
                vanishes |= self.complementary[j]
            else:
                vanishes[j] = True
        return vanishes

    def node(self, fixings: Fixings) -> "StandardForm":
        """The part of this root in which the fixings hold, without the columns that they force to 0."""
        if not fixings:
            return self
        kept = np.flatnonzero(~self.vanishing(fixings))
        position = {int(j): k for k, j in enumerate(kept)}
        rows = [*self.rows, *({0: -ONE, j: ONE} for j, value in fixings if value)]
        rows = [{position[j]: c for j, c in row.items() if j in position} for row in rows]
        complementary = self.complementary[np.ix_(kept, kept)]
        return StandardForm(self.objective, kept, self.binary[kept], complementary, tuple(filter(None, rows)))


def integer_entries(row: Linear) -> list[int]:
    """The row's coefficients times their common denominator."""
    ratios = [c.as_integer_ratio() for c in row.values()]
    common = math.lcm(*[denominator for _, denominator in ratios])
    return [numerator * (common // denominator) for numerator, denominator in ratios]


def packing(row: Linear) -> tuple[dict[int, int], int]:
    """(a, b) if a multiple of the row reads Σ a_j·u_j = b with every a_j > 0; otherwise an empty a."""
    a = dict(zip(row, integer_entries(row), strict=True))
    b = -a.pop(0, 0)
    if all(c > 0 for c in a.values()):
        return a, b
    if all(c < 0 for c in a.values()):
        return {j: -c for j, c in a.items()}, -b
    return {}, b


def unit_group(row: Linear) -> list[int]:
    """Columns whose sum the row keeps at most 1."""
    a, b = packing(row)
    return [j for j, c in a.items() if c >= b] if b > 0 else []


def add_implied_pairs(complementary: Booleans, binary: Booleans, rows: Sequence[Linear]) -> None:
    """Mark every two binaries that cannot both be 1 because together they exceed a packing row."""
    for row in rows:
        a, b = packing(row)
        columns = sorted((j for j in a if binary[j]), key=a.__getitem__)
        sizes = [a[j] for j in columns]
        first_conflict = np.array([bisect_right(sizes, b - size) for size in sizes], dtype=np.int32)
        rank = np.full(len(binary), -1, dtype=np.int32)
        rank[columns] = np.arange(len(columns))
        complementary[columns] |= rank >= first_conflict[:, None]
    np.fill_diagonal(complementary, False)
