"""What one leaf proves: f ≥ y + ρ·min(0, λ_min(S)) at every feasible point of its node."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certlb.certificate.contents import Leaf
from certlb.problem.bands import threaded_products
from certlb.problem.errors import InputError, ProofError
from certlb.problem.numbers import ZERO
from certlb.problem.standard import StandardForm
from certlb.verifier.eigenvalue import Interval, least_eigenvalue
from certlb.verifier.multipliers import multiplier_matrix
from certlb.verifier.rounding import MARGIN
from certlb.verifier.slack import slack_matrix


@dataclass(frozen=True)
class LeafBound:
    """`lower` is proven. No amount of precision would make this leaf prove more than `upper`."""

    y: Fraction
    rho: int
    lambda_min: Interval
    gain: Fraction = ZERO  # of a leaf that reuses the matrix in a smaller node

    @property
    def lower(self) -> Fraction:
        return self.y + self.gain + self.rho * min(ZERO, self.lambda_min.lower)

    @property
    def claimable(self) -> Fraction:
        lower, upper = self.lambda_min
        return self.y + self.gain + self.rho * min(ZERO, lower - MARGIN * (upper - lower))

    @property
    def upper(self) -> Fraction:
        return self.y + self.gain + self.rho * min(ZERO, self.lambda_min.upper)


def leaf_bound(root: StandardForm, leaf: Leaf, digits: int | None = None) -> LeafBound:
    """The bound on the objective, or on 0 if the leaf is marked infeasible; ProofError if the leaf breaks a rule.

    With `digits`, the enclosure of λ_min is narrowed to that many digits of the largest entry of Q, y and Y.
    """
    with guarded():
        form = root.node(leaf.fixings)
        with threaded_products(form.order):
            slack = slack_matrix(form, leaf, multiplier_matrix(form, leaf))
            lower, upper = least_eigenvalue(slack.matrix)
        lower, upper = lower - slack.error, upper + slack.error
        if digits is not None:
            from certlb.verifier.refinement import refined_eigenvalue

            narrow = refined_eigenvalue(form, leaf, multiplier_matrix(form, leaf), slack, digits)
            if lower <= narrow.lower and narrow.upper <= upper:
                lower, upper = narrow
    scale = Fraction(2) ** slack.exponent
    return LeafBound(leaf.y, form.rho, Interval(lower * scale, upper * scale))


@contextmanager
def guarded() -> Iterator[None]:
    """Turn the failures of the machine into errors with a clear message. Underflow is in the error analysis."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError:
        raise ProofError("the precision did not suffice: a LAPACK routine failed") from None
    except MemoryError:
        raise InputError("verifying this certificate needs more memory than this machine has free") from None
