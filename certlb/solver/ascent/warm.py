"""What one run of the splitting hands to another: to a child node, or through a checkpoint to a later solve."""

from dataclasses import dataclass

import numpy as np

from certlb.certificate.contents import Cut, Leaf
from certlb.certificate.triangle import unpack
from certlb.problem.arrays import Floats
from certlb.problem.standard import StandardForm
from certlb.solver.arrays.portable import host, like, single
from certlb.solver.ascent.splitting import FIRST_PENALTY, Splitting
from certlb.solver.relaxation.cut_cone import fixed_columns
from certlb.solver.relaxation.cuts import WIDTH, Cuts, normalised
from certlb.solver.relaxation.dense import DenseRelaxation


@dataclass(frozen=True, eq=False)
class Warm:
    v: Floats  # as a plain matrix over the node's columns, in the units of X, on the host
    scale: Floats  # of the columns
    beta: float
    cuts: Cuts
    multipliers: Floats  # divided by β
    steps: int = 0  # that led here; 0 if V is far from any iterate

    @staticmethod
    def of(relaxation: DenseRelaxation, splitting: Splitting) -> "Warm":
        v = host(splitting.v)
        v = like(relaxation.space.matrix(v, dual=False), v)
        return Warm(
            v, relaxation.space.scale, splitting.beta, relaxation.k2.cuts, relaxation.k2.multipliers, splitting.steps
        )

    @staticmethod
    def of_leaf(relaxation: DenseRelaxation, leaf: Leaf) -> "Warm":
        """A start at the leaf's dual, with X = 0. Cuts of a kind that the solver does not make are left out."""
        beta, exponent = FIRST_PENALTY / relaxation.conic.rho, leaf.exponent - relaxation.scaling.exponent
        usable = [
            (cut, b)
            for cut in leaf.cuts
            if len(b := _signs(cut)) <= WIDTH and max(map(abs, b.values()), default=0) <= WIDTH
        ]
        columns, signs = np.zeros((2, len(usable), WIDTH), dtype=np.int64)
        for k, (_, b) in enumerate(usable):
            columns[k, : len(b)], signs[k, : len(b)] = list(b), list(b.values())
        cuts = normalised(columns, signs)
        multipliers = np.ldexp(np.array([cut.multiplier for cut, _ in usable], dtype=float), exponent)
        y = np.ldexp(unpack(leaf.y2, relaxation.form.order).astype(float), exponent)
        y += relaxation.k2.matrix(cuts, multipliers)
        slack = relaxation.conic.g_matrix(relaxation.scaled(leaf.y)) - relaxation.space.stack(
            relaxation.device.put(y), dual=True
        )
        v = host(single(relaxation.space.matrix(slack / -beta, dual=False)))
        return Warm(v, relaxation.space.scale, beta, cuts, multipliers / beta)

    def start(self, relaxation: DenseRelaxation) -> Splitting:
        if (self.scale != relaxation.space.scale).any():
            relaxation.rescale(self.scale)
        relaxation.k2.set_cuts(self.cuts, self.multipliers)
        v = relaxation.space.stack(relaxation.device.put(self.v), dual=False)
        if len(v) > 1:  # V need not have the problem's symmetry, but each part of the stack must be symmetric
            v = (v + v.mT) / 2
        splitting = Splitting(relaxation, v, self.beta)
        splitting.steps = self.steps
        return splitting

    def below(self, parent: StandardForm, child: StandardForm) -> "Warm":
        """Cut down to a child. In the cuts, a column that is gone has s = −1, and one fixed to 1 has s = 1."""
        kept = np.searchsorted(parent.kept, child.kept)
        position, sign = np.zeros(parent.order, dtype=np.int64), np.full(parent.order, -1)
        position[kept], sign[kept] = np.arange(child.order), 1
        position[kept[fixed_columns(child)]] = 0
        cuts = normalised(position[self.cuts.columns], self.cuts.signs * sign[self.cuts.columns])
        useful = np.zeros(len(cuts), dtype=bool)
        useful[cuts.firsts()] = True
        useful &= np.count_nonzero(cuts.signs, axis=1) >= 3
        return Warm(
            self.v[np.ix_(kept, kept)].astype(np.float32),
            self.scale[kept],
            self.beta,
            cuts[useful],
            self.multipliers[useful],
            0,
        )


def _signs(cut: Cut) -> dict[int, int]:
    """The b of `Cuts`, by column."""
    b = dict(zip(cut.columns, cut.coefficients, strict=True))
    b[0] = b.get(0, 0) + sum(b.values()) - 1
    return {j: sign for j, sign in b.items() if sign}
