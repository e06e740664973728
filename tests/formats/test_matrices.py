import io
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.io
import scipy.sparse

TERMS = {(0, 0): F(-3, 2), (0, 1): 5, (1, 1): 1250}


def npy(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "-1.5,2\n3,1250",
        "-1.5,5\n0,1250",  # triangular or symmetric, both entries add
        "-1.5,2.5\n2.5,1250",
        "-1.5,5\n,1250",
        "-1.5,\n5,1250",
        "-1,5;2\n3;1250",
        "-1,500;2\n3;1250",
        "-1,5;2\n3;1.250,0",
        "-1,5;2\n3;1\xa0250",
        '"-1,5","2"\n"3","1250"',
        '-1.5,2\n3,"1,250.0"',
        "-1.5\t2\n3\t1250",
        "-1,5\t2\n3\t1250",
        "-1,5 2\n3 1250",
        " -1.5 , 2 \n\n 3 , 1250 ",
        "# a b\n-1.5e+00 2.0e+00\n3.0e+00 1.25e+03",
        "sep=;\n-1.5;2\n3;1250",
        "My QUBO; a test,\nExported,2024\n,\n-1.5,2\n3,1250\n,\n",
        ",,,\n,-1.5,2,\n,3,1250,",
        "2\n-1.5,2\n3,1250",
        "0,1\n-1.5,2\n3,1250",
        ",0,1\n0,-1.5,2\n1,3,1250",
        ",10,20\n10,-1.5,2\n20,3,1250",
        '"","V1","V2"\n"1",-1.5,2\n"2",3,1250',
    ],
)
def test_csv_as_people_save_it(read, text):
    model = read("a.csv", text).problem
    assert (model.quadratic, len(model.variables), model.sense) == (TERMS, 2, "min")


@pytest.mark.parametrize(
    "text",
    ["a,b\n-1.5,2\n3,1250", ",a,b\na,-1.5,2\nb,3,1250", "a,-1.5,2\nb,3,1250", "Title\nQ,a,b\nb,3,1250\na,-1.5,2"],
)
def test_csv_names(read, text):
    model = read("a.csv", text).problem
    assert (model.quadratic, [variable.name for variable in model.variables]) == (TERMS, ["a", "b"])


def test_csv_of_one_entry(read):
    assert read("a.csv", "1\n").problem.quadratic == {(0, 0): 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6", "2 rows and 3 columns"),
        ("1,2\n3,4\n5,6", "3 rows and 2 columns"),
        ("1,2,3\n4,5\n6,7,8", "line 2: this row has 2 cells"),
        ("1,x\n3,4", "line 1: column 2: 'x' is not a finite number"),
        ("nan,nan\nnan,4", "line 1: column 1: 'nan'"),
        ("#N/A,2\n3,4", "line 1: column 1: '#N/A'"),
        ("1,,3\n4,5,6\n7,8,9", "line 1: column 2 is empty"),
        (",,\n1,,\n2,3,", "is empty"),
        ('"1,234",2\n3,4', "line 1: column 1: the comma in '1,234' may mark decimals or thousands"),
        ("1,5;2.5\n3;4", "'2.5' has a point, but other cells have a decimal comma"),
        ("1,5;2.500\n3;4", "'2.500' has a point"),
        ("i,j,value\n0,0,1\n0,1,2\n1,1,3", "--format qubo-list"),
        ("1,2\n3,4\nthe end", "line 3: 'the end' follows the matrix"),
    ],
)
def test_csv_refusals(refusal, text, message):
    assert message in refusal("a.csv", text)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "longdouble", "i1", "u8", "?"])
def test_a_float_counts_as_it_prints(read, dtype):
    q = np.array([["1.1", "2"], ["0", "3"]]).astype("longdouble").astype(dtype, order="F")
    first = F(11, 10) if q.dtype.kind == "f" else 1
    assert read("a.npy", npy(q)).problem.quadratic == {(0, 0): first, (0, 1): int(q[0, 1]), (1, 1): int(q[1, 1])}


