"""Leaves with splits: the box, the facts that hold in it, and the remainder R."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import chain, groupby
from math import floor, lcm, prod
from typing import Any

from .basics import POSITIVE, Exact, Goal, NotProven, Record, goal_of, limit_numbers, merged, require, step_of
from .definiteness import BLOCK_BITS, Block, Symmetric, charges_fit, precisions
from .model import ONE, Model, Ranges, is_empty
from .shapes import unpack

Monomial = tuple[int, ...]  # its factors, in rising order
Polynomial = dict[Monomial, Exact]  # without zeros
Terms = Iterable[tuple[Monomial, Exact]]

MAX_PRODUCTS, MAX_AT_ONCE = 200_000_000, 10_000_000  # products of two terms: in a leaf, and in one multiplication
MAX_DENOMINATOR_BITS = 100_000


def objective(model: Model) -> Polynomial:
    """f, with x² read as x for a binary and as 1 for a spin."""

    def reduced(indices: list[int]) -> Iterator[int]:
        for j, power in powers(sorted(j for j in indices if j != ONE)):
            yield from [j] * {"binary": 1, "spin": power % 2}.get(model.kinds[j], power)

    terms: Iterable[Sequence[Any]] = chain(model.objective(), model.higher)
    return merged((tuple(reduced(indices)), model.sign * c) for *indices, c in terms)


def powers(monomial: Iterable[int]) -> list[tuple[int, int]]:
    return [(j, len(list(repeats))) for j, repeats in groupby(monomial)]


def lattice(f: Polynomial, kinds: list[str]) -> tuple[Exact, Fraction | None]:
    """The offset and the step."""
    if any(kinds[j] == "continuous" for m in f for j in m):
        return 0, None
    spin_terms = {m: c for m, c in f.items() if m and all(kinds[j] == "spin" for j in m)}
    by_spin = merged((j, 2 * c) for m, c in spin_terms.items() for j in m)
    step = step_of([*(4 * c if m in spin_terms else c for m, c in f.items() if m), *by_spin.values()])
    return f.get((), 0) + sum(spin_terms.values()), step


def rounded_goal(f: Polynomial, kinds: list[str], claim: Exact) -> Goal:
    return goal_of(claim, *lattice(f, kinds))


def box_of(kinds: list[str], ranges: Ranges, leaf: Record) -> Ranges:
    depth = leaf.get("depth", len(leaf["splits"]))
    require(0 <= depth <= len(leaf["splits"]), "a leaf's depth is not from 0 to the number of its splits")
    splits, box = leaf["splits"][:depth], [ends.copy() for ends in ranges]
    limit_numbers([t for _, t, _ in splits], "a box's splits")
    for j, t, side in splits:
        require(0 <= j < len(box), "a split's variable does not exist")
        end = t if kinds[j] == "continuous" else floor(t) + side
        if kinds[j] == "spin" and end == 0:
            end = (-1, 1)[side]
        old = box[j][1 - side]
        box[j][1 - side] = end if old is None else (min, max)[side](old, end)
    return box


def least(monomial: Monomial, c: Exact, ranges: Ranges) -> Exact:
    """A term's share of the termwise bound."""
    factors = [(*ranges[j], power) for j, power in powers(monomial)]
    if any(low is None or high is None for low, high, _ in factors):
        signs = (sign_of(low, high) for low, high, power in factors if power % 2)
        require(c * prod(signs) > 0, "a term has no lower bound", NotProven)
        return 0
    extremes = [c]
    for low, high, power in factors:
        values = [low**power, high**power, *([0] if low < 0 < high else [])]
        products = [a * b for a in extremes for b in values]
        extremes = [min(products), max(products)]
    return extremes[0]


def sign_of(low: Exact | None, high: Exact | None) -> int:
    """The sign that a range has throughout, or 0 if it has none."""
    return 1 if low is not None and low >= 0 else -1 if high is not None and high <= 0 else 0


def termwise_bound(polynomial: Polynomial, ranges: Ranges) -> Exact:
    return sum(least(m, c, ranges) for m, c in polynomial.items())


