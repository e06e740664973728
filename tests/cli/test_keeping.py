"""No solve loses what was at its output."""

import os
import shlex
from pathlib import Path

import pytest

import certlb
from certlb.certificate import temporary
from tests.cli.running import INSTANCES, run, run_json

QAP, CUT = INSTANCES / "qap6.dat", INSTANCES / "maxcut30.mc"

pytestmark = pytest.mark.usefixtures("empty_folder")


def files():
    return {name: Path(name).read_bytes() for name in os.listdir()}


def test_a_forgotten_resume_keeps_the_stronger_certificate():
    run("solve", QAP)
    proof = Path("cert.json").read_bytes()
    text = run("solve", QAP, "--time-limit", 0).stdout
    assert "cert.kept-1.json: a certificate with the stronger bound 128" in text
    assert Path("cert.kept-1.json").read_bytes() == proof != Path("cert.json").read_bytes()


def test_a_certificate_that_is_no_better_is_replaced():
    for flags in (["--time-limit", 0], [], []):
        assert run_json("solve", QAP, *flags)["kept"] == []
    assert os.listdir() == ["cert.json"]


def test_another_problem_can_be_resumed_from_where_it_is_kept():
    first = run_json("solve", CUT, "--target", 415)
    kept = [entry["path"] for entry in run_json("solve", QAP)["kept"]]
    assert kept == ["cert.kept-1.json", "cert.kept-1.json.checkpoint"][: 1 + bool(first["checkpoint"])]
    assert int(run_json("solve", CUT, "-o", kept[0], "--resume", "--time-limit", 0)["bound"]) <= int(first["bound"])


@pytest.mark.parametrize("name", ["cert.json", "cert.json.checkpoint"])
@pytest.mark.parametrize("content", [b"my thesis", b'{\n"problem": 1,\n"leaves": [\n', b"\xff\x00"])
def test_a_foreign_file_is_kept_unless_that_is_declined(name, content):
    Path(name).write_bytes(content)
    (kept,) = run_json("solve", QAP)["kept"]
    assert Path(kept["path"]).read_bytes() == content
    Path(kept["path"]).replace(name)
    assert run_json("solve", QAP, "--overwrite")["kept"] == [] and os.listdir() == ["cert.json"]


def test_a_write_protected_file_is_refused():
    Path("cert.json").write_text("mine")
    Path("cert.json").chmod(0o444)
    assert "write-protected" in run("solve", QAP, "--overwrite", status=2).stderr
    assert files() == {"cert.json": b"mine"}


@pytest.mark.parametrize("overwrite", [False, True])
def test_two_solves_with_one_output_lose_neither_result(overwrite):
    def meanwhile(_):
        if not inner:
            inner.append(run_json("solve", QAP, *["--overwrite"] * overwrite))

    inner = []
    outer = certlb.solve(CUT, output="cert.json", progress=meanwhile, target=430)
    assert certlb.verify(outer.output, CUT).bound == outer.bound
    assert certlb.verify(next(iter(outer.kept)) if overwrite else inner[0]["certificate"], QAP).bound == 128


def test_only_a_dead_process_loses_its_temporary_file():
    Path(".certlb-0123456789ab.tmp").write_text("half a certificate")
    with temporary.held(Path(), b"key") as living:
        run("solve", QAP)
        assert sorted(os.listdir()) == [living.name, "cert.json"]


def test_the_advised_commands_lead_to_a_proof():
    data = run_json("solve", CUT, "--time-limit", 0, "--jobs", 1, "-o", "my cut.json")
    advice = []
    while data["next"] and len(advice) < 3:
        advice.append(words := shlex.split(data["next"]))
        data = run_json(*words[1:])
    assert data["status"] == "optimal" and data["next"] is None and os.listdir() == ["my cut.json"]
    assert "--resume" in advice[0] and "--time-limit" in advice[-1]


def test_the_report_ends_with_the_checkpoint_and_the_next_command():
    *_, checkpoint, advice = run("solve", INSTANCES / "qap12.dat", "--target", 700).stdout.splitlines()
    assert checkpoint.split() == ["checkpoint", "cert.json.checkpoint"] and Path("cert.json.checkpoint").exists()
    assert advice.startswith("next ") and advice.endswith("qap12.dat --resume")
