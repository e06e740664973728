"""Lemmas and leaves with forks: quantities, their ranges at a node, and the steps that narrow them."""

from collections.abc import Iterable
from copy import copy
from fractions import Fraction
from itertools import product
from math import ceil, floor, lcm
from typing import Any, Self

from .basics import Exact, Goal, NotProven, Record, limit_numbers, merged, require
from .model import Model, Ranges
from .shapes import MAX_FACTORS, is_flat, unpack_list
from .splits import Monomial, Polynomial, objective, powers, rounded_goal

HUGE = 10**100
BEYOND = 10**500  # stands for ∞: times an end other than 0, it outweighs every product of two ends
LOWER, UPPER = 0, 1
SIGNS = (1, -1)  # of the two sides
VALUES = {"continuous": "real", "spin": "odd", "binary": "whole", "integer": "whole"}


def cleared(polynomial: Polynomial) -> Polynomial:
    common = lcm(*(c.denominator for c in polynomial.values()))
    return {m: int(c * common) for m, c in polynomial.items()}


class Quantities:
    """What the quantities are, at every node. In a monomial, a symbol is the number of its quantity."""

    def __init__(self, model: Model, lemmas: Record) -> None:
        self.model, self.grid, self.f = model, lemmas["grid"], len(model.kinds) + 1
        self.values = ["odd", *map(VALUES.get, model.kinds), "real"]
        self.monomials: list[Monomial] = [(), *((q,) for q in range(1, self.f + 1))]
        self.kinds = dict(enumerate(model.kinds, 1))
        self.products: list[tuple[int, int, int]] = []
        self.sums: dict[int, tuple[int, dict[int, Exact]]] = {}  # of each, its d and the c of each q
        self.rows: list[int] = lemmas.get("rows", [])
        f = self.in_symbols((m, -c) for m, c in objective(model).items())
        self.definitions = {self.f: cleared(f | {(self.f,): 1})}
        self.constraints: dict[int, tuple[Polynomial, str]] = {}
        for definition in unpack_list(lemmas["quantities"]):
            require(is_flat(definition) and definition, "a quantity's definition is not a list of integers")
            (self.add_product if len(definition) == 2 else self.add_sum)(*definition)
        self.numbers = {m: q for q, m in enumerate(self.monomials)}
        require(len(self.numbers) == len(self.monomials), "a product has the monomial of an earlier quantity")

    def existing(self, q: Any) -> int:
        require(isinstance(q, int) and 0 <= q < len(self.values), "a quantity does not exist")
        return int(q)

    def reduced(self, symbols: Iterable[int]) -> Monomial:
        """With x² read as x for a binary and as 1 for a spin."""
        factors: list[int] = []
        for q, power in powers(sorted(symbols)):
            factors += [q] * {"binary": 1, "spin": power % 2}.get(self.kinds.get(q, ""), power)
        require(len(factors) <= MAX_FACTORS, "a monomial has too many factors")
        return tuple(factors)

    def in_symbols(self, terms: Iterable[tuple[Iterable[int], Exact]]) -> Polynomial:
        return merged((self.reduced(j + 1 for j in indices), c) for indices, c in terms)

    def times(self, p: Polynomial, q: Polynomial) -> Polynomial:
        return merged((self.reduced(m + n), c * d) for m, c in p.items() for n, d in q.items())

    def combination(self, flat: Iterable[int]) -> dict[int, Exact]:
        """Σ c·q from q, c, q, c, …"""
        items = list(flat)
        require(len(items) % 2 == 0, "a quantity lacks its coefficient")
        return merged(zip(map(self.existing, items[::2]), items[1::2], strict=True))

    def polynomial(self, terms: Iterable[tuple[int, Exact]]) -> Polynomial:
        return merged((self.monomials[q], c) for q, c in terms)

    def add_product(self, u: int, v: int) -> None:
        both = {self.values[self.existing(u)], self.values[self.existing(v)]}
        self.products.append((len(self.values), u, v))
        self.monomials.append(self.reduced(self.monomials[u] + self.monomials[v]))
        self.values.append("real" if "real" in both else "whole" if "whole" in both else "odd")

    def add_sum(self, d: int, *flat: int) -> None:
        require(d >= 1, "a sum's denominator is less than 1")
        new, terms = len(self.values), self.combination(flat)
        self.sums[new] = d, terms
        self.monomials.append((new,))
        self.values.append(
            "whole" if all(self.values[q] != "real" and c % d == 0 for q, c in terms.items()) else "real"
        )
        self.definitions[new] = self.polynomial([(new, d), *((q, -c) for q, c in terms.items())])

    def is_pair(self, q: int) -> bool:
        m = self.monomials[q]
        return len(m) == 2 and m[1] < self.f and self.model.has_pair(m[0] - 1, m[1] - 1)

    def slack(self, k: int) -> Polynomial:
        require(0 <= k < len(self.model.constraints), "a constraint does not exist")
        terms, relation, rhs = self.model.constraints[k]
        return self.in_symbols((indices, -c if relation == "<=" else c) for *indices, c in [*terms, [-rhs]])

    def constraint(self, k: int) -> tuple[Polynomial, str]:
        if k not in self.constraints:
            self.constraints[k] = cleared(self.slack(k)), self.model.constraints[k][1].replace("<", ">")
        return self.constraints[k]

    def square(self, flat: list[int]) -> Polynomial:
        terms = self.combination(flat)
        others_even = all(
            self.values[q] == "odd" or (self.values[q] == "whole" and c % 2 == 0) for q, c in terms.items()
        )
        p = self.polynomial(terms.items())
        odd = others_even and sum(terms.values()) % 2 == 1
        return merged([*self.times(p, p).items(), ((), -1 if odd else 0)])


