"""A leaf with an order, and the presolve: variables are minimised out of tables, one group after another."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import chain, product
from math import prod
from typing import Any, NamedTuple

from .basics import Exact, NotProven, Record, limit_numbers, merged, require
from .model import ONE, RELATIONS, Model, Ranges, allows, find_ranges, is_empty
from .splits import Monomial, Polynomial, termwise_bound

Point = dict[int, int]  # of some variables, the values
Condition = tuple[Polynomial, str]  # and how it compares with 0: "=" or ">="

MAX_STATES, MAX_SIZE = 2**16, 2**40
MAX_CHOICES = 2**20  # of states for a group and the scope of the table that it leaves; the format allows far more


class Table(NamedTuple):
    variables: Sequence[int]
    at: Callable[[Point], Exact | None]  # None is +∞


def term_table(m: Monomial, c: Exact) -> Table:
    return Table(m, lambda x: c * prod(x[j] for j in m))


def condition_table(p: Polynomial, relation: str) -> Table:
    def at(x: Point) -> int | None:
        return 0 if RELATIONS[relation](sum(c * prod(x[j] for j in m) for m, c in p.items()), 0) else None

    return Table(list(chain(*p)), at)


def total(tables: Iterable[Table], x: Point) -> Exact | None:
    values = [table.at(x) for table in tables]
    return None if None in values else sum(filter(None, values))


def may_hold(p: Polynomial, relation: str, box: Ranges) -> bool:
    """False only if the condition fails throughout the box. It is exact if the box is a point."""
    reaches_zero = termwise_bound({m: -c for m, c in p.items()}, box) <= 0
    return reaches_zero and (relation != "=" or termwise_bound(p, box) <= 0)


class Groups:
    """Groups of a model's variables, in their order. No range is empty."""

    def __init__(self, model: Model, ranges: Ranges, members: list[list[int]]) -> None:
        self.ranges, self.members = ranges, members
        self.group_of = {j: k for k, group in enumerate(members) for j in group}
        discrete = all(model.kinds[j] != "continuous" and None not in ranges[j] for j in self.group_of)
        require(discrete, "a variable in a group is continuous, or lacks an end")
        self.sizes = {j: max(1, -ranges[j][0], ranges[j][1]) for j in self.group_of}
        small = all(ranges[j][1] - ranges[j][0] < MAX_STATES and self.sizes[j] <= MAX_SIZE for j in self.group_of)
        require(small, "a variable in a group has too many values, or too large ones")
        self.values = {j: range(ranges[j][0], ranges[j][1] + 1, 1 + (model.kinds[j] == "spin")) for j in self.group_of}

    def polynomial(self, terms: Iterable[Sequence[Any]]) -> Polynomial:
        """The sum of these terms, with the value put in for each variable whose range is a point."""

        def put_in(indices: Sequence[int], c: Exact) -> tuple[Monomial, Exact]:
            ends = [(j, *self.ranges[j]) for j in indices if j != ONE]
            free = sorted(j for j, low, high in ends if low is None or low != high)
            return tuple(free), c * prod(low for j, low, _ in ends if j not in free)

        p = merged(put_in(indices, c) for *indices, c in terms)
        require(all(j in self.group_of for m in p for j in m), "a variable that is still in a term is in no group")
        require(sum(prod(self.sizes[j] for j in m) for m in p if m) <= MAX_SIZE, "a polynomial's terms are too large")
        return p

    def states(self, conditions: list[Condition]) -> list[list[tuple[int, ...]]]:
        """Of each group, those that meet the conditions on its own variables alone."""
        own: dict[int, list[Condition]] = defaultdict(list)
        for p, relation in conditions:
            if len({self.group_of[j] for m in p for j in m}) == 1:
                for j in set(chain(*p)):
                    own[j].append((p, relation))
        box, states = self.ranges.copy(), []
        for group in self.members:
            kept: list[tuple[int, ...]] = [()]
            for last in group:
                choices, kept = product(kept, self.values[last]), []
                for earlier, value in choices:
                    for j, v in zip(group, choice := (*earlier, value), strict=False):
                        box[j] = [v, v]
                    if all(may_hold(*condition, box) for condition in own[last]):
                        kept.append(choice)
                        require(len(kept) <= MAX_STATES, "a group has too many states")
            states.append(kept)
        return states

    def minimise(self, g: Polynomial, conditions: list[Condition], count: int) -> list[Table]:
        """The tables that remain once the first so many groups are minimised out."""
        states = self.states(conditions)
        waiting: list[list[Table]] = [[] for _ in range(count + 1)]  # each table for the first group of its scope

        def put_in(table: Table) -> None:
            waiting[min([count, *(self.group_of[j] for j in table.variables)])].append(table)

        def least_over(k: int, tables: list[Table]) -> Table:
            scope = sorted({self.group_of[j] for table in tables for j in table.variables} - {k})
            small = prod(len(states[i]) or 1 for i in (k, *scope)) <= MAX_CHOICES
            require(small, f"a table takes over {MAX_CHOICES} sums, the limit of this checker")
            variables, entries = [j for i in scope for j in self.members[i]], {}
            for choice in product(*(states[i] for i in scope)):
                key = tuple(chain(*choice))
                points = (dict(zip(variables + self.members[k], key + state, strict=True)) for state in states[k])
                entries[key] = min((v for x in points if (v := total(tables, x)) is not None), default=None)
            return Table(variables, lambda x: entries[tuple(x[j] for j in variables)])

        for table in [term_table(*term) for term in g.items()] + [condition_table(*each) for each in conditions]:
            put_in(table)
        for k in range(count):
            put_in(least_over(k, waiting[k]))
            waiting[k].clear()
        return waiting[count]


