"""Whether an earlier file holds anything that a new certificate does not. In doubt it does.

Only the lines before the leaves are read, and the problems are compared as text, so a big file costs little time.
"""

import json
import math
import zipfile
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from certlb.certificate.contents import INFEASIBLE
from certlb.certificate.streaming import LONGEST_LINE, OPENING
from certlb.formats.files import strict_json
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.numbers import PROOF_DIGITS, check_sizes, parse_number
from certlb.runtime.watch import Status
from certlb.solver.run.checkpoint import beside
from certlb.solver.run.result import Outcome

Head = dict[bytes, bytes]  # the text of each key's value


def judge(outcome: Outcome, path: Path) -> Callable[[Path], str | None]:
    """For `Output.settle`, once the outcome's certificate is at `path`. A certificate comes before its checkpoint."""
    losses: dict[Path, str | None] = {}  # by the name of the certificate's checkpoint

    def loss(old: Path) -> str | None:
        if old in losses:
            if losses[old]:
                return "its checkpoint"
            return None if _is_checkpoint_of(old, fingerprint(outcome.certificate.problem)) else "another checkpoint"
        try:
            words = _certificate_loss(old, path, outcome)
        except (ValueError, LookupError):
            words = "an earlier checkpoint" if old.suffix == ".checkpoint" else "the file that was there"
        losses[beside(old)] = words
        return words

    return loss


def _certificate_loss(old: Path, new: Path, outcome: Outcome) -> str | None:
    problem, (theirs, tree), (ours, _) = outcome.certificate.problem, _head(old), _head(new)
    if theirs[b"problem"] != ours[b"problem"]:
        return "the certificate of another problem"
    bound, own = _floor(theirs, problem.sign), _floor(ours, problem.sign)
    if bound > own:
        return f"a certificate with the stronger bound {theirs[b'bound'].decode().strip(chr(34))}"
    if outcome.status in (Status.OPTIMAL, Status.INFEASIBLE):
        return None
    if bound == own and tree and old.stat().st_size > new.stat().st_size:
        return "a certificate with the same bound and a larger tree"
    if b"solution" in theirs and theirs[b"solution"] != ours.get(b"solution"):
        entries = strict_json.array(strict_json.loads(theirs[b"solution"].decode()), "solution")
        solution = [strict_json.number(entry, "an entry") for entry in entries]
        check_sizes(solution)
        if outcome.best_value is None or problem.sign * problem.value(solution) < problem.sign * outcome.best_value:
            return "a certificate with a better solution"
    return None


def _head(path: Path) -> tuple[Head, bool]:
    """Also whether there are several leaves. ValueError unless the file is laid out as `codec.save` does it."""
    head: Head = {}
    with path.open("rb") as file:
        if file.readline(2) != b"{\n":
            raise ValueError
        while (line := file.readline(LONGEST_LINE)) != OPENING:
            if not (line.startswith(b'"') and line.endswith(b",\n")):
                raise ValueError
            key, _, head[key] = line[1:-2].partition(b'": ')
        return head, file.readline(LONGEST_LINE).endswith(b",\n")


def _floor(head: Head, sign: int) -> Fraction | float:
    """The claim, as a lower bound on the objective to minimise."""
    claim = json.loads(head[b"bound"])
    if claim is None:
        return -math.inf
    return math.inf if claim == INFEASIBLE else sign * parse_number(str(claim), PROOF_DIGITS)


def _is_checkpoint_of(path: Path, problem: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("header.npy") as header:
            return problem.encode() in header.read(2**16)
    except Exception:  # a damaged archive fails in many ways
        return False
