"""Problems from files."""

import warnings
from typing import Literal

from certlb.formats.files.text import FilePath
from certlb.formats.reading import Reading, read_file
from certlb.problem.model import Problem, Sense


def read(
    path: FilePath,
    format: str | None = None,
    *,
    sense: Sense | None = None,
    question: Literal["max-cut", "clique", "stable-set"] | None = None,
    index: int | None = None,
) -> Problem:
    """The problem in a file, with its numbers exactly as typed.

    The format is recognised from the file's name and content unless it is given. `sense` replaces the file's own,
    `question` says what to ask of a graph, and `index` chooses a problem of an OR-Library file, from 1.
    Text that is left out though it may matter, or that other programs read otherwise, gives a UserWarning.

    >>> certlb.read("instances/qap12.dat").describe()
    'QAP, size 12'
    """
    return warned(path, read_file(path, format, sense=sense, question=question, index=index)).problem


def warned(path: FilePath, reading: Reading) -> Reading:
    for warning in reading.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=3)
    return reading
