"""The solution files of HiGHS, CBC, CPLEX and Gurobi that are more than lines of a name and a value."""

import re
from collections.abc import Collection
from fractions import Fraction
from itertools import dropwhile, islice, takewhile
from typing import Any, NamedTuple
from xml.etree import ElementTree

from certlb.formats.files import strict_json
from certlb.formats.files.scanner import at, exact, is_numeric, numbered_lines, parsed_at, quoted
from certlb.formats.files.text import Source
from certlb.problem.errors import InputError, printable

Line = tuple[int, list[str]]

_CBC_STATUS = re.compile(r"^(.{1,80}) - objective value +(\S+) *$", re.M)
_GLPK = re.compile(r"^(?:c )?Problem:.*\n(?:c )?Rows:.*\n(?:c )?Columns:", re.M)
_HEAD = 2000  # characters, within which a writer shows itself


class Written(NamedTuple):
    named: list[tuple[str, Fraction]]
    stated: Fraction | None  # the objective value


def recognised(source: Source, data: Any, names: Collection[str]) -> Written | None:
    """None unless the file is of one of these kinds. `data` is its content if that is JSON."""
    head = source.text[:_HEAD].lstrip()
    if data is not None:
        if "SolutionInfo" in data and "SolutionInfo" not in names:
            return _gurobi_json(data)
        return _cplex_json(data["CPLEXSolution"]) if "CPLEXSolution" in data else None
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


def _lines(source: Source) -> list[Line]:
    return [(number, words) for number, line in numbered_lines(source.text) if (words := line.split())]


def _none(status: str = "") -> InputError:
    return InputError("the file holds no solution" + f": its status is {quoted(status)}" * bool(status))


def _highs(source: Source) -> Written:
    """The raw style, and the sparse one, which gives a negative count and an index after each value."""
    rest = dropwhile(lambda line: line[1][:2] != ["#", "Primal"], _lines(source))
    stated = None
    for number, words in islice(rest, 1, None):
        if words[0] == "Objective" and len(words) == 2:
            stated = parsed_at(number, exact, words[1])
        elif words[0] == "#":
            break
    else:
        raise _none()
    if words[1:2] != ["Columns"] or not (count := re.fullmatch("(-?)([0-9]{1,9})", "".join(words[2:3]))):
        raise _none()
    columns, place = list(takewhile(lambda line: line[1][0] != "#", rest)), -2 if count[1] else -1
    if len(columns) != int(count[2]):
        raise at(number, f"{count[2]} columns are announced, but {len(columns)} follow")
    return Written([_entry(line, slice(place), place) for line in columns], stated)


def _highs_table(source: Source) -> Written:
    """The pretty style. Status, dual value and type may each be blank, but both bounds precede the primal value."""
    lines = list(dropwhile(lambda line: line[1][:2] != ["Index", "Status"], _lines(source)))[1:]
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
    return Written(named, exact(values[0]) if values else None)


def _cbc(source: Source, status: str, value: str) -> Written:
    """Lines of an index, a name, a value and a reduced cost. If the rows are printed, they come first."""
    if re.search("infeasible|unbounded|no integer solution", status, re.I):
        raise _none(status)
    named: list[tuple[str, Fraction]] = []
    last = -1
    for number, words in list(dropwhile(lambda line: "objective" not in line[1], _lines(source)))[1:]:
        fields = words[words[0] == "**" :]  # which marks a violation
        if len(fields) != 4 or not re.fullmatch("[0-9]{1,9}", fields[0]):
            raise at(number, f"expected an index, a name, a value and a reduced cost, found {quoted(*words)}")
        if int(fields[0]) <= last:
            named.clear()
        named.append(_entry((number, fields), slice(1, 2), 2))
        last = int(fields[0])
    return Written(named, exact(value))


def _entry(line: Line, name: slice, value: int) -> tuple[str, Fraction]:
    number, words = line
    if not words[name]:
        raise at(number, f"expected a name and a value, found {quoted(*words)}")
    return " ".join(words[name]), parsed_at(number, exact, words[value])


def _cplex(source: Source) -> Written:
    if "<!DOCTYPE" in source.text:  # its entities could swell without limit
        raise InputError("a solution in XML takes no DOCTYPE")
    try:
        solutions = list(ElementTree.fromstring(source.text.strip()).iter("CPLEXSolution"))
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is damaged or cut short: {printable(str(error))}") from None
    if not solutions:
        raise _none()
    if len(solutions) > 1:
        source.note(f"took the first of {len(solutions)} solutions")
    header = solutions[0].find("header")
    variables = [variable.attrib for variable in solutions[0].iter("variable")]
    return _records(variables, "name", "value", {} if header is None else header.attrib, "objectiveValue")


def _cplex_json(data: Any) -> Written:
    """As DOcplex exports it."""
    if not isinstance(data, dict):
        raise _none()
    return _records(data.get("variables"), "name", "value", data.get("header"), "objectiveValue")


def _gurobi_json(data: dict[str, Any]) -> Written:
    """It lists only what is not 0."""
    information = data["SolutionInfo"]
    if "Vars" not in data and isinstance(information, dict) and "ObjVal" in information:
        data = data | {"Vars": []}
    return _records(data.get("Vars"), "VarName", "X", information, "ObjVal")


def _records(variables: Any, name: str, value: str, header: Any, objective: str) -> Written:
    if not isinstance(variables, list):
        raise _none()
    named = []
    for variable in variables:
        if not isinstance(variable, dict) or name not in variable or value not in variable:
            raise InputError(f"each variable needs a {name} and its {value}")
        label = strict_json.string(variable[name], f"a variable's {name}")
        named.append((label, strict_json.number(variable[value], f"the value of {quoted(label)}")))
    stated = header.get(objective) if isinstance(header, dict) else None
    return Written(named, None if stated is None else strict_json.number(stated, objective))
