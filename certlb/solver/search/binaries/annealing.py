"""Simulated annealing for sparse quadratics, and then of the smaller problems that several good states leave open."""

import numpy as np
from scipy.sparse import csr_array

from certlb.problem.arrays import Floats
from certlb.solver.repair.polynomials import Polynomials
from certlb.solver.search.binaries.shrinking import Core, joined
from certlb.solver.search.binaries.spins import SpinWalk, from_spins, to_spins
from certlb.solver.search.binaries.sweeps import Sweeps, sweep
from certlb.solver.search.deadline import Deadline
from certlb.solver.search.floats.box import Box
from certlb.solver.search.population import States

# Temperatures, in units of what a flip typically costs at a local minimum.
_HOT, _WARM, _COLD = 0.38, 0.28, 0.09
_FEWEST_SWEEPS, _MOST_SWEEPS = 100, 25_600  # of one cooling; each is twice as long as the last
_FIRST_WORK = 4_000_000  # operations for each replica, to which the first cooling is lengthened
_STAGES = 50  # of a cooling
_QUENCH = 4  # sweeps at temperature 0
_GRACE = 0.1  # seconds past the deadline for the first of those, since a random state is of no use
_REPLICAS, _MOST_SPINS = 32, 4_000_000  # and of all replicas together
_ELITE = 12  # the best states of so many generations are kept
_LEAST_COMBINED = 30  # spins; a smaller problem is solved by annealing alone


class AnnealingWalk(SpinWalk):
    """The walkers are copied into many replicas, which are heated and cooled. The best state takes what pays of all.

    In here a state is a column of spins.
    """

    def __init__(self, box: Box, energy: Polynomials, rng: np.random.Generator) -> None:
        super().__init__(box, energy, rng)
        self.walkers, self.generations = 4, 1
        self.replicas = int(np.clip(_MOST_SPINS // box.size, 8, _REPLICAS))
        self.core = Core(self.sparse_coupling, rng)
        self.sweeps = Sweeps(self.core.coupling, rng)
        self.elite: list[Floats] = []  # the best of all comes first
        self.unit = 0.0
        self.length = int(np.clip(_FIRST_WORK // (self.sweeps.work + 1), _FEWEST_SWEEPS, 4 * _FEWEST_SWEEPS))
        sweep.prepare()

    def offspring(self, states: States, partners: States) -> States:
        return states

    def improve(self, states: States, deadline: Deadline) -> tuple[States, Floats]:
        coupling, starts = self.core.coupling, to_spins(states).T[self.core.kept]
        spins = starts.astype(np.float32).take(np.arange(self.replicas) % len(states), axis=1)
        self.sweeps.run(spins, 1e-6 * self.unit, _QUENCH, deadline if self.elite else deadline.extended(_GRACE))
        starts = spins[:, : len(states)].copy()
        if not (self.unit or deadline.passed) and (costs := np.abs(coupling @ starts[:, 0])).any():
            self.unit = float(np.minimum(costs, np.quantile(costs[costs > 0], 0.9)).mean())
        self._cool(self.sweeps, spins, self.rng.uniform(_WARM, _HOT) if self.elite else _HOT, self.length, deadline)
        found = _ranked(coupling, spins)
        newest = self._combined(coupling, found, deadline)
        pool = np.column_stack([newest, *self.elite, _ranked(coupling, starts)[:, 0]])
        self.elite = [self._combined(coupling, _ranked(coupling, pool), deadline), newest, *self.elite[1:_ELITE]]
        if not deadline.passed:
            self.length = min(2 * self.length, _MOST_SWEEPS)
        t = from_spins(self.core.completed(np.column_stack([self.elite[0], found[:, 1 : len(states)]])).T)
        return t, self.values(t)

    def _cool(self, sweeps: Sweeps, spins: Floats, hottest: float, length: int, deadline: Deadline) -> None:
        """Short of time it cools faster, for a walk that stops while it is hot is worth nothing."""
        for done in deadline.schedule(_STAGES, deadline.remaining * 0.6):
            sweeps.run(spins, self.unit * hottest * (_COLD / hottest) ** done, length // _STAGES, deadline)
        sweeps.run(spins, 1e-6 * self.unit, _QUENCH, deadline)

    def _combined(self, coupling: csr_array, ranked: Floats, deadline: Deadline) -> Floats:
        """The first state, improved by flipping clusters that the others flip, a few of those at a time."""
        best, others = ranked[:, 0].copy(), ranked[:, 1:]
        while others.shape[1] and not deadline.passed:
            clusters, labels, count = joined(coupling, best, others)
            core, others = Core(clusters, self.rng), others[:, count:]
            spins = np.ones((len(core.kept), self.replicas), dtype=np.float32)
            if len(spins):
                self._cool(Sweeps(core.coupling, self.rng), spins, _HOT, self.length // 2, deadline)
                spins = _ranked(core.coupling, np.column_stack([spins, np.ones(len(spins))]))
                if _LEAST_COMBINED < len(spins) < len(best) / 2:
                    spins[:, 0] = self._combined(core.coupling, spins[:, :_ELITE], deadline)
            best *= core.completed(spins[:, :1])[labels, 0]
        return best


def _ranked(coupling: csr_array, spins: Floats) -> Floats:
    return spins[:, (spins * (coupling @ spins)).sum(axis=0).argsort(kind="stable")]
