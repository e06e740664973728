"""About the seconds that the exact parts of a sparse proof take on one core."""

import numpy as np

from certlb.problem.box import BoxForm
from certlb.solver.sparse.cycles import Cycle
from certlb.solver.sparse.facts import Facts

CENTRING = 3e-6  # for each term of the objective or of a constraint
CHECKING = 3e-6  # for each term of the objective, once it is centred
IDLE = 1e-7  # for each variable, even if it is in no term
TRIANGLE, PRODUCT, PRODUCT_TERM = 2.2e-5, 2e-5, 2e-6


def centring_seconds(form: BoxForm) -> float:
    rows = sum(len(row.terms) + 4 for row in form.constraints)
    return CENTRING * (len(form.objective) + rows + 4 * len(form.model.pairs))


def checking_seconds(form: BoxForm) -> float:
    """Without facts, and but for the factor."""
    n, terms = len(form.ranges), len(form.objective)
    return CHECKING * (terms + min(n, 2 * terms)) + IDLE * n


def facts_seconds(facts: Facts) -> float:
    """In checking those that have a multiplier."""
    used = facts.multipliers != 0
    terms = np.diff(facts.matrix.indptr)[used]
    is_cycle = np.array([isinstance(name, Cycle) for name in facts.names[used]], dtype=bool)
    return float(np.where(is_cycle, TRIANGLE * (terms - 2), PRODUCT + PRODUCT_TERM * terms).sum())
