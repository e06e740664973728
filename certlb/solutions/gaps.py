"""The distance between a bound and the value of a solution."""

from fractions import Fraction

from certlb.problem.model import Sense
from certlb.problem.numbers import REPORT_DIGITS, decimal_text, safe_text


def absolute_gap(bound: object, value: Fraction | None) -> Fraction | None:
    """The most by which the solution can miss the optimum; None without a finite bound or a solution."""
    return abs(value - bound) if isinstance(bound, Fraction) and value is not None else None


def relative_gap(bound: object, value: Fraction | None) -> Fraction | None:
    """The gap as a share of the solution's value; None also if that is 0 and the gap is not."""
    gap = absolute_gap(bound, value)
    if not gap:
        return gap
    return gap / abs(value) if value else None


def percent_text(share: Fraction) -> str:
    return decimal_text(100 * share, 3, up=True) + "%"


def gap_text(bound: object, value: Fraction | None, radius: object = None) -> str | None:
    """The gap, rounded up, such as "10 (1.74%)". A solution with a `radius` is never called optimal."""
    gap, share = absolute_gap(bound, value), relative_gap(bound, value)
    if not gap:
        return None if gap is None else "0" if radius else "0 (optimal)"
    return decimal_text(gap, REPORT_DIGITS, up=True) + ("" if share is None else f" ({percent_text(share)})")


def share_text(bound: object, value: Fraction | None) -> str | None:
    """The gap for a table, rounded up: a percentage, unless the value or the gap is 0."""
    gap, share = absolute_gap(bound, value), relative_gap(bound, value)
    if share:
        return "<0.001%" if share < Fraction(1, 10**5) else percent_text(share)
    return None if gap is None else decimal_text(gap, 3, up=True)


def gap_json(bound: object, value: Fraction | None, sense: Sense) -> dict[str, str | None]:
    gap, share = absolute_gap(bound, value), relative_gap(bound, value)
    return {
        "best_value": None if value is None else safe_text(value, up=sense == "min"),
        "gap": None if gap is None else safe_text(gap, up=True),
        "relative_gap": None if share is None else decimal_text(share, 6, up=True),
    }