class Node:
    """The ranges at one node. `ends[q, side]` is D times the lower end of q, or of −q; a missing end is left out."""

    def __init__(self, quantities: Quantities, ends: dict[tuple[int, int], int], empty: bool = False) -> None:
        self.quantities, self.grid, self.ends, self.empty = quantities, quantities.grid, ends, empty
        self.changed: set[int] = set()  # since it was last multiplied out

    def copy(self) -> Self:
        node = copy(self)
        node.ends, node.changed = self.ends.copy(), set()
        return node

    def end(self, q: int, side: int) -> Fraction | None:
        return Fraction(SIGNS[side] * self.ends[q, side], self.grid) if (q, side) in self.ends else None

    def take(self, q: int, side: int, value: Exact) -> None:
        low, values = SIGNS[side] * value, self.quantities.values[q]
        whole = ceil(low) | 1 if values == "odd" else ceil(low)
        end = min(floor(low * self.grid) if values == "real" else whole * self.grid, HUGE * self.grid)
        if end >= -HUGE * self.grid and end > self.ends.get((q, side), -BEYOND):
            self.ends[q, side] = end
            self.changed.add(q)
            self.empty |= end + self.ends.get((q, 1 - side), -BEYOND) > 0

    def multiply_out(self) -> None:
        """It passes over a product whose factors have not changed, which would get the same ends again."""
        for q, u, v in self.quantities.products:
            if u in self.changed or v in self.changed:
                ranges = ([SIGNS[side] * self.ends.get((w, side), -BEYOND) for side in (LOWER, UPPER)] for w in (u, v))
                corners = [a * b for a, b in product(*ranges)]
                least = max(0, min(corners)) if u == v else min(corners)
                for side, value in enumerate((least, max(corners))):
                    if abs(value) < BEYOND:
                        self.take(q, side, Fraction(value, self.grid**2))
        self.changed = set()

    def side(self, q: Any, t: Any, side: int) -> Self:
        """A side of the fork at q and t."""
        require(isinstance(t, int), "a fork is not at a whole number")
        node, real = self.copy(), self.quantities.values[self.quantities.existing(q)] == "real"
        node.take(q, 1 - side, Fraction(t if real else t + side, self.grid))
        node.multiply_out()
        return node

    def factor(self, code: Any) -> tuple[Polynomial, str]:
        """A factor's polynomial, and how it compares with 0: "=", ">=" or "any"."""
        known = self.quantities
        if isinstance(code, list):
            require(is_flat(code), "a factor is not a list of integers")
            if len(code) != 3:
                return known.square(code), ">="
            require(code[2] in (LOWER, UPPER), "a factor's side must be 0 or 1")
            return self.stated_end(*code), ">="
        q, kind = divmod(code, 5)
        if kind == 4:
            require(q in known.definitions, "a definition does not exist")
            return known.definitions[q], "="
        if kind == 3:
            return known.constraint(q)
        if kind == 2:
            return {known.monomials[known.existing(q)]: 1}, "any"
        return self.stated_end(q, SIGNS[kind] * self.ends.get((q, kind), 0), kind), ">="

    def stated_end(self, q: int, t: int, side: int) -> Polynomial:
        require((self.quantities.existing(q), side) in self.ends, "a factor's end is missing", NotProven)
        require(self.ends[q, side] >= SIGNS[side] * t, "a factor states an end that is too tight", NotProven)
        return self.quantities.polynomial([(q, SIGNS[side] * self.grid), (0, -SIGNS[side] * t)])

    def fact(self, fact: Any) -> Polynomial:
        shaped = isinstance(fact, list) and len(fact) in (3, 4) and is_flat(fact[:2]) and 0 <= fact[1] <= 4096
        require(shaped, "a fact is not a multiplier, a shift from 0 to 4096, and one or two factors")
        polynomials, signs = zip(*map(self.factor, fact[2:]), strict=True)
        require("=" in signs or (fact[0] >= 0 and "any" not in signs), "a fact may be negative", NotProven)
        polynomial = self.quantities.times(*polynomials) if len(fact) == 4 else polynomials[0]
        return {m: (fact[0] << fact[1]) * c for m, c in polynomial.items()}

    def combined(self, facts: list[Any]) -> dict[int, Exact]:
        """The c_q of their sum."""
        numbers, total = self.quantities.numbers, merged(term for fact in facts for term in self.fact(fact).items())
        require(total.keys() <= numbers.keys(), "a step leaves a monomial that is no quantity", NotProven)
        return {numbers[m]: c for m, c in total.items()}

    def step(self, step: Any) -> None:
        if self.empty:
            return
        require(isinstance(step, list) and step and is_flat(step[0]), "a step does not start with a list of targets")
        targets, terms = set(map(self.quantities.existing, step[0])), self.combined(step[1:])
        greatest = {q: min(c, -c) * self.ends[q, c > 0] for q, c in terms.items() if (q, c > 0) in self.ends}
        room = sum(greatest.values())
        if len(greatest) == len(terms) and room < 0:
            self.empty = True
            return
        for q in targets & terms.keys():
            if len(greatest) - (q in greatest) == len(terms) - 1:
                self.take(q, terms[q] < 0, Fraction(greatest.get(q, 0) - room, terms[q] * self.grid))
        self.multiply_out()

    def cases(self, q: int, t: Any, *lists: Any) -> None:
        require(all(isinstance(steps, list) for steps in lists), "a case is not a list of steps")
        sides = []
        for side, steps in enumerate(lists):
            sides.append(node := self.side(q, t, side))
            for step in steps:
                node.step(step)
        alive = [node.ends for node in sides if not node.empty]
        self.empty = not alive
        if alive:
            self.ends = {key: min(alive[0][key], alive[-1][key]) for key in alive[0].keys() & alive[-1].keys()}


