"""Odd-cycle inequalities: around a cycle with an odd number of sign changes, not every edge can agree."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from certlb.certificate.contents import Square
from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.problem.model import Monomial
from certlb.problem.polynomials import Rational
from certlb.solver.facts.pool import Facts
from certlb.solver.sparse.entries import inner_products
from certlb.solver.sparse.program import Program

LEAST_VIOLATION = 2e-3  # by which a cycle must be shorter than 1
EDGE_TOLL = 2e-3  # on each edge's length, so that of two equal paths the one with fewer edges is found
LONGEST_BRANCH = 100  # edges on either side of the edge that closes a cycle
FORESTS = 8  # in one separation
SMALLEST_TREE = 8  # vertices, on average


class Cycle(tuple[int, ...]):
    """y_0, …, y_L, each a row i of X or, as ~i, its negative. The fact is Σ ((y_0 − y_k + y_k+1)² − 1) ≥ 0.

    In this fan of triangles the chords cancel, which leaves 2(L − 1 − Σ y_k·y_k+1 + y_0·y_L).
    """

    __slots__ = ()

    def squares(self, multiplier: int, variables: Sequence[int]) -> Iterator[Square]:
        apex, *rim = (term(y, variables) for y in self)
        return (Square(multiplier, (apex, (m, -c), following)) for (m, c), following in pairwise(rim))


def term(y: int, variables: Sequence[int]) -> tuple[Monomial, int]:
    row, sign = (y, 1) if y >= 0 else (~y, -1)
    return (variables[row - 1],) if row else (), sign


def signed(square: Square) -> list[int]:
    """The reverse of `term`, with j + 1 for variable j. It is empty unless the square is of such terms."""
    if not all(len(m) < 2 and abs(c) == 1 for m, c in square.terms):
        return []
    return [sum(m) + len(m) if c > 0 else ~(sum(m) + len(m)) for m, c in square.terms]


def cycles_of(squares: Sequence[Square]) -> list[tuple[Cycle, Rational]]:
    """The triangles among the squares, joined into fans again, each with its multiplier."""
    fans: list[tuple[list[int], Rational]] = []
    for square in squares:
        if len(square.terms) == 3 and (corners := signed(square)):
            (apex, middle, last), multiplier = corners, square.multiplier
            if fans and (fans[-1][1], fans[-1][0][0], fans[-1][0][-1]) == (multiplier, apex, ~middle):
                fans[-1][0].append(last)
            else:
                fans.append(([apex, ~middle, last], multiplier))
    return [(Cycle(fan), multiplier) for fan, multiplier in fans]


def cycle_facts(program: Program, cycles: Sequence[Cycle]) -> Facts:
    lengths = np.fromiter(map(len, cycles), np.int64)
    y, owners = np.fromiter(chain.from_iterable(cycles), np.int64), np.repeat(np.arange(len(cycles)), lengths)
    rows, signs, last = np.where(y < 0, ~y, y), np.where(y < 0, -1.0, 1.0), np.cumsum(lengths) - 1
    following = np.arange(1, len(y) + 1)
    following[last] -= lengths
    values = -2 * signs * signs[following]
    values[last] *= -1
    edges = owners, rows, rows[following], values
    constants = np.arange(len(cycles)), 0 * lengths, 0 * lengths, 2.0 * (lengths - 2)
    return program.facts(cycles, [np.append(*pair) for pair in zip(edges, constants, strict=True)])


def violated_cycles(program: Program, v: Floats, most: int, rng: np.random.Generator) -> Facts:
    """In the objective's graph. Each is closed by one edge in a forest of shortest paths from random roots."""
    i, j = np.divmod(program.keys, program.order)
    usable = program.unit[i] & program.unit[j]
    i, j = i[usable], j[usable]
    x = inner_products(v, i, j).astype(float)
    vertices = np.flatnonzero(np.bincount(np.append(i, j), minlength=1))
    lengths = np.tile(np.maximum(1 - np.abs(x), 0) / 2 + EDGE_TOLL, 2)
    graph = scipy.sparse.csr_array((lengths, (np.append(i, j), np.append(j, i))), (program.order,) * 2)
    found: list[Cycle] = []
    for _ in range(FORESTS if len(vertices) else 0):
        count = int(max(1, len(vertices) / SMALLEST_TREE) ** rng.uniform(0.3, 1))
        found += _Forest(graph, rng.choice(vertices, count, replace=False), v).cycles(i, j, x, most // FORESTS + 1)
    return cycle_facts(program, found)


class _Forest:
    """An edge's length is (1 − |X_ij|)/2, and an odd cycle is violated if it is shorter than 1."""

    def __init__(self, graph: scipy.sparse.csr_array, roots: Integers, v: Floats) -> None:
        self.distance, parents, self.root = dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)
        own = np.arange(len(parents))
        self.parent = np.where(parents < 0, own, parents)
        self.flipped: Booleans = inner_products(v, own, self.parent) < 0  # by the path from the root
        self.depth, above = (parents >= 0).astype(np.int64), self.parent
        while (above != (higher := above[above])).any():
            self.flipped, self.depth, above = self.flipped ^ self.flipped[above], self.depth + self.depth[above], higher
        self._signed = np.where(self.flipped, ~own, own).data

    def cycles(self, i: Integers, j: Integers, x: Floats, most: int) -> list[Cycle]:
        """The most violated of those that these edges close."""
        closing = (self.root[i] == self.root[j]) & (self.root[i] >= 0) & (self.parent[i] != j) & (self.parent[j] != i)
        room = (1 - np.where(self.flipped[i] == self.flipped[j], x, -x)) / 2  # that the edge leaves to the path
        closing &= room > LEAST_VIOLATION
        i, j, room = i[closing], j[closing], room[closing]
        top = self._meeting(i, j, room)
        edges = self.depth[i] + self.depth[j] - 2 * self.depth[top]
        violation = room - (self.distance[i] + self.distance[j] - 2 * self.distance[top] - EDGE_TOLL * edges)
        violated = np.flatnonzero((top >= 0) & (violation > LEAST_VIOLATION))
        best = violated[np.argsort(-violation[violated] / np.sqrt(edges[violated] + 1))[:most]]
        return list(map(self._cycle, i[best].tolist(), j[best].tolist(), top[best].tolist()))

    def _cycle(self, i: int, j: int, top: int) -> Cycle:
        return Cycle([*self._branch(i, top), self._signed[top], *reversed(self._branch(j, top))])

    def _branch(self, vertex: int, top: int) -> list[int]:
        path, signed, parent = [], self._signed, self.parent.data
        while vertex != top:
            path.append(signed[vertex])
            vertex = parent[vertex]
        return path

    def _meeting(self, i: Integers, j: Integers, room: Floats) -> Integers:
        """Where the paths from i and j to their root meet; −1 if that is too far."""
        top, a, b, open_ = np.full(len(i), -1), i, j, np.arange(len(i))
        left = room - self.distance[i] - self.distance[j]
        for climbed in range(2, 2 * LONGEST_BRANCH, 2):
            deeper = self.depth[a] - self.depth[b]
            a, b = np.where(deeper >= 0, self.parent[a], a), np.where(deeper <= 0, self.parent[b], b)
            top[open_[a == b]] = a[a == b]
            going = (a != b) & (left[open_] + self.distance[a] + self.distance[b] + EDGE_TOLL * climbed > 0)
            a, b, open_ = a[going], b[going], open_[going]
            if not len(open_):
                break
        return top
