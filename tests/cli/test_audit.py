import errno
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from certlb.cli.app import app
from tests.auditor.samples import ROOT, copied


@pytest.fixture
def certlb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copied("qap6.dat", tmp_path)
    return lambda line: CliRunner().invoke(app, shlex.split(line))


@pytest.mark.parametrize(
    ("options", "status", "verdict"),
    [
        ("--claim 128 --kind optimum", 0, "confirmed"),
        ("--claim 128.5", 1, "refuted"),
        ("--claim −3 --kind best_known", 1, "refuted"),
        ("--claim 1,000 --decimal point --sense max", 0, "confirmed"),
        ("--claim 128 --time-limit 0", 3, "undecided"),
    ],
)
def test_both_checkers_accept_the_evidence(certlb, options, status, verdict):
    result = certlb(f"audit qap6.dat {options} --json")
    record = json.loads(result.stdout)
    assert (result.exit_code, record["verdict"]) == (status, verdict)
    assert {"bound", "best_value"} <= record.keys()
    assert certlb(record["command"].removeprefix("certlb ")).exit_code == 0
    assert subprocess.run([sys.executable, ROOT / "proofs" / "check.py", record["evidence"]]).returncode == 0


def test_the_first_line_is_the_verdict(certlb):
    lines = certlb("audit qap6.dat --claim 1.3e2").stdout.splitlines()
    assert lines[0] == "REFUTED WITHIN ROUNDING: lower bound 1.3e2 for qap6.dat"
    assert "only within the rounding" in lines[1]


def test_a_table_may_leave_out_the_extensions(certlb):
    for name in "two.dat", "two.qap", "part.1.dat":
        Path(name).write_bytes(Path("qap6.dat").read_bytes())
    Path("qap6.sln").write_text("1 2 3 4 5 6")
    Path("qap6.csv").write_text("instance,BKS\nQap6,9999\ntwo,9999\npart,9999\n")
    one, two, part = json.loads(certlb("audit qap6.csv --time-limit 0 --json").stdout)["claims"]
    assert one["verdict"] == "confirmed" and certlb(one["command"].removeprefix("certlb ")).exit_code == 0
    assert "two.dat, two.qap" in two["reason"] and "cannot read" in part["reason"]


def test_a_table_with_bad_rows(certlb):
    Path("tables").mkdir()
    Path("tables/t.csv").write_text("File;Value\n../qap6.dat;127,5\nabsent.dat;1\n../qap6.dat;x\x1b[2J\n")
    result = certlb("audit tables/t.csv")
    assert result.exit_code == 2 and "1 confirmed, 2 error" in result.stdout and "\x1b" not in result.output
    claims = json.loads(certlb("audit tables/t.csv --json").stdout)["claims"]
    assert claims == json.loads(Path("t-audit/report.json").read_text())["claims"]
    assert [claim["verdict"] for claim in claims] == ["confirmed", "error", "error"]


@pytest.mark.parametrize("as_json", ["", "--json"])
def test_a_report_that_cannot_be_written_is_an_error_and_is_not_named(certlb, monkeypatch, as_json):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("certlb.auditor.report.files.as_page", full_disk)
    result = certlb(f"audit qap6.dat --claim 130 -o out {as_json}")
    assert result.exit_code == 2 and "No space left" in result.stderr
    if as_json:
        assert json.loads(result.stdout)["report"] is None
    else:
        assert ".html" not in result.stdout and "report.csv" in result.stdout
    assert {path.name for path in Path("out").glob("report.*")} == {"report.csv", "report.json"}


def test_a_guess_stands_beside_the_verdict_everywhere(certlb):
    Path("q.qubo").write_text("p qubo 0 2 2 1\n0 0 -3\n1 1 -2\n0 1 40\n")
    Path("t.csv").write_text("file,value\nq.qubo,-3\n")
    assert "(guessed: sense min)" in certlb("audit q.qubo --claim -3").stdout.splitlines()[0]
    assert "(guessed: sense min)" in certlb("audit t.csv").stdout.splitlines()[1]
    assert json.loads(Path("t-audit/report.json").read_text())["claims"][0]["guesses"] == {"sense": "min"}
    assert "sense min" in Path("t-audit/report.csv").read_text("utf-8")
    assert "guessed: sense min" in Path("t-audit/report.html").read_text("utf-8")
    assert "guessed" not in certlb("audit t.csv --sense min").stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("qap6.dat", "--claim"),
        ("absent.dat --claim 1", "absent.dat"),
        ("qap6.dat --claim nan", "not a number"),
        ("qap6.dat --claim 1,234", "--decimal"),
        ("qap6.dat --claim 1 --kind guess", "kind must be"),
        ("qap6.dat --claim 1 --time-limit -1", "time limit"),
        ("qap6.dat --claim 1 --certificates absent", "no folder"),
        ("qap6.dat --claim 1 --solution absent.sln", "absent.sln"),
        ("qap6.dat --claim 1 -o qap6.dat", "cannot make the folder"),
        ("qap6.dat --claim 1 -o cert.json", "names a folder"),
    ],
)
def test_bad_input_is_one_message_and_leaves_nothing(certlb, line, cause):
    result = certlb(f"audit {line}")
    assert result.exit_code == 2 and cause in result.stderr
    assert [path.name for path in Path().iterdir()] == ["qap6.dat"]


@pytest.mark.parametrize(
    ("file", "claim", "best"), [("biqmac/bqp500-2.sparse", -128223, "-128339"), ("qaplib/kra32.dat", 88900, "88700")]
)
def test_published_optima_that_are_false(certlb, data, file, claim, best):
    record = json.loads(certlb(f"audit '{data / file}' --claim {claim} --kind optimum --time-limit 0 --json").stdout)
    assert (record["verdict"], record["best_value"]) == ("refuted", best)
