"""Recognising a file's format: by a signature in its content, else by its extension, else by its shape."""

import re
from itertools import accumulate

from certlb.formats.files.arrays import MAT_MAGIC, NPY_MAGIC
from certlb.formats.files.scanner import Scanner, is_numeric, is_prose
from certlb.formats.files.source import Source
from certlb.formats.foreign import refuse_by_content, refuse_by_suffix
from certlb.formats.lists.couplings import VARTYPE
from certlb.formats.lists.dimacs import BINARY_START
from certlb.formats.lists.lines import (
    EDGE_HEADINGS,
    MOST_TITLES,
    VALUE_HEADINGS,
    heading_names,
    heading_pair,
    list_rows,
)
from certlb.formats.lists.triples import OFFSET
from certlb.formats.matrices.sized import QAPLIB_HEADER
from certlb.formats.models import lp_tokens, qplib
from certlb.formats.models.dimod_files import DIMOD_MAGIC
from certlb.formats.models.nl_records import NL_START
from certlb.problem.errors import InputError

_EXTENSIONS = {
    "qaplib": ".dat .qap",
    "biqmac": ".sparse",
    "edges": ".edgelist .edges .el",
    "rudy": ".mc .rudy .rud",
    "dimacs": ".clq .wclq .mis .col .dimacs",
    "spar": ".in",
    "qbsolv": ".qubo",
    "dimod": ".bqm .qm .cqm",
    "mps": ".mps .qps",
    "csv": ".csv .tsv",
    "mtx": ".mtx .mm",
}
_AS_NAMED = ".qs .qkp .qplib .lp .pip .nl .opb .cnf .wcnf .ising .coo .npy .npz .mat .json"
SUFFIXES = {suffix: format for format, suffixes in _EXTENSIONS.items() for suffix in suffixes.split()}
SUFFIXES |= {suffix: suffix[1:] for suffix in _AS_NAMED.split()}
BINARY_FORMATS = ("npy", "npz", "mat", "dimod", "dimacs-binary")
_COMMON_SUFFIXES = (".dat", ".in", ".mat")  # people give these to files of any kind
_LISTS = {"ising": "couplings of spins", "qubo-list": "entries of a QUBO matrix", "edges": "a graph's weighted edges"}

_START, _BLANKS = r"^[^\S\n]*+", r"[^\S\n]++"
_SIGNATURES = {  # in this order, since a QPLIB or MPS file may have a line that begins an LP file
    "mtx": rf"{_START}%%?MatrixMarket",
    "qbsolv": rf"{_START}p{_BLANKS}qubo{_BLANKS}\S+{_BLANKS}[0-9]",
    "dimacs": rf"{_START}p{_BLANKS}(?:edges?|col|clq){_BLANKS}[0-9]",
    "cnf": rf"{_START}p{_BLANKS}cnf{_BLANKS}[0-9]",
    "wcnf": rf"{_START}p{_BLANKS}wcnf{_BLANKS}[0-9]",
    "qplib": rf"{_START}{qplib.PROBLEM_TYPE}(?!\S).*+\s*+{qplib.SENSE}(?!\S)",
    "mps": rf"{_START}ROWS\s++(?:\*.*+\s++)*[NLGE]{_BLANKS}\S",
    "coo": rf"{_START}#[^\S\n]*+{VARTYPE}[ \t]*+[:=]",
    "opb": rf"{_START}\*[^\S\n]*+#variable=",
}
_LP_PARTS = (
    rf"{_START}{lp_tokens.SENSE}(?![^\s:])",
    rf"{_START}(?:end|subject to|s\.t\.|bounds|binary|binaries)(?!\S)",
)


def detect(source: Source) -> str:
    """The name of the format; InputError, naming --format, if the file does not settle it."""
    named = SUFFIXES.get(source.suffix)
    if format := _binary_format(source.data, named):
        return format
    if named in (None, "json") or source.suffix in _COMMON_SUFFIXES:
        refuse_by_content(source.text)
    if re.match(r"\s*+\{", source.text):
        return "json"
    worded = "\n".join(re.findall(rf"{_START}[^\s0-9].*", source.text, re.M))  # spares the searches a long list
    for format, signature in _SIGNATURES.items():
        if re.search(signature, worded, re.I | re.M):
            return format
    if named == "coo":
        return _unlabelled_list(source, ("ising", "qubo-list"))
    if named == "csv":
        return _list_in_a_table(source) or named
    if named and source.suffix not in _COMMON_SUFFIXES:
        return named
    if all(re.search(part, worded, re.I | re.M) for part in _LP_PARTS):
        return "lp"
    return _by_shape(source, None if named == "mat" else named)


