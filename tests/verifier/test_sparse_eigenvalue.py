from fractions import Fraction as F

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from certlb.problem.errors import ProofError
from certlb.verifier import sparse_eigenvalue
from certlb.verifier.factorisation import Factor, guess_factor
from certlb.verifier.rounding import EPS, TINY
from certlb.verifier.sparse_eigenvalue import least_of_rounded, sparse_lower_end
from evidence.enclosures import SPARSE_FAMILIES, check_sparse

sparse = scipy.sparse.csr_array


def laplacian(n, rng):
    """Its least eigenvalue is exactly 0."""
    edges = sparse(scipy.sparse.coo_array((rng.integers(1, 9, 2 * n) / 64, rng.integers(n, size=(2, 2 * n))), (n, n)))
    edges = edges + edges.T
    return sparse(scipy.sparse.diags_array(edges.sum(axis=0)) - edges)


@given(st.integers(2, 40), st.sampled_from([0, 1e-15, 1e-6, 1]), st.integers(0, 2**32))
def test_the_lower_end_is_true_whatever_the_factor(n, noise, seed):
    rng = np.random.default_rng(seed)
    s = laplacian(n, rng)
    order, cut, shift = rng.permutation(n), rng.integers(n), rng.choice([0, 1e-16, 1e-9, 1])
    whole = np.linalg.cholesky(s.toarray()[np.ix_(order, order)] + 1e-13 * np.eye(n))
    whole *= 1 + noise * rng.standard_normal((n, n))
    lower = sparse_lower_end(s, Factor(order, shift, sparse(whole[:, :cut]), whole[cut:, cut:]))
    assert lower <= 0 and (noise > 1e-9 or shift or lower > -1e-10)


@pytest.mark.parametrize("least", [2**-20, 2**-36, 0, -(2**-20), -3 * 2**-9, -1])
def test_a_laplacian_is_enclosed_narrowly(least):
    n = sparse_eigenvalue.LARGEST_DENSE + 200
    s = laplacian(n, np.random.default_rng(0)) + least * scipy.sparse.eye_array(n)
    (lower, upper), noise = least_of_rounded(s, F(3))
    assert (noise == upper - lower) == (least < 2**-20)  # a clearly definite one is not narrowed
    assert lower <= 3 * least <= upper and (lower > 0 if least > 0 else upper - lower < 1e-10)


def test_each_rounding_is_charged():
    """Each residual here comes to exactly 0, so what is lost is the error terms alone."""
    s, head = sparse(np.diag([4.0, 0.0])), sparse([[2.0], [0.0]])
    lost = -sparse_lower_end(s, Factor(np.arange(2), 0.0, head, np.zeros((1, 1))))
    assert lost / EPS == pytest.approx(2 * 4 + 4, rel=1e-4)  # the product, and the shift
    lost = -sparse_lower_end(s, Factor(np.arange(2), 0.0, sparse((2, 0)), np.diag([2.0, 0.0])))
    assert lost / EPS == pytest.approx(4 + 4 + 2 * 4 + 4, rel=1e-4)  # the shift, the residual, and Lemma 12's two
    dense = sparse_eigenvalue.least_eigenvalue(s.toarray())
    rounded = least_of_rounded(s, F(1)).interval
    assert (dense.lower - rounded.lower) / EPS == (rounded.upper - dense.upper) / EPS == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize(
    "poison",
    [
        {"order": np.zeros(9, dtype=int)},
        {"shift": np.nan},
        {"head": sparse((8, 1))},
        {"tail": np.zeros((10, 10))},
        {"tail": np.zeros((9, 10))},
        {"tail": np.zeros((9, 8))},
    ],
)
def test_a_poisoned_factor_is_refused(poison):
    s = laplacian(9, np.random.default_rng(0))
    with pytest.raises(ProofError, match="precision did not suffice"):
        sparse_lower_end(s, guess_factor(s)._replace(**poison))


@pytest.mark.filterwarnings("ignore:Casting complex")
def test_a_factor_that_is_not_of_doubles_proves_nothing_false():
    single = np.array([[1], [1 + 2**-12]], dtype=np.float32)
    s = sparse((single @ single.T).astype(float))  # whose determinant is −2⁻²⁴
    assert sparse_lower_end(s, Factor(np.arange(2), 0.0, sparse(single), np.zeros((1, 1)))) < -(2**-26)
    assert sparse_lower_end(sparse(-np.eye(2)), Factor(np.arange(2), 0.0, sparse((2, 0)), 1j * np.eye(2))) <= -1


@pytest.mark.parametrize("seed", range(len(SPARSE_FAMILIES)))
def test_generated_matrices_against_exact_arithmetic(seed):
    _, [(_, holds, noise)] = check_sparse(seed)
    assert holds and 0 < noise < 1e-11


