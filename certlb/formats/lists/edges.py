"""A graph as a list of its edges, with or without weights. It is asked for its maximum cut, unless a question is."""

import re

from certlb.formats.files.scanner import add_entry, at, exact, is_numeric, parsed_at, quoted
from certlb.formats.files.text import QUESTIONS, Source
from certlb.formats.lists.lines import ListLine, list_lines
from certlb.formats.lists.triples import Entries, refuse_both_directions
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.errors import InputError
from certlb.problem.numbers import ONE

_MISSING = re.compile(r"nan|n/?a|null|none|[+-]?inf(?:inity)?|#.+", re.I)


def read_edges(source: Source) -> MaxCut | StableSet:
    lines = list_lines(source)
    places, names = _vertices(lines)
    _check_names(source, lines, names)
    question = source.question or source.guess("question", QUESTIONS)
    if source.question is None:
        source.note(f"the file asks no question, and is read as a {question} problem; --question changes that")
    edges: Entries = {}
    for line, first, second, weight in lines:
        add_entry(edges, (places[first], places[second]), ONE if weight is None else parsed_at(line, exact, weight))
    if any(i == j for i, j in edges):
        source.note("loops are left out")
    distinct = {(min(edge), max(edge)) for edge in edges}
    weighted = any(line.value is not None and exact(line.value) != 1 for line in lines)
    if question != "max-cut":
        if weighted:
            raise InputError("edge weights are out of scope for cliques and stable sets; leave them out")
        pairs = tuple((i, j) for i, j in distinct if i != j)
        return StableSet((ONE,) * len(names), pairs, question == "clique", names, name=source.name)
    if len(distinct) < len(lines):
        if lines[0].value is None:
            source.warn("an edge that is listed twice, in either direction, counts once")
            edges = dict.fromkeys(distinct, ONE)
        else:
            refuse_both_directions(edges, "edge")
            source.warn("the weights of an edge that is listed twice add up, where NetworkX's Graph keeps the last")
    return MaxCut(len(names), edges, names, name=source.name)


def _check_names(source: Source, lines: list[ListLine], names: tuple[str, ...]) -> None:
    """A word among numbered vertices may be a missing value, or a slip."""
    words = [name for name in names if not is_numeric(name)]
    if 0 < len(words) < len(names):
        word = next(filter(_MISSING.fullmatch, words), words[0])
        line = next(line.line for line in lines if word in (line.first, line.second))
        if _MISSING.fullmatch(word):
            raise at(line, f"{quoted(word)} marks a missing value, where a vertex is expected")
        source.warn(f"line {line}: {quoted(word)} is taken for the name of a vertex, though others have numbers")


def _vertices(lines: list[ListLine]) -> tuple[dict[str, int], tuple[str, ...]]:
    """Each label's vertex, and the vertices' names: by size if all are whole numbers, else as they first appear."""
    labels = dict.fromkeys(label for line in lines for label in (line.first, line.second))
    numbers = {label: exact(label) for label in labels} if all(map(is_numeric, labels)) else {}
    if not numbers or any(number.denominator != 1 for number in numbers.values()):
        return {label: j for j, label in enumerate(labels)}, tuple(labels)
    places = {number: j for j, number in enumerate(sorted({number.numerator for number in numbers.values()}))}
    return {label: places[number.numerator] for label, number in numbers.items()}, tuple(map(str, places))
