"""For each certificate in proofs/rejected/, the rule that stops it, and how to switch that rule off in memory."""

import __future__

import inspect
import textwrap

import numpy as np

from certlb.certificate import codec, matrix_codec
from certlb.certificate.contents import LinearLeaf
from certlb.formats.files import strict_json
from certlb.problem import box, classes, lattice, numbers, qap, ranges, reduction, standard
from certlb.problem.enclosure import Enclosed
from certlb.problem.model import Model, Problem, Variable
from certlb.problem.objective import Objective
from certlb.problem.standard import StandardForm
from certlb.verifier import (
    assignment,
    box_leaf,
    colouring,
    elimination,
    leaf,
    lemmas,
    multipliers,
    presolve,
    rules,
    slack,
    termwise,
    tree,
    verdict,
)
from certlb.verifier.elimination import Condition, Elimination
from certlb.verifier.facts import Facts
from certlb.verifier.ledger import Ledger
from certlb.verifier.reuse import Reuse
from certlb.verifier.tables import Digits
from proofs.make_rejected import UP


def edit(function, old, new):
    """The switch that replaces some text in the source of a function."""
    function = getattr(function, "fget", None) or getattr(function, "func", function)

    def switch(monkeypatch):
        source = textwrap.dedent(inspect.getsource(function))
        assert source.count(old) == 1
        module = compile(source.replace(old, new), "<edited>", "exec", __future__.annotations.compiler_flag)
        (code,) = (constant for constant in module.co_consts if inspect.iscode(constant))
        monkeypatch.setattr(function, "__code__", code)

    return switch


def swap(owner, name, value):
    return lambda monkeypatch: monkeypatch.setattr(owner, name, value)


def cuts_by_formula(widths=1, squares=False):
    """The matrix of z(z − 1) for any vector, on variables that are these multiples of the columns."""

    def matrix(order, cuts):
        ((mu, columns, coefficients),) = cuts
        a, first = np.zeros(order, dtype=object), np.eye(order, dtype=object)[0]
        a[list(columns)] = coefficients
        linear = -a if squares else a * a - a
        c = (
            np.outer(a, a)
            - (0 if squares else np.diag(a * a))
            + (np.outer(first, linear) + np.outer(linear, first)) / 2
        )
        return (mu * c * np.outer(widths, widths)).astype(np.int64)

    return swap(multipliers, "cut_matrix", matrix)


def any_cut_vector(monkeypatch):
    edit(matrix_codec._cut, 'integer(a, "a cut\'s coefficient")', "number(a, '')")(monkeypatch)
    cuts_by_formula()(monkeypatch)


def eigvalsh(tolerance):
    least = f"[Fraction(np.linalg.eigvalsh(slack.matrix)[0] + {tolerance})] * 2"
    return edit(leaf.leaf_bound, "lower - slack.error, upper + slack.error", least)


def any_kind_of_leaf(monkeypatch):
    edit(LinearLeaf.path, "(q, at, None)", "(q, at)")(monkeypatch)
    edit(rules.LinearRule.pricing, "len(bytes(leaf.program))", "0")(monkeypatch)
    as_a_box = "box_bound(self._ledger.form, leaf, Budget()) if isinstance(leaf, BoxLeaf) else BoxBound("
    edit(rules.LinearRule.bound, "BoxBound(linear", f"{as_a_box}linear")(monkeypatch)


CONE, NODE = multipliers.check_dual_cone, StandardForm.vanishing
CANNOT, OUTSIDE, COVER, ORDER = "cannot prove the claim", "outside the dual cone", "do not cover", "matrix of"
KRAWCZYK, BOXED, NO_ZERO = Enclosed._check_zero, Model._enclosed_value, "common zero"
SIGN, STATED, UNLISTED, NO_END = "factor of any sign", "not known to have", "not a quantity", "no lower end"

