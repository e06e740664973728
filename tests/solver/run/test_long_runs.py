"""Interruptions, checkpoints and resuming."""

import errno
import os
import signal
import subprocess
import sys
import time
import zipfile

import pytest

from certlb.certificate import codec
from certlb.problem.errors import InputError
from certlb.runtime.watch import STOP_SIGNALS
from certlb.solver.run.checkpoint import beside
from certlb.solver.run.settings import Settings
from certlb.solver.schedule.loop import solve
from certlb.verifier.verdict import verify
from tests.solver.examples import grid_qap, random_cut

PROBLEM = random_cut(30, 0, 10**6)


def interrupt_after(steps, number=signal.SIGINT):
    def progress(moment):
        if moment.steps >= steps and not sent:
            sent.append(os.kill(os.getpid(), number))

    sent = []
    return progress


@pytest.fixture(autouse=True)
def frequent_reports(monkeypatch):
    monkeypatch.setattr("certlb.solver.run.reporter.PAUSE", 0)


@pytest.fixture
def stopped(tmp_path):
    output = tmp_path / "cert.json"
    return output, solve(PROBLEM, Settings(output=output), interrupt_after(60))


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_a_signal_is_a_status_and_leaves_both_files(tmp_path, number):
    output, before = tmp_path / "cert.json", signal.getsignal(number)
    outcome = solve(PROBLEM, Settings(output=output), interrupt_after(40, number))
    assert outcome.status == "interrupted"
    assert verify(codec.load(output)).bound == outcome.bound
    assert beside(output).exists()
    assert signal.getsignal(number) is before


@pytest.mark.parametrize(
    ("problem", "cuts", "steps"),
    [(PROBLEM, False, 200), (grid_qap(3, 4, 2), False, 20), (random_cut(14, 0, 10**6), True, 30)],
)
def test_resuming_carries_on_where_the_run_stopped(tmp_path, problem, cuts, steps):
    output = tmp_path / "cert.json"
    first = solve(problem, Settings(output=output, cuts=cuts), interrupt_after(steps))
    second = solve(problem, Settings(output=output, cuts=cuts, resume=True))
    whole = solve(problem, Settings(cuts=cuts))
    assert first.status == "interrupted"
    assert problem.sign * second.bound >= problem.sign * first.bound
    assert float(second.bound) == pytest.approx(float(whole.bound), rel=1e-5)
    resumed, fresh = (next(filter(None, (moment.estimate for moment in run.history))) for run in (second, whole))
    assert abs(resumed - whole.raw_bound) < abs(fresh - whole.raw_bound)
    assert not beside(output).exists()


def test_a_signal_does_not_wait_for_the_set_up_of_a_relaxation(monkeypatch):
    def long_set_up(*_):
        signal.raise_signal(signal.SIGTERM)
        pytest.fail("the set-up went on")

    monkeypatch.setattr("certlb.solver.engines.dense.Dense._root", long_set_up)
    outcome = solve(PROBLEM, Settings())
    assert outcome.status == "interrupted" and verify(outcome.certificate).valid


def test_the_first_save_comes_before_the_relaxation_is_solved(tmp_path):
    def look(moment):
        if moment.steps > 20:
            saved.append(codec.load(tmp_path / "cert.json"))
            raise StopIteration

    saved = []
    solve(PROBLEM, Settings(output=tmp_path / "cert.json"), look)
    assert verify(saved[0]).valid


@pytest.mark.parametrize("lost", ["certificate", "checkpoint"])
def test_either_file_alone_is_enough(stopped, lost):
    output, first = stopped
    (output if lost == "certificate" else beside(output)).unlink()
    assert solve(PROBLEM, Settings(output=output, resume=True)).bound < first.bound


def test_files_of_another_problem_are_refused_by_name(stopped):
    output, _ = stopped
    other = random_cut(30, 1)
    with pytest.raises(InputError, match=r"certificate .*cert\.json: it belongs to another problem"):
        solve(other, Settings(output=output, resume=True))
    output.unlink()
    with pytest.raises(InputError, match=r"cert\.json\.checkpoint: it belongs to another problem"):
        solve(other, Settings(output=output, resume=True))
    beside(output).unlink()
    with pytest.raises(InputError, match="there is no such file"):
        solve(other, Settings(output=output, resume=True))


def test_a_damaged_checkpoint_is_refused_by_name(stopped):
    output, _ = stopped
    good = beside(output).read_bytes()
    middle = len(good) // 2
    for damaged in (
        b"",
        good[:middle],
        good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :],
        b"\x80\x04K\x01.",
    ):
        beside(output).write_bytes(damaged)
        with pytest.raises(InputError, match=r"cert\.json\.checkpoint: it is damaged"):
            solve(PROBLEM, Settings(output=output, resume=True))


def test_a_newer_checkpoint_is_refused_by_its_version(stopped):
    output, _ = stopped
    with zipfile.ZipFile(beside(output)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(beside(output), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(b'"format_version": 1', b'"format_version": 9'))
    with pytest.raises(InputError, match="format_version 9"):
        solve(PROBLEM, Settings(output=output, resume=True))


def test_a_full_disk_loses_neither_the_files_nor_the_result(stopped, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    output, first = stopped
    files = {path: path.read_bytes() for path in output.parent.iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    outcome = solve(PROBLEM, Settings(output=output, resume=True, save_every=1e-3))
    assert outcome.bound < first.bound
    assert "No space left" in outcome.warnings[0]
    assert {path: path.read_bytes() for path in output.parent.iterdir()} == files


def test_an_unwritable_output_is_found_before_the_solve(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        solve(PROBLEM, Settings(output=tmp_path / "absent" / "cert.json"), lambda _: pytest.fail("the solve began"))


def test_a_killed_run_is_resumed(tmp_path, request):
    output = tmp_path / "cert.json"
    script = (
        "import sys, pathlib; from tests.solver.examples import random_cut; from certlb.solver.schedule.loop import *;"
        "settings = Settings(output=pathlib.Path(sys.argv[1]), save_every=0.01, tolerance=1e-13);"
        "solve(random_cut(120, 0, 10**9), settings)"
    )
    with subprocess.Popen([sys.executable, "-c", script, output], cwd=request.config.rootpath) as process:
        while not beside(output).exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    saved = codec.load(output)
    assert verify(saved).valid
    assert solve(saved.problem, Settings(output=output, resume=True, target=saved.bound - 1)).status == "target"
