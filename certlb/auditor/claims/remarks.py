"""The doubts that come from the text around a claim: titles, comments, captions and its row's other cells."""

import re
from collections.abc import Iterable
from dataclasses import replace

from certlb.auditor.claims.claim import Entry
from certlb.auditor.claims.words import Kind, kind_named, sense_named, squeezed, words
from certlb.formats.files.scanner import quoted

_KINDS: dict[str, Kind] = {"lower": "lower_bound", "upper": "upper_bound", "optimum": "optimum"}
_KINDS |= dict.fromkeys(("best", "primal", "heuristic", "feasible"), "best_known")
_SENSE = re.compile(r"(min|max)imi[sz]", re.I)
_NOT_OF_THE_RUN = r"(?! (of )?(step|time|second|iteration|node|penalty|ADMM|faster|slower|speed))"
_ADJUSTMENT = re.compile(
    r"^(units?|scale|scaling|factor|multiplier)$|("
    r"\b(in (thousands|[mb]illions|units)|(re)?scaled|multiplied|divided|shifted|negated|offsets?|constant|signs?)\b"
    rf"|(?<!\d)(?<!\d )(×|\bx|\btimes|(?<=[\w (])\*) ?(10+\b|1,000|1e|-1\b)){_NOT_OF_THE_RUN}",
    re.I,
)


def with_remarks(entries: Iterable[Entry], remarks: Iterable[str]) -> list[Entry]:
    """The entries, with what those remarks say of a kind, a sense or a change to the values."""
    kinds, senses, doubts = dict[Kind, str](), dict[str, str](), []
    for remark in remarks:
        kinds |= {kind: remark for word, kind in _KINDS.items() if word in words(remark)}
        senses |= {sense.lower(): remark for sense in [*_SENSE.findall(remark), sense_named(remark)] if sense}
        if _ADJUSTMENT.search(remark):
            doubts.append(f"the remark {quoted(remark)} may give a factor, a constant or a sign; apply and delete it")

    def doubted(entry: Entry) -> Entry:
        others = dict(entry.others)
        if entry.claim and entry.claim.kind is None:
            for kind, remark in kinds.items():
                doubt = f"the remark {quoted(remark)} may mean the kind {kind}; --kind settles it"
                others |= {replace(claim, kind=kind): doubt for claim in (entry.claim, *entry.others)}
        return replace(entry, others=others, doubts=(*entry.doubts, *doubts[:1]), senses={**entry.senses, **senses})

    return list(map(doubted, entries))


def with_opposite_bound(entry: Entry) -> Entry:
    """A row's only claim may be of the other side than its heading says, if one of its cells is just that kind."""
    if entry.claim and entry.heading is None:
        for cell in entry.columns.values():
            if {kind := kind_named(cell), entry.claim.kind} == {"lower_bound", "upper_bound"}:
                doubt = f"the cell {quoted(cell)} names another kind than the claim's; correct one of them"
                return replace(entry, others={**entry.others, replace(entry.claim, kind=kind): doubt})
    return entry


def own_remarks(entry: Entry) -> list[str]:
    """Its other cells, but for a name of who made the claim; and their headings, where those are such as "offset"."""
    cells = {name: cell for name, cell in entry.columns.items() if cell.strip("0") and not is_source(name)}
    keywords = (cell for cell in entry.columns.values() if kind_named(cell) or sense_named(cell))
    return [*cells.values(), *keywords, *filter(_ADJUSTMENT.search, cells)]


def is_source(heading: str) -> bool:
    return squeezed(heading) in ("method", "source", "reference")
