"""dimod's models as it saves them: a BQM as JSON, and a BQM, QM or CQM in its binary files. Each is minimised."""

import json
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.archives import zip_members
from certlb.formats.files.floats import exact_values
from certlb.formats.files.scanner import add_entry, quoted
from certlb.formats.files.source import Source
from certlb.formats.files.strict_json import array, choice, integer, number
from certlb.problem.errors import InputError
from certlb.problem.model import Kind, Model, Monomial, PolynomialRow, Relation, Variable, check_count

DIMOD_MAGIC = b"DIMOD"
NO_BOUND = {"integer": 2**53 - 1, "continuous": 1e30}  # dimod has no infinity, and puts these in its place

_Terms = dict[Monomial, Fraction]
VARTYPES: dict[str, Kind] = {"BINARY": "binary", "SPIN": "spin", "INTEGER": "integer", "REAL": "continuous"}
_RELATIONS: dict[bytes, Relation] = {b"<=": "<=", b"==": "=", b">=": ">="}


def is_dimod_json(data: Any) -> bool:
    return isinstance(data, dict) and "class" not in data and "variable_type" in data


def decode_dimod(source: Source, data: dict[str, Any]) -> Model:
    """What `BinaryQuadraticModel.to_serializable` gives."""
    schema = data["version"].get("bqm_schema") if isinstance(data.get("version"), dict) else None
    if not str(schema).startswith(("2.", "3.")) or data.get("use_bytes"):
        raise InputError("of dimod's JSON, a BinaryQuadraticModel of schema 2 or 3 without use_bytes is read")
    kind = VARTYPES[choice(data["variable_type"], "variable_type", ("BINARY", "SPIN"))]
    labels = array(data.get("variable_labels"), "variable_labels")
    terms: _Terms = {(): number(data.get("offset"), "offset")}
    for j, bias in enumerate(array(data.get("linear_biases"), "linear_biases", len(labels))):
        terms[j,] = number(bias, "a linear bias")
    biases = array(data.get("quadratic_biases"), "quadratic_biases")
    heads, tails = (array(data.get(key), key, len(biases)) for key in ("quadratic_head", "quadratic_tail"))
    for head, tail, bias in zip(heads, tails, biases, strict=True):
        add_entry(terms, (integer(head, "a head"), integer(tail, "a tail")), number(bias, "a quadratic bias"))
    source.note("dimod's model: the objective is its energy, with the offset")
    return Model.of([Variable(kind, name=_name(label)) for label in labels], terms, name=source.name)


def read_dimod(source: Source) -> Model:
    file = _Cursor(source, source.data)
    read = {b"DIMODBQM": _bqm, b"DIMODQM": _qm, b"DIMODCQM": _cqm}
    magic = next((magic for magic in read if source.data.startswith(magic)), None)
    if magic is None:
        raise InputError("of dimod's binary files, those of a BQM, a QM and a CQM are read")
    try:
        variables, objective, rows = read[magic](file.header(magic))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise InputError("dimod's file is damaged, or has a number that is not finite") from None
    source.note("dimod's model: the objective is its energy, with the offset")
    return Model.of(variables, objective, rows, name=source.name)


class _Cursor:
    """A place in a binary file, and what the header before it states."""

    def __init__(self, source: Source, data: bytes, stated: Any = None) -> None:
        self.source, self.data, self.at, self.stated, self.version = source, data, 0, stated, 0

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.at:
            raise InputError("dimod's file is damaged or cut short")
        self.at += size
        return self.data[self.at - size : self.at]

    def header(self, magic: bytes) -> "_Cursor":
        self.version = self.take(len(magic) + 2)[-2]
        if not self.data.startswith(magic) or self.version not in (1, 2):
            raise InputError(f"version {self.version} of dimod's file is not known here; save the model as LP")
        self.stated = json.loads(self.take(int.from_bytes(self.take(4), "little")))
        return self

    def section(self, magic: bytes, length_bytes: int = 4) -> "_Cursor":
        if self.take(4) != magic:
            raise InputError(f"dimod's file is damaged: its section {magic.decode()} is missing")
        return _Cursor(self.source, self.take(int.from_bytes(self.take(length_bytes), "little")), self.stated)

    def records(self, count: int, *fields: str) -> list[NDArray[Any]]:
        """One array for each field, whose type the header names under that key, or the field itself does."""
        types = {"int8": "i1", "int32": "<i4", "int64": "<i8", "float32": "<f4", "float64": "<f8"}
        layout = np.dtype([(f"f{k}", types[self.stated.get(key, key)]) for k, key in enumerate(fields)])
        table = np.frombuffer(self.take(count * layout.itemsize), layout)
        return [table[f"f{k}"] for k in range(len(fields))]

    def numbers(self, count: int) -> list[Fraction]:
        return exact_values(self.source, self.records(count, "dtype")[0])

    def last_labels(self, n: int) -> Sequence[Any]:
        labels = self.stated["variables"]
        labels = json.loads(self.section(b"VARS").data) if labels is True else labels or range(n)
        if self.at < len(self.data):
            raise InputError("dimod's file goes on after the model")
        return list(labels)


_Parts = tuple[list[Variable], _Terms, list[PolynomialRow]]


