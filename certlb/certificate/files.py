"""The one rule for all outputs: none destroys a file that would be a loss. docs/command-line.md has it for users.

An input or a write-protected file is refused before the work. Anything else that is in the way first gets a second
name, such as cert.kept-1.json. It loses that name again if a `Loss` finds nothing in it that the new file lacks. So
a crash at any moment loses nothing, and each kind of output only has to say how it knows its own:

    check_writable(path, *inputs)               # before any long work
    output = write(path, content, loss)         # a plot or a report; `overwrite=True` if it is known to be no loss

    with claimed(path, *inputs) as output:      # for a file that is large, or is written again and again
        with output.replacing(), atomic_write(output.path) as file:
            ...
        output.settle(loss)

Then tell the user `output.messages()`. `solver/run/storage.py` does all this for certificates and checkpoints.
`atomic_write` alone is for files in a folder of certlb's own. Whatever is replaced or kept keeps its mode.
"""

import filecmp
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from certlb.certificate import temporary
from certlb.formats.files.text import FilePath
from certlb.problem.errors import InputError, printable

Loss = Callable[[Path], str | None]  # what an earlier file holds that the new one lacks, in words; in doubt FOREIGN
FOREIGN = "the file that was there"


class Output:
    """A path as one run uses it, together with its companion, whose name has `beside` added."""

    def __init__(self, path: Path, *, overwrite: bool = False, beside: str = "") -> None:
        self.path, self._overwrite, self._beside = path, overwrite, beside
        self.notes: tuple[str, ...] = ()  # why the path is not the one that was asked for
        self.kept: dict[Path, str] = {}  # what was there, by its new name
        self.written = False  # whether the path holds the last thing that the run had to write
        self._made: set[Path] = set()  # the names of kept files that this run has made
        self._own: set[tuple[int, ...] | None] = set()

    def own(self, owned: bool = True) -> None:
        """Say whether the files that are there now are the run's own, so that they need not be kept."""
        self._own = set(map(_stamp, self._files(self.path) if owned else ()))

    @contextmanager
    def replacing(self) -> Iterator[None]:
        """Around each writing of the files. InputError, with nothing changed, if what is there cannot be kept."""
        self.written, before = False, _stamp(self.path)
        foreign = [file for file in self._files(self.path) if _stamp(file) not in {None, *self._own}]
        if foreign and not self._overwrite:
            self._keep(foreign)
        try:
            yield
        finally:
            self.written = _stamp(self.path) != before
            if self.written:
                self.own()

    def settle(self, loss: Loss) -> None:
        """After the last writing: keep only the files for which `loss` has words. It sees a companion second."""
        for name in list(self.kept) if self.written else ():
            with suppress(OSError):  # it then stays
                if words := loss(name):
                    self.kept[name] = words
                    continue
                if name in self._made:
                    name.unlink()
                del self.kept[name]

    def messages(self) -> list[str]:
        return [*self.notes, *(f"kept {name}: {words}" for name, words in self.kept.items())]

    def _files(self, path: Path) -> list[Path]:
        return [path, path.with_name(path.name + self._beside)] if self._beside else [path]

    def is_free(self, path: Path) -> bool:
        return not any(map(os.path.lexists, self._files(path)))

    def _keep(self, files: list[Path]) -> None:
        """All under one number. A copy that an earlier run has kept will do."""
        for name in _numbered(self.path, "kept", 1):
            names = {
                old: new for old, new in zip(self._files(self.path), self._files(name), strict=True) if old in files
            }
            if self.is_free(name):
                for old, new in names.items():
                    _duplicate(old, new)
                    self._made.add(new)
            elif not all(_is_copy(old, new) for old, new in names.items()):
                continue
            self.kept |= {new: f"the earlier {old.name}" for old, new in names.items()}
            return


def write(path: FilePath, content: bytes, loss: Loss, *, overwrite: bool = False) -> Output:
    """Write a small file by the rule; InputError if that fails."""
    with claimed(path, overwrite=overwrite) as output:
        with output.replacing(), atomic_write(output.path) as file:
            file.write(content)
        output.settle(loss)
    return output


