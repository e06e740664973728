"""Models of CVXPY, Pyomo and dimod as they are. Each library's own evaluation is the judge."""

import itertools
import math
import random
from fractions import Fraction as F

import numpy as np
import pytest

import certlb
from certlb import InputError
from certlb.api.labels import root
from certlb.api.objects import checked
from certlb.problem.errors import ProofError
from certlb.problem.ranges import declared_ranges

pytestmark = pytest.mark.filterwarnings("ignore")

A = np.array([[1, -2, 0.5], [0, 3, -1.25]])


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


@pytest.fixture
def pe():
    return pytest.importorskip("pyomo.environ")


def formulas(cp, x, X):
    from scipy.sparse import csr_array

    P, p = np.array([[1, 2, 0], [2, -3, 1], [0, 1, 0.5]]), cp.Parameter(value=0.5)
    return [
        A @ x, x @ A.T, csr_array(A) @ x, X @ csr_array(A.T), csr_array(A.T) @ X, X @ x, x @ x, X.T @ X, x / 4,
        -x * p, cp.quad_form(x, P), cp.sum_squares(A @ x - 1), cp.quad_over_lin(X, 4), cp.multiply(X, A),
        cp.multiply(x, x ** 2), cp.prod(X, axis=0), cp.prod(x), cp.sum(X, axis=1, keepdims=True),
        cp.cumsum(X, axis=1), cp.trace(X @ A.T), cp.kron(A, X), cp.convolve([1, 2], x), cp.diff(x), cp.mean(X),
        cp.outer(x, [1, 2]), cp.diag(x), cp.diag(X[:, 1:]), X[::-1, 1], X[[0, 1], [2, 0]], x[x.size - 1], X + x,
        cp.reshape(X, (3, 2), "F"), cp.vec(X, "C"), cp.vec(cp.upper_tri(X.T @ A), "F"), cp.hstack([x, 1]),
        cp.vstack([X, x]), cp.bmat([[X], [A]]), cp.abs(X), cp.pos(x), cp.neg(x), cp.maximum(x, X, 1), cp.minimum(x, 0),
        cp.max(X, axis=0), cp.min(X), cp.norm(x), cp.norm(X, 2, axis=1), cp.norm(X, "fro"), cp.norm(x, 3),
        cp.norm(x, 1), cp.norm(X, 1), cp.norm(X, "inf"), cp.norm(x, "inf"), cp.norm(x) ** 2, cp.sqrt(x + 9), cp.tv(x),
        cp.abs(x) ** 1.5, x * cp.exp(p), x / cp.norm(np.ones(2)), cp.abs(cp.max(x) - cp.norm(x)), cp.ptp(x),
        cp.var(x), cp.sum(x[:0]) + x[0], cp.sum(x[0], axis=0),
    ]  # fmt: skip


def test_cvxpys_functions_have_cvxpys_values(cp):
    x, X, rng = cp.Variable(3, name="x"), cp.Variable((2, 3)), np.random.default_rng(0)
    for formula in formulas(cp, x, X):
        weighted = cp.sum(cp.multiply(formula, rng.integers(1, 99, formula.shape)))
        problem = cp.Problem(cp.Minimize(weighted), [x >= -9, np.inf >= X])
        x.value, X.value = rng.integers(-20, 20, 3) / 4, rng.integers(-20, 20, (2, 3)) / 4
        assert certlb.evaluate(problem, {"x": x.value, X: X.value}) == pytest.approx(weighted.value, 1e-12), formula


def nested(cp, rng, x, depth):
    if not depth:
        return rng.choice([-2, -1, 1]) * x[rng.randrange(2)] + rng.randint(-1, 1)
    a, b = nested(cp, rng, x, depth - 1), nested(cp, rng, x, rng.randrange(depth))
    return rng.choice([cp.abs(a), cp.maximum(a, b), cp.minimum(a, b, 1), a - b, cp.multiply(a, b), -cp.abs(a), a**2])


def best_completion(model, point):
    """By trying all values of the further variables."""
    values = []
    for rest in itertools.product(*(range(int(a), int(b) + 1) for a, b in declared_ranges(model)[len(point) :])):
        try:
            values.append(model.sign * model.value(tuple(map(F, (*point, *rest)))))
        except ProofError:
            continue
    return model.sign * min(values, default=math.inf)


