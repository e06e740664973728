"""Triangle, pentagonal and heptagonal inequalities among variables that lie close together in the objective's graph."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from certlb.certificate.contents import Square
from certlb.problem.arrays import Floats, Integers
from certlb.problem.polynomials import Rational
from certlb.solver.facts.pool import Facts
from certlb.solver.relaxation.cuts import WIDTH, Cuts, separate
from certlb.solver.sparse.cycles import signed, term
from certlb.solver.sparse.program import Program

BALL, BALLS = 256, 16  # the variables of one search; the searches of one separation, at most


class Clique(tuple[int, ...]):
    """An odd number of rows i of X or, as ~i, their negatives. The fact is (Σ y_k)² ≥ 1."""

    __slots__ = ()

    def squares(self, multiplier: int, variables: Sequence[int]) -> Iterator[Square]:
        yield Square(multiplier, tuple(term(y, variables) for y in self))


def cliques_of(squares: Sequence[Square]) -> list[tuple[Clique, Rational]]:
    """Those among the squares that are no triangles, each with its multiplier."""
    longer = (square for square in squares if len(square.terms) in range(5, WIDTH + 1, 2))
    return [(Clique(y), square.multiplier) for square in longer if (y := signed(square))]


def clique_facts(program: Program, cliques: Sequence[Clique]) -> Facts:
    lengths = np.fromiter(map(len, cliques), np.int64)
    y = np.array([(*clique, *[0] * (WIDTH - len(clique))) for clique in cliques], np.int64).reshape(-1, WIDTH)
    rows, signs = np.where(y < 0, ~y, y), np.where(y < 0, -1.0, 1.0)
    p, q = np.triu_indices(WIDTH, 1)
    k, pair = np.nonzero(q < lengths[:, None])
    p, q = p[pair], q[pair]
    edges = k, rows[k, p], rows[k, q], 2 * signs[k, p] * signs[k, q]
    constants = np.arange(len(cliques)), 0 * lengths, 0 * lengths, lengths - 1.0
    return program.facts(cliques, [np.append(*pair) for pair in zip(edges, constants, strict=True)])


def violated_cliques(program: Program, v: Floats, most: int, rng: np.random.Generator) -> Facts:
    """A dense objective gains too little from heptagons to pay for them."""
    found: list[Clique] = []
    balls, width = list(_balls(program, rng)), 5 if program.entries.dense else WIDTH
    for rows in balls:
        cuts = separate(v[rows] @ v[rows].T, np.arange(1, len(rows)), Cuts(), most // len(balls), width, rng)
        y, lengths = np.where(cuts.signs > 0, rows[cuts.columns], ~rows[cuts.columns]), (cuts.signs != 0).sum(axis=1)
        found += (Clique(row[:length]) for row, length in zip(y.tolist(), lengths.tolist(), strict=True))
    return clique_facts(program, found)


def _balls(program: Program, rng: np.random.Generator) -> Iterator[Integers]:
    """Each has the constant's row, and those of the two-valued variables that are nearest to a random one."""
    usable = np.flatnonzero(program.unit & program.free)
    if len(usable) <= BALL or program.entries.dense:
        yield np.append(0, rng.permutation(usable[1:])[: 2 * BALL])
        return
    for centre in rng.choice(usable[1:], min(BALLS, math.ceil(len(usable) / BALL))):
        nearest = breadth_first_order(program.graph, centre, return_predecessors=False)
        yield np.append(0, nearest[np.isin(nearest, usable)][:BALL])
