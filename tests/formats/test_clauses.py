"""Max-SAT and OPB: long clauses, and text that could be data."""

import math
import random
from fractions import Fraction as F
from itertools import product

import dimod
import pytest

import certlb
from certlb.formats.matching import read_like
from certlb.formats.models import literals
from certlb.problem.errors import ProofError
from certlb.problem.model import Model, Variable
from certlb.problem.ranges import declared_ranges
from certlb.solver.search import Search

SCIP = "* SCIP STATISTICS\n*   Problem name     : {}\n*   Variables        : {}\n*   Obj. scale       : {}\n"


def wcnf(clauses):
    return "".join(f"{weight} {' '.join(map(str, clause))} 0\n" for weight, clause in clauses)


def random_clause(rng, n, length, positive=0.5):
    return [k if rng.random() < positive else -k for k in rng.sample(range(1, n + 1), length)]


def holds(literal, x):
    return x[abs(literal) - 1] == (literal > 0)


def cost(clauses, x):
    return sum(math.inf if w == "h" else w for w, clause in clauses if not any(holds(k, x) for k in clause))


def optimum(problem):
    return certlb.solve(problem, branch=True).bound


@pytest.mark.parametrize("length", [9, 20, 2000])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_clause_is_an_ordinary_input(read, length, sign):
    problem = read("a.wcnf", wcnf([(7, [sign * k for k in range(1, length + 1)])])).problem
    assert (len(problem.variables), problem.degree) == (length + 1, 2)
    assert (certlb.evaluate(problem, [sign < 0] * length), certlb.evaluate(problem, [sign > 0] * length)) == (7, 0)
    result = certlb.solve(problem)
    assert (result.bound, result.best_value, len(result.solution)) == (0, 0, length)


def test_a_short_clause_is_multiplied_out(read):
    problem = read("a.wcnf", wcnf([(1, range(1, 9))])).problem
    assert (len(problem.variables), len(problem.objective), problem.constraints) == (8, 256, ())


def test_so_are_many_of_them_only_while_they_fit(read, monkeypatch):
    monkeypatch.setattr(literals, "TERM_ALLOWANCE", 100)
    problem = read("a.wcnf", wcnf([(1, range(1, 9)), (1, [1, 2, 3, 4, -5])])).problem
    assert (len(problem.variables), problem.degree, certlb.evaluate(problem, [0] * 8)) == (9, 5, 1)


def test_the_rows_leave_a_further_binary_one_value(read):
    clause = random_clause(random.Random(0), 9, 9)
    problem = read("a.wcnf", wcnf([(-2, clause), (5, clause)])).problem
    for x in product((0, 1), repeat=9):
        unsatisfied = cost([(1, clause)], x)
        assert problem.value([*x, unsatisfied]) == 3 * unsatisfied
        with pytest.raises(ProofError):
            problem.value([*x, 1 - unsatisfied])


@pytest.mark.parametrize("seed", range(3))
def test_solutions_and_bounds_are_those_of_the_clauses(read, seed):
    rng = random.Random(seed)
    clauses = [(rng.randint(-30, 60), random_clause(rng, 10, 9, 0.9)) for _ in range(6)]
    clauses += [(rng.randint(1, 5), [-k]) for k in range(1, 11)] + [("h", random_clause(rng, 10, 3))]
    problem = read("a.wcnf", wcnf(clauses)).problem
    costs = {x: c for x in product((0, 1), repeat=10) if (c := cost(clauses, x)) < math.inf}
    assert all(certlb.evaluate(problem, x) == c for x, c in costs.items())
    result = certlb.solve(problem, branch=True)
    assert result.bound == certlb.evaluate(result.certificate.problem, result.solution) == min(costs.values())
    samples = dimod.SampleSet.from_samples((list(costs), [f"x{k}" for k in range(1, 11)]), "BINARY", energy=0)
    assert list(certlb.evaluate(problem, samples)) == list(costs.values())


def test_long_products_in_the_objective_and_the_rows_of_opb(read):
    none, most = " ".join(f"~x{k}" for k in range(1, 31)), " ".join(f"x{k}" for k in range(1, 30))
    problem = read("a.opb", f"min: -4 {none} -9 {most} ~x30 +1 x30;\n+1 {most} ~x30 +1 x1 <= 1;").problem
    assert (certlb.evaluate(problem, {}), certlb.evaluate(problem, [1] * 30), optimum(problem)) == (-4, 1, -4)
    with pytest.raises(certlb.InputError, match="violates row c1"):
        certlb.evaluate(problem, [1] * 29 + [0])
    with pytest.raises(certlb.InputError, match="31 entries where the problem needs 30"):
        certlb.evaluate(problem, [0] * 31)
    assert read("a.opb", f"min: +1 {most};").problem.degree == 29


