"""QAPLIB, spar, Billionnet-Soutif, Biq Mac, OR-Library, rudy, qbsolv, DIMACS and QPLIB, on small worked cases."""

import gzip
from fractions import Fraction as F

import pytest

from certlb.formats.reading import read_file
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.model import Row, Variable


def test_qaplib_keeps_asymmetry_and_diagonals(samples):
    qap = read_file(samples / "qap.dat").problem
    assert qap == Qap(((1, 2, 0), (5, 0, 3), (0, 4, 2)), ((0, 7, 1), (2, 3, 0), (6, 1, 1)))
    assert qap.value((1, 2, 0)) == 1 * 3 + 2 * 0 + 5 * 1 + 3 * 6 + 4 * 1 + 2 * 0


@pytest.mark.parametrize(
    "text", ["2 0 1 2 0 0 3 4 0", "2\n0 1 2\n0 0\n3 4 0", "2 99\n0 1\n2 0\n0 3\n4 0", "2\n0,1\n2,0\n0, 3\n4, 0"]
)
def test_qaplib_rows_may_wrap(read, text):
    assert read("a.dat", text).problem == Qap(((0, 1), (2, 0)), ((0, 3), (4, 0)))


def test_qaplib_third_matrix_is_a_linear_cost(read):
    assert read("a.dat", "2\n0 1 2 0\n0 3 4 0\n0 100 1000 0").problem.value((1, 0)) == 1110


def test_numbers_are_exact_as_typed(read):
    model = read("a.sparse", "5 5\n1 1 0.1\n2 2 100000000000000001\n3 3 1e-10\n4 4 1.5D2\n5.0e0 5 −2,5").problem
    assert list(model.quadratic.values()) == [F(1, 10), 10**17 + 1, F(1, 10**10), 150, F(-5, 2)]


def test_biqmac_counts_off_diagonal_entries_twice(samples):
    reading = read_file(samples / "bqp.sparse")
    assert (reading.problem.sense, reading.problem.value((1, 1, 0, 1))) == ("min", -3 + 5 - 8)
    assert any("counts twice" in note for note in reading.notes)


def test_orlib_maximises_the_chosen_problem(samples):
    first, second = (read_file(samples / "orlib.txt", index=k).problem for k in (1, 2))
    assert (first.sense, first.value((1, 1)), second.value((1, 1, 1))) == ("max", 5 - 6, 8 - 1 + 4)


def test_orlib_with_one_problem_needs_no_index(read):
    assert read("a.txt", "1\n2 1\n1 2 3\n").problem.value((1, 1)) == 6


def test_rudy(samples, read):
    assert read_file(samples / "cut_4.0").problem == MaxCut(4, {(0, 1): 1, (1, 2): -2, (2, 3): F(3, 2), (0, 2): 2})
    reading = read("a.mc", "3 4\n1 2 1\n1 2 2\n3 3 9\n2 3 5")
    assert reading.problem == MaxCut(3, {(0, 1): 3, (1, 2): 5})
    assert "parallel" in str(reading.notes) and "loops" in str(reading.notes)


def test_spar_halves_the_full_matrix(samples):
    model = read_file(samples / "box.in").problem
    assert (model.sense, model.variables[0]) == ("max", Variable("continuous", 0, 1))
    assert model.value((F(1), F(1, 2), F(0))) == 1 - 1 + (4 + 3 - F(1, 4)) / 2


def test_qkp_counts_each_pair_once(samples, read):
    model = read_file(samples / "knapsack.txt").problem
    assert (model.sense, model.value((1, 1, 1, 0))) == ("max", 3 + 2 + 1 + 4)
    assert model.rows == (Row({0: 2, 1: 3, 2: 4, 3: 5}, "<=", 9),)
    assert (
        read("a.txt", (samples / "knapsack.txt").read_text().replace("\n0\n", "\n1\n")).problem.rows[0].relation == "="
    )


def test_qbsolv_counts_from_zero_and_once(samples):
    model = read_file(samples / "anneal.qubo").problem
    assert (model.sense, model.value((1, 1, 1, 0))) == ("min", F("-1.5") + 3 + F("2.25") - 4)


def test_dimacs_asks_by_name_or_by_flag(samples):
    weights, edges = (1, F(5, 2), 1, 1), ((0, 1), (0, 2), (1, 2), (2, 3))
    assert read_file(samples / "graph.clq").problem == StableSet(weights, edges, clique=True)
    assert read_file(samples / "graph.clq", question="stable-set").problem == StableSet(weights, edges)


@pytest.mark.parametrize("header", ["p edge 3 4", "p col 3 2"])
def test_dimacs_edges_listed_twice(read, header):
    assert read("a.mis", f"{header}\ne 1 2\ne 2 1\ne 2 3\ne 3 2").problem == StableSet((1, 1, 1), ((0, 1), (1, 2)))


def test_dimacs_binary_has_the_high_bit_first(samples):
    assert read_file(samples / "nine.clq.b").problem.edges == ((0, 1), (0, 8), (7, 8))


def test_qplib_entries_are_not_mirrored(read):
    text = "a\nQBN\nmaximize\n2\n2\n1 1 4  2 lines of Q\n2 1 6\n0\n0\n0.5\n1e20\n0\n0\n0\n0\n0\n0\n"
    model = read("a.qplib", text).problem
    assert (model.sense, model.value((1, 0)), model.value((1, 1))) == ("max", 2.5, 5.5)


