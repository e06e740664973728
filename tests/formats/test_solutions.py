import io
from fractions import Fraction as F

import numpy as np
import pytest

from certlb.formats.reading import read_file
from certlb.formats.solutions.reading import read_solution
from certlb.problem.classes import MaxCut
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable


@pytest.fixture
def solution(samples, write):
    return lambda name, content: read_solution(write("a.sol", content), read_file(samples / name).problem)


@pytest.mark.parametrize(
    ("content", "note"),  # (1, 2, 0) has the value 30, and its inverse 53
    [
        ("3 30\n2 3 1", None),
        ("2 3 1", None),
        ("3\n2\n3\n1", None),
        ("My best\n[2, 3, 1]", None),
        ("3 30\n1 2 0", "0-based"),
        ("3 30\n2,3,\n1", "comma-separated"),
        ("3 30\n3 1 2", "holds the inverse permutation: as written it has the value 53"),
        ("3 29\n2 3 1", "the stated value 29 is wrong: the solution's value is 30"),
        ("0 1 0\n0 0 1\n1 0 0", "read as a matrix"),
        ("3 1\n1 2\n2 3", "counted from 1"),
        ('{"format_version": 1, "solution": [1, 2, 0]}', "0-based"),
    ],
)
def test_permutations(solution, content, note):
    p, notes = solution("qap.dat", content)
    assert p == (1, 2, 0)
    assert note in " ".join(notes) if note else all("heading" in said for said in notes)


def test_without_a_stated_value_a_permutation_is_not_inverted(solution):
    p, notes = solution("qap.dat", "3 1 2")
    assert p == (2, 0, 1)
    assert "the inverse permutation has the better value 30" in notes[0]


@pytest.mark.parametrize(
    "content",
    [
        "# x with x'Qx = -8 on bqp.sparse\n0101\n",
        "01\n01",
        "0 1 0 1",
        "0,1,0,1\r\n".encode("utf-16"),
        "0\n1.0\n0\n1e0",
        "[0, 1,\n 0, 1]",
        "[false, true, false, true]",
        "[0. 1. 0. 1.]",
        "x2 1\nx4 1",
        "1 0\n2 1\n4 1",
        '{"0": 0, "1": 1, "3": 1}',
    ],
)
def test_vectors(solution, content):
    x, notes = solution("bqp.sparse", content)
    assert x == (0, 1, 0, 1)
    assert "wrong" not in str(notes)


def test_a_wrong_value_in_a_comment_is_noticed(solution):
    assert "the stated value -9 is wrong" in solution("bqp.sparse", "# x with x'Qx = -9 on bqp\n0101")[1][0]


def test_npy_vector(solution):
    file = io.BytesIO()
    np.save(file, np.array([0, 1, 0, 1], dtype=np.int8))
    assert solution("bqp.sparse", file.getvalue())[0] == (0, 1, 0, 1)


@pytest.mark.parametrize(
    "content",
    [
        "count 2\nflow 0.1\nopen 0",
        "# Objective value = 4.39\nflow = 0.1\ncount = 2",
        "solution status: optimal solution found\nobjective value: 4.39\nflow 0.1 \t(obj:1)\ncount 2 \t(obj:0)",
        'name,value\n"flow",0.1\n"count",2',
        "flow;0,1\ncount;2",
        "open,count,flow\n0,2,0.1",
        '{"count": 2, "flow": 0.1, "open": false}',
        '{"bound": "9", "solution": {"count": "2", "flow": "1/10"}}',
        '["0.1", 2, 0]',
    ],
)
def test_values_by_name(solution, content):
    x, notes = solution("mixed.lp", content)
    assert x == (F(1, 10), 2, 0)
    assert "wrong" not in str(notes)


def test_names_that_look_like_something_else(write):
    model = Model(tuple(Variable("binary", name=name) for name in ("x[1,2]", "cost", "2", "1")))
    assert read_solution(write("a.sol", "x[1,2] 1\ncost 1\n1 1"), model)[0] == (1, 1, 0, 1)
    assert read_solution(write("a.sol", "1 1\n2 0"), model)[0] == (0, 0, 0, 1)


def test_graph_solutions(solution, write):
    assert solution("cut_4.0", "1 -1 -1 1")[0] == solution("cut_4.0", "+--+")[0] == (1, 0, 0, 1)
    assert solution("graph.clq", "3 1 2")[0] == solution("graph.clq", "0 1 2")[0] == (1, 1, 1, 0)
    named = MaxCut(3, {(0, 1): F(1)}, ("a", "b", "c"))
    assert read_solution(write("a.sol", '{"b": 1}'), named)[0] == (0, 1, 0)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("qap.dat", "3 30\n2 2 1", "not a permutation of 1 to 3: it lacks 3"),
        ("qap.dat", "4 30\n2 3 1 4", "found 6 numbers"),
        ("qap.dat", "3 30\n2 x 1", "line 2: 'x' is not a finite number"),
        ("qap.dat", "3 30\n2 1", "found 4 numbers"),
        ("bqp.sparse", "010", "has 3 entries where the problem needs 4"),
        ("bqp.sparse", "0 1 0 0.9999999", "binary variable x3"),
        ("bqp.sparse", "x2 1", "counted from 0 or from 1"),
        ("bqp.sparse", "# nothing", "holds no solution"),
        ("knapsack.txt", "1 1 1 1", "violates row capacity"),
        ("mixed.lp", "flow 2.000000000000000001\ncount 2", "violates row budget"),
        ("mixed.lp", "name,value\nthe flow,1\ncount,2", "no variable 'the flow'"),
        ("mixed.lp", "name,value\nflow,\ncount,2", "line 2: expected a name and a value"),
        ("bqp.sparse", "x1 nan\nx4 1", "line 1: 'nan'"),
        ("mixed.lp", "flwo 1", "no variable 'flwo'"),
        ("mixed.lp", "count 1\ncount 2", "'count' is listed twice"),
        ("mixed.lp", "flow nan\ncount 2", "line 1: 'nan'"),
        ("mixed.lp", '{"solution": null}', "holds no solution"),
        ("graph.clq", "1 0 1 1", "not a clique: vertices 1 and 4, counted from 1, are not adjacent"),
    ],
)
def test_refusals(solution, name, content, message):
    with pytest.raises(InputError, match=r"a\.sol: ") as caught:
        solution(name, content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "chosen"),
    [("10 2 4", {"2", "4", "10"}), ("4\n10\n", {"4", "10"}), ("7", {"7"}), ("4 1", {"4"})],
)
def test_vertices_of_an_edge_list_go_by_their_names(write, content, chosen):
    problem = read_file(write("g.edgelist", "10 2\n2 4\n4 7\n7 1\n"), question="max-cut").problem
    sides, _ = read_solution(write("a.sol", content), problem)
    assert {name for name, side in zip(problem.names, sides, strict=True) if side} == chosen
