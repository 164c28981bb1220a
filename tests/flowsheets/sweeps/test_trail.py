import numpy as np
import pytest

from porewise.flowsheets.sweeps.trail import Trail


def solution(x, y=0.0):
    return np.array([1 + x - 2 * x**3 + y, x**4])


def test_five_points_predict_a_quartic_at_uneven_steps():
    trail = Trail()
    for x in (0.0, 0.1, 0.25, 0.3, 0.4):
        trail.start({0: x})
        trail.add({0: x}, solution(x))
    near, change = trail.start({0: 0.55})
    assert near + change == pytest.approx(solution(0.55))


def test_a_grids_next_line_starts_from_the_first_point_of_the_last():
    trail = Trail()
    for x in (0.0, 0.1, 0.2, 0.3):
        trail.start({0: x, 1: 0.0})
        trail.add({0: x, 1: 0.0}, solution(x))
    near, change = trail.start({0: 0.0, 1: 1.0})
    assert list(near) == list(solution(0.0)) and change is None
