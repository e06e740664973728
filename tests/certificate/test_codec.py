import json
import os
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.box_codec import encode_box_leaf
from certlb.certificate.codec import load, loads, save
from certlb.certificate.contents import BoxLeaf, Certificate
from certlb.certificate.files import atomic_write, check_writable
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError
from certlb.problem.reduction import reduce
from tests.support import feasible_points, problems
from tests.verifier.builders import parabola, random_leaf, random_paths


@given(problems, st.integers(0, 2**32), st.sampled_from([F(-5, 4), F(10**600 + 1), F(1, 2**3000), "infeasible"]))
def test_a_certificate_comes_back_as_it_was(tmp_path, problem, seed, bound):
    root, rng = reduce(problem).form, np.random.default_rng(seed)
    leaves = tuple(random_leaf(root, rng, path, rng.random() < 0.3) for path in random_paths(root, rng, 2))
    solution = next((point for _, point in feasible_points(problem)), None)
    certificate = Certificate(replace(problem, name="é\n\ud800"), bound, leaves, ({0: F(1, 3)},), solution)
    save(certificate, tmp_path / "c.json")
    read = load(tmp_path / "c.json")
    assert read == certificate and read.problem.name == certificate.problem.name
    assert fingerprint(read.problem) == fingerprint(problem)
    assert fingerprint(problem) != fingerprint(replace(problem, sense="min" if problem.sense == "max" else "max"))


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_bound_without_a_decimal_is_written_on_its_safe_side(tmp_path, sense):
    certificate = parabola(F(-1, 3), sense)
    save(certificate, tmp_path / "c.json")
    assert 0 < certificate.problem.sign * (certificate.bound - load(tmp_path / "c.json").bound) < 1e-29


@pytest.fixture
def text(tmp_path):
    save(parabola(F(-1)), tmp_path / "c.json")
    return (tmp_path / "c.json").read_text()


def test_json_numbers_are_exact_and_a_byte_order_mark_is_allowed(tmp_path, text):
    (tmp_path / "c.json").write_text(text.replace('"bound": "-1.25"', '"bound": -1.3000000000000000001'), "utf-8-sig")
    assert load(tmp_path / "c.json").bound == F("-1.3000000000000000001")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 4, "new": 0', "format_version 4 is not known"),
        ('"format_version": 1', '"format_version": true', "format_version must be an integer"),
        ('"format_version": 1,', "", "not a certificate"),
        ('"sense": "min"', '"sense": "max"', "sense differs"),
        ('"sense": "min"', '"sense": "min", "sense": "min"', "duplicate key 'sense'"),
        ('"sense": "min"', '"sense": "min", "rho": 1', "unknown field 'rho'"),
        ('"bound": "-1.25"', '"bound": null', "bound is null"),
        ('"bound": "-1.25"', '"bound": true', "bound must be a number"),
        ('"kind":"continuous"', '"kind":"continuous","step":1', "unknown field 'step'"),
        ('"linear":[[0,-1]]', '"linear":[[0,-1],[0,1]]', r"lists \[0\] twice"),
        ('"linear":[[0,-1]]', '"linear":[[0.0,-1]]', "must be an integer"),
        ('"fixings":[]', '"fixings":[[1,2]]', "0 or 1"),
        ('"fixings":[]', '"fixings":[[1,true]]', "must be an integer"),
        ('"exponent":0', '"exponent":-15001', "exponent must lie"),
        ('"exponent":0', '"exponent":0,"infeasible":1', "true or false"),
        ('"exponent":0', '"exponent":0,"cuts":[[1,[1],[0.5]]]', "coefficient must be an integer"),
        ('"exponent":0', '"exponent":0,"cuts":[[1,[1],[1,1]]]', "of length 1"),
        ('"exponent":0,', "", "lacks the field 'exponent'"),
    ],
)
def test_a_malformed_file_is_refused_by_name(text, old, new, cause):
    assert old in text
    with pytest.raises(InputError, match=cause):
        loads(text.replace(old, new))


@pytest.mark.parametrize("y2", ["AAA", "AAAA=", "AAAA====", "AA==AA==", "AA A", "AAAA\n", "AA-_", "éAAA"])
def test_y2_is_base64_and_nothing_else(text, y2):
    data = json.loads(text)
    data["leaves"][0]["y2"] = y2
    with pytest.raises(InputError, match="not base64"):
        loads(json.dumps(data))


def test_a_newer_version_is_named_before_the_faults_of_its_leaves(text):
    newer = text.replace('"format_version": 1', '"format_version": 4').replace('"exponent"', '"scale"')
    with pytest.raises(InputError, match="format_version 4"):
        loads(newer)


def test_every_truncation_is_refused(text):
    for end in range(len(text.rstrip())):
        with pytest.raises(InputError, match="cut short"):
            loads(text[:end])


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    (tmp_path / "latin").write_bytes(b'{"\xe9": 1}')
    for name, cause in [("absent", "cannot read"), ("", "cannot read"), ("latin", "UTF-8")]:
        with pytest.raises(InputError, match=cause) as refusal:
            load(tmp_path / name)
        assert str(tmp_path / name) in str(refusal.value)


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "c.json").write_text("old")
    check_writable(tmp_path / "c.json")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "c.json") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == ["c.json"] and (tmp_path / "c.json").read_text() == "old"
    for path in (tmp_path, tmp_path / "absent" / "c.json"):
        with pytest.raises(InputError, match="cannot write"):
            check_writable(path)


def test_an_empty_diagonal_is_written_and_not_taken_for_none():
    assert encode_box_leaf(BoxLeaf(diagonal=()))["diagonal"] == [] and "diagonal" not in encode_box_leaf(BoxLeaf())
