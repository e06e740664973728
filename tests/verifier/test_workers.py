import io
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction as F
from itertools import count, product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from certlb.certificate import codec, streaming
from certlb.certificate.contents import BoxLeaf, Certificate, Cut
from certlb.problem.box import BoxForm
from certlb.problem.classes import MaxCut
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Row, Variable
from certlb.problem.reduction import reduce
from certlb.verifier import budget, workers
from certlb.verifier.budget import Budget, OverBudgetError
from certlb.verifier.rules import rule_for
from certlb.verifier.verdict import verify
from proofs.builders import END, bounding, program, with_lemmas
from tests.verifier.boxes import random_box_leaf, random_splits
from tests.verifier.builders import random_leaf, random_paths

ACCEPTED = Path(__file__).parents[2] / "proofs" / "accepted"
PROBLEM = Model(
    (Variable("binary"),) * 4 + (Variable("continuous", F(0)),),
    quadratic={(i, j): F(i - 2 * j + 3, 7) for i in range(5) for j in range(i)},
    rows=(Row(dict.fromkeys(range(5), F(1)), "<=", F(3)),),
)
STEPS = ({0: F(1)},)
REDUCTION, RNG = reduce(PROBLEM, STEPS), np.random.default_rng(1)
LEAVES = tuple(random_leaf(REDUCTION.form, RNG, path) for path in random_paths(REDUCTION.form, RNG, 4))
TREE = Certificate(PROBLEM, -F(10**40), LEAVES, STEPS)
FORM = BoxForm(PROBLEM, STEPS)
BOXES = replace(TREE, leaves=[random_box_leaf(FORM, RNG, splits) for splits in random_splits(5, RNG, 6)])
PATHS = product(*([(q, 2**60, side) for side in (0, 1)] for q in (1, 2, 5)))
PROGRAMS = [program(bounding(PROBLEM), END, forks=path) for path in PATHS]
PRODUCTS = [[j + 1, i + 1] for i in range(5) for j in range(i)]
FORKS = replace(with_lemmas(PROBLEM, -9, *PROGRAMS, quantities=PRODUCTS, grid=2**61, cutoff=F(1, 3)), steps=STEPS)


class Lines(Sequence):
    """Leaves as a file keeps them."""

    def __init__(self, leaves, version=2):
        self.lines, self.version = [json.dumps(codec.encode_leaf(leaf)).encode() for leaf in leaves], version

    def __len__(self):
        return len(self.lines)

    def __getitem__(self, k):
        codec.check_version(leaf := codec.decode_leaf(json.loads(self.lines[k])), self.version)
        return leaf

    def text(self, k):
        return self.lines[k]


def insist_on_workers(monkeypatch):
    """Every leaf seems slow to the caller, and it waits for each batch that it sends."""
    share, send = workers.Team._share, workers._Worker.send

    def slowly(team, name, given, weights, pace, *rest):
        return share(team, name, given, weights, 1e9, *rest)

    def waiting(*args):
        (batch := send(*args)).reply.exception()
        return batch

    monkeypatch.setattr(workers.Team, "_share", slowly)
    monkeypatch.setattr(workers._Worker, "send", waiting)
    monkeypatch.setattr(workers, "thread_time", lambda: 0.0)
    monkeypatch.setattr(workers, "BATCH_SECONDS", 1e18)
    monkeypatch.setattr(workers, "cores", lambda: 3)


