"""The two checkers derive the same standard form and reach the same verdicts, each by its own code."""

import json
import random
from dataclasses import replace
from fractions import Fraction as F
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certlb
from certlb.certificate.codec import loads, save
from certlb.certificate.contents import AssignmentLeaf, Certificate, ReusingLeaf, Spectra
from certlb.formats.models.json_problem import encode_linear, encode_problem
from certlb.problem.box import BoxForm
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Row, Variable
from certlb.problem.qap import Maps, merged
from certlb.problem.reduction import reduce
from certlb.verifier.verdict import verify
from proofs.check import check
from tests.problem.points import q_matrix
from tests.proofs import test_check as by_page
from tests.proofs.oracle import known_values, refutes
from tests.proofs.test_check import VALIDATOR, box, form_of, leaf, pairs_of, second
from tests.support import graph_problems, problems
from tests.verifier.boxes import polynomial_models, random_block, random_box_leaf, random_splits
from tests.verifier.builders import random_leaf, random_paths

NUMBERS = [F(text) for text in ("0", "1", "1", "1", "2", "3", "1/2", "1/2", "-1", "-1/2", "3001/1000", "1/1001")]


def model(rng):
    """Few and small numbers, so that ties in every comparison are common."""
    n, variables = rng.randint(1, 3), []
    for kind in rng.choices(["binary", "spin", "integer", "continuous"], [4, 1, 1, 2], k=n):
        lower = rng.choice([F(0), F(0), F(0), F(1), F(1, 2), F(-1)])
        ends = (lower, lower + rng.choice([0, 1, 2, 3])) if kind in ("integer", "continuous") else ()
        variables.append(Variable(kind, *ends))
    rows = tuple(
        Row(dict(enumerate(rng.choices(NUMBERS, k=n))), rng.choice(["<=", "<=", "=", ">="]), rng.choice(NUMBERS))
        for _ in range(rng.randint(0, 2))
    )
    signless = [j for j, v in enumerate(variables) if v.kind != "spin" and (v.lower or 0) >= 0]
    pairs = tuple(pair for pair in combinations(signless, 2) if rng.random() < 0.3)
    quadratic = {key: 6 * rng.choice(NUMBERS[:6]) for key in product(range(n), repeat=2)}
    linear, sense = dict(enumerate(rng.choices(NUMBERS, k=n))), rng.choice(["min", "max"])
    signs = {"<=": [1, F(1, 3)], "=": [1, -1], ">=": [-1]}
    steps = [{k: F(rng.choice(signs[r.relation]))} for k, r in enumerate(rows) if rng.random() < 0.5]
    return Model(tuple(variables), linear, quadratic, rng.choice(NUMBERS), rows, pairs, sense=sense), steps


def qap(rng):
    """A common factor in most entries, so that the step hinges on the others."""
    r = rng.randint(1, 3)
    a, b, c = (
        tuple(tuple(F(rng.choice([0, 6, 6, 12, -6, 18, 2, 3])) * on for _ in range(r)) for _ in range(r))
        for on in (rng.random() < 0.9, rng.random() < 0.9, rng.choice([0, 6]))
    )
    return Qap(a, b, c, sense=rng.choice(["min", "max"])), []


def graph(rng):
    n = rng.randint(1, 4)
    edges = {edge: rng.choice(NUMBERS) for edge in combinations(range(n), 2) if rng.random() < 0.5}
    weights = tuple(rng.choices(NUMBERS, k=n))
    return rng.choice([MaxCut(n, edges), StableSet(weights, tuple(edges), rng.random() < 0.5)]), []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("family", "count"), [(model, 150), (qap, 30), (graph, 10)])
def test_the_standard_forms_are_the_same(family, count, seed):
    rng = random.Random(seed)
    for problem, steps in (family(rng) for _ in range(count)):
        first, second = reduce(problem, steps), form_of(encode_problem(problem), list(map(encode_linear, steps)))
        form, q = first.form, q_matrix(first.form)
        assert list(first.variables) == second.variables[:-1]
        assert (list(form.rows), form.binary.tolist(), first.lattice.step) == (second.rows, second.binary, second.step)
        assert set(map(tuple, np.argwhere(np.triu(form.complementary)).tolist())) == pairs_of(second)
        assert {(i, j): c * (1 + (i != j)) for (i, j), c in np.ndenumerate(q) if c and i >= j} == second.f


