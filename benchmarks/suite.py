"""The one benchmark: files of every class under a time limit and no other flag, beside a release under its best flags.

Both sides run on one core. A side that is not run keeps its stored rows.
"""

import compileall
import os
import statistics
import tempfile
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

from families import FAMILIES, generated
from harness import HERE, RESULTS, Row, arguments, fill, load, print_table, solve_and_verify

FOLDERS = {
    "qaplib": "nug20.dat tai20a.dat bur26a.dat nug30.dat tai35b.dat sko49.dat tai64c.dat tai100a.dat",
    "biqmac": "bqp250-1.sparse bqp500-1.sparse",
    "ising": "chimera2048.txt",
    "maxcut": "g05_80.3 g05_100.0 G1 G11 G14 G55",
    "dimacs": "C125.9.clq brock200_1.clq",
    "boxqp": "spar125-075-1.in",
    "qkp": "jeu_100_25_1.txt",
    "qplib": "QPLIB_0067.qplib QPLIB_0633.qplib QPLIB_1976.qplib QPLIB_3738.qplib QPLIB_5971.qplib QPLIB_9048.qplib",
    "poly": "autocorr_bern30-15.pip autocorr_bern50-06.pip dense_d3_n30.pip arrow_box_d3_n164.pip s3v70c700-1.cnf",
    "minlplib": "ex8_4_1.pip himmel16.pip nous1.pip slay05h.pip waterund08.pip edgecross10-040.pip",
    "../cases/models": "king720.mis heavyhex579.ising lattice512.ising pegasus1288.ising periods360.lp "
    "knapsack30_penalty.lp cardinality100.lp pooling.lp facility.lp points5.lp uc.lp degree8_box.pip",
}
FILES = {name: Path(folder, name) for folder, names in FOLDERS.items() for name in names.split()}
READING = dict.fromkeys(["chimera128.txt", "chimera2048.txt"], ("--format", "ising"))
FLAGS = "--cuts --branch", "--branch", "--cuts", ""
KEPT = "refused", "bound", "best_value", "status", "steps", "nodes", "wall", "cpu", "peak_mb", "verify_seconds"
SIDES = "now", "release"
CLOSED = 1e-6
WITHIN, NOISE = 0.15, 1e-4  # a gap may exceed the release's by this share of it, and by this much more


def gap(run: Row) -> float:
    """What the run itself proves, so that a poor solution counts as much as a poor bound."""
    if run.get("best_value") is None or run["bound"] is None:
        return 1.0
    bound, value = Fraction(run["bound"]), Fraction(run["best_value"])
    return float(abs(value - bound) / (max(abs(value), abs(bound)) or 1))


def keeps_up(row: Row) -> bool:
    return gap(row["now"]) <= (1 + WITHIN) * gap(row["release"]) + NOISE


def best_of(candidates: Sequence[str], solve: Callable[[str], Row], *, qap: bool) -> Row:
    """The run with the least gap. Flags are left out once the gap is closed, and where they can make no difference."""
    runs: list[Row] = []
    for flags in candidates:
        if qap and flags == "--branch" and runs and "cuts" not in runs[0]["steps"]:
            continue
        runs.append(solve(flags))
        if gap(runs[-1]) <= CLOSED or (qap and not runs[-1]["steps"]):  # a QAP without a step ended on its floor
            break
    return min(runs, key=gap) | {"tried": {run["flags"]: gap(run) for run in runs}}


def cells(run: Row | None) -> tuple[str, str]:
    if run is None or "refused" in run:
        return "refused" if run else "", ""
    return "closed" if gap(run) <= CLOSED else f"{100 * gap(run):.3g}%", f"{run['wall']:.1f}"