def test_a_variable_of_the_same_name_is_no_further_binary():
    model = certlb.Model()
    x, y = model.binary("x"), model.binary("long:1")
    model.add(x <= y, "long:1")
    assert certlb.solve(model.maximize(y - x)).solution == {"x": 0, "long:1": 1}


def test_the_search_satisfies_long_clauses_that_one_point_does(read):
    rng = random.Random(1)
    planted = [rng.randint(0, 1) for _ in range(24)]
    clauses = [c for _ in range(3000) if not cost([c := (1, random_clause(rng, 24, 9))], planted)]
    problem = read("a.wcnf", wcnf(clauses)).problem
    search = Search(problem, declared_ranges(problem))
    search.run(None, math.inf, rounds=2)
    assert search.value == 0


@pytest.mark.parametrize("name", ["a.wcnf", "a.opb"])
def test_a_certificate_may_have_a_long_clause_multiplied_out(write, name):
    text = {"a.wcnf": wcnf([(3, range(1, 10))]), "a.opb": f"min: +3 {' '.join(f'~x{k}' for k in range(1, 10))};"}[name]
    terms = {tuple(j for j in range(9) if x[j]): F(3 * (-1) ** sum(x)) for x in product((0, 1), repeat=9)}
    expanded = Model.of([Variable("binary")] * 9, terms)
    assert read_like(write(name, text), expanded).problem == expanded != certlb.read(write(name, text))


def test_nothing_is_multiplied_out_for_a_certificate_of_another_problem(write, monkeypatch):
    path, other = write("a.wcnf", wcnf([(1, range(1, 21))])), certlb.qubo(None, [1] * 20)
    monkeypatch.delattr(literals, "combinations")
    assert read_like(path, other).problem == certlb.read(path)


@pytest.mark.parametrize(
    ("name", "content", "value"),
    [
        ("a.wcnf", "p wcnf 4 5 20\n20 -1 2 4 0\n-3 1 0\n2 2 0\n1 -4 0\n2 -2 3 0", -3),
        ("a.wcnf", "Instance 0\nc------\nc 9 -1 0\ncreated in 2020\n2 1 0\n3 -1 0", 2),
        ("a.cnf", "p cnf 1 1\nc-1 0\n1 0", 0),
        ("a.opb", "min: -2 x1-3 x2-1*x3+1 ~x3;", -6),
        ("a.opb", SCIP.format("a", "1 (all binary)", 0.1) + "* Obj. offset : 20\nmin: -5 x1;", F(3, 2)),
        ("a.opb", SCIP.format("t_a", "1", 10) + "min: -5 x1;", -50),
    ],
)
def test_optima(read, name, content, value):
    assert optimum(read(name, content).problem) == value


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.wcnf", "2 1 0\nc3 -1 0", "line 2: 'c3 -1 0' may be a clause"),
        ("a.wcnf", "2 1 0\ncost 3 -1 0", "may be a clause"),
        ("a.wcnf", "hard 1 2 0\n3 -1 0", "line 1: 'hard'"),
        ("a.wcnf", "h1 0\n3 -1 0", "line 1: 'h1'"),
        ("a.wcnf", "inf 1 2\n3 0\n3 -1 0", "line 1: 'inf'"),
        ("a.cnf", "x 1 2 0\np cnf 2 1\n1 0", "line 1: expected the line 'p cnf"),
        ("a.cnf", "p cnf 2 2\nc1 2 0\n1 0", "declares 2 clauses"),
        ("a.opb", "min: -2 pick-1 -3 pick-2 ;\n-1 pick-1 -1 pick-2 >= -1 ;", "'pick-1' may be one name or two terms"),
        ("a.opb", "min: +1 x1-1 +1 x1-2 ;", "'x1-1' may be one name"),
        ("a.opb", "min: +1 a +2 new-york ;", "'new-york' may be one name"),
        ("a.opb", "min: +1 pick+1 ;", "'pick+1' may be one name"),
        ("a.opb", "Set cover 2\n+1 x1 >= 1;", "line 1: 'Set cover 2' may be text"),
        ("a.opb", "min: +1 x1;\nrows\n+1 x1 >= 1;", "line 2: 'rows' may be text"),
        ("a.opb", "min: +1 x1;\n*   [xor] <odd>: xor(<x1>[B],<x2>[B]) = 1;", "line 2: SCIP left the row 'odd'"),
        ("a.opb", SCIP.format("a", "1 (all binary)", 10) + "min: +5 x1;", "SCIP before 8.1"),
        ("a.opb", SCIP.format("t_a", "1 (all binary)", 0.5) + "min: +5 x1;", "SCIP before 8.1"),
    ],
)
def test_refusals(refusal, name, content, message):
    assert message in refusal(name, content)
