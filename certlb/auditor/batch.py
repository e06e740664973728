"""Solving many files into one table. The same folder carries on where it stopped."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from certlb.auditor.claims.claim import Entry, Instance
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.evidence.ledger import Ledger
from certlb.auditor.listing import instances_in
from certlb.auditor.report.folder import EARLIER, Folder
from certlb.auditor.report.records import Account
from certlb.auditor.report.results import SUFFIXES, Results, as_text, standing
from certlb.auditor.session import Session
from certlb.problem.errors import InputError, counted, printable
from certlb.runtime.watch import Status
from certlb.solver.run.settings import Settings


class Batch(Session[Results]):
    """`reading` has the options of an `Instance`. A problem's time limit counts its seconds in earlier runs."""

    def __init__(
        self,
        paths: Sequence[Path],
        output: Path,
        settings: Settings,
        say: Callable[[str], None],
        *,
        reading: Mapping[str, Any],
        tables: Sequence[Path] = (),
        total_time: float | None = None,
    ) -> None:
        _check(output, tables, total_time)
        listing = instances_in(paths)
        if not any(file.exists() for file in listing.files):
            where = printable(", ".join(map(str, paths)), 400)
            raise InputError("; ".join([f"found no instance at {where}", *listing.warnings("instance")]))
        say(f"reading {counted(len(listing.files), 'file')}")
        base = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in listing.files])
        entries = [
            Entry(Path(os.path.relpath(file, base)).as_posix(), Instance(file, **reading)) for file in listing.files
        ]
        folder = Folder(output, "solve", tables, is_flat=True)
        super().__init__(entries, folder, settings, say, warnings=listing.warnings("instance"), total_time=total_time)
        self._ledger = Ledger(output)
        is_timed = min(self.limit, self.watch.limit) < math.inf
        options = (is_timed, settings.cuts, settings.branch, settings.order, settings.gap, settings.tolerance)
        self._aim = repr(options)
        self._asks_for_more = options != (False, None, None, None, None, Settings.tolerance)  # than a first bound
        self._put_aside_what_is_outdated()

    def is_open(self, evidence: Evidence) -> bool:
        if (aim := self._ledger.restore(evidence)) is None:
            return not evidence.settled
        assert evidence.effort
        self._ledger.write(evidence, aim, self._source(evidence))
        if evidence.settled or not (self._asks_for_more or evidence.effort.status is Status.INTERRUPTED):
            return False
        if aim != self._aim:
            return evidence.seconds < self.limit
        is_closed = evidence.effort.status in (Status.TOLERANCE, Status.GAP)
        return not is_closed and max(evidence.seconds, evidence.granted) < self.limit

    def begin(self, evidence: Evidence, seconds: float) -> None:
        super().begin(evidence, seconds)
        self._ledger.write(evidence, self._aim, self._source(evidence), begins=True)

    def end(self, evidence: Evidence) -> None:
        super().end(evidence)
        self._ledger.write(evidence, self._aim, self._source(evidence))

    def name(self, evidence: Evidence) -> str:
        return printable(self.rows_on[evidence][0].entry.file, 200)

    def standing(self, evidence: Evidence) -> str:
        return standing(evidence)

    def report(self, account: Account) -> Results:
        return Results(**vars(account), rows=tuple(self.rows), time_limit=self.limit, total_time=self.watch.limit)

    def text(self, report: Results, path: Path) -> str:
        return as_text(report, path, self.paths.relative)

    def _source(self, evidence: Evidence) -> str:
        instance = self.rows_on[evidence][0].entry.instance
        assert isinstance(instance, Instance)
        return " ".join([self.folder.way_to(instance.path), *instance.options()])

    def _put_aside_what_is_outdated(self) -> None:
        """The certificate of a file that has been edited since. It is found again if the edit is undone."""
        sources = {self._source(evidence): evidence for evidence in self.problems}
        current = {evidence.bound_file.name for evidence in self.problems}
        for name, source in self._ledger.certificates():
            if source in sources and name not in current and (old := self.folder.path / name).is_file():
                with suppress(OSError):
                    (self.folder.path / EARLIER).mkdir(exist_ok=True)
                    new = old.replace(self.folder.path / EARLIER / name)
                    self.warnings.append(f"{self.name(sources[source])} has changed; its old certificate is {new}")


def _check(output: Path, tables: Sequence[Path], total_time: float | None) -> None:
    if output.suffix == ".json":
        raise InputError(f"for several files or a table, --output names a folder, not a file such as {output}")
    for table in tables:
        if table.suffix.lower() not in SUFFIXES:
            raise InputError(f"the name of a table must end in {', '.join(SUFFIXES)}: {printable(str(table), 400)}")
    if total_time is not None and not total_time > 0:
        raise InputError(f"the total time must be more than 0 seconds, not {total_time}")
