"""The gates of a ball, against distances in exact arithmetic."""

import random
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockir
from blockir.ir import Ball
from support.geometry import by_gates, conductor, elements_of


def in_ball(ball, sizes, elements):
    squares = 0
    for axis, (index, size) in enumerate(zip(elements, sizes, strict=True)):
        distinct, at = np.unique(index, return_inverse=True)
        gaps = [abs(Fraction(2 * e + 1, 2 * size) - ball.center[axis]) for e in distinct.tolist()]
        if axis not in ball.walls:
            gaps = [min(gap, 1 - gap) for gap in gaps]
        squares += np.array([gap**2 for gap in gaps])[at]
    return squares < ball.radius**2


def random_ball(rng, dim):
    digits = rng.choice([1, 2, 16])
    centre = [Fraction(rng.randint(0, 10**digits), 10**digits) for _ in range(dim)]
    radius = Fraction(rng.choice([rng.randint(80, 200), rng.randint(200, 700)]), 1000)
    return Ball(centre, radius, [axis for axis in range(dim) if rng.random() < 0.4])


@pytest.mark.parametrize("seed", range(28))
def test_a_random_ball_is_exact_on_every_element(seed):
    sizes = [(32, 32), (21, 21), (33, 12), (8, 64), (100,), (8, 8, 8), (7, 12, 5)][seed % 7]
    ball, elements = random_ball(random.Random(seed), len(sizes)), elements_of(sizes)
    objective, work = [("toffoli", None), ("cx", None), ("qubits", None), ("cx", 80)][seed // 7]
    found = by_gates(ball, sizes, elements, objective, work)
    assert_array_equal(found, in_ball(ball, sizes, elements), str(ball))


@pytest.mark.parametrize(
    ("seed", "sizes", "work"),
    [
        (0, (4096, 4096), None),
        (1, (1000, 777), None),
        (2, (2**14 + 1, 300), None),
        (3, (2**26, 2**26), None),
        (5, (4096, 4096), 100),
    ],
)
def test_a_large_ball_is_exact_next_to_its_surface(seed, sizes, work):
    ball, angles = random_ball(random.Random(seed), 2), np.arange(600.0)
    outline = zip(ball.center, (np.cos(angles), np.sin(angles)), sizes, strict=True)
    elements = [
        np.append(np.floor((float(c) + float(ball.radius) * t) * n).astype(int) % n, anywhere)
        for (c, t, n), anywhere in zip(outline, elements_of(sizes, 200), strict=True)
    ]
    assert_array_equal(by_gates(ball, sizes, elements, work=work), in_ball(ball, sizes, elements))


def test_the_digits_of_a_centre_beyond_those_that_decide_an_element_cost_nothing():
    def cost(digits):
        disk = blockir.Disk(0.3, [round(np.pi / 10, digits), round(np.e / 4, digits)])
        resources = blockir.compile(conductor(disk), 12, objective="toffoli").resources
        return np.array([resources.toffoli, resources.qubits])

    assert (cost(16) <= 1.1 * cost(8)).all()
