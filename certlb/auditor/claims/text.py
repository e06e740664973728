"""The cells of a table that is text: CSV with any usual separator, or Markdown."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from certlb.auditor.claims.cells import Grid, Line
from certlb.auditor.claims.header import is_header
from certlb.formats.files.scanner import at, quoted

CELL_LINES = 100  # that a quoted cell may span
TITLE_LINES = 50  # in which a header shows the separator

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.S)
_CITATION = r"(?:\[\^\w+\]|\[\[?\w+\]?\]\(#[^()]*\))"  # a footnote, or a link within the page
# The same after a number:
_CITED = re.compile(rf"(?<=\d)([*_`]{{0,3}}) ?(?:{_CITATION}{{1,9}}|<sup>{_CITATION}{{1,9}}</sup>)\s*$")
_STYLE = re.compile(r"</?(?:a|b|i|u|em|strong|code|br)\b[^>]*>|<!--.*", re.I | re.S)  # tags that change no meaning


def text_grids(text: str) -> tuple[list[Grid], list[str]]:
    """The grids, and what is left out."""
    grids, left_out = _page(text) if "|" in text else ([], [])
    if left_out or any(is_header(row) for grid in grids for row in grid.rows[:TITLE_LINES]):
        return grids, left_out
    return [_delimited(text)], []


def _delimited(text: str, first: int = 1) -> Grid:
    """Split at the separator that gives the earliest header."""
    lines = [f"{line}\n" for line in text.split("\n")]

    def header_line(delimiter: str) -> tuple[float, int]:
        rows = _delimited_rows(lines[:TITLE_LINES], delimiter, first)
        return next((row.number for row in rows if is_header(row)), math.inf), -text.count(delimiter)

    delimiter = min(",;\t|", key=header_line)
    return Grid(list(_delimited_rows(lines, delimiter, first)), delimiter)


def _delimited_rows(lines: list[str], delimiter: str, first: int) -> Iterator[Line]:
    """Those with a letter or a digit. An open quotation mark swallows no row below."""
    start = 0
    while start < len(lines):
        reader = csv.reader(lines[start : start + CELL_LINES], delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, length, whole = next(reader), reader.line_num, True
        except csv.Error:
            line = lines[start][: csv.field_size_limit()]
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            length, whole = 1, line.count('"') % 2 == 0
        if re.search(r"[^\W_]", "".join(cells)):
            faults = {} if whole else dict.fromkeys(range(len(cells)), "a quotation mark is not closed")
            yield Line(first + start, [cell.strip() for cell in cells], faults=faults)
        start += length


def _page(text: str) -> tuple[list[Grid], list[str]]:
    """The tables and the blocks of code, if there is a table. Rows that a gap cuts off belong to the table above."""
    from markdown_it import MarkdownIt
    from markdown_it.rules_block.table import escapedSplit

    parser, lines = MarkdownIt("commonmark").enable(["table", "strikethrough"]), text.split("\n")
    links: dict[str, Any] = {}
    tables: list[Grid] = []
    code, left_out, section = [], [], list[str]()
    titles: dict[str, str] = {}  # of the sections that are open, by their tag

    def row(number: int, source: str) -> Line:
        cells = escapedSplit(re.sub(r"^\||(?<!\\)\|$", "", source.lstrip(" \t>").strip()))
        parsed = (parser.parseInline(_CITED.sub(r"\1", cell), links)[0] for cell in cells)
        return _row(number, [_pieces(cell.children or ()) for cell in parsed])

    section += (footnotes := [line for line in lines if line.startswith("[^")])
    tokens = parser.parse(text, links)
    for before, token in zip([None, *tokens], tokens, strict=False):
        number = token.map[0] + 1 if token.map else 0
        if token.type == "heading_open":
            titles = {tag: title for tag, title in titles.items() if tag < token.tag}
            section, titles[token.tag] = [*titles.values(), *footnotes], lines[number - 1]
        elif token.type == "table_open":
            tables.append(Grid([], "|", captions=section))
        elif token.type == "tr_open":
            tables[-1].rows.append(row(number, lines[number - 1]))
        elif token.type in ("fence", "code_block"):
            code.append(_delimited(token.content, number + (token.type == "fence")))
        elif token.type == "html_block" or (before and before.type in ("paragraph_open", "heading_open")):
            shown = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), token.content)
            if shown.count("|") < token.content.count("|"):
                left_out.append(f"line {number}: rows in a comment are left out")
            if re.search(r"<td[^>]*>\W*\d", shown, re.I):
                raise at(number, "a table in HTML is not read; write it in Markdown")
            for offset, line in enumerate(shown.split("\n")):
                if "|" in line and any(re.match(r"\W*\d", cell) for cell in row(0, line).cells[1:]):
                    tables = tables or [Grid([], "|", captions=section)]
                    tables[-1].rows.append(row(number + offset, line))
                else:
                    section.append(line)
    return (tables + code, left_out) if left_out or any(token.type == "table_open" for token in tokens) else ([], [])


def _pieces(tokens: Sequence[Any]) -> list[str]:
    """A cell's text, in as many pieces as its markup makes. Markup that may change the meaning is a piece too."""
    pieces = (
        token.markup if token.tag == "s" else "(an image)" if token.type == "image" else token.content.strip()
        for token in tokens
        if not (token.type == "html_inline" and _STYLE.fullmatch(token.content))
    )
    return [re.sub(r"^\$(.*)\$$", r"\1", piece) for piece in pieces if piece]


def _row(number: int, cells: list[list[str]]) -> Line:
    faults = {
        column: f"markup parts the cell into {', '.join(map(quoted, pieces[:4]))}; write it plainly"
        for column, pieces in enumerate(cells)
        if len(pieces) > 1
    }
    return Line(number, [" ".join(pieces) for pieces in cells], faults=faults)
