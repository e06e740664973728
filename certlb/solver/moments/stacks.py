"""The positive parts of a stack of symmetric matrices of one order."""

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, host, is_host, namespace, positive
from certlb.solver.relaxation import spectrum
from certlb.solver.relaxation.follower import Follower
from certlb.solver.relaxation.null_space import Reflections

LARGEST_BATCHED = 24  # the order up to which one call for the whole stack beats a call in single precision for each


def least_eigenvalues(stack: Floats) -> Floats:
    """The stack may be overwritten."""
    if stack.shape[1] <= LARGEST_BATCHED:
        return host(namespace(stack).linalg.eigvalsh(stack)[:, 0])
    return np.array([spectrum.least_eigenvalue(block) for block in stack])


def project(stack: Floats, out: Floats) -> None:
    if stack.shape[1] <= LARGEST_BATCHED:
        values, vectors = namespace(stack).linalg.eigh(stack)
        factor = vectors * positive(values)[..., None, :] ** 0.5
        namespace(out).matmul(factor, copy(factor.mT), out=out)
        return
    for block, part in zip(stack, out, strict=True):
        spectrum.square(spectrum.positive_factor(copy(block)), part)


class StackFollower:
    """`project` for a stack that changes slowly: by followers, or on the host by trackers if all ranks are low."""

    def __init__(self) -> None:
        self._followers: list[Follower] = []
        self._trackers: list[spectrum.Tracker] = []
        self._rank: int | None = None  # the highest in the last projection

    def project(self, stack: Floats, out: Floats) -> None:
        if stack.shape[1] <= LARGEST_BATCHED:
            project(stack, out)
        elif is_host(stack) and self._rank is not None and spectrum.Tracker.suits(stack.shape[1], self._rank):
            self._followers, self._rank = [], self._track(stack, out)
        else:
            self._trackers, self._rank = [], self._follow(stack, out)

    def _follow(self, stack: Floats, out: Floats) -> int:
        if not self._followers:
            no_rows = Reflections(np.zeros((0, stack.shape[1])), 0)
            self._followers = [Follower(no_rows) for _ in stack]
        for follower, block, part in zip(self._followers, stack, out, strict=True):
            part[:] = follower.project(block)
        return max(follower.rank for follower in self._followers)

    def _track(self, stack: Floats, out: Floats) -> int:
        self._trackers, rank = self._trackers or [spectrum.Tracker() for _ in stack], 0
        for tracker, block, part in zip(self._trackers, stack, out, strict=True):
            spectrum.square(factor := tracker.positive_factor(block.copy()), part)
            rank = max(rank, factor.shape[1])
        return rank
