"""Problems on graphs. networkx itself is never imported."""

import sys
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from certlb.api.frames import aligned, as_dict, check_unshuffled, is_pandas
from certlb.api.labels import Label
from certlb.api.numbers import Array, Entries, each_exact, exact, in_order, is_dict, shown, square, vector
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.model import Problem, check_count
from certlb.problem.numbers import ONE

Graph: TypeAlias = Any  # a networkx graph, a dict {(u, v): weight}, or a symmetric or triangular adjacency matrix
_EDGE_LIST = "for a list of edges, pass dict.fromkeys(edges, 1)"


def maxcut(graph: Graph, weight: str | None = "weight") -> Problem:
    """Maximise the weight of the edges between two sides. The solution gives each vertex its side, 0 or 1.

    The graph is a networkx graph, whose edges have their weights in the attribute `weight` (1 where it is absent), a
    dict {(u, v): weight}, or an adjacency matrix, symmetric or triangular, in which each edge counts once.

    >>> print(certlb.solve(certlb.maxcut([[0, 2, 1], [2, 0, 3], [1, 3, 0]])).bound)
    5
    """
    found = _graph(graph, weight)
    return MaxCut(len(found.nodes), found.edges, found.names)


def stable_set(graph: Graph, weights: Array | Mapping[Any, Any] | str | None = "weight") -> Problem:
    """Maximise the weight of a set of vertices of which no two are adjacent. The solution is 1 on the set.

    The graph is as for `maxcut`. `weights` is a vector, a dict by vertex, or an attribute of networkx's nodes. A vertex
    without a weight has the weight 1.

    >>> certlb.solve(certlb.stable_set({("a", "b"): 1, ("b", "c"): 1}, weights={"b": 3})).solution
    {'a': 0, 'b': 1, 'c': 0}
    """
    return _set_problem(graph, weights, clique=False)


def clique(graph: Graph, weights: Array | Mapping[Any, Any] | str | None = "weight") -> Problem:
    """Maximise the weight of a set of vertices of which every two are adjacent. The arguments are as for `stable_set`.

    >>> import networkx
    >>> print(certlb.solve(certlb.clique(networkx.wheel_graph(6))).bound)
    3
    """
    return _set_problem(graph, weights, clique=True)


@dataclass(frozen=True)
class _Graph:
    nodes: list[Hashable]
    edges: Entries  # by the places of their ends
    names: tuple[str, ...]


def _graph(graph: Graph, weight: str | None) -> _Graph:
    if _is_networkx(graph):
        if graph.is_directed():
            raise InputError("the graph is directed; convert it first, as with to_undirected()")
        _check_attribute(weight, [data for *_, data in graph.edges(data=True)], "edge")
        nodes, triples = list(graph), [(u, v, data.get(weight, 1)) for u, v, data in graph.edges(data=True)]
    elif is_dict(graph):
        for key, value in graph.items():
            if not isinstance(key, tuple) or len(key) != 2 or isinstance(value, Mapping | list | set):
                raise InputError(f"a graph as a dict maps edges (u, v) to weights, not {shown(key)} to {shown(value)}")
        nodes = in_order(node for edge in graph for node in edge)
        triples = [(u, v, value) for (u, v), value in graph.items()]
    else:
        return _from_matrix(graph)
    places = {node: j for j, node in enumerate(nodes)}
    rows, columns = (np.array([places[triple[k]] for triple in triples], np.int64) for k in (0, 1))
    weights = each_exact([w for *_, w in triples], lambda k: f"the weight of the edge {shown(triples[k][:2])}")
    edges = Coefficients(rows, columns, *weights)
    return _Graph(nodes, edges, tuple(map(Label.of, nodes)))


def _from_matrix(graph: Array) -> _Graph:
    labels, (graph,) = aligned("ii", graph=graph)
    try:
        n, entries = square(graph, "the adjacency matrix")
    except InputError as error:
        raise InputError(f"{error}; {_EDGE_LIST}" if "must be square" in str(error) else str(error)) from None
    check_count(n, "vertices")
    loops = entries.where(entries.rows == entries.columns)
    if loops and (n == 2 or not loops.are_ones()):  # two edges look like a matrix
        raise InputError(f"the diagonal of an adjacency matrix must be 0, or 1 for a loop; {_EDGE_LIST}")
    upper = entries.where(entries.rows < entries.columns)
    lower = entries.where(entries.rows > entries.columns).transposed()
    if upper and lower and upper != lower:
        i, j = min(key for key in (*upper, *lower) if upper.get(key) != lower.get(key))
        raise InputError(f"an adjacency matrix must be symmetric or triangular, but [{i}, {j}] and [{j}, {i}] differ")
    return _Graph(labels or list(range(n)), upper or lower, tuple(map(Label.of, labels)))


def _set_problem(graph: Graph, weights: Any, *, clique: bool) -> Problem:
    found = _graph(graph, None)
    if found.names:
        weights = as_dict(weights, "weights")
        if is_pandas(weights):
            check_unshuffled(found.nodes, "the graph", "weights")
    else:
        labels, (_, weights) = aligned("i i", graph=range(len(found.nodes)), weights=weights)
        found = replace(found, names=tuple(map(Label.of, labels)))
    if isinstance(weights, str):
        attributes = dict(graph.nodes(data=True)) if _is_networkx(graph) else {}
        _check_attribute(weights, list(attributes.values()) or [{}], "vertex")
        weights = {node: data[weights] for node, data in attributes.items() if weights in data}
    if weights is None or is_dict(weights):
        by_node = dict.fromkeys(found.nodes, ONE)
        for node, value in (weights or {}).items():
            if node not in by_node:
                raise InputError(f"there is a weight for {shown(node)}, which is no vertex of the graph")
            by_node[node] = exact(value, f"the weight of the vertex {shown(node)}")
        values = list(by_node.values())
    elif is_dict(graph):
        raise InputError("a dict of edges gives the vertices no order, so the weights must be a dict too")
    else:
        values = vector(weights, "weights", len(found.nodes))
    return StableSet(tuple(values), tuple((i, j) for i, j in found.edges if i != j), clique, found.names)


def _check_attribute(name: str | None, attributes: list[Mapping[str, Any]], owner: str) -> None:
    if name not in (None, "weight") and attributes and not any(name in data for data in attributes):
        raise InputError(f"no {owner} has the attribute {shown(name)}")


def _is_networkx(graph: Graph) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(graph, networkx.Graph)
