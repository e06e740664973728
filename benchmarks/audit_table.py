"""Audit DATA/published.csv, and write the result to docs/published-claims.csv. A second run goes on from the first."""

import argparse
import csv
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from harness import Row, certlb

from certlb.problem.numbers import PROOF_DIGITS, parse_number, short_text

TABLE = Path(__file__).parents[1] / "docs" / "published-claims.csv"
HEADINGS = "instance", "proven_lower", "proven_upper", "certificate_mb", "kind", "value", "source", "verdict"
SOURCES = {  # by how the table's cell begins
    "Kim": "KKT",
    "BBCPOP": "BBCPOP repository",
    "header": "kra32.sln",
    "Mittelmann": "Mittelmann",
    "Biq": "Biq Mac",
    "MINLPLib": "MINLPLib",
}


def source(claim: Row) -> str:
    text, method = claim["columns"]["source"], claim["columns"]["method"]
    name = next((short for start, short in SOURCES.items() if text.startswith(start)), text)
    if name == "BBCPOP repository":
        return f"{name}, {'LBv' if 'LBv' in text else 'LB'}"
    return f"{name}, {method}" if method else name


def end(text: str | None, *, up: bool) -> str:
    return short_text(parse_number(text, PROOF_DIGITS), up=up) if text else ""


def rows(claims: list[Row]) -> Iterator[tuple[str, ...]]:
    for file, group in groupby(sorted(claims, key=lambda claim: claim["file"]), key=lambda claim: claim["file"]):
        own = list(group)
        size = max((Path(claim["evidence"]).stat().st_size for claim in own if claim["evidence"]), default=0)
        interval = end(own[0]["lower"], up=False), end(own[0]["upper"], up=True)
        instance = Path(file).stem, *interval, f"{size / 1e6:.2f}" if size else ""
        for claim in own:
            verdict = claim["verdict"] + ", within rounding" * claim["within_rounding"]
            yield *instance, (claim["kind"] or "bound").replace("_", " "), claim["value"], source(claim), verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of instance files, with published.csv")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each problem")
    parser.add_argument("--jobs", type=int, default=2, help="problems at a time")
    parser.add_argument("--certificates", action="append", default=[], help="a folder of certificates to reuse")
    parser.add_argument("--output", default="published-audit", help="the folder for the evidence and the reports")
    parser.add_argument("--table", type=Path, default=TABLE, help="the CSV file to rewrite")
    options = parser.parse_args()
    flags = ["--time-limit", options.time_limit, "--jobs", options.jobs, "--output", options.output]
    flags += [f"--certificates={folder}" for folder in options.certificates]
    report = certlb("audit", options.data / "published.csv", *flags)
    if not report.get("complete") or "error" in report:
        sys.exit("the audit did not finish, so the table stays as it is")
    with options.table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([HEADINGS, *rows(report["claims"])])
    print(report["counts"], f"in {report['wall']:.0f} s, with at most {report['peak_mb']} MB in one process")


if __name__ == "__main__":
    main()
