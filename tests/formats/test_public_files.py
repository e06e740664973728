"""The readers against the known values of public benchmark files."""

import csv
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest

from certlb.formats.reading import read_file
from certlb.solver.repair.given import read_solution


@pytest.fixture(scope="module")
def known(data):
    with open(data / "known.csv", newline="") as file:
        return {row["file"]: row for row in reversed(list(csv.DictReader(file)))}


def test_every_qaplib_solution_has_its_known_value(data, known):
    remarks = {}
    for path in sorted(data.glob("qaplib/**/*.sln")):
        name = f"qaplib/{path.stem}.dat"
        problem = read_file(data / name).problem
        p, notes = read_solution(path, problem)
        assert problem.value(p) == F(known[name]["best_value"]), path
        remarks |= {path.stem: " ".join(notes)} if notes else {}
    expected = dict.fromkeys(["tho30", "tai60a", "tai80a"], "inverse")
    expected |= {"tai40a": "0-based", "ste36a": "comma", "kra32": "88900 is wrong"}
    assert remarks.keys() == expected.keys()
    assert all(expected[name] in remarks[name] for name in expected)


def test_the_witness_of_bqp500_2(data):
    problem = read_file(data / "biqmac/bqp500-2.sparse").problem
    x, notes = read_solution(data / "biqmac/bqp500-2.witness.txt", problem)
    assert (problem.value(x), notes) == (-128339, ())
    assert read_file(data / "orlib/bqp500.gz", index=2).problem.value(x) == 128339


def test_one_problem_in_several_formats(data):
    biqmac = read_file(data / "biqmac/bqp50-1.sparse").problem
    orlib = read_file(data / "orlib/bqp50.txt", index=1).problem
    assert orlib == read_file(data / "qubo/bqp50_1.qubo", sense="max").problem
    assert orlib.quadratic == {key: -c for key, c in biqmac.quadratic.items()}
    text, binary = (read_file(data / f"dimacs/johnson8-2-4.clq{end}").problem for end in ("", ".b"))
    assert text == binary


def test_qplib_3402_is_tai12a(data):
    qap, model = read_file(data / "qaplib/tai12a.dat").problem, read_file(data / "qplib/QPLIB_3402.qplib").problem
    p = read_solution(data / "qaplib/tai12a.sln", qap)[0]
    lines = [set(row.terms) for row in model.rows]
    values = []
    for first, second in ((lines[:12], lines[12:]), (lines[12:], lines[:12])):
        ones = set().union(*(first[i] & second[int(k)] for i, k in enumerate(p)))
        values.append(model.value([int(j in ones) for j in range(144)]))
    assert 224416 in values


def tabu_search(model, steps=3000):
    """A good 0/1 point by single flips, with a price on exceeding a knapsack row."""
    n, rng = len(model.variables), np.random.default_rng(0)
    q, c, weights = np.zeros((n, n)), np.zeros(n), np.zeros(n)
    for (i, j), value in model.quadratic.items():
        q[i, j] = model.sign * value
    for j, value in model.linear.items():
        c[j] = model.sign * value
    for row in model.rows:
        weights[list(row.terms)] = list(row.terms.values())
    room = float(model.rows[0].rhs) if model.rows else 0
    c, q = c + np.diag(q), q + q.T - 2 * np.diag(np.diag(q))
    x, free_at, value, price, best = np.zeros(n), np.zeros(n), 0, 1, (0, [0] * n)
    for step in range(steps):
        change, excess = (1 - 2 * x) * (c + q @ x), np.maximum(weights @ x + (1 - 2 * x) * weights - room, 0)
        j = np.argmin(np.where(free_at > step, np.inf, change + price * excess + rng.random(n) / 100))
        x[j], value, free_at[j] = 1 - x[j], value + change[j], step + 2 + rng.integers(n // 6)
        price *= 1.1 if excess[j] else 0.9 if price > 0.1 else 1
        if not excess[j] and value < best[0]:
            best = value, x.astype(int).tolist()
    return best[1]


@pytest.mark.parametrize(
    "name",
    [
        "biqmac/bqp100-1.sparse",
        "maxcut/g05_60.0",
        "maxcut/pm1s_80.0",
        "maxcut/w01_100.0",
        "boxqp/spar020-100-1.in",
        "boxqp/spar060-020-1.in",
        "qkp/jeu_100_50_1.txt",
        "qplib/QPLIB_0067.qplib",
        "qplib/QPLIB_5881.qplib",
    ],
)
def test_a_search_reaches_the_known_value(data, known, name):
    problem = read_file(data / name).problem
    assert problem.sense == known[name]["sense"]
    assert problem.value([F(entry) for entry in tabu_search(problem.model())]) == F(known[name]["best_value"])


@pytest.mark.parametrize("name", ["MANN_a9", "hamming6-4", "johnson8-2-4"])
def test_clique_numbers(data, known, name):
    networkx = pytest.importorskip("networkx")
    problem = read_file(data / f"dimacs/{name}.clq").problem
    assert problem.clique
    size = networkx.max_weight_clique(networkx.Graph(problem.edges), weight=None)[1]
    assert size == int(known[f"dimacs/{name}.clq"]["best_value"])


def test_other_oddities(data):
    assert len(read_file(data / "dimacs/queen5_5.col", question="stable-set").problem.edges) == 160
    assert len(read_file(data / "dimacs/p_hat300-1.clq").problem.edges) == 10933
    assert len(read_file(data / "maxcut/G11").problem.edges) == 1600
    assert read_file(data / "qaplib/variants/esc8b.dat").problem.a[0] == (0, 1, 1, 0, 1, 1, 0, 0)
    smallest = read_file(data / "qubo/smallestTest.qubo").problem
    assert min(smallest.value(x) for x in product((0, 1), repeat=4)) == F("-2.5")


@pytest.mark.parametrize(("name", "count"), [("qplib/QPLIB_1157.qplib", 1), ("qplib/QPLIB_1976.qplib", 16)])
def test_quadratic_rows(data, name, count):
    assert len(read_file(data / name).problem.polynomial_rows) == count


def test_models_of_other_programs_read(data):
    paths = [*data.glob("lp/*"), *data.glob("mps/*"), *data.glob("qubo/*"), *data.glob("poly/*bern20*")]
    assert [path.name for path in paths if read_file(path).warnings] == ["scip_test.mps"]
    assert read_file(data / "qubo/ms_03_050_002.qs.xz").problem.constant == 202539
    assert len(read_file(data / "ising/chimera128.txt", "ising").problem.variables) == 128
