"""Triangle, pentagonal and heptagonal inequalities, and the search for violated ones.

With s_0 = 1 and s_i = 2u_i − 1, each says (Σ b_i·s_i)² ≥ 1 for an odd number of signs b_i, with s_i² read as 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from certlb.certificate.contents import Cut
from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.runtime.compiled import IndexMatrix, Indices, Loop
from certlb.solver.arrays.portable import beside, single

WIDTH = 7
LEAST_VIOLATION = 2e-3  # of (Σ b_i·s_i)² ≥ 1, halved
MOST_COLUMNS = 600  # searched for cuts; the least decided ones are taken
STARTS, KEPT = 4, 2  # for each cut that is wanted: pairs to start from, and cuts of each width to choose among
TRIANGLE_STARTS = 20_000  # where only triangles are wanted, so that a small problem has all its pairs tried
SWEEPS = 3  # of a local search over a cut's entries, at most
INTERPRETED = 30_000  # starts times columns: the most that is tried until the search has been compiled
_ONE, _PLACES, _IN_USE = 2**20, 2**10, 2**40  # the search's unit; room for a column's number; see `_complete`


@dataclass(frozen=True, eq=False)
class Cuts:
    """One cut to a row: its columns in increasing order and their signs, padded on the right with sign 0."""

    columns: Integers = field(default_factory=lambda: np.zeros((0, WIDTH), dtype=np.int64))
    signs: Integers = field(default_factory=lambda: np.zeros((0, WIDTH), dtype=np.int64))

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, chosen: Booleans | Integers) -> "Cuts":
        return Cuts(self.columns[chosen], self.signs[chosen])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(np.vstack([self.columns, other.columns]), np.vstack([self.signs, other.signs]))

    def vectors(self) -> tuple[Integers, Integers]:
        """a_0, and the a_i beside `columns`, of the integer z = (Σ b_i·s_i + 1)/2 = a_0 + Σ a_i·u_i."""
        a = np.where(self.columns > 0, self.signs, 0)
        return (self.signs.sum(axis=1) + 1) // 2 - a.sum(axis=1), a

    def certified(self, multipliers: Integers) -> tuple[Cut, ...]:
        """Those with a positive multiplier, in the certificate's terms."""
        active = self[multipliers > 0]
        a = np.column_stack(active.vectors())
        columns = np.column_stack([np.zeros_like(a[:, 0]), active.columns])[a != 0].tolist()
        entries, ends = a[a != 0].tolist(), np.cumsum(np.count_nonzero(a, axis=1)).tolist()
        spans = zip(multipliers[multipliers > 0].tolist(), [0, *ends], ends, strict=False)
        return tuple(Cut(mu, tuple(columns[start:end]), tuple(entries[start:end])) for mu, start, end in spans)

    def slacks(self, s: Floats) -> Floats:
        """((Σ b_i·s_i)² − 1)/2 for the moments S, which is negative for a violated cut."""
        products = s[self.columns[:, :, None], self.columns[:, None, :]]
        slacks: Floats = (np.einsum("ki,kij,kj->k", self.signs, products, self.signs) - 1) / 2
        return slacks

    def firsts(self) -> Integers:
        """The positions at which each distinct cut first occurs."""
        mixer = np.random.default_rng(0).integers(1, 2**62, WIDTH)
        return np.sort(np.unique(((self.columns + 1) * self.signs) @ mixer, return_index=True)[1])


def normalised(columns: Integers, signs: Integers) -> Cuts:
    """Cuts from rows in any order and of any width. Signs on one column are added up, and may vanish."""
    same = columns[:, :, None] == columns[:, None, :]
    is_first = same.argmax(axis=2) == np.arange(columns.shape[1])
    return _sorted(columns, np.where(is_first, np.einsum("kij,kj->ki", same, signs), 0))


def _sorted(columns: Integers, signs: Integers) -> Cuts:
    """The same, where no column has two signs."""
    order = np.argsort(np.where(signs != 0, columns, np.iinfo(np.int64).max), axis=1)
    columns, signs = np.take_along_axis(columns, order, 1), np.take_along_axis(signs, order, 1)
    padding = (0, 0), (0, WIDTH - columns.shape[1])
    return Cuts(np.pad(columns * (signs != 0), padding), np.pad(signs * np.sign(signs[:, :1]), padding))


def moments(x: Floats) -> Floats:
    """The matrix of the s_i·s_j, with 1 on its diagonal, from the matrix of the x_i·x_j."""
    s, each = single(4 * x - 2 * x[0] - 2 * x[0][:, None] + 1), beside(np.arange(len(x)), x)
    s[each, each] = 1
    return s


