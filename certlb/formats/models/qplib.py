"""The format of QPLIB: a fixed sequence of counts, defaults and exceptions, each line free to end in a comment."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from certlb.formats.files.scanner import Scanner, add_entry, exact, is_numeric, quoted, uncommented
from certlb.formats.files.source import Source
from certlb.formats.models.columns import Column, End, end_value, rows_between
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Monomial, Sense

T = TypeVar("T")

PROBLEM_TYPE = "[LDCQ][CBMIG][NBLDCQ]"  # a letter each for the objective, the variables and the constraints
SENSE = "(?:min|max)(?:imi[sz]e)?"

_CONTINUOUS, _INTEGER, _BINARY = range(3)
_ONE_TYPE = {"C": _CONTINUOUS, "I": _INTEGER, "B": _BINARY}


class _Records(Scanner):
    def record(self, what: str, count: int = 1) -> list[str]:
        """The first fields of the next line. More numbers and nothing else are no comment, but a wrong count."""
        words = self.fields(what)
        if len(words) < count or (len(words) > count and all(map(is_numeric, words[count:]))):
            raise self.error(f"expected {what}, found {quoted(*words)}")
        return words[:count]

    def value(self, what: str, parse: Callable[[str], T]) -> T:
        return self.parsed(parse, self.record(what)[0])

    def count(self, what: str) -> int:
        return self.integer(self.record(f"the number of {what}")[0], f"the number of {what}")

    def terms(self, what: str, *sizes: int) -> dict[tuple[int, ...], Fraction]:
        """Entries with an index for each size."""
        terms: dict[tuple[int, ...], Fraction] = {}
        for _ in range(self.count(what)):
            *indices, value = self.record(f"one of the {what}", len(sizes) + 1)
            add_entry(terms, tuple(map(self.index, indices, sizes)), self.number(value))
        return terms

    def exceptions(self, what: str, length: int, parse: Callable[[str], T]) -> dict[int, T]:
        found: dict[int, T] = {}
        for _ in range(self.count(f"non-default {what}")):
            index, word = self.record(f"one of the non-default {what}", 2)
            j = self.index(index, length)
            if j in found:
                raise self.error(f"index {j + 1} is listed twice among the {what}")
            found[j] = self.parsed(parse, word)
        return found

    def vector(self, what: str, length: int, parse: Callable[[str], T]) -> list[T]:
        default = self.value(f"the default for the {what}", parse)
        found = self.exceptions(what, length, parse)
        return [found.get(j, default) for j in range(length)]


def read_qplib(source: Source) -> Model:
    records = _Records(source, lambda line: uncommented(line).split())
    (objective_type, variable_type, constraint_type), sense = _header(records)
    n = records.size(records.record("the number of variables")[0], "the number of variables")
    constrained = constraint_type not in "NB"
    m = records.count("constraints") if constrained else 0
    if m > len(source.text):
        raise records.error(f"the file is too short for the {m} constraints that it declares")
    q = {} if objective_type == "L" else records.terms("quadratic terms of the objective", n, n)
    linear = records.vector("linear coefficients of the objective", n, exact)
    constant = records.value("the objective's constant", exact)
    terms: list[dict[Monomial, Fraction]] = [{} for _ in range(m)]
    if constraint_type in "DCQ":
        for (k, i, j), c in records.terms("quadratic terms of the constraints", m, n, n).items():
            terms[k][i, j] = c / 2
    if constrained:
        for (k, j), c in records.terms("linear terms of the constraints", m, n).items():
            terms[k][j,] = c
    infinity = records.value("the value for infinity", end_value)
    if infinity <= 0:
        raise records.error("the value for infinity must be positive")

    def end(word: str) -> End:
        value = end_value(word)
        return value if -infinity < value < infinity else math.inf if value > 0 else -math.inf

    left = records.vector("left-hand sides", m, end) if constrained else []
    right = records.vector("right-hand sides", m, end) if constrained else []
    columns = _columns(records, n, variable_type, end)
    records.vector("starting values of the variables", n, end_value)
    if constrained:
        records.vector("starting values of the constraints' duals", m, end_value)
    records.vector("starting values of the bounds' duals", n, end_value)
    for j, name in records.exceptions("variable names", n, str).items():
        columns[j].name = name
    row_names = records.exceptions("constraint names", m, str) if constrained or records.ahead else {}
    records.finish("the constraint names", text_may_follow=True)
    source.note("each quadratic part is half the sum of the listed entries, which are not mirrored")
    return Model.of(
        [column.variable() for column in columns],
        {(): constant} | {(j,): c for j, c in enumerate(linear)} | {key: c / 2 for key, c in q.items()},
        [row for k in range(m) for row in rows_between(left[k], terms[k], right[k], row_names.get(k, f"c{k + 1}"))],
        sense=sense,
        name=source.name,
    )


def _header(records: _Records) -> tuple[tuple[str, str, str], Sense]:
    """The three letters of the type, and the sense. Before them stands the name."""
    what = "the problem type (such as QBL), followed by a line with minimize or maximize"
    while not (
        re.fullmatch(PROBLEM_TYPE, code := (words := records.fields(what))[0].upper())
        and records.ahead
        and re.fullmatch(SENSE, records.ahead[0], re.I)
    ):
        if is_numeric(code) and records.source.skipped:
            raise records.error(f"numbers begin here, before {what}")
        records.source.skipped.append(" ".join(words))
    return (code[0], code[1], code[2]), "min" if records.fields("the sense")[0][:3].lower() == "min" else "max"


def _columns(records: _Records, n: int, variable_type: str, end: Callable[[str], End]) -> list[Column]:
    if variable_type == "B":
        return [Column(f"x{j + 1}", binary=True) for j in range(n)]
    lower, upper = records.vector("lower bounds", n, end), records.vector("upper bounds", n, end)
    types = [_ONE_TYPE[variable_type]] * n if variable_type in _ONE_TYPE else records.vector("variable types", n, _type)
    return [Column(f"x{j + 1}", lower[j], upper[j], types[j] == _INTEGER, types[j] == _BINARY) for j in range(n)]


def _type(word: str) -> int:
    if word not in ("0", "1", "2"):
        raise InputError(f"a variable type must be 0 (continuous), 1 (integer) or 2 (binary), not {quoted(word)}")
    return int(word)
