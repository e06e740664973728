"""The code for large orders, made to run at small ones."""

import zlib
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.sparse
from threadpoolctl import threadpool_limits

from certlb.certificate import triangle
from certlb.certificate.contents import Leaf
from certlb.problem import bands
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError, ProofError
from certlb.problem.reduction import reduce
from certlb.verifier import eigenvalue, rounding, shifts, slack, sparse_eigenvalue
from certlb.verifier.eigenvalue import least_eigenvalue, lower_end
from certlb.verifier.factorisation import Factor
from certlb.verifier.leaf import leaf_bound
from certlb.verifier.multipliers import multiplier_matrix
from certlb.verifier.rounding import EPS, TINY, gamma, gram_bound, norm_bound, product_bound
from evidence.enclosures import exact, holds
from tests.problem.points import m_matrix, q_matrix
from tests.verifier.builders import random_leaf

ORDER = 120
REST = np.linspace(0, 1, 80) ** 3
SPECTRA = {
    **{f"cluster of {w}": np.append(np.linspace(-w, w, 40), REST) for w in (0, 1e-12, 1e-9, 1e-6, 1e-3)},
    "multiple": np.append(np.full(40, -1e-7), REST),
    **{f"{d} below a multiple": np.append(-d, np.zeros(ORDER - 1)) - 1 for d in (4e-14, 6e-14, 9e-14)},
    "positive": np.linspace(1, 2, ORDER),
    "negative": np.linspace(-2, -1, ORDER),
    "one negative": np.append(-1, np.ones(ORDER - 1)),
    "graded": np.geomspace(1e-14, 1, ORDER),
    "zero": np.zeros(ORDER),
}


@pytest.fixture(params=[1, 2], ids=["one thread", "two threads"])
def narrow_bands(request, monkeypatch):
    monkeypatch.setattr(bands, "ENTRIES", 40)
    monkeypatch.setattr(bands, "FEWEST_SHARED", 2)
    monkeypatch.setattr(bands, "cores", lambda: 2)
    for module in triangle, rounding, slack, eigenvalue:
        monkeypatch.setattr(module, "TALL", 3)
    with threadpool_limits(request.param):
        yield


def with_spectrum(values):
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((len(values), len(values))))[0]
    half = basis * values @ basis.T / 2
    return half + half.T


@pytest.mark.parametrize("name", SPECTRA)
def test_iteration_encloses_about_as_narrowly_as_tridiagonalising(monkeypatch, name):
    s, shifts_tried, factorise = with_spectrum(SPECTRA[name]), [], shifts.Cholesky.factorise
    direct = least_eigenvalue(s)
    monkeypatch.setattr(shifts, "LEAST_ITERATED", 0)
    monkeypatch.setattr(shifts, "PANEL", 25)
    monkeypatch.setattr(shifts.Cholesky, "factorise", lambda *a: shifts_tried.append(a[1]) or factorise(*a))
    lower, upper = least_eigenvalue(s)
    assert lower <= direct.upper and direct.lower <= upper
    assert upper - lower <= 2 * (direct.upper - direct.lower)
    assert 0 < len(shifts_tried) <= 12


def test_a_search_that_is_cut_short_uses_its_best_shift(monkeypatch):
    monkeypatch.setattr(shifts, "LEAST_ITERATED", 0)
    monkeypatch.setattr(shifts, "ROUNDS", 1)
    assert -1e-6 < least_eigenvalue(np.eye(ORDER)).lower < 0


def test_a_search_that_finds_no_shift_is_a_refusal(monkeypatch):
    monkeypatch.setattr(shifts, "LEAST_ITERATED", 0)
    monkeypatch.setattr(shifts, "ROUNDS", 2)
    with pytest.raises(ProofError, match="no factorisation"):
        least_eigenvalue(-np.eye(ORDER))


