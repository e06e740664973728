import json
import os
import signal
import tempfile
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certlb.auditor.evidence.collection
import certlb.auditor.session
import certlb.solver.schedule.loop
from certlb.auditor.claims.words import KINDS
from certlb.auditor.run import Options, audit
from certlb.certificate import codec
from certlb.formats.models.json_problem import encode_problem
from certlb.problem.numbers import exact_text
from certlb.solver.engines import dense
from certlb.solver.schedule import loop
from certlb.verifier.verdict import verify
from tests.auditor.samples import CLAIMS, INSTANCES, copied, entry, is_true, run, verdicts
from tests.support import brute_force, graph_problems, models, qaps, variables


def counted(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args, **kw: calls.append(args) or original(*args, **kw))
    return calls


@pytest.fixture
def solves(monkeypatch):
    return counted(monkeypatch, certlb.solver.schedule.loop, "solve")


@settings(max_examples=15)
@given(st.one_of(qaps(), graph_problems(), models(variables(("binary", "spin", "integer")))))
def test_verdicts_agree_with_enumeration_and_with_their_evidence(problem):
    optimum = brute_force(problem)
    values = [Fraction(0)] if optimum is None else [optimum + k * Fraction(abs(optimum) or 1, 7) for k in (-1, 0, 1)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "problem.json").write_text(json.dumps(encode_problem(problem)))
        claims = [(path, kind, exact_text(value)) for kind in KINDS for value in values]
        report = run(claims, Path(folder) / "out", time_limit=1)
        for (_, kind, value), row in zip(claims, report.rows, strict=True):
            record = row.record()
            if record["verdict"] == "undecided":
                assert not record["outlook"].startswith("not_solved")
                continue
            shown = verify(codec.load(record["evidence"]), instance=problem)
            truth = problem.sign * float("inf") if optimum is None else optimum
            assert shown.valid
            assert (record["verdict"] == "confirmed") == is_true(kind, problem.sense, Fraction(value), truth)


def test_a_table_solves_each_problem_once_and_a_second_run_not_at_all(tmp_path, solves, monkeypatch):
    claims = [*CLAIMS, (copied("qap6.dat", tmp_path), None, "100", "confirmed")]
    assert verdicts(run(claims, tmp_path / "out")) == [claim[3] for claim in claims]
    assert len(solves) == 3
    checks = counted(monkeypatch, certlb.auditor.evidence.collection, "verify")
    assert verdicts(run(claims, tmp_path / "out")) == [claim[3] for claim in claims]
    assert (len(solves), len(checks)) == (3, 3)


def test_an_optimum_beyond_the_root_bound_is_proven(tmp_path):
    assert verdicts(run([("maxcut30.mc", "optimum", "397")], tmp_path)) == ["confirmed"]


def test_a_solution_beside_the_instance_counts_once_checked(tmp_path, solves):
    path = copied("qap6.dat", tmp_path)
    (tmp_path / "qap6.sln").write_text("6 1\n1 2 3 4 5 6\n")
    (tmp_path / "qap6.best.txt").write_text("1 1 1 1 1 1\n")
    record = run([(path, "best_known", "1000")], tmp_path / "out", time_limit=0).rows[0].record()
    assert record["verdict"] == "confirmed" and not solves
    evidence = codec.load(record["evidence"])
    assert (evidence.bound, evidence.solution) == (None, tuple(range(6)))
    assert "stated value 1 is wrong" in str(record["notes"]) and "not a permutation" in str(record["notes"])


def test_stored_certificates_are_verified_again_and_never_weakened(tmp_path, solves):
    claim, stored, out = [("maxcut30.mc", None, "411")], tmp_path / "stored", tmp_path / "out"
    assert run(claim, out, time_limit=0).rows[0].record()["outlook"] == "not_solved"
    true = codec.load(run(claim, stored).rows[0].record()["evidence"])
    codec.save(replace(true, bound=Fraction(400)), stored / "false.json")
    codec.save(replace(true, bound=Fraction(500)), stored / "weak.json")
    (stored / "cut.json").write_text((stored / "weak.json").read_text()[:200])
    solves.clear()

    report = run([*claim, ("maxcut30.mc", None, "400")], out, time_limit=0, certificates=(stored,))
    record = report.rows[0].record()
    assert verdicts(report) == ["confirmed", "undecided"] and not solves
    assert "false.json is not used" in str(record["notes"]) and "cut.json" in report.warnings[0]
    before = Path(record["evidence"]).read_bytes()
    assert verdicts(run([("maxcut30.mc", None, "900")], out, certificates=(stored,))) == ["confirmed"]
    assert Path(record["evidence"]).read_bytes() == before

    codec.save(replace(true, bound=Fraction(400)), record["evidence"])
    assert run(claim, out).rows[0].record()["bound"] == "411"
    assert [codec.load(path).bound for path in out.glob("evidence/*kept*")] == [400]


