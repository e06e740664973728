"""The interval in which each variable lies: declared, or proven from multipliers on the rows."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import cast

from certlb.problem.errors import InputError, ProofError, counted
from certlb.problem.model import Model, Row
from certlb.problem.numbers import ONE, ZERO, check_sizes, decimal_text
from certlb.problem.runs import heads, mapped

Multipliers = Mapping[int, Fraction]  # by the index of the row
Range = tuple[Fraction | None, Fraction | None]  # None is no bound

MAX_STEP_TERMS = 3_000_000  # in the rows that the steps name, each counted as often as it is named
EXACT_DENOMINATOR = 1000  # the largest that a derived end keeps; all of them have a common multiple of 433 digits
END_DIGITS = 20  # the significant digits of any other derived end
EMPTY = ONE, ZERO


def derived_ranges(model: Model, steps: Sequence[Multipliers]) -> list[Range]:
    """Intervals that hold every feasible point. If one is empty there is no such point, and they are all `EMPTY`."""
    if sum(len(_row(model, k).terms) for multipliers in steps for k in multipliers) > MAX_STEP_TERMS:
        raise InputError(f"the range steps add up more than {MAX_STEP_TERMS:,} terms")
    ranges = declared_ranges(model)
    for multipliers in steps:
        for j, interval in tightened(model, ranges, multipliers).items():
            ranges[j] = interval
    if any(map(is_empty, heads(ranges))):
        return [EMPTY] * len(ranges)
    check_sizes(end for interval in heads(ranges) for end in interval if end is not None)
    return ranges


def finite_ranges(model: Model, steps: Sequence[Multipliers]) -> list[tuple[Fraction, Fraction]]:
    """The same; InputError, naming the variable, if the steps leave one unbounded."""
    ranges = derived_ranges(model, steps)
    for lower, upper in heads(ranges):
        if lower is None or upper is None:
            j = ranges.index((lower, upper))
            side = "upper" if upper is None else "lower"
            raise InputError(
                f"variable {model.label(j)} has no {side} bound, declared or derivable from the rows; "
                "the standard form needs every variable bounded"
            )
    return cast(list[tuple[Fraction, Fraction]], ranges)


def declared_ranges(model: Model) -> list[Range]:
    fixed = {"binary": (ZERO, ONE), "spin": (-ONE, ONE)}
    return mapped(lambda v: fixed.get(v.kind) or _inward(v.kind, v.lower, v.upper), model.variables)


def is_empty(interval: Range) -> bool:
    lower, upper = interval
    return lower is not None and upper is not None and lower > upper


def tightened(model: Model, ranges: Sequence[Range], multipliers: Multipliers) -> dict[int, Range]:
    """The ranges that shrink under Σ c_j·x_j ≤ d, the sum of the rows times their multipliers."""
    c, d = _combine(model, multipliers)
    ends = {j: ranges[j][0 if c[j] > 0 else 1] for j in c}
    check_sizes(end for end in ends.values() if end is not None)
    least = {j: c[j] * end for j, end in ends.items() if end is not None}  # of each term that is bounded below
    room = d - sum(least.values(), ZERO)
    if len(least) == len(c) and room < 0:  # nothing satisfies the inequality, so any range may be called empty
        return {0: EMPTY}
    shrunk = {}
    for j in c:
        others_bounded = len(least) - (j in least) == len(c) - 1
        if others_bounded and model.variables[j].kind in ("integer", "continuous"):
            limit = (room + least.get(j, ZERO)) / c[j]
            check_sizes([limit])
            if model.variables[j].kind == "continuous" and limit.denominator > EXACT_DENOMINATOR:
                limit = Fraction(decimal_text(limit, END_DIGITS, up=c[j] > 0))
            lower, upper = ranges[j]
            if c[j] > 0 and (upper is None or limit < upper):
                shrunk[j] = _inward(model.variables[j].kind, lower, limit)
            if c[j] < 0 and (lower is None or limit > lower):
                shrunk[j] = _inward(model.variables[j].kind, limit, upper)
    return shrunk


def _combine(model: Model, multipliers: Multipliers) -> tuple[dict[int, Fraction], Fraction]:
    check_sizes(multipliers.values())
    c: defaultdict[int, Fraction] = defaultdict(Fraction)
    d = ZERO
    for k, multiplier in multipliers.items():
        row = _row(model, k)
        if (row.relation == "<=" and multiplier < 0) or (row.relation == ">=" and multiplier > 0):
            raise ProofError(f"a range step multiplies inequality {k} by a number of the wrong sign")
        d += multiplier * row.rhs
        for j, coefficient in row.terms.items():
            c[j] += multiplier * coefficient
    return {j: total for j, total in c.items() if total}, d


def _row(model: Model, k: int) -> Row:
    if not 0 <= k < len(model.rows):
        raise InputError(f"a range step names row {k}, but the problem has {counted(len(model.rows), 'row')}")
    return model.rows[k]


def _inward(kind: str, lower: Fraction | None, upper: Fraction | None) -> Range:
    if kind != "integer":
        return lower, upper
    return (
        None if lower is None else Fraction(math.ceil(lower)),
        None if upper is None else Fraction(math.floor(upper)),
    )
