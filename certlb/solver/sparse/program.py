"""A quadratic model on a box, in floating point. Row 0 of X is the constant's, and each variable in use has one."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse

from certlb.certificate.contents import Factor
from certlb.problem.arrays import Booleans, Floats, Integers, Sparse
from certlb.problem.box import Box, BoxForm
from certlb.problem.coefficients import NONE, Coefficients
from certlb.problem.integers import added, quotients
from certlb.problem.model import Monomial
from certlb.problem.polynomials import Polynomial
from certlb.solver.facts.constraints import constraints, is_zero
from certlb.solver.facts.pool import Facts
from certlb.solver.relaxation.units import Units
from certlb.solver.sparse.entries import Entries

WIDEST_BITS = 200  # a row with a coefficient beyond 2 to this power, either way, is left out


class Program(Units):
    """The objective is Σ costs[k]·X[keys[k]], in units that bring the costs near 1."""

    def __init__(self, box: Box) -> None:
        self.box, self.variables, self.lattice = box, variables_in_use(box.form), box.form.lattice
        self.order = len(self.variables) + 1
        self.rows = np.zeros(len(box.spans) + 1, np.int64)  # of X: the constant's, and then each variable's or 0
        self.rows[np.add(self.variables, 1)] = np.arange(1, self.order)
        self.free = np.array([True, *(box.spans[j] != (0, 0) for j in self.variables)])
        self.unit = np.array([True, *(box.two_valued[j] for j in self.variables)])  # X_ii is 1, or else at most 1
        self.has_slack = bool((self.free & ~self.unit).any())
        low, higher = box.parts
        if higher.terms:  # which fixed variables have made quadratic
            low = Coefficients.of(box.objective.terms).scaled(Fraction(1, box.objective.denominator))
        self.constant = Fraction(added(low.numerators[low.columns == NONE]), low.denominator)
        varying = low.where(low.columns != NONE)
        mean = added(abs(varying.numerators)) // max(len(varying), 1)
        self.exponent = mean.bit_length() - varying.denominator.bit_length()
        costs, exponent = quotients(*varying.ratios)
        self.keys = self.rows[varying.rows + 1] * self.order + self.rows[varying.columns + 1]
        self.costs = np.ldexp(costs, exponent - self.exponent)
        self.ceiling = 1.001 * float(np.abs(self.costs).sum()) + 1e-3  # above the sum's value at any point
        self.entries = Entries(self.order, np.append(0, self.keys))

    def spread(self, values: Floats) -> Floats:
        """From an entry for each variable in use, along the last axis, to one for each of the model's."""
        result = np.zeros((*values.shape[:-1], len(self.box.spans)), values.dtype)
        result[..., self.variables] = values
        return result

    def shared(self, v: Floats) -> Floats:
        """The factor of X. If some X_ii may be below 1, V's last column only fills its rows up to length 1."""
        return v * (np.arange(v.shape[1]) < v.shape[1] - 1) if self.has_slack else v

    def facts(self, names: Sequence[Any], terms: Sequence[Any], equations: Booleans | bool = False) -> Facts:
        """The terms are four arrays: fact k has the term c·X_ij. A name is a product's factors, or a `Cycle`.

        There is a column for each key. A row has the length 1 but for its constant, or is 0 if it has nothing else.
        """
        (k, i, j, c), count = terms, len(names)
        keys = np.where((i == j) & self.unit[i], 0, np.minimum(i, j).astype(np.int64) * self.order + np.maximum(i, j))
        matrix = scipy.sparse.csr_array((c, (k, keys)), (count, self.order**2), dtype=float)
        rows = np.arange(count).repeat(np.diff(matrix.indptr))
        norms = np.sqrt(np.bincount(rows, matrix.data**2 * (matrix.indices > 0), count))
        matrix.data /= np.where(norms > 0, norms, np.inf)[rows]
        return Facts.of(names, matrix, equations, norms=norms)

    def pattern(self) -> Sparse:
        """A matrix with the non-zeros of S, as long as the only facts are the constraints and the graph's cycles."""
        keys = np.append(self.keys, self.constraints.matrix.indices)
        places = (keys // self.order).astype(np.int32), (keys % self.order).astype(np.int32)
        upper = scipy.sparse.csr_array((np.ones(len(keys), np.float32), places), (self.order,) * 2)
        return upper + upper.T + scipy.sparse.eye_array(self.order, dtype=np.float32)

    @cached_property
    def graph(self) -> Sparse:
        """The same without the constant's row and column, through which everything is close together."""
        keep = scipy.sparse.diags_array((np.arange(self.order) > 0).astype(float))
        return scipy.sparse.csr_array(keep @ self.pattern() @ keep)

    @cached_property
    def constraints(self) -> Facts:
        """The rows of both kinds and the complementary pairs, but for repeated and constant ones."""
        return Facts.joined([self._all_constraints])

    @cached_property
    def _all_constraints(self) -> Facts:
        rows = dict(constraints(self.box))
        equations = np.array([is_zero(self.box, factor) for factor in rows], dtype=bool)
        return self.facts(list(zip(rows)), _terms(rows.values(), self.rows), equations)

    @cached_property
    def factors(self) -> list[Factor]:
        """The lower bounds, the upper bounds and the linear rows."""
        bounds: list[Factor] = [(side, (j,)) for side in ("lower", "upper") for j in self.variables]
        return bounds + [("row", (k,)) for k in range(len(self.box.form.model.rows))]

    @cached_property
    def forms(self) -> Sparse:
        """Each factor's coefficients of (1, s). Those of a fixed variable's bounds are 0."""
        free, count = self.free[1:].astype(float), len(self.box.form.model.rows)
        slopes, rows = scipy.sparse.diags_array(free), self._all_constraints[np.arange(count)]
        linear = scipy.sparse.diags_array(rows.norms) @ rows.matrix[:, : self.order]
        bounds = scipy.sparse.block_array([[free[:, None], slopes], [free[:, None], -slopes]])
        return scipy.sparse.vstack([bounds, linear], format="csr")

    @cached_property
    def equations(self) -> Booleans:
        """For each factor, whether it is 0."""
        rows = self._all_constraints.equations[: len(self.box.form.model.rows)]
        return np.append(np.zeros(2 * (self.order - 1), dtype=bool), rows)


def variables_in_use(form: BoxForm) -> list[int]:
    """Those in a term, a row or a pair, and the first in any case."""
    low, model = form.objective.low, form.model
    monomials = chain(form.objective.higher, model.pairs, *(row.terms for row in model.polynomial_rows))
    is_used = np.zeros(len(form.ranges) + 1, dtype=bool)
    is_used[[0, *chain(chain.from_iterable(monomials), *(row.terms for row in model.rows))]] = True
    is_used[low.rows] = is_used[low.columns] = True
    return list(np.flatnonzero(is_used[:-1]).tolist())


def _places(monomials: Iterable[Monomial]) -> Integers:
    padded = chain.from_iterable(m if len(m) == 2 else (-1, -1, *m)[-2:] for m in monomials)
    return np.fromiter(padded, np.int64).reshape(-1, 2).T + 1


def _terms(polynomials: Iterable[Polynomial], rows: Integers) -> tuple[Integers, Integers, Integers, Floats]:
    """As `Program.facts` takes them. A polynomial that floating point cannot hold, or X cannot express, has none."""
    usable = [p if _is_usable(p) else Polynomial({}) for p in polynomials]
    owners = np.repeat(np.arange(len(usable)), [len(p.terms) for p in usable])
    values = np.array([c / p.denominator for p in usable for c in p.terms.values()])
    i, j = rows[_places(m for p in usable for m in p.terms)]
    return owners, i, j, values


def _is_usable(p: Polynomial) -> bool:
    bits = max(map(int.bit_length, p.terms.values()), default=0) - math.log2(p.denominator)
    return abs(bits) < WIDEST_BITS and max(map(len, p.terms), default=0) <= 2
