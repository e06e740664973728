from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.contents import Certificate
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable
from certlb.problem.reduction import reduce
from certlb.verifier import rules
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.leaf import LeafBound, leaf_bound
from certlb.verifier.verdict import Verdict, verify
from proofs.builders import END, bounding, program, with_lemmas
from tests.problem.points import images
from tests.support import brute_force, problems
from tests.verifier.builders import overshoot, parabola, plain_leaf, random_leaf, random_paths

seeds = st.integers(0, 2**32)
BIT = Model((Variable("binary"),), {0: F(-2)}, constant=F(1))  # its values are 1 and −1


def bit_tree(bound, low=F(-3, 2), high=F(1, 2)):
    return Certificate(BIT, bound, (plain_leaf(BIT, high, ((1, 0),)), plain_leaf(BIT, low, ((1, 1),))))


@given(problems, seeds)
def test_no_leaf_bounds_more_than_its_node_attains(problem, seed):
    reduction, rng = reduce(problem), np.random.default_rng(seed)
    points = images(reduction)
    for path in random_paths(reduction.form, rng, 2):
        values = [value for value, x in points if all(x[j] == fixed for j, fixed in path)]
        if values:
            assert leaf_bound(reduction.form, random_leaf(reduction.form, rng, path)).lower <= min(values)
            assert leaf_bound(reduction.form, random_leaf(reduction.form, rng, path, infeasible=True)).lower <= 0


@given(problems, seeds)
def test_what_a_tree_proves_is_true_and_is_accepted_as_a_claim(problem, seed):
    root, rng = reduce(problem).form, np.random.default_rng(seed)
    leaves = tuple(random_leaf(root, rng, path) for path in random_paths(root, rng, 2))
    refused = verify(Certificate(problem, "infeasible", leaves))
    assert not refused.valid and verify(Certificate(problem, refused.proven, leaves)).valid
    if (optimum := brute_force(problem)) is not None:
        assert problem.sign * refused.proven <= problem.sign * optimum


def test_the_weakest_leaf_rounded_up_is_the_bound():
    verdict = verify(replace(bit_tree(F(-1)), solution=(F(1),)), instance=replace(BIT, name="another name"))
    assert verdict and verdict.optimal and (verdict.proven, verdict.best_value, verdict.order) == (-1, -1, 3)
    assert verdict.lambda_min == leaf_bound(reduce(BIT).form, bit_tree(F(-1)).leaves[1]).lambda_min
    assert not verify(replace(bit_tree(F(-1)), solution=(F(0),))).optimal


@pytest.mark.parametrize(
    ("certificate", "reason"),
    [
        (bit_tree(F(-1) + F(1, 10**50)), "this certificate cannot prove the claim; it proves -1"),
        (bit_tree(F(3), low=F(3), high=F(3)), "this certificate cannot prove the claim; it proves -1"),
        (bit_tree(F(-1), high=F(-3)), "this certificate cannot prove the claim; it proves -3"),
        (bit_tree("infeasible"), "this certificate cannot prove the claim; it proves -1"),
        (replace(bit_tree(F(1)), leaves=bit_tree(F(1)).leaves[:1]), "do not cover"),
        (replace(bit_tree(F(1)), leaves=bit_tree(F(1)).leaves[1:]), "do not cover"),
        (replace(bit_tree(F(1)), leaves=()), "do not cover"),
        (replace(bit_tree(F(-1)), solution=(F(2),)), "a value it cannot take"),
        (overshoot(F(0), y=F(1)), "marked infeasible"),
        (overshoot(F(1), y=F(0)), "marked infeasible"),
    ],
)
def test_a_claim_that_is_not_proven_gets_its_reason(certificate, reason):
    verdict = verify(certificate)
    assert not verdict and reason in verdict.reason


