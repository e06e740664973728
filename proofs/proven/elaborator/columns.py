"""The standard form in the kernel: each column becomes a variable in [0, 1], and each row of M an equation."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import chain

from ...checker.basics import Exact, NotProven
from ...checker.model import Ranges
from ...checker.prices import step
from ...checker.standard_form import Linear, StandardForm, packing
from . import terms as t
from .setting import Setting
from .terms import Term


class Columns(StandardForm):
    def __init__(self, setting: Setting, ranges: Ranges) -> None:
        self.setting, self.out, self.ranges = setting, setting.out, ranges
        self.read = 0  # of the model's rows
        self.origin: dict[int, int] = {}  # of a row of M, by its id, the model's row
        self.small_rows: list[tuple[Linear, Exact, int]] = []  # the a, b and number of those that became pairs
        super().__init__(setting.model, ranges)
        self.owner = {j: v for v, columns in enumerate(self.variables) for j in columns if j}
        self.names = [-1] * len(self.binary)
        for v, columns in enumerate(self.variables[:-1]):
            self.define_columns(setting.names[v], columns)
        self.equations = [self.out.let(self.equation(row)) for row in self.rows]

        self.packings = [(a, b, self.in_columns(setting.rows[k])) for a, b, k in self.small_rows]
        self.packings += filter(None, map(self.as_packing, self.rows, self.equations))
        self.packings_of: dict[int, list[int]] = defaultdict(list)
        for k, (a, _, _) in enumerate(self.packings):
            for j in a:
                self.packings_of[j].append(k)

    def add_row(self, terms: list[tuple[int, Exact]], relation: str, rhs: Exact) -> None:
        count = len(self.rows)
        super().add_row(terms, relation, rhs)
        self.origin |= {id(row): self.read for row in self.rows[count:] if row}
        self.read += 1

    def add_implied_pairs(self, a: Linear, b: Exact) -> None:
        super().add_implied_pairs(a, b)
        if self.read < len(self.model.rows):
            self.small_rows.append((a, b, self.read))

    def in_columns(self, term: Term) -> Term:
        return t.reduced(t.replaced(term))

    def linear(self, row: Mapping[int, Exact]) -> Term:
        return t.linear(((self.names[j], c) for j, c in row.items() if j), row.get(0, 0))

    def define_columns(self, x: int, columns: Linear) -> None:
        """An integer's bits come off from the highest, each as a floor, and what is left is the lowest."""
        low, weights = columns.get(0, 0), [(j, w) for j, w in columns.items() if j]
        if not weights:
            return
        (first, unit), room = weights[0], sum(w for _, w in weights)
        if (low, room) == (0, 1):
            self.names[first] = x
            return
        out, grid = self.out, t.INTEGERS if self.binary[first] else None
        rest, equation = out.define(t.linear([(x, t.inverse(unit))], -low * t.inverse(unit)), grid)
        equations = [equation]
        for j, w in reversed(weights[1:]):
            below = room - w  # what the lower bits reach
            bit, at_most, at_least = out.floor(t.linear([(rest, t.inverse(below + 1))]))
            at_least = out.let(t.rounded(t.times(below + 1, at_least)))
            out.narrow(bit, True, 1, at_most)
            out.narrow(bit, False, 0, t.times(t.inverse(below + 1), at_least))
            left, equation = out.define(t.linear([(rest, 1), (bit, -w)]), grid)
            out.narrow(left, False, 0, t.total(equation, t.times(below + 1, at_most)))
            cases = t.product(t.at_most(bit, 1), at_least), t.product(t.at_least(bit, 0), t.at_most(rest, room))
            out.narrow(left, True, below, t.total(t.times(-1, equation), *cases))
            self.names[j], rest, room = bit, left, below
            equations.append(equation)
        self.names[first] = rest
        out.alias(x, t.times(-unit, t.total(*equations)))

    def slack_of(self, row: Linear) -> int | None:
        return next((j for j in row if j and j not in self.owner), None)

    def equation(self, row: Linear) -> Term:
        """That the row is 0. Its slack column is defined by it."""
        k, slack = self.origin.get(id(row)), self.slack_of(row)
        stated = t.ZERO if k is None else self.in_columns(self.setting.rows[k])
        if slack is not None:
            rest = {j: -c * t.inverse(row[slack]) for j, c in row.items() if j != slack}
            self.names[slack], equation = self.out.define(self.linear(rest), t.INTEGERS if self.binary[slack] else None)
            self.out.narrow(self.names[slack], False, 0, t.total(equation, t.times(t.inverse(row[slack]), stated)))
            return t.times(row[slack], equation)
        if k is not None:
            return stated if self.model.rows[k][1] == "=" else t.times(-1, t.evident(stated))
        v = next(v for v, columns in enumerate(self.variables) if columns is row)  # its partner is positive
        u, low = next((u, low) for u, (low, _) in enumerate(self.ranges) if low > 0 and self.model.has_pair(u, v))
        above = t.product(t.at_least(self.setting.names[v], 0), t.at_least(self.setting.names[u], low))
        negated = self.in_columns(t.total(above, t.times(-1, self.setting.pair(u, v))))
        return t.times(-t.inverse(low), t.evident(negated))

    def as_packing(self, row: Linear, equation: Term) -> tuple[Linear, Exact, Term] | None:
        """Its a and b, and b − Σ a_j·x_j = 0."""
        a, b = packing(row)
        return (a, b, t.times(-1 if row[next(iter(a))] > 0 else 1, equation)) if a else None

    def against_pairs(self, weights: Iterable[tuple[int, int, Exact]]) -> Term:
        """A term that is ≥ 0, and termwise at most −Σ c·x_i·x_j, for complementary columns and c > 0.

        Times x_i·x_j, a packing row shows that the product is 0. If x_i alone fills the row, x_i will do for all j.
        """
        terms, multiples = [], defaultdict[tuple[int, tuple[int, ...]], Exact](int)
        for i, j, c in weights:
            u, v = self.owner.get(i), self.owner.get(j)
            if u is not None and v is not None and self.model.has_pair(u, v):
                unit = self.variables[u][i] * self.variables[v][j]
                terms.append(t.times(-c * t.inverse(unit), t.replaced(self.setting.pair(u, v))))
                continue
            for k in self.packings_of[i]:
                a, b, _ = self.packings[k]
                if j in a and a[i] + a[j] > b:
                    i, j = (i, j) if a[i] >= a[j] else (j, i)
                    excess = a[j] if a[i] >= b else a[i] + a[j] - b
                    multiples[k, (i,) if a[i] >= b else (i, j)] += c if excess == 1 else c * t.inverse(excess)
                    break
            else:
                raise NotProven("Y2 is outside the cone")
        for (k, factors), c in multiples.items():
            terms.append(t.product(t.evident(t.polynomial({factors: c}, self.names)), self.packings[k][2]))
        return t.total(*terms)

    def goal(self) -> tuple[Exact, Term]:
        """With the standard form's step, which passes over the products of complementary columns."""
        model, setting = self.model, self.setting
        changed = any(self.names[j] != setting.names[v] for j, v in self.owner.items())
        gap = self.out.let(self.in_columns(setting.gap)) if changed else setting.gap
        if setting.claim is None:
            return 0, gap
        if model.kind == "qap" and not any(row[i] for i, row in chain(enumerate(model.a), enumerate(model.b))):
            return setting.goal(0, step(model), gap)
        zeros = []
        for (i, j), c in self.f.items() if self.step else ():
            if self.mates[i] >> j & 1 and not (self.binary[i] and self.binary[j] and c % Fraction(self.step or 1) == 0):
                negated, proof = t.polynomial({(i, j): -1}, self.names), self.against_pairs([(i, j, 1)])
                rest = t.evident(t.total(negated, t.times(-1, proof)))
                zeros.append(t.times(-c, t.evident(t.total(proof, rest))))
        return setting.goal(self.f.get((0, 0), 0), self.step, gap, self.out.let(t.total(*zeros)))
