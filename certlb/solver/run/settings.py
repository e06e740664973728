"""What a solve is asked to do."""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import get_args

from certlb.certificate.contents import Certificate
from certlb.problem.errors import InputError, printable
from certlb.problem.machine import MOST_CORES
from certlb.problem.model import MAX_DEGREE, Solution
from certlb.solver.arrays import devices
from certlb.solver.method.bracketing import Method

LEAST_PENALTY, MOST_PENALTY = 1e-15, 1e15  # beyond which Q + λMᵀM, in double precision, loses one of its terms


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Method = "secant"
    plain: bool = False
    penalty: float = 1e6  # λ of a plain run, in units of ‖Q‖/‖MᵀM‖
    tolerance: float = 1e-6  # relative
    target: Fraction | None = None  # in the problem's own sense
    time_limit: float | None = None
    gap: float | None = None  # relative
    cuts: bool | None = None  # by default, if there is a time limit or a gap to reach
    branch: bool | None = None  # likewise
    order: int | None = None  # the most factors in a monomial of the relaxation; by default half the degree
    device: str = "cpu"  # for the steps of a large relaxation
    threads: int | None = None  # of BLAS; by default one for small problems and all cores for large ones
    jobs: int | None = None  # processes for the nodes of a tree; by default `threads`, or all cores
    scheduler: str | None = None  # the address of a Dask scheduler to use in their place
    seed: int = 0
    solution: Solution | None = None  # the user's own
    output: Path | None = None  # where the certificate goes, during the solve and at its end
    resume: bool = False
    earlier: Certificate | None = None  # to resume from, in place of the output
    save_every: float = 180.0  # seconds

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"the method must be one of {', '.join(get_args(Method))}")
        if not (isinstance(self.device, str) and devices.NAMES.fullmatch(self.device)):
            raise InputError(f"the device must be auto, cpu, cuda or cuda:N, not {printable(repr(self.device))}")
        for name in ("penalty", "tolerance", "threads", "jobs", "save_every"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive number, not {value}")
        for name in ("threads", "jobs"):
            if (getattr(self, name) or 1) > MOST_CORES:
                raise InputError(f"{name} must be at most {MOST_CORES}")
        if not LEAST_PENALTY <= self.penalty <= MOST_PENALTY:
            raise InputError(
                f"the penalty must be between {LEAST_PENALTY:g} and {MOST_PENALTY:g}, not {self.penalty:g}"
            )
        if self.time_limit is not None and not self.time_limit >= 0:
            raise InputError(f"the time limit must be 0 or more seconds, not {self.time_limit}")
        if self.gap is not None and not 0 <= self.gap < math.inf:
            raise InputError(f"the gap must be 0 or more, such as 0.01 for 1%, not {self.gap}")
        if self.order is not None and not 1 <= self.order <= MAX_DEGREE:
            raise InputError(f"the order must be between 1 and {MAX_DEGREE}, not {self.order}")
        if self.seed < 0:
            raise InputError(f"the seed must be 0 or more, not {self.seed}")
        if self.plain and (self.cuts or self.branch or self.resume):
            raise InputError("a plain run is the paper's algorithm alone: it takes no cuts, branching or resuming")
        if self.resume and self.output is None and self.earlier is None:
            raise InputError("resuming needs the output file of the earlier run")
