"""The second checker, on certificates that are worked out here from docs/certificate-format.md."""

import ast
import base64
import copy
import io
import itertools
import json
import random
import subprocess
import sys
import tracemalloc
import zlib
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest

from proofs import check as checker
from proofs.check import check
from proofs.checker import definiteness, document, fixings, prices, shapes
from proofs.checker.basics import Malformed, step_of
from proofs.checker.model import Model, find_ranges
from proofs.checker.standard_form import StandardForm

SCHEMA = json.loads((Path(__file__).parents[2] / "docs" / "certificate.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
BINARY, SPIN = {"kind": "binary"}, {"kind": "spin"}
TINY = Fraction(1, 10**30)


def packed(data):
    return base64.b64encode(data).decode()


def triangle(n, entries=None, planes=1):
    """The packed matrix of order n with these entries in its lower triangle."""
    values = [(entries or {}).get((i, j), 0) for i in range(n) for j in range(i + 1)]
    codes = [2 * v if v >= 0 else -2 * v - 1 for v in values]
    return packed(zlib.compress(bytes(z >> 8 * p & 255 for p in range(planes) for z in codes)))


def leaf(n, y=0, entries=None, planes=1, **fields):
    return {"fixings": [], "y": str(y), "exponent": 0, "y2": triangle(n, entries, planes), **fields}


def variable(kind, **bounds):
    return {"kind": kind, **bounds}


def row(coefficients, relation, rhs):
    return {"terms": [[j, c] for j, c in enumerate(coefficients) if c], "relation": relation, "rhs": rhs}


def model(*variables, sense="min", **fields):
    return {"class": "model", "sense": sense, "variables": list(variables), **fields}


def certificate(problem, bound, *leaves, **fields):
    head = {"format_version": 1, "sense": problem["sense"], "bound": bound if bound is None else str(bound)}
    return {**head, "problem": problem, "leaves": list(leaves), **fields}


def status(file, **changes):
    return check(json.dumps({**file, **changes}))[0]


def form_of(problem, steps=()):
    text = json.dumps(certificate(problem, 0, range_steps=steps))
    file = shapes.read_certificate(document.load(io.BytesIO(text.encode())))
    return StandardForm(read := Model(file["problem"]), find_ranges(read, file["range_steps"]))


def pairs_of(form):
    return {(i, j) for i, j in itertools.combinations(range(len(form.binary)), 2) if form.mates[j] >> i & 1}


# The minimum of −x over a binary x is −1: with y = −1 and Y2 for x − x², A is the matrix of (1 − x)².
SIMPLE = certificate(model(BINARY, linear=[[0, -1]]), -1, leaf(3, -1, {(1, 0): 1, (1, 1): -2}, exponent=-1))
CONTINUOUS = variable("continuous", lower=0, upper=1)
GRAPH = {"sense": "max", "weights": [1, 2, 4], "edges": [[1, 0], [1, 0]]}
QAP = {"class": "qap", "sense": "min", "a": [[0, 1], [2, 0]], "b": [[0, 3], [5, 0]], "c": [[0, "1/2"], [0, 0]]}
MAXCUT = {"class": "maxcut", "sense": "max", "vertices": 3, "edges": [[0, 1, 1], [1, 2, 2], [2, 1, 4], [1, 1, 9]]}


# ---- The standard form


def test_columns():
    integer = variable("integer", lower="-0.5", upper=5.5)
    form = form_of(
        model(SPIN, integer, variable("continuous", lower=1, upper=4), variable("integer", lower=2, upper=2))
    )
    assert form.variables[:4] == [{0: -1, 1: 2}, {2: 1, 3: 2, 4: 2}, {0: 1, 5: 3}, {0: 2}]
    assert form.binary == [False] + [True, True, True, True, False] * 2
    assert form.rows == [{0: -1, j: 1, j + 5: 1} for j in range(1, 6)]
    assert pairs_of(form) == {(1, 6), (2, 7), (3, 8), (4, 9)}


def test_each_case_of_an_inequality():
    rows = [row([1, 1, 0], "<=", 2), row([2, 0, 2], "<=", 3), row([1, -1, 0], ">=", 0), row([0, 0, 1], "<=", 0)]
    form = form_of(model(BINARY, BINARY, BINARY, rows=rows))
    assert form.rows[:2] == [{1: -1, 2: 1, 4: 1}, {3: 1}]
    assert pairs_of(form) == {(1, 3), (1, 5), (2, 6), (3, 7)}


def test_unit_groups_and_implied_pairs_of_a_negated_row():
    form = form_of(model(BINARY, BINARY, BINARY, BINARY, rows=[row([-1, -2, -3, -4], "=", -4)]))
    assert [sorted(r)[1] for r in form.rows[1:]] == [1, 2, 3]
    assert pairs_of(form) == {(2, 3), (1, 4), (2, 4), (3, 4), (1, 5), (2, 6), (3, 7)}


def test_a_pair_with_a_positive_variable_forces_the_other_to_zero():
    form = form_of(model(variable("continuous", lower=1, upper=2), BINARY, pairs=[[0, 1]]))
    assert form.rows[0] == {2: 1}
    assert (1, 2) in pairs_of(form)


def test_a_range_step_uses_the_ranges_as_they_stood_before_it():
    rows = [row([2, 1], "<=", 7), row([1, -1], ">=", 0)]
    problem = model(variable("integer", lower=0), variable("continuous", lower=0), rows=rows)
    assert form_of(problem, [[[0, 1]]]).variables[:2] == [{1: 1, 2: 2}, {3: 7}]
    assert form_of(problem, [[[0, 1]], [[1, -1]]]).variables[1] == {3: 3}
    assert status(certificate(problem, 0, leaf(1), range_steps=[[[1, -1]]])) == 2  # no upper end is found
    assert "wrong sign" in check(json.dumps(certificate(problem, 0, leaf(1), range_steps=[[[1, 1]]])))[1]


def test_a_range_step_that_nothing_satisfies_empties_every_range():
    for rhs, expected in ((str(-TINY), 0), (0, 2)):
        problem = model(*[variable("continuous", lower=0)] * 2, rows=[row([1, -1], "<=", 0), row([-1, 1], "<=", rhs)])
        file = certificate(problem, "infeasible", leaf(1, 1, infeasible=True), range_steps=[[[0, 1], [1, 1]]])
        assert status(file) == expected


def test_an_end_with_a_large_denominator_is_rounded_outward():
    problem = model(*[variable("continuous")] * 2, rows=[row([1000], "=", 1), row([0, 3000], "=", -1)])
    assert form_of(problem, [[[k, mu]] for k in (0, 1) for mu in (1, -1)]).variables[:2] == [
        {0: Fraction(1, 1000)},
        {0: Fraction("-3.3333333333333333334e-4"), 1: Fraction("1e-23")},
    ]


@pytest.mark.parametrize(
    ("problem", "step"),
    [
        (model(BINARY, BINARY, constant=0.1, linear=[[0, "3/2"]], quadratic=[[0, 1, "9/4"]]), Fraction(3, 4)),
        (model(BINARY, linear=[[0, 1]], quadratic=[[0, 0, 5]]), 6),
        (model(BINARY, CONTINUOUS, linear=[[0, 4]], quadratic=[[0, 1, 1]], pairs=[[0, 1]]), 4),
        (model(CONTINUOUS, linear=[[0, 1]], quadratic=[[0, 0, -1]]), None),
        (model(CONTINUOUS), 1),
    ],
)
def test_step(problem, step):
    assert form_of(problem).step == step


def test_the_models_of_the_classes():
    assert form_of(QAP).f == {(2, 0): Fraction(1, 2), (4, 1): 13, (3, 2): 11}
    assert form_of(MAXCUT).f == {(1, 0): -7, (2, 0): -6, (2, 1): 12}
    slacks = {(1, 4), (2, 5), (3, 6)}
    assert pairs_of(form_of({"class": "stable_set", **GRAPH})) == {(1, 2)} | slacks
    assert pairs_of(form_of({"class": "clique", **GRAPH})) == {(1, 3), (2, 3)} | slacks


# ---- Bounds


def test_rounding_up_reaches_the_optimum_and_no_further():
    assert check(json.dumps(SIMPLE))[1].startswith("VERIFIED: minimum >= -1; fingerprint ")
    assert status(SIMPLE, bound=str(-1 + TINY)) == 1


def test_a_bound_on_a_multiple_of_the_step_is_not_rounded_up():
    problem = model(BINARY, constant="1/3")
    assert status(certificate(problem, "1/3", leaf(3, Fraction(-2, 3)))) == 1
    assert status(certificate(problem, "1/3", leaf(3, Fraction(-2, 3) + TINY))) == 0


@pytest.mark.parametrize("scale", [Fraction(1), Fraction(10**400), Fraction(1, 10**400)])
@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_verdict_turns_at_the_leafs_bound(scale, sense, sign):
    # The unit vectors with x_1 + x_2 = x_0 have x_1² ≤ 2/3, and ρ = 2, so the leaf's bound for −x_1² is −4/3.
    problem = model(CONTINUOUS, sense=sense, quadratic=[[0, 0, str(-sign * scale)]])
    for margin, expected in ((TINY, 0), (-TINY, 1)):
        assert status(certificate(problem, sign * scale * (Fraction(-4, 3) - margin), leaf(3))) == expected


def test_a_claim_may_equal_y_if_the_eigenvalue_is_positive():
    assert status(certificate(model(CONTINUOUS, quadratic=[[0, 0, 1]], constant=1), 0, leaf(3))) == 0
    assert status(certificate(model(CONTINUOUS, quadratic=[[0, 0, str(-TINY)]]), 0, leaf(3))) == 1


def test_rows_that_are_nearly_dependent():
    rows = [row([1, 1], "=", 1), row([1, str(1 + TINY)], "=", 1)]  # the second variable is 0
    problem = model(CONTINUOUS, CONTINUOUS, linear=[[1, -1]], rows=rows)
    assert status(certificate(problem, -TINY, leaf(3))) == 0


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ({(1, 0): -200, (1, 1): 400}, 0),
        ({(1, 0): -200, (1, 1): 399}, 1),
        ({(1, 0): 200, (1, 1): -401}, 1),
        ({(3, 1): -(2**55)}, 0),
        ({(0, 0): -1}, 1),
        ({(2, 1): -1}, 1),
        ({(2, 0): -1, (2, 2): 2}, 1),
        ({(2, 0): 1, (2, 2): -1}, 1),
        ({(4, 2): -1}, 1),
    ],
)
def test_cone(entries, expected):
    assert status(certificate(model(BINARY, CONTINUOUS), -(10**20), leaf(5, 0, entries, planes=7))) == expected


