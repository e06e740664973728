import io
import json
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest

from certlb.certificate.codec import encode_leaf, save
from certlb.certificate.contents import Certificate, Cut
from certlb.formats.models.json_problem import encode_problem
from certlb.problem.model import Model, Row, Variable
from certlb.problem.reduction import reduce
from certlb.verifier import workers
from certlb.verifier.leaf import leaf_bound
from certlb.verifier.verdict import verify
from tests.verifier.builders import random_leaf, random_paths

PROBLEM = Model(
    (Variable("binary"),) * 4 + (Variable("continuous", F(0)),),
    quadratic={(i, j): F(i - 2 * j + 3, 7) for i in range(5) for j in range(i)},
    rows=(Row(dict.fromkeys(range(5), F(1)), "<=", F(3)),),
)
STEPS = ({0: F(1)},)
REDUCTION, RNG = reduce(PROBLEM, STEPS), np.random.default_rng(1)
LEAVES = tuple(random_leaf(REDUCTION.form, RNG, path) for path in random_paths(REDUCTION.form, RNG, 4))
TREE = Certificate(PROBLEM, -F(10**40), LEAVES, STEPS)


@pytest.fixture
def two_workers(monkeypatch):
    monkeypatch.setattr(workers, "worker_count", lambda *_: 2)


def test_workers_find_what_the_caller_would(tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit")  # a file that came with the certificate is not imported
    monkeypatch.setattr(sys, "path", [os.path.abspath(entry) for entry in sys.path])
    monkeypatch.chdir(tmp_path)
    expected = [leaf_bound(REDUCTION.form, leaf) for leaf in LEAVES]
    assert len(expected) > 4 and list(workers.check_in_workers(REDUCTION, LEAVES, 2)) == expected


def test_a_faulty_leaf_gets_the_same_reason(two_workers):
    faulty = replace(TREE, leaves=(*LEAVES[:3], replace(LEAVES[3], cuts=(Cut(-1, (), ()),)), *LEAVES[4:]))
    assert verify(faulty, jobs=2).reason == verify(faulty).reason == "a cut has a negative multiplier"


@pytest.mark.parametrize("start", ["pass", "input(); input()", "print('noise')", "print([1])"])
def test_lost_workers_lose_nothing(two_workers, monkeypatch, start):
    monkeypatch.setattr(workers, "_START", start)
    assert verify(TREE, jobs=2) == verify(TREE)


def test_a_process_that_cannot_start_loses_nothing(two_workers, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert verify(TREE, jobs=2).valid


def test_workers_start_only_when_they_pay_and_fit(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 4)
    monkeypatch.setattr(workers, "machine_memory", lambda: 10**10)
    many = LEAVES * 2000
    assert [workers.worker_count(REDUCTION, *case) for case in [(LEAVES, 8), (many, 3), (many, 8)]] == [1, 3, 4]
    monkeypatch.setattr(workers, "machine_memory", lambda: 10**8)
    assert workers.worker_count(REDUCTION, many, 8) == 1


def test_a_script_without_a_main_guard_and_with_a_thread_runs_once(tmp_path):
    save(TREE, tmp_path / "tree.json")
    (tmp_path / "script.py").write_text("""
import threading
from certlb.certificate.codec import load
from certlb.verifier import rules, verdict, workers
print("started")
threading.Thread(target=threading.Event().wait, daemon=True).start()
workers.worker_count = lambda *_: 2
rules.leaf_bound = None  # so the workers must do it all
print(verdict.verify(load("tree.json"), jobs=2).valid)
""")
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (run.stdout, run.stderr) == ("started\nTrue\n", "")


def test_a_worker_answers_each_leaf_at_once(monkeypatch):
    faulty = replace(LEAVES[0], cuts=(Cut(-1, (), ()),))
    lines = [[encode_problem(PROBLEM), [[[0, 1]]]], encode_leaf(LEAVES[0]), encode_leaf(faulty)]
    pipe = io.BytesIO()
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(map(json.dumps, lines))))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe))
    workers.serve()
    (rho, lower, upper), refusal = map(json.loads, pipe.getvalue().splitlines())
    bound = leaf_bound(REDUCTION.form, LEAVES[0])
    assert (rho, workers._fraction(lower), workers._fraction(upper), refusal) == (bound.rho, *bound.lambda_min, None)
