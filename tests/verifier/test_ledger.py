import itertools
import json
import math
import random
import zlib
from contextlib import suppress
from fractions import Fraction as F

import pytest

from certlb.certificate.contents import Lemmas, LinearLeaf
from certlb.problem.box import BoxForm
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, PolynomialRow, Variable
from certlb.verifier.budget import Budget, Cost, Meter, OverBudgetError
from certlb.verifier.ledger import DEFINITION, KINDS, LARGEST, Ledger
from certlb.verifier.lemmas import after_lemmas, linear_bound, narrowed, take_step
from proofs.builders import constraint, curve, definition, itself, lower, packed, real, upper

VARIABLES = [
    Variable("binary"),
    Variable("spin"),
    Variable("integer", F(-1), F(2)),
    Variable("integer", F(0)),
    Variable("continuous", F(-1, 3), F(3, 2)),
    Variable("continuous", None, F(1)),
    Variable("continuous"),
]
VALUES = [F(v) for v in (-2, -1, "-1/3", 0, "1/7", 1, "3/2", 2)]


def random_case(rng):
    """A ledger with products and sums, and the values of its quantities at some points that count."""

    def terms():
        monomials = [tuple(rng.choices(range(3), k=rng.randint(1, 2))) for _ in range(3)]
        return {monomial: F(rng.randint(-4, 4), rng.randint(1, 3)) for monomial in monomials}

    rows = [PolynomialRow(terms(), rng.choice(["<=", ">=", "<=", "="]), F(rng.randint(0, 1))) for _ in range(2)]
    pairs = [(0, 1)] * (rng.random() < 0.2)
    model = Model.of(rng.choices(VARIABLES, k=3), terms(), rows, pairs, sense=rng.choice(["min", "max"]))
    cutoff = rng.choice([None, F(rng.randint(-3, 9), 2)])
    ledger, points = Ledger(BoxForm(model), rng.choice([1, 10, 2**20]), cutoff, Meter(Budget())), []
    for x in itertools.product(*([v for v in VALUES if variable.allows(v)] for variable in model.variables)):
        with suppress(ProofError):
            if (f := model.sign * model.value(x)) < (math.inf if cutoff is None else cutoff):
                points.append([1, *x, f])
    entries = [list(pair) for pair in itertools.combinations_with_replacement((1, 2, 3), 2)]
    for entry in [*entries, [rng.randint(1, 2), 1, 2, 2, rng.randint(-2, 2), 0, 1], [5, 3], [1, 6]]:
        with suppress(InputError):
            ledger.define(entry)
            for point in points:
                total = sum(point[q] * c for q, c in zip(entry[1::2], entry[2::2], strict=False))
                point.append(point[entry[0]] * point[entry[1]] if len(entry) == 2 else F(total, entry[0]))
    return ledger, points


def random_step(rng, ledger):
    count = len(ledger.lower)

    def factor():
        square = [n for q in rng.sample(range(4), 2) for n in (q, rng.randint(-2, 2))]
        definition = KINDS * rng.choice([4, *ledger.sums]) + DEFINITION
        return rng.choice(
            [square, definition, KINDS * rng.randrange(2) + 3, KINDS * rng.randrange(4) + rng.randrange(3)]
        )

    facts = [[rng.randint(-1, 4), rng.randint(0, 2), *(factor() for _ in range(rng.randint(1, 2)))] for _ in range(2)]
    return [list(range(count)), *facts[: rng.randint(1, 2)]]


def test_no_step_cuts_off_a_point_that_counts():
    rng, moves = random.Random(0), 0
    for _ in range(120):
        ledger, points = random_case(rng)
        for _ in range(25):
            before = ledger.lower + ledger.upper
            with suppress(ProofError):
                take_step(ledger, random_step(rng, ledger))
            moves += bool(points) and before != ledger.lower + ledger.upper
        assert not (ledger.empty and points)
        for point in points:
            assert all(a <= v * ledger.grid <= b for a, v, b in zip(ledger.lower, point, ledger.upper, strict=True))
    assert moves > 100


