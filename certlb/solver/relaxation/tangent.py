"""The projection of a slowly changing matrix from its derivative at an earlier one: four products, no eigenvalues.

Let A0 have the eigenvalues λ, with the vectors P for the positive ones and N for the rest. Near A0,

    Π(A) ≈ P(PᵀAP)Pᵀ + C + Cᵀ,   C = N(Ω ∘ NᵀAP)Pᵀ,   Ω_ij = λ_j/(λ_j − λ_i)

with an error of the order of ‖A − A0‖²/‖A‖. A direction outside the face counts as an eigenvalue of −∞.
"""

from certlb.problem.arrays import Floats
from certlb.solver.arrays.portable import copy, count, like, namespace, product, single
from certlb.solver.relaxation import spectrum


class Tangent:
    """It is applied to A − A0, beside which the errors of single precision are negligible.

    A − Π(A) has the same form with N and P exchanged, so the products are with whichever has fewer columns.
    """

    def __init__(self, a: Floats, values: Floats, vectors: Floats, outside: Floats) -> None:
        """From A0, its increasing eigenvalues on the face, their vectors, and a basis of the face's complement."""
        xp, first = namespace(a), count(values <= 0)
        self._origin, self.projection = copy(a), spectrum.square(spectrum.factor(values, vectors))
        positive = copy(single(vectors[:, first:]))
        rest = xp.concat([single(vectors[:, :first]), single(outside)], axis=1)
        weights = xp.full((rest.shape[1], positive.shape[1]), -1, dtype=xp.float32, device=a.device)  # 2Ω − 1
        weights[:first] += 2 * values[first:] / (values[first:] - values[:first, None])
        self._gives_rest = rest.shape[1] < positive.shape[1]
        self._few: Floats
        self._many: Floats
        self._few, self._many = (rest, positive) if self._gives_rest else (positive, rest)
        self._weights = copy(-weights.T) if self._gives_rest else weights

    def __call__(self, a: Floats) -> Floats:
        xp = namespace(a)
        self._origin, self.projection = like(self._origin, a), like(self.projection, a)
        change: Floats = xp.subtract(a, self._origin, out=xp.empty(a.shape, dtype=xp.float32, device=a.device))
        w = product(change, self._few)
        coupling = product(self._many.T, w)
        coupling *= self._weights
        w += product(self._many, coupling)
        half = product(w, self._few.T)
        if self._gives_rest:
            xp.subtract(change, half, out=half)
        xp.add(half, half.T, out=change)
        change *= 0.5
        return xp.add(self.projection, change, out=change if a.dtype == change.dtype else None)
