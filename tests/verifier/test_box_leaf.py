import math
from dataclasses import replace
from fractions import Fraction as F
from itertools import chain, combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.codec import load, save
from certlb.certificate.contents import Block, BoxLeaf, Certificate, Product, Square
from certlb.certificate.triangle import pack
from certlb.problem import arrays, polynomials
from certlb.problem.box import BoxForm
from certlb.problem.classes import MaxCut, Qap
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, PolynomialRow, Row, Variable
from certlb.problem.qap import Maps
from certlb.verifier.box_leaf import box_bound
from certlb.verifier.facts import Facts
from certlb.verifier.rounding import MARGIN
from certlb.verifier.termwise import Unbounded, termwise
from certlb.verifier.verdict import verify
from tests.support import brute_force, feasible_points, graph_problems
from tests.verifier.boxes import (
    centred,
    holds,
    polynomial_models,
    random_box_leaf,
    random_product,
    random_splits,
    random_square,
    value_at,
)

seeds = st.integers(0, 2**32)
SPIN, FREE, UNIT = Variable("spin"), Variable("continuous"), Variable("continuous", F(-1), F(1))
TRIANGLE = Model.of([SPIN] * 3, {(0, 1): F(1), (0, 2): F(1), (1, 2): F(1)})  # its minimum is −1
BOWL = Model.of([FREE], {(0, 0): F(1), (0,): F(-6), (): F(14)})  # (x − 3)² + 5
LINE = Model.of([UNIT] * 2, {(0,): F(1)}, [Row({0: F(1), 1: F(-1)}, ">=", F(1))], [(0, 1)])


def boxes_with_points(model, rng):
    form, points = BoxForm(model), list(feasible_points(model))
    for splits in random_splits(len(model.variables), rng, 2):
        box = form.node(splits)
        yield splits, box, [(model.sign * value, x) for value, x in points if holds(box, x)]


@given(polynomial_models(), seeds)
def test_each_point_lies_in_a_box_and_keeps_its_value_there(model, seed):
    seen = set()
    for _, box, points in boxes_with_points(model, np.random.default_rng(seed)):
        for value, x in points:
            s = centred(box, x)
            assert not box.empty and value_at(box.objective, s) == value
            assert all(lower <= v <= upper for v, (lower, upper) in zip(s, box.spans, strict=True))
            assert all((levels * v - levels) % 2 == 0 for v, levels in zip(s, box.levels, strict=True))
            seen.add(x)
    assert seen == {x for _, x in feasible_points(model)}


@given(st.lists(st.integers(0, 2), max_size=5), st.sampled_from([-2, 3]), st.data())
def test_the_termwise_bound_is_each_terms_least_value(factors, c, data):
    spans = [tuple(sorted(data.draw(st.tuples(*[st.integers(-3, 3)] * 2)))) for _ in range(3)]
    term = {tuple(sorted(factors)): c}
    values = [c * math.prod(x[j] for j in factors) for x in product(*(range(lo, hi + 1) for lo, hi in spans))]
    assert termwise(term, spans) == min(values)
    opened = [tuple(data.draw(st.sampled_from([end, end, None])) for end in span) for span in spans]
    wide = [(-9 if lo is None else lo, 9 if hi is None else hi) for lo, hi in opened]
    try:
        assert termwise(term, opened) <= termwise(term, wide)
    except Unbounded as error:
        assert None in opened[error.variable]


@given(polynomial_models(), seeds)
def test_a_fact_holds_at_every_feasible_point(model, seed):
    rng = np.random.default_rng(seed)
    for _, box, points in boxes_with_points(model, rng):
        for _ in range(4 if points else 0):
            one, other = random_product(model, rng), random_square(len(model.variables), rng)
            for mu, fact in (one.multiplier, Facts(box).product(one)), (1, Facts(box).square(other)):
                assert all(mu * value_at(fact, centred(box, x)) >= 0 for _, x in points)


