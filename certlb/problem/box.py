"""A model on a box of ranges, in centred variables. docs/certificate-format.md defines each step."""

import math
from collections import Counter
from collections.abc import Sequence, Set
from fractions import Fraction
from functools import cache, cached_property
from operator import itemgetter

import numpy as np

from certlb.problem.arrays import Booleans, Integers
from certlb.problem.classes import Qap
from certlb.problem.coefficients import NONE, Coefficients, Graded
from certlb.problem.errors import InputError
from certlb.problem.integers import added, added_at, times, whole
from certlb.problem.lattice import Lattice, lattice
from certlb.problem.model import Kind, Model, Monomial, Problem, Row, Terms, check_indices
from certlb.problem.numbers import ONE, ZERO, check_sizes
from certlb.problem.polynomials import PRODUCT_BITS, Algebra, Polynomial, Sum, check_terms
from certlb.problem.ranges import Multipliers, Range, derived_ranges, is_empty
from certlb.problem.runs import heads, mapped, runs, spread

Splits = tuple[tuple[tuple[int, Fraction], int], ...]  # ((j, t), 0) is x_j ≤ t and ((j, t), 1) the rest, root first
Line = tuple[int, int, int]
Span = tuple[int | None, int | None]  # of a centred variable


class BoxForm:
    """A problem as a polynomial to minimise over its ranges, of which some may lack an end."""

    def __init__(self, problem: Problem, steps: Sequence[Multipliers] = ()) -> None:
        if isinstance(problem, Qap):  # its model leaves the products out
            raise InputError("a QAP's certificate cannot have leaves with splits, or lemmas")
        self.model = problem.model()
        self.constraints = self.model.constraints
        self.ranges = derived_ranges(self.model, steps)
        self.kinds = mapped(lambda variable: variable.kind, self.model.variables)
        self.objective = _minimand(self.model, self.kinds)
        self.root = Box(self, self.ranges)

    @cached_property
    def lattice(self) -> Lattice:
        return lattice(self.objective, self.kinds)

    @cached_property
    def pairs(self) -> Set[tuple[int, int]]:
        return self.model.pairs if isinstance(self.model.pairs, Set) else frozenset(self.model.pairs)

    def node(self, splits: Splits) -> "Box":
        """The part of the root in which the splits hold."""
        if not splits:
            return self.root
        check_indices([j for (j, _), _ in splits], len(self.ranges))
        check_sizes(at for (_, at), _ in splits)
        ranges = list(self.ranges)
        for (j, at), side in splits:
            ranges[j] = part(self.kinds[j], ranges[j], at, side)
        return Box(self, ranges)


def part(kind: Kind, interval: Range, at: Fraction, side: int) -> Range:
    """What one side of a split leaves of a range. Each value that the variable can take is on one side at least."""
    lower, upper = interval
    below, above = (at, at) if kind == "continuous" else (Fraction(math.floor(at)), Fraction(math.floor(at) + 1))
    if kind == "spin":
        below, above = -ONE if below == 0 else below, ONE if above == 0 else above
    if side == 0:
        return lower, below if upper is None else min(upper, below)
    return above if lower is None else max(lower, above), upper


