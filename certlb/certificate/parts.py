"""The fields that leaves of several kinds have."""

import base64
from contextlib import suppress
from typing import Any

from certlb.formats.files.strict_json import integer, string
from certlb.problem.errors import InputError

MAX_EXPONENT = 15_000


def exponent(value: Any) -> int:
    if abs(found := integer(value, "a leaf's exponent")) > MAX_EXPONENT:
        raise InputError(f"a leaf's exponent must lie within ±{MAX_EXPONENT:,}")
    return found


def flag(leaf: dict[str, Any], key: str) -> bool:
    if not isinstance(found := leaf.get(key, False), bool):
        raise InputError(f"a leaf's {key} must be true or false")
    return found


def binary(value: Any, where: str) -> bytes:
    text = string(value, where)
    with suppress(ValueError):
        data = base64.b64decode(text, validate=True)
        if len(text) == (len(data) + 2) // 3 * 4:  # some versions of Python let surplus padding through
            return data
    raise InputError(f"{where} is damaged: it is not base64")
