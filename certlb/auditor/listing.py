"""Which files of a folder are instances, which are their solutions, and which are certificates."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from certlb.auditor.report.folder import EARLIER, EVIDENCE, REPORTS, STAMPS, WORK
from certlb.formats.detection import SUFFIXES
from certlb.formats.reading import split_name
from certlb.problem.errors import InputError, printable

_SOLUTION_ENDING = r"[._-](?:sln|sol|soln|solution|witness|opt|best)(?:\..*)?"
_OF_ANY_DATA = (None, "json", "csv", "npy", "npz", "mat")  # of the formats that an extension names
_NO_INSTANCE = re.compile(
    r"(readme|licen[cs]e|copying|notes?|changelog|citation|makefile|(md5|sha\d+)sums)(\..*)?|.*~|.*\.(md|rst|tex|bib|html?|pdf"
    r"|png|jpe?g|svg|docx?|xlsx?|pyc?|ipynb|jl|sh|toml|ya?ml|log|out|err|bak|row|sln|sol|soln)",
    re.I,
)
_CERTIFICATE = re.compile(rb'\A[^{\n]{0,3}\s*\{.*"format_version"', re.S)
_REPORT = re.compile(rb'\A\{\s*"(?:status|valid|verdict|results|line|error)"|\A.{0,4}(?:file,sense,status|line,file),')


class Listing(NamedTuple):
    files: list[Path]
    left_out: list[Path]  # but for the solutions of those, and certlb's own outputs

    def warnings(self, what: str) -> list[str]:
        return [f"left out, as no {what}: {some(map(str, self.left_out))}"] if self.left_out else []


def some(names: Iterable[str], most: int = 8) -> str:
    shown = [printable(name, 200) for name in names]
    return ", ".join(shown[:most]) + f" and {len(shown) - most} more" * (len(shown) > most)


def instances_in(paths: Iterable[Path]) -> Listing:
    """Of these files and of those in and below these folders. Whatever may be an instance counts as one."""
    found = {os.path.abspath(file): file for path in paths for file in _files(path, (EARLIER, EVIDENCE, WORK))}
    files = [file for file in found.values() if not (_is_certificate(file) or _is_report(file))]
    others = {file for file in files if _is_something_else(file)}
    names = {(file.parent, name) for file in files if file not in others for name in _names(file)}
    files = [file for file in files if (file.parent, _solved_by(file)) not in names]
    return Listing([file for file in files if file not in others], [file for file in files if file in others])


def certificates_in(folder: Path) -> Listing:
    """A file that is named as one of a solve's counts as one, however it is damaged."""
    files = [file for file in _files(folder, (EARLIER, WORK)) if file.suffix == ".json" and not _is_report(file)]
    found = {file for file in files if _is_certificate(file) or re.search(r"-[0-9a-f]{12}\.", file.name)}
    return Listing([file for file in files if file in found], [file for file in files if file not in found])


def solutions_beside(path: Path, name: str) -> list[Path]:
    """The files such as NAME.sln and NAME.witness.txt that lie beside an instance."""
    names = {path.name.lower(), (name or path.stem).lower()}
    with suppress(OSError):
        near = (
            path.with_name(other) for other in sorted(os.listdir(path.parent)) if other.lower().startswith((*names,))
        )
        return [other for other in near if _solved_by(other) in names and other.is_file()]
    return []


def instance_called(path: Path, table: Path) -> Path:
    """The path, or else the one instance beside it that has its name before the extensions of a format."""
    name, others = path.name.lower(), []
    if not os.path.lexists(path):
        with suppress(OSError, ValueError):
            others = [path.with_name(other) for other in os.listdir(path.parent) if other.lower().startswith(name)]
    named = (file for file in others if split_name(file.name)[0].lower() == name and file != table and file.is_file())
    found = instances_in(sorted(named)).files
    if len(found) > 1:
        raise InputError(f"several files have this name: {some(file.name for file in found)}; write out the one meant")
    return found[0] if found else path


def is_named(file: Path, name: str) -> bool:
    return name.lower() in _names(file)


def _names(file: Path) -> list[str]:
    """Its name with and without each extension, in lower case."""
    parts = file.name.lower().split(".")
    return [".".join(parts[: k + 1]) for k in range(len(parts))]


def _solved_by(file: Path) -> str | None:
    """The name of the instance whose solution it is by its own name. NAME_opt.lp is none."""
    found = re.fullmatch(f"(.+?){_SOLUTION_ENDING}", file.name.lower())
    return found[1] if found and not _names_a_format(file) else None


def _names_a_format(file: Path) -> bool:
    return SUFFIXES.get(file.suffix.lower()) not in _OF_ANY_DATA


def _is_something_else(file: Path) -> bool:
    has_names = file.suffix == ".col" and file.with_suffix(".nl").exists()  # any other is a graph
    return has_names or file.is_dir() or bool(_NO_INSTANCE.fullmatch(file.name) and not _names_a_format(file))


def _is_certificate(file: Path) -> bool:
    return file.suffix == ".checkpoint" or bool(_CERTIFICATE.match(_start(file)))


def _is_report(file: Path) -> bool:
    return bool(_REPORT.match(_start(file))) or (file.name in REPORTS and file.with_name(STAMPS).exists())


def _start(file: Path) -> bytes:
    if file.is_file():  # a pipe can be read only once
        with suppress(OSError), file.open("rb") as content:
            return content.read(4096)
    return b""


def _files(path: Path, own_parts: tuple[str, ...]) -> Iterator[Path]:
    """G2 comes before G10. A link to a folder, which may lead in a circle, is given as it is."""
    if not path.is_dir():
        yield path
        return
    try:
        names = os.listdir(path)
    except OSError as error:
        raise InputError(f"cannot list the folder {printable(str(path), 400)}: {error.strerror}") from None
    for name in sorted(names, key=lambda name: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)):
        if name.startswith(".") or (name in own_parts and STAMPS in names):
            continue
        if (file := path / name).is_symlink():
            yield file
        elif file.is_file() or file.is_dir():
            yield from _files(file, own_parts)
