"""What the command and the function hand to the verifier, and how they sum up its verdicts."""

import os
from fractions import Fraction as F
from pathlib import Path

import pytest

import certlb
from certlb.api.instances import verdict_on
from certlb.problem.machine import cores
from tests.cli.running import run, run_json

GRAPH, OTHER = "2 1\n1 2 5\n", "2 1\n1 2 6\n"


@pytest.fixture(autouse=True)
def files(empty_folder):
    for folder in "in", "out", "elsewhere":
        Path(folder).mkdir()
    for name, text in {"in/g.mc": GRAPH, "in/h.mc": OTHER, "elsewhere/h.mc": OTHER}.items():
        Path(name).write_text(text)
    for name, x in ("out/good.json", 1), ("false.json", 2):
        certlb.Certificate(certlb.read("in/g.mc"), None, (), solution=(F(x), F(0))).save(name)


def test_the_function_compares_an_instance_or_its_file():
    for name, valid in ("in/g.mc", True), ("in/h.mc", False):
        assert certlb.verify("out/good.json", name).valid == certlb.verify("out/good.json", certlb.read(name)).valid
        assert certlb.verify("out/good.json", name).valid == valid
    with pytest.raises(certlb.InputError, match="expected a certificate"):
        certlb.verify(certlb.read("in/g.mc"))


def test_a_folder_of_instances_must_hold_the_problem():
    data = run_json("verify", "out", "--instance", "in")
    assert data["valid"] and data["unproven"] == [os.path.join("in", "h.mc")]
    assert "no file in elsewhere" in run("verify", "out/good.json", "--instance", "elsewhere", status=1).stdout
    for folder in "in", "elsewhere":
        data = run_json("verify", "false.json", "--instance", folder, status=1)
        assert data["results"][0]["reason"] == run_json("verify", "false.json", status=1)["reason"]
        assert len(data["unproven"]) == len(os.listdir(folder))
    Path("elsewhere/g.mc").write_text(OTHER)
    assert "different problem" in run("verify", "out", "--instance", "elsewhere", status=1).stdout


def test_a_folder_of_certificates_is_summed_up():
    assert run_json("verify", "out").keys() == {"valid", "results"}
    assert run("verify", "out", "out", "--json").stdout.startswith("{")
    assert not run_json("verify", "out", "--instance", "in/h.mc", status=1)["valid"]
    good, false, total = run("verify", "out", "false.json", "--instance", "in", status=1).stdout.split("\n\n")
    assert good.startswith("VERIFIED") and false.startswith("NOT VERIFIED")
    assert total.split() == f"proven 1 of 2 certificates no proof for {os.path.join('in', 'h.mc')}".split()
    assert "\n\n" not in run("verify", "out/good.json").stdout


@pytest.mark.parametrize(
    ("args", "hinted"),
    [
        ("out/good.json in/g.mc", True),
        ("in/g.mc", False),
        ("out/good.json missing", False),
        ("out/good.json damaged.json", False),
        ("out/good.json in/g.mc --instance in/g.mc", False),
    ],
)
def test_an_error_is_a_refusal_and_a_complaint(args, hinted):
    Path("damaged.json").write_text("{")
    result = run("verify", *args.split(), status=2)
    assert result.stdout.splitlines()[-1].startswith("NOT VERIFIED") and result.stderr.startswith("error: ")
    assert result.stdout.count("put --instance before it") == hinted


def test_every_core_is_used_unless_the_flag_says_otherwise(monkeypatch):
    jobs = []
    monkeypatch.setattr("certlb.cli.verify.verdict_on", lambda c, **o: jobs.append(o["jobs"]) or verdict_on(c, **o))
    run("verify", "out/good.json")
    run("verify", "out/good.json", "--jobs", cores() + 1)
    assert jobs == [cores(), cores() + 1]
