"""The coordinates in which the solver works: columns scaled, and matrices stored once per orbit of a symmetry group.

The group has 2^k elements, each its own inverse. A matrix that it leaves unchanged is stored as the stack
T[g, a, b] ~ X[a, g·b] over one column a, b of each orbit, weighted so that inner products are kept. The Hadamard
transform along g then gives the diagonal blocks into which the matrix splits. Without symmetry the stack is [X].
"""

from functools import cached_property

import numpy as np
import scipy.linalg

from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.solver.arrays.portable import beside, host, like, namespace


class Space:
    def __init__(self, scale: Floats, group: Integers | None = None) -> None:
        """X is stored as DXD for D = diag(scale). group[g] permutes the columns, and group[g ^ h] is g after h."""
        self.scale = scale
        self.group = np.arange(len(scale))[None] if group is None else group
        self.representatives = np.unique(self.group.min(axis=0))
        self.images = self.group[:, self.representatives]
        self.fixes: Booleans = self.images == self.representatives  # [g, a]: whether g fixes a
        self.share: Floats = self.fixes.sum(axis=0) ** -0.5  # of a column in each of its copies
        self.shape = (len(self.group), len(self.representatives), len(self.representatives))

    @cached_property
    def hadamard(self) -> Floats:
        matrix: Floats = scipy.linalg.hadamard(len(self.group)) / len(self.group) ** 0.5
        return matrix

    def transform(self, stack: Floats) -> Floats:
        """From a stack to its diagonal blocks, and back."""
        if len(stack) == 1:
            return stack
        return (like(self.hadamard, stack) @ stack.reshape(len(stack), -1)).reshape(stack.shape)

    def gather(self, matrix: np.ndarray) -> np.ndarray:
        """The entries that the stack stands for, unweighted. They may be those of `matrix` itself."""
        if len(self.group) == 1:
            return matrix[None]
        rows, images = beside(self.representatives[:, None], matrix), beside(self.images[:, None], matrix)
        return matrix[rows, images]

    def weights(self, *, dual: bool) -> Floats:
        """w such that T[g, a, b] = w_a·w_b·X[a, g·b]. Dual matrices, Q among them, take the inverse scale."""
        scale = self.scale[self.representatives]
        weights: Floats = len(self.group) ** 0.25 * self.share * (1 / scale if dual else scale)
        return weights

    def stack(self, matrix: Floats, *, dual: bool) -> Floats:
        weights = like(self.weights(dual=dual), matrix)
        stack: Floats = namespace(matrix).empty(self.shape, dtype=matrix.dtype, device=matrix.device)
        namespace(matrix).multiply(self.gather(matrix), weights, out=stack)
        stack *= weights[:, None]
        return stack

    def matrix(self, stack: Floats, *, dual: bool) -> Floats:
        """The inverse of `stack`, in double precision."""
        weights, images = beside(self.weights(dual=dual), stack), beside(self.images, stack)
        plain: Floats = stack / weights
        plain /= weights[:, None]
        if len(plain) == 1:
            return plain[0]
        matrix: Floats = namespace(stack).empty((len(self.scale),) * 2, dtype=plain.dtype, device=stack.device)
        for g, rows in enumerate(images):
            for h, columns in enumerate(images):
                matrix[rows[:, None], columns] = plain[g ^ h]
        return matrix

    def adopt(self, stack: Floats, source: "Space", *, dual: bool) -> Floats:
        """A stack of a space with the same group and another scale, in this one's scale."""
        ratio = like(self.weights(dual=dual) / source.weights(dual=dual), stack)
        adopted: Floats = stack * ratio
        adopted *= ratio[:, None]
        return adopted

    def diagonal(self, stack: Floats, *, dual: bool) -> Floats:
        """The diagonal of `matrix`, on the host."""
        diagonal = np.empty(len(self.scale))
        diagonal[self.images] = host(stack[0].diagonal()) / self.weights(dual=dual) ** 2
        return diagonal

    def block_rows(self, m: Floats) -> list[tuple[Integers, Floats]]:
        """For each diagonal block: the orbits that take part in it, and the rows of M in its coordinates."""
        signs = np.sign(self.hadamard)
        rows = np.einsum("cg,kga->cka", signs, (m / self.scale)[:, self.images]) * self.share
        if len(signs) > 1:
            rows[np.abs(rows) < 1e-12] = 0  # what is left of sums that cancel
        present = [np.flatnonzero(sign @ self.fixes > 0) for sign in signs]
        return [(orbits, block[:, orbits]) for orbits, block in zip(present, rows, strict=True)]
