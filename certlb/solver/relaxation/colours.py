"""A greedy colouring for a stable-set or clique problem: sets of vertices, of each of which one at most is chosen."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from certlb.certificate.contents import ColourLeaf
from certlb.problem.classes import StableSet
from certlb.problem.runs import mapped

Neighbours = defaultdict[int, set[int]]


def colour_leaf(graph: StableSet) -> ColourLeaf:
    """The heaviest vertices come first, so that lighter ones join their colours for nothing."""
    costs = mapped(lambda weight: graph.sign * weight, graph.weights)
    pays = mapped(lambda cost: cost < 0, costs)
    neighbours: Neighbours = defaultdict(set)
    for i, j in graph.edges:
        if pays[i] and pays[j]:
            neighbours[i].add(j)
            neighbours[j].add(i)
    if graph.clique:
        colours = _stable_sets((v for v, is_paying in enumerate(pays) if is_paying), costs, neighbours)
    else:
        colours = _cliques(costs, neighbours)
    return ColourLeaf(tuple(tuple(sorted(colour)) for colour in colours if len(colour) > 1))


def _stable_sets(vertices: Iterable[int], costs: Sequence[Fraction], neighbours: Neighbours) -> list[list[int]]:
    """Brélaz's rule: the vertex that sees the most colours gets the first that it does not see."""
    seen: dict[int, set[int]] = {v: set() for v in vertices}  # by each vertex that has no colour yet
    heap, colours = sorted((costs[v], 0, -len(neighbours[v]), v) for v in seen), defaultdict(list)
    while heap:
        if (taken := seen.pop(v := heapq.heappop(heap)[-1], None)) is not None:
            colour = next(k for k in range(len(taken) + 1) if k not in taken)
            colours[colour].append(v)
            for w in neighbours[v]:
                if w in seen and colour not in seen[w]:
                    seen[w].add(colour)
                    heapq.heappush(heap, (costs[w], -len(seen[w]), -len(neighbours[w]), w))
    return list(colours.values())


def _cliques(costs: Sequence[Fraction], neighbours: Neighbours) -> list[list[int]]:
    """Each grows from the vertex with the fewest neighbours left, which on a forest gives a largest matching."""

    def rank(v: int) -> tuple[Fraction, int, int]:
        return costs[v], len(neighbours[v]), v

    heap, colours = sorted(map(rank, neighbours)), []
    while heap:
        if (v := heapq.heappop(heap)[-1]) in neighbours:
            colour, candidates = [v], neighbours[v]
            while candidates:
                colour.append(min(candidates, key=rank))
                candidates = candidates & neighbours[colour[-1]]
            colours.append(colour)
            for w in set().union(*map(neighbours.pop, colour)).difference(colour):
                neighbours[w].difference_update(colour)
                heapq.heappush(heap, rank(w))
    return colours
