import ctypes
import platform
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.linalg

from certlb.problem.errors import ProofError
from certlb.verifier.eigenvalue import Interval, least_eigenvalue, lower_end, upper_end
from certlb.verifier.rounding import EPS, above, gamma, gram_bound, length_bound, magnitudes, norm_bound, product_bound
from evidence.enclosures import check, exact, holds, is_definite, shifted


def test_generated_matrices_against_exact_arithmetic():
    for seed in range(120):
        family, results = check(seed)
        for kind, good, width in results:
            assert good and width < {"double": 1e-10, "refined": 1e-29}[kind], (seed, family, kind)


@pytest.mark.skipif((platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"), reason="sets MXCSR by fenv")
@pytest.mark.parametrize("mode", [0x8040, 0x2000, 0x4000, 0xE040], ids=["flush", "down", "up", "chop and flush"])
def test_the_enclosure_holds_under_flush_to_zero_and_directed_rounding(mode):
    libm, saved, changed = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    libm.fegetenv(saved)
    libm.fegetenv(changed)
    changed[7] |= mode

    def probe(tiny=2.0**-1000):
        return F(tiny / 2**40), F(1 + tiny), F(1 - tiny)

    usual = probe()
    try:
        libm.fesetenv(changed)
        unusual, results = probe(), [result for seed in range(200, 216) for result in check(seed)[1]]
    finally:
        libm.fesetenv(saved)
    assert unusual != usual and all(good for _, good, _ in results)


def test_the_oracle_tells_a_miss_on_either_side():
    a = exact(np.array([[2.0, 1], [1, 2]]))
    hair = F(1, 10**50)
    ends = [(1 - hair, 1), (1 + hair, 2), (0, 1 - hair)]
    assert [holds(a, Interval(*pair)) for pair in ends] == [True, False, False]


@pytest.mark.parametrize("seed", range(20))
def test_both_ends_are_true_whatever_the_hints(seed):
    rng = np.random.default_rng(seed)
    g = rng.standard_normal((6, 3))
    s = g @ g.T
    factor = g + 10.0 ** -rng.integers(0, 20) * rng.standard_normal(g.shape)
    vector = scipy.linalg.null_space(factor.T)[:, 0] * rng.uniform(0.8, 9)
    ends = lower_end(s, 10.0 ** -rng.integers(0, 20), factor), upper_end(s, norm_bound(s), vector)
    assert holds(exact(s), Interval(*ends))


def test_a_residual_that_rounds_to_zero_still_costs_its_rounding_error():
    g = np.random.default_rng(0).standard_normal((12, 3))
    s = g @ g.T
    assert not is_definite(shifted(exact(s), F(-1, 10**30)))
    assert is_definite(shifted(exact(s), lower_end(s, 0.0, g)))


def test_underflow_is_covered():
    s = np.array([[0, 5e-324], [5e-324, 0]])
    assert holds(exact(s), Interval(lower_end(0 * s, 0.0, 0 * s), upper_end(0 * s, F(0), np.array([1.0, 0]))))
    tiny = np.full((3, 3), 2.0**-600)
    assert product_bound(tiny, tiny) >= 9 * F(2) ** -1200


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 2.0**100])
def test_a_poisoned_hint_is_refused(poison):
    s, bad = np.eye(2), np.array([[1, 0], [poison, 1]])
    for attempt in (
        lambda: magnitudes(bad),
        lambda: lower_end(s, 0.0, bad),
        lambda: lower_end(s, 2 * poison, s),
        lambda: upper_end(s, F(1), bad[1]),
        lambda: upper_end(s, F(1), np.zeros(2)),
    ):
        with pytest.raises(ProofError, match="precision did not suffice"):
            attempt()


def test_a_lapack_that_lies_cannot_make_the_enclosure_false(monkeypatch):
    s = np.array([[1.0, 2], [2, 1]])
    monkeypatch.setattr(scipy.linalg, "eigh", lambda *_, **__: (np.array([0.5]), np.eye(2)))
    monkeypatch.setattr(scipy.linalg.lapack, "dpotrf", lambda *_, **__: (np.eye(2), 0))
    assert holds(exact(s), least_eigenvalue(s))


@pytest.mark.parametrize("seed", range(10))
def test_norm_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    left, right = (rng.standard_normal(shape) ** 5 for shape in ((7, 3), (3, 7)))
    assert norm_bound(left @ left.T) >= np.linalg.norm(np.abs(left @ left.T), 2)
    assert gram_bound(left) >= np.linalg.norm(np.abs(left), 2) ** 2
    assert length_bound(left[0], right) >= np.linalg.norm(np.abs(left[0]) @ np.abs(right))
    assert product_bound(left, right) >= np.linalg.norm(np.abs(left) @ np.abs(right), 2)


def test_the_constants_of_the_model():
    assert gamma(1000) >= (1 - EPS) ** -1000 - 1
    assert above(1.0) >= 1 + gamma(2**31)
