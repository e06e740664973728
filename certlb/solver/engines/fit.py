"""What the engines for quadratic problems can prove that the others cannot. Their speeds are left to the race."""

import math
from fractions import Fraction

from certlb.problem.classes import Qap
from certlb.problem.numbers import ZERO
from certlb.problem.runs import heads
from certlb.solver.lifted.dual import EXACT_ORDER
from certlb.solver.relaxation.effort import Effort
from certlb.solver.run.state import Run

STEPS, FACE_STEPS = 200, 50  # of the dense relaxation, to pass a low-rank one: in general, and with equations or pairs
FEW_VARIABLES = 150  # up to which a dense matrix costs no more than a factor
MOST_PAIRS = 50_000
SMALL, MEDIUM = 64, 400  # variables, up to which the interior-point method is quick, and the lifted splitting
FEW_ROWS = 10  # inequalities that may all have a slack column, however few the variables
TWO_BITS, EIGHT_BITS = 3, 255  # levels of an integer: as good as binaries, and worth trying as binaries too
CANCELLATION = 1000  # by which the objective's terms exceed its best value if it is a penalty


def dense_seconds(run: Run) -> float:
    """To a useful bound. It meets equations and pairs exactly, and the low-rank one only in the limit."""
    has_face = bool(run.model.pairs) or any(row.relation == "=" for row in run.model.rows)
    return Effort.of(run.model, run.ranges).total(FACE_STEPS if has_face else STEPS)


def suits_low_rank(run: Run) -> bool:
    """Whether the problem is large, and has nothing but an objective on two-valued variables."""
    return len(run.ranges) > FEW_VARIABLES and not (run.model.constraints or run.model.pairs) and is_binary(run)


def lifts(run: Run) -> bool:
    """Whether the lifted relaxation applies."""
    is_quadratic = run.model.degree == 2 and len(run.model.pairs) <= MOST_PAIRS
    return is_quadratic and not (isinstance(run.problem, Qap) or run.settings.plain)


def is_unbounded(run: Run) -> bool:
    return any(None in ends for ends in heads(run.ranges))


def needs_lifting(run: Run) -> bool:
    """For what the standard form leaves out or blows up, or resolves too coarsely."""
    model, n = run.model, len(run.ranges)
    if is_unbounded(run) or model.polynomial_rows or max(run.form.root.levels) > TWO_BITS:
        return True
    has_many_rows = sum(row.relation != "=" for row in model.rows) > max(FEW_ROWS, n)
    return (has_many_rows and (n <= SMALL or not is_binary(run))) or _is_ill_scaled(run)


def lifted_replaces_dense(run: Run) -> bool:
    """With no time limit, where the dense relaxation would take long to add nothing."""
    if not lifts(run):
        return False
    if is_unbounded(run):
        return True
    has_bits = 1 < max(run.form.root.levels) <= EIGHT_BITS and not (run.branches or _is_ill_scaled(run))
    return run.watch.limit == math.inf and len(run.ranges) <= MEDIUM and needs_lifting(run) and not has_bits


def is_binary(run: Run) -> bool:
    box = run.form.root
    return all(level == 1 or span == (0, 0) for level, span in zip(box.levels, box.spans, strict=True))


def _is_ill_scaled(run: Run) -> bool:
    """Constraints too make the best value small beside the terms, and other relaxations do not mind that."""
    if len(run.ranges) >= EXACT_ORDER:
        return False
    terms, denominator = run.form.root.objective
    sizes, value = sorted(abs(c) for monomial, c in terms.items() if monomial) or [0], run.incumbent.value
    if sizes[-1] > CANCELLATION**2 * sizes[len(sizes) // 2]:
        return True
    cancellation = CANCELLATION ** (2 if run.model.rows or run.model.pairs else 1)
    least = max(abs(value or ZERO), run.form.lattice.step or ZERO)
    return value is not None and Fraction(sum(sizes), denominator) > cancellation * least
