"""A verdict about an instance, which may come in another order than the certificate's problem, or differ from it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any

from certlb.certificate.contents import Certificate
from certlb.formats.reordering import are_matched, in_order_of, row_data, variable_names
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import printable
from certlb.problem.model import Model, Problem, Variable
from certlb.problem.numbers import exact_text
from certlb.verifier.verdict import Verdict, verify

REORDERED = "the instance has its variables, matched by name, or its rows in another order than the certificate"


def verdict_on(certificate: Certificate, instance: Problem | None, **options: Any) -> Verdict:
    """The verifier compares the problems. This only puts the instance in order, and adds words."""
    ordered = instance and in_order_of(certificate.problem, instance)
    verdict = verify(certificate, instance=ordered, **options)
    if ordered and ordered != certificate.problem:
        return replace(verdict, reason=f"{verdict.reason}: {_difference(certificate.problem, ordered)}")
    if ordered is not instance:
        return replace(verdict, note="; ".join(filter(None, (REORDERED, verdict.note))))
    return verdict


def _difference(ours: Problem, theirs: Problem) -> str:
    """The first, in a few words."""
    sizes = [(type(p), getattr(p, "clique", None), len(p.model().variables)) for p in (ours, theirs)]
    if sizes[0] == sizes[1] and (words := _in_numbers(ours, theirs) or _in_rows(ours, theirs)):
        names = variable_names(ours), variable_names(theirs)
        is_by_place = any(map(any, names)) and not are_matched(*names)
        return words + " (variables are compared in order, as their names do not match)" * is_by_place
    what = "sense" if ours.describe() == theirs.describe() and ours.sense != theirs.sense else "problem"
    return _both(f"the {what}", *(p.sense if what == "sense" else f"[{p.describe()}]" for p in (ours, theirs)))


def _in_numbers(ours: Problem, theirs: Problem) -> str | None:
    names = variable_names(ours)
    for (what, own), other in zip(_parts(ours).items(), _parts(theirs).values(), strict=True):
        if own != other:
            key = next(key for key in chain(own, other) if own.get(key) != other.get(key))
            place = ", ".join(printable(names[j], 30) if any(names[j : j + 1]) else str(j) for j in key)
            return _both(f"{what} ({place})" if key else "the constant", own.get(key), other.get(key))
    return None


def _parts(problem: Problem) -> dict[str, Mapping[Any, object]]:
    """All its data but the rows, by tuples of indices."""
    if isinstance(problem, Qap):
        return {
            f"the entry of {name} at": {(i, k): v for i, row in enumerate(matrix or ()) for k, v in enumerate(row) if v}
            for name, matrix in zip("ABC", (problem.a, problem.b, problem.c), strict=True)
        }
    if isinstance(problem, MaxCut):
        return {"the edge": problem.edges}
    if isinstance(problem, StableSet):
        weights = {(j,): weight for j, weight in enumerate(problem.weights)}
        return {"the weight of": weights, "the edge": dict.fromkeys(problem.edges, "present")}
    model = problem.model()
    variables = {(j,): variable for j, variable in enumerate(model.variables)}
    return {"the variable": variables, "the term": model.terms(), "the pair": dict.fromkeys(model.pairs, "present")}


def _in_rows(ours: Problem, theirs: Problem) -> str | None:
    if isinstance(ours, Model) and isinstance(theirs, Model):
        for owner, one, other in ("certificate", ours, theirs), ("instance", theirs, ours):
            surplus = Counter(map(row_data, one.constraints)) - Counter(map(row_data, other.constraints))
            for k, row in enumerate(one.constraints):
                if row_data(row) in surplus:
                    return f"the {owner}'s row {printable(row.name, 30) or k} has no match"
    return None


def _both(what: str, ours: object, theirs: object) -> str:
    return f"{what} is {_text(ours)} in the certificate, and {_text(theirs)} in the instance"


def _text(value: object) -> str:
    if isinstance(value, Variable):
        ends = (("from", value.lower), ("to", value.upper))
        return value.kind + "".join(f" {word} {_text(end)}" for word, end in ends if end is not None)
    return printable(exact_text(value), 40) if isinstance(value, Fraction) else str(value or "absent")
