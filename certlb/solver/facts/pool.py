"""A pool of facts: rows, products and cuts alike, each a linear function of the moments that is ≥ 0, or 0."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from certlb.problem.arrays import Booleans, Floats, Integers, Sparse

SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio


@dataclass(frozen=True, eq=False)
class Facts:
    """Fact k is norms[k] times row k of the matrix, whose column 0 is the constant. Multipliers are the rows'."""

    matrix: Sparse
    names: NDArray[np.object_]  # from which its relaxation lists each in a leaf
    equations: Booleans
    multipliers: Floats
    norms: Floats

    @staticmethod
    def of(
        names: Sequence[Any],
        matrix: Sparse,
        equations: ArrayLike = False,
        multipliers: ArrayLike = 0,
        norms: ArrayLike = 1,
    ) -> "Facts":
        count = len(names)
        numbers = np.full(count, equations, bool), np.full(count, multipliers, float), np.full(count, norms, float)
        return Facts(scipy.sparse.csr_array(matrix), np.fromiter(names, object, count), *numbers)

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, chosen: Booleans | Integers) -> "Facts":
        return Facts(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def busy(self, lasting: int, faint: float = 0.0) -> "Facts":
        """The first so many, and of the others those whose multiplier exceeds this share of their mean."""
        sizes = np.abs(self.multipliers)
        kept = sizes > faint * sizes[lasting:].sum() / max(len(self) - lasting, 1)
        kept[:lasting] = True
        return self[kept]

    @staticmethod
    def joined(parts: Sequence["Facts"]) -> "Facts":
        """Without the rows that are 0 or a positive multiple of an earlier one, which takes over their multipliers."""
        matrix = scipy.sparse.vstack([part.matrix for part in parts], format="csr")
        matrix.eliminate_zeros()
        every = Facts(matrix, *(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(Facts)[1:]))
        rows = np.arange(len(every)).repeat(np.diff(matrix.indptr))
        mixed = (matrix.indices.astype(np.uint64) + 1) * SCRAMBLER
        point = (mixed ^ mixed >> 31) * SCRAMBLER >> 24  # as good as random; sums of such integers are exact
        sizes = np.bincount(rows, np.abs(matrix.data), len(every)) + 1e-300
        prints = np.bincount(rows, matrix.data * point, len(every)) / sizes + np.pi * every.equations
        _, first, copy_of = np.unique(prints, return_index=True, return_inverse=True)
        every.multipliers[first] = np.bincount(copy_of, every.multipliers * sizes, len(first)) / sizes[first]
        return every[np.sort(first[np.diff(matrix.indptr)[first] > 0])]


def signed_sums(columns: Integers, signs: Floats | Integers, width: int) -> Sparse:
    """The matrix whose row k has signs[k, i] in column columns[k, i]. Entries in one place are added up."""
    rows = np.arange(len(columns)).repeat(columns.shape[1])
    return scipy.sparse.csr_array((signs.ravel().astype(float), (rows, columns.ravel())), (len(columns), width))


def product_terms(left: Sparse, right: Sparse) -> tuple[Integers, Integers, Integers, Floats]:
    """Arrays k, i, j, c: the product of the two linear forms in row k has the term c·x_i·x_j."""
    owners = np.arange(left.shape[0]).repeat(np.diff(left.indptr))
    spread = right[owners].tocoo()  # a copy of the right factor for each term of the left one
    return (
        owners[spread.row],
        left.indices[spread.row].astype(np.int64),
        spread.col,
        left.data[spread.row] * spread.data,
    )
