"""What a leaf with splits costs, from the sizes that its polynomials will have, without expanding any."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

from certlb.certificate.contents import BoxLeaf, Factor
from certlb.problem.box import BoxForm, Splits
from certlb.problem.model import MAX_DEGREE, Monomial, Row
from certlb.problem.runs import heads
from certlb.verifier.budget import Cost
from certlb.verifier.effort import MATRICES, bits, model_bits, slowness
from certlb.verifier.sparse_eigenvalue import LARGEST_DENSE

MOST_TERMS = 1e30  # so that no estimate overflows


class Size(NamedTuple):
    """Of a polynomial in the centred variables: at most so many terms, of at most this degree."""

    terms: float
    degree: int
    rows: int = 0  # how many of the problem's own coefficients each term is a product of
    steps: float = 0  # in writing it in those variables, one factor of one term at a time


class BoxEffort:
    """For all the boxes of one tree at once: a variable counts as off centre if any of them splits it."""

    def __init__(self, form: BoxForm, paths: Sequence[Splits]) -> None:
        self._form, self._n = form, len(form.ranges)
        self._split = {j for path in paths for (j, _), _ in path}
        self._end_bits = bits(end for ends in heads(form.ranges) for end in ends if end is not None)
        self._data_bits = model_bits(form.model)
        low, higher = form.objective.low, form.objective.higher
        self._objective, self._degrees = self._centred(higher), Counter(map(len, higher))
        self._low = len(low)  # terms that are held in arrays
        self._rows = [
            Size(2 * len(row.terms) + 1, 1, 1) if isinstance(row, Row) else self._centred([(), *row.terms])
            for row in form.constraints
        ]
        self._factor_seconds = 2e-6 if any(None in span for span in heads(form.root.spans)) else 1.2e-7  # of a term
        self._box_seconds = 2e-7 * self._n + 5e-6 * sum(1 for _ in heads(form.ranges)) * slowness(self._end_bits)

    def cost(self, leaf: BoxLeaf) -> Cost:
        """Of `box_bound`, but for the factor of a large `diagonal`, whose fill is charged once it is known."""
        per_factor = self._end_bits + bits(at for (_, at), _ in leaf.splits[: leaf.depth])
        seconds = 1e-4 + self._box_seconds + 2e-5 * len(leaf.splits) * slowness(per_factor)
        if leaf.termwise:
            bulk = 2, self._low * _bulk_share(2 * per_factor + self._data_bits)
            degrees = () if leaf.infeasible else [bulk, *self._degrees.items()]
            return Cost(seconds + sum(3e-6 * k * d * slowness(d * per_factor + self._data_bits) for d, k in degrees))

        sizes, products = self._sizes(leaf)
        low = Size(0 if leaf.infeasible else 4 * self._low, 2, 1)
        multipliers = chain((mu for mu, _ in chain(leaf.products, leaf.squares)), leaf.diagonal or ())
        expanded = max(size.degree * per_factor + size.rows * self._data_bits for size in (*sizes, low))
        expanded += 2 * bits(c for _, terms in leaf.squares for _, c in terms)
        length = expanded + abs(leaf.exponent) + bits(multipliers)  # once all terms have one denominator
        sizes[low._replace(terms=low.terms * _bulk_share(length))] += 1
        memory = 0.0
        for (terms, degree, _, steps), count in sizes.items():
            seconds += count * steps * (3e-7 + 1.2e-8 * degree + 1e-10 * expanded)
            seconds += count * (
                1e-5 + terms * (1.5e-6 + self._factor_seconds * degree + 1e-9 * length + 3e-13 * expanded * length)
            )
            memory += count * terms * (230 + 8 * degree + length / 3)
        seconds += products * 1e-6 * slowness(expanded) + 2e-6 * (len(leaf.products) + len(leaf.squares)) * slowness(
            length
        )
        orders = [len(block.monomials) for block in leaf.blocks]
        orders += [min(len(leaf.diagonal), LARGEST_DENSE)] if leaf.diagonal else []
        seconds += sum(1e-3 + 5e-5 * slowness(length) + 1e-7 * order**2 + 1e-10 * order**3 for order in orders)
        return Cost(seconds, memory + 8 * MATRICES * max(orders, default=0) ** 2)

    def _sizes(self, leaf: BoxLeaf) -> tuple[Counter[Size], float]:
        """Of the polynomials that are added up, and the products of terms that lead to them."""
        sizes, products = Counter([] if leaf.infeasible else [self._objective]), 0.0
        known = cache(self._factor)
        for factors, count in Counter(tuple(map(known, factors)) for _, factors in leaf.products).items():
            size, *others = factors or [Size(1, 0)]
            for other in others:
                products += count * size.terms * other.terms * (1 + size.degree / 8)
                size = self._times(size, other)
            sizes[size] += count
        sizes.update(_square([monomial for monomial, _ in terms]) for _, terms in leaf.squares)
        sizes.update(_square(block.monomials) for block in leaf.blocks)
        sizes[Size(1, 2)] += sum(map(bool, leaf.diagonal or ()))
        return +sizes, products

    def _factor(self, factor: Factor) -> Size:
        kind, indices = factor
        if kind == "row" and len(indices) == 1 and 0 <= indices[0] < len(self._rows):
            return self._rows[indices[0]]
        return Size(1 if kind == "monomial" else 4 if kind == "pair" else 2, len(indices))

    def _times(self, left: Size, right: Size) -> Size:
        """Few variables have only so many monomials."""
        terms, degree = min(left.terms * right.terms, MOST_TERMS), left.degree + right.degree
        if min(degree, self._n) <= MAX_DEGREE:
            terms = min(terms, math.comb(self._n + degree, degree))
        return Size(terms, degree, left.rows + right.rows, left.steps + right.steps)

    def _centred(self, monomials: Iterable[Monomial]) -> Size:
        terms, degree, steps = 0, 0, 0
        for m in monomials:
            count = 1 if len(m) > 2 else 2 ** len(m)
            for j, power in Counter(m).items() if len(m) > 2 else ():
                count *= power + 1 if self._expands(j) else 1
                steps += power * count
            terms, degree = terms + count, max(degree, len(m))
        return Size(terms, degree, 1, steps)

    def _expands(self, j: int) -> bool:
        root = self._form.root
        return all(root.lines[j]) or (j in self._split and not root.two_valued[j])


def _bulk_share(length: int) -> float:
    """What a term in an array costs beside one in a dict. Long numbers gain nothing."""
    return min(1.0, 0.04 + length / 1000)


def _square(monomials: Sequence[Monomial]) -> Size:
    return Size(len(monomials) * (len(monomials) + 1) / 2, 2 * max(map(len, monomials), default=0))
