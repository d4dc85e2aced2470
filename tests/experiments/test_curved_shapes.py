"""Formulas and polygons in each experiment, against scikit-fem."""

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, Formula, Polygon
from support import fem
from support.geometry import GYROID, conductor, gyroid, in_polygon
from support.moduli import effective, isotropic
from support.parts import FREE, D, N, Part, assert_gives, first_fault, predicted
from support.vibrations import Vibrating, assert_lists

X, Y = fem.centres(None, [6, 5])
CORNERS = [[0.31, 0.22], [0.83, 0.27], [0.52, 0.81]]
SHAPES = {
    "formula": (
        Formula("(x - 0.6)**2 + 2*(y - 0.5)**2 < 0.1"),
        (X - 0.6) ** 2 + 2 * (Y - 0.5) ** 2 < 0.1,
    ),
    "polygon": (Polygon(CORNERS), in_polygon(CORNERS, X, Y)),
}
ENDS = [(D, N), FREE]
each_shape = pytest.mark.parametrize(("shape", "inside"), SHAPES.values(), ids=SHAPES)


def test_the_stiffness_of_a_gyroid():
    phases = gyroid(*fem.centres(None, [5] * 3)).astype(int)
    cell = blockir.Elasticity(E=[1, 10], nu=0.3, microstructure=Formula(GYROID))
    tensor = blockir.homogenize(cell, N=5)
    wanted = effective([isotropic(1, 0.3, 3), isotropic(10, 0.3, 3)], phases)
    assert np.abs(tensor.classical - wanted).max() < 1e-9


@each_shape
def test_a_cell_with_a_pore(shape, inside):
    run = blockir.homogenize(conductor(shape, [1, 0]), N=[6, 5], load=[1, 0], eps=0.05)
    wanted = effective([np.eye(2), np.zeros((2, 2))], inside.astype(int))[0, 0]
    assert run.classical == pytest.approx(wanted, rel=1e-9)
    assert -1e-9 <= predicted(run) / wanted - 1 <= run.eps
    assert first_fault(run) is None


@each_shape
def test_a_part_with_a_hole(shape, inside):
    part = Part(inside.astype(int), [1, 0], ENDS)
    run = blockir.solve(part.operator(microstructure=shape), loads=BodyLoad(2), eps=0.05)
    assert_gives(run, part.energy(part.spread(2)), predicted)


@each_shape
def test_a_load_on_a_region(shape, inside):
    part = Part(np.zeros(inside.shape, int), [1], ENDS)
    run = part.solve(BodyLoad(2, region=shape))
    assert_gives(run, part.energy(part.spread(2, inside)), predicted)
    assert first_fault(run) is None
    assert run.report()["shape_error"] == (0 if isinstance(shape, Formula) else None)


@each_shape
def test_the_modes_of_a_membrane_with_an_inclusion(shape, inside):
    part = Vibrating(inside.astype(int), [1, 2], ENDS, [1, 3])
    run = blockir.modes(part.operator(microstructure=shape), density=part.density, eps=0.05)
    assert_lists(run, *part.spectrum())
    assert run.report()["shape_error"] == (0 if isinstance(shape, Formula) else None)
