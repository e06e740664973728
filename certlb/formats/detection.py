"""Recognising a file's format: by a signature in its content, else by its extension, else by its shape."""

import re

from certlb.formats.files.scanner import Scanner, is_numeric, is_prose
from certlb.formats.files.text import Source
from certlb.formats.lists.couplings import VARTYPE
from certlb.formats.lists.dimacs import BINARY_START
from certlb.formats.lists.lines import EDGE_HEADINGS, PAIR_HEADINGS, VALUE_HEADINGS, heading_pair, split_cells
from certlb.formats.lists.triples import OFFSET
from certlb.formats.matrices.archives import MAT_MAGIC
from certlb.formats.matrices.arrays import NPY_MAGIC
from certlb.formats.matrices.sized import QAPLIB_HEADER
from certlb.formats.models import lp_tokens, qplib
from certlb.formats.models.dimod_files import DIMOD_MAGIC
from certlb.problem.errors import InputError

SUFFIXES = {
    ".dat": "qaplib",
    ".qap": "qaplib",
    ".sparse": "biqmac",
    ".qs": "qs",
    ".edgelist": "edges",
    ".edges": "edges",
    ".el": "edges",
    ".mc": "rudy",
    ".rudy": "rudy",
    ".rud": "rudy",
    ".clq": "dimacs",
    ".wclq": "dimacs",
    ".mis": "dimacs",
    ".col": "dimacs",
    ".dimacs": "dimacs",
    ".in": "spar",
    ".qkp": "qkp",
    ".qplib": "qplib",
    ".qubo": "qbsolv",
    ".lp": "lp",
    ".pip": "pip",
    ".opb": "opb",
    ".cnf": "cnf",
    ".wcnf": "wcnf",
    ".ising": "ising",
    ".coo": "coo",
    ".bqm": "dimod",
    ".qm": "dimod",
    ".cqm": "dimod",
    ".mps": "mps",
    ".qps": "mps",
    ".csv": "csv",
    ".tsv": "csv",
    ".npy": "npy",
    ".npz": "npz",
    ".mat": "mat",
    ".mtx": "mtx",
    ".mm": "mtx",
    ".json": "json",
}
BINARY_FORMATS = ("npy", "npz", "mat", "dimod", "dimacs-binary")
_COMMON_SUFFIXES = (".dat", ".in", ".mat")  # people give these to files of any kind
_LISTS = {"ising": "couplings of spins", "qubo-list": "entries of a QUBO matrix", "edges": "a graph's weighted edges"}

_START, _BLANKS = r"^[^\S\n]*+", r"[^\S\n]++"
_SIGNATURES = {  # in this order, since a QPLIB or MPS file may have a line that begins an LP file
    "json": r"\A\s*\{",
    "mtx": rf"{_START}%%?MatrixMarket",
    "qbsolv": rf"{_START}p{_BLANKS}qubo{_BLANKS}\S+{_BLANKS}[0-9]",
    "dimacs": rf"{_START}p{_BLANKS}(?:edges?|col|clq){_BLANKS}[0-9]",
    "cnf": rf"{_START}p{_BLANKS}cnf{_BLANKS}[0-9]",
    "wcnf": rf"{_START}p{_BLANKS}wcnf{_BLANKS}[0-9]",
    "qplib": rf"{_START}{qplib.PROBLEM_TYPE}(?!\S).*+\s*+{qplib.SENSE}(?!\S)",
    "mps": rf"{_START}ROWS\s++(?:\*.*+\s++)*+[NLGE]{_BLANKS}\S",
    "coo": rf"{_START}#[^\S\n]*+{VARTYPE}[ \t]*+[:=]",
    "opb": rf"{_START}\*[^\S\n]*+#variable=",
}
_THREE_ENTRIES = re.compile(r"(?:\s*+(?:[0-9]++[ \t]*+[,;\t][ \t]*+){2}[0-9.eE+-]++){3}\s*+")
_LP_PARTS = (
    rf"{_START}{lp_tokens.SENSE}(?![^\s:])",
    rf"{_START}(?:end|subject to|s\.t\.|bounds|binary|binaries)(?!\S)",
)


def detect(source: Source) -> str:
    """The name of the format; InputError, naming --format, if the file does not settle it."""
    named = SUFFIXES.get(source.suffix)
    if format := _binary_format(source.data, named):
        return format
    if format := _by_signature(source.text):
        return format
    if named == "coo":
        return _unlabelled_list(source, ("ising", "qubo-list"))
    if named == "csv":
        return _list_in_a_table(source) or (_square(source, 3) if _THREE_ENTRIES.fullmatch(source.text) else named)
    if named and source.suffix not in _COMMON_SUFFIXES:
        return named
    if all(re.search(part, source.text, re.I | re.M) for part in _LP_PARTS):
        return "lp"
    return _by_shape(source, None if named == "mat" else named)


