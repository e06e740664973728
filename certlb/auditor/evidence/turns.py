"""Which problem is worked on next, and for how long."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate

from certlb.auditor.evidence.collection import Evidence
from certlb.runtime.watch import Status, Watch

LEAST_SECONDS, LEAST_SHARE = 1.0, 0.1  # of a further turn; the second of the time before, since resuming has its cost


class Turns:
    """Each problem gets what it lacks of `limit` seconds, in the order given.

    If the watch has a limit, they share that: each is brought to the same time, the one that has had least first. That
    level rises when one ends early, and the others then get a further turn.
    """

    def __init__(self, problems: Sequence[Evidence], limit: float, watch: Watch) -> None:
        self._limit, self._watch, self._whole = limit, watch, watch.remaining
        # Each with the least seconds that are worth a turn.
        self._waiting = {each: min(LEAST_SHARE * each.seconds, max(0.0, self._whole / 2)) for each in problems}
        self._running: dict[Evidence, tuple[float, float, float]] = {}  # its seconds before, its turn's, and their end

    def take(self, width: int = 1) -> tuple[Evidence, float] | None:
        """A problem and its seconds, if so many run at once. None if none is to be begun now."""
        now, left = self._watch.elapsed, self._watch.remaining
        ready = [evidence for evidence, least in self._waiting.items() if least < left]
        if not ready or self._watch.interrupted or len(self._running) >= width:
            return None
        evidence = ready[0] if left == math.inf else min(ready, key=lambda each: each.seconds)
        seconds = max(0.0, self._limit - evidence.seconds)
        if left < math.inf:
            had = [each.seconds for each in ready] + [before + turn for before, turn, _ in self._running.values()]
            free = left * width - sum(max(0.0, end - now) for *_, end in self._running.values())
            fair = min(_level(had, free) - evidence.seconds, self._whole / math.ceil(len(had) / width))
            seconds = min(seconds, left, max(fair, self._waiting[evidence]))
        del self._waiting[evidence]
        self._running[evidence] = evidence.seconds, seconds, now + seconds
        return evidence, seconds

    def end(self, evidence: Evidence) -> None:
        """Once the evidence has the turn's effort."""
        before, seconds, _ = self._running.pop(evidence)
        assert evidence.effort
        evidence.seconds += (used := evidence.effort.seconds)
        evidence.granted = self._limit if seconds >= self._limit - before else before + seconds
        if evidence.effort.status is Status.INTERRUPTED:
            evidence.granted = evidence.seconds
        elif evidence.effort.status is Status.TIME_LIMIT and max(evidence.granted, evidence.seconds) < self._limit:
            too_short = used < seconds / 2  # for any engine
            self._waiting[evidence] = max(LEAST_SECONDS, 2 * seconds if too_short else LEAST_SHARE * used)

    def repeat(self, evidence: Evidence) -> None:
        """Its turn was lost, and it is next."""
        self._running.pop(evidence, None)
        self._waiting = {evidence: 0.0} | self._waiting


def _level(had: Iterable[float], free: float) -> float:
    """To which so many seconds raise all that lie below it."""
    return min((free + total) / count for count, total in enumerate(accumulate(sorted(had)), 1))
