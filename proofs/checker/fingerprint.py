"""Numbers as text, and the fingerprint of a problem. No verdict depends on them."""

import hashlib
import json
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from .basics import Exact, Record, merged

EMPTY_MODEL = {"constant": 0, "linear": [], "quadratic": [], "rows": [], "pairs": []}


def decimal(value: Exact, up: bool = False) -> str:
    """In full if its digits end, and otherwise to 17 places or more, rounded down or up."""
    top, bottom = value.numerator, value.denominator
    digits = top.bit_length() + bottom.bit_length() if ends(value) else 17 + len(str(Decimal(top // bottom)))
    context = Context(digits, ROUND_CEILING if up else ROUND_FLOOR, MIN_EMIN, MAX_EMAX, clamp=0, traps=[])
    rounded = context.divide(top, bottom)
    return format(rounded, "f" if rounded.adjusted() > -7 else "e")


def ends(value: Exact) -> bool:
    """Whether its decimal digits do."""
    return not pow(10, value.denominator.bit_length(), value.denominator)


def fingerprint(problem: Record) -> str:
    fields = {key: item for key, item in problem.items() if key != "polynomial_rows" or item}
    if not in_order(problem.get("higher", [])):
        fields.pop("higher", None)
    if not any(map(any, problem.get("c", []))):
        fields.pop("c", None)
    if problem["class"] == "model":
        fields = EMPTY_MODEL | fields
    if problem["class"] == "maxcut":
        fields["edges"] = in_order([edge for edge in problem["edges"] if edge[0] != edge[1]])
    else:
        for key in fields.keys() & {"pairs", "edges"}:
            fields[key] = sorted({(min(pair), max(pair)) for pair in fields[key]})
    return hashlib.sha256(json.dumps(canonical(fields), sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def in_order(terms: list[Any]) -> list[Any]:
    return [[*key, c] for key, c in sorted(merged((tuple(sorted(indices)), c) for *indices, c in terms).items())]


def canonical(item: Any) -> Any:
    if isinstance(item, dict):
        return {
            key: canonical(in_order(inner) if key in ("linear", "quadratic", "higher", "terms") else inner)
            for key, inner in item.items()
            if key not in ("name", "names")
        }
    if isinstance(item, list | tuple):
        return list(map(canonical, item))
    if isinstance(item, str):
        return item
    if item.denominator == 1 and abs(item) < 2**53:
        return int(item)
    return decimal(item) if ends(item) else f"{Decimal(item.numerator)}/{Decimal(item.denominator)}"
