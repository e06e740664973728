"""The repair from start to end: what counts as near, and the cheap ways to a feasible point."""

from fractions import Fraction

from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Solution
from certlb.problem.numbers import DATA_DIGITS, ZERO, check_sizes
from certlb.solver.repair.faults import faults, nearest, value_of

NEAR = Fraction(1, 10**4)  # of a violation's share: ten times the widest default tolerance of the usual solvers
SIMPLE, SIMPLE_ERROR = 1000, Fraction(1, 10**6)  # a fraction's denominator, and how far off its printed form may be


def repair(problem: Problem, x: Solution) -> Solution:
    """A feasible point near a model's, or InputError. Of another problem, the numbers that are nearly whole rounded."""
    if not isinstance(problem, Model):
        return tuple(Fraction(round(v)) if v.denominator > 1 and abs(v - round(v)) < NEAR else v for v in x)
    if len(x) != len(problem.variables) or (worst := max(faults(problem, x), default=None)) is None:
        return x
    if worst.share >= NEAR:
        raise InputError(f"{worst.words}; that is too far to be repaired")
    point = [nearest(variable, value) for variable, value in zip(problem.variables, x, strict=True)]
    movable = {j for j, variable in enumerate(problem.variables) if variable.kind == "continuous"}
    for pair in problem.pairs:
        point[zero := min(pair, key=lambda j: abs(point[j]))] = ZERO
        movable.discard(zero)
    if _is_solution(problem, point):
        return tuple(point)
    if _is_solution(problem, simple := [_simple(value) for value in point]):
        return tuple(simple)
    from certlb.solver.repair.refinement import refine

    if (refined := refine(problem, point, movable)) is not None and _is_solution(problem, refined):
        return tuple(refined)
    left = max(faults(problem, point), default=worst)
    rounded = "after rounding, " * (tuple(point) != x)
    raise InputError(f"{rounded}{left.words}; no exactly feasible point of up to {DATA_DIGITS} digits was found nearby")


def _simple(value: Fraction) -> Fraction:
    """Such as 1/3 for 0.33333333."""
    fraction = value.limit_denominator(SIMPLE)
    return fraction if abs(fraction - value) <= SIMPLE_ERROR else value


def _is_solution(model: Model, x: list[Fraction]) -> bool:
    try:
        check_sizes(x)
        value_of(model, x)
    except InputError:
        return False
    return True
