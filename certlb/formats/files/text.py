"""The one place where a user's file is opened, unpacked and decoded."""

import codecs
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property

from certlb.formats.files.archives import CHUNK, MAX_BYTES, packing, room_for, unpacked
from certlb.problem.errors import InputError, printable
from certlb.problem.model import Sense

FilePath = str | os.PathLike[str]

QUESTIONS = ("max-cut", "clique", "stable-set")  # that can be asked of a graph

_MARKS = (  # UTF-32 comes first, because its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or another Office document; save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip, bzip2 or xz",
}
_REPLACEMENTS = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\u2212": "-"}
# Each byte keeps a character of its own, so names that differ stay different whatever the true code page.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


@dataclass
class Source:
    """A file on its way through a reader: its content, the user's choices, and notes on how it is being read."""

    data: bytes
    name: str = ""
    suffix: str = ""  # the extension that marks the format, in lower case
    question: str | None = None
    index: int | None = None
    format: str | None = None
    sense: Sense | None = None
    wishes: Mapping[str, str] = field(default_factory=dict)  # how to guess, where there is need to
    choices: dict[str, Sequence[str]] = field(default_factory=dict)  # for each option that is left open
    guesses: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: dict[int, int] = field(
        default_factory=dict
    )  # from a line's start to the end of what was read of its comment

    @cached_property
    def text(self) -> str:
        """The content as text, with \\n for every line end and - for the typographic minus."""
        for magic, kind in _CONTAINERS.items():
            if self.data.startswith(magic):
                raise InputError(f"the file is {kind}")
        if packing(self.data):
            raise InputError("the file is compressed twice; unpack it once")
        encoding = _encoding(self.data)
        try:
            text = self.data.decode(encoding)
        except UnicodeDecodeError:
            if encoding != "utf-8":
                raise InputError(f"the file begins as {encoding.upper()} text but is damaged or cut short") from None
            text, code_page = _legacy_text(self.data.removeprefix(codecs.BOM_UTF8))
            self.note(f"the text is not UTF-8, so names and comments are read as {code_page}")
        for old, new in _REPLACEMENTS.items():
            text = text.replace(old, new)
        text = text.rstrip("\x1a")  # the end-of-file mark of DOS
        if re.match(r"```\w*\s*\n", text) and text.rstrip().endswith("\n```"):  # copied with its Markdown fence
            text = text[text.index("\n") : text.rindex("```")]
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"line {line}: a NUL byte; the file is damaged, or is not text")
        if not text.strip():
            raise InputError("the file is empty")
        return text

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that the problem may not be the one that was meant."""
        if text not in self.notes:
            self.notes.append(text)
            self.warnings.append(text)

    def doubt(self, text: str) -> None:
        """Why the problem may not be the one that was meant, and the remedy. It travels with the problem."""
        self.warn(text)

    def variant(self, option: str, choices: Sequence[str]) -> str:
        """The first of several ways to state one problem, unless a certificate of an earlier release has another."""
        self.choices[option] = choices
        return self.wishes.get(option, choices[0])

    def guess(self, option: str, choices: Sequence[str], refusal: str = "") -> str:
        """Settle what neither file nor user states: as is wished, else by the first choice, or else by the refusal."""
        self.choices[option] = choices
        wish = self.wishes.get(option, "")
        if wish not in choices and refusal:
            raise InputError(refusal)
        self.guesses[option] = wish if wish in choices else choices[0]
        return self.guesses[option]


def decoded(data: bytes) -> str:
    return Source(data).text


def read_text(path: FilePath) -> str:
    """The text of a file, compressed or not, in any usual encoding; InputError, naming the file, if there is none."""
    with naming(path):
        return Source(read_bytes(path)).text


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any InputError."""
    try:
        yield
    except (InputError, MemoryError) as error:
        cause = error if isinstance(error, InputError) else "there is not enough memory to read the file"
        raise InputError(f"{printable(os.fspath(path), 400)}: {cause}") from None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    try:
        with open(path, "rb") as file:
            data = _read_at_most(file, MAX_BYTES)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if data is None:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes")
    method = packing(data)
    return unpacked(data, method, room_for(data)) if method else data


def _read_at_most(file: io.BufferedIOBase, limit: int) -> bytes | None:
    content = io.BytesIO()
    while chunk := file.read(CHUNK):
        content.write(chunk)
        if content.tell() > limit:
            return None
    return content.getvalue()


def _legacy_text(data: bytes) -> tuple[str, str]:
    """The text, and a guess at its code page. Numbers and keywords are the same in all of them."""
    if re.search(rb"[\x81-\xfe]\\", data):  # the second half of an East Asian character, not an escape or a comment
        for encoding, code_page in (("cp932", "Shift JIS"), ("gb18030", "GB 18030")):
            with suppress(UnicodeDecodeError):
                return data.decode(encoding), code_page
    return data.decode("latin-1").translate(_WINDOWS_1252), "Windows-1252"


def _encoding(data: bytes) -> str:
    """What the byte-order mark says. Without one, UTF-16 shows in that most characters have a zero byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    return "utf-8"
