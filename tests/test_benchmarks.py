"""Every benchmark script runs one row, on tiny problems that stand in for the public files."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import certlb
from certlb.problem.machine import ONE_THREAD

ROOT = Path(__file__).parents[1]
LIBRARIES = {"harness", "families"}
RUNS = {  # a script's arguments, and how a line of its output begins
    "suite": (["data", "nug20.dat", "--release", ROOT, "--time-limit", 5], "- Within 15%"),
    "audit_table": (["data", "--jobs", 1, "--table", "claims.csv"], "{'confirmed': 2"),
    "cores": (["data", "tai20a.dat", "--time-limit", 5], "| dense, on a QAP | tai20a.dat |"),
    "gpu": (["data", "tai60b", "--device", "cpu"], "| tai60b | 37 | 128 | 128 |"),
    "favours": (["data", "nug20.dat", "--time-limit", 5], "- No worse in 3 of 3"),
    "intervals": (["data", "--time-limit", 5], "| nug20 | min | 128 | 128 | 0 |"),
    "paper": (["data", "tai60b"], "| tai60b | 37 | 128 | 1,000 | 128 |"),
    "polynomials": (["data", "dense_d3_n30"], "| dense_d3_n30 |"),
    "proven": (["data", "nug30"], "| nug30 | one matrix of order 901 | 1 |"),
    "scip": (["data", "box", "--time-limit", 5], "| box | min |"),
    "sparse": (["data", "torus-50"], "| 2,500 |"),
    "trees": (["data", "nug20.dat"], "| nug20.dat |"),
    "threads": (["data", "tai35a-idle"], "| tai35a-idle |"),
    "verification_cost": (["--synthetic", "qap:4", "--repeats", 1, "qap6.json"], "| qap:4 | 17 |"),
}
NEEDS = {"polynomials": ["pyscipopt"], "scip": ["pyscipopt"]}
CUBIC = "Minimize\n obj: 3 x y z - 2 x y - 2 y z - 2 x z + x\nSubject To\nBinary\n x y z\nEnd\n"
PUBLISHED = """file,kind,value,method,source,iterations
qaplib/tai60b.dat,lower_bound,128,secant,Kim,1000
poly/dense_d3_n30.pip,lower_bound,-2,,BBCPOP,1000
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benchmarks")
    qap = (ROOT / "instances" / "qap6.dat").read_text()
    files = {
        **{f"data/qaplib/{name}.dat": qap for name in ("nug20", "tai20a", "tai35a", "tai60b", "nug30")},
        "data/poly/dense_d3_n30.pip": CUBIC,
        "data/known.csv": "file,name,sense,best_value,proven_optimal\nqaplib/nug20.dat,nug20,min,128,no\n",
        "data/published.csv": PUBLISHED,
        "cases/models/box.pip": CUBIC,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    certlb.solve(ROOT / "instances" / "qap6.dat", output=folder / "qap6.json")
    return folder


def test_every_script_has_a_run():
    assert {path.stem for path in ROOT.glob("benchmarks/*.py")} == {*RUNS, *LIBRARIES}


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks are written for Linux")
@pytest.mark.parametrize("script", RUNS)
def test_a_script_runs(folder, script):
    for module in NEEDS.get(script, ()):
        pytest.importorskip(module)
    words, line = RUNS[script]
    results = [] if script in ("audit_table", "verification_cost") else ["--results", f"{script}.json"]
    command = map(str, [sys.executable, ROOT / "benchmarks" / f"{script}.py", *words, *results])
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(ROOT), "PATH": os.defpath}  # without py-spy
    run = subprocess.run(list(command), cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert f"\n{line}" in f"\n{run.stdout}", run.stdout


def test_the_generated_files_are_read_and_follow_the_seed(tmp_path):
    families = runpy.run_path(str(ROOT / "benchmarks" / "families.py"))
    for name in families["FAMILIES"]:
        first, again, other = (families["generated"](name, seed) for seed in (1, 1, 2))
        assert first == again != other
        (tmp_path / name).write_text(first)
        certlb.read(tmp_path / name)


def test_the_suite_compares_proven_gaps(monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    report = runpy.run_path(str(ROOT / "benchmarks" / "suite.py"))["report"]

    def run(bound, value, wall=10):
        return {"bound": bound, "best_value": value, "wall": wall, "limit": 10, "flags": "--cuts"}

    report(
        {
            "near": {"now": run("89", "100"), "release": run("90", "100")},
            "far": {"now": run("-100", "-88", wall=12.5), "release": run("-100", "-90")},
            "unsolved": {"now": run("0", "0"), "release": run("0", None)},
        }
    )
    text = capsys.readouterr().out
    assert "| far | 12% | 12.5 | 10% | 10.0 | `--cuts` | behind |" in text
    assert "| unsolved | closed | 10.0 | 100% |" in text
    assert "2 of 3 files" in text and "mean gap 40.00%" in text and "1 of 3 closed, latest +2.5 s" in text
