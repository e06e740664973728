"""Problems from Pyomo's models, and solutions back into them. Pyomo is imported only if the caller has done so."""

import math
import sys
from fractions import Fraction
from typing import Any

from certlb.api.labels import Label
from certlb.api.numbers import exact
from certlb.api.translation import Operand, Translation
from certlb.formats.files.scanner import quoted
from certlb.formats.files.source import Source
from certlb.formats.models.algebra import NotPolynomial
from certlb.formats.models.disjunctions import OrderedSet, rewritten
from certlb.problem.errors import InputError
from certlb.problem.model import Model

_DATA = "Block Var Param Set RangeSet SetOf Expression Suffix ExternalFunction BuildAction BuildCheck Port BooleanVar"
_KNOWN = {*_DATA.split(), "ContinuousSet", "Objective", "Constraint", "SOSConstraint"}
_FIXED_SLACK = Fraction(1, 10**8)  # by which Pyomo's writer of .nl files lets a fixed value pass a bound


def is_pyomo(model: object) -> bool:
    return "pyomo.core" in sys.modules and isinstance(model, sys.modules["pyomo.core.base.block"].BlockData)


def from_pyomo(model: Any) -> Model:
    """Its active objective, constraints and ordered sets, in the variables that they use."""
    from pyomo import core
    from pyomo.util.vars_from_expressions import get_vars_from_components

    def active(kind: Any) -> list[Any]:
        return list(model.component_data_objects(kind, active=True))

    if not model.parent_component().is_constructed():
        raise InputError("this Pyomo model is abstract; pass what its create_instance returns")
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ not in _KNOWN and (found := active(kind)):
            raise InputError(
                f"{quoted(found[0].name)} is a {kind.__name__}; have a transformation of Pyomo's remove it"
            )
    if any(suffix.local_name == "sosno" and suffix.export_enabled() for suffix in active(core.Suffix)):
        raise InputError("the suffix sosno states sets that only an .nl file holds; use SolverFactory('certlb')")
    if len(objectives := active(core.Objective)) > 1:
        raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
    sets = [(sos, list(sos.get_items())) for sos in active(core.SOSConstraint)]
    used = [*get_vars_from_components(model, (core.Objective, core.Constraint), include_fixed=True, active=True)]
    order = {id(v): k for k, v in enumerate(_variables(model))}
    used = sorted(
        {id(v): v for v in used + [v for _, items in sets for v, _ in items]}.values(),
        key=lambda v: order.get(id(v), -1),
    )
    if used and id(used[0]) not in order:
        raise InputError(f"the variable {quoted(used[0].name)} belongs to another model")

    formulas, places = _Formulas(used), {id(v): j for j, v in enumerate(used)}
    translation = formulas.translation
    objective: Operand = 0
    for goal in objectives:
        with translation.inside("the objective", goal.name):
            objective = formulas.of(goal.expr)
    for row in active(core.Constraint):
        with translation.inside("constraint", row.name):
            formulas.require(row)
    problem = translation.problem(
        objective, "max" if objectives and not objectives[0].is_minimizing() else "min", model.name
    )
    ordered = [
        OrderedSet(sos.name, 0, sos.level, [(exact(core.value(w), "a weight"), places[id(v)]) for v, w in items])
        for sos, items in sets
    ]
    return rewritten(Source(b""), problem, [], [], ordered)


def values_in_pyomo(model: Any) -> dict[str, Any]:
    return {v.name: v.value for v in _variables(model)}


def load_into_pyomo(model: Any, solution: dict[str, Any]) -> None:
    for v in _variables(model):
        if not v.fixed and (value := solution.get(v.name)) is not None:
            v.set_value(value if isinstance(value, int) else float(value), skip_validation=True)


def _variables(model: Any) -> Any:
    """Also those of inactive blocks and of other blocks of its model, since an active constraint may use them."""
    from pyomo import core

    blocks = tuple(kind for kind in model.model().collect_ctypes() if issubclass(kind, core.Block))
    return model.model().component_data_objects(core.Var, descend_into=(core.Block, *blocks))


