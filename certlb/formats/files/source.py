"""A file on its way through a reader, and the account of how it is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from certlb.formats.files.text import decoded
from certlb.problem.errors import InputError, printable
from certlb.problem.model import Problem, Sense

QUESTIONS = ("max-cut", "clique", "stable-set")  # that can be asked of a graph

_TITLES_NOTED = 3


@dataclass
class Source:
    """Its content, the user's choices, and notes on how it is being read."""

    data: bytes
    name: str = ""
    suffix: str = ""  # the extension that marks the format, in lower case
    question: str | None = None
    index: int | None = None
    format: str | None = None
    sense: Sense | None = None
    folder: Path | None = None  # where the file lies
    wishes: Mapping[str, str] = field(default_factory=dict)  # how to guess, where there is need to
    like: Problem | None = None  # the certificate's problem, for whose sake there are wishes
    choices: dict[str, Sequence[str]] = field(default_factory=dict, init=False)  # for each option that is left open
    taken: dict[str, str] = field(default_factory=dict, init=False)  # among the choices
    guesses: dict[str, str] = field(default_factory=dict, init=False)  # among those taken
    notes: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)  # among the notes
    doubts: list[str] = field(default_factory=list, init=False)  # among the warnings
    rewritten: list[str] = field(default_factory=list, init=False)  # what each construct that a model lacks became
    skipped: list[str] = field(default_factory=list, init=False)  # the lines of text that are no comments
    understood: dict[int, int] = field(default_factory=dict, init=False)  # from a comment's line to what is unread

    @cached_property
    def text(self) -> str:
        return decoded(self.data)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note on something that the user may not expect."""
        if text not in self.notes:
            self.notes.append(text)
            self.warnings.append(text)

    def doubt(self, text: str) -> None:
        """Why the problem may not be the one that was meant, and the remedy. It travels with the problem."""
        if text not in self.doubts:
            self.doubts.append(text)
            self.warn(text)

    def skip(self, line: str, what: str = "title") -> None:
        """Pass over a line that cannot be data. What it says of the objective will be a doubt."""
        self.skipped.append(line)
        if len(self.skipped) <= _TITLES_NOTED:
            self.note(f"skipped the {what} '{printable(line.strip(), 50)}'")

    def variant(self, option: str, choices: Sequence[str], refusal: str = "") -> str:
        """The choice that is wished for a certificate's sake, else the first, or else the refusal."""
        self.choices[option] = choices
        wish = self.wishes.get(option, "")
        if wish not in choices and refusal:
            raise InputError(refusal)
        self.taken[option] = wish if wish in choices else choices[0]
        return self.taken[option]

    def guess(self, option: str, choices: Sequence[str], refusal: str = "") -> str:
        """A variant that is reported, since a flag could have stated it."""
        self.guesses[option] = self.variant(option, choices, refusal)
        return self.guesses[option]
