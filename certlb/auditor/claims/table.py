"""From the cells of a table to its claims. A row that cannot be read spoils only itself."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from certlb.auditor.claims.cells import Grid, Line
from certlb.auditor.claims.claim import Claim, Entry, Instance, Kind, read_kind, squeezed
from certlb.auditor.claims.decoding import decode
from certlb.auditor.claims.figures import Mark, is_ambiguous, marks_shown, read_figure
from certlb.auditor.claims.header import HEADINGS, Header, check_headings, find_header
from certlb.auditor.claims.text import delimited_grids, markdown_grids
from certlb.auditor.claims.workbook import is_workbook, sheets
from certlb.formats.files.scanner import quoted
from certlb.formats.files.text import naming, read_bytes
from certlb.problem.errors import InputError
from certlb.problem.model import Sense

NOTHING = ("", "-", "--", "–", "—", "n/a", "na")  # in a column for one kind, where a row has no such claim


@dataclass(frozen=True)
class Table:
    entries: Sequence[Entry]
    warnings: tuple[str, ...] = ()  # about the file as a whole


def read_table(table: Instance, kind: Kind | None = None, mark: Mark | None = None) -> Table:
    """The claims in the file `table.path`. The other fields of `table`, and `kind`, hold where a row names none.

    InputError if there is no table of claims at all.
    """
    with naming(table.path):
        headers, warnings = _find_tables(read_bytes(table.path))
        if not headers:
            raise InputError(
                "found no header with the columns 'file' and 'value'; "
                "if this is a problem, give the claim by --claim VALUE"
            )
        for header in headers:
            check_headings(header)
        entries = [entry for header in headers for entry in _entries(header, table, kind, mark, len(headers) > 1)]
        if not entries:
            raise InputError("the table has a header but no claims")
    return Table(entries, tuple(warnings))


def _find_tables(data: bytes) -> tuple[list[Header], list[str]]:
    """The header of each table of claims in a file, and what was guessed or left out."""
    if is_workbook(data):
        return _tables_among(sheets(data))
    text, doubts = decode(data)
    headers, left_out = _tables_among(markdown_grids(text))
    if headers:
        return headers, doubts + left_out
    candidates = filter(None, map(find_header, delimited_grids(text)))
    return sorted(candidates, key=lambda header: header.row.number)[:1], doubts


def _tables_among(grids: Iterable[Grid]) -> tuple[list[Header], list[str]]:
    headers, left_out = [], []
    for grid in grids:
        name = f"the table at line {grid.rows[0].number}" if grid.sheet is None else f"the sheet {quoted(grid.sheet)}"
        if grid.hidden:
            left_out.append(f"{name} is left out: it is hidden")
        elif header := find_header(grid):
            headers.append(header)
        else:
            left_out.append(f"{name} is left out: it has no header with the columns 'file' and 'value'")
    return headers, left_out


def _entries(header: Header, table: Instance, kind: Kind | None, mark: Mark | None, several: bool) -> Iterator[Entry]:
    rows, sheet = header.rows(), header.grid.sheet if several else None
    texts = (row[column] for row in rows for column in header.values if column not in row.numeric)
    shown = {mark} if mark else marks_shown(texts)
    for row in rows:
        columns = ({"sheet": sheet} if sheet else {}) | _unused(header, row)
        filled = [column for column in header.values if row[column].lower() not in NOTHING]
        for column in filled or list(header.values)[:1]:
            notes = (row.notes[column],) if column in row.notes else ()
            entry = Entry(row[header.roles["file"]], line=row.number, sheet=sheet, columns=columns, notes=notes)
            try:
                _check_cells(header, row, column)
                entry = _with_instance(entry, header, row, table)
                entry = _with_claim(entry, header, row, column, kind, {"."} if column in row.numeric else shown)
            except InputError as error:
                entry = replace(entry, error=str(error))
            yield entry


def _unused(header: Header, row: Line) -> dict[str, str]:
    used = {*header.roles.values(), *header.values}
    return {name: row[column] for column, name in enumerate(header.row.cells) if name and column not in used}


def _check_cells(header: Header, row: Line, column: int) -> None:
    for used in (*header.roles.values(), column):
        if used in row.faults:
            raise InputError(row.faults[used])
    delimiter, surplus = header.grid.delimiter, row.cells[len(header.row.cells) :]
    split = delimiter == "," and row[column + 1][:1].isdigit() and (surplus or not header.row[column + 1])
    if any(surplus) or split:
        advice = "a backslash before it" if header.grid.is_markdown else "quotation marks"
        raise InputError(f"the row has more cells than the header; a cell with {quoted(delimiter)} needs {advice}")


def _with_instance(entry: Entry, header: Header, row: Line, table: Instance) -> Entry:
    cell = {role: row[header.roles.get(role)] for role in HEADINGS}
    if not cell["file"]:
        raise InputError("the row names no file")
    if cell["index"] and not re.fullmatch(r"[0-9]{1,9}(\.0)?", cell["index"]):
        raise InputError(f"the problem_index must be a whole number, not {quoted(cell['index'])}")
    instance = Instance(
        _beside(table.path, cell["file"]),
        cell["format"].lower() or table.format,
        _sense(cell["sense"]) if cell["sense"] else table.sense,
        cell["question"].lower() or table.question,
        int(float(cell["index"])) if cell["index"] else table.index,
    )
    solution = _beside(table.path, cell["solution"]) if cell["solution"] else None
    return replace(entry, instance=instance, solution=solution)


def _sense(text: str) -> Sense:
    if not re.fullmatch("(min|max)(imum|imi[sz](e|ation))?", squeezed(text)):
        raise InputError(f"the sense must be min or max, not {quoted(text)}")
    return "min" if squeezed(text).startswith("min") else "max"


def _beside(table: Path, name: str) -> Path:
    return table.parent / name.replace("\\", "/")


def _with_claim(entry: Entry, header: Header, row: Line, column: int, kind: Kind | None, shown: set[Mark]) -> Entry:
    """A number such as 1,234 is read with the one decimal mark that is `shown`, or else as the delimiter suggests."""
    text, named = row[column], row[header.roles.get("kind")]
    kind = read_kind(named) if named else header.values[column] or kind
    if shown:
        return replace(entry, claim=Claim(kind, read_figure(text, min(shown) if len(shown) == 1 else None)))
    mark: Mark | None
    if "," in text:
        mark = "." if header.grid.delimiter == "," else "," if header.grid.delimiter == ";" else None
    else:
        mark = None if header.grid.delimiter == ";" else "."
    figure = read_figure(text, mark)
    if not ("," in text and is_ambiguous(text)):
        return replace(entry, claim=Claim(kind, figure))
    return replace(
        entry,
        claim=Claim(kind, figure, read_figure(text, "," if mark == "." else ".")),
        notes=(*entry.notes, f"{quoted(text)} is read as {figure.text}, which --decimal can change"),
        guesses={"decimal": "point" if mark == "." else "comma"},
    )
