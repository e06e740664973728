"""A dense matrix as spreadsheets, pandas, R and numpy.savetxt write it."""

import re
from dataclasses import dataclass

from certlb.formats.files.cells import Row, cell_rows, number_parser
from certlb.formats.files.scanner import at, quoted
from certlb.formats.files.source import Source
from certlb.formats.lists.lines import VALUE_HEADINGS
from certlb.formats.lists.triples import Entries, stated_offset
from certlb.formats.matrices.meaning import matrix_problem
from certlb.problem.errors import InputError
from certlb.problem.model import Problem

_NUMBER = re.compile(r"[+-]?(?:[.,]?[0-9][0-9.,/\s'’]*(?:[eEdD][+-]?[0-9]+)?|nan|inf)", re.I)


@dataclass
class _Table:
    """The matrix fills the columns from `left` to `right` of the `body`. If `labelled`, a column of names precedes."""

    above: list[Row]
    body: list[Row]
    left: int
    right: int
    labelled: bool


def read_csv(source: Source) -> Problem:
    rows, delimiter = cell_rows(source)
    table = _table(rows)
    n = table.right - table.left
    for row in table.body:
        if len(row.cells) < table.right or any(row.cells[table.right :]):
            raise at(row.line, f"this row has {len(row.cells)} cells, but the last row has {table.right}")
    if len(table.body) != n or (table.labelled and n == 1):
        raise at(
            rows[-1].line, f"a matrix must be a square of numbers, but this has {len(table.body)} rows and {n} columns"
        )
    names = _names(source, table)
    parse = number_parser(source, (cell for row in table.body for cell in row.cells[table.left :]), delimiter)
    entries: Entries = {}
    for i, row in enumerate(table.body):
        for j, cell in enumerate(row.cells[table.left : table.right]):
            try:
                if cell and (value := parse(cell)):
                    entries[i, j] = value
            except InputError as error:
                raise at(row.line, f"column {table.left + j + 1}: {error}") from None
    _check_empty_cells(source, table)
    return matrix_problem(source, n, entries, tuple(names), stated_offset(source))


def _table(rows: list[Row]) -> _Table:
    """Find the matrix among titles and names. The last row, which has a diagonal entry, gives its width."""
    with_numbers = [row for row in rows if any(map(_NUMBER.fullmatch, row.cells))]
    if not with_numbers:
        raise InputError("there is no row of numbers")
    if with_numbers[-1] is not rows[-1]:
        raise at(rows[-1].line, f"{quoted(*rows[-1].cells)} follows the matrix, where the file should end")
    left = min(next(j for j, cell in enumerate(row.cells) if cell) for row in with_numbers)
    right = rows[-1].width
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


def _heads_labels(heading: Row, body: list[Row], left: int) -> bool:
    """Whether the first column holds labels: its corner is empty, or is a word beside the same labels."""
    corner, *names = heading.cells[left:] or ["0"]
    return not corner or (not _NUMBER.fullmatch(corner) and sorted(filter(None, names)) == sorted(_labels(body, left)))


def _labels(body: list[Row], left: int) -> list[str]:
    return [cell for row in body for cell in row.cells[left : left + 1]]


def _is_heading(row: Row, n: int, surplus: bool) -> bool:
    """A row with numbers is a heading only if the matrix is complete without it, and it is mostly text or just n."""
    numbers = sum(_NUMBER.fullmatch(cell) is not None for cell in row.cells)
    mostly_text = numbers <= min(sum(map(bool, row.cells)) - numbers, n - 1)
    return not numbers or (surplus and n > 0 and (mostly_text or row.text == str(n)))


def _numberings(n: int) -> list[list[str]]:
    """Headings that only count the columns: from 0, as pandas writes, or from 1, which unlabelled data may do too."""
    return [[str(first + j) for j in range(n)] for first in (0, 1)]


def _names(source: Source, table: _Table) -> list[str]:
    """The variables' names. Rows that have them in another order than the columns are put in the columns'."""
    n = len(table.body)
    labels = [row.cells[table.left - 1] for row in table.body] if table.labelled else []
    heading = [cell for cell in table.above[-1].cells if cell] if table.above else []
    heading = heading[-n:] if len(heading) in (n, n + table.labelled) else []
    for title in table.above[: len(table.above) - bool(heading)]:
        source.skip(title.text)
    source.skipped += [row.text for row in table.above[-1:] if heading]  # a title may have as many words
    if heading != labels and sorted(heading) == sorted(labels):
        place = {name: j for j, name in enumerate(heading)}
        if len(place) < n:
            raise at(table.above[-1].line, "the rows and the columns have the same names, some twice, in other orders")
        table.body.sort(key=lambda row: place[row.cells[table.left - 1]])
        source.note("the rows are put in the order of the columns, by their names")
    elif labels and heading != labels:
        for row in table.above:
            _check_places(row, labels)
    if heading and n == 3 and heading[-1].lower() in VALUE_HEADINGS:
        raise at(table.above[-1].line, "this heading belongs to a list of entries, which --format can name")
    names = heading or labels
    if names and names[-1].lower() in ("total", "totals", "grand total", "sum", "all"):
        raise at(table.body[-1].line, f"{quoted(names[-1])} may hold the sums of the matrix; delete it, or rename it")
    if len(set(names)) != n:
        return []
    source.note(f"the first {'row' if heading else 'column'}, {quoted(*names)}, is taken for the variables' names")
    return names


def _check_places(heading: Row, labels: list[str]) -> None:
    """Rows and columns that share a name must pair off, unlike a pivot table's. R writes a column's a-b as a.b."""
    cells = [cell for cell in heading.cells if cell]
    names = cells[-len(labels) :]
    ours, theirs = ([re.sub(r"\W", ".", name.casefold()) for name in side] for side in (labels, names))
    if len(cells) - len(labels) in (0, 1) and ours != theirs and not set(ours).isdisjoint(theirs):
        k = next(k for k, name in enumerate(ours) if name != theirs[k])
        cause = f"the row {quoted(labels[k])} has the place of the column {quoted(names[k])}"
        raise at(heading.line, f"{cause}; give each variable a row and a column, of one name")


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
