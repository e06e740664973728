"""The LP format of CPLEX, as Gurobi, HiGHS, SCIP, Pyomo, DOcplex and dimod also write it, and SCIP's PIP format.

PIP is LP with terms of any degree, whose factors stand side by side: `3 x^2 y`.
"""

import math
import re
from fractions import Fraction

from certlb.formats.files.scanner import add_entry, at, exact, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.formats.models.columns import Column, End, rows_between, without_huge_ends
from certlb.formats.models.lp_tokens import INFINITY, OUT_OF_SCOPE, Section, Tokens, plain_tokens, sections
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Model, Monomial, PolynomialRow
from certlb.problem.numbers import ONE, ZERO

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
    return Model.of(
        [column.variable() for column in parser.columns],
        objective,
        parser.rows,
        sense="min" if first.keyword.lower().startswith("min") else "max",
        name=source.name,
    )


class _Parser:
    """Variables are numbered in the order in which they first appear."""

    def __init__(self, source: Source, polynomial: bool, writer: str) -> None:
        self.writer = writer
        self.source = source
        self.polynomial = polynomial
        self.indices: dict[str, int] = {}
        self.columns: list[Column] = []
        self.rows: list[PolynomialRow] = []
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
            else:
                self._declaration(tokens, section)

    def _declaration(self, tokens: Tokens, section: Section) -> None:
        name, line = tokens.ahead.text, tokens.ahead.line
        if name not in self.indices and line in section.like_headings and not self.writer:
            raise at(line, f"{quoted(name)} is in no term, and may be a heading that is not known; if not, indent it")
        column = self.columns[self._variable(tokens)]
        column.binary |= section.kind == "binary"
        column.integer |= section.kind == "integer"
        if section.keyword.lower().startswith("int"):
            self.under_integers.append((line, column))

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
        name = tokens.need("name", "a variable")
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
        """`terms relation end`, `end relation terms`, or `end relation terms relation end`."""
        label = tokens.label()
        line = tokens.ahead.line
        if tokens.at_label and tokens.ahead.text.upper() in ("S1", "S2"):
            raise at(line, f"{OUT_OF_SCOPE['sos']} are out of scope")
        shown = quoted(label) if label else f"on line {line}"
        sides: list[tuple[str, End]] = []
        sign = _sign(tokens) if tokens.ahead.kind != "relation" else None
        if sign and tokens.at_number_and_relation:
            end = sign * _end(tokens)
            sides.append((_REVERSED[_relation(tokens)], end))
            sign = None
        total = self._sum(tokens, sign)
        if not sides or tokens.ahead.kind == "relation":
            sides.append((_relation(tokens), _end(tokens)))
        if tokens.ahead.kind and tokens.ahead.line == tokens.last.line and not tokens.at_label:
            raise tokens.unexpected("the end of the line (variables belong on the left)")
        lower, upper = without_huge_ends(self.source, *_interval(sides, -math.inf, math.inf, line))
        constant = total.pop((), ZERO)
        lower, upper = (end - constant if isinstance(end, Fraction) else end for end in (lower, upper))
        self.rows += rows_between(lower, total, upper, label or shown)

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