class Box:
    """x_j = (a + b·s_j)/d for (a, b, d) = lines[j], and s_j lies in spans[j]: [−1, 1], or 0, or without an end.

    levels[j] is the number of steps across the range of a discrete variable, and otherwise 0. If it is not 0,
    levels[j]·s_j is an integer of the same parity as levels[j].
    """

    def __init__(self, form: BoxForm, ranges: Sequence[Range]) -> None:
        self.form, self.ranges = form, ranges
        self.empty = any(map(is_empty, heads(ranges)))
        found = mapped(cache(lambda key: _centred(*key)), zip(form.kinds, ranges, strict=True))
        self.lines: list[Line] = list(map(itemgetter(0), found))
        self.spans: list[Span] = list(map(itemgetter(1), found))
        self.levels: list[int] = list(map(itemgetter(2), found))
        self.two_valued = mapped(lambda level: level == 1, self.levels)
        self._rows: dict[int, Polynomial] = {}

    @cached_property
    def objective(self) -> Polynomial:
        """The sum of the two `parts`."""
        low, higher = self.parts[0].lowest(), self.parts[1]
        polynomial = Polynomial(dict(zip(low, low.numerators.tolist(), strict=True)), low.denominator)
        if not higher.terms:
            return polynomial
        total = Sum()
        for terms, denominator in polynomial, higher:
            total.add(terms.items(), 1, denominator)
        return total.total()

    @cached_property
    def parts(self) -> tuple[Coefficients, Polynomial]:
        """In s: the objective's terms of at most two factors, and its higher ones, which also give low ones."""
        algebra, objective = Algebra(self.two_valued), self.form.objective
        algebra.spend(self.expansion(Graded(objective.low, {})))
        higher = self.substituted(objective.higher, algebra)
        return self._low_substituted(objective.low), higher

    def _low_substituted(self, terms: Coefficients) -> Coefficients:
        """c·x_i·x_j = c·(a_i + b_i·s_i)·(a_j + b_j·s_j)/d², with one d for all variables, and 1 = (d + 0)/d."""
        lines, lengths = zip(*runs([*self.lines, (1, 0, 1)]), strict=True)
        d = math.lcm(*{line[2] for line in lines})
        a, b = (np.repeat(whole([line[k] * (d // line[2]) for line in lines]), lengths) for k in (0, 1))
        i, j, c, n = terms.rows, terms.columns, terms.numerators, len(self.lines)
        by_row, by_column = added_at(i, times(c, a[j]), n + 1), added_at(j, times(c, a[i]), n + 1)
        linear = added_at(np.tile(np.arange(n + 1), 2), np.append(by_row, by_column), n + 1)
        short = np.append(whole([added(times(by_row, a))]), times(linear, b)[:n])
        firsts = Coefficients(np.full(n + 1, NONE), np.arange(NONE, n), short, terms.denominator * d * d)
        products = Coefficients(i, j, times(c, times(b[i], b[j])), firsts.denominator)
        return self.reduced(Coefficients.sum([firsts.nonzero(), products.nonzero()])).nonzero()

    def reduced(self, terms: Coefficients) -> Coefficients:
        """With s_j² = 1 for the two-valued variables."""
        return _without_squares(terms, self._is_two_valued, self._is_two_valued)

    @cached_property
    def _is_two_valued(self) -> Booleans:
        return np.append(self.two_valued, False)

    def row(self, k: int, algebra: Algebra) -> Polynomial:
        """The slack of constraint k: ≥ 0 for an inequality, and 0 for an equation, where it is left side less right."""
        if k not in self._rows:
            row = self.form.constraints[k]
            terms: Terms = {(j,): c for j, c in row.terms.items()} if isinstance(row, Row) else row.terms
            excess, denominator = self.substituted({**terms, (): -row.rhs}, algebra)
            sign = -1 if row.relation == "<=" else 1
            self._rows[k] = Polynomial({m: sign * c for m, c in excess.items()}, denominator)
        return self._rows[k]

    def expansion(self, terms: Terms) -> int:
        """About the products that `substituted` takes."""
        if isinstance(terms, Graded):
            return 4 * int(self._words(terms.low).sum()) + self.expansion(terms.higher)
        bits = self._bits.__getitem__
        return sum(self._expanded(m) * (1 + sum(map(bits, m)) // PRODUCT_BITS) for m in terms)

    def powers(self, terms: Graded) -> int:
        """About the products that multiplying the ends of each term's ranges takes."""
        bits, low = self._bits.__getitem__, int((self._words(terms.low) ** 2).sum())
        return low + sum((1 + sum(map(bits, m)) // PRODUCT_BITS) ** 2 for m in terms.higher)

    def _words(self, terms: Coefficients) -> Integers:
        bits = np.append(self._bits, 0)
        words: Integers = 1 + (bits[terms.rows] + bits[terms.columns]) // PRODUCT_BITS
        return words

    @cached_property
    def _bits(self) -> list[int]:
        """Of the longest number in each variable's line."""
        return mapped(lambda line: max(map(int.bit_length, line)), self.lines)

    def _expanded(self, m: Monomial) -> int:
        """At least the number of terms in s that a monomial in x has."""
        return 4 if len(m) < 3 else math.prod(k + 1 for j, k in Counter(m).items() if all(self.lines[j]))

    def substituted(self, terms: Terms, algebra: Algebra) -> Polynomial:
        """The polynomial in s that equals these terms in x, each of which has its factors in order."""
        algebra.spend(self.expansion(terms))
        total, lines, two_valued = Sum(), self.lines, self.two_valued
        for monomial, coefficient in terms.items():
            numerator, denominator = coefficient.as_integer_ratio()
            if len(monomial) == 2 and (i := monomial[0]) != (j := monomial[1]):  # the commonest case, written out
                (a, b, d), (p, q, r) = lines[i], lines[j]
                total.add(
                    (((), a * p), ((i,), b * p), ((j,), a * q), (monomial, b * q)), numerator, denominator * d * r
                )
                continue
            parts: dict[Monomial, int] = {(): 1}
            check_terms(self._expanded(monomial))
            for j in monomial:
                a, b, d = lines[j]
                following = {m: c * a for m, c in parts.items()} if a else {}
                for m, c in parts.items() if b else ():
                    longer = m[:-1] if m and m[-1] == j and two_valued[j] else (*m, j)
                    following[longer] = following.get(longer, 0) + c * b
                parts, denominator = following, denominator * d
            total.add(parts.items(), numerator, denominator)
        return total.total()


def _centred(kind: Kind, interval: Range) -> tuple[Line, Span, int]:
    """The line, the span and the levels of one variable."""
    lower, upper = interval
    span: Span
    if lower is None or upper is None:
        centre, radius, levels = lower or upper or ZERO, ONE, 0
        span = None if lower is None else 0, None if upper is None else 0
    else:
        centre, radius = Fraction(lower + upper, 2), Fraction(upper - lower, 2)
        levels = 0 if kind == "continuous" else int(radius if kind == "spin" else 2 * radius)
        span = (-1, 1) if radius else (0, 0)
    d = math.lcm(centre.denominator, radius.denominator)
    return (int(centre * d), int(radius * d), d), span, levels


def _minimand(model: Model, kinds: Sequence[Kind]) -> Graded:
    """The objective, negated if it is to be maximised, with x² read as x for a binary and as 1 for a spin."""
    terms: dict[Monomial, Fraction] = {}
    for monomial, c in model.higher.items():
        if len(set(monomial)) < len(monomial):
            monomial = tuple(j for j, k in Counter(monomial).items() for _ in range(_power(kinds[j], k)))
        terms[monomial] = terms[monomial] + c if monomial in terms else c
    rest = Graded.of({monomial: c if model.sense == "min" else -c for monomial, c in terms.items() if c})
    binary, spin = (np.append(spread(kind.__eq__, kinds), False) for kind in ("binary", "spin"))
    low = _without_squares(model.terms().low, binary | spin, spin).scaled(model.sign)
    return Graded((Coefficients.sum([low, rest.low]) if rest.low else low).nonzero(), rest.higher)


def _without_squares(terms: Coefficients, first: Booleans, second: Booleans) -> Coefficients:
    """The square of a variable loses its first factor, and its second, where these say so."""
    is_square = (terms.rows == terms.columns) & first[terms.rows]
    if not is_square.any():
        return terms
    is_short = is_square | (terms.rows == NONE)  # only these need sorting again
    short = terms.where(is_short)
    columns = np.where(is_square[is_short] & second[short.columns], NONE, short.columns)
    return Coefficients.sum([short.moved(np.full(len(short), NONE), columns), terms.where(~is_short)])


def _power(kind: Kind, power: int) -> int:
    return 1 if kind == "binary" else power % 2 if kind == "spin" else power
