"""What a certificate holds. Nothing here is believed until the verifier has checked it."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal, NamedTuple, SupportsBytes

from certlb.problem.box import Splits
from certlb.problem.classes import Matrix
from certlb.problem.errors import InputError, counted
from certlb.problem.model import Monomial, Problem, Solution
from certlb.problem.polynomials import Rational
from certlb.problem.qap import Maps
from certlb.problem.ranges import Multipliers
from certlb.problem.standard import Fixings

INFEASIBLE: Literal["infeasible"] = "infeasible"
Claim = Fraction | Literal["infeasible"] | None


class Cut(NamedTuple):
    """multiplier·z(z − 1) ≥ 0 for z = Σ coefficients[k]·x[columns[k]], with u² read as u."""

    multiplier: int
    columns: tuple[int, ...]
    coefficients: tuple[int, ...]


@dataclass(frozen=True)
class Leaf:
    """The dual proof for one node of the tree. Y2 and the cuts' multipliers are integers in units of 2^exponent."""

    fixings: Fixings
    y: Fraction
    exponent: int
    y2: bytes  # see `triangle`
    cuts: tuple[Cut, ...] = ()
    infeasible: bool = False  # if so, the proof is of a positive bound on the objective 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "y", _exact(self.y))
        object.__setattr__(self, "exponent", operator.index(self.exponent))
        object.__setattr__(self, "fixings", tuple((int(j), int(value)) for j, value in self.fixings))

    @property
    def path(self) -> Fixings:
        return self.fixings


@dataclass(frozen=True)
class ReusingLeaf:
    """A node that lies within another one, or within its mirror image, and is bounded by that one's matrix."""

    fixings: Fixings
    source: Leaf | int  # the other node's proof, or the index of an earlier leaf that holds it
    symmetry: Maps | None = None  # which takes this node into the other
    infeasible: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "symmetry", _exact_maps(self.symmetry))
        object.__setattr__(self, "fixings", tuple((int(j), int(value)) for j, value in self.fixings))

    @property
    def path(self) -> Fixings:
        return self.fixings


class Spectra(NamedTuple):
    """The centred A is about Σ alpha[i]·u[i]u[i]ᵀ, and B likewise with beta and w. s and z give a tangent plane."""

    alpha: tuple[Fraction, ...]
    beta: tuple[Fraction, ...]
    s: tuple[Fraction, ...]
    u: Matrix
    w: Matrix
    z: Matrix


@dataclass(frozen=True)
class AssignmentLeaf:
    """The proof for all of a QAP by the dual of an assignment problem: Gilmore and Lawler's, or one from spectra."""

    prices: tuple[Fraction, ...]  # of the facilities
    spectra: Spectra | None = None

    path: ClassVar[Fixings] = ()
    infeasible: ClassVar[bool] = False


@dataclass(frozen=True)
class ColourLeaf:
    """The proof for all of a stable-set or clique problem by disjoint sets of vertices that exclude each other."""

    colours: tuple[tuple[int, ...], ...]

    path: ClassVar[Fixings] = ()
    infeasible: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "colours", tuple(tuple(map(operator.index, colour)) for colour in self.colours))


@dataclass(frozen=True)
class EliminationLeaf:
    """The proof for all of a discrete problem by minimising out its variables, one group after another."""

    order: tuple[tuple[int, ...], ...]
    multipliers: tuple[tuple[int, Fraction], ...] = ()  # of the constraints that go into the objective instead
    infeasible: bool = False  # if so, the proof is that the constraints forbid every point

    path: ClassVar[Fixings] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", tuple(tuple(map(operator.index, group)) for group in self.order))
        object.__setattr__(self, "multipliers", tuple((operator.index(k), _exact(mu)) for k, mu in self.multipliers))


Factor = tuple[str, tuple[int, ...]]  # "lower" or "upper" (j,), "row" (k,), "pair" (i, j), or "monomial" (j, …)


class Product(NamedTuple):
    """multiplier·(the product of the factors) ≥ 0."""

    multiplier: Rational
    factors: tuple[Factor, ...]


class Square(NamedTuple):
    """multiplier·p² ≥ 0 for p = Σ c·m over the terms (m, c), or multiplier·(p² − 1) ≥ 0 if p is always odd."""

    multiplier: Rational
    terms: tuple[tuple[Monomial, Rational], ...]


class Block(NamedTuple):
    """mᵀSm for the vector m of these monomials."""

    monomials: tuple[Monomial, ...]
    matrix: bytes  # S; see `triangle`


