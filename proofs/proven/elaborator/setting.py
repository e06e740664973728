"""The model as the kernel knows it, up to the root of the tree."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...checker.basics import Exact, goal_of, size
from ...checker.model import Model, Ranges, find_ranges, is_empty
from ...checker.splits import Polynomial, lattice
from .terms import ZERO, Term, Writer, constant, inverse, pair, reduced, rounded, times, total

MOST_SPIN_TERMS = 2**22  # to see a step, the kernel writes each product of spins out in binaries


@dataclass
class Setting:
    out: Writer
    model: Model
    names: list[int]  # of each of the model's variables, the kernel's
    claim: Exact | None  # on f; None for infeasibility
    gap: Term  # claim − f > 0; with no claim, −f
    rows: list[Term]  # of each constraint, its left side less its `rhs`, negated for <=

    @property
    def objective(self) -> Term:
        return total(constant(self.claim or 0), times(-1, self.gap))

    def pair(self, i: int, j: int) -> Term:
        return pair(self.names[i], self.names[j])

    def goal(self, offset: Exact, step: Fraction | None, gap: Term, zeros: Term = ZERO) -> tuple[Exact, Term]:
        """The τ that f cannot exceed, and τ − f ≥ 0, or > 0 if there is no step. f − `zeros` has the step."""
        if self.claim is None or step is None:
            return self.claim or 0, gap
        target = goal_of(self.claim, offset, step).target
        whole = rounded(times(inverse(step), total(gap, zeros, constant(target + step - self.claim))))
        return target, self.out.let(total(times(step, whole), times(-1, zeros)))

    def polynomial_goal(self, f: Polynomial) -> tuple[Exact, Term]:
        """The goal, with the step of leaves with splits."""
        kinds = self.model.kinds
        offset, step = lattice(f, kinds)
        affordable = sum(1 << sum(kinds[j] == "spin" for j in m) for m in f) <= MOST_SPIN_TERMS + 4 * len(f)
        return self.goal(offset, step if affordable else None, reduced(self.gap))

    def ranges(self, steps: list[Any]) -> Ranges | None:
        """Take the range steps. None if they, or the declared bounds, have refuted the problem."""

        def heard(step: list[Any], terms: dict[int, Exact] | None, ranges: Ranges) -> None:
            signs = [1 if self.model.rows[k][1] == "<=" else -1 for k, _ in step]
            slack = self.out.let(total(*(times(s * mu, self.rows[k]) for s, (k, mu) in zip(signs, step, strict=True))))
            if terms is None:
                return self.out.refute(slack)
            for j, c in terms.items():
                if (end := ranges[j][c > 0]) is not None:
                    self.out.narrow(self.names[j], c > 0, end, times(inverse(size(c)), slack))

        ranges = find_ranges(self.model, steps, heard)
        if not is_empty(ranges):
            return ranges
        for v in self.names:  # the kernel notices an empty range when it narrows it
            self.out.narrow(v, True, 0, ZERO)
        return None