def _binary_format(data: bytes, named: str | None) -> str | None:
    if data.startswith(NPY_MAGIC):
        return "npy"
    if data.startswith(DIMOD_MAGIC):
        return "dimod"
    if NL_START.match(data):
        return "nl"
    if MAT_MAGIC.match(data) or (named == "mat" and b"\0\0\0" in data[:20]):
        return "mat"
    if data.startswith(b"PK\x03\x04") and b".npy" in data[:300]:
        return "npz"
    if _is_binary_graph(data):
        return "dimacs-binary"
    return named if named in ("npy", "npz", "nl") else None


def _is_binary_graph(data: bytes) -> bool:
    start = BINARY_START.match(data)
    return bool(start and re.search(rb"^p[ \t]+(?:edges?|col|clq)\s", data[start.end() :][: int(start[1])], re.M))


class _Shape:
    """What tells files of numbers alone apart: the lengths of their lines, and how the lines `i j value` lie."""

    def __init__(self, source: Source) -> None:
        scanner = Scanner(source)
        while scanner.ahead and is_prose(scanner.ahead):
            scanner.fields("a title")
        self.first, self.diagonal, self.lower = scanner.ahead, False, False
        self.lengths: list[int] = []
        for words in scanner:
            if len(words) == 3 and words[0].isdecimal() and words[1].isdecimal():
                self.diagonal |= words[0] == words[1]
                self.lower = self.lower or (len(words[0]), words[0]) > (len(words[1]), words[1])
            elif is_prose(words) and not any(map(is_numeric, words[1:2])):
                break
            self.lengths.append(len(words))


def _by_shape(source: Source, named: str | None) -> str:
    shape = _Shape(source)
    first, lengths = shape.first, shape.lengths
    fitting = [format for format, counts in _counts(first).items() if sum(lengths) - 1 in counts]
    if named in fitting:
        return named
    if len(first) == 2 and first[1] == str(len(lengths) - 1) and set(lengths[1:]) <= {3}:
        return _list_of_triples(source, shape)
    refuse_by_suffix(source.suffix)
    if lengths[:3] == [1, 2, 3]:
        return source.guess("format", ["orlib"])
    if len(set(lengths)) == 1 and (format := _list_in_a_table(source)):
        return format
    if len(lengths) > 1 and set(lengths) == {len(lengths)}:
        return source.guess("format", ["csv"])
    if len(lengths) > 3 and first == [str(lengths[1])] and lengths[2:4] == [lengths[1] - 1, lengths[1] - 2]:
        return named if named and "qkp" not in fitting else source.guess("format", ["qkp"])
    if named:
        return named
    if fitting:
        plain = len(fitting) == 1 and _in_whole_rows(int(first[0]), lengths[1:], fitting[0])
        refusal = f"only the count of numbers suggests a format; if it is right, give --format {' or '.join(fitting)}"
        return source.guess("format", fitting, "" if plain else refusal)
    if lengths[:2] == [2, 3]:  # damaged, but its reader can say where
        return _list_of_triples(source, shape)
    if format := _list_in_a_table(source):
        return format
    raise InputError(_unrecognised(first, lengths))


