"""Solutions in the user's own terms: by variable name or node label where the problem has them."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from certlb.api import bulk, samples
from certlb.api.entries import Entries
from certlb.api.labels import Further
from certlb.api.numbers import Array, Exact, is_dict, vector
from certlb.api.objects import AnyProblem, checked, held_values
from certlb.problem.enclosure import radius_of
from certlb.problem.model import Model, Problem, Solution
from certlb.problem.numbers import ZERO, decimal_text

GivenSolution: TypeAlias = Array | Mapping[Any, Any] | str | os.PathLike[str]


class Given(NamedTuple):
    """A user's solution, exactly feasible or enclosed."""

    solution: Solution
    value: Fraction
    moved: Fraction  # the most by which the repair changed an entry
    notes: tuple[str, ...]
    seconds: float  # that reading and repairing it took


def evaluate(
    problem: AnyProblem,
    solution: GivenSolution,
    *,
    bit_order: samples.BitOrder | None = None,
    zero_spin: int | None = None,
) -> Any:
    """The exact objective value of a solution; InputError, naming the constraint, if it is not feasible.

    The solution is a list or a dict like `Result.solution`, a graph's chosen vertices, or the path of a file. What a
    dict leaves out is 0, unless it is fixed. Nothing is repaired.

    Many samples give an array of their values, with the worst infinity for those that are not feasible. They are a
    dimod SampleSet, the rows of an array, or bit strings in a list or as the keys of a dict of counts. `bit_order` says
    where the first variable's bit is: "left", or "right" as in Qiskit. `zero_spin` is the spin of the bit 0.

    >>> problem = certlb.qubo([["0.1", 1], [0, "0.2"]])
    >>> print(certlb.evaluate(problem, [1, 1]))
    1.3
    >>> certlb.evaluate(problem, {"01": 700, "11": 300}, bit_order="right").astype(float)
    array([0.1, 1.3])
    """
    problem = checked(problem)
    entries, is_string = Entries(problem), isinstance(solution, str) and bit_order is not None
    if not entries.are_variables:
        problem = _untied(problem.model())
    table = samples.table_of(problem, entries, solution, bit_order, zero_spin)[0]
    if table is None or is_string:
        return Exact(problem.value(_taken(problem, entries, solution, tuple, bit_order, zero_spin)[0]))
    points = samples.points_of(problem, entries, table)
    return bulk.values(problem, points) if len(points) else np.empty(0, object)


def _untied(model: Model) -> Model:
    """Without the rows that tie further variables, which a root that is rounded does not meet."""
    rows = tuple(row for row in model.rows if not isinstance(row.name, Further))
    return replace(
        model,
        rows=rows,
        polynomial_rows=tuple(row for row in model.polynomial_rows if not isinstance(row.name, Further)),
    )


def repaired(problem: Problem, given: GivenSolution, **bits: Any) -> Given:
    """The solution in the form that `problem.value` takes; InputError unless it is feasible, or nearly so."""
    from certlb.solver.repair.rounding import repair

    start = time.monotonic()
    moves: list[tuple[Fraction, int]] = []

    def move(x: Solution) -> Solution:
        new = repair(problem, x)
        moves[:] = [
            (abs(after - before), j) for j, (before, after) in enumerate(zip(x, new, strict=True)) if after != before
        ]
        return new

    solution, notes = _taken(problem, Entries(problem), given, move, **bits)
    moved, j = max(moves, default=(ZERO, 0))
    if radius := radius_of(solution):
        moved += radius
    if moved:
        which = f" ({problem.label(j)})" if isinstance(problem, Model) else ""
        how = "repaired to a point that is proven to exist" if radius else "repaired to be exactly feasible"
        notes += (f"{how}: no value moved by more than {decimal_text(moved, 2, up=True)}{which}",)
    return Given(solution, problem.value(solution), moved, notes, time.monotonic() - start)


def _taken(
    problem: Problem,
    entries: Entries,
    given: GivenSolution,
    repair: Callable[[Solution], Solution],
    bit_order: samples.BitOrder | None = None,
    zero_spin: int | None = None,
) -> tuple[Solution, tuple[str, ...]]:
    from certlb.solver.repair.given import feasible, read_solution

    table, notes = samples.table_of(problem, entries, given, bit_order, zero_spin)
    if table is not None:
        if isinstance(given, Mapping) and is_dict(given):  # a string with the count 0 is no sample
            table = table[list(map(np.any, given.values()))]
        solution, note = samples.best(problem, entries, table, repair)
        return solution, (*notes, note)
    if isinstance(given, str | os.PathLike):
        return read_solution(given, problem, lambda x: repair(entries.completed(x)))
    if (held := held_values(given)) is not None:
        values = entries.listed(held, may_have_others=True)
    elif is_dict(given := entries.by_label(given)):
        values = entries.listed(given)
    else:
        entries.check_order(is_list=isinstance(given, list | tuple))
        values = vector(given, "solution")
    return feasible(problem, entries.point(values), repair), ()
