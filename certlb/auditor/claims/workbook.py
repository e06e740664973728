"""The cells of an .xlsx workbook, read by openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from certlb.auditor.claims.cells import Grid, Line
from certlb.formats.files.scanner import quoted
from certlb.problem.errors import InputError, printable

DIGITS = 15  # that a spreadsheet keeps of what is typed; any more in a stored float are its binary rounding
MAX_BYTES = 2**27  # unpacked
MAX_CELLS = 2_000_000  # in a sheet's rectangle, each of which takes some 200 bytes

_FIXED_FORMAT = re.compile(r"[#,]*0(?:\.(?P<decimals>0+))?(?P<exponent>E\+0+)?(?:_.)?")  # such as #,##0.00


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheets(data: bytes) -> list[Grid]:
    """Those that are not empty."""
    pairs = zip(_load(data, results=True).worksheets, _load(data, results=False).worksheets, strict=True)
    grids = (
        Grid(list(_rows(sheet, formulas)), sheet=sheet.title, hidden=sheet.sheet_state != "visible")
        for sheet, formulas in pairs
    )
    return [grid for grid in grids if grid.rows]


def _load(data: bytes, *, results: bool) -> Any:
    """The workbook with its formulas, or with their stored results in their place."""
    try:
        import openpyxl  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        raise InputError("a workbook needs the extra 'xlsx': pip install openpyxl, or save it as CSV") from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles and other parts that hold no claims
            return openpyxl.load_workbook(io.BytesIO(data), data_only=results, keep_links=False)
    except Exception as error:  # openpyxl lets those of the zip and XML readers through
        raise InputError(f"the workbook cannot be read: {printable(str(error), 200)}") from None


def _rows(sheet: Any, formulas: Any) -> Iterator[Line]:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise InputError(f"the sheet {quoted(sheet.title)} spans {sheet.dimensions}; delete its unused cells")
    tops = {  # a cell that is merged over several rows holds for each of them
        (row, merged.min_col): (merged.min_row, merged.min_col)
        for merged in sheet.merged_cells.ranges
        for row in range(merged.min_row, merged.max_row + 1)
    }
    columns = range(1, sheet.max_column + 1)
    for row in range(1, sheet.max_row + 1):
        places = [tops.get((row, column), (row, column)) for column in columns]
        line = _line(row, [(sheet.cell(*place), formulas.cell(*place)) for place in places])
        if any(line.cells) and not re.match(r"#(\s|$)", line[0]):
            yield line


def _line(number: int, cells: list[tuple[Any, Any]]) -> Line:
    texts, numeric, notes, faults = [], set(), {}, {}
    for column, (cell, source) in enumerate(cells):
        text = "" if cell.value is None else str(cell.value).strip()
        if source.data_type == "f" and cell.value in (None, 0) and cell.data_type != "str":
            text = str(source.value)  # programs that do not calculate store no result, or 0
            faults[column] = (
                f"the formula in {cell.coordinate} has no stored result other than 0; "
                "open and save the workbook in a spreadsheet, or type the value"
            )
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
