"""The time and memory of `certlb verify --proven`, which includes the usual check, beside `certlb verify` alone.

    python benchmarks/proven.py DATA [ROW ...]

It needs `make proven`. A certificate that is already in the folder of certificates is not solved for again.
"""

from harness import Row, arguments, certlb, fill, print_table

PROBLEMS = {  # the file, how it is solved, and what the proof then is
    "nug30": ("qaplib/nug30.dat", "--no-branch --time-limit 15", "one matrix of order 901"),
    "G81": ("maxcut/G81", "--no-cuts --no-branch --time-limit 30", "a sparse block of order 20,000"),
    "G81-cuts": ("maxcut/G81", "--time-limit 20", "the same, with cuts"),
    "tai256c": ("qaplib/tai256c.dat", "--cuts --time-limit 25", "merged, with cuts"),
    "dense_d3_n30": ("poly/dense_d3_n30.pip", "--time-limit 10", "a cubic, with a block of order 466"),
    "g05_80.3": ("maxcut/g05_80.3", "--no-cuts --time-limit 100", "a tree of dense matrices"),
    "tai150b": ("qaplib/tai150b.dat", "--time-limit 8", "prices with spectra"),
    "ex1263": ("minlplib/ex1263.pip", "--time-limit 8", "lemmas and forks"),
    "G70": ("maxcut/G70", "--no-cuts --time-limit 20", "a presolve, and a tree of sparse blocks"),
    "chimera128": ("ising/chimera128.txt", "--format ising --time-limit 20", "an order of width 23"),
}


def measure(name: str) -> Row:
    (file, flags, _), certificate = PROBLEMS[name], options.certificates / f"proven-{name}.json"
    if not certificate.exists():
        certlb("solve", options.data / file, "-o", certificate, "--quiet", "--jobs", 1, *flags.split())
    plain, proven = (certlb("verify", certificate, "--quiet", "--jobs", 1, *flag) for flag in ([], ["--proven"]))
    row = {"leaves": plain["leaves"], "verify_cpu": plain["cpu"], "verify_peak_mb": plain["peak_mb"]}
    return row | (
        {"cpu": proven["cpu"], "peak_mb": proven["peak_mb"]} if proven["valid"] else {"refused": proven["reason"]}
    )


def cells(name: str, row: Row) -> list[object]:
    cost = [row["refused"], "", ""] if "refused" in row else []
    cost = cost or [f"{row['cpu']:.1f}", f"{row['cpu'] / row['verify_cpu']:.1f}", row["peak_mb"]]
    return [name, PROBLEMS[name][2], row["leaves"], f"{row['verify_cpu']:.1f}", *cost]


if __name__ == "__main__":
    options = arguments(__doc__, "proven").parse_args()
    header = ["problem", "proof", "leaves", "`verify`, s", "`--proven`, s", "ratio", "peak, MB"]
    print_table(header, (cells(*item) for item in fill(options, PROBLEMS, measure).items()))
