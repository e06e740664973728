"""The two checkers agree on lemmas, leaves with forks and enclosures."""

import base64
import io
import json
import math
import random
import zlib
from contextlib import suppress
from fractions import Fraction as F

import pytest

from certlb.certificate.codec import loads
from certlb.problem.box import BoxForm
from certlb.problem.errors import InputError, ProofError
from certlb.verifier.budget import Budget
from certlb.verifier.lemmas import after_lemmas
from certlb.verifier.verdict import verify
from evidence.mutate_certificates import change_lemmas, change_packed, change_value
from evidence.originals import enclosed, with_random_lemmas
from evidence.random_lemmas import PATHS
from proofs.builders import END, constraint, definition, itself, lower, packed, upper
from proofs.check import check
from proofs.checker import lemmas
from proofs.checker.basics import Malformed, NotProven
from proofs.checker.document import load
from proofs.checker.model import Model, find_ranges
from proofs.checker.shapes import read_certificate
from proofs.make_rejected import text as text_of
from tests.proofs import test_check as by_page
from tests.proofs.oracle import known_values, refutes
from tests.proofs.test_agreement import statuses
from tests.proofs.test_check import BINARY, SPIN, VALIDATOR, model, row, variable


@pytest.fixture(scope="module")
def files():
    rng = random.Random(0)
    return [json.loads(text_of(with_random_lemmas(rng, paths))) for paths in (*PATHS, "forks") * 12]


def ends_by_certlb(text):
    try:
        certificate = loads(text)
        root = after_lemmas(BoxForm(certificate.problem), certificate.lemmas, Budget())
    except (InputError, ProofError):
        return "refused"
    ends = {(q, 0): end for q, end in enumerate(root.lower)} | {(q, 1): -end for q, end in enumerate(root.upper)}
    return "empty" if root.empty else {key: end for key, end in ends.items() if end != -math.inf}


def ends_by_the_other(text):
    try:
        file = read_certificate(load(io.BytesIO(text.encode())))
        root = lemmas.prove_lemmas(read := Model(file["problem"]), find_ranges(read, []), file["lemmas"])
    except (Malformed, NotProven):
        return "refused"
    return "empty" if root.empty else root.ends


def mutated(file, rng):
    file = json.loads(json.dumps(file))
    with suppress(IndexError):  # there is nothing to change
        rng.choice([change_packed] * 5 + [change_lemmas])(file, rng)
    return file


def test_the_lemmas_leave_the_same_ranges(files):
    rng, outcomes = random.Random(1), []
    for text in map(json.dumps, [*files, *(mutated(file | {"leaves": []}, rng) for file in files * 5)]):
        outcomes.append(ends_by_certlb(text))
        assert outcomes[-1] == ends_by_the_other(text)
    assert "refused" not in outcomes[: len(files)]
    assert 30 < outcomes.count("refused") < 150 and 0 < outcomes.count("empty") < 60


def test_the_verdicts_turn_at_the_same_claim(files):
    rng, turned = random.Random(2), 0
    VALIDATOR.validate(files[0])
    for file in [*files, *(mutated(file, rng) for file in files * 2)]:
        try:
            proven = verify(certificate := loads(json.dumps(file))).proven
        except InputError:
            proven = None
        sign = 1 if file["sense"] == "min" else -1
        if proven is None:
            assert len({status == 0 for status in statuses(file | {"bound": str(-sign * 10**30)})}) == 1
            continue
        is_exact, turned = "forks" in file["leaves"][0], turned + 1
        hair = sign * (F(1, 10**50) if is_exact else F(1 + abs(proven), 10**7))
        assert statuses(file | {"bound": str(proven if is_exact else proven - hair)}) == (0, 0)
        if is_exact:  # an eigenvalue's rounding error may be large, where random multipliers are
            assert statuses(file | {"bound": str(proven + hair)}) == (1, 1)
        assert not refutes(known_values(certificate.problem), file["sense"], proven)
    assert turned > 80


