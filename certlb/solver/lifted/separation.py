"""The facts that the moments of a relaxation violate most."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from certlb.problem.arrays import Floats, Integers
from certlb.solver.lifted.lifting import LINEARISED, Fact, Lifting, doubled_centre, product
from certlb.solver.lifted.program import Rounding
from certlb.solver.relaxation.cuts import Cuts, separate
from certlb.solver.tree.splits import SIDES

Violated = tuple[float, Fact]  # by how much, beside the fact's size

LARGEST_TABLE = 4_000_000  # products evaluated in a round
TERMS_PER_PRODUCT = 40  # that a product may have at no disadvantage; longer ones cost more to solve and to verify
TRIANGLE_VARIABLES = 270  # that are searched in a round
MOST_LEVELS = 2**40  # of an integer whose position floating point can still tell


def violated_products(rounding: Rounding, x: Floats, count: int, least: float) -> list[Violated]:
    """Of two factors, or of one and 1. Among many rows, those that are nearest to being active are tried."""
    factors, names = rounding.factors, rounding.lifting.factors
    moved = factors @ x
    singles = moved[1:, 0]
    found = [(-float(singles[k]), product(names[k])) for k in _lowest(singles, count, least)]
    if len(found) > len(x):  # their products say nothing until the rows themselves hold
        return found
    is_row = np.array([kind not in SIDES for kind, _ in names], dtype=bool)
    nearest = np.lexsort((singles, is_row))
    bounds = len(names) - int(is_row.sum())
    tall = np.sort(nearest[: max(bounds, LARGEST_TABLE // max(bounds, 1))])
    wide = np.sort(nearest[: max(bounds, LARGEST_TABLE // max(len(tall), 1))])
    table = factors[tall + 1] @ moved[wide + 1].T
    table[(tall[:, None] <= wide) & np.isin(tall, wide)[:, None]] = 0  # each pair once
    is_long = np.array([kind == LINEARISED for kind, _ in names], dtype=bool)
    if is_long.any():  # a leaf lists a product for each of the row's terms, so only its own variables' bounds are tried
        variables = rounding.lifting.incidence
        apart = ((variables[tall] @ variables[wide].T).toarray() == 0) | is_row[wide]
        table[is_long[tall, None] & apart] = 0
        table[:, is_long[wide]] = 0
    terms = np.array([len(rounding.lifting.polynomials[name].terms) for name in names])
    table /= np.sqrt(1 + np.outer(terms[tall], terms[wide]) / TERMS_PER_PRODUCT)
    for i, j in zip(*np.unravel_index(_lowest(table.ravel(), count, least), table.shape), strict=True):
        a, b = sorted((tall[i], wide[j]))
        found.append((-float(table[i, j]), product(names[a], names[b])))
    return found


def violated_cuts(lifting: Lifting, mean: Floats, covariance: Floats, count: int, least: float) -> list[Violated]:
    return [
        *_triangles(lifting, mean, covariance, count, least),
        *_integer_cuts(lifting, mean, covariance, count, least),
    ]


def _triangles(lifting: Lifting, mean: Floats, covariance: Floats, count: int, least: float) -> Iterator[Violated]:
    """Among the variables that are least decided. They hold for any in [−1, 1], as if each were at an end."""
    bounded = np.flatnonzero([lifting.box.spans[j] == (-1, 1) for j in lifting.variables])
    if len(bounded) < 3:
        return
    chosen = np.sort(bounded[np.argsort(-np.diagonal(covariance)[bounded], kind="stable")[:TRIANGLE_VARIABLES]])
    x = covariance[np.ix_(chosen, chosen)] + np.outer(mean[chosen], mean[chosen])
    np.fill_diagonal(x, 1)
    cuts = separate(x, np.arange(1, len(x)), Cuts(), count, 3, np.random.default_rng(0), least)
    variables = np.array(lifting.variables)[chosen[cuts.columns[:, :3]]].tolist()
    for slack, *sides in zip(cuts.slacks(x).tolist(), variables, cuts.signs[:, :3].tolist(), strict=True):
        yield -slack / 2, Fact("triangle", tuple(zip(*sides, strict=True)))


def _integer_cuts(lifting: Lifting, mean: Floats, covariance: Floats, count: int, least: float) -> Iterator[Violated]:
    """An integer whose mean has the fractional part f has a variance of f(1 − f) at least. So have x_i ± x_j."""
    box = lifting.box
    chosen = [k for k, j in enumerate(lifting.variables) if 0 < box.levels[j] < MOST_LEVELS]
    variables = [lifting.variables[k] for k in chosen]
    radii = np.array([box.levels[j] / 2 for j in variables])
    if not (radii > 1 / 2).any():
        return
    lowest = [(doubled_centre(box, j) - box.levels[j]) // 2 for j in variables]
    z, spread = radii * (1 + mean[chosen]), covariance[np.ix_(chosen, chosen)] * np.outer(radii, radii)
    variances, wanted = np.diagonal(spread), np.triu(np.maximum.outer(radii, radii) > 1 / 2, 1)
    for b in 0, 1, -1:
        sums = z[:, None] + b * z
        room = variances[:, None] + b * b * variances + 2 * b * spread - (sums % 1) * (-sums % 1)
        room = np.where(wanted if b else np.diag(radii > 1 / 2), room, 0) / (1 + 3 * b * b)
        for i, j in zip(*np.unravel_index(_lowest(room.ravel(), count, least), room.shape), strict=True):
            terms = ((variables[i], 1), (variables[j], b)) if b else ((variables[i], 1),)
            yield -float(room[i, j]), Fact("cut", (terms, math.floor(Fraction(sums[i, j])) + lowest[i] + b * lowest[j]))


def _lowest(values: Floats, count: int, least: float) -> Integers:
    """The places of up to so many of the most negative, below −least."""
    places = np.flatnonzero(values < -least)
    return places if len(places) <= count else places[np.argpartition(values[places], count)[:count]]
