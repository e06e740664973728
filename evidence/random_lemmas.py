"""Lemmas and programs of random steps. They prove little, but use every kind of quantity, factor and entry."""

import random
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from fractions import Fraction as F
from typing import Any

import numpy as np

from certlb.certificate.contents import AnyLeaf, Certificate, Lemmas
from certlb.problem.box import BoxForm
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import Model, PolynomialRow, Problem, Variable, evaluated
from certlb.problem.reduction import reduce
from certlb.verifier.budget import Budget, Meter
from certlb.verifier.ledger import Ledger
from certlb.verifier.lemmas import narrowed, take_step
from proofs.builders import BINARY, END, bounding, constraint, definition, itself, lower, packed, program, real, upper
from tests.verifier.boxes import random_box_leaf, random_splits
from tests.verifier.builders import random_leaf, random_paths

PATHS = ("forks", "splits", "fixings")
VARIABLES = [BINARY, Variable("spin"), Variable("integer", F(-1), F(3)), real("-1/3", "5/2"), real(0, 2)]


def open_model(rng: random.Random, degree: int = 2) -> Model:
    """It is feasible where all variables are 1, but for a pair. The last one has bounds only through a row."""

    def terms(degree: int) -> dict[tuple[int, ...], F]:
        monomials = [tuple(sorted(rng.choices(range(3), k=rng.randint(1, degree)))) for _ in range(4)]
        return {m: F(rng.randint(-6, 6), rng.choice([1, 1, 2, 3])) for m in monomials}

    rows = [PolynomialRow({(2,): F(1)}, ">=", F(0)), PolynomialRow({(2,): F(3), (0,): F(1, 2)}, "<=", F(8))]
    for left, relation in (terms(1), rng.choice(["<=", ">=", "="])), (terms(degree), rng.choice(["<=", ">="])):
        rows.append(PolynomialRow(left, relation, evaluated(left, [F(1)] * 3) + {"<=": 2, "=": 0, ">=": -1}[relation]))
    variables = [*rng.choices(VARIABLES, k=2), Variable(rng.choice(["integer", "continuous"]))]
    pairs = [(1, 2)] if variables[1] in (BINARY, VARIABLES[-1]) and rng.random() < 0.4 else []
    return Model.of(variables, terms(degree), rows, pairs, sense=rng.choice(["min", "max"]))


