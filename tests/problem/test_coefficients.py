"""Arrays of integers against fractions, with numbers on both sides of what int64 holds."""

import copy
import math
import pickle
import random
from collections import Counter
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
import scipy.sparse

import certlb
from certlb.certificate.contents import BoxLeaf
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.box import BoxForm
from certlb.problem.classes import MaxCut
from certlb.problem.coefficients import Coefficients, Graded, Linear
from certlb.problem.errors import InputError, ProofError
from certlb.problem.integers import added, added_at, common_factor, quotients, times, whole
from certlb.problem.lattice import lattice
from certlb.problem.model import Model, ReadOnly, Variable, evaluated
from certlb.problem.numbers import gcd
from certlb.problem.polynomials import Algebra
from certlb.verifier.box_leaf import box_bound
from certlb.verifier.termwise import Unbounded, low_termwise, termwise

BITS = [2, 20, 31, 32, 53, 59, 60, 61, 62, 63, 64, 200]
BINARY = Variable("binary")


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr("certlb.problem.integers.PIECE", 7)


def integer(rng, bits):
    return rng.choice([-1, 1, 1]) * rng.choice([2**bits, 2**bits - 1, rng.randrange(2**bits), rng.randrange(3)])


def random_model(rng, bits, kinds=("binary", "spin", "integer", "continuous"), degree=3):
    denominators = rng.choice([[1], [1], [1, 2, 3], [1, 2**bits + 1]])

    def variable():
        if (kind := rng.choice(kinds)) in ("binary", "spin"):
            return Variable(kind)
        ends = (F(integer(rng, rng.choice([2, bits // 2])), 1 if kind == "integer" else 3) for _ in range(2))
        return Variable(kind, *sorted(ends))

    n = rng.randint(1, 5)
    monomials = (tuple(rng.choices(range(n), k=rng.randint(0, degree))) for _ in range(rng.randrange(15)))
    terms = {m: F(integer(rng, bits), rng.choice(denominators)) for m in monomials}
    return Model.of([variable() for _ in range(n)], terms, sense=rng.choice(["min", "max"])), terms


def as_fractions(polynomial):
    return {m: F(c, polynomial.denominator) for m, c in polynomial.terms.items()}


@pytest.mark.parametrize(("left", "right"), list(product(BITS, [0, 1, 2, 31, 32, 63])))
def test_no_sum_or_product_overflows(left, right):
    rng = random.Random(left + 100 * right)
    for count in [0, 1, 2, 3, 60] * 4:
        a, b = ([integer(rng, bits) for _ in range(count)] for bits in (left, right))
        assert times(whole(a), whole(b)).tolist() == [p * q for p, q in zip(a, b, strict=True)]
        assert times(whole(a), -(2**right)).tolist() == [-p * 2**right for p in a]
        assert (-whole(a)).tolist() == [-p for p in a]
        assert added(whole(a)) == sum(a)
        assert added_at(np.arange(count) % 2 - 1, whole(a), 2).tolist() == [sum(a[1::2]), sum(a[::2])]
        assert common_factor(whole([3 * p for p in a]), 12) == math.gcd(12, *(3 * p for p in a))


@pytest.mark.parametrize("large", [2**62, -(2**62), -(2**63)])
def test_one_large_entry_among_many_small_ones_is_seen(large):
    values = [large, *[-1, 1] * 50]
    assert times(whole(values), -4).tolist() == [-4 * c for c in values]


@pytest.mark.parametrize("bits", [2, 52, 53, 54, 63, 1200])
@pytest.mark.parametrize("denominator", [1, 3, 2**53 - 1, 2**53 + 1, 7 * 2**1500, 10**25])
def test_a_quotient_is_rounded_once(bits, denominator):
    rng = random.Random(bits)
    values = [integer(rng, bits) for _ in range(60)]
    floats, exponent = quotients(whole(values), denominator)
    assert floats.tolist() == [float(F(c, denominator) / F(2) ** exponent) for c in values]
    assert 0.25 <= abs(floats).max() <= 1


@pytest.mark.parametrize("bits", BITS)
@pytest.mark.parametrize("far", [2, 2**31 - 1, 2**31, 2**62])
def test_terms_are_put_in_order_and_added_up(bits, far):
    rng, sums = random.Random(bits), Counter()
    terms = [(rng.choice([0, 1, far]), rng.choice([0, 1, far]), 6 * integer(rng, bits)) for _ in range(40)]
    for i, j, c in terms:
        sums[i, j] += F(c, 4)
    rows, columns, numerators = zip(*terms, strict=True)
    found = Coefficients(np.array(rows), np.array(columns), whole(numerators), 4)
    assert list(found.items()) == sorted(sums.items())
    assert found == Coefficients.of(sums) == pickle.loads(pickle.dumps(found)) == dict(sums) != found.scaled(F(1, 5))


@pytest.mark.parametrize(
    ("places", "kind"),
    [([(2**32, 0), (1, 0)], np.int64), ([(1, -1), (0, 2**31 - 1)], np.int64), ([(1, 0), (0, 1)], np.uint8)],
)
def test_no_key_of_the_order_wraps_round(places, kind):
    found = Coefficients(*np.array(places, kind).T, whole([1, 2]))
    assert found.numerators.tolist() == [2, 1]
    assert found.rows.dtype.kind == "i"


def test_terms_differ_if_any_part_does():
    parts = [(0, 1, 1, 2), (1, 1, 1, 2), (0, 0, 1, 2), (0, 1, 3, 2), (0, 1, 1, 2**63), (0, 1, 1, 2**63 - 1)]
    lists = [Coefficients.of({(i, j): F(c, d)}) for i, j, c, d in parts]
    assert [lists.count(terms) for terms in lists] == [1] * len(parts)
    assert [Linear.of({0: 1, 1: c}).are_ones() for c in (1, 2)] == [True, False]
    assert len(Graded.of({(0,): F(1), (0, 1, 2): F(1)})) == 2


@pytest.mark.parametrize("bits", BITS)
def test_values_centring_and_termwise_bounds_are_those_in_fractions(bits):
    rng = random.Random(bits)
    for _ in range(40):
        model, terms = random_model(rng, bits)
        form = BoxForm(model)
        box, plain = form.root, dict(form.objective)
        x = [rng.choice(ends) for ends in form.ranges]
        assert model.value(x) == evaluated(terms, x) == model.sign * evaluated(plain, x)
        centred = box.substituted(plain, Algebra(box.two_valued))
        assert as_fractions(box.objective) == as_fractions(centred)
        assert {type(c) for c in box.objective.terms.values()} <= {int}
        assert box.expansion(form.objective) == box.expansion(plain)
        assert box_bound(form, BoxLeaf(termwise=True)).lower == termwise(plain, form.ranges)
        assert box_bound(form, BoxLeaf()).lower == termwise(as_fractions(centred), box.spans)


def test_terms_without_a_bound_are_judged_as_in_fractions():
    def outcome(function, terms, spans):
        try:
            return function(terms, spans)
        except Unbounded as error:
            return f"variable {error.variable}"

    rng = random.Random(0)
    for _ in range(300):
        form = BoxForm(random_model(rng, 3, ["continuous"], 2)[0])
        spans, low = [tuple(rng.choice([end] * 4 + [None]) for end in ends) for ends in form.ranges], form.objective.low
        assert outcome(low_termwise, low, spans) == outcome(termwise, dict(low), spans)


@pytest.mark.parametrize("bits", BITS)
@pytest.mark.parametrize("kinds", [["spin"], ["spin", "binary"]])
def test_the_lattice_is_the_one_in_fractions(bits, kinds):
    rng = random.Random(bits)
    for _ in range(30):
        form = BoxForm(random_model(rng, bits, kinds)[0])
        spins = {m: c for m, c in form.objective.items() if all(form.kinds[j] == "spin" for j in m)}
        multiples = [c * (4 if m in spins else 1) for m, c in form.objective.items() if m]
        multiples += [2 * sum(c for m, c in spins.items() if j in m) for j in range(len(form.kinds))]
        assert form.lattice == (sum(spins.values()), gcd(multiples) or 1)


def test_higher_terms_count_in_the_lattice():
    assert lattice({(0, 1, 2): F(1)}, ["binary", "binary", "continuous"]).step is None
    assert lattice({(0, 1, 2): F(1), (0, 1, 3): F(-1), (2, 4, 5): F(-1), (3, 4, 5): F(1)}, ["spin"] * 6) == (0, 4)


def test_higher_terms_that_cancel_are_dropped():
    model = Model((BINARY,) * 3, higher={(0, 1, 2): F(1), (0, 0, 1, 2): F(-1)})
    assert not BoxForm(model).objective


def test_a_sum_of_linear_terms_alone_is_by_monomial():
    assert Coefficients.sum([Linear.of({0: 1})]) == {(0,): 1}


def test_each_value_in_a_run_of_like_variables_is_checked():
    with pytest.raises(ProofError, match="variable x1 "):
        Model((BINARY,) * 3).value([F(0), F(2), F(1)])


@pytest.mark.parametrize(("limit", "cause"), [("MAX_PRODUCTS", "products"), ("MAX_DENOMINATOR_BITS", "denominator")])
def test_terms_in_arrays_count_toward_the_limits(limit, cause, monkeypatch):
    monkeypatch.setattr(f"certlb.problem.polynomials.{limit}", 3)
    with pytest.raises(InputError, match=cause):
        box_bound(BoxForm(Model((BINARY,), {0: F(1, 100)})), BoxLeaf())


@pytest.mark.parametrize("bits", BITS)
def test_a_cut_and_its_model_have_the_weight_in_fractions(bits):
    rng = random.Random(bits)
    edges = {pair: F(integer(rng, bits)) for pair in product(range(4), repeat=2)}
    graph = MaxCut(4, edges)
    for x in product([F(0)], *[[F(0), F(1)]] * 3):
        assert graph.value(x) == graph.model().value(x) == sum(w for (i, j), w in edges.items() if x[i] != x[j])


@pytest.mark.parametrize("kind", [np.int64, float])
def test_a_problem_shares_no_array_with_its_caller(kind):
    dense = np.array([[0, 2], [0, 0]], kind)
    sparse = scipy.sparse.coo_array(dense)
    problems = [certlb.qubo(dense), certlb.qubo(sparse)]
    dense[:] = sparse.data[:] = sparse.row[:] = 1
    assert problems == [certlb.qubo([[0, 2], [0, 0]])] * 2


def test_a_cut_may_be_given_in_floats_or_truth_values():
    graph = MaxCut(3, {(0, 1): F(1), (1, 2): F(1, 2)})
    assert graph.value([0.0, 1.0, 1.0]) == graph.value(np.array([False, True, True])) == 1


def test_terms_give_new_dicts_as_a_dict_does():
    terms = Linear.of({0: F(1), 1: F(2)})
    assert terms | {1: 5} == {0: 1, 1: 5}
    assert {1: 5, 2: 5} | terms == {0: 1, 1: 2, 2: 5}
    assert list(reversed(terms)) == [1, 0]
    terms.copy().clear()
    assert terms[1] == 2


@pytest.mark.parametrize("problem", [MaxCut(2, {(0, 1): F(1)}), Model((BINARY,) * 2, {0: F(1)})])
def test_a_problem_that_was_pickled_with_dicts_is_written_alike(problem):
    older = copy.copy(problem)
    vars(older).update({k: ReadOnly(terms) for k, terms in vars(problem).items() if isinstance(terms, Coefficients)})
    assert older == problem
    assert fingerprint(older) == fingerprint(problem)


def test_arrays_are_checked_as_dicts_are():
    for terms, cause in [({(0, 2): 1}, "index 2"), ({(1,): 1}, "index -1"), ({(0, 1): F(1, 10**500)}, "500 digits")]:
        with pytest.raises(InputError, match=cause):
            Model((BINARY,) * 2, quadratic=Coefficients.of(terms))
    with pytest.raises(InputError, match="index 2"):
        Model((BINARY,) * 2, Linear.of({0: 1, 2: 1}))
    with pytest.raises(InputError, match="500 digits"):
        MaxCut(2, Coefficients.of({(0, 1): 10**500, (1, 0): -(10**500)}))
    assert MaxCut(3, {(0, 1): F(1, 2**500), (0, 2): F(1, 5**500)}).edges.denominator == 10**500
    long = {(0, 0): F(1, 7**500), (0, 1): F(1, 3**1000)}  # each is short enough, though their denominator is not
    assert Model((BINARY,) * 2, quadratic=Coefficients.of(long)).quadratic == long
    with pytest.raises(InputError, match="common denominator"):
        Model((BINARY,) * 2, Linear.of({0: F(1, 2**1000)}), Coefficients.of(long))
    with pytest.raises(ValueError, match="read-only"):
        Model((BINARY,), {0: F(1)}).linear.numerators[0] = 2
