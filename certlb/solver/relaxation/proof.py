"""A leaf that the verifier has checked, and the bound that may be claimed for it."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from certlb.certificate.contents import (
    AnyLeaf,
    AssignmentLeaf,
    BoxLeaf,
    Certificate,
    ColourLeaf,
    Cut,
    Leaf,
    ReusingLeaf,
)
from certlb.certificate.triangle import pack, unpack
from certlb.problem.arrays import Integers
from certlb.problem.box import BoxForm
from certlb.problem.classes import Qap, StableSet
from certlb.problem.lattice import Lattice
from certlb.problem.qap import Maps
from certlb.problem.reduction import Reduction
from certlb.problem.standard import Fixings
from certlb.verifier.assignment import assignment_bound
from certlb.verifier.box_leaf import BoxBound, box_bound
from certlb.verifier.leaf import leaf_bound
from certlb.verifier.reuse import Reuse, held_matrix, source_of
from certlb.verifier.rules import Bound, ColourRule, rule_for
from certlb.verifier.tree import check_cover

Value = Fraction | float  # of the objective to minimise; a float only if infinite


@dataclass(frozen=True)
class Proof:
    leaf: Any  # of any kind
    raw: Value  # the verified bound less a margin; +∞ for an infeasible node, −∞ for a failed claim of that
    lattice: Lattice
    source: str = ""  # the phase that found it
    seconds: float = field(default=0.0, compare=False)  # that verifying it took

    @cached_property
    def bound(self) -> Value:
        """`raw`, rounded up."""
        return self.lattice.round_up(self.raw) if isinstance(self.raw, Fraction) else self.raw


def prove(reduction: Reduction, leaf: Leaf, source: str = "", digits: int | None = None) -> Proof:
    return _proof(leaf, lambda: leaf_bound(reduction.form, leaf, digits), reduction.lattice, source)


def prove_box(form: BoxForm, leaf: BoxLeaf, source: str) -> Proof:
    """ProofError if the leaf breaks a rule, and InputError if it is over a limit."""
    return _proof(leaf, lambda: box_bound(form, leaf), form.lattice, source)


def prove_all(certificate: Certificate, source: str) -> tuple[Proof, ...]:
    """The same for the leaves of any certificate, with as many digits as its claim takes, if that is true."""
    if not (leaves := list(certificate.leaves)):
        return ()
    check_cover([leaf.path for leaf in leaves])
    rule = rule_for(replace(certificate, leaves=leaves), None)
    bounds, claim, sign = rule.bounds(leaves), certificate.bound, certificate.problem.sign

    def check(leaf: AnyLeaf) -> Bound:
        def enough(value: Fraction) -> bool:
            if leaf.infeasible:
                return value > 0
            return isinstance(claim, Fraction) and rule.lattice.round_up(value) >= sign * claim

        bound: Bound = rule.until_decided(leaf, next(bounds), enough)
        return bound

    return tuple(_proof(with_source(leaves, leaf), partial(check, leaf), rule.lattice, source) for leaf in leaves)


def prove_assignment(qap: Qap, leaf: AssignmentLeaf, lattice: Lattice, source: str) -> Proof:
    return _proof(leaf, lambda: BoxBound(assignment_bound(qap, leaf)), lattice, source)


def prove_colours(graph: StableSet, leaf: ColourLeaf, source: str) -> Proof:
    rule = ColourRule(graph)
    return _proof(leaf, lambda: next(rule.bounds([leaf])), rule.lattice, source)


def reused(proof: Proof, reuse: Reuse, fixings: Fixings, symmetry: Maps | None = None) -> Proof:
    """The proof of `reuse.source` for a node that the symmetry takes into the source's, without an eigenvalue."""
    leaf = ReusingLeaf(fixings, reuse.source, symmetry, reuse.source.infeasible)
    return replace(proof, leaf=leaf, raw=proof.raw + reuse.gain(leaf), seconds=0.0)


def with_source(leaves: Sequence[AnyLeaf], leaf: AnyLeaf) -> AnyLeaf:
    """The solver's leaves name their source by the object, since it has no index until the tree is written."""
    if isinstance(leaf, ReusingLeaf) and isinstance(leaf.source, int) and 0 <= leaf.source < len(leaves):
        return replace(leaf, source=held_matrix(leaves, leaf.source))
    return leaf


def with_indices(leaves: Iterable[AnyLeaf]) -> Iterator[AnyLeaf]:
    """The reverse: each matrix stays with the earliest leaf that uses it."""
    holders: dict[int, int] = {}
    for k, leaf in enumerate(leaves):
        if isinstance(leaf, Leaf | ReusingLeaf) and (holder := holders.setdefault(id(source_of(leaf)), k)) < k:
            symmetry = leaf.symmetry if isinstance(leaf, ReusingLeaf) else None
            leaf = ReusingLeaf(leaf.fixings, holder, symmetry, leaf.infeasible)
        yield leaf


def _proof(leaf: AnyLeaf, check: Callable[[], Bound], lattice: Lattice, source: str) -> Proof:
    start = time.monotonic()
    raw: Value = check().claimable
    if leaf.infeasible:
        raw = math.inf if raw > 0 else -math.inf
    return Proof(leaf, raw, lattice, source, time.monotonic() - start)


def inherited(reduction: Reduction, leaf: Leaf, fixings: Fixings, move: Integers | None = None) -> Leaf:
    """The leaf cut down to a node below its own, where it proves at least as much.

    With `move`, a symmetry of the problem, it is the node's image that lies below the leaf's node.
    """
    above, below = reduction.form.node(leaf.fixings), reduction.form.node(fixings)
    kept = np.searchsorted(above.kept, below.kept if move is None else move[below.kept])
    position = {j: k for k, j in enumerate(kept.tolist())}
    cuts = []
    for cut in leaf.cuts:
        entries = sorted((position[j], a) for j, a in zip(cut.columns, cut.coefficients, strict=True) if j in position)
        cuts.append(Cut(cut.multiplier, tuple(j for j, _ in entries), tuple(a for _, a in entries)))
    y2 = pack(unpack(leaf.y2, above.order)[np.ix_(kept, kept)])
    return replace(leaf, fixings=fixings, y2=y2, cuts=tuple(cuts))
