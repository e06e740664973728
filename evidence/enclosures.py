"""Does the verifier's enclosure hold the true λ_min? Generated matrices, decided exactly with python-flint.

    python evidence/enclosures.py [--count 10000] [--sparse 1000]

Each matrix enters as the objective of a standard form, so that its scaling and its conversion to doubles are tested
too. Every fourth has rows Mx = 0, and every tenth is refined to 30 digits as well. The sparse ones go through a
sparse factor, as the block of a large leaf with splits does, at orders that can still be decided exactly.
"""

import argparse
import math
import sys
from collections import Counter
from fractions import Fraction
from itertools import chain, product
from unittest.mock import patch

import flint
import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_limits

from certlb.certificate.contents import Leaf
from certlb.certificate.triangle import pack
from certlb.problem.objective import Objective
from certlb.problem.standard import StandardForm
from certlb.verifier import factorisation, sparse_eigenvalue
from certlb.verifier.leaf import leaf_bound
from certlb.verifier.slack import slack_matrix

DIGITS = 30
exact = np.frompyfunc(Fraction, 1, 1)


def gaussian(rng, n):
    a = rng.standard_normal((n, n))
    return exact(a + a.T)


def singular(rng, n):
    """Positive semidefinite, with 0 as an exactly repeated eigenvalue."""
    g = rng.integers(-1000, 1000, (n, rng.integers(0, n)))
    return exact((g @ g.T).astype(object))


def clustered(rng, n):
    """60% of the eigenvalues lie between 1e-16 and 1e-5, on either side of 0."""
    values, low = rng.uniform(0.1, 1, n), math.ceil(0.6 * n)
    values[:low] = rng.choice([-1, 1], low) * 10 ** rng.uniform(-16, rng.uniform(-16, -5), low)
    q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    a = q * values @ q.T
    return exact(a + a.T)


def barely_indefinite(rng, n):
    """Singular, less a multiple of I that double precision may not see."""
    return singular(rng, n) - np.eye(n, dtype=object) * Fraction(1, 10 ** int(rng.integers(5, 25)))


def hilbert(rng, n):
    offset = int(rng.integers(1, 5))
    return np.array([[Fraction(1, i + j + offset) for j in range(n)] for i in range(n)])


def graded(rng, n):
    """Entries of very different sizes, down to those that underflow."""
    n = min(n, 8)
    d = np.array([Fraction(2) ** -int(e) for e in rng.integers(0, rng.choice([30, 600]), n)])
    return gaussian(rng, n) * np.outer(d, d)


