"""The tightest certified interval that any benchmark has found for each open instance. It runs nothing."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

from harness import RESULTS, Row, print_table, table

FAMILIES = ("qaplib/", "maxcut/G", "poly/autocorr")


def solves() -> Iterator[Row]:
    for path in sorted(RESULTS.glob("*.json")):
        yield from (row for row in json.loads(path.read_text()).values() if "options" in row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with known.csv and published.csv")
    data, runs, rows = parser.parse_args().data, list(solves()), []
    claims = [claim for claim in table(data / "published.csv") if claim["kind"] == "lower_bound"]
    for known in sorted(table(data / "known.csv"), key=lambda known: known["file"]):
        own = [run for run in runs if run["file"] == Path(known["file"]).name]
        if not own or known["proven_optimal"] == "yes" or not known["file"].startswith(FAMILIES):
            continue
        sign = 1 if known["sense"] == "min" else -1
        best = max(own, key=lambda run: (sign * int(run["bound"]), -sign * int(run["best_value"]), -run["cpu"]))
        lower, upper = sorted(int(best[key]) for key in ("bound", "best_value"))
        published = max((round(float(c["value"])) for c in claims if c["file"] == known["file"]), default="")
        ours = f"[{lower:,}, {upper:,}]", f"`{best['options']}`", f"{best['megabytes']:,.1f}"
        rows.append((known["name"], *ours, published, int(known["best_value"])))
    print_table(("instance", "certified interval", "options", "MB", "published bound", "best known solution"), rows)


if __name__ == "__main__":
    main()
