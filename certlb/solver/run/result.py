"""What a solve reports, while it runs and when it ends. All values are in the problem's own sense."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from certlb.certificate.contents import Certificate
from certlb.problem.model import Sense, Solution
from certlb.runtime.watch import Status


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A moment of a solve. Of its bounds only `certified` has passed the verifier."""

    seconds: float
    phase: str  # an engine or a stage of its work, named for people
    steps: int
    bound: Fraction | None  # the best so far, in floating point and not rounded to the objective's values
    estimate: Fraction | None  # of the relaxation's value: the other end of the bracket
    certified: Fraction | None
    best_value: Fraction | None
    point: tuple[Fraction, Fraction] | None = None  # (y, g(y)), when the bracketing has just evaluated g
    cuts: int = 0
    nodes: int = 0


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The end of a solve. The certificate has passed the verifier, and `bound` is its claim."""

    sense: Sense
    status: Status
    bound: Fraction | float  # a float only for an infeasible problem: +∞ if minimising, −∞ if maximising
    raw_bound: Fraction | float  # before rounding to the objective's values
    estimate: Fraction | None  # of the value of the last relaxation that was solved at the root; not a bound
    best_value: Fraction | None
    solution: Solution | None
    seconds: float
    steps: Mapping[str, int]  # projections onto K1, by phase
    nodes: int  # of the tree; 1 without branching
    certificate: Certificate = field(repr=False)
    history: tuple[Progress, ...] = field(repr=False)
    proof_from: str = ""  # the phase that found the proof in the certificate
    notes: tuple[str, ...] = ()  # such as that an engine was skipped, and why
    warnings: tuple[str, ...] = ()  # such as that a file could not be written
