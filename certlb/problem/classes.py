"""Problems that are stored in their own terms. QUBO, Ising, box QP and knapsack problems are plain `Model`s."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress

import numpy as np

from certlb.problem.coefficients import Coefficients, Linear
from certlb.problem.errors import InputError, ProofError, counted
from certlb.problem.integers import Ratios, added, distinct, each
from certlb.problem.model import (
    MissingEdges,
    Model,
    Problem,
    Row,
    Sense,
    Variable,
    check_count,
    check_length,
    distinct_pairs,
    upper_triangle,
)
from certlb.problem.numbers import ONE, ZERO, check_sizes
from certlb.problem.runs import heads, mapped, runs

Matrix = tuple[tuple[Fraction, ...], ...]

MAX_CLIQUE_VERTICES = 5000  # a clique problem has a complementary pair for each missing edge


@dataclass(frozen=True)
class Qap(Problem):
    """Optimise Σ a[i][j]·b[p(i)][p(j)] + Σ c[i][p(i)] over the ways p to give each facility a location of its own.

    There may be more locations (the order of b) than facilities (that of a). A solution is p, counted from 0.
    """

    a: Matrix
    b: Matrix
    c: Matrix | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        m, r = len(self.a), len(self.b)
        check_count(min(m, 1) * r * r, "assignment variables")
        given = [(self.a, m, m), (self.b, r, r)] + ([] if self.c is None else [(self.c, m, r)])
        if m > r or any(len(x) != height or any(len(row) != width for row in x) for x, height, width in given):
            raise InputError(
                f"a QAP needs square matrices a and b, a no larger than b, and c with a row for each row of a and a "
                f"column for each of b; here a has {counted(m, 'row')} and b has {r}"
            )
        check_sizes(entry for x, _, _ in given for row in x for entry in row)
        for name, (x, _, _) in zip("abc", given, strict=False):
            object.__setattr__(self, name, tuple(map(tuple, x)))
        if self.c is not None and not any(map(any, self.c)):
            object.__setattr__(self, "c", None)

    @cached_property
    def square(self) -> "Qap":
        """The problem with the same values and a facility for each location: the added ones cost nothing."""
        r = len(self.b)

        def padded(x: Matrix) -> Matrix:
            return tuple(row + (ZERO,) * (r - len(row)) for row in x + ((),) * (r - len(x)))

        return self if len(self.a) == r else replace(self, a=padded(self.a), c=self.c and padded(self.c))

    def describe(self) -> str:
        m, r = len(self.a), len(self.b)
        size = f"size {r}" if m == r else f"{counted(m, 'facility', 'facilities')}, {r} locations"
        return f"QAP, {size}" + (", with a linear cost" if self.c else "")

    def value(self, solution: Sequence[Fraction]) -> Fraction:
        m, r = len(self.a), len(self.b)
        check_length(solution, m)
        if len(set(solution).intersection(range(r))) < m:
            wanted = "a permutation of" if m == r else "a list of different locations from"
            raise ProofError(f"the solution is not {wanted} 0 to {r - 1}")
        p = [int(k) for k in solution]
        linear = sum((self.c[i][p[i]] for i in range(m)), ZERO) if self.c else ZERO
        return sum((self.a[i][j] * self.b[p[i]][p[j]] for i in range(m) for j in range(m) if self.a[i][j]), linear)

    def model(self) -> Model:
        """That of the square problem. Variable i·r + k is 1 when p(i) = k."""
        r = len(self.b)
        lines = [range(i * r, (i + 1) * r) for i in range(r)] + [range(k, r * r, r) for k in range(r)]
        return Model(
            (Variable("binary"),) * (r * r),
            linear=dict(enumerate(entry for row in self.c or () for entry in row)),
            rows=tuple(Row(dict.fromkeys(line, ONE), "=", ONE) for line in lines),
            sense=self.sense,
        )


@dataclass(frozen=True)
class MaxCut(Problem):
    """Optimise the weight of the edges between two sides. A solution gives each vertex its side, 0 or 1.

    On construction parallel edges are added up; loops, which no cut crosses, and edges of weight 0 are dropped.
    """

    vertices: int
    edges: Mapping[tuple[int, int], Fraction]
    names: tuple[str, ...] = field(default=(), compare=False)
    sense: Sense = field(default="max", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_vertices(self.vertices, self.names)
        edges = upper_triangle(self.edges, self.vertices)
        object.__setattr__(self, "edges", edges.where(edges.rows != edges.columns))

    def describe(self) -> str:
        return f"max-cut, {_graph_size(self.vertices, len(self.edges))}"

    def value(self, solution: Sequence[Fraction]) -> Fraction:
        _check_zero_one(solution, self.vertices)
        sides, edges = np.array(each(int, solution)), Coefficients.of(self.edges)
        return Fraction(added(edges.numerators[sides[edges.rows] != sides[edges.columns]]), edges.denominator)

    def model(self) -> Model:
        return self._model

    @cached_property
    def _model(self) -> Model:
        """Swapping the sides keeps the weight, so vertex 0 is held on side 0."""
        edges, n = Coefficients.of(self.edges), self.vertices
        degree = Linear.listed(np.arange(n), Ratios(edges.incident(n), edges.denominator))
        variables = (Variable("integer", ZERO, ZERO),) + (Variable("binary"),) * (self.vertices - 1)
        return Model(variables, degree, edges.scaled(-2), sense=self.sense)


@dataclass(frozen=True)
class StableSet(Problem):
    """Optimise the weight of a set of vertices of which no two are adjacent, or every two if `clique`.

    There is one weight for each vertex. A solution has 1 for the vertices in the set and 0 for the others.
    """

    weights: tuple[Fraction, ...]
    edges: tuple[tuple[int, int], ...]
    clique: bool = False
    names: tuple[str, ...] = field(default=(), compare=False)
    sense: Sense = field(default="max", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_vertices(len(self.weights), self.names)
        if self.clique and len(self.weights) > MAX_CLIQUE_VERTICES:
            raise InputError(f"a clique problem may have {MAX_CLIQUE_VERTICES:,} vertices, not {len(self.weights):,}")
        check_sizes(self.weights)
        object.__setattr__(self, "weights", tuple(self.weights))
        object.__setattr__(self, "edges", distinct_pairs(self.edges, len(self.weights)))

    def describe(self) -> str:
        kind = "weighted " * any(w != 1 for w in heads(self.weights)) + ("clique" if self.clique else "stable set")
        return f"{kind}, {_graph_size(len(self.weights), len(self.edges))}"

    def value(self, solution: Sequence[Fraction]) -> Fraction:
        _check_zero_one(solution, len(self.weights))
        chosen = mapped(bool, solution)
        members = list(compress(self.weights, chosen))
        inside = sum(1 for i, j in self.edges if chosen[i] and chosen[j])
        if inside != (len(members) * (len(members) - 1) // 2 if self.clique else 0):
            raise ProofError(f"the solution is not a {'clique' if self.clique else 'stable set'}")
        return sum((weight * count for weight, count in runs(members)), ZERO)

    def model(self) -> Model:
        return self._model

    @cached_property
    def _model(self) -> Model:
        n = len(self.weights)
        pairs = MissingEdges(n, self.edges) if self.clique else self.edges
        return Model((Variable("binary"),) * n, dict(enumerate(self.weights)), pairs=pairs, sense=self.sense)


def _graph_size(vertices: int, edges: int) -> str:
    return f"{counted(vertices, 'vertex', 'vertices')}, {counted(edges, 'edge')}"


def _check_vertices(n: int, names: Sequence[str]) -> None:
    check_count(n, "vertices")
    if names and len(names) != n:
        raise InputError(f"the problem has {counted(len(names), 'name')} for {counted(n, 'vertex', 'vertices')}")


def _check_zero_one(solution: Sequence[Fraction], n: int) -> None:
    check_length(solution, n)
    if any(entry not in (0, 1) for entry in distinct(solution).values()):
        raise ProofError("the solution has an entry other than 0 and 1")
