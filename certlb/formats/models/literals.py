"""Products of literals as polynomials in binaries. Literal k is x_k and literal −k is 1 − x_k, counted from 1."""

from collections.abc import Collection, Iterable
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from certlb.formats.files.scanner import add_entry, at
from certlb.problem.model import MAX_DEGREE, Monomial

# An expansion may have this many terms, or so many for each product if that is more. A term takes some 400 bytes.
TERM_ALLOWANCE, TERMS_PER_PRODUCT = 2**20, 16


class Product(NamedTuple):
    coefficient: Fraction
    literals: frozenset[int]
    line: int

    @property
    def vanishes(self) -> bool:
        return not self.coefficient or any(-k in self.literals for k in self.literals)

    @property
    def negated(self) -> int:
        return sum(k < 0 for k in self.literals)


def check_expansion(products: Collection[Product], what: str) -> None:
    """InputError, before any work is done, if the products have too many factors or multiply out to too many terms."""
    kept = [product for product in products if not product.vanishes]
    for product in kept:
        if len(product.literals) > MAX_DEGREE:
            size = f"degree {len(product.literals):,} and 2^{product.negated} terms"
            raise at(product.line, f"this {what} is a polynomial of {size}; the highest degree is {MAX_DEGREE}")
    terms, limit = sum(2**product.negated for product in kept), max(TERM_ALLOWANCE, TERMS_PER_PRODUCT * len(kept))
    if terms > limit:
        worst = max(kept, key=lambda product: product.negated)
        raise at(
            worst.line,
            f"this {what} of {len(worst.literals)} literals multiplies out to {2**worst.negated:,} terms, "
            f"and the whole file to {terms:,}; the limit is {limit:,}",
        )


def expanded(products: Iterable[Product]) -> dict[Monomial, Fraction]:
    terms: dict[Monomial, Fraction] = {}
    for product in products:
        if product.vanishes:
            continue
        plain = [k - 1 for k in product.literals if k > 0]
        negated = [-k - 1 for k in product.literals if k < 0]
        for count in range(len(negated) + 1):
            coefficient = -product.coefficient if count % 2 else product.coefficient
            for chosen in combinations(negated, count):
                add_entry(terms, tuple(sorted((*plain, *chosen))), coefficient)
    return terms
