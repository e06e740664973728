"""A leaf with an order, and the presolve. The kernel gets a plan, and fills in the tables itself."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import chain, groupby
from math import lcm, prod
from typing import Any

from ...checker.basics import Record, merged
from ...checker.model import Ranges, evaluate, find_ranges
from ...checker.orders import Condition, Groups, Table, interpolated, presolved, terms_of_f
from ...checker.splits import Polynomial
from . import terms as t
from .setting import Setting
from .terms import Term

Scope = tuple[int, ...]  # groups, in their order
Plan = Any  # a text, or a tuple of plans to be written one after another

LARGEST_TABLE = 2**22  # entries, which take the kernel some 200 bytes each


def flattened(plan: Plan) -> Iterator[str]:
    stack = [plan]
    while stack:
        if isinstance(part := stack.pop(), str):
            yield part
        else:
            stack += reversed(part)


def both(first: Plan, second: Plan) -> Plan:
    return "&", first, second


def added(tables: list[tuple[Scope, Plan]], depth: int = 0) -> Plan:
    """Their sum. Those with the latest groups come first, so that the partial sums are small."""
    ordered = sorted(tables, key=lambda table: table[0], reverse=True)
    runs = [(key, list(run)) for key, run in groupby(ordered, key=lambda table: table[0][depth : depth + 1])]
    return reduce(
        both, (added(run, depth + 1) if key else reduce(both, (plan for _, plan in run)) for key, run in runs)
    )


def minimum(
    setting: Setting, groups: list[list[int]], g: Polynomial, conditions: list[tuple[Condition, int]]
) -> tuple[Term, list[Scope]]:
    """That g less its minimum is ≥ 0, and the scopes of the sums on the way. A condition comes with its key."""
    group_of, scale = {j: k for k, group in enumerate(groups) for j in group}, lcm(*(c.denominator for c in g.values()))
    costs: dict[Scope, Polynomial] = defaultdict(dict, {(): {}})
    given: dict[Scope, list[tuple[Scope, Plan]]] = defaultdict(list)  # by the first group of the scope
    left: dict[Scope, list[tuple[Scope, Plan]]] = defaultdict(list)  # likewise, by the groups that are forgotten
    own: dict[Scope, list[int]] = defaultdict(list)  # the conditions' keys

    def scope_of(variables: Iterable[int]) -> Scope:
        return tuple(sorted({group_of[j] for j in variables}))

    for m, c in g.items():
        costs[scope_of(m)][m] = c * scale
    for scope, p in costs.items():
        given[scope[:1]].append((scope, f"${t.polynomial(p, setting.names)}{t.listed(scope)}"))
    for (p, _), key in conditions:
        scope = scope_of(chain(*p))
        given[scope[:1]].append((scope, f"?{key}{t.listed(scope)}"))
        own[scope].append(key)

    def bucket(first: Scope) -> Plan:
        """The widest of the tables that earlier groups have left is made first, and nothing is held meanwhile."""
        plans = [plan for _, plan in sorted(left[first], key=lambda table: -len(table[0]))]
        plans += [added(given[first])] if given[first] else []
        return reduce(both, plans or ["$c0 []"])

    scopes = []
    for k in range(len(groups)):
        scopes.append(scope := tuple(sorted({k, *(i for scope, _ in left[k,] + given[k,] for i in scope)})))
        left[scope[1:2]].append((scope[1:], (f"~{k} ", bucket((k,)))))
    listed = (f"{k}{t.listed(setting.names[j] for j in group)}{t.listed(own[k,])}" for k, group in enumerate(groups))
    return t.times(t.inverse(scale), f"M{t.listed(listed)}{''.join(flattened(bucket(())))}"), scopes


def refute_in_parts(
    setting: Setting, term: Term, groups: Groups, states: list[Sequence[Any]], scopes: list[Scope]
) -> None:
    """While a table would be too large, split the values of the single variable that is in the most entries."""
    sizes = {scope: size for scope in scopes if (size := prod(len(states[k]) for k in scope)) > LARGEST_TABLE}
    shares = merged(
        (k, size) for scope, size in sizes.items() for k in scope if len(groups.members[k]) == 1 < len(states[k])
    )
    if not shares:
        return setting.out.refute(term)
    k = max(shares, key=shares.__getitem__)
    v, half = setting.names[groups.members[k][0]], len(states[k]) // 2
    (last,) = states[k][half - 1]
    for side, part in enumerate((states[k][:half], states[k][half:])):
        setting.out.narrow(v, not side, last + side, setting.out.case(side, t.linear([(v, -1)], last + Fraction(1, 2))))
        refute_in_parts(setting, term, groups, [*states[:k], part, *states[k + 1 :]], list(sizes))
    setting.out.join()


def write_order(setting: Setting, ranges: Ranges, leaf: Record) -> None:
    model, out, multipliers = setting.model, setting.out, dict(leaf.get("multipliers", []))
    groups, g, used = Groups(model, ranges, leaf["order"]), terms_of_f(model), [setting.gap]
    conditions = [
        ((groups.polynomial([(i, j, 1)]), "="), out.keep(t.reduced(setting.pair(i, j)))) for i, j in model.pairs()
    ]
    for k, (terms, relation, rhs) in enumerate(model.constraints):
        p = [[*indices, -c if relation == "<=" else c] for *indices, c in [*terms, [-rhs]]]
        if k in multipliers:
            g += [[*indices, -multipliers[k] * c] for *indices, c in p]
            used.append(t.times(multipliers[k], setting.rows[k]))
        else:
            conditions.append(((groups.polynomial(p), relation), out.keep(t.reduced(setting.rows[k]))))
    if leaf["infeasible"]:
        g, used = [], []
    excess, scopes = minimum(setting, leaf["order"], groups.polynomial(g), conditions)
    states = groups.states([condition for condition, _ in conditions])
    refute_in_parts(setting, t.total(*used, excess), groups, list(states), scopes)


def write_presolve(setting: Setting, order: list[int]) -> Setting:
    """The terms of each listed variable are at least a polynomial in the others, which takes their place in f."""
    model, remainder = setting.model, presolved(setting.model, order)
    turn = {j: k for k, j in enumerate(order)}
    kept = [j for j, kind in enumerate(model.kinds) if kind in ("binary", "spin") and j not in turn]
    groups = Groups(model, find_ranges(model, []), [[j] for j in order + kept])
    waiting: list[list[Any]] = [[] for _ in range(len(order) + 1)]

    def put_in(p: Polynomial) -> None:
        for m, c in p.items():
            waiting[min((turn[j] for j in m if j in turn), default=len(order))].append([*m, c])

    put_in(groups.polynomial(terms_of_f(model)))
    excesses = []
    for v, terms in zip(order, waiting, strict=False):

        def least(x: dict[int, int], v: int = v, terms: list[Any] = terms) -> Any:
            return min(evaluate(terms, x | {v: value}) for value in groups.values[v])  # type: ignore[arg-type]

        others = sorted({j for *m, _ in terms for j in m} - {v})
        put_in(left := interpolated(Table(others, least), groups.values))
        excess = merged([*((tuple(m), c) for *m, c in terms), *((m, -c) for m, c in left.items())])
        excesses.append(minimum(setting, [[j] for j in (v, *others)], excess, [])[0])
    gap = setting.out.let(t.reduced(t.total(setting.gap, *excesses)))
    return replace(setting, model=remainder, names=[setting.names[j] for j in kept], gap=gap)
