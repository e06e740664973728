"""The lines that print a verdict, which proofs/soundness.md trusts."""

import io
import json
from contextlib import redirect_stdout
from fractions import Fraction as F

import pytest

from certlb.certificate.contents import Certificate
from certlb.cli import common
from certlb.cli import verify as command
from certlb.formats.reading import Reading
from certlb.solutions.gaps import gap_json, gap_text
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.verdict import Verdict
from proofs.builders import BINARY, model

THIRD, DOWN, UP = F(1, 3), "0.333333333333", "0.333333333334"


def printed(verdict, theorem=None, reading=None, hidden=("problem", "fingerprint")):
    """The report's lines, with single blanks, and the JSON."""
    certificate = Certificate(model([BINARY], [1], sense=verdict.sense), None, ())
    check = command._Check("c", certificate, verdict, reading and "file", reading, theorem)
    with redirect_stdout(io.StringIO()) as out:
        command._print(check)
    lines = [" ".join(line.split()) for line in out.getvalue().splitlines() if not line.startswith(hidden)]
    return lines, json.loads(json.dumps(command._json(check)))


@pytest.mark.parametrize(("sense", "name", "bound", "value"), [("min", "lower", DOWN, UP), ("max", "upper", UP, DOWN)])
def test_each_number_is_on_its_safe_side(sense, name, bound, value):
    lines, data = printed(Verdict(True, sense, THIRD, proven=THIRD, best_value=THIRD))
    assert lines == [
        f"VERIFIED {name} bound {bound}: c",
        f"{name} bound {bound} certified",
        f"best value {value}, of a solution that is checked exactly",
        "proven gap 0 (optimal)",
    ]
    assert (F(data["bound"]) < THIRD) == (F(data["proven"]) < THIRD) == (sense == "min")


def test_the_gap_is_the_claims_unless_the_proof_closes_it():
    gaps = [printed(Verdict(True, "min", F(1), proven=F(proven), best_value=F(4)))[1]["gap"] for proven in (2, 4)]
    assert gaps == ["3", "0"]


def test_a_refusal_shows_its_claim_in_full_and_nothing_as_proven():
    claim = "1.00000000000000000001"
    lines, data = printed(Verdict(False, "min", F(claim), "why", best_value=F(2)), "a theorem")
    assert lines == ["NOT VERIFIED c: why", f"lower bound {claim} is claimed, and not proven"]
    assert (data["proven"], data["gap"], data["reason"], "theorem" in data) == (None, None, "why", False)


def test_infeasibility_and_the_proven_checkers_theorem():
    lines, data = printed(Verdict(True, "min", "infeasible"), "none")
    assert lines == ["VERIFIED infeasible: c", "Coq theorem none"]
    assert (data["bound"], data["theorem"], "note" in data) == ("infeasible", "none", False)
    lines, data = printed(Verdict(True, "min", "infeasible", note="n"))
    assert (lines[1:], data["note"], "theorem" in data) == (["note n"], "n", False)
    assert common.short_bound_text("infeasible", "min") == "infeasible"


@pytest.mark.parametrize(("order", "leaves", "end"), [(None, 1, "minimise"), (3, 2, "minimise; order 3, 2 leaves")])
def test_the_size_of_the_proof(order, leaves, end):
    assert printed(Verdict(True, "min", THIRD, order=order, leaves=leaves), hidden=())[0][1].endswith(end)


@pytest.mark.parametrize(("c", "words"), [(1, "the same problem"), (2, "another problem")])
def test_the_instance_is_compared_and_its_guesses_stand_beside_the_verdict(c, words):
    reading = Reading(model([BINARY], [c]), "csv", (), {"sense": "min"})
    lines, data = printed(Verdict(True, "min", THIRD), reading=reading)
    assert "sense min" in lines[0] and lines[1].startswith(f"instance file: {words}") and "instance" in data


def test_an_enclosed_solution_is_not_called_exact():
    (first, value), data = printed(Verdict(True, "min", None, best_value=F(2), radius=THIRD))
    assert first == "VERIFIED solution of value 2 or better, no bound: c" and data["radius"] == "0.34"
    assert "within 0.34" in value and "exactly" not in value


def test_an_eigenvalue_is_rounded_outward():
    lines, data = printed(Verdict(True, "min", "infeasible", lambda_min=Interval(THIRD, THIRD)))
    assert lines[1] == "lambda_min in [0.333333, 0.333334]"
    assert data["lambda_min"] == ["0." + "3" * 17, "0." + "3" * 16 + "4"]


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_gap_is_rounded_up_and_a_value_away_from_the_optimum(sense, sign):
    bound, value = sign * F(2), sign * F(7, 3)
    lines, data = printed(Verdict(True, sense, bound, proven=bound, best_value=value))
    assert lines[-1] == f"proven gap {UP} (14.3%)" and data["relative_gap"] == "0.142858"
    assert 0 < F(data["gap"]) - THIRD < 1e-20 and 0 < sign * (F(data["best_value"]) - value) < 1e-20


def test_a_gap_that_is_missing_or_zero_or_no_share():
    assert [gap_text(None, THIRD), gap_text("infeasible", THIRD), gap_text(THIRD, None)] == [None] * 3
    assert (gap_text(THIRD, THIRD, radius=THIRD), gap_text(-THIRD, F(0))) == ("0", UP)
    assert gap_json(-THIRD, F(0), "min")["relative_gap"] is None
    assert set(gap_json(THIRD, None, "min").values()) == {None}