@pytest.fixture
def eager(monkeypatch):
    insist_on_workers(monkeypatch)


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    "tree",
    [TREE, BOXES, FORKS, codec.load(ACCEPTED / "mirror-images.json")],
    ids=["fixings", "splits", "forks", "reuse"],
)
def test_workers_find_what_the_caller_would(tree, tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit")  # a file that came with the certificate is not imported
    monkeypatch.setattr(sys, "path", [os.path.abspath(entry) for entry in sys.path])
    monkeypatch.chdir(tmp_path)
    leaves, rule, paths = tree.leaves, rule_for(tree, None), [leaf.path for leaf in tree.leaves]
    expected = list(map(workers.outline, leaves)), list(rule.costs(leaves, paths)), list(rule.bounds(leaves))
    team = workers.Team(stored := replace(tree, leaves=Lines(leaves, 3)), 2)
    passes = team.outlines(), team.costs(paths), team.bounds([1.0] * len(leaves), 0, Budget(), None)
    found = list(map(list, passes))
    team.close()
    for theirs, ours in zip(found, expected, strict=True):
        assert [each or own for each, own in zip(theirs, ours, strict=True)] == ours
        assert theirs[0] is None and (len(leaves) < 5 or sum(map(bool, theirs)) >= len(leaves) // 2)
    assert verify(stored, jobs=2) == verify(tree)


@pytest.mark.usefixtures("eager")
def test_several_workers_share_a_tree_in_memory_and_progress_only_rises():
    heard = []
    assert verify(BOXES, jobs=3, progress=lambda done, total: heard.append(done / total)) == verify(BOXES)
    assert heard == sorted(heard) and (heard[0], heard[-1], len(heard)) == (0, 1, len(BOXES.leaves) + 1)


@pytest.mark.usefixtures("eager")
def test_a_faulty_leaf_gets_the_same_reason():
    faulty = replace(TREE, leaves=(*LEAVES[:-1], replace(LEAVES[-1], cuts=(Cut(-1, (), ()),))))
    assert verify(faulty, jobs=2).reason == verify(faulty).reason == "a cut has a negative multiplier"


@pytest.mark.usefixtures("eager")
def test_a_worker_holds_a_leaf_to_the_files_version():
    lines = Lines([*LEAVES[:-1], BOXES.leaves[-1]], version=1)
    with pytest.raises(InputError, match="needs format_version 2"):
        verify(replace(TREE, leaves=lines), jobs=2)


@pytest.mark.usefixtures("eager")
def test_what_a_worker_spends_on_a_factor_is_charged_to_the_caller(monkeypatch):
    ring = MaxCut(500, {(j, j + 1): F(1) for j in range(499)})
    leaves = BoxLeaf((((5, F(0)), 0),), termwise=True), BoxLeaf((((5, F(0)), 1),), diagonal=(1,) * 501)
    tree, spent = Certificate(ring, F(10**6), leaves), []
    monkeypatch.setattr("certlb.verifier.verdict.Budget", lambda *args: spent.append(Budget(*args)) or spent[-1])
    assert verify(tree) == verify(tree, jobs=2)
    foreseen = sum(cost.seconds for cost in rule_for(tree, None).costs(leaves, [leaf.path for leaf in leaves]))
    assert foreseen < spent[0].spent == pytest.approx(spent[1].spent)
    monkeypatch.setattr(budget, "BASE", budget.Cost((foreseen + spent[0].spent) / 2, 1e9))
    monkeypatch.setattr(budget, "PER_NUMBER", budget.Cost(0))
    with pytest.raises(OverBudgetError):
        verify(tree, jobs=2)


NOISY = f"print('[1]', flush=True); {workers._START}"  # whose replies all come one line late


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("start", ["pass", "input(); input()", "print('noise')", "print([1]); print([2])", NOISY])
def test_lost_workers_lose_nothing(monkeypatch, start):
    monkeypatch.setattr(workers, "_START", start)
    assert verify(BOXES, jobs=2) == verify(BOXES)


@pytest.mark.usefixtures("eager")
def test_a_process_that_cannot_start_loses_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert verify(TREE, jobs=2).valid


@pytest.mark.usefixtures("eager")
def test_a_problem_that_is_too_large_to_send_loses_nothing(monkeypatch):
    monkeypatch.setattr(workers, "encode_problem", lambda *_, **__: bytearray(2**62))
    assert verify(TREE, jobs=2).valid


@pytest.mark.usefixtures("eager")
def test_a_leaf_that_changes_between_passes_is_noticed_though_a_worker_would_check_it(tmp_path):
    def change(*_):
        with open(path, "r+b") as file:
            file.seek(-9, os.SEEK_END)
            file.write(b"?")

    codec.save(BOXES, path := tmp_path / "tree.json")
    with streaming.opened(path) as tree, pytest.raises(InputError, match="the file changed"):
        verify(tree, jobs=2, progress=change)


@pytest.mark.parametrize(
    ("tick", "jobs", "memory", "started"),
    [(1e-3, 8, 10**10, 0), (1, 3, 10**10, 2), (1, 8, 10**10, 3), (1, 8, 10**8, 0)],
)
def test_workers_start_only_when_they_pay_and_fit_and_are_not_waited_for(monkeypatch, tick, jobs, memory, started):
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    monkeypatch.setattr(workers, "_START", "import time; time.sleep(600)")
    monkeypatch.setattr(workers, "thread_time", count(step=tick).__next__)
    monkeypatch.setattr(workers, "cores", lambda: 4)
    monkeypatch.setattr(workers, "machine_memory", lambda: memory)
    assert verify(BOXES, jobs=jobs) == verify(BOXES)
    assert len(processes) == started and all(process.poll() for process in processes)


def test_a_script_without_a_main_guard_and_with_a_thread_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(f"""
import sys, threading, pytest
sys.path.insert(0, {str(ACCEPTED.parents[1])!r})
from tests.verifier.test_workers import TREE, insist_on_workers, verify
print("started")
threading.Thread(target=threading.Event().wait, daemon=True).start()
insist_on_workers(pytest.MonkeyPatch())
print(verify(TREE, jobs=2).valid)
""")
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (run.stdout, run.stderr) == ("started\nTrue\n", "")


def test_a_worker_answers_each_batch_and_goes_on_after_a_faulty_leaf(monkeypatch):
    faulty = replace(LEAVES[0], cuts=(Cut(-1, (), ()),))
    opening = {"pass": "bounds", "version": 1, "given": [workers.Team(TREE, 1)._head, [9, 1e9]]}
    lines = opening, {"first": 7, "count": 2}, codec.encode_leaf(faulty), codec.encode_leaf(LEAVES[1])
    name, first, (refusal, found) = served(monkeypatch, *lines)
    assert (name, first, refusal) == ("bounds", 7, None)
    assert workers._unpacked(found) == (rule_for(TREE, None).bound(LEAVES[1]), 0)


@pytest.mark.parametrize("name", ["merged-qap", "lemmas-with-a-row", "elimination-as-presolve", "plants3-range-steps"])
def test_a_worker_builds_the_callers_rule(name):
    certificate = codec.load(ACCEPTED / f"{name}.json")
    theirs, first = workers._rule(workers.Team(certificate, 1)._head, Budget()), certificate.leaves[0]
    assert theirs.bound(first) == rule_for(certificate, None).bound(first)


def served(monkeypatch, *lines):
    """What a worker in this process finds for the last batch."""
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"".join(map(workers._line, lines)))))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO()))
    monkeypatch.setattr("gc.freeze", lambda: None)
    workers.serve()
    return json.loads(pipe.getvalue().splitlines()[-1])


