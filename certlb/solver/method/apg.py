"""g(y) = min ‖G(y) − Y1 − Y2‖ over Y1 in K1* and Y2 in K2*, by the accelerated proximal gradient method."""

from collections.abc import Iterator
from dataclasses import dataclass

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import inner, namespace, norm
from certlb.solver.method.conic import ConicProblem


@dataclass(frozen=True)
class Iterate:
    """G(y) = Y1 + Y2 − X with Y1 in K1*, Y2 in K2* and X in K2. So ‖X‖ ≥ g(y), with equality once κ = 0."""

    problem: ConicProblem
    y: float
    x: Floats
    y2: Floats

    @property
    def y1(self) -> Floats:
        return self.problem.g_matrix(self.y) + self.x - self.y2

    @property
    def g(self) -> float:
        return norm(self.x)

    @property
    def slope(self) -> float:
        """g′(y) = ⟨H, X⟩ / g(y)."""
        return self.problem.h_inner(self.x) / g if (g := self.g) else 0.0

    def kappa(self) -> float:
        """The KKT error. Its fourth term, the distance of X from K2, is 0 by construction."""
        x, y1, g = self.x, self.y1, self.g
        gaps = abs(inner(x, y1)) / (1 + g + norm(y1)), abs(inner(x, self.y2)) / (1 + g + norm(self.y2))
        del y1
        return max(*gaps, norm(x - self.problem.k1.project(x)) / (1 + g))


def iterates(problem: ConicProblem, y: float, y2: Floats) -> Iterator[Iterate]:
    """Descend on ½‖Π1(Y2 − G(y))‖² from `y2`, with one projection onto each cone for each iterate."""
    ahead, t = y2, 1.0
    where, h = problem.h_support
    while True:
        a: Floats = ahead - problem.q  # in the precision of Q, whatever that of the first Y2
        a[where] += y * h
        a = problem.k1.follow(a)
        a -= ahead
        x = problem.k2.project(a)
        following = namespace(a).subtract(x, a, out=a)  # Π2*(−A), by Moreau's decomposition
        move = following - y2
        if inner(ahead, move) > inner(following, move):  # the momentum points uphill: restart
            t = 1.0
        t, previous = (1 + (1 + 4 * t * t) ** 0.5) / 2, t
        move *= (previous - 1) / t
        move += following
        y2, ahead = following, move
        yield Iterate(problem, y, x, y2)
