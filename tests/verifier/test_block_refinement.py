"""`digits` for the leaves with splits, and what is said where they can do nothing."""

import json
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import mpmath
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.codec import load
from certlb.certificate.contents import Block, BoxLeaf, Certificate
from certlb.certificate.triangle import pack
from certlb.cli import verify as command
from certlb.problem.box import BoxForm
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable
from certlb.verifier import hints, refinement
from certlb.verifier.box_leaf import box_bound
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.precision import _narrowed, refined_box_bound
from certlb.verifier.rules import rule_for
from certlb.verifier.sparse_eigenvalue import Least
from certlb.verifier.verdict import NO_MATRIX, NOT_NARROWED, verify
from tests.verifier.boxes import polynomial_models, random_box_leaf, random_splits

ACCEPTED = Path(__file__).parents[2] / "proofs" / "accepted"
SPINS = Model.of([Variable("spin")] * 3, {(0, 2): F(2, 3)})
# S is [[a, 1/3], [1/3, 0]] on the two spins that occur, with a = 1/2, so its λ_min is −1/6.
OWN = Certificate(SPINS, F(-9), [BoxLeaf(exponent=-1, diagonal=(0, 1, 0, 0))])
LISTED = Certificate(
    SPINS, F(-9), [BoxLeaf(exponent=-3, blocks=(Block(((), (1,)), pack(np.array([[3, 2], [2, 0]]))),))]
)


@given(st.integers(1, 7), st.integers(0, 1000), st.integers(-300, 300), st.integers(1, 80))
def test_a_block_is_enclosed_to_the_digits(order, seed, exponent, digits):
    rng, mp = np.random.default_rng(seed), mpmath.mp.clone()
    mp.dps, matrix, entries = 150, mp.zeros(order), []
    for i, j in zip(*np.tril_indices(order), strict=True):
        value = F(int(rng.integers(-3, 4)), int(rng.choice([1, 3, 7**20])))
        matrix[int(i), int(j)] = matrix[int(j), int(i)] = mp.mpf(value.numerator) / value.denominator
        entries.append((i, j, value * F(2) ** exponent))
    lower, upper = (end / F(2) ** exponent for end in refinement.refined_block(order, entries, digits))
    assert lower <= F(mp.nstr(min(mp.eigsy(matrix, eigvals_only=True)), 140)) <= upper
    assert upper - lower <= 4 * max(abs(value) for *_, value in entries) / F(2) ** exponent / 10**digits


def test_the_floors_of_a_blocks_entries_are_charged(monkeypatch):
    monkeypatch.setattr(refinement, "enclose", lambda *_: Interval(F(0), F(1)))
    assert refinement.refined_block(4, [(0, 0, F(1)), (1, 1, F(1, 9))], 3) == (F(-4, 2**18), F(5, 2**18))


@pytest.mark.parametrize(("certificate", "least"), [(OWN, F(-1, 6)), (LISTED, F(-1, 8))], ids=["own", "listed"])
def test_digits_close_in_on_a_known_eigenvalue(certificate, least):
    wide, narrow = verify(certificate), verify(certificate, digits=60)
    lower, upper = narrow.lambda_min
    assert wide.lambda_min.lower < lower <= least <= upper < lower + F(1, 10**60) and narrow.note is None


def test_digits_decide_a_claim_that_double_precision_leaves_open():
    problem = Model.of([Variable("continuous", F(-1), F(1))] * 2, {(0, 1): F(2, 3)})
    # The bound is 2·λ_min less the diagonal's 1/2.
    close = Certificate(problem, F(-5, 6) - F(1, 10**22), [BoxLeaf(exponent=-1, diagonal=(0, 1, 0))])
    assert "precision did not suffice" in verify(close).reason and verify(close, digits=30).valid
    assert not verify(replace(close, bound=close.bound + F(2, 10**22)), digits=30).valid


