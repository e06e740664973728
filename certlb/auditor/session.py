"""The work on many problems in one folder: stored evidence first, then turns for the open ones, and the reports."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Generic, TypeVar

from certlb.auditor.claims.claim import Entry
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.evidence.schedule import Display, Schedule, memory_estimate
from certlb.auditor.evidence.stored import find_certificates
from certlb.auditor.evidence.turns import Turns
from certlb.auditor.grouping import group_by_problem
from certlb.auditor.report.folder import WORK, Folder
from certlb.auditor.report.paths import Paths
from certlb.auditor.report.records import Account, Row
from certlb.certificate.files import Output, atomic_write
from certlb.problem.errors import InputError
from certlb.problem.machine import cores
from certlb.runtime.pool import open_pool
from certlb.runtime.watch import Watch
from certlb.solver.run.settings import Settings

REPORT_SECONDS = 5.0  # between two writings of the reports, at least
REPORT_SHARE = 0.05  # of the time, at most, lest a long table cost the square of its length

Report = TypeVar("Report", bound=Account)


class Session(ABC, Generic[Report]):
    """A subclass says which problems are open, and what the reports hold. The settings' time limit is each problem's.

    If `strict`, an entry's unreadable file is an InputError.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        folder: Folder,
        settings: Settings,
        say: Callable[[str], None],
        *,
        warnings: Iterable[str] = (),
        certificates: Sequence[Path] = (),
        total_time: float | None = None,
        strict: bool = False,
    ) -> None:
        self.folder, self.settings, self.say, self.watch = folder, settings, say, Watch(total_time)
        self.limit = math.inf if settings.time_limit is None else settings.time_limit
        self.rows, self.problems = group_by_problem(entries, folder, strict)
        self.rows_on: dict[Evidence | None, list[Row]] = {}
        for row in self.rows:
            self.rows_on.setdefault(row.evidence, []).append(row)
        self.paths = Paths(folder.path, certificates, entries)
        self.warnings = list(warnings)
        self._certificates = certificates
        self._jobs = settings.jobs or settings.threads or cores()  # for verifying
        self._outputs: list[Output] = []
        self._numbers: dict[Evidence, int] = {}  # of the open problems, in the order of their first turns
        self._open = 0
        self._report_due = math.inf  # until the stored evidence is checked, the old reports know more

    @abstractmethod
    def is_open(self, evidence: Evidence) -> bool:
        """Asked once, when its stored certificates have been checked."""

    @abstractmethod
    def name(self, evidence: Evidence) -> str: ...

    @abstractmethod
    def standing(self, evidence: Evidence) -> str:
        """In a few words."""

    @abstractmethod
    def report(self, account: Account) -> Report: ...

    @abstractmethod
    def text(self, report: Report, path: Path) -> str:
        """The report as that file is to hold it."""

    def run(self, display: Display) -> Report:
        """Ctrl-C ends it early, with what is proven by then. InputError if an output or the scheduler will not do."""
        jobs, scheduler = self.settings.jobs or 1, self.settings.scheduler
        with ExitStack() as stack:
            cluster = None if scheduler is None else stack.enter_context(open_pool(jobs, scheduler))
            inputs = [file for row in self.rows for file in row.entry.files]
            self._outputs = stack.enter_context(self.folder.opened(inputs))
            try:
                with self.watch.catching_signals():
                    turns = Turns(self._use_stored_evidence(), self.limit, self.watch)
                    schedule = Schedule(self.settings, self._jobs, self.watch, turns, self.say, self.begin, self.end)
                    if self._open > 1 and (cluster or jobs > 1):
                        schedule.work_in(cluster or stack.enter_context(open_pool(jobs)))
                    else:
                        schedule.work_here(display)
            except KeyboardInterrupt:
                self.watch.interrupted = True
            if cluster and cluster.note:
                self.say(cluster.note)
            return self._finish()

    def begin(self, evidence: Evidence, seconds: float) -> None:
        """A turn."""
        number = self._numbers.setdefault(evidence, len(self._numbers) + 1)
        if self._open > 1 and seconds:
            limit = f", for {seconds:.{0 if seconds > 10 else 1}f} s at most" * (seconds < math.inf)
            self.say(f"{self.name(evidence)}: open problem {number} of {self._open}{limit}")

    def end(self, evidence: Evidence) -> None:
        """A turn. The evidence is written, and now and then the reports. What fails is tried again at the finish."""
        evidence.write()
        self._tell(evidence)
        if (start := self.watch.elapsed) > self._report_due:
            self._write_reports(complete=False)
            self._report_due = start + max(REPORT_SECONDS, (self.watch.elapsed - start) / REPORT_SHARE)

    def _tell(self, evidence: Evidence) -> None:
        if len(self.problems) > 1:
            self.say(f"{self.name(evidence)}: {self.standing(evidence)}")

    def _use_stored_evidence(self) -> list[Evidence]:
        """The problems that stay open come back, those without a bound and the small ones first."""
        others = (path for folder in self._certificates for path in sorted(folder.rglob("*.json")))
        stored, left = find_certificates([*self.folder.stored(), *others], self.warnings.append), []
        for evidence in self.problems:
            if self.watch.interrupted:
                return []
            # An audit's certificates may be anyone's, so it keeps the limit on work.
            evidence.add_stored(stored.get(evidence.fingerprint, ()), self._jobs, unlimited=not evidence.claims)
            if is_open := self.is_open(evidence):
                left.append(evidence)
            if evidence.fingerprint in stored or not is_open:
                self._tell(evidence)
            evidence.write()
        self._report_due, self._open = REPORT_SECONDS, len(left)
        return sorted(left, key=lambda each: (each.proven.bound > -math.inf, memory_estimate(each.problem)))

    def _finish(self) -> Report:
        if self._report_due == math.inf:
            self._outputs = []
            self.warnings.append("the stored certificates were not all checked, so no report is written")
        for evidence in self.problems:
            evidence.write()
        with suppress(OSError):
            (self.folder.path / WORK).rmdir()
        report = self._write_reports(complete=not self.watch.interrupted)
        kept = (message for output in self._outputs for message in output.messages())
        return replace(report, warnings=(*report.warnings, *kept))

    def _write_reports(self, *, complete: bool) -> Report:
        failures = tuple(each.failure for each in self.problems if each.failure)
        report = self.report(Account(complete=complete, warnings=tuple(self.warnings), failures=failures))
        for output in self._outputs:
            warnings, failures = (tuple(map(self.paths.relative, each)) for each in (report.warnings, report.failures))
            files = tuple(Path(self.paths.relative(str(file))) for file in report.files)
            public = replace(report, warnings=warnings, failures=failures, files=files)
            try:
                with output.replacing(), atomic_write(output.path) as file:
                    file.write(self.text(public, output.path).encode(errors="replace"))
                report = replace(report, files=(*report.files, output.path))
            except InputError as error:
                report = replace(report, failures=(*report.failures, str(error)))
        self.folder.stamp(report.files)
        return report
