"""A certificate as a JSON file. docs/certificate-format.md is the specification."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from certlb.certificate.box_codec import decode_box_leaf, encode_box_leaf
from certlb.certificate.colour_codec import decode_colour_leaf
from certlb.certificate.contents import (
    INFEASIBLE,
    AnyLeaf,
    AssignmentLeaf,
    BoxLeaf,
    Certificate,
    Claim,
    ColourLeaf,
    EliminationLeaf,
    Leaf,
    LinearLeaf,
    ReusingLeaf,
)
from certlb.certificate.elimination_codec import decode_elimination_leaf, decode_presolve, encode_elimination_leaf
from certlb.certificate.files import atomic_write
from certlb.certificate.lemma_codec import decode_lemmas, decode_linear_leaf, encode_lemmas, encode_linear_leaf
from certlb.certificate.matrix_codec import (
    decode_matrix_leaf,
    decode_reusing_leaf,
    encode_matrix_leaf,
    encode_reusing_leaf,
)
from certlb.certificate.qap_codec import decode_assignment_leaf, decode_maps, encode_assignment_leaf
from certlb.certificate.solution_codec import decode_solution, encode_solution
from certlb.formats.files import strict_json
from certlb.formats.files.archives import packing
from certlb.formats.files.strict_json import array, fields, integer, number
from certlb.formats.models.json_problem import (
    decode_linear,
    decode_problem,
    encode_linear,
    problem_text,
)
from certlb.problem.classes import Qap
from certlb.problem.enclosure import Enclosed
from certlb.problem.errors import InputError, printable
from certlb.problem.model import Model
from certlb.problem.numbers import PROOF_DIGITS, safe_text

FORMAT_VERSIONS = (1, 2, 3)
MAX_BYTES = 2**32

_DECODERS: dict[str, Callable[[Any], AnyLeaf]] = {  # by the field that tells a leaf's kind
    "y2": decode_matrix_leaf,
    "source": decode_reusing_leaf,
    "splits": decode_box_leaf,
    "prices": decode_assignment_leaf,
    "colours": decode_colour_leaf,
    "forks": decode_linear_leaf,
    "order": decode_elimination_leaf,
}
_OF_VERSION_3 = {ColourLeaf: "with colours", LinearLeaf: "with forks", EliminationLeaf: "with an order"}


def load(path: str | os.PathLike[str]) -> Certificate:
    """The certificate in a file, well-formed but not verified; otherwise InputError, naming the file and the cause."""
    with naming(path):
        return _decode(strict_json.loads(_read(path), _early_leaf))


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn each failure to read the file into an InputError that names it."""
    shown = printable(os.fspath(path), 400)
    try:
        yield
    except MemoryError:
        raise InputError(f"{shown}: the file does not fit into this machine's memory") from None
    except OSError as error:
        raise InputError(f"cannot read {shown}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{shown}: a certificate is JSON in UTF-8, and this file is not") from None
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None


def loads(text: str) -> Certificate:
    return loads_with_version(text)[0]


def loads_with_version(text: str) -> tuple[Certificate, int]:
    try:
        return _decode(data := strict_json.loads(text, _early_leaf)), data["format_version"]
    except MemoryError:
        raise InputError("the certificate does not fit into this machine's memory") from None


def _read(path: str | os.PathLike[str]) -> str:
    """The text of a file, or of a pipe, which does not tell its size and may never end."""
    content = bytearray()
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        while max(size, len(content)) <= MAX_BYTES:
            if not (piece := file.read(2**20)):
                return content.decode("utf-8-sig")
            if not content and (method := packing(piece)):
                raise InputError(f"the file is compressed with {method}; unpack it first")
            if b"\0" in piece:
                raise InputError("a certificate is JSON in UTF-8, and this file is not")
            content += piece
    raise InputError(
        f"the file is larger than {MAX_BYTES:,} bytes; verify, audit and --resume read such a tree, "
        "if it is intact as certlb wrote it"
    )


def _early_leaf(data: dict[str, Any]) -> Any:
    """Decode a leaf as soon as it is parsed, so that a big tree is not held twice. A fault waits for `_decode`."""
    if not data.keys().isdisjoint(_DECODERS):
        with suppress(InputError):
            return decode_leaf(data)
    return data


