"""The result of an audit, and the record of each verdict in it."""

import shlex
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from certlb.auditor.claims.claim import Entry, Instance
from certlb.auditor.claims.remarks import is_source
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.report.forecast import forecast
from certlb.auditor.report.tables import Cell, Table, number
from certlb.auditor.verdicts import Judgement, judge
from certlb.formats.files.scanner import quoted
from certlb.formats.reading import Reading
from certlb.problem.errors import printable
from certlb.problem.model import Problem
from certlb.solutions.gaps import gap_json, share_text

LABELS = ("confirmed", "refuted", "refuted within rounding", "undecided", "error")
EXIT_STATUS = {"refuted": 1, "error": 2, "undecided": 3, "confirmed": 0}  # the first that occurs in a table is its own
FIELDS = (
    *("line", "file", "kind", "value", "verdict", "within_rounding", "sense", "bound", "best_value", "lower", "upper"),
    *("reason", "outlook", "estimate", "evidence", "command", "fingerprint", "notes", "guesses"),
    *("as_read", "doubts", "heading", "proven_gap", "proven_relative_gap"),
)


@dataclass(frozen=True)
class Row:
    """An entry with the evidence on its problem, which it lacks if it could not be read.

    It is judged once, so each report takes a fresh copy. Doubts are its own: another file may give the same problem.
    """

    entry: Entry
    evidence: Evidence | None = None
    reading: Reading | None = None  # of the instance's file
    given: Fraction | None = None  # the best value of the solutions beside that
    shown: Callable[[str], str] = str  # what the record makes of a text that may hold a path

    @cached_property
    def _as_read(self) -> list[Judgement]:
        """Of the claim, and then of the others that it may be meant as."""
        if not (self.evidence and self.entry.claim):
            return []
        return [judge(claim, self.evidence.proven) for claim in (self.entry.claim, *self.entry.others)]

    @cached_property
    def doubts(self) -> list[str]:
        """Why the claim or its problem may have been meant otherwise, each with what settles that."""
        entry, problem = self.entry, self.reading.problem if self.reading else self.entry.instance
        if not (self._as_read and isinstance(problem, Problem)):
            return []
        first, *others = self._as_read
        doubts = [*problem.doubts, *entry.doubts]
        doubts += [why for why, other in zip(entry.others.values(), others, strict=True) if other.label != first.label]
        if isinstance(entry.instance, Instance) and not entry.instance.sense and problem.sense not in entry.senses:
            for sense, remark in entry.senses.items():
                doubts.append(f"the remark {quoted(remark)} may mean the sense {sense}; --sense settles it")
        return doubts

    @property
    def withheld(self) -> bool:
        return bool(self.doubts) and self._as_read[0].verdict != "undecided"

    @cached_property
    def judgement(self) -> Judgement | None:
        if not self._as_read:
            return None
        first = replace(self._as_read[0], needs_bound=any(each.needs_bound for each in self._as_read))
        if not self.withheld:
            return first
        reason = f"the reading is in doubt; as it was read the claim would be {first.label}: {first.reason}"
        return replace(first, verdict="undecided", reason=reason, within_rounding=False)

    @property
    def guesses(self) -> dict[str, str]:
        """For what the instance's file and the table left open."""
        return {**(self.reading.guesses if self.reading else {}), **self.entry.guesses}

    @property
    def reading_notes(self) -> tuple[str, ...]:
        return (f"read as {self.reading.format}", *self.reading.notes) if self.reading else ()

    @property
    def remarks(self) -> list[str]:
        """For people: what is to be said of this row, beyond its reason and its estimate."""
        notes = (note for note in self.entry.notes if note not in self.doubts)
        return list(map(self.shown, (*notes, *(() if self.withheld else self.doubts))))

    @property
    def label(self) -> str:
        return self.judgement.label if self.judgement else "error"

    @property
    def source(self) -> str:
        """Who made the claim, if the table says."""
        cells = (cell for name, cell in self.entry.columns.items() if is_source(name))
        return "; ".join(map(self.shown, filter(None, cells)))

    @property
    def guessed(self) -> str:
        """Such as "format biqmac, sense min"."""
        return ", ".join(f"{name} {value}" for name, value in self.guesses.items())

    def record(self) -> dict[str, Any]:
        """The `FIELDS`, and the table's other `columns`. Numbers are decimal strings in the problem's own sense."""
        entry, evidence, claim, judgement = self.entry, self.evidence, self.entry.claim, self.judgement
        shown = self.shown
        record: dict[str, Any] = dict.fromkeys(FIELDS)
        record |= {"line": entry.line, "heading": entry.heading, "file": shown(entry.file), "verdict": "error"}
        record |= {"reason": entry.error and shown(entry.error), "within_rounding": False, "guesses": self.guesses}
        record |= {"notes": list(entry.notes), "doubts": list(map(shown, self.doubts))}
        record["columns"] = {shown(name): shown(cell) for name, cell in entry.columns.items()}
        if claim:
            record |= {"kind": claim.kind, "value": claim.figure.text}
        if not (evidence and claim and judgement):
            return record
        proven = evidence.proven
        record |= {"kind": claim.kind_for(proven.sense), "sense": proven.sense, "fingerprint": evidence.fingerprint}
        record |= {"verdict": judgement.verdict, "within_rounding": judgement.within_rounding}
        record |= {"reason": judgement.reason, "bound": proven.bound_text, "best_value": proven.best_text}
        record["lower"], record["upper"] = proven.ends
        gaps = gap_json(*proven.in_own_sense, proven.sense)
        record |= {"proven_gap": gaps["gap"], "proven_relative_gap": gaps["relative_gap"]}
        record["notes"] += map(shown, (*self.reading_notes, *evidence.notes))
        record["as_read"] = self._as_read[0].verdict
        if self.withheld:
            doubts = ". Also, ".join(doubt.rstrip(".") for doubt in record["doubts"])
            record |= {"outlook": "guessed", "estimate": f"In doubt: {doubts}."}
        elif judgement.verdict == "undecided":
            record["outlook"], estimate = forecast(judgement, proven, evidence.effort)
            record["estimate"] = shown(estimate)
        if path := evidence.file_for(judgement):
            words = ["certlb", "verify", _argument(shown(str(path)))]
            if isinstance(entry.instance, Instance):
                words += ["--instance", _argument(shown(str(entry.instance.path))), *entry.instance.options()]
            record |= {"evidence": shown(str(path)), "command": shlex.join(words)}
        return record