def test_npy_keeps_large_integers_and_tiny_floats(read):
    assert read("a.npy", npy(np.array([[10**17 + 1]]))).problem.quadratic == {(0, 0): 10**17 + 1}
    assert read("a.npy", npy(np.array([[5e-324]]))).problem.quadratic == {(0, 0): F(5, 10**324)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([[F(1)]], dtype=object), allow_pickle=True), "never unpickled"),
        (npy(np.eye(2, dtype=complex)), "real numbers"),
        (npy(np.ones((2, 3))), "must be square"),
        (npy(np.array([[1, np.nan], [0, 1]])), "the entry at [0, 1]"),
        (npy(np.eye(2))[:-1], "cut short"),
        (npy(np.eye(2)).replace(b"(2, 2), }" + b" " * 12, b"(9999999, 9999999), }"), "cut short"),
        (b"1,2\n3,4", "not a .npy file"),
    ],
    ids=range(7),
)
def test_npy_refusals(refusal, content, message):
    assert message in refusal("a.npy", content)


@pytest.mark.parametrize("layout", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_as_scipy_writes_it(read, layout, symmetry):
    q = np.random.default_rng(1).integers(-3, 4, (5, 5)) / 4
    q = q + q.T if symmetry == "symmetric" else q
    file = io.BytesIO()
    scipy.io.mmwrite(file, layout(q), symmetry=symmetry)
    assert read("a.mtx", file.getvalue()).problem == read("a.npy", npy(q)).problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate complex general\n1 1 1\n1 1 1 1", "is no QUBO matrix"),
        ("array real general\n2 3", "line 2: a matrix must be square"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "line 4: a symmetric matrix lists one triangle"),
        ("coordinate real general\n2 2 2\n1 2 1", "line 3: the file ends"),
    ],
)
def test_matrix_market_refusals(refusal, text, message):
    assert message in refusal("a.mtx", f"%%MatrixMarket matrix {text}")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("pivot.csv", "i,b,c\na,2,-5\nb,0,3\n", "the row 'a' has the place of the column 'b'"),
        ("pivot.csv", "i,a,c\na,2,-5\nb,0,3\n", "the row 'b' has the place of the column 'c'"),
        ("pivot.csv", ",A,B\nb,2,-5\na,0,3\n", "the row 'b' has the place of the column 'A'"),
        ("q.json", "[[-3,4],[0,-2]]", "save a bare matrix as CSV"),
        ("q.json", '{"(0, 1)": 4}', "--format qubo-list"),
    ],
)
def test_what_is_no_matrix_of_one_set_of_variables(refusal, name, text, message):
    assert message in refusal(name, text)


def test_three_edges_are_a_list_if_they_cannot_be_a_graphs_matrix(read, refusal):
    edges = read("g.csv", "u,v,w\n0,1,3\n1,2,2\n0,2,4\n", question="max-cut").problem.edges
    assert edges == {(0, 1): 3, (1, 2): 2, (0, 2): 4}
    assert "small matrix" in refusal("g.csv", "u,v,w\n0,0,0\n1,0,0\n2,1,0\n", question="max-cut")
    for matrix in "2,1,0\n1,3,4\n0,4,5\n", "2,1,4\n0,2,3\n0,0,1\n":
        assert "small matrix" in refusal("g.csv", matrix, question="max-cut")


@pytest.mark.parametrize("top", [",Paris,New.York", ",V1,V2", "by,air,Paris\n,Paris,New York"])
def test_columns_may_spell_the_rows_names_otherwise(read, top):
    assert read("q.csv", f"{top}\nParis,1,2\nNew York,0,-3\n").problem.quadratic == {(0, 0): 1, (0, 1): 2, (1, 1): -3}


def test_a_first_edge_that_may_be_pandas_heading_leaves_a_doubt(read):
    text = "0,1,2\n2,1,5\n2,3,6\n0,3,7\n"
    assert "pandas' heading" in read("g.csv", text, question="max-cut").problem.doubts[0]
    assert not read("g.csv", f"i,j,weight\n{text}", question="max-cut").problem.doubts
