import math
from fractions import Fraction as F
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.problem import arrays
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Row, Variable
from certlb.problem.reduction import reduce
from tests.problem.points import form_points, images, is_feasible, preimage, q_matrix
from tests.support import graph_problems, models, problems, qaps

BINARY = Variable("binary")


@st.composite
def tight_models(draw):
    """Small coefficients, so that ties in every comparison are common; some ranges are empty or a single point."""
    ends = st.integers(0, 3).map(F)
    bounded = st.builds(
        lambda kind, low, width: Variable(kind, low // 3 + F(0), low // 3 + width - (low == 2)),
        st.sampled_from(["integer", "continuous"]),
        ends,
        ends,
    )
    variables = draw(st.lists(st.just(BINARY) | bounded, min_size=1, max_size=4))
    n = len(variables)
    terms = st.dictionaries(st.integers(0, n - 1), st.integers(-1, 3).map(F))
    rows = draw(
        st.lists(st.builds(Row, terms, st.sampled_from(["<=", "<=", "=", ">="]), st.integers(-1, 4).map(F)), max_size=2)
    )
    pairs = [pair for pair in combinations(range(n), 2) if draw(st.integers(0, 3)) == 3]
    quadratic = {(i, j): F(2 * draw(st.integers(-3, 3))) for i in range(n) for j in range(n)}
    return Model(tuple(variables), {0: F(4)}, quadratic, F(1, 2), tuple(rows), tuple(pairs))


def check_forward(problem):
    reduction = reduce(problem)
    form, q = reduction.form, q_matrix(reduction.form)
    assert (form.complementary == form.complementary.T).all()
    assert not form.binary[0] and not form.complementary[0].any() and not np.diagonal(form.complementary).any()
    for value, x in images(reduction)[:40]:
        assert is_feasible(form, x)
        assert x @ q @ x == value
        assert x @ x <= form.rho
        assert reduction.lattice.round_up(value) == value


def check_backward(problem):
    reduction = reduce(problem)
    q = q_matrix(reduction.form)
    for x in form_points(reduction)[:40]:
        assert problem.sign * problem.value(preimage(reduction, x)) == x @ q @ x


@pytest.mark.parametrize(
    "family", [models(), tight_models(), qaps(), graph_problems()], ids=["model", "tight", "qap", "graph"]
)
@given(data=st.data())
def test_every_feasible_point_has_an_image_of_the_same_value(family, data):
    check_forward(data.draw(family))


@pytest.mark.parametrize(
    "family", [models(most=3), tight_models(), qaps(3), graph_problems()], ids=["model", "tight", "qap", "graph"]
)
@given(data=st.data())
def test_every_point_of_the_form_stands_for_a_solution(family, data):
    check_backward(data.draw(family))


@pytest.mark.parametrize("width", [*range(18), 10**30])
def test_the_bits_of_an_integer_reach_each_value_and_no_other(width):
    (variable,) = reduce(Model((Variable("integer", F(-7, 2), width - F(5, 2)),))).variables
    reach = 0
    for weight in sorted(c for j, c in variable.items() if j):
        assert weight.denominator == 1 and 1 <= weight <= reach + 1
        reach += weight
    assert (variable[0], reach, len(variable) - 1) == (-3, width, width.bit_length())


@given(problems)
def test_the_floating_point_objective_is_within_its_stated_error(problem):
    form = reduce(problem).form
    floats, exponent = form.q_floats()
    q = q_matrix(form) / F(2) ** exponent
    q[0, 0] = 0
    assert (floats == floats.T).all()
    assert max(abs(F(f) - c) for f, c in zip(floats.flat, q.flat, strict=True)) <= F(8, 2**52)


@given(qaps())
def test_the_step_of_a_qap_is_the_gcd_of_its_coefficients(problem):
    reduction = reduce(problem)
    q, n = q_matrix(reduction.form), reduction.form.order
    coefficients = [q[j, j] + 2 * q[0, j] for j in range(1, n)]
    coefficients += [2 * q[pair] for pair in combinations(range(1, n), 2) if not reduction.form.complementary[pair]]
    common = math.lcm(*(c.denominator for c in coefficients))
    assert reduction.lattice.step == (F(math.gcd(*(int(c * common) for c in coefficients)), common) or 1)


def square(*rows):
    return tuple(tuple(map(F, row)) for row in rows)


def test_a_symmetric_qap_has_even_values_only_if_its_diagonals_allow():
    identity, ring = square([1, 0, 0], [0, 1, 0], [0, 0, 1]), square([0, 1, 2], [1, 0, 3], [2, 3, 0])
    assert reduce(Qap(identity, identity)).lattice.round_up(F(5, 2)) == 3
    assert reduce(Qap(ring, ring)).lattice.round_up(F(5, 2)) == 4


def test_rounding_up_starts_from_the_constant_and_stops_at_a_continuous_term():
    lattice = reduce(Model((BINARY, BINARY), {0: F(3, 2)}, {(0, 1): F(6)}, F(1, 7))).lattice
    assert [lattice.round_up(F(v)) for v in (-1, F(1, 7), 1)] == [F(1, 7), F(1, 7), F(1, 7) + F(3, 2)]
    box = Variable("continuous", F(0), F(1))
    assert reduce(Model((BINARY, box), {0: F(2)}, {(0, 1): F(2)})).lattice.step is None
    assert reduce(Model((BINARY, box), {0: F(2)}, {(0, 1): F(1)}, pairs=((0, 1),))).lattice.step == 2


def test_rho_of_the_standard_classes():
    ones = square(*[[1] * 4] * 4)
    assert reduce(Qap(ones, ones)).form.rho == 5
    assert reduce(Model((BINARY,) * 7)).form.rho == 8
    assert reduce(MaxCut(7, {})).form.rho == 7


def test_a_knapsack_pairs_only_items_that_exceed_it_together():
    row = Row(dict(enumerate(map(F, [2, 3, 4, 5]))), "<=", F(7))
    pairs = np.argwhere(np.triu(reduce(Model((BINARY,) * 4, rows=(row,))).form.complementary[1:5, 1:5]))
    assert pairs.tolist() == [[1, 3], [2, 3]]


def test_a_pair_with_a_variable_that_may_be_negative_is_refused():
    with pytest.raises(InputError, match="x1 is in a complementary pair"):
        reduce(Model((BINARY, Variable("spin")), pairs=((0, 1),)))


@pytest.mark.parametrize(
    ("problem", "order"),
    [(MaxCut(6, {}), 11), (StableSet((F(1),) * 5, ((0, 1),), True), 11), (Qap(square([1]), square([1])), 2)],
)
def test_a_proof_that_is_too_small_is_refused_and_one_that_just_fits_is_not(problem, order):
    assert reduce(problem, largest=order).form.order == order
    with pytest.raises(InputError, match=f"at least {order}"):
        reduce(problem, largest=order - 1)


def test_long_numbers_count_toward_the_limit_on_terms():
    wide = Variable("integer", F(0), F(2**800))
    with pytest.raises(InputError, match="30,000,000 terms"):
        reduce(Model((wide,) * 3, {}, {(i, j): F(10**400) for i in range(3) for j in range(3)}), matrices=0)


def test_a_qap_with_a_zero_matrix_has_no_product():
    zero, one = square([0]), square([1])
    assert reduce(Qap(zero, one)).form.objective.kronecker is reduce(Qap(one, zero)).form.objective.kronecker is None


def test_a_row_of_zeros_does_not_make_a_qaps_matrix_zero():
    sparse, full = square([0, 0], [3, 0]), square([1, 2], [4, 8])
    check_forward(Qap(sparse, full))
    check_forward(Qap(full, sparse))


def test_a_slack_has_room_for_a_row_whose_coefficients_are_below_one():
    check_forward(Model((BINARY,) * 3, rows=(Row(dict.fromkeys(range(3), F(1, 2)), "<=", F(1)),)))


def test_memory_is_checked_before_the_columns_are_made_and_again_for_the_rows(monkeypatch):
    bits = Model((Variable("integer", F(0), F(7)),))
    with pytest.raises(InputError, match="at least 4"):
        reduce(bits, largest=3)
    monkeypatch.setattr(arrays, "machine_memory", lambda: 8 * 8 * 3**2)
    with pytest.raises(InputError, match="at order 4 needs"):
        reduce(bits)
    with pytest.raises(InputError, match="at order 5 needs"):
        reduce(Model((BINARY,), rows=(Row({0: F(1)}, "=", F(1)),) * 5))


@pytest.mark.parametrize("coefficients", [(1, 1), (F(1, 2), F(2, 3))])
def test_a_conflict_of_two_binaries_is_a_pair_and_no_row(coefficients):
    form = reduce(Model((BINARY,) * 2, rows=(Row(dict(enumerate(map(F, coefficients))), "<=", F(1)),))).form
    assert (form.order, len(form.rows), form.complementary[1, 2]) == (5, 2, True)


def test_rows_that_come_to_nothing_are_left_out():
    zero, one = (Variable("integer", F(k), F(k)) for k in (0, 1))
    assert reduce(Model((zero, one), rows=(Row({1: F(2)}, "=", F(2)),), pairs=((0, 1),))).form.rows == ()


@pytest.mark.parametrize(
    ("a", "b", "c", "step"),
    [
        (([0, 0], [3, 0]), ([0, 0], [5, 0]), None, 15),
        (([1, 0], [0, 1]), ([1, 0], [0, 1]), ([6, 6], [6, 6]), 7),
        (([0, 2, 1], [2, 0, 0], [1, 0, 0]), ([0, 1, 0], [-1, 0, 0], [0, 0, 0]), ([7] * 3,) * 3, 7),
    ],
    ids=["rows of zeros", "diagonals and the linear cost add up", "symmetric times antisymmetric"],
)
def test_the_step_of_a_qap_in_special_cases(a, b, c, step):
    assert reduce(Qap(square(*a), square(*b), c and square(*c))).lattice.step == step