def test_qplib_with_a_linear_objective_has_no_quadratic_section(read):
    model = read("a.qplib", "a\nLIB\nminimize\n2\n3\n0\n0\n1e20\n0\n0\n1\n1\n2 7\n0\n0\n0\n0\n0\n0").problem
    assert model.variables == (Variable("binary"), Variable("integer", 0, 7))
    assert model.linear == {0: 3, 1: 3}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dat", "2\n0 1\n1 0\n0 2\n", "line 4: the file ends where the 2 numbers of row 2 of matrix B"),
        ("a.dat", "2 2\n0 1\n1 0\n0 2\n2", "line 5: the file ends"),
        ("a.dat", "2\n0 1\n1 x\n0 2\n2 0", "line 3: 'x' is not a finite number"),
        ("a.dat", "2\n0 1\n\n1 nan\n0 2\n2 0", "line 4: 'nan' is not a finite number"),
        ("a.dat", "2\n0 1\n1 0\n0 2\n2 0\n7", "there is more than A and B of size 2"),
        ("a.dat", "2\n0 1,234\n1 0\n0 2\n2 0", "line 2: the comma in '1,234' may mark decimals or thousands"),
        ("a.dat", "0\n", "line 1: the size '0' is out of range"),
        ("a.dat", "2.5\n1 1", "line 1: the size must be a whole number"),
        ("a.dat", "no numbers\nat all", "line 2: the file ends where the size should follow"),
        ("a.in", "2\n1 1\n1 1\n1 1\n1", "line 5: '1' follows matrix Q"),
        ("a.txt", "r\n3\n1 2 3\n1 2\n1\n\n0\n5\n1 2", "line 9: the file ends where the 3 weights"),
        ("a.sparse", "2 2\n1 1 1\n", "line 2: the file ends where entry 2 of 2"),
        ("a.sparse", "2 1\n1 1 1\n2 2 1", "line 3: '2' follows the 1 entry"),
        ("a.sparse", "2 1\n1 3 1", "line 2: the index '3' is out of range: it must be from 1 to 2"),
        ("a.sparse", "2 1\n0 1 1", "line 2: the index '0' is out of range"),
        ("a.sparse", "2 2\n1 2 1\n2 1 1", "line 3: entry 2 1 or its mirror image is listed twice"),
        ("a.sparse", "2 1\n1 2 5%", "line 2: '5%' is not"),
        ("G", "3 3\n1 2 1\n2 3", "line 3: expected entry 2 of 3"),
        ("G", "2 2\n1 2 5\n2 1 5", "some edges are listed in both directions"),
        ("a.txt", "2\n1 1\n1 1 1\n1 1\n1 1 1", "holds 2 problems; choose one with --index"),
        ("a.qubo", "p qubo 0 2 0 1\n1 2 1", "line 2: the index '2' is out of range: it must be from 0 to 1"),
        ("a.qubo", "p qubo 0 2 0 2\n0 1 1\n0 1 1", "line 3: entry 0 1 is listed twice"),
        ("a.qubo", "0 1 1\n", "line 1: expected the line 'p qubo"),
        ("a.col", "p edge 2 1\ne 1 2", "--question clique or --question stable-set"),
        ("a.clq", "p edge 3 2\ne 1 2", "line 2: the header declares 2 edges, but the file lists 1"),
        ("a.clq", "p edge 3 1\ne 1 2 7", "line 2: edge weights are out of scope"),
        ("a.clq", "e 1 2", "line 1: expected the line 'p edge"),
        ("a.clq.b", b"11\np edge 9 3\n\0\x80", "needs 10 bytes, not 2"),
        ("a.qplib", "a\nQBN\nminimize\n2\n1\n1 1 1\n2 1 1\n0", "line 7: expected the default for the linear"),
    ],
)
def test_refusals(refusal, name, content, message):
    assert message in refusal(name, content)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.dat", "1000000000\n1 2 3"),
        ("a.dat", "1001\nnothing more is read"),
        ("a.in", "1000000000\n1 2 3"),
        ("a.sparse", "9000000 1\n1 1 1"),
        ("G", "9000000 1\n1 2 1"),
        ("a.clq", "p edge 9000000 0"),
        ("a.qubo", "p qubo 0 9000000 0 0"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n9000000 9000000 0"),
        ("a.qplib", "a\nQBN\nminimize\n9000000"),
    ],
)
def test_a_huge_declared_size_is_refused_at_its_line(refusal, name, content):
    assert "is too large" in refusal(name, content)


def test_a_small_file_cannot_fill_the_memory_with_edges(refusal):
    matrix = b"\xff" * sum(i // 8 + 1 for i in range(6000))
    assert "more than 12,500,000 edges" in refusal("a.clq.b.gz", gzip.compress(b"14\np edge 6000 1\n" + matrix))


def test_a_sum_of_ratios_is_refused_before_it_grows(refusal):
    assert "1000 digits" in refusal("G", "2 4999\n" + "".join(f"1 2 1/{k}\n" for k in range(1, 5000)))


def test_a_huge_declared_count_is_never_allocated(refusal):
    assert "cut short" in refusal("a.sparse", f"2 {10**17}\n1 1 1")
    assert "cut short" in refusal("a.dat", "1000\n1 1 1")
    assert "too short" in refusal("a.qplib", f"a\nQBL\nminimize\n2\n{10**17}")
