"""What is claimed, and about which problem."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from certlb.auditor.claims.figures import Figure, Mark, read_figure
from certlb.auditor.claims.words import Kind
from certlb.formats.reading import Reading, read_file
from certlb.problem.model import Problem, Sense


@dataclass(frozen=True)
class Claim:
    kind: Kind | None  # None for the bound in the problem's own sense
    figure: Figure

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
    heading: str | None = None  # if the row has several claims
    solution: Path | None = None  # a file that is said to hold one
    columns: Mapping[str, str] = field(default_factory=dict)  # the cells that the audit does not use, by heading
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, str] = field(default_factory=dict)  # for what the table left open, by the option's name
    others: Mapping[Claim, str] = field(default_factory=dict)  # that it may be meant as, with why and what settles it
    doubts: tuple[str, ...] = ()  # as a problem has them, from the table's remarks
    senses: Mapping[str, str] = field(default_factory=dict)  # that those speak of, each with its remark

    @property
    def files(self) -> list[Path]:
        instance = self.instance.path if isinstance(self.instance, Instance) else None
        return [file for file in (instance, self.solution) if file]

    @property
    def place(self) -> str:
        if self.sheet is not None:
            return f"sheet {self.sheet}, row {self.line}"
        return f"line {self.line}" if self.line else ""


def read_claim(text: str, kind: Kind | None, mark: Mark | None = None) -> Claim:
    """A claim that is given on its own, in which a point is a decimal point unless `mark` says otherwise."""
    return Claim(kind, read_figure(text, mark or (None if "," in text else ".")))
