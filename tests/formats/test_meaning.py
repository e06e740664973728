"""Text that could carry meaning is read, refused or named; and what is guessed is returned as data."""

import io
import math
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import certlb
from certlb.formats.matching import read_like
from certlb.formats.reading import read_file
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.errors import InputError, ProofError

GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
MPS = "NAME\nROWS\n N gain\n L room\nCOLUMNS\n p gain -3 room 2\n q gain -2 room 2\n"
MPS += "RHS\n{}\nBOUNDS\n BV b p\n BV b q\nENDATA\n"


def optimum(problem):
    """By enumeration, over whole numbers from 0 to 9 where the variables are neither binaries nor spins."""
    model, values = problem.model(), []
    domains = [{"binary": (0, 1), "spin": (-1, 1)}.get(variable.kind, range(10)) for variable in model.variables]
    for point in product(*domains):
        try:
            values.append(model.value(point))
        except ProofError:
            continue
    return min(values) if problem.sense == "min" else max(values)


@pytest.mark.parametrize(
    ("name", "content", "value"),
    [
        ("a.mps", MPS.format("    *RHS*  room 3"), -3),
        ("a.mps", MPS.format("* RHS  room 3"), 0),
        ("a.mps", MPS.format(" r room 1e30"), -5),
        ("a.mps", MPS.format(" r room 3\nRANGES\n r room 1e30"), -3),
        ("a.lp", GUROBI + "Minimize\n - 1_a - 2_a\nSubject To\n c: 1_a <= 1\n d: 2_a <= 4\nEnd", -5),
        ("a.lp", GUROBI + "Minimize\n - w_1-2 - w_1-3\nSubject To\n c-1: w_1-2 <= 1\n d: w_1-3 <= 9\nEnd", -10),
        (
            "a.lp",
            GUROBI + "Maximize\n [ 2 a * b ] / 2\nSubject To\nLazy Constraints 2\n c: a + b <= 1\nBin\n a b\nEnd",
            0,
        ),
        ("a.lp", GUROBI + "Maximize\n [ 2 a^2 ]/2\nBounds\n a <= 3\nEnd", 9),
        ("a.lp", "\\* a *\\\nMaximize\nOBJ: 2x + 3 3x\nSubject To\n_C1: 2x + 3x <= 4\nEnd", 12),
        ("a.lp", "Maximize\n 2x + 3 y\nSubject To\n x + y <= 4\nEnd", 12),
        ("a.mps", MPS.format("BOUNDS\n BV b r\nQUADOBJ\n r r -8"), -4),
        ("a.csv", "```csv\n1,-3\n0,1\n```\n", -1),
        ("a.lp", GUROBI.replace(" ", "\xa0") + "Minimize\n - 1_a - 2_a\nBinaries\n 1_a 2_a\nEnd", -2),
        ("a.qs", "# ObjectiveOffset -4\n2 3\n1 1 -1\n1 2 1\n2 2 -1", -5),
        ("a.sparse", "2 1\n1 1 -1\n#objectiveoffset: 2.5", F(3, 2)),
        ("a", "# ObjectiveOffset 7\n2 1\n1 2 -1", 5),
        ("a.qubo", "c ObjectiveOffset 7\np qubo 0 1 1 0\n0 0 -1", 6),
        ("a.csv", "# ObjectiveOffset 7\n-1,0\n0,1", 6),
        ("a.ising", "# ObjectiveOffset 7\n1 2 3", 4),
        ("a.ising", "3 2\n1 2 3\n2 3 -1", -4),
        ("a.ising", "i,j,J\n1,2,3\n2,3,-1", -4),
        ("a.coo", "# vartype=SPIN\n0 0 1\n0 1 -2\n1 1 1", -4),
        ("a.csv", "# vartype=BINARY\n0 0 1\n0 9 -2\n9 0 -2", -3),
        ("a.csv", "id,0,1\n0,1,-3\n1,0,1", -1),
        ("a.csv", "id,5,7,9\n7,0,1,0\n5,1,-3,0\n9,0,0,1", -1),
        ("a.dat", "3 -4 0\n0 1 -2\n0 0 1", -1),
        ("a.mat", "3 -4 0\n0 1 -2\n0 0 1", -1),
        ("a.csv", "source,target,weight\n1,2,1\n2,3,1\n1,3,1\n3,4,1", 3),
        ("a.csv", ",Weight,From,To\n0,2.5,New York,Bude\n1,-1,Bude,Cork", F(5, 2)),
        ("a.csv", "a;b;2,5\nb;c;1\nc;a;1\nc;d;1", F(9, 2)),
        ("a.csv", "0,1\n1,2\n0,2\n2,3", 3),
        ("a", "0 1\n1 2\n0 2\n2 3", 3),
        ("a.edges", "left right\n1.0e0 2\n2 1e0\n2 3", 2),
        ("a.edgelist", "u v\nv w", 2),
        ("a.edgelist", "0 1 {'weight': np.float64(2.5)}\n1 2 {}", F(7, 2)),
        ("a.opb", "min: +2 x1 ~x2 -3 x1 x2 x10 +1 x10 ;\n+1 x1 +1 x2 x10\n >= 1 ;", -2),
        ("a.opb", "max: +1*a -2*~b ; a + b <= 1 ;", 0),
        ("a.opb", "* Obj. scale : -0.1\n* Obj. offset : -70\nmin: -15 x0 +20 x1 -10 x1 x0;", F(17, 2)),
        ("a.opb", "+1 x1 +1 ~x1 = 1;", 0),
        ("a.opb", "  * indented\nmin: 3 - x1 -2 * x1*x2\n* x3\n +1;", 1),
        ("a.cnf", "p cnf 2 4\n1 2 0 -1 2 0\n1 -2\n0 -1 -2 0\n%\n0", 1),
        ("a.wcnf", "p wcnf 2 3 10\n10 1 2 0\n3 -1 0\n4 -2 0", 3),
        ("a.wcnf", "c new\nh 1 2 0\n30 -1 0\n40 -2 0\n5 0\n9 1 -1 0", 35),
        ("a.pip", "Maximize\n 2 x^2 y - x * y^3\nSubject To\n x y <= 4\n x <= 3\nEnd", 15),
    ],
)
def test_the_optimum_is_the_one_that_the_writer_meant(read, name, content, value):
    assert optimum(read(name, content).problem) == value


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("a.mps", MPS.format("") + "IMPORTANCES\np 2", "after ENDATA is left out, from 'IMPORTANCES'"),
        ("a.mps", "* the objective is to be maximized\n" + MPS.format(""), "--sense max"),
        ("a.mps", "*   Obj. offset      : -2.5\n" + MPS.format(""), "Obj. offset"),
        ("a.lp", "Minimize\n x + y \\ constant term = 12\nEnd", "constant term = 12"),
        ("a.mc", "# ObjectiveOffset 3\n2 1\n1 2 1", "ObjectiveOffset 3"),
        ("a.coo", "# vartype=SPIN offset=1.5\n0 1 1", "offset=1.5"),
        ("a.qubo", "c scaled by 100\np qubo 0 1 1 0\n0 0 -1", "scaled by 100"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n% offset: -3\n1 1\n2", "offset: -3"),
        ("a.sparse", "# MQLib maximises\n1 1\n1 1 4", "--sense max"),
        ("a.csv", "Source,Target,Type,Weight\n1,2,Directed,3", "'Type' are left out"),
        ("a.edgelist", "0 1\n1 0", "counts once"),
        ("a.edgelist", "0 1\n1 s\n2 s", "'s' is taken for a vertex"),
        ("a.edgelist", "ann bob\nbob Ann", "'ann' and 'Ann' are taken for two"),
        ("a.mps", MPS.format("QMATRIX\n p q 1\n q p 3"), "no equal mirror"),
    ],
)
def test_what_is_left_out_or_in_doubt_is_named(write, name, content, warning):
    reading = read_file(write(name, content))
    assert [text for text in reading.warnings if warning in text and text in reading.notes]
    with pytest.warns(UserWarning, match=name):
        certlb.read(write(name, content))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.lp", "\\ Obj. scale : 1\n\\ Obj. offset : 0.0\n\\ we maximise profit\nMinimize\n x - 2\nEnd"),
        ("a.qs", "# minimize obj\n# ObjectiveOffset 3\n1 1\n1 1 4"),
        ("a.mps", "*SENSE:Maximize\n" + MPS.format("")),
    ],
)
def test_harmless_comments_give_no_warning(read, name, content):
    assert read(name, content).warnings == ()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.lp", "Maximize 5 x - y\nMinimize\n x + y\nEnd", "a second objective"),
        ("a.lp", "Max x\nMinimize\n x + y\nEnd", "a second objective"),
        ("a.pip", "Maximize x y\nMinimize\n x + y\nEnd", "a second objective"),
        ("a.lp", "Minimize\n x \\* or *\\ + y\nEnd", "whether the comment goes on"),
        ("a.lp", GUROBI + "Minimize\n x + a\\b + y\nEnd", "or be part of a name"),
        ("a.lp", GUROBI + "Minimize\n x + y\nSubject To\n c: x+y >= 1\nEnd", "may be meant as an expression"),
        ("a.lp", GUROBI + "Minimize\n x\nSubject To\n c: x + 7 >= 1\nEnd", "may be a variable's name"),
        ("a.lp", GUROBI + "Minimize\n x^2\nEnd", "may be a name"),
        ("a.mps", MPS.format("") + "NAME\nQUADOBJ\n p p 2\nENDATA", "goes on after ENDATA"),
        ("a.mps", "OBJSENSE MAX\nOBJSENSE MIN\n" + MPS.format(""), "the sense is given twice"),
        ("a.qs", "# ObjectiveOffset 1\n# ObjectiveOffset 2\n1 1\n1 1 4", "line 2"),
        ("a.qs", "# ObjectiveOffset many\n1 1\n1 1 4", "line 1: 'many'"),
        ("a.txt", "#\n1 1 0.5\n2 2 -0.25\n1 2 1\n2 3 -1", "--format ising"),
        ("a.coo", "0 0 1\n0 1 -2\n1 1 1", "--format ising"),
        ("a.coo", "# vartype=INTEGER\n0 0 1", "SPIN or BINARY"),
        ("a.ising", "1 2 3\n2 1 3", "both directions"),
        ("a.ising", "1 2 3\n2 99999999 3", "too large"),
        ("a.edgelist", "3 2\n1 2\n2 3", "may be an edge, or the numbers"),
        ("a.csv", "source,target\n1,2\nNaN,2", "line 3: 'NaN' marks a missing value"),
        ("a.edgelist", "0 1 2\n1 2", "line 2: expected 3 fields"),
        ("a.edgelist", "0 1 {'capacity': 2}", "more than a weight"),
        ("a.csv", "source,target,cost,time\n1,2,3,4", "which column has the values"),
        ("a.opb", "min: +1 x1;\nmin: +1 x2;", "line 2: the objective must come first"),
        ("a.opb", "min: 2 3 x1;", "expected a coefficient and its literals"),
        ("a.opb", "min: -1 x1 -1 x2;\n+1 x1 >= 0; * x1\n+1 x2 <= 1;", "line 2: '* x1' follows a semicolon"),
        ("a.opb", "min: -1 x1; cost\n+1 x1 <= 1;", "line 1: 'cost' follows a semicolon"),
        ("a.opb", "min: -1 x1; * +1 x1 <= 0;", "a comment is a line"),
        ("a.opb", "min: -1 x1 * cost\n -1 x2;", "a comment is a line"),
        ("a.opb", "min: +2 x1\n  * x2\n -1 x2;", "a comment is a line"),
        ("a.opb", "min: +2 -x1;", "found '+2 -x1'"),
        ("a.opb", "min: +2 * -1 x1;", "found '+2 * -1 x1'"),
        ("a.wcnf", "5 1 0 c one clause\n3 -1 0", "line 1: "),
        ("a.opb", "soft: 5;\n[2] +1 x1 >= 1;", "soft constraints"),
        ("a.opb", "min: +1 x1;\n+1 x1 > 0;", "line 2: expected terms"),
        ("a.opb", "min: +1 x1;\n+1 x1 >= 1", "does not end in a semicolon"),
    ],
)
def test_doubts_that_are_refused(refusal, name, content, message):
    assert message in refusal(name, content)


