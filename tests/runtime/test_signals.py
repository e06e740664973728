"""Signals in a program that calls certlb in a loop."""

import signal
import subprocess
import sys
import time

import pytest

import certlb
from certlb.runtime import signals
from tests.cli.running import INSTANCES, run_json

QAP = INSTANCES / "qap12.dat"


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    monkeypatch.setattr(signals, "_state", signals._State())
    monkeypatch.setattr(signals, "AGAIN", 1000)


def sending(*numbers, pause=0):
    def progress(_):
        while left:
            signal.raise_signal(left.pop())
            time.sleep(pause)

    left = list(numbers)
    return progress


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_program_once_the_result_is_saved(tmp_path, number):
    script = (
        "import certlb, signal, sys; print('before'); once = [1]\n"
        f"send = lambda _: once and once.pop() and signal.raise_signal({int(number)})\n"
        "certlb.solve(sys.argv[1], output=sys.argv[2], progress=send); print('after')"
    )
    process = subprocess.run([sys.executable, "-c", script, QAP, tmp_path / "c.json"], capture_output=True, text=True)
    assert (process.returncode, process.stdout) == (-number, "before\n")
    assert [path.name for path in tmp_path.iterdir()] == ["c.json"] and certlb.verify(tmp_path / "c.json", QAP)


def test_the_programs_own_handler_gets_its_turn(tmp_path):
    saved = []
    before = signal.signal(signal.SIGTERM, lambda *_: saved.append(certlb.verify(tmp_path / "c.json").bound))
    try:
        result = certlb.solve(QAP, output=tmp_path / "c.json", progress=sending(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, before)
    assert result.status == "interrupted" and saved == [result.bound]


def test_ctrl_c_warns_and_a_second_one_stops_the_loop(tmp_path):
    with pytest.warns(RuntimeWarning, match="Ctrl-C") as caught:
        assert certlb.solve(QAP, progress=sending(signal.SIGINT, signal.SIGINT)).status == "interrupted"
    assert caught[0].filename == __file__
    assert certlb.solve(QAP, time_limit=0).status == "time_limit"
    with pytest.raises(KeyboardInterrupt):
        certlb.solve(QAP, output=tmp_path / "c.json", progress=sending(signal.SIGINT))
    assert certlb.verify(tmp_path / "c.json", QAP)


def test_two_presses_in_one_solve_leave_its_result_and_stop_the_next():
    with pytest.warns(RuntimeWarning):
        assert certlb.solve(QAP, progress=sending(signal.SIGINT, signal.SIGINT, pause=0.11)).status == "interrupted"
    with pytest.raises(KeyboardInterrupt):
        certlb.solve(QAP, progress=pytest.fail)
    assert certlb.solve(QAP, time_limit=0).status == "time_limit"


def test_a_late_ctrl_c_is_a_first_one_again(monkeypatch):
    monkeypatch.setattr(signals, "AGAIN", 0)
    for _ in range(2):
        with pytest.warns(RuntimeWarning):
            certlb.solve(QAP, progress=sending(signal.SIGINT))


def test_the_command_answers_a_signal_with_its_report(tmp_path, monkeypatch):
    monkeypatch.setattr("certlb.api.progress.Display.__call__", staticmethod(sending(signal.SIGTERM)))
    assert run_json("solve", QAP, "-o", tmp_path / "c.json")["status"] == "interrupted"
