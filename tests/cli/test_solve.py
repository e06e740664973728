import errno
import json
import os
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import pytest

import certlb
from certlb.api.progress import Display, _fitted
from certlb.certificate import codec
from certlb.solver.run import checkpoint
from certlb.solver.schedule import loop
from tests.cli.running import INSTANCES, run, run_json

QAP, CUT = INSTANCES / "qap6.dat", INSTANCES / "maxcut30.mc"

pytestmark = pytest.mark.usefixtures("empty_folder")


def test_json_has_the_binding_keys_and_agrees_with_the_certificate():
    data = run_json("solve", QAP)
    certificate = json.loads(Path("cert.json").read_text())
    assert (data["sense"], data["bound"], data["best_value"], data["status"]) == ("min", "128", "128", "optimal")
    assert (certificate["bound"], certificate["solution"]) == (data["bound"], data["solution"])
    assert 126 < Fraction(data["raw_bound"]) <= 128 and data["seconds"] > 0
    assert os.listdir() == ["cert.json"]


def test_values_without_a_decimal_are_rounded_to_the_safe_side():
    Path("q.csv").write_text("1/3,-1\n-1,-1/3\n")
    low, high = run_json("solve", "q.csv"), run_json("solve", "q.csv", "--sense", "max")
    assert Fraction(low["bound"]) <= -2 <= Fraction(low["best_value"])
    assert Fraction(high["best_value"]) < Fraction(1, 3) < Fraction(high["bound"])
    assert "/" not in high["bound"] + high["raw_bound"] + high["best_value"] + high["gap"]
    assert high["status"] == "optimal" and high["gap"] == "0"


def test_progress_goes_to_standard_error_and_is_not_called_certified():
    result = run("solve", QAP)
    assert "lower bound" in result.stderr and "splitting" in result.stderr
    assert not any(mark in result.stderr for mark in ("certified", "\r", "\x1b"))
    assert run("solve", QAP, "--quiet").stderr == ""


def test_a_log_gets_few_rows(capsys):
    values = dict.fromkeys(("bound", "estimate", "certified", "best_value"))
    with Display("min") as display:
        for k in range(3000):
            display(certlb.Progress(seconds=k / 5, phase="secant", steps=k, **values))
    rows = [line for line in capsys.readouterr().err.splitlines() if "secant" in line]
    assert 20 < len(rows) < 40 and "2999" in rows[-1]


def test_the_longest_phase_keeps_the_columns_in_line(capsys):
    values = dict.fromkeys(("bound", "estimate", "certified", "best_value"))
    with Display("min") as display:
        display(certlb.Progress(seconds=0, phase="linear", steps=123456, **values))
        display(certlb.Progress(seconds=0, phase="elimination", steps=1234, **values))
    header, *rows = capsys.readouterr().err.strip("\n").splitlines()[1:]
    assert [len(row) for row in rows] == [len(header)] * 2


def test_a_log_goes_on_without_news_and_says_what_it_waits_for(capsys, monkeypatch):
    monkeypatch.setattr("certlb.api.progress.TICK", 0.001)
    monkeypatch.setattr("certlb.api.progress.SHORTEST_PAUSE", 0.001)
    values, text = dict.fromkeys(("bound", "estimate", "certified", "best_value")), ""
    with Display("min") as display:
        display(certlb.Progress(seconds=0, phase="waiting", steps=0, **values))
        for _ in range(3000):
            time.sleep(0.01)
            if (text := text + capsys.readouterr().err).count("s waiting") > 2:
                break
    assert text.count("s waiting") > 2 and text.count("scheduler has no worker") == 1


@pytest.mark.parametrize("power", [-400, -8, -3, 0, 9, 10, 11, 15, 30, 400])
@pytest.mark.parametrize("sign", [1, -1])
def test_progress_numbers_fit_and_err_on_the_safe_side(power, sign):
    value = sign * Fraction(22, 7) * Fraction(10) ** power
    down, up = _fitted(value, 11, up=False), _fitted(value, 11, up=True)
    assert max(len(down), len(up)) <= 11
    assert value - abs(value) / 1000 < Fraction(down) < value < Fraction(up) < value + abs(value) / 1000


@pytest.mark.parametrize(
    ("flags", "status", "stopped"),
    [
        (["--time-limit", 0], 0, "time_limit"),
        (["--target", "430.5"], 0, "target"),
        (["--target", 400, "--time-limit", 0], 3, "time_limit"),
        (["--plain", "--penalty", 100, "--method", "newton", "--target", 450], 0, "target"),
        (["--cuts", "--branch", "--jobs", 1, "--threads", 1, "--seed", 5], 0, "optimal"),
    ],
)
def test_every_stop_leaves_a_valid_certificate(flags, status, stopped):
    data = run_json("solve", CUT, *flags, status=status)
    assert data["status"] == stopped
    assert certlb.verify("cert.json", CUT).bound == Fraction(data["bound"]) >= 397


