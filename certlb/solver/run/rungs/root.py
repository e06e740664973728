"""The root node: setting it up, and its rounds of cuts."""

import math
from collections.abc import Sequence

from certlb.certificate.contents import Leaf
from certlb.problem.arrays import Integers
from certlb.problem.classes import Qap
from certlb.problem.reduction import Reduction
from certlb.runtime.watch import Watch
from certlb.solver.arrays.devices import Device
from certlb.solver.ascent import schedule
from certlb.solver.ascent.ascent import Ascent
from certlb.solver.ascent.rounds import tighten
from certlb.solver.ascent.steps import begin, reduce_lag
from certlb.solver.ascent.warm import Warm
from certlb.solver.relaxation.dense import DenseRelaxation, Scaling
from certlb.solver.relaxation.proof import Proof
from certlb.solver.run.checkpoint import Checkpoint
from certlb.solver.run.settings import Settings
from certlb.verifier.reuse import source_of

ROUGH = 3e-4  # the relative lag of a bound that cuts or branching are about to improve on
ROOT_SHARE = 0.05  # of the gap, to within which it is known before them
WORTHWHILE_CUTS = 0.25  # the share of the root's gap that cuts must close to be used in the tree
PATIENCE, PATIENCE_BEFORE_BRANCHING = 3000, 30  # rounds of cuts; see `tighten`
AMPLE_STEPS = 2000  # in which a row of children, or cuts beside rows, can be expected to gain more than the rough lag


def root_ascent(
    reduction: Reduction,
    group: Integers | None,
    proofs: Sequence[Proof],
    state: Checkpoint | None,
    settings: Settings,
    watch: Watch,
    device: Device,
) -> Ascent[DenseRelaxation]:
    """From the proofs and the checkpoint of an earlier run, if there are any."""
    if state and len(state.warm.scale) != reduction.form.order:
        state = None
    scaling = state.scaling if state else Scaling.choose(reduction.form)
    if settings.plain:
        unscaled = Scaling(1.0, scaling.exponent)
        return Ascent(DenseRelaxation(reduction, unscaled, penalty=settings.penalty, device=device), watch)
    relaxation = DenseRelaxation(reduction, scaling, (), _usable_symmetry(group, proofs, state), device=device)
    proof = proofs[0] if len(proofs) == 1 else None
    warm = state.warm if state else Warm.of_leaf(relaxation, proof.leaf) if proof else None
    ascent = Ascent(relaxation, watch, warm.start(relaxation) if warm else None)
    if proof:
        ascent.adopt(proof)
    return ascent


def have_cuts(proofs: Sequence[Proof]) -> bool:
    return any(isinstance(matrix := source_of(proof.leaf), Leaf) and matrix.cuts for proof in proofs)


def _usable_symmetry(group: Integers | None, proofs: Sequence[Proof], state: Checkpoint | None) -> Integers | None:
    """None if the earlier run had given it up for cuts."""
    if state is None:
        return None if have_cuts(proofs) else group
    warm = state.warm
    return None if group is None or len(warm.cuts) or (warm.scale[group] != warm.scale).any() else group


def solve_roughly(ascent: Ascent[DenseRelaxation], settings: Settings) -> None:
    """Before cuts or branching. Where those might not win back a rough bound's lag in time, it is solved in full."""
    begin(ascent)
    relaxation = ascent.relaxation
    is_short = ascent.steps_left < AMPLE_STEPS * len(relaxation.space.group) ** 2  # nodes and cuts have no symmetry
    is_hurried = is_short and bool(relaxation.reduction.model.rows)
    if is_hurried or not schedule.approach(ascent, settings.method, math.inf, ROOT_SHARE):
        schedule.converge(ascent, settings.method, settings.tolerance)
    else:
        reduce_lag(ascent, ROUGH * ascent.size)


def add_cuts(ascent: Ascent[DenseRelaxation], patience: int) -> None:
    relaxation = ascent.relaxation
    if len(relaxation.space.group) > 1:  # cuts break the symmetry
        plain = DenseRelaxation(relaxation.reduction, relaxation.scaling, device=relaxation.device)
        ascent.restart(plain, Warm.of(relaxation, ascent.splitting).start(plain))
    tighten(ascent, patience)


def try_cuts(ascent: Ascent[DenseRelaxation]) -> bool:
    """Before branching: add cuts, and keep them if they close much of the gap."""
    relaxation, base = ascent.relaxation, ascent.estimate
    if isinstance(relaxation.reduction.problem, Qap) and not relaxation.cut_count:
        return False  # a round costs as much as a child, and gains far less
    before = Warm.of(relaxation, ascent.splitting)
    add_cuts(ascent, PATIENCE_BEFORE_BRANCHING)
    if len(before.cuts) or ascent.estimate - base > WORTHWHILE_CUTS * (ascent.needed - base):
        reduce_lag(ascent, ROUGH * ascent.size, 2 * ROOT_SHARE)
        return True
    ascent.restart(relaxation, before.start(relaxation))
    return False