def require_different(indices: list[int], count: int, what: str) -> None:
    require(len(indices) == len(set(indices) & set(range(count))), f"{what} is out of range, or occurs twice")


def terms_of_f(model: Model) -> list[Sequence[Any]]:
    terms: Iterable[Sequence[Any]] = chain(model.objective(), model.higher)
    return [[*indices, model.sign * c] for *indices, c in terms]


def minimum(model: Model, ranges: Ranges, order: list[list[int]], multipliers: dict[int, Exact]) -> Exact | None:
    """The least g at the choices that meet the conditions, or None if there is no such choice."""
    if is_empty(ranges):
        return None
    groups, g = Groups(model, ranges, order), terms_of_f(model)
    conditions = [(groups.polynomial([(i, j, 1)]), "=") for i, j in model.pairs()]
    for k, (terms, relation, rhs) in enumerate(model.constraints):
        p = [[*indices, -c if relation == "<=" else c] for *indices, c in [*terms, [-rhs]]]
        if k in multipliers:
            g += [[*indices, -multipliers[k] * c] for *indices, c in p]
        else:
            conditions.append((groups.polynomial(p), relation.replace("<", ">")))
    return total(groups.minimise(groups.polynomial(g), conditions, len(order)), {})


def check_order(model: Model, ranges: Ranges, leaf: Record, claim: Exact) -> None:
    multipliers = dict(leaf.get("multipliers", []))
    require_different(list(chain(*leaf["order"])), len(model.kinds), "a variable of an order")
    require_different(list(multipliers), len(model.constraints), "a multiplier's constraint")
    limit_numbers(multipliers, "a leaf's multipliers")
    signed = all(mu >= 0 or model.constraints[k][1] == "=" for k, mu in multipliers.items())
    require(signed, "an inequality has a negative multiplier", NotProven)
    least = minimum(model, ranges, leaf["order"], multipliers)
    require(leaf["infeasible"] == (least is None), "a leaf with an order is wrongly marked, or not marked", NotProven)
    require(least is None or least >= claim, "the bound from the order is too weak for the claim", NotProven)


def interpolated(table: Table, values: dict[int, range]) -> Polynomial:
    """The polynomial with no square that has a table's values. Each variable has two values, and no entry is +∞."""
    terms: dict[tuple[tuple[int, ...], Monomial], Exact] = {}  # the values yet to be replaced, and the factors so far
    for key in product(*(values[j] for j in table.variables)):
        terms[key, ()] = table.at(dict(zip(table.variables, key, strict=True))) or 0
    for j in table.variables:
        lines = {  # (x − w)/(v − w) is 1 at v, and 0 at the other value w
            v: [((j,), Fraction(1, v - w)), ((), Fraction(-w, v - w))] for v, w in (values[j], values[j][::-1])
        }
        terms = merged(((key[1:], m + n), c * d) for (key, m), c in terms.items() for n, d in lines[key[0]])
    return {m: c for (_, m), c in terms.items()}


def presolved(model: Model, listed: list[int]) -> Model:
    """The remainder."""
    free = not (model.rows or model.polynomial_rows or any(model.pairs()))
    require(free, "a presolve needs a model with no constraints and no pairs")
    two_valued = {j for j, kind in enumerate(model.kinds) if kind in ("binary", "spin")}
    others = [variable for j, variable in enumerate(model.variables) if j not in two_valued]
    fixed = all("lower" in v and v["lower"] == v.get("upper") and allows(v, v["lower"]) for v in others)
    require(fixed, "a presolve needs each variable to be a binary, a spin or fixed")
    require_different(listed, len(model.kinds), "a variable of the presolve")
    kept = {j: k for k, j in enumerate(sorted(two_valued - set(listed)))}
    require(kept, "a presolve keeps no variable")

    groups = Groups(model, find_ranges(model, []), [[j] for j in (*listed, *kept)])
    g = groups.polynomial(terms_of_f(model))
    staying = {m: g.pop(m) for m in list(g) if all(j in kept for j in m)}
    parts = [staying, *(interpolated(table, groups.values) for table in groups.minimise(g, [], len(listed)))]
    objective = merged((tuple(kept[j] for j in m), model.sign * c) for part in parts for m, c in part.items())
    problem = {"class": "model", "sense": model.problem["sense"], "variables": [model.variables[j] for j in kept]}
    problem |= {"constant": objective.pop((), 0), "linear": [], "quadratic": [], "higher": []}
    for m, c in objective.items():
        problem[{1: "linear", 2: "quadratic"}.get(len(m), "higher")].append([*m, c])
    limit_numbers(problem, "the remainder")
    return Model(problem)
