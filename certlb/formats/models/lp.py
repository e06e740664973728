"""The LP format of CPLEX, as Gurobi, HiGHS, SCIP, Xpress, Pyomo and dimod also write it, and SCIP's PIP format.

PIP is LP with terms of any degree, whose factors stand side by side: `3 x^2 y`.
"""

import math
import re
from fractions import Fraction

from certlb.formats.files.scanner import add_entry, at, exact, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.formats.models.columns import Column, End, is_by_xpress, rows_between, without_huge_ends
from certlb.formats.models.disjunctions import WIDTHS, Indicator, OrderedSet, rewritten
from certlb.formats.models.lp_tokens import INFINITY, OUT_OF_SCOPE, Section, Tokens, plain_tokens, sections
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Model, Monomial, PolynomialRow
from certlb.problem.numbers import ONE

_Sum = dict[Monomial, Fraction]

_REVERSED = {"<=": ">=", ">=": "<=", "=": "="}


def read_lp(source: Source) -> Model:
    return _read(source, polynomial=False)


def read_pip(source: Source) -> Model:
    return _read(source, polynomial=True)


def _read(source: Source, polynomial: bool) -> Model:
    first, *others = sections(source)
    parser = _Parser(source, polynomial, first.writer)
    objective = parser.objective(first)
    for section in others:
        parser.read(section)
    for section in others:
        if section.keyword in parser.indices:
            raise at(section.line, f"{quoted(section.keyword)} is both a variable and a keyword; rename the variable")
    if first.writer:
        parser.check_whole_names()
    for column in parser.columns:
        column.settle_bounds(source)
    parser.check_integers()
    parser.check_lists()
    model = Model.of(
        [column.variable() for column in parser.columns],
        objective,
        parser.rows,
        sense="min" if first.keyword.lower().startswith("min") else "max",
        name=source.name,
    )
    return rewritten(source, model, parser.columns, parser.indicators, parser.sets)


