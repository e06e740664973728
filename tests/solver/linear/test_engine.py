import math
import pickle
from fractions import Fraction as F

import pytest

import certlb
from certlb.certificate import codec
from certlb.certificate.contents import LinearLeaf
from certlb.runtime.stash import SMALL, Stash
from certlb.solver.engines import lifted, linear, moments
from certlb.solver.linear import forks
from certlb.solver.schedule import loop
from evidence.random_models import outcome

HAVERLY = """max
 9 px - cx + 15 py + 5 cy - 6 a - 15 b
st
 a + b - px - py = 0
 3 a + b + [ - p * px - p * py ] = 0
 - 0.5 cx - 2.5 px + [ p * px ] <= 0
 0.5 cy - 1.5 py + [ p * py ] <= 0
 px + cx <= 120
 py + cy <= 180
end"""
SQUARES = """min
 [ 4 x^2 - 4 x * y + 2 y^2 + 2 y * z + 2 z^2 ] / 2 - 3.3 x - 1.7 z
st
 x + y + z >= -50
bounds
 x free
 y free
 z free
general
 x y z
end"""
SWITCHES = """min
 9 a + 8 b + 7 c + x + 1.5 y + 2 z
st
 x + y + z >= 13
 x - 1000 a <= 0
 y - 1000 b <= 0
 z - 1000 c <= 0
bounds
 x <= 6
 y <= 8
 z <= 9
binary
 a b c
end"""
PAIRS = """min
 - x - 2 y + [ 2 x^2 + 2 y^2 ] / 2
st
 [ x * y ] = 0
end"""
QUARTIC = "min\n x^4 + y^4 - 4 x y + 5\nst\nbounds\n x free\n y free\nend"


@pytest.fixture(autouse=True)
def only_the_linear_engine(monkeypatch):
    monkeypatch.setattr(loop, "ENGINES", (linear.plan,))


def read(tmp_path, text):
    (path := tmp_path / ("model.pip" if "^4" in text else "model.lp")).write_text(text)
    return certlb.read(path)


def market_split(n=13):
    """It has a tree of some hundred nodes, whatever the cuts."""
    model = certlb.Model()
    x, miss = [model.binary(f"x{j}") for j in range(n)], model.continuous("miss", 0)
    for k in range(3):
        weights = [(37 * j * j + 11 * k * k * j + 53 * k) % 97 + 1 for j in range(n)]
        total = sum(w * v for w, v in zip(weights, x, strict=True)) - sum(weights) // 2
        model.add(total <= miss)
        model.add(-total <= miss)
    return model.minimize(miss)


@pytest.mark.parametrize(
    ("text", "optimum"), [(HAVERLY, 450), (SQUARES, F("-2.6")), (SWITCHES, F("33.5")), (PAIRS, -1), (QUARTIC, 3)]
)
def test_a_model_with_missing_bounds_is_closed(tmp_path, text, optimum):
    result = certlb.solve(problem := read(tmp_path, text), branch=True, jobs=1)
    assert -1e-6 <= problem.sign * (result.bound - optimum) / abs(optimum) / 2 <= 0
    assert result.best_value == pytest.approx(optimum, rel=1e-6)
    result.certificate.save(path := tmp_path / "cert.json")
    assert certlb.verify(path, instance=problem).valid and '"format_version": 3' in path.read_text()


def test_cuts_raise_the_root_above_the_plain_program(tmp_path):
    """That has 16.5 for the amounts, and pays next to nothing for the switches."""
    result = certlb.solve(read(tmp_path, SWITCHES), cuts=True, branch=False)
    assert result.nodes == 1 and 31 < result.bound <= F("33.5")


def test_a_linear_programs_optimum_is_exact(tmp_path):
    text = "max\n 0.3 x + 0.7 y\nst\n 0.3 x + 0.7 y <= 2.1\n 3 x - 7 y <= 0\nend"
    result = certlb.solve(read(tmp_path, text))
    assert (result.status, result.bound) == ("optimal", F("2.1"))


