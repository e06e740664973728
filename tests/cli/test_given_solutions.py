"""Solutions as other solvers write them, in files that once were refused."""

from fractions import Fraction
from pathlib import Path

import pytest

import certlb
from tests.cli.running import run, run_json

FOLDER = Path(__file__).parent / "solutions"


@pytest.mark.parametrize(
    ("name", "value", "repaired"),
    [
        ("gurobi_constant.lp", 0, False),
        ("highs_default.lp", -3, False),
        ("stated.lp", Fraction(-3, 10), False),
        ("qplib_zero.qplib", 0, False),
        ("near_binary.lp", 5, True),
        ("thirds.lp", Fraction(1, 3), True),
    ],
)
def test_a_solution_is_accepted_or_repaired(tmp_path, name, value, repaired):
    solution = (FOLDER / name).with_suffix(".sol")
    given = run_json("solve", FOLDER / name, "--solution", solution, "-o", tmp_path / "c.json")["given_solution"]
    assert 0 <= Fraction(given["best_value"]) - value < 1e-15 and Fraction(given["gap"]) < 1e-6
    assert (0 < Fraction(given["moved"]) < 1e-12) is repaired is any("repaired" in note for note in given["notes"])
    assert not any("stated" in note for note in given["notes"])


def test_a_solution_that_cannot_be_made_exact_does_not_cost_the_bound(tmp_path):
    words = ("solve", FOLDER / "power3.lp", "--solution", FOLDER / "power3.sol", "-o", tmp_path / "c.json")
    data = run_json(*words, "--target", 39.9)
    given = data["given_solution"]
    assert data["target_reached"] and not given["proven"] and "6.4e-7" in given["notes"][-1]
    assert data["best_value"] is given["best_value"] is given["gap"] is given["relative_gap"] is None
    assert float(given["unproven_value"]) == pytest.approx(39.9839428)
    assert float(given["unproven_gap"]) == pytest.approx(39.9839428 - float(data["bound"]), rel=1e-4, abs=1e-7)
    assert "your gap     not proven" in run(*words, "--time-limit", 0).stdout


ROOT = "Maximize\nobj: x\nSubject To\nr: [ x ^ 2 ] = 2\nBounds\nx <= 2\nEnd\n"
BIG_M = "Maximize\nobj: x\nSubject To\nr: x - 1000000 b <= 0\ns: x >= 1\nBounds\nx <= 2\nBinaries\nb\nEnd\n"


@pytest.mark.parametrize(
    ("model", "point"), [(ROOT, {"x": 2**0.5}), (ROOT, {"x": 1.414}), (BIG_M, {"x": 1.414, "b": 2e-6})]
)
def test_python_warns_of_such_a_solution_and_does_not_take_it(tmp_path, model, point):
    (tmp_path / "m.lp").write_text(model)
    with pytest.warns(RuntimeWarning, match=r"cannot be made exact.*not proven.*value 1\.414") as caught:
        result = certlb.solve(tmp_path / "m.lp", solution=point, target=2)
    assert certlb.verify(result.certificate).bound <= 2 and result.best_value in (None, 2)
    assert caught[0].filename == __file__ and result.warnings[0] in result.notes


@pytest.mark.parametrize(("point", "cause"), [([1], "by 1"), ([1.4142, 0], "2"), ({"y": 1.4142}, "no variable")])
def test_what_is_no_solution_at_all_is_refused(tmp_path, point, cause):
    (tmp_path / "m.lp").write_text(ROOT)
    with pytest.raises(certlb.InputError, match=cause):
        certlb.solve(tmp_path / "m.lp", solution=point, progress=pytest.fail)
