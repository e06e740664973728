"""A real Dask scheduler on loopback, with workers in processes and folders of their own."""

import os
import subprocess
import sys
import threading
import time

import pytest

from certlb.formats.reading import read_file
from certlb.problem.machine import machine_memory
from certlb.runtime.pool import open_pool
from certlb.solver.engines import dense
from certlb.solver.run.settings import Settings
from certlb.solver.schedule import loop
from certlb.solver.schedule.loop import solve
from tests.auditor.samples import CLAIMS, INSTANCES, run, verdicts
from tests.cli.running import run_json

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

LOOPBACK = "127.0.0.1"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def scheduler_alone():
    options = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "scheduler_kwargs": {"dashboard": False}}
    return distributed.LocalCluster(n_workers=0, scheduler_port=0, **options)


class Cluster:
    def __init__(self, scheduler, folders):
        self.scheduler, self.address, self.folders, self.workers = scheduler, scheduler.address, folders, {}

    def fill(self):
        """Bring the number of workers to two."""
        for name in {"a", "b"} - self.workers.keys():
            options = f"--name {name} --host {LOOPBACK} --dashboard-address {LOOPBACK}:0 --no-dashboard --no-nanny"
            command = f"-m distributed.cli.dask_worker {self.address} {options} --nthreads 1 --memory-limit 1GB"
            self.workers[name] = subprocess.Popen(
                [sys.executable, *command.split()], cwd=self.folders.mktemp(name), stderr=subprocess.DEVNULL
            )
        wait_for(lambda: len(self.scheduler.running) == 2)

    def tasks(self, name):
        return psutil.Process(self.workers[name].pid).children()

    def kill_a_busy_worker(self):
        def busy():
            states = list(self.scheduler.workers.values())
            return next((state.name for state in states if state.processing and self.tasks(state.name)), None)

        with self.workers.pop(wait_for(busy)) as worker:
            worker.kill()


@pytest.fixture(scope="module")
def empty_cluster(tmp_path_factory):
    with scheduler_alone() as local:
        cluster = Cluster(local.scheduler, tmp_path_factory)
        yield cluster
        for worker in cluster.workers.values():
            with worker:
                worker.kill()


@pytest.fixture
def cluster(empty_cluster):
    empty_cluster.fill()
    return empty_cluster


def test_tasks_have_a_budget_and_end_with_the_pool(cluster):
    with open_pool(1, cluster.address) as pool:
        assert pool.width == 2
        assert pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"
        assert 0.9e9 < pool.submit(machine_memory).result() < 1.6e9
        with pytest.raises(MemoryError):
            pool.submit(bytearray, 2 * 10**9).result()
        sleeper = pool.submit(time.sleep, 600)
        wait_for(lambda: any(state.processing for state in list(cluster.scheduler.workers.values())))
    assert sleeper.exception(60) is not None
    wait_for(lambda: not cluster.tasks("a") and not cluster.tasks("b"))


def test_an_audit_loses_nothing_with_a_worker(cluster, tmp_path):
    (killer := threading.Thread(target=cluster.kill_a_busy_worker)).start()
    report = run(CLAIMS, tmp_path, scheduler=cluster.address)
    killer.join()
    assert len(cluster.workers) == 1
    assert verdicts(report) == [claim[3] for claim in CLAIMS]
    assert all(os.path.exists(row.record()["evidence"]) for row in report.rows)


def test_many_files_are_solved_on_the_workers(cluster, tmp_path):
    files = [INSTANCES / "qap6.dat", INSTANCES / "stable25.mis"]
    data = run_json("solve", *files, "-o", tmp_path, "--total-time", 600, "--scheduler", cluster.address)
    assert [record["bound"] for record in data["results"]] == ["128", "114"]


def test_a_tree_loses_nothing_with_a_worker(cluster, monkeypatch):
    monkeypatch.setattr(loop, "ENGINES", (dense.plan,))
    (killer := threading.Thread(target=cluster.kill_a_busy_worker)).start()
    outcome = solve(read_file(INSTANCES / "qap12.dat").problem, Settings(branch=True, scheduler=cluster.address))
    killer.join()
    assert len(cluster.workers) == 1
    assert (outcome.status, outcome.bound) == ("optimal", 724) and outcome.nodes > 1