def test_a_cut_proves_what_it_says():
    # z = x_1 + x_2 − 1 gives the cut 2(1 − x_1)(1 − x_2) ≥ 0, which is the objective.
    problem = model(CONTINUOUS, CONTINUOUS, constant=2, linear=[[0, -2], [1, -2]], quadratic=[[0, 1, 2]])
    for mu, expected in ((4, 0), (3, 1), (5, 1)):
        cuts = [[mu, [0, 1, 2], [-1, 1, 1]]]
        assert status(certificate(problem, -TINY, leaf(5, cuts=cuts, exponent=-2))) == expected
    assert status(certificate(problem, -1000, leaf(5, cuts=[[-1, [1], [2]]]))) == 1


def test_infeasibility():
    empty = model(variable("integer", lower=0.25, upper=0.75))
    assert status(certificate(empty, "infeasible", leaf(1, 1, infeasible=True))) == 0
    assert status(certificate(empty, 10**9, leaf(1, 1, infeasible=True))) == 0
    assert status(certificate(empty, "infeasible", leaf(1, 0, infeasible=True))) == 1
    assert status(certificate(empty, "infeasible", leaf(1, 1))) == 1
    point = model(variable("integer", lower=0, upper=0), constant=5)
    assert status(certificate(point, "infeasible", leaf(1, 1, infeasible=True))) == 1


