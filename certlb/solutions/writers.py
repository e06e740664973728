"""The solution files of HiGHS, CBC, CPLEX and Gurobi that are more than lines of a name and a value."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import dropwhile, islice, takewhile
from typing import Any
from xml.etree import ElementTree

from certlb.formats.files import strict_json
from certlb.formats.files.scanner import at, exact, is_numeric, numbered_lines, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.problem.errors import InputError, printable
from certlb.problem.model import Problem

Line = tuple[int, list[str]]

_CBC_STATUS = re.compile(r"^(.{1,80}) - objective value +(\S+) *$", re.M)
_GLPK = re.compile(r"^(?:c )?Problem:.*\n(?:c )?Rows:.*\n(?:c )?Columns:", re.M)
_SAMPLE_SET = re.compile(r'"sampleset_schema"|\benergy"?[,;\t].{0,80}\bnum_occurrences\b')
_HEAD = 2000  # characters, within which a writer shows itself


@dataclass
class Listing:
    """Values in order, values by name, or strings. Lines of two numbers may be either of the first, and give both."""

    values: list[Fraction] = field(default_factory=list)
    named: list[tuple[str, Fraction]] = field(default_factory=list)
    stated: Fraction | None = None  # the objective value that the file claims
    strings: list[str] = field(default_factory=list)  # of bits or of signs, each a whole solution
    ordered: bool = False  # whether the format says where a string, or the counting of locations, begins
    commas: bool = False  # whether they part the values, outside brackets
    objvar: bool = False  # whether the claim is the value of a variable, which others are then numbered after
    titles: list[str] = field(default_factory=list)
    problem: Problem | None = None  # a certificate's, in whose order the values are


def recognised(source: Source, data: Any) -> Listing | None:
    """None unless the file is of one of these kinds. `data` is its content if that is JSON."""
    head = source.text[:_HEAD].lstrip()
    if _SAMPLE_SET.search(source.text):
        raise InputError(
            "this is a SampleSet of dimod's; pass the object to certlb.solve, "
            "or write a line with a name and a value for each item of its .first.sample"
        )
    if data is not None:
        return _json(data)
    if head.startswith("<") and "<CPLEXSolution" in head:
        return _cplex(source)
    if re.search(r"^ *# Primal solution values", head, re.M):
        return _highs(source)
    if re.search(r"^ *Columns\s+Index +Status +Lower +Upper +Primal ", head, re.M):
        return _highs_table(source)
    if status := _CBC_STATUS.search(head):
        return _cbc(source, status[1].strip(), status[2])
    if _GLPK.search(head):
        raise InputError(
            "this is a solution in GLPK's style; write it in HiGHS's default style, or as names and values"
        )
    return None


def word_lines(source: Source) -> list[Line]:
    return [(number, words) for number, line in numbered_lines(source.text) if (words := line.split())]


def no_solution(status: str = "") -> InputError:
    return InputError("the file holds no solution" + f": its status is {quoted(status)}" * bool(status))


def _highs(source: Source) -> Listing:
    """The raw style, and the sparse one, which gives a negative count and an index after each value."""
    rest = dropwhile(lambda line: line[1][:2] != ["#", "Primal"], word_lines(source))
    stated = None
    for number, words in islice(rest, 1, None):
        if words[0] == "Objective" and len(words) == 2:
            stated = parsed_at(number, exact, words[1])
        elif words[0] == "#":
            break
    else:
        raise no_solution()
    if words[1:2] != ["Columns"] or not (count := re.fullmatch("(-?)([0-9]{1,9})", "".join(words[2:3]))):
        raise no_solution()
    columns, place = list(takewhile(lambda line: line[1][0] != "#", rest)), -2 if count[1] else -1
    if len(columns) != int(count[2]):
        raise at(number, f"{count[2]} columns are announced, but {len(columns)} follow")
    return Listing([], [_entry(line, slice(place), place) for line in columns], stated)


def _highs_table(source: Source) -> Listing:
    """The pretty style. Status, dual value and type may each be blank, but both bounds precede the primal value."""
    lines = list(dropwhile(lambda line: line[1][:2] != ["Index", "Status"], word_lines(source)))[1:]
    columns = list(takewhile(lambda line: line[1] != ["Rows"], lines))
    if len(columns) == len(lines):
        raise InputError("the file is cut short: the table of rows is missing")
    named = []
    for number, words in columns:
        figures = [word for word in words[1:-1] if is_numeric(word) or word.lstrip("-") == "inf"]
        if len(figures) < 3:
            raise at(number, "the file holds no solution: this column has no primal value")
        named.append((words[-1], parsed_at(number, exact, figures[2])))
    values = [words[-1] for _, words in lines if words[:2] == ["Objective", "value:"] and is_numeric(words[-1])]
    return Listing([], named, exact(values[0]) if values else None)


def _cbc(source: Source, status: str, value: str) -> Listing:
    """Lines of an index, a name, a value and a reduced cost. If the rows are printed, they come first."""
    if re.search("infeasible|unbounded|no integer solution", status, re.I):
        raise no_solution(status)
    named: list[tuple[str, Fraction]] = []
    last = -1
    for number, words in list(dropwhile(lambda line: "objective" not in line[1], word_lines(source)))[1:]:
        fields = words[words[0] == "**" :]  # which marks a violation
        if len(fields) != 4 or not re.fullmatch("[0-9]{1,9}", fields[0]):
            raise at(number, f"expected an index, a name, a value and a reduced cost, found {quoted(*words)}")
        if int(fields[0]) <= last:
            named.clear()
        named.append(_entry((number, fields), slice(1, 2), 2))
        last = int(fields[0])
    return Listing([], named, exact(value))


def _entry(line: Line, name: slice, value: int) -> tuple[str, Fraction]:
    number, words = line
    if not words[name]:
        raise at(number, f"expected a name and a value, found {quoted(*words)}")
    return " ".join(words[name]), parsed_at(number, exact, words[value])


def _cplex(source: Source) -> Listing:
    if "<!DOCTYPE" in source.text:  # its entities could swell without limit
        raise InputError("a solution in XML takes no DOCTYPE")
    try:
        solutions = list(ElementTree.fromstring(source.text.strip()).iter("CPLEXSolution"))
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is damaged or cut short: {printable(str(error))}") from None
    if not solutions:
        raise no_solution()
    if len(solutions) > 1:
        source.note(f"took the first of {len(solutions)} solutions")
    header = solutions[0].find("header")
    variables = [variable.attrib for variable in solutions[0].iter("variable")]
    return _records(variables, "name", "value", {} if header is None else header.attrib, "objectiveValue")


def _json(data: dict[str, Any]) -> Listing | None:
    """DOcplex's, or Gurobi's, which lists only what is not 0."""
    if isinstance(cplex := data.get("CPLEXSolution"), dict):
        return _records(cplex.get("variables"), "name", "value", cplex.get("header"), "objectiveValue")
    if isinstance(gurobi := data.get("SolutionInfo"), dict):
        return _records(data.get("Vars", [] if "ObjVal" in gurobi else None), "VarName", "X", gurobi, "ObjVal")
    return None


def _records(variables: Any, name: str, value: str, header: Any, objective: str) -> Listing:
    if not isinstance(variables, list):
        raise no_solution()
    named = []
    for variable in variables:
        if not isinstance(variable, dict) or name not in variable or value not in variable:
            raise InputError(f"each variable needs a {name} and its {value}")
        label = strict_json.string(variable[name], f"a variable's {name}")
        named.append((label, strict_json.number(variable[value], f"the value of {quoted(label)}")))
    stated = header.get(objective) if isinstance(header, dict) else None
    return Listing([], named, None if stated is None else strict_json.number(stated, objective))
