"""Lemmas and linear leaves as JSON, and the packed lists of integers that both hold."""

import base64
import json
import re
import zlib
from contextlib import suppress
from fractions import Fraction
from typing import Any, SupportsBytes

from certlb.certificate import parts
from certlb.certificate.contents import Lemmas, LinearLeaf
from certlb.formats.files.strict_json import array, fields, integer, number
from certlb.formats.models.json_problem import encode_number
from certlb.problem.errors import InputError

MAX_TEXT, MAX_DIGITS = 2**26, 1000  # the bytes of a packed list once it is inflated, and the digits of an integer in it

_ALL_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_FOREIGN = re.compile(rb"[^-9,\[\]]")


def decode_lemmas(data: Any) -> Lemmas:
    fields(data, "lemmas", ("grid", "quantities", "steps"), ("cutoff", "rows"))
    quantities, steps = (parts.binary(data[key], f"the lemmas' {key}") for key in ("quantities", "steps"))
    cutoff = number(data["cutoff"], "the cutoff") if "cutoff" in data else None
    rows = tuple(integer(q, "a quantity") for q in array(data.get("rows", []), "the lemmas' rows"))
    return Lemmas(_whole(data["grid"], "the grid"), quantities, steps, cutoff, rows)


def encode_lemmas(lemmas: Lemmas) -> dict[str, Any]:
    cutoff = {} if lemmas.cutoff is None else {"cutoff": encode_number(lemmas.cutoff)}
    grid, rows = encode_number(Fraction(lemmas.grid)), {"rows": list(lemmas.rows)} if lemmas.rows else {}
    return {"grid": grid, **cutoff, **rows, "quantities": _text(lemmas.quantities), "steps": _text(lemmas.steps)}


def decode_linear_leaf(data: Any) -> LinearLeaf:
    fields(data, "a leaf", ("forks", "ends", "program"), ("infeasible",))
    forks = [array(fork, "a fork", 3) for fork in array(data["forks"], "forks")]
    return LinearLeaf(
        tuple((integer(q, "a quantity"), _whole(t, "a fork's point"), integer(side, "a side")) for q, t, side in forks),
        integer(data["ends"], "a leaf's ends"),
        parts.binary(data["program"], "a leaf's program"),
        parts.flag(data, "infeasible"),
    )


def encode_linear_leaf(leaf: LinearLeaf) -> dict[str, Any]:
    forks = [[q, encode_number(Fraction(t)), side] for q, t, side in leaf.forks]
    marks = {"infeasible": True} if leaf.infeasible else {}
    return {"forks": forks, "ends": leaf.ends, **marks, "program": _text(leaf.program)}


def _whole(value: Any, where: str) -> int:
    if (found := number(value, where)).denominator != 1:
        raise InputError(f"{where} must be a whole number")
    return found.numerator


def _text(packed: SupportsBytes) -> str:
    return base64.b64encode(bytes(packed)).decode()


def inflated(packed: SupportsBytes) -> bytes:
    inflater = zlib.decompressobj()
    with suppress(zlib.error):
        text = inflater.decompress(bytes(packed), MAX_TEXT + 1)
        if inflater.eof and not inflater.unused_data and len(text) <= MAX_TEXT:
            return text
    raise InputError(f"a packed list is damaged: it is not one zlib stream of at most {MAX_TEXT:,} bytes")


def lists(text: bytes) -> list[Any]:
    """A list, in which everything is a list or an int."""
    shape = text.translate(_ALL_NINES)
    if shape.startswith(b"[") and not _FOREIGN.search(shape) and b"9" * (MAX_DIGITS + 1) not in shape:
        with suppress(ValueError, RecursionError):
            return list(json.loads(text.decode("ascii")))
    raise InputError(f"a packed list may hold only lists, and integers of at most {MAX_DIGITS:,} digits")
