"""How a solve grows with the order, and where its time goes, on generated problems.

Beside them run files of the same kinds that the solver was tuned on. The profile is left out without py-spy.
"""

import runpy
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import Row, arguments, fill, print_table, solve_and_verify

GENERATE = runpy.run_path(str(Path(__file__).parents[1] / "instances" / "generate.py"))
TOLERANCE = 1e-4


def uniform_qap(dice: Any, n: int) -> str:
    return str(GENERATE["text"]([n], *dice.symmetric(n, 0, 99), *dice.symmetric(n, 0, 99)))


KINDS: dict[str, tuple[str, Callable[[Any, int], str], tuple[int, ...]]] = {  # the file tuned on, a generator, sizes
    "uniform QAP": ("qaplib/tai20a.dat", uniform_qap, (14, 20, 28, 40)),
    "clustered QAP": ("qaplib/tai20b.dat", GENERATE["clustered_qap"], (14, 20, 28)),
    "grid QAP": ("qaplib/nug20.dat", lambda dice, n: GENERATE["qap"](dice, 4, n // 4), (20, 28, 40)),
    "QUBO": ("biqmac/bqp250-1.sparse", GENERATE["qubo"], (100, 200, 400, 800)),
}


def profiled(file: Path, certificate: Path) -> Row:
    """A solve's row, with the share of its samples that fall inside the BLAS library, which holds LAPACK too."""
    if not shutil.which("py-spy"):
        return solve_and_verify(file, certificate, "--tolerance", TOLERANCE)
    with tempfile.TemporaryDirectory() as folder:
        stacks, spies = Path(folder) / "stacks", []
        command = ["py-spy", "record", "--native", "--rate", "20", "--format", "raw", "--output", str(stacks), "--pid"]

        def attach(pid: int) -> None:
            spies.append(subprocess.Popen([*command, str(pid)], stdout=subprocess.DEVNULL))

        row = solve_and_verify(file, certificate, "--tolerance", TOLERANCE, started=attach)
        spies[0].wait()
        samples = [line.rsplit(" ", 1) for line in stacks.read_text().splitlines()]
    inside = sum(int(count) for stack, count in samples if "openblas" in stack)
    return row | {"blas_share": round(inside / sum(int(count) for _, count in samples), 3)}


def main() -> None:
    options = arguments(__doc__, "growth").parse_args()
    cases = {
        f"{kind} {size or Path(tuned).stem}": (kind, size)
        for kind, (tuned, _, sizes) in KINDS.items()
        for size in (0, *sizes)
    }

    def measure(name: str) -> Row:
        kind, size = cases[name]
        tuned, generator, _ = KINDS[kind]
        file, stem = options.data / tuned, options.certificates / f"growth-{name.replace(' ', '-')}"
        if size:
            file = stem.with_suffix(file.suffix)
            file.write_text(generator(GENERATE["Dice"](size), size))
        return profiled(file, stem.with_suffix(".json"))

    rows = []
    for name, row in fill(options, cases, measure).items():
        steps = sum(row["steps"].values())
        share = f"{row['blas_share']:.0%}" if "blas_share" in row else ""
        cost = f"{row['cpu']:.1f}", f"{1000 * row['cpu'] / steps:.1f}", row["peak_mb"], share
        rows.append((name, row["order"], row["status"], steps, *cost))
    print_table(("problem", "order", "status", "steps", "CPU seconds", "ms a step", "MB", "in BLAS"), rows)


if __name__ == "__main__":
    main()