@pytest.mark.parametrize(
    ("terms", "odd"),
    [
        ([((0,), 1), ((1,), -1), ((), 1)], True),
        ([((0, 1), 1), ((0,), 2)], True),
        ([((0,), F(1, 2)), ((0,), F(1, 2)), ((3,), 0)], True),
        ([((2,), 3)], True),  # 3s is −3, −1, 1 or 3
        ([((2, 2), 9), ((0,), 2)], True),
        ([((0,), 1), ((1,), 1)], False),
        ([((0,), F(1, 2)), ((1,), F(1, 2))], False),
        ([((2,), 1)], False),
        ([((2, 2), 3)], False),
        ([((3,), 1)], False),
        ([], False),
    ],
)
def test_only_a_square_that_is_always_odd_loses_1(terms, odd):
    box = BoxForm(Model((SPIN, Variable("binary"), Variable("integer", F(1), F(4)), UNIT))).root
    s = [F(1), F(-1), F(1, 3), F(1, 5)]
    p = sum(c * math.prod(s[j] for j in m) for m, c in terms)
    assert value_at(Facts(box).square(Square(1, tuple(terms))), s) == p * p - odd


@given(polynomial_models(), seeds)
def test_no_leaf_bounds_more_than_its_box_attains(model, seed):
    rng = np.random.default_rng(seed)
    for splits, box, points in boxes_with_points(model, rng):
        if points:
            assert box_bound(box.form, random_box_leaf(box.form, rng, splits)).lower <= min(points)[0]
            assert box_bound(box.form, random_box_leaf(box.form, rng, splits, infeasible=True)).lower <= 0


@given(polynomial_models() | graph_problems(), seeds)
def test_what_a_saved_tree_proves_is_true_and_is_accepted_as_a_claim(tmp_path_factory, problem, seed):
    form, rng, path = BoxForm(problem), np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "box.json"
    leaves = tuple(random_box_leaf(form, rng, splits) for splits in random_splits(len(form.ranges), rng, 2))
    save(Certificate(problem, "infeasible", leaves), path)
    assert load(path).leaves == leaves
    verdict, optimum = verify(load(path)), brute_force(problem)
    assert optimum is None or (not verdict.valid and problem.sign * verdict.proven <= problem.sign * optimum)
    assert verdict.valid or verify(Certificate(problem, verdict.proven, leaves)).valid


@given(polynomial_models())
def test_every_value_lies_on_the_lattice(model):
    lattice = BoxForm(model).lattice
    assert all(lattice.round_up(model.sign * value) == model.sign * value for value, _ in feasible_points(model))


@pytest.mark.parametrize(
    ("problem", "leaf", "bound"),
    [
        (TRIANGLE, BoxLeaf(), -3),
        (TRIANGLE, BoxLeaf(exponent=-1, diagonal=(0, 1, 1, 1)), F(-3, 2)),
        (TRIANGLE, BoxLeaf(diagonal=(0, 0, 0, 0)), F(-3, 2)),  # λ is −1/2, and the row of 1 is dropped
        (TRIANGLE, BoxLeaf(exponent=-1, squares=(Square(1, (((0,), 1), ((1,), 1), ((2,), 1))),)), -1),
        (TRIANGLE, BoxLeaf(exponent=-1, blocks=(Block(((0,), (1,), (2,)), pack(1 - np.eye(3, dtype=int))),)), F(-3, 2)),
        (TRIANGLE, BoxLeaf((((0, F(0)), 1), ((1, F(0)), 0)), termwise=True), -3),
        (TRIANGLE, BoxLeaf((((0, F(0)), 1), ((1, F(0)), 0))), -1),
        (TRIANGLE, BoxLeaf((((0, F(0)), 1), ((1, F(0)), 0)), depth=0), -3),
        (BOWL, BoxLeaf(squares=(Square(1, (((0,), 1), ((), -3))),)), 5),
        (BOWL, BoxLeaf(diagonal=(10, 1)), 4),
        (LINE, BoxLeaf(products=(Product(1, (("row", (0,)),)), Product(1, (("lower", (1,)),)))), 0),
        (MaxCut(2, {(0, 1): F(5)}), BoxLeaf(), -5),
    ],
)
def test_the_bound_is_the_one_that_the_format_defines(problem, leaf, bound):
    found = box_bound(BoxForm(problem), leaf)
    assert bound - F(1, 10**11) < found.claimable <= found.lower <= bound