@dataclass(frozen=True, kw_only=True)
class Account:
    """What any report says of its run."""

    complete: bool  # false while it runs, and if it was interrupted
    warnings: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()  # to write the evidence or a report
    files: tuple[Path, ...] = ()  # the reports that were written
    date: datetime = field(default_factory=lambda: datetime.now(UTC))

    def alerts(self) -> list[str]:
        unfinished = () if self.complete else ("This run is not finished. The same command goes on from here.",)
        return [*unfinished, *self.failures]

    def outcome(self) -> dict[str, Any]:
        return {
            "complete": self.complete,
            "warnings": list(self.warnings),
            **({"error": "; ".join(self.failures)} if self.failures else {}),
            "report": next((str(path) for path in self.files if path.suffix == ".html"), None),
        }


@dataclass(frozen=True, kw_only=True)
class Report(Account):
    title: str
    rows: tuple[Row, ...]
    time_limit: float

    @property
    def problems(self) -> list[Evidence]:
        return list(dict.fromkeys(row.evidence for row in self.rows if row.evidence))

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(row.label for row in self.rows)
        return {label: counts[label] for label in LABELS}

    @property
    def verdict(self) -> str:
        present = {label.split()[0] for label, count in self.counts.items() if count}
        return next((verdict for verdict in EXIT_STATUS if verdict in present), "confirmed")

    @property
    def exit_status(self) -> int:
        return EXIT_STATUS["error" if self.failures else self.verdict]

    def record(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "counts": {label.replace(" ", "_"): count for label, count in self.counts.items()},
            **self.outcome(),
            "claims": [row.record() for row in self.rows],
        }

    def overview(self) -> Table:
        """A line for each claim."""
        lines = []
        for k, row in enumerate(self.rows):
            entry, record = row.entry, row.record()
            lines.append(
                {
                    "line": number(f"{entry.sheet}!{entry.line}" if entry.sheet else str(entry.line or "")),
                    "file": Cell(printable(record["file"], 60), link=f"#claim-{k}" * bool(row.evidence)),
                    "kind": Cell(record["kind"] or ""),
                    "claim": number(printable(record["value"] or "", 60)),
                    "verdict": Cell(row.label, tone=row.label.split()[-1]),
                    "optimum in": Cell(interval(row)),
                    "proven gap": number(share_text(*row.evidence.proven.in_own_sense) if row.evidence else None),
                }
            )
        return Table(lines)

    def single_record(self) -> dict[str, Any]:
        """For one claim that was given on its own, with the keys of its record at the top level."""
        record = self.record()
        return dict(record.pop("claims")[0]) | record


def _argument(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path


def interval(row: Row) -> str:
    """Where the optimum is proven to lie, for people."""
    if row.evidence is None:
        return ""
    claim, proven = row.entry.claim, row.evidence.proven
    lower, upper = proven.shortened(proven.sign * claim.figure.value if claim else None).ends
    if proven.bound_text == "infeasible":
        return "the empty set"
    return f"{f'[{lower}' if lower else '(-inf'}, {f'{upper}]' if upper else 'inf)'}"
