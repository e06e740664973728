"""Random models as real programs write them, read back and compared, exactly, with the model that they were given."""

import json
import math
import random
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction as F

import pytest

from certlb.formats.reading import read_file

pytestmark = pytest.mark.filterwarnings("ignore")

INF, SEEDS = math.inf, 20
AWKWARD = ["1_a", "2_a", "w_1-2", "w_1-3", "x[1,2]", "y(3)", "e5", "E", "a.b", "RHS", "MARKER", "$q", "p#1", "u+v", "N"]
ENDS = [(0, INF), (0, INF), (0, 1), (-3, 7), (-INF, INF), (-INF, -2), (-INF, 4), (2, INF), (-5, -1), (3, 3), (-4, 0)]


@dataclass
class Spec:
    variables: dict  # name: (integer, lower, upper)
    objective: dict  # tuple of names: coefficient
    rows: list  # of (lower, terms, upper)
    maximise: bool

    def renamed(self, names):
        def terms(old):
            return {tuple(names[name] for name in monomial): c for monomial, c in old.items()}

        variables = {names[name]: domain for name, domain in self.variables.items()}
        return Spec(variables, terms(self.objective), [(a, terms(t), b) for a, t, b in self.rows], self.maximise)

    def one_sided(self):
        """Each row as (terms, relation, right-hand side), a range as two."""
        for lower, terms, upper in self.rows:
            sides = [("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
            yield from ((terms, relation, end) for relation, end in sides if math.isfinite(end))


def random_spec(seed, objective_degree=2, row_degree=2, names=AWKWARD, binary=False):
    rng = random.Random(seed)
    chosen = rng.sample(names, 5)

    def number():
        return rng.choice([-1, 1]) * rng.randint(1, 99) / (1 if binary else 8)

    def terms(degree, linear):
        products = [sorted((rng.sample if binary else rng.choices)(chosen, k=k)) for k in range(2, degree + 1)]
        products += [[rng.choice(chosen)] * 2] * (degree > 1 and not binary)
        return {(name,): number() for name in rng.sample(chosen, linear)} | {tuple(m): number() for m in products}

    variables = {name: (True, 0, 1) if binary else (rng.random() < 0.5, *rng.choice(ENDS)) for name in chosen}
    rows = []
    for _ in range(4):
        b = number()
        lower, upper = rng.choice([(b, b), (b, b + 2), (b, INF), (-INF, b)])
        rows.append((lower, terms(rng.randint(1, row_degree), 3), upper))
    return Spec(variables, terms(objective_degree, 5) | {(): number()}, rows, rng.random() < 0.5)


def spec_of(model, wanted):
    """The model that was read. A variable that the writer added must be fixed, and is replaced by its value."""
    names, variables = [variable.name for variable in model.variables], {}
    for v in model.variables:
        ends = (0, 1) if v.kind == "binary" else (v.lower, v.upper)
        variables[v.name] = (
            v.kind != "continuous",
            *(s * INF if e is None else e for s, e in zip((-1, 1), ends, strict=True)),
        )
    added = {name: variables.pop(name)[1:] for name in names if name not in wanted}
    for row in model.rows:
        if row.relation == "=" and list(row.terms.values()) == [1] and names[min(row.terms)] in added:
            added[names[min(row.terms)]] = row.rhs, row.rhs
    assert all(lower == upper for lower, upper in added.values())

    def terms(old):
        new = Counter()
        for monomial, c in old.items():
            factors = [names[j] for j in (monomial if isinstance(monomial, tuple) else (monomial,))]
            new[tuple(n for n in factors if n not in added)] += c * math.prod(
                added[n][1] for n in factors if n in added
            )
        return new

    rows = [
        (-INF if row.relation == "<=" else row.rhs, terms(row.terms), INF if row.relation == ">=" else row.rhs)
        for row in model.constraints
    ]
    return Spec(variables, terms(model.objective), rows, model.sense == "max")


def canonical(spec):
    def polynomial(terms, sign=1, constant=0):
        total = Counter({(): F(constant)})
        for monomial, c in terms.items():
            total[tuple(sorted(monomial))] += sign * F(c)
        return sorted((monomial, c) for monomial, c in total.items() if c)

    rows = [polynomial(terms, 1, -lower) for lower, terms, _ in spec.rows if lower > -INF]
    rows += [polynomial(terms, -1, upper) for _, terms, upper in spec.rows if upper < INF]
    return spec.variables, polynomial(spec.objective), sorted(filter(None, rows)), spec.maximise


def expression(terms, x):
    return sum(math.prod((x[name] for name in monomial), start=c) for monomial, c in terms.items())


def constraint(left, relation, right):
    return left == right if relation == "==" else left >= right if relation == ">=" else left <= right


def finite(end):
    return end if math.isfinite(end) else None


def by_highs(seed, path):
    highspy = pytest.importorskip("highspy")
    names = [name for name in AWKWARD if path.suffix == ".mps" or (not set(name) & set("-+[") and name[0] not in "12")]
    spec, highs = random_spec(seed, row_degree=1, names=names), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    place = {name: j for j, name in enumerate(spec.variables)}
    for name, (integer, lower, upper) in spec.variables.items():
        highs.addCol(spec.objective[name,], lower, upper, 0, [], [])
        highs.passColName(place[name], name)
        highs.changeColIntegrality(place[name], highspy.HighsVarType(int(integer)))
    for lower, terms, upper in spec.rows:
        highs.addRow(lower, upper, len(terms), [place[name] for (name,) in terms], list(terms.values()))
    entries = sorted((*sorted(map(place.get, m)), c * (1 + (m[0] == m[1]))) for m, c in spec.objective.items() if m[1:])
    starts = [sum(j < k for j, _, _ in entries) for k in range(5)]
    highs.passHessian(5, len(entries), 1, starts, [i for _, i, _ in entries], [c for _, _, c in entries])
    highs.changeObjectiveOffset(spec.objective[()])
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if spec.maximise else highspy.ObjSense.kMinimize)
    highs.writeModel(str(path))
    return spec


def by_scip(seed, path):
    pyscipopt = pytest.importorskip("pyscipopt")
    binary, degree = path.suffix == ".opb", {".pip": 4, ".nl": 4, ".opb": 1}.get(path.suffix, 2)
    spec, scip = random_spec(seed, 1, degree, binary=binary), pyscipopt.Model()
    scip.hideOutput()
    if path.suffix == ".mps":  # SCIP can lose the range of a quadratic row
        spec.rows = [(-INF if a < b < INF and max(map(len, t)) > 1 else a, t, b) for a, t, b in spec.rows]
    x = {
        name: scip.addVar(name, "B" if binary else "CI"[integer], finite(lower), finite(upper))
        for name, (integer, lower, upper) in spec.variables.items()
    }
    scip.setObjective(expression(spec.objective, x), "maximize" if spec.maximise else "minimize")
    for lower, terms, upper in spec.rows:
        scip.addCons(pyscipopt.scip.ExprCons(expression(terms, x), finite(lower), finite(upper)))
    scip.writeProblem(str(path), verbose=False)
    return spec.renamed({name: f"x{j}" for j, name in enumerate(x)}) if binary else spec


def by_pulp(seed, path):
    pulp = pytest.importorskip("pulp")
    spec = random_spec(seed, 1, 1)
    del spec.objective[()]  # which PuLP does not write
    problem = pulp.LpProblem("random", pulp.LpMaximize if spec.maximise else pulp.LpMinimize)
    new = getattr(problem, "add_variable", pulp.LpVariable)
    x = {
        name: new(name, finite(lower), finite(upper), "Integer" if integer else "Continuous")
        for name, (integer, lower, upper) in spec.variables.items()
    }
    problem += expression(spec.objective, x)
    for terms, relation, right in spec.one_sided():
        problem += constraint(expression(terms, x), relation, right)
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))
    return spec.renamed({name: variable.name for name, variable in x.items()})


