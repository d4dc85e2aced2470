"""The classical solver's geometry is exact, and does not depend on the circuit's oracles."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockir
from blockir import BodyLoad, Box, Checkerboard, Disk, FaceLoad, Laminate, Picture, Poisson, Square
from blockir.base.arrays import integers
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.microstructure import centre_array
from blockir.frontends.microstructure.centre_array import phases_at
from blockir.frontends.microstructure.combinations import microstructure
from blockir.ir.oracles.combinations import FALSE
from support.moduli import Body

D, F = "dirichlet", "neumann"
HALF = Fraction(1, 2)
PIXELS = np.random.default_rng(0).integers(0, 3, (5, 3))
TOFFOLI = "qubit[4] q; ccx q[0], q[2], q[3];"
TOFFOLI_BY_CZ = "qubit[4] q; h q[3]; ctrl(2) @ z q[0], q[2], q[3]; h q[3];"


class Triangle(blockir.Microstructure):
    _kind = "triangle"

    def _contains(self, point):
        return point[0] < point[1] / 2


del blockir.Microstructure._kinds["triangle"]


def around(gap):
    return min(abs(gap), 1 - abs(gap))


def in_disk(x, y):
    return around(x - Fraction(1, 10)) ** 2 + around(y - Fraction(5, 7)) ** 2 < Fraction(4, 25)


DISK = Disk("2/5", ["1/10", "5/7"])
SHAPES = {
    "square": (Square(0.25), lambda *point: all(1 <= 4 * x < 3 for x in point)),
    "box": (Box([0.5, 0], [1, "1/3"]), lambda x, y: x >= HALF and 3 * y < 1),
    "laminate": (Laminate("y", 0.5), lambda x, y: y < HALF),
    "checkerboard": (Checkerboard([3, 2**62]), lambda x, y: (int(3 * x) + int(2**62 * y)) % 2),
    "disk": (DISK, in_disk),
    "cut disk": (Disk(0.5, 0)._between_walls((1,)), lambda x, y: around(x) ** 2 + y**2 < HALF**2),
    "picture": (Picture(PIXELS), lambda x, y: PIXELS[int(5 * y), int(3 * x)]),
    "graded": (
        Picture(30_000 * PIXELS, graded=True, full_scale=60_000),
        lambda x, y: 30_000 * PIXELS[int(5 * y), int(3 * x)],
    ),
    "difference": (~(DISK - Laminate()), lambda x, y: not in_disk(x, y) or x < HALF),
    "layers": (microstructure([Laminate(), DISK]), lambda x, y: 2 if in_disk(x, y) else x < HALF),
    "user's": (Triangle(), lambda x, y: 2 * x < y),
}


def some_elements(size):
    """Random elements, and those on both sides of each simple fraction of the axis."""
    rng = random.Random(0)
    near = {(size * k // 60 + step) % size for k in (0, 12, 15, 20, 30, 45) for step in (-1, 0)}
    return integers([*near, *(rng.randrange(size) for _ in range(6))], size.bit_length())


@pytest.mark.parametrize("sizes", [(15, 10), (3 * 2**28, 5 * 2**58), (3 * 2**254, 5 * 2**253)])
@pytest.mark.parametrize("name", SHAPES)
def test_each_element_has_the_phase_of_its_centre(name, sizes, monkeypatch):
    monkeypatch.setattr(centre_array, "_SLAB", 100)
    (shape, phase), elements = SHAPES[name], list(map(some_elements, sizes))
    xs, ys = ([(int(e) + HALF) / n for e in at] for at, n in zip(elements, sizes, strict=True))
    assert_array_equal(phases_at(shape, elements, sizes), [[phase(x, y) for x in xs] for y in ys])


@pytest.mark.parametrize("m", [4, 31, 61, 62, 256])
@pytest.mark.parametrize("legs", [(5,), (3, 4), (3, 0, 4)])
def test_a_centre_on_the_rim_of_a_ball_is_outside(legs, m):
    """The ball's centre is that of element 0, and its radius is five of `step` elements."""
    step, dim = 2 ** (m - 4), len(legs)
    lines = [[max(leg * step + k, 0) for k in (-1, 0, 1)] for leg in legs]
    centres = centre_array.CentreArray([integers(line, m) for line in lines], [2**m] * dim)
    found = centres.in_ball([HALF / 2**m] * dim, Fraction(5, 16))
    wanted = [sum(e * e for e in at) < (5 * step) ** 2 for at in product(*lines[::-1])]
    assert_array_equal(found.ravel(), wanted)


