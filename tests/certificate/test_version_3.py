"""The fields that version 3 adds, as they are read and written."""

import json
import zlib
from fractions import Fraction as F

import numpy as np
import pytest

from certlb.certificate import lemma_codec
from certlb.certificate.codec import decode_leaf, load, loads, save
from certlb.certificate.contents import BoxLeaf, Certificate, Lemmas, LinearLeaf
from certlb.problem.enclosure import Enclosed, Enclosure
from certlb.problem.errors import InputError
from proofs.builders import BINARY, model, packed

PROBLEM, NOTHING = model([BINARY]), packed([])
HEADS = {
    "lemmas": Lemmas(1, NOTHING, NOTHING),
    "presolve": (0,),
    "solution": Enclosed([F(0)], Enclosure({0: F(1)}, (0,), {})),
}


@pytest.mark.parametrize("field", HEADS)
def test_a_field_of_the_head_alone_needs_version_3(tmp_path, field):
    save(certificate := Certificate(PROBLEM, F(0), (BoxLeaf(),), **{field: HEADS[field]}), path := tmp_path / "c.json")
    assert load(path) == certificate
    with pytest.raises(InputError, match="format_version 3"):
        loads(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))


def test_a_leaf_with_an_order_has_no_other_fields():
    with pytest.raises(InputError, match="unknown field 'depth'"):
        decode_leaf({"order": [], "depth": 0})


def test_a_packed_list_is_one_whole_stream_within_the_limit(monkeypatch):
    assert (lemma_codec.MAX_TEXT, lemma_codec.MAX_DIGITS) == (2**26, 1000)
    monkeypatch.setattr(lemma_codec, "MAX_TEXT", 4)
    data = zlib.compress(b"[12]")
    assert lemma_codec.inflated(data) == b"[12]"
    for faulty in data[:-1], data + b"\0", b"junk", zlib.compress(b"[123]"):
        with pytest.raises(InputError, match="damaged"):
            lemma_codec.inflated(faulty)
    with pytest.raises(InputError, match="only lists"):
        lemma_codec.lists(b"12")


def test_numpy_numbers_do_not_enter_lemmas_forks_or_a_presolve():
    one = np.int8(1)
    lemmas, leaf = Lemmas(one, NOTHING, NOTHING, np.float64(0.5), (one,)), LinearLeaf(((one,) * 3,), 1, NOTHING)
    integers = lemmas.grid, *lemmas.rows, *leaf.forks[0], *Certificate(PROBLEM, None, (), presolve=(one,)).presolve
    assert type(lemmas.cutoff) is F and set(map(type, integers)) == {int}
