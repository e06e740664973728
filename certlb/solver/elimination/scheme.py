"""From a model to a leaf with an order, if it is discrete and of low width."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain

import numpy as np
from scipy.sparse import coo_array, csr_array

from certlb.certificate.contents import EliminationLeaf
from certlb.problem.arrays import Booleans, Integers, Sparse
from certlb.problem.coefficients import Coefficients
from certlb.problem.model import Kind, Model, Relation, Row
from certlb.problem.ranges import Range
from certlb.problem.runs import spread
from certlb.solver.elimination.order import NONE, best_order
from certlb.verifier.elimination import MAX_ENTRIES, MAX_SCOPE, MAX_STATES

LOOSE = 0  # in place of the number of a variable's values, if they are too many
MOST_SUMS = 40  # different ones of a row's first terms, beyond which its states are not counted
MOST_PAIRS = 10**6
WIDEST = math.log2(MAX_ENTRIES)

Groups = dict[tuple[int, ...], int]  # with the number of states of each


def find_leaf(model: Model, ranges: Sequence[Range]) -> EliminationLeaf | None:
    """It is tried with single variables, and with the groups that rows make."""
    is_dense = max(len(model.quadratic), len(model.pairs)) > (WIDEST + 1) * len(ranges)
    if (is_dense and not model.rows) or len(model.pairs) > MOST_PAIRS:
        return None
    kinds = [variable.kind for variable in model.variables]
    counts = spread(lambda key: _count(*key), zip(kinds, ranges, strict=True))
    if (multipliers := _multipliers(model, counts == LOOSE)) is None:
        return None
    grouped = _groups([row for k, row in enumerate(model.rows) if k not in multipliers], ranges, counts.tolist())
    best, order = NONE, None
    for groups in [grouped] * bool(grouped) + [{}] * (not is_dense):
        singles = np.setdiff1d(np.flatnonzero(counts > 1), list(chain(*groups)), assume_unique=True)
        states = [*groups.values(), *counts[singles].tolist()]
        vertex = np.full(len(counts), -1)
        vertex[singles] = np.arange(len(groups), len(states))
        for v, group in enumerate(groups):
            vertex[list(group)] = v
        graph = _graph(model, multipliers, vertex, states)
        if graph is not None and (found := best_order(graph, states)).entries < best.entries:
            members = [*groups, *zip(singles.tolist())]
            best, order = found, tuple(members[v] for v in found.vertices)
    return None if order is None else EliminationLeaf(order, tuple(multipliers.items()))


def _count(kind: Kind, interval: Range) -> int:
    lower, upper = interval
    if lower is None or upper is None:
        return LOOSE
    if lower >= upper:
        return 1
    count = 2 if kind == "spin" else int(upper - lower) + 1
    return LOOSE if kind == "continuous" or count > MAX_STATES else count


def _multipliers(model: Model, is_loose: Booleans) -> dict[int, Fraction] | None:
    """Those that take the loose variables out of the objective, if each only stands for the rest of one constraint."""
    if not is_loose.any():
        return {}
    products = Coefficients.of(model.quadratic)
    if is_loose[products.rows].any() or is_loose[products.columns].any():
        return None
    loose = set(np.flatnonzero(is_loose).tolist())
    if not loose.isdisjoint(chain(*model.higher, *model.pairs)):
        return None
    multipliers, costs = {}, {j: model.sign * c for j, c in model.linear.items() if j in loose}
    for k, row in enumerate(model.constraints):
        if terms := [(m, c) for m, c in row.excess.items() if not loose.isdisjoint(m)]:
            (m, c), *others = terms
            if others or len(m) > 1 or m[0] not in costs:
                return None
            multipliers[k] = costs.pop(m[0]) / (-c if row.relation == "<=" else c)
            if multipliers[k] < 0 and row.relation != "=":
                return None
    return None if costs else multipliers


def _groups(rows: Sequence[Row], ranges: Sequence[Range], counts: Sequence[int]) -> Groups:
    """Disjoint rows that leave their variables at most half of their values, from the one that leaves the fewest."""
    counted, found = cache(_states), []
    for row in rows:
        if len(row.terms) > 2 - (row.relation == "=") and all(counts[j] == 2 for j in row.terms):
            unit = math.lcm(row.rhs.denominator, *(c.denominator for c in row.terms.values()))
            whole = ((c.numerator * unit // c.denominator, *ranges[j]) for j, c in row.terms.items())
            terms = tuple((c * int(lower or 0), c * int(upper or 0)) for c, lower, upper in whole)
            if (states := counted(terms, row.relation, int(row.rhs * unit))) and 2 * states <= 2 ** len(terms):
                found.append((math.log(states) / len(terms), tuple(row.terms), states))
    groups, taken = {}, set[int]()
    for _, group, states in sorted(found):
        if taken.isdisjoint(group):
            groups[group] = max(states, 2)
            taken.update(group)
    return groups


def _states(terms: Sequence[tuple[int, int]], relation: Relation, rhs: int) -> int | None:
    """How many choices of one value for each term meet the row; None if there are too many on the way."""
    low, high, sums = sum(map(min, terms)), sum(map(max, terms)), Counter([0])
    for values in terms:
        low, high, before, sums = low - min(values), high - max(values), sums, Counter()
        for total, count in ((total + value, count) for total, count in before.items() for value in values):
            if (relation == ">=" or total + low <= rhs) and (relation == "<=" or total + high >= rhs):
                sums[total] += count
        if len(sums) > MOST_SUMS or sums.total() > MAX_STATES:
            return None
    return sums.total()


def _graph(model: Model, relaxed: Collection[int], vertex: Integers, states: Sequence[int]) -> Sparse | None:
    """Two vertices are adjacent if a term or a constraint has both. None if that is plainly too wide."""
    scopes: list[Collection[int]] = [*model.higher, *model.pairs]
    for k, row in enumerate(model.constraints):
        if isinstance(row, Row):
            scopes += [] if k in relaxed else [row.terms]
        else:
            scopes += row.terms if k in relaxed else [set(chain(*row.terms))]
    n, products = len(states), Coefficients.of(model.quadratic)
    owners = np.arange(len(scopes)).repeat(list(map(len, scopes)))
    incidence = _pattern(owners, vertex[np.fromiter(chain(*scopes), np.int64)], (len(scopes), n))
    if np.diff(incidence.indptr).max(initial=0) > MAX_SCOPE:
        return None
    cliques = coo_array(incidence.T @ incidence)
    first, second = np.append(vertex[products.rows], cliques.row), np.append(vertex[products.columns], cliques.col)
    graph = _pattern(np.where(first == second, -1, first), second, (n, n))
    graph = csr_array(graph + graph.T)
    return None if graph.nnz > 2 * WIDEST * n else graph


def _pattern(rows: Integers, columns: Integers, shape: tuple[int, int]) -> Sparse:
    """Without the places that have a negative index."""
    kept = (rows >= 0) & (columns >= 0)
    places = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
    return csr_array((np.ones(len(places[0]), dtype=bool), places), shape=shape)
