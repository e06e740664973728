"""certlb's verified bound and its solution beside SCIP's unverified ones, under one time limit and on one core."""

import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import pyscipopt
from harness import RESULTS, Row, arguments, fill, print_table, solve_and_verify, table

import certlb
from certlb.problem.model import Model
from certlb.problem.model import Row as LinearRow

TIE = 1e-6  # relative, or absolute beside 0: SCIP's own tolerances allow no finer comparison
CLOSED, NEAR_ZERO = 1e-4, 0.01  # a relative gap, and the least size that it is relative to
SIDES, SOLVED = ("certlb", "scip"), ("optimal", "tolerance")
SETS = {"models": ("qplib/*.qplib", "../cases/models/*"), "minlplib": ("minlplib/*.pip",)}


def files(data: Path, folders: str) -> dict[str, Path]:
    paths = [path for pattern in SETS[folders] for path in sorted(data.glob(pattern))]
    return {path.name.partition(".")[0]: path for path in paths}


def scip_model(model: Model) -> tuple[pyscipopt.Model, pyscipopt.Expr, list[pyscipopt.Expr]]:
    """The same model, with a nonlinear objective as a row, as SCIP's readers take it; that objective; the variables."""
    scip, x = pyscipopt.Model(), []
    for variable in model.variables:
        if variable.kind in ("binary", "spin"):
            bit = scip.addVar(vtype="B")
            x.append(bit if variable.kind == "binary" else 2 * bit - 1)
        else:
            lower, upper = (None if end is None else float(end) for end in (variable.lower, variable.upper))
            x.append(scip.addVar(vtype="I" if variable.kind == "integer" else "C", lb=lower, ub=upper))

    def expression(terms):
        return pyscipopt.quicksum(float(c) * pyscipopt.quickprod(x[j] for j in m) for m, c in terms.items())

    for row in model.constraints:
        left = expression({(j,): c for j, c in row.terms.items()} if isinstance(row, LinearRow) else row.terms)
        rhs = float(row.rhs)
        scip.addCons(left <= rhs if row.relation == "<=" else left >= rhs if row.relation == ">=" else left == rhs)
    for i, j in model.pairs:
        both_binary = model.variables[i].kind == model.variables[j].kind == "binary"
        scip.addCons(x[i] + x[j] <= 1 if both_binary else x[i] * x[j] == 0)
    goal = objective = expression(model.objective)
    if objective.degree() > 1:
        goal = scip.addVar(lb=None)
        scip.addCons(objective <= goal if model.sense == "min" else objective >= goal)
    scip.setObjective(goal, "minimize" if model.sense == "min" else "maximize")
    return scip, objective, x


def run_scip(path: Path, limit: float) -> Row:
    """Building the model is not counted, as reading is not for certlb."""
    try:
        scip, objective, _ = scip_model(certlb.read(path).model())
    except OverflowError:
        return {"status": "refused", "bound": None, "best_value": None}
    scip.hideOutput()
    scip.setParams({"limits/time": limit, "lp/threads": 1, "parallel/maxnthreads": 1})
    start = time.perf_counter()
    try:
        scip.optimize()
    except Exception as error:  # pyscipopt raises nothing narrower
        return {"status": str(error), "bound": None, "best_value": None}
    bound = scip.getDualbound()
    return {
        "status": scip.getStatus(),
        "bound": None if scip.isInfinity(abs(bound)) else bound,
        "best_value": scip.getVal(objective) if scip.getNSols() else None,  # the row may have slack
        "wall": round(time.perf_counter() - start, 2),
    }


