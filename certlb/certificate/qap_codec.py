"""The parts of a certificate that only a QAP's has, as JSON."""

from fractions import Fraction
from typing import Any

from certlb.certificate.contents import AssignmentLeaf, Spectra
from certlb.formats.files.strict_json import array, fields, integer, number
from certlb.formats.models.json_problem import decode_matrix, encode_numbers
from certlb.problem.qap import Maps

_VECTORS, _MATRICES = ("alpha", "beta", "s"), ("u", "w", "z")


def decode_assignment_leaf(data: Any) -> AssignmentLeaf:
    fields(data, "a leaf", ("prices",), ("spectra",))
    return AssignmentLeaf(_vector(data["prices"], "prices"), _spectra(data["spectra"]) if "spectra" in data else None)


def _spectra(data: Any) -> Spectra:
    fields(data, "spectra", _VECTORS + _MATRICES)
    alpha, beta, s = (_vector(data[key], key) for key in _VECTORS)
    return Spectra(alpha, beta, s, *(decode_matrix(data[key], key) for key in _MATRICES))


def _vector(data: Any, where: str) -> tuple[Fraction, ...]:
    return tuple(number(entry, f"an entry of {where}") for entry in array(data, where))


def encode_assignment_leaf(leaf: AssignmentLeaf) -> dict[str, Any]:
    data: dict[str, Any] = {"prices": encode_numbers(leaf.prices)}
    if spectra := leaf.spectra:
        vectors = {key: encode_numbers(getattr(spectra, key)) for key in _VECTORS}
        data["spectra"] = vectors | {key: list(map(encode_numbers, getattr(spectra, key))) for key in _MATRICES}
    return data


def decode_maps(data: Any, where: str) -> Maps:
    fields(data, where, Maps._fields)
    return Maps(*(tuple(integer(j, f"an entry of {key}") for j in array(data[key], key)) for key in Maps._fields))