def test_a_huge_right_hand_side_is_infinite_but_in_an_equation(read):
    model = read("a.lp", "min\n x\nst\n x <= 1e30\n x >= -1e20\n x = 1e25\nbounds\n y = 1e25\nend").problem
    assert [(row.relation, row.rhs) for row in model.rows] == [("=", 10**25)]
    assert model.variables[1].upper == 10**25


@pytest.mark.parametrize(
    ("name", "content", "options", "guesses"),
    [
        ("a", "2 1\n1 2 1", {}, {"format": "rudy"}),
        ("a.mc", "2 1\n1 2 1", {}, {}),
        ("a.txt", "2 1\n1 1 1", {}, {"format": "biqmac", "sense": "min"}),
        ("a.txt", "2 1\n1 1 1", {"format": "biqmac"}, {}),
        ("a.sparse", "2 1\n1 1 1", {}, {}),
        ("a.dat", "1 2\n3 4", {}, {"format": "csv", "sense": "min"}),
        ("a.csv", "1,2\n3,4", {"sense": "min"}, {}),
        ("a.edgelist", "0 1", {}, {"question": "max-cut"}),
        ("a.edgelist", "0 1", {"question": "clique"}, {}),
    ],
)
def test_guesses(read, name, content, options, guesses):
    assert read(name, content, **options).guesses == guesses


