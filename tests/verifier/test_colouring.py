import json
from dataclasses import replace
from fractions import Fraction as F
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.codec import load, loads, save
from certlb.certificate.contents import Certificate, ColourLeaf
from certlb.problem.classes import StableSet
from certlb.problem.errors import InputError, ProofError
from certlb.solver.relaxation.colours import colour_leaf
from certlb.verifier.colouring import colour_bound
from certlb.verifier.verdict import verify
from proofs.check import check
from tests.proofs.test_check import VALIDATOR
from tests.support import brute_force

PATH = StableSet((F(1),) * 3, ((0, 1), (1, 2)))


@st.composite
def coloured_graphs(draw):
    weights = draw(st.lists(st.fractions(-3, 3, max_denominator=2), min_size=1, max_size=6))
    edges = tuple(pair for pair in combinations(range(len(weights)), 2) if draw(st.booleans()))
    graph = StableSet(tuple(weights), edges, draw(st.booleans()), sense=draw(st.sampled_from(["min", "max"])))
    labels = [draw(st.integers(-1, 3)) for _ in weights]
    return graph, ColourLeaf(tuple(tuple(v for v, label in enumerate(labels) if label == k) for k in range(4)))


@given(coloured_graphs())
def test_colours_pass_just_if_they_exclude_and_then_bound_the_optimum(case):
    graph, leaf = case
    if all(pair in graph.model().pairs for colour in leaf.colours for pair in combinations(colour, 2)):
        assert colour_bound(graph, leaf) <= graph.sign * brute_force(graph)
    else:
        with pytest.raises(ProofError, match="chosen together"):
            colour_bound(graph, leaf)


@given(coloured_graphs())
def test_both_checkers_turn_at_the_same_claim(tmp_path_factory, case):
    graph, path = case[0], tmp_path_factory.mktemp("colours") / "c.json"
    best = graph.sign * colour_bound(graph, greedy := colour_leaf(graph))
    for leaf, claim in product((greedy, case[1]), (best, best + graph.sign * F(1, 8))):
        save(Certificate(graph, claim, (leaf,)), path)
        valid = verify(load(path)).valid
        assert check(path)[0] == (not valid) and (leaf is not greedy or valid == (claim == best))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"leaves": [{"colours": [[0, 1], [1, 2]]}]}, "twice"),
        ({"leaves": [{"colours": [[0, 0]]}]}, "twice"),
        ({"leaves": [{"colours": [[3]]}]}, "out of range"),
        ({"leaves": [{"colours": [[-1]]}]}, "out of range"),
        ({"leaves": [{"colours": [[True]]}]}, "must be an integer"),
        ({"leaves": [{"colours": [0]}]}, "must be a list"),
        ({"leaves": [{"colours": [], "infeasible": True}]}, "unknown field"),
        ({"format_version": 2}, "needs format_version 3"),
        ({"range_steps": [[]]}, "no range steps"),
        ({"problem": {"class": "maxcut", "sense": "max", "vertices": 3, "edges": []}}, "stable-set or clique"),
    ],
)
def test_both_checkers_call_it_malformed(tmp_path, change, cause):
    save(Certificate(PATH, F(2), (ColourLeaf(((0, 1),)),)), tmp_path / "c.json")
    file = json.loads((tmp_path / "c.json").read_text())
    assert file["format_version"] == 3 and VALIDATOR.is_valid(file) and check(json.dumps(file))[0] == 0
    assert not VALIDATOR.is_valid(file | {"format_version": 2})
    with pytest.raises(InputError, match=cause):
        verify(loads(json.dumps(file | change)))
    assert check(json.dumps(file | change))[0] == 2


def test_it_is_the_only_leaf_and_proves_no_infeasibility():
    certificate = Certificate(PATH, F(3), (ColourLeaf(()),))
    assert verify(certificate).valid and not verify(replace(certificate, bound="infeasible")).valid
    assert "do not cover" in verify(replace(certificate, leaves=certificate.leaves * 2)).reason


def test_a_vertex_is_an_integer():
    with pytest.raises(TypeError):
        ColourLeaf(((0, 0.5),))
