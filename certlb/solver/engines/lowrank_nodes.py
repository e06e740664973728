"""The low-rank relaxation in a node on a box."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from certlb.certificate.contents import BoxLeaf
from certlb.problem.arrays import Floats
from certlb.problem.box import BoxForm
from certlb.runtime.watch import Watch
from certlb.solver.engines.branching import PHASE
from certlb.solver.relaxation.proof import Proof
from certlb.solver.sparse.dual import Dual, proof_of
from certlb.solver.sparse.lowrank import LowRank
from certlb.solver.sparse.program import Program
from certlb.solver.sparse.schedule import readings
from certlb.solver.sparse.separation import Scope
from certlb.solver.sparse.warm import facts_of
from certlb.solver.tree.node import Bounded, Context, Node

MOST_READINGS = 12  # in a node
CLOSE_ENOUGH = 0.2  # the lag, as a share of the distance to the goal, at which a node that stays open is split
PATIENCE = 4  # readings, within which the estimate must be set to reach the goal


@dataclass(frozen=True, eq=False)
class Warm:
    v: Floats  # in half precision, since every open leaf holds one
    penalty: float
    leaf: BoxLeaf


@dataclass(frozen=True)
class LowRankBounder:
    form: BoxForm
    scope: Scope
    rng: np.random.Generator

    def __call__(self, node: Node, context: Context) -> Bounded:
        def on_step() -> None:
            context.watch.steps[PHASE] += 1
            context.pulse()

        program, warm = Program(self.form.node(node.path)), node.warm
        state = LowRank(program, self.rng, on_step)
        if warm:
            state.v, state.penalty, state.facts = warm.v.astype(np.float32), warm.penalty, facts_of(program, warm.leaf)
        best = self._best(state, program.needed(context.goal), context.watch)
        return bounded(state, proof_of(best, node.path, PHASE))

    def _best(self, state: LowRank, needed: float, watch: Watch) -> Dual:
        best, estimate = None, -np.inf
        for dual in islice(readings(state, self.scope, lambda: watch.remaining, lambda: needed), MOST_READINGS):
            best = dual if best is None or dual.bound > best.bound else best
            distance, gain, estimate = needed - state.estimate, state.estimate - estimate, state.estimate
            stays_open = distance > PATIENCE * gain and best.lag(estimate) < CLOSE_ENOUGH * distance
            if best.bound > needed or stays_open or watch.is_over:
                break
        assert best
        return best


def bounded(state: LowRank, proof: Proof) -> Bounded:
    """A variable promises more the less decided it is, and the more weight its terms have."""
    program, v = state.program, state.factor.astype(float)
    mean = np.clip(v @ v[0], -1, 1)
    i, j = np.divmod(program.keys, program.order)
    weights = np.bincount(np.append(i, j), np.tile(np.abs(program.costs), 2), program.order)
    scores = np.maximum(np.einsum("ij,ij->i", v, v) - mean**2, 0) * (weights + 1e-3) * program.free
    warm = Warm(state.v.astype(np.float16), state.penalty, proof.leaf)
    return Bounded(proof, program.spread((mean * program.free)[1:]), program.spread(scores[1:]), warm, warm.v.nbytes)
