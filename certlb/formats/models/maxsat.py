"""DIMACS CNF and both layouts of WCNF, as Max-SAT: minimise the weight of the soft clauses that are not satisfied."""

import math
from collections.abc import Iterator
from fractions import Fraction

from certlb.formats.files.scanner import Scanner, at, is_numeric, numbered_lines, quoted
from certlb.formats.files.source import Source
from certlb.formats.models.columns import End
from certlb.formats.models.literals import LONGEST, Product, polynomials
from certlb.problem.errors import InputError, counted
from certlb.problem.model import MAX_VARIABLES, Model, Row, Variable
from certlb.problem.numbers import ONE, ZERO


def read_cnf(source: Source) -> Model:
    return _read(source, weighted=False)


def read_wcnf(source: Source) -> Model:
    return _read(source, weighted=True)


def _read(source: Source, weighted: bool) -> Model:
    scanner = Scanner(source, lambda line: [] if _is_comment(line) else line.split())
    scanner.skip_title(_is_title)
    headed = not weighted or scanner.ahead[:1] in (["p"], ["P"])
    if not headed:
        _check_comments(source)
    n, declared, top = _header(scanner, weighted) if headed else (MAX_VARIABLES, None, math.inf)
    soft: list[Product] = []
    hard: list[Row] = []
    last = 0
    for weight, literals in _clauses(scanner, n, weighted):
        last = max(last, *map(abs, literals), 0)
        if isinstance(weight, Fraction) and weight < top:
            soft.append(Product(weight, frozenset(-k for k in literals)))
        else:
            hard.append(_row(literals, f"clause{len(soft) + len(hard) + 1}"))
    if declared not in (None, found := len(soft) + len(hard)):
        hint = "; is the file cut short?" * (found < (declared or 0))
        raise scanner.error(f"the header declares {declared} clauses, but the file lists {found}{hint}")
    if declared is None and not last:
        raise InputError("there is no clause with a literal")
    source.note(f"Max-SAT: the objective is the {'weight' if weighted else 'number'} of clauses that are not satisfied")
    if hard:
        source.note(f"{counted(len(hard), 'hard clause')} must hold")
    variables = [Variable("binary", name=f"x{j + 1}") for j in range(last if declared is None else n)]
    (objective,), further, ties = polynomials(source, [soft], len(variables), lambda clause: len(clause) > LONGEST)
    return Model.of(variables + further, objective, hard + ties, name=source.name)


def _is_title(words: list[str]) -> bool:
    return not (is_numeric(words[0]) or words[0].lower() in ("p", "h") or _may_be_clause(words))


def _may_be_clause(words: list[str]) -> bool:
    """Whatever is wrong with its first word: it ends as a clause does, or goes on as one."""
    if words[-1] == "0" and len(words) > 1:
        return words[-2][-1].isdigit()
    return len(words) > 2 and all(word.lstrip("-").isdigit() for word in words[1:])


def _check_comments(source: Source) -> None:
    """Without a header there is no count of the clauses to show that one was taken for a comment."""
    for number, line in numbered_lines(source.text):
        if _is_comment(line) and line.lstrip()[1:2].strip() and _may_be_clause(line.split()):
            raise at(
                number, f"{quoted(line.strip())} may be a clause; begin it with its weight, or a comment with 'c '"
            )


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("c", "C")


def _header(scanner: Scanner, weighted: bool) -> tuple[int, int, End]:
    """The numbers of variables and of clauses, and the least weight of a hard clause."""
    what = "the line 'p wcnf VARIABLES CLAUSES TOP'" if weighted else "the line 'p cnf VARIABLES CLAUSES'"
    words = scanner.fields(what, 4, 4 + weighted)
    if [word.lower() for word in words[:2]] != ["p", "w" * weighted + "cnf"]:
        raise scanner.error(f"expected {what}, found {quoted(*words)}")
    n, count = scanner.size(words[2], "the number of variables"), scanner.integer(words[3], "the number of clauses")
    return n, count, scanner.number(words[4]) if words[4:] else math.inf


def _clauses(scanner: Scanner, n: int, weighted: bool) -> Iterator[tuple[End, set[int]]]:
    """Each clause ends in 0, on whichever line. A weight of h marks a hard one."""
    while not scanner.at_end:
        word = scanner.word("a clause")
        if word == "%":  # SATLIB ends its files with this line and a 0
            if scanner.ahead == ["0"]:
                scanner.fields("the last line")
            scanner.finish("the closing %")
            return
        weight: End = ONE
        if weighted:
            weight = math.inf if word.lower() == "h" else scanner.number(word)
            word = scanner.word("the clause's literals")
        literals = set()
        while literal := scanner.integer(word, "the literal", -n, n):
            literals.add(literal)
            word = scanner.word("the 0 that ends a clause")
        yield weight, literals


def _row(literals: set[int], name: str) -> Row:
    """The sum of the literals is at least 1."""
    terms: dict[int, Fraction] = {}
    for k in literals:
        terms[abs(k) - 1] = ZERO if -k in literals else ONE if k > 0 else -ONE
    return Row(terms, ">=", ONE - sum(k < 0 for k in literals), name)
