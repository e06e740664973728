import math
from fractions import Fraction
from itertools import combinations_with_replacement, product

import pytest

from certlb.auditor.claims.claim import Claim
from certlb.auditor.claims.figures import read_figure
from certlb.auditor.claims.words import KINDS
from certlb.auditor.evidence.attempt import Effort
from certlb.auditor.report.forecast import forecast
from certlb.auditor.verdicts import Proven, judge
from certlb.runtime.watch import Status
from tests.auditor.samples import is_true

GRID = [Fraction(k, 4) for k in range(4, 13)]


def claim(kind, text):
    return Claim(kind, read_figure(text, "."))


@pytest.mark.parametrize(("kind", "sense"), list(product(KINDS, ("min", "max"))))
def test_a_verdict_is_what_holds_for_every_optimum_in_the_interval(kind, sense):
    for lower, upper in combinations_with_replacement([-math.inf, *GRID, math.inf], 2):
        optima = [optimum for optimum in GRID if lower <= optimum <= upper]
        if not optima:
            continue
        proven = Proven(sense, lower, upper) if sense == "min" else Proven(sense, -upper, -lower)
        judgement = judge(claim(kind, "2"), proven)
        exact = [is_true(kind, sense, 2, optimum) for optimum in optima]
        rounded = [is_true(kind, sense, 2, optimum, Fraction(1, 2)) for optimum in optima]
        assert judgement.verdict == ("confirmed" if all(exact) else "undecided" if any(exact) else "refuted")
        if judgement.verdict == "refuted":
            assert judgement.within_rounding == any(rounded)
            assert (judgement.target is None) == (all(rounded) or not any(rounded))
        if judgement.target is not None:
            assert judgement.target > proven.bound


def test_the_default_kind_is_the_bound_in_the_problems_sense():
    assert judge(claim(None, "5"), Proven("min", Fraction(6))).verdict == "confirmed"
    assert judge(claim(None, "7"), Proven("max", Fraction(-6))).verdict == "confirmed"
    assert judge(claim(None, "5"), Proven("max", Fraction(-6))).verdict == "undecided"


@pytest.mark.parametrize(
    ("text", "verdict", "within"),
    [
        ("2.346", "confirmed", False),
        ("2.35", "refuted", True),
        ("2.350", "refuted", False),
        ("2.3460000000000000000001", "refuted", False),
        ("235e-2", "refuted", True),
        ("47/20", "refuted", False),
    ],
)
def test_printed_precision(text, verdict, within):
    judgement = judge(claim("lower_bound", text), Proven("min", Fraction("2.346"), Fraction("2.346")))
    assert (judgement.verdict, judgement.within_rounding) == (verdict, within)
    assert ("rounding" in judgement.reason) == within


def test_an_infeasible_problem_has_every_bound_and_no_solution():
    verdicts = [judge(claim(kind, "1e9"), Proven("min", math.inf)).verdict for kind in KINDS]
    assert verdicts == ["confirmed", "refuted", "refuted", "refuted"]


@pytest.mark.parametrize(
    ("effort", "code"),
    [
        (None, "not_solved"),
        (Effort(), "not_solved"),
        (Effort(failure="too large"), "not_solved"),
        (Effort(Status.TIME_LIMIT, stage="root"), "unknown"),
        (Effort(Status.TIME_LIMIT, estimate=Fraction(101), stage="root"), "more_time"),
        (Effort(Status.TOLERANCE, estimate=Fraction(90), stage="root"), "beyond_relaxation"),
        (Effort(Status.TIME_LIMIT, estimate=Fraction(85), stage="branching", gain=Fraction(4)), "more_time"),
        (Effort(Status.TIME_LIMIT, estimate=Fraction(85), stage="branching", gain=Fraction(1, 9)), "beyond_relaxation"),
    ],
)
def test_the_forecast_is_marked_as_an_estimate(effort, code):
    proven = Proven("min", Fraction(90), Fraction(120))
    found = forecast(judge(claim(None, "100"), proven), proven, effort)
    assert found.code == code
    assert found.text.startswith("Not solved" if code == "not_solved" else "Estimate")
