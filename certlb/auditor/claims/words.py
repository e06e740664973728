"""What the words of a heading mean. Each of them counts: one that is unknown may change the meaning of the rest."""

import re
from functools import lru_cache
from typing import Literal, get_args

from certlb.formats.files.scanner import quoted
from certlb.problem.errors import InputError

Kind = Literal["lower_bound", "upper_bound", "optimum", "best_known"]
KINDS: tuple[Kind, ...] = get_args(Kind)

ROLES = {  # of the columns that hold no claim; the earlier name wins
    "file": ("file", "filename", "instancefile", "path", "instance", "instancename", "problem", "name"),
    "kind": ("kind", "claimkind", "claimtype", "boundtype", "type"),
    "format": ("format",),
    "sense": ("sense", "senseminmax", "objectivesense"),
    "question": ("question",),
    "index": ("problemindex",),
    "solution": ("solutionfile",),
}
_SPELLINGS = {
    "lower": "lb lbs",
    "upper": "ub ubs",
    "optimum": "optimal optima opt",
    "best": "bks bkv",
    "primal": "incumbent",
    "bound": "bounds bnd",
    "solution": "sol found",
    "value": "values val claim claims claimed",
    "objective": "obj cost energy cut result",
    "the": "of to our ours new old previous reported published proven certified valid this paper work as printed",
    "cited": "literature qaplib qplib biqmac gurobi cplex scip baron xpress",
    "heuristic": "heur tabu",
    "relaxation": "sdp dnn lp socp rlt admm lagrangian root",
    "measure": "time runtime seconds sec s cpu gap deviation error iterations iter nodes "
    "year date id no index unnamed n m size density %",
}
_WORDS = {other: word for word, others in _SPELLINGS.items() for other in (word, *others.split())}
_WORDS |= {word: word for word in ("known", "dual", "minimum", "maximum", "acronym")}
LABELS = {"cited", "acronym", "heuristic", "relaxation"}  # which say where a number is from
_FILLER = {"value", "objective", "solution", "the"}
_OF_CLAIMS = set(_WORDS.values()) - {"the", "known", "solution", "measure", *LABELS}
_MEANINGS: list[tuple[str, set[str], Kind | None]] = [  # the other words in alphabetical order, and the labels that fit
    ("(best )?(bound )?(known )?lower", LABELS, "lower_bound"),
    ("(best )?(bound )?(known )?upper", LABELS, "upper_bound"),
    ("best( known)?|(best )?(bound )?primal", LABELS - {"relaxation"}, "best_known"),
    ("(known )?optimum", {"cited"}, "optimum"),
    ("(best )?(bound|(bound )?dual)", {"cited", "relaxation"}, None),
    ("", LABELS, None),
]
_COMPOUND = "|".join(sorted((word for word in _WORDS if len(word) > 2), key=len, reverse=True))
_SOURCE = (  # a citation, a footnote's mark, or how the number was got
    r"\[\^?\d\d?\]|(?:\b[A-Z][a-z]+(?: et al)?,? )?\b(?:19|20)\d\d\b|[*†‡↑↓]+\)?$"
    r"|(?i:\b(?:table|level) \d\d?\b|\b\d+ ?h\b|\brounded(?: up| down)?|(?:\+ ?|with )cuts|branch.and.bound)"
)
_ACRONYM = (  # alone in brackets, and not that of a statistic or a unit
    r"(?<=\()(?!AV[EG]|MEAN|STD|DEV|DIFF?|REL|ABS|NEG|LOG|MIN|MAX|PCT|RPD|NORM|SUM|HALF|M(?:[BNS]|I[LO])\b)([A-Z]{2,4})\d?(?=\))"
)


def squeezed(name: str) -> str:
    """A heading or a keyword without its case, blanks and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def role_of(heading: str) -> str | None:
    """By the words outside its brackets."""
    return next((role for role, names in ROLES.items() if squeezed(_unbracketed(heading)) in names), None)


@lru_cache(1024)
def words(text: str) -> frozenset[str]:
    """Each in its usual spelling; signs and numbers are words too. Only a digit such as that of "LB2" drops out."""
    text = re.sub(_SOURCE, " cited ", text.replace(".", ""))
    text = re.sub(_ACRONYM, lambda found: _WORDS.get(found[1].lower(), "acronym"), text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\b[LU]B)(?=[a-z])(?!s\b)", " ", text).casefold()
    text = re.sub(rf"\b(?:{_COMPOUND}){{2,4}}\b", lambda found: " ".join(re.findall(_COMPOUND, found[0])), text)
    text = re.sub(r"\bby[ _]([a-z]\w*)", lambda found: _WORDS.get(found[1], "cited"), text)
    text = re.sub(r"(?<=[a-z])(-(?=[a-z])|[1-9]\b)|[_()\[\]:,]", " ", text)
    return frozenset(_WORDS.get(word, word) for word in re.findall(r"[a-z]+|[^\sa-z]+", text))


def is_measure(heading: str) -> bool:
    """Such as "gap to best (%)", but not "LB (gap)" or "LB after 100 iterations"."""
    known = words(heading) <= set(_WORDS.values()) or not words(heading) & _OF_CLAIMS
    return known and "measure" in words(_unbracketed(heading).replace("%", ""))


def looks_like_claim(heading: str) -> bool:
    return bool(words(heading) & _OF_CLAIMS) and not is_measure(heading) and not role_of(heading)


def kind_headed(heading: str) -> Kind | None:
    """None if it names no kind, as "value" does; InputError if it cannot be told what its numbers claim."""
    for pattern, labels, kind in _MEANINGS:
        if re.fullmatch(pattern, " ".join(sorted(words(heading) - _FILLER - labels))):
            return kind
    raise InputError(
        f"the heading {quoted(heading)} does not say plainly what is claimed; write 'lower bound', 'upper bound', "
        "'optimum' or 'best known', or such as 'lower bound by NAME', or else a name that is no claim's"
    )


def kind_named(text: str) -> Kind | None:
    try:
        return kind_headed(text)
    except InputError:
        return None


def read_kind(text: str) -> Kind:
    if kind := kind_named(text):
        return kind
    raise InputError(f"the kind must be one of {', '.join(KINDS)}, not {quoted(text)}")


def sense_named(text: str) -> Literal["min", "max"] | None:
    found = re.fullmatch("(min|max)(imum|imi[sz](e|ation))?", squeezed(text))
    return None if found is None else "min" if found[1] == "min" else "max"


def _unbracketed(heading: str) -> str:
    return re.sub(r"[(\[][^)\]]*", "", heading)
