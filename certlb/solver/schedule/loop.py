"""One solve: a search, the floors, a race among the engines, and a verified certificate of the best proof."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from fractions import Fraction

from certlb.certificate.contents import tips
from certlb.certificate.files import Output, check_writable
from certlb.problem.enclosure import radius_of
from certlb.problem.errors import InputError
from certlb.problem.model import Problem
from certlb.runtime.threads import blas_threads
from certlb.runtime.watch import Status, Stop, Watch
from certlb.solver.arrays import devices
from certlb.solver.engines import classical, dense, elimination, floor, lifted, linear, lowrank, moments
from certlb.solver.run import claims
from certlb.solver.run.checkpoint import SUFFIX
from certlb.solver.run.job import Job
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.result import Outcome, Progress
from certlb.solver.run.settings import Settings
from certlb.solver.run.state import Run
from certlb.solver.schedule.choice import Trail, choose, owed
from certlb.verifier.verdict import verify

Plan = Callable[[Run], Job | None]  # None if the engine does not apply; it is quick

FLOORS: tuple[Plan, ...] = classical.plan, floor.plan
ENGINES: tuple[Plan, ...] = elimination.plan, linear.plan, moments.plan, lifted.plan, lowrank.plan, dense.plan
SLICE = 0.02  # of the time so far, for which a job that has been chosen goes on
FEW_VARIABLES, EXACT_MOVES = 64, 4  # up to which an optimum on floats is proven exactly, in so many moves for each
UNFINISHED = (Status.TIME_LIMIT, Status.INTERRUPTED, Status.TARGET, Status.GAP)
CONVERGED = (Status.ROUNDED, Status.TOLERANCE, Status.STALLED)


def solve(
    problem: Problem,
    settings: Settings,
    progress: Callable[[Progress], None] | None = None,
    output: Output | None = None,
) -> Outcome:
    """InputError, before any long work, if the problem, the settings or the files will not do.

    `progress` is called several times a second at most, and may raise StopIteration to end the solve as Ctrl-C does.
    `output` is the settings' output as claimed from the user. Without it the path is taken to be certlb's own.
    """
    if settings.output and not output:
        check_writable(settings.output)
        output = Output(settings.output, overwrite=True, beside=SUFFIX)
    watch = Watch(settings.time_limit)
    try:
        with watch.catching_signals(), blas_threads(settings.threads or 1) as set_threads:
            devices.choose(settings.device, 0, 0)  # a device that is named must be there
            run = Run(problem, settings, watch, progress, output, set_threads)
            with run.cleanup:
                if settings.scheduler:
                    run.pool(run.jobs)  # so must a scheduler
                status = _Race(run).until_over()
            return _finish(run, status)
    except MemoryError:
        raise InputError("the solve ran out of memory") from None


class _LateError(Exception):
    """The job at work can no longer give the best proof, and gives way to the others."""


@dataclass(eq=False, kw_only=True)
class _Entry(Trail):
    job: Job


class _Race:
    def __init__(self, run: Run) -> None:
        self._run, self._status = run, Status.STALLED  # that of the job whose proof is the best
        self._entries: list[_Entry] = []
        self._at_work: list[_Entry] = []  # a job, and perhaps another in the midst of its move
        self._begun = self._jumpy = 0.0  # the work's clock when these jobs were entered; the jumpy ones' seconds since
        run.interject = self._interject
        self._exact_moves = EXACT_MOVES * len(run.ranges) * (len(run.ranges) <= FEW_VARIABLES)

    def until_over(self) -> Status:
        """The main loop. Until there is a proof, the watch is no reason to stop."""
        run = self._run
        try:
            run.update_goal()
            self._race([elimination.at_once])
            elimination.presolve(run)
            if run.bound not in (run.value, math.inf):
                run.search()
            for plans in (linear.count, linear.supply), FLOORS, ENGINES:
                self._race(plans)
        except Stop as stop:
            self._status = stop.status
        except KeyboardInterrupt:
            self._status = Status.INTERRUPTED
        if self._status is Status.INTERRUPTED:
            run.reporter.report(Snapshot("verifying"), None, None)
        for job in sorted(run.jobs_begun, key=lambda job: job.snapshot().bound, reverse=True):
            self._drop(job)
        return self._status

    def _race(self, plans: Sequence[Plan]) -> None:
        run, watch = self._run, self._run.watch
        self._enter(plans)
        while self._entries and not run.reached:
            self._advance(self._owed() or choose(self._entries, watch.elapsed, watch.remaining, run.goal))

    def _enter(self, plans: Sequence[Plan]) -> None:
        run = self._run
        for plan in () if run.reached else plans:
            self._check()
            with run.watch.abandonable(bool(run.best)):
                if job := plan(run):
                    self._entries.append(_Entry(plan, job.cost, is_jumpy=job.is_jumpy, job=job))
        self._begun, self._jumpy = self._clock, 0.0

    @property
    def _clock(self) -> float:
        """The seconds so far, without the search's."""
        return self._run.watch.elapsed - self._run.incumbent.seconds

    def _owed(self) -> _Entry | None:
        run = self._run
        for entry in (entry for entry in self._entries if entry.is_jumpy):
            others = [job.snapshot().bound for job in run.jobs_begun if not job.is_jumpy]
            if owed(
                entry,
                self._jumpy / max(self._clock - self._begun, 1e-9),
                max([run.bound, *others]),
                run.watch.elapsed,
                run.watch.remaining,
                run.goal,
            ):
                return entry
        return None

    def _interject(self) -> None:
        """A move can take many seconds, and a job that is owed time does not wait for its end."""
        run = self._run
        if self._at_work and not run.watch.is_over and run.is_late(self._at_work[-1].job):
            raise _LateError
        if len(self._at_work) != 1 or self._at_work[0].is_jumpy or (job := self._at_work[0].job).device != devices.HOST:
            return
        while not run.watch.is_over and not run.watch.is_abandonable and (entry := self._owed()):
            self._advance(entry)
            self._put_to_work(job)
            if run.reached:
                raise Stop(self._status)

    def _put_to_work(self, job: Job) -> None:
        self._run.jobs_begun = [*(other for other in self._run.jobs_begun if other is not job), job]
        self._run.use_threads(job.threads)

    def _check(self) -> None:
        if self._run.best:
            self._run.watch.check()

    def _advance(self, entry: _Entry) -> None:
        """Give the job a slice of time."""
        run, job = self._run, entry.job
        self._check()
        if not entry.seconds:
            run.save()
        self._put_to_work(job)
        left = run.watch.remaining
        run.incumbent.is_favoured = entry.is_stuck(left, run.goal) and not (entry.is_tree or entry.is_on_trial(left))
        run.incumbent.is_spare = entry.is_set_to_close(left, run.goal)
        try:
            self._at_work.append(entry)
            try:
                self._move(entry)
            finally:
                self._at_work.pop()
        except StopIteration as end:
            self._end(job, end.value)
        except _LateError:
            run.short_of_time = True
            self._drop(job)
        except InputError as error:
            run.skip(error)
            self._drop(job)
        except MemoryError:
            run.notes.append("a relaxation ran out of memory, and was given up")
            self._drop(job)
        except RuntimeError as error:  # as are all of PyTorch's
            if job.device == devices.HOST:
                raise
            self._leave_device(entry, error)

    def _move(self, entry: _Entry) -> None:
        run, job, end = self._run, entry.job, (1 + SLICE) * self._run.watch.elapsed
        while True:
            start = self._clock - self._jumpy
            spawned = next(job.moves)
            entry.note(seconds := self._clock - self._jumpy - start, job.level())
            self._jumpy += seconds * job.is_jumpy
            if spawned:
                self._entries.append(tree := _Entry(entry.engine, is_tree=True, is_jumpy=spawned.is_jumpy, job=spawned))
                tree.note(entry.seconds / 2, spawned.level())  # about the time of a node
                run.jobs_begun.insert(0, spawned)
                if run.watch.limit == math.inf:  # then only the tree can close the gap
                    return self._drop(job)
            self._stop_at_tolerance(job)
            if spawned or run.watch.elapsed >= end:
                return

    def _stop_at_tolerance(self, job: Job) -> None:
        """Floats leave the objective's values so close together that a tree would have to fix every variable."""
        run, value, target = self._run, self._run.incumbent.value, self._run.settings.target
        if value is None or not run.step or run.step.denominator == 1 or run.step >= run.tolerance(value):
            return
        if run.settings.gap is not None or (target is not None and run.problem.sign * target <= value):
            return  # the user has said what is enough
        if (enough := value - run.tolerance(value)) <= job.snapshot().bound and not job.is_tree:
            job.proofs()
        if max(run.bound, job.snapshot().certified) >= enough:
            self._exact_moves -= 1
            if self._exact_moves < 0:
                raise Stop(Status.TOLERANCE)

    def _end(self, job: Job, status: Status) -> None:
        run, before = self._run, self._run.best
        run.keep(job, converged=status in CONVERGED)
        if run.best is not before or job.snapshot().certified >= run.bound:
            self._status = status
        if not run.reached and job.points() is not None:
            run.search()
        self._drop(job, is_kept=True)

    def _drop(self, job: Job, *, is_kept: bool = False) -> None:
        """Its matrices make room for another's, or the verifier's. A device that is broken gives nothing back."""
        run = self._run
        with nullcontext() if job.device == devices.HOST else suppress(RuntimeError):
            if not is_kept:
                run.keep(job)
            if job is run.jobs_begun[-1] and _final_status(run, self._status) is Status.TARGET:
                run.incumbent.look_last(run.points)
        if job.device != devices.HOST and not (run.lost_device or job.is_tree):
            run.notes.append(f"a relaxation ran on {job.device.name}, {job.device.model}")
        run.jobs_begun.remove(job)
        self._entries = [entry for entry in self._entries if entry.job is not job]
        job.moves.close()
        del job.moves
        run.reserve_time()

    def _leave_device(self, entry: _Entry, error: RuntimeError) -> None:
        """The engine starts again on the host, from its proof and its checkpoint. Fetching those takes no memory."""
        run = self._run
        run.notes.append(f"the device failed, and the solve went on without it: {devices.first_line(error)}")
        run.lost_device = True
        for job in [job for job in run.jobs_begun if job.device != devices.HOST]:
            self._drop(job)
        run.earlier_tree = tuple(run.best) if len(run.best) > 1 else ()
        self._enter([plan for plan in ENGINES if plan is entry.engine])


