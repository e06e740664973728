"""From a formula to its polynomial, exactly: the arithmetic behind .nl files and the expressions of Python."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement, product

from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Monomial
from certlb.problem.numbers import PROOF_DIGITS, ZERO
from certlb.problem.polynomials import Polynomial

MOST_PRODUCTS = 30_000_000  # of two terms, in one multiplication: a minute of work, and gigabytes
_TOO_LONG = 10**PROOF_DIGITS
_WORD = 256  # bits. A term with longer numbers counts as several


class NotPolynomial(InputError):
    """Its one argument names the function."""

    def __str__(self) -> str:
        return f"{self.args[0]} is not polynomial"


def constant(value: Fraction) -> Polynomial:
    return Polynomial({(): value.numerator} if value else {}, value.denominator)


def variable(j: int) -> Polynomial:
    return Polynomial({(j,): 1})


def fractions(p: Polynomial) -> dict[Monomial, Fraction]:
    return {monomial: Fraction(c, p.denominator) for monomial, c in p.terms.items()}


def value_of(p: Polynomial) -> Fraction | None:
    """None unless it is a constant."""
    if not p.terms:
        return ZERO
    return Fraction(p.terms[()], p.denominator) if len(p.terms) == 1 and () in p.terms else None


class Expansion:
    """Arithmetic on polynomials that have no zero among their terms. It stops after work on so many terms."""

    def __init__(self, allowance: float = math.inf) -> None:
        self._allowance = allowance

    def sum(self, parts: Sequence[Polynomial]) -> Polynomial:
        if len(parts) == 1:
            return parts[0]
        common = 1
        for denominator in {part.denominator for part in parts}:
            _check_length(common := math.lcm(common, denominator))
        self._spend(sum(len(part.terms) for part in parts), common)
        terms: dict[Monomial, int] = {}
        for part in parts:
            factor = common // part.denominator
            for monomial, c in part.terms.items():
                terms[monomial] = terms.get(monomial, 0) + factor * c
        return _without_zeros(terms, common)

    def negative(self, p: Polynomial) -> Polynomial:
        self._spend(len(p.terms), p.denominator)
        return Polynomial({monomial: -c for monomial, c in p.terms.items()}, p.denominator)

    def product(self, p: Polynomial, q: Polynomial) -> Polynomial:
        if not (count := len(p.terms) * len(q.terms)):
            return Polynomial({})
        if max(map(len, p.terms)) + max(map(len, q.terms)) > MAX_DEGREE:
            raise InputError(f"a term may have at most {MAX_DEGREE} factors")
        if count > max(MOST_PRODUCTS, len(p.terms), len(q.terms)):
            raise InputError(f"a product of sums of {len(p.terms):,} and {len(q.terms):,} terms is too long to expand")
        denominator = p.denominator * q.denominator
        _check_length(largest := max(max(map(abs, p.terms.values())) * max(map(abs, q.terms.values())), denominator))
        self._spend(count, largest)
        pairs = (
            combinations_with_replacement(p.terms.items(), 2) if p is q else product(p.terms.items(), q.terms.items())
        )
        terms: dict[Monomial, int] = {}
        for (left, a), (right, b) in pairs:
            monomial = tuple(sorted(left + right)) if left and right else left or right
            terms[monomial] = terms.get(monomial, 0) + (2 * a * b if p is q and left != right else a * b)
        return _without_zeros(terms, denominator)

    def quotient(self, p: Polynomial, q: Polynomial) -> Polynomial:
        if (divisor := value_of(q)) is None:
            raise NotPolynomial("division by a variable")
        if not divisor:
            raise InputError("division by 0")
        return self.product(p, constant(1 / divisor))

    def power(self, p: Polynomial, q: Polynomial) -> Polynomial:
        if (exponent := value_of(q)) is None:
            raise NotPolynomial("a power with a variable in its exponent")
        if exponent.denominator != 1 or (exponent < 0 and value_of(p) is None):
            raise NotPolynomial(f"the power {exponent}" if abs(exponent) + exponent.denominator < 1e30 else "a power")
        if abs(exponent) > PROOF_DIGITS:
            raise InputError(f"an exponent is larger than {PROOF_DIGITS:,}")
        one = Polynomial({(): 1})
        base = self.quotient(one, p) if exponent < 0 else p
        return reduce(self.product, [base] * abs(int(exponent))) if exponent else one

    def _spend(self, terms: int, number: int) -> None:
        self._allowance -= terms * (1 + number.bit_length() // _WORD)
        if self._allowance < 0:
            raise InputError("the formulas are too long to expand; give their long sums variables of their own")


def _without_zeros(terms: dict[Monomial, int], denominator: int) -> Polynomial:
    return Polynomial(terms if all(terms.values()) else {m: c for m, c in terms.items() if c}, denominator)


def _check_length(number: int) -> None:
    if number >= _TOO_LONG:
        raise InputError(f"a number needs more than {PROOF_DIGITS:,} digits")
