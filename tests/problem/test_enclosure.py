"""Enclosed solutions, against systems whose zeros are all known."""

import json
import pickle
import random
from dataclasses import replace
from fractions import Fraction as F
from itertools import combinations_with_replacement, product

import pytest

from certlb.certificate.codec import loads
from certlb.problem import enclosure
from certlb.problem.enclosure import Enclosed, Enclosure, restricted
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, PolynomialRow, Variable, evaluated
from certlb.verifier.verdict import verify
from proofs.builders import curve, enclose, real
from proofs.make_accepted import FOLDER

MONOMIALS = [m for degree in range(4) for m in combinations_with_replacement(range(3), degree)]


def fraction(rng, size=2):
    return F(rng.randint(-100 * size, 100 * size), 100)


def polynomial(rng):
    return {m: fraction(rng) for m in rng.sample(MONOMIALS, 6)}


def test_a_range_holds_throughout_the_box():
    for rng in map(random.Random, range(30)):
        radii, terms = {0: abs(fraction(rng)), 2: abs(fraction(rng))}, polynomial(rng)
        centre = Enclosed([fraction(rng) for _ in range(3)], Enclosure(radii, (0, 1), {}))
        lower, upper = centre.range(terms)
        for s, t in product([-1, 0, F(1, 3), 1], repeat=2):
            assert lower <= evaluated(terms, [centre[0] + s * radii[0], centre[1], centre[2] + t * radii[2]]) <= upper


def test_an_accepted_box_has_a_planted_solution():
    """Mixtures of (x − a)(x − b) = d·z and y = x², which for z = 1 may have no zero, and for z = 0 have two."""
    accepted = 0
    for rng in map(random.Random, range(600)):
        a, b, z = fraction(rng), fraction(rng), F(rng.random() < 0.2)
        first = {(0, 0): F(1), (0,): -a - b, (2,): (a - b) ** 2 / 4 + F(1, 1000), (1,): F(0)}
        second = {(0, 0): F(-1), (0,): F(0), (2,): F(0), (1,): F(1)}
        mixtures = [(fraction(rng), fraction(rng) * 10 ** rng.randint(0, 2)) for _ in range(2)]
        if mixtures[0][0] * mixtures[1][1] == mixtures[0][1] * mixtures[1][0]:
            continue
        rows = [PolynomialRow({m: p * first[m] + q * second[m] for m in first}, "=", -p * a * b) for p, q in mixtures]
        side = polynomial(rng)
        rows.append(PolynomialRow({m: c for m, c in side.items() if m}, rng.choice(["<=", ">="]), fraction(rng)))
        variables = [Variable("continuous", fraction(rng) - 2), Variable("continuous"), Variable("binary")]
        model = Model.of(variables, polynomial(rng), rows, sense=rng.choice(["min", "max"]))
        size = F(1, 10 ** rng.randint(0, 3))
        radii = {j: size * F(rng.randint(1, 30), 10) for j in (0, 1)}
        centre = a + size * fraction(rng, 1), a * a + size * fraction(rng, 1), z
        try:
            value = model.value(Enclosed(centre, Enclosure(radii, (0, 1), {})))
        except ProofError:
            continue
        (x,) = {x for x in (a, b) if abs(x - centre[0]) <= radii[0] and abs(x * x - centre[1]) <= radii[1]}
        assert model.sign * model.value((x, x * x, z)) <= model.sign * value
        accepted += 1
    assert accepted > 15


def example(**changes):
    file = json.loads((FOLDER / "enclosure-of-a-cube-root.json").read_text())
    for key, value in changes.items():
        (file if key in file else file["enclosure"])[key] = value
    return loads(json.dumps(file))


def test_it_survives_pickling_and_is_worthless_without_its_enclosure():
    certificate = example()
    assert pickle.loads(pickle.dumps(certificate.solution)) == certificate.solution != tuple(certificate.solution)
    with pytest.raises(ProofError, match="violates"):
        certificate.problem.value(tuple(certificate.solution))
    assert "to meet row 2" in verify(example(multiples=[])).reason


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": 2},
        {"problem": {"class": "maxcut", "sense": "min", "vertices": 3, "edges": []}},
        {"radii": [], "rows": [], "multiples": []},
        {"radii": [[0, 1], [1, 0]]},
        {"radii": [[0, 1], [-1, 1]]},
        {"radii": [[0, 1], [3, 1]]},
        {"rows": [0, 0]},
        {"rows": [0, 1, 2]},
        {"rows": [0, -4], "multiples": []},
        {"rows": [0, 5], "multiples": []},
        {"multiples": [{"row": 0, "terms": [[1, 1]]}]},
        {"multiples": [{"row": 2, "terms": []}] * 2},
        {"multiples": [[2, 0, 1]]},
    ],
)
def test_a_malformed_enclosure_is_refused(changes):
    with pytest.raises(InputError):
        verify(example(**changes))