def _finish(run: Run, status: Status) -> Outcome:
    blame = None
    if not run.best:
        run.incumbent.polish(-math.inf)
        if not (blame := linear.blame(run)) or run.solution is None:
            raise InputError(blame) if blame else run.refusal or InputError("no bound could be proven for this problem")
        status = status if status is Status.INTERRUPTED else Status.NO_BOUND
    if status in CONVERGED and not run.reached:
        run.reporter.report(Snapshot("search"), min(run.best, key=lambda proof: proof.raw), None)
        run.incumbent.polish(run.bound, to_the_limit=run.branches and run.settings.branch is None)
    run.notes += filter(None, [run.incumbent.search.note, blame])
    weakest, status = min(run.best, key=lambda proof: proof.raw, default=None), _final_status(run, status)
    certificate, closed = run.certificate(), status in (Status.OPTIMAL, Status.INFEASIBLE)
    if run.storage:
        run.storage.save(certificate, run.checkpoint, spent=closed or (run.spent and status not in UNFINISHED))
    run.reporter.report(Snapshot("verifying"), weakest, run.incumbent.value)
    verdict = verify(certificate, jobs=run.jobs, unlimited=True)
    if not verdict.valid or (status is Status.OPTIMAL and not verdict.optimal):
        raise RuntimeError(f"the verifier does not confirm the solver's result: {verdict.reason or status}")
    if run.storage:
        run.storage.settle(certificate, run.checkpoint, closed=closed)
    return Outcome(
        sense=run.problem.sense,
        status=status,
        bound=certificate.bound if isinstance(certificate.bound, Fraction) else run.problem.sign * run.bound,
        raw_bound=run.problem.sign * (claims.shortened(weakest.raw, weakest.lattice) if weakest else -math.inf),
        estimate=run.reporter.estimate,
        best_value=verdict.best_value,
        solution=certificate.solution,
        seconds=run.watch.elapsed,
        steps=dict(run.watch.steps),
        nodes=max(2 * tips(certificate.leaves) - 1, 1),
        certificate=certificate,
        history=tuple(run.reporter.history),
        proof_from=weakest.source if weakest else "",
        notes=tuple(run.notes),
        warnings=(run.storage.failure,) if run.storage and run.storage.failure else (),
    )


def _final_status(run: Run, status: Status) -> Status:
    bound, value, target = run.bound, run.incumbent.value, run.settings.target
    if bound == math.inf:
        return Status.INFEASIBLE
    if bound == value:
        return Status.OPTIMAL if radius_of(run.incumbent.search.solution) is None else Status.TOLERANCE
    if target is not None and bound >= run.problem.sign * target:
        return Status.TARGET
    if value is not None and run.settings.gap and bound >= run.within_gap(value):
        return Status.GAP
    if status in CONVERGED and value is not None and bound >= value - run.tolerance(value):
        return Status.TOLERANCE if status is Status.STALLED else status
    status = Status.STALLED if run.branches and status in CONVERGED else status  # one root's reason is not the solve's
    status = Status.CONVERGED if status is Status.TOLERANCE else status
    return Status.TIME_LIMIT if status is Status.STALLED and run.short_of_time else status
