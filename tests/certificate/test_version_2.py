"""The fields that version 2 adds, as they are read and written."""

import json
from fractions import Fraction as F

import numpy as np
import pytest

from certlb.certificate.codec import decode_leaf, encode_leaf, load, loads, save
from certlb.certificate.contents import BoxLeaf, Certificate, ReusingLeaf
from certlb.problem.errors import InputError
from certlb.problem.qap import Maps
from tests.certificate.test_hostile import BINARY, certificate, model, version_2

MATRIX_LEAF = json.loads(certificate())["leaves"][0]
MAPS = {"facilities": [0], "locations": [0]}
QAP, OBLONG = ({"class": "qap", "a": [[1]], "b": b} for b in ([[1]], [[1, 2], [3, 4]]))
CUBE = [[0, 0, 0, 1]]
CURVE = {"terms": [[0, 0, 1], [0, 2]], "relation": "<=", "rhs": 1}
SPECTRA = dict.fromkeys(["alpha", "beta", "s"], (1,)) | dict.fromkeys("uwz", ((1,),))


@pytest.mark.parametrize(
    ("leaf", "cause"),
    [
        ({"splits": [], "y": 0}, "unknown field 'y'"),
        ({"splits": [], "depth": 1}, "depth must lie"),
        ({"splits": [], "depth": -1}, "depth must lie"),
        ({"splits": [], "termwise": 1}, "true or false"),
        ({"splits": [], "termwise": True, "exponent": 0}, "termwise leaf has no"),
        ({"splits": [[0, 0, 2]]}, "side must be 0 or 1"),
        ({"splits": [[0, 0, -1]]}, "side must be 0 or 1"),
        ({"splits": [], "products": [[]]}, "must not be empty"),
        ({"splits": [], "products": [[True, ["row", 0]]]}, "a number in a leaf"),
        ({"splits": [], "blocks": [{"monomials": []}]}, "lacks the field 'matrix'"),
        ({"fixings": [], "source": 0, "y": 0}, "unknown field 'y'"),
        ({"fixings": [], "source": {"fixings": [], "source": 0}}, "source must be an integer"),
        ({"fixings": [], "source": MATRIX_LEAF | {"exponent": None}}, "exponent must be an integer"),
        ({"fixings": [], "source": 0, "symmetry": {"facilities": []}}, "lacks the field 'locations'"),
        ({"prices": [], "infeasible": True}, "unknown field 'infeasible'"),
        ({"prices": [], "spectra": SPECTRA | {"t": []}}, "unknown field 't'"),
    ],
)
def test_a_malformed_leaf_is_refused_by_name(leaf, cause):
    with pytest.raises(InputError, match=cause):
        loads(version_2(leaf))


@pytest.mark.parametrize(
    "leaf",
    [
        {"splits": []},
        {"splits": [[0, "1/3", 0], [1, 2, 1]], "depth": 2, "infeasible": True, "termwise": True},
        {"splits": [], "depth": 0, "diagonal": [str(10**600 + 1), "1/3", 1]},
        {"fixings": [[1, 0]], "source": 0, "infeasible": True},
        {"fixings": [], "source": MATRIX_LEAF, "symmetry": MAPS},
        {"prices": [1], "spectra": SPECTRA},
    ],
)
def test_a_leaf_is_written_as_it_was_read(leaf):
    read = loads(version_2(leaf)).leaves[0]
    written = json.loads(json.dumps(encode_leaf(read)))
    assert written.keys() == leaf.keys() and decode_leaf(written) == read


@pytest.mark.parametrize(
    ("problem", "top", "version"),
    [
        (QAP, {}, 1),
        (OBLONG, {}, 2),
        (QAP, {"merge": MAPS}, 2),
        (model([BINARY], higher=CUBE), {}, 2),
        (model([BINARY], polynomial_rows=[CURVE]), {}, 2),
        (QAP, {"leaves": [MATRIX_LEAF, {"fixings": [], "source": 0}]}, 2),
    ],
)
def test_a_file_has_the_least_version_that_fits(problem, top, version, tmp_path):
    read = loads(certificate(problem, top=top | {"format_version": 2}))
    save(read, path := tmp_path / "c.json")
    assert json.loads(path.read_text())["format_version"] == version and load(path) == read
    if version == 2:
        with pytest.raises(InputError, match="format_version 2"):
            loads(certificate(problem, top=top))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (certificate(model([BINARY], higher=[])), "need format_version 2"),
        (version_2(problem=QAP, bound=None, leaves=[], solution=[0], merge=MAPS), "bound is null"),
        (version_2(problem=model([BINARY], higher=[[0, 0, 1]])), "at least three factors"),
        (version_2(problem=model([BINARY], higher=[[0, 0, 1, 1]])), "out of range"),
        (version_2(problem=model([BINARY], higher=[[0] * 101 + [1]])), "100 factors"),
        (version_2(problem=model([BINARY], higher=CUBE * 2)), "twice"),
        (version_2(problem=model([BINARY], polynomial_rows=[CURVE | {"terms": [[1]]}])), "at least one index"),
        (version_2(problem=model([BINARY], polynomial_rows=[CURVE | {"relation": "<"}])), "relation must be"),
        (version_2(problem=OBLONG | {"c": [[1]]}), "column for each of b"),
        (version_2(problem=QAP | {"a": OBLONG["b"]}), "no larger than b"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_malformed_file_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        loads(text)


def test_numpy_numbers_do_not_enter_a_leaf_or_a_merge():
    one = np.int8(1)
    maps = Maps((one,), (one,))
    box, reusing = BoxLeaf((((one, 0.5), one),), one), ReusingLeaf(((one, one),), 0, maps)
    ((j, at), side), merge = box.splits[0], Certificate(loads(certificate()).problem, None, (), merge=maps).merge
    integers = j, side, box.exponent, *reusing.fixings[0], *reusing.symmetry.facilities, *merge.locations
    assert type(at) is F and set(map(type, integers)) == {int}


@pytest.mark.parametrize("sign", [1, -1])
def test_an_integer_that_a_double_would_round_is_written_as_a_string(sign):
    numbers = sign * (2**53 - 1), sign * 2**53
    for diagonal in numbers, tuple(map(F, numbers)):
        assert encode_leaf(BoxLeaf(diagonal=diagonal))["diagonal"] == [numbers[0], str(numbers[1])]


def test_a_squares_terms_end_with_their_coefficients():
    assert decode_leaf({"splits": [], "squares": [[2, [0, 1, 5], [7]]]}).squares == ((2, (((0, 1), 5), ((), 7))),)
