"""AMPL's .nl files, which Pyomo, JuMP, GAMS and SCIP write too. D. M. Gay's "Writing .nl Files" defines them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from certlb.formats.files.scanner import quoted
from certlb.formats.files.source import Source
from certlb.formats.files.text import read_text
from certlb.formats.models.algebra import Expansion, NotPolynomial, constant, fractions, variable
from certlb.formats.models.columns import Column, End, rows_between, without_huge_ends
from certlb.formats.models.disjunctions import OrderedSet, rewritten
from certlb.formats.models.nl_formulas import Formulas, Value, finite
from certlb.formats.models.nl_records import records_of
from certlb.problem.errors import InputError, counted
from certlb.problem.model import Model, PolynomialRow, check_count
from certlb.problem.numbers import ZERO
from certlb.problem.polynomials import Polynomial

# A file's formulas may take work on so many terms, and on more for each of its bytes.
TERM_ALLOWANCE, TERMS_PER_BYTE = 5_000_000, 100


def read_nl(source: Source) -> Model:
    return _Reader(source).model()


class _Reader:
    """The rows and the objective are its *sums*, numbered in that order. Each has a formula and linear terms."""

    def __init__(self, source: Source) -> None:
        self.source, self.records = source, records_of(source)
        self.header = header = self.records.header
        check_count(header.variables, "variables")
        if header.rows > len(source.data):
            raise InputError("the file is too short for the rows that its header counts")
        if header.objectives > 1:
            raise InputError(
                f"the file has {header.objectives} objectives; keep one, and drop or deactivate the others"
            )
        if header.logical_rows:
            raise InputError("the file has logical constraints, which certlb does not read; state them with binaries")
        self.expansion = Expansion(TERM_ALLOWANCE + TERMS_PER_BYTE * len(source.data))
        self.formulas = Formulas(self.records, self.expansion)
        self.names = self._names(".col", [f"v{j}" for j in range(header.variables)])
        self.sum_names = self._names(".row", [f"C{k}" for k in range(header.rows)] + ["O0"] * header.objectives)
        self.parts: defaultdict[int, list[Polynomial]] = defaultdict(list)  # of each sum
        self.listed: defaultdict[int, list[int]] = defaultdict(list)  # the variables of its linear terms, if only as 0
        self.seen: set[tuple[str, Any]] = set()  # the segments
        self.ends: dict[str, list[tuple[End, End] | int]] = {"r": [], "b": []}  # or a row's complementary variable
        self.suffixes: dict[str, dict[int, Fraction]] = {"sosno": {}, "ref": {}}
        self.maximises = False

    def model(self) -> Model:
        try:
            while letter := self.records.letter():
                self._segment(letter)
        except InputError as error:
            raise InputError(f"{self.records.place}: {error}") from None
        self._check_whole()
        columns = list(self._columns())
        rows = [row for k in range(self.header.rows) for row in self._rows(k, columns)]
        model = Model.of(
            [column.variable() for column in columns],
            fractions(self.expansion.sum(self.parts[self.header.rows])),
            rows,
            sense="max" if self.maximises else "min",
            name=self.source.name,
        )
        return rewritten(self.source, model, [], [], self._sets())

    def _names(self, suffix: str, plain: list[str]) -> list[str]:
        """Those in the file beside it, if they fit."""
        path = self.source.folder and self.source.folder / (self.source.name + suffix)
        if not (path and plain and path.is_file()):
            return plain
        try:
            names = read_text(path).strip().split("\n")
        except InputError:
            names = []
        if len(set(names)) == len(names) == len(plain):
            self.source.note(f"names are from {quoted(path.name)}")
            return names
        self.source.warn(f"{quoted(path.name)} is left out, as it does not hold {counted(len(plain), 'name')}")
        return plain

    def _segment(self, letter: str) -> None:
        header, fields = self.header, self.records.fields
        key: Any = None
        match letter:
            case "C" | "O":
                key, *sense = fields("i" if letter == "C" else "ii")
                if sense not in ([], [0], [1]):
                    raise InputError("an objective's sense is 0 or 1")
                self.maximises |= sense == [1]
                self._add(self._sum(letter, key), self.formulas.formula)
            case "J" | "G":
                key, count = fields("ii")
                entries, k = self._entries(count, header.variables), self._sum(letter, key)
                self.listed[k] = list(entries)
                self._add(k, lambda: self._linear(entries))
            case "V":
                key, count, _ = fields("iii")
                _check_index(key - header.variables, header.defined)
                linear = self._linear(self._entries(count, header.variables + header.defined))
                self.formulas.define(key, linear, self.formulas.formula())
            case "r" | "b":
                fields("")
                self.ends[letter] = [
                    self._ends(letter) for _ in range(header.rows if letter == "r" else header.variables)
                ]
            case "S":
                kind, count, name = fields("iis")
                key, size = (kind & 3, name), (header.variables, header.rows, header.objectives, 1)[kind & 3]
                entries = self._entries(count, size, "d" if kind & 4 else "i")
                if kind & 3 == 0 and name in self.suffixes:
                    self.suffixes[name] = {j: finite(value) for j, value in entries.items()}
                else:
                    self.source.note(f"the suffix {quoted(name)} is passed over")
            case "F":
                key, _, _, name = fields("iiis")
                self.formulas.imported[key] = name
            case "x" | "d":  # where to start
                self._entries(int(*fields("i")), header.variables if letter == "x" else header.rows)
            case "k" | "K":  # the columns' lengths
                for _ in range(*fields("i")):
                    fields("i")
            case _:
                raise InputError(f"no segment begins with {quoted(letter)}")
        if (letter, key) in self.seen:
            raise InputError(f"the segment that ends here is the second {letter} of its kind")
        self.seen.add((letter, key))

    def _sum(self, letter: str, index: int) -> int:
        _check_index(index, self.header.rows if letter in "CJ" else self.header.objectives)
        return index if letter in "CJ" else self.header.rows

    def _add(self, k: int, read: Callable[[], Value]) -> None:
        try:
            if isinstance(value := read(), str):
                raise NotPolynomial(value)
        except InputError as error:
            what = "row" if k < self.header.rows else "the objective"
            raise InputError(f"in {what} {quoted(self.sum_names[k])}, {error}") from None
        self.parts[k].append(self.expansion.sum(value))

    def _entries(self, count: int, size: int, kind: str = "d") -> dict[int, Any]:
        entries = dict(self.records.fields("i" + kind) for _ in range(count))
        if len(entries) != count:
            raise InputError("an index is listed twice, or a count is negative")
        for index in entries:
            _check_index(index, size)
        return entries

    def _linear(self, entries: dict[int, Any]) -> Value:
        parts = []
        for j, c in entries.items():
            if isinstance(value := self.formulas.variable(j), str):
                return value
            if finite(c) and j < self.header.variables:
                parts.append(Polynomial({(j,): c.numerator}, c.denominator))
            elif c:
                parts.append(self.expansion.product(value[0], constant(c)))
        return parts

    def _ends(self, letter: str) -> tuple[End, End] | int:
        fields = self.records.fields
        match kind := self.records.letter():
            case "0":
                lower, upper = fields("dd")
            case "1":
                lower, upper = -math.inf, *fields("d")
            case "2":
                lower, upper = *fields("d"), math.inf
            case "3":
                fields("")
                lower, upper = -math.inf, math.inf
            case "4":
                lower, upper = 2 * fields("d")
            case "5" if letter == "r":
                _check_index(j := int(fields("ii")[1]) - 1, self.header.variables)
                return j
            case _:
                raise InputError(f"{quoted(kind)} is no kind of bound" if kind else "the file is cut short")
        return without_huge_ends(self.source, lower, upper) if letter == "b" else (lower, upper)  # as in x⁷ ≤ 1e21

    def _check_whole(self) -> None:
        """The format has no last word, so only its counts can show that nothing is missing."""
        header = self.header
        needed = [("b", None), *[("r", None)] * bool(header.rows), *[("O", 0)] * header.objectives]
        for letter, key in (*needed, *(("C", k) for k in range(header.rows))):
            if (letter, key) not in self.seen:
                raise InputError(f"the segment {letter}{'' if key is None else key} is missing; is the file cut short?")
        in_objective = len(self.listed[header.rows])
        in_rows = sum(map(len, self.listed.values())) - in_objective
        is_by_scip = b"algcons" in self.source.data[:400] and ("k", None) not in self.seen
        if is_by_scip:  # which counts other terms too
            reaches_end = in_objective or header.nonlinear_rows == header.rows or ("J", header.rows - 1) in self.seen
            in_rows = header.row_entries if reaches_end else in_rows
        for found, stated in (in_rows, header.row_entries), (in_objective, header.objective_entries):
            if found != stated:
                raise InputError(
                    f"the header counts {stated:,} linear terms where there are {found:,}; is it cut short?"
                )

    def _columns(self) -> Iterator[Column]:
        header, integers = self.header, self._integers()
        for j, (name, ends) in enumerate(zip(self.names, self.ends["b"], strict=True)):
            assert isinstance(ends, tuple)
            is_binary = 0 < header.variables - header.integers - j <= header.binaries
            if is_binary and (ends[0] <= -1 or ends[1] >= 2):
                raise InputError(f"the header counts {quoted(name)} among the binaries, but its bounds are wider")
            yield Column(name, *ends, integer=j in integers)

    def _integers(self) -> set[int]:
        """Only the order of the variables shows them: they are the last of each group."""
        integers, as_defined = map(self._last_of_groups, (self._nonlinear_ends(), self.header.nonlinear))
        if integers is None:
            raise InputError("the header's counts of nonlinear and of integer variables do not fit together")
        if as_defined not in (None, integers):
            self.source.doubt(
                "the header has no comments, so it is read as JuMP's, and other variables are integers than by AMPL's "
                "counts; if JuMP did not write the file, write it again with its header's comments"
            )
        return integers

    def _last_of_groups(self, nonlinear_ends: list[int]) -> set[int] | None:
        """None if the counts do not fit these ends, or the formulas."""
        header = self.header
        ends = [*nonlinear_ends, header.variables]
        counts = [*header.nonlinear_integers, header.binaries + header.integers]
        integers = {
            j for end, count in zip(ends, counts, strict=True) for j in range(max(end - count, 0), min(end, ends[3]))
        }
        products = (m for parts in self.parts.values() for part in parts for m in part.terms if len(m) > 1)
        if len(integers) != sum(counts) or (any(counts[:3]) and any(m[-1] >= max(ends[:3]) for m in products)):
            return None
        return integers

    def _nonlinear_ends(self) -> list[int]:
        """JuMP's header, which has no comments, gives the sizes of the groups in place of their ends."""
        header = self.header
        in_rows = {j for k in range(min(header.nonlinear_rows, header.rows)) for j in self.listed[k]}
        in_objective = set(self.listed[header.rows])
        groups, every = (in_rows, in_objective, in_rows & in_objective), in_rows | in_objective
        if header.is_bare and [*map(len, groups)] == header.nonlinear and every == set(range(len(every))):
            return [max(group, default=-1) + 1 for group in groups]
        return header.nonlinear

    def _rows(self, k: int, columns: list[Column]) -> Iterator[PolynomialRow]:
        body, ends, name = self.expansion.sum(self.parts.pop(k)), self.ends["r"][k], self.sum_names[k]
        if isinstance(ends, tuple):
            yield from rows_between(ends[0], fractions(body), ends[1], name)
            return
        # The body is at most 0 unless the variable is at its lower bound, and at least 0 unless it is at its upper.
        for sign, end in (1, columns[ends].lower), (-1, columns[ends].upper):
            factor = constant(Fraction(sign))
            if isinstance(end, Fraction):
                factor = self.expansion.sum([variable(ends), constant(-end)])
            yield from rows_between(-math.inf, fractions(self.expansion.product(factor, body)), ZERO, name)

    def _sets(self) -> list[OrderedSet]:
        """A variable's `sosno` is its set, of type 2 if negative, and its `ref` is its weight."""
        sets: dict[Fraction, OrderedSet] = {}
        for j, number in self.suffixes["sosno"].items():
            if number:
                found = sets.setdefault(number, OrderedSet(str(number), 0, 1 if number > 0 else 2))
                found.members.append((Fraction(self.suffixes["ref"].get(j, 0)), j))
        return list(sets.values())


def _check_index(index: int, size: int) -> None:
    if not 0 <= index < size:
        raise InputError("an index is beyond the header's count")
