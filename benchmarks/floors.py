"""Large QAPs under a short limit: the verified bound beside the two classical ones, computed here in floats."""

from pathlib import Path

import numpy as np
from harness import Row, arguments, fill, print_table, solve_and_verify, table
from scipy.linalg import null_space
from scipy.optimize import linear_sum_assignment

SMALLEST, SECONDS = 60, 20
LONGER = {"tai256c-target": ["--time-limit", 60, "--target", 43_849_646]}


def matrices(file: Path) -> np.ndarray:
    size, *numbers = file.read_text().split()
    return np.array(numbers, dtype=float).reshape(2, int(size), int(size))


def least_assignment(costs: np.ndarray) -> float:
    return float(costs[linear_sum_assignment(costs)].sum())


def gilmore_lawler(a: np.ndarray, b: np.ndarray) -> float:
    rows_a, rows_b = (np.sort(m[~np.eye(len(m), dtype=bool)].reshape(len(m), -1)) for m in (a, b))
    return least_assignment(np.outer(a.diagonal(), b.diagonal()) + rows_a @ rows_b[:, ::-1].T)


def projected_eigenvalues(a: np.ndarray, b: np.ndarray) -> float:
    """Of Hadley, Rendl and Wolkowicz. One of the matrices must be symmetric."""
    a, b, size = (a + a.T) / 2, (b + b.T) / 2, len(a)
    basis = null_space(np.ones((1, size)))
    spectrum_a, spectrum_b = (np.linalg.eigvalsh(basis.T @ m @ basis) for m in (a, b))
    linear = least_assignment(2 / size * np.outer(a.sum(1), b.sum(1)))
    return float(spectrum_a @ spectrum_b[::-1] + linear - a.sum() * b.sum() / size**2)


def main() -> None:
    options = arguments(__doc__, "floors").parse_args()
    known = {row["name"]: row for row in table(options.data / "known.csv") if row["file"].startswith("qaplib/")}
    sizes = {name: len(matrices(options.data / row["file"])[0]) for name, row in known.items()}

    def measure(name: str) -> Row:
        file = options.data / known[name.partition("-")[0]]["file"]
        flags = LONGER.get(name, ["--time-limit", SECONDS])
        row = solve_and_verify(file, options.certificates / f"floors-{name}.json", *flags)
        a, b = matrices(file)
        return row | {"classical": [round(gilmore_lawler(a, b)), round(projected_eigenvalues(a, b))]}

    names = sorted((name for name in known if sizes[name] >= SMALLEST), key=lambda name: (sizes[name], name))
    rows = []
    for name, row in fill(options, [*names, *LONGER], measure).items():
        miss = int(row["best_value"]) / int(known[name.partition("-")[0]]["best_value"]) - 1
        cost = f"{row['wall']:.1f}", row["megabytes"], f"{row['verify_seconds']:.1f}"
        rows.append((name, *row["classical"], int(row["bound"]), f"{miss:.2%}", *cost))
    header = "Gilmore-Lawler", "projected eigenvalues", "certified", "solution's miss", "seconds", "MB", "to verify"
    print_table(("file", *header), rows)


if __name__ == "__main__":
    main()
