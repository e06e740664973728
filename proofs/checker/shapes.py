"""The fields of a certificate, and every rule on them that needs no knowledge of the problem.

A shape is a dict (an object; "?" marks an optional field), a list (of any length), a tuple (a list of that length),
a set (one of these strings), a type, or a function that reads the value.
"""

import base64
import json
import re
import zlib
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .basics import MAX_ORDER, Exact, Malformed, Record, limit_numbers, limited, merged, require
from .document import StoredList

Reader = Callable[[Any, str], Any]

MAX_FACTORS = 100
INTEGER = re.compile(rb"-[0-9]{1,17}|[0-9]{1,18}")
NUMBER = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,4})?|[0-9]+/0*[1-9][0-9]*)")


def read(value: Any, shape: Any, where: str) -> Any:
    if isinstance(shape, list | tuple):
        require(isinstance(value, list), f"{where} must be a list")
        shapes = shape * len(value) if isinstance(shape, list) else shape
        require(len(value) == len(shapes), f"an entry of {where} has the wrong length")
        return [read(item, inner, where) for item, inner in zip(value, shapes, strict=True)]
    if isinstance(shape, dict):
        fields = {key.rstrip("?"): inner for key, inner in shape.items()}
        for key in read(value, dict, where):
            require(key in fields, f"{where} has the unknown field {key[:40]!a}")
        for key in shape:
            require(key in value or key.endswith("?"), f"{where} lacks the field {key!a}")
        return {key: read(item, fields[key], f"{where}.{key}") for key, item in value.items()}
    if isinstance(shape, set):
        require(isinstance(value, str) and value in shape, f"{where} must be one of {sorted(shape)}")
    elif isinstance(shape, type):
        require(isinstance(value, shape), f"{where} has the wrong type")
    else:
        return shape(value, where)
    return value


def integer(value: object, where: str) -> int:
    if isinstance(value, bytes) and INTEGER.fullmatch(value):
        return int(value)
    raise Malformed(f"{where} must be an integer of at most 18 characters")


def number(value: object, where: str, digits: int = 500) -> Exact:
    if isinstance(value, bytes) and INTEGER.fullmatch(value):
        return int(value)
    text = value.decode() if isinstance(value, bytes) else value
    if not (isinstance(text, str) and len(text) <= 5 * digits and NUMBER.fullmatch(text)):
        raise Malformed(f"{where} must be a number of at most {5 * digits} characters")
    top, _, bottom = text.partition("/")
    numerator, denominator = (Decimal(top) or 0).as_integer_ratio()  # exact, and unlike int() not limited in length
    return limited(Fraction(numerator, denominator * int(Decimal(bottom or 1))), where, digits)


def long_number(value: object, where: str) -> Exact:
    return number(value, where, 4000)


def whole(value: object, where: str) -> Exact:
    require((n := number(value, where)).denominator == 1, f"{where} must be a whole number")
    return n


def grid(value: object, where: str) -> Exact:
    require(1 <= (n := whole(value, where)) <= 10**100, f"{where} must be from 1 to 10^100")
    return n


def claim(value: object, where: str) -> object:
    return value if value in (None, "infeasible") else long_number(value, where)


def side(value: object, where: str) -> int:
    require(value in (b"0", b"-0", b"1"), f"a side in {where} must be 0 or 1")
    return integer(value, where)


def exponent(value: object, where: str) -> int:
    require(abs(e := integer(value, where)) <= 15_000, f"{where} is beyond 15000")
    return e


