"""A problem as JSON: the project's own file format, and the `problem` of a certificate."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, get_args

from certlb.formats.files import plain
from certlb.formats.files.strict_json import Packed, array, choice, fields, integer, number, string
from certlb.problem.classes import Matrix, MaxCut, Qap, StableSet
from certlb.problem.coefficients import Coefficients, Linear
from certlb.problem.errors import InputError
from certlb.problem.integers import each
from certlb.problem.model import Kind, Model, Monomial, PolynomialRow, Problem, Relation, Row, Sense, Terms, Variable
from certlb.problem.numbers import exact_text

_FIELDS = {  # required, optional
    "model": (("variables",), ("constant", "linear", "quadratic", "rows", "pairs", "higher", "polynomial_rows")),
    "qap": (("a", "b"), ("c",)),
    "maxcut": (("vertices", "edges"), ("names",)),
    "stable_set": (("weights", "edges"), ("names",)),
    "clique": (("weights", "edges"), ("names",)),
}
_BARE = [({"kind": kind}, Variable(kind)) for kind in get_args(Kind)]  # most variables, which then share an object


def decode_problem(data: Any) -> Problem:
    """The problem in parsed JSON; InputError, naming the field, if it is malformed."""
    if not isinstance(data, dict):
        raise InputError("the problem must be an object")
    kind = choice(data.get("class"), "the problem's class", _FIELDS)
    required, optional = _FIELDS[kind]
    fields(data, "the problem", ("class", "sense", *required), ("name", *optional))
    sense = choice(data["sense"], "the problem's sense", get_args(Sense))
    name = string(data.get("name", ""), "the problem's name")
    if kind == "qap":
        c = decode_matrix(data["c"], "c") if "c" in data else None
        return Qap(decode_matrix(data["a"], "a"), decode_matrix(data["b"], "b"), c, sense=sense, name=name)
    if kind == "model":
        return Model(
            tuple(map(_variable, array(data["variables"], "variables"))),
            _coefficients(data.get("linear", []), "linear", 1),
            _coefficients(data.get("quadratic", []), "quadratic", 2),
            number(data.get("constant", 0), "constant"),
            tuple(map(_row, array(data.get("rows", []), "rows"))),
            _pairs(data.get("pairs", []), "pairs"),
            _terms(data.get("higher", []), "higher"),
            tuple(map(_polynomial_row, array(data.get("polynomial_rows", []), "polynomial_rows"))),
            sense=sense,
            name=name,
        )
    names = tuple(string(entry, "a name") for entry in array(data.get("names", []), "names"))
    if kind == "maxcut":
        edges = _coefficients(data["edges"], "edges", 2)
        return MaxCut(integer(data["vertices"], "vertices"), edges, names, sense=sense, name=name)
    weights = tuple(number(weight, "a weight") for weight in array(data["weights"], "weights"))
    return StableSet(weights, _pairs(data["edges"], "edges"), kind == "clique", names, sense=sense, name=name)


def decode_linear(data: Any, where: str) -> dict[int, Fraction]:
    return {j: c for (j,), c in _entries(data, where, 1).items()}


def _coefficients(data: Any, where: str, width: int) -> Mapping[Any, Fraction]:
    if isinstance(data, Packed) and data.width == width:
        indices, numbers = plain.entries(data.lines(), width)
        found = Linear.listed(indices[0], numbers) if width == 1 else Coefficients(indices[0], indices[1], *numbers)
        if len(found) == indices.shape[1]:
            return found
    return decode_linear(data, where) if width == 1 else _entries(data, where, width)


def _entries(data: Any, where: str, indices: int | None) -> dict[Any, Fraction]:
    entries: dict[tuple[int, ...], Fraction] = {}
    entry_of, index_of = f"an entry of {where}", f"an index in {where}"
    for entry in array(data, where):
        *key, value = array(entry, entry_of, indices and indices + 1)
        index = tuple([integer(j, index_of) for j in key])
        if index in entries:
            raise InputError(f"{where} lists {list(index)} twice")
        entries[index] = number(value, entry_of)
    return entries


def _terms(data: Any, where: str) -> dict[Monomial, Fraction]:
    """Entries with any number of indices."""
    entries = [array(entry, f"an entry of {where}") for entry in array(data, where)]
    if any(len(entry) < 2 for entry in entries):
        raise InputError(f"an entry of {where} needs at least one index and then a number")
    return _entries(entries, where, None)


def _pairs(data: Any, where: str) -> tuple[tuple[int, int], ...]:
    pairs = (array(pair, f"an entry of {where}", 2) for pair in array(data, where))
    return tuple((integer(i, f"an index in {where}"), integer(j, f"an index in {where}")) for i, j in pairs)


def decode_matrix(data: Any, where: str) -> Matrix:
    rows = (array(row, f"a row of {where}") for row in array(data, where))
    return tuple(tuple(number(entry, f"an entry of {where}") for entry in row) for row in rows)


def _variable(data: Any) -> Variable:
    for text, variable in _BARE:
        if data == text:
            return variable
    fields(data, "a variable", ("kind",), ("lower", "upper", "name"))
    lower, upper = (number(data[end], f"a variable's {end}") if end in data else None for end in ("lower", "upper"))
    kind = choice(data["kind"], "a variable's kind", get_args(Kind))
    return Variable(kind, lower, upper, string(data.get("name", ""), "a variable's name"))


def _row(data: Any) -> Row:
    sides = _sides(data)
    return Row(decode_linear(data["terms"], "a row's terms"), *sides)


def _polynomial_row(data: Any) -> PolynomialRow:
    sides = _sides(data)
    return PolynomialRow(_terms(data["terms"], "a row's terms"), *sides)


def _sides(data: Any) -> tuple[Relation, Fraction, str]:
    """What rows of both kinds have besides their terms."""
    fields(data, "a row", ("terms", "relation", "rhs"), ("name",))
    return (
        choice(data["relation"], "a row's relation", get_args(Relation)),
        number(data["rhs"], "a row's rhs"),
        string(data.get("name", ""), "a row's name"),
    )


def encode_problem(problem: Problem, *, names: bool = True) -> dict[str, Any]:
    """What `decode_problem` reads back as an equal problem. Without names, equal problems give equal JSON."""
    return dict(json.loads("".join(problem_text(problem, names=names))))


def problem_text(problem: Problem, *, names: bool = True, sort_keys: bool = False) -> Iterator[str]:
    """The same as compact JSON, in pieces."""
    data = _problem_fields(problem, names)
    for k, key in enumerate(sorted(data) if sort_keys else data):
        yield f'{"," if k else "{"}"{key}":'
        if isinstance(data[key], Coefficients):
            yield from _entries_text(data[key])
        else:
            yield json.dumps(data[key], sort_keys=sort_keys, separators=(",", ":"))
    yield "}"


def _entries_text(terms: Coefficients) -> Iterator[str]:
    width = 1 if isinstance(terms, Linear) else 2
    entry = "[" + "%d," * width + "%s]"
    yield "["
    for k, arrays in enumerate(terms.pieces()):
        *indices, numerators = (array.tolist() for array in arrays[-width - 1 :])
        texts = _number_texts(set(numerators), terms.denominator)
        entries = map(entry.__mod__, zip(*indices, map(texts.__getitem__, numerators), strict=True))
        yield "," * bool(k) + ",".join(entries)
    yield "]"


def _number_texts(numerators: Iterable[int], denominator: int) -> dict[int, str]:
    """The JSON of `encode_number` for each. A decimal that needs no exponent is written without making a fraction."""
    places = next((k for k in range(1, 60) if 10**k % denominator == 0), 0)
    texts, factor = {}, 10**places // denominator
    for c in numerators:
        if places and c % denominator and len(digits := str(abs(c) * factor)) > places - 6:
            digits = digits.zfill(places + 1)
            texts[c] = f'"{"-" * (c < 0)}{digits[:-places]}.{digits[-places:].rstrip("0")}"'
        else:
            value = encode_number(Fraction(c, denominator))
            texts[c] = f'"{value}"' if isinstance(value, str) else str(value)
    return texts


def _problem_fields(problem: Problem, names: bool) -> dict[str, Any]:
    def named(data: dict[str, Any], **labels: Any) -> dict[str, Any]:
        return data | {key: label for key, label in labels.items() if names and label}

    data: dict[str, Any]
    if isinstance(problem, Qap):
        matrices = {"a": problem.a, "b": problem.b, "c": problem.c}
        data = {"class": "qap"} | {key: [encode_numbers(row) for row in m] for key, m in matrices.items() if m}
    elif isinstance(problem, MaxCut):
        data = {"class": "maxcut", "vertices": problem.vertices, "edges": Coefficients.of(problem.edges)}
        data = named(data, names=list(problem.names))
    elif isinstance(problem, StableSet):
        data = {"class": "clique" if problem.clique else "stable_set", "weights": encode_numbers(problem.weights)}
        data = named(data | {"edges": [list(edge) for edge in problem.edges]}, names=list(problem.names))
    else:
        model = problem.model()
        data = {
            "class": "model",
            "variables": each(lambda v: named(_encode_variable(v), name=v.name), model.variables),
            "constant": encode_number(model.constant),
            "linear": Linear.of(model.linear),
            "quadratic": Coefficients.of(model.quadratic),
            "rows": [named(_encode_row(row), name=row.name) for row in model.rows],
            "pairs": [list(pair) for pair in model.pairs],
        }
        if model.higher:
            data["higher"] = _encode_terms(model.higher)
        if model.polynomial_rows:
            data["polynomial_rows"] = [named(_encode_row(row), name=row.name) for row in model.polynomial_rows]
    return named(data | {"sense": problem.sense}, name=problem.name)


def _encode_variable(variable: Variable) -> dict[str, Any]:
    ends = {"lower": variable.lower, "upper": variable.upper}
    return {"kind": variable.kind} | {key: encode_number(end) for key, end in ends.items() if end is not None}


def _encode_row(row: Row | PolynomialRow) -> dict[str, Any]:
    terms = encode_linear(row.terms) if isinstance(row, Row) else _encode_terms(row.terms)
    return {"terms": terms, "relation": row.relation, "rhs": encode_number(row.rhs)}


def _encode_terms(terms: Terms) -> list[list[int | str]]:
    return [[*monomial, encode_number(c)] for monomial, c in terms.items()]


def encode_number(value: Fraction) -> int | str:
    """A JSON integer where every JSON reader keeps it exact, else a string."""
    return value.numerator if value.denominator == 1 and abs(value.numerator) < 2**53 else exact_text(value)


def encode_numbers(values: Iterable[Fraction]) -> list[int | str]:
    return [encode_number(value) for value in values]


def encode_linear(terms: Mapping[int, Fraction]) -> list[list[int | str]]:
    return [[j, encode_number(c)] for j, c in terms.items()]


def fingerprint(problem: Problem) -> str:
    """The SHA-256 of the problem without its names."""
    text = "".join(problem_text(problem, names=False, sort_keys=True))
    return hashlib.sha256(text.encode()).hexdigest()
