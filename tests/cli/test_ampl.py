"""`certlb STUB -AMPL`, with Pyomo's reader as the judge of what it writes. The guide's example has Pyomo call it."""

import shutil
from pathlib import Path

import pytest

import certlb
from tests.cli.running import run

SAMPLES = Path(__file__).parents[1] / "formats" / "samples"
OPTIMUM = 12  # of blend.nl


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLES / "blend.nl", "a.b.nl")


def answer(name="a.b"):
    sol = pytest.importorskip("pyomo.opt.plugins.sol")
    return sol.ResultsReader_sol()(f"{name}.sol", suffixes=["bestbound"])


def test_the_version():
    assert run("-v").stdout == f"certlb {certlb.__version__}\n"


@pytest.mark.parametrize("sample", ["blend.nl", "blend_binary.nl"])
def test_it_goes_on_to_optimality_and_names_the_bound_and_the_certificate(sample):
    shutil.copy(SAMPLES / sample, "a.b.nl")
    run("a.b", "-AMPL")
    results = answer()
    point = [entry["Value"] for entry in results.solution(0).variable.values()]
    assert results.solver.termination_condition == "optimal"
    assert certlb.evaluate(certlb.read("a.b.nl"), point) == pytest.approx(OPTIMUM)
    verdict = certlb.verify(results.solver.message.partition("certificate ")[2], "a.b.nl")
    assert (
        verdict.valid and OPTIMUM <= verdict.bound <= results.solution(0).objective["o0"]["bestbound"] < OPTIMUM + 1e-4
    )


def test_options_come_from_the_environment_and_then_the_command(monkeypatch):
    monkeypatch.setenv("certlb_options", "output='my proof.json' wantsol 1 timelim = 1e-9 target=1000")
    run("a.b.nl", "-AMPL", "time_limit=60", "verbose=False")
    assert Path("my proof.json").exists() and Path("a.b.sol").read_text().count("objno 0 402\n")
    assert answer().solver.termination_condition == "maxIterations"


def test_infeasible():
    Path("a.b.nl").write_text(Path("a.b.nl").read_text().replace("\n4 1\n", "\n4 -9\n"))
    run("a.b", "-AMPL")
    assert answer().solver.termination_condition == "infeasible" and not answer().solution(0).variable


@pytest.mark.parametrize(
    ("word", "message"),
    [("tol=1", "no option 'tol'"), ("gap=x", "option gap"), ("gap", "needs a value"), ("-x", "no option")],
)
def test_a_wrong_option_leaves_no_answer(word, message):
    assert message in run("a.b", "-AMPL", word, status=2).stderr and not Path("a.b.sol").exists()


def test_a_repeat_under_another_stub_replaces_the_certificate():
    for stub in "tmp1", "tmp2":
        shutil.copy("a.b.nl", f"{stub}.nl")
        run(stub, "-AMPL", "branch=0", "cuts=0")
    assert len(list(Path().glob("certlb-*.json"))) == 1