class Prover:
    """Draws steps, and keeps those that the verifier's ledger takes."""

    def __init__(self, problem: Problem, rng: random.Random) -> None:
        self.rng, self.form, self.quantities = rng, BoxForm(problem), []
        cutoff = rng.choice([None, F(rng.randint(-20, 20), 2)])
        self.root = root = Ledger(self.form, rng.choice([1, 10, 2**20]), cutoff, Meter(Budget()))
        variables = range(1, root.objective)
        for u in variables:
            for v in variables[u - 1 :]:
                self.define([u, v])
        for m in [*self.form.objective, *(m for row in self.form.model.polynomial_rows for m in row.terms)]:
            if len(m) == 3:
                self.define([root.number((m[0] + 1, m[1] + 1)), m[2] + 1])
        for _ in range(2):
            self.define([rng.randint(1, 2), *self.combination(len(root.lower))])
            self.define([self.quantity(), self.quantity()])
        self.define([rng.randint(1, 2), *(n for u in variables for n in (u, rng.randint(-2, 2)))])
        rows, last = range(len(self.form.constraints)), len(root.lower) - 1
        steps = [self.kept(root, [list(variables), [1, 0, constraint(k)]]) for k in rows]
        steps += [self.kept(root, [[q], [m, 0, definition(q)]]) for q in root.sums for m in (1, -1)]
        steps += [*self.steps(root, 3), self.cases(), *self.steps(root, 1)]
        steps, handed = [step for step in steps if step], (last,) * isinstance(root.lower[last], int)
        self.lemmas = Lemmas(root.grid, packed(self.quantities), packed(steps), cutoff, handed)

    def define(self, entry: list[int]) -> None:
        with suppress(InputError):
            self.root.define(entry)
            self.quantities.append(entry)

    def quantity(self) -> int:
        """A variable, as a rule."""
        return self.rng.randrange(self.root.objective if self.rng.random() < 0.7 else len(self.root.lower))

    def combination(self, count: int) -> list[int]:
        return [
            n for q in self.rng.choices(range(count), k=self.rng.randint(1, 3)) for n in (q, self.rng.randint(-2, 2))
        ]

    def fork(self) -> list[int]:
        return [self.quantity(), self.rng.randint(-1, 4) * self.root.grid // 2]

    def fact(self, ledger: Ledger) -> list[Any]:
        rng, q, side = self.rng, self.quantity(), self.rng.randrange(2)
        rows = [constraint(k) for k in range(len(self.form.constraints))][-2:]
        known = [definition(rng.choice([ledger.objective, *ledger.sums])), *rows]
        if rng.random() < 0.2:
            return [rng.randint(-3, 3), 0, rng.choice(known), itself(q)]
        end = (ledger.lower[q] - rng.randrange(2), ledger.upper[q] + rng.randrange(2))[side]
        stated = [q, end if isinstance(end, int) else 0, side]
        others = lower(self.quantity()), upper(self.quantity()), stated, self.combination(ledger.objective)
        return [rng.randint(-1, 5), rng.randrange(3), *rng.choices([*known, *others], k=rng.randint(1, 2))]

    def kept(self, ledger: Ledger, step: list[Any]) -> list[Any] | None:
        with suppress(ProofError):
            take_step(ledger, step)
            return step
        return None

    def steps(self, ledger: Ledger, count: int) -> list[Any]:
        rng, steps = self.rng, []
        while len(steps) < count:
            facts = [self.fact(ledger) for _ in range(rng.choice([1, 1, 2]))]
            targets = [q for q in range(len(ledger.lower)) if rng.random() < 0.9]
            steps += filter(None, [self.kept(ledger, [targets, *facts])])
        return [*steps, *filter(None, [self.kept(ledger, bounding(self.form.model))])]

    def cases(self) -> list[Any]:
        q, at = entry = self.fork()
        self.root.by_cases(q, at, lambda _: entry.append(self.steps(self.root, 2)))
        return entry

    def sides(self, ledger: Ledger, q: int, at: int) -> Iterator[Ledger]:
        for side in 0, 1:
            node = copy(ledger)
            node.lower, node.upper = ledger.lower.copy(), ledger.upper.copy()
            node.split(q, at, side)
            yield node

    def entries(self, ledger: Ledger, depth: int) -> list[Any]:
        steps = [] if ledger.empty else self.steps(ledger, 1)
        if not depth or ledger.empty:
            return [*steps, END]
        fork = self.fork()
        return [*steps, fork, *(entry for node in self.sides(ledger, *fork) for entry in self.entries(node, depth - 1))]

    def programs(self, ledger: Ledger, depth: int, forks: Any = ()) -> Iterator[AnyLeaf]:
        if not depth:
            marked = ledger.empty and self.rng.random() < 0.7
            yield program(*self.entries(ledger, self.rng.randrange(3)), forks=forks, infeasible=marked)
            return
        for side, node in enumerate(self.sides(ledger, *(fork := self.fork()))):
            yield from self.programs(node, self.rng.randrange(depth), (*forks, (*fork, side)))

    def leaves(self, paths: str) -> list[AnyLeaf]:
        generator = np.random.default_rng(self.rng.randrange(2**32))
        if paths == "forks" or self.root.empty:
            return list(self.programs(self.root, self.rng.randrange(3)))
        if paths == "splits":
            form = BoxForm(narrowed(self.root, self.lemmas.rows))
            return [random_box_leaf(form, generator, path) for path in random_splits(len(form.ranges), generator, 1)]
        root = reduce(narrowed(self.root, self.lemmas.rows)).form
        return [random_leaf(root, generator, path) for path in random_paths(root, generator, 1)]


def random_lemmas(rng: random.Random, paths: str, problem: Problem | None = None) -> Certificate:
    """With leaves that have these paths, or forks if the lemmas leave no point. Its claim is left to be set."""
    problem = problem or open_model(rng, 2 if paths == "fixings" else rng.randint(1, 3))
    prover = Prover(problem, rng)
    return Certificate(problem, F(0), tuple(prover.leaves(paths)), lemmas=prover.lemmas)
