"""Finding a table's header, and the role of each column."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from certlb.auditor.claims.cells import Grid, Line
from certlb.auditor.claims.claim import KIND_NAMES, Kind, squeezed
from certlb.formats.files.scanner import quoted
from certlb.problem.errors import InputError

HEADINGS = {  # of each role; the earlier name wins
    "file": ("file", "filename", "instancefile", "path", "instance", "problem", "name"),
    "value": ("value", "claimedvalue", "claim", "bound"),
    "kind": ("kind", "claimkind", "claimtype", "boundtype", "type"),
    "format": ("format",),
    "sense": ("sense",),
    "question": ("question",),
    "index": ("problemindex",),
    "solution": ("solutionfile",),
}
TITLE_LINES = 50  # that may stand above the header


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: Line
    names: list[str]
    roles: Mapping[str, int]
    values: Mapping[int, Kind | None]  # the columns that hold claims, with the kind that a heading names

    def rows(self) -> list[Line]:
        """Those below it, other than its own repetitions."""
        return [row for row in self.grid.rows if row.number > self.row.number and _names(row) != self.names]


def find_header(grid: Grid) -> Header | None:
    for row in grid.rows[:TITLE_LINES]:
        names = _names(row)
        roles = {role: found for role in HEADINGS if (found := _column(names, HEADINGS[role])) is not None}
        values: dict[int, Kind | None] = {
            column: kind for kind in KIND_NAMES if (column := _column(names, KIND_NAMES[kind])) is not None
        }
        if "value" in roles:
            values = {roles["value"]: None}
        else:
            roles.pop("kind", None)
        if "file" in roles and values:
            return Header(grid, row, names, roles, dict(sorted(values.items())))
    return None


def _names(row: Line) -> list[str]:
    return [squeezed(re.sub(r"\(.*\)$", "", cell)) for cell in row.cells]


def check_headings(header: Header) -> None:
    for column in (*header.roles.values(), *header.values):
        if header.names.count(name := header.names[column]) > 1:
            raise InputError(f"line {header.row.number}: two columns are headed {quoted(name)}; rename one")


def _column(names: list[str], wanted: tuple[str, ...]) -> int | None:
    return next((names.index(name) for name in wanted if name in names), None)
