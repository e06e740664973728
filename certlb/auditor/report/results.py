"""The result of solving many files: a record for each, and the one table."""

import json
import math
import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.listing import some
from certlb.auditor.report import page, tables
from certlb.auditor.report.records import Account, Row
from certlb.auditor.report.tables import Cell, Table, number
from certlb.problem.errors import counted, printable
from certlb.problem.numbers import REPORT_DIGITS, decimal_text, short_text
from certlb.runtime.watch import Status
from certlb.solutions.gaps import gap_json, share_text

SUFFIXES = (".csv", ".md", ".tex", ".html", ".json")
FIELDS = (
    *("file", "sense", "status", "bound", "best_value", "gap", "relative_gap"),
    *("given_value", "given_gap", "given_relative_gap", "seconds", "certificate"),
    *("fingerprint", "guesses", "doubts", "notes", "error"),
)
ERROR, WAITING = "error", "waiting"  # the statuses of a file that has no result of a solve
CLOSED = (Status.OPTIMAL, Status.INFEASIBLE, Status.TOLERANCE, Status.GAP)
LEGEND = (
    "A bound is a lower one where the sense is min and an upper one where it is max, and its certificate has been "
    "verified. A gap is a share of the solution's value, unless that is 0. Each number is rounded to the side that "
    "claims less."
)


def status_of(evidence: Evidence | None) -> str:
    """Only what is verified makes it optimal or infeasible."""
    if evidence is None:
        return ERROR
    if evidence.settled:
        exact = Status.TOLERANCE if evidence.proven.enclosed else Status.OPTIMAL
        return str(Status.INFEASIBLE if evidence.proven.bound == math.inf else exact)
    if evidence.effort is None or evidence.effort.status in (Status.OPTIMAL, Status.INFEASIBLE):
        return WAITING
    return str(evidence.effort.status or ERROR)


def standing(evidence: Evidence) -> str:
    gap = share_text(*evidence.proven.in_own_sense)
    words = status_of(evidence) + f", gap {gap}" * (gap not in (None, "0"))
    return words + f", {evidence.seconds:.1f} s" * bool(evidence.effort)


@dataclass(frozen=True, kw_only=True)
class Results(Account):
    """`folder` is that from which a certificate's path starts, and `shown` what is made of a text with paths."""

    rows: tuple[Row, ...]
    time_limit: float
    total_time: float

    @property
    def counts(self) -> dict[str, int]:
        return dict(Counter(status_of(row.evidence) for row in self.rows).most_common())

    def record(self, folder: Path | None = None, shown: Callable[[str], str] = str) -> dict[str, Any]:
        return {"results": [_record(row, folder, shown) for row in self.rows], "counts": self.counts} | self.outcome()

    def table(self, folder: Path | None = None) -> Table:
        """Without a folder it names no certificates."""
        return Table([_cells(row, folder) for row in self.rows])

    def remarks(self) -> list[str]:
        """Each once, after the names of the files that it is about."""
        files: dict[str, list[str]] = {}
        for row in self.rows:
            remarks = [_error(row), row.guessed and f"guessed: {row.guessed}"]
            if row.evidence and row.reading:
                remarks += (*row.reading.warnings, *row.reading.problem.doubts, *row.evidence.remarks)
                remarks += row.evidence.notes if status_of(row.evidence) == Status.NO_BOUND else ()
            for remark in dict.fromkeys(filter(None, remarks)):
                files.setdefault(remark, []).append(row.entry.file)
        return [f"{some(names)}: {remark}" for remark, names in files.items()]


def _error(row: Row) -> str | None:
    if row.entry.error:
        return row.entry.error.removeprefix(f"{printable(str(row.entry.files[0]), 400)}: ")
    effort = row.evidence.effort if row.evidence else None
    return effort.failure if effort and status_of(row.evidence) == ERROR else None


def _certificate(evidence: Evidence, folder: Path | None) -> str | None:
    if not (path := evidence.written):
        return None
    return str(path) if folder is None else Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()


