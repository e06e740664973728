"""Both checkers on proofs/accepted/ and proofs/rejected/, and on what the solver writes."""

import base64
import json
import re
import zlib
from dataclasses import replace
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

import certlb
from certlb.certificate.codec import load
from certlb.formats.models.json_problem import decode_problem
from certlb.problem.errors import InputError
from certlb.verifier.sparse_eigenvalue import LARGEST_DENSE
from certlb.verifier.verdict import verify
from proofs import make_accepted, make_rejected
from proofs.check import check
from tests.proofs.oracle import known_values, refutes
from tests.proofs.switches import RULES
from tests.proofs.test_check import VALIDATOR
from tests.support import brute_force, graph_problems, models, qaps

ACCEPTED = {path.stem: path for path in sorted(make_accepted.FOLDER.glob("*.json"))}
REJECTED = {path.stem: path for path in sorted(make_rejected.FOLDER.glob("*.json"))}
FROZEN = {  # the claim and the solution's value
    "box15": ("273.5002533839", "273.5"),
    "continuous-cuts": ("-1.000000295424", "-1"),
    "clique30": ("6", "6"),
    "infeasible-parity": ("infeasible", None),
    "infeasible-rows": ("infeasible", None),
    "ising25": ("-36.1", "-33.1"),
    "knapsack20": ("3351", "3282"),
    "maxcut30-cuts": ("397", "397"),
    "multiknapsack15-tree": ("274", "274"),
    "plants3-range-steps": ("145.5961096462", "145.59625"),
    "qap6": ("128", "128"),
    "qubo30": ("-2373", "-2373"),
    "rounded-ends": ("-87.99014881343", "-1250000000000/20326329323"),
    "solution-only": (None, "128"),
    "stable25": ("114", "114"),
    # Version 2
    "cubic-tree": ("-9.000002994384", "-9"),
    "gilmore-lawler": ("355", None),
    "merged-qap": ("168", "168"),
    "mirror-images": ("118", None),
    "oblong-spectra": ("72", None),
    "quadratic-rows": ("-24.00000006541", "-24"),
    "random-facts": ("-78", None),
    "torus441-sparse": ("360", "326"),
    # Version 3
    "clique200-colours": ("3", "3"),
    "stable200-colours": ("122.5", "122.5"),
    "elimination-of-floats": ("-38.795522736841875262", "-38.795522736841875262"),
    "elimination-of-groups": ("28.333333333333333333333333333334", "85/3"),
    "elimination-with-a-multiplier": ("-52.5", "-52.5"),
    "elimination-as-presolve": ("10", None),
    "elimination-infeasible": ("infeasible", None),
    "enclosure-of-a-cube-root": (None, "1.259922"),
    "lemmas-with-a-row": ("-105", "-105"),
    "lemmas-by-cases": ("3.471904761904", "7291/2100"),
    "lemmas-before-splits": (
        "28.45842459007",
        "28.4584508953564468868569628439072401917074167962665345622681835645330205075232",
    ),
    "infeasible-by-lemmas": ("infeasible", None),
    "forks-in-a-program": (
        "345.4921359782",
        f"1889409194838069575247176490286620896035185052455257134562016702537230967/{546875 * 10**64}",
    ),
    "lemmas-before-fixings": ("-111.5000001125", None),
    "random-forks": ("-13", None),
}


def test_the_folders_hold_what_the_scripts_make():
    def inflated(text):  # versions of zlib differ in what they write
        packed = r'"(?:y2|matrix|quantities|steps|program)":"(.*?)"'
        return re.sub(packed, lambda found: zlib.decompress(base64.b64decode(found[1])).hex(), text)

    assert ACCEPTED.keys() == make_accepted.EXAMPLES.keys() == FROZEN.keys()
    assert REJECTED.keys() == RULES.keys()
    made = {name: inflated(text) for name, text in make_rejected.texts().items()}
    assert made == {name: inflated(path.read_text()) for name, path in REJECTED.items()}


def test_the_accepted_examples_use_every_part_of_the_format():
    files = [json.loads(path.read_text()) for path in ACCEPTED.values()]
    problems, leaves = [file["problem"] for file in files], [leaf for file in files for leaf in file["leaves"]]
    assert {problem["class"] for problem in problems} == {"model", "qap", "maxcut", "stable_set", "clique"}
    assert {v["kind"] for p in problems for v in p.get("variables", [])} == {"binary", "spin", "integer", "continuous"}
    for owners, fields in [
        (files, "range_steps solution enclosure merge presolve"),
        (problems, "pairs higher polynomial_rows"),
        (leaves, "cuts infeasible source symmetry depth termwise products squares blocks diagonal prices spectra"),
        (leaves, "colours order multipliers"),
    ]:
        assert {key for owner in owners for key in owner if owner[key]} >= set(fields.split())
    assert all(any(len(leaf.get(path, [])) > 1 for leaf in leaves) for path in ("fixings", "splits", "forks"))
    assert any(len(leaf.get("diagonal", [])) > LARGEST_DENSE for leaf in leaves)
    assert {type(leaf["source"]) for leaf in leaves if "source" in leaf} == {int, dict}
    factors = {factor[0] for leaf in leaves for product in leaf.get("products", []) for factor in product[1:]}
    assert factors == {"lower", "upper", "row", "pair", "monomial"}
    assert any(len(problem.get("a", [])) < len(problem.get("b", [])) for problem in problems)


