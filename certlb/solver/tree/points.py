"""A node that is a single point, which is settled by its exact value."""

from fractions import Fraction

import numpy as np

from certlb.certificate.contents import Leaf
from certlb.certificate.triangle import pack
from certlb.problem.numbers import ONE, ZERO
from certlb.problem.objective import Objective
from certlb.problem.reduction import Reduction
from certlb.problem.standard import Fixings, StandardForm
from certlb.solver.relaxation.proof import Proof, prove
from certlb.verifier.precision import AUTOMATIC_DIGITS

DIGITS = None, *AUTOMATIC_DIGITS  # as the verifier takes them: values of mixed scales lie closer than doubles can tell


def settle(reduction: Reduction, fixings: Fixings) -> Proof | None:
    """The node's proof, if its rows leave it at most one point."""
    form = reduction.form.node(fixings)
    x, y2 = _determined(form), np.zeros((form.order, form.order), dtype=np.int64)
    if len(x) < form.order:
        return None
    if any(sum(c * x[j] for j, c in row.items()) for row in form.rows):
        y, infeasible = ONE, True  # Mx = 0 forces x_0 = 0
    elif x[j := min(x, key=x.__getitem__)] < 0:
        y2[j, 0], y, infeasible = 1, -x[j], True
    else:
        y, infeasible = _value(form.objective, {int(form.kept[j]): value for j, value in x.items() if value}), False
    for digits in DIGITS:
        proof = prove(reduction, Leaf(fixings, y, 0, pack(y2), (), infeasible), "branching", digits)
        if proof.bound >= (np.inf if infeasible else y) or (proof.lattice.step is None and not infeasible):
            break
    return proof


def _determined(form: StandardForm) -> dict[int, Fraction]:
    """The columns whose values follow from x_0 = 1, a row at a time."""
    x, count = {0: ONE}, 0
    while count < len(x):
        count = len(x)
        for row in form.rows:
            if len(unknown := row.keys() - x.keys()) == 1:
                (j,) = unknown
                x[j] = -sum((c * x[k] for k, c in row.items() if k != j), ZERO) / row[j]
    return x


def _value(objective: Objective, x: dict[int, Fraction]) -> Fraction:
    """At the point with these entries that are not 0."""
    value = objective.constant + sum(objective.terms.get((i, j), ZERO) * x[i] * x[j] for i in x for j in x)
    if objective.kronecker:
        a, b = objective.kronecker
        cells = [(*divmod(j - 1, len(a)), entry) for j, entry in x.items() if j]
        value += sum(a[i][j] * b[k][m] * s * t for i, k, s in cells for j, m, t in cells)
    return value
