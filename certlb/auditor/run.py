"""One audit: stored evidence first, then one solve for each problem that still has an open claim."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from certlb.auditor.claims.claim import Entry
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.evidence.schedule import Display
from certlb.auditor.report.files import as_text
from certlb.auditor.report.folder import Folder
from certlb.auditor.report.records import Account, Report
from certlb.auditor.session import Session
from certlb.problem.errors import InputError, printable
from certlb.solver.run.settings import Settings

TIME_LIMIT = 300.0  # seconds for each problem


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
    return _Audit(entries, options, say, strict).run(display)


class _Audit(Session[Report]):
    def __init__(self, entries: Sequence[Entry], options: Options, say: Callable[[str], None], strict: bool) -> None:
        self._title = options.title
        settings = Settings(
            time_limit=options.time_limit,
            jobs=options.jobs,
            threads=options.threads,
            scheduler=options.scheduler,
            seed=options.seed,
        )
        for folder in options.certificates:
            if not folder.is_dir():
                raise InputError(f"there is no folder of certificates {printable(str(folder), 400)}")
        super().__init__(
            entries,
            Folder(options.folder, options.subject),
            settings,
            say,
            warnings=options.warnings,
            certificates=options.certificates,
            strict=strict,
        )

    def is_open(self, evidence: Evidence) -> bool:
        """Also for want of a bound, without which the report has no gap."""
        return not evidence.settled or (evidence.proven.bound == -math.inf and self.limit > 0)

    def name(self, evidence: Evidence) -> str:
        return printable(evidence.problem.name)

    def standing(self, evidence: Evidence) -> str:
        counts = Counter(replace(row).label for row in self.rows_on[evidence])
        return ", ".join(f"{count} {label}" for label, count in counts.items())

    def report(self, account: Account) -> Report:
        return Report(**vars(account), title=self._title, rows=tuple(map(replace, self.rows)), time_limit=self.limit)

    def text(self, report: Report, path: Path) -> str:
        rows = tuple(replace(row, shown=self.paths.relative) for row in report.rows)
        return as_text(replace(report, rows=rows), path.suffix)
