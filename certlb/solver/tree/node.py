"""One node of the tree, and raising its bound until it is closed or had better be split."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from certlb.problem.arrays import Floats
from certlb.problem.reduction import Reduction
from certlb.problem.standard import Fixings
from certlb.runtime.watch import Stop, Watch
from certlb.solver.arrays.devices import HOST, Device
from certlb.solver.arrays.portable import host
from certlb.solver.ascent.ascent import Ascent, Reached
from certlb.solver.ascent.rounds import tighten
from certlb.solver.ascent.schedule import approach, converge
from certlb.solver.ascent.steps import advance, reduce_lag
from certlb.solver.ascent.warm import Warm
from certlb.solver.method.bracketing import Method
from certlb.solver.relaxation.dense import DenseRelaxation, Scaling
from certlb.solver.relaxation.hints import hints
from certlb.solver.relaxation.proof import Proof, Value, inherited
from certlb.solver.tree.branching import chain, closed_columns, open_columns
from certlb.solver.tree.images import Image, Images, Mirror
from certlb.solver.tree.points import settle

PHASE = "branching"
PATIENCE = 5  # rounds of cuts, which cost about as much as a split; see `tighten`
NODE_SHARE = 0.5  # of its gap, to within which a node is solved before it is split
NODE_STEPS = 20  # of its first cycle, since it starts from its parent's iterate
NODE_PENALTY = 0.25  # a fixing moves X more than it moves the multipliers
PENALTY_WITH_CUTS = 0.5
FIRST_STEPS, FIRST_PENALTY = 11, 0.1  # in which X follows the fixing; the parent's last β would freeze the multipliers
LAST_TOLERANCE = 1e-7  # for a node that has only continuous columns left


@dataclass(frozen=True, eq=False)
class Node:
    """A leaf of the tree so far."""

    images: Images  # itself, and the nodes that it stands for
    source: Proof  # with a matrix: its own or an ancestor's
    columns: tuple[int, ...] = ()  # of the root, to branch on one after another; none if it is to be solved first
    warm: Warm | None = None
    origin: Fixings = ()  # the node that the warm start is from
    points: Floats | None = None  # hints for the search
    final: bool = False  # whether there is nothing left to branch on

    @staticmethod
    def of(proof: Proof) -> "Node":
        return Node((Image(0, proof.leaf.fixings),), proof)

    @property
    def fixings(self) -> Fixings:
        return self.images[0].fixings

    def children(self, mirror: Mirror) -> tuple["Node", "Node"]:
        one, zero = mirror.split(self.images, self.columns[0])
        zeros = {j for j, _ in zero[0].fixings}
        later = tuple(j for j in self.columns if j not in zeros)
        return replace(self, images=one, columns=()), replace(self, images=zero, columns=later)


@dataclass(frozen=True)
class Aims:
    """What all nodes of a tree are to aim for, and with what."""

    scaling: Scaling
    goal: Fraction | None
    method: Method
    cuts: bool
    lag: float  # by how much a node's bound may trail its relaxation's value, in the conic problem's units
    device: Device = HOST  # in this process; workers keep to their hosts


def solve_node(
    reduction: Reduction, aims: Aims, node: Node, known: Value, watch: Watch, on_progress: Callable[[], None]
) -> Node:
    """The node, ready to be split unless the watch stopped the work. It keeps its source if `known` is no weaker."""
    form = reduction.form.node(node.fixings)
    if not len(open_columns(form)) and (proof := settle(reduction, node.fixings)):
        return Node(node.images, proof if proof.raw > known else node.source, final=True)
    relaxation = DenseRelaxation(reduction, aims.scaling, node.fixings, device=aims.device)
    if node.warm is None:
        warm = Warm.of_leaf(relaxation, inherited(reduction, node.source.leaf, node.fixings))
    else:
        warm = node.warm.below(reduction.form.node(node.origin), form)
    ascent = Ascent(relaxation, watch, warm.start(relaxation), coarse=True, phase=PHASE)
    ascent.aim(aims.goal)
    ascent.report_to(on_progress)
    with suppress(Stop):
        with suppress(Reached):
            watch.check()
            _raise_bound(ascent, aims)
        node = replace(as_node(ascent), images=node.images, source=node.source)
    is_better = math.isfinite(ascent.bound) and relaxation.exact(ascent.bound) > known and ascent.certify().raw > known
    return replace(node, source=ascent.certify()) if is_better or ascent.reached else node


def _raise_bound(ascent: Ascent[DenseRelaxation], aims: Aims) -> None:
    if not len(open_columns(ascent.relaxation.form)):
        converge(ascent, aims.method, LAST_TOLERANCE)
    elif aims.cuts:
        advance(ascent, NODE_STEPS, PENALTY_WITH_CUTS)
        tighten(ascent, PATIENCE)
        reduce_lag(ascent, aims.lag, NODE_SHARE)
    else:
        ascent.split(1)
        ascent.splitting.balance(FIRST_PENALTY)
        ascent.split(FIRST_STEPS)
        approach(ascent, aims.method, aims.lag, NODE_SHARE, NODE_STEPS, NODE_PENALTY)


def as_node(ascent: Ascent[DenseRelaxation]) -> Node:
    """The solved node, with the columns to split it on unless it is closed."""
    relaxation, splitting, proof = ascent.relaxation, ascent.splitting, ascent.certify()
    form, fixings, x = relaxation.form, relaxation.fixings, relaxation.primal(splitting.x)
    node = replace(Node.of(proof), points=hints(form, x, len(fixings)), final=not len(open_columns(form)))
    if node.final or ascent.reached:
        return node
    closed = closed_columns(form, proof.leaf, relaxation.exponent, ascent.needed - ascent.bound)
    columns = form.kept[chain(form, host(x[0]), relaxation.space.diagonal(splitting.y1(), dual=True), closed)]
    return replace(node, columns=tuple(columns.tolist()), warm=Warm.of(relaxation, splitting), origin=fixings)
