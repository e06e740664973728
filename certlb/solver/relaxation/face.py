"""K1 as the face {X ⪰ 0, MX = 0}, one diagonal block at a time."""

from collections.abc import Callable

from certlb.problem.arrays import Floats, Integers
from certlb.solver.arrays.portable import is_host, namespace
from certlb.solver.relaxation import spectrum
from certlb.solver.relaxation.follower import Follower
from certlb.solver.relaxation.null_space import null_space
from certlb.solver.relaxation.space import Space

SMALLEST_FOLLOWED = 20  # the order from which a tangent is quicker than a decomposition


class Face:
    def __init__(self, space: Space, m: Floats, reference: "Face | None" = None) -> None:
        """Traces, and so eigenvalues, are measured in the scale of the `reference` face if there is one."""
        self._space, self._reference = space, reference
        self._blocks = [_Block(space.shape[1], *block) for block in space.block_rows(m)]

    def project(self, a: Floats) -> Floats:
        return self._blockwise(a, _Block.project)

    def follow(self, a: Floats, *, roughly: bool = False) -> Floats:
        return self._blockwise(a, _Block.track if roughly else _Block.follow)

    def renew(self, a: Floats) -> Floats:
        """`project`, by a decomposition that `follow` can go on from."""
        return self._blockwise(a, _Block.renew)

    def forget(self) -> None:
        for block in self._blocks:
            block.forget()

    def along(self, a: Floats) -> Floats:
        return self._blockwise(a, _Block.along)

    def least_eigenvalue(self, a: Floats) -> float:
        if self._reference is not None:
            return self._reference.least_eigenvalue(self._reference._space.adopt(a, self._space, dual=True))
        return min(map(_Block.least_eigenvalue, self._blocks, self._space.transform(a)))

    def _blockwise(self, a: Floats, operation: Callable[["_Block", Floats, Floats], None]) -> Floats:
        x = namespace(a).empty_like(a)
        for block, part, out in zip(self._blocks, self._space.transform(a), x, strict=True):
            operation(block, part, out)
        return self._space.transform(x)


class _Block:
    def __init__(self, order: int, present: Integers, m: Floats) -> None:
        self._ties, self._reflections = null_space(order, present, m)
        self._rank = order  # of the last projection that `follow` or `track` made
        self.forget()

    def forget(self) -> None:
        self._follower, self._tracker = Follower(self._reflections), spectrum.Tracker()

    def project(self, a: Floats, out: Floats) -> None:
        spectrum.square(self._lift(spectrum.positive_factor(self._restrict(a))), out)

    def follow(self, a: Floats, out: Floats) -> None:
        if self._reflections.dimension < SMALLEST_FOLLOWED:
            self.project(a, out)
            return
        out[:] = self._ties.expand(self._follower.project(self._ties.restrict(a)))
        self._rank = self._follower.rank

    def renew(self, a: Floats, out: Floats) -> None:
        self._tracker = spectrum.Tracker()
        self._follower.expire()
        self.track(a, out)

    def track(self, a: Floats, out: Floats) -> None:
        if not (is_host(a) and spectrum.Tracker.pays(self._reflections.dimension, self._rank)):
            self.follow(a, out)
            return
        factor = self._tracker.positive_factor(self._restrict(a))
        self._rank = factor.shape[1]
        spectrum.square(self._lift(factor), out)

    def along(self, a: Floats, out: Floats) -> None:
        out[:] = self._lift(self._lift(self._restrict(a)).T)

    def least_eigenvalue(self, a: Floats) -> float:
        return spectrum.least_eigenvalue(self._restrict(a))

    def _restrict(self, a: Floats) -> Floats:
        return self._reflections.restrict(self._ties.restrict(a))

    def _lift(self, vectors: Floats) -> Floats:
        return self._ties.lift(self._reflections.lift(vectors))