def _binary_format(data: bytes, named: str | None) -> str | None:
    if data.startswith(NPY_MAGIC):
        return "npy"
    if data.startswith(DIMOD_MAGIC):
        return "dimod"
    if MAT_MAGIC.match(data) or (named == "mat" and b"\0\0\0" in data[:20]):
        return "mat"
    if data.startswith(b"PK\x03\x04") and b".npy" in data[:300]:
        return "npz"
    if _is_binary_graph(data):
        return "dimacs-binary"
    return named if named in ("npy", "npz") else None


def _by_signature(text: str) -> str | None:
    text = re.sub(r"(?:\n[0-9]++[ \t][0-9 \t.+-]*+$)++", "\n0", text, flags=re.M)  # spares the searches a long list
    return next((format for format, mark in _SIGNATURES.items() if re.search(mark, text, re.I | re.M)), None)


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
    if lengths[:3] == [1, 2, 3]:
        return source.guess("format", ["orlib"])
    if len(first) == 2 and first[1] == str(len(lengths) - 1) and set(lengths[1:]) <= {3}:
        return _list_of_triples(source, shape)
    if len(lengths) > 1 and len(set(lengths)) == 1 and (format := _list_in_a_table(source)):
        return format
    if len(lengths) > 1 and set(lengths) == {len(lengths)}:
        return _square(source, len(lengths))
    triangle = len(lengths) > 3 and first == [str(lengths[1])] and lengths[2:4] == [lengths[1] - 1, lengths[1] - 2]
    if named and not (triangle and "qkp" in fitting):
        return named
    if len(fitting) == 1:
        return source.guess("format", fitting)
    # What is left is damaged. If its first lines point to a reader, that one can say where.
    if lengths[:2] == [2, 3]:
        return _list_of_triples(source, shape)
    if triangle:
        return source.guess("format", ["qkp"])
    if fitting:
        flags = " or --format ".join(fitting)
        return source.guess("format", fitting, f"the content fits several formats; choose one with --format {flags}")
    if format := _list_in_a_table(source):
        return format
    raise InputError(_unrecognised(first, lengths))


def _square(source: Source, size: int) -> str:
    """A small square of numbers may also be a list of entries."""
    others = {2: ["edges"], 3: list(_LISTS)}.get(size, [])
    format = source.guess("format", ["csv", *others])
    if others and format == "csv":
        source.note(f"taken for a matrix because it is square; --format {' or '.join(others)} reads a list")
    return format


def _list_in_a_table(source: Source) -> str | None:
    """The format of a list of pairs, if the heading or the shape shows that the lines are no matrix."""
    rows = list(Scanner(source, split_cells))
    if len(rows) < 2:
        return None
    for cells in rows[:5]:
        pair = heading_pair(cells, PAIR_HEADINGS)
        valued = any(cell.lower() in VALUE_HEADINGS for cell in cells)
        if heading_pair(cells, EDGE_HEADINGS) or (pair and len(cells) == 2 and len(rows) > 3):
            return "edges"
        if valued and len(cells) > 2 and (pair or (len(cells) == 3 and cells[-1].lower() in VALUE_HEADINGS)):
            return _unlabelled_list(source, tuple(_LISTS))
    return "edges" if rows[-1][-1].startswith("{") else _list_without_heading(source, rows)


def _list_without_heading(source: Source, rows: list[list[str]]) -> str | None:
    """There must be more lines than a matrix so wide has, and their ends must all be indices or all be names."""
    width = len(rows[-1])
    entries = [cells for cells in rows if len(cells) == width and (width == 2 or is_numeric(cells[-1]))]
    numbered = [cells for cells in entries if cells[0].isdecimal() and cells[1].isdecimal()] if width > 1 else []
    named = [cells for cells in entries if not any(map(is_numeric, cells[:2]))]
    if width not in (2, 3) or max(len(numbered), len(named)) < max(width + 1, len(rows) - 2):
        return None
    in_csv = SUFFIXES.get(source.suffix) == "csv"
    if len(numbered) == width + 1 and numbered[0] == ["0", "1", "2"][:width] and in_csv and not source.question:
        return None  # a small matrix under the numbers of its columns
    if width == 2 and len({end for cells in entries for end in cells}) == 2 * len(entries):
        return None  # no two lines share an end, so this is hardly a graph
    if width == 2 or len(named) > len(numbered):
        return source.guess("format", ["edges"])
    return _unlabelled_list(source, tuple(_LISTS))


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