class _Parser:
    """Variables are numbered in the order in which they first appear."""

    def __init__(self, source: Source, polynomial: bool, writer: str) -> None:
        self.writer = writer
        self.source = source
        self.polynomial = polynomial
        self.indices: dict[str, int] = {}
        self.columns: list[Column] = []
        self.rows: list[PolynomialRow] = []
        self.indicators: list[Indicator] = []
        self.sets: list[OrderedSet] = []
        self.under_integers: list[tuple[int, Column]] = []

    def objective(self, section: Section) -> _Sum:
        if section.lines and section.lines[0][1].strip().lower().startswith("multi-objective"):
            raise at(section.line, "several objectives are out of scope")
        tokens = Tokens(section)
        tokens.label()
        total = self._sum(tokens, objective=True)
        if tokens.ahead.kind:
            raise tokens.unexpected("+, - or the line Subject To")
        return total

    def read(self, section: Section) -> None:
        if section.kind == "objective":
            raise at(section.line, "a second objective begins here; several objectives are out of scope")
        if section.kind in OUT_OF_SCOPE and section.lines:
            raise at(section.line, f"{OUT_OF_SCOPE[section.kind]} are out of scope")
        if section.kind == "lazy":
            self.source.note("lazy constraints count as constraints")
        tokens = Tokens(section)
        while tokens.ahead.kind:
            if section.kind in ("rows", "lazy"):
                self._row(tokens)
            elif section.kind == "bounds":
                self._bound(tokens)
            elif section.kind == "sos":
                self._set(tokens)
            else:
                self._declaration(tokens, section)

    def _declaration(self, tokens: Tokens, section: Section) -> None:
        name, line = tokens.ahead.text, tokens.ahead.line
        if name not in self.indices and line in section.like_headings and not self.writer:
            raise at(line, f"{quoted(name)} is in no term, and may be a heading that is not known; if not, indent it")
        if name not in self.indices and line == section.line and section.kind == "semi":
            raise at(line, f"{quoted(name)} is in no term, and may be part of the heading; write Semi-Continuous")
        column = self.columns[self._variable(tokens)]
        column.binary |= section.kind == "binary"
        column.integer |= section.kind == "integer" or bool(re.search(r"integer|s\.i", section.keyword, re.I))
        column.semi |= section.kind == "semi"
        if section.kind == "semi" and tokens.ahead.kind == "relation":  # as Xpress states it
            if _relation(tokens) != ">=" or column.threshold is not None:
                raise at(line, f"{quoted(name)} can have one threshold here, after >=; its bounds belong under Bounds")
            column.threshold = _sign(tokens) * _number(tokens)
        if section.keyword.lower().startswith("int"):
            self.under_integers.append((line, column))

    def _set(self, tokens: Tokens) -> None:
        """`S1::`, with or without a label, begins a set; `variable: weight` adds to it."""
        line, name = tokens.ahead.line, ""
        if not tokens.at_label:
            raise tokens.unexpected("S1::, S2:: or a variable with a colon and its weight")
        word = tokens.ahead
        tokens.label()
        if self.sets and word.kind == "name" and tokens.ahead.kind in ("sign", "number"):
            self.sets[-1].members.append((_sign(tokens) * _number(tokens), self._index(word.text)))
            return
        if tokens.at_label:
            name, word = word.text, tokens.ahead
            tokens.label()
        if word.text.upper() not in WIDTHS or not tokens.take(":"):
            raise at(line, f"expected a set's S1:: or S2::, or a weight in a set, at {quoted(word.text)}")
        self.sets.append(OrderedSet(name, line, WIDTHS[word.text.upper()]))

    def check_integers(self) -> None:
        for line, column in self.under_integers:
            if column.upper == math.inf and not (column.has_lower or column.binary):
                raise at(
                    line,
                    f"{quoted(column.name)} has no bound, so under this heading CPLEX and Xpress read a binary, and "
                    "Gurobi and SCIP any integer; write Generals or Binaries",
                )

    def check_lists(self) -> None:
        for name in self.indices:
            parts = re.split("[,;]", name)
            if parts[1:] and all(part in self.indices for part in parts if part):
                raise InputError(f"{quoted(name)} is one name, but may be meant as a list; part names by blanks alone")

    def check_whole_names(self) -> None:
        """A name such as x-y or 2x, beside variables x and y, may have been typed into the file as an expression."""
        noted = False
        for column in self.columns:
            tokens = list(plain_tokens(column.name, 0))
            if len(tokens) == 1:
                continue
            pieces = [token.text for token in tokens if token.kind == "name"]
            if pieces and all(piece in self.indices for piece in pieces) and not (column.binary or column.integer):
                raise InputError(
                    f"{quoted(column.name)} is one name as {self.writer} writes files, but may be meant as an "
                    f"expression in {quoted(*pieces)}; rename it, or put blanks into it"
                )
            if not noted:
                self.source.note(f"as {self.writer} wrote the file, a word such as {quoted(column.name)} is one name")
                noted = True

    def _variable(self, tokens: Tokens) -> int:
        if tokens.ahead.text.lower() in ("nan", *INFINITY):
            raise tokens.unexpected("a variable or a finite number")
        return self._index(tokens.need("name", "a variable"))

    def _index(self, name: str) -> int:
        if name not in self.indices:
            self.indices[name] = len(self.columns)
            self.columns.append(Column(name))
        return self.indices[name]

    def _sum(self, tokens: Tokens, sign: int | None = None, *, objective: bool = False) -> _Sum:
        """The objective, or the terms of a row; `sign` is the first one, if that has been taken already."""
        total: _Sum = {}
        while sign is not None or tokens.ahead.kind not in ("", "relation"):
            sign = _sign(tokens) if sign is None else sign
            if tokens.take("["):
                for monomial, c in self._bracket(tokens, objective).items():
                    add_entry(total, monomial, c if sign > 0 else -c)
            else:
                monomial, c = self._term(tokens, sign)
                if self.writer and not monomial and not objective and c:
                    doubt = f"{self.writer} writes no constant among a row's terms, so this may be a variable's name"
                    raise at(tokens.last.line, f"{quoted(tokens.last.text)}: {doubt}; rename it, or move it right")
                if self.writer and len(monomial) > 1 and not self.polynomial:
                    raise at(tokens.last.line, f"{self.writer} writes products only within [ ], so this may be a name")
                add_entry(total, monomial, c)
            if tokens.ahead.kind != "sign":
                break
            sign = None
        return total

    def _term(self, tokens: Tokens, sign: int) -> tuple[Monomial, Fraction]:
        coefficient = _number(tokens) if tokens.ahead.kind == "number" else None
        constant = coefficient is not None and not tokens.take("*") and not tokens.at_variable
        coefficient = ONE if coefficient is None else coefficient
        return () if constant else self._monomial(tokens), coefficient if sign > 0 else -coefficient

    def _monomial(self, tokens: Tokens) -> Monomial:
        factors: list[int] = []
        while not factors or tokens.take("*") or (self.polynomial and tokens.at_variable):
            j, power = self._variable(tokens), _number(tokens) if tokens.take("^") else 1
            if power.denominator != 1 or power < 1:
                raise at(tokens.last.line, f"a power must be a whole number from 1 up, not {quoted(tokens.last.text)}")
            if len(factors) + power > 2 and not self.polynomial:
                raise at(tokens.last.line, "the LP format has no terms of a degree above 2; --format pip reads them")
            if len(factors) + power > MAX_DEGREE:
                raise at(tokens.last.line, f"the degree of this term is above {MAX_DEGREE}, which is the limit")
            factors += [j] * int(power)
        return tuple(factors)

    def _bracket(self, tokens: Tokens, objective: bool) -> _Sum:
        terms: _Sum = {}
        while not tokens.take("]"):
            if tokens.last.kind != "[" and tokens.ahead.kind != "sign":
                raise tokens.unexpected("+, - or ]")
            monomial, coefficient = self._term(tokens, _sign(tokens))
            if len(monomial) < 2:
                raise tokens.unexpected("^ 2 or * and a variable")
            add_entry(terms, monomial, coefficient)
        if not objective and tokens.ahead.kind != "/":
            self.source.note("in a row, each term of [ ... ] counts whole")
            return terms
        if not tokens.take("/") or tokens.ahead.kind != "number" or _number(tokens) != 2:
            raise at(tokens.last.line, "[ ... ] must be followed by / 2, as programs disagree on what it means without")
        self.source.note("each term of [ ... ] / 2 counts half, and x * y adds to y * x")
        return {monomial: c / 2 for monomial, c in terms.items()}

    def _row(self, tokens: Tokens) -> None:
        """A constraint, which may follow an indicator's `variable = value ->`, or a set as Xpress states it."""
        label = tokens.label()
        line = tokens.ahead.line
        if tokens.at_label and tokens.ahead.text.upper() in WIDTHS:
            raise at(line, "special ordered sets belong in the section SOS")
        name = label or f"on line {line}"
        total, sides = self._constraint(tokens)
        if not sides:
            width = WIDTHS[tokens.last.text]
            if any(len(monomial) != 1 for monomial in total):
                raise at(line, "each term of a set must be a weight and a variable")
            self.sets.append(OrderedSet(label, line, width, [(c, monomial[0]) for monomial, c in total.items()]))
        elif arrow := _arrow(tokens):
            if list(total.values()) != [1] or len(switch := min(total)) != 1 or sides not in ([("=", 0)], [("=", 1)]):
                raise at(line, f"expected a variable, = and 0 or 1 before {arrow}")
            total, then = self._constraint(tokens)
            if not then:
                raise at(line, f"expected a row after {arrow}, found a set")
            rows = self._rows(total, then, name, line)
            self.indicators.append(Indicator(name, line, switch[0], int(sides[0][1]), arrow, rows))
        else:
            self.rows += self._rows(total, sides, name, line)
        if tokens.ahead.kind and tokens.ahead.line == tokens.last.line and not tokens.at_label:
            raise tokens.unexpected("the end of the line (variables belong on the left)")

    def _constraint(self, tokens: Tokens) -> tuple[_Sum, list[tuple[str, End]]]:
        """`terms relation end`, `end relation terms` or both at once; or, with no sides, Xpress's `terms = S1`."""
        sides: list[tuple[str, End]] = []
        sign = _sign(tokens) if tokens.ahead.kind != "relation" else None
        if sign and tokens.at_number_and_relation:
            end = sign * _end(tokens)
            sides.append((_REVERSED[_relation(tokens)], end))
            sign = None
        total = self._sum(tokens, sign)
        if not sides or tokens.ahead.kind == "relation":
            relation = _relation(tokens)
            if tokens.ahead.text in WIDTHS and relation == "=" and not sides and is_by_xpress(self.source):
                tokens.take("name")
            else:
                sides.append((relation, _end(tokens)))
        return total, sides

    def _rows(self, total: _Sum, sides: list[tuple[str, End]], name: str, line: int) -> list[PolynomialRow]:
        lower, upper = without_huge_ends(self.source, *_interval(sides, -math.inf, math.inf, line))
        return rows_between(lower, total, upper, name)

    def _bound(self, tokens: Tokens) -> None:
        line, sides = tokens.ahead.line, []
        if tokens.ahead.kind != "name" or tokens.ahead.text.lower() in INFINITY:
            end = _end(tokens)
            sides.append((_REVERSED[_relation(tokens)], end))
        column = self.columns[self._variable(tokens)]
        if not sides and tokens.ahead.text.lower() == "free":
            tokens.take("name")
            sides = [(">=", -math.inf), ("<=", math.inf)]
        elif not sides or tokens.ahead.kind == "relation":
            sides.append((_relation(tokens), _end(tokens)))
        column.lower, column.upper = _interval(sides, column.lower, column.upper, line)
        column.has_lower |= any(relation != "<=" for relation, _ in sides)