# ---- Verdicts on version 2

generators = st.integers(0, 2**32).map(np.random.default_rng)


def fractions(array):
    return tuple(map(fractions, array)) if np.ndim(array) else F(array.item() if hasattr(array, "item") else array)


def numbers(rng, *shape):
    return fractions(rng.choice(np.array([*NUMBERS[:10], F(-7), F(6)]), shape))


def box_tree(model, rng):
    form = BoxForm(model)
    paths = random_splits(len(form.ranges), rng, rng.integers(3))
    return [random_box_leaf(form, rng, path) for path in paths]


@st.composite
def with_splits(draw):
    problem, rng = draw(polynomial_models() | graph_problems()), draw(generators)
    model = problem.model()
    leaves = box_tree(model, rng)
    if not leaves[0].termwise:  # several blocks have to share the room
        blocks = tuple(random_block(len(model.variables), rng) for _ in range(rng.integers(4)))
        leaves[0] = replace(leaves[0], blocks=blocks)
    return Certificate(problem, F(0), tuple(leaves))


@st.composite
def with_missing_ends(draw):
    """The leaf is made for a bounded model, so it often proves nothing. A large diagonal gives it a chance."""
    model, rng = draw(polynomial_models()), draw(generators)
    root, n = random_box_leaf(BoxForm(model), rng), len(model.variables)
    if rng.random() < 0.6:
        root = replace(root, termwise=False, exponent=0, products=(), squares=(), blocks=(), diagonal=(900,) * (n + 1))
    variables = [
        replace(v, **{end: None for end in ("lower", "upper") if rng.random() < 0.5}) if v.lower is not None else v
        for v in model.variables
    ]
    objective = {m: c for m, c in model.objective.items() if len(m) < 3} | {(j, j): F(1000) for j in range(n)}
    opened = Model.of(variables, objective, model.constraints, model.pairs, sense="min")
    return Certificate(opened, F(0), (root,))


@st.composite
def with_sources(draw):
    problem, rng = draw(problems), draw(generators)
    root, leaves, holders = reduce(problem).form, [], {}
    for k, path in enumerate(random_paths(root, rng, 3)):
        above = path[: rng.integers(len(path) + 1)]
        if above in holders:
            leaves.append(ReusingLeaf(path, holders[above]))
        else:
            source, holders[above] = random_leaf(root, rng, above), k
            leaves.append(source if above == path else ReusingLeaf(path, source))
    return Certificate(problem, F(0), tuple(leaves))


