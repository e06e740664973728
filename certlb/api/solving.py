"""`certlb.solve`."""

import numbers
import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from certlb.api.advice import next_call
from certlb.api.certificates import Certificate
from certlb.api.entries import Entries
from certlb.api.inexact import Inexact, taken
from certlb.api.numbers import Number, exact, readable, shown
from certlb.api.objects import AnyProblem, checked, load
from certlb.api.progress import Display
from certlb.api.reading import warned
from certlb.api.result import Result
from certlb.api.samples import BitOrder
from certlb.api.solutions import Given, GivenSolution
from certlb.certificate.files import Output, check_writable, claimed
from certlb.formats.reading import read_file
from certlb.problem.errors import InputError
from certlb.problem.model import Problem
from certlb.problem.numbers import PROOF_DIGITS
from certlb.runtime.signals import handing_on
from certlb.runtime.watch import Status
from certlb.solver.repair.faults import rough_text
from certlb.solver.run.checkpoint import SUFFIX, beside
from certlb.solver.run.result import Outcome, Progress
from certlb.solver.run.resuming import EARLIER, read_to_resume
from certlb.solver.run.settings import Settings
from certlb.solver.schedule import loop


@handing_on()
def solve(
    problem: AnyProblem | str | os.PathLike[str],
    *,
    time_limit: float | None = None,
    target: Number | None = None,
    tolerance: float | None = None,
    gap: float | None = None,
    cuts: bool | None = None,
    branch: bool | None = None,
    order: int | None = None,
    solution: GivenSolution | None = None,
    bit_order: BitOrder | None = None,
    zero_spin: int | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool | Result = False,
    progress: Callable[[Progress], object] | None = None,
    verbose: bool = False,
    method: Literal["secant", "newton", "bisection"] = "secant",
    plain: bool = False,
    penalty: float | None = None,
    device: str = "cpu",
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
) -> Result:
    """A verified bound on the optimum of a problem, or of the one in a file, with a solution and a certificate.

    A model of Pyomo, CVXPY or dimod will do as the problem. The first two also get the solution into their variables.

    The solve ends at the relative `tolerance` or `gap`, once `target` is certified, after `time_limit` seconds, on
    Ctrl-C, or when `progress` raises StopIteration. It returns its best result in every case, after Ctrl-C with a
    warning. A second Ctrl-C stops a loop of solves. SIGTERM and SIGHUP take their usual course once `output` is
    written.

    With a time limit or a gap it uses cuts and branching as they pay, unless those are False. Without either,
    `cuts` tightens the relaxation, and `branch` goes on to a proof of optimality, in `jobs` processes or on a Dask
    `scheduler`. `order` is the most factors in a monomial of the relaxation. `solution` is one to start from, and
    is repaired if it is only nearly feasible; where that fails, the solve goes on without it and warns. Of samples,
    which are as for `evaluate` with its `bit_order` and `zero_spin`, the best counts.
    `output` is a file in which the certificate is kept up to date, and from which `resume` carries on; that may also be
    an earlier result. A file there that would be a loss is kept under another name, unless `overwrite`.
    `verbose` shows a table of progress.
    `plain` runs the paper's `method` as printed, with λ = `penalty`. `device` is "cpu", "cuda", "cuda:N", or
    "auto" for a GPU where one is present and should pay.

    >>> result = certlb.solve(certlb.maxcut({(k, (k + 1) % 5): 1 for k in range(5)}), time_limit=60)
    >>> print(result.status, result.bound, result.best_value, result.gap)
    optimal 4 4 0
    """
    if penalty is not None and not plain:
        raise InputError("a penalty is for a plain run only: the default path has no penalty")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {shown(progress)}")
    if output is not None:
        check_writable(given_path(output), problem, solution, beside=SUFFIX)
    earlier = resume.certificate if isinstance(resume, Result) else None
    subject = problem
    problem, guesses = _with_guesses(problem, Path(output) if resume and output and not earlier else None)
    bits = {"bit_order": bit_order, "zero_spin": zero_spin}
    given = solution if solution is None or isinstance(solution, Given) else taken(problem, solution, **bits)
    settings = Settings(
        method=method,
        plain=plain,
        cuts=cuts,
        branch=branch,
        resume=bool(resume),
        earlier=earlier,
        scheduler=scheduler,
        device=device,
        target=None if target is None else exact(target, "the target", PROOF_DIGITS),
        solution=None if given is None or isinstance(given, Inexact) else given.solution,
        output=None if output is None else given_path(output),
        **given_numbers(float, time_limit=time_limit, tolerance=tolerance, gap=gap, penalty=penalty),
        **given_numbers(int, threads=threads, jobs=jobs, seed=seed, order=order),
    )
    if given is not None and (limit := settings.time_limit) is not None:
        least = limit / 2 if isinstance(given, Inexact) else 0.0  # a repair that fails is not to cost the bound
        settings = replace(settings, time_limit=max(least, limit - given.seconds))

    with ExitStack() as stack:
        place = None
        if settings.output is not None:
            place = stack.enter_context(claimed(settings.output, overwrite=overwrite, beside=SUFFIX))
            if resume and not earlier and place.notes:
                raise InputError(f"cannot resume from {settings.output}: another run is still writing it")
        display = stack.enter_context(Display(problem.sense, quiet=not verbose, notes=place.notes if place else ()))

        def report(moment: Progress) -> None:
            display(moment)
            if progress is not None:
                progress(_readable(moment))

        outcome = loop.solve(problem, settings, report if progress or verbose else None, place)
    if given is not None and given is not solution:  # the command has words of its own
        outcome = _with_words_on(given, outcome)
    result = result_of(replace(outcome, notes=(*guesses, *outcome.notes)), place)
    asked = {"time_limit": time_limit, "tolerance": tolerance}
    result = replace(result, next=next_call(vars(settings) | asked, outcome))
    if given is not None and not isinstance(given, Inexact):
        result = replace(result, given_value=readable(given.value))
    load(subject, result)
    for warning in result.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=3)  # past the decorator
    return result