@lru_cache(maxsize=1024)
def centre(kind: str, low: Any, high: Any) -> tuple[Exact, Exact, list[int | None], int]:
    """The a and b of x = a + b·s, the span of s, and its levels."""
    if low is None:
        return (0, 1, [None, None], 0) if high is None else (high, 1, [None, 0], 0)
    if high is None:
        return low, 1, [0, None], 0
    if low == high:
        return low, 0, [0, 0], 0
    levels = {"continuous": 0, "spin": 1}.get(kind, high - low)
    return Fraction(low + high, 2), Fraction(high - low, 2), [-1, 1], levels


class CentredBox:
    """The polynomials in s of a box that is not empty."""

    def __init__(self, model: Model, box: Ranges) -> None:
        self.model, self.products = model, 0
        centred = [centre(kind, *ends) for kind, ends in zip(model.kinds, box, strict=True)]
        self.units = [lcm(a.denominator, b.denominator) for a, b, _, _ in centred]
        self.x: list[Polynomial] = [  # each times its unit, since integers are far quicker than fractions
            merged((m, c.numerator * unit // c.denominator) for m, c in (((), a), ((j,), b)))
            for j, ((a, b, _, _), unit) in enumerate(zip(centred, self.units, strict=True))
        ]
        self.spans: Ranges = [span for _, _, span, _ in centred]
        self.levels = [levels for _, _, _, levels in centred]
        self.facts: dict[tuple[Any, ...], tuple[Polynomial, str]] = {}

    def monomial(self, indices: Iterable[int]) -> Monomial:
        """The product of these s_j, with s² read as 1 where s is two-valued."""
        factors: list[int] = []
        for j in sorted(indices):
            if factors and factors[-1] == j and self.levels[j] == 1:
                factors.pop()
            else:
                factors.append(j)
        return tuple(factors)

    def listed(self, indices: Sequence[int]) -> Monomial:
        require(all(0 <= j < len(self.x) for j in indices), "a leaf names a variable that does not exist")
        return self.monomial(indices)

    def times(self, p: Polynomial, q: Polynomial) -> Polynomial:
        self.products += len(p) * len(q)
        within = self.products <= MAX_PRODUCTS and len(p) * len(q) <= MAX_AT_ONCE
        require(within, "a leaf takes too many products to expand")
        return merged((self.monomial(m + n), c * d) for m, c in p.items() for n, d in q.items())

    def product(self, c: Exact, factors: Iterable[Polynomial]) -> Terms:
        constant: Polynomial = {(): c}
        return reduce(self.times, factors, constant).items()

    def in_s(self, terms: Terms) -> Polynomial:
        """A polynomial in x, written in s."""
        over_units = merged(
            ((n, unit), d)
            for m, c in terms
            for unit in [c.denominator * prod(self.units[j] for j in m)]
            for n, d in self.product(c.numerator, (self.x[j] for j in m))
        )
        return merged((m, Fraction(c, unit)) for (m, unit), c in over_units.items())

    def fact(self, name: str, *indices: int) -> tuple[Polynomial, str]:
        """A factor's polynomial, and how it compares with 0: "=", ">=" or "any"."""
        if name == "row":
            require(0 <= indices[0] < len(self.model.constraints), "a leaf names a row that does not exist")
            terms, relation, rhs = self.model.constraints[indices[0]]
            sign = -1 if relation == "<=" else 1
            return self.in_s((tuple(m), sign * c) for *m, c in [*terms, [-rhs]]), relation.replace("<", ">")
        m = self.listed(indices)
        if name == "monomial":
            return {m: 1}, "any"
        if name == "pair":
            require(self.model.has_pair(*indices), "a leaf uses a pair that the model does not have", NotProven)
            return self.in_s([(indices, 1)]), "="
        sign, end = (1, self.spans[m[0]][0]) if name == "lower" else (-1, self.spans[m[0]][1])
        require(end is not None, "a leaf uses an end that a span lacks", NotProven)
        return merged([(m, sign), ((), -sign * end)]), ">="

    def product_terms(self, mu: Exact, *factors: list[Any]) -> Terms:
        for key in map(tuple, factors):
            if key not in self.facts:
                self.facts[key] = self.fact(*key)
        polynomials, signs = zip(*(self.facts[tuple(factor)] for factor in factors), strict=True)
        require("=" in signs or (mu >= 0 and "any" not in signs), "a product may be negative", NotProven)
        return self.product(mu, polynomials)

    def square_terms(self, mu: Exact, *terms: list[Any]) -> Terms:
        p = merged((self.listed(indices), c) for *indices, c in terms)
        require(mu >= 0, "a square has a negative multiplier", NotProven)
        units = ((c, prod(self.levels[j] for j in m)) for m, c in p.items())
        odd = all(unit and c % unit == 0 for c, unit in units) and sum(p.values()) % 2 == 1
        return [*((m, mu * c) for m, c in self.times(p, p).items()), ((), -mu if odd else 0)]

    def block_terms(self, monomials: list[Monomial], matrix: Symmetric) -> Terms:
        """mᵀSm."""
        return ((self.monomial(monomials[i] + monomials[j]), c if i == j else 2 * c) for (i, j), c in matrix.items())

    def is_bounded(self, monomials: list[Monomial]) -> bool:
        return all(None not in self.spans[j] for m in monomials for j in m)


def decompose(box: CentredBox, f: Polynomial, leaf: Record) -> tuple[Polynomial, list[tuple[list[Monomial], Block]]]:
    """R, and the blocks with their monomials: f ≥ R + Σ mᵀSm at each feasible point of the box."""
    unit = Fraction(2) ** int(leaf.get("exponent", 0))
    basis: list[Monomial] = [(), *((j,) for j in range(len(box.x)))]
    diagonal = leaf.get("diagonal", [0] * len(basis))
    require(len(diagonal) == len(basis), "a leaf's diagonal has the wrong length")
    on_diagonal = merged(((k, k), d) for k, d in enumerate(diagonal))

    blocks, parts = [], [box.block_terms(basis, on_diagonal)]
    for block in leaf.get("blocks", []):
        monomials = [box.listed(indices) for indices in block["monomials"]]
        rows = unpack(block["matrix"], len(monomials))
        matrix: Symmetric = {(i, j): c for i, row in enumerate(rows) for j, c in enumerate(row) if c}
        is_full = len(set(chain(*matrix))) == len(monomials)
        require(is_full or box.is_bounded(monomials), "a block on a span without an end has a row of zeros", NotProven)
        blocks.append((monomials, Block(len(monomials), matrix, unit)))
        parts.append(box.block_terms(monomials, matrix))
    products = (box.product_terms(*entry) for entry in leaf.get("products", []))
    squares = (box.square_terms(*entry) for entry in leaf.get("squares", []))
    taken = merged(chain.from_iterable(chain(parts, products, squares)))
    remainder = merged(chain(box.in_s(f.items()).items(), ((m, -unit * c) for m, c in taken.items())))
    common = 1
    for c in remainder.values():
        common = lcm(common, c.denominator)
        require(common.bit_length() <= MAX_DENOMINATOR_BITS, "the denominators of a leaf's remainder are too long")

    if "diagonal" in leaf:
        matrix = {place: unit * d for place, d in on_diagonal.items()}
        for m in [m for m in remainder if len(m) == len(set(m)) in (1, 2)]:
            matrix[m[-1] + 1, m[0] + 1 if len(m) == 2 else 0] = Fraction(remainder.pop(m), 2)
        monomials = [basis[k] for k in {k for place in matrix for k in place}]
        blocks += [(monomials, Block(len(monomials), matrix, 1))] if monomials else []
    return remainder, blocks


def check_box(model: Model, ranges: Ranges, f: Polynomial, goal: Goal, leaf: Record) -> None:
    """Show that the leaf's box has no feasible point, if it is so marked, or else that its bound meets the goal."""
    box = box_of(model.kinds, ranges, leaf)
    if is_empty(box):
        return require(leaf["infeasible"], "a leaf with an empty box is not marked infeasible", NotProven)
    if leaf["infeasible"]:
        f, goal = {}, POSITIVE
    if leaf.get("termwise"):
        return require(goal.met_by(termwise_bound(f, box)), "a termwise bound is too weak for the claim", NotProven)

    centred = CentredBox(model, box)
    remainder, blocks = decompose(centred, f, leaf)
    bound = termwise_bound(remainder, centred.spans)
    require(goal.met_by(bound), "a leaf's remainder is too weak for the claim", NotProven)
    for bounded, room in ((False, 0), (True, bound - goal.target)):
        group = [block for monomials, block in blocks if centred.is_bounded(monomials) == bounded]
        order = max((block.order for block in group), default=0)
        proven = any(charges_fit(group, room, bits) for bits in precisions(BLOCK_BITS, order))
        require(proven, "a block's least eigenvalue is too low for the claim, or too close to tell", NotProven)
