"""A user's own solution: matched with the problem's variables, and checked exactly."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from certlb.formats.files.scanner import quoted
from certlb.formats.files.text import FilePath, Source, naming, read_bytes
from certlb.formats.solutions.faults import rough_text, value_of
from certlb.formats.solutions.text import NUMBERED, Listing, read_listing
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Solution
from certlb.problem.numbers import ONE, ZERO, check_sizes, exact_text

ROUNDING, FEW_DIGITS = 1e-9, 1e-4  # relative errors of a stated value: from sums in floating point, and from printing
_HELPERS = ("quadobjvar", "qmatrixvar", "nlobjvar", "objconstant")  # variables that SCIP adds for the objective


def read_solution(
    path: FilePath, problem: Problem, repair: Callable[[Solution], Solution] = tuple
) -> tuple[Solution, tuple[str, ...]]:
    """A feasible solution in the form that `problem.value` takes, and notes on how the file was read.

    `repair` may move a model's point before it is checked. Of another problem it gets all the file's numbers, since
    their meaning shows only once they are whole. InputError, naming the file and the cause, if that is malformed or
    violates a constraint.
    """
    with naming(path):
        source = Source(read_bytes(path))
        names = _names(problem)
        listing = read_listing(source, set(names) - {""}, len(names))
        check_sizes([*listing.values, *(value for _, value in listing.named)])
        if not isinstance(problem, Model):
            listing.change(repair)
        if isinstance(problem, Qap):
            solution = _permutation(source, listing, problem)
        else:
            solution = _vector(source, listing, problem, names)
        try:
            solution = repair(solution) if isinstance(problem, Model) else solution
            value = value_of(problem, solution)
        except InputError as error:
            raise InputError(
                str(error) + "".join(f"; {note}" for note in source.notes if "not listed" in note)
            ) from None
        if listing.stated is not None:
            _compare(source, listing.stated, value)
        return solution, tuple(source.notes)


def omitted_values(problem: Problem, count: int) -> list[Fraction]:
    """What each entry of a solution is if it is left out: 0, unless its bounds leave it one value."""
    if not isinstance(problem, Model):
        return [ZERO] * count
    return [v.lower if v.lower is not None and v.lower == v.upper else ZERO for v in problem.variables]


def _compare(source: Source, stated: Fraction, value: Fraction) -> None:
    """Two integers that a double holds have no excuse to differ."""
    error = abs(stated - value) / max(ONE, abs(value))
    words = f"the stated value {rough_text(stated, 17)}"
    if error > FEW_DIGITS or (error and stated.denominator == value.denominator == 1 and abs(value) < 2**53):
        source.note(f"{words} is wrong: the solution's value is {rough_text(value, 17)}")
    elif error > ROUNDING:
        source.note(f"{words} is {rough_text(abs(stated - value))} off the solution's, as rounding may explain")


def _names(problem: Problem) -> Sequence[str]:
    """One for each entry of a solution; empty where there is none."""
    if isinstance(problem, Qap):
        return [""] * len(problem.a)
    if isinstance(problem, MaxCut):
        return problem.names or [""] * problem.vertices
    if isinstance(problem, StableSet):
        return problem.names or [""] * len(problem.weights)
    return [variable.name for variable in problem.model().variables]


def _assignments(source: Source, listing: Listing, n: int) -> list[Fraction]:
    """The n numbers that should be a permutation. A header's value becomes the listing's stated one."""
    values = listing.values
    if len(values) == n + 2 and values[0] == n:
        listing.stated, values = values[1], values[2:]
    elif len(values) == n + 1 and values[0] == n >= values[1] >= 0:
        values = values[1:]
    elif len(values) == n * n > n and set(values) == {0, 1} and sum(values) == n:
        for i in range(n):
            if sum(values[i * n : (i + 1) * n]) != 1:
                raise InputError(f"the solution is not a permutation: row {i + 1} does not have exactly one 1")
        source.note("read as a matrix, in which a 1 in row i and column k means p(i) = k")
        values = [Fraction(k % n + 1) for k, one in enumerate(values) if one]
    elif len(listing.named) == n:
        values = list(_by_name(source, listing, [""] * n, [ZERO] * n))
    if len(values) != n:
        raise InputError(f"found {len(values) or len(listing.named)} numbers; expected {n}, alone or after '{n} VALUE'")
    return values


def _permutation(source: Source, listing: Listing, problem: Qap) -> Solution:
    n = len(problem.a)
    values = _assignments(source, listing, n)
    base = 0 if 0 in values else 1
    if n < len(problem.b):
        source.note(f"the locations are counted from {base}")
        return tuple(v - base for v in values)
    missing = sorted(set(range(base, n + base)) - {int(v) for v in values if v.denominator == 1})
    if missing:
        raise InputError(f"the solution is not a permutation of {base} to {n - 1 + base}: it lacks {missing[0]}")
    if base == 0:
        source.note("the permutation is 0-based")
    if listing.commas:
        source.note("the permutation is comma-separated")
    given = tuple(v - base for v in values)
    inverse = tuple(map(Fraction, sorted(range(n), key=given.__getitem__)))
    value, inverse_value = problem.value(given), problem.value(inverse)
    if listing.stated == inverse_value != value:
        source.note(f"the file holds the inverse permutation: as written it has the value {exact_text(value)}")
        return inverse
    if listing.stated != value and problem.sign * inverse_value < problem.sign * value:
        source.note(f"read as written, though the inverse permutation has the better value {exact_text(inverse_value)}")
    return given


def _vector(source: Source, listing: Listing, problem: Problem, names: Sequence[str]) -> Solution:
    n, values, graph = len(names), listing.values, isinstance(problem, MaxCut | StableSet)
    members = graph and len(set(values)) == len(values) and all(v.denominator == 1 and v >= 0 for v in values)
    if values and members and (len(values) != n or max(values) > 1):
        if not any(names) and max(values) <= n:
            return _from_members(source, values, n)
        if not listing.named and (chosen := set(map(str, values))) <= set(names):
            source.note("read as a list of the chosen vertices, by their names")
            return tuple(ONE if name in chosen else ZERO for name in names)
    if len(values) != n and (listing.named or not values):
        values = list(_by_name(source, listing, names, omitted_values(problem, n)))
    elif any(names) and n > 1:
        source.note("the values are taken in the order of the problem's variables")
    if isinstance(problem, MaxCut) and -1 in values and set(values) <= {-1, 1}:
        source.note("the sides are given as -1 and 1")
        return tuple((v + 1) / 2 for v in values)
    return tuple(values)


def _from_members(source: Source, vertices: list[Fraction], n: int) -> Solution:
    base = 0 if 0 in vertices else 1
    if base == 0 and n in vertices:
        raise InputError(f"the vertices include both 0 and {n}, but there are {n}")
    source.note(f"read as a list of the chosen vertices, counted from {base}")
    chosen = set(vertices)
    return tuple(ONE if i + base in chosen else ZERO for i in range(n))


def _by_name(source: Source, listing: Listing, names: Sequence[str], omitted: Sequence[Fraction]) -> Solution:
    helpers = {label for label, _ in listing.named if label in _HELPERS and label not in names}
    for label in sorted(helpers):
        source.note(f"passed over {label}, which SCIP adds for the objective")
    named = [(label, value) for label, value in listing.named if label not in helpers]
    labels = [label for label, _ in named]
    if _numbered_as_qplib(labels, names, objvar=listing.objvar):
        source.note("objvar is taken for the first variable, as in QPLIB, so the problem's are numbered from 2")
        places = _places(labels, len(names), 2)
    elif any(names):
        places = _places_of_names(labels, names)
    else:
        base = _base(labels, len(names))
        source.note(f"each line gives a variable's number, counted from {base}, and its value")
        places = _places(labels, len(names), base)
    found: dict[int, Fraction] = {}
    for j, (label, value) in zip(places, named, strict=True):
        if j in found:
            raise InputError(f"variable {quoted(label)} is listed twice")
        found[j] = value
    fixed = sum(1 for j, value in enumerate(omitted) if value and j not in found)
    if zeros := len(names) - len(found) - fixed:
        source.note(f"the variables that are not listed, {zeros} of {len(names)}, are 0")
    if fixed:
        source.note(f"the fixed variables that are left out, {fixed} of {len(names)}, have their fixed values")
    return tuple(found.get(j, value) for j, value in enumerate(omitted))


def _numbered_as_qplib(labels: list[str], names: Sequence[str], *, objvar: bool) -> bool:
    """QPLIB leaves out what is 0, objvar too. Its numbering then shows in a name that the problem does not have."""
    return (
        all(re.fullmatch("[bix][0-9]{1,9}", label) for label in labels)
        and all(name == f"x{j + 1}" for j, name in enumerate(names))
        and (
            objvar or (not set(labels) <= set(names) and all(2 <= int(label[1:]) <= len(names) + 1 for label in labels))
        )
    )


def _places_of_names(labels: list[str], names: Sequence[str]) -> list[int]:
    places = {name or f"x{j}": j for j, name in enumerate(names)}
    if len(places) < len(names):
        raise InputError("the problem has two variables of one name; list the values in order instead")
    for label in labels:
        if label not in places:
            raise InputError(f"the problem has no variable {quoted(label)}")
    return [places[label] for label in labels]


def _number(label: str) -> int:
    numbered = NUMBERED.fullmatch(label)
    if not numbered:
        raise InputError(f"the problem has no variable {quoted(label)}: its variables have only numbers")
    return int(numbered[1])


def _base(labels: list[str], n: int) -> int:
    numbers = set(map(_number, labels))
    if numbers and not numbers & {0, n}:
        raise InputError(f"the variables may be counted from 0 or from 1; list variable 0 or {n} too, to show which")
    return 0 if 0 in numbers else 1


def _places(labels: list[str], n: int, base: int) -> list[int]:
    for label in labels:
        if not base <= _number(label) < n + base:
            raise InputError(f"variable {quoted(label)} is out of range for {n} variables, counted from {base}")
    return [_number(label) - base for label in labels]
