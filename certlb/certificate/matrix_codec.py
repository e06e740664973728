"""A leaf with fixings as JSON."""

import base64
from typing import Any

from certlb.certificate import parts
from certlb.certificate.contents import Cut, Leaf, ReusingLeaf
from certlb.certificate.qap_codec import decode_maps
from certlb.formats.files.strict_json import array, fields, integer, number
from certlb.problem.errors import InputError
from certlb.problem.numbers import PROOF_DIGITS, exact_text
from certlb.problem.standard import Fixings


def decode_matrix_leaf(data: Any) -> Leaf:
    fields(data, "a leaf", ("fixings", "y", "exponent", "y2"), ("cuts", "infeasible"))
    fixings = _fixings(data["fixings"])
    exponent, infeasible = parts.exponent(data["exponent"]), parts.flag(data, "infeasible")
    y2 = parts.binary(data["y2"], "y2")
    cuts = tuple(map(_cut, array(data.get("cuts", []), "cuts")))
    return Leaf(fixings, number(data["y"], "y", PROOF_DIGITS), exponent, y2, cuts, infeasible)


def decode_reusing_leaf(data: Any) -> ReusingLeaf:
    fields(data, "a leaf", ("fixings", "source"), ("symmetry", "infeasible"))
    source = data["source"]
    if not isinstance(source, Leaf):  # which the parser may have made of it already
        source = decode_matrix_leaf(source) if isinstance(source, dict) else integer(source, "a leaf's source")
    symmetry = decode_maps(data["symmetry"], "a symmetry") if "symmetry" in data else None
    return ReusingLeaf(_fixings(data["fixings"]), source, symmetry, parts.flag(data, "infeasible"))


def _fixings(data: Any) -> Fixings:
    pairs = (array(fixing, "a fixing", 2) for fixing in array(data, "fixings"))
    fixings = tuple((integer(j, "a fixing's column"), integer(value, "a fixing's value")) for j, value in pairs)
    if any(value not in (0, 1) for _, value in fixings):
        raise InputError("a fixing's value must be 0 or 1")
    return fixings


def _cut(data: Any) -> Cut:
    multiplier, columns, coefficients = array(data, "a cut", 3)
    columns = tuple([integer(j, "a cut's column") for j in array(columns, "a cut's columns")])
    coefficients = array(coefficients, "a cut's coefficients", len(columns))
    coefficients = tuple([integer(a, "a cut's coefficient") for a in coefficients])
    return Cut(integer(multiplier, "a cut's multiplier"), columns, coefficients)


def encode_matrix_leaf(leaf: Leaf) -> dict[str, Any]:
    data: dict[str, Any] = {"fixings": leaf.fixings, "y": exact_text(leaf.y), "exponent": leaf.exponent}
    if leaf.infeasible:
        data["infeasible"] = True
    if leaf.cuts:
        data["cuts"] = leaf.cuts
    return data | {"y2": base64.b64encode(leaf.y2).decode()}


def encode_reusing_leaf(leaf: ReusingLeaf) -> dict[str, Any]:
    data: dict[str, Any] = {"fixings": leaf.fixings}
    if leaf.infeasible:
        data["infeasible"] = True
    if leaf.symmetry:
        data["symmetry"] = leaf.symmetry._asdict()
    return data | {"source": encode_matrix_leaf(leaf.source) if isinstance(leaf.source, Leaf) else leaf.source}
