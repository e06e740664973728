"""An audit's folder, which remembers what it is about and which reports it wrote, so that no other file is replaced."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from certlb.certificate.files import Output, atomic_write, check_writable, claimed
from certlb.problem.errors import InputError, printable

TABLE_SUFFIXES = (".csv", ".md", ".xlsx")  # which the default folder's name leaves out
REPORTS = ("report.html", "report.csv", "report.json")  # the last tells whether the others were written
STAMPS = ".stamps"  # a file of digests: of the subject, and then of the reports as they were written


@dataclass(frozen=True)
class Folder:
    path: Path
    subject: Path | str = ""  # the audited file, or else the fingerprint of the problem

    @contextmanager
    def opened(self, inputs: Sequence[Path]) -> Iterator[list[Output]]:
        """An output for each of the `REPORTS`. InputError if one cannot be written, or is an input."""
        try:
            for part in ("evidence", "work"):
                (self.path / part).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {printable(str(self.path), 400)}: {error.strerror}") from None
        check_writable(self.path / "evidence" / "certificate.json")
        with ExitStack() as stack:
            outputs = [stack.enter_context(claimed(self.path / name, self.subject, *set(inputs))) for name in REPORTS]
            stamps = self._stamps()
            for output in outputs:
                output.own(not self.is_anothers() and _digest(output.path) in stamps)
            if not stamps:
                self.stamp(())
            yield outputs

    def is_anothers(self) -> bool:
        return self._stamps()[:1] not in ([], [self._subject_digest()])

    def stamp(self, reports: Sequence[Path]) -> None:
        with suppress(InputError), atomic_write(self.path / STAMPS) as file:  # else they are kept needlessly
            file.write("\n".join([self._subject_digest(), *map(_digest, reports)]).encode())

    def _stamps(self) -> list[str]:
        with suppress(OSError, ValueError):
            return (self.path / STAMPS).read_text("ascii").split()
        return []

    def _subject_digest(self) -> str:
        """By the way from here to there, which stays when both are moved."""
        name = self.subject
        if isinstance(name, Path):
            with suppress(ValueError):  # on another drive
                name = os.path.relpath(os.path.realpath(name), os.path.realpath(self.path))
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
