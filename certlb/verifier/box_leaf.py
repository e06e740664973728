"""What a leaf with splits proves: f = Σ μ·fact + Σ mᵀSm + e exactly, and each part has a least value on the box."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress

import numpy as np
import scipy.sparse

from certlb.certificate.contents import Block, BoxLeaf
from certlb.certificate.triangle import unpack
from certlb.problem.arrays import check_room
from certlb.problem.box import Box, BoxForm, Span
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Monomial
from certlb.problem.numbers import ONE, ZERO
from certlb.problem.polynomials import Algebra, Polynomial, Rational, Sum, ratio
from certlb.problem.runs import mapped
from certlb.verifier.budget import Budget
from certlb.verifier.effort import MATRICES
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.facts import Facts, check_form
from certlb.verifier.leaf import guarded
from certlb.verifier.rounding import MARGIN
from certlb.verifier.sparse_eigenvalue import Least, least_of_rounded
from certlb.verifier.termwise import Unbounded, termwise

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
            return BoxBound(Fraction(termwise({} if leaf.infeasible else form.objective, spans)))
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

    if not leaf.infeasible:
        total.add(box.objective.terms.items(), 1, box.objective.denominator)
    for product in leaf.products:
        subtract(product.multiplier, facts.product(product))
    for square in leaf.squares:
        subtract(square.multiplier, facts.square(square))
    blocks = [_listed_block(facts, block, unit, total, narrow) for block in leaf.blocks]
    diagonal = dict(compress(enumerate(leaf.diagonal or ()), leaf.diagonal or ()))
    if leaf.diagonal is not None:
        if len(leaf.diagonal) != len(box.spans) + 1:
            raise InputError(f"a leaf's diagonal needs {len(box.spans) + 1} entries, one more than there are variables")
        for k, entry in diagonal.items():
            subtract(entry, Polynomial({facts.algebra.times(_own_monomial(k), _own_monomial(k)): 1}))
    remainder = total.total()
    if leaf.diagonal is not None:
        remainder, block = _own_block(remainder, diagonal, unit, budget, narrow)
        blocks += block

    lower, margin = Fraction(termwise(remainder.terms, box.spans), remainder.denominator), ZERO
    for monomials, least in blocks:
        charged = min(ZERO, least.interval.lower)
        if charged and (j := _unbounded(monomials, box.spans)) is not None:
            raise Unbounded(j)
        lower += len(monomials) * charged
        margin += len(monomials) * (charged - min(ZERO, least.interval.lower - MARGIN * least.noise))
    return BoxBound(lower, margin, min((least.interval for _, least in blocks), default=None))


Checked = tuple[Sequence[Monomial], Least]  # a block's monomials, and λ_min of its matrix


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
    return monomials, least


def _own_monomial(k: int) -> Monomial:
    return (k - 1,) if k else ()


def _own_block(
    remainder: Polynomial,
    diagonal: dict[int, Rational],
    unit: Fraction,
    budget: Budget | None,
    narrow: Narrowing | None,
) -> tuple[Polynomial, list[Checked]]:
    """Take the terms c·s_j and c·s_i·s_j out of the remainder, as the entries of S off its diagonal."""
    rest: dict[Monomial, int] = {}
    entries = [(k, k, *ratio(Fraction(*ratio(entry)) * unit)) for k, entry in diagonal.items()]
    for m, c in remainder.terms.items():
        if len(m) == 1 or (len(m) == 2 and m[0] != m[1]):
            row, column = int(m[-1]) + 1, int(m[0]) + 1 if len(m) == 2 else 0  # an index of NumPy's could wrap round
            entries.append((row, column, c, 2 * remainder.denominator))
        else:
            rest[m] = c
    if not entries:
        return remainder, []
    exponent = max(c.bit_length() - d.bit_length() for _, _, c, d in entries) + 1
    up, down = max(-exponent, 0), max(exponent, 0)
    values = [(c << up) / (d << down) for _, _, c, d in entries]  # each is rounded once
    used, places = np.unique([[entry[k] for entry in entries] for k in (0, 1)], return_inverse=True)
    half = scipy.sparse.csr_array((values, tuple(places.reshape(2, -1))), shape=(len(used),) * 2)
    least = least_of_rounded(half + scipy.sparse.tril(half, -1).T, Fraction(2) ** exponent, budget)
    if narrow:
        exact = zip(*places.reshape(2, -1).tolist(), (Fraction(c, d) for _, _, c, d in entries), strict=True)
        least = narrow(least, len(used), exact)
    return Polynomial(rest, remainder.denominator), [(list(map(_own_monomial, used.tolist())), least)]


def _unbounded(monomials: Sequence[Monomial], spans: Sequence[Span]) -> int | None:
    return next((j for monomial in monomials for j in monomial if None in spans[j]), None)
