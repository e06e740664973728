"""What is claimed, and about which problem."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, get_args

from certlb.auditor.claims.figures import Figure, Mark, read_figure
from certlb.formats.files.scanner import quoted
from certlb.formats.reading import Reading, read_file
from certlb.problem.errors import InputError
from certlb.problem.model import Problem, Sense

Kind = Literal["lower_bound", "upper_bound", "optimum", "best_known"]
KINDS: tuple[Kind, ...] = get_args(Kind)

KIND_NAMES: dict[Kind, tuple[str, ...]] = {
    "lower_bound": ("lowerbound", "lower", "lb"),
    "upper_bound": ("upperbound", "upper", "ub"),
    "optimum": ("optimum", "optimal", "optimalvalue", "opt"),
    "best_known": ("bestknown", "bestknownvalue", "bestvalue", "best", "bks", "bkv"),
}


@dataclass(frozen=True)
class Claim:
    kind: Kind | None  # None for the bound in the problem's own sense
    figure: Figure
    other_figure: Figure | None = None  # with the other decimal mark, if that had to be guessed

    def kind_for(self, sense: Sense) -> Kind:
        return self.kind or ("lower_bound" if sense == "min" else "upper_bound")


@dataclass(frozen=True)
class Instance:
    """A file, and how to read a problem from it."""

    path: Path
    format: str | None = None
    sense: Sense | None = None
    question: str | None = None
    index: int | None = None

    def read(self) -> Reading:
        return read_file(self.path, self.format, sense=self.sense, question=self.question, index=self.index)

    def stating(self, option: str, choice: str) -> "Instance":
        """With one more choice, as a command line has it."""
        stated: dict[str, Any] = {option: int(choice) if option == "index" else choice}
        return replace(self, **stated)

    def options(self) -> list[str]:
        """The same choices on a command line."""
        chosen = {name: value for name, value in asdict(self).items() if name != "path" and value is not None}
        return [word for name, value in chosen.items() for word in (f"--{name}", str(value))]


@dataclass(frozen=True)
class Entry:
    """One claim as its table has it. If it could not be read, `error` says why."""

    file: str
    instance: Instance | Problem | None = None
    claim: Claim | None = None
    error: str | None = None
    line: int | None = None
    sheet: str | None = None  # if the workbook has claims on several
    solution: Path | None = None  # a file that is said to hold one
    columns: Mapping[str, str] = field(default_factory=dict)  # the cells that the audit does not use, by heading
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, str] = field(default_factory=dict)  # for what the table left open, by the option's name

    @property
    def place(self) -> str:
        if self.sheet is not None:
            return f"sheet {self.sheet}, row {self.line}"
        return f"line {self.line}" if self.line else ""


def squeezed(name: str) -> str:
    """A heading or a keyword without its case, blanks and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def read_kind(text: str) -> Kind:
    for kind, names in KIND_NAMES.items():
        if squeezed(text) in names:
            return kind
    raise InputError(f"the kind must be one of {', '.join(KINDS)}, not {quoted(text)}")


def read_claim(text: str, kind: Kind | None, mark: Mark | None = None) -> Claim:
    """A claim that is given on its own, in which a point is a decimal point unless `mark` says otherwise."""
    return Claim(kind, read_figure(text, mark or (None if "," in text else ".")))