def test_resume():
    first = run_json("solve", CUT, "--target", 430)
    assert Fraction(run_json("solve", CUT, "--resume", "--time-limit", 0)["bound"]) <= Fraction(first["bound"])


def test_a_given_solution_has_its_own_gap():
    Path("p.sln").write_text("6 1\n0 1 2 3 4 5\n")
    value = certlb.evaluate(certlb.read(QAP), range(6))
    given = run_json("solve", QAP, "--solution", "p.sln")["given_solution"]
    assert Fraction(given["gap"]) == value - 128 > 0
    text = run("solve", QAP, "--solution", "p.sln").stdout
    assert "0-based" in text and "stated value 1 is wrong" in text and f"your gap     {value - 128} (" in text


def test_named_variables_and_infeasibility():
    Path("m.lp").write_text("Maximize\n x + 2 y\nSubject To\n x + y <= 1\nBinary\n x y\nEnd\n")
    assert "y=1 (the others are 0)" in run("solve", "m.lp").stdout
    assert run_json("solve", "m.lp")["solution"] == {"x": 0, "y": 1}
    Path("m.lp").write_text("Maximize\n x + 2 y\nSubject To\n x + y >= 3\nBinary\n x y\nEnd\n")
    assert "infeasible, certified" in run("solve", "m.lp").stdout
    data = run_json("solve", "m.lp", "--target", -(10**9))  # only infeasibility reaches so far
    assert (data["status"], data["bound"], data["best_value"]) == ("infeasible", "infeasible", None)
    assert run("verify", "cert.json").stdout.startswith("VERIFIED infeasible")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "Missing argument"),
        (["missing.dat"], "missing.dat"),
        (["short.dat"], "short.dat: "),
        ([QAP, "--nonsense"], "--nonsense"),
        ([QAP, "--target", "nan"], "not a finite number"),
        ([QAP, "--time-limit", "-1"], "time limit"),
        ([QAP, "--plain", "--cuts"], "plain"),
        ([QAP, "--penalty", "5"], "plain"),
        ([QAP, "--plain", "--penalty", "1e308"], "penalty must be between"),
        ([QAP, "--threads", 10**30], "--threads"),
        ([QAP, "-o", "nowhere/c.json"], "cannot write"),
        ([QAP, "-o", ""], "cannot write"),
        ([QAP, "--plot", "p.bmp"], ".png"),
        ([QAP, "--plot", "nowhere/p.png"], "cannot write"),
        ([QAP, "--plot", "p.png", "-o", "p.png"], "overwrite"),
        ([QAP, "--solution", "short.dat"], "short.dat: found 4 numbers"),
        ([QAP, "--solution", "short.dat", "-o", "short.dat"], "overwrite"),
        (["short.dat", "-o", "./link.dat"], "overwrite"),
        (["cert.json"], "overwrite"),
        (["x.checkpoint", "-o", "x"], "overwrite"),
    ],
)
def test_errors_come_before_the_solve_as_one_message_and_one_object(args, message):
    Path("short.dat").write_text("3\n1 2 3\n")
    Path("link.dat").symlink_to("short.dat")
    result = run("solve", "--json", *args, status=2)
    assert message in json.loads(result.stdout)["error"] and message in result.stderr
    assert sorted(os.listdir()) == ["link.dat", "short.dat"]


def test_a_plot_is_written_and_needs_matplotlib(monkeypatch):
    run("solve", QAP, "--plot", "p.png")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "needs matplotlib" in run("solve", QAP, "--plot", "p.png", "-o", "other.json", status=2).stderr
    assert not Path("other.json").exists()


def test_a_certificate_that_cannot_be_written_is_saved_elsewhere(monkeypatch, tmp_path):
    save = codec.save

    def full_disk(certificate, path):
        if Path(path).name == "cert.json":
            raise certlb.InputError("cannot write cert.json: No space left on device")
        save(certificate, path)

    monkeypatch.setattr(codec, "save", full_disk)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    data = run_json("solve", QAP, status=2)
    assert "No space" in data["error"] and data["certificate"] in data["error"]
    assert certlb.verify(data["certificate"], QAP).bound == 128


def test_a_lost_checkpoint_is_only_a_warning(monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoint, "save", full_disk)
    assert "warning: " in run("solve", CUT, "--target", 430).stderr


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyError("x"), 2, "internal error"), (MemoryError(), 2, "memory"), (KeyboardInterrupt(), 130, "interrupted")],
)
def test_nothing_ends_in_a_traceback(monkeypatch, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(loop, "solve", fail)
    assert message in run_json("solve", QAP, status=status)["error"]


@pytest.mark.parametrize("command", [[], ["solve"], ["verify"]])
def test_help_has_examples_in_ascii(command):
    text = run(*command, "--help").stdout
    assert "Examples:" in text and "Exit status" in text and text.isascii()


def test_the_version_and_a_bare_command():
    assert run("--version").stdout == f"certlb {certlb.__version__}\n"
    assert "Commands:" in run(status=2).stderr
