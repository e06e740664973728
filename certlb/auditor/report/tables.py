"""A table in CSV, Markdown, LaTeX and HTML, and for a terminal. A name stays text in each."""

import csv
import html
import io
import os
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from urllib.parse import quote

from certlb.problem.errors import printable

_FORMULA = r'[ "]*[=+\-@＝＋－＠]'
_VALUE = r"[\W\de]*|true|false|n/?a|nan|null|none|inf(inity)?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[\W\d]+"
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "∞": r"$\infty$"}
_LATEX |= {mark: "\\" + mark for mark in "{}$&#_%"} | {mark: f"{{{mark}}}" for mark in "[*`'"}


class Cell(NamedTuple):
    text: str = ""
    is_number: bool = False
    link: str = ""  # a relative path, or # and a place in the page
    tone: str = ""  # the class of a tag in HTML


def number(text: str | None) -> Cell:
    return Cell(text or "", is_number=True)


class Table:
    """For people, so without the columns that are empty throughout."""

    def __init__(self, rows: Sequence[dict[str, Cell]]) -> None:
        headings = [name for name in rows[0] if any(row[name].text for row in rows)] if rows else []
        self._right = [any(row[name].is_number for row in rows) for name in headings]
        self._rows = [[Cell(name) for name in headings]]
        self._rows += [[row[name]._replace(text=printable(row[name].text, 400)) for name in headings] for row in rows]

    def aligned(self, texts: Sequence[Sequence[str]] = ()) -> list[list[str]]:
        """The headings and then each row, padded to their columns; or other texts in their place."""
        texts = texts or [[cell.text for cell in row] for row in self._rows]
        widths = [max(3, *map(len, column)) for column in zip(*texts, strict=True)]
        pads = [str.rjust if right else str.ljust for right in self._right]
        return [[pad(text, width) for text, pad, width in zip(row, pads, widths, strict=True)] for row in texts]

    def markdown(self) -> str:
        def text(cell: Cell) -> str:
            return (
                f"[{markdown_text(cell.text)}]({quote(os.fsencode(cell.link))})"
                if cell.link
                else markdown_text(cell.text)
            )

        heading, *rows = self.aligned([list(map(text, row)) for row in self._rows])
        rule = [
            "-" * (len(name) - 1) + (":" if right else "-") for name, right in zip(heading, self._right, strict=True)
        ]
        return "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *rows))

    def latex(self) -> str:
        """It needs no package."""

        def text(cell: Cell) -> str:
            plain = re.sub("-(?=-)", "-{}", cell.text.translate(str.maketrans(_LATEX)))
            return re.sub("^-", "$-$", plain) if cell.is_number else plain

        heading, *rows = (" & ".join(row) + r" \\" for row in self.aligned([list(map(text, r)) for r in self._rows]))
        begin = rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in self._right)}}}"
        return "\n".join([begin, r"\hline", heading, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])

    def html(self) -> str:
        def element(tag: str, cell: Cell, right: bool) -> str:
            text = html.escape(cell.text)
            if cell.link:
                text = f'<a href="{cell.link if cell.link[0] == "#" else quote(os.fsencode(cell.link))}">{text}</a>'
            if cell.tone:
                text = f'<span class="tag {cell.tone}">{text}</span>'
            return f"<{tag}{' class=number' * right}>{text}</{tag}>"

        lines = (
            "".join(element("td" if k else "th", *pair) for pair in zip(row, self._right, strict=True))
            for k, row in enumerate(self._rows)
        )
        return '<div class="overview"><table>\n' + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table></div>"


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def as_path(path: str) -> str:
    """With ./ in front if a spreadsheet or pandas would take it for a number, a date, a formula or a missing value."""
    return f"./{path}" if re.fullmatch(f"{_VALUE}|{_FORMULA}.*", path, re.I | re.S) else path


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """With a byte-order mark, by which a spreadsheet knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in rows)
    return "\ufeff" + text.getvalue()


def _csv_cell(value: object) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits the line at semicolons."""
    if isinstance(value, dict):
        value = ", ".join(f"{name} {choice}" for name, choice in value.items())
    elif isinstance(value, list):
        value = "; ".join(value)
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else printable(str(value), 30_000)
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?", text):
        return text
    return re.sub(f"(^|;)(?={_FORMULA})", r"\1'", text)