def _bqm(file: _Cursor) -> _Parts:
    """Each interaction stands in the neighbourhoods of both of its variables."""
    n, interactions = file.stated["shape"]
    check_count(n, "variables")
    terms: _Terms = {(): file.numbers(1)[0]}
    starts, linear = file.records(n, "ntype", "dtype")
    terms |= {(j,): c for j, c in enumerate(exact_values(file.source, linear))}
    others, biases = file.records(2 * interactions, "itype", "dtype")
    degrees = np.diff(starts, append=2 * interactions).astype(np.int64)
    if starts[0] or starts.min() < 0 or degrees.min() < 0:
        raise ValueError
    owners = np.repeat(np.arange(n), degrees)
    lower = others < owners
    if np.count_nonzero(lower) != interactions:
        raise ValueError
    _add_products(file.source, terms, others[lower], owners[lower], biases[lower])
    kind = VARTYPES[choice(file.stated["vartype"], "the vartype", ("BINARY", "SPIN"))]
    return [Variable(kind, name=_name(label)) for _, label in zip(starts, file.last_labels(n), strict=True)], terms, []


def _qm(file: _Cursor) -> _Parts:
    n = file.stated["shape"][0]
    kinds = file.section(b"VTYP").records(n, "int8", "dtype", "dtype")
    terms = _offset_and_linear(file, range(n))
    for j in range(n):
        neighbourhood = file.section(b"NEIG")
        others, biases = neighbourhood.records(int(neighbourhood.records(1, "int64")[0][0]), "itype", "dtype")
        lower = others <= j
        _add_products(file.source, terms, others[lower], np.full(np.count_nonzero(lower), j), biases[lower])
    return _variables(file.source, kinds, file.last_labels(n)), terms, []


def _cqm(file: _Cursor) -> _Parts:
    """After the header comes a zip archive, with a folder for each constraint."""
    if file.version != 2:
        raise InputError("this CQM was saved by dimod before 0.12.4; load it and save it again, or save it as LP")
    n, members = file.stated["num_variables"], zip_members(file.data)
    kinds = _Cursor(file.source, members["varinfo"], {}).section(b"VTYP").records(n, "int8", "float64", "float64")
    labels = json.loads(members["variable_labels.json"]) if "variable_labels.json" in members else range(n)
    rows = []
    for folder in (path.removesuffix("/lhs") for path in members if path.endswith("/lhs")):
        name = _name(json.loads(folder.removeprefix("constraints/")))
        if f"{folder}/weight" in members:
            raise InputError(f"constraint {quoted(name)} is soft, and soft constraints are out of scope")
        left = _expression(file.source, members[f"{folder}/lhs"])
        (rhs,) = exact_values(file.source, np.frombuffer(members[f"{folder}/rhs"], "<f8"))
        rhs -= left.pop(())
        rows.append(PolynomialRow(left, _RELATIONS[members[f"{folder}/sense"]], rhs, name))
    if len(rows) != file.stated["num_constraints"]:
        raise ValueError
    return _variables(file.source, kinds, labels), _expression(file.source, members["objective"]), rows


def _expression(source: Source, data: bytes) -> _Terms:
    """The terms of a CQM's objective or constraint, which numbers its own variables."""
    file = _Cursor(source, data).header(b"DIMODEXPR")
    n, interactions = file.stated["shape"]
    (indices,) = file.section(b"INDX").records(n, "itype")
    terms = _offset_and_linear(file, indices.tolist())
    first, second, biases = file.section(b"QUAD", 8).records(interactions, "itype", "itype", "dtype")
    _add_products(file.source, terms, indices[first.astype(np.uint32)], indices[second.astype(np.uint32)], biases)
    return terms


def _offset_and_linear(file: _Cursor, indices: Sequence[int]) -> _Terms:
    offset, linear = file.section(b"OFFS").numbers(1), file.section(b"LINB").numbers(len(indices))
    return {(): offset[0]} | {(j,): c for j, c in zip(indices, linear, strict=True)}


def _add_products(
    source: Source, terms: _Terms, first: NDArray[Any], second: NDArray[Any], biases: NDArray[Any]
) -> None:
    for i, j, bias in zip(first.tolist(), second.tolist(), exact_values(source, biases), strict=True):
        add_entry(terms, (i, j), bias)


def _variables(source: Source, table: list[NDArray[Any]], labels: Sequence[Any]) -> list[Variable]:
    kinds = [dict(enumerate(VARTYPES.values()))[code] for code in table[0].tolist()]
    limits = np.array([NO_BOUND.get(kind, -np.inf) for kind in kinds])

    def ends(side: int, stated: NDArray[Any]) -> list[Fraction | None]:
        unbounded = side * stated >= limits
        values = exact_values(source, np.where(unbounded, 0, stated))
        return [None if none else value for none, value in zip(unbounded, values, strict=True)]

    lower, upper = ends(-1, table[1]), ends(1, table[2])
    return [Variable(*fields) for fields in zip(kinds, lower, upper, map(_name, labels), strict=True)]


def _name(label: Any) -> str:
    """As Python prints the label. JSON has made lists of its tuples."""

    def restored(value: Any, depth: int = 0) -> Any:
        return tuple(restored(part, depth + 1) for part in value) if isinstance(value, list) and depth < 20 else value

    return str(restored(label))
