"""The OPB format of the pseudo-Boolean competitions, with products of literals: `min: +2 x1 ~x2 ;  +1 x1 >= 1 ;`."""

import re
from collections.abc import Iterator
from fractions import Fraction

from certlb.formats.files.comments import stated_number
from certlb.formats.files.scanner import at, exact, numbered_lines, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.formats.models.literals import LONGEST, Literals, Product, polynomials
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_DEGREE, Model, PolynomialRow, Relation, Sense, Variable
from certlb.problem.numbers import ONE, ZERO

_NUMBER = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_LITERAL = re.compile(r"(~?)([^\W\d][\w\[\](),.#]*+)")
# A star also begins a comment, so it means "times" only after a coefficient, or between literals with no blank.
_PRODUCT = rf"{_LITERAL.pattern}(?:(?:\*|\s*+){_LITERAL.pattern})*"
_TERM = re.compile(rf"(?P<sign>[+-]?)\s*+(?:(?P<number>{_NUMBER})\s*+(?P<star>\*\s*+)?)?(?P<literals>{_PRODUCT}|)\s*+")
_AFTER_CONSTANT = re.compile(r"[+-][\s0-9.]|$")  # not `+2 -x1`, which may mean a negated literal
# Gurobi writes names such as pick-1, so a sign right after a name must begin a term beyond doubt: `x1-2 x2`, `a+b`.
_GLUED = re.compile(r"-(?![0-9]++[\s*]*+~?x[0-9])|\+[0-9]++\s*+(?:[+-]|$)")
_PROSE = re.compile(r"\s*+(?!x[0-9])[^\W\d][^+<>=:;]*+")
_OBJECTIVE = re.compile(r"\s*+(min|max)\s*+:", re.I)
_ROW = re.compile(rf"([^<>=]*+)(<=|>=|=)\s*+([+-]?{_NUMBER})\s*")
_DECLARED = re.compile(r"^[ \t]*+\*.{0,80}?#constraint=\s*+([0-9]{1,18})", re.M)
_COMMENTS = "a comment is a line that begins with *"
_RELATIONS: dict[str, Relation] = {"<=": "<=", ">=": ">=", "=": "="}


def read_opb(source: Source) -> Model:
    statements = list(_statements(source))
    if not statements:
        raise InputError("there is neither an objective nor a constraint")
    line, first = statements[0]
    heading = _OBJECTIVE.match(first)
    sums = [(line, first[heading.end() :] if heading else "")]
    sides = []
    for line, text in statements[bool(heading) :]:
        terms, relation, rhs = _row(line, text)
        sums.append((line, terms))
        sides.append((relation, rhs))
    _check_count(source, len(sides))
    numbers = _numbering([_terms(line, text) for line, text in sums])
    products = [[_product(term, numbers, line) for term in _terms(line, text)] for line, text in sums]
    if not heading:
        source.note("there is no objective, so every feasible point has the value 0")
    scale, offset = _scale_and_offset(source)
    products[0] = [Product(scale * c, literals) for c, literals in (*products[0], Product(offset, frozenset()))]
    (objective, *lefts), further, ties = polynomials(source, products, len(numbers), _is_long)
    rows = []
    for k, (left, (relation, rhs)) in enumerate(zip(lefts, sides, strict=True), 1):
        constant = left.pop((), ZERO)
        rows.append(PolynomialRow(left, relation, rhs - constant, f"c{k}"))
    maximised = bool(heading and heading[1].lower() == "max")
    sense: Sense = "max" if maximised != (scale < 0) else "min"
    variables = [Variable("binary", name=name) for name in numbers]
    return Model.of(variables + further, objective, [*rows, *ties], sense=sense, name=source.name)


def _is_long(product: Literals) -> bool:
    """Without a negated literal it is a single term as it stands."""
    return len(product) > (LONGEST if min(product, default=0) < 0 else MAX_DEGREE)


def _statements(source: Source) -> Iterator[tuple[int, str]]:
    """The text up to each semicolon, with the line on which it begins."""
    start = 0
    parts: list[str] = []
    for number, line in numbered_lines(source.text):
        if (line if parts else line.lstrip()).startswith("*"):
            continue
        if not parts and _PROSE.fullmatch(line):
            raise at(number, f"{quoted(line.strip())} may be text or the start of a row; {_COMMENTS}")
        for k, part in enumerate(line.split(";")):
            if k and parts:
                yield start, " ".join(parts)
                parts = []
            if part.strip():
                start = start if parts else number
                parts.append(part)
        if parts and ";" in line:
            raise at(number, f"{quoted(parts[0].strip())} follows a semicolon and does not end in one; {_COMMENTS}")
    if parts:
        raise at(start, f"{quoted(*parts)} does not end in a semicolon; is the file cut short?")


