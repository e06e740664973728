"""Prices on violated rows, which adapt as the walkers move, and what each move would pay at those prices."""

import numpy as np
from scipy.sparse import csr_array

from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.solver.search.floats.box import TOLERANCE
from certlb.solver.search.floats.space import Space

# Each walk draws, for each walker, the factors for a violated row and for all rows at a feasible point.
_RISES, _FALLS = (1.05, 1.5), (0.8, 1.0)
_CHEAPEST, _DEAREST = 1e-6, 1e9  # of a price, over the objective's typical slope
_FRESH = 40  # steps, after which the sums that are only updated are computed anew
_LEAST_SPARSE = 1500  # entries of the rows, from which updating pays


class Fines:
    """`prices[0]` is for passing `high`, and `prices[1]` for passing `low`. They carry over between walks.

    The last column is the price of a conflict. The `exempt` linear rows are kept by other means.
    """

    def __init__(self, space: Space, exempt: Integers, walkers: int, rng: np.random.Generator) -> None:
        self.space, self.rng = space, rng
        self.low, self.high = space.low.copy(), space.high.copy()
        self.low[exempt], self.high[exempt] = -np.inf, np.inf
        straight, (rows, columns, _) = space.rows.tocoo(), space.curved.derivatives
        self.entry = straight.data
        self.row = np.append(straight.row, straight.shape[0] + rows)
        self.column = np.append(straight.col, columns)
        ones = np.ones(len(self.row))
        self.by_column = csr_array((ones, (self.column, np.arange(len(ones)))), (space.size, len(ones)))
        slope = np.abs(space.gradient(np.full(space.size, 0.5))).mean() + abs(space.sparse_hessian).max()
        self.slope = float(slope) or 1.0
        self.prices = np.full((2, walkers, len(space.low) + 1), self.slope)
        self.violation = np.zeros(self.prices.shape)

    def start(self, t: Floats) -> None:
        self.rise, self.fall = (self.rng.uniform(*factors, len(t)) for factors in (_RISES, _FALLS))

    def moved(self, t: Floats, walkers: Integers, coordinates: Integers) -> None:
        """Each of these walkers has just changed one coordinate."""

    def take_stock(self, t: Floats, conflicts: Floats) -> Floats:
        """Each walker's total violation. The prices follow it."""
        violation, self.activity = self.violation, self.space.activity(t)
        violation[0, :, :-1] = np.maximum(self.activity - self.high, 0)
        violation[1, :, :-1] = np.maximum(self.low - self.activity, 0)
        violation[0, :, -1] = conflicts
        violated = violation > TOLERANCE
        total: Floats = (violation * violated).sum(axis=(0, 2))
        self.prices *= np.where(violated, self.rise[:, None], np.where(total == 0, self.fall, 1)[:, None])
        np.clip(self.prices, _CHEAPEST * self.slope, _DEAREST * self.slope, out=self.prices)
        return total

    def changes(self, t: Floats, d: Floats) -> Floats:
        """Of the fines on the rows, when one coordinate alone moves by its d."""
        after = d.take(self.column[: len(self.entry)], axis=1) * self.entry
        if self.space.curved_rows:
            after = np.hstack([after, self.space.curved.changes(t, d)])
        after += self.activity.take(self.row, axis=1)
        fines = np.maximum(after - self.high[self.row], 0) * self.prices[0].take(self.row, axis=1)
        fines += np.maximum(self.low[self.row] - after, 0) * self.prices[1].take(self.row, axis=1)
        fines -= (self.violation * self.prices).sum(axis=0).take(self.row, axis=1)
        return np.asarray(self.by_column @ fines.T).T


class SparseFines(Fines):
    """For flips under many short linear rows: only the rows that a flip touches, or that are violated, are revisited.

    A cell is a walker and a row, as one index. Falls are gathered in `level`, which multiplies all of its prices.
    """

    @staticmethod
    def suits(space: Space) -> bool:
        revisited = (np.diff(space.rows.indptr) ** 2.0).sum() / space.size  # entries, after one flip
        plain = space.binary and not space.curved_rows and not space.conflicts.nnz
        return plain and space.rows.nnz >= max(_LEAST_SPARSE, 8 * revisited)

    def start(self, t: Floats) -> None:
        super().start(t)
        self.level, self.step = np.ones(len(t)), 0

    def moved(self, t: Floats, walkers: Integers, coordinates: Integers) -> None:
        places, owners = spans(self.by_column.indptr, coordinates)
        entries = self.by_column.indices.take(places)
        cells = walkers.take(owners) * len(self.low) + self.row.take(entries)
        self.activity.ravel()[cells] += self.entry.take(entries) * (2 * t[walkers, coordinates] - 1).take(owners)
        self.stale.put(cells, True)

    def take_stock(self, t: Floats, conflicts: Floats) -> Floats:
        if not self.step % _FRESH:
            self._forget(t)
        self.step += 1
        cells = np.flatnonzero(self.stale)
        walkers, rows = np.divmod(cells, len(self.low))
        activity, low, high = self.activity.take(cells), self.low.take(rows), self.high.take(rows)
        over, under = np.maximum(activity - high, 0), np.maximum(low - activity, 0)
        self.stale.put(cells, violated := over + under > TOLERANCE)
        total = np.bincount(walkers, (over + under) * violated, len(t)).astype(float)
        self.level *= np.where(total == 0, self.fall, 1)
        self.prices[(under[violated] > 0) * 1, walkers[violated], rows[violated]] *= self.rise.take(walkers[violated])
        above, below = self.prices.reshape(2, -1).take(cells + walkers, axis=1)

        entries, owners = spans(self.space.rows.indptr, rows)
        walker = walkers.take(owners)
        flips = walker * t.shape[1] + self.column.take(entries)
        shift = self.entry.take(entries) * (1 - 2 * t.take(flips))
        fines = np.maximum((activity - high).take(owners) + shift, 0) * above.take(owners)
        fines += np.maximum((low - activity).take(owners) - shift, 0) * below.take(owners)
        fines -= (over * above + under * below).take(owners)
        entries += walker * len(self.entry)
        np.add.at(self.sums.ravel(), flips, fines - self.fines.take(entries))
        self.fines.put(entries, fines)
        return total

    def changes(self, t: Floats, d: Floats) -> Floats:
        return np.asarray(self.sums * self.level[:, None])

    def _forget(self, t: Floats) -> None:
        self.prices = np.clip(self.prices * self.level[:, None], _CHEAPEST * self.slope, _DEAREST * self.slope)
        self.level[:] = 1
        self.activity = np.ascontiguousarray(self.space.activity(t))
        self.stale: Booleans = np.ones(self.activity.shape, dtype=bool)
        self.fines, self.sums = np.zeros((len(t), len(self.entry))), np.zeros(t.shape)


def spans(starts: Integers, lines: Integers) -> tuple[Integers, Integers]:
    """The places of the entries of these lines of a compressed matrix, and for each the number of its line here."""
    first = starts.take(lines).astype(np.int64)
    lengths = starts.take(lines + 1) - first
    owners = np.repeat(np.arange(len(lines)), lengths)
    return np.arange(len(owners)) + (first + lengths - lengths.cumsum()).take(owners), owners
