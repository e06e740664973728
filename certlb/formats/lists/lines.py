"""The lines of a list of pairs, each with at most one value, as text, as CSV, or as NetworkX writes them."""

import csv
import re
from typing import NamedTuple

from certlb.formats.files.scanner import Scanner, at, is_numeric, quoted, uncommented
from certlb.formats.files.text import Source
from certlb.problem.errors import InputError

EDGE_HEADINGS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"), ("tail", "head"))
PAIR_HEADINGS = (*EDGE_HEADINGS, ("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"))
VALUE_HEADINGS = ("weight", "value", "bias", "coefficient", "coeff", "coef")

_MOST_TITLES = 20
_PLAIN = re.compile(r"[\w .+-]*+")
_DECIMAL_COMMA = re.compile(r"[^\s,]+\s+[^\s,]+\s+[+-]?[0-9]+,[0-9]+")
_ATTRIBUTES = re.compile(r"\{(?:['\"]weight['\"]: *(?:np\.\w+\()?([^\s,(){}]+)\)?)?\}")


class ListLine(NamedTuple):
    line: int
    first: str
    second: str
    value: str | None


def split_cells(line: str) -> list[str]:
    """Semicolons, tabs or commas part the cells, or else blanks. NetworkX's {attributes} are one cell."""
    if _PLAIN.fullmatch(line):
        return line.split()
    line, brace, attributes = uncommented(line).strip(" ").partition("{")
    delimiter = ";" if ";" in line else "," if "," in line else "\t" if "\t" in line.strip() else ""
    if line.startswith("(") and delimiter == ",":  # tuples, as the nodes of a grid are
        cells = re.findall(r"\([^()]*\)|[^\s,]+", line)
    elif not delimiter or _DECIMAL_COMMA.fullmatch(line.strip()):
        cells = line.split()
    else:
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error:
            raise InputError("a cell is too long") from None
        while cells and not cells[-1]:
            cells.pop()
    return [*cells, brace + attributes.strip()] if brace else cells


def list_lines(source: Source) -> list[ListLine]:
    """All lines but titles, a heading and a line of sizes. They all have a value, or none has."""
    scanner = Scanner(source, split_cells)
    rows = [(scanner.line, cells) for cells in scanner if not cells[0].lower().startswith("sep=")]
    if not rows:
        raise InputError("the list has no line")
    start = _first_entry([cells for _, cells in rows])
    heading = rows[start - 1][1] if start and len(rows[start - 1][1]) == len(rows[start][1]) else []
    for _, title in rows[: start - bool(heading)][:3]:
        source.note(f"skipped the title {quoted(*title)}")
    rows = _without_sizes(source, rows[start:])
    width = len(rows[0][1])
    first, second, value = _columns(source, heading) if heading else (0, 1, 2 if width > 2 else None)
    if width < 2 or (width > 3 and not heading):
        raise at(rows[0][0], f"expected two ends and at most one number, found {quoted(*rows[0][1])}")
    for line, cells in rows:
        if len(cells) != width or not (cells[first] and cells[second]):
            raise at(line, f"expected {width} fields, as on line {rows[0][0]}, found {quoted(*cells)}")
    return [
        ListLine(line, cells[first], cells[second], None if value is None else _value(line, cells[value]))
        for line, cells in rows
    ]


def _first_entry(rows: list[list[str]]) -> int:
    """Above it stand lines of text, of which the last may be a heading. Their words name no end of a later line."""
    last = rows[-1]
    numbered = len(last) > 1 and is_numeric(last[0]) and is_numeric(last[1])
    numeric = [j for j, cell in enumerate(last) if is_numeric(cell) and (numbered or j > 1)]
    for k, cells in enumerate(rows[:-1][:_MOST_TITLES]):
        words = {cell for cell in cells if cell and not is_numeric(cell)}
        if len(cells) == len(last):
            is_text = bool(
                heading_pair(cells, PAIR_HEADINGS) or (numeric and all(cells[j] in words for j in numeric[-2:]))
            )
        else:
            is_text = cells[0] in words and (numbered or len(cells) not in (2, 3))
        if not is_text or any(not words.isdisjoint(later[:2]) for later in rows[k + 1 :] if len(later) == len(last)):
            return k
    return min(len(rows) - 1, _MOST_TITLES)


def heading_pair(cells: list[str], headings: tuple[tuple[str, str], ...]) -> tuple[int, int] | None:
    """The places of the two ends, if the cells have one of these pairs of names for them."""
    names = [cell.lower() for cell in cells]
    return next(((names.index(a), names.index(b)) for a, b in headings if a in names and b in names), None)


def _columns(source: Source, heading: list[str]) -> tuple[int, int, int | None]:
    """The places of the two ends and of the value. A column with no name is a table's own numbering."""
    named = [j for j, name in enumerate(heading) if name]
    if len(named) < 2:
        raise InputError(f"the heading {quoted(*heading)} must name two columns")
    first, second = heading_pair(heading, PAIR_HEADINGS) or named[:2]
    others = [j for j in named if j not in (first, second)]
    values = [j for j in others if heading[j].lower() in VALUE_HEADINGS] or others
    if len(values) > 1:
        raise InputError(f"the heading {quoted(*heading)} does not show which column has the values; name it weight")
    taken = f"the columns {quoted(heading[first])} and {quoted(heading[second])} are the ends"
    source.note(taken + "".join(f", and {quoted(heading[j])} is the value" for j in values))
    if unused := [heading[j] for j in others if j not in values]:
        source.warn(f"the columns {quoted(*unused)} are left out")
    return first, second, values[0] if values else None


def _without_sizes(source: Source, rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """A first line `n m` above m lines, whose ends are numbers up to n, holds their sizes, or is a pair like them."""
    (line, sizes), rest = rows[0], rows[1:]
    if not (len(sizes) == 2 and rest and sizes[1] == str(len(rest)) and re.fullmatch("[0-9]{1,9}", sizes[0])):
        return rows
    if not all(re.fullmatch("[0-9]{1,9}", end) and int(end) <= int(sizes[0]) for _, row in rest for end in row[:2]):
        return rows
    if len(rest[0][1]) == 2:
        raise at(line, f"{quoted(*sizes)} may be an edge, or the numbers of vertices and edges; move it or delete it")
    source.note(f"the line {quoted(*sizes)} gives the sizes")
    return rest


def _value(line: int, cell: str) -> str:
    if not cell.startswith("{"):
        return cell
    attributes = _ATTRIBUTES.fullmatch(cell)
    if not attributes:
        raise at(line, f"{quoted(cell)} has more than a weight; write the list with data=['weight'] or data=False")
    return attributes[1] or "1"
