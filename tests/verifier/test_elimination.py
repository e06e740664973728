import json
from dataclasses import replace
from fractions import Fraction as F
from itertools import combinations, product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certlb.certificate.codec import load, loads, save
from certlb.certificate.contents import Certificate, EliminationLeaf
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.errors import InputError
from certlb.problem.model import Model, PolynomialRow, Variable, evaluated
from certlb.problem.ranges import declared_ranges
from certlb.verifier import tables
from certlb.verifier.budget import Budget, OverBudgetError
from certlb.verifier.elimination import Elimination
from certlb.verifier.tables import Digits
from certlb.verifier.verdict import verify
from proofs.builders import BINARY, curve, model, real, row, with_lemmas
from tests.proofs.test_check import VALIDATOR
from tests.support import brute_force, discrete_problems, feasible_points, grid, polynomial_models

MANY = settings(max_examples=3 * settings().max_examples)


def integer(lower, upper):
    return Variable("integer", F(lower), F(upper))


def singles(n):
    return [[j] for j in range(n)]


@st.composite
def with_orders(draw, problems):
    problem = draw(problems)
    listed = draw(st.permutations([j for j, v in enumerate(problem.model().variables) if v.kind != "continuous"]))
    labels = [draw(st.integers(0, len(listed))) for _ in listed]
    return problem, [[j for j, label in zip(listed, labels, strict=True) if label == k] for k in sorted(set(labels))]


def proven(problem, order, multipliers=()):
    """The bound, or None if the leaf proves that nothing is feasible."""
    leaf = EliminationLeaf(order, multipliers)
    bound = verify(Certificate(problem, F(0), (leaf,))).proven
    assert verify(Certificate(problem, "infeasible", (replace(leaf, infeasible=True),))).valid == (bound is None)
    return bound


@MANY
@given(with_orders(discrete_problems), st.sampled_from([1, 3, 8, tables.BLOCK]))
def test_any_order_of_any_groups_gives_the_optimum(case, block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "BLOCK", block)
        assert proven(*case) == brute_force(case[0])


@given(with_orders(polynomial_models()), st.lists(st.none() | st.fractions(0, 3, max_denominator=7), min_size=3))
def test_multipliers_give_the_minimum_of_the_lagrangian(case, drawn):
    problem, order = case
    rows = list(zip(problem.constraints, drawn, strict=False))
    multipliers = [(k, -mu if row.relation == "=" else mu) for k, (row, mu) in enumerate(rows) if mu is not None]
    rest = Model.of(problem.variables, problem.objective, [row for row, mu in rows if mu is None], problem.pairs)

    def paid(x):
        return sum(
            mu * evaluated(rows[k][0].excess, x) * (-1) ** (rows[k][0].relation == "<=") for k, mu in multipliers
        )

    least = min((problem.sign * value - paid(x) for value, x in feasible_points(rest)), default=None)
    assert proven(problem, order, multipliers) == (least and problem.sign * least)
    assert all(least <= problem.sign * value for value, _ in feasible_points(problem))


@MANY
@given(st.sampled_from([1, 3, 2**20, 2**40]), st.integers(1, 4), st.integers(1, 4), st.data())
def test_digits_give_the_least_entry_and_the_sign_exactly(weight, places, states, data):
    digits = Digits.of({(0,): 1}, {0: weight})._replace(places=places)
    most = weight << digits.bits
    assert 2**49 <= most < 2**50
    near = st.builds(int.__add__, st.sampled_from([0, most, -most, weight, 2 * weight, -weight]), st.integers(-2, 2))
    entry = st.lists(near.map(lambda digit: max(-most, min(digit, most))), min_size=places, max_size=places)
    entries = [data.draw(entry) for _ in range(states)]
    values = [sum(digit << digits.bits * k for k, digit in enumerate(reversed(entry))) for entry in entries]
    assert np.sign(digits.signs(np.array(entries, float).T)).tolist() == [(v > 0) - (v < 0) for v in values]
    forbidden, least = [np.inf] * places, np.empty(places)
    digits.least(np.array([forbidden, *entries]).T, least)
    assert digits.joined(least) == min(values) and max(abs(least)) <= most
    digits.least(np.array([forbidden] * 2).T, least)
    assert least.tolist() == forbidden


def test_the_digits_are_as_few_as_hold_the_coefficients_of_the_largest_values():
    problem = model([integer(-(2**40), 2 - 2**40), integer(2**40 - 1, 2**40)], [2**20])
    assert Elimination(problem, declared_ranges(problem), EliminationLeaf(singles(2)), Budget()).digits == (2**40, 9, 3)


@pytest.mark.parametrize("far", [integer(2**19 - 2, 2**19), integer(-(2**19), 2 - 2**19)])
def test_large_values_stay_exact_up_to_the_limit(far):
    terms = {(0, 0): F(10**30 + 1, 7), (0, 1): F(-2 * 10**30 - 3, 7), (1, 1): F(10**30 + 2, 7)}
    problem = Model.of([far, far], terms, [PolynomialRow(terms, ">=", F(1))])
    assert proven(problem, singles(2)) == min(
        value for x in product(grid(far), repeat=2) if (value := evaluated(terms, x)) >= 1
    )


def test_a_group_has_only_the_states_that_its_rows_allow():
    problem = model([BINARY] * 60, range(60), rows=(row([1] * 60, "=", 2), row([1, 1], "<=", 1)))
    assert proven(problem, [range(60)]) == 2


