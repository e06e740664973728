"""The entries of a solution as the user knows them, and the way from there to the problem's variables and back."""

from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from fractions import Fraction
from itertools import groupby, takewhile
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from certlb.api.frames import as_dict, check_unshuffled, is_pandas
from certlb.api.labels import Case, Entry, Further, Key, Label
from certlb.api.numbers import Exact, as_array, exact, shown, vector
from certlb.api.reading import warn
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError, counted
from certlb.problem.model import Model, Problem, Solution
from certlb.solutions.points import names_of, omitted_values

Values: TypeAlias = list[int | Fraction] | dict[Any, Any]


class Entries:
    """The problem's variables, less the further ones, and with one for all the cases of a discrete variable."""

    def __init__(self, problem: Problem) -> None:
        names = names_of(problem)
        self._own = list(takewhile(lambda name: not isinstance(name, Further), names))
        self._further = [name for name in names if isinstance(name, Further)]
        self._cases = [name for name in names if isinstance(name, Case)]  # all the names, or none
        self._arrays = {name.array: name.shape for name in names if isinstance(name, Entry)}
        keys: list[Hashable] = [name.variable for name in self._cases if name.case == 0]
        keys = keys or [
            name.original if isinstance(name, Label) else name or f"x{j}" for j, name in enumerate(self._own)
        ]
        self.are_named = any(names) and len(set(keys)) == len(keys)
        self.are_variables = not (self._cases or self._further)
        self.places = {key: j for j, key in enumerate(keys if self.are_named else range(len(keys)))}
        self._problem = problem
        self.omitted = omitted_values(problem, len(keys))  # what each is if it is left out

    def __contains__(self, key: object) -> bool:
        return isinstance(key, Hashable) and (key in self.places or str(key) in self.places)

    def place(self, key: Hashable) -> int:
        """A problem from a file has only strings for names."""
        if (place := self.places.get(key, self.places.get(str(key)))) is None:
            raise InputError(f"the problem has no variable {shown(key)}")
        return place

    def by_label(self, given: Any) -> Any:
        """A solution that names its variables as a dict: a pandas vector, a row of dimod's, or vertices."""
        if isinstance(given, tuple) and hasattr(given, "sample"):
            return given.sample
        if (vertices := self._vertices(given)) is not None:
            return dict.fromkeys(vertices, 1)
        if (values := as_dict(given, "a solution")) is given:
            if is_pandas(given) and given.ndim == 1 and not isinstance(self._problem, Model):
                check_unshuffled(list(self.places), "the graph", "the solution")
            return given
        if isinstance(self._problem, Qap):
            raise InputError("a QAP keeps no labels; pass the solution's .to_numpy(), in the order of A's columns")
        return values if self.are_named or any(key in self for key in values) else given

    def _vertices(self, given: Any) -> Any:
        """Those of a set, of a side in networkx's partition, or of a list that cannot hold values. Else None."""
        if not isinstance(self._problem, MaxCut | StableSet) or not isinstance(given, Set | list | tuple):
            return None
        if isinstance(given, Set):
            if not self.are_named:
                raise InputError("the vertices have no names; pass dict.fromkeys(vertices, 1), and count them from 0")
            return given
        if isinstance(self._problem, MaxCut) and len(given) == 2 and all(isinstance(side, Set) for side in given):
            is_partition = given[0].isdisjoint(given[1]) and sum(map(len, given)) == len(self.places)
            return self._vertices(given[0]) if is_partition else None
        with suppress(TypeError):  # from entries that have no hash
            if self.are_named and len(set(given)) == len(given) > 0 and all(key in self for key in given):
                return None if len(given) == len(self.places) and set(given) <= {0, 1, "0", "1"} else given
        return None

    def check_order(self, *, are_bits: bool = False, is_list: bool = False) -> None:
        """For values without names. Qiskit gives the k-th to the variable k, and dimod sorts any labels that it can.

        A list is likely in the order of `Result.solution`, so unless the labels are numbers it only gets a warning.
        """
        numbers = [getattr(name, "number", None) for name in self._own]
        labels: list[Any] = list(self.places) if None in numbers else numbers
        are_keys = not are_bits and any(isinstance(name, Key) for name in self._own)
        are_numbers = all(isinstance(label, Integral) for label in labels)
        with suppress(TypeError):  # from labels that have no order
            if (are_keys or are_numbers) and isinstance(self._problem, Model) and sorted(labels) != labels:
                cause = f"the variables come in the order {shown(labels[:12])}, which is not sorted"
                if are_numbers or not is_list:
                    raise InputError(
                        f"{cause}, so values without names have two readings; "
                        "give dicts by name, a SampleSet, or a data frame with the names as its columns"
                    )
                warn(f"{cause}; the values are taken in that order, though dimod sorts them. Give a dict by name")

    def listed(self, given: Mapping[Any, Any], *, may_have_others: bool = False) -> list[Fraction]:
        values = self.omitted.copy()
        for key, value in self._flat(given):
            if not may_have_others or key in self.places:
                values[self.place(key)] = exact(value, f"solution[{shown(key)}]")
        return values

    def _flat(self, given: Mapping[Any, Any]) -> Iterator[tuple[Hashable, Any]]:
        for key, value in given.items():
            if not (shape := self._arrays and self._arrays.get(str(key))):
                yield key if isinstance(key, Hashable) else str(key), value
            elif (array := as_array(value, f"solution[{shown(str(key))}]")).shape != shape:
                raise InputError(f"solution[{shown(str(key))}] must have the shape {shape}, not {array.shape}")
            else:
                yield from ((Entry.called(str(key), index), entry) for index, entry in np.ndenumerate(array))

    def points(self, table: NDArray[Any]) -> NDArray[Any]:
        """From a row of entries for each, to the values of the variables."""
        if table.shape[1] != len(self.places):
            found = counted(table.shape[1], "entry", "entries")
            raise InputError(f"a solution has {found} where the problem needs {len(self.places)}")
        if self._cases:
            chosen = table[:, [self.places[name.variable] for name in self._cases]]
            return np.array(chosen == np.array([name.case for name in self._cases]), np.int8)
        return np.array([self.completed(vector(row, "a solution")) for row in table]) if self._further else table

    def point(self, values: Sequence[Fraction]) -> Solution:
        if self.are_variables:
            return tuple(values)
        return tuple(vector(self.points(np.array([values], dtype=object))[0], "a solution"))

    def completed(self, x: Sequence[Fraction]) -> Solution:
        """With each further variable at the value of its function."""
        if not self._further or len(x) < len(self._own):
            return tuple(x)
        point = list(x[: len(self._own)])
        for name in self._further:
            point.append(name.value(point))
        return tuple(point)

    def to_user(self, solution: Solution) -> Values:
        if self._cases:
            return {
                name.variable: name.case for name, is_chosen in zip(self._cases, solution, strict=True) if is_chosen
            }
        values: list[int | Fraction] = [int(v) if v.denominator == 1 else Exact(v) for v in solution]
        if self._arrays:
            arrays = groupby(zip(self._own, values, strict=False), lambda pair: vars(pair[0])["array"])
            return {
                key: np.array([v for _, v in pairs], object).reshape(self._arrays[key]).tolist()
                for key, pairs in arrays
            }
        return dict(zip(self.places, values, strict=False)) if self.are_named else values
