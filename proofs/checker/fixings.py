"""Leaves with fixings, and those that reuse a matrix."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, pairwise, product
from math import lcm

from .basics import POSITIVE, Exact, Goal, NotProven, Record, goal_of, require
from .definiteness import Triangle, cholesky_succeeds, magnitude, precisions
from .model import Model
from .shapes import unpack
from .standard_form import Linear, Quadratic, StandardForm, unit_group

Fixings = set[tuple[int, int]]


class Source:
    """A node with its matrix, which serves one leaf or many."""

    def __init__(self, form: StandardForm, fields: Record) -> None:
        self.form, self.fields, self.fixings = form, fields, fixings_of(form, fields)
        deleted = deleted_by(form, self.fixings)
        self.columns = [j for j in range(len(form.binary)) if not deleted >> j & 1]
        self.index = {j: k for k, j in enumerate(self.columns)}
        self.y2 = unpack(fields["y2"], len(self.columns))
        for i, row in zip(self.columns, self.y2, strict=True):
            negative = (j for j, value in zip(self.columns, row, strict=False) if value < 0)
            inside = all(form.mates[i] >> j & 1 or (form.binary[i] and j in (0, i)) for j in negative)
            inside = inside and (not form.binary[i] or row[-1] + 2 * row[0] >= 0)
            require(inside, "Y2 is outside the cone", NotProven)

    def gain(self, leaf: Record) -> Exact:
        """What a leaf's bound adds to the source's. The source must cover the leaf's image."""
        image = fixings_of(self.form, leaf)
        if "symmetry" in leaf:
            image = mapped(self.form.model, image, leaf["symmetry"]["facilities"], leaf["symmetry"]["locations"])
        deleted = deleted_by(self.form, image)
        covered = all((j, 1) in image if value else deleted >> j & 1 for j, value in self.fixings)
        require(covered, "a leaf's source does not cover it", NotProven)
        require(leaf["infeasible"] == self.fields["infeasible"], "a leaf and its source are marked unlike", NotProven)
        rows = [self.y2[self.index[j]] for j, value in image - self.fixings if value and j in self.index]
        return Fraction(2) ** int(self.fields["exponent"]) * sum(row[-1] + 2 * row[0] for row in rows)

    def multipliers(self) -> Triangle:
        """Y2 + Σ μ·C."""
        total = [row.copy() for row in self.y2]
        for mu, indices, coefficients in self.fields["cuts"]:
            require(len(indices) == len(coefficients), "a cut's two lists differ in length")
            require(all(i < j for i, j in pairwise([-1, *indices, len(total)])), "a cut's columns are out of order")
            require(mu >= 0, "a cut has a negative multiplier", NotProven)
            a = list(zip(indices, coefficients, strict=True))
            for i, a_i in a:
                total[i][0] += mu * a_i * (a_i - 1) // (2 if i else 1)
            for (j, a_j), (i, a_i) in combinations(a, 2):
                total[i][j] += mu * a_i * a_j
        return total

    def check(self, goal: Goal) -> None:
        """Show that the source's bound y + ρ·min(0, λ) meets the goal."""
        index, n, y, dual = self.index, len(self.columns), self.fields["y"], self.multipliers()
        rows = self.form.rows + [{0: -1, j: 1} for j, value in self.fields["fixings"] if value]
        rows = [{index[j]: c for j, c in row.items() if j in index} for row in rows]
        first_row = {j: k for k, row in reversed(list(enumerate(rows))) for j in unit_group(row)}  # if it is grouped
        rho = len(set(first_row.values())) + n - len(first_row)
        require(goal.met_by(y), "a leaf's y is too weak for the claim", NotProven)

        # It remains to show λ > −δ: that A + δI, which is the matrix of this f less 2^e·dual, is definite on Mx = 0.
        # Then f(x) > y − δ·‖x‖² ≥ y − δ·ρ, which is the target.
        objective = {} if self.fields["infeasible"] else self.form.f
        f = {(index[i], index[j]): c for (i, j), c in objective.items() if i in index and j in index}
        delta = Fraction(y - goal.target, rho)
        for i in range(n):
            f[i, i] = f.get((i, i), 0) + delta
        f[0, 0] -= y
        proven = any(definite(f, dual, self.fields["exponent"], rows, bits) for bits in precisions(56, n))
        require(proven, "a leaf's least eigenvalue is too low for the claim, or too close to tell", NotProven)


