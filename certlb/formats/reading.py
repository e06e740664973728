"""From a file to a problem, with an account of how it was read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from certlb.formats.detection import BINARY_FORMATS, SUFFIXES, detect
from certlb.formats.files import strict_json
from certlb.formats.files.comments import warn_of_comments
from certlb.formats.files.scanner import quoted
from certlb.formats.files.text import QUESTIONS, FilePath, Source, naming, read_bytes
from certlb.formats.lists import couplings as lists
from certlb.formats.lists import dimacs, triples
from certlb.formats.lists import edges as edge_lists
from certlb.formats.matrices import archives as matrix_archives
from certlb.formats.matrices import arrays as matrices
from certlb.formats.matrices import delimited as csv_matrix
from certlb.formats.matrices import sized as tables
from certlb.formats.models import dimod_files, lp, maxsat, mps, opb, qplib
from certlb.formats.models.json_problem import decode_problem
from certlb.problem.errors import InputError
from certlb.problem.model import Problem, Sense


class IsCertificateError(InputError):
    """The file holds a certificate, where a problem is expected."""


def _read_json(source: Source) -> Problem:
    data = strict_json.loads(source.text)
    if isinstance(data, dict) and "format_version" in data:
        raise IsCertificateError("this is a certificate, where a problem is expected")
    if dimod_files.is_dimod_json(data):
        return dimod_files.decode_dimod(source, data)
    problem = decode_problem(data)
    if data["class"] == "model":
        source.note("each listed term counts once")
    return replace(problem, name=source.name)


_READERS: dict[str, Callable[[Source], Problem]] = {
    "qaplib": tables.read_qaplib,
    "biqmac": triples.read_biqmac,
    "qs": triples.read_biqmac,
    "orlib": triples.read_orlib,
    "rudy": triples.read_rudy,
    "edges": edge_lists.read_edges,
    "dimacs": dimacs.read_dimacs,
    "dimacs-binary": dimacs.read_dimacs_binary,
    "spar": tables.read_spar,
    "qkp": tables.read_qkp,
    "qplib": qplib.read_qplib,
    "qbsolv": triples.read_qbsolv,
    "lp": lp.read_lp,
    "mps": mps.read_mps,
    "pip": lp.read_pip,
    "opb": opb.read_opb,
    "cnf": maxsat.read_cnf,
    "wcnf": maxsat.read_wcnf,
    "ising": lists.read_ising,
    "qubo-list": lists.read_qubo_list,
    "coo": lists.read_coo,
    "dimod": dimod_files.read_dimod,
    "csv": csv_matrix.read_csv,
    "npy": matrices.read_npy,
    "npz": matrix_archives.read_npz,
    "mat": matrix_archives.read_mat,
    "mtx": matrices.read_mtx,
    "json": _read_json,
}
FORMATS = tuple(_READERS)

_WITHOUT_SIGNATURE = ("qaplib", "biqmac", "orlib", "rudy", "edges", "spar", "qkp")  # nothing says what these are
_WITHOUT_SENSE = ("qbsolv", "qubo-list", "csv", "npy", "npz", "mat", "mtx")
_WITH_SENSE_KEYWORD = ("lp", "pip", "opb")
_WITHOUT_COMMENTS = (*BINARY_FORMATS, "json")
_GRAPHS = ("dimacs", "dimacs-binary", "edges")
_WRAPPERS = (".gz", ".gzip", ".xz", ".bz2", ".b", ".txt")  # extensions that may follow the one that names the format


@dataclass(frozen=True)
class Reading:
    """A problem, the format that it was read in, and the conventions and liberties that the reader applied.

    `guesses` has what neither file nor user stated: the value taken for "format", "sense", "question" or "index".
    `warnings` are those of the `notes` that tell of text left out, or of text that other programs read otherwise.
    """

    problem: Problem
    format: str
    notes: tuple[str, ...]
    guesses: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)  # among which each guess was made


def read_file(
    path: FilePath,
    format: str | None = None,
    *,
    sense: Sense | None = None,
    question: str | None = None,
    index: int | None = None,
) -> Reading:
    """The problem in a file, exactly; InputError, naming the file and if possible the line, for anything else.

    `format` is one of `FORMATS`, and is recognised if left out. `sense` replaces the file's and keeps the coefficients.
    `question` is one of `QUESTIONS`, for a graph. `index` counts an OR-Library file's problems from 1.
    """
    source = source_of(path, format, sense, question, index)
    with naming(path):
        return read_source(source)


def source_of(
    path: FilePath,
    format: str | None = None,
    sense: Sense | None = None,
    question: str | None = None,
    index: int | None = None,
) -> Source:
    """The file's content, with what the user states about it."""
    choices = (("--format", format, FORMATS), ("--sense", sense, ("min", "max")), ("--question", question, QUESTIONS))
    for flag, choice, options in choices:
        if choice is not None and choice not in options:
            raise InputError(f"{flag} must be one of {', '.join(options)}, not {quoted(str(choice))}")
    with naming(path):
        return Source(read_bytes(path), *_split_name(Path(path).name), question, index, format, sense)


def read_source(source: Source) -> Reading:
    format = source.format or detect(source)
    if source.question is not None and format not in _GRAPHS and (format, source.question) != ("rudy", "max-cut"):
        raise InputError(f"--question is for DIMACS graphs and edge lists, but this file is read as {format}")
    if source.index is not None and format != "orlib":
        raise InputError(f"--index is for OR-Library files, but this file is read as {format}")
    try:
        problem = _READERS[format](source)
    except InputError as error:
        if source.format or format not in _WITHOUT_SIGNATURE or "--" in str(error):
            raise
        titles = "".join(f"; {note}" for note in source.notes if note.startswith("skipped the title"))
        raise InputError(f"{error} (read as {format}, which --format can change{titles})") from None
    problem = _with_sense(source, format, problem)
    if format not in _WITHOUT_COMMENTS:
        warn_of_comments(source, None if source.sense or format in _WITH_SENSE_KEYWORD else problem.sense)
    problem = replace(problem, doubts=tuple(source.warnings)) if source.warnings else problem
    return Reading(problem, format, tuple(source.notes), source.guesses, tuple(source.warnings), source.choices)


def _with_sense(source: Source, format: str, problem: Problem) -> Problem:
    """In the user's sense, else in the file's, else in a guessed one."""
    sense = source.sense
    unnamed_qubo = format == "biqmac" and "format" in source.guesses
    if sense is None and (format in _WITHOUT_SENSE or unnamed_qubo):
        sense = "min" if source.guess("sense", ("min", "max")) == "min" else "max"
        others = "; Biq Mac minimises such a file, and MQLib maximises it" * unnamed_qubo
        source.note(f"the file states no sense, so {sense} is a guess, which --sense changes{others}")
    elif sense not in (None, problem.sense):
        source.note(f"--sense {sense} replaces the file's {problem.sense}; the coefficients keep their signs")
    return problem if sense is None or sense == problem.sense else replace(problem, sense=sense)


def _split_name(name: str) -> tuple[str, str]:
    """The name without extensions that only mark the format (g05_60.0 keeps its own), and the last that names one."""
    found = ""
    while (suffix := Path(name).suffix.lower()) in SUFFIXES or suffix in _WRAPPERS:
        name = name[: -len(suffix)]
        if suffix in SUFFIXES:
            found = found or suffix
    return name, found
