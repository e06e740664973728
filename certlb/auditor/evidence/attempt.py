"""One turn of work on a problem: a short search if a claim is open, and a solve. It may run on another machine."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Literal

from threadpoolctl import threadpool_limits

from certlb.auditor.claims.claim import Claim
from certlb.auditor.verdicts import Judgement, Proven, judge
from certlb.certificate import codec
from certlb.certificate.contents import Certificate
from certlb.problem.errors import InputError
from certlb.problem.model import Problem, Solution
from certlb.problem.ranges import declared_ranges
from certlb.runtime.watch import Status, Watch
from certlb.solver.run.result import Outcome, Progress
from certlb.solver.run.settings import Settings
from certlb.solver.schedule import loop
from certlb.solver.search import Search

SEARCH_SECONDS = 2.0  # for the search, if the time limit is 0
SEARCH_SHARE = 0.15  # of any other time limit
ROUND_SECONDS = 10.0  # at most, so that a signal is heeded
IDLE_ROUNDS, PATIENT_ROUNDS = 1, 10  # without a better solution; the second if a claim says that there is one
MOST_SOLVES = 3  # each goes on from the one before, which stopped early
SAVE_SECONDS = 60.0
BOUND_SECONDS = 3.0  # at most, for a first bound that no claim needs


@dataclass(frozen=True)
class Task:
    problem: Problem
    claims: tuple[Claim, ...]
    proven: Proven
    solution: Solution | None
    settings: Settings  # `output` is the file to work in, if there is a folder that outlasts the task
    proof: Certificate | None = None  # to go on from, if there is no such file
    deadline: float = math.inf  # by this machine's clock, for a task that may have to wait for memory


@dataclass(frozen=True)
class Effort:
    """How far the work came, as a minimisation. None of it is proven."""

    status: Status | None = None  # None if there was no solve
    failure: str | None = None
    seconds: float = 0.0
    estimate: Fraction | None = None  # of the value of the root's last relaxation
    stage: Literal["root", "cuts", "branching"] | None = None  # the furthest that the solve reached
    gain: Fraction | None = None  # of the bound, in the second half of the time
    notes: tuple[str, ...] = ()  # the solver's, such as that an engine was skipped


@dataclass(frozen=True)
class Finding:
    effort: Effort
    solution: Solution | None = None
    certificate: Certificate | None = None


def attempt(task: Task, progress: Callable[[Progress], None] | None = None) -> Finding:
    """Work until the claims are settled or else the solve ends, the time is up or a signal comes."""
    limit = math.inf if task.settings.time_limit is None else task.settings.time_limit
    watch = Watch(min(limit, max(0.0, task.deadline - time.time())))
    with watch.catching_signals(), ExitStack() as stack:
        work = _Work(task, watch, progress)
        with suppress(InputError, MemoryError), threadpool_limits(task.settings.threads or 1):
            work.search()  # if that fails, the solve may still succeed, and says why if not
        is_wanted = work.open_claims() or task.proven.bound == -math.inf
        if (not task.claims or (is_wanted and watch.limit > 0)) and not watch.interrupted:
            path = task.settings.output or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "work.json"
            try:
                work.solve(path)
            except InputError as error:
                work.effort = Effort(failure=str(error))
    status = Status.INTERRUPTED if watch.interrupted else work.effort.status
    return Finding(replace(work.effort, status=status, seconds=watch.elapsed), work.solution, work.certificate)


def solver_state(work_file: Path) -> list[Path]:
    """The files that a solve keeps beside its certificate, such as a checkpoint."""
    return [path for path in work_file.parent.iterdir() if path.name.startswith(f"{work_file.name}.")]


class _Work:
    def __init__(self, task: Task, watch: Watch, progress: Callable[[Progress], None] | None) -> None:
        self._task, self._watch, self._progress = task, watch, progress
        self._proven, self.solution = task.proven, task.solution
        self.certificate: Certificate | None = None
        self.effort = Effort()
        self._trusting = True  # whether a bound in floating point is a reason to stop and certify it
        self._stopped = False

    def open_claims(self, proven: Proven | None = None) -> list[Judgement]:
        judgements = (judge(claim, proven or self._proven) for claim in self._task.claims)
        return [judgement for judgement in judgements if judgement.target is not None]

    def search(self) -> None:
        if not self.open_claims():
            return
        limit = self._watch.limit
        deadline = time.monotonic() + (SEARCH_SHARE * limit if limit else SEARCH_SECONDS)
        search = Search(self._task.problem, declared_ranges(self._task.problem.model()), self._task.settings.seed)
        idle = 0
        while (claims := self.open_claims()) and time.monotonic() < deadline and not self._watch.interrupted:
            if idle >= (PATIENT_ROUNDS if any(claim.wants_solution for claim in claims) else IDLE_ROUNDS):
                break
            search.run(None, min(deadline - time.monotonic(), ROUND_SECONDS))
            idle = 0 if self._improve(search.solution) else idle + 1

    def _improve(self, solution: Solution | None) -> bool:
        problem = self._task.problem
        if solution is None or (value := problem.sign * problem.value(solution)) >= self._proven.best:
            return False
        self.solution, self._proven = solution, replace(self._proven, best=value)
        return True

    def solve(self, path: Path) -> None:
        if self._task.proof:
            codec.save(self._task.proof, path)
        for _ in range(MOST_SOLVES):
            self._stopped = False
            outcome = self._solve(path)
            self._improve(outcome.solution)
            if outcome.certificate.bound is None:
                self._watch.interrupted |= outcome.status is Status.INTERRUPTED
                self.effort = Effort(outcome.status, outcome.notes[-1], notes=outcome.notes)
                return
            bound = max(self._proven.bound, self._proven.sign * outcome.bound)
            self._proven, self.certificate = replace(self._proven, bound=bound), outcome.certificate
            self.effort = _effort(outcome, self._proven.sign)
            if outcome.status is Status.INTERRUPTED and self._stopped:
                self.effort = replace(self.effort, status=Status.TARGET)
            elif outcome.status is Status.INTERRUPTED:
                self._watch.interrupted = True
            if self.effort.status is not Status.TARGET or not self.open_claims() or self._watch.is_over:
                return
            self._trusting = False

    def _solve(self, path: Path) -> Outcome:
        settings = replace(
            self._aimed(replace(self._task.settings, time_limit=max(0.0, self._watch.remaining))),
            solution=self.solution,
            output=path,
            resume=path.exists(),
            save_every=SAVE_SECONDS,
        )
        try:
            return loop.solve(self._task.problem, settings, self._on_progress)
        except InputError as error:
            if not (damaged := [state for state in solver_state(path) if state.name in str(error)]):
                raise
        for state in damaged:  # which hold no proof
            state.unlink()
        return self._solve(path)

    def _aimed(self, settings: Settings) -> Settings:
        if targets := [claim.target for claim in self.open_claims() if claim.target is not None]:
            target = self._proven.sign * max(targets)
            return replace(settings, target=target, tolerance=self._tolerance(), cuts=True, branch=True)
        if self._task.claims:
            return replace(settings, time_limit=min(settings.time_limit or 0, BOUND_SECONDS), cuts=False, branch=False)
        return settings

    def _tolerance(self) -> float:
        """With continuous variables a solve ends this near to the best solution, which a claim may be nearer to."""
        best, tolerance = self._proven.best, self._task.settings.tolerance
        if not isinstance(best, Fraction) or not best:
            return tolerance
        figures = [claim.figure for claim in self._task.claims]
        gaps = [best - self._proven.sign * f.value + slack for f in figures for slack in (0, f.rounding)]
        return max(1e-10, min([tolerance, *(float(gap / abs(best)) / 4 for gap in gaps if 0 < gap < abs(best))]))

    def _on_progress(self, progress: Progress) -> None:
        """The solver stops by itself at the highest target. This stops it if a solution has made that needless."""
        if self._progress:
            self._progress(progress)
        proven, sign = self._proven, self._proven.sign
        if progress.best_value is None or (best := sign * progress.best_value) >= proven.best or not self.open_claims():
            return
        reached = (progress.certified, progress.bound if self._trusting else None)
        bounds = [proven.bound, *(min(sign * bound, best) for bound in reached if bound is not None)]
        if not self.open_claims(replace(proven, bound=max(bounds), best=best)):
            self._stopped = True
            raise StopIteration


def _effort(outcome: Outcome, sign: int) -> Effort:
    history = [(moment.seconds, sign * moment.bound) for moment in outcome.history if moment.bound is not None]
    earlier = max((bound for seconds, bound in history if seconds <= history[-1][0] / 2), default=-math.inf)
    has_tree, has_cuts = any(m.nodes > 1 for m in outcome.history), any(m.cuts for m in outcome.history)
    return Effort(
        outcome.status,
        estimate=None if outcome.estimate is None else sign * outcome.estimate,
        stage="branching" if has_tree else "cuts" if has_cuts else "root",
        gain=history[-1][1] - earlier if isinstance(earlier, Fraction) else None,
        notes=outcome.notes,
    )
