"""The tightest certified interval for each open instance. A row that is named runs again, with its stored options."""

import sys

from harness import Row, arguments, fill, load, print_table, solve_and_verify, table


def width(row: Row) -> int:
    return abs(int(row["best_value"]) - int(row["bound"]))


def main() -> None:
    parser = arguments(__doc__, "intervals")
    parser.add_argument("--options", help="of `certlb solve`, in place of the stored ones; a new row needs them")
    options = parser.parse_args()
    known, stored = {row["name"]: row for row in table(options.data / "known.csv")}, load(options.results)
    claims = [claim for claim in table(options.data / "published.csv") if claim["kind"] == "lower_bound"]
    if options.options is None and set(options.rows) - set(stored):
        parser.error("a new row needs --options")

    def measure(name: str) -> Row:
        flags = (stored[name]["options"] if options.options is None else options.options).split()
        certificate = options.certificates / f"interval-{name}.json"
        row = solve_and_verify(options.data / known[name]["file"], certificate, *flags, threads=None)
        if name in stored and width(row) > width(stored[name]):
            print(f"{name}: [{row['bound']}, {row['best_value']}] is wider than the stored interval", file=sys.stderr)
            return stored[name]
        return row

    rows, names = [], sorted(known, key=lambda name: known[name]["file"])
    for name, row in fill(options, names, measure, wanted=()).items():
        lower, upper = sorted(int(row[key]) for key in ("bound", "best_value"))
        published = max((round(float(c["value"])) for c in claims if c["file"] == known[name]["file"]), default="")
        ours = f"[{lower:,}, {upper:,}]", f"`{row['options']}`", f"{row['megabytes']:,.1f}"
        rows.append((name, *ours, published, int(known[name]["best_value"])))
    print_table(("instance", "certified interval", "options", "MB", "published bound", "best known solution"), rows)


if __name__ == "__main__":
    main()