def _interval(sides: list[tuple[str, End]], lower: End, upper: End, line: int) -> tuple[End, End]:
    if len(sides) == 2 and {relation for relation, _ in sides} != {"<=", ">="}:
        raise at(line, "the two relations of a range must both be <= or both be >=")
    for relation, end in sides:
        lower, upper = lower if relation == "<=" else end, upper if relation == ">=" else end
    return lower, upper


def _arrow(tokens: Tokens) -> str:
    """`<-` is no token, since `x <- 3` compares x with −3."""
    if tokens.ahead.text == "<" and tokens.ahead.line == tokens.last.line:
        tokens.take("relation")
        if tokens.ahead.text != "-":
            raise tokens.unexpected("the - of an indicator's <-")
        return "<" + tokens.take("sign")
    return tokens.take("arrow")


def _sign(tokens: Tokens) -> int:
    sign = 1
    while mark := tokens.take("sign"):
        sign = -sign if mark == "-" else sign
    return sign


def _number(tokens: Tokens) -> Fraction:
    return parsed_at(tokens.ahead.line, exact, tokens.need("number", "a number"))


def _end(tokens: Tokens) -> End:
    sign = _sign(tokens)
    if tokens.ahead.text.lower() in INFINITY:
        tokens.take("name")
        return sign * math.inf
    return sign * _number(tokens)


def _relation(tokens: Tokens) -> str:
    text = tokens.need("relation", "+, -, <=, >= or =")
    return "<=" if "<" in text or text == "≤" else ">=" if ">" in text or text == "≥" else "="
