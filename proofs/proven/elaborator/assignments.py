"""What only a QAP has: the classes that its program counts, and prices."""

from collections import Counter
from fractions import Fraction
from itertools import permutations, product
from operator import mul

from ...checker.basics import Exact, Record
from ...checker.model import Model, Table
from ...checker.prices import Matrix, lattice_basis, step
from . import terms as t
from .setting import Setting


def matrix(rows: Table) -> str:
    """Over one denominator, with which the kernel adds up quickest."""
    whole = Matrix.of(rows)
    suffix = f"/{whole.denominator}" if whole.denominator > 1 else ""
    return t.listed(t.listed(f"{c}{suffix}" for c in row) for row in whole.rows)


def vector(entries: list[Exact]) -> str:
    return matrix([entries])[1:-1]


def between_classes(entries: Table, classes: list[int]) -> Table:
    table: Table = [[0] * (max(classes) + 1) for _ in range(max(classes) + 1)]
    for i, j in permutations(range(len(classes)), 2):
        table[classes[i]][classes[j]] = entries[i][j]
    return table


def classes(qap: Model, merge: Record | None) -> str:
    """The record of Qap.v. Without a merge each class has one member, and the tables are the QAP's matrices."""
    r = len(qap.b)
    f, g = (merge["facilities"], merge["locations"]) if merge else ([*range(r)], [*range(r)])
    a, b = (between_classes(qap.a, f), between_classes(qap.b, g)) if merge else (qap.a, qap.b)
    charges: Table = [[0] * len(b) for _ in a]
    for i, k in product(range(r), repeat=2):
        charges[f[i]][g[k]] = qap.c[i][k] + qap.a[i][i] * qap.b[k][k] - a[f[i]][f[i]] * b[g[k]][g[k]]
    return f"{len(a)} {len(b)}{t.listed(f)}{t.listed(g)}{matrix(a)}{matrix(b)}{matrix(charges)}"


def bound_counts(setting: Setting, merge: Record | None) -> None:
    """The program's variables have no upper ends, but each is at most the size of the smaller of its classes."""
    f, g = (Counter(merge[name] if merge else range(len(setting.model.b))) for name in ("facilities", "locations"))
    for v, (p, q) in enumerate(product(range(len(f)), range(len(g)))):
        size, row = min((f[p], -p), (g[q], -len(f) - q))
        setting.out.narrow(v, True, size, t.times(-1, setting.rows[-row]))


def means(x: Table) -> list[Exact]:
    """The s for which the rows of the symmetric part of X, less s_i + s_j, add up to 0."""
    sums = [Fraction(sum(row) + sum(column), 2 * len(x)) for row, column in zip(x, zip(*x, strict=True), strict=True)]
    mean = Fraction(sum(sums), 2 * len(x))
    return [c - mean for c in sums]


def prices(qap: Model, leaf: Record) -> str:
    """The arguments of Prices.v, which leaves J out of the last two matrices G. The prices take up the difference."""
    v, r, spectra = leaf["prices"], len(qap.b), "_"
    a = [[qap.sign * c for c in row] for row in qap.a]
    if "spectra" in leaf:
        alpha, beta, s, u, w, z = (leaf["spectra"][name] for name in ("alpha", "beta", "s", "u", "w", "z"))
        least = [min(alpha_i * beta_j - s_i for alpha_i, s_i in zip(alpha, s, strict=True)) for beta_j in beta]
        centred = [[c * (c - mean) for c in row] for row in u for mean in [Fraction(sum(row), r)]]
        v = [price + sum(map(mul, s, column)) for price, column in zip(v, zip(*centred, strict=True), strict=True)]
        parts = [*map(vector, (alpha, beta, s, least)), *map(matrix, (u, w, z)), vector(means(a)), vector(means(qap.b))]
        spectra = f"{len(alpha)}{''.join(parts)}"
    whole = Matrix.of(a)
    (p, q), (_, height) = lattice_basis((whole.rows[i][j], whole.rows[j][i]) for i, j in permutations(range(r), 2))
    basis = " ".join(str(Fraction(c, whole.denominator)) for c in (p, q, height))
    return f"{vector(v)}{spectra}{step(qap)} {basis} "