def wait_for_search(columns: int, pulse: Callable[[], None]) -> None:
    """Until it has been compiled, `separate` finds so few cuts on a large problem that they would seem useless."""
    if columns**3 > INTERPRETED:
        _complete.wait(pulse)


def separate(
    s: Floats,
    candidates: Integers,
    present: Cuts,
    count: int,
    size: int,
    rng: np.random.Generator,
    least: float = LEAST_VIOLATION,
) -> Cuts:
    """At most `count` new violated cuts on x_0 and the candidate columns, with up to `size` entries each."""
    undecided = np.abs(s[0, candidates])
    columns = np.append(0, np.sort(candidates[np.argsort(undecided)[:MOST_COLUMNS]]))
    if len(columns) < 3:
        return Cuts()
    n = len(columns)
    starts = min(n * n, max(STARTS * count, TRIANGLE_STARTS * (size == 3)))
    if starts * n > INTERPRETED:
        _complete.prepare()
    if not _complete.is_compiled:
        starts = min(starts, INTERPRETED // n)
    part = np.rint(np.clip(s[np.ix_(columns, columns)], -2, 2) * _ONE).astype(np.int64) * _PLACES
    local, signs = _pairs(n, starts, rng)
    found, depths = Cuts(), np.zeros(0)
    for width in range(3, min(size, n) + 1, 2):
        local, signs, slacks = _grown(part, local, signs, width, rng)
        best = np.argsort(slacks)[: KEPT * count]
        best = best[slacks[best] < -least]
        found, depths = found + _sorted(columns[local[best]], signs[best]), np.append(depths, slacks[best] / width)
        chosen = rng.permutation(len(local))[: starts // 2]
        local, signs = local[chosen], signs[chosen]
    new = (firsts := (present + found).firsts())[firsts >= len(present)] - len(present)
    return found[new[np.argsort(depths[new])[:count]]]


def _pairs(n: int, count: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """So many distinct pairs of columns, each with its two signs."""
    i, j = np.divmod(rng.choice(n * n, count, replace=False, shuffle=False), n)
    return np.column_stack([i, j])[i != j], np.column_stack([np.ones_like(i), np.sign(i - j)])[i != j]


def _grown(
    s: Integers, columns: Integers, signs: Integers, width: int, rng: np.random.Generator
) -> tuple[Integers, Integers, Floats]:
    """The cuts with entries added, and their slacks. A triangle keeps the pair that it starts from."""
    added = len(columns), width - columns.shape[1]
    columns = np.column_stack([columns, rng.integers(len(s), size=added)])
    signs, sums = np.column_stack([signs, np.ones(added, np.int64)]), np.zeros(len(columns), np.int64)
    moves = 1 if width == 3 else SWEEPS * width
    _complete(s, columns, signs, moves, sums, np.zeros(len(s), np.int64), np.arange(len(s)))
    return columns, signs, (sums / (_ONE * _PLACES) - 1) / 2


@Loop
def _complete(
    s: IndexMatrix, columns: IndexMatrix, signs: IndexMatrix, moves: int, sums: Indices, pull: Indices, tags: Indices
) -> None:
    """Replace one entry of each cut after another, from the last, by the best for the rest. `sums` gets bᵀSb.

    A column's tag fills the low bits of its pull, so that one maximum finds both. That of a column in use is very low.
    """
    n, width = len(pull), columns.shape[1]
    for k in range(len(columns)):
        for j in range(n):
            pull[j] = 0
        for p in range(width - 1):
            column, sign = columns[k, p], signs[k, p]
            tags[column] -= _IN_USE
            for j in range(n):
                pull[j] += sign * s[column, j]
        p, unchanged = width - 1, 0
        for move in range(moves):
            best = -1
            for j in range(n):
                best = max(best, abs(pull[j]) + tags[j])
            column = best % _PLACES
            sign = -1 if pull[column] > 0 else 1
            unchanged = unchanged + 1 if column == columns[k, p] else 0
            columns[k, p], signs[k, p] = column, sign
            tags[column] -= _IN_USE
            if unchanged == width or move == moves - 1:
                break
            p = p - 1 if p else width - 1
            leaving, old = columns[k, p], signs[k, p]
            tags[leaving] += _IN_USE
            for j in range(n):
                pull[j] += sign * s[column, j] - old * s[leaving, j]
        total = 0
        for p in range(width):
            tags[columns[k, p]] = columns[k, p]
            for q in range(width):
                total += signs[k, p] * signs[k, q] * s[columns[k, p], columns[k, q]]
        sums[k] = total
