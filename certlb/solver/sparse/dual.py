"""From multipliers and a nearly stationary V to a diagonal that makes S definite, and to a leaf."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse

from certlb.certificate.contents import BoxLeaf, Product, Square
from certlb.problem.arrays import Floats, Sparse
from certlb.problem.box import Splits
from certlb.problem.runs import mapped
from certlb.solver.relaxation.proof import Proof, prove_box
from certlb.solver.sparse.cliques import Clique
from certlb.solver.sparse.cycles import Cycle
from certlb.solver.sparse.lagrangian import Lagrangian
from certlb.solver.sparse.program import Program
from certlb.verifier.factorisation import FIRST_SHIFT, Elimination

EXCESS = 0.1  # on top of the estimated shift, so that the first factorisation mostly succeeds
FINE_MARGIN = 1 / 16  # of the usual one; it costs the verifier a few more factorisations
BITS = 28  # of the leaf's integers, for a cost of 1
LANCZOS_STEPS = 40, 1000  # between two looks at the eigenvalue, and in all
LANCZOS_ACCURACY = 0.02  # relative


@dataclass(frozen=True, eq=False)
class Dual:
    """S = W + diag(diagonal + shift·spread) is thought to be semidefinite, for the W of these multipliers."""

    lagrangian: Lagrangian
    multipliers: Floats
    diagonal: Floats
    spread: Floats  # adds up to 1, so that the shift is what the bound loses
    shift: float
    value: float  # the bound, but for the shift

    @property
    def program(self) -> Program:
        return self.lagrangian.program

    @property
    def bound(self) -> float:
        return self.value - (1 + EXCESS) * self.shift

    def lag(self, estimate: float) -> float:
        return abs(estimate - self.bound)


def dual_at(lagrangian: Lagrangian, multipliers: Floats, v: Floats, rng: np.random.Generator) -> Dual:
    """The diagonal that brings SV nearest to 0. Half of the shift goes where SV is not 0, and half where W is large."""
    program, v = lagrangian.program, lagrangian.program.shared(v).astype(float)
    w = lagrangian.entries.matrix(lagrangian.weights(multipliers))
    image = w @ v
    diagonal = -np.einsum("ij,ij->i", image, v)
    diagonal = np.where(program.unit, diagonal, np.maximum(diagonal, 0))
    image += diagonal[:, None] * v
    residuals = np.sqrt(np.einsum("ij,ij->i", image, image))
    sizes = np.sqrt((w * w).sum(axis=1))
    spread = sizes / (sizes.sum() or 1) + residuals / (residuals.sum() or 1) + 1e-3 / len(sizes)
    spread /= spread.sum()
    gram = v.T @ (spread[:, None] * v)
    values, vectors = scipy.linalg.eigh(v.T @ image, gram + 1e-9 * np.eye(len(gram)))
    root = np.sqrt(spread)
    start = root * (v @ vectors[:, 0]) + 0.1 * rng.standard_normal(len(v)) / math.sqrt(len(v))
    least = _least_eigenvalue(lambda x: (w @ (x / root) + diagonal * x / root) / root, start)
    value = float(-multipliers @ lagrangian.offsets - diagonal.sum())
    return Dual(lagrangian, multipliers, diagonal, spread, max(-least, -values[0], 0.0), value)


def _least_eigenvalue(times: Callable[[Floats], Floats], start: Floats) -> float:
    """An estimate from above, by Lanczos's recurrence. The loss of orthogonality does not harm the extreme one."""
    q, before, alphas, betas, least = start / np.linalg.norm(start), 0 * start, [], [0.0], math.inf
    for step in range(1, LANCZOS_STEPS[1] + 1):
        following = times(q) - betas[-1] * before
        alphas.append(q @ following)
        following -= alphas[-1] * q
        betas.append(math.sqrt(following @ following))
        exhausted = betas[-1] <= 1e-12 * (abs(alphas[-1]) + betas[-2])
        if exhausted or step % LANCZOS_STEPS[0] == 0:
            earlier, least = least, scipy.linalg.eigvalsh_tridiagonal(alphas, betas[1:-1], "i", (0, 0))[0]
            if exhausted or earlier - least < LANCZOS_ACCURACY * abs(least):
                break
        q, before = following / betas[-1], q
    return least


def proof_of(dual: Dual, splits: Splits, source: str) -> Proof:
    """That the box has no feasible point, if the bound is above all of the objective's values."""
    return prove_box(dual.program.box.form, _leaf(dual, splits, infeasible=dual.bound > dual.program.ceiling), source)


def _leaf(dual: Dual, splits: Splits, *, infeasible: bool) -> BoxLeaf:
    """With the shift raised until a factorisation succeeds; InputError if its fill would not fit."""
    lagrangian, facts, program = dual.lagrangian, dual.lagrangian.facts, dual.lagrangian.program
    exponent = -BITS - math.frexp(facts.norms[dual.multipliers != 0].max(initial=1.0))[1]
    counts = np.rint(np.ldexp(dual.multipliers / facts.norms, -exponent))
    weights, diagonal = lagrangian.weights(np.ldexp(counts, exponent) * facts.norms), dual.diagonal
    if infeasible:  # S − C is made semidefinite again by a diagonal that dominates C
        weights = weights - lagrangian.costs
        diagonal = diagonal + lagrangian.entries.matrix(np.abs(lagrangian.costs)).sum(axis=1)
    s = scipy.sparse.csr_array(lagrangian.entries.matrix(weights)) + scipy.sparse.diags_array(diagonal)
    diagonal = np.ceil(np.ldexp(_definite_diagonal(s, dual.spread, dual.shift), -exponent))
    products: list[Product] = []
    squares: list[Square] = []
    for name, count in zip(facts.names[counts != 0], map(int, counts[counts != 0]), strict=True):
        if isinstance(name, Cycle | Clique):
            squares += name.squares(count, program.variables)
        else:
            products.append(Product(count, name))
    entries = (int(diagonal[0]), *mapped(int, program.spread((diagonal * program.free)[1:]).tolist()))
    exponent += program.exponent
    return BoxLeaf(splits, exponent, tuple(products), tuple(squares), (), entries, infeasible=infeasible)


def _definite_diagonal(s: Sparse, spread: Floats, shift: float) -> Floats:
    """With the margin that the verifier's first attempt needs, unless that would be most of what the bound loses."""
    elimination, margin = Elimination(s), 2 * FIRST_SHIFT * (float(abs(s).sum(axis=0).max()) or 1.0)
    margin *= 1 if shift > margin * len(spread) else FINE_MARGIN
    excess = EXCESS * shift + margin * len(spread)
    while not elimination.factor(s + scipy.sparse.diags_array((shift + excess) * spread), 0.0):
        excess *= 4
    diagonal: Floats = s.diagonal() + (shift + excess) * spread + margin
    return diagonal
