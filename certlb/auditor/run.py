"""One audit: stored evidence first, then one solve for each problem that still has an open claim."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from certlb.auditor.claims.claim import Entry
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.evidence.schedule import Display, Schedule, memory_estimate
from certlb.auditor.evidence.stored import find_certificates
from certlb.auditor.grouping import group_by_problem
from certlb.auditor.report.files import write_reports
from certlb.auditor.report.folder import Folder
from certlb.auditor.report.paths import Paths
from certlb.auditor.report.records import Report, Row
from certlb.certificate.files import Output
from certlb.problem.errors import InputError, printable
from certlb.problem.machine import cores
from certlb.runtime.pool import open_pool
from certlb.runtime.watch import Watch
from certlb.solver.run.settings import Settings

TIME_LIMIT = 300.0  # seconds for each problem
REPORT_SECONDS = 5.0  # between two writings of the reports, at least
REPORT_SHARE = 0.05  # of the time, at most, lest a long table cost the square of its length


@dataclass(frozen=True, kw_only=True)
class Options:
    folder: Path  # for the evidence and the reports
    subject: Path | str = ""  # which tells this audit's reports from another's
    title: str = ""
    warnings: tuple[str, ...] = ()  # from reading the table
    certificates: tuple[Path, ...] = ()  # folders to look in
    time_limit: float = TIME_LIMIT
    jobs: int | None = None  # by default one problem at a time, with all cores
    threads: int | None = None
    scheduler: str | None = None
    seed: int = 0


def audit(
    entries: Sequence[Entry],
    options: Options,
    say: Callable[[str], None] = lambda _: None,
    display: Display = lambda _: nullcontext(),
    *,
    strict: bool = False,
) -> Report:
    """Judge the entries, and write the evidence and the reports. Ctrl-C ends it early, with what is proven by then.

    InputError if the options will not do, and if `strict` also for an entry's unreadable file.
    """
    run = _Audit(entries, options, say, strict)
    schedule = Schedule(run.settings, run.jobs, run.watch, say, run.save)
    with ExitStack() as stack:
        cluster = (
            stack.enter_context(open_pool(options.jobs or 1, options.scheduler))
            if options.scheduler is not None
            else None
        )
        run.outputs = stack.enter_context(run.folder.opened([file for entry in entries for file in entry.files]))
        try:
            with run.watch.catching_signals():
                problems = run.use_stored_evidence()
                if len(problems) > 1 and (cluster or (options.jobs or 1) > 1):
                    schedule.work_in(cluster or stack.enter_context(open_pool(options.jobs or 1)), problems)
                else:
                    schedule.work_here(problems, display)
        except KeyboardInterrupt:
            run.watch.interrupted = True
        if cluster and cluster.note:
            say(cluster.note)
        return run.finish()


class _Audit:
    def __init__(self, entries: Sequence[Entry], options: Options, say: Callable[[str], None], strict: bool) -> None:
        self.options, self.say = options, say
        self.settings = Settings(
            time_limit=options.time_limit,
            jobs=options.jobs,
            threads=options.threads,
            scheduler=options.scheduler,
            seed=options.seed,
        )
        for folder in options.certificates:
            if not folder.is_dir():
                raise InputError(f"there is no folder of certificates {printable(str(folder), 400)}")
        self.jobs = options.jobs or options.threads or cores()  # for verifying
        self.watch = Watch()
        self.rows, self.problems = group_by_problem(entries, options.folder, strict)
        self.warnings = list(options.warnings)
        self._rows_on: defaultdict[Evidence | None, list[Row]] = defaultdict(list)
        for row in self.rows:
            self._rows_on[row.evidence].append(row)
        self.folder = Folder(options.folder, options.subject)
        self.outputs: list[Output] = []
        self._paths = Paths(options.folder, options.certificates, entries)
        self._report_due = REPORT_SECONDS

    def use_stored_evidence(self) -> list[Evidence]:
        """The problems that stay open come back, those without a bound and the small ones first."""
        folders = (self.options.folder / "work", self.options.folder / "evidence", *self.options.certificates)
        stored = find_certificates(folders, self.warnings.append)
        for evidence in self.problems:
            if not self.watch.interrupted:
                evidence.add_stored(stored.get(evidence.fingerprint, ()), self.jobs)
                self.save(evidence, quietly=not evidence.settled)
        left = [evidence for evidence in self.problems if not evidence.settled]
        return sorted(left, key=lambda each: (each.proven.bound > -math.inf, memory_estimate(each.problem)))

    def save(self, evidence: Evidence, *, quietly: bool = False) -> None:
        """Write the evidence, and now and then the reports. What fails is tried again by `finish`."""
        evidence.write()
        if not quietly and len(self.problems) > 1:
            counts = Counter(replace(row).label for row in self._rows_on[evidence])
            self.say(f"{printable(evidence.problem.name)}: {', '.join(f'{n} {label}' for label, n in counts.items())}")
        if (start := self.watch.elapsed) > self._report_due:
            self._write_reports(complete=False)
            self._report_due = start + max(REPORT_SECONDS, (self.watch.elapsed - start) / REPORT_SHARE)

    def finish(self) -> Report:
        for evidence in self.problems:
            evidence.write()
        with suppress(OSError):
            (self.options.folder / "work").rmdir()
        report = self._write_reports(complete=not self.watch.interrupted)
        kept = (message for output in self.outputs for message in output.messages())
        return replace(report, warnings=(*report.warnings, *kept))

    def _write_reports(self, *, complete: bool) -> Report:
        options, failures = self.options, tuple(each.failure for each in self.problems if each.failure)
        rows = tuple(map(replace, self.rows))
        report = Report(options.title, rows, options.time_limit, complete, tuple(self.warnings), failures)
        report = write_reports(report, self.outputs, self._paths)
        self.folder.stamp(report.files)
        return report
