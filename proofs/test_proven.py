"""The built kernel, on both folders of certificates and through the command. `make test-proven` runs this."""

import json
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

import certlb
from certlb.cli.verify import verify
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