@pytest.mark.parametrize("seed", range(25))
def test_further_variables_leave_each_point_its_value(cp, seed):
    rng, x = random.Random(seed), cp.Variable(2, integer=True, bounds=[-1, 1])
    while True:
        goal, row = rng.choice([cp.Minimize, cp.Maximize])(nested(cp, rng, x, 2)), nested(cp, rng, x, rng.randint(1, 2))
        problem = cp.Problem(goal, [rng.choice([row <= 1, row >= 0, row == 0])])
        model = checked(problem)
        if 1 < math.prod(b - a + 1 for a, b in declared_ranges(model)[2:]) < 150:
            break
    for point in itertools.product((-1, 0, 1), repeat=2):
        x.value = np.array(point)
        assert best_completion(model, point) == (
            goal.value if problem.constraints[0].value() else model.sign * math.inf
        )


def test_a_convex_use_costs_no_binary_and_a_squared_norm_no_variable(cp):
    x = cp.Variable(3, boolean=True)
    assert len(checked(cp.Problem(cp.Minimize(cp.norm(A @ x - 1, 1)), [cp.max(x) <= x[0]])).variables) == 6
    assert len(checked(cp.Problem(cp.Minimize(cp.pos(x[0] - x[1]) ** 1.5))).variables) == 5
    assert checked(cp.Problem(cp.Minimize(cp.norm(A @ x - 1) ** 2))).describe() == "binary QP, 3 variables"


@pytest.mark.parametrize(("sense", "optimum"), [("Minimize", math.sqrt(0.5)), ("Maximize", math.sqrt(8.5))])
def test_a_norm_in_either_sense(cp, sense, optimum):
    x = cp.Variable(2, integer=True, name="x")
    problem = cp.Problem(getattr(cp, sense)(cp.norm(x - 0.5)), [cp.abs(x) <= 2, cp.sum(x) >= -2, cp.sum(x) <= 2])
    result = certlb.solve(problem, branch=True)
    assert (result.bound, problem.value, problem.status) == (
        pytest.approx(optimum, 1e-5),
        pytest.approx(optimum),
        "optimal",
    )
    assert result.solution == {"x": list(x.value)} and certlb.evaluate(problem, problem) == pytest.approx(optimum)
    assert certlb.verify(result.certificate, problem).valid


def test_attributes_of_variables(cp):
    S, D = cp.Variable((2, 2), symmetric=True, name="S"), cp.Variable((2, 2), diag=True, name="D")
    y = cp.Variable(3, integer=[(1,)], bounds=[np.array([0, -np.inf, 1]), 4], name="y")
    problem = cp.Problem(
        cp.Maximize(cp.sum(S) + cp.sum(D) + cp.sum(y)), [cp.SOC(y[2], y[:2]), cp.FiniteSet(y[0], [0, 3])]
    )
    good = {"S": [[1, 2], [2, 1]], "D": np.eye(2), "y": [0, -1, 1.5]}
    assert certlb.evaluate(problem, good) == 8.5
    bad_y = [0, 0.5, 1], [0, 0, 5], [3, 1, 3], [1, 0, 2], [0, 1]
    for bad in [{"S": [[1, 2], [3, 1]]}, {"D": np.ones((2, 2))}, *({"y": values} for values in bad_y)]:
        with pytest.raises(InputError):
            certlb.evaluate(problem, good | bad)


@pytest.mark.parametrize("marked", [[(0, 1), (0, 2)], ((0, 1), (0, 2)), [(0, 1)]])
def test_integer_entries_are_cvxpys(cp, marked):
    X = cp.Variable((2, 3), integer=marked)
    whole = [v.kind == "integer" for v in checked(cp.Problem(cp.Minimize(cp.sum(X)))).variables]
    assert whole == list(X.project(np.full(X.shape, 0.75)).ravel() == 1)


def test_a_sparse_variable_gets_its_values(cp):
    S = cp.Variable((2, 2), sparsity=([0, 1], [1, 0]), boolean=True, name="S")
    assert (
        certlb.solve(cp.Problem(cp.Maximize(cp.sum(S)))).solution == {"S": S.value.tolist()} == {"S": [[0, 1], [1, 0]]}
    )


