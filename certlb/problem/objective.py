"""The objective xᵀQx of a standard form: exact, with its floating-point image and the lattice of its values."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, compress

import numpy as np

from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.problem.bands import in_bands
from certlb.problem.classes import Matrix
from certlb.problem.numbers import ONE, binary_exponent, gcd, scaled_float


@dataclass(frozen=True, eq=False)
class Objective:
    """f(x) = constant + Σ terms[i, j]·x_i·x_j + uᵀ(A ⊗ B)u for x = (1, u), where i ≤ j and 0 < j."""

    order: int
    constant: Fraction
    terms: Mapping[tuple[int, int], Fraction]
    kronecker: tuple[Matrix, Matrix] | None = None  # only a QAP has one

    @cached_property
    def _places(self) -> tuple[Integers, Integers]:
        """The i and the j of each term."""
        indices = np.fromiter(chain.from_iterable(self.terms), dtype=np.int64)
        return indices[::2], indices[1::2]

    @cached_property
    def floats(self) -> tuple[Floats, int]:
        """(F, e), with F symmetric and within 8·2⁻⁵² of Q / 2^e in every entry. Q leaves the constant out."""
        exponents = [binary_exponent(c) for c in self.terms.values()]
        if self.kronecker:
            a, b = self.kronecker
            a_exponent, b_exponent = (binary_exponent(max(abs(c) for row in m for c in row)) for m in (a, b))
            exponents.append(a_exponent + b_exponent)
        exponent = max(exponents, default=0)
        f = np.zeros((self.order, self.order))
        if self.kronecker:
            _symmetric_kronecker(_scaled(a, a_exponent), _scaled(b, exponent - a_exponent), f[1:, 1:])
        halves = np.array([scaled_float(c, exponent + 1) for c in self.terms.values()])
        f[self._places] += halves
        f[self._places[::-1]] += halves
        return f, exponent

    def step(self, binary: Booleans, complementary: Booleans) -> Fraction | None:
        """A number d > 0 such that f is the constant plus a multiple of d at every feasible point, or None.

        Not for a QAP, whose Kronecker term it leaves out.
        """
        coefficients: list[Fraction] = []
        linear: defaultdict[int, Fraction] = defaultdict(Fraction)
        first, second = self._places
        present = ~complementary[first, second]
        if (present & ~(binary[second] & (binary[first] | (first == 0)))).any():
            return None
        for (i, j), c in compress(self.terms.items(), present.tolist()):
            if i in (0, j):
                linear[j] += c
            else:
                coefficients.append(c)
        return gcd([*coefficients, *linear.values()]) or ONE


def _symmetric_kronecker(a: Floats, b: Floats, out: Floats) -> None:
    """Write the mean of A ⊗ B and its transpose."""

    def fill(band: slice) -> None:
        i, k = np.divmod(np.arange(band.start, band.stop), len(b))
        twice = a[i, :, None] * b[k, None, :] + a.T[i, :, None] * b.T[k, None, :]
        np.multiply(twice.reshape(len(i), -1), 0.5, out=out[band])

    in_bands(fill, *out.shape)


def _scaled(matrix: Matrix, exponent: int) -> Floats:
    return np.array([[scaled_float(c, exponent) for c in row] for row in matrix])
