"""The numbers in a solution file, before they are matched with a problem."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import dropwhile
from typing import Any

from certlb.formats.files import strict_json
from certlb.formats.files.arrays import NPY_MAGIC, npy_array
from certlb.formats.files.floats import exact_values
from certlb.formats.files.scanner import at, exact, is_numeric, is_prose, numbered_lines, parsed_at, quoted, uncommented
from certlb.formats.files.text import Source
from certlb.formats.solutions import writers as solution_writers
from certlb.problem.errors import InputError

Line = tuple[int, str]

NUMBERED = re.compile(r"(?:[A-Za-z]_?\[?)?([0-9]{1,9})\]?")  # a variable by its number: 7, x7, x_7, x[7]
_CLAIM = re.compile(
    r"(?:[#%].*x'Qx|[#%\s]*+(objective(?: value)?|obj|objvar|=obj=|value|cost|energy))[=:\s]++(\S+)", re.I
)
_TRUTH = {"true": "1", "false": "0"}
_SIGNS = {"+": "1", "-": "-1"}
_BRACKETS = str.maketrans("[]()\"'", " " * 6)


@dataclass
class Listing:
    """Values in order, or values by name. Lines of two numbers give both, since they may be either."""

    values: list[Fraction] = field(default_factory=list)
    named: list[tuple[str, Fraction]] = field(default_factory=list)
    stated: Fraction | None = None  # the objective value that the file claims
    commas: bool = False  # whether they part the values, outside brackets
    objvar: bool = False  # whether the claim is the value of a variable, which others are then numbered after

    def change(self, function: Callable[[tuple[Fraction, ...]], Sequence[Fraction]]) -> None:
        """Pass all values through a function, in one call."""
        changed = function((*self.values, *(value for _, value in self.named)))
        self.named = list(zip((name for name, _ in self.named), changed[len(self.values) :], strict=True))
        self.values = list(changed[: len(self.values)])


def read_listing(source: Source, names: Collection[str], length: int) -> Listing:
    """`names` are those of the problem's variables, and `length` is the number of entries of a solution."""
    if source.data.startswith(NPY_MAGIC):
        return Listing(exact_values(source, npy_array(source.data)))
    data = strict_json.loads(source.text) if source.text.lstrip().startswith("{") else None
    if written := solution_writers.recognised(source, data, names):
        return Listing(named=written.named, stated=written.stated)
    if data is not None:
        return _from_json(data, names)
    listing, lines = Listing(), []
    for number, line in numbered_lines(source.text):
        claim = _CLAIM.match(line[:200])
        if claim and is_numeric(claim[2]) and (claim[1] not in names or not uncommented(line).strip()):
            listing.stated, listing.objvar = parsed_at(number, exact, claim[2]), claim[1] == "objvar"
        elif line := uncommented(line).partition("(obj:")[0].strip(" \t,;"):  # SCIP ends its lines in (obj:3)
            lines.append((number, line))
    if not lines and listing.stated is not None and names:  # SCIP and QPLIB list only what is not 0
        return listing
    if not lines or lines[-1][1] == "no solution available":
        raise InputError("the file holds no solution")
    name, value = _name_and_value(lines[-1][1])
    if _is_value(value) and (name in names or (name and not _is_vector(name))):
        listing.named = _named(source, lines, names)
        return listing
    body = _after_title(source, lines, lambda line: not _is_vector(line))
    rows = [(number, _words(line)) for number, line in body]
    words = [word for _, row in rows for word in row]
    string = "".join(words)
    if re.fullmatch("[01]+|[+-]+", string) and (len(string) == length or len(words) == 1 < length):
        listing.values = [exact(_SIGNS.get(digit, digit)) for digit in string]
        return listing
    listing.values = [_value(number, word) for number, row in rows for word in row]
    listing.commas = any("," in line for _, line in body) and body[0][1][0] not in "[("
    heading = _words(lines[-len(body) - 1][1]) if len(body) < len(lines) else []
    if len(heading) == len(words) and all(word in names for word in heading):
        return Listing(named=list(zip(heading, listing.values, strict=True)), stated=listing.stated)
    if all(len(row) == 2 for _, row in rows):
        listing.named = list(zip(words[::2], listing.values[1::2], strict=True))
    return listing


def _words(line: str) -> list[str]:
    """Commas part the entries, unless semicolons do; then they mark decimals."""
    return line.translate(_BRACKETS).replace(";" if ";" in line else ",", " ").split()


def _is_value(word: str) -> bool:
    return is_numeric(word) or word.lower() in _TRUTH


def _is_vector(line: str) -> bool:
    words = _words(line)
    return all(_is_value(word) or not word.strip("+-") for word in words) or not is_prose(words)


def _value(line: int, word: str) -> Fraction:
    return parsed_at(line, exact, _TRUTH.get(word.lower(), word))


def _name_and_value(line: str) -> tuple[str, str]:
    """The value is the last word, since a name such as x[1,2] may hold a separator."""
    *parts, value = re.split(r"([\s;]+)" if ";" in line else r"([\s=:,]+)", line)
    return "".join(parts[:-1]).strip('"'), value.strip('"')


def _named(source: Source, lines: list[Line], names: Collection[str]) -> list[tuple[str, Fraction]]:
    def is_title(line: str) -> bool:
        """Nothing that may be a variable's line is skipped, since the variable would then be taken for 0."""
        name, value = _name_and_value(line)
        return not _is_value(value) and (name or value) not in names and not NUMBERED.fullmatch(name or value)

    pairs = ((number, *_name_and_value(line)) for number, line in _after_title(source, lines, is_title))
    named = []
    for number, name, value in pairs:
        if not name:
            raise at(number, f"expected a name and a value, found {quoted(value)}")
        named.append((name, _value(number, value)))
    return named


def _after_title(source: Source, lines: list[Line], is_title: Callable[[str], bool]) -> list[Line]:
    """The lines from the first that is no title. The last is always among them."""
    body = list(dropwhile(lambda line: is_title(line[1]), lines)) or lines[-1:]
    if len(body) < len(lines):
        source.note(f"took the first line, {quoted(lines[0][1])}, for a heading")
    return body


def _from_json(data: Any, names: Collection[str]) -> Listing:
    """An object of names and values; or one with a `solution`, as a certificate and `solve --json` are."""
    if "solution" in data and "solution" not in names:
        data = data["solution"]
    elif "format_version" in data:
        data = None
    if isinstance(data, list):
        return Listing([_json_value(entry, "an entry of the solution") for entry in data])
    if not isinstance(data, dict):
        raise InputError("the file holds no solution")
    return Listing(named=[(name, _json_value(entry, f"the value of {quoted(name)}")) for name, entry in data.items()])


def _json_value(entry: Any, where: str) -> Fraction:
    return Fraction(entry) if isinstance(entry, bool) else strict_json.number(entry, where)