def by_pyomo(seed, path):
    pyomo = pytest.importorskip("pyomo.core")
    pytest.importorskip("pyomo.repn.plugins").load()
    spec, model = random_spec(seed), pyomo.ConcreteModel()
    model.x, model.rows = pyomo.Var(list(spec.variables)), pyomo.ConstraintList()
    for name, (integer, lower, upper) in spec.variables.items():
        model.x[name].domain = pyomo.Integers if integer else pyomo.Reals
        model.x[name].bounds = finite(lower), finite(upper)
    model.value = pyomo.Objective(expr=expression(spec.objective, model.x), sense=-1 if spec.maximise else 1)
    for lower, terms, upper in spec.rows:
        model.rows.add((finite(lower), expression(terms, model.x), finite(upper)))
    _, key = model.write(str(path), io_options={"symbolic_solver_labels": True})
    symbols = model.solutions.symbol_map[key].byObject
    if path.suffix == ".nl":
        return spec.renamed({name: model.x[name].name for name in spec.variables})
    return spec.renamed({name: symbols[id(model.x[name])] for name in spec.variables})


def by_dimod(seed, path):
    dimod = pytest.importorskip("dimod")
    names = [name for name in AWKWARD if path.suffix != ".lp" or (not set(name) & set("-+[") and name[0] not in "12eE")]
    spec = replace(random_spec(seed, names=names), maximise=False)
    multiplied = {name for t in (spec.objective, *(row[1] for row in spec.rows)) for m in t if m[1:] for name in m}
    model = dimod.QuadraticModel() if path.suffix == ".qm" else dimod.ConstrainedQuadraticModel()
    for name, (integer, lower, upper) in spec.variables.items():
        integer = integer or name in multiplied  # dimod has no products of real variables
        limit = 2**53 - 1 if integer else 1e30
        ends = max(lower, -limit), min(upper, limit)
        model.add_variable("INTEGER" if integer else "REAL", name, lower_bound=ends[0], upper_bound=ends[1])
        spec.variables[name] = (integer, *(ends if integer and path.suffix == ".lp" else (lower, upper)))
    if path.suffix == ".qm":
        model.offset = spec.objective[()]
        model.add_linear_from((m[0], c) for m, c in spec.objective.items() if len(m) == 1)
        model.add_quadratic_from((*m, c) for m, c in spec.objective.items() if len(m) == 2)
        spec.rows = []
    else:
        model.set_objective([(*monomial, c) for monomial, c in spec.objective.items()])
        for k, (terms, relation, right) in enumerate(spec.one_sided()):
            left = [(*monomial, c) for monomial, c in terms.items()] + [(1.5,)]
            model.add_constraint_from_iterable(left, relation, right + 1.5, label=f"c{k}")
    path.write_bytes(dimod.lp.dumps(model).encode() if path.suffix == ".lp" else model.to_file().read())
    return spec


