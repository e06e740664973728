"""The lines of a list of pairs, each with at most one value, below any titles and a heading."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certlb.formats.files import plain
from certlb.formats.files.cells import Row, cell_rows, comment_above, number_parser
from certlb.formats.files.scanner import at, is_numeric, is_prose, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError

EDGE_HEADINGS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"), ("tail", "head"))
_SHORT_HEADINGS = (("u", "v"), ("i", "j"), ("v1", "v2"), ("row", "col"), ("row", "column"), ("origin", "destination"))
PAIR_HEADINGS = (*EDGE_HEADINGS, *_SHORT_HEADINGS)
VALUE_HEADINGS = ("weight", "weights", "value", "bias", "coefficient", "coeff", "coef")
MOST_TITLES = 20

_LONE_VALUE = re.compile(  # the heading of a value, if no other column may hold it
    r"^(?:[wjqcvnd](?:ij)?|wt|v3|x3)$|weight|^val|cost|capacity|^dist|length|strength|coupling|count$|flow|score|^freq|amount"
    r"|similarity|^corr|volume|price|gewicht|kosten|poids|peso|waga|вес|重み"
)
_LABEL = re.compile(r"(?:edge)?(?:type|kind|label|name|key|category|notes?|comments?|description)")
_NUMBERING = re.compile(r"|(?:edge|row)?(?:id|index|no|nr)|unnamed0")
_NO_VALUE = re.compile(r"^(?:time|date|year|id$|index$)")
_VALUE = re.compile(r"[+-]?[.,]?[0-9]|\{")  # how one begins
_TIMESTAMP = re.compile(r"(?:1[0-9]|[89])[0-9]{8}(?<!00000)(?:[0-9]{3})?")
_FOOTER = re.compile(r"\b(?:total|sum|best|cut|optimum|edges|nodes|vertices|rows)\b", re.I)
_ATTRIBUTES = re.compile(r"\{(?:['\"]weight['\"]: *(?:np\.\w+\()?([^\s,(){}]+)\)?)?\}")
_SIZES = re.compile(r"(?:([0-9]{1,9}+) ([0-9]++)\n)?")


class ListLine(NamedTuple):
    line: int
    first: str
    second: str
    value: Fraction | None


def plain_list(source: Source) -> Coefficients | None:
    """The entries of a long list, if it has only plain lines below comments and sizes, and no pair twice.

    `list_lines` gives the same for such a list, line by line.
    """
    text = source.text
    sizes = _SIZES.match(text, plain.run_end(r"(?:[#%]++(?: .*+)?)?\n", text, 0))
    assert sizes
    start, end = sizes.end(), plain.run_end(plain.LINE, text, sizes.end())
    if text[end:].strip("\n") or text.count("\n", start, end) < plain.FEWEST:
        return None
    (rows, columns), numbers = plain.entries(text[start:end], 2)
    if (tabs := text.count("\t", start, end)) and (tabs > 2 * len(rows) or text.find(" ", start, end) >= 0):
        return None  # between tabs, a cell may be empty or hold a blank
    first = Row(text.count("\n", 0, start) + 1, text[start : text.index("\n", start)].split())
    headings = (comment_above(source, first, delimiter) for delimiter in " \t")
    is_headed = any(row.width and (heading_pair(row) or _warns_of_a_column(row)) for row in headings)
    if is_headed or _TIMESTAMP.fullmatch(first.cells[2]):
        return None
    if len(entries := Coefficients(rows, columns, *numbers)) < len(rows):
        return None
    if sizes[0]:
        n, m = sizes.groups()
        if m != str(len(rows)) or int(n) < max(rows.max(), columns.max()):
            return None
        source.note(f"the line {quoted(n, m)} gives the sizes")
    return entries


def ranked(entries: Coefficients) -> tuple[Coefficients, list[int]]:
    """With each index replaced by its rank among them; and the indices in order."""
    labels, ranks = np.unique([entries.rows, entries.columns], return_inverse=True)
    return entries.moved(*ranks.reshape(2, -1)), labels.tolist()


def list_lines(source: Source, *, valued: bool = False) -> list[ListLine]:
    """All lines but titles, a heading and a line of sizes. They all have a value, or, unless `valued`, none has."""
    rows, delimiter = list_rows(source)
    if not rows:
        raise InputError("the list has no line")
    heading, rows = _heading_and_entries(source, rows, delimiter, valued)
    rows = _without_sizes(source, rows)
    _check_marks(source, rows, is_csv=delimiter == "," and not heading)
    model = heading or rows[0]
    width = model.width
    first, second, value = _columns(source, heading, valued) if heading else (0, 1, 2 if width > 2 else None)
    if width < 2 or (width > 3 and not heading) or (valued and value is None):
        raise at(model.line, f"expected two ends and {'a' if valued else 'at most one'} number: {quoted(model.text)}")
    for row in rows:
        if not max(first, second, value or 0) < row.width <= width or not (row.cells[first] and row.cells[second]):
            raise at(row.line, f"expected {width} fields, as on line {model.line}, found {quoted(row.text)}")
        if value is None and (row.cells[first].lower(), row.cells[second].lower()) in EDGE_HEADINGS:
            raise at(row.line, f"{quoted(row.text)} may be a second heading; delete it, or rename its vertices")
    if value is None:
        return [ListLine(line, cells[first], cells[second], None) for line, cells in rows]
    words = [_value(line, cells[value]) for line, cells in rows]
    if not heading and all(map(_TIMESTAMP.fullmatch, words)):
        raise at(model.line, "the third column looks like timestamps; delete it, or add a heading that calls it weight")
    parse = number_parser(source, words, delimiter)
    return [
        ListLine(line, cells[first], cells[second], parsed_at(line, parse, word))
        for (line, cells), word in zip(rows, words, strict=True)
    ]


def list_rows(source: Source) -> tuple[list[Row], str]:
    """As `cell_rows`, but without empty columns on the left, and with a heading that is written as a comment."""
    rows, delimiter = cell_rows(source)
    if not rows:
        return rows, delimiter
    margin = min(next(j for j, cell in enumerate(row.cells) if cell) for row in rows[MOST_TITLES:] or rows[-1:])
    if margin:
        rows = [row if any(row.cells[:margin]) else Row(row.line, row.cells[margin:]) for row in rows]
    above = comment_above(source, rows[0], delimiter)
    fits = 1 < above.width == rows[0].width and not heading_pair(rows[0])
    return [above, *rows] if fits and (heading_pair(above) or _warns_of_a_column(above)) else rows, delimiter


def heading_names(row: Row) -> list[str]:
    """In lower case, and without a unit in brackets or anything but letters and digits."""
    cells = ("Jij" if cell == "J" and "j" in row.cells else cell for cell in row.cells[: row.width])
    return [re.sub(r"\(.*|\[.*|[\W_]", "", cell.lower()) for cell in cells]


def heading_pair(row: Row, headings: tuple[tuple[str, str], ...] = PAIR_HEADINGS) -> tuple[int, int] | None:
    """The places of the two ends, if the cells have one of these pairs of names for them."""
    names = [re.sub(r"(?<=.)(?:node)?(?:id|node|vertex|name)$", "", name) for name in heading_names(row)]
    return next(((names.index(a), names.index(b)) for a, b in headings if a in names and b in names), None)


def _heading_and_entries(source: Source, rows: list[Row], delimiter: str, valued: bool) -> tuple[Row | None, list[Row]]:
    """The text at the top ends with a heading that names the ends, or else above the first line that may be data."""
    top, shape = rows[:-1][:MOST_TITLES], _EntryShape(rows)
    named = next((k for k, row in enumerate(top) if heading_pair(row) and shape.may_be_heading(row)), None)
    start = next((k for k, row in enumerate(top) if not shape.is_text(row)), len(top)) if named is None else named + 1
    titles, entries = rows[:start], rows[start:]
    heading = None
    if named is not None or (titles and titles[-1].width == shape.width and _names_columns(titles[-1], delimiter)):
        heading = titles.pop()
        source.skipped.append(heading.text)
    elif not shape.numbered and shape.is_alone(entries[0]):
        question = f"is {quoted(entries[0].text)} a heading or an edge? Its names do not recur"
        raise at(entries[0].line, f"{question}; begin the file with a heading that says source and target")
    if _FOOTER.search(rows[-1].text) and shape.is_alone(rows[-1]):
        raise at(rows[-1].line, f"{quoted(rows[-1].text)} may be an edge or a footer; move it up, or delete it")
    for row in titles:
        if row.width == shape.width - 1 and heading_pair(row):
            raise at(row.line, "the heading is one cell short; write the table without row names, or name each column")
        like_an_edge = not (valued or heading) and row.width == shape.width and is_numeric(row.cells[row.width - 1])
        if like_an_edge or shape.recurs(row) or not is_prose(row.text.split()):
            raise at(row.line, f"{quoted(row.text)} may be data or a title; move it, or begin it with '# '")
        source.skip(row.text)
    return heading, entries


class _EntryShape:
    """What the entries of a list are like, going by the last."""

    def __init__(self, rows: list[Row]) -> None:
        self.width = rows[-1].width
        numeric = [j for j, cell in enumerate(rows[-1].cells) if _VALUE.match(cell) and (j > 1 or is_numeric(cell))]
        self.numbered = numeric[:2] == [0, 1]
        self.numeric = [j for j in numeric if self.numbered or j > 1]
        self._rows = rows
        self._last_seen = {cell: row.line for row in rows if row.width == self.width for cell in row.cells[:2]}

    def recurs(self, row: Row) -> bool:
        """Whether a word of the line is an end of a later one."""
        return any(self._last_seen.get(cell, 0) > row.line for cell in row.cells[:2] if cell and not is_numeric(cell))

    def is_alone(self, row: Row) -> bool:
        """Whether there are other lines, and none of them has one of the line's first two cells."""
        others = [other.cells for other in self._rows if other.cells != row.cells]
        return bool(others) and all(set(row.cells[:2]).isdisjoint(cells[: max(2, self.width - 1)]) for cells in others)

    def may_be_heading(self, row: Row) -> bool:
        return row.width >= self.width and (self.is_text(row) or not self.recurs(row))

    def is_text(self, row: Row) -> bool:
        """Whether the line has words where entries have numbers, or else is far from any entry's shape."""
        if row.width == self.width:
            return bool(self.numeric) and not any(_VALUE.match(row.cells[j]) for j in self.numeric[:2])
        return is_prose(row.text.split()) and not self.recurs(row) and (self.numbered or row.width not in (2, 3))


