from dataclasses import replace
from pathlib import Path

import pytest

import certlb

QUBO = "p qubo 0 2 2 1\n0 0 -3\n1 1 -2\n0 1 40\n"  # from -3 to 35
FILES = {
    "q.qubo": QUBO,
    "offset.qubo": f"c offset: 10\n{QUBO}",
    "max.qubo": f"c maximize\n{QUBO}",
    "big.qubo": "p qubo 0 1 1 0\n0 0 -1234\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def audited(table, **options):
    Path("t.csv").write_text(table)
    return certlb.audit("t.csv", **{"jobs": 1} | options).claims


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("claim", "as_read"), [(-3, "confirmed"), (7, "refuted")])
@pytest.mark.parametrize("name", ["offset.qubo", "max.qubo"])
def test_a_doubt_withholds_either_verdict_by_every_route(name, claim, as_read):
    assert certlb.audit("q.qubo", claim, kind="optimum", output="sure", jobs=1).verdict == as_read
    for subject, options in [(name, {}), (name, {}), (certlb.read(name), {}), (name, {"certificates": "sure"})]:
        (record,) = certlb.audit(subject, claim, kind="optimum", jobs=1, **options).claims
        assert (record["verdict"], record["as_read"], record["outlook"]) == ("undecided", as_read, "guessed")
        assert f"would be {as_read}" in record["reason"] and record["doubts"][0] in record["estimate"]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("order", [1, -1])
def test_files_of_one_problem_keep_their_own_doubts(order, jobs):
    rows = ["q.qubo,-3", "offset.qubo,-3"][::order]
    *pair, other = audited("\n".join(["file,optimum", *rows, "big.qubo,-1234"]), jobs=jobs)
    assert [record["verdict"] for record in (*pair[::order], other)] == ["confirmed", "undecided", "confirmed"]
    assert pair[0]["fingerprint"] == pair[1]["fingerprint"]


def test_a_doubt_is_settled_by_a_keyword_a_column_or_a_new_problem():
    assert certlb.audit("max.qubo", 35, kind="optimum", sense="max", jobs=1).verdict == "confirmed"
    assert audited("file,optimum,sense\nmax.qubo,35,min")[0]["verdict"] == "refuted"
    problem = replace(certlb.qubo([[-1]]), doubts=("why",))
    assert [certlb.audit(p, 0).verdict for p in (problem, replace(problem, doubts=()))] == ["undecided", "refuted"]
    with pytest.raises(certlb.InputError, match=r"certlb\.read"):
        certlb.audit(problem, 0, sense="max")


@pytest.mark.parametrize(
    ("table", "verdict", "remedy"),
    [
        ("file;optimum\nbig.qubo;-1,234", "undecided", {"decimal": "point"}),
        ('file,optimum\nbig.qubo,"-1,234"', "undecided", {"decimal": "point"}),
        ("file;optimum\nbig.qubo;-1,233", "refuted", None),
        ("file;UB\nbig.qubo;-1,233", "confirmed", None),
        ("Upper bounds\nfile,value\nq.qubo,0", "undecided", {"kind": "upper_bound"}),
        ("# Upper bounds\n## Ours\n|file|value|\n|-|-|\n|q.qubo|0|", "undecided", {"kind": "upper_bound"}),
        ("Lower bounds\nfile,value\nq.qubo,0", "refuted", None),
        ("Upper bounds\nfile,LB\nq.qubo,0", "refuted", None),
        ("file,optimum\n# all maximised\nq.qubo,35", "undecided", {"sense": "max"}),
        ("All minimised, 10 x 10\nfile,optimum\nq.qubo,-3", "confirmed", None),
        ("file,value,note\nq.qubo,0,only an upper bound", "undecided", {"kind": "upper_bound"}),
        ("file,value,note\nq.qubo,0,heuristic solution", "undecided", {"kind": "best_known"}),
        ("file,value,method\nq.qubo,0,UB", "undecided", {"kind": "upper_bound"}),
        ("file,value,status\nq.qubo,-4,optimal", "undecided", {"kind": "lower_bound"}),
        ("file,value,status\nq.qubo,-3,optimal", "confirmed", None),
        ("file,optimum,direction\nq.qubo,35,max", "undecided", {"sense": "max"}),
        ("max\nfile,optimum\nq.qubo,35", "undecided", {"sense": "max"}),
        ("file,optimum,objective,time unit\nq.qubo,-3,min,min", "confirmed", None),
        ("Times in thousands of seconds\nfile,LB,note\nq.qubo,-3,constant step size; x10 faster", "confirmed", None),
        ("file,optimum,offset\nq.qubo,7,10", "undecided", None),
        ("file,optimum,offset,method\nq.qubo,-3,0,scaled ADMM", "confirmed", None),
        ("|file|optimum|\n|-|-|\n|q.qubo|3[^1]|\n\n[^1]: negated", "undecided", None),
        ("Values in thousands\nfile,optimum\nbig.qubo,-1.234", "undecided", None),
        ("|file|optimum|\n|-|-|\n|q.qubo|-3|\n\nAll values ×10.", "undecided", None),
    ],
)
@pytest.mark.filterwarnings("ignore:the column")
def test_what_a_table_leaves_in_doubt(table, verdict, remedy):
    (record,) = audited(table)
    assert (record["verdict"], bool(record["doubts"])) == (verdict, verdict == "undecided")
    if remedy:
        assert f"--{next(iter(remedy))}" in record["estimate"]
        assert audited(table, **remedy)[0]["verdict"] == "confirmed"