@pytest.mark.parametrize("text", [TOFFOLI, TOFFOLI_BY_CZ])
@pytest.mark.parametrize("sizes", [(7, 4), (2**100, 2**40)])
def test_a_users_circuit_reads_the_top_bits(text, sizes):
    elements = list(map(some_elements, sizes))
    xs, ys = ([int(e) for e in at] for at in elements)
    quarter, half = 1 << (sizes[0] - 1).bit_length() - 2, sizes[1] // 2
    wanted = [[x // quarter % 2 * (y // half) for x in xs] for y in ys]
    assert_array_equal(phases_at(blockir.Reversible(text, [2, 1]), elements, sizes), wanted)


def break_laminates(monkeypatch, wrong):
    """Give the oracle of every laminate another volume fraction."""
    planes = Laminate._planes
    monkeypatch.setattr(Laminate, "_planes", lambda _, sizes: planes(Laminate(vf=wrong), sizes))


@pytest.mark.parametrize("wrong", [0.5, 0])
def test_a_wrong_oracle_changes_the_circuit_but_not_the_classical_modulus(monkeypatch, wrong):
    break_laminates(monkeypatch, wrong)
    rod = Poisson(dim=1, conductivity=[1, 3], microstructure=Laminate(vf=0.25))
    run = blockir.homogenize(rod, m=2, load=[1], eps=0.01)
    assert run.classical == pytest.approx(1 / (0.75 + 0.25 / 3), rel=1e-11)
    assert run.simulate() == pytest.approx(1 / (1 - wrong + wrong / 3), rel=0.01)
    assert not run.verify().ok


def test_a_wrong_oracle_of_a_region_does_not_change_the_classical_compliance(monkeypatch):
    break_laminates(monkeypatch, 0.5)
    body = Body([np.eye(1)], np.zeros(4, int), 1.0, [(D, F)])
    right, wrong = (body.response(body.body_load(1, np.arange(4) < n)) for n in (1, 2))
    load = BodyLoad(1, region=Laminate(vf=0.25))
    # A filter from the spectrum of the right load need not fit the wrong one, so give kappa.
    run = blockir.solve(Poisson(boundary=[[D, F]]), elements=4, loads=load, eps=0.01, kappa=5)
    assert run.classical == pytest.approx(right, rel=1e-11)
    assert run.simulate() == pytest.approx(wrong, rel=0.01)


def test_the_circuit_of_a_face_load_follows_the_oracle_of_a_void(monkeypatch):
    break_laminates(monkeypatch, 0.5)
    ends = [(F, F), (D, F)]
    bodies = (
        Body(
            [np.eye(2), np.zeros((2, 2))], np.tile(np.arange(4) < n, (2, 1)).astype(int), 1.0, ends
        )
        for n in (1, 2)
    )
    right, wrong = (body.response(body.face_load(1, "y+")) for body in bodies)
    plate = Poisson(conductivity=[1, 0], microstructure=Laminate(vf=0.25), boundary=ends)
    run = blockir.solve(plate, elements=[4, 2], loads=FaceLoad(1, "y+"), eps=0.05)
    assert run.classical == pytest.approx(right, rel=1e-11)
    assert run.simulate() == pytest.approx(wrong, rel=0.05)


def test_the_circuit_of_a_graded_picture_follows_its_oracles(monkeypatch):
    planes = Picture._planes

    def without_lowest_digit(picture, sizes):
        return [FALSE, *planes(picture, sizes)[1:]] if picture.graded else planes(picture, sizes)

    monkeypatch.setattr(Picture, "_planes", without_lowest_digit)
    levels = Picture(np.arange(4), graded=True, full_scale=3)
    run = blockir.homogenize(
        Poisson(conductivity=[1, 4], microstructure=levels), load=[1], eps=0.01
    )
    assert run.classical == pytest.approx(4 / (1 + 1 / 2 + 1 / 3 + 1 / 4), rel=1e-11)
    assert run.simulate() == pytest.approx(4 / (1 + 1 + 1 / 3 + 1 / 3), rel=0.01)


def test_a_region_that_does_not_fit_the_mesh_is_refused():
    with pytest.raises(blockir.BlockirError, match="has no z"):
        blockir.solve(Poisson(boundary=D), elements=4, loads=BodyLoad(1, Laminate("z")))


@pytest.mark.parametrize(
    ("ends", "wanted"), [([0, 1], [0, 1, 1]), ([1, 0], [1, 1, 0]), ([1, 2], [1, 1, 1])]
)
def test_only_an_end_of_a_ramp_can_be_a_void(ends, wanted):
    picture = Picture(np.arange(4), graded=True, full_scale=3)
    medium = Medium.of(Poisson(conductivity=ends, microstructure=picture))
    assert_array_equal(medium.mesh.is_solid(np.array([0, 2, 3])), wanted)
