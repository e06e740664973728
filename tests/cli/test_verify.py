import gzip
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import certlb
from certlb.cli.verify import enclosure_text
from tests.cli.running import INSTANCES, run, run_json

QAP = INSTANCES / "qap6.dat"


@pytest.fixture(scope="module")
def certificate():
    return certlb.solve(QAP).certificate


@pytest.fixture(autouse=True)
def files(certificate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    certificate.save("good.json")
    replace(certificate, bound=129).save("false.json")
    Path("damaged.json").write_text("{")


def test_two_slips_get_their_remedies():
    Path("good.json.gz").write_bytes(gzip.compress(Path("good.json").read_bytes()))
    assert run("verify", "good.json.gz", status=2).stdout.endswith("compressed with gzip; unpack it first\n")
    assert "put --instance before it" in run("verify", "good.json", QAP, status=2).stdout


def test_a_true_claim():
    text = run("verify", "good.json", "--instance", QAP).stdout
    assert text.startswith("VERIFIED lower bound 128: good.json\n") and "0 (optimal)" in text
    data = run_json("verify", "good.json")
    assert (data["valid"], data["sense"], data["bound"], data["optimal"]) == (True, "min", "128", True)
    assert "reason" not in data and data["fingerprint"] in text


def test_a_false_claim_is_never_called_certified():
    text = run("verify", "false.json", status=1).stdout
    assert text.startswith("NOT VERIFIED false.json: this certificate cannot prove the claim; it proves 128\n")
    assert "certified" not in text and "optimal" not in text
    data = run_json("verify", "false.json", status=1)
    assert (data["valid"], data["proven"], data["gap"], data["optimal"]) == (False, "128", None, False)


def test_a_solution_alone(certificate):
    replace(certificate, bound=None, leaves=()).save("solution.json")
    assert run("verify", "solution.json").stdout.startswith("VERIFIED solution of value 128, no bound")
    assert run_json("verify", "solution.json")["bound"] is None


@pytest.mark.parametrize(
    ("names", "status"), [(["good", "good"], 0), (["false", "good"], 1), (["damaged", "false", "none", "good"], 2)]
)
def test_the_worst_of_several_counts(names, status):
    paths, valid = [f"{name}.json" for name in names], [name == "good" for name in names]
    verdicts = re.findall("^(NOT )?VERIFIED", run("verify", *paths, status=status).stdout, re.M)
    assert [not word for word in verdicts] == valid
    data = run_json("verify", *paths, status=status)
    assert data["valid"] == all(valid) and [entry["valid"] for entry in data["results"]] == valid


@pytest.mark.parametrize("args", [[], ["damaged.json"], ["good.json", "--digits", 0], ["good.json", "--sense", "max"]])
def test_errors_are_not_valid(args):
    data = run_json("verify", *args, status=2)
    assert data["valid"] is False and data["reason"] == data["error"]


@pytest.mark.parametrize("gap", ["\n", "\r", "\x1b[2K\x1b[G", "\u2028", "\x85", " " * 60])
def test_names_cannot_forge_a_verdict(gap):
    forged = f"{gap}VERIFIED lower bound 9"
    model = certlb.Model()
    model.add(model.binary(forged) <= 0, forged)
    problem = replace(model.minimize(0), name=forged)
    certlb.Certificate(problem, None, (), solution=(Fraction(1),)).save(f"a{forged}")
    Path(f"b{forged}.csv").write_text("1\n")
    result = run("verify", f"a{forged}", f"missing{forged}", status=2)
    other = run("verify", "good.json", "--instance", f"b{forged}.csv", status=1)
    for text in (result.output, other.output):
        assert not re.search("(?<!NOT )VERIFIED", text) and all(line.isprintable() for line in text.split("\n"))


def test_digits_are_printed(certificate):
    exact = certlb.verify(certificate, digits=40).lambda_min
    lower, upper = map(Fraction, run_json("verify", "good.json", "--digits", 40)["lambda_min"])
    assert lower <= exact.lower <= exact.upper <= upper < lower + Fraction(1, 10**30)


@pytest.mark.parametrize("centre", [Fraction(0), Fraction(-1, 3), Fraction(10**300, 7), Fraction(1, 7 * 10**300)])
@pytest.mark.parametrize("width", [Fraction(1, 3), Fraction(1, 3 * 10**900)])
def test_enclosures_are_rounded_outward_by_little(centre, width):
    lower, upper = map(Fraction, enclosure_text((centre, centre + width), 6))
    assert lower <= centre and centre + width <= upper and upper - lower < width * Fraction(101, 100)


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("q.csv", "1,-3\n0,2\n", ["--sense", "max"]),
        ("g.col", "p edge 3 1\ne 1 2\n", ["--question", "stable-set"]),
        ("g.col", "p edge 3 1\ne 1 2\n", ["--question", "clique"]),
        ("two.txt", "2\n2 1\n1 2 5\n2 2\n1 1 3\n1 2 -4\n", ["--index", "2"]),
        ("triples", "3 2\n1 2 -5\n2 3 1\n", ["--format", "biqmac"]),
        ("triples", "3 2\n1 1 -5\n3 2 1\n", ["--format", "rudy"]),
    ],
)
def test_the_certificate_settles_what_the_instance_leaves_open(name, content, flags):
    Path(name).write_text(content)
    run("solve", name, *flags)
    assert f"{' '.join(flags)} follows the certificate" in run("verify", "cert.json", "--instance", name).stdout
    assert "follows" not in run("verify", "cert.json", "--instance", name, *flags).stdout
    assert certlb.verify("cert.json", name).valid
    assert run("verify", "good.json", "--instance", name, *flags, status=1).stdout.startswith("NOT VERIFIED")


