"""The built kernel, on both folders of certificates and through the command. `make test-proven` runs this."""

import json
import os
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

import certlb
from certlb.cli.proven import confirmed, identity
from certlb.cli.verify import verify
from evidence.proven import CLASSES, Run
from proofs.proven.elaborator import certificate as elaborator
from proofs.proven.running import KERNEL, attempt, prove

ROOT = Path(__file__).parents[1]
ACCEPTED, REJECTED = (sorted((ROOT / "proofs" / name).glob("*.json")) for name in ("accepted", "rejected"))


def changed(path, tmp_path, change):
    file = json.loads(path.read_text(), parse_float=str)
    change(file)
    (other := tmp_path / "changed.json").write_text(json.dumps(file))
    return other


@pytest.mark.parametrize("path", ACCEPTED, ids=lambda path: path.stem)
def test_an_accepted_certificate_is_proven(path):
    assert [attempt(path, path, precise)[0] for precise in (False, True)] == [0, 0]


@pytest.mark.parametrize("path", REJECTED, ids=lambda path: path.stem)
def test_a_rejected_certificate_is_not(path):
    assert prove(path)[0] in (1, 2)


@pytest.mark.parametrize("path", ACCEPTED, ids=lambda path: path.stem)
def test_the_kernel_takes_the_claim_from_the_file_and_not_from_the_proof(path, tmp_path):
    theorem = prove(path)[1]
    if "minimum" in theorem or "maximum" in theorem:
        value = Fraction(theorem.rpartition(" ")[2]) if ";" in theorem else None
        sign = 1 if "minimum" in theorem else -1
        false = sign * 10**9 if value is None else value + Fraction(sign, 10**30)
        assert prove(path, about=changed(path, tmp_path, lambda file: file.update(bound=str(false))))[0] == 1


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.1", "1/10"), ('"+.5e1"', "5"), ('"-3/06"', "-1/2"), ("-1E-02", "-1/100"), ('"010."', "10"), ("2e+3", "2000")],
)
def test_numbers_are_read_as_typed(text, value, tmp_path):
    assert read(tmp_path, f'"constant": {text}') == (0, f"the solution is feasible with value {value}")


@pytest.mark.parametrize(
    "fields",
    [
        *(f'"constant": {text}' for text in ('"1/0"', '"0x10"', '"1_0"', '"."', '"1\\n"', '"inf"', "true", '"1e"', "")),
        '"constant": 1, "constant": 2',
        '"r\\u006fws": []',
        '"cones": []',
        '"linear": [[1, 1]]',
        '"linear": [[-1, 1]]',
        '"rows": [{"terms": [], "relation": "<", "rhs": 0}]',
    ],
)
def test_the_parser_refuses_what_it_does_not_know(fields, tmp_path):
    assert read(tmp_path, fields)[0] == 2


def read(tmp_path, fields):
    problem = f'{{"class": "model", "sense": "min", "variables": [{{"kind": "binary"}}], {fields}}}'
    text = (
        f'{{"format_version": 1, "sense": "min", "bound": null, "problem": {problem}, "solution": [0], "leaves": []}}'
    )
    (path := tmp_path / "cert.json").write_text(text)
    done = subprocess.run([KERNEL, path], input="", capture_output=True, text=True, check=False)
    return done.returncode, done.stdout.strip()


@pytest.mark.parametrize("name", ["box15", "rounded-ends", "quadratic-rows", "lemmas-before-splits"])
def test_a_claim_with_less_room_than_doubles_need(name, tmp_path):
    verdict = certlb.verify(original := ROOT / "proofs" / "accepted" / f"{name}.json", digits=40)
    closest = verdict.proven - Fraction(1 if verdict.sense == "min" else -1, 10**25)
    path = changed(original, tmp_path, lambda file: file.update(bound=str(closest)))
    assert prove(path)[0] == 0


@pytest.mark.parametrize("n", [5, 7])
def test_a_square_of_many_spins_is_at_least_1(n, tmp_path):
    products = [[i, j, 2] for j in range(n) for i in range(j)]
    problem = {"class": "model", "sense": "min", "variables": [{"kind": "spin"}] * n, "quadratic": products}
    leaf = {"splits": [], "squares": [[1, *([j, 1] for j in range(n))]], "exponent": 0}
    file = {"format_version": 2, "sense": "min", "bound": 1 - n, "problem": problem, "leaves": [leaf]}
    (path := tmp_path / "cert.json").write_text(json.dumps(file))
    assert prove(path) == (0, f"minimum >= {1 - n}")


def test_the_command():
    def run(name, *words):
        done = CliRunner().invoke(verify, [str(ROOT / "proofs" / name), "--proven", "--json", *map(str, words)])
        return done.exit_code, json.loads(done.stdout)

    status, report = run("accepted/qap6.json", "--instance", ROOT / "instances" / "qap6.dat")
    assert (status, report["optimal"]) == (0, True)
    assert report["theorem"] == "minimum >= 128; the solution is feasible with value 128"
    status, report = run("accepted/qap6.json", "--instance", ROOT / "instances" / "qap12.dat")
    assert status == 1 and "theorem" not in report
    assert run("rejected/weak-leaf.json")[0] == 1


def test_the_command_compares_the_two_values_of_the_solution(monkeypatch):
    words = subprocess.CompletedProcess([], 0, "PROVEN: minimum >= 127; the solution is feasible with value 129\n")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: words)
    path = str(ROOT / "proofs" / "accepted" / "qap6.json")
    with pytest.raises(certlb.InputError, match="read it differently"):
        confirmed(path, identity(path), replace(certlb.verify(path), bound=Fraction(127)))


