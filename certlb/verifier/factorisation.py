"""An approximate Cholesky factor of a sparse matrix. Not trusted: `sparse_eigenvalue` charges whatever it misses."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from certlb.problem.arrays import Floats, Integers, Sparse
from certlb.problem.bands import threaded_products
from certlb.problem.errors import InputError, ProofError
from certlb.problem.machine import machine_memory
from certlb.verifier.budget import Budget, Cost
from certlb.verifier.shifts import Cholesky

FIRST_SHIFT = 2.0**-32  # times the norm; a positive one is tried first, so that a definite matrix is proven so
CLOSEST = 2.0**-48  # times the norm: a shift that is no further below λ_min is not raised
ROUNDS, SOLVES = 100, 20  # the most factorisations in raising a shift, and the steps of inverse iteration before each
DENSE_SHARE = 0.05  # of the entries, from which the factor is taken to be full
HUB_DEGREE = 4  # times √n; rows with more entries go last, since they make the minimum-degree ordering slow
SAMPLES = 16  # columns whose fill is counted, in each stretch of the ordering
SPARSE_BYTES, DENSE_BYTES = 100, 50  # that factorising and checking hold, for an entry of the factor or of the square
SPARSE_SECONDS = 2.5e-7, 3e-10  # in factorising, for an entry of the factor and for a product of two
DENSE_SECONDS = 1e-8, 1e-11  # the same, times n² and times n³
ORDERING_SECONDS = 5e-8  # times the square of `_front`
QUICK = 0.03  # seconds; a dense factor that takes no more is not worth the look for a sparse one
LARGEST_LAPACK = 6000  # order; its dense factorisation is quicker, but at large orders can crash on several threads
SYMMETRIC = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


class Factor(NamedTuple):
    """S[order][:, order] − shift·I ≈ HHᵀ + TTᵀ for the sparse head H, and the dense tail T in the last rows."""

    order: Integers
    shift: float
    head: Sparse
    tail: Floats
    solve: Callable[[Floats], Floats] | None = None  # multiplies by about (S − shift·I)⁻¹
    vector: Floats | None = None  # near an eigenvector for λ_min


def guess_factor(s: Sparse, budget: Budget | None = None) -> Factor:
    """With a positive shift, or else with one that is below λ_min by little more than the rounding."""
    elimination, norm = Elimination(s, budget=budget), float(abs(s).sum(axis=0).max())
    failed = FIRST_SHIFT * norm
    for shift in (failed, *(-FIRST_SHIFT * norm * 8.0**k for k in range(13))):
        if factor := elimination.factor(s, shift):
            factor = factor if shift > 0 else _raised(s, elimination, factor, failed, CLOSEST * norm)
            return factor._replace(solve=None)  # which holds a second copy of a sparse factor
        failed = shift
    raise ProofError("the precision did not suffice: no factorisation was found")


def _raised(s: Sparse, elimination: "Elimination", factor: Factor, failed: float, closest: float) -> Factor:
    """λ_min lies between the factor's shift and one that failed. Inverse iteration or bisection finds where."""
    vector, has_risen = np.random.default_rng(0).standard_normal(s.shape[0]), True
    for _ in range(ROUNDS):
        assert factor.solve
        for _ in range(SOLVES):
            vector = factor.solve(vector)
            vector /= np.linalg.norm(vector)
        image = s @ vector
        quotient = float(vector @ image)
        above = min(failed, quotient)
        if not above - factor.shift > 2 * closest:
            break
        middle = (factor.shift + above) / 2
        suggested = quotient - max(float(np.linalg.norm(image - quotient * vector)), closest)
        shift = suggested if has_risen and middle < suggested < failed else middle  # a close neighbour misleads it
        better = elimination.factor(s, shift, room=4)
        factor, failed, has_risen = (better, failed, True) if better else (factor, shift, False)
    return factor._replace(vector=vector)


def dense_seconds(n: int) -> float:
    return DENSE_SECONDS[0] * n**2 + DENSE_SECONDS[1] * n**3


