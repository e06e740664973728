"""Polynomials that are ≥ 0, or 0, at every feasible point of a box: products of constraints, and squares."""

import math
from collections.abc import Iterable
from functools import reduce
from operator import index

from certlb.certificate.contents import BoxLeaf, Factor, Product, Square
from certlb.problem.box import Box
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import MAX_DEGREE, Monomial, check_indices
from certlb.problem.numbers import ONE
from certlb.problem.polynomials import Algebra, Polynomial, common_denominator, ratio

_INDICES = {"lower": 1, "upper": 1, "row": 1, "pair": 2}  # that a factor of each kind has, but for a monomial


def check_form(leaf: BoxLeaf) -> None:
    """InputError for what is malformed in any box, even in an empty one, where nothing else is looked at."""
    monomials = [monomial for square in leaf.squares for monomial, _ in square.terms]
    for _, factors in leaf.products:
        if not 1 <= len(factors) <= MAX_DEGREE:
            raise InputError(f"a product needs between 1 and {MAX_DEGREE} factors")
        for kind, indices in factors:
            if kind == "monomial":
                monomials.append(indices)
            elif len(indices) != _INDICES.get(kind):
                raise InputError("a factor must be a lower or upper bound, a row, a pair or a monomial")
    for block in leaf.blocks:
        if not block.monomials:
            raise InputError("a block needs at least one monomial")
        monomials += block.monomials
    if any(len(monomial) > MAX_DEGREE for monomial in monomials):
        raise InputError(f"a monomial may have {MAX_DEGREE} factors")


class Facts:
    """Each method gives a polynomial whose product with the fact's multiplier is ≥ 0; ProofError if it may not be."""

    def __init__(self, box: Box) -> None:
        self.box, self.algebra = box, Algebra(box.two_valued)
        self._factors: dict[Factor, tuple[Polynomial, str]] = {}  # a leaf names the same few factors again and again

    def product(self, fact: Product) -> Polynomial:
        polynomials, signs = zip(*map(self._known, fact.factors), strict=True)
        if "zero" not in signs and (fact.multiplier < 0 or "any" in signs):
            raise ProofError("a product with no equation or pair in it has a negative multiplier or a monomial")
        if len(polynomials) == 1:  # nothing is multiplied here, but each term will meet the multiplier
            self.algebra.spend(len(polynomials[0].terms) * polynomials[0].words)
        result: Polynomial = reduce(self.algebra.product, polynomials)
        return result

    def _known(self, factor: Factor) -> tuple[Polynomial, str]:
        return self._factors.get(factor) or self._factors.setdefault(factor, self._factor(factor))

    def _factor(self, factor: Factor) -> tuple[Polynomial, str]:
        """Its polynomial, and what is known of that: zero, nonnegative or any."""
        box, model = self.box, self.box.form.model
        match factor:
            case ("lower" | "upper" as side, (j,)):
                (j,), direction = self.monomial((j,)), 1 if side == "lower" else -1
                if (end := box.spans[j][side == "upper"]) is None:
                    raise ProofError(f"a product uses the {side} bound of variable {model.label(j)}, which has none")
                return Polynomial({(j,): direction, (): -direction * end}), "nonnegative"
            case ("row", (k,)) if 0 <= k < len(box.form.constraints):
                return box.row(k, self.algebra), "zero" if box.form.constraints[k].relation == "=" else "nonnegative"
            case ("pair", (i, j)):
                check_indices((i, j), len(box.spans))
                if (pair := (min(i, j), max(i, j))) not in box.form.pairs:
                    raise ProofError(f"a product uses the pair {i}, {j}, which the problem does not have")
                return box.substituted({pair: ONE}, self.algebra), "zero"
            case ("monomial", indices):
                return Polynomial({self.monomial(indices): 1}), "any"
        raise InputError("a product uses a row that the problem does not have")

    def square(self, fact: Square) -> Polynomial:
        """p², less 1 if p is an odd integer throughout."""
        if fact.multiplier < 0:
            raise ProofError("a square has a negative multiplier")
        monomials, ratios = [self.monomial(m) for m, _ in fact.terms], [ratio(c) for _, c in fact.terms]
        denominator = common_denominator(d for _, d in ratios)
        terms: dict[Monomial, int] = {}
        for monomial, (c, d) in zip(monomials, ratios, strict=True):
            terms[monomial] = terms.get(monomial, 0) + c * (denominator // d)
        p = Polynomial(terms, denominator)
        square = self.algebra.square(p)
        if self._is_odd(p):
            square.terms[()] -= square.denominator
        return square

    def _is_odd(self, p: Polynomial) -> bool:
        """A monomial times its variables' levels is an integer, which is odd just if their product is."""
        for monomial, c in p.terms.items():
            levels = math.prod([self.box.levels[j] for j in monomial])
            if c and (not levels or c % (levels * p.denominator)):
                return False
        return sum(p.terms.values()) // p.denominator % 2 == 1

    def monomial(self, factors: Iterable[int]) -> Monomial:
        """The product of these variables, in its one form."""
        given = tuple(map(index, factors))
        check_indices(given, len(self.box.spans))
        return self.algebra.times(given, ()) if len(given) > 1 else given
