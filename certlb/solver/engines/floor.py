"""The bound of each term on its own, in the model's variables and in centred ones, and that of a graph's colouring.

Their cost is linear in the file.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from certlb.certificate.contents import BoxLeaf
from certlb.problem.classes import Qap, StableSet
from certlb.problem.errors import InputError, ProofError
from certlb.runtime.watch import Status
from certlb.solver.relaxation.colours import colour_leaf
from certlb.solver.relaxation.proof import Proof, prove_box, prove_colours
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.state import Run
from certlb.verifier.box_effort import BoxEffort
from certlb.verifier.budget import BASE

SECONDS_PER_PRODUCT = 2e-6  # in centring the objective
LONGEST_CENTRING = 5.0  # seconds, for a polynomial; a quadratic always gets both bounds
CENTRING_SHARE = 0.2  # of the time that is left
SECONDS_PER_EDGE = 3e-6  # in colouring a graph, and checking that twice
BRIEF = 0.1  # seconds that it may always take


def plan(run: Run) -> Job | None:
    return None if isinstance(run.original, Qap) or run.settings.plain else Floor(run)


class Floor(Job):
    def __init__(self, run: Run) -> None:
        self._run = run
        self._found: list[Proof] = []

    def work(self) -> Moves:
        run = self._run
        run.report()
        if not (isinstance(run.problem, StableSet) and self._colours(run.problem)):
            self._try(BoxLeaf(termwise=True, infeasible=run.form.root.empty))
            if not run.model.higher or self._affords_centring():
                self._try(BoxLeaf())
        yield from ()
        return Status.STALLED

    def snapshot(self) -> Snapshot:
        return Snapshot("floor", max((proof.raw for proof in self._found), default=-math.inf))

    def _colours(self, graph: StableSet) -> bool:
        """Whether a colouring is found. It then beats the terms on their own."""
        is_quick = SECONDS_PER_EDGE * len(graph.edges) < max(self._run.watch.remaining, BRIEF)
        if is_quick and (leaf := colour_leaf(graph)).colours:
            self._found.append(prove_colours(graph, leaf, "floor"))
        return bool(self._found)

    def _affords_centring(self) -> bool:
        """Its leaf takes a few bytes, so it must be within the work that any certificate may ask for."""
        form, seconds = self._run.form, min(LONGEST_CENTRING, CENTRING_SHARE * self._run.watch.remaining)
        if not SECONDS_PER_PRODUCT * form.root.expansion(form.objective) < seconds:
            return False
        cost = BoxEffort(form, ()).cost(BoxLeaf())
        return cost.seconds < BASE.seconds and cost.memory < BASE.memory

    def _try(self, leaf: BoxLeaf) -> None:
        with suppress(ProofError, InputError):  # a term has no least value, or is too long to expand
            self._found.append(prove_box(self._run.form, leaf, "floor"))

    def proofs(self) -> Sequence[Proof]:
        return [max(self._found, key=lambda proof: proof.raw)] if self._found else []