@pytest.mark.parametrize(
    ("problem", "leaf", "error", "cause"),
    [
        (BOWL, BoxLeaf(), ProofError, "x0 lacks a bound"),
        (BOWL, BoxLeaf(diagonal=(8, 1)), ProofError, "x0 lacks a bound"),
        (BOWL, BoxLeaf(products=(Product(1, (("upper", (0,)),)),)), ProofError, "upper bound of variable x0"),
        (BOWL, BoxLeaf(diagonal=(8,)), InputError, "needs 2 entries"),
        (LINE, BoxLeaf((((0, F(2)), 1),)), ProofError, "not marked infeasible"),
        (LINE, BoxLeaf((((2, F(0)), 1),)), InputError, "out of range"),
        (LINE, BoxLeaf(products=(Product(1, (("row", (-1,)),)),)), InputError, "a row that the problem does not have"),
        (LINE, BoxLeaf(products=(Product(1, (("row", (1,)),)),)), InputError, "a row that the problem does not have"),
        (LINE, BoxLeaf(products=(Product(1, (("lower", (-1,)),)),)), InputError, "out of range"),
        (LINE, BoxLeaf(products=(Product(1, (("pair", (0, 0)),)),)), ProofError, "does not have"),
        (LINE, BoxLeaf(products=(Product(1, (("pair", (0, 7)),)),)), InputError, "out of range"),
        (LINE, BoxLeaf(squares=(Square(F(-1, 2), ()),)), ProofError, "negative multiplier"),
        (LINE, BoxLeaf(blocks=(Block(((), (0,)), pack(np.eye(3, dtype=int)[:1, :1])),)), InputError, "order 2"),
    ],
)
def test_a_faulty_leaf_is_refused(problem, leaf, error, cause):
    with pytest.raises(error, match=cause):
        box_bound(BoxForm(problem), leaf)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"products": [Product(1, ())]}, "between 1 and"),
        ({"products": [Product(1, (("lower", (0,)),) * 101)]}, "between 1 and"),
        ({"products": [Product(1, (("upper", ()),))]}, "a factor must be"),
        ({"products": [Product(1, (("middle", (0,)),))]}, "a factor must be"),
        ({"products": [Product(1, (("monomial", (0,) * 101),))]}, "100 factors"),
        ({"squares": [Square(1, (((), 1), ((0,) * 101, 1)))]}, "100 factors"),
        ({"blocks": [Block(((0,) * 101,), b"")]}, "100 factors"),
        ({"blocks": [Block((), b"")]}, "at least one monomial"),
    ],
)
def test_a_malformed_leaf_is_refused_even_if_its_box_is_empty(fields, cause):
    empty = BoxLeaf((((0, F(2)), 1),), infeasible=True)
    factors = [("lower", (0,)), ("upper", (0,)), ("row", (0,)), ("pair", (0, 1)), ("monomial", (0,) * 100)] * 20
    assert box_bound(BoxForm(LINE), replace(empty, products=[Product(1, factors)])).lower == 1
    with pytest.raises(InputError, match=cause):
        box_bound(BoxForm(LINE), replace(empty, **fields))


def test_a_qap_has_no_box():
    with pytest.raises(InputError, match="cannot have leaves with splits"):
        verify(Certificate(Qap(((F(1),),), ((F(-1),),)), F(0), (BoxLeaf(),)))


def test_only_a_qap_is_merged():
    with pytest.raises(InputError, match="only a QAP"):
        verify(Certificate(LINE, F(-1), (BoxLeaf(),), merge=Maps((0, 0), (0, 0))))


def test_too_long_an_expansion_is_refused_before_the_work(monkeypatch):
    wide = Model.of([Variable("binary")] * 60, {tuple(range(60)): F(-1)})
    with pytest.raises(InputError, match="products of terms"):
        box_bound(BoxForm(wide), BoxLeaf())
    assert box_bound(BoxForm(wide), BoxLeaf(termwise=True)).lower == -1
    monkeypatch.setattr(polynomials, "MAX_PRODUCTS", 1000)
    with pytest.raises(InputError, match="products of terms"):
        box_bound(BoxForm(LINE), BoxLeaf(products=(Product(1, (("row", (0,)),) * 30),)))


