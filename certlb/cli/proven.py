"""`certlb verify --proven`: the checker of proofs/proven, which a checkout builds, has the last word."""

import os
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from certlb.problem.errors import InputError
from certlb.verifier.verdict import Verdict

CHECKOUT = Path(__file__).resolve().parents[2]
KERNEL = CHECKOUT / "build" / "proven" / "kernel"
NOT_BUILT = (
    "--proven needs the proven checker, which is not built for this certlb: in a checkout of its source, "
    "run `make proven`, which needs Coq, and then that checkout's .venv/bin/certlb"
)


def identity(path: str) -> tuple[int, ...]:
    """What shows whether two programs have read the same file."""
    if not os.path.isfile(path):
        if os.path.exists(path):
            raise InputError(f"{path}: --proven reads a certificate more than once, so it must be a regular file")
        return ()
    status = os.stat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns


def confirmed(path: str, before: tuple[int, ...], verdict: Verdict) -> tuple[Verdict, str | None]:
    """A valid verdict, cut down to what the kernel proves, and the kernel's own words for that."""
    command = [sys.executable, "-m", "proofs.proven", os.path.realpath(path)]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=False)
    word, _, theorem = done.stdout.strip().partition(": ")
    if identity(path) != before:
        raise InputError(f"{path}: the file changed while it was being checked")
    if (done.returncode, word) == (1, "NOT PROVEN"):
        reason = f"the verifier accepts it, but the proven checker does not: {theorem}"
        return replace(verdict, valid=False, proven=None, reason=reason), None
    if (done.returncode, word) != (0, "PROVEN"):
        cause = theorem or done.stderr.strip().rpartition("\n")[2]
        raise InputError(f"{path}: the verifier accepts it, but the proven checker cannot check it: {cause}")

    bound, relation = verdict.bound, "minimum >=" if verdict.sense == "min" else "maximum <="
    verdict = replace(verdict, proven=bound if isinstance(bound, Fraction) else None)
    expected = (
        [] if bound is None else ["the problem is infeasible" if bound == "infeasible" else f"{relation} {bound}"]
    )
    if (value := verdict.best_value) is not None and verdict.radius is None:
        ratio = f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"  # an int's text has a limit on its length
        expected.append(f"the solution is feasible with value {ratio.removesuffix('/1')}")
    if theorem.split("; ")[: len(expected)] != expected:
        raise InputError(f"{path}: the verifier and the proven checker read it differently: {theorem}")
    return verdict, theorem
