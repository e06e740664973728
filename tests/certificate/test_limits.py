"""The format's limits at their edges, and the refusals that test_hostile.py sees only from outside."""

import json
from fractions import Fraction as F

import pytest

from certlb.certificate import codec
from certlb.certificate.codec import load, loads
from certlb.certificate.triangle import unpack
from certlb.formats.files import strict_json
from certlb.formats.models.json_problem import encode_problem
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable
from tests.certificate.test_hostile import BINARY, certificate, model

ROW = {"terms": [], "relation": "=", "rhs": 0}


def test_what_is_at_a_limit_is_within_it():
    file = loads(certificate(y="9" * 4000, exponent=-15_000, fixings=[[10**18 - 1, 0]]))
    assert (file.leaves[0].y, file.leaves[0].exponent, file.problem.constant) == (10**4000 - 1, -15_000, 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("7", "not a certificate"),
        ("[" * 10**5, "nested too deeply"),
        (certificate(y=float("nan")), "NaN is not a finite number"),
        (certificate(y="x"), "y: 'x' is not a finite number"),
        (certificate(fixings=[[10**18, 0]]), "18 characters"),
        (certificate(fixings={}), "fixings must be a list"),
        (certificate(top={"leaves": [7]}), "a leaf must be an object"),
        (certificate(top={"problem": 7}), "the problem must be an object"),
        (certificate(model([BINARY], name=7)), "name must be a string"),
        (certificate(model([BINARY], offset=7)), "unknown field 'offset'"),
        (certificate(model([BINARY], rows=[ROW | {"lazy": True}])), "unknown field 'lazy'"),
        (certificate({"class": "tsp"}), "class must be one of"),
        (certificate(top={"solution": [f"1/{10**400 + k}" for k in range(3)]}), "common denominator"),
        (certificate(top={"bound": None, "solution": [0]}), "bound is null"),
        (certificate(top={"bound": None, "solution": [0], "leaves": [], "range_steps": [[]]}), "bound is null"),
        (certificate(top={"bound": None, "leaves": []}), "bound is null"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_malformed_file_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        loads(text)


def test_a_file_over_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    assert codec.MAX_BYTES == 2**32
    monkeypatch.setattr(codec, "MAX_BYTES", 10)
    for size, cause in ((10, "JSON in UTF-8"), (11, "larger than 10 bytes")):
        (tmp_path / "zeros").write_bytes(bytes(size))
        with pytest.raises(InputError, match=cause):
            load(tmp_path / "zeros")


def test_json_that_would_not_fit_into_memory_is_not_parsed(monkeypatch):
    text = json.dumps(["x" * 2**20, *range(99)])
    for memory in (None, 100 * strict_json.BYTES_PER_VALUE):
        monkeypatch.setattr(strict_json, "machine_memory", lambda memory=memory: memory)
        assert len(strict_json.loads(text)) == 100
    monkeypatch.setattr(strict_json, "machine_memory", lambda: 99 * strict_json.BYTES_PER_VALUE)
    with pytest.raises(InputError, match="some 100 values"):
        strict_json.loads(text)


def test_running_out_of_memory_ends_in_a_message(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(strict_json, "loads", exhausted)
    (tmp_path / "c.json").touch()
    for attempt in (lambda: loads(""), lambda: load(tmp_path / "c.json")):
        with pytest.raises(InputError, match="does not fit"):
            attempt()


def test_a_damaged_stream_is_named_as_such():
    with pytest.raises(InputError, match="not a zlib stream"):
        unpack(b"junk", 1)


def test_names_can_be_left_out():
    named, plain = (Model((Variable("integer", F(0), name=name),), name=name) for name in ("a", ""))
    assert encode_problem(named, names=False) == encode_problem(plain) != encode_problem(named)


def test_only_a_files_first_bytes_tell_that_it_is_compressed(tmp_path):
    before, after = certificate(model([BINARY], name="?")).split("?")
    (tmp_path / "c.json").write_text(before.rjust(2**20) + "BZh91AY&SY" + after)
    assert load(tmp_path / "c.json").problem.name == "BZh91AY&SY"