def test_no_bound_cuts_off_a_feasible_point(monkeypatch):
    monkeypatch.setattr("certlb.solver.run.state.FIRST_PROOF", 0.05)
    statuses = [outcome(seed, with_scip=False, seconds=0.05) for seed in range(40)]
    assert {"optimal", "tolerance", "infeasible", "no_bound"} <= set(statuses)


def test_a_tree_is_halved_into_leaves_and_is_resumed(monkeypatch, tmp_path):
    monkeypatch.setattr(forks, "LARGEST", 1000)
    monkeypatch.setattr(forks, "SLICE", 0.005)
    whole = certlb.solve(market_split(), branch=True, jobs=1, output=(path := tmp_path / "cert.json"))
    assert whole.relative_gap <= 1e-6 and 1 < len(whole.certificate.leaves) < whole.nodes / 2
    assert all(isinstance(leaf, LinearLeaf) for leaf in whole.certificate.leaves)
    assert codec.load(path).leaves == pickle.loads(pickle.dumps(whole.certificate)).leaves
    assert certlb.verify(path).leaves == (whole.nodes + 1) / 2
    part = certlb.solve(market_split(), branch=True, jobs=1, target=whole.bound / 2)
    assert whole.bound / 2 <= part.bound < whole.bound and part.nodes > 1
    resumed = certlb.solve(market_split(), jobs=1, resume=part)
    assert resumed.relative_gap <= 1e-6 and resumed.bound == pytest.approx(whole.bound, rel=2e-6)


def test_rows_that_contradict_each_other_by_one_in_a_trillion_are_infeasible():
    model = certlb.Model()
    x, y, z = (sum(2**k * model.binary(f"{name}{k}") for k in range(38)) for name in "xyz")
    for larger, smaller in (x, y), (y, z):
        model.add(larger >= smaller)
    model.add(z >= x + 1)
    assert certlb.solve(model.minimize(x)).bound == math.inf


def test_a_stash_gives_its_bytes_back():
    for data in b"few", bytes(range(256)) * SMALL:
        stash = Stash(data)
        assert bytes(stash) == data == bytes(pickle.loads(pickle.dumps(stash))) and stash == data


@pytest.mark.parametrize("seed", [1251, 1345])
def test_the_other_engines_work_on_the_ranges_that_the_verifier_finds(monkeypatch, seed):
    """It takes the lemmas under their last cutoff from the start, and so can find tighter ones than the solver had."""
    monkeypatch.setattr(loop, "ENGINES", (lifted.plan, moments.plan))
    assert outcome(seed, with_scip=False) in ("tolerance", "time_limit")


def test_a_lack_of_time_is_not_called_a_lack_of_bounds(tmp_path, monkeypatch):
    monkeypatch.setattr(linear, "SECONDS_PER_TERM", 1)
    result = certlb.solve(read(tmp_path, HAVERLY.replace("<= 120", ">= 0")), time_limit=0, solution={"p": 0})
    assert result.status == "no_bound" and "more time" in result.notes[-1] and "unbounded" not in result.notes[-1]


def test_a_cube_that_falls_without_end_gets_a_clear_result():
    model = certlb.Model()
    _, x = model.integer("unused"), model.continuous("x")
    result = certlb.solve(model.minimize(x**3), time_limit=3)
    assert (result.status, result.to_dict()["bound"]) == ("no_bound", -math.inf) and len(repr(result)) < 120
    assert "variable x has no lower bound" in result.notes[-1] and certlb.verify(result.certificate).valid


def test_an_end_is_supplied_to_a_variable_that_only_stands_for_the_objective(tmp_path, monkeypatch):
    """Even if that takes a good part of the time: without it there may be no bound at all."""
    monkeypatch.setattr(loop, "ENGINES", ())
    monkeypatch.setattr(linear, "_cost", lambda run: 8.0)
    text = "max\n t\nst\n t + [ - x * y ] <= 0\nbounds\n x <= 2\n y <= 3\n t free\nend"
    assert certlb.solve(read(tmp_path, text), time_limit=50).bound == pytest.approx(6)
