"""Problems from dimod's models. dimod itself is never imported."""

import sys
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from certlb.api.labels import Case, Key
from certlb.api.numbers import each_exact, exact, in_order, shown, vector
from certlb.formats.models.dimod_files import NO_BOUND, VARTYPES
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.model import Kind, Model, Monomial, PolynomialRow, Problem, Relation, Row, Sense, Variable
from certlb.problem.numbers import ONE

_RELATIONS: dict[str, Relation] = {"<=": "<=", "==": "=", ">=": ">="}


def from_dimod(model: Any, *, sense: Sense = "min") -> Problem:
    """The problem of a BQM, a QM, a CQM, a DQM or a BinaryPolynomial.

    The objective is the model's energy, and the variables keep their labels. Soft constraints are refused.

    >>> import dimod
    >>> bqm = dimod.BinaryQuadraticModel({"a": 1, "b": 0}, {("a", "b"): -2}, 10, "SPIN")
    >>> result = certlb.solve(certlb.from_dimod(bqm))
    >>> print(result.bound, result.solution, bqm.energy(result.solution))
    7 {'a': -1, 'b': -1} 7.0
    """
    if not is_dimod(model):
        raise InputError(f"expected a dimod BQM, QM, CQM, DQM or BinaryPolynomial, not {type(model).__name__}")
    if isinstance(model, Mapping):  # its variables and its terms' factors are sets, whose order changes between runs
        labels = in_order(sorted(model.variables, key=repr))  # type: ignore[attr-defined]
        return labelled(labels, model, VARTYPES[model.vartype.name], sense)  # type: ignore[attr-defined]
    if hasattr(model, "num_cases"):
        return _discrete(model, sense)
    places = {label: j for j, label in enumerate(model.variables)}
    return Model.of(
        [_variable(model, label) for label in places],
        _terms(getattr(model, "objective", model), places),
        [_row(label, constraint, places) for label, constraint in getattr(model, "constraints", {}).items()],
        sense=sense,
    )


def labelled(labels: Sequence[Hashable], terms: Mapping[Any, object], kind: Kind, sense: Sense) -> Model:
    """The model of variables of one kind, from terms whose keys hold the labels of their factors."""
    places = {label: j for j, label in enumerate(labels)}
    objective: defaultdict[Monomial, Fraction] = defaultdict(Fraction)
    for factors, c in terms.items():
        objective[tuple(sorted(places[label] for label in factors))] += exact(c, f"the term {shown(tuple(factors))}")
    return Model.of([Variable(kind, name=Key.of(label)) for label in labels], objective, sense=sense)


def is_dimod(model: object) -> bool:
    dimod = sys.modules.get("dimod")
    names = "BinaryPolynomial", *(f"{kind}QuadraticModel" for kind in ("Binary", "", "Constrained", "Discrete"))
    return dimod is not None and isinstance(model, tuple(getattr(dimod, name) for name in names))


def _discrete(model: Any, sense: Sense) -> Model:
    """A binary for each case of each variable, and a row that chooses one of them."""
    starts, linear, (first, second, biases) = sys.modules["dimod"].DiscreteQuadraticModel.to_numpy_vectors(model)[:3]
    variables, rows = [], []
    for label, start in zip(model.variables, starts.tolist(), strict=True):
        cases = range(model.num_cases(label))
        rows.append(Row(dict.fromkeys(range(start, start + len(cases)), ONE), "=", ONE, f"one case of {shown(label)}"))
        variables += [Variable("binary", name=Case.of(f"{label}={k}", variable=label, case=k)) for k in cases]
    quadratic = Coefficients(first.astype(int), second.astype(int), *each_exact(biases, lambda _: "a bias"))
    terms = dict(enumerate(vector(linear, "the linear biases")))
    return Model(tuple(variables), terms, quadratic, exact(model.offset, "the offset"), tuple(rows), sense=sense)


def _variable(model: Any, label: Hashable) -> Variable:
    kind = VARTYPES[(model.vartype(label) if callable(model.vartype) else model.vartype).name]
    if kind in ("binary", "spin"):
        return Variable(kind, name=Key.of(label))
    lower, upper = (
        None if side * float(end) >= NO_BOUND[kind] else exact(end, f"a bound of {shown(label)}")
        for side, end in ((-1, model.lower_bound(label)), (1, model.upper_bound(label)))
    )
    return Variable(kind, lower, upper, Key.of(label))


def _terms(expression: Any, places: Mapping[Hashable, int]) -> dict[Monomial, Fraction]:
    terms: dict[Monomial, Fraction] = {(): exact(expression.offset, "the offset")}
    for label, bias in expression.linear.items():
        terms[places[label],] = exact(bias, f"the bias of {shown(label)}")
    for u, v, bias in expression.iter_quadratic():
        terms[places[u], places[v]] = exact(bias, f"the bias of {shown((u, v))}")
    return terms


def _row(label: Hashable, constraint: Any, places: Mapping[Hashable, int]) -> PolynomialRow:
    what = f"constraint {shown(label)}"
    if constraint.lhs.is_soft():
        raise InputError(f"{what} is soft, and soft constraints are out of scope; put its penalty into the objective")
    terms = _terms(constraint.lhs, places)
    right = exact(constraint.rhs, what) - terms.pop(())
    return PolynomialRow(terms, _RELATIONS[constraint.sense.value], right, str(label))