def wilkinson(rng, n):
    """Tridiagonal, with its lowest eigenvalues in close pairs."""
    t = np.diag(-np.abs(np.arange(n) - n // 2)) + np.eye(n, k=1, dtype=int) + np.eye(n, k=-1, dtype=int)
    return exact(t.astype(object)) / int(rng.integers(1, 10))


def constant(rng, n):
    """All entries alike, so that their rounding errors add up instead of cancelling."""
    return np.full((n, n), Fraction(int(rng.integers(-99, 99)), int(rng.integers(1, 99))))


FAMILIES = (gaussian, singular, clustered, barely_indefinite, hilbert, graded, wilkinson, constant)


def rational(a):
    return flint.fmpq_mat(*a.shape, [flint.fmpq(c.numerator, c.denominator) for c in a.flat])


def is_definite(a):
    """Whether a symmetric matrix is positive definite: the signs of its characteristic polynomial alternate."""
    coefficients = a.numer_denom()[0].charpoly().coeffs()
    return all(c * (-1) ** k > 0 for k, c in enumerate(reversed(coefficients)))


def shifted(a, t):
    return rational(a - t * np.eye(len(a), dtype=object))


def holds(a, interval):
    """Whether lower < λ_min(a) ≤ upper."""
    return is_definite(shifted(a, interval.lower)) and not is_definite(shifted(a, interval.upper))


def holds_on_null_space(a, m, interval, level):
    """Whether lower < min(λ, level) ≤ upper, for the least value λ of xᵀAx over unit vectors with Mx = 0."""
    vectors, nullity = rational(m).numer_denom()[0].nullspace()
    basis = flint.fmpq_mat(len(a), nullity, [c for row in vectors.tolist() for c in row[:nullity]])
    below, above = (is_definite(basis.transpose() * shifted(a, end) * basis) for end in interval)
    return below and interval.lower < level and (not above or level <= interval.upper)


def check(seed):
    """The family of this seed's matrix, and for each enclosure (its kind, whether it holds, its relative width)."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    a = family(rng, int(rng.integers(1, 61 if rng.random() < 0.01 else 17)))
    n, scale = len(a), Fraction(10) ** int(rng.integers(-300, 301))
    count = int(rng.integers(1, n + 1)) if rng.random() < 0.25 else 0
    m = np.array([row for row in rng.integers(-3, 4, (count, n)) if row.any()], dtype=object).reshape(-1, n)
    terms = {(i, j): a[i, j] * scale * (1 if i == j else 2) for j in range(1, n) for i in range(j + 1) if a[i, j]}
    rows = tuple({j: Fraction(c) for j, c in enumerate(row) if c} for row in m)
    nowhere, zero = np.zeros((n, n), dtype=bool), np.zeros((n, n), dtype=np.int64)
    form = StandardForm(Objective(n, a[0, 0] * scale, terms), np.arange(n), nowhere[0], nowhere, rows)
    leaf = Leaf((), Fraction(0), 0, pack(zero))

    slack = slack_matrix(form, leaf, zero)
    unit = Fraction(2) ** slack.exponent / scale
    s = a
    if len(m):
        coupling = (exact(m) / np.abs(m).max(axis=1, keepdims=True)).T @ exact(slack.w) * unit
        s = a + coupling + coupling.T
    size = np.abs(a).max() or unit
    results = []
    for digits in (None, DIGITS) if rng.random() < 0.1 else (None,):
        found = leaf_bound(form, leaf, digits).lambda_min
        found = found._make(end / scale for end in found)
        good = holds_on_null_space(a, m, found, Fraction(slack.level) * unit) if digits and len(m) else holds(s, found)
        results.append(("refined" if digits else "double", good, float((found.upper - found.lower) / size)))
    return family.__name__, results


def laplacian(rng, n):
    """Of a sparse graph with signed edges, so that it is singular or barely definite."""
    a = np.zeros((n, n), dtype=object)
    for i, j in rng.integers(n, size=(rng.integers(1, 3 * n), 2)):
        edge = np.zeros(n, dtype=object)
        edge[i] += 1
        edge[j] += 1 if rng.random() < 0.02 else -1
        a[np.ix_([i, j], [i, j])] += np.outer(edge[[i, j]], edge[[i, j]]) * Fraction(int(rng.integers(1, 99)), 7)
    return exact(a)


def shifted_laplacian(rng, n):
    shift = Fraction(int(rng.choice([-1, 1])), 10 ** int(rng.integers(0, 25)))
    return laplacian(rng, n) + np.eye(n, dtype=object) * shift


def graded_laplacian(rng, n):
    d = np.array([Fraction(2) ** -int(e) for e in rng.integers(0, 30, n)])
    return shifted_laplacian(rng, n) * np.outer(d, d)


def arrow(rng, n):
    """A Gaussian band, and one full row."""
    places = np.arange(n)
    return gaussian(rng, n) * ((abs(places[:, None] - places) < 3) | (np.outer(places, places) == 0))


SPARSE_FAMILIES = (laplacian, shifted_laplacian, graded_laplacian, arrow, wilkinson)


def check_sparse(seed):
    """Like `check`. The width is that of the part which is due to rounding: a definite one is not narrowed."""
    rng = np.random.default_rng(seed)
    family = SPARSE_FAMILIES[seed % len(SPARSE_FAMILIES)]
    a = family(rng, int(rng.integers(8, 41)))
    size = np.abs(a).max() or Fraction(1)
    with (
        patch.object(sparse_eigenvalue, "LARGEST_DENSE", 0),
        patch.multiple(factorisation, DENSE_SHARE=1, dense_seconds=lambda _: math.inf, _front=lambda _: 0),
    ):
        found, noise = sparse_eigenvalue.least_of_rounded(scipy.sparse.csr_array((a / size).astype(float)), size)
    return family.__name__, [("sparse", holds(a, found), float(noise / size))]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--sparse", type=int, default=1000)
    options, counts, widths, misses = parser.parse_args(), Counter(), {}, 0
    for run, seed in chain(product([check], range(options.count)), product([check_sparse], range(options.sparse))):
        family, results = run(seed)
        for kind, good, width in results:
            counts[kind] += 1
            widths.setdefault(kind, []).append(width)
            if not good:
                misses += 1
                print(f"MISSED: seed {seed}, {family}, {kind}")
    for kind, count in counts.items():
        median, worst = np.median(widths[kind]), max(widths[kind])
        print(f"{kind}: {count:,} enclosures; width over the largest entry: median {median:.1e}, worst {worst:.1e}")
    print(f"{misses} missed the true λ_min")
    return int(misses > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
