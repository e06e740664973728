import json
from fractions import Fraction as F
from itertools import combinations
from random import Random

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import certlb
from certlb.certificate.codec import loads
from certlb.problem.classes import MaxCut, Qap
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable
from certlb.solver.elimination import presolve
from certlb.solver.elimination.presolve import Presolved
from certlb.solver.engines import elimination
from certlb.verifier.budget import Budget, Cost, OverBudgetError
from certlb.verifier.presolve import Presolve
from proofs.builders import BINARY, model, real, row
from proofs.make_accepted import FOLDER
from tests.proofs.test_check import VALIDATOR
from tests.support import brute_force, feasible_points, graph_problems, number_families, senses

FIXED = Variable("continuous", F(2, 3), F(2, 3))
EXAMPLE = FOLDER / "elimination-as-presolve.json"


@st.composite
def polynomials(draw):
    chosen = draw(st.lists(st.sampled_from([BINARY, Variable("spin")] * 3 + [FIXED]), min_size=2, max_size=6))
    monomials = st.lists(st.integers(0, len(chosen) - 1), max_size=4).map(tuple)
    return Model.of(chosen, draw(st.dictionaries(monomials, draw(number_families), min_size=3)), sense=draw(senses))


@given(polynomials() | graph_problems().filter(lambda graph: isinstance(graph, MaxCut)), st.data())
def test_the_remainder_has_the_best_value_of_each_choice(problem, data):
    free = [j for j, v in enumerate(problem.model().variables) if v.kind in ("binary", "spin")]
    assume(len(free) > 1)
    order = data.draw(st.permutations(free))[: data.draw(st.integers(1, len(free) - 1))]
    presolved, best = Presolved(problem, order), {}
    assert presolved.remainder == Presolve(problem.model(), order, Budget()).remainder()
    for value, x in feasible_points(problem):
        best.setdefault(presolved.restricted(x), []).append(value)
    for value, x in feasible_points(presolved.remainder):
        assert value == problem.value(presolved.extended(x)) == (min if problem.sense == "min" else max)(best[x])


@pytest.mark.parametrize(
    ("problem", "order", "cause"),
    [
        (model([BINARY] * 2, rows=(row([1], "<=", 1),)), [1], "without constraints"),
        (Qap(((F(1),) * 2,) * 2, ((F(1),) * 2,) * 2).model(), [0], "without constraints"),
        (model([BINARY] * 2, pairs=[(0, 1)]), [1], "without constraints"),
        (model([BINARY, BINARY, real(0, 1)]), [0], "in binaries and spins"),
        (model([BINARY, BINARY, Variable("integer", F(1, 2), F(1, 2))]), [0], "in binaries and spins"),
        (model([BINARY, BINARY, real()]), [0], "in binaries and spins"),
        (model([BINARY] * 2), [0, 0], "twice"),
        (model([BINARY] * 2), [2], "out of range"),
        (model([BINARY] * 2), [0, 1], "between 1 and"),
    ],
)
def test_a_fault_is_refused(problem, order, cause):
    with pytest.raises(InputError, match=cause):
        Presolve(problem, order, Budget()).remainder()


def test_a_table_on_three_spins_becomes_its_polynomial():
    """The least of s·(a + b + c) is −|a + b + c|, which is −(3 + ab + ac + bc)/2."""
    star = Model.of([Variable("spin")] * 4, {(0, j): F(2) for j in (1, 2, 3)})
    assert Presolve(star, [0], Budget()).remainder().objective == {(): -3, (0, 1): -1, (0, 2): -1, (1, 2): -1}


def test_the_tables_are_charged_before_they_are_made():
    clique, budget = Model.of([BINARY] * 21, dict.fromkeys(combinations(range(21), 2), F(1))), Budget()
    budget.allowed = Cost(100.0, 8 * 2**20)
    with pytest.raises(OverBudgetError):
        Presolve(clique, [0], budget)


def test_a_long_denominator_is_charged_for_each_term_of_the_remainder():
    tiny, budget = F(1, 10**499), Budget()
    variables = [Variable("continuous", tiny, tiny)] + [BINARY] * 12
    star = Model.of(variables, {(0,) * 40 + (1, j): F(1) for j in range(2, 13)})
    budget.allowed = Cost(100.0, 2**11 * 8000)  # less than a denominator for each term
    presolved = Presolve(star, [1], budget)
    with pytest.raises(OverBudgetError):
        presolved.remainder()


@pytest.mark.parametrize("change", [{"format_version": 2}, {"presolve": []}, {"presolve": [0.5]}])
def test_a_malformed_file_is_refused(change):
    file = json.loads(EXAMPLE.read_text()) | change
    assert not VALIDATOR.is_valid(file)
    with pytest.raises(InputError):
        loads(json.dumps(file))


def test_a_solve_goes_through_it_also_with_a_solution_and_resumed(with_elimination, monkeypatch):
    monkeypatch.setattr(presolve, "LEAST_KEPT", 2)
    monkeypatch.setattr(elimination, "QUICK_NUMBERS", 0)
    rng, edges = Random(0), [*combinations(range(6), 2), (6, 1), (6, 2), (6, 3), (7, 0), (7, 4), (8, 7), (8, 5)]
    graph = MaxCut(9, {edge: F(rng.randint(1, 9)) for edge in edges})
    first = certlb.solve(graph, branch=True, jobs=1, solution=[1] * 9)
    for result in first, certlb.solve(graph, jobs=1, resume=first):
        assert sorted(result.certificate.presolve) == [6, 7, 8]
        assert (result.status, result.best_value) == ("optimal", brute_force(graph))
    assert Presolved(graph, first.certificate.presolve).remainder.degree == 2
