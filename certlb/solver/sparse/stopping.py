"""When more readings in one scope would gain little."""

from fractions import Fraction

from certlb.runtime.watch import Status
from certlb.solver.sparse.program import Program

PATIENCE = 4  # readings, over which the bound or the estimate must gain
SPENT = 0.1  # of its distance from the goal: an estimate that moves less in two readings has settled
EXACT_PATIENCE = 15  # the same for a relaxation that seems to reach the goal, where only noise is left to remove
GATHERING = 1.25  # facts that grow by this factor in that time have yet to show their gain
LAG_FACTOR = 10  # times the least gain: a bound that lags more is waited for while it has risen of late


class Trail:
    """The best bound and the estimate at each reading."""

    def __init__(self, program: Program, *, is_feasible: bool) -> None:
        """`is_feasible` says that there are no facts for X to violate, so that no estimate is below the value."""
        self._program, self._is_feasible = program, is_feasible
        self._bounds: list[float] = []
        self._estimates: list[float] = []
        self._facts: list[int] = []

    def add(self, bound: float, estimate: float, facts: int) -> None:
        """`facts` counts those with a multiplier."""
        self._facts.append(facts)
        self._bounds.append(max([bound, *self._bounds[-1:]]))
        self._estimates.append(estimate)

    def is_spent(self, goal: Fraction | None) -> bool:
        """Whether the estimate has settled well short of the goal, so that more facts would help more than waiting."""
        if goal is None or len(self._estimates) < 3:
            return False
        distance, moves = self._program.needed(goal) - self._estimates[-1], self._estimates[-3:]
        return max(moves) - min(moves) < SPENT * distance and moves[-1] - self._bounds[-1] < distance / 2

    def status(self, tolerance: Fraction, goal: Fraction | None, share: float) -> Status | None:
        """None to go on. Where there are facts, a gain counts from this share of the way to the goal."""
        program, bounds, estimates = self._program, self._bounds, self._estimates
        lattice, lag, least = program.lattice, estimates[-1] - bounds[-1], program.difference(tolerance)
        if self._is_feasible:
            if lattice.step and lattice.round_up(program.exact(bounds[-1])) >= program.exact(estimates[-1]):
                return Status.ROUNDED
            if lag <= least:
                return Status.TOLERANCE
        elif goal is not None:
            least = max(least, share * (program.needed(goal) - bounds[-1]))
        if len(bounds) <= PATIENCE or max(trail[-1] - trail[-1 - PATIENCE] for trail in (bounds, estimates)) > least:
            return None
        is_exact = goal is not None and abs(program.needed(goal) - estimates[-1]) < lag / 2
        has_risen = bounds[-1] > bounds[max(len(bounds) - 1 - EXACT_PATIENCE, 0)]
        if (is_exact and has_risen) or self._facts[-1] > GATHERING * self._facts[-1 - PATIENCE]:
            return None
        return Status.STALLED if lag <= LAG_FACTOR * least or bounds[-1] <= bounds[len(bounds) // 3] + least else None
