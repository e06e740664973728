"""The method of multipliers on X = VVᵀ: the iterate, and the things that a schedule can do to it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.sparse.descent import Descent, unit_rows
from certlb.solver.sparse.dual import Dual, dual_at
from certlb.solver.sparse.lagrangian import Lagrangian
from certlb.solver.sparse.program import Program

FIRST_RANK = 24  # enough for most graphs of any size
FIRST_PENALTY = 2.0  # for costs of about 1 and facts of length 1
NUDGE = 0.03  # the size of a new column's entries, since a column of zeros would stay so
THIN = 1e-3  # of VᵀV's largest eigenvalue, below which one counts as 0
FAINT_LAG, TIGHT = 1e-5, 1e-4  # of the objective's range, a lag that may be only noise; a slack that counts as 0
ROUNDINGS = 16  # hints for the search
MOST_IDLE = 10**6  # of their entries, for variables that are not in use


class LowRank:
    def __init__(self, program: Program, rng: np.random.Generator, on_step: Callable[[], None]) -> None:
        """`on_step` may raise, which loses the round at hand."""
        self.program, self.rng, self._on_step = program, rng, on_step
        self.facts = program.constraints
        self.penalty = FIRST_PENALTY
        self.v: Floats = np.zeros((program.order, 0), np.float32)
        self.estimate = np.inf  # the objective at X
        self.slacks: Floats | None = None  # the facts' values there, once there has been a round
        self.widen(FIRST_RANK)

    @property
    def factor(self) -> Floats:
        """That of X."""
        return self.program.shared(self.v)

    def widen(self, columns: int) -> None:
        columns = min(columns, self.program.order + 1 - self.v.shape[1])
        self.v = np.hstack([NUDGE * self.rng.standard_normal((len(self.v), columns), np.float32), self.v])
        self._descent = Descent()

    def has_full_rank(self) -> bool:
        values = np.linalg.eigvalsh(self.v.T @ self.v)
        return bool(values[int(self.program.has_slack)] > THIN * values[-1])

    def round(self, steps: int) -> None:
        """Lower the augmented Lagrangian, and update the multipliers."""
        self._lagrangian = lagrangian = Lagrangian(self.program, self.facts, self.penalty)
        self.v = self._lowered(lagrangian, steps, self._descent)
        entries = lagrangian.entries.of(self.factor)
        self.estimate, self.slacks = float(lagrangian.costs @ entries), lagrangian.slacks(entries)
        self.facts = replace(self.facts, multipliers=lagrangian.multipliers(self.slacks))

    def settle(self, steps: int) -> None:
        """Bring V near the point that belongs to the multipliers, which stay as they are."""
        self.v = self._lowered(Lagrangian(self.program, self.facts, self.penalty), steps, self._descent)

    def read(self, steps: int) -> Dual:
        """The bound of the last round's multipliers. For them alone, so many steps look for a better diagonal."""
        multipliers, v = self.facts.multipliers, self.v
        if multipliers.any():
            v = self._lowered(self._lagrangian.frozen(multipliers), steps, Descent())
        dual = dual_at(self._lagrangian, multipliers, v, self.rng)
        if self.program.unit.all() and dual.lag(self.estimate) < FAINT_LAG * self.program.ceiling:
            return max(dual, self._vertex_dual(), key=lambda dual: dual.bound)
        return dual

    def _vertex_dual(self) -> Dual:
        """If X is all but a single point, the dual that is complementary to that has no error of single precision."""
        x = np.where(self.v @ self.v[-1] < 0, -1, 1).astype(np.float32)[:, None]
        is_tight = np.abs(self._lagrangian.slacks(self._lagrangian.entries.of(x))) < TIGHT
        return dual_at(self._lagrangian, self.facts.multipliers * is_tight, x, self.rng)

    def roundings(self) -> Floats:
        """Points of [−1, 1]ⁿ: sides of random hyperplanes, Gaussian samples with X's moments, and X's first row."""
        v, unit = self.factor, self.program.unit[1:]
        mean, images = v[1:] @ v[0], self.rng.standard_normal((ROUNDINGS, v.shape[1]), np.float32) @ v.T
        samples = mean + images[:, 1:] - images[:, :1] * mean
        sides = np.where(unit, np.sign(images[:, 1:] * images[:, :1]), samples)
        points: Floats = np.vstack([mean, samples, sides[:4]] if len(self.program.constraints) else [sides, mean])
        idle = len(self.program.rows) - self.program.order
        return self.program.spread(np.clip(points[: 1 + MOST_IDLE // (1 + idle)], -1, 1))

    def _lowered(self, lagrangian: Lagrangian, steps: int, descent: Descent) -> Floats:
        v, curvature = self.v.copy(), lagrangian.curvature()
        if self.program.has_slack:
            v[:, -1] = np.where(self.program.unit, 0, np.maximum(np.abs(v[:, -1]), NUDGE / 10))
        scaling = (1 / (curvature + 1e-6 * (curvature.mean() + 1))).astype(np.float32)
        point = lagrangian(unit_rows(v))
        for _ in range(steps):
            before, point = point, descent.step(lagrangian, point, scaling)
            self._on_step()
            if point is before:
                break
        return point.v
