"""The certified interval of every instance whose optimum known.csv does not give as proven, with no flag but the limit.

Each limit has its own file of results, and beside it the table as CSV. A certificate that closes the gap or passes the
listed bound also goes to the proven checker, which needs `make proven`.
"""

import csv
from fractions import Fraction

from harness import RESULTS, Row, arguments, certlb, fill, print_table, solve_and_verify, table
from suite import CLOSED, READING, gap

from certlb.problem.numbers import PROOF_DIGITS, parse_number, short_text

HEADER = "instance sense lower upper gap_percent seconds best_known listed_bound outcome listed_by commit"


def tighter(sense: str, bound: str, other: str) -> bool:
    return Fraction(bound) > Fraction(other) if sense == "min" else Fraction(bound) < Fraction(other)


def listed_bound(instance: dict[str, str], claims: list[dict[str, str]]) -> dict[str, str]:
    """The tightest published bound, with its source, or nothing."""
    kind, best = ("lower_bound", max) if instance["sense"] == "min" else ("upper_bound", min)
    bounds = [claim for claim in claims if (claim["file"], claim["kind"]) == (instance["file"], kind)]
    return best(bounds, key=lambda claim: Fraction(claim["value"]), default={})


def outcomes(row: Row, listed: dict[str, str]) -> list[str]:
    passes = listed and row.get("bound") is not None and tighter(row["sense"], row["bound"], listed["value"])
    return ["closed"] * (gap(row) <= CLOSED) + ["passes the listed bound"] * bool(passes)


def cells(instance: dict[str, str], row: Row, listed: dict[str, str]) -> list[object]:
    """The interval is rounded outwards."""
    ends = (row.get("bound"), row.get("best_value"))[:: 1 if instance["sense"] == "min" else -1]
    interval = (
        short_text(parse_number(end, PROOF_DIGITS), up=bool(k)) if end is not None else "" for k, end in enumerate(ends)
    )
    remarks = [row["refused"]] if "refused" in row else outcomes(row, listed)
    if "not_proven" in row:
        remarks.append(f"not accepted by the proven checker: {row['not_proven']}")
    ours = *interval, f"{100 * gap(row):.3g}", f"{row.get('wall', 0):.1f}"
    beside = instance["best_value"], listed.get("value", ""), "; ".join(remarks), listed.get("source", "")
    return [instance["name"], instance["sense"], *ours, *beside, row["commit"]]


def main() -> None:
    parser = arguments(__doc__, None)
    parser.add_argument("--time-limit", type=int, default=600)
    options = parser.parse_intermixed_args()
    options.results = options.results or RESULTS / f"intervals-{options.time_limit}s.json"
    instances = {row["name"]: row for row in table(options.data / "known.csv") if row["proven_optimal"] != "yes"}
    claims = table(options.data / "published.csv")
    listed = {name: listed_bound(instance, claims) for name, instance in instances.items()}

    def measure(name: str) -> Row:
        file = options.data / instances[name]["file"]
        certificate = options.certificates / f"interval-{options.time_limit}s-{name}.json"
        flags = "--time-limit", options.time_limit
        row = solve_and_verify(file, certificate, *flags, reading=READING.get(file.name, ()), threads=None)
        if outcomes(row, listed[name]):
            checked = certlb("verify", certificate, "--proven", "--quiet", threads=None)
            row |= {"proven_seconds": checked["wall"]} if checked["valid"] else {"not_proven": checked["reason"]}
        return row

    rows = fill(options, sorted(instances, key=lambda name: instances[name]["file"]), measure)
    lines = [cells(instances[name], row, listed[name]) for name, row in rows.items()]
    with options.results.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([HEADER.split(), *lines])
    print_table(HEADER.split()[:-2], (line[:-2] for line in lines))


if __name__ == "__main__":
    main()
