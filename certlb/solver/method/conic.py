"""The paper's conic problem, and the two cones that the methods see only through their projections."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, inner, like, namespace


class Cone(Protocol):
    def project(self, a: Floats, /) -> Floats:
        """The nearest point of the cone, as a new array of the same precision."""


class SpectralCone(Cone, Protocol):
    def follow(self, a: Floats, /, *, roughly: bool = False) -> Floats:
        """`project`, perhaps inexactly, for a matrix that differs little from that of the last call.

        `roughly` allows errors that only the splitting withstands, and only without cuts.
        """

    def forget(self) -> None:
        """Free what `follow` remembers."""

    def along(self, a: Floats, /) -> Floats:
        """The nearest point of the cone's span."""

    def least_eigenvalue(self, a: Floats, /) -> float:
        """The least ⟨A, X⟩ over the X of trace 1 in the cone."""


def project_dual(cone: Cone, a: Floats) -> Floats:
    """The nearest point of the dual cone, by Moreau's decomposition."""
    return a + cone.project(-a)


@dataclass(frozen=True, eq=False)
class ConicProblem:
    """Minimise ⟨Q, X⟩ over X in K1 ∩ K2 with ⟨H, X⟩ = 1, where every such X has trace at most ρ.

    The methods work wherever Q and H are, on the host or on a device.
    """

    q: Floats
    h: Floats
    k1: SpectralCone
    k2: Cone
    rho: float

    @cached_property
    def h_support(self) -> tuple[tuple[np.ndarray, ...], Floats]:
        """Where H is not 0, and its entries there."""
        where = namespace(self.h).nonzero(self.h)
        return where, self.h[where]

    def h_inner(self, x: Floats) -> float:
        where, entries = self.h_support
        return inner(entries, x[where])

    def g_matrix(self, y: float) -> Floats:
        """G(y) = Q − yH."""
        where, entries = self.h_support
        g = copy(self.q)
        g[where] -= y * entries
        return g

    def lower_bound(self, y: float, y2: Floats) -> float:
        """y + ρ·min(0, λ_min(G(y) − Y2)), which is at most y* for every Y2 in K2*."""
        s = self.g_matrix(y)
        s -= y2
        return y + self.rho * min(0.0, self.k1.least_eigenvalue(like(s, y2)))
