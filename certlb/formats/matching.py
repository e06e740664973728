"""Reading a file as the instance of a certificate, which may settle what the file leaves open, and nothing else."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from certlb.formats.files.source import Source
from certlb.formats.files.text import FilePath, naming
from certlb.formats.reading import Reading, read_source, source_of
from certlb.formats.reordering import in_order_of
from certlb.problem.errors import InputError
from certlb.problem.model import Problem


def read_like(path: FilePath, like: Problem, **options: Any) -> Reading:
    """As `read_file`, but with those guesses that give `like` in some order; else the first that give a problem."""
    source = replace(source_of(path, **options), like=like)
    with naming(path):
        outcomes = _outcomes(source, {})
        first = next(outcomes)
        if isinstance(first, Reading) and in_order_of(like, first.problem) == like:
            return first
        fallback = first
        for outcome in outcomes:
            if isinstance(outcome, Reading) and in_order_of(like, outcome.problem) == like:
                return _with_notes(outcome)
            if isinstance(fallback, InputError) and isinstance(outcome, Reading):
                fallback = outcome  # the file is sound, and holds another problem
        if isinstance(fallback, InputError):
            raise fallback
        return fallback


def _outcomes(source: Source, wishes: Mapping[str, str]) -> Iterator[Reading | InputError]:
    """The reading with these wishes, and then those for every other choice that a reader offered."""
    attempt = replace(source, wishes=wishes)
    try:
        yield read_source(attempt)
    except InputError as error:
        yield error
    settled = dict(wishes)
    for option, choices in attempt.choices.items():
        if option not in wishes:
            taken = attempt.taken.get(option, "")
            for choice in choices:
                if choice != taken:
                    yield from _outcomes(source, settled | {option: choice})
            settled[option] = taken


def _with_notes(reading: Reading) -> Reading:
    notes = (
        f"the file leaves the {option} open; --{option} {choice} follows the certificate"
        for option, choice in reading.guesses.items()
    )
    return replace(reading, notes=(*reading.notes, *notes))