def verdict(row: Row, key: str) -> str:
    """Whose bound is tighter, or whose solution better. A bound of SCIP's beyond a verified solution is false."""
    ours, theirs, sign = row["certlb"].get(key), row["scip"][key], 1 if row["sense"] == "min" else -1
    if "infeasible" in (ours, row["scip"]["status"]):
        return (
            "tie"
            if row["certlb"].get("status") == row["scip"]["status"]
            else "certlb"
            if ours == "infeasible"
            else "SCIP"
        )
    if ours is None or theirs is None:
        return "tie" if ours is theirs else "SCIP" if ours is None else "certlb"

    def lead(a: object, b: float) -> int:
        difference = sign * (float(Fraction(str(a))) - b)
        return 0 if abs(difference) <= TIE * max(abs(b), 1) else 1 if difference > 0 else -1

    other = row["certlb"].get("best_value" if key == "bound" else "bound")
    side = 1 if key == "bound" else -1
    if other not in (None, "infeasible") and side * lead(other, theirs) < 0:
        return "certlb (SCIP's is false)"
    return ("tie", "certlb", "SCIP")[side * lead(ours, theirs)]


def shown(value: object) -> str:
    return str(value).lower() if value in (None, "infeasible") else f"{float(Fraction(str(value))):,.9g}"


def within(value: object, other: object) -> bool:
    if value in (None, "infeasible") or other is None:
        return value == "infeasible"
    value, other = (float(Fraction(str(each))) for each in (value, other))
    return abs(value - other) <= CLOSED * max(abs(other), NEAR_ZERO)


def is_closed(run: Row) -> bool:
    return run.get("status") in ("optimal", "infeasible") or within(run.get("bound"), run.get("best_value"))


def summary(results: dict[str, Row], known: dict[str, str]) -> Iterator[str]:
    def counts(test: Callable[[str, Row], bool]) -> str:
        ours, theirs = (sum(test(name, row[side]) for name, row in results.items()) for side in SIDES)
        return f"certlb {ours}, SCIP {theirs}, of {len(results)}"

    yield f"Closed to {CLOSED:g}: {counts(lambda _, run: is_closed(run))}"
    if known.keys() >= results.keys():
        found = counts(lambda name, run: within(run.get("best_value"), known[name]))
        yield f"The best known value, to {CLOSED:g}: {found}"
    yield f"A finite bound: {counts(lambda _, run: run.get('bound') is not None or is_closed(run))}"
    left = [row for row in results.values() if not (is_closed(row["certlb"]) or is_closed(row["scip"]))]
    for title, key, rows in (
        (f"The tighter bound, on the {len(left)} that neither closes", "bound", left),
        ("The tighter bound", "bound", results.values()),
        ("The better solution", "best_value", results.values()),
    ):
        winners = Counter(verdict(row, key) for row in rows)
        yield f"{title}: certlb {winners['certlb']}, SCIP {winners['SCIP']}"
    solved = [row for row in results.values() if all(row[side].get("status") in SOLVED for side in SIDES)]
    if solved:
        ours, theirs = (statistics.median(row[side]["wall"] for row in solved) for side in SIDES)
        yield f"Median seconds on the {len(solved)} that both solve: certlb {ours:.2f}, SCIP {theirs:.2f}"


def main() -> None:
    parser = arguments(__doc__, None)
    parser.add_argument("--set", choices=SETS, default="models", help="which files")
    parser.add_argument("--time-limit", type=int, default=10, help="seconds for each solver on each file")
    options = parser.parse_intermixed_args()
    options.results = options.results or RESULTS / f"scip-{options.set}-{options.time_limit}s.json"
    paths = files(options.data, options.set)

    def measure(name: str) -> Row:
        path, certificate = paths[name], options.certificates / f"scip-{name}.json"
        ours = solve_and_verify(path, certificate, "--overwrite", "--time-limit", options.time_limit)
        return {"sense": certlb.read(path).sense, "certlb": ours, "scip": run_scip(path, options.time_limit)}

    results, rows = fill(options, paths, measure), []
    for name, row in results.items():
        cells = [
            (shown(row["certlb"].get(key)), shown(row["scip"][key]), verdict(row, key))
            for key in ("bound", "best_value")
        ]
        rows.append((name, row["sense"], *cells[0], *cells[1]))
    print_table(("file", "sense", "bound", "SCIP's", "tighter", "solution", "SCIP's", "better"), rows)
    known = {Path(row["file"]).stem: row["best_value"] for row in table(options.data / "known.csv")}
    print("", *(f"- {line}." for line in summary(results, known)), sep="\n")


if __name__ == "__main__":
    main()
