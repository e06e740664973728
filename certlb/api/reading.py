"""Problems from files."""

import inspect
import re
import traceback
import warnings
from dataclasses import replace
from typing import Literal

from certlb.api.labels import Key
from certlb.formats.files.text import FilePath
from certlb.formats.reading import Reading, read_file
from certlb.problem.model import Model, Problem, Sense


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
    """The reading for a caller in Python."""
    for warning in reading.warnings:
        warn(f"{path}: {warning}")
    if reading.format == "dimod" and isinstance(model := reading.problem, Model):
        variables = tuple(replace(v, name=_key(v.name)) for v in model.variables)
        return replace(reading, problem=replace(model, variables=variables))
    return reading


def warn(message: str) -> None:
    """At the caller's own line."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    level = next((k for k, name in enumerate(modules, 1) if not name.startswith(("certlb.", "contextlib"))), 1)
    warnings.warn(message, stacklevel=level)


def _key(name: str) -> Key:
    return Key.of(name, number=int(name) if re.fullmatch("-?[0-9]{1,30}", name) else None)