def _with_words_on(given: Given, outcome: Outcome) -> Outcome:
    if not given.notes:
        return outcome
    words = f"the given solution: {'; '.join(given.notes)}; "
    if isinstance(given, Inexact):
        words += f"its gap is {given.gap_text(outcome.bound, outcome.certificate.problem.sign)}"
        return replace(outcome, notes=(words, *outcome.notes), warnings=(words, *outcome.warnings))
    return replace(outcome, notes=(f"{words}its value is {rough_text(given.value, 17)}", *outcome.notes))


def result_of(outcome: Outcome, place: Output | None = None) -> Result:
    problem, output = outcome.certificate.problem, place.path if place and place.written else None
    return Result(
        status=outcome.status,
        sense=outcome.sense,
        # The verifier has confirmed an optimum, also one such as 1/3, which the certificate's claim has to round.
        bound=readable(outcome.best_value if outcome.status == Status.OPTIMAL else outcome.bound),
        raw_bound=readable(outcome.raw_bound),
        best_value=readable(outcome.best_value),
        solution=None if outcome.solution is None else Entries(problem).to_user(outcome.solution),
        certificate=Certificate(**vars(outcome.certificate)),
        seconds=outcome.seconds,
        steps=outcome.steps,
        nodes=outcome.nodes,
        history=tuple(map(_readable, outcome.history)),
        proof_from=outcome.proof_from,
        notes=outcome.notes,
        warnings=(*(place.notes if place else ()), *outcome.warnings),
        output=output,
        checkpoint=beside(output) if output and beside(output).exists() else None,
        kept=place.kept if place else {},
    )


def given_problem(problem: Problem | str | os.PathLike[str]) -> Problem:
    return _with_guesses(problem)[0]


def _with_guesses(problem: Problem | str | os.PathLike[str], resumed: Path | None = None) -> tuple[Problem, list[str]]:
    """The problem, and a note for each thing that its file left open."""
    if not isinstance(problem, str | os.PathLike):
        return checked(problem), []
    reading = warned(problem, read_to_resume(problem, resumed) if resumed else read_file(problem))
    notes = [f"guessed the {what}: {choice}" for what, choice in reading.guesses.items()]
    return reading.problem, notes + [EARLIER] * (EARLIER in reading.notes)


def given_path(output: object) -> Path:
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"the output must be a path, not {shown(output)}")
    return Path(output)


def given_numbers(kind: type, **options: object) -> dict[str, Any]:
    """The options that are not None, as Python's own numbers. The solver has the defaults for the others."""
    for name, value in options.items():
        if value is not None and not isinstance(value, numbers.Integral if kind is int else numbers.Real):
            raise InputError(f"{name} must be {'an integer' if kind is int else 'a number'}, not {shown(value)}")
    return {name: kind(value) for name, value in options.items() if value is not None}


def _readable(moment: Progress) -> Progress:
    return Progress(**{name: readable(value) for name, value in vars(moment).items()})