def fixings_of(form: StandardForm, leaf: Record) -> Fixings:
    binary = all(0 <= j < len(form.binary) and form.binary[j] for j, _ in leaf["fixings"])
    require(binary, "a leaf fixes a column that is not binary", NotProven)
    return {(j, value) for j, value in leaf["fixings"]}


def deleted_by(form: StandardForm, fixings: Fixings) -> int:
    """The columns that the fixings make 0, as bits."""
    deleted = 0
    for j, value in fixings:
        deleted |= form.mates[j] if value else 1 << j
    return deleted


def mapped(qap: Model, fixings: Fixings, pi: list[int], sigma: list[int]) -> Fixings:
    """The image of the fixings under a symmetry."""
    r = len(qap.b)
    require(sorted(pi) == sorted(sigma) == list(range(r)), "a symmetry is not two permutations", NotProven)
    for matrix, left, right in ((qap.a, pi, pi), (qap.b, sigma, sigma), (qap.c, pi, sigma)):
        kept = all(matrix[left[i]][right[j]] == matrix[i][j] for i, j in product(range(r), repeat=2))
        require(kept, "a symmetry changes the QAP", NotProven)
    return {(1 + pi[(j - 1) // r] * r + sigma[(j - 1) % r], value) for j, value in fixings}


def definite(f: Quadratic, dual: Triangle, exponent: int, rows: list[Linear], bits: int) -> bool:
    """True only if xᵀBx > 0 for each x ≠ 0 with Mx = 0, where B is the matrix of f less 2^exponent·dual.

    It shows that T = 2^s·B + 2^(4·bits)·Σ aaᵀ/aᵀa, summed over the rows a of M, is positive definite: the sum adds
    nothing where Mx = 0. The choice of s bears on success alone. It brings B's largest entries to about 2^(3·bits),
    so that the finite weight of the sum and the rounding each cost about 2^-bits of them.
    """
    sizes = [magnitude(c) for c in f.values() if c]
    largest = max(max(map(abs, row)) for row in dual)
    s = 3 * bits - max([*sizes, largest.bit_length() + exponent] if largest else sizes, default=0)
    up, down = (Fraction(2) ** (s + exponent)).as_integer_ratio()
    g = [[-value * up // down for value in row] for row in dual]
    up, down = (Fraction(2) ** s).as_integer_ratio()
    for (i, j), c in f.items():
        g[i][j] += c.numerator * up // (c.denominator * down * (1 if i == j else 2))
    for row in rows:
        common = lcm(*(c.denominator for c in row.values()))
        a = sorted((j, int(c * common)) for j, c in row.items())
        norm = sum(c * c for _, c in a)
        for (j, a_j), (i, a_i) in combinations_with_replacement(a, 2):
            g[i][j] += (a_i * a_j << 4 * bits) // norm
    return cholesky_succeeds(g, error=len(rows) + 2)  # each of the divisions above is off by less than 1


def check_family(form: StandardForm, holder: Record, others: Iterable[Record], claim: Exact) -> None:
    """Check a leaf that holds a matrix and the others that reuse it. The one with the least gain decides."""
    source = Source(form, holder.get("source", holder))
    gain = min([source.gain(holder), *map(source.gain, others)])
    target, strict = POSITIVE if holder["infeasible"] else goal_of(claim, form.f.get((0, 0), 0), form.step)
    source.check(Goal(target - gain, strict))
