"""The time that each problem has had, from one run in a folder to the next. No bound or value rests on it."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from certlb.auditor.evidence.attempt import Effort
from certlb.auditor.evidence.collection import Evidence
from certlb.certificate.files import atomic_write
from certlb.problem.errors import InputError
from certlb.problem.numbers import PROOF_DIGITS, exact_text, parse_number
from certlb.runtime.watch import Status

_UNUSABLE = (OSError, ValueError, LookupError, TypeError)  # the problem then gets its time afresh


class Ledger:
    """A small file for each problem, named by its fingerprint."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / ".turns"

    def write(self, evidence: Evidence, aim: str, source: str, *, begins: bool = False) -> None:
        """`aim` stands for the solver's options and `source` for the file. A turn that `begins` may never end."""
        effort, ends = evidence.effort or Effort(), (evidence.proven.bound, evidence.proven.best)
        entry = {"seconds": evidence.seconds, "granted": evidence.granted, "status": effort.status}
        if begins:
            entry |= {"status": Status.INTERRUPTED, "began": time.time()}
        about = {"aim": aim, "source": source, "certificate": evidence.bound_file.name, "notes": effort.notes}
        shown = {"ends": [exact_text(end) if isinstance(end, Fraction) else end for end in ends]}
        with suppress(InputError, OSError):
            self._folder.mkdir(exist_ok=True)
            with atomic_write(self._folder / evidence.fingerprint) as file:
                file.write(json.dumps(entry | about | shown).encode())

    def restore(self, evidence: Evidence) -> str | None:
        """Give the evidence its time and status, unless what they led to is lost. Returns the aim of its last turn."""
        with suppress(*_UNUSABLE):
            entry = _read(self._folder / evidence.fingerprint)
            bound, best = (parse_number(end, PROOF_DIGITS) if isinstance(end, str) else end for end in entry["ends"])
            if evidence.proven.bound >= bound and evidence.proven.best <= best:
                effort = Effort(Status(entry["status"]), notes=tuple(map(str, entry["notes"])))
                seconds, granted = float(entry["seconds"]), float(entry["granted"])
                if "began" in entry:  # its work counts up to the last saving
                    saved = evidence.work_file.stat().st_mtime if evidence.work_file.exists() else 0
                    seconds = granted = seconds + max(0.0, saved - entry["began"])
                evidence.effort, evidence.seconds, evidence.granted = effort, seconds, granted
                return str(entry["aim"])
        return None

    def certificates(self) -> Iterator[tuple[str, str]]:
        """The name of each one's file, with its source."""
        for path in sorted(self._folder.glob("[!.]*")):
            with suppress(*_UNUSABLE):
                entry = _read(path)
                yield Path(entry["certificate"]).name, str(entry["source"])


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())
