"""The entries of X = VVᵀ that a relaxation uses. Entry (i, j), for i ≤ j, has the key i·order + j."""

import numpy as np
import scipy.sparse
from scipy.linalg.blas import ssymm, ssyrk

from certlb.problem.arrays import Floats, Integers, Sparse

DENSE_SHARE = 0.04  # of all entries, from which BLAS on the whole matrix is quicker than picking them out
CHUNK = 2**16  # numbers gathered at a time, so that they stay in the cache


class Entries:
    """A linear function of X is a vector with `size` weights, and `places` says where each key's weight is."""

    def __init__(self, order: int, keys: Integers) -> None:
        """The keys are distinct and in order."""
        self.order, self.keys = order, keys
        self.dense = len(keys) > DENSE_SHARE * order**2
        self.size = order**2 if self.dense else len(keys)
        if not self.dense:
            self._rows, self._columns = np.divmod(keys, order)
            self._upper = scipy.sparse.csr_array((np.ones(len(keys)), (self._rows, self._columns)), (order, order))
            self._lower = self._upper.T

    def including(self, keys: Integers) -> "Entries":
        if self.dense or not len(keys):
            return self
        every = np.sort(np.append(self.keys, keys))  # np.unique hashes, which takes ten times as long
        return Entries(self.order, every[np.append(True, np.diff(every) > 0)])

    def places(self, keys: Integers) -> Integers:
        return keys if self.dense else np.searchsorted(self.keys, keys)

    def of(self, v: Floats) -> Floats:
        """Their values in VVᵀ."""
        if self.dense:  # BLAS has the transposes, and fills one triangle
            return np.asarray(ssyrk(1.0, v.T, trans=1, lower=1).T.ravel())
        return inner_products(v, self._rows, self._columns)

    def gradient(self, weights: Floats, v: Floats) -> Floats:
        """Of the linear function, with respect to V."""
        if self.dense:
            upper = weights.reshape(self.order, self.order)
            diagonal = (upper.diagonal()[:, None] * v).T
            return np.asarray(ssymm(1.0, upper.T, v.T, 1.0, diagonal, side=1, lower=1, overwrite_c=True).T)
        self._upper.data = self._lower.data = weights
        gradient: Floats = self._upper @ v
        gradient += self._lower @ v
        return gradient

    def matrix(self, weights: Floats) -> Floats | Sparse:
        """The symmetric W for which the linear function is ⟨W, X⟩."""
        if self.dense:
            upper = weights.reshape(self.order, self.order)
        else:
            upper = scipy.sparse.csr_array((weights, self._upper.indices, self._upper.indptr), self._upper.shape)
        return (upper + upper.T) / 2


def inner_products(v: Floats, rows: Integers, columns: Integers) -> Floats:
    """The entries of VVᵀ in these places."""
    values, step = np.empty(len(rows), v.dtype), max(1, CHUNK // v.shape[1])
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        np.einsum("ij,ij->i", v.take(rows[part], axis=0), v.take(columns[part], axis=0), out=values[part])
    return values
