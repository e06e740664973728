"""The doubly nonnegative relaxation in a node with fixings."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certlb.problem.reduction import Reduction
from certlb.solver.arrays.devices import HOST, Device
from certlb.solver.arrays.portable import host
from certlb.solver.ascent.ascent import Ascent, Reached
from certlb.solver.ascent.rounds import tighten
from certlb.solver.ascent.schedule import approach, converge
from certlb.solver.ascent.steps import reduce_lag
from certlb.solver.ascent.warm import Warm
from certlb.solver.engines.ascending import NODE_PATIENCE
from certlb.solver.engines.branching import PHASE
from certlb.solver.method.bracketing import Method
from certlb.solver.relaxation.dense import DenseRelaxation, Scaling
from certlb.solver.relaxation.hints import hints
from certlb.solver.relaxation.proof import inherited
from certlb.solver.tree.branching import open_columns
from certlb.solver.tree.node import Bounded, Context, Node

ROUGH = 3e-4  # the relative lag of a bound that cuts or branching are about to improve on
LAG_SHARE = 0.06  # of what a tree has gained, by which its leaves may trail their relaxations
NODE_SHARE = 0.5  # of its gap, to within which a node is solved before it is split
NODE_STEPS = 16  # of its first cycle, since it starts from its parent's iterate
NODE_PENALTY = 0.25  # a fixing moves X more than it moves the multipliers
FIRST_STEPS, FIRST_PENALTY = 11, 0.1  # in which X follows the fixing; the parent's last β would freeze the multipliers
LAST_TOLERANCE = 1e-7  # for a node that has only continuous columns left


@dataclass(frozen=True)
class DenseBounder:
    reduction: Reduction
    scaling: Scaling
    method: Method
    cuts: bool
    start: float  # the tree's first bound, in the conic problem's units
    device: Device = HOST

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A worker keeps to its host."""
        return DenseBounder, (self.reduction, self.scaling, self.method, self.cuts, self.start)

    def __call__(self, node: Node, context: Context) -> Bounded:
        relaxation = DenseRelaxation(self.reduction, self.scaling, node.path, device=self.device)
        if node.warm is None:
            warm = Warm.of_leaf(relaxation, inherited(self.reduction, node.source.leaf, node.path))
        else:
            warm = node.warm[0].below(self.reduction.form.node(node.warm[1]), relaxation.form)
        ascent = Ascent(relaxation, context.watch, warm.start(relaxation), coarse=True, phase=PHASE)
        ascent.aim(context.goal)
        ascent.report_to(context.pulse)
        gain = relaxation.scaled(node.proof.raw) - self.start if isinstance(node.proof.raw, Fraction) else 0
        with suppress(Reached):
            self._raise_bound(ascent, max(ROUGH * abs(self.start), LAG_SHARE * gain))
        return bounded(ascent)

    def _raise_bound(self, ascent: Ascent[DenseRelaxation], lag: float) -> None:
        """A tree that has gained little needs a small `lag` to show any gain at all."""
        if not len(open_columns(ascent.relaxation.form)):
            deque(converge(ascent, self.method, LAST_TOLERANCE))
        elif self.cuts:
            ascent.split(NODE_STEPS, blind=True)
            deque(tighten(ascent, NODE_PATIENCE))
            with ascent.splitting.excursion():
                reduce_lag(ascent, lag, NODE_SHARE)
        else:
            ascent.split(1, blind=True)
            ascent.splitting.balance(FIRST_PENALTY)
            ascent.split(FIRST_STEPS, blind=True)
            approach(ascent, self.method, lag, NODE_SHARE, NODE_STEPS, NODE_PENALTY)


def bounded(ascent: Ascent[DenseRelaxation]) -> Bounded:
    """A column's score is Y1_ii, the rate at which the bound pays for the square of its move."""
    relaxation, splitting, proof = ascent.relaxation, ascent.splitting, ascent.certify()
    x, warm = relaxation.primal(splitting.x), Warm.of(relaxation, splitting)
    scores = relaxation.space.diagonal(splitting.y1(), dual=True)
    points = hints(relaxation.form, x, len(proof.leaf.path))
    return Bounded(proof, host(x[0]), scores, (warm, relaxation.fixings), warm.v.nbytes, points)
