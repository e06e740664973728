"""Problems from CVXPY's, and solutions back into them. CVXPY is imported only if the caller has done so.

It reads the expressions as they were written. Their conic form would be refused unless convex, and hides the products.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.api.expressions import terms_of
from certlb.api.labels import Entry
from certlb.api.numbers import exact, is_sparse, vector
from certlb.api.translation import Operand, Translation
from certlb.formats.files.scanner import quoted
from certlb.formats.models.algebra import NotPolynomial
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Relation
from certlb.problem.numbers import ONE, ZERO

Operands = NDArray[Any]

_RELATIONS: dict[str, Relation] = {"NonPos": "<=", "NonNeg": ">=", "Equality": "=", "Zero": "="}
_REARRANGING = (
    "index special_index transpose reshape Promote broadcast_to Hstack Vstack Concatenate diag_vec diag_mat upper_tri"
)
_UNCHANGING = "nonneg_wrap nonpos_wrap psd_wrap nsd_wrap symmetric_wrap skew_symmetric_wrap real conj"
_ATTRIBUTES = "nonneg nonpos pos neg symmetric diag boolean integer sparsity bounds"  # that a variable may have


def is_cvxpy(problem: object) -> bool:
    return "cvxpy" in sys.modules and isinstance(problem, sys.modules["cvxpy"].Problem)


def from_cvxpy(problem: Any) -> Model:
    formulas = _Formulas(problem)
    translation = formulas.translation
    with translation.inside("the objective", ""):
        objective = formulas.of(problem.objective.expr).item()
    for k, constraint in enumerate(problem.constraints):
        with translation.inside("constraint", getattr(constraint, "label", None) or f"constraints[{k}]"):
            formulas.require(constraint)
    model = translation.problem(objective, "min" if problem.objective.NAME == "minimize" else "max")
    if any(translation.range(terms_of(base, translation))[0] < 0 for base in formulas.bases) and problem.is_dcp():
        raise InputError(
            "a power such as x**3 has a base that may be negative, which CVXPY's convex solvers rule out; "
            "state x >= 0, or write the polynomial as multiply(x, x**2)"
        )
    return model


def values_in_cvxpy(problem: Any) -> dict[str, Any]:
    return {name: _dense(v.value) for name, v in _named(problem).items()}


def load_into_cvxpy(problem: Any, solution: dict[str, Any] | None, status: str, value: float) -> None:
    from cvxpy.reductions.solution import Solution

    values = {v.id: np.array(solution[name], dtype=float) for name, v in _named(problem).items()} if solution else {}
    problem.unpack(Solution(status, value, values, {}, {}))


def _named(problem: Any) -> dict[str, Any]:
    """The variables, in the order in which they were made."""
    variables = sorted(problem.variables(), key=lambda v: v.id)
    counts = Counter(v.name() for v in variables)
    return {v.name() + f"#{v.id}" * (counts[v.name()] > 1): v for v in variables}


class _Formulas:
    """An expression becomes an array of its shape, of numbers and of the translation's expressions."""

    def __init__(self, problem: Any) -> None:
        self.translation = t = Translation()
        self.bases: list[Operand] = []  # of the whole powers to which CVXPY gives a domain
        named = _named(problem)
        self._known = {id(v): (v, self._declared(name, v)) for name, v in named.items()}  # each kept, to keep its id
        self._elementwise: dict[str, Any] = {
            "AddExpression": lambda *parts: sum(parts),
            "NegExpression": lambda a: -a,
            "multiply": lambda a, b: a * b,
            "DivExpression": t.quotient,
            "abs": t.absolute,
            "maximum": t.maximum,
            "minimum": t.minimum,
        }
        self._along_axis: dict[str, Callable[..., Operand]] = {
            "Sum": sum,
            "Prod": math.prod,
            "max": lambda entries: t.maximum(*entries),
            "min": lambda entries: t.minimum(*entries),
            "norm1": lambda entries: sum(map(t.absolute, entries)),
            "norm_inf": lambda entries: t.maximum(*entries, *(-a for a in entries), 0),
        }
        for name, v in named.items():
            with t.inside("variable", name):
                self._confine(v)

    def _declared(self, name: str, v: Any) -> Operands:
        for attribute, value in v.attributes.items():
            if attribute not in _ATTRIBUTES.split() and value not in (None, False):
                raise InputError(f"variable {quoted(name)} is {attribute}, which is out of scope")
        binary, whole = _discrete(v, name)
        entries = np.empty(v.shape, dtype=object)
        for index in np.ndindex(v.shape):
            label = Entry.of(Entry.called(name, index), array=name, shape=v.shape)
            lower, upper = (ZERO, ONE) if binary[index] else (-math.inf, math.inf)
            entries[index] = self.translation.variable(label, lower, upper, bool(binary[index] or whole[index]))
        return entries

    def _confine(self, v: Any) -> None:
        entries, attributes = self.of(v), v.attributes
        if attributes["nonneg"] or attributes["pos"]:
            self._each(entries, ">=")
        if attributes["nonpos"] or attributes["neg"]:
            self._each(entries, "<=")
        if ends := attributes.get("bounds"):
            self._at_most(ends[0], v)
            self._at_most(v, ends[1])
        if attributes["symmetric"]:
            self._each((entries - np.swapaxes(entries, -1, -2))[(..., *np.triu_indices(v.shape[-1], 1))], "=")
        if attributes["diag"]:
            self._each(entries[..., ~np.eye(v.shape[-1], dtype=bool)], "=")
        if getattr(v, "sparse_idx", None) is not None:
            is_zero = np.ones(v.shape, dtype=bool)
            is_zero[v.sparse_idx] = False
            self._each(entries[is_zero], "=")

    def require(self, constraint: Any) -> None:
        kind, t = type(constraint).__name__, self.translation
        if kind == "SOC":
            top, cones = map(self.of, constraint.args)
            norms = _reduced(partial(t.norm, p=2), cones, constraint.axis if cones.ndim > 1 else None)
            self._each(norms - top.ravel(), "<=")
        elif kind == "FiniteSet":
            entries, members = map(self.of, constraint.args)
            self._each(_each_of(lambda a: math.prod(a - member for member in members), entries), "=")
        elif kind == "Inequality":
            self._at_most(*constraint.args)
        elif kind not in _RELATIONS:
            raise InputError(f"the kind {quoted(kind)} is out of scope")
        else:
            self._each(self.of(constraint.expr), _RELATIONS[kind])

    def _at_most(self, low: Any, high: Any) -> None:
        """Each side is an expression or an array. Where it is infinite in its own direction, it says nothing."""
        sides, stated = [], np.array(True)
        for side, infinity in (low, -math.inf), (high, math.inf):
            is_node = hasattr(side, "variables")
            values: Any = None if is_node and side.variables() else _dense(side.value if is_node else side)
            if is_node and not np.any(values == infinity):
                sides.append(self.of(side))
            else:
                stated = stated & (values != infinity)
                sides.append(_numbers(np.where(values == infinity, 0, values), "a bound"))
        self._each(_each_of(lambda a, b: a - b, *sides), "<=", stated)

    def _each(self, excesses: Operands, relation: Relation, stated: Any = True) -> None:
        stated = np.broadcast_to(stated, np.shape(excesses))
        for index, excess in np.ndenumerate(excesses):
            if stated[index]:
                self.translation.bound_or_require(excess, relation, Entry.called(self.translation.where, index))

    def of(self, node: Any) -> Operands:
        if id(node) not in self._known:
            try:
                found = self._applied(node) if node.args else _numbers(_dense(node.value), _called(node))
            except NotPolynomial:
                if node.variables():
                    raise
                found = _numbers(_dense(node.value), "a constant")  # which CVXPY evaluates in floating point
            self._known[id(node)] = node, np.asarray(found, dtype=object).reshape(node.shape)
        return self._known[id(node)][1]

    def _applied(self, node: Any) -> Any:
        kind, t = _kind(node), self.translation
        if kind == "MulExpression":
            return self._product(*node.args)
        if kind == "QuadForm":
            return np.sum(self.of(node.args[0]) * self._product(node.args[1], node.args[0]))
        if kind == "Power":
            return self._power(node, exact(node.p.value, "an exponent"))
        operands = [self.of(argument) for argument in node.args]
        if kind in self._elementwise:
            return _each_of(self._elementwise[kind], *operands)
        if kind in self._along_axis:
            return _reduced(self._along_axis[kind], operands[0], node.axis)
        if kind in _REARRANGING.split():
            return _rearranged(node, operands)
        if kind in _UNCHANGING.split():
            return operands[0]
        match kind:
            case "Pnorm" if _order(node):
                return _reduced(partial(t.norm, p=_order(node)), operands[0], node.axis)
            case "quad_over_lin" if (divisor := t.value(operands[1].item())) is not None and divisor > 0:
                squares = _reduced(partial(t.norm, p=2, power=2), operands[0], getattr(node, "axis", None))
                return squares * (1 / divisor)
            case "Trace":
                return np.linalg.trace(operands[0])
            case "cumsum":
                return np.cumsum(operands[0], axis=node.axis)
            case "kron":
                return np.kron(*operands)
            case "conv" | "convolve":
                return np.convolve(operands[0].ravel(), operands[1].ravel())
        raise NotPolynomial(f"the function {quoted(kind)}")

    def _power(self, node: Any, p: Fraction) -> Operands:
        t, base = self.translation, node.args[0]
        if _kind(base) == "Pnorm" and _order(base) and p.denominator == 1 and p > 0:  # a squared norm needs no root
            return _reduced(partial(t.norm, p=_order(base), power=int(p)), self.of(base.args[0]), base.axis)
        if p.denominator == 1 and p.numerator & (p.numerator - 1) and base.variables():
            self.bases += list(self.of(base).flat)
        return _each_of(lambda a: t.power(a, p), self.of(base))

    def _product(self, left: Any, right: Any) -> Any:
        """A sparse constant costs only its entries."""
        sparse = [not side.args and not side.variables() and is_sparse(side.value) for side in (left, right)]
        if not any(sparse) or not {left.ndim, right.ndim} <= {1, 2} or (left if sparse[0] else right).ndim != 2:
            a, b = self.of(left), self.of(right)
            return a @ b if a.ndim and b.ndim else a * b
        matrix, other = (left.value.tocoo(), self.of(right)) if sparse[0] else (right.value.T.tocoo(), self.of(left).T)
        total = np.zeros((matrix.shape[0], *other.shape[1:]), dtype=object)
        for i, k, c in zip(matrix.row, matrix.col, _numbers(matrix.data, "a constant"), strict=True):
            total[i] = total[i] + other[k] * c
        return total if sparse[0] else total.T


