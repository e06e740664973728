"""Inequalities and equations on the moments, each with what a certificate needs to derive it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import scipy.sparse

from certlb.certificate.contents import Product, Square
from certlb.problem.arrays import Booleans, Floats, Integers, Sparse

Recipe = Product | Square | None  # None is |m| ≤ 1, which the termwise bound of the remainder supplies


@dataclass(frozen=True, eq=False)
class Facts:
    """Row k of the matrix is the polynomial of recipes[k] times that recipe's multiplier."""

    matrix: Sparse
    is_equation: Booleans
    recipes: Sequence[Recipe]

    @staticmethod
    def inequalities(matrix: Sparse, recipes: Sequence[Recipe]) -> "Facts":
        return Facts(scipy.sparse.csr_array(matrix), np.zeros(len(recipes), dtype=bool), recipes)

    @staticmethod
    def joined(moments: int, parts: Sequence["Facts"] = ()) -> "Facts":
        parts = [Facts.inequalities((0, moments), []), *parts]
        matrix = scipy.sparse.vstack([part.matrix for part in parts], format="csr")
        matrix.eliminate_zeros()
        recipes = [recipe for part in parts for recipe in part.recipes]
        return Facts(matrix, np.concatenate([part.is_equation for part in parts]), recipes)

    def __len__(self) -> int:
        return len(self.recipes)

    def __getitem__(self, chosen: Booleans) -> "Facts":
        return Facts(self.matrix[chosen], self.is_equation[chosen], list(compress(self.recipes, chosen.tolist())))

    def __add__(self, other: "Facts") -> "Facts":
        return Facts.joined(self.matrix.shape[1], [self, other])

    def distinct(self, multipliers: Floats) -> tuple["Facts", Floats]:
        """Without the rows that are 0 or a positive multiple of an earlier one, which takes over their multipliers."""
        sizes = abs(self.matrix).sum(axis=1) + 1e-300
        prints = self.matrix @ np.random.default_rng(0).integers(2**40, size=self.matrix.shape[1]) / sizes
        _, firsts, groups = np.unique(prints, return_index=True, return_inverse=True)
        kept = (firsts[groups] == np.arange(len(self))) & (prints != 0)
        return self[kept], (np.bincount(groups, multipliers * sizes)[groups] / sizes)[kept]


def signed_sums(columns: Integers, signs: Floats | Integers, width: int) -> Sparse:
    """The matrix whose row k has signs[k, i] in column columns[k, i]. Entries in one place are added up."""
    rows = np.arange(len(columns)).repeat(columns.shape[1])
    return scipy.sparse.csr_array((signs.ravel().astype(float), (rows, columns.ravel())), (len(columns), width))
