"""Graphs with few edges on many vertices."""

from fractions import Fraction as F
from itertools import combinations
from random import Random

import pytest

from certlb.certificate.codec import least_version
from certlb.problem.classes import MaxCut, StableSet
from certlb.solver.run.settings import Settings
from certlb.solver.schedule.loop import solve
from tests.support import brute_force


def forest(n, rng):
    return tuple((rng.randrange(v), v) for v in range(1, n) if rng.random() < 0.7)


@pytest.mark.parametrize(
    ("graph", "optimum", "version"),
    [
        (StableSet((F(1),) * 5000, (), clique=True), 1, 3),
        (StableSet((F(1),) * 5000, forest(5000, Random(0)), clique=True), 2, 3),
        (StableSet((F(1), F(-1)) * 10_000, ((0, 2), (2, 4), (1, 6))), 9999, 3),
        (StableSet((F(1), F(-1)) * 10_000, ()), 10_000, 2),
        (StableSet((F(1),) * 9, ((0, 1),), clique=True), 2, 3),
        (MaxCut(10**5, {(3, 99_999): F(1)}), 1, 2),
        (MaxCut(10**5, {}), 0, 2),
    ],
)
def test_the_floor_closes_them_in_the_lowest_version(graph, optimum, version):
    outcome = solve(graph, Settings())
    assert (outcome.bound, outcome.best_value, least_version(outcome.certificate)) == (optimum, optimum, version)


@pytest.mark.parametrize("options", [{"cuts": True}, {"branch": True}])
def test_vertices_without_edges_cost_the_relaxation_nothing(options, tmp_path):
    rng = Random(0)
    edges = {pair: F(rng.randint(1, 9)) for pair in combinations(range(9), 2)}
    graph = MaxCut(50_000, {(5000 * i + 7, 5000 * j + 7): weight for (i, j), weight in edges.items()})
    for resume in False, True:
        outcome = solve(graph, Settings(time_limit=60, output=tmp_path / "c.json", resume=resume, **options))
        assert outcome.bound == outcome.best_value == brute_force(MaxCut(9, edges))
