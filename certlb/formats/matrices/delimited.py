"""A dense QUBO matrix as spreadsheets, pandas, R and numpy.savetxt write it."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from certlb.formats.files.scanner import THOUSANDS, at, exact, is_numeric, numbered_lines, quoted, split_fields
from certlb.formats.files.text import Source
from certlb.formats.lists.lines import VALUE_HEADINGS
from certlb.formats.lists.triples import Entries, stated_offset
from certlb.formats.matrices.arrays import AS_GIVEN
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable

_DECLARED = re.compile(r'"?sep=([,;|\t])"?', re.I)  # Excel's way to name the delimiter
_COMMENT = re.compile(r"\s*#(?!N/A|NAME\?|[A-Z/0]{3,6}!)")  # but not a spreadsheet's error value
_ONLY_NUMBERS = re.compile(r'[\s0-9eE.,;|+"-]*')
_NUMBER = re.compile(r"[+-]?(?:[.,]?[0-9][0-9.,/\s'’]*(?:[eEdD][+-]?[0-9]+)?|nan|inf)", re.I)
_GROUPED = {  # numbers with their thousands set off, by the decimal mark
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,\s'’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.\s'’][0-9]{3})+(?:,[0-9]*)?"),
}


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def counts(self) -> tuple[int, int]:
        """How many cells hold a number, and how many other text."""
        numbers = sum(_NUMBER.fullmatch(cell) is not None for cell in self.cells)
        return numbers, sum(map(bool, self.cells)) - numbers


@dataclass
class _Table:
    """The matrix fills the columns from `left` to `right` of the `body`. If `labelled`, a column of names precedes."""

    above: list[_Row]
    body: list[_Row]
    left: int
    right: int
    labelled: bool


def read_csv(source: Source) -> Model:
    rows, delimiter = _rows(source)
    table = _table(rows)
    n = table.right - table.left
    for row in table.body:
        if len(row.cells) < table.right or any(row.cells[table.right :]):
            raise at(row.line, f"this row has {len(row.cells)} cells, but the last row has {table.right}")
    if len(table.body) != n:
        raise at(rows[-1].line, f"a QUBO matrix must be square, but this has {len(table.body)} rows and {n} columns")
    names = _names(source, table)
    parse = _number_parser(source, table, delimiter)
    entries: Entries = {}
    for i, row in enumerate(table.body):
        for j, cell in enumerate(row.cells[table.left : table.right]):
            try:
                if cell and (value := parse(cell)):
                    entries[i, j] = value
            except InputError as error:
                raise at(row.line, f"column {table.left + j + 1}: {error}") from None
    _check_empty_cells(source, table)
    source.note(AS_GIVEN)
    variables = tuple(Variable("binary", name=name) for name in names)
    return Model(variables, quadratic=entries, constant=stated_offset(source), name=source.name)


def _rows(source: Source) -> tuple[list[_Row], str]:
    """The rows that are neither empty nor comments, and the delimiter; a blank stands for any white space."""
    lines = [(number, line) for number, line in numbered_lines(source.text) if not _COMMENT.match(line)]
    declared = _DECLARED.match(lines[0][1]) if lines else None
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines])
    rows = []
    for number, line in lines[bool(declared) :]:
        try:
            cells = line.split() if delimiter == " " else _cells(line, delimiter)
        except csv.Error:
            raise at(number, "a cell is too long") from None
        if any(cells):
            rows.append(_Row(number, cells))
    return rows, delimiter


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _delimiter(lines: list[str]) -> str:
    """What parts the cells in the last row of numbers."""
    with_digits = [line for line in reversed(lines) if re.search("[0-9]", line)] or [""]
    sample = next(filter(_ONLY_NUMBERS.fullmatch, with_digits), with_digits[0])
    sample = re.sub(r'"[^"]*"', "0", sample).rstrip()
    if ";" in sample or "|" in sample:
        return ";" if ";" in sample else "|"
    if "," in sample and (" ," in sample or not any("," in field for field in split_fields(sample))):
        return ","
    return "\t" if "\t" in sample else "," if "," in sample and not re.search(r"[0-9] +-?[0-9]", sample) else " "


def _table(rows: list[_Row]) -> _Table:
    """Find the matrix among titles and names. The last row, which has a diagonal entry, gives its width."""
    with_numbers = [row for row in rows if row.counts()[0]]
    if not with_numbers:
        raise InputError("there is no row of numbers")
    if with_numbers[-1] is not rows[-1]:
        raise at(rows[-1].line, f"{quoted(*rows[-1].cells)} follows the matrix, where the file should end")
    left = min(next(j for j, cell in enumerate(row.cells) if cell) for row in with_numbers)
    right = max(j for j, cell in enumerate(rows[-1].cells) if cell) + 1
    labelled = all(row.cells[left] and not _NUMBER.fullmatch(row.cells[left]) for row in with_numbers[-2:])
    n = right - left - labelled
    start = next(k for k, row in enumerate(rows) if not _is_heading(row, n, len(rows) - k > n))
    first, below = rows[start].cells[left:right], rows[start + 1 :]
    if len(below) == n and first[labelled:] in _numberings(n)[: 1 + labelled]:
        start += 1
    elif (
        not labelled
        and below
        and _heads_labels(rows[start], below, left)
        and sorted(first[1:]) == sorted(_labels(below, left))
    ):
        start, labelled = start + 1, True
    elif not labelled and len(below) == n - 2 and start and _heads_labels(rows[start - 1], rows[start:], left):
        labelled = True
    return _Table(rows[:start], rows[start:], left + labelled, right, labelled)


def _heads_labels(heading: _Row, body: list[_Row], left: int) -> bool:
    """Whether the first column holds labels: its corner is empty, or is a word beside the same labels."""
    corner, *names = heading.cells[left:] or ["0"]
    return not corner or (not _NUMBER.fullmatch(corner) and sorted(filter(None, names)) == sorted(_labels(body, left)))


def _labels(body: list[_Row], left: int) -> list[str]:
    return [cell for row in body for cell in row.cells[left : left + 1]]


def _is_heading(row: _Row, n: int, surplus: bool) -> bool:
    """A row with numbers is a heading only if the matrix is complete without it, and it is mostly text or just n."""
    numbers, texts = row.counts()
    is_size = [cell for cell in row.cells if cell] == [str(n)]
    return not numbers or (surplus and n > 0 and (is_size or numbers <= min(texts, n - 1)))


def _numberings(n: int) -> list[list[str]]:
    """Headings that only count the columns: from 0, as pandas writes, or from 1, which unlabelled data may do too."""
    return [[str(first + j) for j in range(n)] for first in (0, 1)]


def _names(source: Source, table: _Table) -> list[str]:
    """The variables' names. Rows that have them in another order than the columns are put in the columns'."""
    n = len(table.body)
    labels = [row.cells[table.left - 1] for row in table.body] if table.labelled else []
    heading = [cell for cell in table.above[-1].cells if cell] if table.above else []
    heading = heading[-n:] if len(heading) in (n, n + table.labelled) else []
    for title in table.above[: len(table.above) - bool(heading)][:3]:
        source.note(f"skipped the title {quoted(*filter(None, title.cells))}")
    if heading != labels and sorted(heading) == sorted(labels):
        place = {name: j for j, name in enumerate(heading)}
        if len(place) < n:
            raise at(table.above[-1].line, "the rows and the columns have the same names, some twice, in other orders")
        table.body.sort(key=lambda row: place[row.cells[table.left - 1]])
        source.note("the rows are put in the order of the columns, by their names")
    if heading and n == 3 and heading[-1].lower() in VALUE_HEADINGS:
        raise at(table.above[-1].line, "this heading belongs to a list of entries, which --format can name")
    names = heading or labels
    if len(set(names)) != n:
        return [""] * n
    source.note(f"the first {'row' if heading else 'column'}, {quoted(*names)}, is taken for the variables' names")
    return names


def _number_parser(source: Source, table: _Table, delimiter: str) -> Callable[[str], Fraction]:
    """One decimal mark holds for the whole table. It is a comma if some cell shows so, or if semicolons part them."""
    cells = [cell for row in table.body for cell in row.cells[table.left : table.right] if "," in cell]
    unclear = [cell for cell in cells if THOUSANDS.fullmatch(cell)]
    decimal = any(not _GROUPED["."].fullmatch(cell) for cell in cells)
    if cells and len(unclear) == len(cells):
        if delimiter != ";":
            return exact  # which refuses 1,234 as ambiguous
        decimal = True
    mark = "," if decimal else "."
    if decimal:
        source.note("commas mark decimals")

    @lru_cache(maxsize=4096)
    def parse(cell: str) -> Fraction:
        if _GROUPED[mark].fullmatch(cell) and not (decimal and re.fullmatch(r"[+-]?[0-9]+\.[0-9]+", cell)):
            cell = re.sub(rf"[^0-9+{mark}-]", "", cell)
        elif decimal and "." in cell:
            raise InputError(f"{quoted(cell)} has a point, but other cells have a decimal comma; use one mark for all")
        return exact(cell.replace(",", ".") if is_numeric(cell) and cell.count(",") == 1 else cell)

    return parse


def _check_empty_cells(source: Source, table: _Table) -> None:
    """Empty cells are zeros only if they make up one whole triangle, since pandas writes NaN as an empty cell."""
    n = len(table.body)
    empty = [(i, j) for i, row in enumerate(table.body) for j in range(n) if not row.cells[table.left + j]]
    if not empty:
        return
    margins = table.left > table.labelled or any(len(row.cells) > table.right for row in table.body)
    one_side = all(i < j for i, j in empty) or all(i > j for i, j in empty)
    if margins or not one_side or len(empty) != n * (n - 1) // 2:
        i, j = empty[0]
        raise at(table.body[i].line, f"column {table.left + j + 1} is empty; write 0 if that is meant")
    source.note("the empty triangle is read as zeros")
