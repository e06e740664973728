"""Unpacking gzip, bzip2, xz and zip, all within one limit, so that a small file cannot fill the memory."""

import io
import re
import zlib
from typing import Any

from certlb.problem.errors import InputError

MAX_BYTES = 2**30
RATIO, ALLOWANCE = 100, 2**24  # a file may unpack to this multiple of its size, or else to this many bytes
CHUNK = 2**16

_MAGIC = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", "xz": rb"\xfd7zXZ\x00"}


def packing(data: bytes) -> str | None:
    """The method that the first bytes show, if any."""
    return next((method for method, magic in _MAGIC.items() if re.match(magic, data)), None)


def room_for(packed: bytes) -> int:
    return min(MAX_BYTES, max(ALLOWANCE, RATIO * len(packed)))


def unpacked(data: bytes, method: str, room: int) -> bytes:
    """All the streams in `data`. The standard library's file classes would pass over a later one that is damaged."""
    content, stream = bytearray(), _stream(method)
    damaged = InputError(f"the {method} data is damaged or cut short")
    for start in range(0, len(data), CHUNK):
        chunk = data[start : start + CHUNK]
        while chunk := chunk.lstrip(b"\0") if stream.eof else chunk:
            stream = _stream(method) if stream.eof else stream
            try:
                content += stream.decompress(chunk, room + 1 - len(content))
            except MemoryError:
                raise
            except Exception:  # each method has errors of its own
                raise damaged from None
            _check_room(len(content), room)
            chunk = stream.unused_data
    if not stream.eof:
        raise damaged
    return bytes(content)


def _stream(method: str) -> Any:
    try:
        if method == "bzip2":
            import bz2

            return bz2.BZ2Decompressor()
        if method == "xz":
            import lzma

            return lzma.LZMADecompressor(lzma.FORMAT_XZ)
    except ImportError:
        raise InputError(f"this Python was built without {method}; unpack the file first") from None
    return zlib.decompressobj(zlib.MAX_WBITS + 16 * (method == "gzip"))


def zip_members(data: bytes, room: int = 0) -> dict[str, bytes]:
    """The files in a zip archive, in its order. `room` is for bytes beyond the usual limit."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            _check_room(sum(entry.file_size for entry in entries), room_for(data) + room)
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
                raise InputError("the zip archive is packed by a method other than deflate")
            members = {entry.filename: archive.open(entry).read(entry.file_size) for entry in entries}
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive fails in many ways
        raise InputError("the zip archive is damaged or cut short") from None
    if len(members) < len(entries):
        raise InputError("the zip archive holds two files of one name")
    return members


def _check_room(size: int, room: int) -> None:
    if size > room:
        raise InputError(f"the file unpacks to more than {room:,} bytes; if that is as it should be, unpack it first")