RULES = {  # the words of the refusal, and the switch
    "altered-problem": (CANNOT, swap(rules, "reduce", lambda *_, **__: reduction.reduce(UP))),
    "maximum-proven-as-minimum": (CANNOT, edit(Problem.sign, "else -1", "else 1")),
    "number-read-as-double": (CANNOT, edit(numbers.parse_number, "Fraction(Decimal(text))", "Fraction(float(text))")),
    "unbounded-variable": ("no upper bound", edit(ranges.declared_ranges, "v.upper", "v.upper or ONE")),
    "duplicate-key": ("duplicate key 'bound'", swap(strict_json, "_unique", dict)),
    "sense-differs-from-problem": ("sense differs", edit(codec._decode, 'data["sense"] != problem.sense', "False")),
    "step-of-wrong-sign": ("wrong sign", edit(ranges._combine, "multiplier > 0", "False")),
    "step-with-unbounded-term": (CANNOT, edit(ranges.tightened, "if others_bounded and", "if")),
    "step-without-contradiction": (ORDER, edit(ranges.tightened, "room < 0", "room <= 0")),
    "end-rounded-inward": (ORDER, edit(ranges.tightened, "up=c[j] > 0", "up=c[j] < 0")),
    "continuous-end-rounded-to-integer": (CANNOT, edit(ranges._inward, 'kind != "integer"', "False")),
    "invented-pair": (OUTSIDE, edit(standard.add_implied_pairs, "b - size", "b - size - 1")),
    "pair-from-row-with-negative-term": (
        OUTSIDE,
        edit(standard.add_implied_pairs, "packing(row)", "{j: c for j, c in row.items() if j}, -row[0]"),
    ),
    "pair-from-continuous-equation": (OUTSIDE, edit(standard.add_implied_pairs, " if binary[j]", "")),
    "pair-from-continuous-inequality": (ORDER, edit(reduction._add_row, "binary[j] and ", "")),
    "pair-with-negative-variable": ("must not be negative", edit(reduction._pair_rows, "lower < 0", "False")),
    "binary-slack-of-continuous": (OUTSIDE, edit(reduction.reduce, "append(binary[j])", "append(True)")),
    "binary-slack-of-inequality": (OUTSIDE, edit(reduction._add_row, "append(False)", "append(True)")),
    "y2-one-ulp-outside": (OUTSIDE, edit(CONE, "y2[0, i] < 0", "y2[0, i] < -1")),
    "y2-negative-entry": (OUTSIDE, edit(CONE, "~form.complementary", "np.eye(form.order, dtype=bool)")),
    "y2-negative-corner": (OUTSIDE, edit(CONE, "negative.any()", "negative.flat[1:].any()")),
    "y2-continuous-as-binary": (OUTSIDE, edit(CONE, "np.flatnonzero(form.binary)", "np.arange(1, form.order)")),
    "cut-negative-multiplier": ("negative multiplier", edit(multipliers._cut_vectors, "(mu < 0).any()", "False")),
    "cut-not-integer": ("coefficient must be an integer", any_cut_vector),
    "cut-outside-unit-interval": (CANNOT, cuts_by_formula(widths=[1, 2, 1, 1, 1])),
    "cut-keeps-square": (CANNOT, cuts_by_formula(squares=True)),
    "cut-overflows": ("too large", swap(multipliers, "MAX_CUT_WEIGHT", float("inf"))),
    "eigenvalue-ignored": (CANNOT, edit(leaf.LeafBound.lower, "min(ZERO, self.lambda_min.lower)", "0")),
    "eigenvalue-positive": (CANNOT, edit(leaf.LeafBound.lower, "min(ZERO, ", "(")),
    "eigenvalue-within-tolerance": (CANNOT, eigvalsh(1e-12)),
    "eigenvalue-by-plain-eigvalsh": (CANNOT, eigvalsh(0)),
    "rho-too-small": (CANNOT, edit(StandardForm.rho, "groups + len(alone)", "groups + len(alone) - 1")),
    "rounding-to-even": (CANNOT, edit(qap.qap_lattice, "gcd(singles + doubles)", "2 * gcd(singles + doubles)")),
    "rounding-continuous": (CANNOT, edit(Objective.step, "return None", "pass")),
    "rounding-without-constant": (CANNOT, edit(reduction.Reduction.lattice, "objective.constant", "ZERO")),
    "missing-child": (COVER, edit(tree.check_cover, "covered != [()]", "len(covered) != 1")),
    "doubled-child": (COVER, edit(tree.check_cover, "path[-1][1] == 1 and ", "")),
    "leaf-of-another-node": (COVER, edit(tree.check_cover, "(path[-1][0], 0)", "(covered[-1][-1][0], 0)")),
    "proof-of-another-node": ("it proves -2", edit(leaf.leaf_bound, "leaf.fixings", "((1, 0),)")),
    "weak-leaf": (CANNOT, edit(verdict._conclude, "for k in ranked if not enough", "for k in [0] if not enough")),
    "branch-on-continuous": ("not a binary", edit(NODE, " and self.binary[j]", "")),
    "branch-on-negative-column": ("not a binary", edit(NODE, "0 < j <", "j <")),
    "false-infeasibility": ("marked infeasible", edit(verdict._conclude, "return value > 0", "return True")),
    "infeasibility-from-unmarked-leaf": (
        CANNOT,
        edit(verdict._conclude, "isinstance(claim, Fraction) and rule", "claim == 'infeasible' and value > 0 or rule"),
    ),
    "infeasibility-from-objective": ("marked infeasible", edit(slack.corner, "ZERO if leaf.infeasible else ", "")),
    "solution-violates-row": ("violates row", edit(Model.value, "not row.holds(x)", "False")),
    "solution-violates-pair": ("complementary pair", edit(Model.value, "if x[i] and x[j]:", "if False:")),
    "solution-out-of-bounds": ("cannot take", edit(Variable.allows, "value <= self.upper", "True")),
    "solution-not-integer": ("cannot take", edit(Variable.allows, "value.denominator == 1", "True")),
    "solution-not-permutation": (
        "permutation",
        edit(classes.Qap.value, "len(set(solution).intersection(range(r))) < m", "False"),
    ),
    "solution-not-stable": ("not a stable set", edit(classes.StableSet.value, "if inside != ", "if inside < ")),
    "solution-with-three-sides": ("other than 0 and 1", edit(classes._check_zero_one, "not in (0, 1)", "< 0")),
    # ---- Version 2
    "higher-term-left-out": ("higher degree", edit(reduction.reduce, "if model.higher:", "if False:")),
    "solution-violates-polynomial-row": ("violates row", edit(Model.value, "self.constraints", "self.rows")),
    "solution-shares-a-location": ("different locations", edit(classes.Qap.value, "range(r))) < m", "range(r))) < 1")),
    "split-leaves-a-gap": (CANNOT, edit(box.part, 'kind == "continuous"', "False")),
    "split-at-two-points": (COVER, edit(tree.check_cover, "(path[-1][0], 0)", "(covered[-1][-1][0], 0)")),
    "box-of-a-child": (CANNOT, edit(box_leaf.box_bound, "[: leaf.depth]", "[: leaf.depth] or (((0, ZERO), 0),)")),
    "box-infeasibility-from-objective": (
        "marked infeasible",
        edit(box_leaf._centred_bound, "not leaf.infeasible", "True"),
    ),
    "integer-as-two-valued": (CANNOT, edit(box.Box.__init__, "level == 1", "level >= 1")),
    "termwise-square-at-its-ends": (
        CANNOT,
        edit(termwise.low_termwise, "(i == j) & (least < 0), 0,", "i == j, np.minimum(lower**2, upper**2)[i],"),
    ),
    "termwise-without-an-end": ("lacks a bound", edit(termwise._end, "raise Unbounded(j)", "pass")),
    "remainder-ignored": (CANNOT, edit(box_leaf._centred_bound, "low_termwise(low, box.spans) + higher", "ZERO")),
    "product-negative-multiplier": ("negative multiplier", edit(Facts.product, "fact.multiplier < 0", "False")),
    "product-with-monomial": ("or a monomial", edit(Facts.product, '"any" in signs', "False")),
    "product-of-missing-bound": ("has none", edit(Facts._factor, 'box.spans[j][side == "upper"]', "1")),
    "product-of-invented-pair": ("does not have", edit(Facts._factor, "not in box.form.pairs", "is None")),
    "product-of-reversed-row": (CANNOT, edit(box.Box.row, 'row.relation == "<="', "False")),
    "square-negative-multiplier": ("negative multiplier", edit(Facts.square, "fact.multiplier < 0", "False")),
    "square-even": (CANNOT, edit(Facts._is_odd, "% 2 == 1", ">= 0")),
    "square-continuous": (CANNOT, edit(Facts._is_odd, "not levels or", "levels and")),
    "square-between-levels": (CANNOT, edit(Facts._is_odd, "(levels * p.denominator)", "p.denominator")),
    "block-eigenvalue-ignored": (CANNOT, edit(box_leaf._centred_bound, "lower += order *", "lower += 0 *")),
    "block-charged-once": (CANNOT, edit(box_leaf._centred_bound, "lower += order *", "lower +=")),
    "block-eigenvalue-positive": (
        CANNOT,
        edit(box_leaf._centred_bound, "min(ZERO, least.interval.lower)\n", "least.interval.lower\n"),
    ),
    "block-with-free-variable": ("lacks a bound", edit(box_leaf._unbounded, "None in spans[j]", "False")),
    "rounding-spins-to-4": (CANNOT, edit(lattice.lattice, "2 * c for c", "4 * c for c")),
    "rounding-continuous-polynomial": (CANNOT, edit(lattice.lattice, '== "continuous"', "is None")),
    "reuse-of-a-sibling": ("does not contain", edit(Reuse.gain, "and vanishes[j]", "")),
    "reuse-of-a-child": ("does not contain", edit(Reuse.gain, "j in ones if", "True if")),
    "reuse-as-infeasible": ("or neither", edit(Reuse.gain, "leaf.infeasible != self.source.infeasible", "False")),
    "reuse-gain-at-zero": (CANNOT, edit(Reuse.gain, "{j for j, value in fixings if value}", "{j for j, _ in fixings}")),
    "reuse-false-symmetry": ("changes the problem", edit(qap.check_symmetry, "if matrix and", "if False and")),
    "merge-of-unlike-facilities": ("not interchangeable", edit(qap._one_each, "!= entry", "is None")),
    "prices-above-costs": (
        CANNOT,
        edit(assignment.assignment_bound, " + (costs - prices).column_minima().total()", ""),
    ),
    "prices-sorted-alike": (CANNOT, edit(assignment.sorted_costs, "right[:, ::-1]", "right")),
    "spectra-residuals-ignored": (CANNOT, edit(assignment._spectral, "in residuals)", "in [])")),
    # ---- Version 3
    "colour-with-an-edge": ("chosen together", edit(colouring.colour_bound, "if inside != ", "if inside < ")),
    "colour-without-an-edge": ("chosen together", edit(colouring.colour_bound, "if inside != ", "if inside > ")),
    "colour-at-its-lightest": (CANNOT, edit(colouring.colour_bound, "total(min(", "total(max(")),
    "colour-that-must-be-used": (CANNOT, edit(colouring.colour_bound, "min(ZERO, graph", "(graph")),
    "colours-leave-a-vertex-out": (CANNOT, edit(colouring.colour_bound, "if v not in colour_of", "if False")),
    "elimination-of-a-continuous-variable": ("continuous", edit(elimination._domain, 'kind == "continuous" or ', "")),
    "elimination-of-a-qap": ("not merged", edit(rules.rule_for, "isinstance(problem, Qap):  #", "False:  #")),
    "elimination-of-an-integer-as-a-spin": (CANNOT, edit(elimination._domain, '== "spin"', '!= "binary"')),
    "elimination-leaves-a-variable-out": (
        "leaves out",
        edit(Elimination._cleared, "items() if c}", "items() if c and set(m) <= set(self._group)}"),
    ),
    "elimination-fixes-a-free-variable": (CANNOT, edit(Elimination.__init__, " and lower == upper", "")),
    "elimination-drops-a-table": (CANNOT, edit(Elimination.minimum, "if not table.scope", "if False")),
    "elimination-negative-multiplier": ("negative", edit(elimination._checked, "multiplier < 0", "False")),
    "elimination-of-reversed-row": (CANNOT, edit(elimination._slack, 'row.relation == "<="', "False")),
    "elimination-of-inequality-as-equation": (CANNOT, edit(Condition.table, "signs >= 0", "signs == 0")),
    "elimination-drops-a-state-early": (CANNOT, edit(Elimination._listed, "sums + high >= 0", "sums >= 0")),
    "elimination-in-one-double": (CANNOT, edit(Digits.of, "bits = 50", "bits = 500")),
    "elimination-infeasibility-from-objective": (
        "marked infeasible",
        edit(elimination.elimination_bound, "if leaf.infeasible:", "if False:"),
    ),
    "elimination-presolve-loses-a-table": (CANNOT, edit(presolve.Presolve.remainder, "g >= stop", "g > stop")),
    "elimination-presolve-of-a-spin-as-a-binary": (CANNOT, edit(presolve._interpolated, "low + high if", "low if")),
    "enclosure-without-a-zero": (NO_ZERO, edit(KRAWCZYK, "not (total < one).all()", "False")),
    "enclosure-ignores-curvature": (NO_ZERO, edit(KRAWCZYK, "radii[j] * spread", "0")),
    "enclosure-ignores-residual": (NO_ZERO, edit(KRAWCZYK, "abs(self._spread(terms)[0])", "0")),
    "enclosure-is-singular": (NO_ZERO, edit(KRAWCZYK, "product[j] -= one", "pass")),
    "enclosure-crosses-a-bound": ("cannot take", edit(BOXED, "x[j] + radii[j]", "x[j]")),
    "enclosure-crosses-a-row": ("to meet row", edit(BOXED, "all(_holds", "any(_holds")),
    "enclosure-of-an-integer": ("cannot take", edit(BOXED, 'variable.kind != "continuous"', "False")),
    "enclosure-beside-a-fraction": ("cannot take", edit(BOXED, "else (x[j],)", "else ()")),
    "enclosure-meets-an-equation-at-its-centre": (
        "to meet row",
        edit(Enclosed.range, "middle - spread, middle + spread", "middle, middle"),
    ),
    "enclosure-meets-a-pair-at-its-centre": ("complementary pair", edit(BOXED, "x[i] or i in radii", "x[i]")),
    "enclosure-subtracts-an-unsolved-row": (
        "only subtract",
        edit(Enclosed._check_shape, "not chosen.issuperset(used)", "False"),
    ),
    "fact-negative-multiplier": (SIGN, edit(Ledger.combined, "m < 0", "False")),
    "fact-negative-product-of-ends": (SIGN, edit(Ledger.combined, "m > 0", "True")),
    "fact-of-any-sign": (SIGN, edit(Ledger.combined, "in fact[2:]", "in fact[3:]")),
    "fact-of-any-sign-in-second-place": (SIGN, edit(Ledger.combined, "in fact[2:]", "in fact[2:3]")),
    "fact-of-inequality-as-equation": (SIGN, edit(Ledger._row, 'row.relation == "="', "True")),
    "fact-of-reversed-row": (CANNOT, edit(Ledger._row, 'row.relation == "<="', "False")),
    "fact-of-missing-end": ("lacks it", edit(Ledger.factor, "is float:", "is float and (end := 0):")),
    "fact-states-a-false-lower-end": (STATED, edit(Ledger.factor, "self.lower[self._checked(q)] < end", "False")),
    "fact-states-a-false-upper-end": (STATED, edit(Ledger.factor, "self.upper[self._checked(q)] > end", "False")),
    "fact-square-even": (CANNOT, edit(Ledger._square, " and sum(p.values()) % 2", "")),
    "fact-square-of-whole": (CANNOT, edit(Ledger._square, " and c % 2 == 0", "")),
    "fact-square-of-real": (CANNOT, edit(Ledger._square, "values[q] == WHOLE and ", "")),
    "quantity-real-as-whole": (CANNOT, edit(Ledger.__init__, '"continuous": REAL, ', "")),
    "quantity-whole-as-odd": (CANNOT, edit(Ledger._take, "kind == ODD", "True")),
    "quantity-objective-as-whole": (CANNOT, edit(Ledger.__init__, ",), REAL)", ",), WHOLE)")),
    "quantity-product-as-whole": (CANNOT, edit(Ledger.define, "min(self.values[u], self.values[v])", "WHOLE")),
    "quantity-product-as-odd": (CANNOT, edit(Ledger.define, "min(self.values[u]", "max(self.values[u]")),
    "quantity-sum-of-real-as-whole": (CANNOT, edit(Ledger.define, "self.values[q] != REAL and ", "")),
    "quantity-half-as-whole": (CANNOT, edit(Ledger.define, " and c % divisor == 0", "")),
    "quantity-divided-by-zero": ("must be positive", edit(Ledger.define, "< 1:", "< 0:")),
    "quantity-of-invented-pair": (CANNOT, edit(Ledger.define, "in self.form.pairs", "is not None")),
    "quantity-integer-as-binary": (UNLISTED, edit(Ledger._reduced, 'kind != "binary"', "kind is None")),
    "quantity-integer-as-spin": (UNLISTED, edit(Ledger._reduced, 'kind == "spin"', "kind")),
    "lemma-end-rounded-inward": (
        CANNOT,
        edit(Ledger._take, "value //= denominator", "value = -(-value // denominator)"),
    ),
    "lemma-end-beyond-the-limit": (
        NO_END,
        edit(Ledger._take, "value < -self._largest or value", "(value := max(value, -self._largest))"),
    ),
    "range-from-like-ends": (CANNOT, edit(Ledger._multiply, "min(corners)", "min(corners[::3])")),
    "range-of-product-as-square": (CANNOT, edit(Ledger._multiply, "u == v and ", "")),
    "range-of-square-at-its-ends": (CANNOT, edit(Ledger._multiply, "least = 0", "least = min(corners[::3])")),
    "range-without-an-end": (NO_END, edit(Ledger._multiply, "min(corners)", "min(corners[:2])")),
    "lemma-drops-a-monomial": (
        UNLISTED,
        edit(
            Ledger.combined,
            'raise ProofError("a step leaves a monomial that is not a quantity")',
            "del total[min(total)]",
        ),
    ),
    "lemma-with-unbounded-term": (CANNOT, edit(Ledger.implied, "endless[0] == q", "True")),
    "lemma-with-two-unbounded-terms": (CANNOT, edit(Ledger.implied, "len(endless) < 2", "True")),
    "lemma-empty-despite-unbounded-term": (CANNOT, edit(Ledger.implied, "not endless and most", "most")),
    "lemma-without-contradiction": (CANNOT, edit(Ledger.implied, "most < 0", "most <= 0")),
    "lemma-narrows-another-variable": (CANNOT, edit(lemmas.narrowed, "lower[j + 1]", "lower[j]")),
    "cases-keep-the-tighter-end": (CANNOT, edit(Ledger.by_cases, "map(min, ", "map(max, ")),
    "cases-empty-on-one-side": (CANNOT, edit(Ledger.by_cases, "self.empty = False", "pass")),
    "cases-share-their-ranges": (CANNOT, edit(Ledger.by_cases, "upper.copy()", "upper")),
    "fork-leaves-a-gap": (CANNOT, edit(Ledger.split, "!= REAL", ">= REAL")),
    "fork-at-two-points": (COVER, edit(LinearLeaf.path, "(q, at, None)", "(q, None, None)")),
    "fork-beside-a-split": (COVER, any_kind_of_leaf),
    "row-from-the-upper-end": (CANNOT, edit(lemmas._row, "ledger.lower[q]", "ledger.upper[q]")),
    "row-without-an-end": ("no lower end", edit(lemmas._row, "ledger.lower[q]", "max(ledger.lower[q], 0)")),
    "row-without-its-divisor": (CANNOT, edit(lemmas._row, "ledger.sums[q][q] * end", "end")),
    "row-with-a-constant": ("a sum of variables", edit(lemmas._row, "if u != q}", "if u not in (0, q)}")),
    "fork-keeps-a-step": (NO_END, edit(lemmas.walk, "ledger.lower.copy()", "ledger.lower")),
    "fork-keeps-a-step-for-a-leaf": (NO_END, edit(lemmas.linear_bound, "ledger.lower.copy()", "ledger.lower")),
    "fork-stays-empty": (NO_END, edit(lemmas.walk, "ledger.empty = waiting", "_ = waiting")),
    "program-lacks-a-side": ("not a full", edit(lemmas.walk, "if not waiting:", "if True:")),
    "program-with-a-weak-end": (CANNOT, edit(lemmas.linear_bound, "least = min(", "least = max(")),
    "program-with-an-end-without-a-bound": (NO_END, edit(lemmas.linear_bound, "end is not None", "type(end) is int")),
    "program-infeasibility-from-objective": (
        "marked infeasible",
        edit(lemmas.linear_bound, "if leaf.infeasible:", "if False:"),
    ),
    "program-infeasibility-from-one-end": (
        "marked infeasible",
        edit(lemmas.linear_bound, "ONE if least is None", "ONE if None in ends"),
    ),
    "cutoff-below-the-claim": (CANNOT, edit(verdict._conclude, "sign * claim <= cutoff", "True")),
    "cutoff-as-infeasibility": (
        CANNOT,
        edit(verdict._conclude, "(cutoff is None or", "(cutoff is None or claim == 'infeasible' or"),
    ),
    "cutoff-of-a-maximum": (CANNOT, edit(verdict._conclude, "sign * claim <= cutoff", "claim <= cutoff")),
    "cutoff-between-values": (CANNOT, edit(Ledger.cut_off, "lattice.round_up(cutoff)", "cutoff")),
    "cutoff-without-a-step": (CANNOT, edit(Ledger.cut_off, "most = cutoff", "most = cutoff - 1")),
}
