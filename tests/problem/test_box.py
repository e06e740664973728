"""Boxes, their lattice and their polynomials, against values worked out from the format's definitions."""

from fractions import Fraction as F

import pytest

from certlb.problem import polynomials, qap
from certlb.problem.box import BoxForm, part
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable
from certlb.problem.polynomials import Algebra, Polynomial, Sum, common_denominator

BINARY, SPIN, FREE = Variable("binary"), Variable("spin"), Variable("continuous")
MIXED = (SPIN, SPIN, SPIN, BINARY, Variable("integer"), FREE)


def form_of(variables, terms=()):
    return BoxForm(Model.of(variables, {m: F(c) for m, c in dict(terms).items()}))


@pytest.mark.parametrize(
    ("terms", "offset", "step"),
    [
        ({}, 0, 1),
        ({(): 7, (3,): 6, (4, 4): 9}, 7, 3),
        ({(0,): 5, (): 1}, 6, 10),
        ({(0, 1): 5, (1, 2): 5, (0, 2): 5}, 15, 20),
        ({(0, 1): 5, (0,): -5, (1,): -5}, -5, 20),
        ({(0, 3): 5}, 0, 5),
        ({(0, 0): 2, (0, 0, 0): 5}, 7, 10),
        ({(3, 3): 1, (3,): 2}, 0, 3),
        ({(3, 3, 5): 1, (3, 5): -1, (4,): 2}, 0, 2),
        ({(3, 5): 1}, 0, None),
    ],
)
def test_the_lattice(terms, offset, step):
    assert form_of(MIXED, terms).lattice == (offset, step)


@pytest.mark.parametrize(
    ("kind", "interval", "at", "halves"),
    [
        ("continuous", (0, 2), F(1, 2), [(0, F(1, 2)), (F(1, 2), 2)]),
        ("continuous", (None, None), 0, [(None, 0), (0, None)]),
        ("continuous", (1, None), 0, [(1, 0), (1, None)]),
        ("integer", (-5, 5), F(-1, 2), [(-5, -1), (0, 5)]),
        ("integer", (0, 5), 7, [(0, 5), (8, 5)]),
        ("integer", (0, 5), -7, [(0, -7), (0, 5)]),
        ("spin", (-1, 1), 0, [(-1, -1), (1, 1)]),
        ("spin", (-1, 1), -1, [(-1, -1), (1, 1)]),
        ("spin", (-1, 1), 1, [(-1, 1), (2, 1)]),
        ("spin", (-1, 1), -2, [(-1, -2), (-1, 1)]),
    ],
)
def test_the_sides_of_a_split(kind, interval, at, halves):
    assert [part(kind, interval, F(at), side) for side in (0, 1)] == halves


@pytest.mark.parametrize(
    ("variable", "line", "span", "levels"),
    [
        (SPIN, (0, 1, 1), (-1, 1), 1),
        (BINARY, (1, 1, 2), (-1, 1), 1),
        (Variable("integer", F(1), F(5)), (3, 2, 1), (-1, 1), 4),
        (Variable("integer", F(3), F(3)), (3, 0, 1), (0, 0), 0),
        (Variable("continuous", F(-1, 2), F(3, 2)), (1, 2, 2), (-1, 1), 0),
        (Variable("integer", F(3)), (3, 1, 1), (0, None), 0),
        (Variable("integer", None, F(3)), (3, 1, 1), (None, 0), 0),
        (FREE, (0, 1, 1), (None, None), 0),
    ],
)
def test_centring(variable, line, span, levels):
    box = form_of([variable]).root
    assert (box.lines, box.spans, box.levels) == ([line], [span], [levels])


def test_only_a_two_valued_square_is_1():
    variables = [Variable("integer", F(0), F(k)) for k in (2, 1)]  # 1 + s_0 and (1 + s_1)/2
    for monomial, expected in ((1, 1), [(), (1,)]), ((0, 1, 1), [(), (0,), (1,), (0, 1)]):
        terms, denominator = form_of(variables, {monomial: 2}).root.objective
        assert terms == dict.fromkeys(expected, denominator)
    algebra = Algebra([True, False])
    cases = [((0,), (0,)), ((1,), (1,)), ((1,), (0,)), ((0, 1), (0, 1)), ((1,), ()), ((0, 1), (0,)), ((1,), (0, 1))]
    assert [algebra.times(*case) for case in cases] == [(), (1, 1), (0, 1), (1, 1), (1,), (1,), (0, 1, 1)]
    assert algebra.times((0, 1), (1, 1)) == (0, 1, 1, 1) and algebra.times((0, 0), (0, 1)) == (0, 1)


