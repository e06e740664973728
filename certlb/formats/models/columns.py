"""What LP, MPS and QPLIB files share: variables and rows that lie between two ends, either of which may be infinite."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from certlb.formats.files.scanner import exact, quoted
from certlb.formats.files.source import Source
from certlb.problem.errors import InputError
from certlb.problem.model import PolynomialRow, Relation, Terms, Variable
from certlb.problem.numbers import ONE, ZERO

End = Fraction | float  # a float is always −∞ or +∞

INFINITE_BOUND = 10**20  # writers of LP and MPS files put this, or more, for no bound


def is_by_xpress(source: Source) -> bool:
    return bool(re.search(r"[\\*][^\S\n]*+(?:FICO|Using)\sXpress", source.text[:2000]))


def end_value(word: str) -> End:
    if word.lower().lstrip("+-") in ("inf", "infinity") and word[1] not in "+-":
        return -math.inf if word[0] == "-" else math.inf
    return exact(word)


def _finite(lower: End, upper: End, what: str) -> tuple[Fraction | None, Fraction | None]:
    if lower == math.inf or upper == -math.inf:
        raise InputError(f"{what} must be at least +infinity or at most -infinity, which no number is")
    return lower if isinstance(lower, Fraction) else None, upper if isinstance(upper, Fraction) else None


def without_huge_ends(source: Source, lower: End, upper: End) -> tuple[End, End]:
    """The ends of a range or a row. Those of an equation are meant as they are."""
    ends = -math.inf if lower <= -INFINITE_BOUND else lower, math.inf if upper >= INFINITE_BOUND else upper
    if lower == upper or ends == (lower, upper):
        return lower, upper
    source.note("a bound or a right-hand side of 1e20 or more in size stands for infinity")
    return ends


@dataclass
class Column:
    """A variable while its file is being read."""

    name: str
    lower: End = ZERO
    upper: End = math.inf
    integer: bool = False
    binary: bool = False
    has_lower: bool = False  # that the file states
    semi: bool = False  # it may also be 0
    threshold: Fraction | None = None  # then the least of its other values, once the bounds are settled

    def settle_bounds(self, source: Source) -> None:
        if self.semi:
            self._settle_threshold(source)
        if self.upper < 0 and not self.has_lower:
            raise InputError(
                f"{quoted(self.name)} has a negative upper bound and no lower one, which some programs take for 0 and "
                "others for minus infinity; state its lower bound"
            )
        self.lower, self.upper = without_huge_ends(source, self.lower, self.upper)

    def _settle_threshold(self, source: Source) -> None:
        """The lower bound becomes the threshold, unless the file states one, and 0 takes its place."""
        what = f"semi-continuous {quoted(self.name)}"
        if min(self.lower, self.upper, self.threshold or 0) < 0:
            raise InputError(f"{what} has a negative bound, on whose meaning programs disagree; use a binary variable")
        if self.threshold is None and not self.has_lower and is_by_xpress(source):
            source.note("as Xpress wrote the file, a semi-continuous variable with no lower bound is 0 or at least 1")
            self.threshold = ONE
        elif self.threshold is None:
            self.threshold, self.lower = _finite(self.lower, math.inf, what)[0], ZERO
        elif self.lower:
            raise InputError(f"{what} has both a threshold and a lower bound, so it may or may not be 0; keep one")

    def variable(self) -> Variable:
        """A binary keeps a bound that is tighter than its own, and an integer between 0 and 1 is a binary."""
        ends = (max(self.lower, ZERO), min(self.upper, ONE)) if self.binary else (self.lower, self.upper)
        lower, upper = _finite(*ends, f"variable {quoted(self.name)}")
        if not (self.integer or self.binary):
            return Variable("continuous", lower, upper, self.name)
        if -1 < ends[0] <= 0 and 1 <= ends[1] < 2:
            return Variable("binary", name=self.name)
        return Variable("integer", lower, upper, self.name)


def row_of(terms: Terms, relation: Relation, name: str) -> PolynomialRow:
    """That the terms, the constant among them, stand in this relation to 0."""
    return PolynomialRow({m: c for m, c in terms.items() if m}, relation, -terms.get((), ZERO), name)


def rows_between(lower: End, terms: Terms, upper: End, name: str) -> list[PolynomialRow]:
    """The constraint lower ≤ Σ terms ≤ upper, as one equation or as an inequality for each finite end."""
    if () in terms:
        shift, terms = terms[()], {m: c for m, c in terms.items() if m}
        lower, upper = (end - shift if isinstance(end, Fraction) else end for end in (lower, upper))
    least, most = _finite(lower, upper, f"row {quoted(name)}")
    if least is not None and least == most:
        return [PolynomialRow(terms, "=", least, name)]
    rows = [] if least is None else [PolynomialRow(terms, ">=", least, name)]
    return rows if most is None else [*rows, PolynomialRow(terms, "<=", most, name)]
