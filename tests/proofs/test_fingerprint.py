import json
import subprocess
import sys
from fractions import Fraction
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate import codec
from certlb.formats.models.json_problem import encode_problem, fingerprint
from proofs import check as checker
from proofs.checker import fingerprint as second
from proofs.checker.document import load
from proofs.checker.shapes import read_certificate
from tests.support import graph_problems, models, qaps

NUMBERS = ["1/3", "-2.50", "1e-7", "12e-7", "-1e30", 2**53, "0.000001", "1234567.5e20", 0]
UNTIDY = [
    {"class": "qap", "a": [[1]], "b": [["2.0"]], "c": [[0]]},
    {"class": "maxcut", "vertices": 3, "edges": [[2, 1, 1], [1, 2, "1/2"], [0, 0, 4], [0, 1, 0]], "names": list("abc")},
    {"class": "maxcut", "vertices": 3, "edges": [[0, 1, "1e-7"], [0, 2, "1e-6"], [1, 2, "-99e-8"]]},
    {"class": "clique", "weights": NUMBERS, "edges": [[2, 1], [1, 2], [0, 1]], "name": "g"},
    {
        "class": "model",
        "variables": [{"kind": "integer", "lower": "0.0", "name": "x"}] * 9,
        "linear": [[8 - j, c] for j, c in enumerate(NUMBERS)],
        "higher": [[2, 1, 0, 1], [0, 1, 2, -1]],
        "polynomial_rows": [{"terms": [[1, 0, 2], [0, 1]], "relation": "=", "rhs": 0, "name": "r"}],
    },
]


def agree(problem):
    head = {"format_version": 2, "sense": problem["sense"], "bound": None, "problem": problem, "leaves": []}
    size = len(problem.get("a") or problem.get("variables") or problem.get("weights") or range(problem["vertices"]))
    text = json.dumps(head | {"solution": [0] * size})
    ours = second.fingerprint(read_certificate(load(BytesIO(text.encode())))["problem"])
    return ours == fingerprint(codec.loads(text).problem)


@given(st.one_of(qaps(), graph_problems(), models()))
def test_both_checkers_give_one_fingerprint(problem):
    assert agree(encode_problem(problem))


@pytest.mark.parametrize("problem", UNTIDY)
def test_however_the_problem_is_written(problem):
    assert agree(problem | {"sense": "max"})


def test_a_decimal_is_exact_or_on_the_side_that_is_asked_for():
    assert second.decimal(Fraction(-5, 4), up=True) == "-1.25"
    assert Fraction(second.decimal(Fraction(-1, 3))) < Fraction(-1, 3) < Fraction(second.decimal(Fraction(-1, 3), True))


def test_help():
    shown = subprocess.check_output([sys.executable, "-I", "-S", checker.__file__, "--help"], text=True)
    assert "check.py CERT" in shown
