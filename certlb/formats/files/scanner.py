"""Reading a text line by line or number by number, so that every refusal can name its line."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from certlb.formats.files import plain
from certlb.formats.files.source import Source
from certlb.problem.arrays import Integers
from certlb.problem.coefficients import Coefficients, sorting
from certlb.problem.errors import InputError, printable
from certlb.problem.integers import Ratios, joined, ratios
from certlb.problem.model import MAX_VARIABLES
from certlb.problem.numbers import check_sizes, parse_number

T = TypeVar("T")

_LINE = re.compile(r"[^\n]+")
_COMMENT = re.compile(r"(?<!\S)(?:[#%!]|//)")
_PUNCTUATION = re.compile(r"[#%!/,;]")
_NUMERIC = re.compile(r"[+-]?[.,]?[0-9][0-9.,/]*(?:[eEdD][+-]?[0-9]+)?")
_STARTS_NUMERIC = re.compile(r"[+-]?\.?[0-9]")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_FORTRAN = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9])")
THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+")
DOTTED_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")


def at(line: int, message: object) -> InputError:
    return InputError(f"line {line}: {message}" if line else message)


def parsed_at(line: int, parse: Callable[[str], T], word: str) -> T:
    """`parse(word)`, with the line's number put in front of a refusal."""
    try:
        return parse(word)
    except InputError as error:
        raise at(line, error) from None


def quoted(*words: str) -> str:
    """Words from a file, for a message."""
    return f"'{printable(' '.join(words[:30]), 50)}'"


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not empty, each with its number."""
    return ((number, match[0]) for number, match in _lines(text, 1, 0))


def _lines(text: str, number: int, end: int) -> Iterator[tuple[int, re.Match[str]]]:
    for match in _LINE.finditer(text, end):
        number += match.start() - end
        end = match.end()
        yield number, match


def is_numeric(word: str) -> bool:
    """Whether a word looks like a number. Only `exact` decides whether it is one."""
    return _NUMERIC.fullmatch(word) is not None


def is_prose(words: list[str]) -> bool:
    """Whether a line is text, such as a title, rather than numbers with one mistake, or after a one-letter tag."""
    tagged = len(words[0]) == 1 and len(words) > 2
    return not (tagged or _STARTS_NUMERIC.match(words[0])) or sum(not is_numeric(word) for word in words) > 1


@lru_cache(maxsize=4096)
def exact(word: str) -> Fraction:
    """The exact value of a number, which may have a decimal comma where that is unmistakable, or Fortran's 1D3."""
    if is_numeric(word):
        if THOUSANDS.fullmatch(word):
            raise InputError(f"the comma in {quoted(word)} may mark decimals or thousands; write a point, or nothing")
        if "." not in word and word.count(",") == 1:
            word = word.replace(",", ".")
        word = _FORTRAN.sub("e", word)
    return parse_number(word)


def mixed_marks(word: str) -> InputError:
    return InputError(f"{quoted(word)} has a point, but other cells have a decimal comma; use one mark for all")


def add_entry(entries: dict[T, Fraction], key: T, value: Fraction) -> None:
    """Add to an entry. A sum of ratios is checked as it grows, so that a long one cannot take quadratic time."""
    if key in entries:
        value += entries[key]
        check_sizes([value])
    entries[key] = value


def uncommented(line: str) -> str:
    comment = _COMMENT.search(line)
    return line[: comment.start()] if comment else line


def split_fields(line: str) -> list[str]:
    """The fields before any comment. Blanks and semicolons part them, and commas do where nothing else does."""
    if not _PUNCTUATION.search(line):
        return line.split()
    line = uncommented(line)
    fields = line.replace(";", " ").split()
    if "," in line and ";" not in line and all(field.endswith(",") for field in fields[:-1]):
        return line.replace(",", " ").split()
    return fields


