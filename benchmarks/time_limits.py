"""Whether the time limit holds: the whole process of a solve, less a process that only reads the file."""

import sys
from fractions import Fraction
from pathlib import Path

from harness import Row, arguments, certlb, fill, print_table
from library import cases

LIMITS = (2, 10, 60)


def allowed(limit: float) -> float:
    return max(0.1 * limit, 2)


def main() -> None:
    parser = arguments(__doc__, "time_limits")
    parser.add_argument("--also", type=Path, nargs="*", default=[], help="further folders of problem files")
    parser.add_argument("--limits", type=int, nargs="*", default=LIMITS, help="those to run; rows are FILE@LIMIT")
    parser.add_argument("--at-once", type=int, default=1, help="solves; more than there are cores makes it harder")
    options = parser.parse_args()
    files = cases(options.data)
    for folder in options.also:
        files |= {f"{folder.name}/{path.name}": (path, [], None) for path in sorted(folder.iterdir())}

    def measure(name: str) -> Row:
        key, _, limit = name.rpartition("@")
        file, reading, known = files[key]
        read = certlb("show", file, *reading, "--summary")
        certificate = options.certificates / f"limit-{name.replace('/', '-')}.json"
        flags = "--time-limit", limit, "--threads", 1, "--quiet", "--overwrite"
        solved = certlb("solve", file, *reading, "-o", certificate, *flags)
        if solved["exit"]:
            return {"refused": str(solved.get("reason") or solved.get("error")).replace(f"{file.parent}/", "")}
        if known and (1 if solved["sense"] == "min" else -1) * (Fraction(solved["bound"]) - Fraction(known)) > 1e-5:
            sys.exit(f"{name}: the bound {solved['bound']} lies beyond the known value {known}")
        over = round(solved["wall"] - read["wall"] - int(limit), 1)
        return {"over": over, "at_once": options.at_once} | {key: solved[key] for key in ("status", "bound")}

    names = [f"{key}@{limit}" for limit in LIMITS for key in files]
    wanted = [name for name in names if int(name.rpartition("@")[2]) in options.limits]
    results = fill(options, names, measure, wanted=wanted, at_once=options.at_once)
    rows = []
    for limit in LIMITS:
        group = {name.rpartition("@")[0]: row for name, row in results.items() if name.endswith(f"@{limit}")}
        if overs := {key: row["over"] for key, row in group.items() if "over" in row}:
            late, worst = sum(over > allowed(limit) for over in overs.values()), max(overs, key=overs.__getitem__)
            latest = f"{overs[worst]:+} s, {worst}"
            rows.append((limit, len(overs), len(group) - len(overs), late, latest, group[worst]["commit"]))
    print_table(("limit", "files solved", "refused", "late", "latest", "commit"), rows)


if __name__ == "__main__":
    main()
