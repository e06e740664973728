"""A matrix or a graph in the Matrix Market format."""

import re

from certlb.formats.files.scanner import Scanner, add_entry, numbered_lines, quoted
from certlb.formats.files.source import Source
from certlb.formats.lists.triples import Entries, stated_offset
from certlb.formats.matrices.meaning import matrix_problem
from certlb.problem.errors import InputError
from certlb.problem.model import Problem
from certlb.problem.numbers import ONE

_BANNER = "%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric"
_GRAPH = re.compile(r"^\s*+%\s*+kind:.*graph\b", re.M)  # as the SuiteSparse collection says it


def read_mtx(source: Source) -> Problem:
    line, layout, field, symmetric = _banner(source)
    scanner = Scanner(source)
    scanner.skip_title(lambda _: scanner.next_line < line)
    sparse = layout == "coordinate"
    header = scanner.fields("the numbers of rows and columns" + " and of entries" * sparse, 2 + sparse)
    n = scanner.size(header[0], "the number of rows")
    if scanner.size(header[1], "the number of columns") != n:
        raise scanner.error(f"a matrix must be square, not {quoted(header[0], 'by', header[1])}")
    entries: Entries = {}
    if sparse:
        count, pattern = scanner.integer(header[2], "the number of entries"), field == "pattern"
        for k in range(count):
            words = scanner.fields(f"entry {k + 1} of {count}", 2 if pattern else 3)
            i, j = scanner.index(words[0], n), scanner.index(words[1], n)
            if symmetric and i != j and (j, i) in entries:
                raise scanner.error("a symmetric matrix lists one triangle, but this entry's mirror is listed too")
            if (i, j) in entries:
                source.note("entries that are listed twice add up")
            add_entry(entries, (i, j), ONE if pattern else scanner.number(words[2]))
    else:
        for j in range(n):
            first = j if symmetric else 0
            column = scanner.numbers(n - first, f"the entries of column {j + 1}")
            entries.update({(i, j): c for i, c in enumerate(column, first) if c})
    scanner.finish("the entries that the header declares")
    if field == "pattern":
        source.note("the file gives only a pattern: each listed entry is 1")
    if symmetric:
        source.note("the matrix is symmetric, so each entry stands for its mirror image too")
        entries |= {(j, i): c for (i, j), c in entries.items()}
    is_graph = bool(_GRAPH.search(source.text[:10000])) or (field == "pattern" and not source.sense)
    return matrix_problem(source, n, entries, constant=stated_offset(source), is_graph=is_graph)


def _banner(source: Source) -> tuple[int, str, str, bool]:
    """The banner's line, the layout, the kind of number, and whether one triangle stands for both."""
    for number, line in numbered_lines(source.text):
        match line.lower().split():
            case [
                "%%matrixmarket" | "%matrixmarket",
                "matrix",
                "coordinate" | "array" as layout,
                "real" | "double" | "integer" | "unsigned-integer" | "pattern" as field,
                "general" | "symmetric" as symmetry,
                *_,
            ]:
                return number, layout, field, symmetry == "symmetric"
            case ["%%matrixmarket" | "%matrixmarket", *words]:
                raise InputError(f"line {number}: {quoted(*words)} is no QUBO matrix; expected '{_BANNER}'")
    raise InputError(f"the first line, '{_BANNER}', is missing")
