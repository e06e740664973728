"""What `certlb.solve` returns."""

import html
import math
import os
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from certlb.api.certificates import Certificate
from certlb.api.numbers import Exact
from certlb.problem.enclosure import radius_of
from certlb.problem.model import Sense
from certlb.problem.numbers import short_text
from certlb.runtime.watch import Status
from certlb.solutions.gaps import absolute_gap, percent_text, relative_gap
from certlb.solver.run.result import Progress


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A verified bound and the best solution found, in the problem's own sense. Numbers are exact Fractions."""

    status: Status  # why the solve stopped
    sense: Sense
    bound: Fraction | float  # lower if minimising, upper if maximising; infinite if there is no solution, or no bound
    raw_bound: Fraction | float  # before rounding to a value that the objective can take
    best_value: Fraction | None
    solution: Any  # a dict by name or label, else a list; for a QAP the permutation; or None
    certificate: Certificate
    seconds: float
    steps: Mapping[str, int]  # by phase
    nodes: int  # of the tree; 1 without branching
    history: tuple[Progress, ...]
    proof_from: str  # the phase that found the proof in the certificate
    notes: tuple[str, ...]  # such as that a relaxation was skipped, and why
    warnings: tuple[str, ...]  # such as that `output` could not be written
    output: Path | None  # where the certificate was written
    checkpoint: Path | None  # the one left beside it, for `resume`
    kept: Mapping[Path, str]  # the new name of each file that was in the way, and what it is
    given_value: Fraction | None = None  # of the solution that was given, unless it could not be made feasible
    next: str | None = None  # the call that is most likely to narrow the gap, if anything is left to try

    @property
    def radius(self) -> Fraction | None:
        """None if the solution is exact. Otherwise it is approximate, and a feasible point is proven to lie this near.

        That point's value is `best_value` or better.
        """
        return _exact(radius_of(self.certificate.solution))

    @property
    def gap(self) -> Fraction | None:
        """The most by which the solution can miss the optimum: |best_value − bound|. None without a solution."""
        return _exact(absolute_gap(self.bound, self.best_value))

    @property
    def relative_gap(self) -> Fraction | None:
        """The gap divided by |best_value|. None without a solution, or if that would divide a gap by 0."""
        return _exact(relative_gap(self.bound, self.best_value))

    @property
    def given_gap(self) -> Fraction | None:
        """As `gap`, for the solution that was given."""
        return _exact(absolute_gap(self.bound, self.given_value))

    @property
    def given_relative_gap(self) -> Fraction | None:
        return _exact(relative_gap(self.bound, self.given_value))

    def to_dict(self) -> dict[str, Any]:
        """A row for a table, such as pandas'. Each number is a float on the side that claims less, or NaN for None."""
        low = self.sense == "min"
        upward = {"bound": not low, "best_value": low, "gap": True, "relative_gap": True}
        upward |= {"given_value": low, "given_gap": True, "given_relative_gap": True}
        return {
            "name": self.certificate.problem.name,
            "sense": self.sense,
            "status": str(self.status),
            **{key: _safe_float(getattr(self, key), up=up) for key, up in upward.items()},
            "seconds": self.seconds,
            "nodes": self.nodes,
            "certificate": self.output and str(self.output),
        }

    def plot(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Draw the bound and the gap over time into a .png, .svg or .pdf file. Needs matplotlib.

        Any file there but a plot of this problem is kept under another name, with a RuntimeWarning, unless `overwrite`.
        """
        from certlb.api.plot import draw

        for line in draw(self, path, overwrite=overwrite).messages():
            warnings.warn(line, RuntimeWarning, stacklevel=2)

    def __repr__(self) -> str:
        figures = ", ".join(f"{name} {text}" for name, text in self._figures())
        return f"<Result {self.status}: {figures}{f'; next, try {self.next}' if self.next else ''}>"

    def _repr_html_(self) -> str:
        rows = [
            ("problem", self.certificate.problem.describe()),
            ("stopped", f"{self.status}, after {self.seconds:.2f} s"),
            *self._figures(),
            ("proof from", self.proof_from),
            *(("note", line) for line in (*self.notes, *self.warnings)),
            *(("kept", f"{path}: {words}") for path, words in self.kept.items()),
            *([("next", self.next)] if self.next else []),
        ]
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        return f"<table>{''.join(row.format(name, html.escape(text)) for name, text in rows)}</table>"

    def _figures(self) -> list[tuple[str, str]]:
        """Each rounded to the side on which it claims less."""
        low = self.sense == "min"
        bound = short_text(self.bound, up=not low) if isinstance(self.bound, Fraction) else str(self.bound)
        figures = [("lower bound" if low else "upper bound", bound)]
        if self.best_value is not None:
            figures.append(("best value", short_text(self.best_value, up=low)))
        if self.radius is not None:
            figures.append(("solution enclosed within", short_text(self.radius, up=True)))
        if self.gap is not None:
            figures.append(("gap", _gap_text(self.gap, self.relative_gap)))
        if self.given_value is not None:
            figures.append(("given value", short_text(self.given_value, up=low)))
        if self.given_gap is not None:
            figures.append(("given gap", _gap_text(self.given_gap, self.given_relative_gap)))
        return figures


def _exact(value: Fraction | None) -> Fraction | None:
    return None if value is None else Exact(value)


def _gap_text(gap: Fraction, share: Fraction | None) -> str:
    return short_text(gap, up=True) + (f" ({percent_text(share)})" if share else "")


def _safe_float(value: Fraction | float | None, *, up: bool) -> float:
    """The nearest one that is on that side both as it is stored and as it prints."""
    if not isinstance(value, Fraction):
        return math.nan if value is None else value
    side, largest = 1 if up else -1, Fraction(sys.float_info.max)
    near = float(max(-largest, min(value, largest)))
    while math.isfinite(near) and min(side * (Fraction(near) - value), side * (Fraction(repr(near)) - value)) < 0:
        near = math.nextafter(near, side * math.inf)
    return near