def _row(line: int, text: str) -> tuple[str, Relation, Fraction]:
    if _OBJECTIVE.match(text):
        raise at(line, "the objective must come first, and several objectives are out of scope")
    if text.lstrip().lower().startswith(("soft", "[")) and re.search(r"[:\]]", text):
        raise at(line, "soft constraints (WBO) are out of scope")
    row = _ROW.fullmatch(text)
    if not row:
        raise at(line, f"expected terms, then >=, <= or =, and a number; found {quoted(text.strip())}")
    return row[1], _RELATIONS[row[2]], parsed_at(line, exact, row[3])


def _check_count(source: Source, found: int) -> None:
    declared = _DECLARED.search(source.text)
    if declared and int(declared[1]) != found:
        message = f"the header declares {declared[1]} constraints, but the file lists {found}"
        if found < int(declared[1]):
            raise InputError(f"{message}; is it cut short?")
        source.note(message)


def _terms(line: int, text: str) -> Iterator[re.Match[str]]:
    position, text = 0, text.strip()
    while position < len(text):
        term = _TERM.match(text, position)
        constant = term and term["number"] and not term["star"] and _AFTER_CONSTANT.match(text, term.end())
        if not term or not (term["literals"] or constant):
            hint = f"; {_COMMENTS}" * (text[position] == "*")
            raise at(line, f"expected a coefficient and its literals, found {quoted(text[position:])}{hint}")
        position, end = term.end(), term.end("literals")
        if term["literals"] and _GLUED.match(text, end):
            word = term["literals"].split()[-1] + text[end : end + 50].split()[0]
            raise at(line, f"{quoted(word)} may be one name or two terms; rename it, or put a blank before the sign")
        yield term


def _numbering(sums: list[Iterator[re.Match[str]]]) -> dict[str, int]:
    """The variables, counted from 1: in the order of their numbers if all are x1, x2, …, else as they first appear."""
    found = (name for terms in sums for term in terms for _, name in _LITERAL.findall(term["literals"]))
    names = list(dict.fromkeys(found))
    if all(re.fullmatch("x[0-9]+", name) for name in names):
        names.sort(key=lambda name: (len(name), name))
    return {name: k for k, name in enumerate(names, 1)}


def _product(term: re.Match[str], numbers: dict[str, int], line: int) -> Product:
    size = parsed_at(line, exact, term["number"] or "1")
    literals = (-numbers[name] if negated else numbers[name] for negated, name in _LITERAL.findall(term["literals"]))
    return Product(-size if term["sign"] == "-" else size, frozenset(literals))


def _scale_and_offset(source: Source) -> tuple[Fraction, Fraction]:
    """OPB has only whole numbers to minimise, so SCIP states its true objective in two comments."""
    scale, offset = stated_number(source, r"Obj\. scale"), stated_number(source, r"Obj\. offset")
    if scale == 0:
        raise InputError("the comment 'Obj. scale' cannot be 0")
    scale, offset = scale or ONE, offset or ZERO
    if _may_be_reciprocal(source.text[:2000], scale):
        raise InputError(
            "SCIP before 8.1 multiplies the objective by 'Obj. scale' and later versions divide it, and the file does "
            "not show which wrote it; write the model as LP or PIP, or delete the comments 'Obj. scale' and "
            "'Obj. offset' to bound the listed terms"
        )
    if scale != 1 or offset:
        source.note("as SCIP's comments state, the objective is 'Obj. scale' * (the listed terms + 'Obj. offset')")
    return scale, offset


def _may_be_reciprocal(head: str, scale: Fraction) -> bool:
    """SCIP before 8.1 states no scale below 0, and one below 1 only after presolving, which puts t_ before the name.

    SCIP 10 shows in that the number of variables stands alone.
    """
    if re.search(r"Variables[ \t]*+:[ \t]*+[0-9]++[ \t]*+\n", head):
        return False
    return scale > 1 or (0 < scale < 1 and re.search(r"Problem name[ \t]*+:[ \t]*+t_", head) is not None)
