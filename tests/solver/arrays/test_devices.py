"""Whole solves on a device, choosing one, and losing it."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

import certlb
from certlb.solver.arrays import devices
from certlb.solver.relaxation import follower
from certlb.solver.run import checkpoint
from tests.solver.examples import grid_qap, random_box, random_cut, random_qap


def solved(problem, **options):
    result = certlb.solve(problem, **options)
    assert certlb.verify(result.certificate, instance=problem).valid
    return result


def ran_on_a_device(result):
    return any("ran on" in note for note in result.notes) and not any("failed" in note for note in result.notes)


def stop_after(steps):
    def progress(moment):
        if moment.steps >= steps:
            raise StopIteration

    return progress


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (random_qap(9, 0), {}),
        (grid_qap(2, 5, 1), {"method": "newton"}),
        (random_cut(26, 0, 1000), {"method": "bisection"}),
        (random_cut(8, 0, 1000), {"plain": True, "penalty": 100.0, "tolerance": 1e-4}),
        (random_cut(26, 0, 1000), {"cuts": True}),
        (random_cut(34, 1), {"branch": True}),
        (random_qap(11, 1), {"branch": True}),
        (random_box(7, 0), {"order": 2, "branch": True}),
    ],
)
def test_a_solve_gives_the_bound_of_the_host(device, problem, options):
    ours, theirs = (solved(problem, device=name, jobs=1, **options) for name in ("cpu", "cuda"))
    assert ran_on_a_device(theirs) and not ran_on_a_device(ours)
    assert theirs.bound == pytest.approx(ours.bound, rel=3e-4 if options.get("plain") else 1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("names", [("cpu", "cuda"), ("cuda", "cpu")])
def test_a_checkpoint_moves_between_devices(device, names, tmp_path, monkeypatch):
    monkeypatch.setattr("certlb.solver.run.reporter.PAUSE", 0)
    problem, path, whole = random_qap(10, 0), tmp_path / "cert.json", solved(random_qap(10, 0), device="cpu")
    first = solved(problem, device=names[0], output=path, progress=stop_after(100))
    assert checkpoint.Reach.of(first.checkpoint).steps >= 100
    second = solved(problem, device=names[1], output=path, resume=True, progress=stop_after(10))
    assert second.bound >= first.bound
    assert checkpoint.Reach.of(second.checkpoint).steps >= 110
    assert solved(problem, device=names[1], output=path, resume=True).bound == pytest.approx(whole.bound, rel=1e-5)


@pytest.mark.parametrize(
    ("problem", "options", "calls"),
    [
        (random_qap(9, 0), {}, 0),
        (random_qap(9, 0), {}, 50),
        (random_qap(11, 1), {"branch": True}, 200),
        (random_box(7, 0), {"order": 2}, 25),
    ],
)
def test_running_out_of_the_devices_memory_loses_nothing(device, problem, options, calls, monkeypatch):
    import torch

    project, made = follower.Follower.project, []

    def failing(self, a):
        made.extend([1] * torch.is_tensor(a))
        if torch.is_tensor(a) and len(made) > calls:
            raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB")
        return project(self, a)

    whole = solved(problem, device="cpu", jobs=1, **options)
    monkeypatch.setattr(follower.Follower, "project", failing)
    result = solved(problem, device="cuda", jobs=1, **options)
    assert "the device failed, and the solve went on without it: CUDA out of memory" in result.notes
    assert len(made) == calls + 1 and result.bound == pytest.approx(whole.bound, rel=1e-5)


def test_auto_takes_a_gpu_only_where_one_is_present_and_pays(device, monkeypatch):
    monkeypatch.setattr(devices, "ctypes", SimpleNamespace(CDLL=lambda name: None))
    chosen = [devices.choose("auto", *seconds) for seconds in [(1, 60), (1e-3, 60), (1, 2)]]
    assert chosen == [device, devices.HOST, devices.HOST]
    assert not ran_on_a_device(solved(random_qap(6, 0), device="auto"))


@pytest.mark.parametrize("name", ["gpu", "cuda:", "cuda:-1", "CUDA", 0, None])
def test_a_wrong_name_is_refused(name):
    with pytest.raises(certlb.InputError, match="must be auto, cpu, cuda or cuda:N"):
        certlb.solve(random_qap(4, 0), device=name)


@pytest.mark.parametrize(("hidden", "words"), [("torch", "extra `gpu` installs"), ("nothing", "no device cuda:99")])
def test_a_missing_device_gets_one_message_and_no_file(hidden, words, tmp_path):
    if hidden == "nothing":
        pytest.importorskip("torch")
        pytest.importorskip("array_api_compat")
    (tmp_path / "a.dat").write_text("2\n0 1\n1 0\n0 2\n2 0\n")
    code = f"import sys; sys.modules[{hidden!r}] = None; from certlb.cli import main; main()"
    command = [sys.executable, "-c", code, "solve", tmp_path / "a.dat", "-o", tmp_path / "c.json", "--device=cuda:99"]
    done = subprocess.run([*command, "--quiet"], capture_output=True, text=True)
    assert done.returncode == 2 and words in done.stderr and len(done.stderr.splitlines()) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["a.dat"]
