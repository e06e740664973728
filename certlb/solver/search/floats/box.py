"""Variables with finite ranges, scaled to [0, 1]."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from certlb.problem.arrays import Booleans, Floats, Integers
from certlb.problem.numbers import ONE, binary_exponent, scaled_float
from certlb.problem.ranges import Range
from certlb.problem.runs import runs

TOLERANCE = 1e-11  # by which a row, scaled to a largest coefficient of 1, may seem violated

Interval = tuple[Fraction, Fraction]


class Box:
    """Coordinate t_k in [0, 1] stands for variable `moving[k]`, as lower + width·t_k. The others stay at `lower`.

    In floating point, variable v is 2^exponents[v]·(offsets[v] + slopes[v]·t), with a bracket of about 1 or less.
    """

    def __init__(self, kinds: Sequence[str], ranges: Sequence[Interval]) -> None:
        # Most variables share their ends with others, and arithmetic in fractions is slow.
        distinct: dict[tuple[str, int, int], int] = {}
        keys, lengths = zip(*runs(zip(kinds, ranges, strict=True)), strict=True)
        places = [distinct.setdefault((kind, id(lower), id(upper)), k) for k, (kind, (lower, upper)) in enumerate(keys)]
        first, table, ends = np.repeat(places, lengths), np.zeros((len(keys), 5)), np.empty((len(keys), 2), object)
        for k in distinct.values():
            kind, ends[k] = keys[k]
            table[k] = _scaled(kind, *ends[k])
        self.lower, self.upper = ends[first].T
        exponents, self.offsets, self.slopes, levels, discrete = table[first].T
        self.exponents: Integers = exponents.astype(np.int64)
        self.moving: Integers = np.flatnonzero(levels)
        self.size = len(self.moving)
        self.discrete: Booleans = discrete[self.moving] > 0
        self.levels: Floats = levels[self.moving]  # a discrete coordinate is a multiple of 1 / levels
        self.binary = bool((self.discrete & (self.levels == 1)).all())
        self.position: Integers = np.full(len(first), -1)  # of each variable among the coordinates
        self.position[self.moving] = np.arange(self.size)

    def coordinates(self, points: Floats) -> Floats:
        """t for points that are given over all the variables."""
        return points[:, self.moving]

    def floats(self, t: Floats) -> Floats:
        """All the variables, as far as floats can hold them."""
        brackets = self.offsets + self.slopes * np.append(t, 0)[self.position]
        return np.asarray(np.ldexp(brackets, np.clip(self.exponents, -500, 500)))

    def located(self, x: Floats) -> Floats:
        """The reverse."""
        brackets = np.ldexp(x, -np.clip(self.exponents, -500, 500)) - self.offsets
        return np.asarray(brackets[self.moving] / np.maximum(self.slopes[self.moving], 1e-100))

    def snapped(self, t: Floats) -> Floats:
        """The nearest values that the coordinates can take."""
        t = np.clip(t, 0, 1)
        return np.rint(t) if self.binary else np.where(self.discrete, np.rint(t * self.levels) / self.levels, t)

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        return self.snapped(rng.uniform(-0.25, 1.25, (count, self.size)))

    def mixed(self, rng: np.random.Generator, t: Floats, partners: Floats) -> Floats:
        """A uniform crossover, with some coordinates then drawn afresh."""
        t = np.where(rng.random(t.shape) < 0.5, t, partners)
        share = rng.uniform(0, max(0.2, 2 / self.size), (len(t), 1))
        return np.where(rng.random(t.shape) < share, self.random(rng, len(t)), t)

    def exact(self, t: Floats) -> list[Fraction]:
        """All the variables. A continuous coordinate becomes a simple fraction if one is very near, else a decimal."""
        x, ends = self.lower.copy(), self.moving[t >= 1 - TOLERANCE]
        x[ends] = self.upper[ends]
        for k in np.flatnonzero((t > TOLERANCE) & (t < 1 - TOLERANCE)):
            v, share = self.moving[k], Fraction(float(t[k]))
            width = self.upper[v] - x[v]
            if self.discrete[k]:
                x[v] += round(share * width)
                continue
            value = x[v] + width * share
            simple = value.limit_denominator(10_000)
            places = 14 - binary_exponent(width) * 3 // 10
            x[v] = simple if abs(simple - value) / width < 1e-13 else round(value, places)
        return list(x.tolist())


def clipped(value: Fraction, ends: Range) -> Fraction:
    lower, upper = ends
    return lower if lower is not None and value < lower else upper if upper is not None and value > upper else value


def _scaled(kind: str, lower: Fraction, upper: Fraction) -> tuple[float, ...]:
    exponent, width = binary_exponent(max(-lower, upper) or ONE) - 1, upper - lower
    levels = min(int(width), 2**52) if kind == "integer" else int(width > 0)
    return exponent, scaled_float(lower, exponent), scaled_float(width, exponent), levels, kind != "continuous"