def binary(value: object, where: str) -> bytes:
    text = read(value, str, where)
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError:
        raise Malformed(f"{where} is not base64") from None
    require(len(text) == (len(data) + 2) // 3 * 4, f"{where} is not padded as base64 must be")
    return data


def run(repeated: Any, fewest: int, most: int | None, first: Any = None, last: Any = None) -> Reader:
    """The shape of a list with so many items of one shape, and perhaps one of another shape at either end."""
    head, tail = (first,) if first else (), (last,) if last else ()

    def reader(value: Any, where: str) -> Any:
        count = len(read(value, list, where)) - len(head + tail)
        require(fewest <= count and (most is None or count <= most), f"an entry of {where} has the wrong length")
        return read(value, head + (repeated,) * count + tail, where)

    return reader


def terms(fewest: int, most: int) -> Reader:
    """The shape of a list of entries, each of so many indices and a number."""
    shape = [run(integer, fewest, most, last=number)]

    def reader(value: Any, where: str) -> Any:
        items = read(value, shape, where)
        require(len({tuple(item[:-1]) for item in items}) == len(items), f"{where} lists the same indices twice")
        for total in merged((tuple(sorted(indices)), c) for *indices, c in items).values():
            limited(total, f"the sum of two entries of {where}")
        return items

    return reader


def factor(value: Any, where: str) -> Any:
    name = read(next(iter(read(value, list, where)), None), set(FACTORS), f"a factor's name in {where}")
    return FACTORS[name](value, where)


def with_matrix(value: Any, where: str) -> Record:
    leaf: Record = {"cuts": [], "infeasible": False} | read(value, WITH_MATRIX, where)
    size = sum((mu + 1) * (sum(map(abs, a)) + 1) ** 2 for mu, _, a in leaf["cuts"] if mu >= 0)
    require(size <= 2**61, "a leaf's cuts are too large")
    return leaf


def source(value: Any, where: str) -> Record | int:
    return with_matrix(value, where) if isinstance(value, dict) else integer(value, where)


TERMS, PRODUCTS, PAIRS, MATRIX = terms(1, 1), terms(2, 2), [(integer, integer)], [[number]]
VARIABLE = {"kind": {"binary", "spin", "integer", "continuous"}, "name?": str, "lower?": number, "upper?": number}
ROW = {"terms": TERMS, "relation": {"<=", "=", ">="}, "rhs": number, "name?": str}
OBJECTIVE = {"constant?": number, "linear?": TERMS, "quadratic?": PRODUCTS}
POLYNOMIALS = {"higher?": terms(3, MAX_FACTORS), "polynomial_rows?": [ROW | {"terms": terms(1, MAX_FACTORS)}]}
CLASSES: dict[str, Record] = {
    "model": {"variables": [VARIABLE], **OBJECTIVE, "rows?": [ROW], "pairs?": PAIRS, **POLYNOMIALS},
    "qap": {"a": MATRIX, "b": MATRIX, "c?": MATRIX},
    "maxcut": {"vertices": integer, "edges": PRODUCTS, "names?": [str]},
    "stable_set": {"weights": [number], "edges": PAIRS, "names?": [str]},
    "clique": {"weights": [number], "edges": PAIRS, "names?": [str]},
}
MAPS = {"facilities": [integer], "locations": [integer]}
FILE = {"format_version": integer, "sense": {"min", "max"}, "bound": claim, "problem": dict, "leaves": StoredList}
FILE |= {"merge?": MAPS, "presolve?": run(integer, 1, None), "range_steps?": [TERMS], "solution?": [number]}
FILE |= {"lemmas?": {"grid": grid, "cutoff?": number, "quantities": binary, "rows?": [integer], "steps": binary}}
FILE |= {"enclosure?": {"radii": TERMS, "rows": [integer], "multiples?": [{"row": integer, "terms": TERMS}]}}

NODE = {"fixings": [(integer, side)], "infeasible?": bool}
WITH_MATRIX = NODE | {"y": long_number, "exponent": exponent, "y2": binary}
WITH_MATRIX |= {"cuts?": [(integer, [integer], [integer])]}
WITH_SOURCE = NODE | {"source": source, "symmetry?": MAPS}
FACTORS = {"lower": run(integer, 1, 1, str), "upper": run(integer, 1, 1, str), "row": run(integer, 1, 1, str)}
FACTORS |= {"pair": run(integer, 2, 2, str), "monomial": run(integer, 0, MAX_FACTORS, str)}
TERMWISE = {"splits": [(integer, number, side)], "depth?": integer, "infeasible?": bool, "termwise?": bool}
WITH_SPLITS = TERMWISE | {
    "exponent?": exponent,
    "products?": [run(factor, 1, MAX_FACTORS, first=long_number)],
    "squares?": [run(run(integer, 0, MAX_FACTORS, last=long_number), 0, None, first=long_number)],
    "blocks?": [{"monomials": run(run(integer, 0, MAX_FACTORS), 1, None), "matrix": binary}],
    "diagonal?": [long_number],
}
SPECTRA = {"alpha": [number], "beta": [number], "s": [number], "u": MATRIX, "w": MATRIX, "z": MATRIX}
WITH_PRICES = {"prices": [number], "spectra?": SPECTRA}
WITH_COLOURS = {"colours": [[integer]]}
WITH_ORDER = {"order": [run(integer, 1, None)], "multipliers?": TERMS, "infeasible?": bool}
WITH_FORKS = {"forks": [(integer, whole, side)], "ends": integer, "program": binary, "infeasible?": bool}
OF_VERSION_3: dict[str, Record] = {"colours": WITH_COLOURS, "forks": WITH_FORKS, "order": WITH_ORDER}


def read_certificate(raw: Record) -> Record:
    """Everything but the leaves."""
    version = integer(raw.get("format_version"), "format_version")
    require(version in (1, 2, 3), f"format_version is {version}, and only 1 to 3 are known")
    file: Record = {"range_steps": []} | read(raw, FILE, "certificate")
    fields = CLASSES[read(file["problem"].get("class"), set(CLASSES), "problem.class")]
    problem = file["problem"] = read(file["problem"], {"class": str, "sense": str, "name?": str, **fields}, "problem")
    require(file["sense"] == problem["sense"], "the certificate's sense differs from its problem's")
    for part in (problem, file.get("solution"), *file["range_steps"]):
        limit_numbers(part, "the problem, the solution or a range step")
    if file["bound"] is None:
        proof = file["leaves"] or file["range_steps"] or file.keys() & {"merge", "presolve", "lemmas"}
        require("solution" in file and not proof, "a null bound has only a solution")
    require("solution" in file or "enclosure" not in file, "an enclosure needs a solution")
    require(version == 3 or not file.keys() & {"presolve", "lemmas", "enclosure"}, "the file needs version 3")
    if version == 1:
        newer = "merge" in file or "higher" in problem or "polynomial_rows" in problem
        require(not newer and len(problem.get("a", [])) >= len(problem.get("b", [])), "the file needs version 2")
    return file


def read_leaf(raw: Any, version: int) -> Record:
    shape: Record
    if version == 1 or not read(raw, dict, "leaf").keys() & {"source", "splits", "prices", *OF_VERSION_3}:
        return with_matrix(raw, "leaf")
    if kinds := [kind for kind in OF_VERSION_3 if kind in raw]:
        require(version >= 3, "a leaf with colours, forks or an order needs version 3")
        shape = OF_VERSION_3[kinds[0]]
    elif "splits" in raw:
        shape = TERMWISE if raw.get("termwise") is True else WITH_SPLITS
    else:
        shape = WITH_PRICES if "prices" in raw else WITH_SOURCE
    leaf: Record = {"infeasible": False} | read(raw, shape, "leaf")
    return leaf


def inflate(packed: bytes, limit: int, otherwise: str) -> bytes:
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(packed, limit + 1)
    except zlib.error:
        raise Malformed("a packed matrix or list is not a zlib stream") from None
    require(len(data) <= limit, otherwise)
    require(stream.eof and not stream.unused_data, "a packed matrix or list is not exactly one zlib stream")
    return data


def unpack_list(packed: bytes) -> list[Any]:
    text = inflate(packed, 2**26, "a packed list is too long")
    require(re.fullmatch(rb"\[[][,0-9-]*", text), "a packed list holds more than arrays and integers")
    require(not re.search(rb"[^0-9][0-9]{1001}", text), "a packed list has an integer of over 1000 digits")
    try:
        return list(json.loads(text))
    except ValueError:
        raise Malformed("a packed list is not JSON") from None


def is_flat(value: Any) -> bool:
    """Whether a part of a packed list is a list of integers."""
    return isinstance(value, list) and all(isinstance(item, int) for item in value)


def unpack(packed: bytes, n: int) -> list[list[int]]:
    """The lower triangle of a symmetric matrix of order n that is written like Y2, by rows."""
    require(n <= MAX_ORDER, f"a matrix's order is above {MAX_ORDER}, the limit of this checker")
    t, misfit = n * (n + 1) // 2, f"a packed matrix does not have the order {n}"
    data = inflate(packed, 7 * t, misfit)
    require(len(data) in range(t, 7 * t + 1, t), misfit)
    codes = (int.from_bytes(data[k::t], "little") for k in range(t))
    values = (-(z + 1) // 2 if z % 2 else z // 2 for z in codes)
    return [[next(values) for _ in range(i + 1)] for i in range(n)]