def _in_whole_rows(n: int, lengths: list[int], format: str) -> bool:
    """Whether each row of n numbers ends a line, or else the lines are filled evenly, as other data would not be."""
    ends = set(accumulate(lengths))
    even = sum(length != max(lengths) for length in lengths) <= min(3, len(lengths) // 4)
    return even or format == "qkp" or all(end in ends for end in range(n, sum(lengths), n))


def _list_in_a_table(source: Source) -> str | None:
    """The format of a list of pairs, if the heading or the shape shows that the lines are no matrix."""
    rows = list_rows(source)[0]
    if len(rows) < 2:
        return None
    for row in rows[:MOST_TITLES]:
        pair, valued = heading_pair(row), [name in VALUE_HEADINGS for name in heading_names(row)]
        if heading_pair(row, EDGE_HEADINGS) or (
            pair and not any(valued) and row.width != 3 and len(rows) > row.width + 1
        ):
            return "edges"
        if (pair and any(valued)) or valued[2:] == [True]:
            return _unlabelled_list(source, tuple(_LISTS)) if is_numeric(rows[-1].cells[0]) else "edges"
    width = rows[-1].width
    if rows[-1].cells[width - 1].startswith("{"):
        return "edges"
    entries = [row.cells for row in rows if row.width == width and (width == 2 or is_numeric(row.cells[width - 1]))]
    return _list_without_heading(source, entries, width, len(rows)) if width in (2, 3) else None


def _list_without_heading(source: Source, entries: list[list[str]], width: int, lines: int) -> str | None:
    """Nearly all lines must begin with two names or with two indices, and not be what a matrix is."""
    named = [cells for cells in entries if not any(map(is_numeric, cells[:2]))]
    numbered = [cells for cells in entries if cells[0].isdecimal() and cells[1].isdecimal()]
    pairs = [frozenset(cells[:2]) for cells in max(numbered, named, key=len)]
    ends = frozenset().union(*pairs)
    apart = len(ends) == 2 * len(pairs)
    if len(pairs) < max(2, lines - 3) or (width == 2 and apart):
        return None
    if len(named) > len(numbered):
        return source.guess("format", ["edges"])
    kinds = ("edges",) if width == 2 else tuple(_LISTS)
    matrix_rows = len(pairs) - (numbered[0] == ["0", "1", "2"][:width] and len(pairs) > width)  # under pandas' heading
    if matrix_rows > width:
        return source.guess("format", kinds) if width == 2 else _unlabelled_list(source, kinds)
    counted = any(ends == set(map(str, range(base, base + len(ends)))) for base in (0, 1))
    if matrix_rows < width or apart or not counted or len(set(pairs)) < len(pairs):
        return None
    if source.question and _is_no_graphs_matrix(numbered[-width:]):
        return "edges"
    refusal = f"this may be a small matrix or a list of pairs; give --format csv, or --format {' or '.join(kinds)}"
    return source.guess("format", ("csv", *kinds), refusal)


def _is_no_graphs_matrix(square: list[list[str]]) -> bool:
    """Whether it has more than 1 on its diagonal, and is neither symmetric nor triangular."""
    upper, lower = zip(*((square[j][i], square[i][j]) for i in range(len(square)) for j in range(i)), strict=True)
    return upper != lower and {"0"} not in (set(upper), set(lower)) and any(int(square[k][k]) > 1 for k in range(2))


def _unlabelled_list(source: Source, formats: tuple[str, ...]) -> str:
    if source.question and "edges" in formats:
        return "edges"
    choices = ", ".join(f"--format {format} for {_LISTS[format]}" for format in formats)
    return source.guess("format", formats, f"this is a list of entries, of no stated kind; use {choices}")


def _counts(first: list[str]) -> dict[str, tuple[int, ...]]:
    """How many numbers follow the size in each format that lists whole matrices."""
    if not first or not re.fullmatch("[0-9]{1,9}", first[0]) or int(first[0]) < min(2, len(first)):
        return {}
    n = int(first[0])
    extra = len(first) - 1 if len(first) <= QAPLIB_HEADER else 0
    return {
        "qaplib": (extra + 2 * n * n, extra + 3 * n * n),
        "spar": (n + n * n,),
        "qkp": (2 * n + n * (n - 1) // 2 + 2,),
    }


def _list_of_triples(source: Source, shape: _Shape) -> str:
    if re.search(rf"{_START}#\s*+{OFFSET}", source.text, re.I | re.M):
        return "qs"
    if source.question == "max-cut":
        return "rudy"
    refusal = (
        "this is a graph with loops, or a binary QP with entries below its diagonal; "
        "say which with --format rudy (max-cut) or --format biqmac"
    )
    choices = ("biqmac", "rudy") if shape.diagonal else ("rudy", "biqmac")
    format = source.guess("format", choices, refusal * (shape.diagonal and shape.lower))
    if format == choices[0] == "biqmac":
        source.note(
            "taken for a Biq Mac binary QP because it has diagonal entries; --format rudy reads a max-cut graph"
        )
    elif format == choices[0]:
        source.note("taken for a max-cut graph because it has no diagonal entry; --format biqmac reads a binary QP")
    return format


def _unrecognised(first: list[str], lengths: list[int]) -> str:
    message = "neither the name nor the content shows the format; give it with --format"
    if len(first) != 1 or not _counts(first):
        return message
    needs = ", ".join(f"{format} needs {counts[0]:,}" for format, counts in _counts(first).items())
    return f"{message}. Is the file cut short? It has {sum(lengths) - 1:,} numbers after the size, where {needs}"