def test_the_accepted_examples_use_every_part_of_lemmas():
    def unpacked(text):
        return json.loads(zlib.decompress(base64.b64decode(text)))

    files = [file for path in ACCEPTED.values() if "lemmas" in (file := json.loads(path.read_text()))]
    lemmas, leaves = [file["lemmas"] for file in files], [leaf for file in files for leaf in file["leaves"]]
    assert {key for owner in lemmas + leaves for key in owner} >= {"cutoff", "fixings", "splits", "forks", "infeasible"}
    assert {len(entry) == 2 for each in lemmas for entry in unpacked(each["quantities"])} == {True, False}
    entries = [entry for each in lemmas for entry in unpacked(each["steps"])]
    entries += [entry for leaf in leaves if "program" in leaf for entry in unpacked(leaf["program"]) if entry]
    assert {len(entry) for entry in entries if isinstance(entry[0], int)} == {2, 4}  # forks and cases
    factors = [factor for entry in entries if isinstance(entry[0], list) for fact in entry[1:] for factor in fact[2:]]
    kinds = {
        code % 5 if isinstance(code, int) else ("end", code[2]) if len(code) == 3 else "square" for code in factors
    }
    assert kinds == {*range(5), ("end", 0), ("end", 1), "square"}


@pytest.mark.parametrize("name", ACCEPTED)
def test_the_verifier_accepts_an_example(name):
    verdict = verify(load(ACCEPTED[name]))
    bound, value = (F(text) if text not in (None, "infeasible") else text for text in FROZEN[name])
    assert (verdict.valid, verdict.bound, verdict.best_value) == (True, bound, value)


@pytest.mark.parametrize("name", ACCEPTED)
def test_the_second_checker_and_the_schema_accept_it_too(name):
    VALIDATOR.validate(json.loads(ACCEPTED[name].read_text()))
    assert check(ACCEPTED[name])[0] == 0


@pytest.mark.parametrize("name", REJECTED)
def test_both_checkers_reject_alike(name):
    try:
        verdict = verify(load(REJECTED[name]))
        status, reason = int(not verdict.valid), verdict.reason
    except InputError as error:
        status, reason = 2, str(error).removeprefix(str(REJECTED[name]))
    assert status and RULES[name][0] in reason
    assert check(REJECTED[name])[0] == status


@pytest.mark.parametrize("name", REJECTED)
def test_the_claim_is_false_and_passes_once_its_rule_is_off(name, monkeypatch):
    file = json.loads(REJECTED[name].read_text(), object_pairs_hook=lambda pairs: dict(reversed(pairs)))  # first wins
    values = known_values(decode_problem(file["problem"]))
    RULES[name][1](monkeypatch)
    verdict = verify(load(REJECTED[name]))
    assert verdict.valid
    if file["bound"] is None:
        assert verdict.best_value < min(values) if file["sense"] == "min" else verdict.best_value > max(values)
    else:
        assert refutes(values, file["sense"], "infeasible" if file["bound"] == "infeasible" else F(file["bound"]))


def test_a_true_certificate_of_an_altered_problem_says_nothing_about_the_instance():
    certificate = load(ACCEPTED["qap6"])
    instance = replace(certificate.problem, c=((F(-1),) * 6,) * 6)
    assert verify(certificate).valid and brute_force(instance) < certificate.bound
    assert "different problem" in verify(certificate, instance=instance).reason


def accepted_by_both(problem, path, **options):
    certlb.solve(problem, jobs=1, time_limit=20, **options).certificate.save(path)
    VALIDATOR.validate(json.loads(path.read_text()))
    certificate = load(path)
    assert verify(certificate, instance=problem).valid and check(path)[0] == 0
    assert not refutes(known_values(problem), problem.sense, certificate.bound)


@pytest.mark.parametrize("options", [{}, {"cuts": True}, {"branch": True}], ids=["root", "cuts", "branch"])
@pytest.mark.parametrize("family", [models(), qaps(), graph_problems()], ids=["model", "qap", "graph"])
def test_both_checkers_accept_what_the_solver_writes(tmp_path, family, options):
    @settings(max_examples=settings().max_examples // 5)
    @given(family)
    def holds(problem):
        accepted_by_both(problem, tmp_path / "c.json", **options)

    holds()