def _decode(data: Any) -> Certificate:
    if not isinstance(data, dict) or "format_version" not in data:
        raise InputError("this is not a certificate: it has no format_version")
    if (version := integer(data["format_version"], "format_version")) not in FORMAT_VERSIONS:
        raise InputError(f"format_version {version} is not known to this release, which reads 1 to 3")
    required = ("format_version", "sense", "bound", "problem", "leaves")
    fields(data, "the certificate", required, ("range_steps", "solution", "enclosure", "merge", "lemmas", "presolve"))
    problem = decode_problem(data["problem"])
    if data["sense"] != problem.sense:
        raise InputError("the certificate's sense differs from its problem's")
    steps = tuple(decode_linear(step, "a range step") for step in array(data.get("range_steps", []), "range_steps"))
    solution = decode_solution(data, problem)
    leaves = tuple(leaf if isinstance(leaf, AnyLeaf) else decode_leaf(leaf) for leaf in array(data["leaves"], "leaves"))
    for leaf in leaves:
        check_version(leaf, version)
    merge = decode_maps(data["merge"], "merge") if "merge" in data else None
    lemmas = decode_lemmas(data["lemmas"]) if "lemmas" in data else None
    presolve = decode_presolve(data["presolve"]) if "presolve" in data else ()
    if data["bound"] is None and (leaves or steps or merge or lemmas or solution is None):
        raise InputError("a certificate whose bound is null has a solution, no leaves, range steps, merge or lemmas")
    if presolve and (version < 3 or data["bound"] is None):
        raise InputError("a presolve needs format_version 3, and a bound")
    if (lemmas or "enclosure" in data) and version < 3:
        raise InputError(f"{'lemmas need' if lemmas else 'an enclosure needs'} format_version 3")
    certificate = Certificate(problem, _claim(data["bound"]), leaves, steps, solution, merge, lemmas, presolve)
    if version == 1 and (least_version(certificate) > 1 or data["problem"].keys() & {"higher", "polynomial_rows"}):
        raise InputError("higher terms, polynomial rows, a merge and a QAP that is not square need format_version 2")
    return certificate


def _claim(value: Any) -> Claim:
    if value is None:
        return None
    return INFEASIBLE if value == INFEASIBLE else number(value, "bound", PROOF_DIGITS)


def check_version(leaf: AnyLeaf, version: int) -> None:
    if version < (needed := _leaf_version(leaf)):
        raise InputError(f"a leaf {_OF_VERSION_3.get(type(leaf), 'without y2')} needs format_version {needed}")


def _leaf_version(leaf: AnyLeaf) -> int:
    return 1 if isinstance(leaf, Leaf) else 3 if type(leaf) in _OF_VERSION_3 else 2


def least_version(certificate: Certificate) -> int:
    """The lowest that will do, so that an old checker goes on working."""
    problem = certificate.problem
    polynomial = isinstance(problem, Model) and (problem.higher or problem.polynomial_rows)
    oblong = isinstance(problem, Qap) and len(problem.a) < len(problem.b)
    enclosed = isinstance(certificate.solution, Enclosed)
    head = (
        3
        if certificate.lemmas or certificate.presolve or enclosed
        else 2
        if polynomial or oblong or certificate.merge
        else 1
    )
    return max([head, *map(_leaf_version, certificate.leaves)])


def decode_leaf(data: Any) -> AnyLeaf:
    keys = data.keys() if isinstance(data, dict) else ()
    return next((_DECODERS[key] for key in _DECODERS if key in keys), decode_matrix_leaf)(data)


def save(certificate: Certificate, path: str | os.PathLike[str]) -> None:
    """Write the certificate atomically, one leaf to a line."""
    problem, bound = certificate.problem, certificate.bound
    head: dict[str, Any] = {
        "format_version": least_version(certificate),
        "sense": problem.sense,
        "bound": bound if bound is None or isinstance(bound, str) else safe_text(bound, up=problem.sense == "max"),
        "problem": problem,
    }
    if certificate.merge:
        head["merge"] = certificate.merge._asdict()
    if certificate.presolve:
        head["presolve"] = certificate.presolve
    if certificate.steps:
        head["range_steps"] = [encode_linear(step) for step in certificate.steps]
    if certificate.lemmas:
        head["lemmas"] = encode_lemmas(certificate.lemmas)
    if certificate.solution is not None:
        head |= encode_solution(certificate.solution)
    with atomic_write(path) as file:
        file.write(b"{\n")
        for key, value in head.items():
            pieces = map(str.encode, problem_text(value)) if key == "problem" else [_compact(value)]
            file.writelines(chain([b'"%s": ' % key.encode()], pieces, [b",\n"]))
        file.write(b'"leaves": [')
        for k, leaf in enumerate(certificate.leaves):
            file.write((b",\n" if k else b"\n") + _compact(encode_leaf(leaf)))
        file.write(b"\n]}\n")


def encode_leaf(leaf: AnyLeaf) -> dict[str, Any]:
    match leaf:
        case Leaf():
            return encode_matrix_leaf(leaf)
        case ReusingLeaf():
            return encode_reusing_leaf(leaf)
        case BoxLeaf():
            return encode_box_leaf(leaf)
        case AssignmentLeaf():
            return encode_assignment_leaf(leaf)
        case ColourLeaf():
            return {"colours": leaf.colours}
        case EliminationLeaf():
            return encode_elimination_leaf(leaf)
        case LinearLeaf():
            return encode_linear_leaf(leaf)


def _compact(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