def test_the_points_of_a_boxs_splits_have_a_short_common_denominator():
    with pytest.raises(InputError, match="common denominator"):
        form_of([FREE]).node(tuple(((0, F(1, 10**400 + k)), 0) for k in range(3)))


def test_the_limits_are_those_of_the_format():
    assert (polynomials.MAX_PRODUCTS, polynomials.MAX_TERMS, qap.MAX_MERGED_TERMS) == (2 * 10**8, 10**7, 10**7)
    assert common_denominator([2**99_999]) == 2**99_999
    with pytest.raises(InputError, match="100,000 bits"):
        common_denominator([2**100_000])


LONG = Polynomial({(0,): 2**600, (1,): 1, (2,): 1})  # each of its terms counts twice
EXPANSIONS = {
    "product": (lambda: Algebra([False] * 3).product(LONG, LONG), 36, 9),
    "square": (lambda: Algebra([False] * 3).square(LONG), 36, 4),
    "power": (lambda: form_of([Variable("integer", F(0), F(1))], {(0, 0, 0): 1}).root.objective, 4, 4),
    "objective": (lambda: form_of([BINARY] * 3, {(0, 1, 2): 1}).root.objective, 8, 8),
}


@pytest.mark.parametrize(("expand", "products", "terms"), EXPANSIONS.values(), ids=EXPANSIONS)
def test_an_expansion_at_a_limit_is_within_it(expand, products, terms, monkeypatch):
    for limit, count in ("MAX_PRODUCTS", products), ("MAX_TERMS", terms):
        monkeypatch.setattr(polynomials, limit, count)
        assert expand().terms
        monkeypatch.setattr(polynomials, limit, count - 1)
        with pytest.raises(InputError, match="products of terms"):
            expand()
        monkeypatch.undo()


def test_a_sum_drops_its_zeros_and_has_a_limit(monkeypatch):
    monkeypatch.setattr(polynomials, "MAX_TERMS", 3)  # a term counts once for each denominator
    total = Sum()
    total.add([((0,), 1), ((1,), 1)], 1, 2)
    total.add([((0,), 1)], -2, 4)
    assert total.total() == ({(1,): 2}, 4)
    with pytest.raises(InputError, match="at once"):
        total.add([((2,), 1)], 1, 2)


def test_a_merged_model_has_binaries_where_it_can_and_a_limit_on_its_terms(monkeypatch):
    a, b = ([[F(entry) for entry in row] for row in x] for x in ([[0, 1, 2], [1, 0, 2], [0, 0, 0]], [[1] * 3] * 3))
    classes = qap.Maps((0, 0, 1), (0, 0, 1))
    monkeypatch.setattr(qap, "MAX_MERGED_TERMS", 2 * 3)
    model = qap.merged(Qap(a, b), classes)
    assert model.variables == (Variable("integer", F(0), F(2)), *[BINARY] * 3) and model.value([2, 0, 0, 1]) == 6
    monkeypatch.setattr(qap, "MAX_MERGED_TERMS", 5)
    with pytest.raises(InputError, match="more than 5 terms"):
        qap.merged(Qap(a, b), classes)


@pytest.mark.parametrize(("bits", "products"), [(255, 1), (256, 4), (512, 9)])
def test_a_power_costs_the_square_of_its_length(bits, products):
    form = form_of([Variable("integer", F(0), F(2**bits)), BINARY], {(0, 0): 1})
    assert form.root.powers(form.objective) == products


def test_a_long_variable_costs_only_the_terms_that_hold_it():
    form = form_of(
        [Variable("integer", F(0), F(2**1024)), *[Variable("integer", F(0), F(3))] * 2], {(0,): 1, (1, 2): 1}
    )
    assert (form.root.powers(form.objective), form.root.expansion(form.objective)) == (9 + 1, 4 * 3 + 4)
