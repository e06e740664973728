"""Leaves with splits. The kernel defines the centred variables, expands the facts, and bounds the remainder."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from math import floor, prod
from typing import Any

from ...checker.basics import Exact, Record, merged
from ...checker.definiteness import Symmetric
from ...checker.model import Ranges, is_empty
from ...checker.shapes import unpack
from ...checker.splits import CentredBox, Monomial, Polynomial, box_of, centre, decompose, objective, termwise_bound
from . import terms as t
from .cholesky import power, semidefinite
from .setting import Setting
from .terms import Term


def write_boxes(setting: Setting, ranges: Ranges, leaves: Iterable[Record]) -> None:
    out, kinds, f = setting.out, setting.model.kinds, objective(setting.model)
    target, goal = setting.polynomial_goal(f)

    def enter(_: None, j: int, at: Exact, side: int) -> None:
        if not 0 <= j < len(kinds):  # no leaf goes so deep
            out.case(side, t.ZERO)
            return
        end, at = (at, at) if kinds[j] == "continuous" else (floor(at) + side, floor(at) + Fraction(1, 2))
        out.narrow(setting.names[j], not side, end, out.case(side, t.linear([(setting.names[j], -1)], at)))

    for _, leaf in out.walk(((leaf["splits"], leaf) for leaf in leaves), None, enter):
        if is_empty(box := box_of(kinds, ranges, leaf)):
            continue
        aim = t.ZERO if leaf["infeasible"] else goal
        if leaf.get("termwise"):
            out.refute(aim)
        else:
            facts = Centred(setting, box).facts(leaf, *(({}, 0) if leaf["infeasible"] else (f, target)))
            out.refute(t.total(t.replaced(aim), facts))


@cache
def definition(kind: str, low: Exact | None, high: Exact | None) -> tuple[Exact, Exact, t.Grid, Exact] | None:
    """The slope and the constant of s in terms of x, its grid, and −b, unless s is x."""
    a, b, _, levels = centre(kind, low, high)
    b = b or 1
    grid = (-1, Fraction(2, levels)) if levels else None
    return None if (a, b) == (0, 1) else (t.inverse(b), -a * t.inverse(b), grid, -b)


class Centred:
    """A box whose variables s the kernel has defined, and made the aliases of the x."""

    def __init__(self, setting: Setting, box: Ranges) -> None:
        self.setting, self.box, self.s = setting, CentredBox(setting.model, box), list(setting.names)
        self.factors: dict[tuple[Any, ...], Term] = {}
        for j, (v, kind, ends) in enumerate(zip(setting.names, setting.model.kinds, box, strict=True)):
            if new := definition(kind, *ends):
                slope, c, grid, back = new
                self.s[j], equation = setting.out.define(t.linear([(v, slope)], c), grid)
                setting.out.alias(v, t.times(back, equation))

    def monomial(self, indices: Iterable[int]) -> Term:
        return t.polynomial({tuple(indices): 1}, self.s)

    def factor(self, name: str, *indices: int) -> Term:
        if name == "monomial":
            return self.monomial(indices)
        if name in ("lower", "upper"):
            end: Any = self.box.spans[indices[0]][name == "upper"]
            return (t.at_most if name == "upper" else t.at_least)(self.s[indices[0]], end)
        in_x = self.setting.rows[indices[0]] if name == "row" else self.setting.pair(*indices)
        return self.setting.out.let(t.reduced(t.replaced(in_x)))

    def product(self, mu: Exact, *factors: list[Any]) -> Term:
        for key in map(tuple, factors):
            if key not in self.factors:
                self.factors[key] = self.factor(*key)
        return t.product(t.constant(mu), *(self.factors[tuple(factor)] for factor in factors))

    def square(self, mu: Exact, *terms: list[Any]) -> Term:
        """For an odd p, p² − 1 is 4·h·(h − 1) with the integer h = (p + 1)/2."""
        p = merged((self.box.monomial(indices), c) for *indices, c in terms)
        units = ((c, prod(self.box.levels[j] for j in m)) for m, c in p.items())
        if all(unit and c % unit == 0 for c, unit in units) and sum(p.values()) % 2 == 1:
            half = t.times(Fraction(1, 2), t.polynomial(p | {(): p.get((), 0) + 1}, self.s))
            return t.times(4 * mu, t.consecutive(half))
        return t.times(mu, t.square(t.polynomial(p, self.s)))

    def block(self, monomials: list[Monomial], entries: Symmetric, room: Exact = 0) -> Term:
        self.setting.out.has_rounded = True
        bounded = self.box.is_bounded([monomials[k] for k in {k for place in entries for k in place}])
        return semidefinite(list(map(self.monomial, monomials)), entries, bounded, self.setting.out.precise, room)

    def facts(self, leaf: Record, f: Polynomial, target: Exact) -> Term:
        """All that the leaf takes from f."""
        parts = [self.product(*entry) for entry in leaf.get("products", [])]
        parts += [self.square(*entry) for entry in leaf.get("squares", [])]
        for block in leaf.get("blocks", []):
            rows = unpack(block["matrix"], len(block["monomials"]))
            entries: Any = {(i, j): c for i, row in enumerate(rows) for j, c in enumerate(row) if c}
            parts.append(self.block(list(map(self.box.monomial, block["monomials"])), entries))
        listed = t.times(power(leaf.get("exponent", 0)), t.total(*parts))
        remainder, blocks = decompose(self.box, f, leaf) if "diagonal" in leaf else ({}, [])
        if len(blocks) <= len(leaf.get("blocks", [])):
            return listed
        room = termwise_bound(remainder, self.box.spans) - target if len(blocks) == 1 else 0
        return t.total(listed, self.block([(), *((j,) for j in range(len(self.s)))], blocks[-1][1].entries, room))
