"""The rule by which the leaves of one certificate are checked, for each kind of leaf."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial
from itertools import repeat
from typing import Any, Protocol

from certlb.certificate.contents import (
    AssignmentLeaf,
    BoxLeaf,
    Certificate,
    ColourLeaf,
    EliminationLeaf,
    Leaf,
    LinearLeaf,
    ReusingLeaf,
)
from certlb.certificate.triangle import largest_order
from certlb.problem.box import BoxForm
from certlb.problem.classes import Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.lattice import Lattice
from certlb.problem.model import Model
from certlb.problem.numbers import ONE, ZERO, gcd
from certlb.problem.qap import merged, qap_lattice
from certlb.problem.ranges import Multipliers, derived_ranges
from certlb.problem.reduction import Reduction, reduce
from certlb.problem.runs import heads
from certlb.verifier import effort
from certlb.verifier.assignment import assignment_bound
from certlb.verifier.box_effort import BoxEffort
from certlb.verifier.box_leaf import BoxBound, box_bound
from certlb.verifier.budget import Budget, Cost
from certlb.verifier.colouring import colour_bound
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.elimination import Elimination, elimination_bound
from certlb.verifier.leaf import LeafBound, leaf_bound
from certlb.verifier.ledger import Ledger
from certlb.verifier.lemmas import after_lemmas, linear_bound, narrowed
from certlb.verifier.precision import Refiner, refined_box_bound
from certlb.verifier.presolve import Presolve
from certlb.verifier.reuse import Reuse, held_matrix, source_of
from certlb.verifier.rowspace import overlooks_a_row

KEPT_SOURCES = 16  # matrices held for the leaves that reuse them; others are read again
UNKNOWN = repeat(None)

Enough = Callable[[Fraction], bool]  # whether a bound establishes a leaf's part of the claim


class Bound(Protocol):
    @property
    def lower(self) -> Fraction:
        """What the leaf proves."""

    @property
    def claimable(self) -> Fraction:
        """A little less, which it should prove on any other machine too."""

    @property
    def lambda_min(self) -> Interval | None:
        """The eigenvalue on which that rests."""


class Rule:
    """Only `lattice` and the bounds that come out bear on the truth of a verdict."""

    lattice: Lattice  # of the objective's values
    order: int | None = None  # of the standard form, if the rule builds one

    def bound(self, leaf: Any) -> Bound:
        """Of a leaf that names no other; ProofError if it breaks the rule."""
        raise NotImplementedError

    def pricing(self, paths: Sequence[Any]) -> Callable[[Any], Cost]:
        """About what `bound` takes for a leaf of the tree that has these paths."""
        raise NotImplementedError

    def bounds(self, leaves: Sequence[Any], *, known: Iterable[Any] = UNKNOWN) -> Iterator[Bound]:
        """One for each leaf, in order. `known` has for each what `bound` gave elsewhere, or None."""
        return (bound or self.bound(leaves[k]) for bound, k in zip(known, range(len(leaves)), strict=False))

    def costs(self, leaves: Sequence[Any], paths: Sequence[Any], *, known: Iterable[Any] = UNKNOWN) -> Iterator[Cost]:
        """Likewise, about what each of those takes."""
        price = self.pricing(paths)
        return (cost or price(leaves[k]) for cost, k in zip(known, range(len(leaves)), strict=False))

    def as_asked(self, leaf: Any, bound: Any) -> Any:
        """The bound with the digits that were asked for, if the rule has more than one precision."""
        return bound

    def until_decided(self, leaf: Any, bound: Any, enough: Enough) -> Any:
        """The same with as many digits as decide the leaf."""
        return bound

    def may_suffice(self, bound: Any, enough: Enough) -> bool:
        """Whether more digits might make the bound enough."""
        return False

    def may_be_true(self, leaf: Any, bound: Any, enough: Enough) -> bool:
        """Whether a better checker might find the leaf enough."""
        return self.may_suffice(bound, enough)


def rule_for(certificate: Certificate, digits: int | None, budget: Budget | None = None) -> Rule:
    """The leaves must be known to form a tree, whose paths then all have steps of the first one's kind.

    The budget is charged for what the rule builds, and later for any work that its `costs` cannot foresee.
    """
    problem, first, budget = certificate.problem, certificate.leaves[0], budget or Budget()
    if isinstance(problem, Qap):
        problem = problem.square
        if certificate.merge:
            budget.charge(effort.merging_cost(problem, certificate.merge))
            problem = merged(problem, certificate.merge)
    elif certificate.merge:
        raise InputError("only a QAP can be merged")
    if certificate.presolve:
        problem = Presolve(problem.model(), certificate.presolve, budget).remainder()
    steps, lemmas = certificate.steps, certificate.lemmas
    if isinstance(first, AssignmentLeaf):
        if not isinstance(problem, Qap) or steps or lemmas:
            raise InputError("a leaf with prices needs a QAP that is not merged, and takes no range steps or lemmas")
        return AssignmentRule(problem)
    if isinstance(first, ColourLeaf):
        if not isinstance(problem, StableSet) or steps or lemmas:
            raise InputError("a leaf with colours needs a stable-set or clique problem, and no range steps or lemmas")
        return ColourRule(problem)
    if steps:
        budget.charge(effort.steps_cost(problem.model(), steps))
    if lemmas:
        ledger = after_lemmas(BoxForm(problem, steps), lemmas, budget)
        if isinstance(first, LinearLeaf):
            return LinearRule(ledger)
        problem, steps = narrowed(ledger, lemmas.rows), ()
    if isinstance(first, LinearLeaf):
        raise InputError("a leaf with forks needs the certificate's lemmas")
    if isinstance(first, BoxLeaf):
        return BoxRule(BoxForm(problem, steps), digits, budget)
    if isinstance(first, EliminationLeaf):
        if isinstance(problem, Qap):  # its model leaves the products out
            raise InputError("a QAP that is not merged cannot have a leaf with an order")
        return EliminationRule(problem.model(), steps, budget)

    def afford(model: Model, order: int, terms: int) -> None:
        budget.charge(effort.reduction_cost(model, order, terms))

    # The first leaf only fixes columns to 0, so a node that holds its own lacks no more columns than it has fixings.
    largest = largest_order(held_matrix(certificate.leaves, 0).y2) + len(first.fixings)
    reduction = reduce(problem, steps, effort.MATRICES, largest=largest, afford=afford)
    return MatrixRule(reduction, certificate.leaves, Refiner(reduction.form, digits, budget))


class MatrixRule(Rule):
    """Leaves with fixings, each bounded by a matrix Y2 on the standard form: its own, or another node's."""

    def __init__(self, reduction: Reduction, leaves: Sequence[Any], refiner: Refiner) -> None:
        self._reduction, self._leaves, self._refiner = reduction, leaves, refiner
        self.lattice, self.order = reduction.lattice, reduction.form.order

    def bound(self, leaf: Leaf | ReusingLeaf) -> LeafBound:
        bound = leaf_bound(self._reduction.form, matrix := held_matrix([leaf], 0))
        return bound if isinstance(leaf, Leaf) else replace(bound, gain=Reuse(self._reduction, matrix).gain(leaf))

    def pricing(self, paths: Sequence[Any]) -> Callable[[Leaf | ReusingLeaf], Cost]:
        estimate = self._estimate

        def price(leaf: Leaf | ReusingLeaf) -> Cost:
            seconds, memory = estimate.bound(matrix := held_matrix([leaf], 0))
            if isinstance(leaf, ReusingLeaf):
                seconds += estimate.reusing(leaf) + estimate.fetching(matrix)
            return Cost(seconds, memory)

        return price

    def bounds(self, leaves: Sequence[Any], *, known: Iterable[Any] = UNKNOWN) -> Iterator[LeafBound]:
        reuse = lru_cache(KEPT_SOURCES)(lambda k: Reuse(self._reduction, held_matrix(leaves, k)))
        held: dict[int, LeafBound] = {}
        for bound, k in zip(known, range(len(leaves)), strict=False):
            if bound or isinstance(holder := source_of(leaf := leaves[k]), Leaf):
                held[k] = bound or self.bound(leaf)
                yield held[k]
            elif holder in held:
                yield replace(held[holder], gain=reuse(holder).gain(leaf))
            else:
                raise InputError("a leaf's source must be the index of an earlier leaf that holds a matrix")

    def costs(self, leaves: Sequence[Any], paths: Sequence[Any], *, known: Iterable[Any] = UNKNOWN) -> Iterator[Cost]:
        """A source is read again whenever it is not among those that `bounds` keeps."""
        price, holders = self.pricing(paths), set[int]()
        fetching = cache(lambda k: self._estimate.fetching(held_matrix(leaves, k)) if k in holders else 0.0)
        kept = lru_cache(KEPT_SOURCES)(lambda k: [fetching(k)])  # emptied by the leaf that pays
        for cost, k in zip(known, range(len(leaves)), strict=False):
            if cost or isinstance(holder := source_of(leaf := leaves[k]), Leaf):
                holders.add(k)
                yield cost or price(leaf)
            else:
                yield Cost(self._estimate.reusing(leaf) + (unpaid.pop() if (unpaid := kept(holder)) else 0.0))

    @cached_property
    def _estimate(self) -> effort.MatrixEffort:
        return effort.MatrixEffort(self._reduction.form)

    def as_asked(self, leaf: Leaf | ReusingLeaf, bound: LeafBound) -> LeafBound:
        return self._refiner.as_asked(self._matrix(leaf), bound)

    def until_decided(self, leaf: Leaf | ReusingLeaf, bound: LeafBound, enough: Enough) -> LeafBound:
        return self._refiner.until_decided(self._matrix(leaf), bound, enough)

    def may_suffice(self, bound: LeafBound, enough: Enough) -> bool:
        return enough(bound.upper)

    def may_be_true(self, leaf: Leaf | ReusingLeaf, bound: LeafBound, enough: Enough) -> bool:
        node = self._reduction.form.node(self._matrix(leaf).fixings)
        return enough(bound.upper) or (enough(bound.y + bound.gain) and overlooks_a_row(node))

    def _matrix(self, leaf: Leaf | ReusingLeaf) -> Leaf:
        return source if isinstance(source := source_of(leaf), Leaf) else held_matrix(self._leaves, source)


