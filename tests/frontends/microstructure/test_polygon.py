"""Polygons against winding numbers."""

import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockir
from blockir import BlockirError, Polygon
from support import fem
from support.blocks import assert_close, assert_encodes
from support.geometry import (
    by_gates,
    centres_of,
    conductor,
    elements_of,
    in_polygon,
    random_corners,
)


@pytest.mark.parametrize(
    ("seed", "sizes"), [(0, (8, 8)), (1, (7, 5)), (2, (4, 5, 2)), (5, (3, 12))]
)
def test_a_random_polygon_gives_the_operator_of_numpys_phases(seed, sizes):
    corners, m = random_corners(random.Random(seed)), [(n - 1).bit_length() for n in sizes]
    phases = in_polygon(corners, *fem.centres(m, sizes))
    assert phases.any()
    cell, wanted = conductor(Polygon(corners)), fem.poisson(m, [1, 3], phases=phases * 1, N=sizes)
    assert_close(cell.lower(N=sizes).to_sparse().toarray(), wanted)
    encoding = assert_encodes(cell, wanted, N=sizes, objective=["cx", "toffoli"][seed % 2])
    assert encoding.report()["volume_fraction"] == pytest.approx(phases.mean(), abs=1e-15)


@pytest.mark.parametrize(
    ("seed", "digits", "sizes", "objective", "work"),
    [
        (4, 3, (33, 21), "cx", None),
        (5, 12, (32, 32), "toffoli", None),
        (6, 2, (1000, 777, 5), "toffoli", None),
        (7, 2, (2**20 + 1, 2**14), "toffoli", None),
        (8, 2, (2**30, 2**30), "toffoli", None),
        (9, 2, (1024, 1024), "toffoli", 120),
    ],
)
def test_the_arithmetic_of_a_random_polygon_is_exact(seed, digits, sizes, objective, work):
    corners, elements = random_corners(random.Random(seed), digits, 4), elements_of(sizes)
    (oracle,) = Polygon(corners)._planes(sizes)
    wanted = in_polygon(corners, *centres_of(elements, sizes))
    assert_array_equal(by_gates(oracle, sizes, elements, objective, work), wanted)


X, Y = fem.centres([3, 3])
LOW, HIGH = 3 / 16, 11 / 16
RECTANGLE = [[LOW, LOW], [HIGH, LOW], [HIGH, HIGH], [LOW, HIGH]]
IN_RECTANGLE = (np.minimum(X, Y) >= LOW) & (np.maximum(X, Y) < HIGH)
STAR = [[0.5 + 0.49 * np.sin(a), 0.5 + 0.49 * np.cos(a)] for a in 0.8 * np.pi * np.arange(5)]


@pytest.mark.parametrize(
    ("corners", "phases"),
    [
        pytest.param(RECTANGLE, IN_RECTANGLE, id="left and lower edges are inside"),
        pytest.param([*RECTANGLE, RECTANGLE[0]][::-1], IN_RECTANGLE, id="closed and clockwise"),
        pytest.param([[0, 0], [1, 0], [1, 1]], X >= Y, id="below a diagonal through centres"),
        pytest.param([[0, 0], [1, 1], [0, 1]], X < Y, id="above a diagonal through centres"),
        pytest.param(np.array(STAR), in_polygon(STAR, X, Y), id="a star has a hole"),
        pytest.param([[0.5, -3], [9, -3], [0.5, 9]], X > 0.5, id="no wrapping"),
    ],
)
def test_edges_and_crossings(corners, phases):
    assert_encodes(conductor(Polygon(corners)), fem.poisson([3, 3], [1, 3], phases=phases * 1), 3)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([[0, 0], [1, 1]], r"at least three different points, as in \[\[.*it has 2"),
        ([[0, 0], [1, 1], [0, 0]], "at least three different points.*it has 2"),
        ([], "at least three different points.*it has 0"),
        ([[0, 0], [1, 0], [1, np.nan]], "point 3: .*finite"),
        ([[0, 0], [np.inf, 0], [1, 1]], "point 2: .*finite"),
        ([[0, 0], [64, 0], [1, 1]], "point 2: .*fraction of the cell"),
        ([[0, 0, 0], [1, 0, 0], [1, 1, 0]], "point 1 must be a pair.*extruded along z"),
        ([0, 0, 1, 0, 1, 1], "point 1 must be a pair"),
        ("triangle", "must be a list of points"),
    ],
)
def test_bad_points_are_named(points, words):
    with pytest.raises(BlockirError, match=f"^points: .*{words}"):
        Polygon(points)


def test_a_polygon_needs_two_axes():
    with pytest.raises(BlockirError, match="2 or 3 axes; in 1D, give a box"):
        blockir.compile(conductor(Polygon(RECTANGLE), dim=1), 3)
