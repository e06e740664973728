"""JSON from a stranger: parsed exactly, within limits, and checked field by field."""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn, TypeVar

from certlb.formats.files.plain import DECIMAL, FEWEST, run_end
from certlb.problem.errors import InputError, printable
from certlb.problem.machine import machine_memory
from certlb.problem.numbers import DATA_DIGITS, parse_number

T = TypeVar("T", bound=str)

BYTES_PER_VALUE = 40  # about what each comma and each opening bracket stands for, once parsed

_INDEX, _NUMBER = "(?:0|[1-9][0-9]{0,8}+), ?+", f'(?:-?+(?:0|[1-9][0-9]{{0,16}}+)|"{DECIMAL}")'
_TABLE = re.compile(r'"(linear|quadratic|edges)": ?+(?=\[\[)')


class Numeral(str):
    """A JSON number that is not a short integer, kept as it was typed."""

    __slots__ = ()


@dataclass(frozen=True)
class Packed:
    """A long list of entries, each of `width` indices and a plain number, that is valid JSON and not yet parsed."""

    text: str
    width: int

    def lines(self) -> str:
        return self.text.translate(str.maketrans('[],"', " \n  "))


def loads(text: str, convert: Callable[[dict[str, Any]], Any] = lambda data: data) -> Any:
    """Parse JSON, refusing duplicate keys, NaN and infinities. No number is rounded. `convert` maps each object."""
    _check_room(text)
    text, packed = _without_packed(text)
    try:
        return json.loads(
            text,
            object_pairs_hook=lambda pairs: convert(_unique(pairs)),
            parse_float=Numeral,
            parse_int=_integer,
            parse_constant=lambda word: packed.pop() if word == "NaN" and packed else _refuse(word),
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON, or cut short: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _without_packed(text: str) -> tuple[str, list[Packed]]:
    """With NaN in place of each, and those from the last to the first. A text with a NaN of its own is left alone.

    A word before a quote is within a string, so that quote ends a key, or else the text is no JSON either way.
    """
    pieces, packed, end = [], [], 0
    for found in () if "NaN" in text else _TABLE.finditer(text):
        start, width = found.end(), 1 if found[1] == "linear" else 2
        last = run_end(rf"\[{width * _INDEX}{_NUMBER}\](?:, ?+(?=\[)|(?=\]))", text, start + 1)
        if text.startswith("]]", last - 1) and text.count("[", start, last) > FEWEST:
            pieces += [text[end:start], "NaN"]
            packed.append(Packed(text[start : (end := last + 1)], width))
    return "".join([*pieces, text[end:]]), packed[::-1]


def is_value(text: str) -> bool:
    """Whether the text is one whole JSON value. This is quicker than `loads`, which may still refuse it."""
    _check_room(text)
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _check_room(text: str) -> None:
    if len(text) > 2**20 and (memory := machine_memory()) is not None:
        values = sum(map(text.count, ",[{"))
        if values * BYTES_PER_VALUE > memory:
            raise InputError(f"the JSON holds some {values:,} values, more than fit into this machine's memory")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"duplicate key '{printable(key)}'")
        found[key] = value
    return found


def _integer(text: str) -> int | Numeral:
    return int(text) if len(text) <= 18 else Numeral(text)


def _refuse(text: str) -> NoReturn:
    raise InputError(f"{text} is not a finite number")


def fields(value: Any, where: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """An object with all the required keys and no unknown one."""
    if not isinstance(value, dict):
        raise InputError(f"{where} must be an object")
    for key in value:
        if key not in required and key not in optional:
            raise InputError(f"{where} has the unknown field '{printable(key)}'")
    for key in required:
        if key not in value:
            raise InputError(f"{where} lacks the field '{key}'")
    return value


def array(value: Any, where: str, length: int | None = None) -> list[Any]:
    if isinstance(value, Packed):
        value = loads(value.text)
    if not isinstance(value, list) or length not in (None, len(value)):
        raise InputError(f"{where} must be a list" + ("" if length is None else f" of length {length}"))
    return value


def integer(value: Any, where: str) -> int:
    if type(value) is not int:
        raise InputError(f"{where} must be an integer of at most 18 characters")
    return value


def string(value: Any, where: str) -> str:
    if type(value) is not str:
        raise InputError(f"{where} must be a string")
    return value


def choice(value: Any, where: str, options: Collection[T]) -> T:
    for option in options:
        if value == option:
            return option
    raise InputError(f"{where} must be one of {', '.join(options)}")


def number(value: Any, where: str, digits: int = DATA_DIGITS) -> Fraction:
    """The exact value of a JSON number, or of a string that holds a decimal or a ratio."""
    if type(value) is int:
        return Fraction(value)
    if not isinstance(value, str):
        raise InputError(f"{where} must be a number")
    try:
        return parse_number(value, digits)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
