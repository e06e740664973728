"""The result of a solve, in words and as JSON."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import islice

from certlb.api.inexact import Inexact
from certlb.api.result import Result
from certlb.api.solutions import Given
from certlb.certificate.contents import INFEASIBLE
from certlb.cli import common
from certlb.cli.output import field
from certlb.formats.models.json_problem import encode_number
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.enclosure import radius_of
from certlb.problem.errors import printable
from certlb.problem.model import Sense
from certlb.problem.numbers import decimal_text
from certlb.solutions.gaps import gap_json, gap_text
from certlb.solver.repair.faults import rough_text

LONGEST_SOLUTION = 400  # characters
ENTRY_DIGITS = 6  # significant ones

_REASONS = {
    "optimal": "the bound equals the value of the solution",
    "infeasible": "the certificate proves that there is no solution",
    "target": "the target is certified",
    "gap": "the proven gap is within the one that was asked for",
    "rounded": "the relaxation does not reach the objective's next value",
    "tolerance": "the gap is closed, to within the tolerance",
    "converged": "the relaxation is solved, and leaves a gap",
    "stalled": "no engine that may be used can raise the bound further",
    "no_bound": "there is a solution, but no finite bound could be proven",
    "time_limit": "the time is up",
    "interrupted": "the solve was asked to stop",
}


def print_result(result: Result) -> None:
    sense = result.sense
    phases = ", ".join(f"{phase} {count}" for phase, count in result.steps.items()) or "none"
    work = (phases, f"{result.nodes} nodes" * (result.nodes > 1), f"{result.seconds:.2f} s")
    field("steps", "; ".join(filter(None, (*work, result.proof_from and f"the proof is from {result.proof_from}"))))
    field("note", *result.notes)
    field("stopped", f"{result.status}: {_REASONS[result.status]}")
    if result.certificate.bound == INFEASIBLE:
        field("result", "infeasible, certified")
        return
    if isinstance(result.bound, Fraction):
        print_bound(result.bound, result.raw_bound, sense)
    else:
        field(common.bound_name(sense), "none")
    if result.best_value is None:
        field("best value", "no feasible solution was found")
        return
    value, radius = common.value_text(result.best_value, sense), result.radius
    field("best value", f"{value}; {common.enclosed_text(radius)} of the solution below" if radius else value)
    field("solution", _solution_text(result))
    field("proven gap", gap_text(result.bound, result.best_value, radius) or "none")


def print_given(path: str, given: Given, sense: Sense) -> None:
    state = f"{'repaired' if given.moved else 'feasible'}, value {common.value_text(given.value, sense)}"
    if isinstance(given, Inexact):
        state = f"not exactly feasible, so its value {rough_text(given.value, 10)} is not proven"
    field("given", f"{path}: {state}", *given.notes)


def print_given_gap(given: Given, result: Result) -> None:
    if result.certificate.bound is None:
        field("your gap", "none, for want of a bound")
    elif isinstance(given, Inexact):
        field("your gap", given.gap_text(result.bound, result.certificate.problem.sign))
    else:
        value = common.value_text(given.value, result.sense)
        gap = gap_text(result.bound, given.value, radius_of(given.solution))
        field("your gap", f"{gap}, for the given solution of value {value}")


def given_json(given: Given, result: Result) -> dict[str, object]:
    """What is not proven has keys of its own, so that no program takes it for proven."""
    data = {
        "proven": not isinstance(given, Inexact),
        "moved": decimal_text(given.moved, 3, up=True),
        "radius": common.radius_text(radius_of(given.solution)),
        "notes": given.notes,
    }
    if not isinstance(given, Inexact):
        return gap_json(result.bound, given.value, result.sense) | data
    gap = given.gap(result.bound, result.certificate.problem.sign)
    unproven = {
        "unproven_value": rough_text(given.value, 17),
        "unproven_gap": None if gap is None else rough_text(gap, 6),
    }
    return gap_json(result.bound, None, result.sense) | data | unproven


def print_bound(bound: Fraction | float, raw: Fraction | float, sense: Sense) -> None:
    text, before = common.short_bound_text(bound, sense), common.short_bound_text(raw, sense)
    field(common.bound_name(sense), f"{text} certified" + f" (rounded from {before})" * (before != text))


def _solution_text(result: Result) -> str:
    problem, solution = result.certificate.problem, result.solution
    if isinstance(problem, Qap):
        return _line((str(k + 1) for k in solution), "the permutation, from 1")
    named = isinstance(solution, dict)
    entries = solution.items() if named else enumerate(solution, 1)
    if isinstance(problem, MaxCut | StableSet):
        chosen = (printable(str(vertex)) for vertex, value in entries if value)
        return _line(chosen, f"the vertices {'of one side' if isinstance(problem, MaxCut) else 'of the set'}")
    if named and not any(solution.values()):
        return "all variables are 0"
    shown = list(islice(((name, value) for name, value in entries if value or not named), LONGEST_SOLUTION))
    texts = [rough_text(value, ENTRY_DIGITS) for _, value in shown]
    rounded = any(Fraction(text) != value for text, (_, value) in zip(texts, shown, strict=True))
    if named:
        texts = [f"{printable(str(name))}={text}" for text, (name, _) in zip(texts, shown, strict=True)]
    remark = "approximate" if result.radius else "rounded here" * rounded
    return _line(texts, "the others are 0" * (named and 0 in solution.values()), remark)


def _line(words: Iterable[str], *remarks: str) -> str:
    text = " ".join(islice(words, LONGEST_SOLUTION)) or "none"
    if len(text) > LONGEST_SOLUTION:
        text = text[:LONGEST_SOLUTION].rpartition(" ")[0] + " ..."
        remarks += ("all of it is in the certificate",)
    return f"{text} ({'; '.join(filter(None, remarks))})" if any(remarks) else text


def result_json(result: Result) -> dict[str, object]:
    solution, has_bound = result.solution, result.certificate.bound is not None
    if isinstance(solution, dict):
        solution = {name: encode_number(value) for name, value in solution.items()}
    elif solution is not None:
        solution = [encode_number(value) for value in solution]
    return {
        "status": result.status,
        "sense": result.sense,
        "bound": common.bound_text(result.bound, result.sense) if has_bound else None,
        "raw_bound": common.bound_text(result.raw_bound, result.sense) if has_bound else None,
        **gap_json(result.bound, result.best_value, result.sense),
        "solution": solution,
        "radius": common.radius_text(result.radius),
        "seconds": round(result.seconds, 3),
        "steps": dict(result.steps),
        "nodes": result.nodes,
        "proof_from": result.proof_from,
        "checkpoint": result.checkpoint and str(result.checkpoint),
    }