def _kind(node: Any) -> str:
    """The name of its class; CVXPY's releases differ in a few."""
    name = type(node).__name__.removesuffix("Approx")
    return {"power": "Power", "trace": "Trace"}.get(name, name)


def _called(leaf: Any) -> str:
    return f"the parameter {quoted(leaf.name())}" if leaf.parameters() else "a constant"


def _order(norm: Any) -> int:
    """Its p, or 0 unless that is whole and positive."""
    p = getattr(norm, "original_p", norm.p)
    return int(p) if p >= 1 and p == int(p) else 0


def _discrete(v: Any, name: str) -> list[NDArray[np.bool_]]:
    """Its boolean entries and its integer ones. CVXPY says which, as its releases read a list of them differently."""
    from cvxpy.reductions.matrix_stuffing import extract_mip_idx

    try:
        places = extract_mip_idx([v])
    except (TypeError, ValueError):
        raise InputError(f"CVXPY cannot read which entries of variable {quoted(name)} are boolean or integer") from None
    return [np.isin(np.arange(v.size), marked).reshape(v.shape, order="F") for marked in places]


def _dense(value: Any) -> Any:
    return value.toarray() if is_sparse(value) else value


def _numbers(values: Any, what: str) -> Operands:
    if values is None:
        raise InputError(f"{what} has no value")
    array = np.asarray(values)
    return np.array(vector(array.ravel(), what), dtype=object).reshape(array.shape)


