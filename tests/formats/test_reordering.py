"""An instance may have its variables and its rows in another order than a certificate, and no other difference."""

import itertools
import json
import random
from collections import Counter
from contextlib import suppress
from dataclasses import fields, replace
from fractions import Fraction as F

import pytest

import certlb
from certlb.formats.models.json_problem import decode_problem, encode_problem
from certlb.formats.reordering import in_order_of, variable_names
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.errors import ProofError
from certlb.problem.model import Model, Problem, Variable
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


def drawn(rng, kind):
    """A problem on three variables as JSON, in which they stand as the letters of their names."""

    def terms(*degrees):
        keys = (key for degree in degrees for key in itertools.combinations_with_replacement("abc", degree))
        return [[*key, rng.choice((-1, 1, 2))] for key in keys if rng.random() < 0.4]

    def rows(*degrees):
        sides = ({"relation": rng.choice(("<=", "<=", ">=", "=")), "rhs": rng.randrange(2)} for _ in range(3))
        return [{"terms": terms(*degrees), **side} for side in sides if rng.random() < 0.4]

    pairs = [list(pair) for pair in ("ab", "ac", "bc") if rng.random() < 0.4]
    kinds = {"kind": "binary"}, {"kind": "spin"}, {"kind": "integer", "upper": 0}, {"kind": "continuous", "lower": 0}
    data = {"class": kind, "sense": rng.choice(("min", "max"))}
    if kind == "maxcut":
        return data | {"vertices": 3, "edges": terms(2)}
    if kind != "model":
        return data | {"weights": {name: rng.randrange(3) for name in "abc"}, "edges": pairs}
    data |= {"variables": {name: rng.choice(kinds) for name in "abc"}, "constant": rng.randrange(2), "pairs": pairs}
    data |= {"linear": terms(1), "quadratic": terms(2), "higher": terms(3)}
    return data | {"rows": rows(1), "polynomial_rows": rows(1, 2)}


def written(rng, data, names):
    """With the variables and all entries in some order. `names` are what a, b and c are called."""
    order = rng.sample("abc", 3)

    def numbered(value):
        if isinstance(value, dict):
            return {key: numbered(entry) for key, entry in value.items()}
        if isinstance(value, list):
            is_entry = value and isinstance(value[0], str)
            return list(map(numbered, value if is_entry else rng.sample(value, len(value))))
        return order.index(value) if value in order else value

    data, called = numbered(data), [names["abc".index(letter)] for letter in order]
    if "variables" in data:
        data["variables"] = [data["variables"][v] | {"name": name} for v, name in zip(order, called, strict=True)]
        return decode_problem(data)
    weights = {"weights": [data["weights"][v] for v in order]} if "weights" in data else {}
    return decode_problem(data | weights | {"names": called})


def values(problem, order):
    """Of each feasible point of a grid, by its entries in this order."""
    found = {}
    for x in itertools.product(map(F, (-1, 0, 1)), repeat=3):
        with suppress(ProofError):
            found[tuple(x[j] for j in order)] = problem.value(x)
    return problem.sense, found


def test_what_is_accepted_has_the_same_values_by_brute_force():
    rng, classes, accepted = random.Random(0), ("model", "model", "maxcut", "stable_set", "clique"), Counter()
    namings = ["abc"] * 4 + ["bac", "abd", "aab", ("a", "", "c"), ("a", "", ""), ("",) * 3]
    for _ in range(400):
        data, names = drawn(rng, kind := rng.choice(classes)), rng.choice(namings)
        other = drawn(rng, kind)
        key = rng.choice(list(data))  # the field that may differ
        other = data | {key: other[key]} | ({"class": "clique"} if (key, kind) == ("class", "stable_set") else {})
        their_names = rng.choice((names, names, rng.choice(namings)))
        like, problem = written(rng, data, names), written(rng, other, their_names)
        is_accepted = in_order_of(like, problem) == like
        if other == data and names == their_names and len(set(names)) == 3:
            assert is_accepted
        if is_accepted:
            order = [*map(variable_names(problem).index, variable_names(like))] if is_renamed(like, problem) else None
            assert values(problem, order or range(3)) == values(like, range(3))
        accepted[is_accepted and problem != like] += 1
    assert min(accepted.values()) > 50


def is_renamed(like, problem):
    names = variable_names(like)
    return problem != like and len(set(names)) == 3 and set(names) == set(variable_names(problem))


@pytest.mark.parametrize(
    ("ours", "theirs", "linear"),
    [("abc", "cab", (100, 1, 10)), (("a", "", "c"), ("c", "", "a"), (100, 10, 1)), ("abc", "cba", (1, 10, 100))],
)
def test_a_certificates_solution_has_the_verified_value_in_the_instance(tmp_path, ours, theirs, linear):
    """The last instance is the same problem as it is numbered, so its names play no part."""

    def model(names, linear):
        return Model([Variable("binary", name=name) for name in names], dict(enumerate(map(F, linear))))

    head = {"format_version": 1, "sense": "min", "bound": None, "leaves": [], "solution": [1, 0, 0]}
    (path := tmp_path / "c.json").write_text(json.dumps(head | {"problem": encode_problem(model(ours, (1, 10, 100)))}))
    verdict = certlb.verify(path, instance := model(theirs, linear))
    assert verdict.valid and verdict.best_value == certlb.evaluate(instance, path) == 1
    path.write_text(json.dumps(head | {"problem": "no certificate's"}))
    assert certlb.evaluate(instance, path) == linear[0]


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


def test_a_qap_or_a_problem_of_another_class_stays_as_it_is():
    qaps, edges = [certlb.qap([[1]], [[b]]) for b in (1, 2)], {("a", "b"): 1, ("b", "c"): 2}
    for like, other in qaps, (certlb.stable_set(dict(reversed(edges.items()))), certlb.maxcut(edges)):
        assert in_order_of(like, other) is other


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
