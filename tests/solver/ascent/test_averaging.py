import numpy as np

from certlb.solver.ascent.averaging import WINDOW, Averaging


def after_a_window(move_at):
    v = np.array([1.0, 0.0])
    averaging = Averaging(move_at(v))
    while not averaging.is_over:
        averaging.step(v, move_at(v))
    return v


def rotation(angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return lambda v: turn @ v - v


def test_an_iterate_that_circles_is_drawn_toward_the_centre():
    assert np.linalg.norm(after_a_window(rotation(1.3 * np.pi / WINDOW))) < 0.5


def test_a_drift_or_a_slow_turn_keeps_its_whole_way():
    assert np.array_equal(after_a_window(lambda v: np.array([0.0, 1.0])), [1, WINDOW])
    assert np.allclose(after_a_window(rotation(1 / WINDOW)), [np.cos(1), np.sin(1)])
