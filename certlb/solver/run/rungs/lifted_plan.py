"""Where the lifted relaxation stands on the ladder.

It comes first where the others would be too large, too coarse or of no use. Otherwise it comes last, to close what is
left by cuts and branching on ranges.
"""

from fractions import Fraction

from certlb.certificate.contents import BoxLeaf
from certlb.problem.arrays import check_room
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.numbers import ZERO
from certlb.problem.runs import heads
from certlb.solver.lifted.dual import EXACT_ORDER
from certlb.solver.run.rung import Rung
from certlb.solver.run.rungs.branching import resumes_tree
from certlb.solver.run.rungs.lifted import Lifted
from certlb.solver.run.state import Run, TooSlowError

NAME = "the lifted relaxation"
MATRICES = 30  # of the order, in double precision
SECONDS_PER_CUBE, FEWEST_STEPS = 3e-10, 60  # of a step, by the order; and how many must fit into the time
MOST_PAIRS = 50_000
SMALL, MEDIUM = 64, 400  # variables, up to which the interior-point method is quick, and the splitting
TINY = 20  # variables, up to which any tree is small
FEW_ROWS = 10  # inequalities that may all have a slack column, however few the variables
TWO_BITS, EIGHT_BITS = 3, 255  # levels of an integer: as good as binaries, and worth trying as binaries afterwards
CANCELLATION = 1000  # by which the objective's terms exceed its best value if it is a penalty


def plan_early(run: Run) -> Rung | None:
    if not (_applies(run) and _is_early(run)):
        return None
    has_bits = 1 < max(run.form.root.levels) <= EIGHT_BITS and not (run.model.polynomial_rows or _is_ill_scaled(run))
    return _planned(run, is_final=run.settings.branch or not has_bits)


def plan_late(run: Run) -> Rung | None:
    if not _applies(run) or _is_early(run):
        return None
    value, settings = run.incumbent.value, run.settings
    if value is not None and run.bound >= value - run.tolerance(value) and len(run.ranges) > SMALL:
        return None
    has_new_cuts = settings.cuts and not _is_binary(run)
    is_wanted = settings.branch or has_new_cuts or resumes_tree(run) or _suits(run)
    return _planned(run, is_final=True) if is_wanted else None


def _applies(run: Run) -> bool:
    if isinstance(run.problem, Qap) or run.settings.plain or run.reached:
        return False
    return run.model.degree == 2 and len(run.model.pairs) <= MOST_PAIRS


def _is_early(run: Run) -> bool:
    if len(run.best) > 1 and not isinstance(run.best[0].leaf, BoxLeaf):  # the dense rung's tree is being resumed
        return False
    return any(None in ends for ends in heads(run.ranges)) or (len(run.ranges) <= MEDIUM and _suits(run))


def _suits(run: Run) -> bool:
    model, levels, n = run.model, max(run.form.root.levels), len(run.ranges)
    has_many_rows = sum(row.relation != "=" for row in model.rows) > max(FEW_ROWS, n)
    if model.polynomial_rows or levels > TWO_BITS or (has_many_rows and (n <= SMALL or not _is_binary(run))):
        return True
    is_box_qp = not (model.rows or model.pairs or levels)
    if run.settings.branch and n <= SMALL and not (_is_binary(run) or is_box_qp):
        return True
    if run.settings.branch and n <= TINY and _has_fine_lattice(run):
        return True
    return n < EXACT_ORDER and _is_ill_scaled(run)


def _is_binary(run: Run) -> bool:
    box = run.form.root
    return all(level == 1 or span == (0, 0) for level, span in zip(box.levels, box.spans, strict=True))


def _has_fine_lattice(run: Run) -> bool:
    """As floats give it. An optimum is then proven only by the exact value of a node whose variables are all fixed."""
    step = run.form.lattice.step
    return step is not None and CANCELLATION**2 * step < sum(abs(c) for m, c in run.form.objective.items() if m)


def _is_ill_scaled(run: Run) -> bool:
    """Constraints too make the best value small beside the terms, and other relaxations do not mind that."""
    terms, denominator = run.form.root.objective
    sizes, value = sorted(abs(c) for monomial, c in terms.items() if monomial) or [0], run.incumbent.value
    if sizes[-1] > CANCELLATION**2 * sizes[len(sizes) // 2]:
        return True
    cancellation = CANCELLATION ** (2 if run.model.rows or run.model.pairs else 1)
    least = max(abs(value or ZERO), run.form.lattice.step or ZERO)
    return value is not None and Fraction(sum(sizes), denominator) > cancellation * least


def _planned(run: Run, *, is_final: bool) -> Rung | None:
    order = 1 + sum(span != (0, 0) for span in run.form.root.spans)
    try:
        check_room(order, MATRICES, NAME)
        if (seconds := FEWEST_STEPS * SECONDS_PER_CUBE * order**3) > max(run.watch.remaining, 1.0):
            raise TooSlowError(f"{NAME} at order {order:,} needs {seconds:,.0f} s or more")
    except InputError as error:
        if not run.best:
            raise
        run.skip(error)
        return None
    return Lifted(run, is_final=is_final)
