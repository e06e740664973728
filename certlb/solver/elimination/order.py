"""An order of a graph's vertices that keeps the tables small. A wide graph is given up early."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

from certlb.problem.arrays import Sparse
from certlb.verifier.elimination import MAX_ENTRIES, MAX_SCOPE

MOST_ENTRIES = 2**33  # of all the sums together
SLIGHT = 2**12  # entries for each vertex, which take less time than a better order would
FILL_PAYS = 2**15  # the same for the order by fill
FILL_GAIN = 2**9  # the most that it is hoped to gain on the order by degree
SAMPLE = 1000  # vertices of a large graph that are tried first
HUB = 2 * MAX_SCOPE  # neighbours, beyond which a vertex is not worth scoring

Neighbours = list[set[int]]
Score = Callable[[Neighbours, Sequence[int], int], tuple[float, ...]]


class Order(NamedTuple):
    entries: float  # of all the sums; infinite if it was given up
    vertices: Sequence[int] = ()


NONE = Order(math.inf)


def best_order(graph: Sparse, counts: Sequence[int]) -> Order:
    """For a symmetric matrix in CSR form with an empty diagonal, and the number of states of each vertex."""
    n = len(counts)
    best = _swept(graph, counts, range(n), MOST_ENTRIES)
    if best.entries > SLIGHT * n:
        for vertices in _sweeps(graph):
            best = min(best, _swept(graph, counts, vertices, min(best.entries, MOST_ENTRIES)), key=_entries)
    if best.entries <= SLIGHT * n or _has_wide_part(graph, counts):
        return best
    rough = _greedy(graph, counts, _degree, FILL_GAIN * min(best.entries, MOST_ENTRIES), FILL_GAIN * MAX_ENTRIES)
    best = min(best, _swept(graph, counts, rough.vertices, MOST_ENTRIES) if rough.vertices else NONE, key=_entries)
    if best.entries > FILL_PAYS * n and rough.vertices:
        best = min(best, _greedy(graph, counts, _fill, min(best.entries, MOST_ENTRIES)), key=_entries)
    return best


def _entries(order: Order) -> float:
    return order.entries


def _sweeps(graph: Sparse) -> tuple[list[int], list[int]]:
    """The order of Cuthill and McKee, reversed. It may start in the middle, so also one that starts where that ends."""
    banded = reverse_cuthill_mckee(graph, symmetric_mode=True).tolist()
    return banded, list(dict.fromkeys(breadth_first_order(graph, banded[0])[0][::-1].tolist() + banded))


def _swept(graph: Sparse, counts: Sequence[int], vertices: Sequence[int], most: float) -> Order:
    """The given order, unless it takes more than so many entries."""
    places, entries = dict(zip(vertices, range(len(vertices)), strict=True)), 0.0
    inherited: defaultdict[int, set[int]] = defaultdict(set)
    for k, v in enumerate(vertices):
        adjacent = graph.indices[graph.indptr[v] : graph.indptr[v + 1]].tolist()
        scope = {u for u in inherited.pop(v, set()).union(adjacent) if places[u] > k}
        size = _size(counts, scope) if len(scope) <= MAX_SCOPE else math.inf
        entries += size * counts[v]
        if size > MAX_ENTRIES or entries > most:
            return NONE
        if scope:
            inherited[min(scope, key=places.__getitem__)] |= scope
    return Order(entries, vertices)


def _has_wide_part(graph: Sparse, counts: Sequence[int]) -> bool:
    """Whether a ball round the vertex with the most neighbours is too wide already."""
    size, nearest = SAMPLE, breadth_first_order(graph, (graph.indptr[1:] - graph.indptr[:-1]).argmax())[0]
    while 2 * size < len(nearest):
        ball = nearest[:size]
        if not _greedy(graph[ball][:, ball], [counts[v] for v in ball], _degree, MOST_ENTRIES).vertices:
            return True
        size *= 3
    return False


def _greedy(graph: Sparse, counts: Sequence[int], score: Score, most: float, largest: int = MAX_ENTRIES) -> Order:
    """Each time the vertex of the least score."""
    ends, indices = graph.indptr.tolist(), graph.indices.tolist()
    neighbours = [set(indices[ends[v] : ends[v + 1]]) for v in range(len(counts))]

    def scored(v: int) -> tuple[tuple[float, ...], int]:
        return score(neighbours, counts, v) if len(neighbours[v]) <= HUB else (math.inf,), v

    current = {v: scored(v) for v in range(len(counts))}
    heap, vertices, entries = sorted(current.values()), [], 0.0
    while current:
        if current.get(v := (entry := heapq.heappop(heap))[1]) is not entry:
            continue
        scope = neighbours[v]
        size = _size(counts, scope) if len(scope) <= HUB else math.inf
        entries += size * counts[v]
        if size > largest or entries > most:
            return NONE
        vertices.append(v)
        del current[v]
        for u in scope:
            neighbours[u] |= scope
            neighbours[u] -= {u, v}
        for u in scope:
            current[u] = scored(u)
            heapq.heappush(heap, current[u])
    return Order(entries, vertices)


def _size(counts: Sequence[int], scope: Iterable[int]) -> int:
    return math.prod(map(counts.__getitem__, scope))


def _degree(neighbours: Neighbours, counts: Sequence[int], v: int) -> tuple[float, ...]:
    return (_size(counts, neighbours[v]),)


def _fill(neighbours: Neighbours, counts: Sequence[int], v: int) -> tuple[float, ...]:
    """Twice the edges that its neighbours lack."""
    scope = neighbours[v]
    return sum(len(scope - neighbours[u]) - 1 for u in scope), _size(counts, scope)
