"""Best-first branch and bound. At every moment the open and closed nodes together are a complete proof."""

import heapq
import itertools
import math
import pickle
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from certlb.certificate.contents import tips
from certlb.problem.arrays import Floats
from certlb.problem.errors import ProofError
from certlb.solver.relaxation.proof import Proof, Value
from certlb.solver.tree.node import Context, Domain, Node
from certlb.solver.tree.worker import Report, solve_batch
from certlb.verifier.tree import check_cover

if TYPE_CHECKING:
    from certlb.runtime.pool import Pool

WARM_BYTES = 2 * 10**9  # held for open nodes; a node beyond that starts from its leaf
MOST_LOSSES = 3  # of one node on workers, after which it is solved in this process
BATCH_SECONDS = 0.3  # of work in one task, so that sending it costs little
HINTS = 8  # points of the latest nodes that are kept for the search, unless one node has more
SECONDS_PER_LEAF, SECONDS_PER_SPLIT = 3e-4, 1e-5  # in making, writing and checking a leaf, besides its source


@dataclass(order=True)
class _Entry:
    raw: Value
    age: int  # among equal bounds the latest comes first, which is a dive
    node: Node = field(compare=False)
    leaves: list[Proof] | None = field(default=None, compare=False)  # once they are needed
    losses: int = field(default=0, compare=False)


class Tree:
    def __init__(self, domain: Domain, nodes: Iterable[Node]) -> None:
        self._domain = domain
        self._queue: list[_Entry] = []  # a heap of every node that no one is working on and that is not final
        self._final: list[_Entry] = []  # a heap too
        self._busy: dict[Future[Report], list[_Entry]] = {}
        self._ages = itertools.count(0, -1)
        self._users: Counter[int] = Counter()  # the nodes that use each source, by its identity
        self._points: deque[Floats] = deque(maxlen=HINTS)
        self._warm_bytes = 0
        self.node_seconds = 0.0  # that the latest took to solve
        self.leaves = 0
        self.seconds = 0.0  # that writing and verifying all of them takes
        for node in nodes:
            self._add(node)

    @property
    def weakest(self) -> Proof:
        return min([*self._final[:1], *self._queue[:1], *(batch[0] for batch in self._busy.values())]).node.proof

    def proofs(self) -> list[Proof]:
        """In the certificate's order; none while a leaf lacks one."""
        entries = [*self._final, *self._queue, *itertools.chain(*self._busy.values())]
        for entry in entries:
            entry.leaves = entry.leaves or self._domain.leaves(entry.node)
        return in_order(p for entry in entries for p in entry.leaves or ()) if self.weakest.raw > -math.inf else []

    def points(self) -> Floats | None:
        latest = list(self._points)
        return self._domain.hints(np.vstack(latest)[: max(HINTS, len(latest[0]))]) if latest else None

    def step(self, context: Context, pool: "Pool | None" = None) -> bool:
        """Solve the weakest node, or keep the pool busy for a moment. False if the bound can rise no further."""
        entry = self._next(context)
        if entry and (pool is None or entry.losses >= MOST_LOSSES):
            start = context.watch.elapsed
            nodes = self._domain.solve(entry.node, context)  # which may raise: the tree stays whole
            self._replace(heapq.heappop(self._queue), nodes)
            self.node_seconds = context.watch.elapsed - start
        elif pool and (entry or self._busy):
            self._dispatch(context, pool)
            self._collect(context, trusted=pool.is_local)
        else:
            return False
        return True

    def _next(self, context: Context) -> _Entry | None:
        """The weakest node, once it has been split as planned, if the bound waits for it. It stays in the queue."""
        goal = math.inf if context.goal is None else context.goal
        enough = min([goal, *(entry.node.proof.bound for entry in self._final[:1])])
        while self._queue and (entry := self._queue[0]).node.proof.bound < enough:
            if not entry.node.solved:
                return entry
            children = self._domain.split(entry.node)
            self._replace(heapq.heappop(self._queue), children)
        return None

    @cached_property
    def _engine(self) -> bytes:
        return pickle.dumps(self._domain)

    def _dispatch(self, context: Context, pool: "Pool") -> None:
        """Two tasks for each worker, so that none waits while this process searches or saves."""
        while len(self._busy) < max(2 * pool.width, 1):
            size = min(BATCH_SECONDS / (self.node_seconds or math.inf), len(self._queue) / (8 * pool.width + 1))
            batch: list[_Entry] = []
            while len(batch) <= size and (entry := self._next(context)) and entry.losses < MOST_LOSSES:
                batch.append(heapq.heappop(self._queue))
            if not batch:
                return
            nodes, watch = [entry.node for entry in batch], context.watch
            future = pool.submit(solve_batch, self._engine, nodes, context.goal, context.value, watch.remaining)
            self._busy[future] = batch

    def _collect(self, context: Context, *, trusted: bool) -> None:
        for future in wait(self._busy, timeout=0.1, return_when=FIRST_COMPLETED).done:
            batch, solved = self._busy[future], []
            try:
                report = future.result()
                pairs = zip(batch, report.nodes, strict=False)
                solved = [self._received(nodes, entry.node, trusted) for entry, nodes in pairs]
                context.watch.steps += report.steps
                self.node_seconds = report.seconds / max(len(solved), 1)
                for solution in report.solutions:
                    context.offer(solution)
            except Exception:  # whatever went wrong out there, only this batch's work is lost
                for entry in batch:
                    entry.losses += 1
            for entry, nodes in itertools.zip_longest(self._busy.pop(future), solved):
                if nodes:
                    self._replace(entry, nodes)
                else:
                    heapq.heappush(self._queue, entry)

    def _received(self, nodes: Sequence[Node], asked: Node, trusted: bool) -> list[Node]:
        nodes, depth = [self._domain.received(node, asked, trusted=trusted) for node in nodes], len(asked.path)
        if any(node.path[:depth] != asked.path for node in nodes):
            raise ProofError("a worker returned another node than it was asked for")
        check_cover([proof.leaf.path[depth:] for proof in in_order(node.proof for node in nodes)])
        return nodes

    def _replace(self, entry: _Entry, nodes: Iterable[Node]) -> None:
        """Put the nodes in the place of one that has been taken out."""
        self._count(entry.node, -1)
        for node in nodes:
            self._add(node)

    def _add(self, node: Node) -> None:
        if node.points is not None:
            self._points.appendleft(node.points)
        has_room = self._warm_bytes + node.warm_bytes <= WARM_BYTES
        node = replace(node, points=None) if has_room else replace(node, points=None, warm=None, warm_bytes=0)
        self._count(node, 1)
        heap = self._final if node.solved and not node.plan else self._queue
        heapq.heappush(heap, _Entry(node.proof.raw, next(self._ages), node))

    def _count(self, node: Node, change: int) -> None:
        """Keep the totals as a node comes or goes."""
        leaves = change * max(len(node.images), 1)
        self.leaves += leaves * tips([node.proof.leaf])
        self.seconds += leaves * (SECONDS_PER_LEAF + SECONDS_PER_SPLIT * len(node.path))
        self._warm_bytes += change * node.warm_bytes
        before = self._users[key := id(node.source.leaf)]
        self._users[key] += change
        if not (before and self._users[key]):
            self.seconds += change * node.source.seconds
        if not self._users[key]:
            del self._users[key]


def in_order(proofs: Iterable[Proof]) -> list[Proof]:
    """The leaves of a tree as a certificate lists them."""
    return sorted(proofs, key=lambda proof: [side for _, side in proof.leaf.path])
