import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import certlb


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_problem_in_memory():
    audit = certlb.audit(certlb.qubo([[-3, 4], [0, -2]]), -3, kind="optimum")
    assert (audit.verdict, audit.counts, audit.complete) == ("confirmed", {"confirmed": 1}, True)
    assert audit.report.is_file() and audit.report.parent.parent == Path() and len(repr(audit)) < 200
    assert certlb.verify(audit.claims[0]["evidence"]).bound == -3


def test_people_get_few_digits_and_programs_all():
    value = Fraction(-0.1)
    (record,) = certlb.audit(certlb.qubo([[value]]), 1).claims
    assert record["reason"] == "a feasible solution has the value -0.1"
    assert Fraction(record["best_value"]) == value
    (record,) = certlb.audit(certlb.qubo([[value]]), "-0.1000000000000000001").claims
    assert record["verdict"] == "refuted" and record["best_value"] in record["reason"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs the claimed value"),
        ({"claim": float("nan")}, "not a number"),
        ({"claim": 1, "kind": "guess"}, "kind must be"),
        ({"claim": 1, "time_limit": "1"}, "must be a number"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(certlb.InputError, match=cause):
        certlb.audit(certlb.qubo([[1]]), **options)


def test_a_nearly_feasible_solution_is_repaired():
    Path("q.qubo").write_text("p qubo 0 2 2 1\n0 0 -1\n1 1 -2\n0 1 3\n")
    Path("q.sol").write_text("1e-9 0.9999999\n")
    (record,) = certlb.audit("q.qubo", -1).claims
    assert record["verdict"] == "refuted" and any("repaired" in note for note in record["notes"])


@pytest.mark.parametrize(
    ("table", "verdicts"),
    [
        ("file,kind,value\nqap6.dat,upper bound,130\nqap6.dat,,131", ["confirmed", "undecided"]),
        ("file,kind,value\nqap6.dat,lower bound,120\nqap6.dat,,121", ["confirmed", "confirmed"]),
        ("file,LB,note\nqap6.dat,130,upper bound\nqap6.dat,120,lower bound", ["undecided", "confirmed"]),
    ],
)
def test_a_kind_that_the_table_suggests_elsewhere_withholds_the_verdict(tmp_path, table, verdicts):
    shutil.copy(Path(__file__).parents[2] / "instances" / "qap6.dat", tmp_path)
    (tmp_path / "claims.csv").write_text(table)
    audit = certlb.audit(tmp_path / "claims.csv", output=tmp_path / "report", jobs=1)
    assert [claim["verdict"] for claim in audit.claims] == verdicts
