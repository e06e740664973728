"""Reports are sent on, and an absolute path tells of its owner's name and folders."""

import re
from collections.abc import Iterable
from pathlib import Path

from certlb.auditor.claims.claim import Entry
from certlb.problem.errors import printable

_ROOT = r"(?:/|[A-Za-z]:[/\\]|\\\\|file:///?)"
_START = r"(?<![\w./\\~)\]}*<-])(?!(?<=:)//)"  # not within a word, a relative path or a URL
_FOLDERS = rf"{_ROOT}(?:[^\s/\\]+[/\\]+)+"


class Paths:
    """An absolute path becomes relative to the base if it lies within, and else loses its folders.

    The base is the current folder, as for every relative path; but if the output's is absolute, the one above that.
    """

    def __init__(self, output: Path, folders: Iterable[Path], entries: Iterable[Entry]) -> None:
        self._base = output.parent if output.is_absolute() else Path.cwd()
        texts = {f"{folder}/" for folder in (output, *folders)}
        for entry in entries:
            texts |= {entry.file, *map(str, entry.files), *entry.columns.values()}
        known = {found[0] for text in texts if (found := re.match(rf"(?={_ROOT}).*[/\\]", text))}
        known |= {printable(folder, 400) for folder in known}  # which, unlike any others, may have blanks
        longest_first = sorted(known - {"/"}, key=len, reverse=True)
        self._pattern = re.compile(f"{_START}(?:{'|'.join([*map(re.escape, longest_first), _FOLDERS])})")
        self._output = output

    def relative(self, text: str) -> str:
        return self._pattern.sub(self._folder, text) if "/" in text or "\\" in text else text

    def _folder(self, found: re.Match[str]) -> str:
        folder, is_root = Path(found[0]), self._base == self._base.parent
        if folder == self._base or not folder.is_relative_to(self._output if is_root else self._base):
            return ""
        return f"{folder.relative_to(self._base).as_posix()}/"
