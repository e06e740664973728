"""Lists `i j value` that need no header: Ising couplings, QUBO entries, and dimod's COO, which says which it is."""

import numpy as np

from certlb.formats.files.comments import stated
from certlb.formats.files.scanner import add_entry, at, exact, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.formats.lists.lines import list_lines, plain_list, ranked
from certlb.formats.lists.triples import Entries, refuse_both_directions, stated_offset
from certlb.problem.coefficients import Coefficients, Linear
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_VARIABLES, Kind, Model, Variable
from certlb.problem.numbers import ZERO, check_sizes

VARTYPE = "vartype"

_KINDS: dict[str, Kind] = {"SPIN": "spin", "BINARY": "binary"}
_OBJECTIVES = {
    "spin": "the energy is the sum of J * s_i * s_j, and of h * s_i for the lines 'i i h', over spins -1 and 1",
    "binary": "the objective is the sum of q * x_i * x_j over the lines 'i j q', with each x 0 or 1",
}


def read_ising(source: Source) -> Model:
    return _read_numbered(source, "spin")


def read_qubo_list(source: Source) -> Model:
    return _read_numbered(source, "binary")


def read_coo(source: Source) -> Model:
    """As dimod reads it: indices are labels, and lines for one pair add up."""
    kind = _stated_kind(source)
    if kind is None:
        raise InputError("no line '# vartype=...' gives the kind of variable; use --format ising or --format qubo-list")
    entries, labels = _entries(source)
    return _model(source, [Variable(kind, name=str(label)) for label in labels], entries)


def _read_numbered(source: Source, kind: Kind) -> Model:
    if _stated_kind(source) not in (None, kind):
        raise InputError(f"the line '# vartype=...' says that the variables are not {kind}; use --format coo")
    entries, labels = _entries(source)
    if kind == "spin":
        refuse_both_directions(entries, "coupling")
    base, last = min(1, labels[0]), labels[-1]
    if last - base >= MAX_VARIABLES:
        raise InputError(f"the index {last:,} is too large: the limit is {MAX_VARIABLES:,} variables")
    source.note(f"indices count from {base}")
    variables = [Variable(kind)] * (last + 1 - base)
    places = np.array(labels) - base
    return _model(source, variables, entries.moved(places[entries.rows], places[entries.columns]))


def _stated_kind(source: Source) -> Kind | None:
    found = stated(source, VARTYPE)
    if found and found[1].upper() not in _KINDS:
        raise at(found[0], f"the vartype must be SPIN or BINARY, not {quoted(found[1])}")
    return _KINDS[found[1].upper()] if found else None


def _entries(source: Source) -> tuple[Coefficients, list[int]]:
    """By the ranks of their indices; and the indices in order."""
    if listed := plain_list(source):
        return ranked(listed)
    entries: Entries = {}
    for line, i, j, value in list_lines(source, valued=True):
        add_entry(entries, (parsed_at(line, _index, i), parsed_at(line, _index, j)), value or ZERO)
    check_sizes(entries.values())
    ranks = {label: j for j, label in enumerate(sorted({label for pair in entries for label in pair}))}
    return Coefficients.of({(ranks[i], ranks[j]): c for (i, j), c in entries.items()}), list(ranks)


def _index(word: str) -> int:
    if len(word) < 10 and word.isascii() and word.isdigit():
        return int(word)
    value = exact(word)
    if value.denominator != 1 or value.numerator < 0:
        raise InputError(f"an index must be a whole number from 0 up, not {quoted(word)}")
    return value.numerator


def _model(source: Source, variables: list[Variable], entries: Coefficients) -> Model:
    kind = variables[0].kind
    source.note(f"{_OBJECTIVES[kind]}; each line counts once")
    own = entries.where(entries.rows == entries.columns)
    linear, quadratic = Linear.listed(own.columns, own.ratios), entries.where(entries.rows != entries.columns)
    return Model(tuple(variables), linear, quadratic, stated_offset(source), name=source.name)
