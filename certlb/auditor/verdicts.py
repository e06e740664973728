"""From what is proven about an optimum to the verdict on a claim. Every comparison is exact.

The reasoning is for a minimisation; a maximisation's numbers are negated first. A claim v has one or both of two
halves: "no solution is below v", which needs a bound, and "some solution is at most v", which needs a solution.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from certlb.auditor.claims.claim import Claim
from certlb.problem.model import Sense
from certlb.problem.numbers import ZERO, safe_text, short_text

Verdict = Literal["confirmed", "refuted", "undecided"]
Value = Fraction | float  # a float only if infinite


@dataclass(frozen=True)
class Proven:
    """What is proven, as a minimisation: bound ≤ optimum ≤ best. A bound of +∞ means that nothing is feasible."""

    sense: Sense
    bound: Value = -math.inf
    best: Value = math.inf
    enclosed: bool = False  # whether the solution is only proven to exist, with `best` as a bound on its value

    @property
    def sign(self) -> int:
        return 1 if self.sense == "min" else -1

    @property
    def in_own_sense(self) -> tuple[Fraction | None, Fraction | None]:
        """The bound and the best value, where they are finite."""
        bound, best = (self.sign * end if isinstance(end, Fraction) else None for end in (self.bound, self.best))
        return bound, best

    def text(self, value: Value, *, is_bound: bool) -> str | None:
        """A value in the problem's own sense, as a decimal that is rounded away from the optimum if at all."""
        if not isinstance(value, Fraction):
            return None
        return safe_text(self.sign * value, up=is_bound == (self.sense == "max"))

    def shortened(self, claimed: Fraction | None = None) -> "Proven":
        """For people: each end widened to few digits, unless that hides on which side of `claimed` it lies."""

        def end(value: Value, up: bool) -> Value:
            if not isinstance(value, Fraction):
                return value
            short = Fraction(short_text(value, up=up))
            return value if claimed is not None and min(value, short) <= claimed <= max(value, short) else short

        return replace(self, bound=end(self.bound, up=False), best=end(self.best, up=True))

    @property
    def bound_text(self) -> str | None:
        return "infeasible" if self.bound == math.inf else self.text(self.bound, is_bound=True)

    @property
    def best_text(self) -> str | None:
        return self.text(self.best, is_bound=False)

    @property
    def ends(self) -> tuple[str | None, str | None]:
        """The proven interval's lower and upper end, in the problem's own sense."""
        bound = self.text(self.bound, is_bound=True)
        return (bound, self.best_text) if self.sense == "min" else (self.best_text, bound)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    within_rounding: bool = False  # not confirmed as printed, but perhaps only because of the last digit's rounding
    needs_bound: bool = False  # whether the evidence is more than a solution
    target: Fraction | None = None  # the bound that would settle the claim; None once it is settled
    wants_solution: bool = False  # whether the claim asserts a solution that has not been found

    @property
    def label(self) -> str:
        return "refuted within rounding" if self.verdict == "refuted" and self.within_rounding else self.verdict


@dataclass(frozen=True)
class _Halves:
    value: Fraction
    of_bound: bool
    of_solution: bool

    def holds(self, proven: Proven, slack: Fraction = ZERO) -> bool:
        return not self.lacks_solution(proven, slack) and (not self.of_bound or proven.bound >= self.value - slack)

    def lacks_solution(self, proven: Proven, slack: Fraction = ZERO) -> bool:
        return self.of_solution and proven.best > self.value + slack

    def beaten(self, proven: Proven, slack: Fraction = ZERO) -> bool:
        return self.of_bound and proven.best < self.value - slack

    def excluded(self, proven: Proven, slack: Fraction = ZERO) -> bool:
        return self.of_solution and proven.bound > self.value + slack


def judge(claim: Claim, proven: Proven) -> Judgement:
    kind, rounding = claim.kind_for(proven.sense), claim.figure.rounding
    is_bound = kind == ("lower_bound" if proven.sense == "min" else "upper_bound")
    halves = _Halves(proven.sign * claim.figure.value, is_bound or kind == "optimum", not is_bound)
    shown = proven.shortened(halves.value)
    solution = f"a feasible solution has the value {shown.best_text}"
    if proven.enclosed:
        solution = f"a feasible solution with the value {shown.best_text} or a better one is proven to exist"
    side, short = ("below", "above") if proven.sense == "min" else ("above", "below")
    bound = f"a certificate proves that no solution is {side} {shown.bound_text}"
    if proven.bound == math.inf:
        bound = "a certificate proves that the problem has no solution"

    if halves.holds(proven):
        reason = bound if is_bound else f"{solution}, and {bound}" if kind == "optimum" else solution
        if kind == "best_known" and proven.best < halves.value:
            reason += ", which is better than the claim"
        return Judgement("confirmed", reason, needs_bound=halves.of_bound)
    if halves.beaten(proven, rounding):
        return Judgement("refuted", solution)
    if halves.excluded(proven, rounding):
        return Judgement("refuted", bound, needs_bound=True)

    agrees, lacks = halves.holds(proven, rounding), halves.lacks_solution(proven, rounding)
    if halves.beaten(proven) or halves.excluded(proven):
        reason = f"{solution if halves.beaten(proven) else bound}, so the claim fails as printed, but "
        reason += f"{'only' if agrees else 'as far as is proven only'} within the rounding of its last digit"
        target = None if agrees else _just_above(halves.value + rounding) if lacks else halves.value - rounding
        return Judgement("refuted", reason, True, proven.bound > -math.inf, target, lacks)

    gaps = []
    if halves.of_bound and proven.bound < halves.value:
        gaps.append(f"the proven bound {shown.bound_text} is {side} it" if shown.bound_text else "no bound is proven")
    if halves.lacks_solution(proven):
        best = shown.best_text
        gaps.append(f"the best solution found, {best}, is {short} it" if best else "no solution was found")
    reason = "nothing contradicts the claim, but " + " and ".join(gaps)
    if agrees:
        reason += "; it holds to within the rounding of its last digit"
    target = _just_above(halves.value + rounding) if halves.lacks_solution(proven) else halves.value
    return Judgement("undecided", reason, agrees, proven.bound > -math.inf, target, halves.lacks_solution(proven))


def _just_above(value: Fraction) -> Fraction:
    return value + (abs(value) or 1) / Fraction(10**30)
