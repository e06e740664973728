"""The hint for a sparse eigenvalue: its factor, its estimate of the fill, and its refusals."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from certlb.problem.errors import InputError
from certlb.verifier import factorisation
from certlb.verifier.factorisation import Elimination, guess_factor
from certlb.verifier.sparse_eigenvalue import sparse_lower_end


def laplacian(i, j):
    """Its least eigenvalue is 0."""
    a = scipy.sparse.csr_array((np.ones(len(i)), (i, j)), (max(*i, *j) + 1,) * 2)
    return scipy.sparse.csr_array(scipy.sparse.diags_array((a + a.T).sum(axis=1)) - a - a.T)


def torus(side, *, hub=False):
    cells = np.arange(side**2).reshape(side, side)
    ends = [np.roll(cells, 1, 0), np.roll(cells, 1, 1)] + [np.full_like(cells, side**2)] * hub
    return laplacian(np.tile(cells.ravel(), len(ends)), np.ravel(ends))


def expander(n, degree):
    return laplacian(*np.random.default_rng(0).integers(n, size=(2, n * degree // 2)))


@pytest.mark.parametrize(("s", "dense"), [(torus(45), False), (torus(45, hub=True), False), (expander(500, 40), True)])
def test_either_path_proves_a_definite_matrix_so_and_no_other(s, dense):
    shift = 1e-4 * scipy.sparse.eye_array(s.shape[0])
    assert Elimination(s).dense == dense
    assert 0 < sparse_lower_end(s + shift, guess_factor(s + shift)) < 1e-4
    assert -1e-3 < sparse_lower_end(s - shift, guess_factor(s - shift)) < -1e-4


@pytest.mark.parametrize("s", [torus(60), expander(3000, 3)])
def test_the_fill_is_estimated_within_a_factor_of_two(s):
    elimination = Elimination(s)
    counts, lengths = factorisation._column_lengths(abs(s)[elimination.order][:, elimination.order])
    factor = elimination.factor(s, -1.0)
    assert 0.5 < counts @ lengths / (factor.head.nnz + np.count_nonzero(factor.tail)) < 2


def test_a_hopeless_fill_is_refused_before_it_is_ordered(monkeypatch):
    s = expander(30_000, 5)
    monkeypatch.delattr(factorisation, "_minimum_degree")
    with pytest.raises(InputError, match="s or more"):
        Elimination(s, allowed=1.0)
    monkeypatch.setattr(factorisation, "machine_memory", lambda: 10**8)
    with pytest.raises(InputError, match=r"this machine has 0\.1 GB"):
        Elimination(s)


@pytest.mark.parametrize("least", [-1e-7, -0.0079, -3.0])
@pytest.mark.parametrize(
    "s",
    [torus(45), expander(500, 40), laplacian(range(2999), range(1, 3000)), scipy.sparse.block_diag([torus(5)] * 90)],
    ids=["sparse", "dense", "a tight cluster", "a repeated eigenvalue"],
)
def test_the_shift_comes_within_rounding_of_a_negative_eigenvalue(s, least):
    s = scipy.sparse.csr_array(s + least * scipy.sparse.eye_array(s.shape[0]))
    assert least - 1e-9 < sparse_lower_end(s, guess_factor(s)) < least + 1e-13


@pytest.mark.parametrize("least", [1e-4, -1e-7, -3.0])
def test_a_large_dense_block_does_without_lapacks_factorisation(monkeypatch, least):
    monkeypatch.setattr(factorisation, "LARGEST_LAPACK", 499)
    monkeypatch.delattr(scipy.linalg.lapack, "dpotrf")
    s = scipy.sparse.csr_array(expander(500, 40) + least * scipy.sparse.eye_array(500))
    assert min(0, least - 1e-9) < sparse_lower_end(s, guess_factor(s)) < least + 1e-13


@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-11])
def test_a_close_second_eigenvalue_does_not_stop_the_shift(gap):
    for place in range(8):
        s = scipy.sparse.csr_array(scipy.sparse.diags_array(np.insert([gap - 1] * 7, place, -1)))
        assert -1 - 1e-13 < guess_factor(s).shift < -1