def _names_columns(row: Row, delimiter: str) -> bool:
    """Between blanks, a title may have as many words as there are columns."""
    if is_numeric(row.cells[row.width - 1]):
        return False
    first, last = heading_names(row)[0], heading_names(row)[-1]
    return delimiter != " " or first in VALUE_HEADINGS or last in VALUE_HEADINGS or _warns_of_a_column(row)


def _warns_of_a_column(row: Row) -> bool:
    """Whether the words, as a heading, would say that the first column is no end, or the last no value."""
    names = heading_names(row)
    return names[0] in ("id", "index") or _NO_VALUE.search(names[-1]) is not None


def _columns(source: Source, heading: Row, valued: bool) -> tuple[int, int, int | None]:
    """The places of the two ends and of the value. No column is taken, and none left out, on a guess."""
    names, pair = heading_names(heading), heading_pair(heading)
    values = [j for j, name in enumerate(names) if name.removeprefix("edge") in VALUE_HEADINGS]
    rest = [j for j in range(len(names)) if j not in values]
    while len(rest) > 2 + (valued and not values) and _NUMBERING.fullmatch(names[rest[0]]):
        rest.pop(0)
    ends = pair or rest[:2]
    others = [j for j in rest if j not in ends and not _NUMBERING.fullmatch(names[j])]
    unknown = [j for j in others if not _LABEL.fullmatch(names[j])]
    if not values and len(unknown) == 1 and (valued or _LONE_VALUE.search(names[unknown[0]])):
        values, others = unknown, [j for j in others if j not in unknown]
    values += [j for j in unknown if values and names[j] == "sign" and j not in values]
    if len(values) > 1 or (unknown and not values):
        doubtful = quoted(*(heading.cells[j] for j in values or unknown))
        raise at(heading.line, f"{doubtful}: it is not clear which column has the values; name it weight, or delete it")
    unnamed_ends = not pair and (others or (values and values[0] < max(ends, default=0)))
    if len(ends) < 2 or unnamed_ends or (len(names) == 3 and 1 not in ends):  # such as prose: 'i and j'
        raise at(heading.line, f"{quoted(heading.text)} does not show the two ends; name them source and target")
    taken = f"the columns {quoted(heading.cells[ends[0]])} and {quoted(heading.cells[ends[1]])} are the ends"
    source.note(taken + "".join(f", and {quoted(heading.cells[j])} is the value" for j in values))
    if others:
        source.warn(f"the columns {quoted(*(heading.cells[j] for j in others))} are left out")
    return ends[0], ends[1], values[0] if values else None


