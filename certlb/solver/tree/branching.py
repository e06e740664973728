"""Where to split a node.

The tree is binary, but a node may plan a chain of splits: the child with the first column at 0 is not solved, but
split on the second column at once, and so on. That gives a child for each likely choice in a row such as an
assignment's, where ruling out one choice would gain next to nothing.
"""

import math
from fractions import Fraction

import numpy as np

from certlb.certificate.contents import Leaf
from certlb.certificate.triangle import unpack
from certlb.problem.arrays import Floats, Integers
from certlb.problem.standard import StandardForm
from certlb.solver.relaxation.cut_cone import fixed_columns

UNLIKELY = 0.1  # the share of a row's sum that the choices in its last child may have together
WORTH_FIXING = 0.1  # of the columns, that must be closed to pay for a leaf each; a step then costs a fifth less


def open_columns(form: StandardForm) -> Integers:
    open_ = form.binary.copy()
    open_[fixed_columns(form)] = False
    return np.flatnonzero(open_)


def closed_columns(form: StandardForm, leaf: Leaf, gap: Fraction | None) -> Integers:
    """Those whose reduced cost in the node's leaf closes the gap, if they are many."""
    y2, columns = unpack(leaf.y2, form.order), open_columns(form)
    units = 2**62 if gap is None else min(math.floor(gap / Fraction(2) ** leaf.exponent), 2**62)
    closed: Integers = columns[(np.diagonal(y2) + 2 * y2[0])[columns] > units]
    return closed if len(closed) >= WORTH_FIXING * form.order else closed[:0]


def chain(form: StandardForm, u: Floats, rate: Floats, closed: Integers) -> Integers:
    """The columns to split on, given their values u in the relaxation and the diagonal of Y1.

    The `closed` ones come first, since their children with a 1 need no solving, and the others then do without them.
    """
    columns = np.setdiff1d(open_columns(form), closed)
    rows = [np.setdiff1d(row, closed) for row in _choices(form)]
    return np.append(closed, _best_split(columns, rows, u, rate)) if len(columns) else closed


def _best_split(columns: Integers, rows: list[Integers], u: Floats, rate: Floats) -> Integers:
    """The least decided column, or if that is a choice, a row. The bound pays for a move of u_j at the rate Y1_jj."""
    u, rate = np.clip(u, 1e-6, 1 - 1e-6), np.maximum(rate, 1e-30)
    best = columns[(u * (1 - u))[columns].argmax()]
    rows = [row for row in rows if len(row) > 1 and u[row].max() < 1 - UNLIKELY]
    if not any(best in row for row in rows):
        return np.array([best])
    row = max(rows, key=lambda row: u[row] @ rate[row] / (len(_likely(row, u)) + 1))  # the gain for each child
    return _likely(row, u)


def _choices(form: StandardForm) -> list[Integers]:
    """The columns of each row that makes exactly one of three or more binaries 1."""
    return [
        np.array([j for j in row if j])
        for row in form.rows
        if len(row) > 3 and 0 in row and all(c == -row[0] and form.binary[j] for j, c in row.items() if j)
    ]


def _likely(row: Integers, u: Floats) -> Integers:
    """The likeliest choices first, and never all of them."""
    ranked = row[np.argsort(-u[row])[:-1]]
    return ranked[: 1 + np.count_nonzero(np.cumsum(u[ranked]) < 1 - UNLIKELY)]
