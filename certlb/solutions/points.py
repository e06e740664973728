"""The points in a user's file, matched with the problem's variables."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from certlb.formats.files.arrays import NPY_MAGIC
from certlb.formats.files.scanner import is_numeric, quoted
from certlb.formats.files.source import Source
from certlb.formats.files.text import FilePath, read_bytes
from certlb.formats.models.literals import further_binaries
from certlb.formats.reordering import places_in
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Solution
from certlb.problem.numbers import ONE, ZERO, check_sizes, exact_text
from certlb.solutions.answers import is_answer, read_answers
from certlb.solutions.text import NUMBERED, read_listing
from certlb.solutions.writers import Listing

_HELPERS = ("quadobjvar", "qmatrixvar", "nlobjvar", "objconstant", "indslack_")  # how SCIP begins the variables it adds
_DIGITS = {"0": ZERO, "1": ONE, "+": ONE, "-": -ONE}


def read_points(
    path: FilePath, problem: Problem, rounded: Callable[[Solution], Solution]
) -> tuple[list[Solution], Listing, list[str]]:
    """One or more points, what the file says besides, and notes. All its numbers are `rounded` in one call."""
    source, names = Source(read_bytes(path)), names_of(problem)
    kinds = {variable.kind for variable in problem.variables} if isinstance(problem, Model) else {"binary"}
    two_valued = kinds <= {"binary", "spin"} and not isinstance(problem, Qap)
    if two_valued and not source.data.startswith(NPY_MAGIC) and is_answer(source.text, names):
        strings, stated = read_answers(source, names, problem.model())
        listing = Listing(stated=stated, strings=strings, ordered=True)
    else:
        listing = read_listing(source, set(names) - {""}, len(names), two_valued=two_valued)
    if listing.problem and 0 < len(places := places_in(listing.problem, problem)) == len(listing.values):
        listing = Listing(named=[(name or f"x{j}", listing.values[places[j]]) for j, name in enumerate(names)])
    if listing.titles:
        source.note(f"took the first line, {quoted(listing.titles[0])}, for a heading")
    check_sizes(numbers := (*listing.values, *(value for _, value in listing.named)))
    numbers, count = rounded(numbers), len(listing.values)
    listing.values = list(numbers[:count])
    listing.named = list(zip((name for name, _ in listing.named), numbers[count:], strict=True))
    if isinstance(problem, Qap):
        listing.values += map(_DIGITS.__getitem__, "".join(listing.strings))
        return [_permutation(source, listing, problem)], listing, source.notes
    if kinds == {"spin"} and "0" in "".join(listing.strings):
        raise InputError("programs differ on whether the bit 0 is the spin 1 or -1; write + and - instead")
    for string in listing.strings:
        if len(string) != len(names):
            raise InputError(
                f"the string {quoted(string)} has {len(string)} entries where the problem needs {len(names)}"
            )
    points = [tuple(map(_DIGITS.__getitem__, string)) for string in dict.fromkeys(listing.strings)]
    points = points or [_vector(source, listing, problem, names, two_valued)]
    if isinstance(problem, MaxCut) and -1 in points[0] and all(set(point) <= {-1, 1} for point in points):
        source.note("the sides are given as -1 and 1")
        points = [tuple(ONE if v > 0 else ZERO for v in point) for point in points]
    return points, listing, source.notes


def omitted_values(problem: Problem, count: int) -> list[Fraction]:
    """What each entry of a solution is if it is left out: 0, unless its bounds leave it one value."""
    if not isinstance(problem, Model):
        return [ZERO] * count
    return [v.lower if v.lower is not None and v.lower == v.upper else ZERO for v in problem.variables[:count]]


def names_of(problem: Problem) -> Sequence[str]:
    """One for each entry of a solution but the further binaries; empty where there is none."""
    if isinstance(problem, Qap):
        return [""] * len(problem.a)
    if isinstance(problem, MaxCut):
        return problem.names or [""] * problem.vertices
    if isinstance(problem, StableSet):
        return problem.names or [""] * len(problem.weights)
    return [variable.name for variable in problem.model().variables[: min(further_binaries(problem), default=None)]]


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
        base = (
            0 if listing.ordered else _base(values, len(problem.b), "the locations", 'write {"solution": […]}, from 0')
        )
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


def _vector(source: Source, listing: Listing, problem: Problem, names: Sequence[str], two_valued: bool) -> Solution:
    n, values, labels = len(names), listing.values, [label for label, _ in listing.named]
    distinct = len(set(values)) == len(values) > 0 and all(v.denominator == 1 and v >= 0 for v in values)
    if distinct and not isinstance(problem, Model) and (len(values) != n or max(values) > 1):
        if not any(names) and max(values) <= n:
            base = 0 if 0 in values else 1
            return _members(source, listing, [str(i + base) for i in range(n)], f"counted from {base}")
        if not labels and set(map(str, values)) <= set(names):
            return _members(source, listing, names, "by their names")
    known = set(names) if any(names) else set(map(str, range(n + 1)))
    if len(values) == n > 2 and len(known.intersection(labels)) == len(labels) > 0:  # as many as there are variables
        if not two_valued:
            raise InputError("each line may hold two values, or a variable and its value; write one value on each")
        values = values if max(values) <= 1 else []
    if len(values) != n and (labels or not values):
        return _by_name(source, listing, names, omitted_values(problem, n))
    if any(names) and n > 1:
        source.note("the values are taken in the order of the problem's variables")
    return tuple(values)


def _members(source: Source, listing: Listing, vertices: Sequence[str], how: str) -> Solution:
    chosen = set(map(str, listing.values))
    if not chosen <= set(vertices):
        raise InputError(f"the vertices include both 0 and {len(vertices)}, but there are {len(vertices)}")
    for title in listing.titles:
        if is_numeric(title.split()[-1]):
            raise InputError(f"{quoted(title)} may be a title or list vertices; put # before a title")
    source.note(f"read as a list of the chosen vertices, {how}")
    return tuple(ONE if vertex in chosen else ZERO for vertex in vertices)


def _by_name(source: Source, listing: Listing, names: Sequence[str], omitted: Sequence[Fraction]) -> Solution:
    helpers = {label for label, _ in listing.named if label.startswith(_HELPERS) and label not in names}
    for label in sorted(helpers):
        source.note(f"passed over {label}, which SCIP adds itself")
    named = [(label, value) for label, value in listing.named if label not in helpers]
    labels = [label for label, _ in named]
    if _numbered_as_qplib(labels, names, objvar=listing.objvar):
        source.note("objvar is taken for the first variable, as in QPLIB, so the problem's are numbered from 2")
        places = _places(labels, len(names), 2)
    elif any(names):
        places = _places_of_names(labels, names)
    else:
        base = _base(list(map(_number, labels)), len(names), "the variables", f"list variable 0 or {len(names)} too")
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


def _base(numbers: Sequence[Fraction | int], n: int, what: str, remedy: str) -> int:
    if numbers and 0 not in numbers and n not in numbers:
        raise InputError(f"{what} may be counted from 0 or from 1; {remedy}")
    return 0 if 0 in numbers else 1


def _places(labels: list[str], n: int, base: int) -> list[int]:
    for label in labels:
        if not base <= _number(label) < n + base:
            raise InputError(f"variable {quoted(label)} is out of range for {n} variables, counted from {base}")
    return [_number(label) - base for label in labels]
