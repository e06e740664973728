"""The header of an .nl file, and the records below it, in text or in binary."""

import math
import re
import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import islice
from typing import Any

from certlb.formats.files.floats import printed
from certlb.formats.files.scanner import quoted
from certlb.formats.files.source import Source
from certlb.formats.models.columns import end_value
from certlb.problem.errors import InputError

NL_START = re.compile(rb"[gb][0-9] [0-9][0-9.e+ \t-]*+(?:#.*+)?\r?\n(?: ++[0-9]++){5}")

_COUNTS = (3, 2, 2, 3, 2, 5, 2, 2, 5)  # that each line below the first must have; later versions added more
_INTEGER = re.compile("-?[0-9]{1,10}")
_CUT_SHORT = "the file is cut short"


@dataclass(frozen=True)
class Header:
    options: list[str]  # the first line's, which a solver hands back
    variables: int
    rows: int
    objectives: int
    logical_rows: int
    nonlinear_rows: int  # which come first
    nonlinear: list[int]  # where the variables end that are so in rows, in objectives, and in both
    nonlinear_integers: list[int]  # how many of each are integers, which come last
    binaries: int  # these and the linear integers are the last of all variables
    integers: int
    row_entries: int
    objective_entries: int
    defined: int
    is_big_endian: bool
    is_bare: bool  # of comments

    @staticmethod
    def of(lines: list[str]) -> "Header":
        if len(lines) < 10:
            raise InputError("the file is too short for the header of an .nl file")
        first, *words = (line.partition("#")[0].split() for line in lines)
        if not re.fullmatch("[gb][0-9]?", "".join(first[:1])):
            raise InputError("an .nl file begins with g or b, and the count of its options")
        for line, (found, count) in enumerate(zip(words, _COUNTS, strict=True), 2):
            if len(found) < count or not all(re.fullmatch("[0-9]{1,10}", word) for word in found):
                raise InputError(f"line {line} of the header needs {count} counts, not {quoted(*found)}")
        sizes, rows, _, nonlinear, machine, whole, entries, _, defined = ([*map(int, w), 0, 0, 0] for w in words)
        return Header(
            [first[0][1:] or "0", *first[1:]],
            sizes[0],
            sizes[1],
            sizes[2],
            sizes[5],
            rows[0],
            nonlinear[:3],
            [whole[3], whole[4], whole[2]],
            whole[0],
            whole[1],
            entries[0],
            entries[1],
            sum(defined),
            is_big_endian=machine[2] == 2,
            is_bare="#" not in "".join(lines),
        )


class Records(ABC):
    """A record is a letter, fields, or a letter and then fields."""

    header: Header

    @abstractmethod
    def letter(self) -> str:
        """That of the next record; "" at the end."""

    @abstractmethod
    def fields(self, kinds: str) -> list[Any]:
        """One for each kind: i and h an integer of 4 and 2 bytes, d a number or an infinity, s a name, t a text."""

    @property
    @abstractmethod
    def place(self) -> str:
        """For a message."""


def records_of(source: Source) -> Records:
    return _Binary(source.data) if source.data.startswith(b"b") else _Text(source.text)


class _Text(Records):
    """A record is a line. The last must have its end, as AMPL's own library requires, or a number may be cut."""

    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        filled = list(islice((k for k, line in enumerate(self._lines) if line.strip()), 10))
        self.header, self._count = Header.of([self._lines[k] for k in filled]), filled[-1] + 1
        self._rest: str | None = None  # of a line whose letter is read
        if self._lines.pop().strip():
            raise InputError(f"the last line has no end, so {_CUT_SHORT} unless it lacks only that")
        self._numbers: dict[str, Any] = {}

    def _line(self) -> str:
        while self._count < len(self._lines):
            self._count += 1
            if line := self._lines[self._count - 1].partition("#")[0].strip():
                return line
        return ""

    def letter(self) -> str:
        line = self._line()
        self._rest = line[1:]
        return line[:1]

    def fields(self, kinds: str) -> list[Any]:
        if (line := self._rest) is None and not (line := self._line()):
            raise InputError(_CUT_SHORT)
        self._rest, words = None, [line] if kinds == "t" else line.split()
        if len(words) != len(kinds):
            raise InputError(f"found {len(words)} fields where {len(kinds)} belong, in {quoted(line)}")
        return list(map(self._field, kinds, words))

    def _field(self, kind: str, word: str) -> Any:
        if kind == "d":
            if word not in self._numbers:
                if "," in word or "/" in word:
                    raise InputError(f"{quoted(word)} is not a number of this format")
                self._numbers[word] = end_value(word)
            return self._numbers[word]
        if kind in "st":
            return word
        if not _INTEGER.fullmatch(word):
            raise InputError(f"expected an integer, not {quoted(word)}")
        return int(word)

    @property
    def place(self) -> str:
        return f"line {self._count}"


class _Binary(Records):
    """A double counts as the decimal that Python prints for it, which is what AMPL writes into a text file."""

    def __init__(self, data: bytes) -> None:
        *lines, body = data.split(b"\n", 10)
        self.header = Header.of([line.decode("latin-1") for line in lines])
        self._data, self._start = data, len(data) - len(body)
        self._order = ">" if self.header.is_big_endian else "<"

    def _bytes(self, count: int) -> bytes:
        if not 0 <= count <= len(self._data) - self._start:
            raise InputError(_CUT_SHORT)
        self._start += count
        return self._data[self._start - count : self._start]

    def letter(self) -> str:
        return chr(self._bytes(1)[0]) if self._start < len(self._data) else ""

    def fields(self, kinds: str) -> list[Any]:
        return list(map(self._field, kinds))

    def _field(self, kind: str) -> Any:
        if kind in "st":
            return self._bytes(self._field("i")).decode(errors="replace")
        (value,) = struct.unpack(self._order + kind, self._bytes(struct.calcsize(kind)))
        if math.isnan(value):
            raise InputError("a number is NaN")
        return printed(value) if kind == "d" and math.isfinite(value) else value

    @property
    def place(self) -> str:
        return f"byte {self._start}"
