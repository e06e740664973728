"""The least value of a polynomial's terms, each on its own, over ranges."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np

from certlb.problem.coefficients import Coefficients
from certlb.problem.integers import added, ratios, times
from certlb.problem.model import Monomial
from certlb.problem.polynomials import Rational, ratio
from certlb.problem.runs import runs

Span = tuple[Rational | None, Rational | None]  # None is no bound

_CENTRED = {(-1, 1), (0, 0)}


class Unbounded(Exception):
    """A term has no least value, for want of a bound on this variable."""

    def __init__(self, variable: int) -> None:
        self.variable = variable


def termwise(terms: Mapping[Monomial, Rational], spans: Sequence[Span]) -> Rational:
    """A lower bound on the sum wherever each variable lies in its span, none of which is empty."""
    sums: defaultdict[int, Rational] = defaultdict(int)  # by denominator, since integers add up much sooner
    for monomial, c in terms.items():
        numerator, denominator = ratio(c)
        if numerator:
            sums[denominator] += numerator * _end(monomial, spans, low=numerator > 0)
    return sum(Fraction(total, denominator) for denominator, total in sums.items())


def low_termwise(terms: Coefficients, spans: Sequence[Span]) -> Fraction:
    """The same for terms of at most two factors: a product is least, and greatest, at a pair of ends."""
    firsts, lengths = zip(*runs([*spans, (1, 1)]), strict=True)
    lacking = np.repeat([None in span for span in firsts], lengths)
    is_open = lacking[terms.rows] | lacking[terms.columns]
    rest: Rational = 0
    if is_open.any():
        rest, terms = termwise(terms.where(is_open), spans), terms.where(~is_open)
    ends, denominator = ratios(end or 0 for span in firsts for end in span)
    lower, upper = np.repeat(ends[::2], lengths), np.repeat(ends[1::2], lengths)
    total = 0
    for i, j, c in terms.pieces():
        products = np.array([times(p[i], q[j]) for p in (lower, upper) for q in (lower, upper)])
        least, most = products.min(axis=0), products.max(axis=0)
        least = np.where((i == j) & (least < 0), 0, least)  # a square, over a span that holds 0
        total += added(times(c, np.where(c > 0, least, most)))
    return rest + Fraction(total, terms.denominator * denominator**2)


def _end(monomial: Monomial, spans: Sequence[Span], *, low: bool) -> Rational:
    """A bound below the monomial's values, or above them."""
    if len(monomial) == 2 and monomial[0] != monomial[1]:  # the commonest case, written out
        (p, q), (r, s) = spans[monomial[0]], spans[monomial[1]]
        if p is not None and q is not None and r is not None and s is not None:
            return (min if low else max)(p * r, p * s, q * r, q * s)
    if len(monomial) > 2 and (ends := {spans[j] for j in monomial}) <= _CENTRED:  # the next commonest
        is_square = monomial[::2] == monomial[1::2]
        return 0 if (0, 0) in ends or (low and is_square) else -1 if low else 1
    least: Rational = 1
    most: Rational = 1
    for j, factors in groupby(monomial):
        (lower, upper), power = spans[j], len(list(factors))
        if lower is None or upper is None:
            if _sign(monomial, spans) != (1 if low else -1):
                raise Unbounded(j)
            return 0
        a, b = lower**power, upper**power
        if power % 2 == 0 and lower < 0 < upper:
            a, b = 0, max(a, b)
        products = least * a, least * b, most * a, most * b
        least, most = min(products), max(products)
    return least if low else most


def _sign(monomial: Monomial, spans: Sequence[Span]) -> int:
    """1 if the monomial is never negative, −1 if it is never positive, and 0 if neither is known."""
    sign = 1
    for j, factors in groupby(monomial):
        lower, upper = spans[j]
        if len(list(factors)) % 2:
            sign *= 1 if lower is not None and lower >= 0 else -1 if upper is not None and upper <= 0 else 0
    return sign