class BoxRule(Rule):
    """Leaves with splits, facts and blocks, on the model itself."""

    def __init__(self, form: BoxForm, digits: int | None, budget: Budget) -> None:
        self._form, self._digits, self._budget, self.lattice = form, digits, budget, form.lattice

    def bound(self, leaf: BoxLeaf) -> BoxBound:
        return box_bound(self._form, leaf, self._budget)

    def pricing(self, paths: Sequence[Any]) -> Callable[[BoxLeaf], Cost]:
        return BoxEffort(self._form, paths).cost

    def as_asked(self, leaf: BoxLeaf, bound: BoxBound) -> BoxBound:
        return refined_box_bound(self._form, leaf, bound, self._digits) if self._digits and bound.lambda_min else bound

    def may_suffice(self, bound: BoxBound, enough: Enough) -> bool:
        return enough(bound.lower + bound.margin)


class LinearRule(Rule):
    """Leaves with forks and a program, on the ledger that the lemmas leave."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.lattice = ledger, ledger.form.lattice

    def bound(self, leaf: LinearLeaf) -> BoxBound:
        return BoxBound(linear_bound(self._ledger, leaf))

    def pricing(self, paths: Sequence[Any]) -> Callable[[LinearLeaf], Cost]:
        """It only weighs the leaves against each other. The work is charged as it goes on."""
        return lambda leaf: Cost(1e-4 + 2e-8 * len(self._ledger.lower) + 1e-6 * len(bytes(leaf.program)))


class AssignmentRule(Rule):
    """The one leaf with prices, on a square QAP."""

    def __init__(self, qap: Qap) -> None:
        self._qap, self.lattice = qap, qap_lattice(qap)

    def bound(self, leaf: AssignmentLeaf) -> BoxBound:
        return BoxBound(assignment_bound(self._qap, leaf))

    def pricing(self, paths: Sequence[Any]) -> Callable[[AssignmentLeaf], Cost]:
        return partial(effort.assignment_cost, self._qap)


class EliminationRule(Rule):
    """The one leaf with an order, on the model itself. Its bound is exact, and is not rounded."""

    lattice = Lattice(ZERO, None)

    def __init__(self, model: Model, steps: Sequence[Multipliers], budget: Budget) -> None:
        self._prepared = cache(partial(Elimination, model, derived_ranges(model, steps), budget=budget))

    def bound(self, leaf: EliminationLeaf) -> BoxBound:
        return BoxBound(elimination_bound(self._prepared(leaf), leaf))

    def pricing(self, paths: Sequence[Any]) -> Callable[[EliminationLeaf], Cost]:
        return lambda leaf: self._prepared(leaf).cost


class ColourRule(Rule):
    """The one leaf with colours, on a graph."""

    def __init__(self, graph: StableSet) -> None:
        self._graph, self.lattice = graph, Lattice(ZERO, gcd(heads(graph.weights)) or ONE)

    def bound(self, leaf: ColourLeaf) -> BoxBound:
        return BoxBound(colour_bound(self._graph, leaf))

    def pricing(self, paths: Sequence[Any]) -> Callable[[ColourLeaf], Cost]:
        return lambda _: Cost(1e-6 * (len(self._graph.weights) + len(self._graph.edges)))
