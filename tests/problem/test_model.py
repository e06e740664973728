import pickle
from fractions import Fraction as F

import pytest

from certlb.problem import arrays
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import MissingEdges, Model, PolynomialRow, Row, Variable, evaluated

BINARY = Variable("binary")
MODEL = Model(
    (BINARY, Variable("spin"), Variable("integer", F(0), F(3)), Variable("continuous", F(0), F(2))),
    {2: F(1, 10)},
    {(1, 2): F(2), (2, 1): F(3), (3, 3): F(4)},
    F(7),
    (Row({2: F(1), 3: F(1)}, "<=", F(4)), Row({2: F(1), 3: F(1)}, ">=", F(1))),
    ((3, 0),),
)
QAP = Qap(((F(1), F(2)), (F(3), F(4))), ((F(5), F(6)), (F(7), F(8))), ((F(0), F(100)), (F(1000), F(0))))
PATH = ((0, 1), (1, 2))
WEIGHTS = (F(1), F(2), F(4))


@pytest.mark.parametrize(
    ("problem", "solution", "value"),
    [
        (MODEL, [0, -1, 2, F(1, 2)], 7 + F(2, 10) - 10 + 1),
        (QAP, [1, 0], 1 * 8 + 2 * 7 + 3 * 6 + 4 * 5 + 1100),
        (MaxCut(3, {(0, 1): F(2), (1, 0): F(3), (1, 1): F(9), (0, 2): F(1)}), [1, 0, 1], 5),
        (StableSet(WEIGHTS, PATH), [1, 0, 1], 5),
        (StableSet(WEIGHTS, PATH, clique=True), [0, 1, 1], 6),
    ],
)
def test_values_worked_out_by_their_definitions(problem, solution, value):
    assert problem.value([F(entry) for entry in solution]) == value


