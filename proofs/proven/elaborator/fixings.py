"""Leaves with fixings.

The kernel gets xᵀ(A + δI)x as a sum of squares and multiples of the rows, and the cuts. What these leave of f is y and
Y2, less δ‖x‖². Y2 is not sent: it is termwise ≥ 0 but at the pairs, and the kernel's box sees that by itself.
"""

import zlib
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import product, takewhile
from math import prod
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from ...checker.basics import Exact, NotProven, Record, require
from ...checker.definiteness import magnitude
from ...checker.fixings import deleted_by
from ...checker.model import Ranges
from ...checker.standard_form import unit_group
from . import terms as t
from .cholesky import LARGEST_PRECISE, Array, cholesky, decimal, gram, integers, power
from .columns import Columns
from .setting import Setting
from .terms import Term

Path = tuple[tuple[int, int], ...]

DEPENDENT = 1e-11  # a singular value of the rows, each scaled to about 1, below which it counts as 0
PENALTY = Decimal(10) ** 45  # on the squared rows, where the digits allow that in place of a projection
FLOAT_BITS, PRECISE_BITS = 58, 140  # by which the room may lie below the matrix's entries
MOST_CONTINUOUS = 14  # columns in a cut, which takes a term for each corner of their cube


def write_fixings(setting: Setting, ranges: Ranges, leaf_at: Callable[[int], Record], count: int) -> None:
    """What a matrix shows holds at every node, so it is derived once, just above all the leaves that use it."""
    form, out = Columns(setting, ranges), setting.out
    matrices, paths = Matrices(form, *form.goal()), []
    users: dict[tuple[int, Any], list[Path]] = defaultdict(list)  # of a holder and a symmetry
    for k, leaf in enumerate(map(leaf_at, range(count))):
        maps = (
            tuple(tuple(leaf["symmetry"][name]) for name in ("facilities", "locations")) if "symmetry" in leaf else ()
        )
        family = leaf["source"] if isinstance(leaf.get("source"), int) else k, maps
        paths.append((leaf["fixings"], family))
        users[family].append(tuple(map(tuple, leaf["fixings"])))
    due, derived = defaultdict(list), {}
    for family, members in users.items():
        shared = takewhile(lambda both: both[0] == both[1], zip(members[0], members[-1], strict=False))
        due[tuple(fixing for fixing, _ in shared)].append(family)

    def arrive(path: Path) -> Path:
        for holder, maps in due.pop(path, []):
            source = leaf_at(holder).get("source") or leaf_at(holder)
            derived[holder, maps] = out.let(matrices.contradiction(source, maps, users[holder, maps]))
        return path

    def enter(path: Path, j: int, side: int) -> Path:
        out.narrow(form.names[j], not side, side, out.case(side, t.linear([(form.names[j], -1)], Fraction(1, 2))))
        for i in bits_of(form.mates[j] & ~deleted_by(form, set(path))) if side else ():
            out.narrow(form.names[i], True, 0, form.against_pairs([(i, j, 1)]))
        return arrive((*path, (j, side)))

    for _, family in out.walk(paths, arrive(()), enter):
        out.refute(derived[family])


def bits_of(mask: int) -> list[int]:
    return [j for j, digit in enumerate(bin(mask)[:1:-1]) if digit == "1"]


def unpacked(packed: bytes, n: int) -> Array:
    """Y2, whole."""
    size = n * (n + 1) // 2
    planes = np.frombuffer(zlib.decompressobj().decompress(packed, 7 * size), np.uint8).reshape(-1, size)
    codes = sum(plane.astype(np.int64) << 8 * p for p, plane in enumerate(planes))
    lower = np.zeros((n, n), np.int64)
    lower[np.tri(n, dtype=bool)] = codes >> 1 ^ -(codes & 1)
    return lower + np.tril(lower, -1).T


def cut_matrix(cuts: list[Any], n: int) -> Array:
    """Σ μ·C."""
    starts, mu = np.cumsum([0] + [len(cut[1]) for cut in cuts]), np.array([cut[0] for cut in cuts], np.int64)
    columns, entries = (np.array([c for cut in cuts for c in cut[k]], np.int64) for k in (1, 2))
    require(((columns >= 0) & (columns < n)).all() and len(columns) == len(entries), "a cut's columns do not exist")
    plain, weighted = (
        scipy.sparse.csr_array((data, columns, starts), shape=(len(cuts), n))
        for data in (entries, entries * np.repeat(mu, np.diff(starts)))
    )
    matrix = (plain.T @ weighted).toarray()
    moved = (matrix.diagonal() - weighted.sum(axis=0)) // 2
    np.fill_diagonal(matrix, 0)
    matrix[0] += moved
    matrix[:, 0] += moved
    return matrix


