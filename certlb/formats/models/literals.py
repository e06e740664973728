"""Products of literals as polynomials in binaries. Literal k is x_k and literal −k is 1 − x_k, counted from 1.

A short product is multiplied out. A long one becomes a further binary, which two rows tie to it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

from certlb.formats.files.scanner import add_entry
from certlb.formats.files.source import Source
from certlb.problem.errors import counted
from certlb.problem.model import MAX_DEGREE, Model, Monomial, Problem, Row, Solution, Variable, evaluated
from certlb.problem.numbers import ONE, ZERO, total

Literals = frozenset[int]

HALF = Fraction(1, 2)
LONGEST = 8  # literals, of a short product
# A file may multiply out to this many terms, or so many for each product if that is more. A term takes some 400 bytes.
TERM_ALLOWANCE, TERMS_PER_PRODUCT = 2**20, 16


class Product(NamedTuple):
    coefficient: Fraction
    literals: Literals


class Polynomials(NamedTuple):
    sums: list[dict[Monomial, Fraction]]
    variables: list[Variable]  # the further binaries
    rows: list[Row]  # that tie them


def polynomials(
    source: Source, sums: Sequence[Iterable[Product]], n: int, is_long: Callable[[Literals], bool]
) -> Polynomials:
    """Each sum of products as a polynomial, in the file's n variables and the further binaries that follow them."""
    kept = [
        [p for p in products if p.coefficient and not any(-k in p.literals for k in p.literals)] for products in sums
    ]
    every = [product.literals for products in kept for product in products]
    long = dict.fromkeys(filter(is_long, every))
    if not _can_expand([literals for literals in every if literals not in long]):
        long |= dict.fromkeys(literals for literals in every if _terms(literals) > TERMS_PER_PRODUCT)
    elif long and _can_expand(every) and source.variant("clauses", ("rows", "expanded")) == "expanded":
        long = {} if _resembles(source.like, kept, n) else long  # certificates of release 0.2 have no further binaries
    if long:
        source.note(f"two rows tie each of {counted(len(long), 'further binary', 'further binaries')} to a long term")
    places = {literals: j for j, literals in enumerate(long, n)}
    names = [f"long:{k + 1}" for k in range(len(long))]
    return Polynomials(
        [_expanded(products, places) for products in kept],
        [Variable("binary", name=name) for name in names],
        [row for (literals, j), name in zip(places.items(), names, strict=True) for row in _tie(literals, j, name)],
    )


def further_binaries(problem: Problem) -> dict[int, Literals]:
    """The product that each stands for, by its index. Their names and rows show them, in a certificate too."""
    if not isinstance(problem, Model) or not problem.variables[-1].name.startswith("long:"):
        return {}
    rows = defaultdict(list)
    for row in problem.rows:
        rows[row.name].append(row)
    found = {}
    for j, variable in reversed(list(enumerate(problem.variables))):
        terms = rows[variable.name][0].terms if rows[variable.name] else {}
        literals = frozenset(i + 1 if c > 0 else -i - 1 for i, c in terms.items() if i < j)
        if not variable.name.startswith("long:") or rows[variable.name] != _tie(literals, j, variable.name):
            break
        found[j] = literals
    return dict(sorted(found.items()))


def completed(x: Sequence[Fraction], further: dict[int, Literals]) -> Solution:
    """The point with these further binaries set as its own variables require. It may come with or without them."""
    values = {
        j: ONE if all((x[abs(k) - 1] > HALF) == (k > 0) for k in product) else ZERO for j, product in further.items()
    }
    return tuple((dict(enumerate(x)) | values).values())


def _tie(literals: Literals, j: int, name: str) -> list[Row]:
    """x_j is 1 if all the literals are, and 0 if any is not."""
    terms, negated = {abs(k) - 1: ONE if k > 0 else -ONE for k in literals}, sum(k < 0 for k in literals)
    return [
        Row(terms | {j: -ONE}, "<=", Fraction(len(literals) - 1 - negated), name),
        Row(terms | {j: Fraction(-len(literals))}, ">=", Fraction(-negated), name),
    ]


def _terms(literals: Literals) -> int:
    return 1 << sum(k < 0 for k in literals)


def _can_expand(products: Sequence[Literals]) -> bool:
    limit = max(TERM_ALLOWANCE, TERMS_PER_PRODUCT * len(products))
    return max(map(len, products), default=0) <= MAX_DEGREE and sum(map(_terms, products)) <= limit


def _resembles(like: Problem | None, sums: list[list[Product]], n: int) -> bool:
    """Whether each sum rises between two points as one of the problem's does, which is far quicker than expanding."""
    if not isinstance(like, Model) or len(like.variables) != n:
        return False
    x: Any = range(2, n + 2)  # the other point is 0
    rises = {evaluated(like.objective, x) - like.constant, *(evaluated(row.terms, x) for row in like.polynomial_rows)}
    rises.update(total(c * x[j] for j, c in row.terms.items()) for row in like.rows)

    def rise(literals: Literals) -> int:
        return math.prod(k + 1 if k > 0 else k for k in literals) - all(k < 0 for k in literals)

    return all(total(c * rise(literals) for c, literals in products) in rises for products in sums)


def _expanded(products: Iterable[Product], places: dict[Literals, int]) -> dict[Monomial, Fraction]:
    terms: dict[Monomial, Fraction] = {}
    for coefficient, literals in products:
        if literals in places:
            add_entry(terms, (places[literals],), coefficient)
            continue
        plain, negated = [k - 1 for k in literals if k > 0], [-k - 1 for k in literals if k < 0]
        for count in range(len(negated) + 1):
            signed = -coefficient if count % 2 else coefficient
            for chosen in combinations(negated, count):
                add_entry(terms, tuple(sorted((*plain, *chosen))), signed)
    return terms
