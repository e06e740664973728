import io
from fractions import Fraction as F

import numpy as np
import pytest

from certlb.formats.reading import read_file
from certlb.problem.classes import MaxCut, Qap
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Row, Variable
from certlb.solver.repair.given import read_solution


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


def test_scip_lists_nothing_of_a_solution_that_is_all_zero(write):
    model = Model((Variable("binary", name="a"),), {0: F(2)}, constant=F(5))
    text = "solution status: optimal solution found\nobjective value:          5\n"
    assert read_solution(write("a.sol", text), model)[0] == (0,)
    with pytest.raises(InputError, match="lists no variable, and if all are 0, the stated value 7 is wrong"):
        read_solution(write("a.sol", "objective value: 7"), model)


@pytest.mark.parametrize(
    "content",
    [
        "c some solver\no 3.25\ns OPTIMUM FOUND\nv 100",
        "o 3.25\ns OPTIMUM FOUND\nv 1 -2 -3 0\nCPU time: 0.1 s",
        "s SATISFIABLE\nv -3\nc more\nv 1 -2\nv 0",
        "s OPTIMUM FOUND\no 3.25\nv x1 -x2 -x3 -x4",
        "v 10\nv 0",
        "o 3.625\nv -1 2 -3\no 3.25\nv 1 -2 -3\ns UNKNOWN",
        "v 100\no 3.25\nv 010\no 3.25",
    ],
)
def test_answers_of_max_sat_solvers(read, write, content):
    problem = read("a.wcnf", "h 1 2 0\nh -1 -3 0\n2.75 -1 0\n3.125 -2 0\n0.5 3 0").problem
    x, notes = read_solution(write("a.sol", content), problem)
    assert x == (1, 0, 0)
    assert "wrong" not in str(notes) and "bit order" not in str(notes)


def test_an_answer_needs_no_further_binary_and_no_idle_variable(read, write):
    problem = read("a.cnf", "p cnf 12 1\n1 2 3 4 5 6 7 8 9 10 0").problem
    for content in "o 1\nv 0000000000", "0" * 12, "x1 0", '{"solution": [0,0,0,0,0,0,0,0,0,0,0,0,1]}':
        assert read_solution(write("a.sol", content), problem)[0] == (0,) * 12 + (1,)


WEIGHED = Model((Variable("binary"),) * 4, dict(enumerate(map(F, (1, 2, 4, 8)))), sense="max")


@pytest.mark.parametrize(
    "content",
    [
        '{"1100": 600, "1010": 3, "1000": 24, "1111": 0}',
        '{"shots": 2, "counts": {"11 00": 0.5, "10 10": 0.5}}',
        "{'1100': 600, '1010': 1111}",
        "bitstring,count\n1100,600\n1010,1111",
        "    100 1100\n     10 1010",
        "1100: 600\n1010: 3",
        "1100\n1010\n1000\n1100",
        '["1100", "1010"]',
    ],
)
def test_the_best_of_several_strings_is_taken(write, content):
    x, notes = read_solution(write("a.sol", content), WEIGHED)
    assert x == (1, 0, 1, 0)
    assert "bit order" in notes[-1] and notes[-1].endswith("the value is 12")


def test_the_bit_order_is_named_only_where_it_matters(write):
    assert read_solution(write("a.sol", "1000"), WEIGHED)[1][0].endswith("the value is 8")
    for content in "1001", "1 0 0 0", "# value 1\n1000":
        assert read_solution(write("a.sol", content), WEIGHED)[1] == ()
    first = Model(WEIGHED.variables, WEIGHED.linear, rows=(Row({0: F(1)}, ">=", F(1)),))
    assert read_solution(write("a.sol", "0000\n1100\n1110"), first)[0] == (1, 1, 0, 0)
    with pytest.raises(InputError, match=r"violates row 0.*bit order.*the value is 1$"):
        read_solution(write("a.sol", "0001"), first)


def test_numbers_that_look_like_something_else(write):
    assert read_solution(write("a.sol", "10"), MaxCut(12, {}))[0] == (0,) * 9 + (1, 0, 0)
    assert read_solution(write("a.sol", "2 1\n4 1"), WEIGHED)[0] == (0, 1, 0, 1)
    integers = Model((Variable("integer"),) * 2)
    assert read_solution(write("a.sol", "10 11"), integers)[0] == (10, 11)
    with pytest.raises(InputError, match="two values, or a variable and its value"):
        read_solution(write("a.sol", "2 1\n4 7"), Model(integers.variables * 2))


def test_locations_that_do_not_show_where_they_begin(write):
    qap = Qap(((F(0),) * 2,) * 2, ((F(0),) * 4,) * 4)
    assert read_solution(write("a.sol", '{"solution": [1, 2]}'), qap)[0] == (1, 2)
    assert read_solution(write("a.sol", "1 4"), qap)[0] == (0, 3)
    with pytest.raises(InputError, match="counted from 0 or from 1"):
        read_solution(write("a.sol", "1 2"), qap)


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
        ("weighted.wcnf", "c done\ns UNSATISFIABLE", "holds no solution: its status is 'UNSATISFIABLE'"),
        ("weighted.wcnf", "o 4\ns UNKNOWN", "holds no solution"),
        ("weighted.wcnf", "s OPTIMUM FOUND\nv 1 -2", "no value for 'x3'; is it cut short?"),
        ("weighted.wcnf", "s OPTIMUM FOUND\nv 1 -2\n-3", "no value for 'x3'"),
        ("weighted.wcnf", "v 1 -2 -3 -1", "'x1' is listed twice"),
        ("weighted.wcnf", "v 10010", "no variable 'x4'"),
        ("bqp.sparse", '{"0101": 3, "011": 1}', "has 3 entries where the problem needs 4"),
        ("bqp.sparse", '{"0101": 0}', "holds no solution"),
        ("glass.ising", "011", "write + and - instead"),
        ("graph.clq", "clique: 1\n2 3", "may be a title or list vertices"),
        ("mixed.lp", "solution status: infeasible\nno solution available", "holds no solution"),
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