def test_numpy_numbers_do_not_reach_the_exact_arithmetic():
    leaf = BoxLeaf(squares=(Square(2**62, (((0,), 2**62),)),))
    numpy = replace(leaf, squares=(Square(np.int64(2**62), (((np.int64(0),), np.int64(2**62)),)),))
    assert box_bound(BoxForm(LINE), numpy) == box_bound(BoxForm(LINE), leaf)


@pytest.mark.parametrize(("limit", "count"), [("MAX_PRODUCTS", 500), ("MAX_TERMS", 100)])
def test_a_row_that_is_named_again_and_again_counts_each_time(limit, count, monkeypatch):
    form = BoxForm(Model((SPIN,) * 20, rows=(Row(dict.fromkeys(range(20), F(1)), "<=", F(3)),)))
    products = tuple(Product(F(1, k), (("row", (0,)),)) for k in range(1, 50))
    monkeypatch.setattr(polynomials, limit, count)
    assert box_bound(form, BoxLeaf(products=products[:1])).lower == -23
    with pytest.raises(InputError, match="products of terms"):
        box_bound(form, BoxLeaf(products=products))


def test_an_index_of_numpys_does_not_wrap_round():
    model = Model((Variable("spin"),) * 256, {np.uint8(255): F(2)})
    verdict = verify(Certificate(model, F(0), (BoxLeaf(diagonal=(0,) * 257),)))
    assert not verdict.valid and verdict.proven == -2


def test_a_merge_in_numpys_integers_does_not_wrap_round():
    """In eight bits variable 274 is 18, and its term would replace one of the two negative ones."""
    a, b = np.zeros((2, 17, 17), dtype=int)
    a[2, 1], a[2, 16], b[0, 1], b[0, 2] = -1, 1, 1, 1
    qap, apart = Qap(a.tolist(), b.tolist()), tuple(np.arange(17, dtype=np.uint8))
    certificate = Certificate(qap, F(0), (BoxLeaf(termwise=True),), merge=Maps(apart, apart))
    assert verify(certificate).proven == -2


@pytest.mark.parametrize(
    "leaf",
    [
        BoxLeaf(products=(Product(1, tuple(("lower", (j,)) for j in range(4))),), infeasible=True),
        BoxLeaf(squares=(Square(0, tuple(((j,), 1) for j in range(6))),), infeasible=True),
        BoxLeaf(products=tuple(Product(1, (("lower", (j,)),)) for j in range(20)), infeasible=True),
        BoxLeaf(),
    ],
)
def test_no_polynomial_grows_beyond_the_limit_on_terms(leaf, monkeypatch):
    monkeypatch.setattr(polynomials, "MAX_TERMS", 15)
    with pytest.raises(InputError, match="at once"):
        box_bound(BoxForm(Model.of([Variable("binary")] * 20, {(0, 1, 2, 3): F(1)})), leaf)


@pytest.mark.parametrize(
    ("monomial", "spans", "least", "most"),
    [
        ((0, 1), [(2, 3), (5, 7)], 10, 21),
        ((0, 1), [(-3, 2), (-5, 7)], -21, 15),
        ((0, 1), [(-2, 3), (-7, 5)], -21, 15),
        ((0, 0), [(-3, 2)], 0, 9),
        ((0, 0), [(F(-1, 2), F(1, 3))], 0, F(1, 4)),
        ((0, 0), [(-3, -2)], 4, 9),
        ((0, 0), [(F(1, 2), 3)], F(1, 4), 9),
        ((0, 0, 0), [(-3, 2)], -27, 8),
        ((0, 1, 1), [(-3, -2), (5, 7)], -147, -50),
        ((0, 0, 1), [(-2, 3), (5, 7)], 0, 63),
        ((0, 0, 1), [(2, 3), (-7, -5)], -63, -20),
        ((0, 1), [(0, None), (5, 7)], 0, None),
        ((0, 1), [(None, 0), (5, 7)], None, 0),
        ((0, 1), [(-7, -5), (0, None)], None, 0),
        ((0, 1), [(-7, -5), (None, 0)], 0, None),
        ((0, 0, 1, 1, 1), [(None, None), (None, 0)], None, 0),
        ((0,), [(F(-1, 2), None)], None, None),
        ((0,), [(None, F(1, 2))], None, None),
    ],
)
def test_a_term_has_these_ends(monomial, spans, least, most):
    for c, end in (F(1, 3), least), (-1, most), (0, 0):
        if end is None:
            with pytest.raises(Unbounded):
                termwise({monomial: c}, spans)
        else:
            assert termwise({monomial: c, (): 1}, spans) == c * end + 1


