"""A given solution that cannot be made exactly feasible. It proves nothing, and does not hold up the solve."""

import math
import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certlb.api.solutions import Given, GivenSolution, repaired
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Variable
from certlb.problem.numbers import ZERO
from certlb.solutions.gaps import percent_text
from certlb.solver.repair.faults import faults, rough_text

ROUGH = Fraction(1, 100)  # of a violation's share, from which a point is no solution at all rather than an inexact one


class Inexact(Given):
    """The point as it was given, and the objective there. The last note says what it violates."""

    def gap(self, bound: object, sign: int) -> Fraction | None:
        """Negative if the value lies beyond the bound."""
        return sign * (self.value - bound) if isinstance(bound, Fraction) else None

    def gap_text(self, bound: object, sign: int) -> str:
        value = f"value {rough_text(self.value, 10)}"
        if (gap := self.gap(bound, sign)) is None:
            missing = "solution" if bound == sign * math.inf else "bound"
            return f"not proven: there is no {missing}, though the given point has the {value}"
        share = f" ({percent_text(gap / abs(self.value))})" if gap > 0 and self.value else ""
        return f"not proven: the given point, of {value}, lies {rough_text(abs(gap), 3)}{share} " + (
            "from the bound" if gap >= 0 else "beyond the bound"
        )


def taken(problem: Problem, given: GivenSolution, **bits: Any) -> Given:
    """What `repaired` gives, or else an Inexact. InputError if it is not even roughly a solution of this problem."""
    start = time.monotonic()
    try:
        return repaired(problem, given, **bits)
    except InputError as error:
        if not isinstance(problem, Model):
            raise
        refusal = error
    try:
        point = repaired(_unconstrained(problem), given, **bits)
    except InputError:
        raise refusal from None
    worst = max(faults(problem, point.solution), default=None)
    if worst is None or worst.share >= ROUGH:
        raise refusal
    notes = (*point.notes[: -1 if point.moved else None], f"it cannot be made exact, and is not used: {worst.words}")
    return Inexact(point.solution, point.value, ZERO, notes, time.monotonic() - start)


def _unconstrained(model: Model) -> Model:
    """A fixed variable stays so, since a solution may leave it out."""
    variables = (
        v if v.lower is not None and v.lower == v.upper else Variable("continuous", None, None, v.name)
        for v in model.variables
    )
    return replace(model, variables=tuple(variables), rows=(), polynomial_rows=(), pairs=())
