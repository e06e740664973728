"""What the benchmarks share: running `certlb` as a process, and keeping each row's result as it arrives."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from certlb.problem.machine import ONE_THREAD

Row = dict[str, Any]
HERE = Path(__file__).resolve().parents[1]
RESULTS = HERE / "benchmarks" / "results"


def arguments(description: str | None, table: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of instance files, laid out as docs/benchmarks.md says")
    parser.add_argument("rows", nargs="*", help="the rows to run; by default all that have no result yet")
    parser.add_argument("--results", type=Path, default=table and RESULTS / f"{table}.json", help="the results' file")
    parser.add_argument("--certificates", type=Path, default=Path("certificates"), help="where certificates go")
    parser.add_argument("--show", action="store_true", help="run nothing, and print the table as it stands")
    return parser


def fill(
    options: argparse.Namespace,
    names: Iterable[str],
    measure: Callable[[str], Row],
    *,
    wanted: Iterable[str] | None = None,
) -> dict[str, Row]:
    """Measure the rows named, or those `wanted` that are missing, saving after each. All results, in `names`' order."""
    names = list(names)
    git = ["git", "-C", RESULTS.parent, "rev-parse", "--short", "HEAD"]
    commit = subprocess.run(git, capture_output=True, text=True, check=False).stdout.strip()
    options.certificates.mkdir(parents=True, exist_ok=True)
    if unknown := set(options.rows) - set(names):
        sys.exit(f"no such row: {', '.join(sorted(unknown))}")
    for name in [] if options.show else options.rows or (names if wanted is None else wanted):
        if options.rows or name not in load(options.results):
            row = {"commit": commit} | measure(name)
            print(name, str(row)[:400], file=sys.stderr, flush=True)
            _save(options.results, load(options.results) | {name: row}, names)
    return load(options.results)


def _save(path: Path, results: dict[str, Row], names: Sequence[str]) -> None:
    keys = (key for key in dict.fromkeys([*names, *results]) if key in results)
    lines = (f"{json.dumps(key)}: {json.dumps(results[key])}" for key in keys)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(path)


def load(path: Path) -> dict[str, Row]:
    return json.loads(path.read_text()) if path.exists() else {}


def certlb(*words: object, threads: int | None = 1, checkout: Path = HERE) -> Row:
    """The JSON that `certlb` prints, with the process's exit status, wall and CPU seconds and peak memory."""
    paths = os.pathsep.join(filter(None, [str(checkout.resolve()), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": paths} | (ONE_THREAD if threads == 1 else {})
    command = [sys.executable, "-P", "-m", "certlb", *map(str, words), "--json"]
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        report = json.loads(output.read() or "{}")
    cost = {
        "wall": round(wall, 2),
        "cpu": round(usage.ru_utime + usage.ru_stime, 2),
        "peak_mb": usage.ru_maxrss // 1000,
    }
    return report | cost | {"exit": process.returncode}


def solve_and_verify(
    file: Path,
    certificate: Path,
    *flags: object,
    reading: Sequence[object] = (),
    threads: int | None = 1,
    checkout: Path = HERE,
    verify: bool = True,
) -> Row:
    """A row for one solve, whose bound is the one that a separate `certlb verify --instance` accepts."""
    flags = *reading, *flags, *(("--threads", threads) if threads else ())
    solved = certlb("solve", file, "-o", certificate, "--quiet", *flags, threads=threads, checkout=checkout)
    if "bound" not in solved or solved["exit"] == 2:
        return {"refused": str(solved.get("reason") or solved.get("error")).replace(f"{file.parent}/", "")}
    keys = ("sense", "bound", "raw_bound", "best_value", "status", "steps", "nodes", "wall", "cpu", "peak_mb")
    row = {key: solved.get(key) for key in keys} | {
        "file": file.name,
        "options": " ".join(map(str, flags)),
        "megabytes": round(certificate.stat().st_size / 1e6, 2),
    }
    if not verify:
        return row
    checked = certlb("verify", certificate, "--instance", file, *reading, threads=threads, checkout=checkout)
    if not checked["valid"] or checked["bound"] != solved["bound"]:
        sys.exit(f"{certificate} does not verify: {checked}")
    if devices := [note.partition(", ")[2] for note in solved["notes"] if note.startswith("a relaxation ran on")]:
        row |= {"device": devices[0], "verdict": checked}
    return row | {
        "order": checked["order"],
        "leaves": checked["leaves"],
        "verify_seconds": checked["wall"],
        "verify_cpu": checked["cpu"],
        "verify_peak_mb": checked["peak_mb"],
    }


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row) + " |")