def test_a_program_bounds_every_point_that_counts():
    rng, bounded = random.Random(1), 0

    def program(ledger, depth):
        if not depth:
            return [[[4], [1, 0, KINDS * 4 + DEFINITION]], []]
        fork = [rng.randrange(len(ledger.lower)), rng.randint(-2, 2) * ledger.grid // rng.randint(1, 2)]
        return [fork, *program(ledger, depth - 1), *program(ledger, rng.randrange(depth))]

    for _ in range(150):
        ledger, points = random_case(rng)
        entries, before = program(ledger, 3), ledger.lower + ledger.upper
        for infeasible in False, True:
            with suppress(ProofError):
                bound = linear_bound(ledger, leaf_of(entries, infeasible=infeasible))
                assert not (bound and points) if infeasible else all(bound <= point[4] for point in points)
                bounded += not infeasible and bound < LARGEST
        assert before == ledger.lower + ledger.upper
    assert bounded > 20


def leaf_of(entries, **rest):
    text = json.dumps(entries, separators=(",", ":")).encode()
    return LinearLeaf((), entries.count([]), zlib.compress(text), **rest)


@pytest.mark.parametrize(
    "entry",
    [1, [1], [1, 2, 3], [1, [2]], [-1, 0], [99, 0], [[-1]], [[[1]]], [[], 5], [[], [1, 0]], [[], [1, -1, 0]],
     [[], [[1], 0, 0]], [[], [1, 0, 0, 0, 0]], [[], [1, 0, -5]], [[], [1, 0, 9]], [[], [1, 0, [1]]],
     [[], [1, 0, [1, [1]]]], [[], [1.0, 0, 0]], [[], [True, 0, 0]], [[], [10**1000, 0, 0]]],
)  # fmt: skip
def test_an_entry_of_the_wrong_shape_is_malformed(entry):
    ledger = Ledger(BoxForm(Model.of(VARIABLES, {})), 10, None, Meter(Budget()))
    with pytest.raises(InputError):
        linear_bound(ledger, leaf_of([entry, []]))


def test_a_repeated_target_is_narrowed_once(monkeypatch):
    """A few bytes can name it millions of times."""
    ledger, taken = Ledger(BoxForm(Model.of(VARIABLES[:1], {(0,): F(1)})), 1, None, Meter(Budget())), []
    monkeypatch.setattr(ledger, "narrow", taken.extend)
    take_step(ledger, [[2] * 100, [1, 0, KINDS * 2 + DEFINITION]])
    assert len(taken) == 1


def test_monomials_keep_apart_after_memory_has_run_out():
    """A worker goes on to its next leaf with the same ledger."""
    ledger = Ledger(BoxForm(Model.of(VARIABLES, {})), 1, None, Meter(Budget()))
    del ledger.monomials[first := ledger.number((3, 4))]  # as if storing it had failed
    assert ledger.number((3, 5)) != first == ledger.number((3, 4))


# ---- What the format defines, exactly. Quantity j + 1 is VARIABLES[j]

BIT, SPIN, WHOLE, NATURAL, REAL, _, FREE, OBJECTIVE = range(1, 9)


def ledger_of(variables=VARIABLES, objective=(), rows=(), grid=1, cutoff=None):
    return Ledger(BoxForm(Model.of(variables, dict(objective), rows)), grid, cutoff, Meter(Budget()))


def nonzero(form):
    return {q: c for q, c in form.items() if c}


def test_a_product_has_the_range_of_its_corners():
    """1,000 stands for ∞."""

    def endless(value):
        return value if abs(value) < 1000 else value * math.inf

    ranges = [(a, b) for a in (-1000, -2, 0, 3) for b in (-2, 0, 3, 1000) if a <= b]
    for left, right in itertools.product(ranges, repeat=2):
        ledger = ledger_of([real(*(end if abs(end) < 1000 else None for end in ends)) for ends in (left, right)])
        q, corners = ledger.define([1, 2]), [endless(a * b) for a in left for b in right]
        assert (ledger.lower[q], ledger.upper[q]) == (min(corners), max(corners))


def test_a_square_loses_1_just_if_it_is_always_odd():
    ledger = ledger_of()
    for one, spin, whole, free in itertools.product(range(-1, 3), repeat=4):
        square, _ = ledger.factor([0, one, SPIN, spin, WHOLE, whole, FREE, free])
        assert square.get(0, 0) == one**2 + spin**2 - (not free and whole % 2 == 0 and (one + spin) % 2 == 1)


def test_two_ends_multiply_alike_whether_they_are_named_or_stated():
    ledger, chosen = ledger_of(grid=6), (0, BIT, WHOLE, REAL)
    for pair in (BIT, WHOLE), (BIT, REAL), (WHOLE, WHOLE), (WHOLE, REAL), (REAL, REAL):
        ledger.define(pair)
    ends = [(lower(q), [q, ledger.lower[q], 0]) for q in chosen] + [(upper(q), [q, ledger.upper[q], 1]) for q in chosen]
    for (a, stated_a), (b, stated_b) in itertools.product(ends, repeat=2):
        assert nonzero(ledger.combined([[3, 1, a, b]])) == nonzero(ledger.combined([[3, 1, stated_a, stated_b]]))


@pytest.mark.parametrize(
    ("m", "code", "cause"),
    [
        (-1, lower(BIT), "negative multiplier"),
        (1, upper(NATURAL), "lacks it"),
        (1, lower(-2), "no quantity"),
        (1, lower(OBJECTIVE + 2), "no quantity"),
        *((1, code, "does not exist") for code in (definition(0), *map(constraint, (1, OBJECTIVE, OBJECTIVE + 1)))),
    ],
)
def test_a_faulty_factor_is_refused_in_either_place(m, code, cause):
    ledger = ledger_of(rows=[curve({(0,): 1}, "<=", 1)])
    ledger.define([1, BIT, 1])
    for factors in (code, lower(BIT)), (lower(BIT), code), (code, code):
        with pytest.raises((InputError, ProofError), match=cause):
            ledger.combined([[m, 0, *factors]])


def test_an_equation_frees_the_sign_in_either_place():
    ledger = ledger_of(rows=[curve({(0,): 1}, "=", 1)])
    for factors in itertools.permutations([constraint(0), itself(0)]):
        assert ledger.combined([[-1, 4096, *factors]]) == {0: 2**4096, BIT: -(2**4096)}


def test_a_row_is_cleared_after_its_like_terms_are_added_up():
    row = curve({(2,): 1, (2, 2): 0, (0,): "1/2", (0, 0): "3/2", (1, 1): "1/3"}, "<=", "1/3")
    assert ledger_of(rows=[row]).factor(constraint(0)) == ({BIT: -2, WHOLE: -1}, False)


def test_a_monomial_is_reduced_wherever_its_square_stands_and_may_have_100_factors():
    ledger = ledger_of()
    assert ledger.number((SPIN, BIT, SPIN)) == BIT and ledger.number((FREE,) * 100) < 0
    with pytest.raises(InputError, match="100 factors"):
        ledger.number((FREE,) * 101)


@pytest.mark.parametrize(("j", "cutoff", "most"), [(2, 2, 1), (2, F(5, 2), 2), (4, F(5, 2), F(5, 2))])
def test_a_cutoff_leaves_the_values_below_it(j, cutoff, most):
    assert ledger_of(objective={(j,): F(1)}, grid=2, cutoff=F(cutoff)).upper[OBJECTIVE] == 2 * most


def test_an_end_counts_as_far_as_the_largest_and_only_if_it_is_tighter():
    ledger = ledger_of()
    square = ledger.define([FREE, FREE])
    assert ledger.narrow([(FREE, 0, -(10**100) - 1, 1), (BIT, 0, 0, 1), (BIT, 1, 1, 1)]) == []
    assert ledger.narrow([(FREE, 0, -(10**100), 1)]) == [FREE]
    assert ledger.narrow([(FREE, 0, 10**101, 1)]) == [FREE, square] and ledger.lower[square] == 10**100
    assert ledger.implied({BIT: 1}, [BIT]) == []


def test_the_narrowed_model_has_the_tighter_ends_and_needs_a_point():
    ledger = ledger_of()
    ledger.split(WHOLE, 1, 0)
    assert narrowed(ledger, ()).variables[2:5] == (Variable("integer", F(-1), F(1)), *VARIABLES[3:5])
    ledger.split(BIT, -1, 0)
    with pytest.raises(ProofError, match="leave no point"):
        narrowed(ledger, ())


@pytest.mark.parametrize(
    "work",
    [
        lambda ledger: ledger.define([1]),
        lambda ledger: ledger.number(()),
        lambda ledger: ledger.factor([BIT, 1]),
        lambda ledger: ledger.combined([[1, 0, lower(BIT)]]),
        lambda ledger: ledger.combined([[1, 0, lower(BIT), lower(BIT)]]),
        lambda ledger: ledger.by_cases(BIT, 0, lambda _: None),
        lambda ledger: ledger.narrow([(FREE, 0, max(ledger.lower[FREE], 0) + 1, 1)]),
    ],
)
def test_work_that_can_be_repeated_is_metered_each_time(work, monkeypatch):
    ledger, spent = ledger_of(), []
    ledger.define([FREE, FREE])
    work(ledger)
    monkeypatch.setattr(ledger.meter, "spend", spent.append)
    work(ledger)
    assert sum(spent) > 0


def test_the_memory_of_a_long_text_or_a_deep_program_is_charged_but_not_that_of_past_steps():
    ledger = ledger_of(VARIABLES * 10)
    budget, step = ledger.meter.budget, [[], [1, 0, [n for q in range(1, 71) for n in (q, 0)]]]
    budget.allowed = Cost(math.inf, 500_000)
    for _ in range(4):
        ledger.meter.spend(10_001)
        take_step(ledger, step)
    with pytest.raises(OverBudgetError):
        after_lemmas(ledger.form, Lemmas(1, packed([]), packed([step] * 100)), budget)
    with pytest.raises(OverBudgetError):
        linear_bound(ledger, leaf_of([[BIT, 0]] * 100 + [[]] * 101))
