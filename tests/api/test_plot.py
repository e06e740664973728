from fractions import Fraction
from types import SimpleNamespace

import pytest

import certlb
from certlb.api.plot import figure

PROBLEM = certlb.qubo([[1]])


def moment(seconds, phase, bound, best=100, point=None):
    bound, best = (None if value is None else Fraction(value) for value in (bound, best))
    return certlb.Progress(
        seconds=seconds, phase=phase, steps=0, bound=bound, estimate=None, certified=None, best_value=best, point=point
    )


def panels(*history):
    last = history[-1]
    result = SimpleNamespace(
        certificate=SimpleNamespace(problem=PROBLEM), bound=last.bound, best_value=last.best_value, history=history
    )
    return {axes.get_label(): axes for axes in figure(result).axes}


def curves(axes):
    return {line.get_label(): list(line.get_ydata()) for line in axes.lines}


def test_a_closing_gap_falls_and_each_phase_is_named():
    shown = panels(moment(1, "one", 50), moment(2, "another", 90), moment(3, "another", 99))
    assert shown.keys() == {"phases", "objective", "gap"}
    assert [text.get_text() for text in shown["phases"].texts] == ["one", "another"]
    assert curves(shown["objective"]) == {"best solution": [100] * 4, "lower bound": [50, 90, 99, 99]}
    assert curves(shown["gap"]) == {"from the bound to the best solution": [50, 10, 1, 1]}


def test_the_last_gap_is_rounded_up_as_in_the_report():
    shown = panels(moment(1, "floor", 500, 578), moment(2, "floor", 568, 578))
    assert [text.get_text() for text in shown["gap"].texts] == ["1.74%"]


def test_a_logarithmic_time_axis_has_few_and_plain_labels():
    axes = panels(moment(0.3, "search", 1), moment(0.4, "floor", 2), moment(0.6, "more", 3), moment(7, "more", 4))[
        "gap"
    ]
    axes.figure.draw_without_rendering()
    start, end = axes.get_xlim()
    labels = [label for label in axes.get_xticklabels(which="both") if start <= label.get_position()[0] <= end]
    assert [label.get_text() for label in labels if label.get_text()] == ["0.3", "1", "3"]


@pytest.mark.parametrize("best", [None, 7])
def test_a_gap_that_was_never_open_has_no_panel(best):
    assert panels(moment(1, "floor", 7, best)).keys() == {"phases", "objective"}


def test_g_is_drawn_from_the_last_bracketing():
    def step(seconds, y, g):
        return moment(seconds, "secant", 50, point=(Fraction(y), Fraction(g)))

    first = step(1, 99, 9), step(2, 98, 8), step(3, 97, 7), moment(4, "cuts", 50)
    last = step(5, 90, 4), step(6, 85, 2), step(7, 80, 1)
    assert curves(panels(*first, *last)["g"])["g(y), as evaluated"] == [4, 2, 1]
    assert "g" not in panels(*last[:2])


def test_the_solution_is_on_the_scale_however_little_the_bound_moves():
    low, high = panels(moment(1, "floor", 1), moment(2, "floor", 2), moment(3, "floor", 3))["objective"].get_ylim()
    assert low < 3 and high > 100
