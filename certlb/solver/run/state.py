"""What the jobs of one solve share: the problem, the clock, the best proof and the best solution."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from certlb.certificate.contents import (
    AssignmentLeaf,
    Certificate,
    EliminationLeaf,
    Leaf,
    Lemmas,
    LinearLeaf,
    ReusingLeaf,
    tips,
)
from certlb.certificate.files import Output
from certlb.problem.arrays import Floats
from certlb.problem.box import BoxForm
from certlb.problem.classes import Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.lattice import Lattice
from certlb.problem.machine import cores
from certlb.problem.model import Model, Problem, Solution
from certlb.problem.numbers import ONE, ZERO
from certlb.problem.qap import Maps, merged
from certlb.problem.ranges import Range, derived_ranges
from certlb.runtime.threads import Governor
from certlb.runtime.watch import Watch
from certlb.solver.arrays.devices import HOST, Device, choose
from certlb.solver.elimination.presolve import Presolved
from certlb.solver.elimination.scheme import find_leaf
from certlb.solver.linear.root import Root
from certlb.solver.qap.merging import find_merge, spread
from certlb.solver.relaxation.proof import Proof, Value
from certlb.solver.relaxation.range_steps import find_range_steps
from certlb.solver.run import claims, resuming
from certlb.solver.run.job import Job
from certlb.solver.run.reporter import Reporter, Snapshot
from certlb.solver.run.result import Progress
from certlb.solver.run.settings import Settings
from certlb.solver.run.storage import Storage
from certlb.solver.search.incumbent import Incumbent
from certlb.verifier.budget import Budget
from certlb.verifier.lemmas import after_lemmas, narrowed

if TYPE_CHECKING:
    from certlb.runtime.pool import Pool

PAUSE = 0.05  # seconds between reports, which are too dear to make at every small step
FIRST_PROOF = 1.5  # seconds that a run without any proof gets, whatever its limit
FIRST_SAVE = 3.0  # seconds; the intervals then double, up to the settings' `save_every`
GUESSED_SHARE = 0.15  # of the limit, the most that is given up for closing on an estimate alone
MERGING_SHARE = 0.4  # of the time, the most that merging a QAP may take
SAVE_SHARE = 0.1  # of the time, the most that saving may take


class TooSlowError(InputError):
    """An engine needs more time than is left."""


@dataclass(frozen=True)
class Tolerance:
    """The gap that counts as closed beside a value. Beside 0 it is relative to the smallest term."""

    share: float
    model: Model
    ranges: Sequence[Range]

    def __call__(self, value: Fraction) -> Fraction:
        return Fraction(self.share) * (abs(value) or self._least_term)

    @cached_property
    def _least_term(self) -> Fraction:
        widths = [ONE if lower is None or upper is None else min(ONE, upper - lower) for lower, upper in self.ranges]
        sizes = (abs(c) * math.prod(widths[j] for j in m) for m, c in self.model.objective.items() if m)
        return Fraction(min(filter(None, sizes), default=0))


class Run:
    """Values are those of the objective to minimise, which is the problem's times its sign.

    `original` is the user's problem, of which the search finds solutions. `problem`, which the relaxations bound, is
    the same, but that a QAP is square, or is its merged model. After `presolve` both work on what that leaves.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        watch: Watch,
        progress: Callable[[Progress], None] | None,
        output: Output | None = None,
        set_threads: Callable[[int], object] = lambda _: None,
    ) -> None:
        self.original, self.settings, self.watch = problem, settings, watch
        self.start = None
        if settings.earlier:
            self.start = resuming.start_from(problem, settings.earlier, "the result")
        elif output and settings.resume:
            output.own()
            self.start = resuming.start(problem, output.path)
        self.checkpoint = self.start.checkpoint if self.start else None  # the last iterate that a job has left
        self.spent = False  # whether its relaxation was solved to the end, and gave the best bound
        self.storage = Storage(output, self.checkpoint) if output else None
        self.reporter = Reporter(problem.sign, watch, progress)
        self.reporter.report(Snapshot("search"), None, None)
        self.overhead = 0.0  # seconds that verifying takes besides the leaves
        self.merge: Maps | None = None
        self.problem = self._merged(problem.square) if isinstance(problem, Qap) else problem
        self.model = self.problem.model()
        if self.start:
            settings = self.settings = self.start.continued(settings, self.model.degree)
        is_driven = not settings.plain and (watch.limit < math.inf or settings.gap is not None)
        self.branches = is_driven if settings.branch is None else settings.branch
        self.cuts = is_driven or self.branches if settings.cuts is None else settings.cuts
        self.earlier_tree = self.start.proofs if self.branches and self.start and self.start.is_tree else ()
        if self.start and self.start.proofs:
            self.steps = self.start.steps
        else:
            self.steps = find_range_steps(self.model, watch.remaining, self._is_interrupted)
        self.ranges = derived_ranges(self.model, self.steps)
        self._premises = self.steps  # which `narrow` builds into the model
        self._lemmas: Lemmas | None = None  # likewise
        self.linear: Root | None = None  # whose lemmas go on from those
        self.tolerance = Tolerance(settings.tolerance, self.model, self.ranges)
        self._presolved: Presolved | None = None
        self.incumbent = self._incumbent([settings.solution, self.start.solution if self.start else None])
        if self.start and self.start.presolve:
            self.presolve(self.start.presolve)
        if self.start and self.start.lemmas:
            self.linear = Root(BoxForm(self.problem, self.steps), self.start.lemmas)
            self.narrow(always=not isinstance(self.start.proofs[0].leaf, LinearLeaf))
        self.jobs = settings.jobs or settings.threads or cores()
        self.most_threads = min(settings.threads or cores(), cores())
        self.goal: Fraction | None = None  # a bound that ends the solve
        self.best: Sequence[Proof] = self._capped(self.start.proofs if self.start else ())  # as taken from a job
        self.jobs_begun: list[Job] = []  # and not yet ended; the last is at work
        self.notes: list[str] = []
        self.refusal: InputError | None = None  # the first reason for which an engine was skipped
        self.short_of_time = False  # whether more time would have allowed another engine
        self.interject: Callable[[], None] = lambda: None  # the main loop's chance to work on another job
        self.cleanup = ExitStack()
        self._pool: Pool | None = None
        self._reported, self._has_measured = -math.inf, False
        self.lost_device = False
        self._governor = Governor(1, set_threads)
        self._save_seconds, self._next_save = 0.0, min(FIRST_SAVE, settings.save_every)

    def _incumbent(self, known: Sequence[Solution | None]) -> Incumbent:
        problem, settings = self._presolved.remainder if self._presolved else self.original, self.settings
        ranges = [(ZERO, ONE)] * len(problem.b) ** 2 if isinstance(problem, Qap) else self.ranges
        return Incumbent(
            problem,
            ranges,
            self.watch,
            settings.seed,
            known,
            self.reporter.repeat,
            has_target=settings.target is not None,
        )

    def narrow(self, *, always: bool = False) -> None:
        """From now on the problem is the narrowed model, if the lemmas so far have supplied an end."""
        assert self.linear
        has_supplied = len(self.linear.missing()) < sum(ends.count(None) for ends in self.ranges)
        if not (has_supplied or always):
            return
        lemmas = self.linear.book.lemmas()
        ledger = after_lemmas(self.linear.ledger.form, lemmas, Budget())  # the verifier's, which may be tighter
        if not ledger.empty:
            self._lemmas = lemmas
            self._become(narrowed(ledger, lemmas.rows), self.solution)

    def presolve(self, order: Sequence[int]) -> None:
        """From now on the problem is what is left once these variables are minimised out. It has the same values."""
        start, self._presolved = self.watch.elapsed, Presolved(self.original, order)
        self._become(self._presolved.remainder, self.solution and self._presolved.restricted(self.solution))
        self.overhead += 1.5 * (self.watch.elapsed - start)

    def _become(self, problem: Problem, solution: Solution | None) -> None:
        self.problem, self.steps = problem, ()
        self.model, self.ranges = problem.model(), derived_ranges(problem.model(), ())
        for derived in "form", "elimination":
            vars(self).pop(derived, None)
        spent, self.incumbent = self.incumbent.seconds, self._incumbent([solution])
        self.incumbent.seconds = spent

    def _is_interrupted(self) -> bool:
        self.reporter.repeat(None)
        return self.watch.interrupted

    def _merged(self, qap: Qap) -> Problem:
        """The work of an earlier run goes on in the form that it had."""
        start = self.watch.elapsed
        if self.start and self.start.is_relaxed:
            self.merge = self.start.merge
        elif self.checkpoint:  # beside a floor, only its order tells
            self.merge = find_merge(qap, math.inf) if self.checkpoint.reach.order <= len(qap.a) ** 2 else None
        elif not self.settings.plain:
            self.merge = find_merge(qap, MERGING_SHARE * self.watch.remaining)
        try:
            problem = merged(qap, self.merge) if self.merge else qap
        except InputError:  # the products of its numbers are too long
            problem, self.merge = qap, None
        self.overhead += self.watch.elapsed - start
        return problem

    @cached_property
    def form(self) -> BoxForm:
        """Not for a QAP."""
        start = self.watch.elapsed
        form = BoxForm(self.problem, self.steps)
        self.overhead += 2 * (self.watch.elapsed - start)
        return form

    @cached_property
    def elimination(self) -> EliminationLeaf | None:
        """An order with small tables, if one is found. Not for a QAP."""
        return find_leaf(self.model, self.ranges)

    @property
    def bound(self) -> Value:
        """That of `best`."""
        return min((proof.bound for proof in self.best), default=-math.inf)

    @property
    def value(self) -> Fraction | None:
        return self.incumbent.value

    @property
    def solution(self) -> Solution | None:
        return self.incumbent.search.solution

    @property
    def reached(self) -> bool:
        return self.bound >= (math.inf if self.goal is None else self.goal)

    def skip(self, cause: InputError) -> None:
        """Say why an engine is left out."""
        self.refusal = self.refusal or cause
        self.notes.append(f"an engine is skipped: {cause}")
        self.short_of_time |= isinstance(cause, TooSlowError) and math.isfinite(self.watch.limit)

    def search(self, *, due: bool = True) -> None:
        """Look for a better solution, briefly if that is `due`, and otherwise if enough time has been saved up."""
        self.incumbent.improve(self.points, due=due)
        self.update_goal()

    def points(self) -> Floats | None:
        points = self.jobs_begun[-1].points() if self.jobs_begun else None
        return spread(self.merge, points) if self.merge and points is not None else points

    def offer(self, solution: Solution) -> None:
        if self.incumbent.search.offer(solution):
            self.update_goal()

    @property
    def step(self) -> Fraction | None:
        """Between the values of the objective. For a QAP or a graph, some step stands for it."""
        return ONE if isinstance(self.original, Qap | StableSet) else self.form.lattice.step

    def update_goal(self) -> None:
        """It is the best solution's value, less the gap that is asked for, or the target if that comes first."""
        value, goals = self.incumbent.value, []
        if value is not None:
            goals += [value - self.tolerance(value) if self.step is None else value, self.within_gap(value)]
        if self.settings.target is not None:
            goals.append(self.problem.sign * self.settings.target)
        self.goal = min(goals, default=None)

    def within_gap(self, value: Fraction) -> Fraction:
        return value - Fraction(str(self.settings.gap or 0)) * abs(value)

    def pulse(self) -> None:
        """Report if that is due. Stop if the time is up, once there is something to show."""
        self.report_if_due()
        if self.watch.is_over and (self.best or self.watch.elapsed > FIRST_PROOF or self._snapshot().bound > -math.inf):
            self.watch.check()

    def report_if_due(self) -> None:
        if self.watch.elapsed > self._reported + PAUSE:
            self.report()

    def _snapshot(self) -> Snapshot:
        return self.jobs_begun[-1].snapshot() if self.jobs_begun else Snapshot("set-up")

    def report(self, snapshot: Snapshot | None = None) -> None:
        """Tell the user, and search and save if those are due. The goal may change."""
        self.search(due=False)
        self.reporter.report(snapshot or self._snapshot(), _weakest(self.best), self.incumbent.value)
        self.reserve_time()
        if self.watch.remaining < 3 * PAUSE and self.watch.reserve > GUESSED_SHARE * self.watch.limit > 0:
            self._measure_closing()
        proving = max((job.proving_seconds() for job in self.jobs_begun), default=0)
        if self.watch.elapsed > max(self._next_save, proving / SAVE_SHARE):
            self.save()
        self._governor.adapt()
        self._reported = self.watch.elapsed
        self.interject()

    def _measure_closing(self) -> None:
        """The proof is due anyway. If it takes far less than its estimate, the work goes on."""
        if not self._has_measured and self.jobs_begun and not self.jobs_begun[-1].is_tree:
            self._has_measured = True
            self.keep_all()
            self.reserve_time()

    def pool(self, jobs: int) -> "Pool":
        """One for the whole solve; InputError if the scheduler does not answer."""
        if self._pool is None:
            from certlb.runtime.pool import open_pool

            self._pool = pool = self.cleanup.enter_context(open_pool(jobs, self.settings.scheduler))
            self.cleanup.callback(lambda: self.notes.extend(filter(None, [pool.note])))
        return self._pool

    def use_threads(self, count: int) -> None:
        """So many from now on, and fewer while the cores are busy, unless the user has set their number."""
        if not self.settings.threads and count != self._governor.most:
            self._governor = Governor(count, self._governor.use)
            self._governor.use(1)
            self._governor.adapt()

    def device(self, step_seconds: float) -> Device:
        """For steps that take so long on the host."""
        return HOST if self.lost_device else choose(self.settings.device, step_seconds, self.watch.remaining)

    def reserve_time(self) -> None:
        """Have the watch stop the work early enough for the result to be verified and written within the limit."""
        verifying = sum(proof.seconds for proof in self.best)
        closing = max((job.closing_seconds() for job in self.jobs_begun if not self._is_behind(job)), default=0)
        self.watch.reserve = 1.2 * (self.overhead + self._save_seconds + max(verifying, closing))

    def _is_behind(self, job: Job) -> bool:
        """Then it is not verified."""
        kept = weakest.raw if (weakest := _weakest(self.best)) else -math.inf
        return job.snapshot().bound < max([kept, *(other.snapshot().bound for other in self.jobs_begun)])

    def is_late(self, job: Job) -> bool:
        """Whether it is behind, and a proof of its own could no longer be verified within the limit."""
        closing = 1.2 * (self.overhead + self._save_seconds + job.closing_seconds())
        return self.watch.elapsed + closing > self.watch.limit and self._is_behind(job)

    def keep(self, job: Job, *, converged: bool = False) -> None:
        """Take over what the job has, where that is better. No time goes into verifying a weaker bound."""
        bound, weakest = job.snapshot().bound, _weakest(self.best)
        may_be_refuted = converged and not job.proving_seconds()
        is_weaker = weakest and not may_be_refuted and _rounded(bound, weakest.lattice) < self.bound
        proofs = () if is_weaker else self._capped(job.proofs())
        self.best = max(self.best, proofs, key=_merit)
        if (state := job.checkpoint(self.checkpoint)) is not self.checkpoint:
            self.checkpoint = state or self.checkpoint
            self.spent = converged and _merit(proofs)[0] == self.bound

    def _capped(self, proofs: Sequence[Proof]) -> Sequence[Proof]:
        """Nothing is proven of the points beyond a cutoff."""
        if self.linear is None or ((cutoff := self.linear.book.cutoff) is None and self.value is None):
            return proofs
        most = min(limit for limit in (cutoff, self.value) if limit is not None)
        return [replace(proof, raw=most) if proof.raw > most else proof for proof in proofs]

    def keep_all(self) -> None:
        for job in sorted(self.jobs_begun, key=lambda job: job.snapshot().bound, reverse=True):
            self.keep(job)

    def certificate(self) -> Certificate:
        solution, presolve = self.solution, self._presolved.order if self._presolved else ()
        if self._presolved and solution:
            solution = self._presolved.extended(solution)
        if not self.best:
            return Certificate(self.original, None, (), solution=solution)
        merge = None if isinstance(self.best[0].leaf, AssignmentLeaf) else self.merge
        lemmas = self._lemmas
        if self.linear and isinstance(self.best[0].leaf, LinearLeaf):
            self.linear.book.cut_off(self.value)
            lemmas = self.linear.book.lemmas()
        certificate = claims.assemble(self.original, self._premises, self.best, solution, merge)
        return replace(certificate, lemmas=lemmas, presolve=presolve)

    def save(self) -> None:
        """Bring the files up to date, unless the limit is so near that they are about to be written anyway."""
        start = self.watch.elapsed
        if self.storage and self.watch.remaining > self.watch.reserve:
            self.keep_all()
            if self.best:
                writing = self.watch.elapsed
                self.storage.save(self.certificate(), self.checkpoint)
                self._save_seconds = self.watch.elapsed - writing
        now = self.watch.elapsed
        self._next_save = now + max(min(max(now, FIRST_SAVE), self.settings.save_every), (now - start) / SAVE_SHARE)


def _rounded(bound: Value, lattice: Lattice) -> Value:
    return lattice.round_up(bound) if isinstance(bound, Fraction) else bound


def _weakest(proofs: Sequence[Proof]) -> Proof | None:
    return min(proofs, key=lambda proof: proof.raw, default=None)


def _merit(proofs: Sequence[Proof]) -> tuple[Value, bool, Value, int]:
    """Of two equal bounds version 1 is preferred, and a tree holds more work than its root."""
    if (weakest := _weakest(proofs)) is None:
        return -math.inf, False, -math.inf, 0
    return (
        weakest.bound,
        isinstance(weakest.leaf, Leaf | ReusingLeaf),
        math.inf if len(proofs) > 1 else weakest.raw,
        tips(proof.leaf for proof in proofs),
    )
