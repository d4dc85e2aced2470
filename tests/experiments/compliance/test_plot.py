"""The picture of a solve shows the problem as its user stated it."""

import numpy as np
import pytest
from matplotlib.text import Annotation

from blockir import FaceLoad, PointLoad
from support.parts import FREE, D, N, Part, robin

pytestmark = pytest.mark.filterwarnings("ignore:.*last axis is colour")

NOTCHED = np.array([[0, 0, 0, 1, 1], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0]])


def panels(run):
    """The problem and the solution, without their colour bars."""
    first = getattr(run, "experiments", [run])[0]
    return [axes for axes in first._draw_solution().axes if axes.get_title()]


def arrows_on_screen(axes):
    arrows = [each for each in axes.texts if isinstance(each, Annotation)]
    to_screen = axes.transData.transform
    return np.array([to_screen(each.xy) - to_screen(each.xyann) for each in arrows])


def symbols(axes):
    return np.concatenate([line.get_xydata() for line in axes.lines])


@pytest.mark.slow
@pytest.mark.parametrize("load", [PointLoad([0, -1], [1, 1]), FaceLoad([0, -2], "y+")])
def test_a_load_along_minus_y_points_down_and_voids_are_blank(load):
    problem, solution = panels(Part(NOTCHED, [1, 0], [(D, N), FREE], nu=0.3).solve(load))
    right, up = arrows_on_screen(problem).T
    assert np.allclose(right, 0)
    assert (up < 0).all()
    assert not problem.yaxis_inverted()
    assert not solution.yaxis_inverted()
    assert problem.images[0].origin == "lower"
    for drawn in (problem.images[0], solution.collections[0]):
        assert np.array_equal(np.ma.getmaskarray(drawn.get_array()), NOTCHED == 1)


@pytest.mark.slow
def test_each_support_is_drawn_at_its_place():
    rollers = [{"face": "x-", "components": ["x"]}, {"at": [0.8, 0], "components": ["y"]}]
    beam = Part(np.zeros((3, 5), int), [1], None, rollers, nu=0.3)
    x, y = symbols(panels(beam.solve(PointLoad([0, -1], [0, 1])))[0]).T
    is_left, is_below = x <= 0, (abs(x - 4) < 0.2) & (y <= 0)
    assert is_below.any()
    assert np.ptp(y[is_left]) >= 3
    assert (is_left | is_below).all()


@pytest.mark.slow
def test_a_temperature_includes_the_prescribed_value_and_convection_is_drawn():
    plate = Part(NOTCHED, [1, 0], [FREE, (N, robin(0.5, 20))], [{"face": "x-", "value": 100}])
    problem, solution = panels(plate.solve(probe=PointLoad(1, [1, 1])))
    assert {"u = 100", "probe"} <= {text.get_text() for text in problem.texts}
    x, y = symbols(problem).T
    assert np.ptp(x[y > 3]) >= 5
    u = plate.field().reshape(4, 6)
    means = (u[1:, 1:] + u[1:, :-1] + u[:-1, 1:] + u[:-1, :-1]) / 4
    shown = solution.images[0].get_array().filled(np.nan)
    assert np.allclose(shown, np.where(NOTCHED, np.nan, means), equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 3])
def test_a_rod_and_a_volume_show_their_supports(dim):
    shape, nu = ((5,), None) if dim == 1 else ((2, 2, 5), 0.3)
    part = Part(np.zeros(shape, int), [1], None, [{"face": "x+"}], nu=nu)
    problem, _ = panels(part.solve(PointLoad([0, -1, 0] if nu else 1, [0] * dim)))
    assert symbols(problem)[:, 0].max() > 5
