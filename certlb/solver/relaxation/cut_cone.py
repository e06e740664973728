"""K2 with cuts. Its projection has no closed form, so each call improves the multipliers of the call before."""

from typing import Any

import numpy as np
import scipy.sparse

from certlb.problem.arrays import Floats, Integers
from certlb.problem.standard import StandardForm
from certlb.solver.arrays.portable import beside, double, host, like
from certlb.solver.relaxation.cuts import WIDTH, Cuts, moments, separate
from certlb.solver.relaxation.polyhedron import Polyhedron
from certlb.solver.relaxation.space import Space
from certlb.solver.relaxation.sweeps import Sweeps, Terms

PASSES = 3  # over the multipliers, in one projection; fewer cost more steps than they save
CUTS_PER_COLUMN, MOST_NEW_CUTS = 10, 5000  # in a round; more make a step slower than they make rounds fewer
FAINT = 0.05  # the share of the mean multiplier below which a cut is dropped
DEEP = 0.04  # a mean violation above which it is too early for longer cuts


class CutCone:
    """However inexact the projection X of A is, X − A = Y2 + Σ multipliers·(cut) with Y2 in K2*."""

    def __init__(self, space: Space, form: StandardForm) -> None:
        self._form = form
        self.partners = _partners(form)
        self._width, self._rng = 3, np.random.default_rng(0)  # of the search for cuts
        self.set_cuts(Cuts(), np.zeros(0))
        self.set_space(space)

    def set_space(self, space: Space) -> None:
        self._space, self._polyhedron = space, Polyhedron(space, self._form.binary, self._form.complementary)
        self._operators.clear()

    def set_cuts(self, cuts: Cuts, multipliers: Floats) -> None:
        """The space must have no symmetry if there are any."""
        self.cuts, self.multipliers = cuts, multipliers
        self._constants = self._centred(cuts)[2]
        self._operators: dict[bool, tuple[Integers, Sweeps]] = {}

    def renew(self, x: Floats) -> None:
        """Drop the cuts with a faint multiplier, and add some that this plain matrix violates."""
        searched = np.ones(self._form.order, dtype=bool)
        searched[[0, *self.partners, *fixed_columns(self._form)]] = False
        candidates, s = np.flatnonzero(searched), host(moments(x))
        count = min(CUTS_PER_COLUMN * len(candidates), MOST_NEW_CUTS)
        kept = self.multipliers > FAINT * self.multipliers.sum() / max(len(self.cuts), 1)
        self._width = max(self._width, np.count_nonzero(self.cuts.signs, axis=1).max(initial=0))
        new = separate(s, candidates, self.cuts[kept], count, self._width, self._rng)
        if self._width < WIDTH and -new.slacks(s).sum() < DEEP * count:
            self._width += 2
        self.set_cuts(self.cuts[kept] + new, np.append(self.multipliers[kept], np.zeros(len(new))))

    def project(self, a: Floats, corner: float | None = None) -> Floats:
        x = self._polyhedron.project(a, corner)
        if not len(self.cuts):
            return x
        if (is_free := corner is None) not in self._operators:
            self._operators[is_free] = self._build(a, is_free)
        entries, sweeps = self._operators[is_free]
        values, self.multipliers = double(host(a.reshape(-1)[entries])), self.multipliers.astype(np.float64)
        sweeps.project(values, self.multipliers, corner, PASSES)
        x.reshape(-1)[entries] = like(values, a)
        return x

    def matrix(self, cuts: Cuts, multipliers: Floats) -> Floats:
        """Σ multipliers·(cut), unscaled, as this cone writes the cuts."""
        rows, (m, i, j, c) = self._factors(cuts)
        n = self._form.order
        half = np.bincount(i * n + j, c * (rows.T @ multipliers)[m] / 2, n * n).reshape(n, n)
        return np.asarray(half + half.T)

    def corner_of_cuts(self) -> float:
        """Entry (0, 0) of that matrix for the present cuts and multipliers."""
        return float(self._constants @ self.multipliers)

    def _centred(self, cuts: Cuts) -> tuple[Integers, Floats, Floats]:
        """The a_i, and the linear and constant coefficients of z(z − 1) in the centred columns."""
        a0, a = cuts.vectors()
        paired = self.partners[cuts.columns] > 0
        centre = a0 + (a * paired).sum(axis=1) / 2
        linear = (2 * centre[:, None] - 1) * a + a * a * ~paired
        return a, linear, centre * (centre - 1) + (a * a * paired).sum(axis=1) / 4

    def _factors(self, cuts: Cuts) -> tuple[Any, tuple[Integers, Integers, Integers, Floats]]:
        """The cuts over products of centred columns, and arrays m, i, j, c: product m has the term c·x_i·x_j.

        A column u with a partner w = 1 − u is written as ½ + (u − w)/2. That is the same on the face, and it points
        along the face, so that the two projections do not undo each other.
        """
        (a, linear, constant), n, u = self._centred(cuts), self._form.order, cuts.columns
        p, q = np.triu_indices(WIDTH, 1)
        keys = np.hstack([np.zeros_like(u[:, :1]), u, u[:, p] * n + u[:, q]])
        values = np.hstack([constant[:, None], linear, 2 * a[:, p] * a[:, q]])
        present, place = values != 0, np.zeros(n * n, dtype=np.int32)
        place[keys[present]] = 1
        used = np.flatnonzero(place)
        place[used] = np.arange(len(used))
        starts = np.append(0, np.cumsum(present.sum(axis=1))).astype(np.int32)
        rows = scipy.sparse.csr_array((values[present], place[keys[present]], starts), (len(cuts), len(used)))
        first, second = (self._sides(columns) for columns in np.divmod(used, n))
        terms = [(np.arange(len(used)), i, j, s * t) for i, s in first for j, t in second]
        m, i, j, c = (np.concatenate(part) for part in zip(*terms, strict=True))
        return rows, (m[c != 0], i[c != 0], j[c != 0], c[c != 0])

    def _sides(self, u: Integers) -> list[tuple[Integers, Floats]]:
        """The columns and weights of each u, centred."""
        w = self.partners[u]
        return [(u, np.where(w > 0, 0.5, 1.0)), (w, np.where(w > 0, -0.5, 0.0))]

    def _build(self, a: Floats, free_corner: bool) -> tuple[Integers, Sweeps]:
        """The flat places of the entries that the cuts touch, where `a` is, and the projection on those."""
        n, scale = self._form.order, self._space.scale
        rows, (m, i, j, c) = self._factors(self.cuts)
        keys, place = np.unique(np.append(np.minimum(i, j) * n + np.maximum(i, j), 0), return_inverse=True)
        i, j = np.divmod(keys, n)
        # The stored entries that are equal to one X_ij, up to scale: (i, j), (j, i) and, for X_0j of a binary, (j, j).
        flat = np.column_stack([keys, j * n + i, j * n + j])
        arrow = (i == 0) & self._form.binary[j]
        direction = np.column_stack([scale[i] * scale[j], scale[i] * scale[j] * (i != j), scale[j] ** 2 * arrow])
        length = np.linalg.norm(direction, axis=1)
        used = direction != 0
        gather = Terms.of(np.nonzero(used)[0], np.arange(used.sum()), (direction / length[:, None])[used])
        alive = ~self._form.complementary[i, j]
        pairs = Terms.of(m, place[:-1], c / length[place[:-1]])
        return beside(flat[used], a), Sweeps(gather, pairs, rows, alive, free_corner=free_corner)


def fixed_columns(form: StandardForm) -> list[int]:
    """The columns that a row of their own holds at 1."""
    return [max(row) for row in form.rows if len(row) == 2 and 0 in row and row[0] == -row[max(row)]]


def _partners(form: StandardForm) -> Integers:
    """For each column, a later column that a row makes 1 minus it, or else 0."""
    partners = np.zeros(form.order, dtype=np.int64)
    for row in form.rows:
        if len(row) == 3 and 0 in row and all(c == -row[0] for j, c in row.items() if j):
            _, first, second = sorted(row)
            partners[first] = second
    return partners
