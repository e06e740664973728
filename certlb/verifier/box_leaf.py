"""What a leaf with splits proves: f = Σ μ·fact + Σ mᵀSm + e exactly, and each part has a least value on the box."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from operator import index

import numpy as np
import scipy.sparse

from certlb.certificate.contents import Block, BoxLeaf
from certlb.certificate.triangle import unpack
from certlb.problem.arrays import check_room
from certlb.problem.box import Box, BoxForm, Span
from certlb.problem.coefficients import NONE, Coefficients, Graded
from certlb.problem.errors import InputError, ProofError
from certlb.problem.integers import Ratios, joined, quotients, ratios
from certlb.problem.numbers import ONE, ZERO
from certlb.problem.polynomials import Algebra, Polynomial, Rational, Sum, common_denominator, ratio
from certlb.problem.runs import mapped
from certlb.verifier.budget import Budget
from certlb.verifier.effort import MATRICES
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.facts import Facts, check_form
from certlb.verifier.leaf import guarded
from certlb.verifier.rounding import MARGIN
from certlb.verifier.sparse_eigenvalue import Least, least_of_rounded
from certlb.verifier.termwise import Unbounded, low_termwise, termwise

Entries = Iterator[tuple[int, int, Fraction]]  # the lower triangle of a block's exact matrix; only refinement reads it
Narrowing = Callable[[Least, int, Entries], Least]  # of the λ_min of a block, given its order and its entries


@dataclass(frozen=True)
class BoxBound:
    lower: Fraction  # is proven
    margin: Fraction = ZERO  # by which another machine's rounding might lower it
    lambda_min: Interval | None = None  # of the block where it is least

    @property
    def claimable(self) -> Fraction:
        return self.lower - self.margin


def box_bound(form: BoxForm, leaf: BoxLeaf, budget: Budget | None = None, narrow: Narrowing | None = None) -> BoxBound:
    """The bound on the objective, or on 0 if the leaf is marked infeasible; ProofError if the leaf breaks a rule."""
    check_form(leaf)
    box = form.node(leaf.splits[: leaf.depth])
    if box.empty:
        if not leaf.infeasible:
            raise ProofError("a leaf's box is empty, and the leaf is not marked infeasible")
        return BoxBound(ONE)
    try:
        if leaf.termwise:
            Algebra(box.two_valued).spend(box.powers(form.objective))
            spans = mapped(lambda ends: (_short(ends[0]), _short(ends[1])), box.ranges)
            terms = Graded.of({}) if leaf.infeasible else form.objective
            return BoxBound(low_termwise(terms.low, spans) + termwise(terms.higher, spans))
        with guarded():
            return _centred_bound(box, leaf, budget, narrow)
    except Unbounded as error:
        label = form.model.label(error.variable)
        raise ProofError(f"a leaf leaves a term without a least value, since variable {label} lacks a bound") from None


def _short(end: Fraction | None) -> Rational | None:
    """The same number, as an int if it is one, which is quicker."""
    return end.numerator if end is not None and end.denominator == 1 else end


def _centred_bound(box: Box, leaf: BoxLeaf, budget: Budget | None, narrow: Narrowing | None) -> BoxBound:
    facts, unit, total = Facts(box), Fraction(2) ** leaf.exponent, Sum()

    def subtract(multiplier: Rational, polynomial: Polynomial) -> None:
        numerator, denominator = ratio(multiplier)
        denominator *= unit.denominator * polynomial.denominator
        total.add(polynomial.terms.items(), -numerator * unit.numerator, denominator)

    parts = []  # of the remainder's terms of at most two factors
    if not leaf.infeasible:
        parts.append(box.parts[0])
        total.add(box.parts[1].terms.items(), 1, box.parts[1].denominator)
    for product in leaf.products:
        subtract(product.multiplier, facts.product(product))
    for square in leaf.squares:
        subtract(square.multiplier, facts.square(square))
    blocks = [_listed_block(facts, block, unit, total, narrow) for block in leaf.blocks]
    terms, denominator = total.total()
    parts.append(Coefficients.of({m: c for m, c in terms.items() if len(m) < 3}).scaled(Fraction(1, denominator)))
    if leaf.diagonal is not None:
        diagonal = _diagonal(leaf.diagonal, len(box.spans)).scaled(unit)
        parts.append(box.reduced(diagonal).scaled(-1))
    common_denominator(part.denominator for part in parts)
    low = Coefficients.sum(parts).nonzero()
    if leaf.diagonal is not None:
        is_rest = low.rows == low.columns
        blocks += _own_block(low.where(~is_rest), diagonal, box.spans, budget, narrow)
        low = low.where(is_rest)

    higher = Fraction(termwise({m: c for m, c in terms.items() if len(m) > 2}, box.spans), denominator)
    lower, margin = low_termwise(low, box.spans) + higher, ZERO
    for order, unbounded, least in blocks:
        charged = min(ZERO, least.interval.lower)
        if charged and unbounded is not None:
            raise Unbounded(unbounded)
        lower += order * charged
        margin += order * (charged - min(ZERO, least.interval.lower - MARGIN * least.noise))
    return BoxBound(lower, margin, min((least.interval for *_, least in blocks), default=None))


Checked = tuple[int, int | None, Least]  # a block's order, a variable in it that lacks a bound, and its λ_min


def _listed_block(facts: Facts, block: Block, unit: Fraction, total: Sum, narrow: Narrowing | None) -> Checked:
    """Subtract mᵀSm from the total."""
    monomials = [facts.monomial(monomial) for monomial in block.monomials]
    facts.algebra.spend(len(monomials) ** 2 // 2)
    check_room(len(monomials), MATRICES, "verifying a block")
    s = unpack(block.matrix, len(monomials), "a block")
    for i, row in enumerate(s):
        total.add(facts.algebra.form_row(monomials, i, row[: i + 1].tolist()), -unit.numerator, unit.denominator)
    exponent = int(np.abs(s).max()).bit_length()
    least = least_of_rounded(np.ldexp(s.astype(np.float64), -exponent), unit * 2**exponent)
    if narrow:
        least = narrow(least, len(s), ((i, j, unit * int(s[i, j])) for i in range(len(s)) for j in range(i + 1)))
    return len(monomials), _unbounded(chain(*monomials), facts.box.spans), least


def _diagonal(entries: Sequence[Rational], n: int) -> Coefficients:
    """As the terms that it puts on 1 and on the squares."""
    if len(entries) != n + 1:
        raise InputError(f"a leaf's diagonal needs {n + 1} entries, one more than there are variables")
    common_denominator({index(entry.denominator) for entry in entries})
    return Coefficients(np.arange(NONE, n), np.arange(NONE, n), *ratios(entries)).nonzero()


def _own_block(
    terms: Coefficients, diagonal: Coefficients, spans: Sequence[Span], budget: Budget | None, narrow: Narrowing | None
) -> list[Checked]:
    """S has this diagonal, and half of each term c·s_j or c·s_i·s_j on either side of it."""
    if not (terms or diagonal):
        return []
    numerators, denominator = joined([diagonal.ratios, Ratios(terms.numerators, 2 * terms.denominator)])
    values, exponent = quotients(numerators, denominator)
    rows, columns = np.append(diagonal.columns, terms.columns) + 1, np.append(diagonal.rows, terms.rows) + 1
    is_used = np.zeros(len(spans) + 1, dtype=bool)
    is_used[rows] = is_used[columns] = True
    places, order = np.cumsum(is_used) - 1, int(is_used.sum())
    rows, columns = places[rows], places[columns]
    half = scipy.sparse.csr_array((values, (rows, columns)), shape=(order, order))
    least = least_of_rounded(half + scipy.sparse.tril(half, -1).T, Fraction(2) ** exponent, budget)
    if narrow:
        entries = zip(rows, columns, numerators, strict=True)
        least = narrow(least, order, ((int(i), int(j), Fraction(int(c), denominator)) for i, j, c in entries))
    return [(order, _unbounded(np.flatnonzero(is_used[1:]).tolist(), spans), least)]


def _unbounded(variables: Iterable[int], spans: Sequence[Span]) -> int | None:
    return next((j for j in variables if None in spans[j]), None)
