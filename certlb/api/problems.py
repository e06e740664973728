"""Problems from matrices and vectors. Every matrix counts as given: xᵀQx has no factor ½, and both triangles add."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np

from certlb.api.dimod_models import from_dimod, is_dimod, labelled
from certlb.api.frames import Labels, aligned, as_dict, is_pandas
from certlb.api.labels import Key, Label
from certlb.api.numbers import (
    Array,
    Entries,
    Number,
    as_array,
    each_exact,
    exact,
    exact_bound,
    in_order,
    is_dict,
    is_sparse,
    matrix,
    shown,
    square,
    vector,
)
from certlb.problem.classes import Matrix, Qap
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.model import Kind, Model, Problem, Relation, Row, Sense, Variable, check_count
from certlb.problem.numbers import ZERO


def qap(A: Array, B: Array, C: Array | None = None, *, sense: Sense = "min") -> Problem:
    """Optimise Σ A[i, j]·B[p[i], p[j]] + Σ C[i, p[i]] over permutations p.

    This is the convention of `scipy.optimize.quadratic_assignment`, and the solution is its `col_ind`.
    B may be larger than A: then some locations stay empty, and C has a row for each facility.
    For data frames, facilities and locations are counted as in the columns of A and B.

    >>> flows, distances = [[0, 5, 0], [0, 0, 1], [0, 0, 0]], [[0, 9, 9], [9, 0, 1], [2, 9, 0]]
    >>> result = certlb.solve(certlb.qap(flows, distances))
    >>> print(result.bound, result.solution)
    7 [1, 2, 0]
    """
    A, B, C = aligned("ii kk ik", A=A, B=B, C=C)[1]
    A, B = (M if is_sparse(M) else as_array(M, name) for M, name in ((A, "A"), (B, "B")))
    check_count(max([1, *A.shape[:1], *B.shape[:1]]) ** 2, "assignment variables")  # before converting any number
    (m, a), (r, b) = square(A, "A"), square(B, "B")
    if m > r:
        raise InputError(f"A has {m} facilities, and B has only {r} locations")
    shape, c = ((m, r), {}) if C is None else matrix(C, "C")
    if shape != (m, r):
        raise InputError(f"C must be {m} by {r}, not {shape[0]} by {shape[1]}")

    def dense(entries: Entries, height: int, width: int) -> Matrix:
        return tuple(tuple(entries.get((i, j), ZERO) for j in range(width)) for i in range(height))

    return Qap(dense(a, m, m), dense(b, r, r), dense(c, m, r), sense=sense)


def qubo(Q: Array, c: Array | None = None, *, constant: Number = 0, sense: Sense = "min") -> Problem:
    """Optimise xᵀQx + cᵀx + constant over x in {0, 1}ⁿ.

    Q is a matrix, a dict {(u, v): coefficient} over any labels, or a dimod model. A number in place of c is a constant,
    so that `qubo(*bqm.to_qubo())` works.

    >>> certlb.solve(certlb.qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 5})).solution
    {'a': 0, 'b': 1}
    """
    if isinstance(c, Real | Decimal):
        c, constant = None, exact(c, "the offset") + exact(constant, "constant")
    return _unconstrained("binary", Q, c, ("Q", "c"), constant, sense)


def ising(h: Array | None, J: Array | None = None, constant: Number = 0, *, sense: Sense = "min") -> Problem:
    """Optimise hᵀs + sᵀJs + constant over s in {−1, 1}ⁿ.

    h is a vector, a dict over any labels, or None; J is a matrix or a dict {(u, v): coupling}. A dimod model may stand
    for both.

    >>> result = certlb.solve(certlb.ising({"a": 1}, {("a", "b"): "0.5"}))
    >>> print(result.bound, result.solution)
    -1.5 {'a': -1, 'b': 1}
    """
    return _unconstrained("spin", J, h, ("J", "h"), constant, sense)


def polynomial(
    terms: Mapping[Any, Number],
    kind: Kind | None = None,
    *,
    lower: Number | None = None,
    upper: Number | None = None,
    sense: Sense = "min",
) -> Problem:
    """Optimise the sum of terms {(u, v, …): coefficient} over any labels, or a dimod BinaryPolynomial.

    A label that is repeated is a power, and () is the constant. All variables are of one `kind`, by default "binary".
    "continuous" and "integer" ones lie between `lower` and `upper`, by default 0 and 1.

    >>> result = certlb.solve(certlb.polynomial({("a", "b", "c"): -2, ("a",): 1, (): 5}, kind="binary"))
    >>> print(result.bound, result.solution)
    4 {'a': 1, 'b': 1, 'c': 1}
    """
    if is_dimod(terms):
        model = from_dimod(terms, sense=sense).model()
        if (lower, upper) != (None, None) or any(kind not in (None, variable.kind) for variable in model.variables):
            raise InputError("a dimod model states the kinds and bounds of its variables, so pass it alone")
        return model
    if not is_dict(terms):
        raise InputError(f"a polynomial is a dict from tuples of labels to coefficients, not {shown(terms)}")
    for key in terms:
        if not isinstance(key, tuple | frozenset):
            raise InputError(f"a term is a tuple of labels, such as ({shown(key)},), not {shown(key)}")
    factors = (sorted(key, key=repr) if isinstance(key, frozenset) else key for key in terms)
    model = labelled(in_order(chain.from_iterable(factors)), terms, kind or "binary", sense)
    if kind in (None, "binary", "spin"):
        if (lower, upper) != (None, None):
            raise InputError(f"{kind or 'binary'} variables take no bounds; give the kind 'continuous' or 'integer'")
        return model
    ends = (
        exact_bound(0 if lower is None else lower, -1, "lower"),
        exact_bound(1 if upper is None else upper, 1, "upper"),
    )
    return replace(model, variables=tuple(Variable(v.kind, *ends, v.name) for v in model.variables))


def box_qp(
    Q: Array,
    c: Array | None = None,
    lower: Array | Number = 0,
    upper: Array | Number = 1,
    *,
    constant: Number = 0,
    sense: Sense = "min",
) -> Problem:
    """Optimise xᵀQx + cᵀx + constant over lower ≤ x ≤ upper. For the form ½xᵀQx, pass Q / 2.

    >>> result = certlb.solve(certlb.box_qp([[1]], [-1]))
    >>> result.bound <= -0.25 <= result.best_value and result.gap < 1e-5
    True
    """
    return quadratic_program(Q, c, lower=lower, upper=upper, constant=constant, sense=sense)


def knapsack(profits: Array, weights: Array, capacity: Array | Number) -> Problem:
    """Maximise xᵀPx over x in {0, 1}ⁿ subject to weights·x ≤ capacity.

    The diagonal of P = `profits` has the items' own profits; a vector is a diagonal. For a multi-knapsack, `weights`
    has one row for each entry of `capacity`.

    >>> result = certlb.solve(certlb.knapsack([[3, 0, 4], [0, 5, 0], [0, 0, 1]], [2, 3, 2], 4))
    >>> print(result.bound, result.solution)
    8 [1, 0, 1]
    """
    labels, (profits, weights, capacity) = aligned("ii ki k", profits=profits, weights=weights, capacity=capacity)
    entries: Entries
    if _dimensions(profits, "profits") == 1:
        own = vector(profits, "profits")
        n, entries = len(own), {(j, j): c for j, c in enumerate(own)}
    else:
        n, entries = square(profits, "profits")
    rows = _rows(weights, "<=", capacity, ("weights", "capacity"), n)
    linear = {i: c for (i, j), c in entries.items() if i == j}
    quadratic = {(i, j): c for (i, j), c in entries.items() if i != j}
    return Model(_named((Variable("binary"),) * n, labels), linear, quadratic, rows=rows, sense="max")


def quadratic_program(
    Q: Array | None,
    c: Array | None = None,
    *,
    A_ub: Array | None = None,
    b_ub: Array | None = None,
    A_eq: Array | None = None,
    b_eq: Array | None = None,
    lower: Array | Number | None = None,
    upper: Array | Number | None = None,
    kinds: Kind | Sequence[Kind] = "continuous",
    pairs: Iterable[tuple[Any, Any]] = (),
    constant: Number = 0,
    sense: Sense = "min",
) -> Problem:
    """Optimise xᵀQx + cᵀx + constant subject to A_ub·x ≤ b_ub, A_eq·x = b_eq and x[i]·x[j] = 0 for the `pairs`.

    `kinds`, `lower` and `upper` are each one value or one for each variable. Bounds apply to "continuous" and "integer"
    variables; a "binary" or a "spin" has its own, which they may not cut into. None or an infinity is no bound.
    Where the variables have labels, the `pairs` are of those.

    >>> problem = certlb.quadratic_program([[0, -1], [0, 0]], A_ub=[[2, 3]], b_ub=[12], lower=0, kinds="integer")
    >>> result = certlb.solve(problem, branch=True)
    >>> print(result.bound, result.solution)
    -6 [3, 2]
    """
    labels, (Q, c, A_ub, b_ub, A_eq, b_eq, lower, upper, kinds) = aligned(
        "ii i ui u ei e i i i",
        Q=Q,
        c=c,
        A_ub=A_ub,
        b_ub=b_ub,
        A_eq=A_eq,
        b_eq=b_eq,
        lower=lower,
        upper=upper,
        kinds=kinds,
    )
    n, quadratic, linear = _objective(Q, c, ("Q", "c"))
    columns = zip(_each(kinds, "kinds", n), _each(lower, "lower", n), _each(upper, "upper", n), strict=True)
    variables = _named(tuple(_variable(j, *column) for j, column in enumerate(columns)), labels)
    rows = _rows(A_ub, "<=", b_ub, ("A_ub", "b_ub"), n) + _rows(A_eq, "=", b_eq, ("A_eq", "b_eq"), n)
    places = {label: j for j, label in enumerate(labels)}
    pairs = tuple(_pair(pair, places) for pair in pairs)
    return Model(variables, linear, quadratic, exact(constant, "constant"), rows, pairs, sense=sense)


def _unconstrained(kind: Kind, q: Array, c: Array, names: tuple[str, str], constant: Number, sense: Sense) -> Problem:
    offset = exact(constant, "constant")
    if is_dimod(q) or is_dimod(c):
        if q is not None and c is not None:
            raise InputError("a dimod model holds the whole objective, so pass it alone")
        model = from_dimod(c if q is None else q, sense=sense).model()
        return replace(model, constant=model.constant + offset)
    if is_dict(q) or is_dict(c):
        labels, quadratic, linear = _labelled_objective(q, c, names)
        variables = tuple(Variable(kind, name=Key.of(label)) for label in labels)
    else:
        labels, (q, c) = aligned("ii i", **{names[0]: q, names[1]: c})
        n, quadratic, linear = _objective(q, c, names)
        variables = _named((Variable(kind),) * n, labels)
    return Model(variables, linear, quadratic, offset, sense=sense)


def _named(variables: tuple[Variable, ...], labels: Labels) -> tuple[Variable, ...]:
    return tuple(replace(v, name=Label.of(label)) for v, label in zip(variables, labels, strict=False)) or variables


def _objective(q: Array, c: Array, names: tuple[str, str]) -> tuple[int, Entries, dict[int, Fraction]]:
    if q is None and c is None:
        raise InputError(f"give {names[0]} or {names[1]}, or both")
    n, quadratic = (None, {}) if q is None else square(q, names[0])
    linear = [] if c is None else vector(c, names[1], n)
    check_count(n or len(linear), "variables")
    return n or len(linear), quadratic, dict(enumerate(linear))


def _labelled_objective(
    q: Array, c: Array, names: tuple[str, str]
) -> tuple[list[Hashable], Entries, dict[int, Fraction]]:
    """Beside a dict, a vector or a matrix without labels has its indices for those."""
    own: Labels = []
    is_series, c = is_pandas(c), as_dict(c, names[1])
    if q is None:
        q = {}
    elif not is_dict(q):
        own, (q,) = aligned("ii", **{names[0]: q})
        n, entries = square(q, names[0])
        own = own or list(range(n))
        q = {(own[i], own[j]): value for (i, j), value in entries.items()}
        if stray := c.keys() - own:
            raise InputError(f"{names[1]} has the label {shown(min(stray, key=str))}, which is no index of {names[0]}")
    if not is_dict(c):
        c = {} if c is None else dict(enumerate(vector(c, names[1])))
    for key in q:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the keys of {names[0]} must be pairs (u, v), not {shown(key)}")
    if is_series:  # whose labels are compared as text, as a frame's are
        known = {str(label): label for label in chain.from_iterable(q)}
        c = {known.get(str(label), label): value for label, value in c.items()}
    labels = in_order(chain(own, c, chain.from_iterable(q)))
    places = {label: j for j, label in enumerate(labels)}
    keys = list(q)
    ends = np.fromiter(map(places.__getitem__, chain.from_iterable(keys)), np.int64)
    numbers = each_exact(q.values(), lambda k: f"{names[0]}[{shown(keys[k])}]")
    quadratic = Coefficients(ends[::2], ends[1::2], *numbers)
    linear = {places[label]: exact(value, f"{names[1]}[{shown(label)}]") for label, value in c.items()}
    return labels, quadratic, linear


def _rows(a: Array, relation: Relation, b: Array, names: tuple[str, str], n: int) -> tuple[Row, ...]:
    if (a is None) != (b is None):
        raise InputError(f"{names[0]} and {names[1]} go together")
    if a is None:
        return ()
    (count, columns), entries = matrix([vector(a, names[0])] if _dimensions(a, names[0]) == 1 else a, names[0])
    if columns != n:
        raise InputError(f"{names[0]} has {columns} columns for {n} variables")
    terms: list[dict[int, Fraction]] = [{} for _ in range(count)]
    for (k, j), coefficient in entries.items():
        terms[k][j] = coefficient
    sides = vector(b if _dimensions(b, names[1]) else [b] * count, names[1], count)
    return tuple(Row(terms[k], relation, sides[k], f"{names[0]}[{k}]") for k in range(count))


def _dimensions(values: Array, what: str) -> int:
    return int((values if is_sparse(values) else as_array(values, what)).ndim)


def _each(values: Any, what: str, n: int) -> list[Any]:
    array = as_array(values, what)
    if array.shape not in ((), (n,)):
        raise InputError(f"{what} must be one value or {n}, not of shape {array.shape}")
    return list(array) if array.ndim else [array[()]] * n


def _variable(j: int, kind: Any, lower: object, upper: object) -> Variable:
    ends = exact_bound(lower, -1, f"lower[{j}]"), exact_bound(upper, 1, f"upper[{j}]")
    if kind not in ("binary", "spin"):
        return Variable(kind, *ends)
    if not all(map(Variable("continuous", *ends).allows, (Fraction(0 if kind == "binary" else -1), Fraction(1)))):
        raise InputError(f"the bounds of {kind} variable {j} exclude one of its values; make it an integer to fix it")
    return Variable(kind)


def _pair(pair: Any, places: Mapping[Hashable, int]) -> tuple[int, int]:
    """`places` are those of the variables' labels, if they have any."""
    indices = as_array(pair, "pairs")
    if places and indices.ndim:
        indices = np.array([places.get(end) if isinstance(end, Hashable) else None for end in pair])
    if indices.shape != (2,) or not all(isinstance(j, Integral) for j in indices):
        raise InputError(f"a complementary pair is two {'labels' if places else 'indices'}, not {shown(pair)}")
    return int(indices[0]), int(indices[1])