class _Formulas:
    def __init__(self, variables: list[Any]) -> None:
        from pyomo.core import expr

        self.translation = t = Translation()
        self._known = {id(v): self._variable(v) for v in variables}  # and then the named expressions
        self._walker = expr.StreamBasedExpressionVisitor(beforeChild=self._leaf, exitNode=self._applied)
        self._operations: dict[type, Any] = {
            expr.SumExpression: lambda *parts: sum(parts),
            expr.ProductExpression: lambda a, b: a * b,
            expr.NegationExpression: lambda a: -a,
            expr.DivisionExpression: t.quotient,
            expr.PowExpression: t.power,
            expr.AbsExpression: t.absolute,
            expr.numeric_expr.MaxExpression: t.maximum,
            expr.numeric_expr.MinExpression: t.minimum,
            expr.Expr_ifExpression: self._chosen,
        }

    def _variable(self, v: Any) -> Operand:
        name, what = Label.of(v.name), f"variable {quoted(v.name)}"
        try:
            ends = (v.lb, -math.inf), (v.ub, math.inf)
        except (ValueError, ArithmeticError):
            raise InputError(f"a bound of {what} has no value") from None
        lower, upper = (side if end is None else exact(end, f"a bound of {what}") for end, side in ends)
        if v.fixed:
            if not lower - _FIXED_SLACK <= (value := exact(v.value, f"fixed {what}")) <= upper + _FIXED_SLACK:
                raise InputError(f"{what} is fixed outside its bounds, which only some solvers heed; change either")
            self.translation.variable(name, value, value)
            return value
        if not (v.is_integer() or v.is_continuous()):
            raise InputError(f"the domain of {what} is neither an interval nor the integers in one")
        return self.translation.variable(name, lower, upper, v.is_integer())

    def _chosen(self, condition: Operand, then: Operand, otherwise: Operand) -> Operand:
        if (truth := self.translation.value(condition)) is None:
            raise NotPolynomial("a condition on a variable")
        return then if truth else otherwise

    def require(self, row: Any) -> None:
        if hasattr(row, "_complementarity"):
            raise InputError("mpec.nl has left a condition that only an .nl file holds; use SolverFactory('certlb')")
        try:
            has_lower, has_upper = row.has_lb(), row.has_ub()
        except ValueError as error:  # such as a variable in a range's end
            raise InputError(" ".join(str(error).split())) from None
        body = self.of(row.body)
        if has_lower:
            self.translation.require(body - self.of(row.lower), "=" if row.equality else ">=")
        if has_upper and not row.equality:
            self.translation.require(body - self.of(row.upper), "<=")

    def of(self, node: Any) -> Any:
        is_inner, value = self._leaf(None, node, 0)
        return self._walker.walk_expression(node) if is_inner else value

    def _leaf(self, _: object, node: Any, __: int) -> tuple[bool, Operand | None]:
        if id(node) in self._known:
            return False, self._known[id(node)]
        if hasattr(node, "is_expression_type") and node.is_expression_type():
            return True, None
        return False, _number(node)

    def _applied(self, node: Any, operands: list[Any]) -> Any:
        if node.is_named_expression_type():
            return self._known.setdefault(id(node), operands[0])
        try:
            for kind, operation in self._operations.items():
                if isinstance(node, kind):
                    return operation(*operands)
            if not node.is_numeric_type():
                raise NotPolynomial("a condition on a variable")
            if node.getname() == "sqrt":
                return self.translation.power(operands[0], Fraction(1, 2))
            raise NotPolynomial(f"the function {quoted(node.getname())}")
        except NotPolynomial:
            if not node.is_fixed():
                raise
        return _number(node)  # a function of parameters, which Pyomo evaluates in floating point


def _number(node: Any) -> Fraction:
    from pyomo.core import value

    try:
        found = node if isinstance(node, Fraction) else value(node, exception=False)
    except (ValueError, ArithmeticError):
        found = None
    return exact(found, "a coefficient" if isinstance(node, int | float) else f"the value of {quoted(str(node))}")
