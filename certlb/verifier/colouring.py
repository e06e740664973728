"""The bound on a stable set or a clique from sets of vertices of which at most one can be chosen. It is exact."""

import math
from fractions import Fraction

from certlb.certificate.contents import ColourLeaf
from certlb.problem.classes import StableSet
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import check_indices
from certlb.problem.numbers import ZERO, total
from certlb.problem.runs import mapped, runs


def colour_bound(graph: StableSet, leaf: ColourLeaf) -> Fraction:
    """The bound on the objective, negated if it is to be maximised; ProofError if two of a colour can be chosen."""
    colour_of = {v: k for k, colour in enumerate(leaf.colours) for v in colour}
    check_indices(list(colour_of), len(graph.weights))
    if len(colour_of) < sum(map(len, leaf.colours)):
        raise InputError("a leaf's colours name a vertex twice")
    inside = sum(1 for i, j in graph.edges if i in colour_of and colour_of[i] == colour_of.get(j))
    if inside != (0 if graph.clique else sum(math.comb(len(colour), 2) for colour in leaf.colours)):
        raise ProofError("two vertices of one colour can be chosen together")
    least = mapped(lambda weight: min(ZERO, graph.sign * weight), graph.weights)  # of each vertex's term
    others = (term for v, term in enumerate(least) if v not in colour_of)
    coloured = total(min((least[v] for v in colour), default=ZERO) for colour in leaf.colours)
    return coloured + total(term * count for term, count in runs(others))
