"""An instance may have its variables and its rows in another order than a certificate, and no other difference."""

import itertools
import random
from dataclasses import fields, replace
from fractions import Fraction as F

import pytest

import certlb
from certlb.formats.reordering import in_order_of
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.model import Model, Problem
from tests.cli.running import run


def general(names="abcd", rows=(0, 1, 2, 3, 0), k=(1,) * 9, pair="ab"):
    """The same model for any order of `names` and `rows`. Each entry of `k` is another of its numbers."""
    model = certlb.Model()
    x = {name: model.integer(name, 0, k[0] + 1) if name == "c" else model.binary(name) for name in names}
    a, b, c, d = map(x.get, "abcd")
    constraints = [a + k[1] * c <= 2, b + d >= k[2], a * c + k[3] * d <= 3, b * c * d <= k[4]]
    for row in rows:
        model.add(constraints[row])
    model.complementary(*map(x.get, pair))
    return model.minimize(k[5] + k[6] * a - 2 * c + k[7] * b * c - 3 * k[8] * c * c * d)


def test_every_order_of_a_model():
    like, rng = general(), random.Random(0)
    for names in itertools.permutations("abcd"):
        assert in_order_of(like, general(names, rng.sample([0, 1, 2, 3, 0], 5))) == like


def test_no_other_model():
    others = [general("dcab", k=[1 + (i == j) for j in range(9)]) for i in range(9)]
    others += [general("dcab", rows) for rows in ((3, 2, 1, 0), (3, 2, 1, 0, 1), (3, 2, 0, 0, 0), (3, 2, 1, 0, 0, 0))]
    others += [general("dcab", pair="ad"), replace(other := general("dcab"), sense="max")]
    others += [replace(other, rows=(replace(other.rows[0], relation="="), *other.rows[1:]))]
    others += [replace(other, variables=[replace(v, name=v.name.upper()) for v in other.variables])]
    assert all(in_order_of(general(), other) != general() for other in others)


def test_names_must_be_distinct():
    like = MaxCut(3, {(0, 1): F(2)}, ("a", "b", "b"))
    assert in_order_of(like, other := MaxCut(3, {(1, 2): F(1), (0, 1): F(1)}, ("b", "a", "b"))) is other


def test_graphs():
    edges, weights = {("a", "b"): 1, ("b", "c"): 2, ("c", "d"): 3}, {"a": 5, "c": 7}
    turned = dict(reversed(edges.items()))
    for make in certlb.maxcut, lambda e: certlb.stable_set(e, weights), lambda e: certlb.clique(e, weights):
        assert make(turned) != make(edges) == in_order_of(make(edges), make(turned))
        assert in_order_of(make(edges), make(turned | {("a", "c"): 1})) != make(edges)
    assert in_order_of(like := certlb.stable_set(edges, weights), certlb.clique(turned, weights)) != like


def test_no_field_is_left_out_of_a_renumbering():
    own = [{f.name for f in fields(kind)} - {f.name for f in fields(Problem)} for kind in (Model, MaxCut, StableSet)]
    assert own == [
        {"variables", "linear", "quadratic", "constant", "rows", "pairs", "higher", "polynomial_rows"},
        {"vertices", "edges", "names"},
        {"weights", "edges", "clique", "names"},
    ]


@pytest.fixture(scope="module")
def certificate():
    return certlb.solve(general(), time_limit=60).certificate


def test_the_verdict_says_so(certificate):
    verdict = certlb.verify(certificate, general("dcab", (3, 2, 1, 0, 0)))
    assert verdict.valid and "another order" in verdict.note
    assert "another order" not in str(certlb.verify(certificate, general()).note)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (
            general("dcab", k=(2,) * 9),
            "the variable (c) is integer from 0 to 2 in the certificate, and integer from 0 to 3",
        ),
        (general("dcab", k=(1,) * 7 + (0, 1)), "the term (b, c) is 1 in the certificate, and absent in the instance"),
        (general("dcab", k=(1,) * 5 + (0.5,) * 4), "the constant is 1 in the certificate, and 0.5"),
        (general("dcab", (0, 0, 2, 3)), "the certificate's row 1 has no match"),
        (general("dcab", pair="ad"), "the pair (a, b) is present"),
        (replace(general("dcab"), sense="max"), "the sense is min in the certificate, and max"),
        (certlb.qubo([[1] * 4] * 4), "compared in order, as their names do not match"),
        (certlb.qubo([[1]]), "and [binary QP, 1 variable] in the instance"),
    ],
)
def test_the_first_difference_is_named(certificate, other, words):
    verdict = certlb.verify(certificate, other)
    assert not verdict.valid and words in verdict.reason


def test_files_and_their_guesses_and_the_certificates_solution(tmp_path):
    problem = certlb.qubo({("b", "b"): 2, ("a", "a"): -1, ("a", "b"): -4}, sense="max")
    certlb.solve(problem).certificate.save(path := tmp_path / "cert.json")
    (tmp_path / "in").mkdir()
    (file := tmp_path / "in" / "q.csv").write_text("a,b\n-1,-4\n0,2\n")
    for instance in file, file.parent:
        report = run("verify", path, "--instance", instance).stdout
        assert "the same problem" in report and "another order" in report and "sense max" in report
    assert certlb.evaluate(certlb.qubo({("a", "a"): -1, ("b", "b"): 2}), path) == 2
