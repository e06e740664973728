"""The facts of a leaf, with their multipliers, as a start for the same box or a part of it."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from certlb.certificate.contents import BoxLeaf
from certlb.problem.polynomials import Rational
from certlb.solver.facts.pool import Facts
from certlb.solver.sparse.cliques import Clique, clique_facts, cliques_of
from certlb.solver.sparse.cycles import Cycle, cycle_facts, cycles_of
from certlb.solver.sparse.products import product_facts
from certlb.solver.sparse.program import Program

C = TypeVar("C", Cycle, Clique)


def facts_of(program: Program, leaf: BoxLeaf) -> Facts:
    """The constraints, and then the leaf's other facts, as far as they are of this relaxation's kinds."""
    unit = Fraction(2) ** leaf.exponent

    def weighted(facts: Facts, multipliers: Sequence[Rational]) -> Facts:
        return replace(facts, multipliers=facts.norms * [program.difference(unit * mu) for mu in multipliers])

    given = {factors: mu for mu, factors in leaf.products}
    places = {factor: k for k, factor in enumerate(program.factors)}
    pairs = [factors for factors in given if len(factors) == 2 and all(factor in places for factor in factors)]
    left, right = np.array([[places[a], places[b]] for a, b in pairs], np.int64).reshape(-1, 2).T
    moved = _moves(program)
    cycles, cliques = (_moved(program, moved, cuts) for cuts in (cycles_of(leaf.squares), cliques_of(leaf.squares)))
    return Facts.joined(
        [
            weighted(program.constraints, [given.get(name, 0) for name in program.constraints.names]),
            weighted(product_facts(program, left, right), [given[factors] for factors in pairs]),
            weighted(cycle_facts(program, [cycle for cycle, _ in cycles]), [mu for _, mu in cycles]),
            weighted(clique_facts(program, [clique for clique, _ in cliques]), [mu for _, mu in cliques]),
        ]
    )


def _moves(program: Program) -> dict[int, int]:
    """From signed variables to signed rows. One that has since been fixed becomes the constant, or its negative."""
    box, moved = program.box, {0: 0, ~0: ~0}
    for row, j in enumerate(program.variables, 1):
        image = row if program.free[row] else ~0 if box.ranges[j][0] == box.form.ranges[j][0] else 0
        moved |= {j + 1: image, ~(j + 1): ~image}
    return moved


def _moved(program: Program, moved: dict[int, int], cuts: list[tuple[C, Rational]]) -> list[tuple[C, Rational]]:
    known = ((type(cut)(map(moved.__getitem__, cut)), mu) for cut, mu in cuts if all(y in moved for y in cut))
    return [(cut, mu) for cut, mu in known if all(program.unit[max(y, ~y)] for y in cut)]
