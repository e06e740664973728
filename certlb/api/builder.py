"""General models, written variable by variable."""

from collections.abc import Hashable

from certlb.api.expressions import Constraint, Expression, terms_of
from certlb.api.labels import Label
from certlb.api.numbers import Number, exact_bound, shown
from certlb.formats.models.algebra import variable
from certlb.formats.models.columns import row_of
from certlb.problem import model
from certlb.problem.errors import InputError
from certlb.problem.model import Kind, PolynomialRow, Problem, Sense, Variable


class Model:
    """Collects variables and constraints; `minimize` or `maximize` then makes the problem.

    A name is any hashable object. Expressions may have any degree.

    >>> model = certlb.Model()
    >>> open_, amount = model.binary("open"), model.integer("amount", lower=0)
    >>> model.add(amount <= 5 * open_)
    >>> result = certlb.solve(model.maximize(8 * amount - amount**2 - 3 * open_), branch=True)
    >>> print(result.bound, result.solution)
    13 {'open': 1, 'amount': 4}
    """

    def __init__(self) -> None:
        self._variables: dict[Hashable, Variable] = {}
        self._rows: list[PolynomialRow] = []
        self._pairs: list[tuple[int, int]] = []

    def binary(self, name: Hashable) -> Expression:
        """A variable that is 0 or 1."""
        return self._variable("binary", name)

    def spin(self, name: Hashable) -> Expression:
        """A variable that is −1 or 1."""
        return self._variable("spin", name)

    def integer(self, name: Hashable, lower: Number | None = None, upper: Number | None = None) -> Expression:
        """An integer variable."""
        return self._variable("integer", name, lower, upper)

    def continuous(self, name: Hashable, lower: Number | None = None, upper: Number | None = None) -> Expression:
        """A real variable."""
        return self._variable("continuous", name, lower, upper)

    def add(self, constraint: Constraint | bool, name: str = "") -> None:
        """A constraint, written with <=, >= or ==. A bool is refused, though a `sum` is typed to give one."""
        if not isinstance(constraint, Constraint):
            raise InputError(f"expected a constraint on the variables, such as x + y <= 1, not {shown(constraint)}")
        self._rows.append(row_of(terms_of(constraint.expression, self), constraint.relation, str(name)))

    def complementary(self, x: Expression, y: Expression) -> None:
        """The constraint x·y = 0 on two different variables, neither of which can be negative."""
        match list(terms_of(x, self).items()), list(terms_of(y, self).items()):
            case [((i,), a)], [((j,), b)] if a == b == 1 and i != j:
                self._pairs.append((i, j))
            case _:
                raise InputError("a complementary pair is two different variables")

    def minimize(self, objective: Expression | Number) -> Problem:
        """The problem of minimising the objective over the model as it stands."""
        return self._problem(objective, "min")

    def maximize(self, objective: Expression | Number) -> Problem:
        """The problem of maximising the objective over the model as it stands."""
        return self._problem(objective, "max")

    def _variable(self, kind: Kind, name: Hashable, lower: object = None, upper: object = None) -> Expression:
        if not isinstance(name, Hashable):
            raise InputError(f"a name must be hashable, as a string or a tuple is, not {shown(name)}")
        if name in self._variables:
            raise InputError(f"there is already a variable {shown(name)}")
        what = f"bound of {shown(name)}"
        ends = exact_bound(lower, -1, f"the lower {what}"), exact_bound(upper, 1, f"the upper {what}")
        self._variables[name] = Variable(kind, *ends, Label.of(name))
        return Expression(self, variable(len(self._variables) - 1))

    def _problem(self, objective: Expression | Number, sense: Sense) -> Problem:
        variables = tuple(self._variables.values())
        return model.Model.of(variables, terms_of(objective, self), self._rows, self._pairs, sense=sense)