def test_a_tree_must_be_full_and_in_order():
    problem = model(BINARY, BINARY, CONTINUOUS)
    a = leaf(6, fixings=[[1, 0]])
    b, c = (leaf(5, fixings=[[1, 1], [2, value]]) for value in (0, 1))
    for size in range(5):
        for leaves in itertools.product((a, b, c), repeat=size):
            assert status(certificate(problem, 0, *leaves)) == (0 if leaves == (a, b, c) else 1)
    for first, second in ((1, 2), (0, 0), (3, 3), (7, 7), (-2, -2)):
        assert status(certificate(problem, 0, leaf(6, fixings=[[first, 0]]), leaf(6, fixings=[[second, 1]]))) == 1


@pytest.mark.parametrize("seed", range(25))
def test_a_complete_tree_proves_the_optimum_and_no_more(seed):
    rng = random.Random(seed)
    terms = [[i, j, rng.randint(-9, 9)] for i in range(3) for j in range(3)]
    points = list(itertools.product((0, 1), repeat=3))
    values = [sum(c * x[i] * x[j] for i, j, c in terms) for x in points]
    leaves = [leaf(4, v, fixings=[[j + 1, x[j]] for j in range(3)]) for x, v in zip(points, values, strict=True)]
    file = certificate(model(BINARY, BINARY, BINARY, quadratic=terms), min(values), *leaves)
    assert status(file) == 0
    leaves[values.index(min(values))]["y"] = min(values) + 100
    assert status(file, bound=str(min(values) + TINY)) == 1


