"""The cells of an .xlsx workbook, read by openpyxl."""

import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from certlb.auditor.claims.cells import Grid, Line
from certlb.auditor.claims.words import role_of
from certlb.formats.files.archives import zip_members
from certlb.formats.files.scanner import quoted
from certlb.problem.errors import InputError, counted, printable

DIGITS = 15  # that a spreadsheet keeps of what is typed; any more in a stored float are its binary rounding
MAX_CELLS = 2_000_000  # in a sheet's rectangle, each of which takes some 200 bytes

_FIXED_FORMAT = re.compile(r"[#,]*0(?:\.(?P<decimals>0+))?(?P<exponent>E\+0+)?(?:_.)?")  # such as #,##0.00


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheets(data: bytes) -> tuple[list[Grid], list[str]]:
    """What is visible, and how much is left out. Nothing that is hidden gets any further, not even a sheet's name."""
    zip_members(data)  # for its limits
    grids, left_out = [], []
    pairs = zip(_load(data, results=True).worksheets, _load(data, results=False).worksheets, strict=True)
    for number, (sheet, formulas) in enumerate(pairs, 1):
        if sheet.sheet_state != "visible":
            left_out.append(f"sheet {number} is left out: it is hidden")
            continue
        if sheet.max_row * sheet.max_column > MAX_CELLS:
            raise InputError(f"the sheet {quoted(sheet.title)} spans {sheet.dimensions}; delete its unused cells")
        rows, columns = _visible(sheet)
        for noun, hidden in (("row", sheet.max_row - len(rows)), ("column", sheet.max_column - len(columns))):
            left_out += [f"sheet {quoted(sheet.title)}: left out {counted(hidden, f'hidden {noun}')}"] * bool(hidden)
        grids.append(Grid(list(_rows(sheet, formulas, rows, columns)), sheet=sheet.title, captions=[sheet.title]))
    return grids, left_out


def _load(data: bytes, *, results: bool) -> Any:
    """The workbook with its formulas, or with their stored results in their place."""
    try:
        import openpyxl  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        raise InputError("a workbook needs the extra 'xlsx': pip install openpyxl, or save it as CSV") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other parts that hold no claims
            return openpyxl.load_workbook(io.BytesIO(data), data_only=results, keep_links=False, rich_text=True)
    except Exception as error:  # openpyxl lets those of the zip and XML readers through
        raise InputError(f"the workbook cannot be read: {printable(str(error), 200)}") from None


def _visible(sheet: Any) -> tuple[list[int], list[int]]:
    """The rows and the columns. InputError if the visible claims would mean something else without the others."""
    rows = {row for row, size in sheet.row_dimensions.items() if size.hidden or size.height == 0}
    spans = [size for size in sheet.column_dimensions.values() if size.hidden or size.width == 0]
    columns = {c for c in range(1, sheet.max_column + 1) if any(span.min <= c <= span.max for span in spans)}
    for column in columns:
        for (cell,) in sheet.iter_rows(min_col=column, max_col=column):
            if role_of(str(cell.value)) not in (None, "file", "solution"):
                place = f"sheet {quoted(sheet.title)}: the hidden column {cell.column_letter}"
                raise InputError(f"{place} says how the claims are to be read; show it or delete it")
    return sorted(set(range(1, sheet.max_row + 1)) - rows), sorted(set(range(1, sheet.max_column + 1)) - columns)


def _rows(sheet: Any, formulas: Any, rows: list[int], columns: list[int]) -> Iterator[Line]:
    tops = {  # a cell that is merged over several rows holds for each of them
        (row, merged.min_col): (merged.min_row, merged.min_col)
        for merged in sheet.merged_cells.ranges
        for row in range(merged.min_row, merged.max_row + 1)
    }
    for row in rows:
        places = [tops.get((row, column), (row, column)) for column in columns]
        line = _line(row, [(sheet.cell(*place), formulas.cell(*place)) for place in places])
        if any(line.cells):
            yield line


def _line(number: int, cells: list[tuple[Any, Any]]) -> Line:
    texts, numeric, notes, faults = [], set(), {}, {}
    for column, (cell, source) in enumerate(cells):
        text = "" if cell.value is None else str(cell.value).strip()
        fonts = [getattr(part, "font", None) for part in cell.value] if isinstance(cell.value, list) else [cell.font]
        if text and any(font and (font.strike or font.vertAlign in ("superscript", "subscript")) for font in fonts):
            text = " ".join(map(str, cell.value)) if isinstance(cell.value, list) else text
            faults[column] = f"{cell.coordinate} has text that is struck out, raised or lowered; take that out"
        if cell.number_format == ";;;":  # which shows nothing
            text, faults[column] = "(hidden)" * bool(text), f"the format of {cell.coordinate} hides it"
        elif source.data_type == "f" and cell.value in (None, 0) and cell.data_type != "str":
            text = "(a formula)"  # programs that do not calculate store no result, or 0
            faults[column] = (
                f"the formula in {cell.coordinate} has no stored result other than 0; "
                "open and save the workbook in a spreadsheet, or type the value"
            )
        elif type(cell.value) in (int, float) and "%" in cell.number_format:
            text = f"{100 * cell.value:.{DIGITS}g}%"
        elif type(cell.value) in (int, float):
            numeric.add(column)
            text, note = _number(cell.value, cell.number_format)
            if note:
                notes[column] = f"{cell.coordinate} {note}"
        texts.append(text)
    return Line(number, texts, numeric, notes, faults)


def _number(value: int | float, number_format: str) -> tuple[str, str | None]:
    """The number as it was typed, with the digits that its cell shows if they give the same, and a note if not."""
    typed = str(value) if isinstance(value, int) else f"{value:.{DIGITS}g}"
    note = None if Decimal(typed) == Decimal(str(value)) else f"holds {value}, which is read to {DIGITS} digits"
    if fixed := _FIXED_FORMAT.fullmatch(number_format.partition(";")[0]):
        shown = format(Decimal(typed), f".{len(fixed['decimals'] or '')}{'e' if fixed['exponent'] else 'f'}")
        if Decimal(shown) == Decimal(typed):
            return shown, note
        return typed, f"holds {typed}, which is audited, and shows fewer digits"
    return typed, note