def has_a_fork(entry: Any, length: int) -> bool:
    """Whether it starts with a quantity, as no step does. It must then have this length."""
    require(isinstance(entry, list) and entry, "an entry of a packed list is not a list, or is empty")
    require(isinstance(entry[0], list) or len(entry) == length, "cases or a fork have the wrong length")
    return isinstance(entry[0], int)


def prove_lemmas(model: Model, ranges: Ranges, lemmas: Record, root: Node | None = None) -> Node:
    """The root, as the lemmas leave it. A `root` that is given has no ends yet."""
    root = root or Node(Quantities(model, lemmas), {})
    quantities = root.quantities
    top = rounded_goal(objective(model), model.kinds, lemmas["cutoff"]).target if "cutoff" in lemmas else None
    first = dict(enumerate([[1, 1], *ranges, [None, top]]))
    first |= {q: [0, 0] for q, _, _ in quantities.products if quantities.is_pair(q)}
    for q, side in product(first, (LOWER, UPPER)):
        if first[q][side] is not None:
            root.take(q, side, first[q][side])
    root.changed = set(range(len(quantities.values)))
    root.multiply_out()
    for entry in unpack_list(lemmas["steps"]):
        if has_a_fork(entry, 4):
            root.cases(*entry)
        else:
            root.step(entry)
    return root


