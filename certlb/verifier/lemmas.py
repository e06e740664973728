"""What a certificate's lemmas prove about its root, and what a linear leaf proves from there."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any, SupportsBytes

from certlb.certificate.contents import Lemmas, LinearLeaf
from certlb.certificate.lemma_codec import inflated, lists
from certlb.problem.box import BoxForm
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, Row
from certlb.problem.numbers import ONE, ZERO
from certlb.verifier.budget import Budget, Cost, Meter
from certlb.verifier.effort import model_bits, slowness
from certlb.verifier.ledger import LARGEST, End, Ledger


def after_lemmas(form: BoxForm, lemmas: Lemmas, budget: Budget) -> Ledger:
    meter = Meter(budget, slowness(model_bits(form.model) + lemmas.grid.bit_length()))
    ledger = Ledger(form, lemmas.grid, lemmas.cutoff, meter)
    with _well_formed():
        for entry in _unpacked(lemmas.quantities, budget):
            ledger.define(entry)
        for entry in _unpacked(lemmas.steps, budget):
            if type(entry[0]) is int:
                _take_cases(ledger, *entry)
            else:
                take_step(ledger, entry)
    return ledger


def _take_cases(ledger: Ledger, q: int, at: int, first: list[Any], second: list[Any]) -> None:
    def prove(side: int) -> None:
        for step in list(second if side else first):
            take_step(ledger, step)

    ledger.by_cases(q, at, prove)


def narrowed(ledger: Ledger, rows: Sequence[int]) -> Model:
    """The model with the ledger's ranges as the bounds of its integer and continuous variables, and with these rows."""
    if len(set(rows)) < len(rows):
        raise InputError("the lemmas' rows must be distinct")
    if ledger.empty:
        raise ProofError("the lemmas leave no point, and the leaves are not linear ones")
    form, variables = ledger.form, list(ledger.form.model.variables)
    for j, (lower, upper) in enumerate(form.ranges):
        if variables[j].kind in ("integer", "continuous"):
            lows = [end for end in (lower, _exact(ledger.lower[j + 1], ledger)) if end is not None]
            highs = [end for end in (upper, _exact(ledger.upper[j + 1], ledger)) if end is not None]
            variables[j] = replace(variables[j], lower=max(lows, default=None), upper=min(highs, default=None))
    return replace(form.model, variables=tuple(variables), rows=(*form.model.rows, *(_row(ledger, q) for q in rows)))


def _row(ledger: Ledger, q: int) -> Row:
    """The definition says that d·q = Σ c·(variable), and q is at least its lower end."""
    terms = {u: Fraction(-c) for u, c in ledger.sums.get(q, {}).items() if u != q}
    if q not in ledger.sums or not all(0 < u < ledger.objective for u in terms):
        raise InputError("a row of the lemmas must be a sum of variables")
    if (end := _exact(ledger.lower[q], ledger)) is None:
        raise ProofError("a row of the lemmas has no lower end")
    return Row({u - 1: c for u, c in terms.items()}, ">=", ledger.sums[q][q] * end)


def _exact(end: End, ledger: Ledger) -> Fraction | None:
    return Fraction(end, ledger.grid) if type(end) is int else None


def take_step(ledger: Ledger, step: Sequence[Any]) -> None:
    if not ledger.empty:
        targets = set(step[0])  # a repeat would cost work that is not metered
        if targets and not 0 <= min(targets) <= max(targets) < len(ledger.lower):
            raise InputError("a step's target is not a quantity")
        ledger.narrow(ledger.implied(ledger.combined(step[1:]), targets))
        ledger.meter.forget()


def linear_bound(ledger: Ledger, leaf: LinearLeaf) -> Fraction:
    """The least lower end of the objective where the program ends. The ledger is left as it was."""
    root = ledger.lower, ledger.upper, ledger.empty
    ledger.lower, ledger.upper = ledger.lower.copy(), ledger.upper.copy()
    try:
        with _well_formed():
            for fork in leaf.forks:
                ledger.split(*fork)
            ends = [None if ledger.empty else ledger.lower[ledger.objective] for _ in walk(ledger, leaf)]
    finally:
        ledger.lower, ledger.upper, ledger.empty = root
    least = min((end for end in ends if end is not None), default=None)
    if leaf.infeasible:
        return ONE if least is None else ZERO
    if least == -math.inf:
        raise ProofError("a linear leaf has an end at which the objective has no lower end")
    return Fraction(LARGEST) if least is None else Fraction(least, ledger.grid)


def walk(ledger: Ledger, leaf: LinearLeaf) -> Iterator[int]:
    """Run the program. At each of its ends, yield that end's place in it."""
    budget, program = ledger.meter.budget, _unpacked(leaf.program, ledger.meter.budget)
    if program.count([]) != leaf.ends:
        raise InputError("a linear leaf's program has another number of ends than it states")
    waiting: list[tuple[int, int, list[End], list[End], bool]] = []  # the forks whose side 1 is still to come
    for place, entry in enumerate(program):
        if entry == []:
            yield place
            if not waiting:
                if place == len(program) - 1:
                    return
                break
            q, at, ledger.lower, ledger.upper, ledger.empty = waiting.pop()
            ledger.split(q, at, 1)
        elif type(entry[0]) is int:
            q, at = entry
            budget.charge(Cost(2e-8 * len(ledger.lower), 100 * len(ledger.lower) * len(waiting)))
            waiting.append((q, at, ledger.lower.copy(), ledger.upper.copy(), ledger.empty))
            ledger.split(q, at, 0)
        else:
            take_step(ledger, entry)
    raise ProofError("a linear leaf's program is not a full binary tree")


def _unpacked(packed: SupportsBytes, budget: Budget) -> list[Any]:
    text = inflated(packed)
    budget.charge(Cost(1e-7 * len(text), 30 * len(text)))
    return lists(text)


@contextmanager
def _well_formed() -> Iterator[None]:
    """A list where an integer belongs, or the reverse, or a list of the wrong length, fails at its first use."""
    try:
        yield
    except (InputError, ProofError):
        raise
    except (TypeError, ValueError, IndexError):
        raise InputError("an entry of a packed list does not have the shape that the format gives it") from None
