"""What `certlb verify --proven` makes of the proven checker's answers. They are staged here, so no Coq is needed."""

import os
import sys
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import pytest

from certlb import Certificate
from certlb.cli import proven
from certlb.problem.errors import InputError
from certlb.verifier.verdict import Verdict
from proofs.builders import BINARY, model
from tests.cli.running import run, run_json

BOUND, VALUE = "minimum >= 1/3", "the solution is feasible with value "
VERDICT = Verdict(True, "min", F(1, 3), proven=F(1, 2))


@pytest.fixture
def answer(empty_folder, monkeypatch):
    """Sets what the checker prints, and its exit status. It stands in for the interpreter that would run it."""
    Certificate(model([BINARY], [2]), None, (), solution=(F(1),)).save("c.json")
    monkeypatch.setattr(proven, "KERNEL", script := Path("checker").resolve())
    monkeypatch.setattr(sys, "executable", str(script))

    def stage(text, status=0, first=":"):
        script.write_text(f"#!/bin/sh\n{first}\necho '{text}'\nexit {status}\n")
        script.chmod(0o700)

    return stage


def confirmed(verdict):
    return proven.confirmed("c.json", proven.identity("c.json"), verdict)


@pytest.mark.parametrize(
    ("verdict", "theorem", "left"),
    [
        (VERDICT, BOUND, F(1, 3)),
        (replace(VERDICT, sense="max"), "maximum <= 1/3", F(1, 3)),
        (replace(VERDICT, bound="infeasible"), "the problem is infeasible", None),
        (replace(VERDICT, best_value=F(1, 2)), f"{BOUND}; {VALUE}1/2", F(1, 3)),
        (replace(VERDICT, best_value=F(2), radius=F(1)), BOUND, F(1, 3)),
        (replace(VERDICT, bound=None, best_value=F(2)), f"{VALUE}2", None),
    ],
)
def test_only_the_claim_stays_proven_and_only_if_the_theorem_states_it(answer, verdict, theorem, left):
    answer(f"PROVEN: {theorem}")
    assert confirmed(verdict) == (replace(verdict, proven=left), theorem)
    answer(f"PROVEN: {theorem}0")
    with pytest.raises(InputError, match="read it differently"):
        confirmed(verdict)


def test_a_refusal_leaves_nothing_proven(answer):
    answer("NOT PROVEN: why", 1)
    verdict, theorem = confirmed(VERDICT)
    assert (verdict.valid, verdict.proven, theorem) == (False, None, None) and verdict.reason.endswith(": why")


@pytest.mark.parametrize(
    ("text", "status", "cause"), [(f"PROVEN: {BOUND}", 1, BOUND), ("NOT PROVEN: why", 0, "why"), ("", 0, "last")]
)
def test_any_other_answer_is_an_error(answer, text, status, cause):
    answer(text, status, "echo first >&2; echo last >&2")
    with pytest.raises(InputError, match=f"cannot check it: {cause}$"):
        confirmed(VERDICT)


def test_both_must_have_read_the_same_file(answer):
    answer(f"PROVEN: {VALUE}2", first='echo >> "$3"')
    assert "changed while" in run_json("verify", "--proven", "c.json", status=2)["error"]
    assert proven.identity("missing") == ()
    assert "regular file" in run_json("verify", "--proven", os.devnull, status=2)["error"]
    assert "--proven" not in run_json("verify", os.devnull, status=2)["error"]


def test_the_checker_has_the_last_word_if_it_is_asked_and_the_verifier_accepts(answer):
    answer(f"PROVEN: {VALUE}2")
    assert run_json("verify", "--proven", "c.json")["theorem"] == f"{VALUE}2"
    Certificate(model([BINARY], [2]), None, (), solution=(F(2),)).save("false.json")
    answer("NOT PROVEN: why", 1)
    assert run_json("verify", "--proven", "false.json", status=1) == run_json("verify", "false.json", status=1)
    assert run("verify", "--proven", "c.json", status=1).stdout.startswith("NOT VERIFIED")
    assert "theorem" not in run_json("verify", "c.json")
