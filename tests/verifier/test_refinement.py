import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest

from certlb.certificate.contents import Certificate
from certlb.problem import arrays
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, Row, Variable
from certlb.problem.reduction import reduce
from certlb.verifier import hints, precision, rowspace
from certlb.verifier.leaf import leaf_bound
from certlb.verifier.refinement import enclose
from certlb.verifier.slack import slack_matrix
from certlb.verifier.verdict import verify
from tests.verifier.builders import UNIT, overshoot, parabola, plain_leaf

CANNOT, UNDECIDED = "this certificate cannot prove the claim", "the precision did not suffice"
HAIR = F(1, 10**20)


def with_spectrum(values, rng):
    """An integer matrix whose eigenvalues are exactly the given ones times the returned factor."""
    n = len(values)
    matrix, factor = np.diag(np.array(values, dtype=object)), 1
    for _ in range(2):
        v = rng.integers(-3, 4, n).astype(object)
        reflection = (v @ v) * np.eye(n, dtype=object) - 2 * np.outer(v, v)
        matrix, factor = reflection @ matrix @ reflection, factor * (v @ v) ** 2
    return matrix, factor


@pytest.mark.parametrize("cluster", ["repeated", "one apart", "1e-16", "1e-16 to 1e-5"])
def test_a_large_tight_cluster_is_no_obstacle(cluster):
    rng = np.random.default_rng(0)
    low = {
        "repeated": [0] * 24,
        "one apart": list(range(24)),
        "1e-16": [int(k) * 10**21 for k in rng.integers(0, 1000, 24)],
        "1e-16 to 1e-5": [int(10**e) for e in rng.uniform(24, 35, 24)],
    }[cluster]
    values = [value - 10**25 for value in low] + [int(k) * 10**38 for k in rng.integers(1, 100, 16)]
    s, factor = with_spectrum(values, rng)
    lower, upper = enclose(s, *hints.low_end(s))
    assert lower < min(values) * factor <= upper <= lower + 8


def test_the_exact_check_refuses_false_hints():
    s, identity = np.array([[20, 10], [10, 20]], dtype=object), np.eye(2, dtype=object)
    turned = np.array([[1, 1], [1, -1]], dtype=object)
    assert enclose(s, 9, turned) == (9, 11)
    assert enclose(s, 9, identity) == (9, 21)
    for shift, x in [
        (10, turned),
        (10, identity),
        (31, turned),
        (11, turned[:, :1]),
        (11, turned[:, [0, 0]]),
        (0, 0 * s),
    ]:
        with pytest.raises(ProofError, match=UNDECIDED):
            enclose(s, shift, x)


@pytest.mark.parametrize("digits", [1, 30, 120])
def test_digits_narrow_the_enclosure_inside_the_wide_one(digits):
    certificate = replace(parabola(F(1, 8)), bound=F(-1))
    wide, narrow = verify(certificate).lambda_min, verify(certificate, digits=digits).lambda_min
    assert wide.lower < narrow.lower < narrow.upper < wide.upper
    assert narrow.upper - narrow.lower < F(4, 10**digits)
    # On x = (1, t, 1 − t), the pencil of x² − x + 1/8 and ‖x‖² has this determinant.
    below, above = ((F(1, 8) - 2 * end) * (1 - 2 * end) - (end - F(1, 2)) ** 2 for end in narrow)
    assert below > 0 > above


def test_a_node_without_a_null_space_is_refined_onto_the_level():
    problem = Model((Variable("binary"),), {0: F(1, 3)})
    root, leaf = reduce(problem).form, plain_leaf(problem, F(50, 7), ((1, 0), (1, 1)))
    slack = slack_matrix(root.node(leaf.fixings), leaf, np.zeros((1, 1), dtype=np.int64))
    lower, upper = leaf_bound(root, leaf, 60).lambda_min
    assert lower < F(slack.level) * 2**slack.exponent < upper < lower + F(16, 10**60)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("margin", [HAIR, HAIR**2, HAIR**4])
def test_refinement_starts_by_itself_and_decides_either_way(sense, margin):
    assert verify(parabola(-margin, sense)).valid
    false = verify(parabola(margin, sense))
    assert not false.valid and false.reason.startswith(CANNOT)
    sign = 1 if sense == "min" else -1
    assert -F(1, 4) - 99 * margin < sign * F(false.reason.split()[-1]) <= sign * false.proven <= -F(1, 4)


def test_an_infeasible_leaf_is_refined_too():
    assert verify(overshoot(HAIR, y=HAIR)).valid
    false = verify(overshoot(-HAIR, y=HAIR))
    assert not false.valid and false.reason.startswith(CANNOT) and "marked infeasible" in false.reason
    assert false.proven is None


