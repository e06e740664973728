"""Folders for `certlb verify`: the certificates in one, and each one's instance in another."""

from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from certlb.auditor.listing import certificates_in, instances_in, is_named
from certlb.cli.output import warn
from certlb.formats.matching import read_like
from certlb.formats.models.json_problem import fingerprint
from certlb.formats.reading import Reading, read_file
from certlb.formats.reordering import in_order_of
from certlb.problem.errors import InputError, printable
from certlb.problem.model import Problem


def certificates_at(path: str) -> list[str]:
    if not Path(path).is_dir():
        return [path]
    listing = certificates_in(Path(path))
    warn(*listing.warnings("certificate"))
    if not listing.files:
        raise InputError(f"there is no certificate in the folder {printable(path, 400)}")
    return list(map(str, listing.files))


class Instances:
    """A name only says where to look first: a match is always by the whole problem."""

    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        self._files, self._options = instances_in([folder]).files, options
        self._outline = cache(self._read_outline)
        self._proven: dict[Path, str] = {}

    def find(self, problem: Problem) -> tuple[str, Reading] | None:
        """The file that holds the problem, or failing that one of its name."""
        outline, namesake = _outline(problem), None
        named = [file for file in self._files if is_named(file, problem.name)]
        alike = (file for k in range(2) for file in self._files if self._outline(file)[k] == outline[k])
        for file in chain(named, alike):
            with suppress(InputError):
                found = str(file), read_like(file, problem, **self._options)
                if in_order_of(problem, found[1].problem) == problem:
                    return found
                namesake = namesake or (found if file in named else None)
        return namesake

    def note_proven(self, file: str, problem: Problem) -> None:
        self._proven[Path(file)] = fingerprint(problem)

    def unproven(self) -> list[str]:
        keys = set(self._proven.values())
        return [str(file) for file in self._files if file not in self._proven and self._outline(file)[0] not in keys]

    def _read_outline(self, file: Path) -> tuple[str, str]:
        with suppress(InputError):
            return _outline(read_file(file, **self._options).problem)
        return "", ""


def _outline(problem: Problem) -> tuple[str, str]:
    """Its fingerprint, and what stays the same in another order."""
    return fingerprint(problem), problem.describe()
