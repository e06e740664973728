"""A graph as a list of its edges, with or without weights. It is asked for its maximum cut, unless a question is."""

import re
from collections import Counter
from unicodedata import normalize

from certlb.formats.files.cells import ERROR_VALUE
from certlb.formats.files.scanner import at, exact, is_numeric, quoted
from certlb.formats.files.source import QUESTIONS, Source
from certlb.formats.lists.lines import ListLine, list_lines, plain_list, ranked
from certlb.formats.lists.triples import Entries, graph
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.model import checked
from certlb.problem.numbers import ONE

_MISSING = re.compile(r"nan|n/?a|null|none|[+-]?inf(?:inity)?|#.+", re.I)
_PUNCTUATED = re.compile(r"[0-9]++[\s,;|]++[0-9][0-9\s,;|.-]*|[\[(][0-9]++,?|[0-9]++[\]):;,]++|-{2,}")


def read_edges(source: Source) -> MaxCut | StableSet:
    if re.match(r"\s*+%\s*+bip\b", source.text):
        raise InputError("KONECT numbers the two sides of a bipartite graph alike; give one side other numbers")
    if (listed := plain_list(source)) and len(upper := listed.upper()) == len(listed):
        edges, labels = ranked(upper)
        question, names = source.question or source.guess("question", QUESTIONS), tuple(map(str, labels))
    else:
        question, edges, names = _line_by_line(source)
    if source.question is None:
        tell = source.doubt if edges.are_ones() else source.note
        tell(f"the file asks no question, and is read as a {question} problem; --question settles that")
    return graph(source, question, len(names), edges, names)


def _line_by_line(source: Source) -> tuple[str, Coefficients, tuple[str, ...]]:
    lines = list_lines(source)
    places, names = _vertices(lines)
    _check_names(source, lines, names)
    question = source.question or source.guess("question", QUESTIONS)
    edges: Entries = {}
    for line, first, second, weight in lines:
        i, j = sorted((places[first], places[second]))
        if (i, j) in edges and i != j:
            if weight is not None and (question == "max-cut" or weight != edges[i, j]):
                cause = "is listed twice or in both directions, so its weights may add up or not; list it once"
                raise at(line, f"the edge {quoted(first, second)} {cause}")
            source.warn("an edge that is listed twice, in either direction, counts once")
        edges[i, j] = ONE if weight is None else weight
    return question, checked(Coefficients, edges, len(names)), names


def _check_names(source: Source, lines: list[ListLine], names: tuple[str, ...]) -> None:
    """A word among numbered vertices may be a missing value or a slip, and so may a second spelling of a name."""
    uses = Counter(end for line in lines for end in (line.first, line.second))
    words = [name for name in names if "," in name or not is_numeric(name)]
    mostly_numbers = 2 * len(words) < len(names)
    spellings: dict[str, str] = {}
    for word in words:
        stray = len(words) < len(names) and (_MISSING.fullmatch(word) or (mostly_numbers and uses[word] == 1))
        if stray or word in ("NA", "NaN", "nan") or ERROR_VALUE.fullmatch(word) or _PUNCTUATED.fullmatch(word):
            line = next(line.line for line in lines if word in (line.first, line.second))
            raise at(line, f"{quoted(word)} marks a missing value, or is a slip, where a vertex is expected")
        other = spellings.setdefault(normalize("NFKC", word).casefold().rstrip(".:,;"), word)
        if other != word and len(word) > 1 and not source.doubts:
            source.doubt(f"{quoted(other)} and {quoted(word)} are taken for two vertices; spell them alike, or apart")
    if mostly_numbers and words:
        source.doubt(f"{quoted(words[0])} is taken for a vertex, though most have numbers; give it a number too")


def _vertices(lines: list[ListLine]) -> tuple[dict[str, int], tuple[str, ...]]:
    """Each label's vertex, and the vertices' names: by size if all are whole numbers, else as they first appear."""
    labels = dict.fromkeys(label for line in lines for label in (line.first, line.second))
    numbers = {label: exact(label) for label in labels} if all(map(is_numeric, labels)) else {}
    if not numbers or any(number.denominator != 1 for number in numbers.values()):
        return {label: j for j, label in enumerate(labels)}, tuple(labels)
    places = {number: j for j, number in enumerate(sorted({number.numerator for number in numbers.values()}))}
    return {label: places[number.numerator] for label, number in numbers.items()}, tuple(map(str, places))
