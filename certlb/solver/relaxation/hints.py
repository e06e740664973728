"""Points for the search for solutions, drawn from the relaxation's X."""

import numpy as np
import scipy.linalg

from certlb.problem.arrays import Floats, Integers
from certlb.problem.reduction import Reduction
from certlb.problem.standard import StandardForm
from certlb.solver.arrays.portable import beside, host

HINTS = 24
MOST_SAMPLED = 1000  # columns, those of the greatest variance; the others take their means given these


def hints(form: StandardForm, x: Floats, seed: int) -> Floats:
    """Points over the root's columns: X's first row, Gaussian samples with X's moments, and conditional means."""
    rng = np.random.default_rng(seed)
    corner = max(float(x[0, 0]), 1e-9)

    def rows(chosen: Integers) -> Floats:
        return (host(x[beside(chosen, x)]) / corner).astype(np.float32)

    mean = rows(np.zeros(1, dtype=np.int64))[0]
    sampled = np.sort(np.argsort(mean**2 - host(x.diagonal()) / corner)[:MOST_SAMPLED])
    covariance = rows(sampled) - np.outer(mean[sampled], mean)
    factor, pivots, rank, _ = scipy.linalg.lapack.spstrf(covariance[:, sampled], tol=1e-4)
    noise = rng.standard_normal((HINTS, rank), dtype=np.float32)
    weights = scipy.linalg.solve_triangular(factor[:rank, :rank], noise.T, check_finite=False)
    samples = weights.T @ covariance[pivots[:rank] - 1]
    likely = np.flatnonzero(mean > 0.02)
    given = rng.choice(likely, min(HINTS // 3, len(likely)), replace=False)
    points = np.zeros((1 + HINTS + len(given), form.objective.order))
    points[:, form.kept] = np.vstack([mean, mean + samples, rows(given) / mean[given, None]])
    points[:, 0] = 1
    return points


def over_variables(reduction: Reduction, points: Floats) -> Floats:
    """Points over the standard form's columns, as shares of each variable's range."""
    shares = np.zeros((len(points), len(reduction.variables)))
    for v, variable in enumerate(reduction.variables):
        weights = {j: c for j, c in variable.items() if j}
        for j, c in weights.items():
            shares[:, v] += points[:, j] * (1 if len(weights) == 1 else float(c / sum(weights.values())))
    return shares