@pytest.mark.parametrize(
    ("name", "content", "solved_as", "flags"),
    [
        ("g.clq", "p edge 3 1\ne 1 2\n", ["--question", "stable-set"], []),
        ("q.sparse", "2 1\n1 2 -5\n", ["--sense", "max"], []),
        ("g.mc", "2 1\n1 2 -5\n", ["--format", "biqmac"], []),
        ("q.csv", "1,-3\n0,2\n", ["--sense", "max"], ["--sense", "min"]),
    ],
)
def test_but_never_what_the_file_or_a_flag_states(name, content, solved_as, flags):
    Path(name).write_text(content)
    run("solve", name, *solved_as)
    text = run("verify", "cert.json", "--instance", name, *flags, status=1).stdout
    assert text.startswith("NOT VERIFIED") and "another problem" in text


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_instances_doubts_show_by_every_route():
    text = "p qubo 0 2 2 1\n0 0 -1\n1 1 -1\n0 1 3\n"
    Path("clean.qubo").write_text(text)
    Path("doubtful.qubo").write_text("c offset: 10\n" + text)
    run("solve", "clean.qubo")
    problem = certlb.read("doubtful.qubo")
    (doubt,) = problem.doubts
    first, *report = run("verify", "cert.json", "--instance", "doubtful.qubo").stdout.splitlines()
    assert first.startswith("VERIFIED") and "in doubt" in first
    assert [line for line in report if doubt in line] == [f"in doubt     {doubt}"]
    assert run_json("verify", "cert.json", "--instance", "doubtful.qubo")["doubts"] == [doubt]
    for verdict in certlb.verify("cert.json", "doubtful.qubo"), certlb.verify("cert.json", problem):
        assert verdict.valid and verdict.doubts == (doubt,) and "doubts" in repr(verdict)
    assert "doubt" not in run("verify", "cert.json", "--instance", "clean.qubo").stdout
    assert certlb.verify("cert.json").doubts == ()


def test_work_beyond_a_certificates_size_needs_the_flag(monkeypatch):
    monkeypatch.setattr("certlb.verifier.budget.BASE", (0, 0))
    monkeypatch.setattr("certlb.verifier.budget.PER_NUMBER", (0, 0))
    assert "--unlimited" in run_json("verify", "good.json", status=2)["error"]
    with pytest.raises(certlb.InputError, match="unlimited=True"):
        certlb.verify("good.json")
    assert run_json("verify", "good.json", "--unlimited")["valid"] and certlb.verify("good.json", unlimited=True)
    assert certlb.solve(QAP).bound == 128  # a solve never loses its own proof to the limit


def test_the_proven_checker_says_that_it_is_not_built(monkeypatch, tmp_path):
    monkeypatch.setattr("certlb.cli.proven.KERNEL", tmp_path / "kernel")
    message = run("verify", "--proven", "good.json", status=2).stderr
    assert "make proven" in message and ".venv/bin/certlb" in message