def test_cvxpy_learns_of_infeasibility_and_refusals(cp):
    x = cp.Variable(2, boolean=True)
    assert (
        certlb.solve(problem := cp.Problem(cp.Minimize(0), [cp.sum(x) == 3])).status == problem.status == "infeasible"
    )
    for goal, rows, message in [
        (x[0], [x <= 1, cp.exp(x) <= 2], r"in constraint 'constraints\[1\]', the function 'exp' is not polynomial"),
        (cp.inv_pos(x[0]), [], "in the objective, the power -1 is not"),
        (cp.Parameter(name="p") * x[0], [], "the parameter 'p' has no value"),
        (cp.trace(cp.Variable((2, 2), PSD=True)), [], "is PSD"),
        (x[0], [cp.diag(x) >> 0], "'PSD' is out of scope"),
        ((x[0] - 1) ** 3, [], "may be negative"),
        (cp.sum(cp.Variable(3, integer=[0, 2])), [], "cannot read which entries"),
    ]:
        with pytest.raises(InputError, match=message):
            certlb.solve(cp.Problem(cp.Minimize(goal), rows))
    assert certlb.evaluate(cp.Problem(cp.Minimize((x[0] - 2) ** 3 - x[1] ** 2)), [0, 1]) == -9


def test_roots_are_exact_or_rounded_down():
    assert [root(F(4, 9), 2), root(F(0), 3), root(F(2), 2, 3), root(F(10**30 - 1), 3, 0)] == [
        F(2, 3),
        0,
        F("1.414"),
        10**10 - 1,
    ]


def small_pyomo(pe):
    model = pe.ConcreteModel()
    model.x, model.unused = pe.Var([1, 2], domain=pe.Integers, bounds=(-3, 3)), pe.Var()
    model.part, model.p = pe.Block(), pe.Param(initialize=0.1, mutable=True)
    model.part.two = pe.Var()
    model.part.two.fix(2)
    model.part.row = pe.Constraint(
        expr=(model.p, model.p * model.x[1] + 0.2 * model.x[1] - model.x[2] / model.part.two, 0.3)
    )
    model.off = pe.Constraint(expr=pe.sin(model.unused) == 2)
    model.off.deactivate()
    model.goal = pe.Objective(expr=abs(model.x[1] ** 3 - 4 * model.x[2]) + pe.exp(model.p - model.p), sense=pe.maximize)
    return model


def test_a_pyomo_model_is_solved_evaluated_and_audited(pe, tmp_path):
    result = certlb.solve(model := small_pyomo(pe), branch=True)
    assert (result.bound, result.solution) == (20, {"x[1]": -3, "x[2]": -2, "part.two": 2})
    assert pe.value(model.goal) == certlb.evaluate(model, model) == 20
    assert certlb.evaluate(model, {"x[1]": 1}) == certlb.evaluate(model, pe.ComponentMap([(model.x[1], 1)])) == 2
    assert list(certlb.evaluate(model, [[1, 0, 2], [2, 0, 2]])) == [2, -math.inf]
    with pytest.raises(InputError, match=r"row part\.row"):
        certlb.evaluate(model, {"x[1]": 2})
    assert certlb.audit(model, 19, kind="optimum", output=tmp_path).verdict == "refuted"


@pytest.mark.parametrize("seed", range(5))
def test_a_pyomo_model_is_the_problem_of_its_file(tmp_path, seed):
    from tests.formats.test_nl import random_pyomo

    (model := random_pyomo(seed)).write(str(tmp_path / "a.nl"), io_options={"symbolic_solver_labels": True})

    def named(problem):
        sums = [problem.objective, *(row.excess for row in problem.constraints)]
        terms = [sorted((sorted(map(problem.label, m)), c) for m, c in terms.items() if c) for terms in sums]
        return problem.sense, {v.name: v for v in problem.variables}, sorted(terms)

    assert named(checked(model)) == named(certlb.read(tmp_path / "a.nl"))


