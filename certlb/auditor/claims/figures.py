"""A claimed number as people print it, with the precision that it was printed to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from certlb.formats.files.scanner import quoted
from certlb.problem.errors import InputError
from certlb.problem.numbers import ZERO, parse_number

Mark = Literal[".", ","]  # that parts the decimals from the units

MARKS: dict[str, Mark] = {"point": ".", "comma": ","}

_TYPOGRAPHY = str.maketrans("−–—‐‑‒﹣－’０１２３４５６７８９．，", "--------'0123456789.,")
_GROUPING: dict[Mark, str] = {".": ",", ",": "."}  # by the decimal mark; a blank, ' and _ go with both
_SPELLINGS: dict[Mark, re.Pattern[str]] = {
    mark: re.compile(
        rf"(?P<sign>[+-]?) ?(?P<units>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other} '_])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<decimals>[0-9]*))?(?P<exponent>[eE][+-]?[0-9]+)?"
    )
    for mark, other in _GROUPING.items()
}


@dataclass(frozen=True)
class Figure:
    text: str  # with a decimal point and no grouping, and with the digits that were printed
    value: Fraction
    rounding: Fraction  # half a unit of the last printed digit; 0 for a ratio


def read_figure(text: str, mark: Mark | None = None) -> Figure:
    """The number, exactly. `mark` settles one such as 1,234, which is otherwise an InputError."""
    readings = _readings(text)
    if not readings:
        raise InputError(f"{quoted(text)} is not a number" if text.strip() else "the value is missing")
    if not is_ambiguous(text):
        return _figure(next(iter(readings.values())))
    if mark is None:
        raise InputError(
            f"{quoted(text)} may be {readings['.']} or {readings[',']}; say which by --decimal point or --decimal comma"
        )
    return _figure(readings[mark])


def is_figure(text: str) -> bool:
    return bool(_readings(text))


def is_ambiguous(text: str) -> bool:
    return len(set(_readings(text).values())) > 1


def marks_shown(texts: Iterable[str]) -> set[Mark]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {mark for readings in map(_readings, texts) if len(readings) == 1 for mark in readings}


def _readings(text: str) -> dict[Mark, str]:
    """The number in plain form, for each decimal mark with which it is one."""
    text = text.translate(_TYPOGRAPHY).strip().removeprefix("'")  # a spreadsheet's mark for text
    text = re.sub("[\u00a0\u2000-\u200a\u202f]", " ", text)  # one blank may group digits, but no line break does
    if re.fullmatch("[+-]?[0-9]+/[0-9]+", text):
        return dict.fromkeys(_SPELLINGS, text)
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        found = spelling.fullmatch(text)
        if found and (found["units"] or found["decimals"]) and not (found["gap"] and found["exponent"]):
            units = re.sub("[^0-9]", "", found["units"]) or "0"
            decimals = f".{found['decimals']}" if found["decimals"] else ""
            readings[mark] = found["sign"].strip("+") + units + decimals + (found["exponent"] or "").lower()
    return readings


def _figure(text: str) -> Figure:
    value = parse_number(text)
    return Figure(text, value, ZERO if "/" in text else Fraction(10) ** int(Decimal(text).as_tuple().exponent) / 2)
