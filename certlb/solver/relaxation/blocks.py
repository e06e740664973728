"""K1 as the positive semidefinite cone itself, with diagonal blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import beside, copy, namespace
from certlb.solver.relaxation import spectrum


@dataclass(frozen=True)
class PsdBlocks:
    """The block-diagonal positive semidefinite matrices with blocks of the given orders."""

    orders: Sequence[int]

    def _blocks(self) -> list[slice]:
        ends = np.cumsum(self.orders)
        return [slice(end - order, end) for order, end in zip(self.orders, ends, strict=True)]

    def project(self, a: Floats) -> Floats:
        x = namespace(a).zeros_like(a)
        for block in self._blocks():
            factor = spectrum.positive_factor(_square(a, block))
            x[..., block, block] = factor @ factor.T
        return x

    def follow(self, a: Floats, *, roughly: bool = False) -> Floats:
        return self.project(a)

    def forget(self) -> None:
        """There is nothing to free."""

    def along(self, a: Floats) -> Floats:
        block = np.repeat(np.arange(len(self.orders)), self.orders)
        return a * beside(block == block[:, None], a)

    def least_eigenvalue(self, a: Floats) -> float:
        squares = (_square(a, block) for block in self._blocks())
        return min(map(spectrum.least_eigenvalue, squares))


def _square(a: Floats, block: slice) -> Floats:
    return copy(a[..., block, block].reshape(block.stop - block.start, -1))
