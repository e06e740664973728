"""Graphs of the second DIMACS Challenge, as text and as a binary adjacency matrix."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from certlb.formats.files.scanner import Scanner, is_prose, quoted
from certlb.formats.files.source import QUESTIONS, Source
from certlb.formats.lists.triples import graph, split_without_c_lines
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.numbers import ONE

BINARY_START = re.compile(rb"[ \t]*([0-9]{1,9})[ \t]*\r?\n")  # the length of the preamble
MAX_BINARY_EDGES = 12_500_000  # an edge takes one bit in the file, and some hundred bytes in memory

_QUESTION_BY_SUFFIX = {".clq": "clique", ".wclq": "clique", ".mis": "stable-set"}
_GRAPH_TYPES = ("edge", "edges", "col", "clq")


@dataclass
class _Graph:
    vertices: int
    declared_edges: int
    weights: dict[int, Fraction]
    edges: list[tuple[int, int]]


def read_dimacs(source: Source) -> StableSet | MaxCut:
    scanner = Scanner(source, split_without_c_lines)
    found = _graph(scanner)
    listed, declared = len(found.edges), found.declared_edges
    distinct = len({(min(edge), max(edge)) for edge in found.edges})
    if declared not in (listed, distinct):
        hint = "; is the file cut short?" if listed < declared else ""
        if 2 * listed == declared:
            hint += f" If the header counts each edge twice, change its count to {listed}"
        raise scanner.error(f"the header declares {declared} edges, but the file lists {listed}{hint}")
    if distinct < listed:
        source.note("an edge that is listed twice counts once")
    return _problem(source, found)


def read_dimacs_binary(source: Source) -> StableSet | MaxCut:
    start = BINARY_START.match(source.data)
    if not start:
        raise InputError("line 1: expected the length of the preamble")
    end = start.end() + int(start[1])
    found = _graph(Scanner(Source(b"\n" + source.data[start.end() : end]), split_without_c_lines))
    needed, size = sum(i // 8 + 1 for i in range(found.vertices)), len(source.data) - end
    if size != needed:
        raise InputError(
            f"the adjacency matrix of {found.vertices} vertices needs {needed:,} bytes, not {max(size, 0):,}; "
            "is the file cut short, or was it saved as text?"
        )
    if int.from_bytes(source.data[end:], "big").bit_count() > MAX_BINARY_EDGES:
        raise InputError(f"the graph has more than {MAX_BINARY_EDGES:,} edges")
    for i in range(found.vertices):
        row, end = source.data[end : end + i // 8 + 1], end + i // 8 + 1
        bits = format(int.from_bytes(row, "big"), f"0{8 * len(row)}b")
        found.edges += [(i, one.start()) for one in re.finditer("1", bits[: i + 1])]
    if found.declared_edges not in (len(found.edges), 2 * len(found.edges)):
        raise InputError(f"the header declares {found.declared_edges} edges, but the matrix has {len(found.edges)}")
    return _problem(source, found)


def _graph(scanner: Scanner) -> _Graph:
    scanner.skip_title(lambda words: is_prose(words) and words[0].lower() not in ("p", "e", "n"))
    what = "the line 'p edge VERTICES EDGES'"
    header = scanner.fields(what, 4)
    if header[0].lower() != "p" or header[1].lower() not in _GRAPH_TYPES:
        raise scanner.error(f"expected {what}, found {quoted(*header)}")
    n = scanner.size(header[2], "the number of vertices")
    found = _Graph(n, scanner.integer(header[3], "the number of edges"), {}, [])
    coordinates = 0  # of a vertex, where a line declares them
    for words in scanner:
        kind = words[0].lower()
        if kind == "e" and len(words) == 3:
            found.edges.append((scanner.index(words[1], n), scanner.index(words[2], n)))
        elif kind == "e" and len(words) == 4:
            raise scanner.error("edge weights are out of scope in a DIMACS graph; a weighted max-cut takes rudy's form")
        elif kind == "n" and len(words) == 3:
            vertex = scanner.index(words[1], n)
            if vertex in found.weights:
                raise scanner.error(f"vertex {vertex + 1} is given a second weight")
            found.weights[vertex] = scanner.number(words[2])
        elif kind == "d" and len(words) == 3:
            coordinates = scanner.integer(words[1], "the dimension")
        elif kind == "x" or (kind == "v" and len(words) - 1 == coordinates):
            scanner.source.note(f"ignored the '{kind}' lines, which tell how a graph was made; weights are 'n' lines")
        else:
            raise scanner.error(f"expected 'e VERTEX VERTEX' or 'n VERTEX WEIGHT', found {quoted(*words)}")
    return found


def _problem(source: Source, found: _Graph) -> StableSet | MaxCut:
    question = source.question or _QUESTION_BY_SUFFIX.get(source.suffix)
    if question is None:
        refusal = "the file gives a graph but no question; add --question clique or --question stable-set (or max-cut)"
        question = source.guess("question", QUESTIONS, refusal)
    elif source.question is None:
        source.note(f"{source.suffix} asks for a {question.replace('-', ' ')}; --question changes that")
    edges = Coefficients.of({(min(edge), max(edge)): ONE for edge in found.edges})
    problem = graph(source, question, found.vertices, edges)
    if not found.weights:
        return problem
    if isinstance(problem, MaxCut):
        raise InputError("the graph has weights on its vertices, which max-cut has no use for")
    if len(found.weights) < found.vertices:
        source.note("a vertex with no 'n' line weighs 1")
    return replace(problem, weights=tuple(found.weights.get(i, ONE) for i in range(found.vertices)))
