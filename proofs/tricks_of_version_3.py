"""False certificates that only a rule on lemmas or forks stops.

The variables x and y are the quantities 1 and 2. After the last variable come the objective and what is defined.
"""

from dataclasses import replace
from fractions import Fraction as F

from certlb.certificate.contents import BoxLeaf, Product
from certlb.problem.model import Model, Variable
from proofs.builders import (
    BINARY,
    END,
    bounding,
    constraint,
    definition,
    itself,
    lower,
    model,
    program,
    real,
    row,
    upper,
    with_lemmas,
)
from proofs.tricks_of_version_2 import CENTRED, DISH, DOWN, FREE, SLOPE, SPIN, THREE, UP, polynomial

X, Y, SQUARE, PRODUCT = 1, 2, [[1, 1]], [[1, 2]]
HALF = real("1/2", 1)
BELOW_0 = model([CENTRED], [1], rows=(row([1], "<=", 0),))  # −1
FALLING = model([real(0)], [-1])  # it has no minimum
FIVE = model([BINARY], constant=5)
TWO = [0, 2]  # the square of 2·1


def shown(problem: Model, bound, *steps, **lemmas):
    """After the lemmas, the one leaf bounds the objective term by term."""
    return with_lemmas(problem, bound, program(bounding(problem), END), steps=steps, **lemmas)


def on(q, *factors, times=1):
    """The step with one target and one fact."""
    return [[q], [times, 0, *factors]]


def through_a_sum(problem, bound, entry):
    """The sum gets its lower end from x, and gives it back."""
    return shown(problem, bound, on(3, definition(3)), on(X, definition(3), times=-1), quantities=[entry], grid=2)


def by_a_row(problem, bound, entry, *steps):
    """The sum becomes the narrowed model's only row, which the leaf subtracts from the objective."""
    leaf = BoxLeaf(products=(Product(1, (("row", (0,)),)),))
    return with_lemmas(problem, bound, leaf, quantities=[entry], steps=steps, grid=2, rows=(3,))


