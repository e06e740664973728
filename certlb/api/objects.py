"""Other libraries' models, wherever a problem is expected."""

from typing import TYPE_CHECKING, Any, TypeAlias

from certlb.api import cvxpy_problems, pyomo_models
from certlb.api.dimod_models import from_dimod, is_dimod
from certlb.problem.errors import InputError
from certlb.problem.model import Problem

if TYPE_CHECKING:
    from certlb.api.result import Result

AnyProblem: TypeAlias = Problem | Any  # or a model of Pyomo, CVXPY or dimod

CLOSED = ("optimal", "tolerance", "gap")  # the statuses that a modelling language calls optimal


def checked(problem: object) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if is_dimod(problem):
        return from_dimod(problem)
    if pyomo_models.is_pyomo(problem):
        return pyomo_models.from_pyomo(problem)
    if cvxpy_problems.is_cvxpy(problem):
        return cvxpy_problems.from_cvxpy(problem)
    raise InputError(
        "expected a problem, as made by certlb.read, certlb.qubo, Model.minimize and their kin, "
        f"or a model of Pyomo, CVXPY or dimod, not {type(problem).__name__}"
    )


def held_values(model: object) -> dict[str, Any] | None:
    """What the variables of a Pyomo or CVXPY model hold; None for anything else."""
    if pyomo_models.is_pyomo(model):
        return pyomo_models.values_in_pyomo(model)
    return cvxpy_problems.values_in_cvxpy(model) if cvxpy_problems.is_cvxpy(model) else None


def load(model: object, result: "Result") -> None:
    """Put the solution into the variables of a Pyomo or CVXPY model, as their own solvers do."""
    if pyomo_models.is_pyomo(model) and result.solution is not None:
        pyomo_models.load_into_pyomo(model, result.solution)
    elif cvxpy_problems.is_cvxpy(model) and result.status == "infeasible":
        cvxpy_problems.load_into_cvxpy(model, None, "infeasible", float(result.bound))
    elif cvxpy_problems.is_cvxpy(model) and result.best_value is not None:
        status = "optimal" if result.status in CLOSED else "user_limit"
        cvxpy_problems.load_into_cvxpy(model, result.solution, status, float(result.best_value))