def test_cholesky_never_accepts_a_singular_matrix():
    rng = random.Random(0)
    for _ in range(300):
        n, size = rng.randint(2, 7), 2 ** rng.randint(1, 40)
        v = [[rng.randint(-size, size) for _ in range(n - 1)] for _ in range(n)]
        gram = [[sum(p * q for p, q in zip(v[i], v[j], strict=True)) for j in range(i + 1)] for i in range(n)]
        assert not definiteness.cholesky_succeeds(gram, error=1)
        assert not definiteness.cholesky_succeeds([[*r[:-1], r[-1] + size**2] for r in gram], error=size**2 + 1)
        assert definiteness.cholesky_succeeds([[*r[:-1], r[-1] + 1000 * size] for r in gram], error=1)


# ---- Version 2


def second(problem, bound, *leaves, **fields):
    return certificate(problem, bound, *leaves, format_version=2, **fields)


def box(*splits, **fields):
    return {"splits": list(splits), **fields}


def block(monomials, entries):
    return {"monomials": monomials, "matrix": triangle(len(monomials), entries)}


FREE, CENTRED = variable("continuous"), variable("continuous", lower=-1, upper=1)
TRIANGLE = model(SPIN, SPIN, SPIN, quadratic=[[0, 1, 1], [0, 2, 1], [1, 2, 1]])
CUBE = model(variable("continuous", lower=-2, upper=1), higher=[[0, 0, 0, 1]])
DISC = model(FREE, linear=[[0, 2]], polynomial_rows=[{"terms": [[0, 0, 1]], "relation": "<=", "rhs": 1}])
SADDLES = model(*[CENTRED] * 3, quadratic=[[0, 1, 2], [1, 2, 6]])  # its blocks have the eigenvalues ±1 and ±3
SADDLE_BLOCKS = [block([[0], [1]], {(1, 0): 1}), block([[1], [2]], {(1, 0): 3}), block([[0], []], {})]
SHORT_QAP = {"class": "qap", "sense": "min", "a": [[2]], "b": [[3, 0], [0, 5]], "c": [[0, -3]]}
ALIKE = {"class": "qap", "sense": "min", "a": [[1, 2], [2, 1]], "b": [[3, 5], [5, 3]]}
ONE_CLASS = {"facilities": [0, 0], "locations": [0, 0]}  # its objective 10y² − 7y is 26 + 33(y − 2) + 10(y − 2)²
PARENT = leaf(3, 0, {(1, 0): 3})  # 6x is 0 + xᵀY2x
REUSED = [{"fixings": [[1, 0]], "source": PARENT}, {"fixings": [[1, 1]], "source": 0}]
TURNING_POINTS = {
    "termwise": second(CUBE, -8, box(termwise=True)),
    "odd square": second(TRIANGLE, -1, box(squares=[["1/2", [0, 1], [1, 1], [2, 1]]])),
    "diagonal": second(model(CENTRED, CENTRED, quadratic=[[0, 1, 2]]), -2, box(diagonal=[0, 0, 0])),
    "polynomial row": second(DISC, -2, box(products=[[1, ["row", 0]]], squares=[[1, [1], [0, 1]]])),
    "blocks": second(SADDLES, -8, box(blocks=SADDLE_BLOCKS)),
    "free block": second(model(FREE, quadratic=[[0, 0, 2]], linear=[[0, 2]]), -1, box(diagonal=[1, 2])),
    "fewer facilities": second(SHORT_QAP, 6, {"prices": [6, 0]}),
    "merge": second(ALIKE, 26, box(products=[[33, ["row", 0]], [10, ["row", 0], ["row", 0]]]), merge=ONE_CLASS),
    "reuse": second(model(BINARY, linear=[[0, 6]]), 0, *REUSED),
}


