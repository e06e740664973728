"""The one place where a user's file is opened, unpacked and decoded."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from certlb.formats.files.archives import MAX_BYTES, packing, room_for, unpacked
from certlb.problem.errors import InputError, printable

FilePath = str | os.PathLike[str]

# Other code pages would change only names, or else could take a digit or a separator for half of a character.
_NARROW, _WIDE = ["utf_8", "cp1252", "latin_1", "cp932"], ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "latin_1"]
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or another Office document; save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip, bzip2 or xz",
    b"\x89HDF": "in HDF5; save the matrix as .npy, or in MATLAB with -v7",
}
_REPLACEMENTS = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "ï»¿": "", "\u200b": "", "\u2212": "-"}


def decoded(data: bytes) -> str:
    """The text, with \\n for every line end and - for the typographic minus."""
    for magic, kind in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"the file is {kind}")
    if packing(data):
        raise InputError("the file is compressed twice; unpack it once")
    text = data.decode() if data.isascii() and b"\0" not in data else _guessed(data)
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


def _guessed(data: bytes) -> str:
    """Tables of numbers are no prose, so no reading is dropped for looking odd, and UTF-8 need not look the best."""
    from charset_normalizer import from_bytes

    encodings = _WIDE if b"\0" in data else _NARROW
    readings = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    return str(max(readings, key=lambda reading: reading.encoding == "utf_8", default=""))


def read_text(path: FilePath) -> str:
    """The text of a file, compressed or not, in any usual encoding; InputError, naming the file, if there is none."""
    with naming(path):
        return decoded(read_bytes(path))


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
    content = bytearray()
    try:
        with open(path, "rb") as file:
            while len(content) <= MAX_BYTES and (chunk := file.read(2**20)):
                content += chunk
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes")
    data = bytes(content)
    return unpacked(data, method, room_for(data)) if (method := packing(data)) else data
