import csv
import json
import os
import signal
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import certlb
from certlb.auditor.listing import instances_in
from certlb.certificate import codec
from certlb.runtime.watch import Status
from certlb.solver.schedule import loop
from tests.auditor.report.test_files import Page
from tests.cli.running import run, run_json

pytestmark = pytest.mark.usefixtures("empty_folder")


def files(contents):
    for name, text in contents.items():
        (path := Path("in", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def path_graph(weight):
    return f"3 2\n1 2 {weight}\n2 3 1\n"


def solved(*flags, status=0):
    data = run_json("solve", "in", "-o", "out", *flags, status=status)
    return {record["file"]: record for record in data["results"]}


class Calls(list):
    def after(self):
        """Called once a solve has written its result."""


@pytest.fixture
def solves(monkeypatch):
    """Each says that its time is up, and leaves a gap."""
    calls, solve = Calls(), loop.solve

    def fake(problem, settings, progress):
        calls.append((problem.name, round(settings.time_limit), settings.resume))
        outcome = solve(problem, replace(settings, gap=0.1), progress)
        calls.after()
        return replace(outcome, status=Status.TIME_LIMIT)

    monkeypatch.setattr(loop, "solve", fake)
    edges = "".join(f"{i} {j} 100\n" for j in range(3, 6) for i in range(1, j))
    files({"a.mc": f"5 10\n1 2 99\n{edges}", "b.mc": f"5 10\n1 2 97\n{edges}"})
    return calls


def test_a_real_folder():
    files({"x.mc": path_graph(2), "sub/x.mc": path_graph(3), "x.lp": "max\n x\nbounds\n x <= 7\nend\n"})
    files({"x.mc.sol": "1 0 0\n", "README.md": "ours", "cut.dat": "3\n1 2\n", "twin.mc": path_graph(2)})
    for _ in range(2):  # the second time among its own outputs
        data = run_json("solve", "in", "-o", "in/out", "--table", "in/t.csv", status=2)
        rows = {record["file"]: record for record in data["results"]}
        bounds = {"cut.dat": None, "sub/x.mc": "4", "twin.mc": "3", "x.lp": "7", "x.mc": "3"}
        assert {name: record["bound"] for name, record in rows.items()} == bounds
        assert (rows["x.mc"]["given_value"], rows["x.mc"]["given_gap"], rows["twin.mc"]["given_value"]) == (
            "2",
            "1",
            None,
        )
        assert rows["cut.dat"]["error"] and data["warnings"] == ["left out, as no instance: in/README.md"]
    checked = run_json("verify", "in/out", "--instance", "in")
    assert {each["certificate"] for each in checked["results"]} == {row["certificate"] for row in rows.values()} - {
        None
    }
    assert checked["unproven"] == ["in/cut.dat"]


def test_what_counts_as_an_instance():
    names = "G10 G2 G2_opt.txt m.nl m.col m.row notes.txt notes.lp g.col g.col.sol x.lp x_opt.lp lost.sol run.py .git/a"
    files(dict.fromkeys(names.split(), "1") | {"cert.json": '{\n"format_version": 1', "out.json": '{"status": 1}'})
    for given in [Path("in")], sorted(Path("in").glob("[!.]*")):
        found, left_out = ({file.name for file in each} for each in instances_in(given))
        assert found == {"G2", "G10", "g.col", "m.nl", "notes.lp", "x.lp", "x_opt.lp"}
        assert left_out == {"m.col", "m.row", "notes.txt", "lost.sol", "run.py"}


def test_names_stay_text():
    pandas = pytest.importorskip("pandas")
    names = ["007", "1e5", "=A1", "NA", "a_b&c", "<i>_x_|[y](z)%.mc"]
    files(dict.fromkeys(names, path_graph(2)))
    solved(*(f"--table=t.{kind}" for kind in ("csv", "md", "tex", "html")))
    table = pandas.read_csv("t.csv")
    assert {Path(name).name for name in table.file} == set(names) and list(table.bound) == [3] * 6
    assert {"./007", "./1e5", "./=A1", "./NA"} < set(table.file) and certlb.verify(table.certificate[0]).valid
    for text in Path("t.html").read_text("utf-8"), MarkdownIt().enable("table").render(Path("t.md").read_text("utf-8")):
        page = Page(text)
        assert all(name in page.text for name in names) and not {"i", "em"} & {tag for tag, _ in page.tags}
        assert all(Path(attributes["href"]).is_file() for tag, attributes in page.tags if tag == "a")
    latex = Path("t.tex").read_text("utf-8")
    assert r"a\_b\&c" in latex and r"\textless{}i\textgreater{}\_x\_\textbar{}{[}y](z)\%.mc" in latex


def test_a_rerun_adds_only_the_time_that_is_missing(solves):
    solved("--time-limit", 100)
    assert solves == [("a", 100, False), ("b", 100, False)]
    solves.clear()
    assert solved("--time-limit", 100)["a.mc"]["status"] == solved()["a.mc"]["status"] == "time_limit" and not solves
    for path in Path("out/.turns").iterdir():
        path.write_text(json.dumps(json.loads(path.read_text()) | {"seconds": 100}))
    assert solved("--time-limit", 250)["a.mc"]["seconds"] >= 100
    assert solves == [("a", 150, True), ("b", 150, True)]


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_loses_nothing(solves, presses):
    def press():
        if presses == 2:
            raise KeyboardInterrupt
        os.kill(os.getpid(), signal.SIGINT)

    solves.after = press
    assert solved("--time-limit", 100, status=3)["b.mc"]["status"] == "waiting"
    del solves.after
    assert all(record["bound"] for record in solved("--time-limit", 100).values())
    assert [(name, resumed) for name, _, resumed in solves] == [("a", False), ("b", False), ("a", True)]
    assert not list(Path("out").rglob("*kept*"))


def test_no_stored_bound_or_status_is_believed(solves):
    before = solved("--time-limit", 100)["a.mc"]
    codec.save(replace(codec.load(before["certificate"]), bound=Fraction(200)), before["certificate"])
    assert run("verify", "out", status=1).stdout.count("NOT VERIFIED") == 1
    after = solved("--time-limit", 100)["a.mc"]
    assert after["bound"] == before["bound"] and "is not used" in str(after["notes"]) and len(solves) == 3


def test_an_edited_instance_is_solved_afresh():
    files({"a.mc": path_graph(2)})
    old = solved()["a.mc"]["certificate"]
    files({"a.mc": path_graph(5)})
    assert "different problem" in run("verify", "out", "--instance", "in", status=1).stdout
    assert solved()["a.mc"]["bound"] == "6" and Path("out/earlier", Path(old).name).is_file()
    run("verify", "out", "--instance", "in")
    Path("in/a.mc").rename("in/b.mc")
    run("verify", "out", "--instance", "in")
    Path("in/b.mc").unlink()
    assert "no file in in holds" in run("verify", "out", "--instance", "in", status=1).stdout


def test_a_table_replaces_only_its_own():
    files({"a.mc": path_graph(2)})
    Path("t.csv").write_text("mine")
    for table in "t.csv", "t.md", "t.csv":
        solved("--table", table, "--time-limit", 9)
    assert [path.read_text() for path in Path().rglob("*kept*")] == ["mine"]
    with open("t.csv", encoding="utf-8-sig") as table:
        assert [row["status"] for row in csv.DictReader(table)] == ["optimal"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve in --table t.xls", "must end in"),
        ("solve in -o cert.json", "names a folder"),
        ("solve in --solution s", "NAME.sol"),
        ("solve in --total-time 0", "total time"),
        ("solve in --time-limit -1", "time limit"),
        ("solve absent also-absent", "no instance"),
        ("verify in", "no certificate"),
    ],
)
def test_bad_usage_leaves_nothing(line, cause):
    files({"a.mc": path_graph(2)})
    assert cause in run(*line.split(), status=2).stderr and os.listdir() == ["in"]