def test_a_group_keeps_just_the_states_that_meet_its_own_linear_rows():
    rng, variables = Random(0), [integer(-2, 1), Variable("spin"), integer(1, 3), BINARY]
    for _ in range(60):
        own = row([rng.randint(-2, 2) for _ in range(3)], rng.choice(["=", "=", "<=", ">="]), rng.randint(-2, 2))
        others = row([1, 0, 0, 9], ">=", 7), curve({(2,): 1, (0, 0): 9}, ">=", 4)
        problem = Model.of(variables, {(j,): F(rng.randint(-3, 3)) for j in range(4)}, [own, *others])
        elimination = Elimination(problem, declared_ranges(problem), EliminationLeaf([[0, 1, 2], [3]]), Budget())
        assert elimination.states.counts[0] == sum(map(own.holds, product(*map(grid, variables[:3])))) or not own.terms
        assert elimination.minimum() == brute_force(problem)


def test_a_row_too_long_for_a_double_drops_no_state():
    assert proven(model([BINARY] * 3, [-1] * 3, rows=(row([2**60 + 1, -(2**60), -1], "=", 0),)), [[0, 1, 2]]) == -3


@pytest.mark.parametrize("relation", ["<=", "=", ">="])
@pytest.mark.parametrize("rhs", [0, 1, 2])
def test_a_row_of_fixed_variables_holds_or_forbids_everything(relation, rhs):
    problem = model([integer(1, 1)], rows=(row([1], relation, rhs),))
    assert proven(problem, []) == brute_force(problem)


def star(arms):
    """A binary in a term with each of so many groups that have one state."""
    pairs = [[j, j + 1] for j in range(1, 2 * arms, 2)]
    rows = [curve({(i,): 1, (j,): 1}, "=", 2) for i, j in pairs]
    return Model.of([BINARY] * (2 * arms + 1), {(0, i): F(-1) for i, _ in pairs}, rows), [[0], *pairs]


def test_a_table_may_have_30_groups():
    assert proven(*star(30)) == -30
    with pytest.raises(InputError, match="over 30 groups"):
        proven(*star(31))


def test_the_ranges_come_from_steps_and_lemmas():
    problem = model([Variable("integer", F(0))], [-1], rows=(row([2], "<=", 7),))
    leaf = EliminationLeaf([[0]])
    assert verify(Certificate(problem, F(-3), (leaf,), ({0: F(1)},))).valid
    assert verify(with_lemmas(problem, -3, leaf, steps=[[[1], [1, 0, 3]]])).valid


def test_it_is_written_as_version_3_and_read_back(tmp_path):
    leaf = EliminationLeaf([[1], [0, 2]], [(0, F(1, 3))], infeasible=True)
    save(
        Certificate(model([BINARY] * 3, rows=(row([1], "<=", 1),)), "infeasible", (leaf,)), path := tmp_path / "c.json"
    )
    VALIDATOR.validate(file := json.loads(path.read_text()))
    assert load(path).leaves == (leaf,) and file["format_version"] == 3
    assert not VALIDATOR.is_valid(file | {"format_version": 2})
    with pytest.raises(InputError, match="with an order needs format_version 3"):
        loads(json.dumps(file | {"format_version": 2}))


PAIR = model([BINARY] * 2, [1, 1], rows=(row([1, 1], ">=", 1),))


def complete(n):
    return MaxCut(n, dict.fromkeys(combinations(range(n), 2), F(1)))


@pytest.mark.parametrize(
    ("problem", "leaf", "cause"),
    [
        (PAIR, ([[0, 1], [1]],), "twice"),
        (PAIR, ([[0, 1], []],), "empty group"),
        (PAIR, ([[0, 1, 2]],), "out of range"),
        (PAIR, ([[0, -1]],), "out of range"),
        (PAIR, ([[0]],), "leaves out variable 1"),
        (PAIR, ([[0, 1]], [(1, 1)]), "different ones"),
        (PAIR, ([[0, 1]], [(-1, 1)]), "different ones"),
        (PAIR, ([[0, 1]], [(0, 1), (0, 1)]), "different ones"),
        (model([BINARY, real(0, 1)], pairs=[(0, 1)]), ([[0]],), "leaves out variable 1"),
        (model([Variable("integer", F(0))]), ([[0]],), "lacks an end"),
        (model([Variable("integer", None, F(0))]), ([[0]],), "lacks an end"),
        (PAIR, ([[0, 1]], [(0, 10**500)]), "500 digits"),
        (model([integer(2**40, 2**40 + 1)]), ([[0]],), "goes beyond"),
        (model([integer(0, 2**16)]), ([[0]],), "65,536 states"),
        (model([BINARY] * 17), ([range(17)],), "65,536 states"),
        (model([integer(-(2**40) - 1, -(2**40))]), ([[0]],), "goes beyond"),
        (model([integer(2**20, 2**20 + 1)], [], {(0, 0): 1}), ([[0]],), "add up to more"),
        (complete(29), (singles(29),), "leaves a table"),
    ],
)
def test_a_fault_or_a_limit_is_refused_even_without_a_budget(problem, leaf, cause):
    with pytest.raises(InputError, match=cause):
        verify(Certificate(problem, F(0), (EliminationLeaf(*leaf),)), unlimited=True)


@pytest.mark.parametrize(
    ("problem", "order"),
    [
        (model([integer(1, 2**16)] * 2 + [integer(1, 2**10)], [], {(0, 1): 1, (0, 2): 1}), singles(3)),  # time
        (model([integer(1, 2**13)] * 2 + [BINARY], [], {(0, 2): 10**400, (1, 2): 1}), [[2], [0], [1]]),  # memory
        (StableSet((F(1),) * 5000, (), clique=True), singles(5000)),  # its pairs
    ],
)
def test_a_small_file_cannot_ask_for_much_work(problem, order):
    with pytest.raises(OverBudgetError):
        verify(Certificate(problem, F(0), (EliminationLeaf(order),)))
