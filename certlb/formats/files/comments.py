"""Comments and titles that carry meaning: those that a reader takes in, and the doubts that the others raise."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from certlb.formats.files.scanner import at, exact, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.problem.model import Sense

_COMMENT = r"(?:^[ \t]*+\*|(?<![^\s\"])[#%!/]|\\).*"
_NUMBER = r"(?P<number>[+-]?\.?[0-9][0-9.,]*+)"
_CONSTANT = re.compile(
    rf"(?<!no )offsets?(?![a-z])(?:[^0-9]{{0,40}}?{_NUMBER})?"
    r"|(?:const(?:ants?)?|shift(?:ed)?)(?![a-z])[^0-9,;]{0,24}?(?P<shift>[+-]?\.?[0-9][0-9.,]*+)"
    r"|\b(?:add|subtract|plus)\s++[+-]?\.?[0-9]|[0-9]\s++(?:was |is |to be )(?:add|subtract)ed",
    re.I,
)
_FACTOR = re.compile(
    r"(?:(?<!large.)(?<!small.)scal(?:ed?|ing)|multipl(?:y|ied|ier)|divided?|normali[sz]ed)(?![a-z])"
    rf"[^0-9,;]{{0,24}}?{_NUMBER}",
    re.I,
)
_SUM = r"\s*+\(?(?:\\?sum(?![a-z])|[Σ∑]|[xs]\s?['’ᵀ^]|[xs]T|[Jh]_?\{?i)"  # the start of a formula
_FORMULA = re.compile(
    rf"(?:(?<!\w)-\s*+(?:[Jh]\b\s*+\*?)?|(?:1/2|0\.5|½)\)?\s*+\*?){_SUM}|\b[HE](?:\(\w\))?\s*+=\s*+-\s*+[a-z(]"
    r"|\bnegated|\b(?:opposite|other|flipped|reversed|minus|negative) sign|\bsigns? (?:is |are )?(?:conv|flip|revers)"
    r"|(?:x|sum)[^+]{0,20}\+\s*+[0-9.]++\s*+$",
    re.I,
)
_SENSE = re.compile(
    r"(min|max)imi[sz]?[aei]|(?:sense|objective|goal|direction|type)\W{1,5}(min|max)|\b(min)(?:imum)?[- _]?cut"
    rf"|\b(min|max)(?:imum)?(?:\W*+$|\W{{0,3}}(?:of )?(?:the )?(?:{_SUM}|problem|profit|energy|objective|qubo))",
    re.I,
)
_ROW_OF_SCIP = re.compile(r"[\\*\s]*+\[\w++\] <([^>]*+)>:")  # one that it cannot write in the file's format
_MOST_DOUBTS = 3


def stated(source: Source, label: str) -> tuple[int, str] | None:
    """The line and the word of a comment such as `# label = word`. `label` is a regular expression."""
    pattern = rf"^[ \t]*+[#*%c][ \t]*+{label}[ \t:=]++(\S*)"
    found = None
    for match in re.finditer(pattern, source.text, re.I | re.M):
        line = source.text.count("\n", 0, match.start()) + 1
        if found:
            raise at(line, f"{quoted(match[0].strip())} repeats the comment of line {found[0]}; keep one of them")
        found = line, match[1]
        source.understood[match.start()] = match.end()
    return found


def stated_number(source: Source, label: str) -> Fraction | None:
    found = stated(source, label)
    return None if found is None else parsed_at(found[0], exact, found[1])


def doubt_unread_text(source: Source, sense: Sense | None, *, c_lines: bool, formulas: bool) -> None:
    """Doubt a file whose titles or comments give a constant, a factor, a sign, or the opposite of `sense`.

    `c_lines` are comments in the style of DIMACS. Without `formulas`, a sign or a factor in a formula is no cause.
    """
    doubts = ((text, cause) for text in _unread(source, c_lines) if (cause := _cause(text, sense, formulas)))
    for text, cause in islice(doubts, _MOST_DOUBTS):
        source.doubt(f"the text {quoted(text.strip())} is left out; {cause}")


def _unread(source: Source, c_lines: bool) -> Iterator[str]:
    yield from source.skipped
    for comment in re.finditer(_COMMENT + r"|^[ \t]*+[cC].*" * c_lines, source.text, re.M):
        line_start = source.text.rfind("\n", 0, comment.start()) + 1
        if row := _ROW_OF_SCIP.match(comment[0]):
            message = f"SCIP left the row {quoted(row[1])} as a comment, unable to state it; write a .pip file"
            raise at(source.text.count("\n", 0, line_start) + 1, message)
        yield source.text[source.understood.get(line_start, comment.start()) : comment.end()]


def _cause(text: str, sense: Sense | None, formulas: bool) -> str:
    remedy = "so put it into the numbers, or delete the text"
    if any(not re.fullmatch(r"[+-]?[0.,]+", m["number"] or m["shift"] or "") for m in _CONSTANT.finditer(text)):
        return f"it may give a constant of the objective, {remedy}"
    if any(not re.fullmatch(r"\+?1(?:[.,]0*)?", factor["number"]) for factor in _FACTOR.finditer(text)):
        return f"it may give a factor of the objective, {remedy}"
    if formulas and _FORMULA.search(text):
        return f"it may give another sign or form of the objective, {remedy}"
    other = "max" if sense == "min" else "min"
    if sense and any("".join(found).lower() == other for found in _SENSE.findall(text)):
        return f"it speaks of the other sense, so state --sense {other} or --sense {sense}"
    return ""
