"""Metropolis sweeps over a sparse quadratic in spins. Whatever shares no term moves in one array operation."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from certlb.problem.arrays import Floats, Integers

_SHIFTS = 1 << 17  # the places in one table of random numbers at which a colour's draws may begin
_DOMINANT = 0.4  # the share of a group's couplings by which one neighbour holds it too tightly to flip alone
_LEVELS = 3  # of groups within groups
_LEAST_GROUPED = 0.05  # the share of the spins below which a level is not worth its sweeps


class _Groups(NamedTuple):
    """Groups of spins, no two of which are coupled."""

    members: Integers
    owners: Integers  # the group of each member
    sums: csr_array  # over the members of each group
    pull: csr_array  # on each member, from outside its group


class Sweeps:
    """Spins are held as a row for each of `order`, with a column for each walker."""

    def __init__(self, coupling: csr_array, walkers: int, rng: np.random.Generator) -> None:
        colours = _colours(coupling)
        self.order, self._rng = colours.argsort(kind="stable"), rng
        pull = -coupling[self.order][:, self.order].astype(np.float32)
        ends = np.append(0, np.bincount(colours).cumsum())
        self._singles = [(slice(start, end), pull[start:end]) for start, end in pairwise(ends)]
        self._groups = [groups for level in _levels(pull, rng) for groups in _by_colour(pull, *level)]
        self._draws = rng.standard_exponential(len(colours) * walkers + _SHIFTS, dtype=np.float32)

    def sweep(self, spins: Floats, temperature: float) -> None:
        """A spin, or a group, flips if that costs less than an exponential draw."""
        shifts = iter(self._rng.integers(_SHIFTS, size=len(self._singles) + len(self._groups)).tolist())

        def allowance(shape: tuple[int, ...]) -> Floats:
            return self._draws[next(shifts) :][: shape[0] * shape[1]].reshape(shape) * np.float32(-temperature)

        for members, pull in self._singles:
            own = spins[members]
            lean = allowance(own.shape)
            lean *= own
            lean += pull @ spins
            np.copysign(1, lean, out=own)
        for groups in self._groups:
            own = spins.take(groups.members, axis=0)
            costs = groups.sums @ (own * (groups.pull @ spins))
            costs += allowance(costs.shape)
            spins[groups.members] = own * np.copysign(1, costs).take(groups.owners, axis=0)


def _levels(pull: csr_array, rng: np.random.Generator) -> Iterator[tuple[Integers, Integers, csr_array]]:
    """Ever larger groups: the group of each spin, the spins whose group has grown, and how the groups are coupled."""
    labels, graph = np.arange(pull.shape[0]), abs(pull)
    for _ in range(_LEVELS):
        edges = graph.tocoo()
        weights = edges.data * rng.uniform(1, 1.001, edges.nnz)  # ties are broken, so that chains fall into pieces
        heaviest = np.zeros(graph.shape[0])
        np.maximum.at(heaviest, edges.row, weights)
        held = (weights == heaviest[edges.row]) & (weights > _DOMINANT * graph.sum(axis=1)[edges.row])
        links = csr_array((weights[held], (edges.row[held], edges.col[held])), graph.shape)
        size, joined = connected_components(links, directed=False)
        labels = joined[labels]
        grown = np.flatnonzero(np.bincount(joined)[labels] > 1)
        if len(grown) < _LEAST_GROUPED * len(labels):
            return
        apart = joined[edges.row] != joined[edges.col]
        graph = csr_array((edges.data[apart], (joined[edges.row[apart]], joined[edges.col[apart]])), (size, size))
        yield labels, grown, graph


def _by_colour(pull: csr_array, labels: Integers, grown: Integers, graph: csr_array) -> Iterator[_Groups]:
    outside = pull.copy()
    outside.data *= np.repeat(labels, np.diff(pull.indptr)) != labels[pull.indices]
    outside.eliminate_zeros()
    groups, places = np.unique(labels[grown], return_inverse=True)
    colours = _colours(graph[groups][:, groups])[places]
    for colour in range(colours.max() + 1):
        members = grown[colours == colour]
        owners = np.unique(labels[members], return_inverse=True)[1]
        sums = csr_array((np.ones(len(members), dtype=np.float32), (owners, np.arange(len(members)))))
        yield _Groups(members, owners, sums, outside[members])


def _colours(graph: csr_array) -> Integers:
    """A greedy colouring."""
    colours, neighbours = [-1] * graph.shape[0], graph.indices.data
    for v, (start, end) in enumerate(pairwise(graph.indptr.tolist())):
        taken = {colours[u] for u in neighbours[start:end]}
        for colour in count():
            if colour not in taken:
                colours[v] = colour
                break
    return np.array(colours)
