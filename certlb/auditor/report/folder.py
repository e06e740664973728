"""An output folder, which remembers what it is about and which reports it wrote, so that no other file is replaced."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from certlb.certificate.files import Output, atomic_write, check_writable, claimed
from certlb.problem.errors import InputError, printable

TABLE_SUFFIXES = (".csv", ".md", ".xlsx")  # which the default folder's name leaves out
REPORTS = ("report.html", "report.csv", "report.json")  # the last tells whether the others were written
STAMPS = ".stamps"  # a file of digests: of the subject, and then of the reports as they were written
MOST_STAMPS = 200
EVIDENCE, WORK, EARLIER = "evidence", "work", "earlier"  # its parts; the last for problems that were edited since


class Folder:
    """`subject` is the audited file, or else a word for it. `tables` are further reports, which may lie anywhere.

    If it `is_flat`, it holds one certificate for each problem itself, in place of the part `EVIDENCE`.
    """

    def __init__(self, path: Path, subject: Path | str, tables: Sequence[Path] = (), *, is_flat: bool = False) -> None:
        self.path, self.is_flat, self._subject = path, is_flat, subject
        self.evidence = path if is_flat else path / EVIDENCE
        self._reports = {os.path.realpath(file): file for file in (*(path / name for name in REPORTS), *tables)}
        self._earlier: list[str] = []  # the digests of earlier runs' reports

    @contextmanager
    def opened(self, inputs: Sequence[Path]) -> Iterator[list[Output]]:
        """An output for each report. InputError if one cannot be written, or is an input."""
        try:
            for part in (self.evidence, self.path / WORK):
                part.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {printable(str(self.path), 400)}: {error.strerror}") from None
        check_writable(self.evidence / ".certificate")
        with ExitStack() as stack:
            outputs = [
                stack.enter_context(claimed(file, self._subject, *set(inputs))) for file in self._reports.values()
            ]
            self._earlier = [] if self.is_anothers() else self._stamps()[1:][-MOST_STAMPS:]
            for output in outputs:
                output.own(_digest(output.path) in self._earlier)
            if not self._stamps():
                self.stamp(())
            yield outputs

    def stored(self) -> list[Path]:
        """The files that may be certificates, with those that may be furthest on first."""
        parts = (self.path / WORK, self.evidence, self.path / EARLIER)
        return [file for part in parts for file in sorted(part.glob("*.json" if self.is_flat else "**/*.json"))]

    def is_anothers(self) -> bool:
        return self._stamps()[:1] not in ([], [self._subject_digest()])

    def stamp(self, reports: Sequence[Path]) -> None:
        with suppress(InputError), atomic_write(self.path / STAMPS) as file:  # else they are kept needlessly
            file.write("\n".join([self._subject_digest(), *self._earlier, *map(_digest, reports)]).encode())

    def way_to(self, file: Path) -> str:
        """It stays the same when both are moved."""
        with suppress(ValueError):  # on another drive
            return os.path.relpath(os.path.realpath(file), os.path.realpath(self.path))
        return str(file)

    def _stamps(self) -> list[str]:
        with suppress(OSError, ValueError):
            return (self.path / STAMPS).read_text("ascii").split()
        return []

    def _subject_digest(self) -> str:
        name = self.way_to(self._subject) if isinstance(self._subject, Path) else self._subject
        return hashlib.sha256(os.fsencode(name)).hexdigest()


def output_folder(given: str | os.PathLike[str] | None, name: str, subject: Path | str) -> Path:
    """The one that is given, or else the first of NAME-audit, NAME-audit-2, ... that is no other subject's."""
    if given and Path(given).suffix == ".json":
        raise InputError(f"--output names a folder for the evidence and the reports, not a file such as {given}")
    if given:
        return Path(given)
    stem = Path(name).stem if name.endswith(TABLE_SUFFIXES) else name
    paths = (Path(f"{stem}-audit" + f"-{k}" * (k > 1)) for k in count(1))
    return next(path for path in paths if not Folder(path, subject).is_anothers())


def _digest(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