def _each_of(function: Callable[..., Operand], *operands: Operands) -> Operands:
    shape = np.broadcast_shapes(*{a.shape for a in operands})
    entries = zip(*(np.broadcast_to(a, shape).flat for a in operands), strict=True)
    return np.fromiter((function(*entry) for entry in entries), object).reshape(shape)


def _reduced(function: Callable[[Any], Operand], array: Operands, axis: Any) -> Operands:
    """The function of the entries along some axes, or along all. The results are in one row."""
    axes = list(range(array.ndim)) if axis is None or not array.ndim else np.atleast_1d(axis).tolist()
    lines = np.moveaxis(array, axes, range(-len(axes), 0))
    places = np.ndindex(lines.shape[: array.ndim - len(axes)])
    return np.fromiter((function(list(lines[(*place, ...)].flat)) for place in places), object)


def _rearranged(node: Any, operands: list[Operands]) -> Operands:
    """CVXPY itself moves the entries' numbers, from 1, to where they belong. A 0 is an entry that it fills in."""
    starts = np.cumsum([1, *(a.size for a in operands)])
    numbers = [
        start + np.arange(a.size, dtype=float).reshape(a.shape) for start, a in zip(starts, operands, strict=False)
    ]
    pool = np.concatenate([np.zeros(1, dtype=object), *(a.ravel() for a in operands)])
    return pool.take(np.atleast_1d(_dense(node.numeric(numbers))).astype(int))
