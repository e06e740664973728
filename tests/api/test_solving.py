import copy
import math
import pickle
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import certlb
from certlb.api.numbers import Exact

INSTANCES = Path(__file__).parents[2] / "instances"
TRIANGLE = certlb.maxcut({("a", "b"): 10, ("b", "c"): 10, ("a", "c"): 11})


@pytest.fixture(scope="module")
def result():
    return certlb.solve(INSTANCES / "maxcut30.mc")


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("*[0-9].*")), ids=lambda path: path.name)
def test_every_instance_gives_a_verified_bound_and_a_solution(path):
    problem = certlb.read(path)
    result = certlb.solve(problem, tolerance=1e-2)
    assert certlb.verify(result.certificate, path).bound == result.bound
    assert certlb.evaluate(problem, result.solution) == result.best_value
    assert result.gap == problem.sign * (result.best_value - result.bound) >= 0
    assert result.relative_gap * abs(result.best_value) == result.gap
    assert problem.sign * result.raw_bound <= problem.sign * result.bound


def test_history_and_steps(result):
    assert [p.seconds for p in result.history] == sorted(p.seconds for p in result.history)
    assert result.history[-1].steps == sum(result.steps.values()) > 0
    assert result.history[-1].certified == result.bound


def test_a_result_survives_pickling_and_its_certificate_a_file(result, tmp_path):
    assert pickle.loads(pickle.dumps(result)) == result == copy.deepcopy(result)
    assert certlb.solve(pickle.loads(pickle.dumps(TRIANGLE))).solution.keys() == {"a", "b", "c"}
    result.certificate.save(tmp_path / "c.json")
    assert certlb.Certificate.load(tmp_path / "c.json") == result.certificate


def test_a_false_claim_is_a_verdict_and_a_wrong_argument_an_error(result):
    verdict = certlb.verify(replace(result.certificate, bound=result.bound - 1))
    assert not verdict and verdict.proven == result.bound
    for arguments in ((result,), (result.certificate, np.eye(2)), ("missing.json",)):
        with pytest.raises(certlb.InputError):
            certlb.verify(*arguments)


def test_a_given_solution_counts_even_without_time(result):
    problem = result.certificate.problem
    assert certlb.solve(problem, solution=result.solution, time_limit=0).best_value == result.best_value


def test_the_callback_gets_progress_and_its_errors_come_through():
    seen = []
    certlb.solve(TRIANGLE, progress=seen.append, seed=np.int64(1))
    assert seen[-1].best_value == 21
    with pytest.raises(ZeroDivisionError):
        certlb.solve(TRIANGLE, progress=lambda _: 1 / 0)


def test_an_optimum_without_a_decimal_is_exact():
    result = certlb.solve(certlb.qubo([["-1/3"]]))
    assert (result.bound, result.gap) == (Fraction(-1, 3), 0)


def test_an_infeasible_maximisation_has_the_bound_minus_infinity():
    result = certlb.solve(certlb.knapsack([1, 1], [1, 1], -1))
    assert (result.status, result.bound, result.gap, result.solution) == ("infeasible", -math.inf, None, None)
    assert certlb.verify(result.certificate).bound == "infeasible"


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": "10"},
        {"time_limit": math.nan},
        {"threads": 1.5},
        {"threads": 10**30},
        {"seed": -1},
        {"target": math.inf},
        {"method": "simplex"},
        {"penalty": 10},
        {"resume": True},
        {"progress": True},
        {"solution": [1, 1]},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(certlb.InputError):
        certlb.solve(TRIANGLE, **options)


def test_a_result_shows_few_digits_and_a_table_on_request(capsys):
    result = certlb.solve(certlb.box_qp([[0.3]], [-0.1]), verbose=True)
    assert result.status != "stalled" and len(repr(result)) < 200 and "lower bound" in capsys.readouterr().err
    assert Fraction(repr(result).split("lower bound ")[1].split(",")[0]) <= result.bound
    page = replace(result, notes=("x < y",))._repr_html_()
    assert "x &lt; y" in page and result.proof_from in page


def test_export_and_certify(tmp_path):
    arrays = certlb.export(TRIANGLE, tmp_path / "r.npz")
    assert (np.load(tmp_path / "r.npz")["Q"] == arrays["Q"]).all()
    dual = {"y": -40, "Y2": np.zeros_like(arrays["Q"])}
    assert certlb.certify(TRIANGLE, dual).bound > certlb.certify(TRIANGLE, dual, polish=True).bound >= 21
    exact = certlb.export(problem := certlb.qubo([[-3, 4], [0, -2]]))
    assert certlb.certify(problem, {"y": -3, "Y2": np.zeros_like(exact["Q"])}).proof_from != "resumed"


@pytest.mark.parametrize(
    ("objective", "row", "cause"), [("x y z", "x + y <= 1", "degree 3"), ("x", "x y + z <= 1", "nonlinear rows")]
)
def test_export_and_certify_refuse_what_the_standard_form_cannot_hold(tmp_path, objective, row, cause):
    (path := tmp_path / "m.pip").write_text(f"Maximize\n {objective}\nSubject to\n {row}\nBinary\n x y z\nEnd\n")
    for call in certlb.export, lambda path: certlb.certify(path, {"y": 0, "Y2": np.zeros((7, 7))}):
        with pytest.raises(certlb.InputError, match=cause):
            call(path)


def test_exact_numbers_print_as_decimals():
    eighth, third = Exact(-1, 8), Exact(1, 3)
    assert (f"{eighth}", f"{third}", f"{third:.3f}", f"{Exact(1200):,}") == ("-0.125", "1/3", "0.333", "1,200")
    assert eval(repr(eighth), {"Fraction": Fraction}) == eighth == -0.125


@pytest.mark.parametrize(
    "problem",
    [
        certlb.knapsack([1, 1], [1, 1], -1),
        replace(certlb.maxcut(10**400 * (1 - np.eye(5, dtype=object))), name="$\\frac"),
    ],
    ids=["infeasible", "huge"],
)
def test_odd_results_can_be_plotted(problem, tmp_path):
    certlb.solve(problem).plot(tmp_path / "p.SVG")
    assert "</svg>" in (tmp_path / "p.SVG").read_text(encoding="utf-8")


def test_a_solve_from_a_path_says_what_was_guessed(tmp_path):
    (path := tmp_path / "q.csv").write_text("-3,4\n0,-2\n")
    assert "guessed the sense: min" in certlb.solve(path).notes


def test_the_model_of_a_clique_equals_its_saved_copy(tmp_path):
    model = certlb.clique({(0, 1): 1, (1, 2): 1, (2, 3): 1}).model()
    certlb.solve(model, output=tmp_path / "c.json")
    assert certlb.verify(tmp_path / "c.json", model).valid
    assert not certlb.verify(tmp_path / "c.json", certlb.clique({(0, 1): 1, (1, 2): 1, (1, 3): 1}).model()).valid


def test_a_doubt_is_a_warning_at_the_callers_line(tmp_path):
    (path := tmp_path / "q.csv").write_text("1,-3\n0,1\n")
    with pytest.warns(UserWarning, match="states no sense") as caught:
        certlb.read(path), certlb.export(path), certlb.verify(certlb.solve(path).certificate, path)
    assert [warning.filename for warning in caught] == [__file__] * 4