def test_they_accept_the_same_enclosures_with_the_same_value():
    rng, accepted = random.Random(3), 0
    for _ in range(120):
        file = json.loads(text_of(enclosed(rng, F(rng.randint(1, 9), 10 ** rng.randint(1, 4)))))
        if rng.random() < 0.5:
            change_value(file[rng.choice(["enclosure", "solution", "enclosure"])], rng)
        first, second = statuses(file)
        assert (first == 0) == (second == 0)
        if not first:
            printed = check(json.dumps(file))[1].partition("value ")[2].split()[0]
            assert F(printed) == verify(loads(json.dumps(file))).best_value
            accepted += 1
    assert 25 < accepted < 95


# ---- Corners, on a binary x, a spin s and a real y ≥ 0 with y ≤ 5/2

X, S, Y, OBJECTIVE, NEW = range(1, 6)
MIXED = model(BINARY, SPIN, variable("continuous", lower=0), linear=[[0, 1], [2, -1]], rows=[row([0, 0, 2], "<=", 5)])
CAP, BOUND = [[Y], [1, 0, constraint(0)]], [[OBJECTIVE], [1, 0, definition(OBJECTIVE)]]
EMPTY = [X, -1]  # on side 0
VOID = model(variable("integer", lower=1, upper=0))
GRAPH = {"class": "stable_set", "sense": "min", "weights": [1], "edges": []}


def text(content):
    """A packed list of these entries, or with this text."""
    return base64.b64encode(zlib.compress(content) if isinstance(content, bytes) else packed(content)).decode()


def leaf(*entries, **fields):
    return {"forks": [], "ends": entries.count(END), "program": text(entries)} | fields


def third(*leaves, problem=MIXED, bound="-5/2", quantities=(), steps=(CAP, BOUND), top=(), **fields):
    proven = {"grid": 2, "quantities": text(quantities), "steps": text(steps)} | fields
    return by_page.certificate(problem, bound, *(leaves or [leaf(END)]), format_version=3, lemmas=proven) | dict(top)


def with_fact(*fact):
    return third(leaf([[], list(fact)], END))


def without(file, field):
    return {key: value for key, value in file.items() if key != field}


def nested(depth):
    return b"[" * depth + b"]" * depth


def with_rows(*rows, total=(2, X, 2, Y, -2), below=None, problem=MIXED, **fields):
    """By default the row is 2x − 2y ≥ −5. It is constraint 1, and the leaf subtracts half of it from the objective."""
    below = below or by_page.box(products=[["1/2", ["row", 1]]])
    steps = [CAP, *([[q], [1, 0, definition(q)]] for q in (NEW, NEW + 1))]
    proven = {"quantities": [list(total), list(total), [X, Y]], "steps": steps, "rows": list(rows)}
    return third(below, problem=problem, **proven | fields)


