"""The work that a certificate may ask for, in proportion to its size. No verdict rests on it: it only refuses."""

import math
from typing import NamedTuple

from certlb.problem.errors import InputError


class Cost(NamedTuple):
    seconds: float  # on one core, as estimated from sizes
    memory: float = 0.0  # the bytes that are held at once


BASE = Cost(15.0, 1.5e9)  # for any certificate: a solve's floor can take that for one term of degree 21
PER_NUMBER = Cost(2e-3, 1e5)  # a solve's factor of a large random graph, or its tree of sparse matrices, can need that


class OverBudgetError(InputError):
    """Checking would take more than a certificate of this size is allowed."""


class Budget:
    """Each stage of a check is charged before it starts. Seconds add up, and memory is given back after each stage."""

    def __init__(self, numbers: float = math.inf) -> None:
        """For a certificate of so many numbers; without a limit if that is left out."""
        self.allowed = Cost(*(base + numbers * each for base, each in zip(BASE, PER_NUMBER, strict=True)))
        self.spent = 0.0

    def charge(self, cost: Cost) -> None:
        self.spent += cost.seconds
        if self.spent > self.allowed.seconds:
            raise _refusal(self.spent, self.allowed.seconds, "s")
        if cost.memory > self.allowed.memory:
            raise _refusal(cost.memory / 1e9, self.allowed.memory / 1e9, "GB")


def _refusal(needed: float, allowed: float, unit: str) -> OverBudgetError:
    more, less = (f"{float(f'{amount:.3g}'):,.7g} {unit}" for amount in (needed, allowed))
    return OverBudgetError(
        f"the claim is not checked, and may be true: checking it is estimated at {more}, and a certificate of this "
        f"size may take {less}; `certlb verify --unlimited`, or unlimited=True in Python, lifts this limit"
    )