@pytest.mark.parametrize("name", ["cubic-tree", "quadratic-rows", "torus441-sparse"])
def test_digits_narrow_a_released_certificate(name):
    certificate = load(ACCEPTED / f"{name}.json")
    wide, narrow = verify(certificate), verify(certificate, digits=25)
    (a, b), (lower, upper) = wide.lambda_min, narrow.lambda_min
    assert narrow.valid and a <= lower <= upper <= b and upper - lower < (b - a) / 10**6


def test_the_weakest_leaf_that_has_a_matrix_is_narrowed():
    sides = [(((1, F(0)), side),) for side in (0, 1)]
    leaves = BoxLeaf(sides[0], termwise=True), BoxLeaf(sides[1], diagonal=(0, F(1, 3), 0, F(1, 3)))
    problem = Model.of([Variable("spin")] * 3, {(0, 2): F(2, 3), (1,): F(5)})
    lower, upper = verify(Certificate(problem, F(-9), leaves), digits=30).lambda_min
    assert -F(1, 10**30) < lower <= 0 <= upper < F(1, 10**30)


@pytest.mark.parametrize("name", ["gilmore-lawler", "clique200-colours", "solution-only"])
def test_a_proof_without_a_matrix_says_so(name):
    path = str(ACCEPTED / f"{name}.json")
    assert (verify(load(path)).note, verify(load(path), digits=30).note) == (None, NO_MATRIX)
    assert "this proof has no matrix" in CliRunner().invoke(command.verify, [path, "--digits", "30"]).stdout
    assert (
        json.loads(CliRunner().invoke(command.verify, [path, "--digits", "30", "--json"]).stdout)["note"] == NO_MATRIX
    )


@pytest.mark.parametrize("ends", [(-2, -2), (-1, -1), (-2, -1)])
def test_an_enclosure_may_reach_the_ends_of_the_one_from_double_precision(monkeypatch, ends):
    monkeypatch.setattr(refinement, "refined_block", lambda *_: Interval(*ends))
    assert _narrowed(30, Least(Interval(-2, -1), 1), 1, []) == (ends, ends[1] - ends[0])


@pytest.mark.parametrize(("leaf", "digits"), [(OWN.leaves[0], None), (BoxLeaf(termwise=True), 30)])
def test_a_leaf_is_refined_only_with_digits_and_a_matrix(leaf, digits):
    rule = rule_for(OWN, digits)
    bound = rule.bound(leaf)
    assert rule.as_asked(leaf, bound) is bound


def test_a_failed_refinement_loses_nothing_and_says_so(monkeypatch):
    monkeypatch.setattr(hints, "low_end", lambda s: (0, np.zeros_like(s)))
    assert verify(OWN, digits=30) == replace(verify(OWN), note=NOT_NARROWED)


@pytest.mark.parametrize("ends", [(-1, F(-1, 6)), (F(-1, 6), 0), (0, 0)])
def test_an_enclosure_that_leaves_the_one_from_double_precision_is_not_believed(monkeypatch, ends):
    monkeypatch.setattr(refinement, "refined_block", lambda *_: Interval(*ends))
    assert verify(OWN, digits=30) == replace(verify(OWN), note=NOT_NARROWED)


@given(polynomial_models(), st.integers(0, 2**32))
def test_both_precisions_see_the_same_matrices(model, seed):
    form, rng = BoxForm(model), np.random.default_rng(seed)
    leaf = random_box_leaf(form, rng, random_splits(len(model.variables), rng, 2)[-1])
    wide = box_bound(form, leaf)
    narrow = refined_box_bound(form, leaf, wide, 25)
    assert narrow is not wide and wide.lower <= narrow.lower <= wide.lower + wide.margin


def test_a_block_that_is_too_large_is_refused_with_an_estimate(monkeypatch):
    monkeypatch.setattr("certlb.problem.arrays.machine_memory", lambda: 10**8)
    with pytest.raises(InputError, match=r"refining a block to 30 digits at order 44\d needs about 0.2 GB"):
        verify(load(ACCEPTED / "torus441-sparse.json"), digits=30)
