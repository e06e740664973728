"""A QAP's floor: the better of two classical bounds, whose proofs grow with the square of its size."""

from contextlib import suppress

from certlb.certificate.contents import AssignmentLeaf
from certlb.problem.arrays import Floats
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.qap import qap_lattice
from certlb.runtime.watch import Status
from certlb.solver.engines.floor import Floor
from certlb.solver.qap.classical import Classical, ConvexBound
from certlb.solver.relaxation.proof import prove_assignment
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.state import Run
from certlb.verifier.effort import assignment_seconds

LEAST_SPECTRAL = 25  # the size below which the dense relaxation overtakes the convex bound at once
SPECTRAL_COST = 4  # verifications: two of them, and making and writing the leaf
STRIDE, MOST_STRIDES = 10, 100  # steps between two readings of the convex bound
LEAST_GAIN = 1e-5  # relative, over the later half of the strides
TIME_SHARE = 0.15  # of what is left


def plan(run: Run) -> Job | None:
    qap = run.original
    return ClassicalFloor(run, qap.square) if isinstance(qap, Qap) and not run.settings.plain else None


class ClassicalFloor(Floor):
    def __init__(self, run: Run, qap: Qap) -> None:
        super().__init__(run)
        self._qap = qap
        self._convex: ConvexBound | None = None

    def work(self) -> Moves:
        run, size = self._run, len(self._qap.a)
        run.report()
        start, self._lattice = run.watch.elapsed, qap_lattice(self._qap)
        run.overhead += run.watch.elapsed - start
        problem = Classical(self._qap)
        self._prove(problem.gilmore_lawler())
        run.keep(self)
        closing = SPECTRAL_COST * assignment_seconds(size, spectral=True)
        if size >= LEAST_SPECTRAL and not run.reached and closing < run.watch.remaining:
            self._convex = convex = ConvexBound(problem)
            self._raise(problem, convex, TIME_SHARE * (run.watch.remaining - closing))
            if problem.exact(convex.bound) > run.bound:
                self._prove(convex.leaf())
        yield from ()
        return Status.STALLED

    def _raise(self, problem: Classical, convex: ConvexBound, seconds: float) -> None:
        watch, bounds = self._run.watch, [convex.bound]
        end = watch.elapsed + seconds
        while len(bounds) <= MOST_STRIDES and watch.elapsed < end and not watch.is_over:
            convex.improve(STRIDE)
            bounds.append(convex.bound)
            self._run.report(Snapshot("floor", problem.exact(convex.bound)))
            if len(bounds) > 6 and bounds[-1] - bounds[len(bounds) // 2] <= LEAST_GAIN * abs(bounds[-1]):
                break

    def _prove(self, leaf: AssignmentLeaf) -> None:
        with suppress(InputError):  # its numbers are too long
            self._found.append(prove_assignment(self._qap, leaf, self._lattice, "floor"))

    def points(self) -> Floats | None:
        return self._convex.point.reshape(1, -1) if self._convex and not self._run.merge else None
