"""Formats that list `i j value` after a header: Biq Mac, QOBLIB's .qs, OR-Library, rudy and qbsolv."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from certlb.formats.files.comments import stated_number
from certlb.formats.files.scanner import Scanner, is_prose, quoted, split_fields
from certlb.formats.files.source import Source
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError, counted
from certlb.problem.integers import times
from certlb.problem.model import Model, Sense, Variable
from certlb.problem.numbers import ONE, ZERO, exact_text

Entries = dict[tuple[int, int], Fraction]

OFFSET = "ObjectiveOffset"  # the comment in which Zimpl, and so QOBLIB, states a QUBO's constant
_MOST_PROBLEMS = 1000  # of a file, among which a certificate's problem is looked for


def stated_offset(source: Source) -> Fraction:
    offset = stated_number(source, OFFSET) or ZERO
    if offset:
        source.note(f"the comment {OFFSET} adds the constant {exact_text(offset)}")
    return offset


def qubo(
    source: Source, n: int, entries: Mapping[tuple[int, int], Fraction], sense: Sense = "min", constant: Fraction = ZERO
) -> Model:
    """constant + Σ entries[i, j]·x_i·x_j over binaries."""
    return Model((Variable("binary"),) * n, quadratic=entries, constant=constant, sense=sense, name=source.name)


def symmetric_entries(scanner: Scanner, n: int, count: int) -> Coefficients:
    """The terms of x'Qx from lines that give one triangle of a symmetric Q."""
    twice = "entry {} {} or its mirror image is listed twice; list one triangle, once"
    q = scanner.entries(count, n, twice=twice, mirror=True)
    scanner.source.note("the objective is x'Qx with Q symmetric: each off-diagonal entry counts twice")
    return Coefficients(q.rows, q.columns, times(q.numerators, np.where(q.rows == q.columns, 1, 2)), q.denominator)


def read_biqmac(source: Source) -> Model:
    scanner = Scanner(source)
    scanner.skip_title()
    n, count = _header(scanner)
    entries = symmetric_entries(scanner, n, count)
    scanner.finish(f"the {counted(count, 'entry', 'entries')} that the header declares")
    return qubo(source, n, entries, constant=stated_offset(source))


def read_orlib(source: Source) -> Model:
    scanner = Scanner(source)
    scanner.skip_title()
    problems = scanner.integer(scanner.fields("the number of problems", 1)[0], "the number of problems", 1)
    chosen = 1 if source.index is None else source.index
    if source.index is None and problems > 1:
        refusal = f"the file holds {problems} problems; choose one with --index K, from 1 to {problems}"
        chosen = int(source.guess("index", [str(k + 1) for k in range(min(problems, _MOST_PROBLEMS))], refusal))
    if not 1 <= chosen <= problems:
        raise InputError(f"--index must be from 1 to {problems}, the number of problems in the file, not {chosen}")
    source.note(f"problem {chosen} of {problems}")
    for k in range(1, problems + 1):
        n, count = _header(scanner)
        if k == chosen:
            model = qubo(source, n, symmetric_entries(scanner, n, count), "max")
        else:
            what = f"one of the {counted(count, 'entry', 'entries')} of problem {k}"
            for _ in range(count):
                scanner.fields(what, 3)
    scanner.finish(f"the {problems} problems that the file declares")
    return model


def read_rudy(source: Source) -> MaxCut | StableSet:
    scanner = Scanner(source)
    scanner.skip_title()
    n, count = _header(scanner)
    edges = scanner.entries(count, n)
    scanner.finish(f"the {count} edges that the header declares")
    refuse_both_directions(edges, "edge")
    source.note("each line is an edge, whose weight counts once")
    if len(edges.upper()) < count:
        source.note("the weights of parallel edges add up")
    return graph(source, "max-cut", n, edges)


def graph(
    source: Source, question: str, n: int, edges: Coefficients, names: tuple[str, ...] = ()
) -> MaxCut | StableSet:
    """The problem that one of QUESTIONS asks of a graph with weights on its edges."""
    if (edges.rows == edges.columns).any():
        source.note("loops are left out")
    if question == "max-cut":
        return MaxCut(n, edges, names, name=source.name)
    if not edges.are_ones():
        raise InputError("edge weights are out of scope for cliques and stable sets; leave them out")
    pairs = tuple((i, j) for i, j in edges if i != j)
    return StableSet((ONE,) * n, pairs, question == "clique", names, name=source.name)


def refuse_both_directions(entries: Coefficients, what: str) -> None:
    """As in a symmetric matrix that is listed in full, or in part."""
    lower = entries.where(entries.rows > entries.columns).nonzero()
    if lower and not Coefficients.sum([entries.nonzero(), lower.transposed().scaled(-1)]).numerators.all():
        raise InputError(f"some {what}s are listed in both directions, so may count once or twice; list each once")


def _header(scanner: Scanner) -> tuple[int, int]:
    n, count = scanner.fields("a header with the size and the number of entries", 2)
    return scanner.size(n, "the size"), scanner.integer(count, "the number of entries")


def split_without_c_lines(line: str) -> list[str]:
    """The fields of a line in the style of DIMACS, where one that begins with c is a comment."""
    return [] if line.lstrip()[:1] in ("c", "C") else split_fields(line)


def read_qbsolv(source: Source) -> Model:
    scanner = Scanner(source, split_without_c_lines)
    scanner.skip_title(lambda words: is_prose(words) and words[0].lower() != "p")
    what = "the line 'p qubo 0 maxNodes nDiagonals nCouplers'"
    header = scanner.fields(what, 6)
    if [word.lower() for word in header[:2]] != ["p", "qubo"]:
        raise scanner.error(f"expected {what}, found {quoted(*header)}")
    n = scanner.size(header[3], "the number of nodes")
    diagonals, couplers = (scanner.integer(word, "the number of entries") for word in header[4:])
    entries = scanner.entries(diagonals + couplers, n, base=0, twice="entry {} {} is listed twice")
    scanner.finish(f"the {counted(diagonals + couplers, 'entry', 'entries')} that the header declares")
    found = np.count_nonzero(entries.rows == entries.columns)
    if found != diagonals:
        source.note(f"the header declares {diagonals} diagonal entries, but there are {found}")
    source.note("each entry counts once, and indices count from 0")
    return qubo(source, n, entries, constant=stated_offset(source))