class Matrices:
    """Q and M in floats or in Decimals, and what the leaves make of them."""

    def __init__(self, form: Columns, target: Exact, goal: Term) -> None:
        self.form, self.target, self.goal, model = form, target, goal, form.model
        self.precise, n = form.out.precise and len(form.binary) <= LARGEST_PRECISE, len(form.binary)
        self.number: Callable[[Exact], Any] = decimal if self.precise else float
        self.q, self.constant = np.full((n, n), self.number(0)), 0 if model.kind == "qap" else form.f.get((0, 0), 0)
        if model.kind == "qap":
            a, b, c = (np.array([list(map(self.number, row)) for row in m]) for m in (model.a, model.b, model.c))
            self.q[1 : 1 + c.size, 1 : 1 + c.size], self.q[0, 1 : 1 + c.size] = np.kron(a, b), c.ravel()
            self.q *= model.sign
        else:
            for place, coefficient in form.f.items():
                self.q[place] = self.number(coefficient)
        self.q = (self.q + self.q.T) / 2
        self.row_units = [power(-max(map(magnitude, row.values()))) for row in form.rows]
        self.m = np.full((len(form.rows), n), self.number(0))
        for k, row in enumerate(form.rows):
            self.m[k, list(row)] = [self.number(c * self.row_units[k]) for c in row.values()]
        self.slacks = {k: j for k, row in enumerate(form.rows) if (j := form.slack_of(row))}
        self.unit_row = cache(self.unit_row)  # type: ignore[method-assign]
        self.row_masks = [sum(1 << j for j in row) for row in form.rows]
        form.out.has_rounded = True

    def unit_row(self, k: int, deleted: int) -> tuple[set[int], Term]:
        """The unit group of row k without these columns, and 1 − Σ (a_j/b)·x_j = 0."""
        row = {j: c for j, c in self.form.rows[k].items() if not deleted >> j & 1}
        group = unit_group(row)
        return group, t.times(t.inverse(row[0]), self.form.equations[k]) if group else t.ZERO

    def norm_bound(self, columns: list[int], deleted: int) -> tuple[int, Term]:
        """ρ, and a term ≥ 0 that leaves ρ − ‖x‖² with a termwise bound of 0."""
        form, ungrouped, terms = self.form, set(columns), []
        for k, mask in enumerate(self.row_masks):
            group, equation = self.unit_row(k, deleted & mask)
            if group & ungrouped:
                ungrouped -= group
                terms.append(equation)
        rho, continuous = len(terms) + len(ungrouped), (form.names[j] for j in columns if j and not form.binary[j])
        return rho, t.total(*terms, *(t.product(t.at_least(v, 0), t.at_most(v, 1)) for v in continuous))

    def cut(self, columns: list[int], coefficients: list[int]) -> Term:
        """It is affine in each continuous column, and so a mixture of its values at their corners."""
        form, row = self.form, dict(zip(columns, coefficients, strict=True))
        continuous = {form.names[j]: row.pop(j) for j in columns if j and not form.binary[j]}
        if not continuous:
            return t.consecutive(form.linear(row))
        require(len(continuous) <= MOST_CONTINUOUS, "a cut on so many continuous columns is not covered")
        return t.total(
            *(
                t.product(
                    *(t.at_least(v, 0) if end else t.at_most(v, 1) for v, end in zip(continuous, corner, strict=True)),
                    t.consecutive(
                        form.linear(row | {0: row.get(0, 0) + np.dot(corner, [*continuous.values()]).item()})
                    ),
                )
                for corner in product((0, 1), repeat=len(continuous))
            )
        )

    def contradiction(self, source: Record, maps: Any, users: list[Path]) -> Term:
        """A term that is ≥ 0, and whose termwise bound is negative in each of the users' nodes."""
        form, fixings = self.form, set(map(tuple, source["fixings"]))
        gone = deleted_by(form, fixings)
        back = np.arange(len(form.binary))  # from the source's columns to the users'
        if maps:
            pi, sigma = map(np.argsort, maps)
            back[1:] = 1 + np.add.outer(pi * len(pi), sigma).ravel()
        columns = back[[j for j in range(len(form.binary)) if not gone >> j & 1]].tolist()
        ones, n = {int(back[j]) for j, side in fixings if side}, len(columns)
        if not ones <= set(columns):
            return t.ZERO  # the node's box is empty
        y2, unit = unpacked(source["y2"], n), power(source["exponent"])
        gains = dict(zip(columns, (y2.diagonal() + 2 * y2[0]).tolist(), strict=True))
        gain = min(sum(gains.get(j, 0) for j, side in set(path) if side and j not in ones) for path in users)
        rho, norm = self.norm_bound(columns, sum(1 << j for j in back[bits_of(gone)].tolist()))
        infeasible = source["infeasible"]
        room = Fraction(source["y"] + unit * gain - (0 if infeasible else self.target), rho)

        dual = y2 + cut_matrix(source["cuts"], n) if source["cuts"] else y2
        a = -dual.astype(object if self.precise else float) * self.number(unit)
        a += 0 if infeasible else self.q[np.ix_(columns, columns)]
        a[0, 0] = self.number((0 if infeasible else self.constant) - source["y"] - unit * int(dual[0, 0]))
        delta, scale, squares = self.squares(a, columns, ones, room, rho)

        i, j = np.nonzero(np.tril(y2[1:, 1:], -1) < 0)
        negative = zip(i.tolist(), j.tolist(), y2[i + 1, j + 1].tolist(), strict=True)
        pairs = form.against_pairs((columns[i + 1], columns[j + 1], -2 * c) for i, j, c in negative)
        cuts = (t.times(mu, self.cut([columns[k] for k in places], a)) for mu, places, a in source["cuts"])
        aim = t.ZERO if infeasible else t.times(scale, self.goal)
        return t.total(squares, aim, t.times(scale * unit, t.total(pairs, *cuts)), t.times(scale * max(delta, 0), norm))

    def squares(self, a: Array, columns: list[int], ones: set[int], room: Fraction, rho: int) -> tuple[Any, Any, Term]:
        """A δ below `room`, a scale, and a term ≥ 0 that is about that many times xᵀ(A + δI)x.

        The fixed columns are folded into column 0, and the slack columns are substituted, which leaves the columns u.
        """
        form, place = self.form, {j: k for k, j in enumerate(columns)}
        pivots = [k for k, j in self.slacks.items() if j in place and j not in ones]
        s = [self.slacks[k] for k in pivots]
        u = sorted(place.keys() - ones - set(s), key=form.names.__getitem__)
        order, fixed, size = [place[j] for j in u + s], [place[j] for j in ones], len(u)

        def folded(matrix: Array) -> Array:
            result = matrix[:, order]
            result[:, 0] += matrix[:, fixed].sum(axis=1)
            return result

        rows = folded(self.m[:, columns])
        others = sorted(set(np.flatnonzero(rows.any(axis=1)).tolist()) - set(pivots))
        leads = rows[pivots, size:].diagonal()[:, None]
        g, equations = -rows[pivots, :size] / leads, rows[others, :size]
        weights = np.array([self.number(1 + len(ones) * (k == 0)) for k in range(len(order))])
        b = folded(folded(a).T) + np.diag(weights * self.number(room))
        top, two = np.abs(b).max() or self.number(1), self.number(2)
        left = None if self.precise or not others else scipy.linalg.pinv(equations, atol=DEPENDENT).T

        def on_face(b: Array, top: Any) -> tuple[Array, Array]:
            """S and W with xᵀBx = uᵀSu + (Mx)ᵀWx. Off the null space of M, S is about `top` times the identity."""
            half = b[size:, :size] + b[size:, size:] @ g / two
            cross = g.T @ half
            matrix, w = b[:size, :size] + cross + cross.T, np.full((len(others), len(order)), self.number(0))
            if left is None:
                w[:, :size] = -PENALTY * top * equations if others else 0
            else:
                part = left @ matrix
                w[:, :size] = 2 * part - part @ left.T @ equations - top * left
            cross = equations.T @ w[:, :size] / two
            return matrix - cross - cross.T, np.vstack([np.hstack([2 * half, b[size:, size:]]) / leads, w])

        (matrix, w), (metric, w_metric) = on_face(b, top), on_face(np.diag(weights), 0)
        low, high, found = 0, (PRECISE_BITS if self.precise else FLOAT_BITS) + 1, None
        while high - low > 1:  # for the greatest power of 2 by which δ can stay below the room
            spare = power(magnitude(Fraction(top)) - (middle := (low + high) // 2))
            if (factor := cholesky(matrix - self.number(spare) * metric)) is None:
                low = middle
            else:
                high, found = middle, (spare, factor)
        if found is None:
            raise NotProven("a leaf's least eigenvalue is too low for the claim, or too close to tell")
        spare, factor = found

        allowed = spare * (rho if room >= spare else 1)  # for all the rounding
        longest = magnitude(Fraction(matrix.diagonal().max())) // 2 + 1
        bits = longest + magnitude(size * size / Fraction(allowed)) + 2
        bits = bits if self.precise else min(bits, FLOAT_BITS + 2 - longest)
        w_bits = magnitude(prod(w.shape) * len(order) * 8 / Fraction(allowed)) if len(w) else 0
        names, scale = [form.names[j] for j in u + s][1:], power(2 * bits)
        terms = [gram([t.constant(1)] + [t.linear([(v, 1)]) for v in names[: size - 1]], integers(factor, bits))]
        for k, row in zip(pivots + others, integers(w - self.number(spare) * w_metric, w_bits).tolist(), strict=True):
            equation = t.times(scale * self.row_units[k] * power(-w_bits), t.reduced(form.equations[k]))
            terms.append(t.product(equation, t.linear(zip(names, row[1:], strict=True), row[0])))
        return room - spare, scale, t.total(*terms)
