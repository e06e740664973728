"""Best-first branch and bound. At every moment the open and closed nodes together are a complete proof."""

import heapq
import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from certlb.problem.arrays import Floats
from certlb.problem.errors import ProofError
from certlb.problem.model import Problem
from certlb.problem.ranges import Multipliers
from certlb.problem.reduction import Reduction, reduce
from certlb.runtime.watch import Watch
from certlb.solver.arrays.devices import HOST
from certlb.solver.relaxation.proof import Proof, Value, prove
from certlb.solver.tree.images import Mirror
from certlb.solver.tree.node import PHASE, Aims, Node, solve_node
from certlb.solver.tree.points import settle

if TYPE_CHECKING:
    from certlb.runtime.pool import Pool

ALONE_SECONDS = 1.5  # before which no worker is started
WARM_BYTES = 2 * 10**9  # held for open nodes; a node beyond that starts from its leaf
MOST_LOSSES = 3  # of one node on workers, after which it is solved in this process

Report = tuple[Node, Counter[str]]  # a solved node, and the steps that it took


@dataclass(order=True)
class _Entry:
    """A node of the tree, with what its source proves for it."""

    raw: Value
    ticket: int
    node: Node = field(compare=False)
    proof: Proof = field(compare=False)
    mirrored: list[Proof] | None = field(default=None, compare=False)  # of its other images, once they are needed


class Tree:
    def __init__(self, reduction: Reduction, watch: Watch, start: Node | Iterable[Proof]) -> None:
        """From the solved root, or from the leaves of an earlier tree."""
        self._reduction, self._watch, self._mirror = reduction, watch, Mirror(reduction)
        self._queue: list[_Entry] = []  # every node that no one is working on and that can be split
        self._final: list[_Entry] = []  # a heap too
        self._busy: dict[Future[Report], _Entry] = {}
        self._tickets = itertools.count()
        self._losses: Counter[object] = Counter()
        self._users: Counter[int] = Counter()  # the nodes that use each source, by its identity
        self._warm_bytes = 0
        self.waiting = False  # for a scheduler to get a worker
        self.points: Floats | None = None  # hints from the latest node
        self.leaves = 0
        self.seconds = 0.0  # that verifying all the sources took
        for node in [start] if isinstance(start, Node) else [Node(i, p) for p, i in self._mirror.gather(start)]:
            self.leaves += len(node.images)
            self._add(node)

    def proofs(self) -> list[Proof]:
        """One for each leaf, in the certificate's order."""
        proofs = []
        for entry in (*self._final, *self._queue, *self._busy.values()):
            if entry.mirrored is None:
                entry.mirrored = [self._mirror.proof(entry.node.source, image) for image in entry.node.images[1:]]
            proofs += [entry.proof, *entry.mirrored]
        return sorted(proofs, key=lambda proof: proof.leaf.fixings)

    def weakest(self) -> Proof:
        return min([*self._final[:1], *self._queue[:1], *self._busy.values()]).proof

    def grow(self, aims: Callable[[], Aims], jobs: int, scheduler: str | None, on_progress: Callable[[], None]) -> None:
        """Split the weakest leaf until it meets the goal or cannot be split; Stop if the watch says so."""
        start = time.monotonic()
        pool: Pool | None = None
        with ExitStack() as stack:
            while (entry := self._next(aims())) or self._busy:
                self._watch.check()
                if pool is None and (scheduler or (jobs > 1 and time.monotonic() > start + ALONE_SECONDS)):
                    from certlb.runtime.pool import open_pool

                    pool = stack.enter_context(open_pool(jobs, scheduler))
                if entry and (pool is None or self._losses[entry.node.fixings] >= MOST_LOSSES):
                    node = solve_node(self._reduction, aims(), entry.node, entry.raw, self._watch, on_progress)
                    self._replace(heapq.heappop(self._queue), node)
                elif pool:
                    self._dispatch(pool, replace(aims(), device=HOST))
                    self._collect()
                    self.waiting = not pool.width
                on_progress()

    def _next(self, aims: Aims) -> _Entry | None:
        """The weakest node, once it has been split as planned, if the bound waits for it. It stays in the queue."""
        enough = min([math.inf if aims.goal is None else aims.goal, *(entry.proof.bound for entry in self._final[:1])])
        while self._queue and self._queue[0].proof.bound < enough:
            if not self._queue[0].node.columns:
                return self._queue[0]
            one, zero = self._queue[0].node.children(self._mirror)
            self.leaves += len(one.images)
            self._replace(heapq.heappop(self._queue), one, zero)
        return None

    def _dispatch(self, pool: "Pool", aims: Aims) -> None:
        problem, steps = self._reduction.problem, self._reduction.steps
        while len(self._busy) < max(pool.width, 1) and (entry := self._next(aims)):
            future = pool.submit(solve_remotely, problem, steps, aims, entry.node, entry.raw, self._watch.remaining)
            self._busy[future] = heapq.heappop(self._queue)

    def _collect(self) -> None:
        """Wait a moment for results. They count only once this process has verified them."""
        for future in wait(self._busy, timeout=0.25, return_when=FIRST_COMPLETED).done:
            node = self._busy[future].node
            try:
                solved, steps = future.result()
                node = self._verified(solved, node)
                self._watch.steps += steps
            except Exception:  # whatever went wrong out there, only this node's work is lost
                self._losses[node.fixings] += 1
            self._replace(self._busy.pop(future), node)

    def _verified(self, node: Node, asked: Node) -> Node:
        leaf = node.source.leaf
        if node.images != asked.images or leaf.fixings not in (asked.fixings, asked.source.leaf.fixings):
            raise ProofError("a worker returned another node than it was asked for")
        if leaf == asked.source.leaf:
            return replace(node, source=asked.source)
        settled = settle(self._reduction, node.fixings) if node.final else None
        return replace(node, source=settled or prove(self._reduction, leaf, PHASE))

    def _replace(self, entry: _Entry, *nodes: Node) -> None:
        """Put the nodes in the place of one that has been taken out."""
        self._count(entry.node, -1)
        for node in nodes:
            self._add(node)

    def _add(self, node: Node) -> None:
        if node.points is not None:
            self.points = node.points
        has_room = self._warm_bytes + _warm_bytes(node) <= WARM_BYTES
        node = replace(node, points=None, warm=node.warm if has_room else None)
        self._count(node, 1)
        proof = self._mirror.proof(node.source, node.images[0])
        heapq.heappush(self._final if node.final else self._queue, _Entry(proof.raw, next(self._tickets), node, proof))

    def _count(self, node: Node, change: int) -> None:
        """Keep the totals as a node comes or goes."""
        self._warm_bytes += change * _warm_bytes(node)
        before = self._users[key := id(node.source.leaf)]
        self._users[key] += change
        if not (before and self._users[key]):
            self.seconds += change * node.source.seconds


def _warm_bytes(node: Node) -> int:
    """An ancestor's warm start is shared, and soon used up."""
    return node.warm.v.nbytes if node.warm and node.origin == node.fixings else 0


_reductions: list[Reduction] = []  # a worker's last one


def solve_remotely(
    problem: Problem, steps: tuple[Multipliers, ...], aims: Aims, node: Node, known: Value, seconds: float
) -> Report:
    watch = Watch(seconds)
    cached = [r for r in _reductions if r.problem == problem and r.steps == steps]
    _reductions[:] = cached = cached or [reduce(problem, steps)]
    return solve_node(cached[0], aims, node, known, watch, lambda: None), watch.steps
