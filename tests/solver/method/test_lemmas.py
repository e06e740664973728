"""The paper's lemmas on the relaxations that a solve builds, of order 50 and more.

y* comes from the splitting, which shares only the projections with the paper's method, and the verifier confirms it.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations, islice, pairwise
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certlb.problem.box import BoxForm
from certlb.problem.model import Model, Variable
from certlb.runtime.watch import Watch
from certlb.solver.arrays.portable import inner, norm
from certlb.solver.ascent.ascent import Ascent
from certlb.solver.method import apg
from certlb.solver.method.bracketing import Rules, brackets, next_y
from certlb.solver.method.conic import ConicProblem, project_dual
from certlb.solver.moments.bases import Structure
from certlb.solver.moments.constraints import centred
from certlb.solver.moments.relaxation import MomentRelaxation
from certlb.solver.relaxation.base import Relaxation
from tests.solver.examples import random_cut, random_qap, relaxed

SLACK = 1e-5  # to which y* is known, as a share of its size
NOISE = 1e-6  # in a value of g

few = settings(max_examples=settings().max_examples // 5)
above = st.floats(0.2, 2)  # a distance from y*, as a share of its size; nearer to it the APG method is slow


def quartic():
    """Its one block has the 56 monomials of at most two of ten spins."""
    rng = np.random.default_rng(4)
    terms = {m: Fraction(int(rng.integers(-9, 10))) for degree in range(1, 5) for m in combinations(range(10), degree)}
    problem = centred(BoxForm(Model.of([Variable("spin")] * 10, terms)))
    return MomentRelaxation(problem, Structure(problem, None).choices()[-1].bases, of_bounds=False, cuts=False)


BUILDERS = {
    "qap": lambda: relaxed(random_qap(7, 0)),
    "cut": lambda: relaxed(random_cut(26, 0, 100)),
    "moments": quartic,
}


class Example(NamedTuple):
    relaxation: Relaxation
    conic: ConicProblem
    y_star: float

    def y(self, offset):
        return self.y_star + offset * abs(self.y_star)

    @cache  # noqa: B019
    def at(self, offset):
        """The solution of the projection problem whose value is g."""
        self.conic.k1.forget()
        points = islice(apg.iterates(self.conic, self.y(offset), 0 * self.conic.q), 19, 20_000, 20)
        return next(point for point in points if point.g < NOISE / 10 or point.kappa() < min(NOISE / 10, point.g / 1e4))


@pytest.fixture(scope="module", params=BUILDERS)
def example(request):
    ascent, relaxation = Ascent(BUILDERS[request.param](), Watch()), BUILDERS[request.param]()
    ascent.splitting.use_double()
    for _ in range(40):
        ascent.split(500)
        if abs(ascent.estimate - ascent.bound) < SLACK / 4 * abs(ascent.bound):
            break
    assert relaxation.scaled(ascent.certify(SLACK / 10).raw) == pytest.approx(ascent.estimate, rel=SLACK)
    assert relaxation.conic.q.size >= 50**2
    return Example(relaxation, relaxation.conic, ascent.estimate)


@few
@given(st.floats(0.02, 2), above)
def test_g_is_zero_up_to_y_star_and_positive_beyond(example, down, up):
    assert example.at(-down).g < NOISE
    assert example.at(up).g > up * abs(example.y_star) / example.conic.rho - NOISE


@few
@given(st.lists(above, min_size=3, max_size=3, unique=True).map(sorted))
def test_g_is_convex_and_increasing_beyond_y_star(example, offsets):
    points = [(example.y_star, 0.0), *((point.y, point.g) for point in map(example.at, offsets))]
    for (a, g_a), (b, g_b), (c, g_c) in zip(points, points[1:], points[2:], strict=False):
        assert g_b * (c - a) <= g_a * (c - b) + g_c * (b - a) + NOISE * (c - a)
        assert g_b + (c - b) / example.conic.rho <= g_c + NOISE


@few
@given(above)
def test_the_derivative_lies_between_the_differences_on_either_side(example, offset):
    left, point, right = (example.at(offset + step) for step in (-0.02, 0, 0.02))
    behind, ahead = ((b.g - a.g) / (b.y - a.y) for a, b in pairwise([left, point, right]))
    assert 0 < 0.999 * behind < point.slope < 1.001 * ahead < 1.2 * behind


@few
@given(above)
def test_the_residual_scales_to_a_feasible_point_whose_value_is_the_newton_step(example, offset):
    conic, point = example.conic, example.at(offset)
    x = point.x / conic.h_inner(point.x)
    assert max(norm(x - cone.project(x)) for cone in (conic.k1, conic.k2)) < 1e-4 * norm(x)
    assert inner(conic.q, x) == pytest.approx(next_y(Rules("newton"), point, None), rel=1e-3)


@few
@given(above, st.floats(0.05, 1), st.floats(0.1, 1))
def test_the_secant_and_newton_steps_go_down_and_stay_above_y_star(example, offset, distance, alpha):
    point, earlier = example.at(offset), example.at(offset + distance)
    newton = next_y(Rules("newton"), point, None)
    secant = next_y(Rules("secant", alpha=alpha), point, (earlier.y, earlier.g))
    assert example.y(-SLACK) < newton < point.y and newton - SLACK * abs(newton) < secant < point.y


@given(st.floats(-1, 2), st.integers(0, 60), st.sampled_from([0, 1e-6, 1e-3, 1]), st.integers(0, 1000))
def test_any_y2_in_the_dual_cone_gives_a_lower_bound(example, offset, steps, size, seed):
    """An unfinished iterate, disturbed, comes near enough to y* to put that to the test."""
    conic, y = example.conic, example.y(offset)
    y2 = next(islice(apg.iterates(conic, y, 0 * conic.q), steps, None)).y2
    y2 = y2 + size * np.random.default_rng(seed).standard_normal(y2.shape)
    example.relaxation.symmetrise(y2)
    assert conic.lower_bound(y, project_dual(conic.k2, y2)) < example.y(SLACK)


@few
@given(above)
def test_the_optimal_y2_loses_at_most_rho_times_g(example, offset):
    conic, point = example.conic, example.at(offset)
    assert point.y - conic.rho * (point.g + NOISE) <= conic.lower_bound(point.y, point.y2) < example.y(SLACK)


@pytest.mark.parametrize("method", ["secant", "newton", "bisection"])
def test_the_brackets_are_nested_and_close_on_y_star(example, method):
    """g is evaluated inexactly here, so the upper end may pass y* by a little."""
    conic, y, width = example.conic, example.y(1), 1e-2 * abs(example.y_star)
    rules = Rules(method, width, window=20, most_steps=300)
    states = list(brackets(conic, rules, y, 0 * conic.q, conic.lower_bound(y, 0 * conic.q), lambda _: None))
    assert len(states) > 2 and states[-1].ub - states[-1].lb < width
    for before, after in pairwise(states):
        assert before.valid <= after.valid <= after.lb and before.lb <= after.lb <= after.ub <= before.ub
    assert all(state.lb < example.y(SLACK) and example.y_star - width / 10 < state.ub for state in states)
    assert states[-1].valid > example.y_star - 2 * width
