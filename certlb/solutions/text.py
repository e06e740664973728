"""The numbers in a solution file, before they are matched with a problem."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import dropwhile
from typing import Any

from certlb.formats.files import strict_json
from certlb.formats.files.arrays import NPY_MAGIC, npy_array
from certlb.formats.files.floats import exact_values
from certlb.formats.files.scanner import at, exact, is_numeric, is_prose, numbered_lines, parsed_at, quoted, uncommented
from certlb.formats.files.source import Source
from certlb.formats.models.json_problem import decode_problem
from certlb.problem.errors import InputError
from certlb.solutions.writers import Listing, no_solution, recognised

Line = tuple[int, str]

NUMBERED = re.compile(r"(?:[A-Za-z]_?\[?)?([0-9]{1,9})\]?")  # a variable by its number: 7, x7, x_7, x[7]
_CLAIM = re.compile(
    r"(?:[#%].*x'Qx|[#%\s]*+(objective(?: value)?|obj|objvar|=obj=|value|cost|energy))[=:\s]++(\S++)(.*)", re.I
)
_TRUTH = {"true": "1", "false": "0"}
_STRING = re.compile("[01]+|[+-]+")
_BRACKETS = str.maketrans("[]()\"'", " " * 6)


def read_listing(source: Source, names: Collection[str], length: int, *, two_valued: bool) -> Listing:
    """`names` are those of the problem's variables, and `length` is the number of entries of a solution."""

    def is_string(word: str) -> bool:
        """Rather than the name or the number of a variable."""
        bits = word.replace(" ", "")
        return word not in names and len(bits) > len(str(length)) and length > 1 and bool(_STRING.fullmatch(bits))

    if source.data.startswith(NPY_MAGIC):
        return Listing(exact_values(source, npy_array(source.data)))
    text, data = source.text, None
    if text.lstrip().startswith("{"):
        data = strict_json.loads(text if '"' in text else text.replace("'", '"'))  # as Python prints a dict
    if listing := recognised(source, data):
        return listing
    listing = _from_text(text, names, length, is_string, two_valued) if data is None else _from_json(data, names)
    if two_valued and listing.named and all(is_string(name) for name, _ in listing.named):  # with their counts
        if not (strings := [string.replace(" ", "") for string, count in listing.named if count]):
            raise no_solution()
        return replace(listing, values=[], named=[], strings=strings)
    return listing


def _from_text(
    text: str, names: Collection[str], length: int, is_string: Callable[[str], bool], two_valued: bool
) -> Listing:
    listing, lines = Listing(), []
    for number, whole in numbered_lines(text):
        line = uncommented(whole).partition("(obj:")[0].strip(" \t,;")  # SCIP ends its lines in (obj:3)
        claim = _CLAIM.match((line or whole)[:200])
        if claim and is_numeric(claim[2]) and not (line and (claim[1] in names or re.search("[0-9]", claim[3]))):
            listing.stated, listing.objvar = parsed_at(number, exact, claim[2]), claim[1] == "objvar"
        elif line and line.split()[:2] != ["solution", "status:"]:
            lines.append((number, line))
    if not lines and listing.stated is not None and names:  # SCIP and QPLIB list only what is not 0
        return listing
    if not lines or lines[-1][1] == "no solution available":
        raise no_solution()
    name, value = _name_and_value(lines[-1][1])
    counted = two_valued and len(name.replace(" ", "")) == length and is_string(name)
    if _is_value(value) and (name in names or counted or (name and not _is_vector(name))):
        listing.named = _named(listing, lines, names)
        return listing
    body = _after_title(listing, lines, lambda line: not _is_vector(line))
    rows = [(number, _words(line)) for number, line in body]
    words = [word for _, row in rows for word in row]
    string = "".join(words)
    if len(string) == length and _STRING.fullmatch(string) and not (len(words) == length and string.isdigit()):
        return replace(listing, strings=[string])
    if (two_valued or len(words) == 1) and len(set(map(len, words))) == 1 and all(map(is_string, words)):
        return replace(listing, strings=words)
    if two_valued and all(len(row) == 2 and len(row[1]) == length and is_string(row[1]) for _, row in rows):
        return replace(listing, named=[(row[1], _value(number, row[0])) for number, row in rows])  # as from uniq -c
    values = [_value(number, word) for number, row in rows for word in row]
    heading = _words(listing.titles[-1]) if listing.titles else []
    if len(heading) == len(words) and all(word in names for word in heading):
        return Listing(named=list(zip(heading, values, strict=True)), stated=listing.stated)
    if all(len(row) == 2 for _, row in rows):
        listing.named = list(zip(words[::2], values[1::2], strict=True))
    return replace(listing, values=values, commas=any("," in line for _, line in body) and body[0][1][0] not in "[(")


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


def _named(listing: Listing, lines: list[Line], names: Collection[str]) -> list[tuple[str, Fraction]]:
    def is_title(line: str) -> bool:
        """Nothing that may be a variable's line is skipped, since the variable would then be taken for 0."""
        name, value = _name_and_value(line)
        return not _is_value(value) and (name or value) not in names and not NUMBERED.fullmatch(name or value)

    pairs = ((number, *_name_and_value(line)) for number, line in _after_title(listing, lines, is_title))
    named = []
    for number, name, value in pairs:
        if not name:
            raise at(number, f"expected a name and a value, found {quoted(value)}")
        named.append((name, _value(number, value)))
    return named


def _after_title(listing: Listing, lines: list[Line], is_title: Callable[[str], bool]) -> list[Line]:
    """The lines from the first that is no title. The last is always among them."""
    body = list(dropwhile(lambda line: is_title(line[1]), lines)) or lines[-1:]
    listing.titles = [line for _, line in lines[: -len(body)]]
    return body


def _from_json(data: Any, names: Collection[str]) -> Listing:
    """An object of names and values; or one with a `solution`, as a certificate and `solve --json` are."""
    key = next((key for key in ("solution", "counts", "format_version") if key in data and key not in names), None)
    problem = None
    with suppress(InputError):  # then it is no certificate
        problem = decode_problem(data.get("problem"))
    if isinstance(data := data if key is None else data[key], list):
        values = [_json_value(entry, "an entry of the solution") for entry in data]
        return Listing(values, ordered=True, problem=problem)
    if not isinstance(data, dict):
        raise no_solution()
    return Listing(named=[(name, _json_value(entry, f"the value of {quoted(name)}")) for name, entry in data.items()])


def _json_value(entry: Any, where: str) -> Fraction:
    return Fraction(entry) if isinstance(entry, bool) else strict_json.number(entry, where)