@pytest.mark.parametrize("name", TURNING_POINTS)
def test_each_kind_of_leaf_proves_its_bound_and_no_more(name):
    file = TURNING_POINTS[name]
    VALIDATOR.validate(file)
    bound, hair = Fraction(file["bound"]), Fraction(1, 10**20)
    assert (status(file, bound=str(bound - hair)), status(file, bound=str(bound + hair))) == (0, 1)
    assert status(file, format_version=1) == 2


def test_a_matrix_is_factorised_once_for_the_leaf_that_gains_least(monkeypatch):
    calls, factorise = [], fixings.cholesky_succeeds
    monkeypatch.setattr(fixings, "cholesky_succeeds", lambda *a, **k: calls.append(a) or factorise(*a, **k))
    assert (status(TURNING_POINTS["reuse"]), len(calls)) == (0, 1)
    problem = model(BINARY, linear=[[0, 6]], rows=[row([1], "=", 1)])
    leaves = [leaf(1, 1, fixings=[[1, 0]], infeasible=True), {"fixings": [[1, 1]], "source": leaf(2, 0, {(1, 0): 3})}]
    assert [status(second(problem, bound, *leaves)) for bound in (6, 7)] == [0, 1]


def random_rows(rng, n, size):
    """VVᵀ for a sparse V with n − 1 columns, so it is singular."""
    rows = {i: {i: 0} for i in range(n)}
    for _ in range(n - 1):
        column = {i: rng.randint(-size, size) for i in rng.sample(range(n), 2)}
        for (i, p), (j, q) in itertools.product(column.items(), repeat=2):
            rows[i][j] = rows[i].get(j, 0) + p * q
    return rows


def test_sparse_cholesky_never_accepts_a_singular_matrix():
    rng = random.Random(0)
    for _ in range(100):
        n, size = rng.randint(2, 40), 2 ** rng.randint(1, 40)
        rows = random_rows(rng, n, size)
        for lift, error, expected in ((0, 1, False), (size**2, size**2 + 1, False), (10_000 * size, 1, True)):
            lifted = {i: row | {i: row[i] + lift} for i, row in rows.items()}
            assert definiteness.sparse_cholesky_succeeds(lifted, error) == expected


@pytest.mark.parametrize("unit", [Fraction(1), Fraction(1, 2**900), Fraction(2**900)])
def test_blocks_share_the_room_however_unequal_they_are(unit):
    deficits = [10**9, 1, 0, -5, 77]  # [[1, d + 1], [d + 1, 1]] has the eigenvalues −d and d + 2
    blocks = [definiteness.Block(2, {(0, 0): 1, (1, 1): 1, (1, 0): max(d + 1, 0)}, unit) for d in deficits]
    total = 2 * (10**9 + 78) * unit
    rooms = (0, total * (1 - Fraction(1, 10**20)), total, total * (1 + Fraction(1, 10**20)))
    assert [definiteness.charges_fit(blocks, room, 88) for room in rooms] == [False, False, False, True]


