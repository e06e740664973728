"""The MPS format, free or in fixed columns, with quadratic terms in QUADOBJ, QMATRIX, QSECTION and QCMATRIX."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from certlb.formats.files.comments import SCIP_REMEDY
from certlb.formats.files.scanner import add_entry, at, exact, is_numeric, quoted
from certlb.formats.files.source import Source
from certlb.formats.models.columns import Column, End, end_value, is_by_xpress, rows_between, without_huge_ends
from certlb.formats.models.disjunctions import WIDTHS, Indicator, OrderedSet, rewritten
from certlb.formats.models.mps_sections import QUADRATIC, Section, fixed_fields, sections
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Monomial, Sense
from certlb.problem.numbers import ONE, ZERO

_SENSE_COMMENT = re.compile(r"\*SENSE:Maximize", re.I)  # PuLP's first line
_ZERO_COMMENT = "* Note: variable lower bounds are 0 unless specified otherwise"  # Gurobi's
_BY_SCIP = re.compile(r"\s*+\* SCIP STATISTICS")  # which lists a square in QCMATRIX as two halves
_SCIP_ROWS = re.compile(r"\A\s*+\* SCIP STATISTICS[\s\S]*?Constraints\s*+:\s*+([0-9]{1,9})")
_BY_GLPK = re.compile(r"^\*\s*+Problem:.*\s++\*\s*+Class:", re.M)  # which writes no sense, and the constant as it is
_BOUNDS_WITH_VALUE, _BOUNDS_WITHOUT = ("UP", "LO", "FX", "LI", "UI", "SC", "SI"), ("FR", "MI", "PL", "BV")
_ARROWS = {"IF": "->", "OI": "<-", "FF": "<->"}


@dataclass
class _Row:
    kind: str
    terms: dict[Monomial, Fraction] = field(default_factory=dict)
    rhs: End | None = None
    range: Fraction | None = None

    def ends(self) -> tuple[End, End]:
        rhs = ZERO if self.rhs is None else self.rhs
        if self.range is None or not isinstance(rhs, Fraction):
            return -math.inf if self.kind == "L" else rhs, math.inf if self.kind == "G" else rhs
        downward = self.kind == "L" or (self.kind == "E" and self.range < 0)
        return (rhs - abs(self.range), rhs) if downward else (rhs, rhs + abs(self.range))


def read_mps(source: Source) -> Model:
    parts = sections(source)
    try:
        return _Parser(source).model(parts, str.split)
    except InputError:
        with suppress(InputError):  # if this fails too, the first refusal is the one that helps
            model = _Parser(source).model(parts, fixed_fields)
            source.note("fields are in fixed columns, and names may hold blanks")
            return model
        raise


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.sense: Sense | None = None
        self.objective = ""
        self.rows: dict[str, _Row] = {}
        self.indices: dict[str, int] = {}
        self.columns: list[Column] = []
        self.q: dict[tuple[int, int], Fraction] = {}  # the entries of the section that is being read
        self.products: dict[str, dict[Monomial, Fraction]] = {}  # by the name of their row
        self.between_markers = False
        self.set_names: dict[str, str] = {}
        self.bounded: dict[int, list[str]] = {}  # the types of each variable's bounds
        self.indicators: dict[str, Indicator] = {}  # by the name of their row
        self.sets: list[OrderedSet] = []
        self.named_sets: dict[str, OrderedSet] = {}
        self.number, self.line = 0, ""  # that is being read
        self.zero_is_stated = _ZERO_COMMENT in source.text

    def model(self, parts: list[Section], split: Callable[[str], list[str]]) -> Model:
        for section in parts:
            self._read(section, split)
        declared = _SCIP_ROWS.search(self.source.text[:2000])
        if declared and int(declared[1]) > (count := len(self.rows) - 1 + len(self.indicators) + len(self.sets)):
            cause = f"SCIP drops those that MPS cannot state: {SCIP_REMEDY}"
            raise InputError(f"the header counts {declared[1]} constraints, but the file has {count}; {cause}")
        objective = self.rows.get(self.objective, _Row("N"))
        if self.objective and (self.objective not in self.rows or objective.kind != "N"):
            raise InputError(f"OBJNAME names {quoted(self.objective)}, which is not a row of type N")
        if isinstance(objective.rhs, float):
            raise InputError("the objective's right-hand side, which is minus its constant, is infinite")
        by_glpk = _BY_GLPK.search(self.source.text[:2000])
        constant = (objective.rhs or ZERO) * (1 if by_glpk else -1)
        if constant:
            meaning = "its constant, as GLPK writes it" if by_glpk else "minus its constant"
            self.source.note(f"the objective's right-hand side is {meaning}")
        if by_glpk and not (self.sense or self.source.sense):
            self.sense = "min" if self.source.guess("sense", ("min", "max")) == "min" else "max"
            self.source.doubt("GLPK writes no sense, even for a model that is maximised; state --sense min or max")
        if sum(row.kind == "N" for row in self.rows.values()) > 1:
            self.source.warn(f"the objective is row {quoted(self.objective)}; the other N rows constrain nothing")
        if self.sense is None and _SENSE_COMMENT.match(self.source.text.lstrip()):
            self.source.note("the comment *SENSE:Maximize gives the sense")
            self.sense = "max"
        constraints = []
        for name, row in self.rows.items():
            if row.kind != "N":
                lower, upper = without_huge_ends(self.source, *row.ends())
                sides = rows_between(lower, row.terms | self.products.get(name, {}), upper, name)
                if name in self.indicators:
                    self.indicators[name].rows = sides
                else:
                    constraints += sides
        model = Model.of(
            [self._with_defaults(j).variable() for j in range(len(self.columns))],
            {(): constant} | objective.terms | self.products.get(self.objective, {}),
            constraints,
            sense=self.sense or "min",
            name=self.source.name,
        )
        return rewritten(self.source, model, self.columns, list(self.indicators.values()), self.sets)

    def _with_defaults(self, j: int) -> Column:
        column = self.columns[j]
        if column.integer and j not in self.bounded:
            self.source.warn("an integer variable with no bound is binary, where some programs leave it unbounded")
            column.upper = ONE
        if column.semi:
            self._check_semi_continuous(column, self.bounded[j])
        column.settle_bounds(self.source)
        return column

    def _check_semi_continuous(self, column: Column, kinds: list[str]) -> None:
        what = f"semi-continuous {quoted(column.name)}"
        if sum(kind not in ("LO", "LI", "MI") for kind in kinds) > 1:
            raise InputError(f"{what} has a second upper bound, and programs disagree on which counts; keep SC or SI")
        if column.integer or is_by_xpress(self.source):
            return
        if not (column.has_lower or self.zero_is_stated):
            raise InputError(f"{what} has no lower bound, which some programs take for 0 and others for 1; add LO")
        if column.lower == 0:
            self.source.warn("a semi-continuous variable's lower bound of 0 is 0, where SCIP and Xpress make it 1")

    def _read(self, section: Section, split: Callable[[str], list[str]]) -> None:
        read_line = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
            "SOS": self._set,
            "INDICATORS": self._indicator,
        }.get(section.name, partial(self._side if section.name in ("RHS", "RANGES") else self._product, section.name))
        for self.number, self.line in section.lines:
            try:
                read_line(self._without_comment(split(self.line)))
            except InputError as error:
                raise at(self.number, error) from None
        if section.name in QUADRATIC and section.lines:
            self._quadratic_terms(section)

    def _without_comment(self, words: list[str]) -> list[str]:
        for k, word in enumerate(words[2:], 2):
            if word[0] == "$" and word not in self.rows and word not in self.indices:
                return words[:k]
        return words

    def _sense(self, words: list[str]) -> None:
        if not re.fullmatch("(MIN|MAX)(IMI[SZ]E)?", " ".join(words), re.I):
            raise InputError(f"expected MIN or MAX, found {quoted(*words)}")
        if self.sense is not None:
            raise InputError("the sense is given twice")
        self.sense = "min" if words[0][:3].upper() == "MIN" else "max"

    def _objective_name(self, words: list[str]) -> None:
        self.objective = " ".join(words)

    def _row(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind == "N" and len(words) == 6:
            raise InputError("several objectives, with priorities and weights, are out of scope")
        _expect(len(words) == 2 and kind in ("N", "L", "G", "E"), "a type (N, L, G or E) and a row's name", words)
        if words[1] in self.rows:
            raise InputError(f"row {quoted(words[1])} is declared twice")
        self.rows[words[1]] = _Row(kind)
        if kind == "N":
            self.objective = self.objective or words[1]

    def _column(self, words: list[str]) -> None:
        if len(words) == 3 and words[1].strip("'\"").upper() == "MARKER" and words[1] not in self.rows:
            marker = words[2].strip("'\"").upper()
            if marker not in ("INTORG", "INTEND"):
                raise InputError(f"marker {quoted(marker)} is out of scope; special ordered sets belong in SOS")
            self.between_markers = marker == "INTORG"
            return
        _expect(len(words) in (3, 5), "a variable, then one or two rows, each with a number", words)
        j = self.indices.setdefault(words[0], len(self.columns))
        if j == len(self.columns):
            self.columns.append(Column(words[0], integer=self.between_markers))
        for name, word in zip(words[1::2], words[2::2], strict=True):
            terms = self._named_row(name).terms
            if (j,) in terms:
                raise InputError(f"variable {quoted(words[0])} is listed twice in row {quoted(name)}")
            terms[j,] = exact(word)

    def _side(self, section: str, words: list[str]) -> None:
        _expect(2 <= len(words) <= 5, "one or two rows, each with a number", words)
        if len(words) % 2:
            self._one_set(section, words.pop(0))
        for name, word in zip(words[::2], words[1::2], strict=True):
            row = self._named_row(name)
            if (row.rhs if section == "RHS" else row.range) is not None:
                raise InputError(f"row {quoted(name)} is listed twice in {section}")
            if section == "RHS":
                row.rhs = end_value(word)
            else:
                row.range = exact(word)

    def _bound(self, words: list[str]) -> None:
        kind, rest = words[0].upper(), words[1:]
        if kind in ("SC", "SI") and (words[-1] in self.indices if not is_numeric(words[-1]) else not exact(words[-1])):
            cause = "means 0 to most programs and infinity to lp_solve; state 1e30, or use FX"
            raise InputError(f"{kind} with the value 0, or none, {cause}")
        with_value = kind in _BOUNDS_WITH_VALUE
        known = with_value or kind in _BOUNDS_WITHOUT
        _expect(known and 1 + with_value <= len(rest) <= 3, "a type of bound, a variable and its bound", words)
        if len(rest) == 3 or (
            len(rest) == 2 and not with_value and (rest[1] in self.indices or rest[0] not in self.indices)
        ):
            self._one_set("BOUNDS", rest.pop(0))
        j = self._bounded_column(rest[0])
        column, value = self.columns[j], end_value(rest[1]) if with_value else ZERO
        self.bounded.setdefault(j, []).append(kind)
        if kind in ("LO", "LI", "FX", "MI", "FR"):
            column.has_lower = True
            column.lower = value if with_value else -math.inf
        if kind in ("UP", "UI", "FX", "PL", "FR", "SC", "SI"):
            column.upper = value if with_value else math.inf
        column.integer |= kind in ("LI", "UI", "SI")
        column.binary |= kind == "BV"
        column.semi |= kind in ("SC", "SI")

    def _set(self, words: list[str]) -> None:
        """`S1 [SOS] [name] [priority]` begins a set; `[set] variable weight [variable weight]` adds to one."""
        last = self.sets[-1] if self.sets else None
        sos, rest = (self.named_sets.get(words[0]), words[1:]) if len(words) % 2 else (last, words)
        members = list(zip(rest[::2], rest[1::2], strict=True))
        adds = sos and members and all(name in self.indices and is_numeric(word) for name, word in members)
        if words[0].upper() in WIDTHS and not adds:
            _expect(len(words) <= 4, "a set's type, its name and its priority", words)
            name = words[2] if words[2:] and words[1] == "SOS" else "".join(words[1:2])
            self.sets.append(OrderedSet(name, self.number, WIDTHS[words[0].upper()]))
            self.named_sets[name] = self.sets[-1]
        elif words[0].upper() in WIDTHS and not self.line.expandtabs(4).startswith(" " * 4):
            raise InputError(f"{quoted(*words)} may begin a set or add to one; indent a member by four blanks")
        elif sos and members:
            sos.members += [(exact(word), self._named_column(name)) for name, word in members]
        else:
            raise InputError(f"expected S1, S2, or in a set a variable and its weight, found {quoted(*words)}")

    def _indicator(self, words: list[str]) -> None:
        known = len(words) == 4 and words[0].upper() in _ARROWS and is_numeric(words[3]) and exact(words[3]) in (0, 1)
        _expect(known, "IF, a row, a variable and 0 or 1", words)
        arrow, name, switch, value = _ARROWS[words[0].upper()], words[1], self._named_column(words[2]), exact(words[3])
        if self._named_row(name).kind == "N" or name in self.indicators:
            raise InputError(f"row {quoted(name)} is of type N, or has an indicator already")
        self.indicators[name] = Indicator(name, self.number, switch, int(value), arrow)

    def _product(self, section: str, words: list[str]) -> None:
        _expect(len(words) == 3, "two variables and a number", words)
        i, j = self._named_column(words[0]), self._named_column(words[1])
        if (i, j) in self.q and not (i == j and section == "QCMATRIX" and _BY_SCIP.match(self.source.text)):
            raise InputError(f"the entry {quoted(*words[:2])} is listed twice")
        if not section.endswith("MATRIX") and (j, i) in self.q:
            raise InputError(f"{section} lists one triangle, but has {quoted(*words[:2])} and its mirror; use QMATRIX")
        add_entry(self.q, (i, j), exact(words[2]))

    def _quadratic_terms(self, section: Section) -> None:
        """Turn the entries of Q into the terms of x'Qx/2, or of x'Qx for QCMATRIX."""
        row, full, halved = section.argument or self.objective, "MATRIX" in section.name, section.name != "QCMATRIX"
        if section.argument and row not in self.rows:
            raise at(section.line, f"{quoted(row)} is not declared in ROWS")
        if not halved and row == self.objective:
            raise at(section.line, "QCMATRIX must name a constraint; the objective's terms belong in QMATRIX")
        if row in self.products:
            part = "objective" if row == self.objective else f"part of row {quoted(row)}"
            raise at(section.line, f"a second quadratic {part} begins here")
        if full:
            self._check_symmetry(section)
        self.products[row] = {(i, j): c / 2 if halved and (full or i == j) else c for (i, j), c in self.q.items()}
        self.q = {}
        listed = "both triangles" if full else "one triangle: off-diagonal entries count twice"
        self.source.note(f"{section.name} gives x'Qx{'/2' * halved} and lists {listed}")

    def _check_symmetry(self, section: Section) -> None:
        """One triangle may be meant to stand for both. Any other matrix can only mean itself."""
        odd = next((key for key, c in self.q.items() if self.q.get(key[::-1], ZERO) != c), None)
        if odd is None:
            return
        entry = quoted(*(self.columns[j].name for j in odd))
        doubt = f"{section.name} lists both triangles, but {entry} has no equal mirror"
        if len({i < j for i, j in self.q if i != j}) == 1:
            raise at(section.line, doubt + "; use QUADOBJ" * (section.name == "QMATRIX"))
        self.source.doubt(f"{doubt}; each entry counts only as it is listed, as in SCIP, so make the matrix symmetric")

    def _one_set(self, section: str, name: str) -> None:
        if self.set_names.setdefault(section, name) != name:
            raise InputError(f"{section} holds a second set, {quoted(name)}; keep only the one that is meant")

    def _named_row(self, name: str) -> _Row:
        if name not in self.rows:
            raise InputError(f"{quoted(name)} is not declared in ROWS")
        return self.rows[name]

    def _bounded_column(self, name: str) -> int:
        """A variable with no linear term need not stand in COLUMNS."""
        if name not in self.indices:
            self.source.note("BOUNDS has a variable that COLUMNS lacks; it is in no linear term")
            self.indices[name] = len(self.columns)
            self.columns.append(Column(name))
        return self.indices[name]

    def _named_column(self, name: str) -> int:
        if name not in self.indices:
            raise InputError(f"{quoted(name)} is not declared in COLUMNS")
        return self.indices[name]


def _expect(holds: bool, what: str, words: list[str]) -> None:
    if not holds:
        raise InputError(f"expected {what}, found {quoted(*words)}")