def _check_marks(source: Source, rows: list[Row], *, is_csv: bool) -> None:
    """pandas numbers the columns 0,1,2 where they have no names, and some programs close a list with 0 0 or -1 -1."""
    first, last = rows[0], rows[-1]
    if is_csv and first.cells == ["0", "1", "2"] and rows[1:]:
        pairs = [row.cells[:2] for row in rows[1:]]
        doubt = "'0,1,2' may be an entry or pandas' heading; put i,j,weight above it or in its place"
        if ["0", "1"] in pairs or not any("0" in pair for pair in pairs):
            raise at(first.line, doubt)
        source.doubt(f"{doubt}. It is read as an entry")
    if last.cells in (["0", "0"], ["-1", "-1"]) and not any(last.cells[0] in row.cells for row in rows[:-1]):
        raise at(last.line, f"{quoted(last.text)} may be a loop or mark the end of the list; delete it")


def _without_sizes(source: Source, rows: list[Row]) -> list[Row]:
    """A first line `n m` or `m n` above m lines, whose ends are numbers up to n, holds their sizes, or is like them."""
    (line, sizes), rest = rows[0], rows[1:]
    if not (rows[0].width == 2 and rest and str(len(rest)) in sizes):
        return rows
    n = sizes[0] if sizes[1] == str(len(rest)) else sizes[1]
    ends = (n, *(end for _, row in rest for end in row[:2]))
    if not all(re.fullmatch("[0-9]{1,9}", end) and int(end) <= int(n) for end in ends):
        return rows
    if rest[0].width == 2:
        raise at(line, f"{quoted(*sizes)} may be an edge, or the numbers of vertices and edges; move it or delete it")
    source.note(f"the line {quoted(rows[0].text)} gives the sizes")
    return rest


def _value(line: int, cell: str) -> str:
    if not cell.startswith("{"):
        return cell
    attributes = _ATTRIBUTES.fullmatch(cell)
    if not attributes:
        raise at(line, f"{quoted(cell)} has more than a weight; write the list with data=['weight'] or data=False")
    return attributes[1] or "1"
