"""The paper's two tables: how much less work `certlb solve --target` needs for each of its bounds.

The ratio is (the paper's APG iterations) × (one eigendecomposition at the paper's order) ÷ (the whole process's wall
time), on one thread. The largest rows get a time limit.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scipy.linalg
from harness import Row, arguments, fill, print_table, solve_and_verify, table
from threadpoolctl import threadpool_limits

LIMITED = ("sko56", "sko64", "tai60b", "sko72", "tai80a", "tai80b", "sko81")


def eigh_seconds(order: int) -> float:
    """The best of a few runs, or one run if it is long."""
    a = np.random.default_rng(0).standard_normal((order, order))
    a += a.T
    times: list[float] = []
    with threadpool_limits(1):
        while sum(times) < 1:
            start = time.process_time()
            scipy.linalg.eigh(a, driver="evd")
            times.append(time.process_time() - start)
    return min(times)


def paper_order(file: Path) -> int:
    size = int(file.read_text().split()[0])
    return size * size + 1 if file.suffix == ".dat" else 2 * size + 1


def main() -> None:
    parser = arguments(__doc__, "paper")
    parser.add_argument("--time-limit", type=float, default=1800, help="seconds, for the largest rows")
    options = parser.parse_args()
    claims = {Path(r["file"]).stem: r for r in table(options.data / "published.csv") if r["method"] == "secant"}
    orders = {name: paper_order(options.data / claim["file"]) for name, claim in claims.items()}

    def measure(name: str) -> Row:
        claim, limit = claims[name], options.time_limit if name in LIMITED else None
        flags = ["--no-cuts", "--no-branch", "--target", claim["value"], *(["--time-limit", limit] if limit else [])]
        row = solve_and_verify(options.data / claim["file"], options.certificates / f"{name}.json", *flags)
        with ProcessPoolExecutor(1) as apart:  # the later solves would inherit this process's peak of memory
            unit = apart.submit(eigh_seconds, orders[name]).result()
        return row | {"time_limit": limit, "eigh_seconds": round(unit, 5)}

    results = fill(options, sorted(claims, key=lambda name: (name in LIMITED, orders[name], name)), measure)
    rows = []
    for name, row in results.items():
        claim = claims[name]
        ratio = int(claim["iterations"]) * row["eigh_seconds"] / row["wall"]
        reached = int(row["bound"]) >= int(claim["value"])
        paper = int(claim["value"]), int(claim["iterations"])
        ours = int(row["bound"]), sum(row["steps"].values()), f"{row['wall']:,.1f}", row["peak_mb"]
        outcome = f"{ratio:,.0f}×" if reached else f"{1 - ours[0] / paper[0]:.3%} short"
        rows.append((name, orders[name], *paper, *ours, outcome, row["commit"]))
    header = "file", "order", "paper's bound", "its steps", "certified", "steps", "seconds", "MB", "ratio", "commit"
    print_table(header, rows)


if __name__ == "__main__":
    main()