def test_pyomos_sets_count_and_what_cannot_is_refused(pe):
    from pyomo.gdp import Disjunction

    model = small_pyomo(pe)
    model.one = pe.SOSConstraint(var=model.x, sos=1)
    assert list(certlb.evaluate(model, [[1, 0, 2], [2, 1, 2]])) == [2, -math.inf]
    for extra, message in [
        (lambda m: pe.Constraint(expr=pe.log(m.x[1]) <= 1), "in constraint 'extra', the function 'log' is not"),
        (lambda m: pe.Constraint(expr=1 / m.x[1] <= 1), "division by a variable"),
        (lambda m: pe.Constraint(expr=model.x[1] <= 1), "another model"),
        (lambda m: pe.Constraint(expr=pe.Expr_if(m.x[1] >= 1, 1, m.x[2]) <= 1), "a condition on a variable"),
        (lambda m: pe.Objective(expr=m.x[1]), "2 active objectives"),
        (lambda m: m.x[1].fix(4, skip_validation=True), "'x\\[1\\]' is fixed outside its bounds"),
        (lambda m: m.x[1].setub(1 / (m.p - 0.1)), "a bound of variable 'x\\[1\\]' has no value"),
        (lambda m: m.part.add_component("sosno", pe.Suffix(direction=pe.Suffix.EXPORT)), "the suffix sosno"),
        (lambda m: Disjunction(expr=[[m.x[1] == 0], [m.x[2] == 0]]), "is a Disjunct"),
        (lambda m: pe.LogicalConstraint(expr=pe.BooleanVar(name="b")), "is a LogicalConstraint"),
    ]:
        other = small_pyomo(pe)
        other.extra = extra(other)
        with pytest.raises(InputError, match=message):
            certlb.solve(other)
    with pytest.raises(InputError, match="abstract"):
        certlb.solve(pe.AbstractModel())


def test_a_condition_on_parameters_and_a_discretised_derivative(pe):
    from pyomo.dae import ContinuousSet, DerivativeVar

    model = pe.ConcreteModel()
    model.t, model.p = ContinuousSet(bounds=(0, 1)), pe.Param(initialize=1, mutable=True)
    model.y = pe.Var(model.t)
    model.slope = DerivativeVar(model.y)
    model.goal = pe.Objective(expr=pe.Expr_if(model.p >= 2, model.y[0], model.slope[1]))
    with pytest.raises(InputError, match="is a DerivativeVar"):
        checked(model)
    pe.TransformationFactory("dae.finite_difference").apply_to(model, nfe=1)
    assert certlb.evaluate(model, {"y[0]": 1, "y[1]": 3, "slope[1]": 2}) == 2


def test_a_discrete_quadratic_model():
    dimod, rng = pytest.importorskip("dimod"), random.Random(0)
    dqm = dimod.DQM()
    for label, cases in ("a", 3), ((1, 2), 2), (0, 4):
        dqm.add_variable(cases, label)
        dqm.set_linear(label, [rng.randint(-9, 9) / 4 for _ in range(cases)])
    for u, v in itertools.combinations(dqm.variables, 2):
        dqm.set_quadratic(u, v, {(i, k): rng.randint(-9, 9) for i in range(2) for k in range(dqm.num_cases(v))})
    dqm.offset = 1.5
    samples = dimod.ExactDQMSolver().sample_dqm(dqm)
    result = certlb.solve(dqm, branch=True, solution=samples)
    assert result.bound == result.given_value == samples.first.energy == dqm.energy(result.solution)
    assert list(certlb.evaluate(dqm, samples)) == list(samples.record.energy)
    assert certlb.evaluate(dqm, result.solution) == result.bound
    with pytest.raises(InputError, match="one case of 'a'"):
        certlb.evaluate(dqm, {"a": 3})


def test_a_bqm_as_it_is_and_in_dimods_tuples(tmp_path):
    bqm = pytest.importorskip("dimod").BQM({"a": 1, "b": -2, "c": 0}, {("a", "b"): 3}, 10.5, "SPIN")
    for problem in bqm, certlb.qubo(*bqm.to_qubo()), certlb.ising(*bqm.to_ising()):
        assert certlb.solve(problem).bound == 4.5
    assert certlb.audit(bqm, "4.5", kind="optimum", output=tmp_path).verdict == "confirmed"
