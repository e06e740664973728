"""When a leaf is checked again with more digits. Every bound that comes out is one that the leaf's own check gave."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from certlb.certificate.contents import BoxLeaf, Leaf
from certlb.problem.arrays import check_room
from certlb.problem.box import BoxForm
from certlb.problem.errors import InputError, ProofError
from certlb.problem.standard import StandardForm
from certlb.verifier.box_leaf import BoxBound, Entries, box_bound
from certlb.verifier.budget import Budget, Cost
from certlb.verifier.effort import refined_matrices, refined_memory, refined_seconds
from certlb.verifier.leaf import LeafBound, leaf_bound
from certlb.verifier.sparse_eigenvalue import Least

MAX_DIGITS = 1000
AUTOMATIC_DIGITS = (25, 50, 100)
AUTOMATIC_SECONDS = 120.0  # for all the refinement of one certificate that nobody asked for, as `effort` estimates it


class Refiner:
    """Refines the leaves of one certificate: as far as `digits` asks, and beyond that for a limited time."""

    def __init__(self, root: StandardForm, digits: int | None, budget: Budget) -> None:
        self.root, self.digits, self.budget, self.seconds = root, digits, budget, AUTOMATIC_SECONDS

    def as_asked(self, leaf: Leaf, bound: LeafBound) -> LeafBound:
        """The bound with the digits that were asked for; InputError if they do not fit into memory."""
        if self.digits is None:
            return bound
        return self._refine(self.root.node(leaf.fixings), leaf, bound, self.digits)

    def until_decided(self, leaf: Leaf, bound: LeafBound, enough: Callable[[Fraction], bool]) -> LeafBound:
        """The bound with more and more digits, until both its ends are `enough`, or neither, or the means run out."""
        for digits in AUTOMATIC_DIGITS:
            if enough(bound.lower) == enough(bound.upper):
                break
            form = self.root.node(leaf.fixings)
            if digits > (self.digits or 0) and (seconds := refined_seconds(form, digits)) <= self.seconds:
                self.seconds -= seconds
                self.budget.charge(Cost(seconds, refined_memory(form, digits)))
                with suppress(InputError):  # memory is short
                    bound = self._refine(form, leaf, bound, digits)
        return bound

    def _refine(self, form: StandardForm, leaf: Leaf, bound: LeafBound, digits: int) -> LeafBound:
        check_room(max(form.order, len(form.rows)), refined_matrices(digits), f"refining to {digits} digits")
        try:
            return replace(leaf_bound(self.root, leaf, max(digits, AUTOMATIC_DIGITS[0])), gain=bound.gain)
        except ProofError:  # the hints were not good enough, and what was proven before still stands
            return bound


def refined_box_bound(form: BoxForm, leaf: BoxLeaf, bound: BoxBound, digits: int) -> BoxBound:
    """The bound with so many digits in each block; InputError if they do not fit into memory."""
    try:
        return box_bound(form, leaf, narrow=partial(_narrowed, max(digits, AUTOMATIC_DIGITS[0])))
    except ProofError:  # as above
        return bound


def _narrowed(digits: int, least: Least, order: int, entries: Entries) -> Least:
    from certlb.verifier.refinement import refined_block

    check_room(order, refined_matrices(digits), f"refining a block to {digits} digits")
    narrow = refined_block(order, entries, digits)
    if not least.interval.lower <= narrow.lower <= narrow.upper <= least.interval.upper:
        raise ProofError("the refined enclosure does not lie inside the one from double precision")
    return Least(narrow, narrow.upper - narrow.lower)
