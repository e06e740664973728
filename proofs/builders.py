"""Short ways to write the problems and leaves of false certificates."""

import json
import zlib
from dataclasses import replace
from fractions import Fraction as F

import numpy as np

from certlb.certificate.contents import Certificate, Leaf, Lemmas, LinearLeaf
from certlb.certificate.triangle import pack
from certlb.problem.enclosure import Enclosed, Enclosure
from certlb.problem.model import Model, PolynomialRow, Row, Variable

BINARY = Variable("binary")
END = []  # of a program
lower, upper, itself, constraint, definition = (lambda q, kind=kind: 5 * q + kind for kind in range(5))  # factors


def real(least=None, most=None):
    return Variable("continuous", *(None if end is None else F(end) for end in (least, most)))


def row(coefficients, relation, rhs):
    return Row(dict(enumerate(map(F, coefficients))), relation, F(rhs))


def model(variables, linear=(), quadratic=(), constant=0, **rest):
    products = {key: F(c) for key, c in dict(quadratic).items()}
    return Model(tuple(variables), dict(enumerate(map(F, linear))), products, F(constant), **rest)


def leaf(order, y, y2=(), fixings=(), exponent=0, **rest):
    matrix = np.zeros((order, order), dtype=np.int64)
    for (i, j), entry in dict(y2).items():
        matrix[i, j] = matrix[j, i] = entry
    return Leaf(tuple(fixings), F(y), exponent, pack(matrix), **rest)


def claim(problem, bound, *leaves, steps=()):
    multipliers = tuple({k: F(mu) for k, mu in step.items()} for step in steps)
    return Certificate(problem, bound if bound == "infeasible" else F(bound), leaves, multipliers)


def packed(entries):
    return zlib.compress(json.dumps(entries, separators=(",", ":")).encode())


def program(*entries, forks=(), infeasible=False):
    return LinearLeaf(tuple(forks), entries.count(END), packed(entries), infeasible)


def bounding(problem):
    """The step that gives the objective the lower end of its terms."""
    f = len(problem.model().variables) + 1
    return [[f], [1, 0, definition(f)]]


def with_lemmas(problem, bound, *leaves, quantities=(), steps=(), grid=1, cutoff=None, rows=()):
    lemmas = Lemmas(grid, packed(quantities), packed(steps), cutoff, rows)
    return replace(claim(problem, bound, *leaves), lemmas=lemmas)


def curve(terms, relation, rhs):
    return PolynomialRow({m: F(c) for m, c in terms.items()}, relation, F(rhs))


def enclose(problem, centre, radii, rows, multiples=()):
    subtracted = {k: {i: F(c) for i, c in used.items()} for k, used in dict(multiples).items()}
    enclosure = Enclosure({j: F(radius) for j, radius in radii.items()}, tuple(rows), subtracted)
    return Certificate(problem, None, (), solution=Enclosed(map(F, centre), enclosure))


def offer(problem, *solution):
    return Certificate(problem, None, (), solution=tuple(map(F, solution)))
