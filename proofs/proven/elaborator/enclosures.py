"""An enclosed solution, as the record of Enclosure.v."""

from fractions import Fraction
from typing import Any

import numpy as np

from ...checker.basics import Exact, Record, merged, size
from ...checker.definiteness import magnitude
from ...checker.enclosure import Box, inverse
from ...checker.model import Model
from ...checker.splits import Polynomial
from . import terms as t
from .cholesky import DIGITS, power
from .terms import Writer

RATE = 1 - Fraction(1, 2**200)  # any that is below 1 will do


def on_cube(box: Box, p: Polynomial) -> Polynomial:
    """With c_j + r_j·t_j for each x_j."""
    terms: list[tuple[tuple[int, ...], Exact]] = []
    for m, c in p.items():
        expanded: Polynomial = {(): c}
        for j in m:
            factor = (((), box.centre[j]), ((j,), box.radii[j]))
            expanded = merged((n + k, d * e) for n, d in expanded.items() for k, e in factor)
        terms += expanded.items()
    return merged(terms)


def rows(items: Any) -> str:
    return t.listed(t.listed(f"{k} {c}" for k, c in row if c) for row in items)


def write_enclosure(out: Writer, model: Model, centre: list[Exact], enclosure: Record) -> None:
    """Each basic variable is given one solved constraint, scaled to a size of at most 1."""
    radii, n = dict(enclosure["radii"]), len(model.kinds)
    box, basic, names = Box(centre, radii), list(radii), range(n)
    equations: dict[int, Polynomial] = {j: {(j,): 1} for j in names}
    solved = {}  # of a constraint, the variable and the multiple of its equation that it is
    for j, k in zip(basic, enclosure["rows"], strict=True):
        terms, _, rhs = model.constraints[k]
        p = on_cube(box, box.restricted([*terms, [-rhs]]))
        unit = power(magnitude(sum(map(size, p.values()))) + 1)
        equations[j], solved[k] = {m: c * t.inverse(unit) for m, c in p.items()}, (j, unit)

    jacobian = [{m[0]: c for m, c in equations[j].items() if len(m) == 1} for j in basic]
    out.has_rounded = True
    if out.precise:
        newton = inverse(jacobian, basic, DIGITS)
    else:
        floats = np.linalg.inv([[float(row.get(j, 0)) for j in basic] for row in jacobian])
        newton = [list(map(Fraction, row)) for row in floats.tolist()]
    forward: dict[int, Any] = {j: [(j, 1)] for j in names}
    backward = forward | {j: row.items() for j, row in zip(basic, jacobian, strict=True)}
    forward |= {j: zip(basic, row, strict=True) for j, row in zip(basic, newton, strict=True)}

    lambdas = {each["row"]: each["terms"] for each in enclosure.get("multiples", [])} | {k: [(k, 1)] for k in solved}
    multiples = (
        [(solved[i][0], (-c if relation == "<=" else c) * solved[i][1]) for i, c in lambdas.get(k, [])]
        for k, (_, relation, _) in enumerate(model.constraints)
    )
    out.write(f"{RATE} {max(radii.values())}{t.listed(radii.get(j, 0) for j in names)}")
    out.write(t.listed(t.polynomial(p, names) for p in equations.values()))
    out.write(rows(forward.values()) + rows(backward.values()) + rows(multiples))