def test_a_leaf_that_is_falsely_marked_infeasible_hides_nothing():
    leaves = (plain_leaf(BIT, F(1, 2), ((1, 0),)), plain_leaf(BIT, F(1), ((1, 1),), infeasible=True))
    verdict = verify(Certificate(BIT, F(1), leaves))
    assert not verdict.valid and verdict.proven is None


def test_contradictory_fixings_make_an_infeasible_leaf():
    paths = [((1, 0), (1, 0)), ((1, 0), (1, 1)), ((1, 1),)]
    leaves = tuple(plain_leaf(BIT, y, path, y == 1) for y, path in zip([F(1, 2), 1, F(-3, 2)], paths, strict=True))
    assert verify(Certificate(BIT, F(-1), leaves)).valid


@pytest.mark.parametrize("claim", ["infeasible", F(10**99)])
def test_an_infeasible_problem_proves_every_claim(claim):
    assert verify(replace(overshoot(F(1), y=F(1)), bound=claim)).valid


def test_the_instance_must_be_the_very_problem():
    for other in (replace(BIT, sense="max"), replace(BIT, constant=1 + F(1, 10**40))):
        assert "different problem" in verify(bit_tree(F(-1)), instance=other).reason


def test_a_solution_alone_is_checked_but_bounds_nothing():
    verdict = verify(Certificate(BIT, None, (), solution=(F(1),)))
    assert verdict.valid and verdict.best_value == -1 and verdict.proven is None and not verdict.optimal
    with pytest.raises(InputError, match="claims nothing"):
        verify(Certificate(BIT, None, ()))


def test_numpy_numbers_do_not_reach_the_exact_arithmetic():
    leaf = replace(plain_leaf(BIT, 0), y=np.float64(-1.5), exponent=np.int64(100))
    certificate = Certificate(BIT, F(np.int64(-3)), (leaf,))
    assert {type(v) for v in (leaf.y.numerator, leaf.exponent, certificate.bound.numerator)} == {int}
    assert verify(certificate).valid
    assert repr(replace(leaf, fixings=[np.array([1, 0])]).fixings) == "((1, 0),)"


def test_a_later_change_to_the_callers_matrix_does_not_reach_the_exact_arithmetic():
    a = [[F(0.1)]]
    problem, claim = Qap(a, [[F(3)]]), F(3 * 0.1)
    a[0][0] = 0.1  # the same number, but its product with 3 rounds up
    verdict = verify(Certificate(problem, claim, (plain_leaf(problem, F(1, 4)),)))
    assert not verdict.valid and verdict.proven == 3 * F(0.1) < claim


def test_a_solution_cannot_hide_floats_in_a_mapping():
    with pytest.raises(InputError, match="not a mapping"):
        Certificate(BIT, None, (), solution={0: 1.0})


@pytest.mark.parametrize("option", [{"digits": 0}, {"digits": 1001}, {"digits": 2.5}, {"jobs": 0}, {"jobs": 1.5}])
def test_options_out_of_range_are_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        verify(parabola(F(-1)), **option)


@pytest.mark.parametrize("routine", ["eigh", "qr", "solve_triangular"])
def test_failures_of_the_machine_end_in_a_message(monkeypatch, routine):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(scipy.linalg, routine, fail)
    failure = np.linalg.LinAlgError()
    assert verify(parabola(F(-1))).reason == "the precision did not suffice: a LAPACK routine failed"
    failure = MemoryError()
    with pytest.raises(InputError, match="more memory"):
        verify(parabola(F(-1)))


def test_the_callers_floating_point_settings_do_not_matter():
    with np.errstate(all="raise"):
        assert verify(replace(parabola(-F(10**310)), bound=-F(10**311))).valid


def test_only_a_valid_certificate_with_a_solution_is_optimal():
    assert not verify(replace(bit_tree(F(0)), solution=(F(1),))).optimal
    assert not verify(overshoot(F(1), y=F(1))).optimal


def test_a_solution_in_floats_is_not_evaluated():
    with pytest.raises(InputError, match="not exact"):
        verify(Certificate(BIT, None, (), solution=(1.0,)))


