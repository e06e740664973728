from dataclasses import replace
from fractions import Fraction as F
from itertools import permutations

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from certlb.certificate.codec import load, save
from certlb.certificate.contents import AssignmentLeaf, Certificate, Spectra
from certlb.problem.classes import MaxCut, Qap
from certlb.problem.errors import InputError
from certlb.problem.qap import Maps
from certlb.solver.qap.classical import Classical, ConvexBound
from certlb.verifier import bigmatrix, exact_matrix
from certlb.verifier.assignment import _spectral, assignment_bound
from certlb.verifier.exact_matrix import Exact
from certlb.verifier.verdict import verify
from tests.support import brute_force, qaps

seeds = st.integers(0, 2**32)


def exact(array):
    return tuple(map(exact, array)) if np.ndim(array) else F(array.item())


def spoilt_leaf(qap, rng):
    """The solver's leaf, which is nearly tight, with one of its parts changed a little or a lot."""
    problem = Classical(qap)
    if len(qap.a) == 1 or rng.random() < 0.2:
        return AssignmentLeaf(tuple(price + int(rng.integers(2)) for price in problem.gilmore_lawler().prices))
    convex = ConvexBound(problem)
    convex.improve(20)
    leaf, part = convex.leaf(), rng.choice(Spectra._fields)
    values = np.array(getattr(leaf.spectra, part), dtype=float)
    values *= 1 + rng.choice([0, 1e-3, 1]) * rng.standard_normal(values.shape)
    return replace(leaf, spectra=leaf.spectra._replace(**{part: exact(values)}))


@given(qaps(), seeds)
def test_no_leaf_bounds_more_than_the_optimum(tmp_path_factory, qap, seed):
    leaf, path = spoilt_leaf(qap, np.random.default_rng(seed)), tmp_path_factory.getbasetemp() / "prices.json"
    save(Certificate(qap, "infeasible", (leaf,)), path)
    assert load(path).leaves == (leaf,)
    verdict = verify(load(path))
    assert not verdict.valid and assignment_bound(qap, leaf) <= qap.sign * verdict.proven <= qap.sign * brute_force(qap)


@given(qaps(), seeds)
def test_the_costs_underestimate_every_permutation(qap, seed):
    if spectra := spoilt_leaf(qap := replace(qap, c=None, sense="min"), np.random.default_rng(seed)).spectra:
        constant, costs = _spectral(Exact.of(qap.a), Exact.of(qap.b), spectra)
        for p in permutations(range(len(qap.a))):
            assert constant + F(costs.numerators[range(len(p)), p].sum(), costs.denominator) <= qap.value(p)


def test_eigenvectors_give_the_projected_eigenvalue_bound():
    r, rng = 7, np.random.default_rng(0)
    a, b = (m + m.T for m in rng.integers(0, 20, (2, r, r)))
    v = scipy.linalg.null_space(np.ones((1, r)))
    spectral = np.linalg.eigvalsh(v.T @ a @ v) @ np.linalg.eigvalsh(v.T @ b @ v)[::-1]
    bound = spectral + 2 / r * np.sort(a.sum(axis=0)) @ np.sort(b.sum(axis=0))[::-1] - a.sum() * b.sum() / r**2
    qap = Qap(exact(a), exact(b))
    convex = ConvexBound(Classical(qap))
    assert assignment_bound(qap, convex.leaf()) == pytest.approx(bound, rel=1e-8)
    convex.improve(50)
    assert bound + 1 < assignment_bound(qap, convex.leaf()) <= brute_force(qap)


def test_prices_alone_give_the_bound_of_gilmore_and_lawler():
    a, b, c = np.random.default_rng(1).integers(-20, 20, (3, 5, 5))
    costs = [
        [min(a[i] @ b[k, list(p)] for p in permutations(range(5)) if p[i] == k) for k in range(5)] for i in range(5)
    ] + c
    qap = Qap(exact(a), exact(b), exact(c))
    assert assignment_bound(qap, Classical(qap).gilmore_lawler()) == costs[linear_sum_assignment(costs)].sum()


ONES = exact(np.ones((2, 2), dtype=int))
SMALL, ROW = Qap(ONES, ONES), ONES[0]
GOOD = Spectra(ROW, ROW, ROW, ONES, ONES, ONES)


