"""Other programs' solutions: their files, dimod's samples, and the repair."""

import random
import subprocess
from fractions import Fraction as F

import pytest

import certlb
from certlb.api.solutions import repaired
from certlb.problem.model import Model, PolynomialRow, Row, Variable

LP = "Maximize\n 2 a + 3 b + c\nSubject To\n r: a + b + 3 c <= 2\nBounds\n c <= 1\nBinary\n a b\nEnd\n"
CPLEX = """<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header problemName="m.lp" objectiveValue="3.3333333333333335"/>
 <linearConstraints><constraint name="r" index="0" slack="0"/></linearConstraints>
 <variables>
  <variable name="a" index="0" value="-0"/>
  <variable name="b" index="1" value="0.99999999999999989"/>
  <variable name="c" index="2" value="0.33333333333333337"/>
 </variables>
</CPLEXSolution>"""
GUROBI = """{"SolutionInfo": {"Status": 2, "ObjVal": 3.3333333333333335},
"Vars": [{"VarName": "b", "X": 1.0000000000000002}, {"VarName": "c", "X": 3.3333333333333337e-01}]}"""


@pytest.fixture
def given(tmp_path):
    def given(text):
        (tmp_path / "m.lp").write_text(LP)
        (tmp_path / "m.sol").write_text(text)
        return repaired(certlb.read(tmp_path / "m.lp"), tmp_path / "m.sol")

    return given


@pytest.mark.parametrize("text", [CPLEX, GUROBI], ids=["cplex", "gurobi"])
def test_structured_files(given, text):
    assert given(text).solution == (0, 1, F(1, 3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CPLEX[:-30], "cut short"),
        (GUROBI.replace('"X"', '"Y"'), "needs a VarName and its X"),
        ("Infeasible - objective value 0\n 0 a 1 0\n", "its status is 'Infeasible'"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n\n# Dual solution values\nNone\n", "no solution"),
        ("# Primal solution values\nFeasible\nObjective 3\n# Columns 3\na 0\nb 1\n", "but 2 follow"),
        ("a 0.98\n", "variable a the value 0.98, which is 0.02 from the nearest"),
        ("b 1\nc 0.4\n", "violates row r by 0.2: it needs <= 2 and has 2.2"),
    ],
)
def test_a_refusal_names_its_cause(given, text, cause):
    with pytest.raises(certlb.InputError, match=cause):
        given(text)


def random_mip(seed, path):
    """Decimal rows, some of them equations, that hold at or near a random point."""
    rng, n = random.Random(seed), 18
    point = [rng.randint(0, 9) if j % 4 == 0 else rng.uniform(1, 8) for j in range(n)]

    def terms(columns):
        factors = {j: round(rng.uniform(-9, 9), 3) for j in columns}
        return " ".join(f"{c:+} x{j}" for j, c in factors.items()), sum(c * point[j] for j, c in factors.items())

    rows = [terms(rng.sample(range(n), 6)) for _ in range(12)]
    lines = [f"r{k}: {row} {'<=' if k % 3 else '='} {at + k % 3:.3f}" for k, (row, at) in enumerate(rows)]
    bounds, integers = (f"x{j} <= 9" for j in range(n)), (f"x{j}" for j in range(0, n, 4))
    parts = "Minimize", "obj: " + terms(range(n))[0], "Subject To", *lines, "Bounds", *bounds, "Generals", *integers
    path.write_text("\n".join((*parts, "End\n")))


def highs(model, solution, variant):
    solver = pytest.importorskip("highspy").Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(model)
    solver.run()
    solver.writeSolution(solution, (0, 1, 4)[variant % 3])
    return solver.getObjectiveValue()


def scip(model, solution, variant):
    solver = pytest.importorskip("pyscipopt").Model()
    solver.hideOutput()
    solver.readProblem(model)
    solver.optimize()
    solver.writeBestSol(solution, write_zeros=variant % 2)
    return solver.getObjVal()


def cbc(model, solution, variant):
    program = pytest.importorskip("pulp").PULP_CBC_CMD().path
    style = ("normal", "all")[variant % 2]
    subprocess.run([program, model, "solve", "printingOptions", style, "solution", solution], capture_output=True)
    with open(solution) as file:
        return float(file.readline().split()[-1])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("writer", [highs, scip, cbc])
def test_a_real_optimum_is_repaired(tmp_path, writer, seed):
    random_mip(seed, model := tmp_path / "m.lp")
    value, problem = writer(str(model), str(solution := tmp_path / "m.sol"), seed), certlb.read(model)
    with pytest.raises(certlb.InputError):
        certlb.evaluate(problem, solution)
    found = repaired(problem, solution)
    assert 0 < found.moved < 1e-3 and float(problem.value(found.solution)) == pytest.approx(value, rel=1e-4)


SQUARES = {(0, 0): F(1), (1, 1): F(1)}
FREE = (Variable("continuous"),) * 2


@pytest.mark.parametrize(
    ("row", "point"),
    [
        (PolynomialRow(SQUARES, "<=", F(1)), (0.70710679, 0.70710679)),
        (PolynomialRow(SQUARES, ">=", F(1)), (0.70710678, 0.70710678)),
        (PolynomialRow(SQUARES, "=", F(1)), (0.70710678, 0.70710678)),
        (PolynomialRow({(0, 1): F(1)}, "=", F(2)), (1.41421356, 1.41421356)),
        (PolynomialRow({(0, 0, 0): F(1), (1,): F(-1)}, "=", F(0)), (1.259921, 2.0)),
        (Row({0: F(1009), 1: F(10**9)}, "=", F(1)), (0.000991080277, 0.0)),
    ],
)
def test_curved_and_badly_scaled_rows_are_met(row, point):
    model = Model.of(FREE, {(0,): F(1)}, [row])
    found = repaired(model, point)
    assert model.value(found.solution) == found.value and 0 < found.moved < 1e-6


def test_a_point_beside_no_real_one_is_refused():
    with pytest.raises(certlb.InputError, match=r"violates row 0 by .*no exactly feasible point"):
        repaired(Model.of(FREE, {(0,): F(1)}, [PolynomialRow(SQUARES, "=", F(-1, 10**9))]), (1e-5, 0.0))


def test_a_solve_says_how_far_the_solution_moved():
    result = certlb.solve(certlb.qubo([[-1, 3], [0, -2]]), solution=[1e-9, 1 - 1e-12], time_limit=0)
    assert result.best_value == -2 and "no value moved by more than 1e-9" in result.notes[0]


def test_the_best_feasible_sample_is_taken_whatever_its_energy():
    dimod = pytest.importorskip("dimod")
    model = certlb.Model()
    a, b = model.binary("a"), model.binary("b")
    model.add(a + b <= 1)
    problem = model.maximize(2 * a + 3 * b)
    samples = dimod.SampleSet.from_samples(([[1, 1], [0, 1], [1, 0]], "ba"), "BINARY", energy=[-9, -5, 0])
    assert certlb.solve(problem, solution=samples.change_vartype("SPIN", inplace=False)).given_value == 3
    assert "best feasible one of 3 samples" in certlb.solve(problem, solution=samples).notes[0]
    with pytest.raises(certlb.InputError, match="no sample is feasible"):
        certlb.solve(problem, solution=samples.truncate(1))
