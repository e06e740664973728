"""The positive parts of a stack of symmetric matrices of one order."""

import numpy as np

from certlb.problem.arrays import Booleans, Floats
from certlb.solver.arrays.portable import copy, host, is_host, namespace, positive
from certlb.solver.relaxation import spectrum
from certlb.solver.relaxation.follower import Follower
from certlb.solver.relaxation.null_space import Reflections

LARGEST_BATCHED = 24  # the order up to which one call for the whole stack beats a call in single precision for each
TRACKED_SHARE = 0.2  # of the order, the most eigenvectors that are quicker to track than to compute
GUARDS = 4  # vectors that are tracked beyond the rank, to catch an eigenvalue as it turns positive
REFRESH = 40  # calls between full decompositions


def least_eigenvalues(stack: Floats) -> Floats:
    """The stack may be overwritten."""
    if stack.shape[1] <= LARGEST_BATCHED:
        return host(namespace(stack).linalg.eigvalsh(stack)[:, 0])
    return np.array([spectrum.least_eigenvalue(block) for block in stack])


def project(stack: Floats, out: Floats) -> None:
    if stack.shape[1] <= LARGEST_BATCHED:
        values, vectors = namespace(stack).linalg.eigh(stack)
        _compose(values, vectors, out)
        return
    for block, part in zip(stack, out, strict=True):
        spectrum.square(spectrum.positive_factor(copy(block)), part)


class StackFollower:
    """`project` for a stack that changes slowly: by followers, or on the host by tracking if all ranks are low."""

    def __init__(self) -> None:
        self._followers: list[Follower] = []
        self._vectors: Floats | None = None  # the leading eigenvectors of each block
        self._rank: int | None = None  # the highest in the last projection
        self._calls = 0

    def project(self, stack: Floats, out: Floats) -> None:
        order = stack.shape[1]
        width = order if self._rank is None else self._rank + GUARDS + self._rank // 8
        if order <= LARGEST_BATCHED:
            project(stack, out)
        elif is_host(stack) and width <= TRACKED_SHARE * order:
            self._followers, self._rank = [], self._track(stack, width, out)
        else:
            self._vectors, self._rank = None, self._follow(stack, out)

    def _follow(self, stack: Floats, out: Floats) -> int:
        if not self._followers:
            no_rows = Reflections(np.zeros((0, stack.shape[1])), 0)
            self._followers = [Follower(no_rows) for _ in stack]
        for follower, block, part in zip(self._followers, stack, out, strict=True):
            part[:] = follower.project(block)
        return max(follower.rank for follower in self._followers)

    def _track(self, stack: Floats, width: int, out: Floats) -> int:
        self._calls += 1
        old = self._vectors
        if old is not None and old.dtype == stack.dtype and width <= 2 * old.shape[2] and self._calls % REFRESH:
            values, vectors, lost = _ritz_pairs(stack, old, width)
            _compose(values, vectors, out)
        else:
            values, vectors = np.zeros((len(stack), width)), np.empty_like(stack[:, :, :width])
            lost = np.ones(len(stack), dtype=bool)
        ranks = np.count_nonzero(values > 0, axis=1)
        for k in np.flatnonzero(lost):
            found, basis = spectrum.leading_eigenpairs(stack[k].copy(), lambda rank: max(rank, width))
            _compose(found, basis, out[k])
            vectors[k], ranks[k] = basis[:, -width:], np.count_nonzero(found > 0)
        self._vectors = vectors
        return int(ranks.max())


def _ritz_pairs(stack: Floats, u: Floats, width: int) -> tuple[Floats, Floats, Booleans]:
    """The leading pairs on the span of U and AU, and where U is far from invariant or may miss a positive value."""
    residual = stack @ u
    small = u.mT @ residual
    residual -= u @ small
    basis = np.linalg.qr(np.concatenate([u, residual], axis=2)).Q
    values, vectors = np.linalg.eigh(basis.mT @ (stack @ basis))
    size = np.linalg.norm(values.clip(0), axis=1)
    is_near = np.linalg.norm(residual, axis=(1, 2)) < spectrum.LARGEST_RESIDUAL * size
    return values[:, -width:], basis @ vectors[:, :, -width:], ~is_near | (values[:, 1 - min(width, u.shape[2])] > 0)


def _compose(values: Floats, vectors: Floats, out: Floats) -> None:
    factor = vectors * positive(values)[..., None, :] ** 0.5
    namespace(out).matmul(factor, copy(factor.mT), out=out)
