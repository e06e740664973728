from dataclasses import replace
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate import streaming
from certlb.certificate.codec import load, loads, save
from certlb.certificate.contents import Certificate, ReusingLeaf
from certlb.certificate.triangle import pack
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, Variable
from certlb.problem.qap import Maps
from certlb.problem.reduction import reduce
from certlb.verifier import rules
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.leaf import LeafBound, leaf_bound
from certlb.verifier.reuse import Reuse
from certlb.verifier.verdict import verify
from tests.problem.points import images
from tests.support import problems
from tests.verifier.builders import plain_leaf, random_leaf, random_paths
from tests.verifier.test_workers import insist_on_workers

RING = tuple(tuple(F((1, 5, 2)[(j - i) % 3]) for j in range(3)) for i in range(3))  # a rotation keeps it
LINE = tuple(tuple(F(3 * i + j * j) for j in range(3)) for i in range(3))
QAP, TURN, STAY = Qap(RING, LINE), (1, 2, 0), (0, 1, 2)
BIT = Model((Variable("binary"),), {0: F(6)})
FOR_BOTH = replace(plain_leaf(BIT, F(-1, 2)), y2=pack(np.array([[0, 3, 0], [3, 0, 0], [0, 0, 0]])))


def bit_tree(bound, *sources):
    return Certificate(BIT, F(bound), tuple(ReusingLeaf(((1, k),), source) for k, source in enumerate(sources)))


def test_a_source_that_is_made_in_python_may_hold_lists():
    assert verify(bit_tree(-9, replace(FOR_BOTH, cuts=[]), 0)) == verify(bit_tree(-9, FOR_BOTH, 0))


@given(problems, st.integers(0, 2**32))
def test_no_leaf_reuses_more_than_its_node_attains(problem, seed):
    """Whatever source is accepted for a node, the gain is no more than what Y2 gives at each of its points."""
    reduction, rng = reduce(problem), np.random.default_rng(seed)
    paths, points = random_paths(reduction.form, rng, 3), images(reduction)
    for path in paths:
        own = rng.random() < 0.7
        above = path[: rng.integers(len(path) + 1)] if own else paths[rng.integers(len(paths))][1:]
        source = random_leaf(reduction.form, rng, above)
        try:
            gain = Reuse(reduction, source).gain(ReusingLeaf(path, source))
        except ProofError:
            assert not own
            continue
        bound = leaf_bound(reduction.form, source).lower + gain
        for value, x in points:
            if all(x[j] == fixed for j, fixed in path):
                assert bound <= value and all(x[j] == fixed for j, fixed in above)


def test_a_child_gains_its_reduced_cost_once():
    reuse = Reuse(reduce(BIT), replace(FOR_BOTH, exponent=-2))
    assert [reuse.gain(ReusingLeaf(path, 0)) for path in [((1, 0),), ((1, 1),), ((1, 1), (1, 1))]] == [0, 1.5, 1.5]
    again = Reuse(reduce(BIT), replace(FOR_BOTH, fixings=((1, 1),), y2=pack(np.ones((2, 2), dtype=int))))
    assert again.gain(ReusingLeaf(((1, 1),), 0)) == 0


def test_a_mirror_image_has_its_sources_bound(tmp_path, monkeypatch):
    """Some facility takes location 0, and a rotation makes that facility 0. Columns 1, 4 and 7 say which."""
    source = plain_leaf(QAP, 30, ((1, 1),))
    empty = plain_leaf(QAP, 1, ((1, 0), (4, 0), (7, 0)), infeasible=True)
    leaves = (
        empty,
        ReusingLeaf(((1, 0), (4, 0), (7, 1)), source, Maps(TURN, STAY)),
        ReusingLeaf(((1, 0), (4, 1)), 1, Maps((2, 0, 1), STAY)),
        ReusingLeaf(((1, 1),), 1),
    )
    bound = reduce(QAP).lattice.round_up(leaf_bound(reduce(QAP).form, source).lower)
    save(Certificate(QAP, bound, leaves), tmp_path / "c.json")
    assert load(tmp_path / "c.json").leaves == leaves
    insist_on_workers(monkeypatch)
    with streaming.opened(tmp_path / "c.json") as certificate:
        assert not isinstance(certificate.leaves, tuple)
        verdict = verify(certificate, jobs=2, digits=30)
    assert verdict.valid and verdict.proven == bound


