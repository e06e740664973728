"""The best solution so far, and the search's share of a solve's time."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from certlb.problem.arrays import Floats
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Problem, Solution
from certlb.problem.ranges import Range
from certlb.runtime.watch import Watch
from certlb.solver.search import Search

# Shares of the time while a bound is being raised:
RISING_SHARE = 0.2  # if the latter half of the search has brought a gain, or there is no solution yet
STEADY_SHARE = 0.1
FAVOUR = 2.5  # times either of those, while the bound hardly rises
SETTLED_SHARE = 0.04  # once its patience is at an end, or beside a target with no time limit

BRIEF_SLICE, LONGEST_SLICE = 0.1, 20.0  # seconds; in between, each is half as long as all the earlier ones
PATIENT_ROUNDS, PATIENT_SECONDS = 30, 4.0  # without a gain, on top of twice what the last gain took
PATIENT_SIZE, LEAST_PATIENCE = 50, 0.1  # fewer variables get their share of those seconds, but at least this one
HASTY_ROUNDS = 3  # the same, when there is no time limit
SPARE_SHARE = 0.6  # of the time that is left, the most that is spent once the bound has converged
SPARE_SECONDS = 0.3  # the same with no limit, for a search that struggles, unless the solve has taken longer
CLOSE = Fraction(1, 10**5)  # a relative gap that is not worth more search


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        ranges: Sequence[Range],
        watch: Watch,
        seed: int,
        known: Iterable[Solution | None],
        on_progress: Callable[[Fraction | None], None],
        *,
        has_target: bool = False,
    ) -> None:
        """InputError if one of the `known` solutions is not feasible. `on_progress` is given `value` as it searches."""
        self.search = Search(problem, ranges, seed)
        for solution in filter(None, known):
            try:
                problem.value(solution)
            except ProofError as error:
                raise InputError(str(error)) from None
            self.search.offer(solution)
        self._sign, self._watch, self._on_progress = problem.sign, watch, on_progress
        self._is_sideline = has_target and watch.limit == math.inf  # the user is waiting for a bound
        self.seconds = 0.0
        self.is_favoured = False  # while the bound hardly rises
        self.is_spare = False  # while a tree is about to close, which finds any better solution by itself
        self._patient_seconds = PATIENT_SECONDS * min(1, max(LEAST_PATIENCE, len(ranges) / PATIENT_SIZE))
        self._gain_seconds, self._gain_rounds = 0.0, 0.0  # what had been spent at the last gain

    @property
    def value(self) -> Fraction | None:
        """As a value of the objective to minimise."""
        return None if self.search.value is None else self._sign * self.search.value

    def improve(self, points: Callable[[], Floats | None], *, due: bool = False) -> None:
        """Search from the points briefly if that is `due`, and otherwise if the search has had less than its share."""
        watch = self._watch
        if due:
            self._run(points, min(BRIEF_SLICE, STEADY_SHARE * watch.limit), rounds=1)
        elif self.seconds + BRIEF_SLICE / 4 < (share := self._share) * watch.elapsed:
            self._run(points, min(self._slice, share * watch.limit - self.seconds), self._patience)

    def polish(self, bound: Fraction | float, *, to_the_limit: bool = False) -> None:
        """Go on searching once the bound has converged short of the best solution."""
        watch, limited = self._watch, math.isfinite(self._watch.limit)
        unlimited = max(SPARE_SECONDS, watch.elapsed) if self._is_struggling else STEADY_SHARE * watch.elapsed
        persists = to_the_limit and limited and math.isfinite(self.search.rounds)
        end = watch.elapsed + ((1 if persists else SPARE_SHARE) * watch.remaining if limited else unlimited)
        while watch.elapsed < end and not (
            watch.is_over or self._is_close(bound) or (self._is_settled and not persists)
        ):
            self._run(lambda: None, min(self._slice, end - watch.elapsed), rounds=self._patience // 3)

    def look_last(self, points: Callable[[], Floats | None]) -> None:
        """One round from the points of the relaxation that has reached the target, which are the best hints of all."""
        self._run(points, SETTLED_SHARE * self._watch.elapsed, rounds=1)

    def _run(self, points: Callable[[], Floats | None], seconds: float, rounds: int) -> None:
        self.search.rounds  # noqa: B018  (its set-up is not charged to its share)
        start, before = self._watch.elapsed, self.value
        self.search.run(points(), max(0.0, min(seconds, self._watch.remaining)), rounds, self._pulse)
        self.seconds += self._watch.elapsed - start
        if (after := self.value) is not None and (before is None or before - after > CLOSE * abs(after)):
            self._gain_seconds, self._gain_rounds = self.seconds, self.search.rounds
        self._pulse()

    def _pulse(self) -> bool:
        self._on_progress(self.value)
        return self._watch.is_over

    @property
    def _is_struggling(self) -> bool:
        """Whether it has no solution, or has gained since its opening rounds."""
        return self.value is None or self._gain_rounds > HASTY_ROUNDS

    @property
    def _slice(self) -> float:
        return min(max(BRIEF_SLICE / 4, self.seconds / 2), LONGEST_SLICE)

    @property
    def _share(self) -> float:
        if self._is_settled or self._is_sideline or self.is_spare:
            return SETTLED_SHARE
        share = RISING_SHARE if self.value is None or self.seconds < 2 * self._gain_seconds else STEADY_SHARE
        return FAVOUR * share if self.is_favoured else share

    @property
    def _patience(self) -> int:
        return PATIENT_ROUNDS if math.isfinite(self._watch.limit) or self.value is None else HASTY_ROUNDS

    @property
    def _is_settled(self) -> bool:
        """A search that has found nothing yet is given ten times as long."""
        factor = 10 if self.value is None else 1
        return (
            self.search.rounds >= 3 * self._gain_rounds + factor * self._patience
            or self.seconds >= 3 * self._gain_seconds + factor * self._patient_seconds
        )

    def _is_close(self, bound: Fraction | float) -> bool:
        return bound == math.inf or (self.value is not None and self.value - CLOSE * abs(self.value) <= bound)
