"""Cardinality rows: a knapsack holds no more items than the lightest ones that fit.

Semidefinite relaxations do not see that, and gain most where the best solution is such a full one.
"""

from bisect import bisect_right
from fractions import Fraction
from itertools import accumulate

from certlb.problem.model import Model, Solution
from certlb.solver.linear.book import Book, code
from certlb.verifier.ledger import CONSTRAINT, DEFINITION

FEWEST_ITEMS, MOST_ROWS = 8, 10  # each row costs a relaxation another column


def tight_rows(model: Model, solution: Solution) -> dict[int, int]:
    """For knapsack rows in which the solution has as many items as fit, the variable of the next lightest.

    The item of a variable with a negative weight is its complement.
    """
    found: dict[int, int] = {}
    for k, row in enumerate(model.rows):
        if row.relation == "=" or len(row.terms) < FEWEST_ITEMS or len(found) == MOST_ROWS:
            continue
        if all(model.variables[j].kind == "binary" for j in row.terms):
            sign = 1 if row.relation == "<=" else -1
            items = sorted(row.terms, key=lambda j: abs(row.terms[j]))
            room = sign * row.rhs - sum(sign * c for c in row.terms.values() if sign * c < 0)
            loads = list(accumulate((abs(row.terms[j]) for j in items), initial=Fraction(0)))
            most = bisect_right(loads, room) - 1
            taken = sum(solution[j] == (sign * c > 0) for j, c in row.terms.items())
            if taken == most < len(items) and loads[most] < room:
                found[k] = items[most]
    return found


def prove(book: Book, rows: dict[int, int]) -> None:
    """The row over that item's weight bounds the count, which is whole."""
    for k, pivot in rows.items():
        form, _ = book.ledger.factor(row := code(k, CONSTRAINT))
        count = book.define_sum(1, {q: 1 if c > 0 else -1 for q, c in form.items() if q})
        book.raise_end(count, [[1, 0, row], [abs(form[pivot + 1]), 0, code(count, DEFINITION)]])
        book.rows += (count,)