def test_the_norm_bound_takes_the_larger_of_rows_and_columns():
    matrix = sparse([[1.0, -2.0], [0.0, 0.0]])
    assert all(3 < sparse_eigenvalue.sparse_norm_bound(m) < 3.001 for m in (matrix, matrix.T))


@pytest.mark.parametrize(
    ("s", "shift", "head", "tail", "lower"),
    [
        ([[5, 0], [0, 10]], 1.0, [[2], [0]], [[3]], 1),
        ([[4, 0], [0, -1]], 0.0, [[2], [0]], [[0]], -1),  # charged once, in the corner
        ([[4, 0, 0], [0, 1, 1], [0, 1, 1]], 0.0, [[2], [0], [0]], [[1, 0], [1, 0]], 0),
        ([[4, 0], [0, 0]], 0.0, [[1], [0]], [[0]], -3),
        ([[5, 0], [0, 0]], 0.0, [[2], [1]], [[0]], -4),  # R is [[1, −2], [−2, −1]]
    ],
)
def test_the_lower_end_is_that_of_its_lemma(s, shift, head, tail, lower):
    factor = Factor(np.arange(len(s)), shift, sparse(head), np.array(tail))
    assert lower - F(1, 10**4) < sparse_lower_end(sparse(s, dtype=float), factor) < lower


def test_a_sparse_enclosure_ends_at_the_least_diagonal_entry(monkeypatch):
    s, factor = sparse(np.diag([5.0, 10.0])), Factor(np.arange(2), 1.0, sparse([[2.0], [0.0]]), np.array([[3.0]]))
    monkeypatch.setattr(sparse_eigenvalue, "LARGEST_DENSE", 1)
    monkeypatch.setattr(sparse_eigenvalue, "guess_factor", lambda *_: factor)
    (lower, upper), noise = least_of_rounded(s, F(3))
    assert (upper - 15) / EPS == pytest.approx(30, rel=1e-4) and noise == 3 - lower + upper - 15
    assert least_of_rounded(s.toarray(), F(3)).interval.lower > 14  # an array stays dense


@pytest.mark.parametrize(("vector", "upper"), [([1, -1, 0], 0), ([1, np.nan, 0], 1)])
def test_a_vector_may_have_zeros_but_nothing_that_is_not_a_number(monkeypatch, vector, upper):
    s = sparse([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
    factor = Factor(np.arange(3), 0.0, sparse((3, 0)), np.eye(3), vector=np.array(vector))
    monkeypatch.setattr(sparse_eigenvalue, "LARGEST_DENSE", 1)
    monkeypatch.setattr(sparse_eigenvalue, "guess_factor", lambda *_: factor)
    assert upper < least_of_rounded(s, F(1)).interval.upper < upper + F(1, 10**12)


def test_underflow_is_charged_even_if_nothing_is_rounded():
    zeros, tail = sparse((1, 1)), np.zeros((1, 1))
    assert least_of_rounded(zeros, F(1)).interval.lower <= sparse_eigenvalue.least_eigenvalue(tail).lower - TINY
    lower = sparse_lower_end(zeros, Factor(np.arange(1), 0.0, sparse((1, 0)), tail))
    assert lower <= sparse_eigenvalue.lower_end(tail, 0.0, tail) - sparse_eigenvalue.sparse_norm_bound(zeros) - TINY


def test_a_factor_is_what_its_repeated_entries_add_up_to():
    s, heads = sparse(np.diag([4.0, 0.0])), [sparse([[2.0], [0.0]]), sparse(([3.0, -1.0], [0, 0], [0, 2, 2]))]
    assert len({sparse_lower_end(s, Factor(np.arange(2), 0.0, head, np.zeros((1, 1)))) for head in heads}) == 1


def test_a_factor_needs_a_tail():
    with pytest.raises(ProofError, match="no factorisation"):
        sparse_lower_end(sparse([[1.0]]), Factor(np.arange(1), 0.0, sparse([[1.0]]), np.zeros((0, 0))))


@pytest.mark.parametrize(
    "factor", [*map(np.ones, [(2, 3), (1, 1), (3, 2), 2, (2, 2, 2)]), np.eye(2, dtype=np.float32), 1j * np.eye(2)]
)
def test_a_dense_factor_holds_doubles_in_the_matrixs_rows_and_no_more_columns(factor):
    with pytest.raises(ProofError, match="precision did not suffice"):
        sparse_eigenvalue.lower_end(-np.eye(2), 0.0, factor)


@pytest.mark.parametrize("vector", [None, np.ones(3), np.zeros(450), np.full(450, np.nan)])
def test_a_useless_vector_costs_only_the_upper_end(monkeypatch, vector):
    s = laplacian(450, np.random.default_rng(0))
    monkeypatch.setattr(sparse_eigenvalue, "guess_factor", lambda *given: guess_factor(*given)._replace(vector=vector))
    lower, upper = least_of_rounded(s, F(1)).interval
    assert -1e-6 < lower <= 0 <= upper
