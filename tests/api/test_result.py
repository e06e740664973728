import math
from dataclasses import replace
from fractions import Fraction

import pytest

import certlb
from tests.cli.running import INSTANCES

RING = certlb.maxcut({(k, (k + 1) % 5): 1 for k in range(5)})


def test_the_given_solution_has_its_own_value_and_gap():
    result = certlb.solve(RING, solution=[1, 0, 0, 0, 0])
    assert (result.given_value, result.given_gap, result.given_relative_gap, result.gap) == (2, 2, 1, 0)
    assert "given value 2, given gap 2 (100%)" in repr(result) and result.next is None
    assert certlb.solve(RING).given_gap is None


def test_the_advice_runs_and_closes_the_gap():
    problem = certlb.read(INSTANCES / "maxcut30.mc")
    result = certlb.solve(problem, branch=False)
    assert result.gap and result.next in repr(result) and result.next in result._repr_html_()
    assert eval(result.next).status == "optimal"


@pytest.mark.parametrize("sense", ["min", "max"])
def test_floats_claim_less_both_as_stored_and_as_printed(sense):
    solved, sign = certlb.solve(RING), 1 if sense == "min" else -1
    for text in ("0.1", "0.3", "-1/3", "7", "1e400", "-1e400", "1e-400", str(2**53 + 1), str(2**70)):
        value = Fraction(text)
        row = replace(solved, sense=sense, bound=value, best_value=value, given_value=value + sign * abs(value))
        for key, side in ("bound", -sign), ("best_value", sign), ("given_value", sign), ("given_gap", 1):
            near, exact = row.to_dict()[key], getattr(row, key)
            forms = [near] if math.isinf(near) else [Fraction(near), Fraction(repr(near))]
            assert type(near) is float and all(side * form >= side * exact for form in forms)
            assert not 1e-300 < abs(value) < 1e300 or near == pytest.approx(float(exact), rel=1e-15)


def test_a_list_of_results_plots_from_pandas():
    pandas, figures = pytest.importorskip("pandas"), pytest.importorskip("matplotlib.figure")
    table = pandas.DataFrame(certlb.solve(problem).to_dict() for problem in (RING, certlb.qubo([[-1]])))
    axes = table.plot(y=["bound", "best_value", "given_value"], ax=figures.Figure().subplots())
    assert len(axes.lines) == 3 and list(axes.lines[0].get_ydata()) == [4, -1]