def test_a_claim_that_a_solution_decides_still_gets_its_interval(tmp_path):
    claim = [("qap6.dat", "best_known", "1000")]
    for folder, options in ("one", {}), ("two", {"time_limit": 0, "certificates": (tmp_path / "one",)}):
        record = run(claim, tmp_path / folder, **options).rows[0].record()
        assert (record["lower"], record["upper"], record["proven_gap"]) == ("128", "128", "0")
        page = (tmp_path / folder / "report.html").read_text("utf-8")
        assert page.index('class="overview"') < page.index("[128, 128]") < page.index("<h2>")


def test_a_problem_too_large_for_the_dense_relaxation_gets_the_other_engines(tmp_path, monkeypatch):
    monkeypatch.setattr("certlb.problem.arrays.MAX_ORDER", 20)
    claims = [("maxcut30.mc", None, "5000"), ("maxcut30.mc", None, "300"), ("maxcut30.mc", "best_known", "397")]
    assert verdicts(run(claims, tmp_path)) == ["confirmed", "refuted", "confirmed"]


def test_a_stored_tree_is_read_leaf_by_leaf(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "ENGINES", (dense.plan,))
    claim = [("qap12.dat", "optimum", "724")]
    tree = certlb.solve(INSTANCES / claim[0][0], branch=True, jobs=1, output=tmp_path / "tree.json")
    assert tree.nodes > 1
    monkeypatch.setattr(codec, "MAX_BYTES", (tmp_path / "tree.json").stat().st_size - 1)
    with pytest.raises(certlb.InputError):
        codec.load(tmp_path / "tree.json")
    report = run(claim, tmp_path / "out", time_limit=0, certificates=(tmp_path,))
    assert verdicts(report) == ["confirmed"] and not report.warnings
    assert certlb.verify(report.rows[0].record()["evidence"]).bound == 724


def test_an_interrupted_audit_keeps_its_bound_and_goes_on(tmp_path, solves):
    claims = [("qap6.dat", None, "100"), ("qap12.dat", None, "713")]

    def display(problem):
        phase = "splitting" if problem.name == "qap12" else None
        return nullcontext(lambda now: now.phase == phase and os.kill(os.getpid(), signal.SIGINT))

    report = audit([entry(*claim) for claim in claims], Options(folder=tmp_path, jobs=1), display=display)
    assert verdicts(report) == ["confirmed", "undecided"] and not report.complete
    assert verify(codec.load(report.rows[1].record()["evidence"])).bound < 713
    next(tmp_path.glob("work/*.checkpoint")).write_text("damaged")
    solves.clear()
    assert verdicts(run(claims, tmp_path)) == ["confirmed", "confirmed"]
    assert {(problem.name, options.resume) for problem, options, _ in solves} == {("qap12", True)}
    assert not (tmp_path / "work").exists()


def test_a_proof_that_the_solver_saved_survives_a_second_ctrl_c(tmp_path, monkeypatch):
    claim, solve = [("maxcut30.mc", None, "415")], certlb.solver.schedule.loop.solve

    def cut_off(*args):
        solve(*args)
        raise KeyboardInterrupt

    monkeypatch.setattr(certlb.solver.schedule.loop, "solve", cut_off)
    assert verdicts(run(claim, tmp_path)) == ["undecided"]
    assert verdicts(run(claim, tmp_path, time_limit=0)) == ["confirmed"]


def test_local_processes_give_the_same_verdicts(tmp_path, solves):
    assert verdicts(run(CLAIMS, tmp_path, jobs=2)) == [claim[3] for claim in CLAIMS]
    assert not solves


def test_a_workers_false_result_does_not_count(tmp_path, monkeypatch):
    class FaultyPool:
        width = 1

        def submit(self, fn, task, memory):
            finding, future = fn(task), Future()
            future.set_result(replace(finding, certificate=replace(finding.certificate, bound=Fraction(0))))
            return future

    monkeypatch.setattr(certlb.auditor.session, "open_pool", lambda *_: nullcontext(FaultyPool()))
    report = run([("stable25.mis", None, "120"), ("qap6.dat", None, "100")], tmp_path, jobs=2)
    record = report.rows[0].record()
    assert (record["verdict"], record["bound"]) == ("undecided", None) and "cannot prove" in record["estimate"]