def test_the_step_of_a_qap_is_the_gcd_of_all_its_coefficients():
    rng = random.Random(0)
    for _ in range(100):
        a, b = ([rng.choices([0, 6, -6, 12, 18, 4, Fraction(3, 2)], k=3) for _ in range(3)] for _ in range(2))
        pairs = list(itertools.permutations(range(3), 2))
        values = [a[i][j] * b[k][m] + a[j][i] * b[m][k] for i, j in pairs for k, m in pairs]
        values += [a[i][i] * b[k][k] for i in range(3) for k in range(3)]
        assert prices.step(Model({"class": "qap", "sense": "min", "a": a, "b": b})) == step_of(values)


# ---- Reading leaf by leaf


@pytest.mark.parametrize("layout", [{}, {"indent": 1}, {"sort_keys": True, "separators": (",", ":")}])
def test_neither_the_layout_nor_the_window_matters(monkeypatch, layout):
    file = {**TURNING_POINTS["reuse"], "bound": -1.5e-30}
    file["problem"] = {**file["problem"], "name": 'ü€ "leaves": [\\' * 3}
    text = json.dumps(file, ensure_ascii=False, **layout)
    expected = check(text)
    for window in range(1, 60):
        monkeypatch.setattr(document, "WINDOW", window)
        assert check(text) == expected and expected[0] == 0
        assert check(text[: -3 * window])[0] == 2


def test_a_tree_is_not_held_in_memory(tmp_path, monkeypatch):
    sides = itertools.product((0, 1), repeat=7)
    leaves = [box(*([0, 0, side] for side in path), depth=0, termwise=True) for path in sides]
    path = tmp_path / "c.json"
    path.write_text(json.dumps(second(CUBE, -8, *leaves)).replace('"depth"', " " * 20_000 + '"depth"'))
    monkeypatch.setattr(document, "WINDOW", 1000)
    tracemalloc.start()
    code, peak = check(path)[0], tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert code == 0 and peak < path.stat().st_size / 5


def test_a_leaf_that_changes_on_the_disk_is_refused():
    stream = io.BytesIO(b'{"leaves": [1, 2]}')
    leaves = document.load(stream)["leaves"]
    stream.getbuffer()[12] = ord("3")
    assert leaves[1] == b"2"
    with pytest.raises(Malformed, match="changed"):
        leaves[0]


# ---- Solutions

MIXED = model(SPIN, variable("integer", lower=0), CONTINUOUS, linear=[[2, 1]], rows=[row([1, 1], "<=", 3)])


@pytest.mark.parametrize(
    ("problem", "solution", "value", "infeasible"),
    [
        (QAP, [1, 0], "11.5", [[0, 0], [0], [0, 2], [0.5, 1]]),
        (SHORT_QAP, [1], "7", [[2], [], [1, 0], [-1]]),
        (DISC | {"higher": [[0, 0, 0, 8]]}, [0.5], "2", [[2]]),
        (MAXCUT, [1, 0, 1], "7", [[2, 0, 0], [1, -1, 0], []]),
        ({"class": "stable_set", **GRAPH}, [1, 0, 1], "5", [[1, 1, 0]]),
        ({"class": "clique", **GRAPH}, [1, 1, 0], "3", [[1, 0, 1]]),
        (MIXED, [-1, 4, 0.1], "0.1", [[0, 0, 0], [1, 0.5, 0], [1, -1, 0], [1, 3, 0], [1, 0, str(1 + TINY)]]),
    ],
)
def test_solutions(problem, solution, value, infeasible):
    file = second(problem, None, solution=solution)
    VALIDATOR.validate(file)
    assert check(json.dumps(file))[1].startswith(f"VERIFIED: the solution is feasible with value {value}; ")
    assert [status(file, solution=x) for x in infeasible] == [1] * len(infeasible)


