"""Every instance file under a time limit: the verified bound, and the solution found, beside the known value."""

import statistics
import sys
from fractions import Fraction
from pathlib import Path

from harness import Row, arguments, fill, print_table, solve_and_verify, table

NOT_PROBLEMS = (".sln", ".csv", ".md")


def cases(data: Path) -> dict[str, tuple[Path, list[str], str | None]]:
    """By name: the file, the flags that settle how to read it, and its known value."""
    found: dict[str, tuple[Path, list[str], str | None]] = {}
    for known in table(data / "known.csv"):
        file, name, flags = known["file"], known["file"], []
        if file.startswith("orlib/"):
            flags = ["--index", known["name"].rpartition("-")[2]]
            name += "#" + flags[1]
        elif file.startswith("qubo/"):
            flags = ["--sense", known["sense"]]
        elif file.startswith("ising/"):
            flags = ["--format", "ising"]
        found[name] = data / file, flags, known["best_value"]
    listed = {file for file, _, _ in found.values()}
    for path in sorted(data.glob("*/**/*")):
        if path.is_file() and path not in listed and path.suffix not in NOT_PROBLEMS and "witness" not in path.name:
            flags = {".col": ["--question", "stable-set"], ".gz": ["--index", "1"]}.get(path.suffix, [])
            found[path.relative_to(data).as_posix()] = path, flags, None
    return found


def excess(row: Row, key: str) -> float:
    """In per cent of the known value, and positive on the side where `key` belongs."""
    known, sign = Fraction(row["known"]), (1 if row["sense"] == "min" else -1) * (-1 if key == "bound" else 1)
    return float(100 * sign * (Fraction(row[key]) - known) / (abs(known) or 1))


def class_of(name: str) -> str:
    folder, _, file = name.partition("/")
    if folder != "qaplib":
        return folder
    size = int("".join(filter(str.isdigit, file)))
    return "qaplib, size " + ("up to 20" if size <= 20 else "21 to 42" if size <= 42 else "43 and more")


def main() -> None:
    parser = arguments(__doc__, "library")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each file")
    options = parser.parse_args()
    files = cases(options.data)

    def measure(name: str) -> Row:
        file, reading, known = files[name]
        certificate = options.certificates / f"library-{name.replace('/', '-')}.json"
        row = solve_and_verify(file, certificate, "--time-limit", options.time_limit, reading=reading)
        return row | {"known": known, "time_limit": options.time_limit}

    results = fill(options, files, measure)
    classes: dict[str, list[Row]] = {}
    for name, row in results.items():
        if "refused" in row:
            print(f"refused: {name}: {row['refused']}", file=sys.stderr)
        elif row["known"] is not None:
            if excess(row, "bound") < -1e-6:  # some known values are printed to 9 digits
                sys.exit(f"{name}: the bound {row['bound']} lies beyond the known value {row['known']}")
            classes.setdefault(class_of(name), []).append(row)
    rows = []
    for name, group in classes.items():
        gaps, misses = [excess(row, "bound") for row in group], [excess(row, "best_value") for row in group]
        proven = sum(row["status"] == "optimal" for row in group)
        bound = f"{statistics.median(gaps):.2f}%", f"{max(gaps):.2f}%"
        rows.append((name, len(group), proven, *bound, sum(miss < 1e-6 for miss in misses), f"{max(0, *misses):.2f}%"))
    print_table(("class", "files", "optimal", "median gap", "worst gap", "known value found", "worst miss"), rows)


if __name__ == "__main__":
    main()
