"""What a square matrix means: a QUBO, or a graph."""

from collections.abc import Mapping
from fractions import Fraction

from certlb.formats.files.source import QUESTIONS, Source
from certlb.formats.lists.triples import graph
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Variable, checked
from certlb.problem.numbers import ZERO


def matrix_problem(
    source: Source,
    n: int,
    matrix: Mapping[tuple[int, int], Fraction],
    names: tuple[str, ...] = (),
    constant: Fraction = ZERO,
    *,
    is_graph: bool = False,
) -> Problem:
    """A graph if a question is asked of it or the file says that it `is_graph`, and else constant + x'Qx."""
    entries = checked(Coefficients, matrix, n).nonzero()
    question = source.question or _unasked(source, entries, is_graph)
    if question == "none":
        source.note("the objective is x'Qx with Q as given: Q[i,j] and Q[j,i] both count, once each")
        variables = tuple(Variable("binary", name=name) for name in names) or (Variable("binary"),) * n
        return Model(variables, quadratic=entries, constant=constant, name=source.name)
    if constant or not entries.where(entries.rows == entries.columns).are_ones():
        raise InputError("the matrix of a graph has no constant, and only 0 or 1 on its diagonal")
    if not _is_undirected(entries):
        raise InputError("the matrix of a graph must be symmetric, or be one triangle")
    source.note("the matrix is a graph's, in which each edge counts once")
    has_upper = (entries.rows < entries.columns).any()
    edges = entries.where(entries.rows <= entries.columns) if has_upper else entries.transposed()
    return graph(source, question, n, edges, names)


def _unasked(source: Source, entries: Coefficients, is_graph: bool) -> str:
    """One of QUESTIONS, or "none" for a QUBO."""
    if is_graph:
        question = source.guess("question", QUESTIONS)
        tell = source.doubt if entries.are_ones() else source.note
        tell(f"the file has a graph and no question, and is read as a {question} problem; --question settles that")
        return question
    choices = ("none", *QUESTIONS)
    trivial = (
        entries and ((entries.rows != entries.columns) & (entries.numerators > 0)).all() and _is_undirected(entries)
    )
    refusal = "this may be a graph, as its QUBO has the minimum 0; give --question max-cut, or --sense for the QUBO"
    question = source.variant("question", choices, refusal if trivial and not source.sense else "")
    return question if question == "none" else source.guess("question", choices)


def _is_undirected(entries: Coefficients) -> bool:
    triangular = (entries.rows <= entries.columns).all() or (entries.rows >= entries.columns).all()
    return bool(triangular) or entries == entries.transposed()