def test_a_worker_prices_a_leaf_and_tells_what_each_one_spent(monkeypatch):
    head, paths = workers.Team(BOXES, 1)._head, tuple(leaf.path for leaf in BOXES.leaves)
    batch = {"first": 0, "count": 2}, *map(codec.encode_leaf, BOXES.leaves[:2])
    *_, found = served(monkeypatch, {"pass": "costs", "version": 2, "given": [head, workers._packed(paths)]}, *batch)
    assert list(map(workers._unpacked, found)) == list(rule_for(BOXES, None).costs(BOXES.leaves[:2], paths))
    monkeypatch.setattr("certlb.verifier.rules.box_bound", lambda form, leaf, budget: budget.charge(workers.Cost(3)))
    *_, found = served(monkeypatch, {"pass": "bounds", "version": 2, "given": [head, [6, 1e9]]}, *batch)
    assert found == [[None, 3]] * 2


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("weights", [[0] * 9, [1] * 40, [0, 0, 0, 5], [5, 0, 0, 0], [1, 1, 1, 99]])
def test_what_a_worker_finds_comes_back_in_its_leafs_place(monkeypatch, weights):
    def send(name, opening, leaves, texts):
        assert leaves
        return SimpleNamespace(leaves=leaves, results=lambda: leaves)

    team = workers.Team(TREE, 1)
    team._workers.append(SimpleNamespace(batches=(), finished=lambda _: (), has_room=lambda: True, send=send))
    found = list(team._share("bounds", list, weights, 1.0, 1))
    own = found.count(None)
    assert 0 < own < len(weights) and found[own:] == list(range(own, len(weights)))


def test_what_workers_have_found_is_not_worked_out_again():
    for tree in TREE, BOXES:
        known = [object() for _ in tree.leaves]
        assert list(rule_for(tree, None).bounds([None] * len(known), known=known)) == known


def test_a_worker_takes_leaves_of_any_version_from_memory_and_is_sent_none_before_the_caller_is_timed(monkeypatch):
    def send(name, opening, leaves, texts):
        sent.append(json.loads(opening)["version"])
        return SimpleNamespace(leaves=leaves, results=lambda: leaves)

    monkeypatch.setattr(workers, "thread_time", lambda: 0.0)
    team, sent = workers.Team(FORKS, 1), []
    team._workers.append(SimpleNamespace(batches=(), finished=lambda _: (), has_room=lambda: True, send=send))
    assert list(team._share("bounds", list, [1, 1], 0.0, 1)) == [None, None]
    assert list(team._share("bounds", list, [1, 1], 1.0, 1)) == [None, 1] and sent == [3]


def test_without_workers_each_leaf_gets_its_own_bound():
    for tree in TREE, BOXES:
        rule, leaves = rule_for(tree, None), tree.leaves[:1]
        assert list(rule.bounds(leaves)) == [rule.bound(leaves[0])]


def test_only_stored_leaves_are_worth_sending_for_their_outlines(monkeypatch):
    monkeypatch.setattr(workers.Team, "_share", lambda *_: ["shared"])
    assert list(workers.Team(replace(TREE, leaves=Lines(LEAVES)), 1).outlines()) == ["shared"]
    assert list(workers.Team(TREE, 1).outlines()) == [None] * len(LEAVES)
