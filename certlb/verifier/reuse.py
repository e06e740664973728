"""What the matrix of one node proves for a node within it, or within its mirror image."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

from certlb.certificate.contents import Leaf, ReusingLeaf
from certlb.certificate.triangle import unpack
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, ProofError
from certlb.problem.numbers import ZERO
from certlb.problem.qap import check_symmetry
from certlb.problem.reduction import Reduction
from certlb.problem.standard import Fixings


def source_of(leaf: Any) -> Leaf | int:
    """The matrix leaf that this leaf is or holds, or else the index that it gives."""
    return leaf if isinstance(leaf, Leaf) else cast(ReusingLeaf, leaf).source


def held_matrix(leaves: Sequence[Any], k: int) -> Leaf:
    if not isinstance(source := source_of(leaves[k]), Leaf):
        raise InputError("a leaf's source must be the index of an earlier leaf that holds a matrix")
    return source


class Reuse:
    """The source's own bound must be established apart; that checks its Y2 against K2*."""

    def __init__(self, reduction: Reduction, source: Leaf) -> None:
        self._reduction, self.source = reduction, source

    def gain(self, leaf: ReusingLeaf) -> Fraction:
        """What the leaf proves beyond its source's bound; ProofError if the source does not cover its node."""
        if leaf.infeasible != self.source.infeasible:
            raise ProofError("a leaf and the proof that it reuses must both be marked infeasible, or neither")
        fixings = self._image(leaf)
        vanishes, ones = self._reduction.form.vanishing(fixings), {j for j, value in fixings if value}
        if not all(j in ones if value else 0 < j < len(vanishes) and vanishes[j] for j, value in self.source.fixings):
            raise ProofError("a leaf reuses the proof of a node that does not contain its own")
        ones -= {j for j, value in self.source.fixings if value}
        return sum((self._reduced_costs.get(j, 0) for j in ones), ZERO) * Fraction(2) ** self.source.exponent

    def _image(self, leaf: ReusingLeaf) -> Fixings:
        if leaf.symmetry is None:
            return leaf.fixings
        if not isinstance(qap := self._reduction.problem, Qap):
            raise InputError("only the leaves of a QAP that is not merged can have a symmetry")
        check_symmetry(qap, leaf.symmetry)
        self._reduction.form.vanishing(leaf.fixings)  # which checks the columns
        (p, q), r = leaf.symmetry, len(qap.a)
        return tuple((1 + p[(j - 1) // r] * r + q[(j - 1) % r], value) for j, value in leaf.fixings)

    @cached_property
    def _reduced_costs(self) -> dict[int, int]:
        """Y2_jj + 2·Y2_0j, by the root's number of each of the source's columns."""
        kept = self._reduction.form.node(self.source.fixings).kept
        y2 = unpack(self.source.y2, len(kept))
        return dict(zip(kept.tolist(), (y2.diagonal() + 2 * y2[0]).tolist(), strict=True))
