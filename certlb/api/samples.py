"""The best solution in a dimod SampleSet. dimod itself is never imported."""

import sys
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any

import numpy as np

from certlb.api.numbers import vector
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, counted
from certlb.problem.model import Model, Problem, Solution


def is_sample_set(value: object) -> bool:
    return "dimod" in sys.modules and isinstance(value, sys.modules["dimod"].SampleSet)


def best(
    problem: Problem,
    samples: Any,
    place: Callable[[Hashable], int],
    omitted: list[Fraction],
    repair: Callable[[Solution], Solution],
) -> tuple[Solution, tuple[str, ...]]:
    """The best sample that is feasible once repaired, and notes. `place` gives the entry of each of its variables.

    The energies play no part, since they may be those of a penalty or of the negated objective.
    """
    from certlb.solver.repair.given import first_feasible, ranking

    if isinstance(problem, Qap):
        raise InputError("a QAP's solution is a permutation; make one from the best sample")
    if not len(samples):
        raise InputError("the sample set is empty")
    notes, kinds = [], {v.kind for v in problem.variables} if isinstance(problem, Model) else {"binary"}
    if kinds in ({"binary"}, {"spin"}) and {kinds.pop().upper(), samples.vartype.name} == {"BINARY", "SPIN"}:
        samples = samples.change_vartype("BINARY" if samples.vartype.name == "SPIN" else "SPIN", inplace=False)
        notes.append("the samples were converted, by spin = 2·binary - 1")
    places, table = [*map(place, samples.variables)], np.unique(samples.record.sample, axis=0)
    points = np.tile(np.array(omitted, dtype=float), (len(table), 1))
    points[:, places] = table
    rows = (dict(zip(places, vector(table[k], "a sample"), strict=True)) for k in ranking(problem, points))
    exact = (tuple(row.get(j, value) for j, value in enumerate(omitted)) for row in rows)
    notes.append(f"the best feasible one of {counted(len(samples), 'sample')} is taken")
    return first_feasible(problem, exact, repair, "sample"), tuple(notes)
