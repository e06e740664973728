"""Cuts and branching: bounds past the relaxation's, and proofs of optimality beside SCIP's uncertified ones.

Trees use every core. SCIP, which needs `pip install pyscipopt`, runs on one.
"""

import time
from pathlib import Path

from harness import Row, arguments, fill, print_table, solve_and_verify

from certlb.formats.reading import read_file
from certlb.problem.reduction import reduce

CUTS, TREE = ["--cuts"], ["--cuts", "--branch"]
SPAR = ("020-100-1", "030-060-1", "060-020-1", "125-075-1")
ROWS = {  # the flags and the time limit
    **{f"biqmac/bqp100-{k}.sparse": (CUTS, 60) for k in range(1, 6)},
    **{f"boxqp/spar{name}.in": (CUTS, 300) for name in SPAR},
    **{f"biqmac/bqp250-{k}.sparse": (TREE, 600) for k in range(1, 6)},
    **{f"biqmac/bqp500-{k}.sparse": (CUTS, 180) for k in range(1, 6)},
    **{f"qaplib/{name}.dat": (CUTS, 90) for name in ("tai40a", "tai256c")},
    "qaplib/nug12.dat": (TREE, 60),
    **{f"qaplib/{name}.dat": (TREE, 600) for name in ("nug15", "had20", "tai20b")},
    **{f"maxcut/{name}.0": (TREE, 600) for name in ("g05_60", "pm1s_80", "w01_100")},
    "dimacs/MANN_a9.clq": (TREE, 600),
    "qkp/jeu_100_25_1.txt": (TREE, 600),
    "maxcut/g05_100.0": (TREE, 3600),
    **{f"qaplib/{name}.dat": (TREE, 3600) for name in ("nug20", "tai35a", "wil50")},
    "qaplib/tho40.dat": ([*TREE, "--target", "229968"], 1800),
    "qaplib/sko56.dat": ([*TREE, "--target", "33450"], 3600),
}
WITH_SCIP = ("bqp100-1", "nug12", "g05_60", "pm1s_80", "w01_100", "MANN_a9", "jeu_100_25_1")


def scip(file: Path, cap: float) -> Row:
    """SCIP's default settings on the problem's own variables, all binary here, with pairs as linear rows."""
    from pyscipopt import Model, quicksum

    reduction = reduce(read_file(file).problem)
    model, form, solver = reduction.model, reduction.form, Model()
    q, exponent = form.q_floats()
    x = {j: solver.addVar(vtype="B") for variable in reduction.variables for j in variable}
    own = [quicksum(float(c) * x[j] for j, c in variable.items()) for variable in reduction.variables]
    for row in model.rows:
        total, rhs = quicksum(float(c) * own[j] for j, c in row.terms.items()), float(row.rhs)
        solver.addCons({"<=": total <= rhs, "=": total == rhs, ">=": total >= rhs}[row.relation])
    for i, j in model.pairs:
        solver.addCons(own[i] + own[j] <= 1)
    q *= 2.0**exponent
    linear = quicksum((2 * q[0, j] + q[j, j]) * x[j] for j in x)
    products = quicksum(2 * q[i, j] * x[i] * x[j] for i in x for j in x if i < j and q[i, j])
    value = solver.addVar(lb=None, obj=1)
    solver.addCons(linear + products <= value)
    solver.hideOutput()
    solver.setParam("limits/time", cap)
    start = time.perf_counter()
    solver.optimize()
    return {"scip_seconds": round(time.perf_counter() - start, 1), "scip_optimal": solver.getStatus() == "optimal"}


def main() -> None:
    parser = arguments(__doc__, "beyond")
    parser.add_argument("--scip-cap", type=float, default=60, help="seconds; 0 leaves SCIP out")
    parser.add_argument("--time-limit", type=float, help="seconds, in place of each row's own limit")
    parser.add_argument("--threads", type=int, help="cores to use, in place of all")
    options = parser.parse_args()
    files = {Path(file).name if file.endswith(".0") else Path(file).stem: file for file in ROWS}

    def measure(name: str) -> Row:
        (flags, limit), file = ROWS[files[name]], options.data / files[name]
        limit, certificate = options.time_limit or limit, options.certificates / f"beyond-{name}.json"
        row = solve_and_verify(file, certificate, *flags, "--time-limit", limit, threads=options.threads)
        peer = scip(file, options.scip_cap) if options.scip_cap and file.stem in WITH_SCIP else {}
        return row | {"flags": " ".join(flags), "time_limit": limit, "threads": options.threads} | peer

    print_costs(fill(options, files, measure))


def print_costs(results: dict[str, Row]) -> None:
    rows = []
    for name, row in results.items():
        peer = f"{'' if row['scip_optimal'] else '> '}{row['scip_seconds']}" if "scip_seconds" in row else ""
        outcome = row["bound"], row["best_value"][:12], row["status"], row["nodes"]
        cost = f"{row['wall']:.1f}", f"{row['cpu']:.1f}", row["megabytes"], f"{row['verify_seconds']:.1f}"
        rows.append((name, f"`{row['flags']}`", row["threads"] or "all", *outcome, *cost, peer, row["commit"]))
    header = "file", "flags", "cores", "certified", "solution", "status", "nodes", "seconds", "CPU seconds", "MB"
    print_table((*header, "to verify", "SCIP", "commit"), rows)


if __name__ == "__main__":
    main()
