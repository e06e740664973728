"""The relaxation of a node on a box, and what a relaxation says about the variables."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from certlb.problem.arrays import Floats
from certlb.problem.box import Box, BoxForm
from certlb.problem.model import Monomial
from certlb.problem.polynomials import Algebra
from certlb.solver.arrays.devices import HOST, Device
from certlb.solver.ascent import schedule
from certlb.solver.ascent.ascent import Ascent, Reached
from certlb.solver.ascent.rounds import tighten
from certlb.solver.engines.ascending import NODE_PATIENCE
from certlb.solver.engines.branching import PHASE
from certlb.solver.method.bracketing import Method
from certlb.solver.moments.constraints import centred
from certlb.solver.moments.monomials import Basis
from certlb.solver.moments.relaxation import TUNING, MomentRelaxation
from certlb.solver.moments.start import Warm
from certlb.solver.tree.node import Bounded, Context, Node

HINTS = 24
NEIGHBOURS = 8  # blocks with which each is compared
LEAST_VARIANCE = 1e-6  # so that a range is split even if a rough solve shows none
GAP_SHARE = 0.3  # to within which a node's gap is known before the node is split
LAG_SHARE = 0.06  # of that gap, by which its bound may lag
ROUGH_PENALTY = 0.6  # a smaller β keeps the lag small, at the cost of the last digits
FIRST_STEPS = 10  # after which a node's gap can be guessed, and cuts be sought
NODE_STEPS = 20  # in a node's first cycle


@dataclass(frozen=True)
class MomentBounder:
    """A `Bounder` on the root's blocks, from which the fixed variables are struck out."""

    form: BoxForm
    bases: Sequence[Basis]
    of_bounds: bool
    cuts: bool
    method: Method
    device: Device = HOST

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A worker keeps to its host."""
        return MomentBounder, (self.form, self.bases, self.of_bounds, self.cuts, self.method)

    def __call__(self, node: Node, context: Context) -> Bounded:
        problem, warm, goal = centred(self.form, node.path), node.warm, context.goal
        bases = _left_in(problem.box, self.bases)
        relaxation = MomentRelaxation(problem, bases, of_bounds=self.of_bounds, cuts=self.cuts, device=self.device)
        splitting = warm.start(relaxation) if warm else None
        ascent = Ascent(relaxation, context.watch, splitting, coarse=True, phase=PHASE, tuning=TUNING)
        ascent.aim(goal, goal)
        ascent.report_to(context.pulse)
        with suppress(Reached):
            ascent.split(FIRST_STEPS)
            if relaxation.has_rounds:
                deque(tighten(ascent, NODE_PATIENCE))
            solve_roughly(ascent, self.method, NODE_STEPS)
        return bounded(ascent)


def solve_roughly(ascent: Ascent[MomentRelaxation], method: Method, steps: int | None = None) -> None:
    """As far as is worthwhile before a node is split, or a larger relaxation begun. Some steps must have been taken."""
    schedule.approach(ascent, method, LAG_SHARE * abs(ascent.gap), GAP_SHARE, steps, ROUGH_PENALTY)


def _left_in(box: Box, bases: Sequence[Basis]) -> list[Basis]:
    """An integer may also have come down to two values. A block that lies within a neighbour is dropped."""
    algebra, is_free = Algebra(box.two_valued), [span != (0, 0) for span in box.spans]
    found: list[dict[Monomial, None]] = []
    for basis in sorted(bases, key=len, reverse=True):
        left = dict.fromkeys(algebra.times(tuple(j for j in monomial if is_free[j]), ()) for monomial in basis)
        if len(left) > 1 and not any(left.keys() <= other.keys() for other in found[-NEIGHBOURS:]):
            found.append(left)
    return [tuple(basis) for basis in found]


def bounded(ascent: Ascent[MomentRelaxation]) -> Bounded:
    """A variable's score is its variance times the weight of the terms that it is in."""
    proof, relaxation = ascent.certify(), ascent.relaxation
    table, moments = relaxation.table, np.append(relaxation.moments(ascent.splitting.x), 0)
    each = np.arange(len(relaxation.box.spans))[:, None]
    mean, square = moments[table.find(each)].clip(-1, 1), moments[table.find(np.hstack([each, each]))]
    k2, beta = relaxation.k2, ascent.splitting.beta
    sizes = (abs(relaxation.objective) + beta * abs(k2.multipliers) @ abs(k2.facts.matrix)) * (table.degrees > 1)
    weights = np.bincount(table.factors.ravel() + 1, sizes.repeat(table.factors.shape[1]), len(each) + 1)[1:]
    scores = (np.maximum(square - mean**2, 0) + LEAST_VARIANCE) * weights
    return Bounded(proof, mean, scores, Warm.of(relaxation, ascent.splitting.x, proof.leaf))


def hints(relaxation: MomentRelaxation, x: Floats, seed: int) -> Floats:
    """As shares of the ranges: the mean, and Gaussian samples that have the second moments of each block."""
    table, rng = relaxation.table, np.random.default_rng(seed)
    moments, variables = np.append(relaxation.moments(x), 0), np.arange(len(relaxation.box.spans))
    points = np.tile(moments[table.find(variables[:, None])], (1 + HINTS, 1))
    for basis, index in zip(table.bases, table.blocks(table.index), strict=True):
        rows = [row for row, monomial in enumerate(basis) if len(monomial) == 1]
        present = [basis[row][0] for row in rows]
        mean = points[0, present]
        values, vectors = np.linalg.eigh(moments[index[np.ix_(rows, rows)]] - np.outer(mean, mean))
        points[1:, present] = mean + rng.standard_normal((HINTS, len(rows))) * np.sqrt(values.clip(0)) @ vectors.T
    return np.asarray((points.clip(-1, 1) + 1) / 2)
