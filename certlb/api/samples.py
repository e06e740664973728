"""Many solutions at once: a dimod SampleSet, the rows of an array, or bit strings. dimod itself is never imported."""

import re
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from certlb.api import bulk
from certlb.api.entries import Entries
from certlb.api.frames import are_counting
from certlb.api.numbers import as_array, is_dict, is_sparse, shown, vector
from certlb.formats.models.literals import further_binaries
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, counted
from certlb.problem.model import Model, Problem, Solution

BitOrder = Literal["left", "right"]

_BITS = re.compile("[01 ]+|[+-]+")  # Qiskit parts its registers by blanks
_OF_DIMOD = (
    "energy",
    "num_occurrences",
    "chain_break_fraction",
    "is_feasible",
    "is_satisfied",
)  # columns of its frames
_HUGE = np.float64(1e30)  # beyond which entries count alike in ranking the samples


def is_sample_set(value: object) -> bool:
    return "dimod" in sys.modules and isinstance(value, sys.modules["dimod"].SampleSet)


def best(
    problem: Problem, entries: Entries, table: NDArray[Any], repair: Callable[[Solution], Solution]
) -> tuple[Solution, str]:
    """The best sample that is feasible once repaired, and a note.

    Their energies play no part, since they may be those of a penalty or of the negated objective.
    """
    from certlb.solver.repair.given import first_feasible, ranking

    if not len(table):
        raise InputError("the sample set is empty")
    points = entries.points(table)
    numbers = np.array([vector(row, "a sample") for row in points]) if points.dtype.kind not in "biuf" else points
    floats, distinct = np.unique(np.clip(numbers, -_HUGE, _HUGE).astype(float), axis=0, return_index=True)
    if isinstance(problem, Qap):
        order = list(np.argsort(problem.sign * bulk.values(problem, points[distinct])))
    else:
        order = ranking(problem, floats)
    exact = (tuple(vector(points[k], "a sample")) for k in distinct[order])
    note = f"the best feasible one of {counted(len(table), 'sample')} is taken"
    return first_feasible(problem, exact, repair, "sample"), note


def table_of(
    problem: Problem, entries: Entries, given: Any, bit_order: BitOrder | None, zero_spin: int | None
) -> tuple[NDArray[Any] | None, list[str]]:
    """The entries in a row for each sample, or None if what is given is a single solution; and notes."""
    if bit_order not in (None, "left", "right") or zero_spin not in (None, 1, -1):
        raise InputError("bit_order must be 'left' or 'right', and zero_spin 1 or -1")
    kind = _kind(problem, entries)
    given = [given] if isinstance(given, str) and bit_order else entries.by_label(given)
    if isinstance(given, list | tuple):
        given = list(map(entries.by_label, given))
    if (kind or bit_order) and (strings := _strings(entries, given, is_stated=bool(bit_order))):
        entries.check_order(are_bits=True)
        return _of_strings(strings, len(entries.places), kind == "spin", bit_order, zero_spin), []
    if bit_order:
        raise InputError("bit_order is for bit strings; reverse the columns of an array with [:, ::-1]")
    if is_sample_set(given):
        return _of_sample_set(problem, entries, given)
    if isinstance(given, list) and given and all(map(is_dict, given)):
        return np.array(list(map(entries.listed, given)), dtype=object), []
    return _of_rows(entries, given), []


def points_of(problem: Problem, entries: Entries, table: NDArray[Any]) -> NDArray[Any]:
    """The values of all variables in a row for each sample."""
    kind = _kind(problem, entries)
    points = entries.points(table)
    if kind and (stray := (points != 1) & (points != (0 if kind == "binary" else -1))).any():
        k, j = np.argwhere(stray)[0]
        raise InputError(f"sample {k} has the value {shown(points[k, j])} where a {kind} belongs")
    for literals in further_binaries(problem).values():
        places, wanted = zip(*((abs(k) - 1, k > 0) for k in literals), strict=True)
        points = np.column_stack([points, (points[:, places] == wanted).all(axis=1).astype(np.int8)])
    return points


