"""Momentum on linear maps that stand in for a stride of the splitting."""

from types import SimpleNamespace

import numpy as np
import pytest

from certlb.solver.ascent.momentum import Momentum


def distance_after(strides, rate, angle, cuts=0):
    """From the fixed point 0, at a start of distance 1."""
    turn = rate * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    splitting = SimpleNamespace(v=np.array([1.0, 0.0]), relaxation=SimpleNamespace(cut_count=cuts))
    momentum = Momentum()
    for _ in range(strides):
        with momentum.stride(splitting):
            splitting.v = turn @ splitting.v
    return np.linalg.norm(splitting.v)


def test_a_drift_goes_more_than_twice_as_fast():
    assert distance_after(30, 0.99, 0) < 0.99**60


@pytest.mark.parametrize("angle", np.linspace(0.05, np.pi, 12))
def test_an_oscillation_still_dies_down_at_half_its_rate_or_more(angle):
    assert distance_after(300, 0.98, angle) < 0.98**150


@pytest.mark.parametrize(("rate", "cuts"), [(0.5, 0), (0.99, 3)])
def test_quick_convergence_and_cuts_are_left_alone(rate, cuts):
    assert distance_after(10, rate, 0, cuts) == pytest.approx(rate**10)
