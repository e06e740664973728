"""From a file to a problem, with an account of how it was read."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path

from certlb.formats.detection import BINARY_FORMATS, SUFFIXES, detect
from certlb.formats.files import strict_json
from certlb.formats.files.comments import doubt_unread_text
from certlb.formats.files.scanner import quoted
from certlb.formats.files.source import QUESTIONS, Source
from certlb.formats.files.text import FilePath, naming, read_bytes
from certlb.formats.foreign import FOREIGN_SUFFIXES
from certlb.formats.lists import couplings, dimacs, edges, triples
from certlb.formats.matrices import binary, delimited, market, sized
from certlb.formats.models import dimod_files, lp, maxsat, mps, nl, opb, qplib
from certlb.formats.models.json_problem import decode_problem
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Sense


class IsCertificateError(InputError):
    """The file holds a certificate, where a problem is expected."""


def _read_json(source: Source) -> Problem:
    data = strict_json.loads(source.text)
    if isinstance(data, dict) and "format_version" in data:
        raise IsCertificateError("this is a certificate, where a problem is expected")
    if dimod_files.is_dimod_json(data):
        return dimod_files.decode_dimod(source, data)
    if not isinstance(data, dict) or "class" not in data:
        raise InputError(
            "a problem in JSON is an object with a class; save a bare matrix as CSV, "
            "and a dict of terms as lines 'i j value' for --format qubo-list, or pass either to certlb.qubo"
        )
    problem = decode_problem(data)
    if data["class"] == "model":
        source.note("each listed term counts once")
    return replace(problem, name=source.name)


_READERS: dict[str, Callable[[Source], Problem]] = {
    "qaplib": sized.read_qaplib,
    "biqmac": triples.read_biqmac,
    "qs": triples.read_biqmac,
    "orlib": triples.read_orlib,
    "rudy": triples.read_rudy,
    "edges": edges.read_edges,
    "dimacs": dimacs.read_dimacs,
    "dimacs-binary": dimacs.read_dimacs_binary,
    "spar": sized.read_spar,
    "qkp": sized.read_qkp,
    "qplib": qplib.read_qplib,
    "qbsolv": triples.read_qbsolv,
    "lp": lp.read_lp,
    "mps": mps.read_mps,
    "pip": lp.read_pip,
    "nl": nl.read_nl,
    "opb": opb.read_opb,
    "cnf": maxsat.read_cnf,
    "wcnf": maxsat.read_wcnf,
    "ising": couplings.read_ising,
    "qubo-list": couplings.read_qubo_list,
    "coo": couplings.read_coo,
    "dimod": dimod_files.read_dimod,
    "csv": delimited.read_csv,
    "npy": binary.read_npy,
    "npz": binary.read_npz,
    "mat": binary.read_mat,
    "mtx": market.read_mtx,
    "json": _read_json,
}
FORMATS = tuple(_READERS)

_WITHOUT_SIGNATURE = ("qaplib", "biqmac", "orlib", "rudy", "edges", "spar", "qkp")  # nothing says what these are
_MATRICES = ("csv", "npy", "npz", "mat", "mtx")
_QUBOS = ("qbsolv", "qubo-list")  # which state no sense either, but are minimised by the field's convention
_WITH_SENSE_KEYWORD = ("lp", "pip", "opb", "qplib")
_WITH_MODELS = (*_WITH_SENSE_KEYWORD, "qs")  # whose comments may quote the model from which the file was made
_WITH_C_LINES = ("dimacs", "qbsolv", "cnf", "wcnf")
_WITHOUT_COMMENTS = (*BINARY_FORMATS, "json", "nl")
_GRAPHS = ("dimacs", "dimacs-binary", "edges", *_MATRICES)
_WRAPPERS = (".gz", ".gzip", ".xz", ".bz2", ".b", ".txt")  # extensions that may follow the one that names the format


@dataclass(frozen=True)
class Reading:
    """A problem, the format that it was read in, and the conventions and liberties that the reader applied.

    `guesses` has what neither file nor user stated: the value taken for "format", "sense", "question" or "index".
    `warnings` are those of the `notes` that tell of text left out, or of text that other programs read otherwise.
    Those that leave the problem in doubt are also its `doubts`.
    `rewritten` says what each semi-continuous variable, special ordered set and indicator became.
    """

    problem: Problem
    format: str
    notes: tuple[str, ...]
    guesses: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    rewritten: tuple[str, ...] = ()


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
        return Source(read_bytes(path), *split_name(Path(path).name), question, index, format, sense, Path(path).parent)


def read_source(source: Source) -> Reading:
    format = source.format or detect(source)
    if source.question is not None and format not in _GRAPHS and (format, source.question) != ("rudy", "max-cut"):
        raise InputError(f"--question is for DIMACS graphs, edge lists and matrices, but this file is read as {format}")
    if source.index is not None and format != "orlib":
        raise InputError(f"--index is for OR-Library files, but this file is read as {format}")
    try:
        problem = _READERS[format](source)
    except InputError as error:
        if source.format or format not in _WITHOUT_SIGNATURE or "--" in str(error):
            raise
        titles = "".join(f"; {note}" for note in source.notes if note.startswith("skipped the title"))
        raise InputError(f"{error} (read as {format}, which --format can change{titles})") from None
    sense = _sense(source, format, problem)
    if format not in _WITHOUT_COMMENTS:
        unstated = None if source.sense or format in _WITH_SENSE_KEYWORD else sense
        qubo = format in (*_QUBOS, *_MATRICES) and isinstance(problem, Model)
        doubt_unread_text(
            source, unstated, c_lines=format in _WITH_C_LINES, formulas=format not in _WITH_MODELS, qubo=qubo
        )
    problem = copy(problem)  # `replace` would check every number again
    vars(problem).update(doubts=tuple(source.doubts))
    problem = problem if sense == problem.sense else replace(problem, sense=sense)
    return Reading(
        problem, format, tuple(source.notes), source.guesses, tuple(source.warnings), tuple(source.rewritten)
    )


def _sense(source: Source, format: str, problem: Problem) -> Sense:
    """The user's sense, else the file's, else a guessed one."""
    unnamed_qubo = format == "biqmac" and "format" in source.guesses
    if source.sense is None and (format in (*_QUBOS, *_MATRICES) or unnamed_qubo) and isinstance(problem, Model):
        sense: Sense = "min" if source.guess("sense", ("min", "max")) == "min" else "max"
        if format in _QUBOS:
            source.note("the file states no sense; a QUBO is minimised by convention, which --sense changes")
        else:
            others = "; Biq Mac minimises such a file, and MQLib maximises it" * unnamed_qubo
            source.doubt(f"the file states no sense, so {sense} is a guess; state --sense min or --sense max{others}")
        return sense
    if source.sense not in (None, problem.sense):
        source.note(f"--sense {source.sense} replaces the file's {problem.sense}; the coefficients keep their signs")
    return source.sense or problem.sense


def split_name(name: str) -> tuple[str, str]:
    """The name without extensions that only mark the format (g05_60.0 keeps its own), and the last that names one."""
    found = ""
    while (suffix := Path(name).suffix.lower()) in SUFFIXES or suffix in _WRAPPERS:
        name = name[: -len(suffix)]
        if suffix in SUFFIXES:
            found = found or suffix
    return name, found or suffix * (suffix in FOREIGN_SUFFIXES)