@pytest.mark.parametrize(
    ("symmetry", "cause"),
    [
        (Maps((2, 0, 1), STAY), "does not contain its own"),
        (Maps((2, 1, 0), STAY), "changes the problem"),
        (Maps(TURN, (0, 2, 1)), "changes the problem"),
        (Maps((0, 0, 0), STAY), "not a pair of permutations"),
        (Maps(TURN, (0, 1)), "not a pair of permutations"),
    ],
)
def test_a_false_symmetry_is_refused(symmetry, cause):
    with pytest.raises(ProofError, match=cause):
        Reuse(reduce(QAP), plain_leaf(QAP, 0, ((1, 1),))).gain(ReusingLeaf(((7, 1),), 0, symmetry))


def test_a_symmetry_must_keep_the_linear_cost_and_needs_a_qap():
    with pytest.raises(ProofError, match="changes the problem"):
        Reuse(reduce(replace(QAP, c=LINE)), plain_leaf(QAP, 0)).gain(ReusingLeaf((), 0, Maps(TURN, STAY)))
    with pytest.raises(InputError, match="only the leaves of a QAP"):
        Reuse(reduce(BIT), FOR_BOTH).gain(ReusingLeaf((), 0, Maps((0,), (0,))))


@pytest.mark.parametrize("sources", [(0, FOR_BOTH), (1, FOR_BOTH), (FOR_BOTH, 1), (FOR_BOTH, -1), (FOR_BOTH, 2)])
def test_an_index_names_an_earlier_leaf_with_a_matrix(sources):
    with pytest.raises(InputError, match="earlier leaf"):
        verify(bit_tree(0, *sources))


def test_two_children_share_their_parents_matrix_in_version_2(tmp_path):
    save(bit_tree(0, FOR_BOTH, 0), tmp_path / "c.json")
    text = (tmp_path / "c.json").read_text()
    assert text.count("y2") == 1 and verify(loads(text)).valid and not verify(bit_tree(1, FOR_BOTH, 0))
    with pytest.raises(InputError, match="needs format_version 2"):
        loads(text.replace('"format_version": 2', '"format_version": 1'))


def test_a_symmetry_in_numpys_integers_does_not_wrap_round():
    """Facility 16 at location 0 is column 273, which in eight bits is column 17."""
    zeros, stay = ((F(0),) * 17,) * 17, tuple(np.arange(17, dtype=np.uint8))
    reuse = Reuse(reduce(Qap(zeros, zeros)), replace(FOR_BOTH, fixings=((17, 0),)))
    with pytest.raises(ProofError, match="does not contain its own"):
        reuse.gain(ReusingLeaf(((273, 0),), 0, Maps(stay, stay)))


def test_a_symmetry_moves_each_assignment_to_its_image():
    reduction, back = reduce(Qap(RING, RING)), (2, 0, 1)
    for i, k in product(range(3), repeat=2):
        source = replace(FOR_BOTH, fixings=((1 + 3 * TURN[i] + back[k], 1),))
        assert Reuse(reduction, source).gain(ReusingLeaf(((1 + 3 * i + k, 1),), 0, Maps(TURN, back))) == 0
    with pytest.raises(ProofError, match="column 0, which is not"):
        Reuse(reduction, FOR_BOTH).gain(ReusingLeaf(((0, 0),), 0, Maps(TURN, back)))


@pytest.mark.parametrize("column", [-2, 0, 3])
def test_no_node_lies_within_one_that_fixes_a_missing_column(column):
    with pytest.raises(ProofError, match="does not contain its own"):
        Reuse(reduce(BIT), replace(FOR_BOTH, fixings=((column, 0),))).gain(ReusingLeaf(((1, 0),), 0))


def test_a_column_that_the_source_has_deleted_gains_nothing():
    assert Reuse(reduce(BIT), plain_leaf(BIT, 0, ((1, 0),))).gain(ReusingLeaf(((1, 0), (1, 1)), 0)) == 0


def test_a_leaf_may_hold_a_matrix_after_one_that_holds_none():
    leaves = ReusingLeaf(((1, 0), (2, 0)), FOR_BOTH), ReusingLeaf(((1, 0), (2, 1)), 0), ReusingLeaf(((1, 1),), FOR_BOTH)
    assert verify(Certificate(BIT, F(0), leaves)).valid


def test_the_gain_counts_where_a_row_was_overlooked(monkeypatch):
    monkeypatch.setattr(rules, "overlooks_a_row", lambda _: True)
    rule, bound = rules.MatrixRule(reduce(BIT), (), None), LeafBound(F(1), 1, Interval(F(-9), F(-9)), gain=F(2))
    assert [rule.may_be_true(FOR_BOTH, bound, lambda v, claim=claim: v >= claim) for claim in (3, 4)] == [True, False]
    assert bound.claimable == bound.lower == bound.upper == -6
