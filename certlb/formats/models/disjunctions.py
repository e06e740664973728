"""Semi-continuous variables, special ordered sets and indicators, as rows and pairs in the file's own variables.

Each form allows exactly the points that the construct allows. Fingerprints depend on these forms.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product

from certlb.formats.files.scanner import add_entry, at, quoted
from certlb.formats.files.source import Source
from certlb.formats.models.columns import Column, row_of
from certlb.problem.errors import counted
from certlb.problem.model import Model, Monomial, PolynomialRow, Terms
from certlb.problem.numbers import ONE, ZERO, check_sizes, exact_text
from certlb.problem.ranges import declared_ranges

WIDTHS = {"S1": 1, "S2": 2}  # of ordered sets, by the words for their types
MAX_PRODUCTS = 500_000  # that a file's constructs may become, since n members of a set take about n²/2


@dataclass
class OrderedSet:
    """At most `width` members are not 0, and those are neighbours in the order of the weights."""

    name: str
    line: int  # 0 where there is none
    width: int
    members: list[tuple[Fraction, int]] = field(default_factory=list)  # a weight and a variable


@dataclass
class Indicator:
    """`switch = value -> rows`, where the arrow may also be `<-` or `<->`. The rows are the sides of one constraint."""

    name: str
    line: int
    switch: int
    value: int
    arrow: str
    rows: Sequence[PolynomialRow] = ()


def rewritten(
    source: Source, model: Model, columns: Sequence[Column], indicators: Sequence[Indicator], sets: Sequence[OrderedSet]
) -> Model:
    """The model with these constructs too. What each became is added to `source.rewritten`."""
    semis = [(j, column.threshold) for j, column in enumerate(columns) if column.threshold is not None]
    if not (semis or indicators or sets):
        return model
    source.note("semi-continuous variables, sets and indicators are rewritten exactly; certlb show says how")
    rewriter = _Rewriter(model)
    for indicator in indicators:
        source.rewritten += rewriter.indicator(indicator)
    source.rewritten += [rewriter.semi_continuous(j, threshold) for j, threshold in semis]
    source.rewritten += [rewriter.ordered_set(sos) for sos in sets]
    rows = [*model.constraints, *rewriter.rows]
    return Model.of(model.variables, model.objective, rows, rewriter.pairs, sense=model.sense, name=model.name)


class _Rewriter:
    """Each public method adds to the rows and the pairs, and says what it added."""

    def __init__(self, model: Model) -> None:
        self.names = [variable.name for variable in model.variables]
        self.whole = [variable.kind != "continuous" for variable in model.variables]
        self.ranges = declared_ranges(model)
        self.rows: list[PolynomialRow] = []
        self.pairs: list[tuple[int, int]] = []
        self.products = 0

    def semi_continuous(self, j: int, threshold: Fraction) -> str:
        name = f"{self.names[j]} is 0 or at least {exact_text(threshold)}"
        if threshold <= (1 if self.whole[j] else 0):
            return f"{name}: the lower bound 0 says all of that"
        self.rows.append(PolynomialRow({(j, j): ONE, (j,): -threshold}, ">=", ZERO, name))
        return f"{name}: the lower bound 0, and a quadratic row"

    def ordered_set(self, sos: OrderedSet) -> str:
        members = [j for _, j in sorted(sos.members)]
        name = f"SOS{sos.width} {sos.name or f'on line {sos.line}'}"
        if len(set(members)) < len(members):
            raise at(sos.line, "this set lists a variable twice, which programs refuse or take to mean that it is 0")
        if sos.width > 1 and len({weight for weight, _ in sos.members}) < len(members):
            which = "this set" if sos.line else quoted(name)
            raise at(sos.line, f"two weights of {which} are equal, so programs order it differently; make them differ")
        shown = " ".join([f"{name} of", *(self.names[j] for j in members)])
        if sos.width == 1 and members and all(map(self._is_binary, members)):
            self.rows.append(PolynomialRow({(j,): ONE for j in members}, "<=", ONE, name))
            return f"{shown}: a row, by which their sum is at most 1"
        count = math.comb(max(len(members) - sos.width + 1, 0), 2)
        self._spend(count, sos.line, "state large sets with binary variables")
        signed = {j for j in members if (lower := self.ranges[j][0]) is None or lower < 0}
        for k, i in enumerate(members):
            for j in members[k + sos.width :]:
                if i in signed or j in signed:  # which a pair cannot be
                    self.rows.append(PolynomialRow({(i, j): ONE}, "=", ZERO, name))
                else:
                    self.pairs.append((i, j))
        return f"{shown}: the product of any two{' but neighbours' * (sos.width > 1)} is 0, {count:,} in all"

    def indicator(self, indicator: Indicator) -> Iterator[str]:
        if not self._is_binary(indicator.switch):
            cause = "which some programs refuse and others make it; declare it so"
            raise at(indicator.line, f"the indicator {quoted(self.names[indicator.switch])} is not binary, {cause}")
        if indicator.arrow != "<-":
            yield self._implied(indicator)
        if indicator.arrow != "->":
            name, rows = f"not {indicator.name}", [self._opposite(indicator)]
            yield self._implied(replace(indicator, name=name, value=1 - indicator.value, rows=rows))

    def _implied(self, indicator: Indicator) -> str:
        """With `on` 1 where the rows must hold and else 0: excess ≤ (its most)·(1 − on), or else on·excess ≤ 0."""
        switch, value = self.names[indicator.switch], indicator.value
        name = f"{indicator.name} if {switch} = {value}"
        on, off = _literal(indicator.switch, value), _literal(indicator.switch, 1 - value)
        excesses = [excess for row in indicator.rows for excess in _excesses(row)]
        mosts = [most for excess in excesses if (most := self._most(excess)) is not None]
        if len(mosts) < len(excesses):
            for row in indicator.rows:
                self.rows.append(row_of(_times(on, {**row.terms, (): -row.rhs}), row.relation, name))
            return f"{name}: the row times {switch if value else f'(1 - {switch})'}"
        for excess, most in zip(excesses, mosts, strict=True):
            for monomial, c in off.items():
                add_entry(excess, monomial, -c * max(most, ZERO))
            self.rows.append(row_of(excess, "<=", name))
        return f"{name}: {counted(len(mosts), 'linear row')}, loosened for {switch} = {1 - value} to fit the bounds"

    def _opposite(self, indicator: Indicator) -> PolynomialRow:
        """That some excess is at least 1. As no two are at once, that is where Π (1 − excess) ≤ 0."""
        excesses = [excess for row in indicator.rows for excess in _excesses(row)]
        terms = [term for excess in excesses for term in excess.items()]
        if not all(c.denominator == 1 and all(self.whole[j] for j in monomial) for monomial, c in terms):
            cause = "needs the row's opposite, a strict inequality, unless all its variables and numbers are whole"
            raise at(indicator.line, f"{indicator.arrow} {cause}; state each direction with ->")
        if len(indicator.rows) > 1:
            raise at(indicator.line, f"the row after {indicator.arrow} cannot have two ends")
        total: Terms = {(): ONE}
        for excess in excesses:
            self._spend((len(total) - 1) * len(excess), indicator.line, "give this sum a variable of its own")
            total = _times(total, {monomial: -c for monomial, c in excess.items()} | {(): 1 - excess[()]})
        return row_of(total, "<=", indicator.name)

    def _most(self, terms: Terms) -> Fraction | None:
        """Within the variables' bounds, if the terms are linear and have a most."""
        total = ZERO
        for monomial, c in terms.items():
            end = self.ranges[monomial[0]][c > 0] if monomial else ONE
            if end is None or len(monomial) > 1:
                return None
            total += c * end
            check_sizes([total])
        return total

    def _is_binary(self, j: int) -> bool:
        return self.whole[j] and all(end in (0, 1) for end in self.ranges[j])

    def _spend(self, products: int, line: int, remedy: str) -> None:
        self.products += products
        if self.products > MAX_PRODUCTS:
            cause = f"this takes {products:,} products of variables, and the whole file may take {MAX_PRODUCTS:,}"
            raise at(line, f"{cause}; {remedy}")


def _excesses(row: PolynomialRow) -> list[dict[Monomial, Fraction]]:
    """The sums that are at most 0 where the row holds."""
    signs = {"<=": [1], ">=": [-1], "=": [1, -1]}[row.relation]
    return [{monomial: sign * c for monomial, c in row.terms.items()} | {(): -sign * row.rhs} for sign in signs]


def _literal(j: int, value: int) -> Terms:
    """1 where a binary has this value, and else 0."""
    return {(j,): ONE} if value else {(): ONE, (j,): -ONE}


def _times(left: Terms, right: Terms) -> Terms:
    total: dict[Monomial, Fraction] = {}
    for (first, a), (second, b) in product(left.items(), right.items()):
        add_entry(total, first + second, a * b)
    return total
