"""A table's cells as text, whatever the kind of file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Line:
    """One row, and what its file tells about single cells, by their column."""

    number: int
    cells: Sequence[str]
    numeric: Collection[int] = ()  # stored as numbers, so that their point is a decimal point
    notes: Mapping[int, str] = field(default_factory=dict)
    faults: Mapping[int, str] = field(default_factory=dict)  # why a cell cannot be used

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Grid:
    rows: list[Line]  # that are not empty
    delimiter: str = ""
    sheet: str | None = None
    captions: list[str] = field(default_factory=list)  # the text around it
