"""The minimum, and a point that attains it: the groups choose their states from the last to the first."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from fractions import Fraction
from itertools import islice

import numpy as np

from certlb.certificate.contents import EliminationLeaf
from certlb.problem.model import Model, Solution, evaluated
from certlb.problem.numbers import ZERO
from certlb.problem.ranges import Range
from certlb.solver.search.floats.box import clipped
from certlb.verifier.elimination import Elimination
from certlb.verifier.tables import Parts, Table

EXPANDING = 2e-8  # seconds for each entry of a polynomial's table, which the verifier only charges as it goes


class Recovery:
    """It keeps as many of the last tables as fit into `memory`. The others are made again, with those groups fixed."""

    def __init__(
        self, elimination: Elimination, leaf: EliminationLeaf, memory: float, pulse: Callable[[], None]
    ) -> None:
        self._elimination, self._order, self._memory, self._pulse = elimination, leaf.order, memory, pulse
        self._kept: deque[list[Table]] = deque()
        self._chosen: dict[int, int] = {}  # the state of each group
        self._point: dict[int, int] = {}

    def minimum(self) -> Fraction | None:
        return self._elimination.minimum(self.steps())

    def seconds(self) -> tuple[float, float]:
        """About those of `minimum`, and of the tables that `point` makes again."""
        if (elimination := self._elimination).is_void:
            return 0.0, 0.0
        counts, places, left, expanded = elimination.states.counts, elimination.digits.places, 0, 0
        for g, bucket in enumerate(elimination.buckets):
            left += math.prod(counts[h] for h in bucket.scope[1:])
            others = {h for parts in bucket.terms for h, _ in parts} - {g}
            expanded += len({parts[0] for parts in bucket.terms}) * math.prod(counts[h] for h in others)
        seconds = elimination.cost.seconds + EXPANDING * places * expanded
        return seconds, seconds * (8 * places * left // self._memory) / 2

    def point(self) -> dict[int, int]:
        """After `minimum`, if that is finite."""
        for g in reversed(range(len(self._order))):
            self._pulse()
            if not self._kept:
                deque(self.steps(), maxlen=0)
            self._choose(g, self._kept.pop())
        return self._point

    def extended(self, later: Mapping[int, int]) -> dict[int, int]:
        """The best point with these values of the two-valued variables after the stop, once all `steps` are kept."""
        self._point = dict(later)
        self._chosen = {g: int(later[j] > 0) for g, (j,) in enumerate(self._order) if j in later}
        for g, incoming in reversed(list(enumerate(self._kept))):
            self._choose(g, incoming)
        return self._point

    def steps(self) -> Iterator[tuple[list[Table], Table]]:
        states, held = copy(self._elimination.states), 0
        states.counts = [1 if g in self._chosen else count for g, count in enumerate(states.counts)]
        states.values = states.values | {j: np.array([float(value)]) for j, value in self._point.items()}
        for incoming, table in islice(
            self._elimination.steps(states, self._pulse), len(self._order) - len(self._chosen)
        ):
            self._kept.append(incoming)
            held += _bytes(incoming)
            while held > self._memory and len(self._kept) > 1:
                held -= _bytes(self._kept.popleft())
            yield incoming, table

    def _choose(self, g: int, incoming: list[Table]) -> None:
        bucket, states, digits = self._elimination.buckets[g], self._elimination.states, self._elimination.digits
        total = np.zeros((digits.places, states.counts[g]))
        for scope, array, _ in incoming:
            total += array[:, :, *[self._chosen[h] % n for h, n in zip(scope[1:], array.shape[2:], strict=True)]]
        if terms := self._restricted(g, bucket.terms | bucket.inner):
            total += states.table(terms, digits).array
        for condition in bucket.conditions:
            total += condition._replace(terms=self._restricted(g, condition.terms)).table(states).array
        near = np.flatnonzero(total[0] <= total[0].min() + 4 * digits.weight * (digits.places > 1))
        self._chosen[g] = state = min(near.tolist(), key=lambda state: digits.joined(total[:, state]))
        self._point |= {j: int(states.values[j][state]) for j in self._order[g]}

    def _restricted(self, g: int, terms: Mapping[Parts, int]) -> dict[Parts, int]:
        """With the values of the later groups put in."""
        restricted: defaultdict[Parts, int] = defaultdict(int)
        for parts, c in terms.items():
            own = int(bool(parts) and parts[0][0] == g)
            restricted[parts[:own]] += c * math.prod([self._point[j] for _, js in parts[own:] for j in js])
        return restricted


def _bytes(tables: list[Table]) -> int:
    return sum(table.array.nbytes for table in tables)


def completed(model: Model, ranges: Sequence[Range], leaf: EliminationLeaf, point: Mapping[int, int]) -> Solution:
    """A variable in no group meets the constraint that it stands for, as nearly as its range allows."""
    numbers = {value: Fraction(value) for value in set(point.values())}
    x = [numbers[point[j]] if j in point else clipped(ZERO, interval) for j, interval in enumerate(ranges)]
    constraints = model.constraints
    for excess in (constraints[k].excess for k, _ in leaf.multipliers):
        j = next(m[0] for m in excess if m and m[0] not in point and (None in ranges[m[0]] or len({*ranges[m[0]]}) > 1))
        x[j] = clipped(x[j] - evaluated(excess, x) / excess[j,], ranges[j])
    return tuple(x)
