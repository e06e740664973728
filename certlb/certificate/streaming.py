"""A tree's certificate whose leaves stay in the file until each is needed, so that checking it takes little memory.

This works on the layout that `codec.save` writes: a head that ends with the line OPENING, one leaf to a line with
commas between them, and CLOSING. Such a file means, as one JSON text, what its head and its lines mean apart.
"""

import hashlib
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

from certlb.certificate import codec
from certlb.certificate.contents import Certificate, Leaf
from certlb.formats import strict_json
from certlb.problem.errors import InputError

OPENING, CLOSING = b'"leaves": [\n', b"]}\n"
MOST_HEAD_LINES = 8
LONGEST_LINE = 2**28  # bytes


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Certificate]:
    """What `codec.load` gives, except that a tree's leaves are read, and may raise InputError, within the block."""
    with ExitStack() as stack:
        certificate = None
        with suppress(InputError, OSError, ValueError, MemoryError):  # `codec.load` names the cause
            if os.path.isfile(path):  # a pipe can be read only once
                certificate = _indexed(stack.enter_context(open(path, "rb")), path)
        yield certificate or codec.load(path)


class _Place(NamedTuple):
    start: int
    size: int
    digest: bytes


def _indexed(file: BinaryIO, path: str | os.PathLike[str]) -> Certificate | None:
    """None unless the file has the layout and several leaves."""
    head = [file.readline(2)]
    while head[0] == b"{\n" and head[-1] != OPENING and len(head) < MOST_HEAD_LINES:
        head.append(file.readline(LONGEST_LINE))
    if head[-1] != OPENING or not all(line.endswith(b"\n") for line in head):
        return None
    places: list[_Place] = []
    more = True
    while more:
        start, line = file.tell(), file.readline(LONGEST_LINE)
        more = line.endswith(b",\n")
        text = line.removesuffix(b",\n")
        if not (more or places) or not strict_json.is_value(text.decode()):
            return None
        places.append(_Place(start, len(text), hashlib.sha256(text).digest()))
    if file.read(len(CLOSING) + 1) != CLOSING:
        return None
    certificate = codec.loads(b"".join([*head, CLOSING]).decode())
    return None if certificate.bound is None else replace(certificate, leaves=_Leaves(file, path, places))


class _Leaves(Sequence[Leaf]):
    """Each index always gives the same leaf, or InputError: a line is compared with its digest whenever it is read."""

    def __init__(self, file: BinaryIO, path: str | os.PathLike[str], places: list[_Place]) -> None:
        self._file, self._path, self._places, self._lock = file, path, places, threading.Lock()

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, k: Any) -> Any:
        place = self._places[k]
        with codec.naming(self._path):
            with self._lock:
                self._file.seek(place.start)
                text = self._file.read(place.size)
            if hashlib.sha256(text).digest() != place.digest:
                raise InputError("the file changed while it was being verified")
            return codec.decode_leaf(strict_json.loads(text.decode()))
