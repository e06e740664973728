"""The seconds to a proven optimum on binary problems, beside a release with `--cuts --branch`. Both run on one core."""

import compileall
import os
import statistics
import tempfile
from functools import partial
from pathlib import Path
from random import Random

from families import even_graph, random_qubo, sparse_flows, spin_glass
from harness import HERE, Row, arguments, fill, print_table, solve_and_verify

FILES = {
    name: Path(folder, name)
    for folder, names in {
        "maxcut": "g05_60.0 g05_80.3 g05_100.0",
        "qaplib": "nug20.dat",
        "biqmac": " ".join(f"bqp250-{k}.sparse" for k in range(1, 6)),
        "qplib": "QPLIB_0633.qplib",
    }.items()
    for name in names.split()
}
FRESH = {
    "even_graph.mc": even_graph,
    "spin_glass.mc": partial(spin_glass, n=90),
    "random_qubo.sparse": random_qubo,
    "sparse_flows.dat": partial(sparse_flows, n=18),
}
LIMIT = 300
CLOSED = "optimal", "tolerance"


def main() -> None:
    parser = arguments(__doc__, "trees")
    parser.add_argument("--release", type=Path, default=HERE, help="a checkout of the release")
    parser.add_argument("--seed", type=int, default=7, help="of the generated files")
    options = parser.parse_intermixed_args()
    sides = {"now": (HERE, ()), "release": (options.release, ("--cuts", "--branch"))}
    for checkout, _ in sides.values():
        compileall.compile_dir(checkout / "certlb", quiet=1)  # as an installed package is
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])

    def measure(name: str) -> Row:
        row = {}
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, name) if name in FRESH else options.data / FILES[name]
            if name in FRESH:
                file.write_text(FRESH[name](Random(f"{name} {options.seed}")))
            for side, (checkout, flags) in sides.items():
                words = Path(folder, f"{side}.json"), "--time-limit", LIMIT, *flags
                run = solve_and_verify(file, *words, checkout=checkout)
                row[side] = {key: run[key] for key in ("status", "nodes", "wall")}
        return row

    def cells(run: Row) -> tuple[int, str]:
        return run["nodes"], f"{run['wall']:.1f}" + ("" if run["status"] in CLOSED else ", open")

    results = fill(options, [*FILES, *FRESH], measure)
    ratios = {name: row["release"]["wall"] / row["now"]["wall"] for name, row in results.items()}
    rows = [(name, *cells(row["now"]), *cells(row["release"]), f"{ratios[name]:.1f}") for name, row in results.items()]
    print_table(("file", "nodes", "seconds", "release's nodes", "its seconds", "ratio"), rows)
    print(f"\n- Mean ratio {statistics.mean(ratios.values()):.1f}, least {min(ratios.values()):.1f}.")


if __name__ == "__main__":
    main()
