"""Files that releases wrote in the middle of a solve. Every later release must open them, so never write them again."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import certlb
from certlb.certificate import codec
from certlb.solver.run import resuming
from proofs.check import check
from tests.cli.running import run, run_json

UNFINISHED = {  # the format's version, the bound in the file, and the optimum
    "qap-tree": (2, "720", 724),
    "merged-qap": (2, "1692", 1698),
    "ranges-tree": (2, "-7918", -7885),
    "polynomial": (2, "-52", -52),
    "forks": (3, "-15.57301465015", -13.2398152),
    "narrowed": (3, "-13.76714254429", -13.2398152),
    "presolved": (3, "154", 150),
    "derived-row": (3, "-106", -105),
}


@pytest.fixture
def frozen(tmp_path):
    return shutil.copytree(Path(__file__).parent / "frozen", tmp_path / "frozen")


def test_version_1_resumes_with_its_cuts(frozen):
    output = frozen / "version1.json"
    saved = codec.load(output)
    state = resuming.start(saved.problem, output).checkpoint
    assert state.warm.v.shape == (39, 39)
    assert len(state.warm.cuts) == len(state.warm.multipliers) > 0
    result = certlb.solve(saved.problem, output=output, resume=True, cuts=True)
    assert result.status == "optimal"
    assert result.bound < saved.bound


@pytest.mark.parametrize("name", UNFINISHED)
def test_later_versions_verify_and_resume(frozen, name):
    output, (version, bound, optimum) = frozen / f"{name}.json", UNFINISHED[name]
    assert json.loads(output.read_text())["format_version"] == version
    verdict = certlb.verify(output)
    assert verdict.valid and verdict.bound == Fraction(bound)
    assert check(output)[0] == 0
    result = certlb.solve(codec.load(output).problem, output=output, resume=True, branch=True, threads=1)
    if isinstance(optimum, int):
        assert (result.status, result.bound) == ("optimal", optimum)
    else:
        assert (result.status, float(result.bound)) == ("tolerance", pytest.approx(optimum, rel=2e-6))


def test_the_checkpoint_of_a_narrowed_model_opens(frozen):
    output = frozen / "derived-row.json"
    start = resuming.start(codec.load(output).problem, output)
    assert start.lemmas.rows and start.checkpoint.warm.v.any()


def test_the_checkpoint_of_a_merged_qap_opens(frozen):
    output = frozen / "merged-qap.json"
    start = resuming.start(codec.load(output).problem, output)
    assert start.merge and start.checkpoint.warm.v.shape == (37, 37)


@pytest.mark.parametrize("lost", [None, "floats.json", "floats.json.checkpoint"])
def test_a_run_on_a_file_of_floats_goes_on_with_their_binary_values(frozen, lost):
    file, output = frozen / "floats.npy", frozen / "floats.json"
    saved = codec.load(output)
    assert certlb.read(file) != saved.problem
    if lost:
        (frozen / lost).unlink()
    assert "another problem" in run("solve", file, "-o", output, "--resume", "--sense", "max", status=2).stderr
    result = certlb.solve(file, output=output, resume=True, target=-21)
    assert result.certificate.problem == saved.problem and result.bound > saved.bound and not result.kept
    assert resuming.EARLIER in result.notes
    assert resuming.EARLIER in run_json("solve", file, "-o", output, "--resume", "--time-limit", 0)["notes"]


def test_resuming_does_not_change_a_guess(frozen):
    file, output = frozen / "floats.npy", frozen / "max.json"
    run("solve", file, "-o", output, "--sense", "max", "--time-limit", 0)
    assert "another problem" in run("solve", file, "-o", output, "--resume", status=2).stderr