WHOLE = by_page.box(termwise=True)
CURVED = MIXED | {"polynomial_rows": [{"terms": [[2, 2, 1]], "relation": "<=", "rhs": 99}]}
POWERS = [[Y, Y], *([q, q] for q in range(NEW, NEW + 5))]  # up to y⁶⁴
ROOT = json.loads(text_of(enclosed(random.Random(0))))
PROVEN = {
    "the plain case": third(),
    "an empty sum, and an empty square": third(leaf([[NEW], [1, 0, []]], END), quantities=[[1]]),
    "targets that repeat, and the number 1": third(steps=[[[0, Y, Y], CAP[1]], BOUND]),
    "a step without facts": third(leaf([[Y]], END)),
    "the largest shift and integer": with_fact(10**1000 - 1, 4096, lower(X)),
    "the largest grid": third(grid=str(10**100)),
    "a claim at the cutoff": third(cutoff="-5/2"),
    "a pair of spins": third(
        leaf(END, infeasible=True), problem=model(SPIN, SPIN, pairs=[[1, 0]]), bound="infeasible", quantities=[[1, 2]]
    ),
    "an empty end's bound": third(bound=10**100, problem=VOID),
    "a fault in an empty node": third(leaf(EMPTY, [[99], [-1, 0, itself(X)]], END, END)),
    "one fork spelt two ways": third(leaf(END, forks=[[Y, 1, 0]]), leaf(END, forks=[[Y, "2/2", 1]])),
    "a narrowed model with splits": third(WHOLE),
    "no rows": third(WHOLE, rows=[]),
    "a row": with_rows(NEW),
    "a row before the polynomial ones": with_rows(NEW, problem=CURVED),
    "two rows with one definition": with_rows(NEW + 1, NEW),
    "a row whose other terms cancel": with_rows(NEW, total=[2, 0, 1, X, 1, Y, -2, X, 1, 0, -1, OBJECTIVE, 0]),
    "a row of no terms": with_rows(NEW, total=[1], below=WHOLE),
    "any rows beside forks": third(rows=[X, X, 99, -1]),
    "lemmas on a graph": third(leaf([[2], [1, 0, definition(2)]], END), problem=GRAPH, bound=0, steps=[]),
}
NOT_PROVEN = {
    "a coarse grid": third(grid=1),
    "a claim past the cutoff": third(cutoff="-2.6"),
    "a missing end, times 0 and an equation": with_fact(0, 0, definition(OBJECTIVE), upper(OBJECTIVE)),
    "any sign, times 0": with_fact(0, 0, itself(X)),
    "an empty program": third(leaf()),
    "an entry after the last end": third(leaf(END, BOUND)),
    "two ends without a fork": third(leaf(END, END)),
    "splits below an empty root": third(by_page.box(termwise=True, infeasible=True), cutoff=-3, bound=-3),
    "a row without a lower end": with_rows(NEW, steps=[CAP], below=WHOLE),
    "a claim past a row": with_rows(NEW, bound="-2.49"),
    "more than an empty end's bound": third(bound=10**100 + 1, problem=VOID),
    "an enclosed solution that is short": ROOT | {"solution": ROOT["solution"][:2]},
}
MALFORMED = {
    **{f"lemmas in version {v}": third(by_page.leaf(5), top={"format_version": v}) for v in (1, 2)},
    **{f"forks in version {v}": without(third(top={"format_version": v}), "lemmas") for v in (1, 2)},
    **{f"an enclosure in version {v}": ROOT | {"format_version": v} for v in (1, 2)},
    "forks without lemmas": without(third(), "lemmas"),
    "lemmas without a bound": ROOT | {"lemmas": third()["lemmas"]},
    "lemmas on a QAP": third(problem=by_page.ALIKE, steps=[]),
    "lemmas beside prices": third({"prices": [0, 0]}, problem=by_page.ALIKE, steps=[]),
    "lemmas beside colours": third({"colours": []}, problem=GRAPH, steps=[]),
    **{f"the lemmas {value}": third(top={"lemmas": value}) for value in (None, [], {})},
    **{f"the grid {grid!s:.9}": third(grid=grid) for grid in (0, -1, "1/2", None, True, str(10**100 + 1))},
    **{f"the cutoff {cutoff}": third(cutoff=cutoff) for cutoff in (None, "infeasible", "1e500")},
    "an unknown field": third(target=0),
    **{f"the rows {rows} beside forks": third(rows=rows) for rows in (None, 1, ["1"], [[1]], [True])},
    **{
        f"the rows {rows}": with_rows(*rows, below=WHOLE)
        for rows in ([NEW, NEW], [-1], [0], [X], [OBJECTIVE], [NEW + 2], [NEW + 3])
    },
    **{f"a row of quantity {q}": with_rows(NEW, total=[1, X, 1, q, 1], below=WHOLE) for q in (0, OBJECTIVE)},
    "a row of a sum": with_rows(NEW + 1, quantities=[[1, X, 1], [1, NEW, 1]], below=WHOLE),
    "a row with a long coefficient": with_rows(NEW, total=[1, X, 10**500], below=WHOLE),
    "a row with a long right side": with_rows(NEW, total=[10**501, S, 1], below=WHOLE),
    **{f"the program {program}": third(leaf(END, program=program)) for program in ("", "AAAA", "A", [[]], 0)},
    **{
        f"the packed text {content[:12]}": third(quantities=content)
        for content in (b"", b"1", b"[ ]", b"[[1]", b"[[01]]", b"[[1.0]]", b"[[1e0]]", b"[[true]]", b"[][]", b"[[-]]")
    },
    "a long integer": with_fact(10**1000, 0, lower(X)),
    "a deep list": third(quantities=nested(5000)),
    **{f"targets {depth} deep": third(steps=b"[[[%b,%b]]]" % (nested(depth), nested(depth))) for depth in (2, 900)},
    **{
        f"the quantity {entry}": third(quantities=[entry])
        for entry in (1, [], [0], [X, X], [S, S], [0, Y], [Y, NEW], [-1, Y], [1, Y, 1, Y], [1, NEW, 1], [1, Y, [1]])
    },
    "a product twice": third(quantities=[[X, Y], [Y, X]]),
    "a product of 128 factors": third(quantities=[*POWERS, [NEW + 5, NEW + 5]]),
    "a fact of 128 factors": third(leaf([[], [0, 0, [NEW + 5, 1]]], END), quantities=POWERS),
    **{
        f"the lemma {entry}": third(steps=[entry])
        for entry in (1, [], [X, 0], [X, 0, []], [X, 0, [], 0], [X, [0], [], []], [NEW, 0, [], []], [[NEW]], [[-1]])
    },
    "cases within cases": third(steps=[[X, 0, [[S, 0, [], []]], []]]),
    **{f"the entry {entry}": third(leaf(entry, END)) for entry in (1, [X], [NEW, 0], [X, [0]], [X, 0, [], []])},
    **{
        f"the fact {fact}": with_fact(*fact)
        for fact in ([], [1, 0], [1, -1, 0], [1, 4097, 0], [[1], 0, 0], [1, [0], 0], [1, 0, 0, 0, 0])
    },
    **{
        f"the factor {factor}": with_fact(1, 0, factor)
        for factor in (
            *(kind(q) for kind in (lower, upper, itself, constraint, definition) for q in (-1, NEW)),
            *(definition(X), [X], [X, 0, 2], [NEW, 0, 0], [X, [0], 0], [NEW, 1], [X, 1, S, 1, Y]),
        )
    },
    **{f"the ends {ends}": third(leaf(END, ends=ends)) for ends in (0, 2, -1, "1", None)},
    **{
        f"the fork {fork}": third(leaf(END, forks=[[*fork, 0]]), leaf(END, forks=[[*fork, 1]]))
        for fork in ([X], [X, "1/2"], [NEW, 0], [-1, 0], ["1", 0])
    },
    "a third side": third(leaf(END, forks=[[X, 0, 2]])),
    "a mark that is a number": third(leaf(END, infeasible=1)),
    "forks and a field of splits": third(leaf(END, depth=0)),
    "an enclosure without a solution": third(top={"enclosure": ROOT["enclosure"]}),
    "an enclosure on a graph": ROOT | {"problem": GRAPH, "sense": "min"},
    **{
        f"the enclosure {change}": ROOT | {"enclosure": ROOT["enclosure"] | change}
        for change in (
            {"radii": [], "rows": [], "multiples": []},
            *({"radii": [[0, 1], entry]} for entry in ([0, 1], [1, 0], [1, -1], [-1, 1], [3, 1], [1])),
            *({"rows": rows, "multiples": []} for rows in ([0], [0, 0], [0, 1, 2], [0, -1], [0, 4], [0, "1"])),
            *({"multiples": [{"row": k, "terms": terms}]} for k, terms in ((0, []), (4, []), (2, [[3, 1]]))),
            {"multiples": [{"row": 2, "terms": []}] * 2},
            {"centre": []},
        )
    },
}
CORNERS = {name: (file, k) for k, files in enumerate([PROVEN, NOT_PROVEN, MALFORMED]) for name, file in files.items()}


@pytest.mark.parametrize("name", CORNERS)
def test_both_checkers_read_a_corner_alike(name):
    file, expected = CORNERS[name]
    assert statuses(file) == (expected, expected)