@pytest.mark.parametrize(
    ("name", "content", "options", "guesses"),
    [
        ("a", "2 1\n1 2 1", {"format": "biqmac", "sense": "max"}, {"format": "biqmac", "sense": "max"}),
        (
            "a",
            "1 2 1\n2 3 1\n3 4 1\n4 1 1",
            {"format": "edges", "question": "clique"},
            {"format": "edges", "question": "clique"},
        ),
        ("a", "1 2 1\n2 3 1\n1 1 4", {"format": "ising"}, {"format": "ising"}),
        ("a.col", "p edge 2 1\ne 1 2", {"question": "max-cut"}, {"question": "max-cut"}),
        ("a", "2\n1 1\n1 1 3\n1 1\n1 1 4", {"index": 2}, {"format": "orlib", "index": "2"}),
    ],
)
def test_a_certificate_settles_several_guesses_at_once(write, name, content, options, guesses):
    path = write(name, content)
    like = read_file(path, **options).problem
    reading = read_like(path, like)
    assert (reading.problem, reading.guesses) == (like, guesses)


def test_a_certificate_does_not_override_an_extension(write):
    graph = MaxCut(3, {(0, 1): F(3), (1, 2): F(4)})
    with pytest.raises(InputError, match="listed twice"):
        read_like(write("a.sparse", "3 4\n1 1 -50\n1 2 1\n2 1 2\n2 3 4"), graph)
    assert read_like(write("a.sparse", "3 2\n1 2 3\n2 3 4"), graph).problem != graph
    assert read_like(write("a.mis", "p edge 2 1\ne 1 2"), StableSet((1, 1), ((0, 1),), True)).problem.clique is False


