import json
import os
import shlex
from pathlib import Path

import pytest

import certlb
from certlb.auditor.claims.claim import Entry
from certlb.auditor.report.paths import Paths
from tests.auditor.samples import copied


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def table(path, claim=100):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(f"file,value\n{copied('qap6.dat', Path(path).parent).name},{claim}\n")
        return path

    return table


def test_two_tables_of_one_name_have_a_folder_each(table):
    paths = [table("a/t.csv"), table("b/t.csv"), Path("a/t.csv").absolute(), "b/../b/t.csv"]
    assert [certlb.audit(path, jobs=1).report.parent.name for path in paths] == ["t-audit", "t-audit-2"] * 2
    assert not list(Path().glob("*/*kept*"))


def test_a_report_replaces_only_itself(table):
    Path("report.csv").write_text("mine")
    with pytest.warns(RuntimeWarning, match="kept report.kept-1.csv"):
        certlb.audit(table("a/t.csv"), output=".", jobs=1)
    Path("report.html").write_text(edited := Path("report.html").read_text("utf-8")[:100] + "my remark")
    with pytest.warns(RuntimeWarning, match="kept report.kept-1.html"):
        certlb.audit(table("a/t.csv", 101), output=".", jobs=1)
    assert {path.name: path.read_text() for path in Path().glob("*kept*")} == {
        "report.kept-1.csv": "mine",
        "report.kept-1.html": edited,
    }
    with pytest.warns(RuntimeWarning, match="kept"):
        certlb.audit(table("b/t.csv"), output=".", jobs=1)
    assert json.loads(Path("report.kept-1.json").read_text())["claims"][0]["value"] == "101"


def test_no_input_is_replaced(table):
    before = Path(table("a/report.csv")).read_text()
    Path("report.json").write_text("{}")
    Path("t.csv").write_text("file,value\nreport.json,1\n")
    for subject, output in (("a/report.csv", "a"), ("t.csv", ".")):
        with pytest.raises(certlb.InputError, match="would overwrite"):
            certlb.audit(subject, output=output)
    assert (Path("a/report.csv").read_text(), Path("report.json").read_text()) == (before, "{}")


@pytest.mark.skipif(os.name == "nt", reason="no modes")
def test_a_replaced_file_keeps_its_mode(table):
    certlb.audit(table("t.csv"), jobs=1)
    files = {path: path.stat().st_ino for path in Path("t-audit").rglob("*.*") if path.is_file()}
    for path in files:
        path.chmod(0o600)
    (record,) = certlb.audit(table("t.csv", 128), kind="optimum", jobs=1).claims
    assert record["verdict"] == "confirmed" and Path(record["evidence"]) in files
    assert {path.stat().st_mode & 0o777 for path in files} == {0o600}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("output", [None, "my out"])
def test_the_folder_holds_no_absolute_path(table, tmp_path, tmp_path_factory, output):
    (private := tmp_path_factory.mktemp("far") / "Ann's private files").mkdir()
    (private / "cut.json").write_text('{"format_version": 1, "problem": 2, "bound"')
    rows = [
        f"{copied('qap6.dat', private)},100,{private}/no.sln,{private}/run.log",
        "qap6.dat,100,,in /a/private/x",
    ]
    rows += [f"{private}/absent.dat,1,,", r"C:\Users\A private\x.dat,1,,\\host\private\y"]
    Path(table("t.csv")).write_text("\n".join(["file,value,solution_file,source", *rows]))
    audit = certlb.audit(tmp_path / "t.csv", output=output and tmp_path / output, certificates=private, jobs=1)
    assert audit.counts == {"confirmed": 2, "error": 2} and certlb.verify(audit.claims[0]["evidence"]).valid
    for path in filter(Path.is_file, audit.report.parent.rglob("*")):
        text = path.read_text("utf-8")
        assert not any(word in text for word in (tmp_path.name, tmp_path.parent.name, "private", "Ann")), path
    command = shlex.split(json.loads(audit.report.with_suffix(".json").read_text())["claims"][1]["command"])
    assert Path(command[2]).is_file() and Path(command[4]).is_file()


@pytest.mark.parametrize("text", ["https://example.org/a/b", "1/3 and 2/3", "../a/b.dat", "min / max"])
def test_what_is_no_absolute_path_stays(text):
    assert Paths(Path("out"), (), [Entry("a", columns={"source": text})]).relative(text) == text
