"""Nodes in which binaries of the standard form are fixed. A node's plan is a chain of columns to split on."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from certlb.problem.arrays import Floats
from certlb.problem.reduction import Reduction
from certlb.solver.relaxation.hints import over_variables
from certlb.solver.relaxation.proof import Proof, prove
from certlb.solver.relaxation.units import cut_off
from certlb.solver.tree.branching import chain, closed_columns, open_columns
from certlb.solver.tree.images import Images, Mirror
from certlb.solver.tree.node import Bounded, Bounder, Context, Node
from certlb.solver.tree.points import settle


class Fixings:
    def __init__(self, reduction: Reduction, bounder: Bounder) -> None:
        self._reduction, self._bounder = reduction, bounder

    def __reduce__(self) -> tuple[type, tuple[Reduction, Bounder]]:
        return Fixings, (self._reduction, self._bounder)

    @cached_property
    def _mirror(self) -> Mirror:
        return Mirror(self._reduction)

    def _node(self, source: Proof, images: Images, **rest: Any) -> Node:
        return Node(self._mirror.proof(source, images[0]), source, images=images, **rest)

    def nodes(self, proofs: Sequence[Proof]) -> list[Node]:
        return [self._node(source, images) for source, images in self._mirror.gather(proofs)]

    def solve(self, node: Node, context: Context) -> list[Node]:
        is_fixed = not len(open_columns(self._reduction.form.node(node.path)))
        if is_fixed and (proof := settle(self._reduction, node.path)):
            return [self._node(proof if proof.raw > node.proof.raw else node.source, node.images, solved=True)]
        bounded = self._bounder(node, context)
        assert bounded
        return [self.adopt(node, bounded, context)]

    def adopt(self, node: Node, bounded: Bounded, context: Context) -> Node:
        """The node with this for its relaxation, and a plan to split it."""
        form, proof, goal = self._reduction.form.node(node.path), bounded.proof, context.goal
        source = proof if proof.raw >= node.proof.raw else node.source
        solved = self._node(source, node.images, solved=True, points=bounded.points)
        if not (len(open_columns(form)) and isinstance(proof.raw, Fraction)):
            return solved
        if goal is not None and proof.bound >= goal:
            return replace(solved, solved=False)
        gap = None if goal is None else cut_off(proof.lattice, goal) - proof.raw
        columns = form.kept[chain(form, bounded.mean, bounded.scores, closed_columns(form, proof.leaf, gap))]
        return replace(solved, plan=tuple(columns.tolist()), warm=bounded.warm, warm_bytes=bounded.warm_bytes)

    def split(self, node: Node) -> list[Node]:
        one, zero = self._mirror.split(node.images, node.plan[0])
        zeros = {j for j, _ in zero[0].fixings}
        later = tuple(j for j in node.plan if j not in zeros)
        rest = self._node(node.source, zero, solved=bool(later), plan=later, warm=node.warm)
        return [rest, self._node(node.source, one, warm=node.warm)]

    def leaves(self, node: Node) -> list[Proof]:
        return [node.proof, *(self._mirror.proof(node.source, image) for image in node.images[1:])]

    def received(self, node: Node, asked: Node, *, trusted: bool) -> Node:
        source = node.source
        if source.leaf == asked.source.leaf:
            source = asked.source  # the same object, to be stored once
        elif not trusted:
            settled = settle(self._reduction, asked.path) if node.solved and not node.plan else None
            source = settled or prove(self._reduction, source.leaf, source.source)
        return replace(node, proof=self._mirror.proof(source, asked.images[0]), source=source, images=asked.images)

    def hints(self, points: Floats) -> Floats:
        return over_variables(self._reduction, points)
