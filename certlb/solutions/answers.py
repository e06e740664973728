"""What Max-SAT and pseudo-Boolean solvers print: `o` lines with values, an `s` line with the status, and `v` lines."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain

from certlb.formats.files.scanner import at, exact, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.problem.errors import InputError
from certlb.problem.model import Model
from certlb.solutions.writers import Line, no_solution, word_lines

_STATUS = re.compile(r"^[ \t]*+s[ \t]++((?:OPTIM|SATISFIABLE|UNSAT|UNKNOWN|UNSUPPORTED).*)", re.M)
_VALUES = re.compile(r"^[ \t]*+[vo][ \t]++[-~]?x?[0-9]", re.M)


def is_answer(text: str, names: Sequence[str]) -> bool:
    return bool(_STATUS.search(text) or ("v" not in names and "o" not in names and _VALUES.search(text)))


def read_answers(source: Source, names: Sequence[str], model: Model) -> tuple[list[str], Fraction | None]:
    """Each as a string of bits, and the last value that is stated. Each must set all variables that matter."""
    blocks: list[list[Line]] = [[]]
    stated = None
    for number, (key, *words) in word_lines(source):
        if key == "o" and words:
            stated = parsed_at(number, exact, words[0])
        if key in ("o", "s"):
            blocks.append([])
        elif key == "v" and words:
            blocks[-1].append((number, words))
    if not any(blocks):
        raise no_solution("".join(_STATUS.findall(source.text)[-1:]).strip())
    monomials = chain(model.objective, model.pairs, *(row.terms for row in model.polynomial_rows))
    used = set(chain(*monomials, *(row.terms for row in model.rows)))
    places = {name or f"x{j + 1}": j for j, name in enumerate(names)}
    return [_answer(source, block, places, used) for block in blocks if block], stated


def _answer(source: Source, lines: list[Line], places: dict[str, int], used: set[int]) -> str:
    literals = [(number, word) for number, words in lines for word in words]
    bits, end = "".join(word for _, word in literals), lines[-1][0]
    if not bits.strip("01") and (len(bits) == len(places) or len(literals) == 1):
        literals = [(end, f"{'-' * (bit == '0')}{k}") for k, bit in enumerate(bits, 1)]
    found: dict[str, bool] = {}
    for number, word in literals[: -1 if literals[-1][1] == "0" else None]:
        label = word.removeprefix("-").removeprefix("~")
        name = f"x{label}" if label.isdigit() else label
        if name in found:
            raise at(number, f"variable {quoted(name)} is listed twice")
        if name not in places:
            if not re.fullmatch("x[0-9]+", label):  # an OPB file may count variables that it never names
                raise at(number, f"the problem has no variable {quoted(name)}")
            source.note("passed over the variables that the problem's file never names")
        found[name] = label == word
    if missing := [name for name, j in places.items() if j in used and name not in found]:
        raise InputError(f"the answer that ends on line {end} has no value for {quoted(missing[0])}; is it cut short?")
    return "".join("1" if found.get(name) else "0" for name in places)
