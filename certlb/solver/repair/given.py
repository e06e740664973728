"""From a user's points to one solution: completed, repaired, chosen, and compared with its stated value."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from certlb.formats.files.text import FilePath, naming
from certlb.formats.models.literals import completed, further_binaries
from certlb.problem.arrays import Floats
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, counted
from certlb.problem.model import Model, Problem, Solution
from certlb.problem.numbers import ONE, binary_exponent, check_sizes, scaled_float
from certlb.solutions.points import read_points
from certlb.solver.repair.faults import rough_text, value_of

Repair = Callable[[Solution], Solution]

ROUNDING, FEW_DIGITS = 1e-9, 1e-4  # relative errors of a stated value: from sums in floating point, and from printing


def feasible(problem: Problem, point: Solution, repair: Repair = tuple) -> Solution:
    """The solution in the form that `problem.value` takes; InputError, with the worst violation, if it is none."""
    check_sizes(point)
    if further := further_binaries(problem):
        if len(point) not in (own := min(further), own + len(further)):
            raise InputError(
                f"the solution has {counted(len(point), 'entry', 'entries')} where the problem needs {own}"
            )
        point = completed(point, further)
    value_of(problem, solution := repair(point))
    return solution


def first_feasible(problem: Problem, points: Iterable[Solution], repair: Repair, what: str) -> Solution:
    refusals = []
    for point in points:
        try:
            return feasible(problem, point, repair)
        except InputError as error:
            refusals.append(str(error))
    raise InputError(f"no {what} is feasible; in the best, {refusals[0]}")


def ranking(problem: Problem, points: Floats) -> list[int]:
    """The rows, best first, by their values in floating point."""
    terms = {m: c for m, c in problem.model().objective.items() if m}
    columns = dict(enumerate(np.ascontiguousarray(points.T)))
    for j, literals in further_binaries(problem).items():
        columns[j] = np.prod([columns[k - 1] if k > 0 else 1 - columns[-k - 1] for k in literals], axis=0)
    exponent = max(map(binary_exponent, terms.values()), default=0)
    values = (scaled_float(c, exponent) * np.prod([columns[j] for j in m], axis=0) for m, c in terms.items())
    return list(np.argsort(problem.sign * sum(values, np.zeros(len(points))), kind="stable"))


def read_solution(path: FilePath, problem: Problem, repair: Repair = tuple) -> tuple[Solution, tuple[str, ...]]:
    """The best feasible solution in a file, and notes on how it was read; else InputError, naming the file.

    `repair` may move a model's point before it is checked. Of another problem it gets all the file's numbers, since
    their meaning shows only once they are whole.
    """
    with naming(path):
        is_model = isinstance(problem, Model)
        points, listing, notes = read_points(path, problem, tuple if is_model else repair)
        stated, reverse = listing.stated, None
        if listing.strings and not listing.ordered and not isinstance(problem, Qap):
            with suppress(InputError):
                reverse = problem.value(_best(problem, [point[::-1] for point in points], tuple))
        try:
            solution = _best(problem, points, repair if is_model else tuple)
        except InputError as error:
            causes = [note for note in notes if "not listed" in note] + _bit_order(reverse)
            raise InputError("; ".join([str(error), *causes])) from None
        value = problem.value(solution)
        if len(points) > 1:
            notes.append(f"the best feasible one of {len(points):,} solutions is taken")
        if stated is not None and (doubt := _compared(stated, value)):
            if not (listing.values or listing.named or listing.strings):
                raise InputError(f"the file lists no variable, and if all are 0, {doubt}")
            notes.append(doubt)
        if value not in (reverse, stated):
            notes += _bit_order(reverse)
        return solution, tuple(notes)


def _best(problem: Problem, points: list[Solution], repair: Repair) -> Solution:
    if len(points) == 1:
        return feasible(problem, points[0], repair)
    if isinstance(problem, Qap):
        return min(points, key=lambda point: problem.sign * value_of(problem, point))
    order = ranking(problem, np.array([[entry.numerator for entry in point] for point in points], dtype=float))
    return first_feasible(problem, (points[k] for k in order), repair, "solution")


def _bit_order(reverse: Fraction | None) -> list[str]:
    if reverse is None:
        return []
    return [
        "in the bit order as written, the leftmost bit is the first variable; "
        f"reversed, which is Qiskit's order, the value is {rough_text(reverse, 17)}"
    ]


def _compared(stated: Fraction, value: Fraction) -> str:
    """What there is to say of a stated value. Two integers that a double holds have no excuse to differ."""
    error = abs(stated - value) / max(ONE, abs(value))
    words = f"the stated value {rough_text(stated, 17)}"
    if error > FEW_DIGITS or (error and stated.denominator == value.denominator == 1 and abs(value) < 2**53):
        return f"{words} is wrong: the solution's value is {rough_text(value, 17)}"
    return f"{words} is {rough_text(abs(stated - value))} off the solution's, as rounding may explain" * (
        error > ROUNDING
    )
