"""A problem that `modes` cannot take is refused, with the cause and what to do."""

import numpy as np
import pytest

import blockir
from blockir import BlockirError, Elasticity, Field, Poisson
from support.parts import FREE, D, N, P, robin
from support.vibrations import string

HUGE = 2**20
"""No classical solve of so many elements on each axis is quick, so the refusal comes before it."""
ROD = Poisson(conductivity=[1, 2], microstructure=[0, 1, 0, 0], boundary=[(D, N)], elements=4)


@pytest.mark.parametrize(
    ("part", "motion"),
    [
        (Poisson(dim=2, boundary=N), "move"),
        (Poisson(dim=1, boundary=P), "move"),
        (Poisson(boundary=[(robin(0), N)]), "move"),
        (Elasticity(boundary=N, supports={"face": "x-", "components": "x"}), "move along y"),
        (Elasticity(boundary=N, supports={"at": [0.25, 0]}), r"rotate about the point \[0.25, 0\]"),
    ],
)
def test_a_rigid_motion_is_named(part, motion):
    with pytest.raises(BlockirError, match=f"move rigidly.*free to {motion}. Hold it"):
        blockir.modes(part, elements=HUGE)


@pytest.mark.parametrize("pixels", [1, 8])
def test_an_island_or_a_hinge_in_a_void(pixels):
    picture = np.kron([[0, 0, 1, 1, 1], [1, 1, 0, 0, 1]], np.ones((pixels, pixels), int))
    hinged = Elasticity(E=[1, 0], microstructure=picture, boundary=[(D, N), FREE])
    cut = Poisson(conductivity=[1, 0], microstructure=[0, 1, 0], boundary=[(D, N)])
    for part, elements in ((hinged, "pixels"), (cut, 3 * pixels**3)):
        with pytest.raises(BlockirError, match=r"island or a hinge.*hold it with a support"):
            blockir.modes(part, elements=elements)


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (-1, "density: must be zero or positive"),
        ([1, -2], "density: must be zero or positive"),
        (Field([1, -1, 2, 2], 2), "density: must be zero or positive"),
        (0, "density"),
        ([1, 0], "density: is zero on an element that is not a void"),
        (Field([1, 0, 2, 3], 2), "density: is zero on an element that is not a void"),
        (float("nan"), "density"),
        (float("inf"), "density"),
        (1j, "density"),
        ("steel", "density|steel"),
    ],
)
def test_a_density_that_gives_no_mass_matrix(density, message):
    with pytest.raises(BlockirError, match=message):
        blockir.modes(ROD, density=density)


def test_a_direction_that_excites_none_of_the_listed_modes():
    beam = Elasticity(boundary=[(D, N), FREE], elements=[8, 2])
    with pytest.raises(BlockirError, match=r"along x excites none.*or a larger count"):
        blockir.modes(beam, direction="x", count=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": "y"}, "direction: .* has no y"),
        ({"direction": "up"}, "direction: "),
        ({"direction": -1}, "direction: "),
        ({"count": 0}, "count: "),
        ({"count": 1.5}, "count: "),
        ({"count": 33}, "modes to list"),
        ({"eps": 0}, "eps"),
        ({"eps": 1}, "eps"),
    ],
)
def test_an_option_out_of_range(options, message):
    with pytest.raises(BlockirError, match=message):
        blockir.modes(ROD, **options)


def test_a_part_whose_unknowns_are_all_fixed():
    with pytest.raises(BlockirError, match="every unknown is fixed"):
        blockir.modes(Poisson(dim=1, boundary=N, supports={"low": 0, "high": 1}), elements=4)


@pytest.mark.parametrize(
    "operator",
    [
        blockir.Mass(dim=1, boundary=D),
        blockir.Helmholtz(dim=1, boundary=D, wavenumber=2),
        Poisson(dim=1, bloch=[0.5]),
    ],
)
def test_an_operator_that_is_no_stiffness_is_refused_in_the_name_of_modes(operator):
    with pytest.raises(BlockirError, match="modes"):
        blockir.modes(operator, elements=4)


def test_a_negative_spring_is_refused_without_the_advice_of_solve():
    with pytest.raises(BlockirError, match=r"negative or complex h.*give h >= 0\W*$"):
        blockir.modes(Poisson(boundary=[(robin(-1), D)]), elements=4)


def test_a_density_for_a_phase_that_the_picture_lacks_gives_a_warning():
    with pytest.warns(UserWarning, match="phase 2 and up are not used"):
        blockir.modes(ROD, density=[1, 2, 3])


def test_an_encoding_has_no_materials():
    with pytest.raises(BlockirError, match="give the problem, not its IR"):
        blockir.modes(blockir.compile(ROD))


def test_one_run_has_no_iterates_and_its_counts_give_no_eigenvalue():
    run = string().modes()
    for attempt in (lambda: run.grover(1), lambda: run.from_counts({0: (5, 10)})):
        with pytest.raises(BlockirError, match=r"mixes all modes.*phase_estimation\(\)"):
            attempt()
