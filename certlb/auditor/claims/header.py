"""Parting a grid into tables, and finding the role of each of their columns."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

from certlb.auditor.claims.cells import Grid, Line
from certlb.auditor.claims.figures import is_figure
from certlb.auditor.claims.words import (
    LABELS,
    ROLES,
    Kind,
    kind_headed,
    kind_named,
    looks_like_claim,
    role_of,
    squeezed,
    words,
)
from certlb.formats.files.scanner import quoted
from certlb.problem.errors import InputError


@dataclass(frozen=True)
class Block:
    """A row of headings and the rows below it. Rows that stand under none have no headings."""

    line: int
    headings: list[str]
    rows: list[Line]

    def filled(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if row[column]]

    def has_numbers(self, column: int) -> bool:
        return any(re.match(r"\W*\d", row[column]) or column in row.faults for row in self.rows)


def names_files(cells: list[str]) -> bool:
    return "file" in map(role_of, cells)


def is_header(row: Line) -> bool:
    return names_files(row.filled) and any(map(looks_like_claim, row.filled))


def blocks(grid: Grid) -> Iterator[Block]:
    """The headings of one may take several rows."""
    block, above = Block(grid.rows[0].number, [], []), Line(-1, [])
    for row in grid.rows:
        follows_gap = row.number > above.number + 1
        if _begins_block(
            row, follows_gap and bool(block.rows or not block.headings), in_table=names_files(block.headings)
        ):
            headings = list(row.cells)
            if not follows_gap and above[0] in ("", row[0]) and _qualifies(above, headings):
                headings, block = _stacked(list(above.cells), headings), replace(block, rows=block.rows[:-1])
            yield block
            block = Block(row.number, headings, [])
        elif not block.rows and not row[0].startswith("#") and _qualifies(row, block.headings):
            block = replace(block, headings=_stacked(block.headings, list(row.cells)))
        else:
            block.rows.append(row)
        above = row
    yield block


def _begins_block(row: Line, follows_gap: bool, in_table: bool) -> bool:
    """A header of claims does, and so does a row of words that heads a column of files or follows a gap."""
    if any(map(is_figure, row.filled)):
        return not in_table and is_header(row)
    if len(row.filled) < 2 or row[0].startswith("# "):
        return is_header(row)
    return names_files(row.filled) or (follows_gap and all(re.fullmatch(r"[^\W\d][^\d./]*", c) for c in row.filled))


def _qualifies(row: Line, headings: list[str]) -> bool:
    """Whether a row next to the headings is more of them: it has no number, and names no file."""
    column = next((column for column, heading in enumerate(headings) if role_of(heading) == "file"), None)
    return column is not None and row[column] in ("", headings[column]) and not any(map(is_figure, row.filled))


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """An upper heading holds for the lower ones to its right, up to the next."""
    width = max(len(upper), len(lower))
    upper, lower = (cells + [""] * (width - len(cells)) for cells in (upper, lower))
    spread: Iterator[str] = accumulate(upper, lambda left, own: own or ("" if role_of(left) else left))
    return [
        own if not low else low if role_of(low) or low == own else f"{group} {low}".strip()
        for own, group, low in zip(upper, spread, lower, strict=True)
    ]


def find_roles(block: Block) -> dict[str, int]:
    names, roles = list(map(squeezed, block.headings)), {}
    for column, heading in enumerate(block.headings):
        if (role := role_of(heading)) and names[column] not in ROLES[role]:
            raise InputError(f"the brackets of the heading {quoted(heading)} may change its meaning; take them out")
    for role, wanted in ROLES.items():
        if name := next((name for name in wanted if name in names), None):
            if names.count(name) > 1:
                raise InputError(f"two columns are headed {quoted(name)}; rename one")
            roles[role] = names.index(name)
    return roles


def find_claims(block: Block, has_kind: bool) -> Mapping[int, Kind | None]:
    """The columns that hold claims, with the kind that each heading names. InputError if that is open to doubt."""
    headings = block.headings
    columns = [column for column, heading in enumerate(headings) if looks_like_claim(heading)]
    flags = [c for c in columns if squeezed(headings[c]) in ("optimal", "opt", "best") and len(columns) > 1]
    plain = [c for c in columns if kind_named(headings[c]) and c not in flags and not words(headings[c]) & LABELS]
    columns = [c for c in columns if block.has_numbers(c) or c in plain] or columns
    claims = {column: kind_headed(headings[column]) for column in columns}
    unnamed = [headings[column] for column in columns if claims[column] is None]
    has_bounds = not {"lower_bound", "upper_bound"}.isdisjoint(claims.values())
    for column, heading in enumerate(headings):
        if role_of(heading) == "file" and columns[0] < column < columns[-1] and names_files(headings[: columns[0]]):
            raise InputError("two tables seem to stand side by side; put one below the other")
        if column in flags and column in claims and set(block.filled(column)) <= {"0", "1"}:
            raise InputError(f"the column {quoted(heading)} may only say yes or no; if not, add 'value' to its heading")
        if heading in unnamed and not words(heading) & {"bound", "dual"}:
            if len(unnamed) > 1:
                raise InputError(f"two columns, {quoted(unnamed[0])} and {quoted(unnamed[1])}, name no kind of claim")
            if not has_kind and (has_bounds or words(heading) & {"objective", "solution", *LABELS}):
                raise InputError(f"the column {quoted(heading)} may hold bounds or solutions' values; give its --kind")
    return claims