def report(results: dict[str, Row]) -> None:
    both = {name: row for name, row in results.items() if all(side in row for side in SIDES)}
    behind = [name for name, row in both.items() if not keeps_up(row)]
    rows = []
    for name, row in results.items():
        flags = row.get("release", {}).get("flags")
        outcomes = (cell for side in SIDES for cell in cells(row.get(side)))
        rows.append((name, *outcomes, f"`{flags}`" if flags else "", "behind" * (name in behind)))
    print_table(("file", "gap", "seconds", "release's gap", "its seconds", "its best flags", ""), rows)
    print()
    if both:
        allowance = f"{WITHIN:.0%} of the release's best gap, plus {NOISE:.2%} for noise"
        print(f"- Within {allowance}: {len(both) - len(behind)} of {len(both)} files.")
    for side in SIDES:
        if runs := {name: row[side] for name, row in (both or results).items() if side in row}:
            gaps = [gap(run) for run in runs.values()]
            floored = statistics.geometric_mean(max(each, CLOSED) for each in gaps)
            over, latest = max((run.get("wall", 0) - run["limit"], name) for name, run in runs.items())
            print(
                f"- {side.capitalize()}: mean gap {statistics.mean(gaps):.2%}, geometric mean {floored:.3%}, "
                f"{sum(each <= CLOSED for each in gaps)} of {len(gaps)} closed, "
                f"latest {over:+.1f} s from the limit ({latest})."
            )


def main() -> None:
    parser = arguments(__doc__, None)
    parser.add_argument("--release", type=Path, help="a checkout of the release, as `git worktree add` makes one")
    parser.add_argument("--only", choices=SIDES, help="run this side alone; without --release, that is now")
    parser.add_argument("--flags", action="append", help="try these on the release, in place of its stored best")
    parser.add_argument("--all-flags", dest="flags", action="store_const", const=FLAGS, help="try all four")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solve")
    parser.add_argument("--seed", type=int, default=2, help="of the generated files")
    parser.add_argument("--no-verify", action="store_true", help="skip the separate `certlb verify`")
    options = parser.parse_intermixed_args()
    is_checkout = options.release and (options.release / "certlb").is_dir()
    if (options.release or options.only == "release") and not is_checkout:
        parser.error("--release must name a checkout of certlb")
    options.results = options.results or RESULTS / f"suite-{options.time_limit:g}s.json"
    limits = {row[side]["limit"] for row in load(options.results).values() for side in SIDES if side in row}
    if limits - {options.time_limit} and not options.show:
        parser.error(f"{options.results} holds runs with another time limit")
    checkouts = {"now": HERE, "release": options.release}
    sides = [side for side in SIDES if checkouts[side] and options.only in (None, side) and not options.show]
    for side in sides:
        compileall.compile_dir(checkouts[side] / "certlb", quiet=1)  # as an installed package is
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    fresh = {f"seed{options.seed}-{family}": family for family in FAMILIES}

    def solve(name: str, side: str, flags: str) -> Row:
        with tempfile.TemporaryDirectory() as folder:
            if name in fresh:
                (file := options.certificates / name).write_text(generated(fresh[name], options.seed))
            else:
                file = options.data / FILES[name]
            words = Path(folder, "certificate.json"), "--time-limit", options.time_limit, *flags.split()
            how = {"reading": READING.get(name, ()), "checkout": checkouts[side], "verify": not options.no_verify}
            run = solve_and_verify(file, *words, threads=None, **how)
        return {key: run[key] for key in KEPT if key in run} | {"flags": flags, "limit": options.time_limit}

    def measure(name: str) -> Row:
        row = {"now": solve(name, "now", "")} if "now" in sides else {}
        if "release" in sides:
            stored = load(options.results).get(name, {}).get("release")
            candidates = options.flags or ([stored["flags"]] if stored else FLAGS)
            row["release"] = best_of(candidates, partial(solve, name, "release"), qap=name.endswith(".dat"))
        return {side: run for side, run in load(options.results).get(name, {}).items() if side in SIDES} | row

    names = [*FILES, *fresh]
    options.rows = shown = options.rows or names
    results = fill(options, names, measure)
    report({name: row for name, row in results.items() if name in shown})


if __name__ == "__main__":
    main()