@pytest.mark.parametrize("digits", [None, 130])
def test_an_exact_tie_is_put_down_to_the_precision(digits):
    verdict = verify(parabola(F(0)), digits=digits)
    assert not verdict.valid and verdict.reason.startswith(UNDECIDED)
    assert -F(1, 4) - F(1, 10**99) < verdict.proven < -F(1, 4)


def test_more_digits_decide_what_the_automatic_ones_leave_open():
    assert verify(parabola(-(HAIR**6))).reason.startswith(UNDECIDED)
    assert verify(parabola(-(HAIR**6)), digits=130).valid


@pytest.mark.parametrize(("slope", "reason"), [(1 + HAIR, UNDECIDED), (F(1), CANNOT)])
def test_a_row_that_double_precision_overlooks_is_not_blamed_on_the_certificate(slope, reason):
    rows = tuple(Row({0: F(1), 1: c}, "=", F(1)) for c in (F(1), slope))
    problem = Model((UNIT, UNIT), {1: F(-1)}, rows=rows)
    assert verify(Certificate(problem, F(-1, 10), (plain_leaf(problem, F(-1, 10)),))).reason.startswith(reason)


def test_the_search_for_an_overlooked_row_gives_up_in_time(monkeypatch):
    form = reduce(Model((UNIT, UNIT), rows=(Row({0: F(1), 1: F(1)}, "=", F(1)),) * 2)).form
    assert not rowspace.overlooks_a_row(form)
    monkeypatch.setattr(rowspace, "_MAX_UPDATES", 0)
    assert rowspace.overlooks_a_row(form)


def test_all_leaves_share_one_budget(monkeypatch):
    problem = replace(parabola(-HAIR).problem, variables=(UNIT, Variable("binary")))
    y = -F(1, 4) - HAIR
    certificate = Certificate(problem, y, tuple(plain_leaf(problem, y, ((2, value),)) for value in (0, 1)))
    monkeypatch.setattr(precision, "refined_seconds", lambda form, digits: precision.AUTOMATIC_SECONDS / 2)
    assert verify(certificate, unlimited=True).valid
    with pytest.raises(InputError, match="--unlimited"):
        verify(certificate)
    monkeypatch.setattr(precision, "refined_seconds", lambda form, digits: precision.AUTOMATIC_SECONDS / 1.5)
    assert verify(certificate, unlimited=True).reason.startswith(UNDECIDED)
    assert verify(certificate, digits=30).valid


def test_refinement_stays_within_memory(monkeypatch):
    monkeypatch.setattr(arrays, "machine_memory", lambda: 1000)
    assert verify(parabola(-HAIR)).reason.startswith(UNDECIDED)
    with pytest.raises(InputError, match="refining to 30 digits"):
        verify(parabola(-HAIR), digits=30)


def test_a_failed_refinement_loses_nothing(monkeypatch):
    monkeypatch.setattr(hints, "low_end", lambda s: (1, np.eye(len(s), dtype=object)))
    assert verify(parabola(F(-1)), digits=30) == verify(parabola(F(-1)))
    assert verify(parabola(HAIR)).reason.startswith(UNDECIDED)


def test_mpmath_is_not_loaded_until_it_is_needed():
    script = "import sys, certlb.verifier.verdict; print('mpmath' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize(
    ("excess", "digits", "tried"),
    [(0, None, [25, 50, 100]), (0, 1, [25, 25, 50, 100]), (0, 50, [50, 100]), (-HAIR, None, [25])],
)
def test_digits_rise_until_the_claim_is_decided(monkeypatch, excess, digits, tried):
    seen = []
    monkeypatch.setattr(precision, "leaf_bound", lambda *given: seen.append(given[2]) or leaf_bound(*given))
    verify(parabola(F(excess)), digits=digits)
    assert seen == tried


def test_digits_that_were_asked_for_reach_every_open_leaf_without_a_budget(monkeypatch):
    problem, y = replace(parabola(-HAIR).problem, variables=(UNIT, Variable("binary"))), -F(1, 4) - HAIR
    monkeypatch.setattr(precision, "AUTOMATIC_SECONDS", 0)
    assert verify(Certificate(problem, y, tuple(plain_leaf(problem, y, ((2, k),)) for k in (0, 1))), digits=25).valid


def test_a_claim_above_y_is_blamed_on_the_certificate_whatever_the_rows():
    problem = Model((UNIT, UNIT), {1: F(-1)}, rows=tuple(Row({0: F(1), 1: c}, "=", F(1)) for c in (F(1), 1 + HAIR)))
    assert verify(Certificate(problem, F(0), (plain_leaf(problem, F(-1, 10)),))).reason.startswith(CANNOT)
