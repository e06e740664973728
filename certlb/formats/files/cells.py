"""A text as rows of cells, as spreadsheets, pandas, R, NumPy and NetworkX write them, and the numbers in those."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from certlb.formats.files.scanner import (
    DOTTED_THOUSANDS,
    THOUSANDS,
    at,
    exact,
    is_numeric,
    mixed_marks,
    numbered_lines,
    quoted,
)
from certlb.formats.files.source import Source
from certlb.problem.errors import InputError

ERROR_VALUE = re.compile(r"#(?:\w/\w|NV|##+|[^\sa-z]{3,12}[!?])")  # of a spreadsheet, in any language

_DECLARED = re.compile(r'"?sep=([,;|\t])"?', re.I)  # Excel's way to name the delimiter
_MARK = re.compile(r'\s*+"?(?:[#%!]|//)')
_COMMENT = re.compile(r'\s*+"?(?:[#%!/]++(?:\s|$)|[#%]{2,}+(?![,;]))')
_REMARK = re.compile(r"\s(?:[#!]|%(?=\s*+\S)|//)(\s(?![0-9]++\s*+(?:[,;]|$))|$)?")
_WHOLE = re.compile(r'"[^"]*+"|\([^()]*+\)|\{.*')  # a quoted name, a tuple, or NetworkX's attributes
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]++,[0-9][0-9eE.+-]*")
_GROUPED = {  # numbers with their thousands set off, by the decimal mark
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,\s'’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.\s'’][0-9]{3})+(?:,[0-9]*)?"),
}


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    @property
    def width(self) -> int:
        """Without the empty cells at the end."""
        return next((j for j in range(len(self.cells), 0, -1) if self.cells[j - 1]), 0)


def cell_rows(source: Source) -> tuple[list[Row], str]:
    """The rows that are neither empty nor comments, and the delimiter; a blank stands for any white space."""
    text = unicodedata.normalize("NFC", source.text)  # an accent may be a character of its own
    lines = [(number, line) for number, line in numbered_lines(text) if not _COMMENT.match(line)]
    declared = _DECLARED.match(lines[0][1]) if lines else None
    lines = [(number, line) for number, line in lines[bool(declared) :] if line.strip(' \t,;|"\xa0')]
    marked = {number for number, line in lines if _MARK.match(line)}
    number, last = next((pair for pair in reversed(lines) if pair[0] not in marked), lines[-1] if lines else (1, ""))
    delimiter = declared[1] if declared else _delimiter(last)
    sample = _row(number, last, delimiter)
    rows = [row for number, line in lines if any((row := _row(number, line, delimiter)).cells)]
    top = next((row.line for row in rows if row.line not in marked), 0)
    names = {cell for row in rows if row.line >= top for cell in row.cells[:2]} if marked else set()

    def is_data(row: Row) -> bool:
        """Above the first plain line, one with a mark must also share a name with the rest."""
        linked = row.line > top or not names.isdisjoint(row.cells[:2])
        return bool(ERROR_VALUE.fullmatch(row.cells[0])) or (linked and _is_like(row, sample, delimiter))

    return [row for row in rows if row.line not in marked or is_data(row)], delimiter


def comment_above(source: Source, row: Row, delimiter: str) -> Row:
    """The cells of a comment on the line above, where NumPy and others put a heading."""
    line = source.text.split("\n", row.line)[row.line - 2] if row.line > 1 else ""
    text = line[mark.end() :].lstrip("#% ") if (mark := _MARK.match(line)) else ""
    return _row(row.line - 1, text, delimiter if delimiter in text else " ")


def _delimiter(line: str) -> str:
    """A bar or a comma may also stand within a name or a number."""
    line = re.split(r"(?<=[0-9])\s++[#%!]|\s[#%!]\s", _WHOLE.sub("0", line))[0].strip(" ")
    if ";" in line.removesuffix(";"):
        return ";"
    if re.fullmatch(r"[^|]*+\|[\s0-9eE.,|+-]*", line):
        return "|"
    if re.search("(?<!,)\t", line.rstrip()):
        return "\t"
    words = line.split()
    parting = [word for word in words if "," in word and (len(words) == 1 or not _DECIMAL_COMMA.fullmatch(word))]
    return "," if parting else " "


def _row(number: int, line: str, delimiter: str) -> Row:
    """A mark within a line begins a comment if a blank follows it, or if it cannot be part of a name."""
    try:
        if (remark := _REMARK.search(line)) and line.count('"', 0, remark.start()) % 2 == 0:
            before = _cells(line[: remark.start()], delimiter)
            if remark[1] is not None or (len(before) > 1 and (delimiter == " " or is_numeric(before[-1]))):
                return Row(number, before)
        return Row(number, _cells(line, delimiter))
    except csv.Error:
        raise at(number, "a cell is too long") from None


def _cells(line: str, delimiter: str) -> list[str]:
    if line.lstrip().startswith("(") or line.rstrip().endswith("}"):
        ends = r"\s" if delimiter == " " else delimiter
        return [cell.strip().strip('"') for cell in re.findall(rf"(?:{_WHOLE.pattern}|[^{ends}])+", line)]
    if delimiter in " \t" and '"' not in line and (delimiter == " " or "\t" not in line):
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_like(row: Row, sample: Row, delimiter: str) -> bool:
    """A line that begins with a comment's mark is data if it is shaped like the rows, and no numbered one."""
    numeric = [j for j, cell in enumerate(sample.cells) if is_numeric(cell)]
    alike = row.width == sample.width and all(is_numeric(row.cells[j]) for j in numeric if 1 < j < row.width)
    struck_out = numeric[:2] == [0, 1] and (delimiter == " " or is_numeric(row.cells[0].lstrip("#%!/")))
    if struck_out or not alike:
        return False
    if delimiter == " ":
        raise at(row.line, f"{quoted(row.text)} may be a comment or data; put a blank after the mark, or use commas")
    return True


def number_parser(source: Source, cells: Iterable[str], delimiter: str) -> Callable[[str], Fraction]:
    """One decimal mark holds for all these cells. It is a comma if one of them shows so, or if semicolons part them."""
    distinct = set(cells)
    commas, points = ([cell for cell in distinct if mark in cell] for mark in ",.")
    if delimiter == ";" and points and not commas and all(map(DOTTED_THOUSANDS.fullmatch, points)):
        raise InputError(f"the point in {quoted(min(points))} may mark thousands; add a 0 if it does not, else drop it")
    decimal = any(not _GROUPED["."].fullmatch(cell) for cell in commas)
    if commas and all(map(THOUSANDS.fullmatch, commas)):
        if delimiter != ";":
            return exact  # which refuses 1,234 as ambiguous
        decimal = True
    mark = "," if decimal else "."
    if decimal:
        source.note("commas mark decimals")

    @lru_cache(maxsize=4096)
    def parse(cell: str) -> Fraction:
        if _GROUPED[mark].fullmatch(cell) and not (decimal and DOTTED_THOUSANDS.fullmatch(cell)):
            cell = re.sub(rf"[^0-9+{mark}-]", "", cell)
        elif decimal and "." in cell:
            raise mixed_marks(cell)
        return exact(cell.replace(",", ".") if cell.count(",") == 1 and is_numeric(cell) else cell)

    return parse