CERTIFICATES = {
    # ---- Facts
    "fact-negative-multiplier": shown(SLOPE, 1, on(X, upper(X), times=-1)),
    # −(x + 1)(1 − x) ≥ 0 is x² ≥ 1.
    "fact-negative-product-of-ends": shown(DISH, 1, on(3, lower(X), upper(X), times=-1), quantities=SQUARE),
    "fact-of-any-sign": shown(SLOPE, 0, on(X, itself(X))),
    "fact-of-any-sign-in-second-place": shown(SLOPE, 0, on(X, TWO, itself(X))),
    "fact-of-inequality-as-equation": shown(BELOW_0, 0, on(X, constraint(0), times=-1)),
    "fact-of-reversed-row": shown(BELOW_0, 0, on(X, constraint(0))),
    "fact-of-missing-end": shown(FALLING, 0, on(X, upper(X))),
    "fact-states-a-false-lower-end": shown(SLOPE, 0, on(X, [X, 0, 0])),
    "fact-states-a-false-upper-end": shown(DOWN, 0, on(X, [X, 0, 1])),
    # p² ≥ 1 is used for the sum of two spins,
    "fact-square-even": shown(polynomial([SPIN] * 2, {(0, 1): 1}), 0, on(4, [X, 1, Y, 1]), quantities=PRODUCT),
    # for an integer that may be 0,
    "fact-square-of-whole": shown(polynomial([THREE], {(0, 0): 1}), 1, on(3, [X, 1]), quantities=SQUARE),
    # and for 2x + 1 with a real x.
    "fact-square-of-real": with_lemmas(
        polynomial([CENTRED], {(0, 0): 4, (0,): 4}),
        0,
        program([[2], [1, 0, definition(2)], [1, 0, [X, 2, 0, 1]]], END),
        quantities=SQUARE,
    ),
    # ---- Quantities
    "quantity-real-as-whole": shown(model([HALF], [1]), 1, grid=2),
    "quantity-whole-as-odd": shown(UP, 2),
    "quantity-objective-as-whole": shown(model([HALF], [1]), "3/4", grid=2),
    "quantity-product-as-whole": shown(
        polynomial([HALF, Variable("integer", F(1), F(2))], {(0, 1): 1}), 1, quantities=PRODUCT, grid=2
    ),
    "quantity-product-as-odd": shown(
        polynomial([SPIN, Variable("integer", F(0), F(2))], {(0, 1): 1}), -1, quantities=PRODUCT
    ),
    "quantity-sum-of-real-as-whole": through_a_sum(model([HALF], [1]), 1, [1, X, 1]),
    "quantity-half-as-whole": through_a_sum(model([Variable("integer", F(1), F(2))], [1]), 2, [2, X, 1]),
    # 0·q = x is taken for a definition.
    "quantity-divided-by-zero": shown(SLOPE, 0, on(X, definition(3), times=-1), quantities=[[0, X, 1]]),
    "quantity-of-invented-pair": shown(polynomial([BINARY] * 2, {(0, 1): -1}), 0, quantities=PRODUCT),
    "quantity-integer-as-binary": shown(polynomial([THREE], {(0, 0): -1, (0,): 1}), 0),
    "quantity-integer-as-spin": shown(polynomial([THREE], {(0, 0): 1}), 1),
    # ---- Ends
    "lemma-end-rounded-inward": shown(model([HALF], [1]), 1),
    # −10¹⁰¹ is raised to the limit.
    "lemma-end-beyond-the-limit": shown(model([CENTRED], [10**101]), -(10**100)),
    # ---- The ranges of products
    "range-from-like-ends": shown(polynomial([CENTRED] * 2, {(0, 1): 1}), 1, quantities=PRODUCT),
    "range-of-product-as-square": shown(polynomial([CENTRED] * 2, {(0, 1): 1}), 0, quantities=PRODUCT),
    "range-of-square-at-its-ends": shown(DISH, 1, quantities=SQUARE),
    "range-without-an-end": shown(polynomial([real(0), real(-1, 1)], {(0, 1): 1}), 0, quantities=PRODUCT),
    # ---- Steps
    "lemma-drops-a-monomial": shown(polynomial([CENTRED], {(0, 0): -1}), 0),
    # x ≥ y is taken for x ≥ 0, where y has no lower end,
    "lemma-with-unbounded-term": shown(
        model([real(-1, 0), FREE], [1], rows=(row([1, -1], ">=", 0),)), 0, on(X, constraint(0))
    ),
    # and where x has no upper end either.
    "lemma-with-two-unbounded-terms": shown(
        model([real(-1), FREE], [1], rows=(row([1, -1], ">=", 0),)), 0, on(X, constraint(0))
    ),
    # x − 1 ≥ 0 is taken for −1 ≥ 0.
    "lemma-empty-despite-unbounded-term": shown(model([FREE], [1], rows=(row([1], ">=", 1),)), 9, on(X, constraint(0))),
    "lemma-without-contradiction": shown(UP, 2, [[]]),
    # Variable 0 gets the range of quantity 0.
    "lemma-narrows-another-variable": with_lemmas(SLOPE, 1, BoxLeaf(termwise=True)),
    # ---- Rows. The sum is x, which lies in [−1, 1].
    "row-from-the-upper-end": by_a_row(SLOPE, 1, [1, X, 1], on(3, definition(3)), on(3, definition(3), times=-1)),
    "row-without-an-end": by_a_row(SLOPE, 0, [1, X, 1]),
    # x/2 ≥ −1/2 is taken for x ≥ −1/2.
    "row-without-its-divisor": by_a_row(SLOPE, "-1/2", [2, X, 1], on(3, definition(3))),
    # 1 + x ≥ 0 is taken for x ≥ 0.
    "row-with-a-constant": by_a_row(SLOPE, 0, [1, X, 1, 0, 1], on(3, definition(3))),
    # ---- Cases
    "cases-keep-the-tighter-end": shown(UP, 2, [X, 0, [], []]),
    # The side x ≥ 2 is empty.
    "cases-empty-on-one-side": shown(UP, 2, [X, 1, [], []]),
    # x ≥ 1 is tried where x ≤ 0 still holds.
    "cases-share-their-ranges": shown(DOWN, 0, [X, 0, [], []]),
    # ---- Forks
    # x ≤ 0 and x ≥ 1 leave out x = 1/2.
    "fork-leaves-a-gap": with_lemmas(
        between := model([real(0, 1)], [1], rows=(row([2], "=", 1),)),
        1,
        program([X, 0], on(X, constraint(0)), END, bounding(between), END),
    ),
    "fork-at-two-points": with_lemmas(
        DOWN, 0, program(bounding(DOWN), END, forks=[(X, 0, 0)]), program(bounding(DOWN), END, forks=[(X, 1, 1)])
    ),
    # Quantity 1 is x, and variable 1 is y.
    "fork-beside-a-split": with_lemmas(
        apart := model([BINARY] * 2, [-1, 1]),
        0,
        program(bounding(apart), END, forks=[(1, 0, 0)]),
        BoxLeaf((((1, F(0)), 1),), termwise=True),
    ),
    # f ≥ 0 holds where x = 0, and is kept for the other side,
    "fork-keeps-a-step": with_lemmas(DOWN, 0, program([X, 0], bounding(DOWN), END, END)),
    # or for the next leaf.
    "fork-keeps-a-step-for-a-leaf": with_lemmas(
        DOWN, 0, program(bounding(DOWN), END, forks=[(X, 0, 0)]), program(END, forks=[(X, 0, 1)])
    ),
    # The side x ≤ −1 is empty.
    "fork-stays-empty": with_lemmas(UP, 2, program([X, -1], END, END)),
    # ---- Programs
    "program-lacks-a-side": with_lemmas(DOWN, 0, program([X, 0], bounding(DOWN), END)),
    "program-with-a-weak-end": with_lemmas(DOWN, 0, program([X, 0], bounding(DOWN), END, bounding(DOWN), END)),
    "program-with-an-end-without-a-bound": with_lemmas(DOWN, 0, program([X, 0], bounding(DOWN), END, END)),
    # The leaf shows that the objective is positive, not that its node is empty.
    "program-infeasibility-from-objective": with_lemmas(
        FIVE, "infeasible", program(bounding(FIVE), END, infeasible=True)
    ),
    "program-infeasibility-from-one-end": with_lemmas(UP, "infeasible", program([X, -1], END, END, infeasible=True)),
    # ---- The cutoff, below which there is no point
    "cutoff-below-the-claim": shown(UP, 2, cutoff=0),
    "cutoff-as-infeasibility": with_lemmas(UP, "infeasible", program(bounding(UP), END, infeasible=True), cutoff=0),
    # The maximum of 2x is 2, so nothing has f < −2. That is compared with the claim, not with its negative.
    "cutoff-of-a-maximum": shown(replace(UP, sense="max"), -2, cutoff=-2),
    # The values are 0 and 2, and f < 1 is taken for f ≤ 1 − 2.
    "cutoff-between-values": shown(UP, 1, cutoff=1),
    # f < 0 is taken for f ≤ −1, but f is real.
    "cutoff-without-a-step": shown(model([real("-1/2", 1)], [1]), 0, cutoff=0, grid=2),
}
