"""Steps a second on one thread, on two and by default: on an idle machine, and with a core taken by another program.

It keeps to two cores, and needs Linux and an otherwise idle machine. A virtual one is not idle while its host
withholds the cores, so each row has the share of the time that was withheld.
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from harness import Row, arguments, certlb, fill, print_table

FILES = ("tai35a", "tai40a")
LOADS = {"idle": 0, "busy": 1}  # processes that spin beside the solve
THREADS = {"one": 1, "two": 2, "default": None}
SECONDS = 30


def ticks() -> tuple[int, int]:
    """The time that the host has withheld, and all time, over all cores."""
    counts = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return counts[-1], sum(counts)


def main() -> None:
    options = arguments(__doc__, "threads").parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])

    def speed(instance: str, threads: int | None) -> float:
        file, output = options.data / "qaplib" / f"{instance}.dat", options.certificates / "threads.json"
        flags = (
            "--no-cuts",
            "--no-branch",
            "--time-limit",
            SECONDS,
            "--overwrite",
            "--quiet",
            *(("--threads", threads) if threads else ()),
        )
        report = certlb("solve", file, "-o", output, *flags, threads=threads)
        return round(float(sum(report["steps"].values()) / report["seconds"]), 2)

    def measure(name: str) -> Row:
        instance, load = name.split("-")
        with ExitStack() as stack:
            for _ in range(LOADS[load]):
                spinner = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
                stack.callback(spinner.kill)
            before = ticks()
            speeds = {label: speed(instance, threads) for label, threads in THREADS.items()}
            withheld, passed = (now - then for now, then in zip(ticks(), before, strict=True))
            return speeds | {"withheld": round(withheld / passed, 2)}

    def cells(row: Row) -> tuple[object, ...]:
        return row["one"], *(f"{row[label] / row['one']:.2f}" for label in ("two", "default")), f"{row['withheld']:.0%}"

    results = fill(options, (f"{instance}-{load}" for instance in FILES for load in LOADS), measure)
    print_table(
        ("file and machine", "steps a second on one thread", "two threads ÷ one", "default ÷ one", "withheld"),
        ((name, *cells(row)) for name, row in results.items()),
    )


if __name__ == "__main__":
    main()