@contextmanager
def claimed(path: FilePath, *inputs: object, overwrite: bool = False, beside: str = "") -> Iterator[Output]:
    """The output at `path`, or beside it if another run is at work there. InputError if it cannot be written.

    An exception that ends the block gets a note for each file that was kept.
    """
    check_writable(path, *inputs, beside=beside)
    output = Output(Path(path), overwrite=overwrite, beside=beside)
    with ExitStack() as stack:
        if not _reserve(stack, output.path) and not overwrite:
            free = filter(output.is_free, _numbered(output.path, "run", 2))
            output.path = next(name for name in free if _reserve(stack, name))
            output.notes = (f"another run is writing {_shown(path)}, so this one writes {_shown(output.path)}",)
        try:
            yield output
        except BaseException as error:
            for line in output.messages()[len(output.notes) :]:
                error.add_note(line)
            raise


def check_writable(path: FilePath, *inputs: object, beside: str = "") -> None:
    """InputError if the path or its companion cannot be written, or is one of the `inputs` that are paths.

    Clears what killed processes have left in the folder.
    """
    for output in (path, f"{os.fspath(path)}{beside}") if beside else (path,):
        for other in inputs:
            if isinstance(other, str | os.PathLike) and _is_same_file(output, other):
                raise InputError(f"writing {output} would overwrite {other}; choose another name for the output")
        with _draft(output) as (_, target):
            temporary.clear_abandoned(target.parent)


@contextmanager
def atomic_write(path: FilePath, like: FilePath | None = None) -> Iterator[BinaryIO]:
    """A file that replaces `path` once it is complete and on disk. On failure `path` stays as it was.

    It is open to the same people as the file that it replaces or, if there is none, as the file `like`.
    """
    with _draft(path, like) as (file, target):
        yield file
        file.flush()
        os.fsync(file.fileno())
        if os.name == "nt":  # which renames no open file
            file.close()
        os.replace(file.name, target)


@contextmanager
def _draft(path: FilePath, like: FilePath | None = None) -> Iterator[tuple[BinaryIO, Path]]:
    target = Path(os.path.realpath(path))
    try:
        if target.exists():
            if not target.is_file():
                raise InputError(f"cannot write {_shown(path)}: it is not a regular file")
            if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):  # a rename would not ask
                raise InputError(f"cannot write {_shown(path)}: it is write-protected")
            like = target
        with temporary.held(target.parent, secrets.token_bytes(16), os.stat(like) if like else None) as file:
            yield file, target
    except OSError as error:
        raise InputError(f"cannot write {_shown(path)}: {error.strerror}") from None


def _reserve(stack: ExitStack, path: Path) -> bool:
    target = Path(os.path.realpath(path))
    with suppress(FileExistsError):
        return bool(stack.enter_context(temporary.held(target.parent, os.fsencode(target.name.casefold()))))
    return False


def _numbered(path: Path, word: str, first: int) -> Iterator[Path]:
    return (path.with_name(f"{path.stem}.{word}-{k}{path.suffix}") for k in count(first))


def _stamp(path: Path) -> tuple[int, ...] | None:
    """What tells a file from its replacement. None if there is nothing to lose, as in a file fresh from mktemp."""
    with suppress(OSError):
        if (status := path.stat()).st_size:
            return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _is_same_file(one: FilePath, other: FilePath) -> bool:
    with suppress(OSError):
        return os.path.realpath(one) == os.path.realpath(other) or os.path.samefile(one, other)
    return False


def _is_copy(old: Path, new: Path) -> bool:
    with suppress(OSError):
        return not new.is_symlink() and filecmp.cmp(old, new, shallow=False)
    return False


def _duplicate(old: Path, new: Path) -> None:
    """A hard link takes neither time nor space, and is safe because files are replaced and never rewritten."""
    try:
        os.link(os.path.realpath(old), new)
    except FileExistsError:
        raise InputError(f"cannot keep {_shown(old)} as {_shown(new)}: that name has just been taken") from None
    except OSError:
        with atomic_write(new, like=old) as copy, old.open("rb") as source:
            shutil.copyfileobj(source, copy)


def _shown(path: FilePath) -> str:
    return printable(os.fspath(path), 400)
