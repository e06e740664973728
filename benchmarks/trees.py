"""The seconds to close binary problems on one core. The quick ones can run beside a release with `--cuts --branch`."""

import compileall
import os
import statistics
import tempfile
from functools import partial
from pathlib import Path
from random import Random

from families import even_graph, random_qubo, sparse_flows, spin_glass
from harness import HERE, Row, arguments, fill, print_table, solve_and_verify

QUICK = {
    "maxcut": "g05_60.0 g05_80.3 g05_100.0",
    "qaplib": "nug20.dat",
    "biqmac": " ".join(f"bqp250-{k}.sparse" for k in range(1, 6)),
    "qplib": "QPLIB_0633.qplib",
}
HARD = {
    "qplib": "QPLIB_0067.qplib QPLIB_3738.qplib",
    "qkp": "jeu_100_25_1.txt",
    "../cases/models": "lattice512.ising",
    "maxcut": "G81",
    "open": "chimera_mgw-c8-507-onc8-01.lp chimera_selby-c8-onc8-01.lp chimera_rfr-01.lp.xz",
}
FRESH = {
    "even_graph.mc": even_graph,
    "spin_glass.mc": partial(spin_glass, n=90),
    "random_qubo.sparse": random_qubo,
    "sparse_flows.dat": partial(sparse_flows, n=18),
}
LIMIT = 300


def paths(folders: dict[str, str]) -> dict[str, Path]:
    return {name: Path(folder, name) for folder, names in folders.items() for name in names.split()}


def report(results: dict[str, Row], *, with_release: bool) -> None:
    def cells(run: Row) -> tuple[str, int, str]:
        return run["status"], run["nodes"], f"{run['wall']:.1f}"

    header, rows = ("file", "status", "nodes", "seconds"), {name: cells(row["now"]) for name, row in results.items()}
    print_table(header, [(name, *row) for name, row in rows.items()])
    both = {name: row for name, row in results.items() if "release" in row}
    if with_release and both:
        ratios = {name: row["release"]["wall"] / row["now"]["wall"] for name, row in both.items()}
        print("\nThe release:\n")
        print_table((*header, "ratio"), [(name, *cells(both[name]["release"]), f"{ratios[name]:.1f}") for name in both])
        print(f"\n- Mean ratio {statistics.mean(ratios.values()):.1f}, least {min(ratios.values()):.1f}.")


def main() -> None:
    parser = arguments(__doc__, "trees")
    parser.add_argument("--release", type=Path, help="a checkout of the release")
    parser.add_argument("--seed", type=int, default=7, help="of the generated files")
    options = parser.parse_intermixed_args()
    files = paths(QUICK) | paths(HARD)
    for checkout in filter(None, (HERE, options.release)):
        compileall.compile_dir(checkout / "certlb", quiet=1)  # as an installed package is
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])

    def solve(file: Path, checkout: Path, *flags: str) -> Row:
        with tempfile.TemporaryDirectory() as folder:
            run = solve_and_verify(file, Path(folder, "c.json"), "--time-limit", LIMIT, *flags, checkout=checkout)
        return {key: run[key] for key in ("status", "nodes", "wall")}

    def measure(name: str) -> Row:
        file = options.certificates / name if name in FRESH else options.data / files[name]
        if name in FRESH:
            file.write_text(FRESH[name](Random(f"{name} {options.seed}")))
        row = {"now": solve(file, HERE)}
        if options.release and name not in paths(HARD):
            row["release"] = solve(file, options.release, "--cuts", "--branch")
        return row

    report(fill(options, [*paths(QUICK), *FRESH, *paths(HARD)], measure), with_release=bool(options.release))


if __name__ == "__main__":
    main()
