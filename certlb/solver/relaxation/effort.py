"""What the doubly nonnegative relaxation will cost, from the problem's sizes alone, before any of it is built."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certlb.problem.model import Model, Row
from certlb.problem.ranges import Range
from certlb.problem.runs import mapped
from certlb.solver.arrays.devices import HOST, Device, projection_seconds

MATRICES = 24  # of the order, in double precision, at the peak of a solve: a verification during the bracketing
FOLDED = 2 / 3  # the share of those that is stored once for each orbit of a symmetry
INTERPRETER_BYTES = 10**8
SECONDS_PER_TERM = 1.2e-5  # of exact arithmetic, in building the standard form and its lattice


@dataclass(frozen=True)
class Effort:
    """Seconds are for one core of the machine in docs/benchmarks.md."""

    order: int
    equations: int  # the rows of M
    terms: int
    symmetries: int = 1
    threads: int = 1
    device: Device = HOST

    @staticmethod
    def of(model: Model, ranges: Sequence[Range]) -> "Effort":
        widths = mapped(lambda pair: _width(pair[0].kind, *pair[1]), zip(model.variables, ranges, strict=True))
        rows = [row for row in model.rows if len(row.terms) != 2 or not _is_choice(row) or row.relation == "="]
        chosen = {j for row in rows if _is_choice(row) for j in row.terms}  # which need no slack for their bound
        slacks = sum(widths) - sum(widths[j] for j in chosen)
        terms = (
            sum(widths[i] * widths[j] for i, j in model.quadratic)
            if max(widths, default=0) > 1
            else len(model.quadratic)
        )
        terms += sum(len(row.terms) for row in model.rows)
        order = 1 + sum(widths) + slacks + sum(row.relation != "=" for row in rows)
        return Effort(order, slacks + len(rows), terms + len(model.pairs) // 4)

    @property
    def matrices(self) -> float:
        """On the host."""
        return MATRICES * (1 - FOLDED + FOLDED / self.symmetries * (self.device == HOST))

    def solves_in(self, memory: float) -> int:
        """How many processes can each solve a node, beside the one that holds the tree."""
        return max(1, int(memory / (8 * MATRICES * self.order**2 + INTERPRETER_BYTES)) - 1)

    @property
    def reducing(self) -> float:
        """Building the standard form, which the verifier does once more."""
        return SECONDS_PER_TERM * self.terms + 2e-8 * self.order**2

    @property
    def set_up(self) -> float:
        return self.reducing + 6e-8 * self.order**2 + 2e-10 * self.order * self.equations**2

    @property
    def step(self) -> float:
        """One with a full decomposition."""
        block = max(self.order - self.equations, 1) / self.symmetries
        if self.device != HOST:
            return self.symmetries * projection_seconds(block)
        return 3e-4 + 1.5e-8 * self.order**2 / self.symmetries + 1.2e-10 * self.symmetries * block**3

    @property
    def verifying(self) -> float:
        return 1e-3 + self.order**2 * (1e-7 + 3e-11 * (self.order + self.equations)) / self.threads**0.75

    @property
    def proving(self) -> float:
        """From a dual to a verified leaf."""
        return 2e-7 * self.order**2 / self.threads**0.75 + self.verifying

    def total(self, steps: int) -> float:
        """A solve of so many steps, with its certificate verified."""
        return self.set_up + steps * self.step + self.proving + self.reducing + self.verifying


def _width(kind: str, lower: Fraction | None, upper: Fraction | None) -> int:
    """The columns that a variable takes."""
    if lower is None or upper is None or lower == upper:
        return int(lower != upper)
    return int(upper - lower).bit_length() if kind == "integer" else 1


def _is_choice(row: Row) -> bool:
    return row.relation != ">=" and all(c == row.rhs for c in row.terms.values())