Q = np.array([[1, -3.5, 0], [0, 0, 0.1], [4, 0, -1]])


def saved(save, *arguments, **keywords):
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


@pytest.mark.parametrize("matrix", [Q, Q.astype("int8"), Q.astype("float32"), Q > 0, 0 * Q])
def test_a_matrix_in_npz_and_mat(read, matrix):
    contents = [saved(np.savez, matrix), saved(np.savez_compressed, Q=matrix)]
    contents += [
        saved(scipy.sparse.save_npz, scipy.sparse.coo_array(matrix).asformat(f)) for f in ("csr", "csc", "coo")
    ]
    for stored, packed in product((matrix, scipy.sparse.csc_array(matrix)), (False, True)):
        contents.append(saved(scipy.io.savemat, {"a_long_name": stored}, do_compression=packed))
    expected = read("a.npy", saved(np.save, matrix)).problem
    assert [read("unnamed", content).problem for content in contents] == [expected] * len(contents)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npz", saved(np.savez, Q=Q, offset=3), "holds 2 arrays: 'Q offset'"),
        ("a.npz", saved(np.savez, Q=np.array([[None]])), "never unpickled"),
        ("a.npz", saved(np.savez_compressed, Q=np.zeros((1500, 1500))), "unpacks to more than"),
        ("a.npz", saved(scipy.sparse.save_npz, scipy.sparse.dia_array(Q)), "csr, csc and coo"),
        ("a.mat", saved(scipy.io.savemat, {"Q": Q, "c": Q[0]}), "holds 2 arrays: 'Q c'"),
        ("a.mat", saved(scipy.io.savemat, {"Q": Q * 1j}), "real numbers"),
        ("a.mat", saved(scipy.io.savemat, {"Problem": {"A": Q}}), "struct"),
        ("a.mat", saved(scipy.io.savemat, {"Q": Q + math.inf}), "not a finite number"),
        ("a.mat", saved(scipy.io.savemat, {"Q": Q[:2]}), "must be square"),
        ("a.mat", saved(scipy.io.savemat, {"Q": Q}, format="4"), "-v7"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=range(11),
)
def test_archives_that_are_refused(refusal, name, content, message):
    assert message in refusal(name, content)


def test_text_on_the_line_of_a_markdown_fence_is_not_dropped(read, refusal):
    body = "\nMinimize\n obj: x\nBinaries\n x\nEnd\n```\n"
    assert read("fenced.lp", "```lp" + body).problem.sense == "min"
    assert refusal("fenced.lp", "``` Maximize y" + body)