def test_an_infeasible_solution_spoils_a_true_bound():
    assert (status(SIMPLE, solution=[0]), status(SIMPLE, solution=[2])) == (0, 1)


# ---- Malformed and hostile files


def with_leaf(**fields):
    return {**SIMPLE, "leaves": [{**SIMPLE["leaves"][0], **fields}]}


def with_problem(problem, **fields):
    return certificate({**problem, **fields}, 0, leaf(3))


def with_steps(variables, rows, steps):
    return {**with_problem(model(*variables, rows=rows)), "range_steps": steps}


WRONG_SHAPE = [
    ({**SIMPLE, "format_version": 4, "new": 0}, "format_version is 4"),
    ({**SIMPLE, "format_version": True}, "must be an integer"),
    ({**SIMPLE, "sense": "max"}, "sense differs"),
    ({**SIMPLE, "bound": None}, "null bound"),
    ({**SIMPLE, "solution": None}, "must be a list"),
    ({**SIMPLE, "\nVERIFIED: \x1b\u2028": 0}, "unknown field"),
    *[({**SIMPLE, "bound": text}, "must be a number") for text in ("1/0", "1e99999", "1_0", " 1", "١", "9" * 10**6)],
    (with_leaf(exponent=15_001), "exponent"),
    (with_leaf(fixings=[[1, 2]]), "0 or 1"),
    (with_leaf(fixings=[[1]]), "wrong length"),
    (with_leaf(infeasible=1), "wrong type"),
    (with_leaf(cuts=[[10**18, [], []]]), "18 characters"),
    (with_leaf(cuts=[[1, [-1], [1]]]), "columns"),
    (with_leaf(y2="eJxj\nYAABAAAGAAE="), "base64"),
    (with_problem(model()), "no variables"),
    (with_problem(model(variable("binary", upper=1))), "has bounds"),
    (with_problem(model(BINARY, pairs=[[0, 0]])), "itself"),
    (with_problem(model(BINARY, linear=[[-1, 1]])), "out of range"),
    (with_problem(model(BINARY, rows=[{"relation": "=", "rhs": 0}])), "lacks the field 'terms'"),
    (with_problem(MAXCUT, vertices=10**9), "too many"),
]
BIG = [10**400 + k for k in (1, 3, 7)]
WRONG_CONTENT = [
    ({**SIMPLE, "bound": "1e4000"}, "4000 digits"),
    ({**SIMPLE, "range_steps": [[[0, 1]]]}, "row that does not exist"),
    ({**SIMPLE, "solution": [f"1/{d}" for d in BIG]}, "common denominator"),
    (with_leaf(cuts=[[1, [1, 1], [1, 1]]]), "columns"),
    (with_leaf(cuts=[[1, [3], [1]]]), "columns"),
    (with_leaf(cuts=[[1, [1], []]]), "differ in length"),
    (with_leaf(cuts=[[1, [1], [2**30]]]), "too large"),
    *[(with_leaf(y2=packed(zlib.compress(bytes(size)))), "order 3") for size in (0, 7, 48, 10**7)],
    (with_leaf(y2=packed(zlib.compress(bytes(6))[:-1])), "one zlib stream"),
    (with_leaf(y2=packed(zlib.compress(bytes(6)) * 2)), "one zlib stream"),
    (with_problem(model(BINARY, constant="1e-500")), "500 digits"),
    (with_problem(model(BINARY, linear=[[0, 1], [0, 1]])), "twice"),
    (with_problem(model(BINARY, SPIN, pairs=[[0, 1]])), "negative"),
    (with_problem(model(variable("integer", lower=0, upper="1e200"), quadratic=[[0, 0, 1]])), "order 1331"),
    (with_problem(model(variable("integer", lower=0, upper="1e499"), quadratic=[[0, 0, 1]])), "too many terms"),
    (with_problem(model(BINARY, BINARY, quadratic=[[0, 1, "9e499"], [1, 0, "9e499"]])), "sum of two entries"),
    (with_problem(MAXCUT, edges=[[0, 1, "9e499"], [1, 0, "9e499"]]), "sum of two entries"),
    (with_steps([BINARY] * 1001, [row([1] * 1001, "<=", 1)], [[[0, 1]]] * 3000), "name too many terms"),
    (with_steps([CONTINUOUS], [row(["-3e490"], "<=", -1)], [[[0, 1]]]), "the ranges has over 500"),
    (with_steps([CONTINUOUS], [row(["-3e490"], "=", -1)], [[[0, 1]], [[0, -1]]]), "step uses has over 500"),
    (with_problem(MAXCUT, names=["a"]), "names"),
    (with_problem(MAXCUT, vertices=20_000), "order is above"),
    (with_problem(QAP, b=[[1, 2], [3]]), "r by r"),
    (with_problem(QAP, **{name: [[1] * 60] * 60 for name in "abc"}), "order 3601"),
]


