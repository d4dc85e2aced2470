"""Supports and Robin ends in `solve`, against scikit-fem's own boundary conditions."""

import warnings

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, FaceLoad, PointLoad
from support.parts import FREE, D, N, P, Part, assert_gives, predicted, robin

pytestmark = pytest.mark.filterwarnings("ignore:.*last axis is colour", "ignore:the Robin end")

ROD = [0, 1, 1, 0, 0, 1, 0]
PLATE = [[0, 1, 1, 0, 0], [0, 0, 1, 0, 1], [1, 0, 0, 0, 0]]
SMALL = [[0, 1, 0], [0, 0, 1]]
BLOCK = [[[0, 1, 0], [0, 0, 0]], [[0, 0, 1], [1, 0, 0]]]
CUBE = np.zeros((2, 2, 2), int)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ends", "supports"),
    [
        (FREE, [{"at": 3 / 7}]),
        (FREE, [{"face": "x+"}, {"low": 1 / 7, "high": 3 / 7}]),
        ((D, N), [{"low": 5 / 7, "high": 6 / 7}]),
        ((P, P), [{"low": 6 / 7, "high": 1}]),
        ((robin(0.7), robin(2)), []),
        ((robin(1.5), D), [{"at": 2 / 7}]),
        ((robin(0), N), [{"at": 0.7}]),
    ],
)
def test_a_rod(ends, supports):
    rod = Part(ROD, [1, 2.5], [ends], supports, 0.3)
    run = rod.solve([BodyLoad(2), PointLoad(-0.7, 4 / 7)], eps=1e-3)
    assert_gives(run, rod.energy(rod.spread(2) + rod.point(-0.7, 4 / 7)))


def test_a_position_halfway_between_two_nodes_moves_to_the_higher_one():
    """A unit force stretches the two elements between node 3 and node 5."""
    rod = blockir.Poisson(dim=1, boundary=N, supports=blockir.Support(at=0.5))
    assert blockir.solve(rod, elements=5, loads=FaceLoad(1, "x+")).classical == pytest.approx(2)


@pytest.mark.slow
def test_a_plate_with_a_periodic_axis_a_held_line_and_convection_beside_a_void():
    line = {"low": [2 / 3, 0.5], "high": [1, 0.5]}
    plate = Part(SMALL, [1, 0], [(P, P), (robin(0.8), N)], [line], [0.5, 0.4])
    assert_gives(plate.solve(BodyLoad(3)), plate.energy(plate.spread(3)))


@pytest.mark.slow
def test_a_beam_on_two_rollers():
    rollers = [{"face": "x-", "components": ["x"]}, {"at": [0.5, 0], "components": ["y"]}]
    beam = Part(np.zeros((2, 2), int), [1], None, rollers, [1, 1.4], nu=0.3)
    run = beam.solve(PointLoad([0.4, -1], [1, 1]), eps=0.1)
    assert_gives(run, beam.energy(beam.point([0.4, -1], [1, 1])))


@pytest.mark.slow
def test_a_block_with_a_held_edge_and_convection():
    edge = {"low": [0, 0, 1], "high": [0, 1, 1]}
    block = Part(CUBE, [1], [(N, robin(0.6)), FREE, FREE], [edge], [1, 1.2, 0.9])
    run = block.solve(PointLoad(1, [0.5, 1, 0]), eps=0.1)
    assert_gives(run, block.energy(block.point(1, [0.5, 1, 0])))


MIXES = {
    "part of a face, a point and a wall": lambda: Part(
        PLATE,
        [1, 2],
        [(N, D), FREE],
        [{"face": "y+", "low": [0.2, 1], "high": [0.6, 1]}, {"at": [0.2, 1 / 3]}],
    ),
    "a box that wraps on two axes": lambda: Part(
        PLATE, [1, 2], [(P, P), (P, P)], [{"low": [0.8, 2 / 3], "high": [1, 1]}]
    ),
    "four Robin ends and voids": lambda: Part(
        PLATE, [1, 0], [(robin(0.5), robin(1)), (robin(2), robin(0.3))], [], [0.5, 0.8]
    ),
    "a foundation and a roller": lambda: Part(
        SMALL,
        [1, 2],
        [FREE, (robin(0.7), N)],
        [{"low": [0, 0.5], "high": [1 / 3, 1], "components": ["y"]}],
        [0.8, 1.1],
        nu=0.3,
    ),
    "a volume with a periodic axis": lambda: Part(
        BLOCK, [1, 2], [(robin(1), N), (P, P), (N, D)], [{"low": [1, 0, 0], "high": [1, 0.5, 0]}]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MIXES)
def test_the_expression_of_a_larger_mix(name):
    part = MIXES[name]()
    value = [0.5, -1, 0.3][: part.components]
    run = part.solve(BodyLoad(value), eps=1e-4)
    assert_gives(run, part.energy(part.spread(value)), predicted)


def test_a_rigid_motion_that_the_loads_do_not_drive_may_stay_free():
    """A bar of length 3 and section 2 is pulled by a unit traction, and may slide along y."""
    bar = Part(np.zeros((2, 3), int), [1], None, [{"face": "x-", "components": ["x"]}], nu=0.3)
    assert bar.solve(FaceLoad([1, 0], "x+")).classical == pytest.approx(6)


def test_the_scale_of_an_operator_multiplies_its_robin_term_too():
    rod = Part(ROD, [1, 2], [(robin(0.7), N)])
    run = blockir.solve(rod.operator(scale=4), loads=BodyLoad(1))
    assert run.classical == pytest.approx(rod.energy(rod.spread(1)) / 4)


def test_a_robin_end_gives_a_warning_only_if_it_borders_a_void():
    notched = [[0, 1, 0], [0, 0, 0]]
    with pytest.warns(UserWarning, match="Robin end y- .*borders a void.*too strongly"):
        Part(notched, [1, 0], [FREE, (robin(1), N)]).solve(BodyLoad(1))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the Robin end")
        Part(notched, [1, 0], [FREE, (N, robin(1))]).solve(BodyLoad(1))