def proven_rows(root: Node) -> list[Any]:
    """Σ c·q ≥ d·l for each of the lemmas' rows, like those of a model."""
    known, rows = root.quantities, []
    require(len(known.sums.keys() & known.rows) == len(known.rows), "a row of the lemmas is no sum, or occurs twice")
    require(all(0 < q < known.f for k in known.rows for q in known.sums[k][1]), "a row is not a sum of variables")
    for k in known.rows:
        (d, terms), lower = known.sums[k], root.end(k, LOWER)
        if lower is None:
            raise NotProven("a row of the lemmas has no lower end")
        rows.append(([[q - 1, c] for q, c in terms.items()], ">=", d * lower))
    return rows


def narrowed(model: Model, ranges: Ranges, root: Node) -> Model:
    model, rows = copy(model), proven_rows(root)
    require(not root.empty, "the lemmas leave the root empty, so there is no narrowed model", NotProven)
    model.rows = model.rows + rows
    model.constraints = model.rows + model.polynomial_rows
    model.variables = [{"kind": kind} for kind in model.kinds]
    for j, variable in enumerate(model.variables):
        for side, name in enumerate(("lower", "upper")):
            ends = [end for end in (ranges[j][side], root.end(j + 1, side)) if end is not None]
            if ends and variable["kind"] in ("integer", "continuous"):
                variable[name] = (max, min)[side](ends)
    limit_numbers([model.problem | {"variables": model.variables}, list(map(list, rows))], "the narrowed model")
    return model


def check_forks(root: Node, goal: Goal, leaf: Record) -> None:
    """Show that each end of the program is empty, if the leaf is so marked, or else that its bound meets the goal."""
    program = unpack_list(leaf["program"])
    require(program.count([]) == leaf["ends"], "a leaf's program has another number of ends than it states")
    unfinished = [root.copy()]  # the last is the present node
    for fork in leaf["forks"]:
        unfinished = [unfinished[0].side(*fork)]
    for entry in program:
        require(unfinished, "a leaf's program goes on after its node is finished", NotProven)
        if entry == []:
            node = unfinished.pop()
            require(node.empty or not leaf["infeasible"], "a leaf is marked infeasible, but is not empty", NotProven)
            bound = HUGE if node.empty else node.end(root.quantities.f, LOWER)
            enough = leaf["infeasible"] or (bound is not None and goal.met_by(bound))
            require(enough, "an end's bound is missing, or too weak for the claim", NotProven)
        elif has_a_fork(entry, 2):
            unfinished[-1:] = [unfinished[-1].side(entry[0], entry[1], side) for side in (1, 0)]
        else:
            unfinished[-1].step(entry)
    require(not unfinished, "a leaf's program does not finish its node", NotProven)