@dataclass(frozen=True)
class BoxLeaf:
    """The proof for one box, in its centred variables. Multipliers and matrices are in units of 2^exponent."""

    splits: Splits = ()
    exponent: int = 0
    products: tuple[Product, ...] = ()
    squares: tuple[Square, ...] = ()
    blocks: tuple[Block, ...] = ()
    diagonal: tuple[Rational, ...] | None = None  # of a block on (1, s) whose other entries are what is left of f
    termwise: bool = False  # if so, the proof is that of each term on its own, in the model's variables
    infeasible: bool = False  # as for `Leaf`
    depth: int | None = None  # if given, the proof is for the larger box of so many of the splits

    def __post_init__(self) -> None:
        object.__setattr__(self, "exponent", operator.index(self.exponent))
        object.__setattr__(self, "splits", tuple(((int(j), _exact(at)), int(side)) for (j, at), side in self.splits))

    @property
    def path(self) -> Splits:
        return self.splits


@dataclass(frozen=True)
class Lemmas:
    """What is proven once for all leaves: ranges for the variables, and for products and sums of them."""

    grid: int  # each end is a multiple of 1/grid
    quantities: bytes  # see `lemma_codec`
    steps: bytes
    cutoff: Fraction | None = None  # only points with a minimised objective below it count, and no more is proven
    rows: tuple[int, ...] = ()  # sums of variables, whose lower ends become rows for leaves that have no forks

    def __post_init__(self) -> None:
        object.__setattr__(self, "grid", operator.index(self.grid))
        object.__setattr__(self, "rows", tuple(map(operator.index, self.rows)))
        object.__setattr__(self, "cutoff", None if self.cutoff is None else _exact(self.cutoff))


@dataclass(frozen=True)
class LinearLeaf:
    """The proof for one node by a program of steps and further forks, which is a tree of its own."""

    forks: tuple[tuple[int, int, int], ...]  # a quantity, a point on the grid and a side, from the root down
    ends: int  # the leaves of the program's tree
    program: SupportsBytes  # see `lemma_codec`
    infeasible: bool = False  # if so, the proof is that every end is empty

    def __post_init__(self) -> None:
        forks = tuple((operator.index(q), operator.index(at), operator.index(side)) for q, at, side in self.forks)
        if any(side not in (0, 1) for *_, side in forks):
            raise InputError("a fork's side must be 0 or 1")
        object.__setattr__(self, "forks", forks)

    @property
    def path(self) -> tuple[tuple[tuple[int, int, None], int], ...]:
        """Its choices have three parts, so that none equals a split or a fixing."""
        return tuple(((q, at, None), side) for q, at, side in self.forks)


AnyLeaf = Leaf | ReusingLeaf | BoxLeaf | AssignmentLeaf | ColourLeaf | EliminationLeaf | LinearLeaf


def tips(leaves: Iterable[AnyLeaf]) -> int:
    """How many leaves a tree has, with those of its programs."""
    return sum(leaf.ends if isinstance(leaf, LinearLeaf) else 1 for leaf in leaves)


@dataclass(frozen=True, repr=False)
class Certificate:
    """A problem, a claim about its optimum, and the proof."""

    problem: Problem
    bound: Claim  # in the problem's own sense; None if only the solution is offered
    leaves: Sequence[AnyLeaf]
    steps: tuple[Multipliers, ...] = ()
    solution: Solution | None = None
    merge: Maps | None = None  # a QAP's classes; the steps and the leaves are then about its merged model
    lemmas: Lemmas | None = None  # which follow the steps
    presolve: tuple[int, ...] = ()  # variables to minimise out first; the steps, lemmas and leaves are about the rest

    def __post_init__(self) -> None:
        if self.bound is not None and self.bound != INFEASIBLE:
            object.__setattr__(self, "bound", _exact(self.bound))
        object.__setattr__(self, "merge", _exact_maps(self.merge))
        object.__setattr__(self, "presolve", tuple(map(operator.index, self.presolve)))
        if isinstance(self.solution, Mapping):  # its keys would be checked for exactness, and its values used
            raise InputError("a certificate's solution is a sequence of values, not a mapping")

    def __repr__(self) -> str:
        leaves = counted(len(self.leaves), "leaf", "leaves")
        return f"<Certificate for {self.problem.describe()}: bound {self.bound}, {leaves}>"


def _exact(value: Fraction) -> Fraction:
    """The same number in Python's own integers. Floats round and NumPy's integers overflow, both silently."""
    numerator, denominator = Fraction(value).as_integer_ratio()
    return Fraction(int(numerator), int(denominator))


def _exact_maps(maps: Maps | None) -> Maps | None:
    """Likewise, since the numbers of columns and variables are computed from them."""
    return None if maps is None else Maps(*(tuple(map(operator.index, side)) for side in maps))
