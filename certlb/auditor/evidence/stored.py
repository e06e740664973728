"""Finding files that may serve as evidence. Nothing here is believed: it only says what is worth checking."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from certlb.auditor.verdicts import Value
from certlb.certificate import codec, streaming
from certlb.certificate.contents import Certificate
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError
from certlb.problem.model import Solution
from certlb.problem.numbers import safe_text

_KEYS = (b'"format_version"', b'"problem"', b'"bound"')  # that mark a certificate among other JSON files


@dataclass(frozen=True)
class Stored:
    """What a certificate's file says of itself."""

    path: Path
    fingerprint: str
    bound: Value  # as a minimisation's
    solution: Solution | None


def find_certificates(files: Iterable[Path], warn: Callable[[str], None]) -> dict[str, list[Stored]]:
    """The certificates among the files, by their problem's fingerprint, with the strongest claim first."""
    found: defaultdict[str, list[Stored]] = defaultdict(list)
    paths = {path.resolve(): path for path in files if path.is_file()}
    for path in paths.values():
        try:
            if stored := read_head(path):
                found[stored.fingerprint].append(stored)
        except InputError as error:
            warn(f"a certificate is not used: {error}")
    return {key: sorted(each, key=lambda stored: -stored.bound) for key, each in found.items()}


def read_head(path: Path) -> Stored | None:
    """None if the file is not meant as a certificate, and InputError if it is a damaged one."""
    with codec.naming(path):
        if (text := _without_leaves(path)) is None:
            return None
        head = codec.loads(text)
    return Stored(path, fingerprint(head.problem), claimed_bound(head), head.solution)


def claimed_bound(certificate: Certificate) -> Value:
    """As a minimisation's, and as a file has it."""
    if isinstance(certificate.bound, Fraction):
        return Fraction(safe_text(certificate.problem.sign * certificate.bound))
    return -math.inf if certificate.bound is None else math.inf


def _without_leaves(path: Path) -> str | None:
    """A certificate's text. Where it is laid out as certlb writes it, the leaves, which may be huge, are not read."""
    text = bytearray()

    def has_keys() -> bool:
        return all(key in text for key in _KEYS)

    with path.open("rb") as file:
        while line := file.readline(streaming.LONGEST_LINE):
            text += line
            if line == streaming.OPENING and has_keys():
                text += streaming.CLOSING
                break
            if len(text) > codec.MAX_BYTES:
                raise InputError(f"it has more than {codec.MAX_BYTES:,} bytes, and is not laid out as certlb writes it")
    return text.decode("utf-8-sig") if has_keys() else None