@pytest.mark.parametrize("seed", range(12))
def test_lemma_12_in_bands(narrow_bands, seed):
    """Small integers make every sum exact, and the large entry moves the greatest sum from row to row."""
    rng = np.random.default_rng(seed)
    s, factor = rng.integers(-9, 10, (2, 14, 14)).astype(float)
    s[seed, rng.integers(14)] = 500
    s, factor = s + s.T, (np.tril(factor), factor, factor[:, :5], np.triu(factor))[seed % 4]
    residual = norm_bound(factor @ factor.T - s - np.eye(14))
    errors = gamma(14) * product_bound(factor, factor.T) + gamma(1) * int(np.abs(np.diagonal(s) + 1).max()) + TINY
    assert gram_bound(factor) == product_bound(factor, factor.T)
    assert norm_bound(s) == rounding.above(np.abs(s).sum(axis=0).max())
    assert lower_end(s, -1.0, factor) == -1 - (1 + gamma(1)) * residual - errors


def test_a_square_on_the_diagonal_counts_by_its_rows_and_by_its_columns():
    lopsided = np.array([[0.0, 3, 3], [0, 0, 0], [0, 0, 0]])
    assert all(lower_end(s, 0.0, np.zeros((3, 3))) < -6 for s in (lopsided, lopsided.T))


def test_lemma_11_is_the_same_in_bands(narrow_bands, monkeypatch):
    form, y = reduce(Qap(*[[[F(1), F(2), F(0)]] * 3] * 2)).form, np.diag(4 ** np.arange(10))
    banded = slack.slack_matrix(form, leaf := Leaf((), F(0), 0, b""), y)
    monkeypatch.setattr(bands, "ENTRIES", 100)
    whole = slack.slack_matrix(form, leaf, y)
    assert (banded.error, banded.exponent) == (whole.error, whole.exponent)


def test_an_unsymmetric_corner_is_refused():
    s, factor = scipy.sparse.csr_array([[1.0, 0], [9, 1]]), Factor(np.arange(2), 0.0, np.zeros((2, 0)), np.eye(2))
    with pytest.raises(ProofError, match="unsymmetric"):
        sparse_eigenvalue.sparse_lower_end(s, factor)


@pytest.mark.parametrize("fixings", [(), ((2, 0),), ((3, 1),)])
def test_a_qaps_leaf_in_bands(narrow_bands, fixings):
    rng = np.random.default_rng(1)
    root = reduce(Qap(*([[F(int(x), 7) for x in row] for row in rng.integers(-9, 10, (4, 4))] for _ in "abc"))).form
    form, leaf = root.node(fixings), replace(random_leaf(root, rng, fixings), infeasible=False)
    y = multiplier_matrix(form, leaf)
    found = slack.slack_matrix(form, leaf, y)
    coupling = m_matrix(form).T @ exact(found.w) * F(2) ** found.exponent
    s = q_matrix(form) - y.astype(object) * F(2) ** leaf.exponent + coupling + coupling.T
    s[0, 0] -= leaf.y
    assert (found.matrix == found.matrix.T).all()
    assert np.abs(s / F(2) ** found.exponent - exact(found.matrix)).sum(axis=1).max() <= found.error < 10**4 * EPS
    assert holds(s, leaf_bound(root, leaf).lambda_min)


@pytest.mark.parametrize("bits", [0, 7, 8, 40, 55])
def test_bands_are_packed_into_the_one_stream_that_the_format_defines(narrow_bands, bits):
    low = np.tril(np.random.default_rng(bits).integers(-(2**bits), 2**bits, (70, 70)))
    matrix, entries = low + np.tril(low, -1).T, low[np.tril_indices(70)]
    codes, data = (entries << 1) ^ (entries >> 63), triangle.pack(matrix)
    planes = [(codes >> 8 * k).astype(np.uint8).tobytes() for k in range(bits // 8 + 1)]
    assert zlib.decompress(data) == b"".join(planes)
    assert (triangle.unpack(data, 70) == matrix).all()


@pytest.mark.parametrize("piece", [1, 2, 3])
def test_data_beyond_the_stream_is_refused_wherever_a_piece_ends(monkeypatch, piece):
    monkeypatch.setattr(triangle, "_PIECE", piece)
    data = zlib.compress(bytes(21))
    assert not triangle.unpack(data, 2).any()
    for faulty in data + b"\0", data[:-1], zlib.compress(bytes(22)), zlib.compress(bytes(900)):
        with pytest.raises(InputError, match="does not hold"):
            triangle.unpack(faulty, 2)
