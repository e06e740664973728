"""Lemmas, and leaves with forks. Each quantity is a variable of the kernel, and each new end a step that narrows it."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from math import lcm
from typing import Any, Self

from ...checker.basics import Exact, Record, size
from ...checker.lemmas import LOWER, SIGNS, Node, Quantities, has_a_fork
from ...checker.shapes import unpack_list
from ...checker.splits import objective
from . import terms as t
from .setting import Setting
from .terms import Term

GRIDS: dict[Any, t.Grid] = {"real": None, "whole": t.INTEGERS, "odd": (1, 2)}


class Ledger:
    """The quantities' variables and equations. A product's alias is its monomial."""

    def __init__(self, setting: Setting, lemmas: Record) -> None:
        self.setting, self.out, self.goal = setting, setting.out, setting.polynomial_goal(objective(setting.model))[1]
        self.quantities = known = Quantities(setting.model, lemmas)
        self.names, self.equations, self.aliases = [-1, *setting.names], dict[int, Term](), dict[int, Term]()
        self.reason: Callable[[int, int], Term | None] = self.first_reason  # for the end of a quantity on a side
        self.clearing = cache(lambda k: lcm(*(c.denominator for c in known.slack(k).values())))
        self.define(setting.objective)
        for first, *rest in unpack_list(lemmas["quantities"]):
            if len(rest) == 1:
                q = self.define(t.product(self.linear({first: 1}), self.linear({rest[0]: 1})))
                self.aliases[q] = self.out.alias(self.names[q], t.replaced(self.equations[q]))
            else:
                self.define(t.times(t.inverse(first), self.linear(known.combination(rest))))
        self.excess = t.total(self.goal, t.times(-1, self.equations[known.f]))  # τ less the quantity f

    def define(self, term: Term) -> int:
        q = len(self.names)
        name, self.equations[q] = self.out.define(term, GRIDS[self.quantities.values[q]])
        self.names.append(name)
        return q

    def linear(self, terms: dict[int, Exact], c: Exact = 0) -> Term:
        return t.linear(((self.names[q], a) for q, a in terms.items() if q), c + terms.get(0, 0))

    def first_reason(self, q: int, side: int) -> Term | None:
        """The cutoff or a pair. The kernel has the variables' ranges already."""
        if q <= self.quantities.f:
            return self.excess if q == self.quantities.f else None
        i, j = self.quantities.monomials[q]
        return t.times(SIGNS[side], t.total(self.aliases[q], self.setting.pair(i - 1, j - 1)))

    def square(self, flat: list[int]) -> Term:
        terms, values = self.quantities.combination(flat), self.quantities.values
        even = all(values[q] == "odd" or (values[q] == "whole" and c % 2 == 0) for q, c in terms.items())
        if even and sum(terms.values()) % 2 == 1:
            return t.times(4, t.consecutive(t.times(Fraction(1, 2), self.linear(terms, 1))))
        return t.square(self.linear(terms))


class WrittenNode(Node):
    """A node of the second checker that writes down what it does."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger.quantities, {})
        self.ledger, self.out = ledger, ledger.out

    def take(self, q: int, side: int, value: Exact) -> None:
        before, was_empty = self.ends.get((q, side)), self.empty
        super().take(q, side, value)
        if not was_empty and self.ends.get((q, side)) != before and (reason := self.ledger.reason(q, side)):
            if q:
                self.out.narrow(self.ledger.names[q], bool(side), self.end(q, side) or 0, reason)
            else:
                self.out.refute(reason)

    def multiply_out(self) -> None:
        self.ledger.reason = lambda q, side: t.times(SIGNS[side], self.ledger.equations[q])
        super().multiply_out()

    def side(self, q: Any, at: Any, side: int) -> Self:
        middle = at if self.quantities.values[self.quantities.existing(q)] == "real" else at + Fraction(1, 2)
        fact = self.out.case(side, self.ledger.linear({q: -1}, Fraction(middle, self.grid)))
        self.ledger.reason = lambda *_: fact
        return super().side(q, at, side)

    def cases(self, q: int, at: Any, *lists: Any) -> None:
        before = self.ends
        super().cases(q, at, *lists)
        self.out.join({self.ledger.names[q] for (q, _), _ in self.ends.items() - before.items() if q})

    def factor_term(self, code: Any) -> Term:
        ledger = self.ledger
        if isinstance(code, list):
            return self.end_term(*code) if len(code) == 3 else ledger.square(code)
        q, kind = divmod(code, 5)
        if kind == 4:
            return t.times(self.quantities.definitions[q][q,], ledger.equations[q])
        if kind == 3:
            return t.times(ledger.clearing(q), ledger.setting.rows[q])
        return ledger.linear({q: 1}) if kind == 2 else self.end_term(q, SIGNS[kind] * self.ends[q, kind], kind)

    def end_term(self, q: int, end: int, side: int) -> Term:
        return t.evident(self.ledger.linear({q: SIGNS[side] * self.grid}, -SIGNS[side] * end))

    def row(self, q: int) -> Term:
        """Σ c·x − d·l ≥ 0, for a sum of variables whose lower end is l."""
        above = t.at_least(self.ledger.names[q], self.end(q, LOWER) or 0)
        return self.out.let(t.times(self.quantities.sums[q][0], t.total(above, t.times(-1, self.ledger.equations[q]))))

    def combined(self, facts: list[Any]) -> dict[int, Exact]:
        """The facts are added up in monomials, and those are then written as quantities again."""
        terms, aliases = super().combined(facts), self.ledger.aliases
        parts = (t.product(t.constant(m << shift), *map(self.factor_term, factors)) for m, shift, *factors in facts)
        back = (t.times(c, aliases[q]) for q, c in terms.items() if q in aliases)
        self.sum = self.out.let(t.reduced(t.total(t.replaced(t.total(*parts)), *back)))
        self.ledger.reason = lambda q, _: t.times(t.inverse(size(terms[q])), self.sum)
        return terms

    def step(self, step: Any) -> None:
        was_empty = self.empty
        super().step(step)
        if self.empty and not was_empty:
            self.out.refute(self.sum)


def write_program(node: WrittenNode, program: list[Any]) -> None:
    forks: list[tuple[WrittenNode, list[int]] | None] = []  # that are open, each until its side 1 begins
    for entry in program:
        if entry and has_a_fork(entry, 2):
            forks.append((node, entry))
            node = node.side(entry[0], entry[1], 0)
        elif entry:
            node.step(entry)
        else:
            node.out.refute(node.ledger.excess)
            while forks and forks[-1] is None:
                forks.pop()
                node.out.join()
            if forks and (fork := forks[-1]):
                node, forks[-1] = fork[0].side(fork[1][0], fork[1][1], 1), None


def write_forks(root: WrittenNode, leaves: Iterable[Record]) -> None:
    for node, leaf in root.out.walk(((leaf["forks"], leaf) for leaf in leaves), root, WrittenNode.side):
        write_program(node.copy(), unpack_list(leaf["program"]))
