"""One solve: a search for solutions, then one rung after another, and a verified certificate of the best proof."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from certlb.certificate.files import Output, check_writable
from certlb.problem.errors import InputError
from certlb.problem.model import Problem
from certlb.problem.ranges import finite_ranges
from certlb.runtime.threads import blas_threads
from certlb.runtime.watch import Status, Stop, Watch
from certlb.solver.arrays.devices import HOST, choose, first_line
from certlb.solver.run import claims
from certlb.solver.run.checkpoint import SUFFIX
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.result import Outcome, Progress
from certlb.solver.run.rung import Rung
from certlb.solver.run.rungs import classical, dense, floor, lifted_plan, moments, sparse
from certlb.solver.run.settings import Settings
from certlb.solver.run.state import Run
from certlb.verifier.verdict import verify

Plan = Callable[[Run], Rung | None]

RUNGS: tuple[Plan, ...] = (  # the cheapest first
    classical.plan,
    floor.plan,
    moments.plan,
    lifted_plan.plan_early,
    sparse.plan,
    dense.plan,
    lifted_plan.plan_late,
)
UNFINISHED = (Status.TIME_LIMIT, Status.INTERRUPTED, Status.TARGET)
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
            choose(settings.device, 0, 0)  # a device that is named must be there
            run = Run(problem, settings, watch, progress, output, set_threads)
            return _finish(run, _climb(run))
    except MemoryError:
        raise InputError("the solve ran out of memory") from None


def _climb(run: Run) -> Status:
    """Raise the bound until there is a reason to stop. Until there is a proof, the watch is no such reason."""
    status = Status.STALLED
    run.search()
    plans = list(RUNGS)
    while plans:
        plan = plans.pop(0)
        if run.best and run.watch.is_over:
            return Status.INTERRUPTED if run.watch.interrupted else Status.TIME_LIMIT
        try:
            with run.watch.abandonable(bool(run.best)):
                rung = plan(run)
        except Stop as stop:
            return stop.status
        if rung:
            run.save()
            try:
                status = _climb_one(run, rung)
            except RuntimeError as error:  # as are all of PyTorch's
                if rung.device == HOST:
                    raise
                _leave_device(run, error)
                plans.insert(0, plan)  # from its proof and its checkpoint, on the host
                continue
            if run.best and (status in UNFINISHED or rung.is_final()):
                break
    return status


def _climb_one(run: Run, rung: Rung) -> Status:
    run.rung, converged = rung, False
    run.use_threads(rung.threads)
    try:
        status = rung.climb()
        converged = status in CONVERGED
    except Stop as stop:
        status = stop.status
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    except MemoryError:
        run.notes.append("a relaxation ran out of memory, and was given up")
        status = Status.STALLED
    if status is Status.INTERRUPTED:
        run.reporter.report(Snapshot("verifying"), None, None)
    run.keep_rung(converged=converged)
    if status in CONVERGED and not run.reached and rung.points() is not None:
        run.search()
    elif _final_status(run, status) is Status.TARGET:
        run.incumbent.look_last(run.points)
    if rung.device != HOST:
        run.notes.append(f"a relaxation ran on {rung.device.name}, {rung.device.model}")
    run.rung = None  # its matrices make room for the next rung's, or the verifier's
    run.reserve_time()
    return status


def _leave_device(run: Run, error: RuntimeError) -> None:
    """Fetching the proof and the iterate takes none of the device's memory, and fails only if it is broken."""
    run.notes.append(f"the device failed, and the solve went on without it: {first_line(error)}")
    run.lost_device = True
    with suppress(RuntimeError):
        run.keep_rung()
    run.rung = None
    run.reserve_time()


def _finish(run: Run, status: Status) -> Outcome:
    if not run.best:
        finite_ranges(run.model, run.steps)  # which names the variable that is to blame
        raise InputError("no bound could be proven for this problem")
    if status in CONVERGED and not run.reached:
        run.reporter.report(Snapshot("search"), min(run.best, key=lambda proof: proof.raw), None)
        run.incumbent.polish(run.bound)
    run.notes += filter(None, [run.incumbent.search.note])
    weakest, status = min(run.best, key=lambda proof: proof.raw), _final_status(run, status)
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
        bound=certificate.bound if isinstance(certificate.bound, Fraction) else run.problem.sign * math.inf,
        raw_bound=run.problem.sign * claims.shortened(weakest.raw, weakest.lattice),
        estimate=run.reporter.estimate,
        best_value=verdict.best_value,
        solution=certificate.solution,
        seconds=run.watch.elapsed,
        steps=dict(run.watch.steps),
        nodes=2 * len(certificate.leaves) - 1,
        certificate=certificate,
        history=tuple(run.reporter.history),
        proof_from=weakest.source,
        notes=tuple(run.notes),
        warnings=(run.storage.failure,) if run.storage and run.storage.failure else (),
    )


def _final_status(run: Run, status: Status) -> Status:
    bound, value, target = run.bound, run.incumbent.value, run.settings.target
    if bound == math.inf:
        return Status.INFEASIBLE
    if bound == value:
        return Status.OPTIMAL
    if target is not None and bound >= run.problem.sign * target:
        return Status.TARGET
    if status is Status.STALLED and value is not None and bound >= value - run.tolerance(value):
        return Status.TOLERANCE
    return Status.TIME_LIMIT if status is Status.STALLED and run.short_of_time else status