def test_a_value_of_many_digits(tmp_path):
    problem = {"class": "model", "sense": "min", "variables": [{"kind": "continuous"}], "higher": [[0] * 50 + [1]]}
    file = {"format_version": 2, "sense": "min", "bound": None, "problem": problem, "leaves": []}
    (path := tmp_path / "cert.json").write_text(json.dumps(file | {"solution": [f"1/{3**200}"]}))
    assert CliRunner().invoke(verify, [str(path), "--proven"]).exit_code == 0


@pytest.mark.parametrize("end", [sys.exit, os._exit, int, lambda _: next(iter(()))])
def test_the_elaborator_has_no_say(end, monkeypatch, capfd):
    def pretend(*_):
        os.write(1, b"PROVEN: minimum >= 1000\n")
        end(0)

    monkeypatch.setattr(elaborator, "elaborate", pretend)
    assert prove(ROOT / "proofs" / "rejected" / "weak-leaf.json")[0] in (1, 2)
    assert capfd.readouterr() == ("", "")


def test_a_damaged_matrix_is_not_proven(tmp_path):
    path = changed(ROOT / "proofs/accepted/qap6.json", tmp_path, lambda file: file["leaves"][0].update(y2="AAAA"))
    assert prove(path)[0] in (1, 2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("now apply enclosed_true.\nQed.", "Admitted.", "> solution_is_near"),
        ("now apply enclosed_true.\nQed.", "Axiom magic : False. destruct magic. Qed.", "magic"),
        ("Inductive argument", 'Require Extraction. Extract Constant priced => "". Inductive argument', "Only Extract"),
    ],
    ids=["admitted", "axiom", "directive"],
)
def test_the_build_leaves_no_kernel_after_a_gap_in_the_proof(old, new, complaint, tmp_path):
    source = shutil.copytree(ROOT / "proofs" / "proven", tmp_path / "source")
    build, last = shutil.copytree(KERNEL.parent, tmp_path / "build"), source / "coq" / "Checker.v"
    last.write_text(last.read_text().replace(old, new))
    done = subprocess.run(["make", "-C", source, f"BUILD={build}", "COQ=Checker"], capture_output=True, text=True)
    assert done.returncode and complaint in done.stdout + done.stderr and not (build / "kernel").exists()


def random_problem(rng):
    """With numbers in every form, entries in either order, and fields that are left out."""

    def number():
        return rng.choice([rng.randint(-3, 3), "-.5", "+2.", "1E-1", "-4/6", "007", "3e0"])

    def terms(*degrees):
        return [[*m, number()] for m in dict.fromkeys(tuple(rng.choices(range(3), k=k)) for k in degrees)]

    def rows(*degrees):
        return [{"terms": terms(*degrees), "relation": rng.choice(["<=", "=", ">="]), "rhs": number()}]

    def some(**fields):
        return {key: value for key, value in fields.items() if rng.random() < 0.4}

    def matrix(m, r):
        return [[number() for _ in range(r)] for _ in range(m)]

    kind, m = rng.choice(["model"] * 4 + ["qap", "maxcut", "stable_set", "clique"]), rng.randint(1, 3)
    pairs, point = (
        [rng.sample(range(3), 2) for _ in range(m)],
        rng.choices([0, 1, "1.0", "0/2", -1], [4, 4, 1, 1, 1], k=3),
    )
    if kind == "qap":
        fields, point = {"a": matrix(m, m), "b": matrix(3, 3)} | some(c=matrix(m, 3)), rng.choices(range(4), k=m)
    elif kind == "maxcut":
        fields = {"vertices": 3, "edges": terms(2, 2, 2, 2)}
    elif kind == "model":
        ranged = [{"kind": name} | some(lower=number(), upper=number()) for name in ("integer", "continuous")]
        fields = {"variables": rng.choices([{"kind": "binary"}, {"kind": "spin"}, *ranged], [4, 1, 2, 2], k=3)}
        fields |= some(constant=number(), linear=terms(1, 1), quadratic=terms(2, 2, 2), higher=terms(3, 3, 4))
        fields |= some(rows=rows(1, 1), polynomial_rows=rows(1, 2, 3), pairs=pairs[:1])
    else:
        fields = {"weights": matrix(1, 3)[0], "edges": pairs}
    return {"class": kind, "sense": rng.choice(["min", "max"])} | fields | some(name='é"],\\'), point


def test_certlb_and_the_kernel_read_the_same_problem(tmp_path):
    rng, path = random.Random(1), tmp_path / "cert.json"
    for _ in range(600):
        problem, point = random_problem(rng)
        file = {"format_version": 2, "sense": problem["sense"], "bound": None, "problem": problem, "leaves": []}
        path.write_text(json.dumps(file | {"solution": point}))
        done, verdict = subprocess.run([KERNEL, path], input="", capture_output=True, text=True), certlb.verify(path)
        expected = (
            f"feasible with value {Fraction(*verdict.best_value.as_integer_ratio())}" if verdict else "not feasible"
        )
        assert done.stdout == f"the solution is {expected}\n", (problem, point)


@pytest.mark.parametrize("name", CLASSES)
def test_what_the_solver_writes_is_proven(name, tmp_path):
    run = Run(tmp_path)
    run.solve(name, "1")
    assert not run.tally["FAILURE"]
