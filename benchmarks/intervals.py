"""The certified interval of every instance whose optimum known.csv does not give as proven, with no flag but the limit.

Each limit has its own file of results. A certificate that closes the gap or passes the listed bound also goes to the
proven checker, which needs `make proven`.
"""

from fractions import Fraction

from harness import RESULTS, Row, arguments, certlb, fill, print_table, solve_and_verify, table
from suite import CLOSED, READING, gap

HEADER = "instance", "sense", "verified bound", "solution", "gap", "seconds", "listed bound", "best known", "outcome"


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


def shown(value: str | None) -> str:
    return "" if value is None else f"{float(Fraction(value)):,.10g}"


def cells(instance: dict[str, str], row: Row, listed: dict[str, str]) -> list[object]:
    remarks = [row["refused"]] if "refused" in row else outcomes(row, listed)
    if "not_proven" in row:
        remarks.append(f"not accepted by the proven checker: {row['not_proven']}")
    ours = shown(row.get("bound")), shown(row.get("best_value")), f"{100 * gap(row):.2g}%", round(row.get("wall", 0))
    theirs = shown(listed.get("value")), shown(instance["best_value"])
    return [instance["name"], instance["sense"], *ours, *theirs, "; ".join(remarks)]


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
    print_table(HEADER, (cells(instances[name], row, listed[name]) for name, row in rows.items()))


if __name__ == "__main__":
    main()
