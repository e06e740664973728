"""A checkpoint goes only when its work is not lost."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import certlb
from certlb.problem.errors import InputError
from certlb.solver.engines import dense
from certlb.solver.run import checkpoint
from certlb.solver.run.checkpoint import Reach
from certlb.solver.schedule import loop
from tests.cli.running import INSTANCES
from tests.solver.examples import random_cut

CUT, CHECKPOINT = random_cut(30, 0, 10**6), Path("c.json.checkpoint")
BOTH = ["c.json", CHECKPOINT.name]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("certlb.solver.run.reporter.PAUSE", 0)


def solve(problem, steps=None, error=StopIteration, **options):
    def progress(moment):
        if steps is not None and moment.steps >= steps and not raised:
            raised.append(error)
            raise error

    raised = []
    return certlb.solve(problem, output="c.json", progress=progress, **options)


def test_a_short_run_that_ties_keeps_the_checkpoint():
    solve(CUT, 60)
    long = CHECKPOINT.read_bytes()
    solve(CUT, 1, overwrite=True)
    CHECKPOINT.write_bytes(long)  # so that the certificate shows nothing of the work, as that of a QAP on its floor
    assert list(solve(CUT, 20).kept.values()) == ["the certificate of a run that got further", "its checkpoint"]
    assert Path("c.kept-1.json.checkpoint").read_bytes() == long


def test_a_checkpoint_alone_is_kept_from_a_run_that_never_gets_to_its_relaxation():
    solve(CUT, 60)
    os.remove("c.json")
    assert list(solve(CUT, time_limit=0).kept.values()) == ["a checkpoint that is further on"]


@pytest.mark.parametrize("options", [{"steps": 200}, {}])
def test_a_run_that_gets_further_replaces_it(options):
    solve(CUT, 20)
    assert not solve(CUT, **options).kept and sorted(os.listdir()) == BOTH[: 1 + bool(options)]


@pytest.mark.parametrize(
    ("where", "error"), [("Dense._admitted", InputError("no room")), ("Dense._root", MemoryError())], ids=str
)
def test_resuming_without_the_memory_leaves_it_alone(monkeypatch, where, error):
    def fail(*_):
        raise error

    solve(CUT, 60)
    before = CHECKPOINT.read_bytes()
    monkeypatch.setattr(f"{dense.__name__}.{where}", fail)
    assert solve(CUT, resume=True).checkpoint.read_bytes() == before


def test_a_run_that_loses_its_memory_midway_leaves_one():
    assert Reach.of(solve(CUT, 60, MemoryError).checkpoint).steps >= 60


def test_one_that_the_relaxation_cannot_use_is_kept():
    solve(CUT, 60)
    state = checkpoint.load(CHECKPOINT, Reach.of(CHECKPOINT).fingerprint)
    checkpoint.save(
        replace(state, warm=replace(state.warm, v=state.warm.v[:5, :5], scale=state.warm.scale[:5])), Path("c.json")
    )
    solve(CUT, 20, resume=True)
    assert Reach.of(Path("c.kept-1.json.checkpoint")).order == 5


def test_a_merged_qap_on_its_floor_goes_on_from_its_checkpoint(monkeypatch):
    qap = certlb.read(INSTANCES / "qap12.dat")
    problem = certlb.qap([[a * (max(i, j) < 8) for j, a in enumerate(row)] for i, row in enumerate(qap.a)], qap.b)
    with monkeypatch.context() as patch:
        patch.setattr(loop, "ENGINES", ())
        certlb.solve(problem, output="floor.json")
    assert solve(problem, 10).checkpoint
    before = Reach.of(CHECKPOINT)
    shutil.move("floor.json", "c.json")
    assert not solve(problem, 1, resume=True).kept
    assert before.order < 145 and Reach.of(CHECKPOINT).covers(before)