@pytest.mark.parametrize(
    ("certificate", "cause"),
    [
        (Certificate(SMALL, 0, (AssignmentLeaf(ROW[:1]),)), "sizes"),
        (Certificate(SMALL, 0, (AssignmentLeaf(ROW, GOOD._replace(z=(ROW, ROW[:1]))),)), "sizes"),
        (Certificate(SMALL, 0, (AssignmentLeaf((0.5, 0.5)),)), "not exact"),
        (Certificate(SMALL, 0, (AssignmentLeaf(ROW, Spectra(*[()] * 6)),)), "sizes"),
        *(
            (Certificate(SMALL, 0, (AssignmentLeaf(ROW, GOOD._replace(**{k: v[:1]})),)), "sizes")
            for k, v in GOOD._asdict().items()
        ),
        (Certificate(SMALL, 0, (AssignmentLeaf(ROW),), merge=Maps((0, 0), (0, 1))), "not merged"),
        (Certificate(SMALL, 0, (AssignmentLeaf(ROW),), steps=({},)), "no range steps"),
        (Certificate(MaxCut(2, {}), 0, (AssignmentLeaf(ROW),)), "needs a QAP"),
    ],
)
def test_a_malformed_leaf_is_refused(certificate, cause):
    with pytest.raises(InputError, match=cause):
        verify(certificate)


def test_too_long_a_product_is_refused_before_the_work(monkeypatch):
    assert exact_matrix.MAX_WORD_PRODUCTS == 10**12
    left, right = Exact.of([[F(2**46)] * 3] * 2), Exact.of([[F(2**62)] * 5] * 3)  # of 3 and 4 words
    for module, name, least in (exact_matrix, "MAX_WORD_PRODUCTS", 2 * 3 * 5 * 3 * 4), (bigmatrix, "MAX_WORDS", 3):
        monkeypatch.setattr(module, name, least)
        assert (left @ right).total() == 30 * 2**108
        monkeypatch.setattr(module, name, least - 1)
        with pytest.raises(InputError, match="too long"):
            left @ right
        monkeypatch.undo()


def test_exact_matrices_compute_as_fractions_do():
    x, y = np.array([[F(1, 2), F(-2, 3)], [F(5), F(1, 4)]]), np.array([[F(3, 5), F(7)], [F(-1, 2), F(2)]])
    p, q = Exact.of(x), Exact.of(y)
    for found, expected in [
        (p + q, x + y),
        (p - q.T, x - y.T),
        (p * q / 3, x * y / 3),
        (p @ q, x @ y),
        (p.row_sums(), x.sum(axis=1)[:, None]),
        (p.column_minima(), x.min(axis=0)[None]),
    ]:
        assert (found.numerators * F(1, found.denominator)).tolist() == expected.tolist()
        assert found.total() == expected.sum()


def gilmore_lawler(x, y):
    """The format's G, as the least over the permutations."""
    r = len(x)
    orders = [list(p) for p in permutations(range(r))]
    return np.array([[min(x[i] @ y[k, p] for p in orders if p[i] == k) for k in range(r)] for i in range(r)])


@pytest.mark.parametrize(("r", "m", "sense"), [(3, 2, "min"), (3, 1, "max"), (2, 3, "min"), (1, 1, "max")])
def test_the_bound_is_the_one_that_the_format_defines(r, m, sense):
    rng = np.random.default_rng(r)
    shapes = (r, r), (r, r), (r, r), r, m, m, m, (m, r), (m, r), (m, m)
    a, b, c, v, *spectra = (rng.integers(-9, 9, shape).astype(object) * F(1, 2) for shape in shapes)
    qap = Qap(a.tolist(), b.tolist(), c.tolist(), sense=sense)
    leaf = AssignmentLeaf(tuple(v), Spectra(*(part.tolist() for part in spectra)))
    a, c, (alpha, beta, s, u, w, z) = qap.sign * a, qap.sign * c, spectra

    t = (np.outer(alpha, beta) - s[:, None]).min(axis=0)
    k, j = np.outer(alpha, beta) - s[:, None] - t, np.eye(r, dtype=object) - F(1, r)
    a_plus, b_plus = (a + a.T) / 2, (b + b.T) / 2
    a_hat, b_hat = j @ a_plus @ j, j @ b_plus @ j
    a1, b1, s1, t1 = u.T * alpha @ u, w.T * beta @ w, u.T * s @ u, w.T * t @ w
    brackets = (a - a_plus, b - b_plus), (a_hat - a1, b_hat), (a1, b_hat - b1), (s1, w.T @ w - j), (u.T @ u - j, t1)
    costs = c + F(2, r) * np.outer(a_plus.sum(axis=1), b_plus.sum(axis=1)) + 2 * u.T @ (k * z) @ w
    costs += sum(gilmore_lawler(x, y) for x, y in brackets)
    kappa = np.trace((s1 + t1) @ j) - (k * z * z).sum() - a.sum() * b.sum() / r**2
    assert assignment_bound(qap, leaf) == kappa + v.sum() + (costs - v[:, None]).min(axis=0).sum()


def test_an_exact_matrix_takes_no_float():
    with pytest.raises(InputError, match="not exact"):
        exact_matrix.Exact.of([[0.5]])