@pytest.mark.parametrize(
    ("write", "format"),
    [
        *((write, format) for write in (by_highs, by_scip, by_pulp, by_pyomo) for format in ("lp", "mps")),
        *((by_scip, format) for format in ("pip", "opb", "nl")),
        (by_pyomo, "nl"),
        *((by_dimod, format) for format in ("lp", "qm", "cqm")),
    ],
)
def test_a_model_is_read_as_its_writer_holds_it(tmp_path, write, format):
    for seed in range(SEEDS):
        spec = write(seed, path := tmp_path / f"{seed}.{format}")
        assert canonical(spec_of(read_file(path).problem, spec.variables)) == canonical(spec), path


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_a_model_in_gurobis_dialect(samples, format):
    variables = {"1_a": (True, 0, 1), "w_1-2": (True, -3, 7), "x[1,2]": (False, -INF, INF), "u+v": (False, -INF, -2)}
    objective = {("1_a",): 2.5, ("w_1-2",): -1, ("u+v",): 0.125, ("1_a", "w_1-2"): -3, ("x[1,2]",) * 2: 2, (): 4.75}
    rows = [
        (-INF, {("1_a",): 1, ("w_1-2",): -2}, 6),
        (-1.5, {("x[1,2]",): 1, ("u+v",): 1}, INF),
        (3, {("u+v",): -1, ("w_1-2", "x[1,2]"): 4, ("u+v",) * 2: 0.5}, 3),
    ]
    read = spec_of(read_file(samples / f"gurobi.{format}").problem, variables)
    assert canonical(read) == canonical(Spec(variables, objective, rows, True))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("form", ["coo", "json", "version 1", "version 2", "single precision"])
def test_a_bqm_as_dimod_saves_it(read, vartype, form):
    dimod = pytest.importorskip("dimod")
    from dimod.serialization import coo

    for seed in range(5):
        rng = random.Random(seed)
        labels = rng.sample(range(9) if form == "coo" else [0, 7, "a", "b c", (1, 2), ("x", (0, 1))], 5)
        bqm = dimod.BQM(vartype, dtype="float32" if form == "single precision" else "float64")
        bqm.add_linear_from((label, rng.randint(1, 99) / 8) for label in labels)
        bqm.add_quadratic_from((*rng.sample(labels[:4], 2), rng.randint(-99, 99) / 8) for _ in range(5))
        bqm.offset = 0 if form == "coo" else -2.5
        if form in ("coo", "json"):
            content = coo.dumps(bqm, vartype_header=True) if form == "coo" else json.dumps(bqm.to_serializable())
        else:
            content = bqm.to_file(version=1 if form == "version 1" else 2).read()
        model = read("unnamed", content).problem
        assert len(model.variables) == 5
        for sample, energy in dimod.ExactSolver().sample(bqm).data(["sample", "energy"]):
            point = {str(label): F(int(value)) for label, value in sample.items()}
            assert model.value([point[variable.name] for variable in model.variables]) == float(energy)


def test_a_soft_constraint_of_dimod_is_refused(refusal):
    dimod = pytest.importorskip("dimod")
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(dimod.Binary("x") + dimod.Binary("y") <= 1, label="wish", weight=3)
    assert "'wish' is soft" in refusal("a.cqm", cqm.to_file().read())


@pytest.mark.parametrize("data", [True, False, ["weight"]])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_a_graph_as_networkx_writes_it(tmp_path, data, delimiter):
    networkx = pytest.importorskip("networkx")
    for graph in (networkx.gnm_random_graph(7, 12, seed=1), networkx.grid_2d_graph(2, 3), networkx.path_graph("uvij")):
        weights = {edge: k - 2.5 if data else 1 for k, edge in enumerate(graph.edges)}
        networkx.set_edge_attributes(graph, weights, "weight")
        networkx.write_edgelist(graph, tmp_path / "a.edgelist", data=data, delimiter=delimiter)
        cut = read_file(tmp_path / "a.edgelist").problem
        found = {frozenset(cut.names[end] for end in edge): weight for edge, weight in cut.edges.items()}
        assert found == {frozenset(map(str, edge)): weight for edge, weight in weights.items()}
