"""From entries to problems: each file is read once, and claims on one problem meet whatever their files are called."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from certlb.auditor.claims.claim import Entry, Instance
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.evidence.stored import solutions_beside
from certlb.auditor.report.records import Row
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError
from certlb.problem.model import Problem


def group_by_problem(entries: Sequence[Entry], folder: Path, strict: bool) -> tuple[list[Row], list[Evidence]]:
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
                _add_solution_file(row.evidence, entry.solution, strict)
        rows.append(row)
    return rows, list(problems.by_fingerprint.values())


class _Problems:
    def __init__(self, folder: Path) -> None:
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
        except InputError as error:
            return Row(replace(entry, error=str(error)))
        evidence = self._evidence(reading.problem)
        for path in solutions_beside(instance.path, reading.problem.name):
            _add_solution_file(evidence, path, strict=False)
        return Row(entry, evidence, reading)

    def _evidence(self, problem: Problem) -> Evidence:
        key = fingerprint(problem)
        return self.by_fingerprint.setdefault(key, Evidence(problem, key, self._folder))


def _add_solution_file(evidence: Evidence, path: Path, strict: bool) -> None:
    try:
        evidence.add_solution_file(path)
    except InputError as error:
        if strict:
            raise
        evidence.note(f"a solution is not used: {error}")
