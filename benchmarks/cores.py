"""Two cores beside one, on trees of three kinds: its nodes under one time limit, and the time to verify it."""

from pathlib import Path

from harness import Row, arguments, certlb, fill, print_table

FILES = {
    "dense, on a QAP": "qaplib/tai20a.dat",
    "linear": "minlplib/wastewater14m1.pip",
    "polynomial": "poly/s3v70c700-1.cnf",
}


def main() -> None:
    parser = arguments(__doc__, "cores")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each solve")
    options = parser.parse_args()
    files = {Path(file).name: (kind, options.data / file) for kind, file in FILES.items()}

    def measure(name: str) -> Row:
        output = options.certificates / f"{name}.json"
        solve = "solve", files[name][1], "-o", output, "--overwrite", "--quiet", "--time-limit", options.time_limit
        nodes = [certlb(*solve, "--jobs", jobs)["nodes"] for jobs in (1, 2)]
        return {"nodes": nodes, "verifying": [certlb("verify", output, "--jobs", jobs)["wall"] for jobs in (1, 2)]}

    rows = []
    for name, row in fill(options, files, measure).items():
        (one, two), (slow, fast) = row["nodes"], row["verifying"]
        rows.append((files[name][0], name, one, two, f"{two / one:.2f}", slow, fast))
    print_table(("tree", "file", "nodes on one", "on two", "ratio", "seconds to verify on one", "on two"), rows)


if __name__ == "__main__":
    main()
