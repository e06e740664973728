"""A leaf with splits as JSON."""

import base64
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certlb.certificate import parts
from certlb.certificate.contents import Block, BoxLeaf, Factor, Product, Square
from certlb.formats.files.strict_json import array, fields, integer, number, string
from certlb.formats.models.json_problem import encode_number
from certlb.problem.errors import InputError
from certlb.problem.model import Monomial
from certlb.problem.numbers import PROOF_DIGITS
from certlb.problem.polynomials import Rational, ratio
from certlb.problem.runs import mapped

_PROOF = ("exponent", "products", "squares", "blocks", "diagonal")


def decode_box_leaf(data: Any) -> BoxLeaf:
    fields(data, "a leaf", ("splits",), ("depth", "infeasible", "termwise", *_PROOF))
    splits = tuple(map(_split, array(data["splits"], "splits")))
    depth = integer(data["depth"], "a leaf's depth") if "depth" in data else None
    if depth is not None and not 0 <= depth <= len(splits):
        raise InputError("a leaf's depth must lie between 0 and the number of its splits")
    if (termwise := parts.flag(data, "termwise")) and any(key in data for key in _PROOF):
        raise InputError("a termwise leaf has no exponent, products, squares, blocks or diagonal")
    return BoxLeaf(
        splits,
        parts.exponent(data.get("exponent", 0)),
        tuple(map(_product, array(data.get("products", []), "products"))),
        tuple(map(_square, array(data.get("squares", []), "squares"))),
        tuple(map(_block, array(data.get("blocks", []), "blocks"))),
        tuple(map(_rational, array(data["diagonal"], "diagonal"))) if "diagonal" in data else None,
        termwise,
        parts.flag(data, "infeasible"),
        depth,
    )


def _split(data: Any) -> tuple[tuple[int, Fraction], int]:
    j, at, side = array(data, "a split", 3)
    if integer(side, "a split's side") not in (0, 1):
        raise InputError("a split's side must be 0 or 1")
    return (integer(j, "a split's variable"), number(at, "a split's point")), side


def _headed(data: Any, where: str) -> list[Any]:
    if not array(data, where):
        raise InputError(f"{where} must not be empty")
    return list(data)


def _rational(value: Any) -> Rational:
    return value if type(value) is int else number(value, "a number in a leaf", PROOF_DIGITS)


def _indices(values: Iterable[Any]) -> Monomial:
    return tuple([integer(j, "an index in a leaf") for j in values])


def _product(data: Any) -> Product:
    multiplier, *factors = _headed(data, "a product")
    return Product(_rational(multiplier), tuple(map(_factor, factors)))


def _factor(data: Any) -> Factor:
    kind, *indices = _headed(data, "a factor")
    return string(kind, "a factor's kind"), _indices(indices)


def _square(data: Any) -> Square:
    multiplier, *entries = _headed(data, "a square")
    terms = (_headed(entry, "a square's term") for entry in entries)
    return Square(_rational(multiplier), tuple([(_indices(term[:-1]), _rational(term[-1])) for term in terms]))


def _block(data: Any) -> Block:
    fields(data, "a block", ("monomials", "matrix"))
    monomials = tuple(_indices(array(entry, "a monomial")) for entry in array(data["monomials"], "monomials"))
    return Block(monomials, parts.binary(data["matrix"], "a block's matrix"))


def encode_box_leaf(leaf: BoxLeaf) -> dict[str, Any]:
    optional = {
        "infeasible": leaf.infeasible,
        "termwise": leaf.termwise,
        "exponent": leaf.exponent,
        "products": [[_encoded(mu), *([kind, *js] for kind, js in factors)] for mu, factors in leaf.products],
        "squares": [[_encoded(mu), *([*m, _encoded(c)] for m, c in terms)] for mu, terms in leaf.squares],
        "blocks": [{"monomials": m, "matrix": base64.b64encode(matrix).decode()} for m, matrix in leaf.blocks],
    }
    data: dict[str, Any] = {"splits": [[j, _encoded(at), side] for (j, at), side in leaf.splits]}
    if leaf.depth is not None:
        data["depth"] = leaf.depth
    data |= {key: value for key, value in optional.items() if value}
    if leaf.diagonal is not None:  # even an empty one, which a checker is to see, and refuse
        data["diagonal"] = mapped(_encoded, leaf.diagonal)
    return data


def _encoded(value: Rational) -> int | str:
    return value if type(value) is int and abs(value) < 2**53 else encode_number(Fraction(*ratio(value)))