def _kind(problem: Problem, entries: Entries) -> str | None:
    """Binary or spin, if all the entries are so."""
    if isinstance(problem, Qap) or not entries.are_variables:
        return None
    kinds = {v.kind for v in problem.variables} if isinstance(problem, Model) else {"binary"}
    return kinds.pop() if kinds in ({"binary"}, {"spin"}) else None


def _of_sample_set(problem: Problem, entries: Entries, samples: Any) -> tuple[NDArray[Any], list[str]]:
    if isinstance(problem, Qap):
        raise InputError("a QAP's solution is a permutation; make one from each sample")
    table, notes = samples.record.sample, []
    if {_kind(problem, entries), getattr(samples.vartype, "name", "").lower()} == {"binary", "spin"}:
        table = (table + 1) // 2 if samples.vartype.name == "SPIN" else 2 * table.astype(np.int8) - 1
        notes.append("the samples were converted, by spin = 2·binary - 1")
    places = [*map(entries.place, samples.variables)]
    if sorted(places) == list(range(len(entries.places))):
        return table.take(np.argsort(places), axis=1), notes
    omitted: list[Fraction] = entries.omitted
    points = np.tile(
        np.array(omitted, dtype=object) if any(omitted) else np.zeros(len(omitted), table.dtype), (len(table), 1)
    )
    points[:, places] = as_array(list(table), "the samples") if any(omitted) else table
    return points, notes


def _strings(entries: Entries, given: Any, *, is_stated: bool) -> list[str]:
    """Unless the order of bits is stated, "1" is a number, and a key that names a variable is a name."""
    is_row = isinstance(given, list | tuple) or (getattr(given, "ndim", 0) == 1 and given.dtype.kind in "UO")
    if not (is_row or is_dict(given)) or not all(isinstance(item, str) and _BITS.fullmatch(item) for item in given):
        return []
    if not is_stated and all(key in entries.places if is_dict(given) else len(key.strip()) == 1 for key in given):
        return []
    return [string.replace(" ", "") for string in given]


def _of_strings(strings: list[str], n: int, spins: bool, order: BitOrder | None, zero_spin: int | None) -> NDArray[Any]:
    if order is None:
        raise InputError("say where the first variable's bit is: bit_order='left', or bit_order='right' as in Qiskit")
    for string in strings:
        if len(string) != n:
            raise InputError(f"the string {shown(string)} has {len(string)} bits where the problem needs {n}")
    codes = np.frombuffer("".join(strings).encode(), np.uint8).reshape(-1, n)[:, :: 1 if order == "left" else -1]
    if spins and zero_spin is None and (codes >= ord("0")).any():
        raise InputError("say which spin the bit 0 is: zero_spin=1 as for Pauli's Z, or zero_spin=-1 as in dimod")
    meaning = np.zeros(128, np.int8)
    meaning[list(b"+-01")] = (1, -1, zero_spin, -zero_spin) if spins and zero_spin else (1, -1, 0, 1)
    return meaning[codes]


def _of_rows(entries: Entries, given: Any) -> NDArray[Any] | None:
    """A single column is one solution, as a vector is."""
    if is_dict(given) or not (isinstance(given, list | tuple) or hasattr(given, "shape")):
        return None
    if isinstance(given, list | tuple) and not (given and hasattr(given[0], "__len__")):
        return None
    table = given.toarray() if is_sparse(given) else given
    if hasattr(table, "columns") and len(table.columns) > 1:  # a data frame
        table = table.drop(columns=[name for name in _OF_DIMOD if name in table.columns and name not in entries])
        columns, table = table.columns, table.to_numpy() if table.dtypes.nunique() == 1 else table
        if not are_counting(columns) or all(name in entries for name in columns):
            places = [*map(entries.place, columns)]
            if sorted(places) != list(range(len(entries.places))):
                raise InputError(f"the table needs one column for each of {counted(len(entries.places), 'variable')}")
            return as_array(table, "the samples")[:, np.argsort(places)]
    table = as_array(table, "the samples")
    if table.ndim != 2 or table.shape[1] == 1 < len(entries.places):
        return None
    entries.check_order()
    return table
