"""A ledger, and the text of the steps that have been taken on it."""

import json
import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from certlb.certificate.contents import Lemmas
from certlb.certificate.lemma_codec import inflated, lists
from certlb.problem.box import BoxForm
from certlb.problem.numbers import ONE, decimal_text
from certlb.problem.runs import heads
from certlb.verifier.budget import Budget, Meter
from certlb.verifier.ledger import KINDS, LARGEST, REAL, End, Form, Ledger, Limit
from certlb.verifier.lemmas import after_lemmas

Fact = list[Any]  # [m, s, factor, …]
State = tuple[list[End], list[End], bool]

DIGITS, MOST_DIGITS = 18, 90  # of the grid, below the model's smallest scale and in all
CUTOFF_DIGITS, FARTHEST = 400, 10**30

encoded = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def code(i: int, kind: int) -> int:
    return KINDS * i + kind


def real(value: Fraction | None) -> float:
    """A value of the objective, or a goal, within what a ledger holds. None is ∞."""
    return math.inf if value is None else float(min(max(value, Fraction(-LARGEST)), Fraction(LARGEST)))


def packed(entries: Iterable[str]) -> bytes:
    return zlib.compress(f"[{','.join(entries)}]".encode(), 2)


class Book:
    """The verifier takes the steps again, perhaps from tighter ranges, as when the cutoff has fallen since.

    They then prove no less, provided that an end that is not stated is only ever multiplied by another end.
    """

    def __init__(self, form: BoxForm, earlier: Lemmas | None = None) -> None:
        self.definitions: list[str] = []
        self.steps: list[str] = []  # since the root, or since they were last taken away
        self.cutoff = earlier.cutoff if earlier else None
        self.rows = earlier.rows if earlier else ()
        if earlier:
            self.ledger = after_lemmas(form, earlier, Budget())
            self.definitions, self.steps = (
                list(map(encoded, lists(inflated(part)))) for part in (earlier.quantities, earlier.steps)
            )
        else:
            self.ledger = Ledger(form, _grid(form), None, Meter(Budget()))

    def lemmas(self) -> Lemmas:
        return Lemmas(self.ledger.grid, packed(self.definitions), packed(self.steps), self.cutoff, self.rows)

    def define(self, entry: Sequence[int]) -> int:
        q = self.ledger.define(entry)
        self.definitions.append(encoded(entry))
        return q

    def define_sum(self, divisor: int, terms: Form) -> int:
        return self.define([divisor, *(n for term in terms.items() for n in term)])

    def raise_end(self, q: int, facts: Sequence[Fact]) -> None:
        if not self.ledger.empty:
            self.take(facts, self.ledger.implied(self.ledger.combined(facts), [q]))

    def by_cases(self, q: int, at: int, prove: Callable[[int], None]) -> None:
        """`prove` takes the steps of one side."""
        steps, sides = self.steps, []

        def written(side: int) -> None:
            self.steps = []
            prove(side)
            sides.append(",".join(self.steps))

        try:
            self.ledger.by_cases(q, at, written)
        finally:
            self.steps = steps
        steps.append(f"[{q},{at},[{sides[0]}],[{sides[1]}]]")

    def cut_off(self, value: Fraction | None) -> bool:
        """Whether that lowers the objective's upper end in the present node."""
        if value is not None and (self.cutoff is None or value < self.cutoff):
            is_short = max(abs(value.numerator), value.denominator) < 10**CUTOFF_DIGITS
            self.cutoff = value if is_short else Fraction(decimal_text(value, 30, up=True))
        before = self.ledger.upper[self.ledger.objective]
        if self.cutoff is not None:
            self.ledger.cut_off(self.cutoff)
        return bool(self.ledger.upper[self.ledger.objective] < before)

    def take(self, facts: Sequence[Fact], limits: Sequence[Limit], also: Sequence[int] = ()) -> list[int]:
        """Narrow by limits that the facts imply, and write the step. The verifier narrows the others `also`."""
        if not limits:
            return []
        self.steps.append(encoded([[*(limit[0] for limit in limits if limit[0]), *also], *facts]))
        return self.ledger.narrow(limits)

    def worthwhile(self, limits: Iterable[Limit], share: float) -> list[Limit]:
        """Those that supply an end, move a small discrete one, or take this share off a range. None is the objective's.

        Two rows can raise each other's ends, or shave a range, for ever. So very far or very fine ends are left out.
        """
        ledger, kept = self.ledger, []
        for limit in limits:
            q, side, a, b = limit
            lower, upper, new = ledger.lower[q], ledger.upper[q], a // b
            old, width = upper if side else lower, upper - lower
            if q == ledger.objective or (type(width) is float and abs(new) > FARTHEST * ledger.grid):
                continue
            gain, size = abs(new - old), abs(old) + ledger.grid if type(width) is float else width
            is_small = ledger.values[q] != REAL and size < 1000 * ledger.grid
            if is_small or gain >= width or (gain > share * size and gain > 1e-9 * abs(old) + 1000):
                kept.append(limit)
        return kept

    def state(self) -> State:
        return self.ledger.lower.copy(), self.ledger.upper.copy(), self.ledger.empty

    def restore(self, state: State) -> None:
        self.ledger.lower, self.ledger.upper, self.ledger.empty = state[0].copy(), state[1].copy(), state[2]


def _grid(form: BoxForm) -> int:
    """A power of ten, so that decimal bounds stay exact. It resolves the smallest term, and the objective's step."""
    sizes = [
        max(abs(lower), abs(upper)) for lower, upper in heads(form.ranges) if lower is not None and upper is not None
    ]
    small = min([ONE, *filter(None, sizes)]) ** form.model.degree * min([ONE, *map(abs, form.objective.values())])
    finest = min(small / 10**DIGITS, (form.lattice.step or ONE) / 100)
    return int(10 ** min(math.ceil(math.log10(finest.denominator) - math.log10(finest.numerator)), MOST_DIGITS))
