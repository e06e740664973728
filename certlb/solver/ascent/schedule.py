"""The three schedules: to the tolerance, roughly, and as the paper prints it."""

import math
from collections.abc import Generator
from dataclasses import replace

from certlb.runtime.watch import Status
from certlb.solver.ascent.ascent import RESOLUTION, SMALLEST_SIZE, Ascent, R
from certlb.solver.ascent.steps import advance, bracket, decay_penalty, reduce_lag, spend_last_steps
from certlb.solver.ascent.stopping import Readings, why_stop
from certlb.solver.method.bracketing import Method, Rules


def converge(ascent: Ascent[R], method: Method, tolerance: float) -> Generator[None, None, Status]:
    """Solve the relaxation as it stands, in ever longer cycles; Reached once its proof meets the goal."""
    cycle = _Cycle(ascent, method, tolerance)
    while True:
        cycle.advance()
        cycle.reduce_lag()
        cycle.bracket()
        if why_stop(cycle.readings()):
            cycle.verify()
            if status := why_stop(cycle.readings()):
                return status
        cycle.prepare_next()
        yield


class _Cycle:
    """The steps of `converge`, and what each hands to the next."""

    def __init__(self, ascent: Ascent[R], method: Method, tolerance: float) -> None:
        self._ascent, self._method, self._tolerance, self._tuning = ascent, method, tolerance, ascent.tuning
        self._steps = max(ascent.tuning.first_cycle, ascent.splitting.steps // 3)
        self._penalty = 1.0
        self._first_bound = self._estimate = -math.inf
        self._rise = self._uncertainty = self._upper = math.inf
        self._idle_cycles = 0
        self._verifications = 0  # each but the last fell short of what the solver had read
        self._last_step = math.inf  # of the overtime

    def advance(self) -> None:
        self._first_bound = self._ascent.bound
        self._rise = advance(self._ascent, self._steps, self._penalty, stretch=True)

    def reduce_lag(self) -> None:
        """Also judge the estimate, by how it moved in each step of this cycle and since the one before."""
        ascent, tuning, drift = self._ascent, self._tuning, abs(self._rise)
        earlier, advanced = self._estimate, ascent.estimate
        is_last = ascent.steps_left < tuning.closing_steps + 2 * tuning.stride
        enough = max(0 if is_last else tuning.lag_of_drift * drift, tuning.handover * ascent.accuracy(self._tolerance))
        if ascent.steps_left < tuning.last_steps and not ascent.relaxation.cut_count:
            spend_last_steps(ascent, enough, self._penalty)
        self._estimate = reduce_lag(ascent, enough)
        since = max(self._estimate - earlier, 0) / 2 if earlier > -math.inf else tuning.first_uncertainty * ascent.size
        self._uncertainty = 2 * drift + abs(advanced - self._estimate) + since
        self._upper = max(self._estimate, ascent.bound) + self._uncertainty

    def bracket(self) -> None:
        """If y* is known well enough, or lies beyond the cut-off, or the time is nearly over."""
        ascent, tuning = self._ascent, self._tuning
        is_known = self._uncertainty < tuning.worth_bracketing * ascent.size
        if is_known or self._estimate > ascent.needed or ascent.steps_left < tuning.closing_steps:
            delta = self._delta() if self._upper > ascent.needed else max(self._delta(), self._uncertainty / 10)
            lag = abs(self._estimate - ascent.bound)  # a bracket that closes at a greater length cannot shrink it
            delta = max(min(delta, lag / 4), RESOLUTION * ascent.size)
            self._upper = max(self._upper, bracket(ascent, self._method, self._estimate, delta, self._steps))
        least_gain = max(self._delta(), tuning.idle_gain * (self._upper - self._first_bound))
        self._idle_cycles = self._idle_cycles + 1 if ascent.bound - self._first_bound < least_gain else 0

    def verify(self) -> None:
        """Only a verified bound may give a status."""
        self._ascent.certify(self._tolerance / 10)
        self._verifications += 1

    def _delta(self) -> float:
        """The accuracy to work for, which is the finest there is while the cut-off seems within reach."""
        ascent = self._ascent
        finest = self._tuning.finest_tolerance if self._upper > ascent.needed else math.inf
        return max(RESOLUTION * ascent.size, ascent.accuracy(min(self._tolerance, finest)))

    def readings(self) -> Readings:
        ascent, relaxation = self._ascent, self._ascent.relaxation
        return Readings(
            bound=ascent.bound,
            upper=self._upper,
            uncertainty=self._uncertainty,
            accuracy=ascent.accuracy(self._tolerance),
            cutoff=ascent.needed,
            rounded=relaxation.scaled(relaxation.lattice.round_up(relaxation.exact(ascent.bound))),
            rival=-math.inf if ascent.rival is None else relaxation.scaled(ascent.rival),
            overtime=ascent.splitting.steps > self._last_step or self._upper - ascent.bound < 2 * self._delta(),
            idle=max(self._idle_cycles, self._verifications) >= self._tuning.idle_cycles,
        )

    def prepare_next(self) -> None:
        ascent, tuning, splitting = self._ascent, self._tuning, self._ascent.splitting
        if self.readings().is_accurate:  # only the hope of reaching the cut-off is left
            self._last_step = min(self._last_step, tuning.overtime * splitting.steps)
        if self._idle_cycles or self._upper - ascent.bound < tuning.single_limit * ascent.size:
            splitting.use_double()
        factor = tuning.penalty_rise if self._rise > 0 else 1 / tuning.penalty_fall
        self._penalty = min(1, max(tuning.least_penalty, factor * self._penalty))
        self._steps = int(tuning.growth * self._steps)


def approach(
    ascent: Ascent[R], method: Method, enough: float, share: float, steps: int | None = None, penalty: float = 1.0
) -> bool:
    """Split until the gap is known to within this share and the lag is about `enough`. False if it gives up."""
    tuning = ascent.tuning
    steps = steps or tuning.first_cycle
    for cycle in range(tuning.rough_cycles):
        drift = abs(advance(ascent, steps, penalty)) * (tuning.fixing_drift if ascent.coarse and not cycle else 1)
        is_out_of_reach = ascent.gap > max(ascent.lag, 2 * drift / share)
        if is_out_of_reach and decay_penalty(ascent, enough):
            return True
        reduce_lag(ascent, enough, share)
        if drift < share * ascent.gap:
            return True
        if ascent.gap < 0:
            bracket(ascent, method, ascent.estimate, tuning.finest_tolerance * ascent.size, steps)
        steps = int(tuning.growth * steps)
    return False


def as_printed(ascent: Ascent[R], method: Method, tolerance: float) -> Status:
    """The paper's algorithm alone, from Y2 = 0 and just above the value of a feasible solution."""
    with ascent.in_phase(method):
        ascent.offer(ascent.relaxation.first_dual())
    size = max(abs(ascent.upper_value), SMALLEST_SIZE)
    y = ascent.upper_value + ascent.tuning.first_uncertainty * size
    last = ascent.bracket(Rules(method, tolerance * size), y, 0 * ascent.relaxation.conic.q)
    ascent.certify()
    readings = Readings(bound=ascent.bound, upper=last.ub, uncertainty=0, accuracy=ascent.accuracy(tolerance))
    return why_stop(replace(readings, idle=True)) or Status.STALLED
