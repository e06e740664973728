"""The same problem with its variables and rows in another order, for comparing it with a certificate's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.model import Model, PolynomialRow, Problem, Row


def in_order_of(like: Problem, problem: Problem) -> Problem:
    """`problem` with its variables, if they have the same distinct names, and its rows in the order of `like`.

    The result is a renumbering of `problem` whatever `like` is, so it has the same objective values.
    """
    if type(problem) is not type(like) or problem == like:
        return problem
    if places := places_in(like, problem):
        problem = _renumbered(problem, places)
    if isinstance(problem, Model) and isinstance(like, Model) and _sorted_rows(problem) == _sorted_rows(like):
        return replace(problem, rows=like.rows, polynomial_rows=like.polynomial_rows)
    return problem


def places_in(like: Problem, problem: Problem) -> list[int]:
    """Where `like` has each variable of `problem`, by name. Empty if they go by place, as in equal problems."""
    ours, theirs = variable_names(problem), variable_names(like)
    if ours == theirs or not are_matched(ours, theirs) or problem == like:
        return []
    place = {name: j for j, name in enumerate(theirs)}
    return [place[name] for name in ours]


def variable_names(problem: Problem) -> list[str]:
    if isinstance(problem, Model):
        return [variable.name for variable in problem.variables]
    return list(problem.names) if isinstance(problem, MaxCut | StableSet) else []


def are_matched(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    return len(set(ours)) == len(ours) and sorted(ours) == sorted(theirs)


def row_data(row: Row | PolynomialRow) -> tuple[Any, ...]:
    """All but its name."""
    return row.relation, *row.excess.items()


def _sorted_rows(model: Model) -> list[tuple[Any, ...]]:
    return sorted(map(row_data, model.constraints))


def _renumbered(problem: Problem, new: list[int]) -> Problem:
    """Variable j becomes variable new[j]. The constructors sort the factors of each term."""
    old = sorted(range(len(new)), key=new.__getitem__)

    def listed(entries: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(entries[j] for j in old)

    def linear(terms: Mapping[int, Fraction]) -> dict[int, Fraction]:
        return {new[j]: c for j, c in terms.items()}

    def product(factors: tuple[int, ...]) -> Any:
        return tuple(new[j] for j in factors)

    def products(terms: Mapping[Any, Fraction]) -> dict[Any, Fraction]:
        return {product(factors): c for factors, c in terms.items()}

    if isinstance(problem, MaxCut):
        return replace(problem, edges=products(problem.edges), names=listed(problem.names))
    if isinstance(problem, StableSet):
        edges = tuple(map(product, problem.edges))
        return replace(problem, weights=listed(problem.weights), edges=edges, names=listed(problem.names))
    assert isinstance(problem, Model)
    return replace(
        problem,
        variables=listed(problem.variables),
        linear=linear(problem.linear),
        quadratic=products(problem.quadratic),
        higher=products(problem.higher),
        pairs=tuple(map(product, problem.pairs)),
        rows=tuple(replace(row, terms=linear(row.terms)) for row in problem.rows),
        polynomial_rows=tuple(replace(row, terms=products(row.terms)) for row in problem.polynomial_rows),
    )
