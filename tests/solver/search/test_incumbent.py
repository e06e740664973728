from types import SimpleNamespace

from certlb.problem.ranges import declared_ranges
from certlb.solver import search
from certlb.solver.search.incumbent import Incumbent
from tests.solver.examples import random_cut


def test_a_slow_set_up_does_not_use_up_the_searchs_share(monkeypatch):
    watch, build = SimpleNamespace(elapsed=0.0, limit=5.0, remaining=4.0, is_over=False), search.class_walk

    def slow(*given):
        watch.elapsed += 1
        return build(*given)

    monkeypatch.setattr(search, "class_walk", slow)
    problem = random_cut(12, 0)
    incumbent = Incumbent(problem, declared_ranges(problem.model()), watch, 0, [], lambda _: None)
    incumbent.improve(lambda: None, due=True)
    assert (watch.elapsed, incumbent.seconds) == (1, 0)
