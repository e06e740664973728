"""Where to split a box, and the points that its relaxation suggests."""

import math
from fractions import Fraction

import numpy as np

from certlb.problem.arrays import Floats
from certlb.problem.box import Box
from certlb.problem.model import Solution
from certlb.problem.numbers import ONE, ZERO, binary_exponent, decimal_text
from certlb.problem.polynomials import Rational

Split = tuple[tuple[int, Fraction], int]  # one of `Splits`

SIDES = "lower", "upper"  # as a factor names the ends of a range
INNER = 0.7  # a continuous variable is split within this of its centre, so that both parts shrink
NARROWEST = Fraction(1, 2**60)  # of its size, below which a continuous range is not split: certificates' digits end
SIMPLE, DIGITS = 1000, 14  # the largest denominator in a rounded point, or its significant digits
FARTHEST = Fraction(10**30)  # where hints are cut off


def choose_split(box: Box, mean: Floats, scores: Floats) -> tuple[int, Fraction] | None:
    """At the mean of the variable with the best score. Of those without a score only a discrete one is split."""
    for j in map(int, np.argsort(-scores, kind="stable")):
        lower, upper = box.ranges[j]
        if lower is not None and lower == upper:
            continue
        if box.form.model.variables[j].kind != "continuous":
            at = Fraction(math.floor(position(box, j, Fraction(mean[j]))))
            at = at if upper is None else min(at, upper - 1)
            return j, at if lower is None else max(at, lower)
        if scores[j] > 0 and (point := _continuous_point(box, j, mean[j])) is not None:
            return j, point
    return None


def _continuous_point(box: Box, j: int, mean: float) -> Fraction | None:
    lower, upper = box.ranges[j]
    if lower is None or upper is None:  # twice as far out as the mean, so that the finite part holds it
        step = 2 * Fraction(abs(mean)) + 1
        return dyadic_near(position(box, j, step if upper is None else -step), step / 8)
    if upper - lower < NARROWEST * max(abs(lower), abs(upper), NARROWEST**8):
        return None
    return dyadic_near(position(box, j, Fraction(min(max(mean, -INNER), INNER))), (upper - lower) / 64)


def position(box: Box, j: int, s: Rational) -> Fraction:
    """The value of x_j at this value of its centred variable."""
    a, b, d = box.lines[j]
    return Fraction(a + b * s, d)


def dyadic_near(value: Fraction, distance: Fraction) -> Fraction:
    """A number of few binary digits within this distance of the value."""
    unit = Fraction(2) ** (binary_exponent(distance) - 2)
    return round(value / unit) * unit


def rounded(box: Box, mean: Floats, *, simple: bool = True) -> Solution:
    """A point of the box near the mean, in simple fractions or else in decimals. It may not be feasible."""
    point = []
    for j, (variable, (lower, upper)) in enumerate(zip(box.form.model.variables, box.ranges, strict=True)):
        if box.two_valued[j] and lower is not None and upper is not None:
            point.append(upper if mean[j] > 0 else lower)
            continue
        x = position(box, j, Fraction(mean[j]))
        if variable.kind != "continuous":
            x = Fraction(round(x))
        else:
            x = x.limit_denominator(SIMPLE) if simple else Fraction(decimal_text(x, DIGITS))
        x = x if upper is None else min(x, upper)
        point.append(x if lower is None else max(x, lower))
    return tuple(point)


def hint(box: Box, mean: Floats) -> Floats:
    """The same point as the search takes it: as a share of each of the root's ranges."""
    shares = []
    for j, (lower, upper) in enumerate(box.form.ranges):
        width = ONE if lower is None or upper is None else upper - lower or ONE
        share = (position(box, j, Fraction(mean[j])) - ((upper or ZERO) if lower is None else lower)) / width
        shares.append(float(min(max(share, -FARTHEST), FARTHEST)))
    return np.array(shares)
