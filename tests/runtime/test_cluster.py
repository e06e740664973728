"""A real Dask scheduler on loopback, which is stopped or ended under a pool."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from certlb.problem.errors import InputError
from certlb.runtime.pool import open_pool
from certlb.runtime.processes import WorkerLost

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """A function that starts a scheduler without workers, and gives its process and its address."""
    processes = []

    def start():
        file = tmp_path_factory.mktemp("scheduler") / "address.json"
        options = "--host 127.0.0.1 --port 0 --dashboard-address 127.0.0.1:0 --no-dashboard --scheduler-file"
        command = [sys.executable, "-m", "distributed.cli.dask_scheduler", *options.split(), file]
        processes.append(process := subprocess.Popen(command, stderr=subprocess.DEVNULL))
        while process.poll() is None:
            with suppress(OSError, ValueError):
                return process, json.loads(file.read_text())["address"]
            time.sleep(0.05)
        raise AssertionError("the scheduler did not start")

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture(scope="module")
def shared(start):
    return start()


@pytest.fixture
def scheduler(shared):
    yield shared
    shared[0].send_signal(signal.SIGCONT)


@pytest.mark.parametrize("ending", [signal.SIGSTOP, signal.SIGTERM, signal.SIGKILL])
def test_the_pool_goes_on_locally(start, scheduler, monkeypatch, ending):
    process, address = scheduler if ending == signal.SIGSTOP else start()
    with open_pool(2, address) as pool:
        before = pool.submit(abs, 1)
        assert (pool.is_local, pool.note, pool.width) == (False, None, 0)
        process.send_signal(ending)
        monkeypatch.setattr("certlb.runtime.cluster.SILENT_SECONDS", 1)
        assert isinstance(before.exception(60), WorkerLost)
        assert pool.is_local and pool.width == 2 and address in pool.note and "locally" in pool.note
        pid = pool.submit(os.getpid).result(60)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_an_interrupt_outlasts_the_scheduler(scheduler, monkeypatch):
    with open_pool(1, scheduler[1]) as pool:
        scheduler[0].send_signal(signal.SIGSTOP)
        monkeypatch.setattr("certlb.runtime.cluster.SILENT_SECONDS", 0.5)
        pool.interrupt()
        assert all(isinstance(pool.submit(abs, 1).exception(60), WorkerLost) for _ in range(2))


def test_a_stopped_scheduler_is_refused_at_the_start(scheduler, monkeypatch):
    monkeypatch.setattr("certlb.runtime.cluster.CONNECT_SECONDS", 0.2)
    scheduler[0].send_signal(signal.SIGSTOP)
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"), open_pool(1, scheduler[1]):
        pass


def test_nothing_waits_for_a_stopped_scheduler_not_even_the_exit(scheduler):
    script = f"""
import os, signal
from certlb.runtime import cluster, pool
cluster.SILENT_SECONDS, cluster.CONNECT_SECONDS = 600, 600
with pool.open_pool(1, {scheduler[1]!r}) as pool:
    os.kill({scheduler[0].pid}, signal.SIGSTOP)
    future = pool.submit(len, bytes(20_000_000))  # more than a socket holds
    pool.interrupt()
    print(pool.width)
print(future.exception())
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stdout, run.stderr) == (0, "0\nthe pool was closed\n", "")