@pytest.mark.parametrize(
    ("problem", "solution", "cause"),
    [
        (MODEL, [0, 1, 1], "3 entries"),
        (MODEL, [F(1, 2), 1, 1, 0], "binary variable x0"),
        (MODEL, [0, 0, 1, 0], "spin variable x1"),
        (MODEL, [0, 1, F(3, 2), 0], "integer variable x2"),
        (MODEL, [0, 1, 4, 0], "integer variable x2"),
        (MODEL, [0, 1, 2, -F(1, 10**30)], "continuous variable x3"),
        (MODEL, [0, 1, 3, 1 + F(1, 10**30)], "row 0"),
        (MODEL, [0, 1, 0, 0], "row 1"),
        (MODEL, [1, 1, 1, 1], "complementary pair"),
        (QAP, [1, 1], "permutation"),
        (MaxCut(2, {}), [0, 2], "other than 0 and 1"),
        (StableSet(WEIGHTS, PATH), [1, 1, 0], "not a stable set"),
        (StableSet(WEIGHTS, PATH, clique=True), [1, 1, 1], "not a clique"),
    ],
)
def test_an_infeasible_solution_is_refused_with_its_cause(problem, solution, cause):
    with pytest.raises(ProofError, match=cause):
        problem.value([F(entry) for entry in solution])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Model(()), "between 1 and"),
        (lambda: Model((BINARY,), {-1: F(1)}), "out of range"),
        (lambda: Model((BINARY,), quadratic={(0, 1): F(1)}), "out of range"),
        (lambda: Model((BINARY,), rows=(Row({1: F(1)}, "=", F(0)),)), "out of range"),
        (lambda: Model((BINARY,), pairs=((0, 0),)), "with itself"),
        (lambda: Model((BINARY,), sense="maximise"), "sense"),
        (lambda: Model((Variable("binary", F(1)),)), "takes no bounds"),
        (lambda: Model((Variable("boolean"),)), "unknown kind"),
        (lambda: Model((BINARY,) * 2, quadratic=dict.fromkeys([(0, 1), (1, 0)], F(9 * 10**499))), "500 digits"),
        (lambda: Row({}, "<", F(0)), "relation"),
        (lambda: Qap(QAP.a, QAP.b[:1]), "square"),
        (lambda: MaxCut(2, {}, ("a",)), "1 name for 2 vertices"),
        (lambda: StableSet((F(1),) * 5001, (), clique=True), "5,000"),
    ],
)
def test_a_malformed_problem_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_room_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(arrays, "machine_memory", lambda: 10**9)
    arrays.check_room(3900, 8, "verifying")
    with pytest.raises(InputError, match=r"order 10,000 needs about 6\.4 GB"):
        arrays.check_room(10_000, 8, "verifying")
    monkeypatch.setattr(arrays, "machine_memory", lambda: None)
    with pytest.raises(InputError, match="25,000"):
        arrays.check_room(25_001, 8, "verifying")


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (MODEL, "general model, 4 variables, 2 rows, 1 complementary pair"),
        (Model((BINARY,), rows=(Row({0: F(1)}, "<=", F(1)),)), "quadratic knapsack, 1 variable, 1 row"),
        (MaxCut(1, {}), "max-cut, 1 vertex, 0 edges"),
        (StableSet(WEIGHTS, PATH[:1]), "weighted stable set, 3 vertices, 1 edge"),
    ],
)
def test_a_description_counts_in_good_english(problem, words):
    assert problem.describe() == words


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Model((Variable("spin", upper=F(1)),)), "takes no bounds"),
        (lambda: Model((Variable("continuous", lower=0.1),)), "not exact"),
        (lambda: Model((Variable("continuous", upper=0.1),)), "not exact"),
        (lambda: Model((BINARY,), pairs=((0, -1),)), "out of range"),
        (lambda: PolynomialRow({}, "<", F(0)), "a relation must be"),
        (lambda: PolynomialRow({(): F(1)}, "=", F(0)), "between 1 and 100 factors"),
        (lambda: Qap((), ()), "between 1 and 1,000,000"),
        (lambda: Qap((), QAP.b), "between 1 and 1,000,000"),
        (lambda: Qap(QAP.a, QAP.b, QAP.c[:1]), "a row for each row of a"),
        (lambda: Qap(((),), ((),) * 1001), "not 1,002,001"),
        (lambda: Qap(QAP.a, (QAP.b[0], (F(1),))), "square"),
        (lambda: Qap(((0.1,),), ((F(1),),)), "not exact"),
        (lambda: MaxCut(2, {(0, 1): 0.1}), "not exact"),
        (lambda: MaxCut(0, {}), "between 1 and"),
        (lambda: StableSet((), ()), "between 1 and"),
        (lambda: StableSet((0.1,), ()), "not exact"),
        (lambda: StableSet(WEIGHTS, ((0, 3),)), "out of range"),
        (lambda: Qap(QAP.a, QAP.b, sense="least"), "sense"),
        (lambda: MaxCut(1, {}, sense="least"), "sense"),
        (lambda: StableSet(WEIGHTS, (), sense="least"), "sense"),
    ],
)
def test_every_class_checks_its_own_data(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_a_problem_at_its_limit_is_within_it():
    assert MaxCut(10**6, {}).vertices == 10**6 and MaxCut(2, {}, ("a", "b")).names
    assert StableSet((F(1),) * 5000, (), clique=True).clique and not StableSet((F(1),) * 5001, ()).clique


def test_zeros_and_loops_are_dropped():
    zero, one = F(0), F(1)
    model = Model((BINARY,) * 2, {0: zero}, {(0, 1): one, (1, 0): -one}, rows=(Row({0: zero}, "=", zero),))
    assert model.linear == model.quadratic == model.rows[0].terms == MaxCut(2, {(1, 1): one}).edges == {}
    sparse = ((zero, one), (zero, zero))
    assert Qap(QAP.a, QAP.b, ((zero, zero),) * 2).c is None and Qap(QAP.a, QAP.b, sparse).c == sparse


def test_a_missing_bound_is_no_bound():
    assert Variable("continuous", upper=F(0)).allows(F(-9))
    assert not Variable("continuous", lower=F(0)).allows(F(-9))


@pytest.mark.parametrize("problem", [QAP, MaxCut(2, {}), StableSet(WEIGHTS, ())])
def test_a_solution_of_the_wrong_length_is_named_as_such(problem):
    with pytest.raises(ProofError, match="has 1 entry where"):
        problem.value([F(0)])


@pytest.mark.parametrize("entries", [MODEL.linear, MODEL.quadratic, MODEL.rows[0].terms, MaxCut(2, {(0, 1): 1}).edges])
def test_coefficients_cannot_be_changed_after_their_check(entries):
    copy, key = pickle.loads(pickle.dumps(entries)), next(iter(entries))
    changes = {"__setitem__": (key, 0.1), "setdefault": (-1, 0.1), "update": ({key: 0.1},), "__ior__": ({key: 0.1},)}
    changes |= {"__delitem__": (key,), "pop": (key,), "popitem": (), "clear": ()}
    for method, arguments in changes.items():
        with pytest.raises(TypeError, match="cannot be changed"):
            getattr(copy, method)(*arguments)
    assert copy == entries


def test_a_problem_shares_no_list_with_its_caller():
    row = Row({0: F(1)}, "<=", F(1))
    a, b, c, weights, variables, rows = [[F(1)]], [[F(3)]], [[F(5)]], [F(1)], [BINARY], [row]
    problems = [Qap(a, b, c), Qap(a, b), StableSet(weights, ()), Model(variables, rows=rows)]
    a[0][0] = b[0][0] = c[0][0] = weights[0] = 0.1
    variables[0], rows[0] = Variable("spin"), Row({-1: 0.1}, "=", 0.1)
    assert [problem.value([0]) for problem in problems[:2]] == [8, 3]
    assert problems[2:] == [StableSet((F(1),), ()), Model((BINARY,), rows=(row,))]


def test_a_constraint_goes_to_the_place_for_its_degree():
    line, curve = {(1,): F(2)}, {(1, 0): F(1), (0, 1): F(2), (0,): F(1), (1,) * 100: F(0)}
    model = Model.of([Variable("integer")] * 2, {}, [PolynomialRow(terms, "=", F(4)) for terms in (curve, line)])
    assert model.rows == (Row({1: F(2)}, "=", F(4)),)
    assert [row.terms for row in model.polynomial_rows] == [{(0,): 1, (0, 1): 3}]
    assert [model.polynomial_rows[0].holds([F(x), F(1)]) for x in (1, -1)] == [True, False]
    assert Model(model.variables, polynomial_rows=list(model.polynomial_rows)).polynomial_rows == model.polynomial_rows


def test_a_constant_term_is_evaluated_too():
    assert evaluated({(): F(5), (0, 0): F(2), (0, 1): F(7)}, [F(3), F(0)]) == 23


def test_the_added_facilities_of_a_square_qap_cost_nothing():
    assert Qap(((F(3),),), QAP.b).square == Qap(((F(3), F(0)), (F(0), F(0))), QAP.b)


def test_an_edge_of_a_clique_may_be_given_in_either_order():
    path = StableSet((F(1),) * 3, ((2, 1), (0, 1), (1, 0)), clique=True)
    assert path.edges == ((0, 1), (1, 2))
    assert list(path.model().pairs) == [(0, 2)]


def test_a_cliques_pairs_are_counted_and_looked_up_without_being_listed():
    pairs = StableSet((F(1),) * 5000, ((7, 3),), clique=True).model().pairs
    assert len(pairs) == 5000 * 4999 // 2 - 1 and (0, 4999) in pairs
    assert not any(pair in pairs for pair in [(3, 7), (7, 3), (2, 2), (-1, 2), (0, 5000)])
    with pytest.raises(InputError, match="out of range"):
        Model((Variable("binary"),) * 2, pairs=StableSet((F(1),) * 3, (), clique=True).model().pairs)


def test_missing_edges_equal_only_the_same_pairs():
    pairs = MissingEdges(3, [(0, 1)])
    assert pairs == ((0, 2), (1, 2)) and pairs == MissingEdges(3, [(1, 0)])
    assert all(pairs != other for other in (None, ((0, 2),), ((0, 2), (0, 1)), MissingEdges(3, [(0, 2)])))


def test_a_product_that_is_not_a_number_is_refused():
    with pytest.raises(InputError, match="not exact"):
        Model((Variable("binary"),), quadratic={(0, 0): float("nan")})