class Scanner:
    """A cursor over the lines that have fields. `what` arguments say, for messages, what is expected."""

    def __init__(self, source: Source, split: Callable[[str], list[str]] = split_fields) -> None:
        self.source, self._split = source, split
        self.line = 1  # the number of the line last taken
        self._tried = 0  # the place in the text up to which lines have been tried in bulk
        self._seek(1, 0)
        self._unread: list[str] = []  # what `word` has left of the line last taken, in reverse

    def _seek(self, line: int, start: int) -> None:
        """Go on with this line, which starts at this place in the text. `ahead` is empty at the end of the file."""
        lines = _lines(self.source.text, line, start)
        self._lines = ((number, match.start(), fields) for number, match in lines if (fields := self._split(match[0])))
        self.next_line, self._start, self.ahead = next(self._lines, (self.line, len(self.source.text), []))

    def error(self, message: object) -> InputError:
        return at(self.line, message)

    def __iter__(self) -> Iterator[list[str]]:
        while self.ahead:
            yield self.fields("a line")

    def fields(self, what: str, *counts: int) -> list[str]:
        """The next line, which must have one of these numbers of fields if any are given."""
        if not self.ahead:
            raise self.error(f"the file ends where {what} should follow; is it cut short?")
        fields, self.line = self.ahead, self.next_line
        self.next_line, self._start, self.ahead = next(self._lines, (self.line, len(self.source.text), []))
        if counts and len(fields) not in counts:
            raise self.error(f"expected {what}, found {quoted(*fields)}")
        return fields

    def word(self, what: str) -> str:
        """The next field, on whichever line it stands."""
        if not self._unread:
            self._unread = self.fields(what)[::-1]
        return self._unread.pop()

    def put_back(self, words: list[str]) -> None:
        """Hand the rest of the line last taken to `word`."""
        self._unread = words[::-1]

    @property
    def at_end(self) -> bool:
        return not self._unread and not self.ahead

    def skip_title(self, is_title: Callable[[list[str]], bool] = is_prose) -> None:
        while self.ahead and is_title(self.ahead):
            self.source.skip(" ".join(self.fields("a title")))

    def finish(self, what: str, *, text_may_follow: bool = False) -> None:
        """Refuse whatever is left, but for lines of text where they may follow."""
        while text_may_follow and not self._unread and self.ahead and is_prose(self.ahead):
            self.source.skip(" ".join(self.fields("text")), "closing text")
        if not self.at_end:
            word = self.word("more")
            raise self.error(f"{quoted(word)} follows {what}, where the data should end")

    def parsed(self, parse: Callable[[str], T], word: str) -> T:
        return parsed_at(self.line, parse, word)

    def number(self, word: str) -> Fraction:
        if "." in word and self._has_decimal_commas and DOTTED_THOUSANDS.fullmatch(word):
            raise self.error(mixed_marks(word))
        return parsed_at(self.line, exact, word)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        lines = (self.source.text[start:end] for start, end in plain.lines_with(",", self.source.text))
        return any("," in word.rstrip(",") and is_numeric(word) for line in lines for word in self._split(line))

    def numbers(self, count: int, what: str) -> tuple[Fraction, ...]:
        """The next `count` numbers, on however many lines."""
        return tuple(self.number(self.word(what)) for _ in range(count))

    def matrix(self, n: int, name: str) -> tuple[tuple[Fraction, ...], ...]:
        return tuple(self.numbers(n, f"the {n} numbers of row {i + 1} of {name}") for i in range(n))

    def integer(self, word: str, what: str, least: int = 0, most: int | None = None) -> int:
        if _INTEGER.fullmatch(word):
            value = int(word)
        elif is_numeric(word) and self.number(word).denominator == 1:  # as numpy.savetxt writes it: 1.2e+01
            value = int(self.number(word))
        else:
            raise self.error(f"{what} must be a whole number, not {quoted(word)}")
        if value < least or (most is not None and value > most):
            allowed = f"at least {least}" if most is None else f"from {least} to {most}"
            raise self.error(f"{what} {quoted(word)} is out of range: it must be {allowed}")
        return value

    def index(self, word: str, n: int, base: int = 1) -> int:
        """One of n indices that the file counts from `base`, counted from 0."""
        if len(word) < 10 and word.isascii() and word.isdigit() and 0 <= (index := int(word) - base) < n:
            return index
        return self.integer(word, "the index", base, n - 1 + base) - base

    def size(self, word: str, what: str) -> int:
        """A declared size, refused before anything is built for it if no problem can have it."""
        n = self.integer(word, what, 1)
        if n > MAX_VARIABLES:
            raise self.error(f"{what} {quoted(word)} is too large: the limit is {MAX_VARIABLES:,}")
        return n

    def entries(self, count: int, n: int, base: int = 1, twice: str = "", *, mirror: bool = False) -> Coefficients:
        """The next `count` lines `i j value`, with the indices counted from 0, and in order if `mirror`.

        Those in one place add up, unless there is a message for an entry {} {} that is listed `twice`.
        """
        tables, numbers = [], []  # each table has the i, the j and the lines of some entries
        places: list[tuple[int, int, int]] = []
        values: list[Fraction] = []
        done = 0
        while done < count:
            if run := self._plain_entries(count - done, n, base):
                tables.append(run[0])
                numbers.append(run[1])
                done += len(run[1].numerators)
                continue
            for _ in range(min(count - done, plain.FEWEST)):
                done += 1
                what = "" if len(self.ahead) == 3 else f"entry {done} of {count} (two indices and a number)"
                i, j, value = self.fields(what, 3)
                places.append((self.index(i, n, base), self.index(j, n, base), self.line))
                values.append(self.number(value))
        check_sizes(values)
        rows, columns, lines = np.concatenate([*tables, np.array(places, np.int32).reshape(-1, 3).T], axis=1)
        del tables
        ends = (np.minimum(rows, columns), np.maximum(rows, columns)) if mirror else (rows.copy(), columns.copy())
        found = Coefficients(*ends, *joined([*numbers, ratios(values)]))
        if twice and len(found) < count:
            by_line = np.argsort(lines)
            order, is_new = sorting(ends[0][by_line], ends[1][by_line])
            k = by_line[order[~is_new].min()]
            raise at(int(lines[k]), twice.format(rows[k] + base, columns[k] + base))
        return found

    def _plain_entries(self, most: int, n: int, base: int) -> tuple[Integers, Ratios] | None:
        """Those that follow, if there are many, and none of them may be refused."""
        text, start = self.source.text, self._start
        if most < plain.FEWEST or start < self._tried:
            return None
        self._tried = end = plain.run_end(plain.LINE, text, start)
        if not plain.FEWEST <= text.count("\n", start, end) + (text[end - 1] != "\n") <= most:
            return None
        indices, numbers = plain.entries(text[start:end], 2)
        if (
            indices.min() < base
            or indices.max() >= n + base
            or (text.find(".", start, end) >= 0 and self._has_decimal_commas)
        ):
            return None
        lines = self.next_line + np.arange(indices.shape[1], dtype=np.int32)
        self.line = int(lines[-1])
        self._seek(self.line + 1, end)
        return np.vstack([indices - base, lines]), numbers