def test_options_at_their_limits_are_taken():
    assert all(verify(Certificate(BIT, None, (), solution=(F(1),)), digits=digits) for digits in (1, 1000))


@pytest.mark.parametrize(("emptiness", "proven"), [(F(1, 2), 5), (F(0), None)])
def test_an_infeasible_leaf_needs_a_positive_bound_and_then_takes_no_part(monkeypatch, emptiness, proven):
    monkeypatch.setattr(rules, "leaf_bound", lambda _, leaf: LeafBound(leaf.y, 1, Interval(F(0), F(0))))
    leaves = (plain_leaf(BIT, 5, ((1, 0),)), plain_leaf(BIT, emptiness, ((1, 1),), infeasible=True))
    verdict = verify(Certificate(BIT, F(5), leaves))
    assert (verdict.valid, verdict.proven) == (proven is not None, proven)


def test_progress_counts_the_estimated_seconds_of_the_leaves(monkeypatch):
    monkeypatch.setattr(rules.MatrixRule, "pricing", lambda *_: lambda leaf: (leaf.y, 0))
    heard, leaves = [], (plain_leaf(BIT, 1, ((1, 0),)), plain_leaf(BIT, 5, ((1, 1),)))
    verify(Certificate(BIT, F(-9), leaves), progress=lambda *seconds: heard.append(seconds))
    assert heard == [(0, 6), (1, 6), (6, 6)]


def test_a_claimable_bound_leaves_room_for_four_times_the_enclosures_width():
    assert LeafBound(F(100), 2, Interval(F(-3), F(-2))).claimable == 100 + 2 * (-3 - 4)


def test_the_doubts_are_the_instances():
    certificate = replace(bit_tree(F(-1)), problem=replace(BIT, doubts=("its own",)))
    assert verify(certificate, instance=replace(BIT, doubts=("a title",))).doubts == ("a title",)
    assert verify(certificate).doubts == ()


@pytest.mark.parametrize(("cutoff", "proven"), [(F(0), -1), (F(-2), -2), (F(-3, 2), F(-3, 2))])
def test_no_more_than_the_cutoff_is_proven(cutoff, proven):
    for claim in proven, proven + F(1, 9), "infeasible":
        verdict = verify(with_lemmas(BIT, claim, program(bounding(BIT), END), cutoff=cutoff))
        assert (verdict.valid, verdict.proven) == (claim == proven, proven)


def test_leaves_that_are_all_empty_below_a_cutoff_prove_no_infeasibility():
    verdict = verify(with_lemmas(BIT, "infeasible", program(bounding(BIT), END, infeasible=True), cutoff=-2))
    assert (verdict.valid, verdict.proven) == (False, -2)


def test_the_leaves_of_programs_are_counted():
    forked = with_lemmas(BIT, -1, program(bounding(BIT), [1, 0], END, [1, 0], END, END))
    assert (verify(forked).leaves, verify(bit_tree(F(-1))).leaves) == (3, 2)


def test_a_verdict_shows_each_number_on_its_safe_side():
    verdict = Verdict(True, "min", F(1, 3), best_value=F(2, 3), radius=F(1, 3), note="n")
    shown = "best_value=0.666666666667, optimal=False, radius=0.34, note='n')"
    assert repr(verdict) == f"Verdict(valid=True, sense='min', bound=0.333333333333, {shown}"
    assert repr(Verdict(False, "max", F(1, 3))) == "Verdict(valid=False, sense='max', bound=0.333333333334)"


def test_a_leaf_gains_nothing_by_default_and_a_claim_gives_away_four_widths():
    bound = LeafBound(F(10), 2, Interval(F(-2), F(-1)))
    assert (bound.claimable, bound.lower, bound.upper) == (-2, 6, 8)


def test_up_to_a_thousand_digits_may_be_asked_for():
    assert verify(Certificate(BIT, None, (), solution=(F(1),)), digits=1000).valid
