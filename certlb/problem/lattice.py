"""The evenly spaced values that an objective in discrete variables can take."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certlb.problem.coefficients import NONE, Graded
from certlb.problem.integers import added, common_factor
from certlb.problem.model import Kind, Terms
from certlb.problem.numbers import ONE, gcd
from certlb.problem.runs import spread


class Lattice(NamedTuple):
    """Every value is offset + k·step for an integer k. A step of None says nothing."""

    offset: Fraction
    step: Fraction | None

    def round_up(self, bound: Fraction) -> Fraction:
        """The least such value that is ≥ `bound`."""
        return bound if self.step is None else self.offset + self.step * math.ceil((bound - self.offset) / self.step)


def lattice(terms: Terms, kinds: Sequence[Kind]) -> Lattice:
    """With each spin written as 1 − 2b, a product of spins is 1 − 2·Σb modulo 4. Other products are integers."""
    graded = Graded.of(terms)
    low, unit = graded.low, Fraction(1, graded.low.denominator)
    is_constant = low.columns == NONE
    offset = unit * added(low.numerators[is_constant])
    continuous = np.append(spread(lambda kind: kind == "continuous", kinds), False)
    if (continuous[low.rows] | continuous[low.columns]).any() or any(continuous[j] for m in graded.higher for j in m):
        return Lattice(offset, None)
    spin = np.append(spread(lambda kind: kind == "spin", kinds), True)
    of_spins = spin[low.rows] & spin[low.columns]
    multiples = [unit * common_factor(low.numerators[~of_spins])]
    spins = low.where(of_spins & ~is_constant)
    unit, sums = Fraction(1, spins.denominator), spins.incident(len(kinds))
    offset += unit * added(spins.numerators)
    multiples.append(4 * unit * common_factor(spins.numerators))
    of_spin: dict[int, Fraction] = {}  # the whole sum, for those in a higher term
    for monomial, c in graded.higher.items():
        if all(kinds[j] == "spin" for j in monomial):
            offset += c
            multiples.append(4 * c)
            for j in monomial:
                of_spin[j] = c + (of_spin[j] if j in of_spin else unit * int(sums[j]))
        else:
            multiples.append(c)
    sums[list(of_spin)] = 0
    singles = unit * common_factor(sums), *of_spin.values()
    return Lattice(offset, gcd([*multiples, *(2 * c for c in singles)]) or ONE)