@st.composite
def with_symmetries(draw):
    """Rotations keep both matrices. Each leaf's source is its own image, in part, under a random pair of them."""
    rng = draw(generators)
    a, b = (tuple(tuple(first[j - i] for j in range(3)) for i in range(3)) for first in numbers(rng, 2, 3))
    root, leaves = reduce(Qap(a, b)).form, []
    for path in random_paths(root, rng, 2):
        pi, sigma = (tuple(np.roll(range(3), turn).tolist()) for turn in rng.integers(3, size=2))
        image = tuple((1 + 3 * pi[(j - 1) // 3] + sigma[(j - 1) % 3], value) for j, value in path)
        leaves.append(ReusingLeaf(path, random_leaf(root, rng, image[rng.integers(2) :]), Maps(pi, sigma)))
    return Certificate(Qap(a, b), F(0), tuple(leaves))


@st.composite
def with_prices(draw):
    rng, r = draw(generators), draw(st.integers(1, 4))
    m, k = rng.integers(1, r + 1), rng.integers(1, r + 2)
    qap = Qap(numbers(rng, m, m), numbers(rng, r, r), numbers(rng, m, r), sense=str(rng.choice(["min", "max"])))
    spectra = Spectra(*numbers(rng, 3, k), *numbers(rng, 2, k, r), numbers(rng, k, k))
    return Certificate(qap, F(0), (AssignmentLeaf(numbers(rng, r), spectra if rng.random() < 0.7 else None),))


@st.composite
def with_merges(draw):
    rng, r = draw(generators), draw(st.integers(1, 4))
    f, g = (np.unique(rng.integers(3, size=r), return_inverse=True)[1].tolist() for _ in range(2))
    a, b, c, (d, e) = *numbers(rng, 3, 3, 3), numbers(rng, 2, 3)
    qap = Qap(
        tuple(tuple(a[f[i]][f[j]] if i != j else d[f[i]] for j in range(r)) for i in range(r)),
        tuple(tuple(b[g[k]][g[m]] if k != m else e[g[k]] for m in range(r)) for k in range(r)),
        tuple(tuple(c[p][q] for q in g) for p in f),
        sense=str(rng.choice(["min", "max"])),
    )
    merge = Maps(tuple(f), tuple(g))
    model = merged(qap, merge)
    root = reduce(model).form
    fixed = [random_leaf(root, rng, path) for path in random_paths(root, rng, 1)]
    return Certificate(qap, F(0), tuple(fixed if rng.random() < 0.5 else box_tree(model, rng)), merge=merge)


KINDS = [with_splits, with_missing_ends, with_sources, with_symmetries, with_prices, with_merges]


def statuses(file):
    """certlb's and the second checker's."""
    text = json.dumps(file)
    try:
        return int(not verify(loads(text)).valid), check(text)[0]
    except InputError:
        return 2, check(text)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_verdicts_turn_at_the_same_claim(tmp_path, kind):
    @settings(max_examples=settings().max_examples // 3)
    @given(kind())
    def holds(certificate):
        save(certificate, tmp_path / "c.json")
        file, sign = json.loads((tmp_path / "c.json").read_text()), certificate.problem.sign
        VALIDATOR.validate(file)
        proven = verify(certificate, digits=40).proven
        if proven is None:
            assert statuses(file | {"bound": -sign * 10**30}) in [(0, 0), (1, 1)]
            return
        hair = sign * F(1 + abs(proven), 10**9)
        assert statuses(file | {"bound": str(proven - hair)}) == (0, 0)
        assert statuses(file | {"bound": str(proven + hair)}) == (1, 1)
        assert not refutes(known_values(certificate.problem), file["sense"], proven)

    holds()


BITS = by_page.model(*[by_page.BINARY] * 3)
PRICES, WHOLE = {"prices": [0, 0]}, box(termwise=True)
DAMAGED = [{"monomials": [[]], "matrix": "1/2"}]
VOID = box([0, -1, 0], infeasible=True, blocks=DAMAGED)
NO_POINT = by_page.model(by_page.BINARY, rows=[by_page.row([], "=", 1)])
BOWL = by_page.model(by_page.FREE, by_page.FREE, quadratic=[[0, 0, 1]])
MARKED, ZERO = {"infeasible": True}, {"lower": 0, "upper": 0}


def reusing(outer, inner):
    return second(NO_POINT, 0, {"fixings": [], "source": leaf(3, 1, **inner), **outer})


def valley(depth):
    """Its block is on two free variables, and has the least eigenvalue 1 beside entries of this size."""
    problem = BOWL | {"quadratic": [[0, 0, depth + 1], [0, 1, 2 * depth], [1, 1, depth + 1]]}
    return second(problem, 0, box(diagonal=[0, depth + 1, depth + 1]))


def one_term(bound, c, *ranges):
    variables = (by_page.variable("continuous", **ends) for ends in ranges)
    terms = {"linear" if len(ranges) == 1 else "quadratic": [[*range(len(ranges)), c]]}
    return second(by_page.model(*variables, **terms), bound, WHOLE)


CORNERS = {  # where a reader of the page might have to guess
    "higher terms that cancel": (second(BITS | {"higher": [[0, 1, 2, 1], [2, 1, 0, -1]]}, -9, leaf(7)), 0),
    "a higher term of binaries": (second(BITS | {"higher": [[0, 0, 1, 1]]}, -9, leaf(7)), 2),
    "a higher term twice": (second(BITS | {"higher": [[0, 1, 2, 1], [0, 1, 2, 1]]}, -9, WHOLE), 2),
    "a long sum of higher terms": (second(BITS | {"higher": [[0, 1, 2, "9e499"], [2, 1, 0, "9e499"]]}, 0, WHOLE), 2),
    "no higher term in version 1": (by_page.certificate(BITS | {"higher": []}, -9, leaf(7)), 2),
    "a split of no variable": (second(BITS, 0, *(box([3, 0, side]) for side in (0, 1))), 2),
    "a later split of none": (second(BITS, 0, *(box([-1, 0, side], depth=0) for side in (0, 1))), 0),
    "one choice spelt two ways": (second(BITS, 0, box([0, "1/2", 0]), box([0, 0.5, 1])), 0),
    "a pair of one variable": (second(BITS, 0, box(products=[[0, ["pair", 0, 0]]])), 1),
    "a factor without its index": (second(BITS, 0, box(products=[[0, ["lower"]]])), 2),
    "an unknown factor": (second(BITS, 0, box(products=[[0, ["spin", 0]]])), 2),
    "a block without monomials": (second(BITS, 0, box(blocks=[by_page.block([], {})])), 2),
    "a damaged block": (second(BITS, 0, box(blocks=DAMAGED)), 2),
    "a damaged block in an empty box": (second(BITS, 0, VOID, box([0, -1, 1])), 2),
    "an empty box": (second(BITS, 0, VOID | {"blocks": []}, box([0, -1, 1])), 0),
    "an empty diagonal": (second(BITS, 0, box(diagonal=[])), 2),
    "a field beside termwise": (second(BITS, 0, WHOLE | {"exponent": 0}), 2),
    "fixings and splits": (second(BITS, -9, leaf(6, fixings=[[1, 0]]), box([1, 0, 1])), 1),
    "two leaves with prices": (second(by_page.ALIKE, 0, PRICES, PRICES), 1),
    "prices and a mark": (second(by_page.ALIKE, 0, PRICES | {"infeasible": False}), 2),
    "prices and a path": (second(by_page.ALIKE, 0, PRICES | {"fixings": []}), 2),
    "prices and an empty list of steps": (second(by_page.ALIKE, 0, PRICES, range_steps=[]), 0),
    "prices and an empty step": (second(by_page.ALIKE, 0, PRICES, range_steps=[[]]), 2),
    "a class that is skipped": (second(by_page.ALIKE, -99, WHOLE, merge=by_page.ONE_CLASS | {"locations": [1, 1]}), 2),
    "a leaf and its source marked": (reusing(MARKED, MARKED), 0),
    "a leaf marked without its source": (reusing(MARKED, {}), 1),
    "a source marked without its leaf": (reusing({}, MARKED), 1),
    "a free block": (second(BOWL, -1, box(blocks=[by_page.block([[0]], {(0, 0): 1})])), 0),
    "a free block with a zero row": (second(BOWL, -1, box(blocks=[by_page.block([[0], [1]], {(0, 0): 1})])), 1),
    "a free block with a zero row for 1": (second(BOWL, -1, box(blocks=[by_page.block([[0], []], {(0, 0): 1})])), 1),
    "a free diagonal with a zero row": (second(BOWL, 0, box(diagonal=[0, 1, 0])), 0),
    "a free block that is barely definite": (valley(10**12), 0),
    "a term that is not negative": (one_term(0, 1, {"lower": 1}), 0),
    "the least value of that term": (one_term(1, 1, {"lower": 1}), 1),
    "a term that is bounded, but may be negative": (one_term(-9, 1, {"lower": -1}), 1),
    "a zero factor, with the signs right": (one_term(0, -1, ZERO, {"upper": 0}), 0),
    "a zero factor, with the signs wrong": (one_term(-9, 1, ZERO, {"upper": 0}), 1),
    "no leaves and no ends": (second(by_page.model(by_page.FREE), 0), 1),
}


@pytest.mark.parametrize("name", CORNERS)
def test_both_checkers_read_a_corner_of_the_format_alike(name):
    file, expected = CORNERS[name]
    assert statuses(file) == (expected, expected)


@pytest.mark.parametrize("options", [{}, {"cuts": True, "branch": True}], ids=["root", "tree"])
def test_the_second_checker_accepts_what_the_solver_writes_for_polynomials(tmp_path, options):
    @settings(max_examples=settings().max_examples // 10)
    @given(polynomial_models())
    def holds(problem):
        certlb.solve(problem, jobs=1, time_limit=2, **options).certificate.save(tmp_path / "c.json")
        file = json.loads((tmp_path / "c.json").read_text())
        VALIDATOR.validate(file)
        assert statuses(file) == (0, 0)

    holds()