class Elimination:
    """How to factorise symmetric matrices with one pattern, and about the seconds that it takes, ordering included.

    InputError, before any long work, if the factor would not fit into the memory, or into the seconds allowed.
    The budget is charged for the ordering, and for each factorisation.
    """

    def __init__(self, s: Sparse, allowed: float = math.inf, budget: Budget | None = None) -> None:
        n, self._budget = s.shape[0], budget or Budget()
        self.order, self.dense, self.seconds, needed = np.arange(n), True, dense_seconds(n), DENSE_BYTES * float(n) ** 2
        if s.nnz < DENSE_SHARE * n**2 and self.seconds > QUICK:
            pattern = scipy.sparse.csr_array(s != 0).astype(np.float32)
            is_hub = np.diff(pattern.indptr) > max(HUB_DEGREE * math.sqrt(n), 2 * pattern.nnz / n)
            rest = pattern[~is_hub][:, ~is_hub]
            if (front := _front(rest)) < n / 2:
                ordering = ORDERING_SECONDS * front**2
                _check(n, SPARSE_BYTES * front**2 / 8, ordering, allowed)
                self._budget.charge(Cost(ordering, SPARSE_BYTES * front**2 / 8))
                order = np.append(np.flatnonzero(~is_hub)[_minimum_degree(rest)], np.flatnonzero(is_hub))
                counts, lengths = _column_lengths(pattern[order][:, order])
                seconds = ordering / 2 + float(counts @ (SPARSE_SECONDS[0] * lengths + SPARSE_SECONDS[1] * lengths**2))
                if seconds < self.seconds:
                    self.order, self.dense, self.seconds = order, False, seconds
                    needed = SPARSE_BYTES * float(counts @ lengths)
        _check(n, needed, self.seconds, allowed)
        self._needed = needed

    def factor(self, s: Sparse, shift: float, room: int = 1) -> Factor | None:
        """None if S − shift·I does not seem to be positive definite. `room` counts what the caller holds too."""
        self._budget.charge(Cost(self.seconds, room * self._needed))
        n = s.shape[0]
        a = scipy.sparse.csr_array(s - shift * scipy.sparse.eye_array(n))
        head = scipy.sparse.csc_array((n, 0))
        if self.dense and n > LARGEST_LAPACK:
            with threaded_products(n):
                if not (cholesky := Cholesky(a.toarray())).factorise(0.0):
                    return None
            return Factor(self.order, shift, head, cholesky.factor, lambda vector: cholesky.solve(vector[None])[0])
        if self.dense:
            tail, failed = scipy.linalg.lapack.dpotrf(a.toarray().T, lower=True, overwrite_a=True)
            solve = partial(scipy.linalg.cho_solve, (tail, True), check_finite=False)
            return None if failed else Factor(self.order, shift, head, tail, solve)
        try:
            lu = scipy.sparse.linalg.splu(a[self.order][:, self.order].T, "NATURAL", **SYMMETRIC)
        except RuntimeError:
            return None
        pivots = lu.U.diagonal()
        if not ((pivots > 0).all() and (lu.perm_r == lu.perm_c).all()):
            return None
        factor = scipy.sparse.csc_array(lu.L @ scipy.sparse.diags_array(np.sqrt(pivots)))
        sparse_work = np.append(0, np.cumsum(np.diff(factor.indptr).astype(float) ** 2))[:n]
        cut = int(np.argmin(100 * sparse_work + np.arange(n, 0, -1.0) ** 3))
        order, back = self.order[np.argsort(lu.perm_c)], np.argsort(self.order)
        head, tail = factor[:, :cut], factor[cut:, cut:].toarray()
        return Factor(order, shift, head, tail, lambda vector: lu.solve(vector[self.order])[back])


def _check(n: int, needed: float, seconds: float, allowed: float) -> None:
    factor, memory = f"the Cholesky factor of order {n:,} fills in so much that it", machine_memory() or math.inf
    if needed > memory:
        raise InputError(f"{factor} needs about {needed / 1e9:,.1f} GB, and this machine has {memory / 1e9:,.1f} GB")
    if seconds > allowed:
        raise InputError(f"{factor} takes {seconds:,.1f} s or more, and a proof needs several")


def _front(pattern: Sparse) -> float:
    """The longest column in a breadth-first ordering, which is quick to find. A good one's is about half as long."""
    order = scipy.sparse.csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True)
    return float(_column_lengths(pattern[order][:, order])[1].max())


def _minimum_degree(pattern: Sparse) -> Integers:
    """SuperLU's ordering, which SciPy gives only with a factor: here an incomplete one that drops every entry."""
    n = pattern.shape[0]
    dominant = scipy.sparse.csc_array(pattern + 1e3 * n * scipy.sparse.eye_array(n))
    lu = scipy.sparse.linalg.spilu(dominant, drop_tol=0.5, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **SYMMETRIC)
    return np.argsort(lu.perm_c)


def _column_lengths(pattern: Sparse) -> tuple[Integers, Floats]:
    """The factor's columns in ever shorter stretches: how many each has, and about how long they are.

    Once some vertices are eliminated, two others are joined if they touch the same component of those.
    """
    n, lengths = pattern.shape[0], []
    ends = np.unique(n + 1 - np.geomspace(1, n + 1, n.bit_length() + 1).round().astype(int))
    for middle in (ends[:-1] + ends[1:]) // 2:
        count, labels = scipy.sparse.csgraph.connected_components(pattern[:middle, :middle], connection="strong")
        components = scipy.sparse.csr_array((np.ones(middle), labels, np.arange(middle + 1)), (middle, count))
        touching = pattern[middle:, :middle] @ components
        sample = touching[:SAMPLES] @ touching.T + pattern[middle : middle + SAMPLES, middle:]
        lengths.append(sample.nnz / sample.shape[0])
    return np.diff(ends), np.array(lengths)
