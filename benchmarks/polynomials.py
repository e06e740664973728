"""Polynomial problems: beside BBCPOP's published steps, beside SCIP, and on arrow problems of growing size.

Everything runs on one core, and times are CPU seconds of the whole process. SCIP needs `pip install pyscipopt`.
"""

import time
from itertools import combinations
from pathlib import Path

import numpy as np
from harness import Row, arguments, fill, print_table, solve_and_verify, table
from threadpoolctl import threadpool_limits

import certlb
from certlb.problem.box import BoxForm
from certlb.solver.moments.bases import Structure
from certlb.solver.moments.constraints import centred

BBCPOP = ("dense_d3_n30", "dense_d3_n40", "dense_d5_n15", "arrow_d3_n484", "arrow_d5_n52", "arrow_d8_n244")
LIMITS = {  # seconds
    "arrow_box_d3_n164": 60,
    "autocorr_bern20-05": 30,
    "autocorr_bern30-15": 30,
    "autocorr_bern30-30": 30,
    "autocorr_bern40-40": 60,
    "autocorr_bern50-06": 60,
    "autocorr_bern60-08": 60,
    "s3v70c700-1": 300,
}
WINDOWS = (60, 600)
PER_WINDOW = -11.5  # the target on generated arrow problems, whose optimum is about −11 for each window
SCIP_SECONDS = 10
TARGETS = {"s3v70c700-1": 19}


def solved(file: Path, certificate: Path, *flags: object) -> Row:
    row = solve_and_verify(file, certificate, *flags)
    return {key: value for key, value in row.items() if key not in ("wall", "verify_seconds", "order")}


def decomposition_seconds(file: Path) -> float:
    """Of all monomials up to half the degree in each clique, as BBCPOP has them: the least of three tries."""
    structure = Structure(centred(BoxForm(certlb.read(file))), None)
    blocks = [np.random.default_rng(0).standard_normal((n, n)) for n in structure.choice(structure.full).cost.orders]

    def once() -> float:
        start = time.process_time()
        for block in blocks:
            np.linalg.eigh(block)
        return time.process_time() - start

    with threadpool_limits(1):
        return min(once() for _ in range(3))


def scip(file: Path, seconds: float) -> Row:
    """Its default settings. Max-SAT is given as a linear problem, with a binary for each clause that fails."""
    from pyscipopt import Model, quicksum

    solver = Model()
    solver.hideOutput()
    if file.suffix == ".pip":
        solver.readProblem(str(file))
    else:
        lines = [line.split() for line in file.read_text().splitlines() if line.strip() and line[0] not in "cp"]
        x = {j: solver.addVar(vtype="B") for j in {abs(int(word)) for line in lines for word in line[:-1]}}
        for line in lines:
            literals = (x[j] if j > 0 else 1 - x[-j] for j in map(int, line[:-1]))
            solver.addCons(quicksum(literals) + solver.addVar(vtype="B", obj=1) >= 1)
    solver.setParams({"limits/time": seconds, "timing/clocktype": 1})
    solver.optimize()
    found = {"bound": solver.getDualbound(), "value": solver.getPrimalbound(), "seconds": solver.getSolvingTime()}
    return {f"scip_{key}": round(value, 3) for key, value in found.items()}


def write_arrow(windows: int, path: Path) -> None:
    """Cubics in windows of 10 binaries that overlap by 2, each with the same 2 further ones."""
    n, rng = 8 * windows + 4, np.random.default_rng(windows)
    cliques = ([*range(8 * k, 8 * k + 10), n - 2, n - 1] for k in range(windows))
    terms = dict.fromkeys(m for clique in cliques for degree in (1, 2, 3) for m in combinations(clique, degree))
    lines = (f" {rng.uniform(-1, 1):+.15f} " + " ".join(f"x{j}" for j in m) for m in terms)
    names = (f" x{j}" for j in range(n))
    path.write_text("\n".join(["Minimize", " obj:", *lines, "Subject To", "Binary", *names, "End", ""]))


def main() -> None:
    parser = arguments(__doc__, "polynomials")
    parser.add_argument("--no-scip", action="store_true", help="leave SCIP out")
    options = parser.parse_args()
    published = {Path(row["file"]).stem: row for row in table(options.data / "published.csv")}
    arrows = {f"arrow-{windows}": windows for windows in WINDOWS}

    def measure(name: str) -> Row:
        certificate = options.certificates / f"{name}.json"
        if name in arrows:
            write_arrow(arrows[name], file := options.certificates / f"{name}.pip")
            return solved(file, certificate, f"--target={PER_WINDOW * arrows[name]}")
        file = next((options.data / "poly").glob(f"{name}.*"))
        if name in BBCPOP:
            row = solved(file, certificate, f"--target={published[name]['value']}")
            row["bbcpop_seconds"] = round(int(published[name]["iterations"]) * decomposition_seconds(file))
        else:
            target = ["--target", TARGETS[name]] if name in TARGETS else []
            row = solved(file, certificate, "--no-cuts", "--no-branch", "--time-limit", LIMITS[name], *target)
        return row if options.no_scip else row | scip(file, SCIP_SECONDS)

    # The rows whose memory matters come before SCIP is loaded, since a child's peak starts from its parent's size.
    results = fill(options, [*arrows, *BBCPOP, *LIMITS], measure)
    roots = {name: row for name, row in results.items() if name not in arrows}
    header = "file", "verified bound", "solution", "steps", "CPU seconds", "BBCPOP", "ratio"
    lines = (_line(name, row, published.get(name, {})) for name, row in roots.items())
    print_table((*header, "SCIP's bound", "its solution"), lines)
    print()
    costs = ([arrows[name], results[name]["cpu"], results[name]["peak_mb"]] for name in arrows if name in results)
    print_table(("windows", "CPU seconds", "peak MB"), costs)


def _line(name: str, row: Row, published: Row) -> list[object]:
    ours = [f"{float(row[key]):,.10g}" for key in ("bound", "best_value")]
    beside = [published["value"], f"{row['bbcpop_seconds'] / row['cpu']:.0f}"] if name in BBCPOP else ["", ""]
    theirs = [f"{row[key]:,.8g}" if key in row else "" for key in ("scip_bound", "scip_value")]
    return [name, *ours, sum(row["steps"].values()), row["cpu"], *beside, *theirs]


if __name__ == "__main__":
    main()
