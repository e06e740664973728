"""Lists `i j value` that need no header: Ising couplings, QUBO entries, and dimod's COO, which says which it is."""

from certlb.formats.files.comments import stated
from certlb.formats.files.scanner import add_entry, at, exact, parsed_at, quoted
from certlb.formats.files.source import Source
from certlb.formats.lists.lines import list_lines
from certlb.formats.lists.triples import Entries, refuse_both_directions, stated_offset
from certlb.problem.errors import InputError
from certlb.problem.model import MAX_VARIABLES, Kind, Model, Terms, Variable
from certlb.problem.numbers import ZERO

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
    entries = _entries(source)
    places = {label: j for j, label in enumerate(sorted({label for pair in entries for label in pair}))}
    variables = [Variable(kind, name=str(label)) for label in places]
    return _model(source, variables, {(places[i], places[j]): c for (i, j), c in entries.items()})


def _read_numbered(source: Source, kind: Kind) -> Model:
    if _stated_kind(source) not in (None, kind):
        raise InputError(f"the line '# vartype=...' says that the variables are not {kind}; use --format coo")
    entries = _entries(source)
    if kind == "spin":
        refuse_both_directions(entries, "coupling")
    base, last = min(1, *map(min, entries)), max(map(max, entries))
    if last - base >= MAX_VARIABLES:
        raise InputError(f"the index {last:,} is too large: the limit is {MAX_VARIABLES:,} variables")
    source.note(f"indices count from {base}")
    variables = [Variable(kind)] * (last + 1 - base)
    return _model(source, variables, {(i - base, j - base): c for (i, j), c in entries.items()})


def _stated_kind(source: Source) -> Kind | None:
    found = stated(source, VARTYPE)
    if found and found[1].upper() not in _KINDS:
        raise at(found[0], f"the vartype must be SPIN or BINARY, not {quoted(found[1])}")
    return _KINDS[found[1].upper()] if found else None


def _entries(source: Source) -> Entries:
    entries: Entries = {}
    for line, i, j, value in list_lines(source, valued=True):
        add_entry(entries, (parsed_at(line, _index, i), parsed_at(line, _index, j)), value or ZERO)
    return entries


def _index(word: str) -> int:
    if len(word) < 10 and word.isascii() and word.isdigit():
        return int(word)
    value = exact(word)
    if value.denominator != 1 or value.numerator < 0:
        raise InputError(f"an index must be a whole number from 0 up, not {quoted(word)}")
    return value.numerator


def _model(source: Source, variables: list[Variable], entries: Entries) -> Model:
    kind = variables[0].kind
    source.note(f"{_OBJECTIVES[kind]}; each line counts once")
    terms: Terms = {(i,) if i == j else (i, j): c for (i, j), c in entries.items()}
    return Model.of(variables, {(): stated_offset(source), **terms}, name=source.name)