@pytest.mark.parametrize(("file", "cause"), WRONG_SHAPE + WRONG_CONTENT)
def test_malformed_files(file, cause):
    code, line = check(json.dumps(file))
    assert code == 2
    assert line.startswith("MALFORMED: ") and cause in line
    assert line.isascii() and line.isprintable() and len(line) < 200


def test_the_schema_knows_the_shape():
    VALIDATOR.check_schema(SCHEMA)
    VALIDATOR.validate(with_leaf(cuts=[[1, [0, 1], [1, -1]]], fixings=[[1, 0]], infeasible=False))
    assert [cause for file, cause in WRONG_SHAPE if VALIDATOR.is_valid(file)] == []


def test_malformed_text():
    text = json.dumps(SIMPLE)
    damaged = [text[:k] for k in range(len(text))] + ["[" * 10**6, "[]", text + "0", '{"sense": "min", ' + text[1:]]
    damaged += [text.replace('"-1"', word) for word in ("NaN", "-Infinity", "1e999999999", "9" * 10**6)]
    assert {check(item)[0] for item in damaged} == {2}


def test_any_value_in_any_place_gets_a_verdict():
    def places(node, path=()):
        for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
            yield (*path, key)
            yield from places(node[key], (*path, key))

    rich = certificate(MIXED, -99, leaf(12, cuts=[[1, [1], [2]]]), range_steps=[[[0, 1]]], solution=[1, 0, 0])
    assert status(rich) == 0
    others = [certificate(p, -99, leaf(5)) for p in (QAP, MAXCUT, {"class": "clique", **GRAPH})]
    others += [file | {"bound": -99} for file in TURNING_POINTS.values()]
    for file in (rich, *others):
        for (*path, key), value in itertools.product(places(file), (None, True, -1, 0, 0.5, "", [], [[]], {})):
            mutant = node = copy.deepcopy(file)
            for part in path:
                node = node[part]
            node[key] = value
            code, line = check(json.dumps(mutant))
            assert line.startswith(("VERIFIED: ", "NOT VERIFIED: ", "MALFORMED: ")[code])


# ---- The program


@pytest.mark.parametrize(
    ("content", "code", "start"),
    [
        (json.dumps(SIMPLE).encode("utf-8-sig"), 0, "VERIFIED"),
        (json.dumps({**SIMPLE, "bound": 0}).encode(), 1, "NOT VERIFIED"),
        (json.dumps(SIMPLE).encode("utf-16"), 2, "MALFORMED"),
        (None, 2, "MALFORMED"),
    ],
    ids=["true", "false", "not UTF-8", "missing"],
)
def test_command_line(tmp_path, content, code, start):
    path = tmp_path / "a\nVERIFIED.json"
    if content:
        path.write_bytes(content)
    result = subprocess.run([sys.executable, "-I", "-S", checker.__file__, path], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (code, "")
    assert [line.partition(":")[0] for line in result.stdout.splitlines()] == [start]


def test_the_source_has_no_floating_point():
    sources = [Path(checker.__file__), *Path(shapes.__file__).parent.glob("*.py")]
    for node in (node for path in sources for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))):
        assert not isinstance(node, ast.Div)
        assert not isinstance(getattr(node, "value", None), float)
        assert getattr(node, "id", None) != "float"
