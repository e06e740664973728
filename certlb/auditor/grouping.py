"""From entries to problems: each file is read once, and claims on one problem meet whatever their files are called."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from certlb.auditor.claims.claim import Entry, Instance
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.listing import solutions_beside
from certlb.auditor.report.folder import Folder
from certlb.auditor.report.records import Row
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError
from certlb.problem.model import Problem


def group_by_problem(entries: Sequence[Entry], folder: Folder, strict: bool) -> tuple[list[Row], list[Evidence]]:
    """A row for each entry, and the evidence on each problem. If `strict`, an unreadable file is an InputError."""
    problems = _Problems(folder)
    rows = []
    for entry in entries:
        row = problems.row(entry)
        if strict and row.entry.error:
            raise InputError(row.entry.error)
        if row.evidence and entry.claim:
            row.evidence.claims |= dict.fromkeys((entry.claim, *entry.others))
            if entry.solution:
                _add_solution_file(row.evidence, entry.solution, (row.reading or row.evidence).problem, strict)
        rows.append(row)
    return rows, list(problems.by_fingerprint.values())


class _Problems:
    def __init__(self, folder: Folder) -> None:
        self.by_fingerprint: dict[str, Evidence] = {}
        self._folder = folder
        self._first_rows: dict[Instance, Row] = {}

    def row(self, entry: Entry) -> Row:
        if entry.error or entry.instance is None:
            return Row(entry)
        if isinstance(entry.instance, Problem):
            return Row(entry, self._evidence(entry.instance))
        if entry.instance not in self._first_rows:
            self._first_rows[entry.instance] = self._read(entry, entry.instance)
        first = self._first_rows[entry.instance]
        return replace(first, entry=replace(entry, error=first.entry.error))

    def _read(self, entry: Entry, instance: Instance) -> Row:
        try:
            reading = instance.read()
        except (InputError, MemoryError) as error:
            return Row(replace(entry, error=str(error) or "there is not enough memory to read it"))
        evidence, problem = self._evidence(reading.problem), reading.problem
        values = [_add_solution_file(evidence, path, problem) for path in solutions_beside(instance.path, problem.name)]
        given = min((value for value in values if value is not None), key=lambda v: problem.sign * v, default=None)
        return Row(entry, evidence, reading, given)

    def _evidence(self, problem: Problem) -> Evidence:
        key = fingerprint(problem)
        return self.by_fingerprint.setdefault(key, Evidence(problem, key, self._folder))


def _add_solution_file(evidence: Evidence, path: Path, problem: Problem, strict: bool = False) -> Fraction | None:
    try:
        return evidence.add_solution_file(path, problem)
    except InputError as error:
        if strict:
            raise
        evidence.note(f"a solution is not used: {error}")
        return None
