"""Cardinality rows."""

from fractions import Fraction as F
from itertools import combinations, product
from random import Random

import pytest

import certlb
from certlb.problem.box import BoxForm
from certlb.problem.model import Model, Row, Variable
from certlb.solver.linear import counting
from certlb.solver.linear.book import Book
from certlb.verifier.budget import Budget
from certlb.verifier.lemmas import after_lemmas, narrowed

N = 9
POINTS = [tuple(map(F, x)) for x in product((0, 1), repeat=N)]


def knapsack(rng, signs=(1,), relation="<="):
    weights = {j: F(rng.choice(signs) * rng.randint(10, 19), 3) for j in range(N)}
    profits = {pair: F(-rng.randint(5, 9)) for pair in combinations(range(N), 2)}
    row = Row(weights, relation, sum(weights.values()) * F(5, 7))
    return Model((Variable("binary"),) * N, {}, profits, rows=(row,))


@pytest.mark.parametrize("seed", range(8))
def test_the_row_holds_at_every_feasible_point_and_is_tight_at_the_fullest(seed):
    model = knapsack(Random(seed), (1, 1, -1), ("<=", ">=")[seed % 2])
    feasible = [x for x in POINTS if model.rows[0].holds(x)]
    fullest = [x for x in feasible if counting.tight_rows(model, x)]
    counting.prove(book := Book(form := BoxForm(model)), counting.tight_rows(model, fullest[0]))
    _, row = narrowed(after_lemmas(form, book.lemmas(), Budget()), book.rows).rows
    assert all(map(row.holds, feasible)) and set(map(abs, row.terms.values())) == {1}
    assert [x for x in feasible if sum(c * x[j] for j, c in row.terms.items()) == row.rhs] == fullest


def test_the_other_engines_use_it_and_a_resumed_solve_keeps_it(tmp_path):
    model, output = knapsack(Random(0)), tmp_path / "c.json"
    best = min(model.value(x) for x in POINTS if model.rows[0].holds(x))
    without = certlb.solve(model, jobs=1)
    first = certlb.solve(model, cuts=True, branch=False, target=best - 2, output=output, jobs=1)
    assert first.certificate.lemmas.rows and without.bound < best - 2 <= first.bound <= best
    second = certlb.solve(model, branch=True, output=output, resume=True, jobs=1)
    assert (second.status, second.bound) == ("optimal", best) and certlb.verify(output).valid