def _record(row: Row, folder: Path | None, shown: Callable[[str], str]) -> dict[str, Any]:
    """The `FIELDS`. Numbers are decimal strings in the problem's own sense."""
    record: dict[str, Any] = dict.fromkeys(FIELDS)
    record |= {"file": row.entry.file, "status": status_of(row.evidence), "guesses": row.guesses}
    record |= {"doubts": [], "notes": [], "error": (error := _error(row)) and shown(error)}
    if not ((evidence := row.evidence) and row.reading):
        return record
    sense, (bound, best) = evidence.proven.sense, evidence.proven.in_own_sense
    given = zip(
        ("given_value", "given_gap", "given_relative_gap"), gap_json(bound, row.given, sense).values(), strict=True
    )
    record |= {"sense": sense, "bound": evidence.proven.bound_text, **gap_json(bound, best, sense), **dict(given)}
    record |= {"seconds": evidence.effort and round(evidence.seconds, 3), "fingerprint": evidence.fingerprint}
    record |= {"certificate": _certificate(evidence, folder), "doubts": list(map(shown, row.reading.problem.doubts))}
    return record | {"notes": list(map(shown, (*row.reading_notes, *evidence.notes)))}


def _cells(row: Row, folder: Path | None) -> dict[str, Cell]:
    evidence, status = row.evidence, status_of(row.evidence)
    bound, best = evidence.proven.in_own_sense if evidence else (None, None)
    sense = evidence.proven.sense if evidence else ""
    certificate = (evidence and folder and _certificate(evidence, folder)) or ""
    is_in_doubt = bool(row.reading and row.reading.problem.doubts)
    tone = "error" if status == ERROR else "confirmed" if status in CLOSED and not is_in_doubt else "undecided"

    def short(value: Fraction | None, *, up: bool) -> Cell:
        if value is None:
            return number(None)
        return number(short_text(value, up=up) if abs(value) < 10**20 else decimal_text(value, REPORT_DIGITS, up=up))

    return {
        "file": Cell(row.entry.file),
        "sense": Cell(sense),
        "bound": short(bound, up=sense == "max"),
        "best value": short(best, up=sense == "min"),
        "proven gap": number(share_text(bound, best)),
        "given value": short(row.given, up=sense == "min"),
        "its gap": number(share_text(bound, row.given)),
        "seconds": number(f"{evidence.seconds:.1f}" if evidence and evidence.effort else None),
        "status": Cell(status + " (in doubt)" * is_in_doubt, tone=tone),
        "certificate": Cell(Path(certificate).name, link=tables.as_path(certificate) if certificate else ""),
    }


def as_text(results: Results, path: Path, shown: Callable[[str], str]) -> str:
    """In the format that the path's extension names, with each certificate's path from there."""
    remarks = [printable(shown(remark), 4000) for remark in results.remarks()]
    notes = [*results.alerts(), *remarks]
    match path.suffix.lower():
        case ".json":
            return json.dumps(results.record(path.parent, shown), indent=1) + "\n"
        case ".csv":
            records = results.record(path.parent, shown)["results"]
            for record in records:
                record |= {key: tables.as_path(record[key]) for key in ("file", "certificate") if record[key]}
                record["bound"] = None if record["bound"] == "infeasible" else record["bound"]  # the status has it
            return tables.as_csv([FIELDS, *(record.values() for record in records)])
        case ".md":
            items = "".join(f"\n- Note: {tables.markdown_text(note)}" for note in notes)
            return f"{results.table(path.parent).markdown()}\n{LEGEND}\n" + f"{items}\n" * bool(items)
        case ".tex":
            return results.table(path.parent).latex() + "".join(f"% {note}\n" for note in (LEGEND, *notes))
    limits = {"for each file": results.time_limit, "for this run": results.total_time}
    counts = ", ".join(f"{count} {status}" for status, count in results.counts.items())
    parts = [f"<p>{counts}.</p>", results.table(path.parent).html(), f'<p class="soft">{LEGEND}</p>']
    parts.append(page.listed("Notes", [page.text(remark) for remark in (*remarks, *results.warnings)]))
    title = f"Certified bounds for {counted(len(results.rows), 'file')}"
    return page.framed(title, replace(results, warnings=()), limits, parts)