PLANE = Model.of(
    [Variable("continuous", F(0), F(1)), Variable("integer", F(2)), Variable("integer", None, F(2))],
    {},
    [Row({0: F(1)}, relation, F(2)) for relation in ("<=", "=", ">=")] + [PolynomialRow({(1, 1): F(1)}, ">=", F(1))],
    [(0, 1)],
)


@pytest.mark.parametrize(
    ("multiplier", "factors", "value"),
    [
        (0, [("lower", (0,))], 6),
        (1, [("upper", (0,))], -4),
        (1, [("upper", (0,)), ("lower", (1,)), ("upper", (2,))], -4 * 7 * -11),
        (1, [("row", (0,)), ("row", (2,))], -1),
        (-1, [("row", (1,)), ("monomial", (2, 1, 2))], 7 * 11 * 11),
        (1, [("row", (3,))], 80),
        (-1, [("pair", (1, 0))], 27),
        (1, [("pair", (0, 1)), *[("monomial", ())] * 98, ("monomial", (1,) * 100)], 27 * 7**100),
        (F(-1, 2), [("row", (0,))], None),
        (1, [("lower", (0,)), ("monomial", ())], None),
    ],
)
def test_a_product_is_that_of_its_factors(multiplier, factors, value):
    """At s = (5, 7, 11), which is x = (3, 9, 13)."""
    facts, fact = Facts(BoxForm(PLANE).root), Product(multiplier, tuple(factors))
    if value is None:
        with pytest.raises(ProofError, match="negative multiplier or a monomial"):
            facts.product(fact)
    else:
        assert value_at(facts.product(fact), [5, 7, 11]) == value


def test_a_monomial_has_one_form():
    facts = Facts(BoxForm(TRIANGLE).root)
    assert [facts.monomial(m) for m in [(1, 0), (1, 1), (2, 0, 2)]] == [(0, 1), (), (0,)]


def test_a_block_is_charged_for_each_monomial_and_its_rounding_noise():
    """With the matrices subtracted, nothing is left of f = 4·s0·s1 − 3·s0²."""
    form = BoxForm(Model.of([UNIT] * 2, {(0, 1): F(4), (0, 0): F(-3)}))
    whole, corner = (Block(((0,), (1,)), pack(np.array(s))) for s in ([[-12, 8], [8, 0]], [[-12, 0], [0, 0]]))
    for leaf, bound, least in [
        (BoxLeaf(exponent=-2, blocks=(whole,)), -8, -4),
        (BoxLeaf(exponent=-2, diagonal=(0, -12, 0)), -8, -4),
        (BoxLeaf(exponent=-2, blocks=(corner,), diagonal=(0, 0, 0)), -10, -3),
    ]:
        found = box_bound(form, leaf)
        lower, upper = found.lambda_min
        assert lower < least < upper and bound - F(1, 10**12) < found.lower < bound
        assert found.margin == 2 * MARGIN * (upper - lower) or (leaf.blocks and leaf.diagonal)
    assert box_bound(form, BoxLeaf(diagonal=(0, 3, 3))).margin == 0  # λ is clearly positive


@pytest.mark.parametrize("scale", [F(10) ** -400, F(1, 3), F(10) ** 400])
def test_a_diagonal_works_at_any_scale(scale):
    form = BoxForm(Model.of([UNIT] * 3, {(2,): 4 * scale}))
    found = box_bound(form, BoxLeaf(diagonal=(scale, 0, 0, scale)))  # λ is −scale, on two monomials
    assert -4 - F(1, 10**12) < found.lower / scale < -4


def test_a_leaf_that_is_marked_infeasible_bounds_0():
    form = BoxForm(Model.of([UNIT], {(): F(5)}))
    leaves = BoxLeaf(termwise=True), BoxLeaf(), BoxLeaf((((0, F(2)), 1),)), BoxLeaf(diagonal=(0, 0))
    assert [box_bound(form, replace(leaf, infeasible=True)).claimable for leaf in leaves] == [0, 0, 1, 0]