def test_a_radius_that_is_a_float_is_refused():
    certificate = example()
    solution = Enclosed(certificate.solution, replace(certificate.solution.enclosure, radii={0: 1e-6, 1: 2e-6}))
    with pytest.raises(InputError, match="not exact"):
        verify(replace(certificate, solution=solution))


@pytest.mark.parametrize("fields", [({0.0: F(1)}, (0,), {}), ({0: F(1)}, (0.0,), {}), ({0: F(1)}, (0,), {1: {0.0: 1}})])
def test_an_index_that_is_a_float_is_refused(fields):
    with pytest.raises(TypeError):
        Enclosure(*fields)


def test_an_enclosure_keeps_copies_and_takes_part_in_comparisons():
    radii, rows, multiples = {0: F(1)}, [0], {1: {0: F(1)}}
    solution = Enclosed([F(0)], Enclosure(radii, rows, multiples))
    radii[0] = rows[0] = multiples[1][0] = 2
    assert solution == Enclosed([F(0)], Enclosure({0: F(1)}, (0,), {1: {0: F(1)}}))
    assert Enclosed([F(1)], solution.enclosure) != solution != Enclosed([F(0)], Enclosure(radii, rows, multiples))


def test_the_verdict_has_the_largest_radius_and_is_never_optimal():
    problem = Model.of([real()] * 2, {}, [curve({(j,): 1}, "=", 0) for j in range(2)])
    verdict = verify(enclose(problem, [0, 0], {0: 1, 1: 2}, [0, 1]))
    assert verdict.valid and verdict.radius == 2 and not replace(verdict, proven=verdict.best_value).optimal


@pytest.mark.parametrize(("first", "second"), list(product([0, 1, "basic"], repeat=2)))
def test_a_pair_needs_a_variable_that_is_0_throughout_the_box(first, second):
    basic = [j for j, value in enumerate([first, second, "basic"]) if value == "basic"]
    problem = Model.of([real()] * 3, {}, [curve({(j,): 1}, "=", 0) for j in basic], [(0, 1)])
    verdict = verify(enclose(problem, [first == 1, second == 1, 0], dict.fromkeys(basic, 1), range(len(basic))))
    assert verdict.valid if 0 in (first, second) else "complementary pair" in verdict.reason


@pytest.mark.parametrize(("units", "valid"), [(3, True), (2, False)])
def test_each_rounding_of_an_equation_costs_a_unit(units, valid):
    """The zero is so many units inside the box. One goes for the slope, and one for the residual."""
    problem = Model.of([real()], {}, [curve({(0,): 1}, "=", 1 - F(units, 2**59))])
    assert verify(enclose(problem, [0], {0: 1}, [0])).valid == valid


def test_the_scale_of_an_equation_is_that_of_its_largest_slope():
    tiny = F(1, 10**400)
    rows = [curve({(0,): tiny, (1, 1): tiny}, "=", 0), curve({(0,): tiny, (1,): 1}, "=", 0)]
    assert verify(enclose(Model.of([real()] * 2, {}, rows), [0, 0], {0: 1, 1: "1/9"}, [0, 1])).valid


def test_terms_that_cancel_are_dropped():
    assert restricted({(0, 1): F(1), (0,): F(-2)}, [F(0), F(2)], {0}) == {}


@pytest.mark.parametrize(
    ("limit", "needed", "copies", "cause"),
    [
        ("MAX_BASIC", 3, 0, "radii"),
        ("MAX_WORK", 9, 0, "Jacobian"),
        ("MAX_FACTORS", 3 * (1 + 9), 0, "factors"),
        ("MAX_FACTORS", 6 * (2 + 4), 6, "factors"),
    ],
)
def test_the_limits_are_those_of_the_format(monkeypatch, limit, needed, copies, cause):
    assert (enclosure.MAX_BASIC, enclosure.MAX_WORK, enclosure.MAX_FACTORS) == (2000, 30_000_000, 3_000_000)
    rows = [curve({(j,): 1, (j, j, j): 1}, "=", 0) for j in (0, 1, 2, *[0] * copies)]
    radii, multiples = dict.fromkeys(range(3), "1/9"), {3 + k: {0: 1} for k in range(copies)}
    certificate = enclose(Model.of([real()] * 3, {}, rows), [0] * 3, radii, range(3), multiples)
    monkeypatch.setattr(enclosure, limit, needed)
    assert verify(certificate).valid
    monkeypatch.setattr(enclosure, limit, needed - 1)
    with pytest.raises(InputError, match=cause):
        verify(certificate)


def test_a_model_checks_the_numbers_of_an_enclosure_itself():
    certificate = example()
    with pytest.raises(InputError, match="not exact"):
        certificate.problem.value(Enclosed(certificate.solution, Enclosure({0: 1e-6, 1: 2e-6}, (0, 1), {})))
