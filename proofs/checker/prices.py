"""A leaf with prices, whose bound is worked out exactly."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product
from math import gcd, lcm
from operator import mul

from .basics import Exact, NotProven, Record, goal_of, limit_numbers, require, step_of
from .model import Model, Table, has_size


@dataclass(frozen=True)
class Matrix:
    """Integers over one positive denominator, which is far quicker than a fraction for each entry."""

    rows: list[list[int]]
    denominator: int = 1

    @staticmethod
    def of(table: Table) -> "Matrix":
        common = lcm(*{c.denominator for row in table for c in row})
        return Matrix([[c.numerator * (common // c.denominator) for c in row] for row in table], common)

    def transposed(self) -> "Matrix":
        return Matrix([list(column) for column in zip(*self.rows, strict=True)], self.denominator)

    def __rmul__(self, c: Exact) -> "Matrix":
        return Matrix([[c.numerator * x for x in row] for row in self.rows], c.denominator * self.denominator)

    def __add__(self, other: "Matrix") -> "Matrix":
        common = lcm(self.denominator, other.denominator)
        p, q, pairs = common // self.denominator, common // other.denominator, zip(self.rows, other.rows, strict=True)
        return Matrix([[p * x + q * y for x, y in zip(*pair, strict=True)] for pair in pairs], common)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + -1 * other

    def __matmul__(self, other: "Matrix") -> "Matrix":
        columns = other.transposed().rows
        rows = [[sum(map(mul, row, c)) for c in columns] if any(row) else [0] * len(columns) for row in self.rows]
        return Matrix(rows, self.denominator * other.denominator)

    def row_sums(self) -> "Matrix":
        return Matrix([[sum(row)] for row in self.rows], self.denominator)

    def total(self) -> Fraction:
        return Fraction(sum(map(sum, self.rows)), self.denominator)

    def trace(self) -> Fraction:
        return Fraction(sum(row[i] for i, row in enumerate(self.rows)), self.denominator)


def times_j(x: Matrix) -> Matrix:
    """X·J, which takes from each row its mean."""
    r = len(x.rows)
    return Matrix([[r * c - total for c in row] for row in x.rows for total in [sum(row)]], r * x.denominator)


def congruence(u: Matrix, weights: list[Exact]) -> Matrix:
    """Uᵀ·Diag(weights)·U, from its lower triangle."""
    d, columns = Matrix.of([weights]), u.transposed().rows
    weighted = [list(map(mul, d.rows[0], column)) for column in columns]
    lower = [[sum(map(mul, left, right)) for right in columns[: i + 1]] for i, left in enumerate(weighted)]
    rows = [row + [below[i] for below in lower[i + 1 :]] for i, row in enumerate(lower)]
    return Matrix(rows, d.denominator * u.denominator**2)


def gilmore_lawler(x: Matrix, y: Matrix) -> Matrix:
    """G(X, Y)."""

    def arranged(matrix: Matrix, falling: bool) -> Matrix:
        rows = [[row[i], *sorted(row[:i] + row[i + 1 :], reverse=falling)] for i, row in enumerate(matrix.rows)]
        return Matrix(rows, matrix.denominator)

    return arranged(x, falling=False) @ arranged(y, falling=True).transposed()


def spectral_costs(a: Matrix, b: Matrix, spectra: Record) -> tuple[Exact, Matrix]:
    """κ and L."""
    alpha, beta, s, z = (spectra[name] for name in ("alpha", "beta", "s", "z"))
    m, r = len(alpha), len(a.rows)
    fit = has_size([beta, s], 2, m) and has_size(z, m, m) and all(has_size(spectra[name], m, r) for name in "uw")
    require(m and fit, "the spectra have the wrong sizes")
    u, w = Matrix.of(spectra["u"]), Matrix.of(spectra["w"])
    excess = [[alpha_i * beta_j - s_i for beta_j in beta] for alpha_i, s_i in zip(alpha, s, strict=True)]
    t = [min(column) for column in zip(*excess, strict=True)]
    kz = [[(excess[i][j] - t[j]) * z[i][j] for j in range(m)] for i in range(m)]

    j_matrix = times_j(Matrix([[int(i == k) for k in range(r)] for i in range(r)]))
    a_plus, b_plus = (Fraction(1, 2) * (x + x.transposed()) for x in (a, b))
    a_hat, b_hat = (times_j(times_j(x).transposed()) for x in (a_plus, b_plus))
    a_prime, b_prime, s_prime, t_prime = congruence(u, alpha), congruence(w, beta), congruence(u, s), congruence(w, t)
    costs = Fraction(2, r) * (a_plus.row_sums() @ b_plus.row_sums().transposed())
    costs += 2 * (u.transposed() @ (Matrix.of(kz) @ w))
    costs += gilmore_lawler(a - a_plus, b - b_plus)
    costs += gilmore_lawler(a_hat - a_prime, b_hat) + gilmore_lawler(a_prime, b_hat - b_prime)
    costs += gilmore_lawler(s_prime, congruence(w, [1] * m) - j_matrix)
    costs += gilmore_lawler(congruence(u, [1] * m) - j_matrix, t_prime)
    penalty = sum(kz[i][j] * z[i][j] for i, j in product(range(m), repeat=2))
    return times_j(s_prime + t_prime).trace() - penalty - Fraction(a.total() * b.total(), r * r), costs


def lattice_basis(vectors: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Two vectors with the same integer combinations as all of these, by Euclid's algorithm on the first entries."""
    p, q, height = 0, 0, 0
    for x, y in vectors:
        while x:
            times = p // x
            p, q, x, y = x, y, p - times * x, q - times * y
        height = gcd(height, y)
        q = q % height if height else q
    return [(p, q), (0, height)]


def step(qap: Model) -> Fraction:
    """a_ij·b_kl + a_ji·b_lk is bilinear in (a_ij, a_ji) and (b_kl, b_lk), so bases of those have the same gcd."""
    a, b, places = Matrix.of(qap.a), Matrix.of(qap.b), range(len(qap.b))
    bases = (lattice_basis((x[i][j], x[j][i]) for i, j in permutations(places, 2)) for x in (a.rows, b.rows))
    products = [Fraction(sum(map(mul, v, w)), a.denominator * b.denominator) for v, w in product(*bases)]
    return step_of(products + [qap.c[i][k] + qap.a[i][i] * qap.b[k][k] for i in places for k in places])


def check_prices(qap: Model, leaf: Record, claim: Exact) -> None:
    prices = leaf["prices"]
    require(len(prices) == len(qap.b), "a leaf has the wrong number of prices")
    for part in (prices, *leaf.get("spectra", {}).values()):
        limit_numbers(part, "a leaf with prices")
    a, b, c = qap.sign * Matrix.of(qap.a), Matrix.of(qap.b), qap.sign * Matrix.of(qap.c)
    kappa, costs = spectral_costs(a, b, leaf["spectra"]) if "spectra" in leaf else (0, gilmore_lawler(a, b))
    reduced = c + costs - Matrix.of([[v] * len(prices) for v in prices])
    bound = kappa + sum(prices) + Fraction(sum(map(min, reduced.transposed().rows)), reduced.denominator)
    require(goal_of(claim, 0, step(qap)).met_by(bound), "the prices' bound is too weak for the claim", NotProven)