def test_a_termwise_leaf_takes_the_ranges_as_they_are():
    halves, positive = Variable("continuous", F(1, 2), F(5, 2)), Variable("integer", F(0))
    form = BoxForm(Model.of([halves, positive], {(0,): F(1), (0, 0): F(-4), (1,): F(1)}))
    assert box_bound(form, BoxLeaf(termwise=True)).lower == F(1, 2) - 25


def test_a_block_is_refused_before_the_work(monkeypatch):
    leaf = BoxLeaf(blocks=(Block(((),) * 6, pack(np.eye(6, dtype=int))),), infeasible=True)
    monkeypatch.setattr(polynomials, "MAX_PRODUCTS", 18)
    assert box_bound(BoxForm(LINE), leaf).lower == -6
    for module, name, value, cause in [
        (polynomials, "MAX_PRODUCTS", 17, "products of terms"),
        (arrays, "MAX_ORDER", 5, "largest order"),
    ]:
        monkeypatch.undo()
        monkeypatch.setattr(module, name, value)
        with pytest.raises(InputError, match=cause):
            box_bound(BoxForm(LINE), leaf)


def test_a_claim_within_the_rounding_noise_is_put_down_to_the_precision():
    problem, leaves = Model.of([UNIT], {(0,): F(2)}), (BoxLeaf(diagonal=(0, 0)),)
    reasons = [verify(Certificate(problem, F(claim), leaves)).reason for claim in (-2, "-1.999")]
    assert reasons[0].startswith("the precision did not suffice") and "cannot prove" in reasons[1]


def test_long_powers_of_long_ends_are_refused_before_the_work():
    wide = Variable("continuous", F(1, 3**1000), F(10**499))
    model = Model.of([wide] * 40, {(i,) * 50 + (j,) * 50: F(1) for j in range(40) for i in range(j)})
    with pytest.raises(InputError, match="products of terms"):
        box_bound(BoxForm(model), BoxLeaf(termwise=True))


def test_a_lone_factor_costs_one_product_for_each_term(monkeypatch):
    facts, bound = Facts(BoxForm(Model((SPIN,))).root), Product(1, (("lower", (0,)),))
    monkeypatch.setattr(polynomials, "MAX_PRODUCTS", 2)
    assert facts.product(bound).terms == {(0,): 1, (): 1}
    with pytest.raises(InputError, match="products of terms"):
        facts.product(bound)


@pytest.mark.parametrize("n", [398, 402])
def test_a_large_block_proves_as_much_as_a_small_one(n):
    """The matrix is −0.0079·I, which the format charges n times."""
    problem, least = Model.of([UNIT] * n, {(j, j): F("-0.0079") for j in range(n)}), n * F("-0.0079")
    leaves = (BoxLeaf(diagonal=(0, *[F("-0.0079")] * n)),)
    assert verify(Certificate(problem, least - F(1, 10**8), leaves)).valid
    assert "cannot prove" in verify(Certificate(problem, least + F(1, 10**8), leaves)).reason


def test_the_enclosure_is_that_of_the_weakest_leaf_with_a_matrix():
    problem, (left, right) = Model.of([UNIT], {(0,): F(2)}), ((((0, F(0)), side),) for side in (0, 1))
    plain, with_block = BoxLeaf(left, termwise=True), BoxLeaf(right, diagonal=(1, 1))
    lower, upper = verify(Certificate(problem, F(-2), (plain, with_block))).lambda_min
    assert lower < F(1, 2) < upper < lower + F(1, 10**12)
    assert verify(Certificate(problem, F(-2), (plain, BoxLeaf(right)))).lambda_min is None


@pytest.mark.parametrize("c", [-2, 3])
@pytest.mark.parametrize("last", list(combinations_with_replacement((-1, 0, 1), 2)))
def test_terms_in_centred_variables_have_their_least_values(c, last):
    spans = [(-1, 1), (-1, 1), last]
    for monomial in chain.from_iterable(combinations_with_replacement(range(3), k) for k in range(5)):
        values = [
            c * math.prod(x[j] for j in monomial) for x in product((-1, 0, 1), (-1, 0, 1), range(last[0], last[1] + 1))
        ]
        assert termwise({monomial: c}, spans) == min(values)
