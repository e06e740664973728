"""From the cells of a table to its claims. A row that cannot be read spoils only itself."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from certlb.auditor.claims.cells import Grid, Line
from certlb.auditor.claims.claim import Claim, Entry, Instance
from certlb.auditor.claims.figures import MARKS, Mark, is_ambiguous, is_figure, marks_shown, read_figure
from certlb.auditor.claims.header import Block, blocks, find_claims, find_roles, names_files
from certlb.auditor.claims.remarks import own_remarks, with_opposite_bound, with_remarks
from certlb.auditor.claims.text import text_grids
from certlb.auditor.claims.words import (
    ROLES,
    Kind,
    is_measure,
    kind_named,
    looks_like_claim,
    read_kind,
    sense_named,
)
from certlb.auditor.claims.workbook import is_workbook, sheets
from certlb.auditor.listing import instance_called
from certlb.formats.files.scanner import quoted
from certlb.formats.files.text import decoded, naming, read_bytes
from certlb.problem.errors import InputError

NOTHING = ("", "-", "--", "–", "—", "n/a", "na")  # in a column for one kind, where a row has no such claim

_FILE_NAME = r"\w\.[A-Za-z]\w*"  # its end


@dataclass(frozen=True)
class Table:
    entries: Sequence[Entry]
    warnings: tuple[str, ...] = ()  # about the file as a whole


def read_table(table: Instance, kind: Kind | None = None, mark: Mark | None = None) -> Table:
    """The claims in the file `table.path`. The other fields of `table`, and `kind`, hold where a row names none.

    InputError if there is no table of claims at all, or if a heading is open to doubt.
    """
    with naming(table.path):
        data = read_bytes(table.path)
        grids, left_out = sheets(data) if is_workbook(data) else text_grids(decoded(data))
        reader = _Reader(table, kind, mark, left_out)
        entries = [entry for grid in grids if grid.rows for entry in reader.entries(grid)]
        if not reader.has_header:
            advice = "if this is a problem, give the claim by --claim VALUE"
            raise InputError("; ".join(["found no header with the columns 'file' and 'value'", *left_out[:3], advice]))
        if not entries:
            raise InputError("the table has a header but no claims")
    if len({entry.sheet for entry in entries}) > 1:
        entries = [replace(entry, columns={"sheet": entry.sheet or "", **entry.columns}) for entry in entries]
    else:
        entries = [replace(entry, sheet=None) for entry in entries]
    return Table(entries, tuple(dict.fromkeys(left_out)))


@dataclass
class _Reader:
    table: Instance
    kind: Kind | None
    mark: Mark | None
    warnings: list[str] = field(default_factory=list)
    has_header: bool = False

    def entries(self, grid: Grid) -> list[Entry]:
        entries, remarks = list[Entry](), list(grid.captions)
        for block in blocks(grid):
            is_table = names_files(block.headings) and any(map(looks_like_claim, block.headings))
            self.has_header |= is_table
            if is_table and block.rows:
                try:
                    entries += self._claims(grid, block, remarks)
                except InputError as error:
                    raise InputError(f"{_place(grid, block)}: {error}") from None
            else:
                entries += self._strays(grid, block)
                remarks += [" ".join(cells) for cells in (block.headings, *(row.filled for row in block.rows))]
        return with_remarks(entries, remarks)

    def _strays(self, grid: Grid, block: Block) -> Iterator[Entry]:
        """An error for each row outside a table of claims that could be one."""
        if block.headings and any(is_figure(cell) for row in block.rows for cell in row.filled):
            self.warnings.append(f"{_place(grid, block)}: the table is left out, as it has no columns file and value")
        head, has_kinds = Line(0, block.headings), any(map(kind_named, block.headings))
        for row in block.rows:
            file = next((cell for cell in row.filled if _is_file(self.table.path, cell)), "")
            numbers = (cell for column, cell in enumerate(row.cells) if not is_measure(head[column]) and cell != file)
            if (file or has_kinds) and (row.faults or any(map(is_figure, numbers))):
                error = "the row may hold a claim, but stands under no header with the columns 'file' and 'value'"
                yield Entry(file, error=error, line=row.number, sheet=grid.sheet)

    def _claims(self, grid: Grid, block: Block, remarks: list[str]) -> Iterator[Entry]:
        roles = find_roles(block)
        claims = find_claims(block, self.kind is not None or "kind" in roles)
        if None not in claims.values() and not any(kind_named(row[roles.get("kind")]) for row in block.rows):
            roles.pop("kind", None)  # such as the type of the instance
        unused = {c: name for c, name in enumerate(block.headings) if name and c not in (*roles.values(), *claims)}
        for column, name in unused.items():
            if not is_measure(name) and any(map(is_figure, block.filled(column))):
                self.warnings.append(f"the column {quoted(name)} is not audited, as its heading names no claim")
        texts = (row[c] for row in block.rows for c in claims if c not in row.numeric and c not in row.faults)
        shown = {self.mark} if self.mark else marks_shown(texts)
        kind_above = ""  # which an empty cell may repeat
        for row in block.rows:
            is_remark = row[0].startswith("#") or len(row.filled) == 1 or not row[roles["file"]]
            remarks += [" ".join(row.filled)] * is_remark
            if row[0].startswith("#") and not _may_be_data(row):
                continue
            cell = {role: row[roles.get(role)] for role in ROLES}
            kind_above = cell["kind"] or kind_above
            columns = {name: row[column] for column, name in unused.items()}
            for column in [c for c in claims if row[c].lower() not in NOTHING] or list(claims)[:1]:
                heading, notes = block.headings[column], (row.notes[column],) if column in row.notes else ()
                entry = Entry(cell["file"], line=row.number, sheet=grid.sheet, columns=columns, notes=notes)
                entry = replace(entry, heading=heading if len(claims) > 1 else None)
                try:
                    _check_cells(block, row, [*roles.values(), column], grid.delimiter)
                    entry = _with_instance(entry, cell, self.table)
                    kind = read_kind(cell["kind"]) if cell["kind"] else None
                    if kind not in (None, claims[column]) and not {kind, None} & set(claims.values()):
                        raise InputError(f"the kind {quoted(cell['kind'])} contradicts the heading {quoted(heading)}")
                    marks: set[Mark] = {"."} if column in row.numeric else shown
                    entry = _with_claim(entry, row[column], claims[column] or kind or self.kind, marks, grid.delimiter)
                except InputError as error:
                    entry = replace(entry, error=str(error))
                own = [kind_named(kind_above) or "", *own_remarks(entry)]
                yield from with_remarks([with_opposite_bound(entry)], own)


def _place(grid: Grid, block: Block) -> str:
    return f"line {block.line}" if grid.sheet is None else f"sheet {quoted(grid.sheet)}, row {block.line}"


def _check_cells(block: Block, row: Line, used: list[int], delimiter: str) -> None:
    if fault := next((row.faults[column] for column in used if column in row.faults), None):
        raise InputError(fault)
    after, surplus = used[-1] + 1, row.cells[len(block.headings) :]
    if any(surplus) or (row[after][:1].isdigit() and (surplus or not block.headings[after])):
        advice = "a backslash before it" if delimiter == "|" else "quotation marks"
        advice = f"; a cell with {quoted(delimiter)} needs {advice}" * bool(delimiter)
        raise InputError(f"the row has more cells than the header{advice}")


def _with_instance(entry: Entry, cell: dict[str, str], table: Instance) -> Entry:
    if not cell["file"]:
        raise InputError("the row names no file")
    if cell["file"].startswith("#") and not _exists(table.path, cell["file"]):
        raise InputError("the row may be a comment or a claim; delete the row, or its '#'")
    if cell["index"] and not re.fullmatch(r"[0-9]{1,9}(\.0)?", cell["index"]):
        raise InputError(f"the problem_index must be a whole number, not {quoted(cell['index'])}")
    if cell["sense"] and not sense_named(cell["sense"]):
        raise InputError(f"the sense must be min or max, not {quoted(cell['sense'])}")
    instance = Instance(
        instance_called(_beside(table.path, cell["file"]), table.path),
        cell["format"].lower() or table.format,
        sense_named(cell["sense"]) or table.sense,
        cell["question"].lower() or table.question,
        int(float(cell["index"])) if cell["index"] else table.index,
    )
    solution = _beside(table.path, cell["solution"]) if cell["solution"] else None
    return replace(entry, instance=instance, solution=solution)


def _beside(table: Path, name: str) -> Path:
    name = name.replace("\\", "/")
    return Path(name) if PureWindowsPath(name).is_absolute() else table.parent / name


def _may_be_data(row: Line) -> bool:
    return any(re.match(rf"\W*\d|\W*\S*{_FILE_NAME}(?:$|\W+\d)", cell) for cell in row.filled) or bool(row.faults)


def _is_file(table: Path, cell: str) -> bool:
    return bool(re.fullmatch(rf"\S*{_FILE_NAME}", cell)) or _exists(table, cell)


def _exists(table: Path, name: str) -> bool:
    return os.path.isfile(_beside(table, name))


def _with_claim(entry: Entry, text: str, kind: Kind | None, shown: set[Mark], delimiter: str) -> Entry:
    """A number such as 1,234 is read with the one decimal mark that is `shown`, or else in both ways."""
    if len(shown) == 1 or not is_ambiguous(text) or not (shown or "," in text or delimiter == ";"):
        return replace(entry, claim=Claim(kind, read_figure(text, min(shown, default="."))))
    guess, other = ("comma", "point") if delimiter == ";" else ("point", "comma")
    first, second = (Claim(kind, read_figure(text, MARKS[name])) for name in (guess, other))
    doubt = f"{quoted(text)} is {first.figure.text} by --decimal {guess}, and {second.figure.text} by --decimal {other}"
    return replace(entry, claim=first, others={second: doubt}, notes=(*entry.notes, doubt), guesses={"decimal": guess})
