"""Arithmetic, a look-up and rows give the same values, and the compiler takes the best of them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockir
from blockir import Formula, Picture, Polygon
from blockir.ir import Grid, Table
from blockir.ir.oracles.rows import RowEdges, as_rows
from support import fem
from support.blocks import assert_encodes
from support.geometry import (
    GYROID,
    by_gates,
    centres_of,
    conductor,
    elements_of,
    fibres,
    gyroid,
    in_polygon,
)

COMPOSITE = Path(__file__).parents[3] / "examples" / "composite.toml"
CORNERS = [[0.11, 0.07], [0.93, 0.31], [0.42, 0.44], [0.23, 1.05]]
ARROW = Polygon(CORNERS), lambda *point: in_polygon(CORNERS, *point)
SADDLE = Formula("(x - 0.4)*(y - 0.6) > 0.021"), lambda x, y: (x - 0.4) * (y - 0.6) > 0.021


@pytest.mark.parametrize(
    ("shape", "inside", "sizes"),
    [
        (*fibres(3, 0.2), (32, 32)),
        (*fibres(3, 0.2), (50, 11)),
        (*ARROW, (33, 21)),
        (*ARROW, (16, 7, 3)),
        (*SADDLE, (12, 32)),
        (Formula(GYROID), gyroid, (9, 8, 5)),
    ],
)
def test_all_forms_have_the_same_truth_table(shape, inside, sizes):
    elements, grid, (arithmetic,) = elements_of(sizes), Grid.of_nodes(*sizes), shape._planes(sizes)
    wanted, rows = inside(*centres_of(elements, sizes)), as_rows(arithmetic, grid, 2**24)
    for form in (arithmetic, rows, rows.as_table()):
        assert_array_equal(form.holds(elements, grid), wanted)
        assert_array_equal(by_gates(form, sizes, elements), wanted)
    for objective, work in (("toffoli", None), ("cx", None), ("toffoli", 30)):
        assert_array_equal(by_gates(rows, sizes, elements, objective, work, as_value=True), wanted)


def test_rows_are_exact_on_long_axes():
    (shape, inside), sizes = fibres(4, 0.15), (2**16, 1000)
    rows = as_rows(shape._planes(sizes)[0], Grid.of_nodes(*sizes), 2**24)
    elements = elements_of(sizes)
    assert_array_equal(by_gates(rows, sizes, elements), inside(*centres_of(elements, sizes)))


@pytest.mark.parametrize("objective", ["cx", "toffoli", "qubits", "depth", "t"])
def test_the_objective_does_not_change_the_operator(objective):
    shape, inside = fibres(5, 0.15)
    wanted = fem.poisson([3, 3], [1, 3], phases=inside(*fem.centres([3, 3])) * 1)
    assert_encodes(conductor(shape), wanted, 3, objective=objective)


def shown(cli, problem):
    """The form that `show` names first, which is the chosen one."""
    out = cli(f"show {problem} --objective toffoli").out
    return out.partition("  - oracle: ")[2].partition(",")[0]


@pytest.mark.parametrize(("m", "form"), [(4, "by a look-up"), (10, "by rows")])
def test_show_says_which_form_was_chosen(cli, m, form):
    centres = np.random.default_rng(0).random((10, 2)).tolist()
    disks = ", ".join(f'{{shape = "disk", radius = 0.06, center = {c}}}' for c in centres)
    Path("cell.toml").write_text(
        'operator = "poisson"\nconductivity = [1, 3]\n'
        f'microstructure = {{shape = "union", shapes = [{disks}]}}'
    )
    assert shown(cli, f"cell.toml -m {m}") == form


def test_a_few_disks_on_a_fine_grid_are_built_by_arithmetic(cli):
    assert shown(cli, COMPOSITE) == "by arithmetic"


def test_a_smooth_picture_is_built_by_rows(cli):
    x, y = fem.centres([9, 9])
    pixels = y + np.sin(9 * y) / 5 < x
    np.save("wave.npy", pixels)
    Path("cell.toml").write_text(
        'operator = "poisson"\nconductivity = [1, 3]\nmicrostructure = {file = "wave.npy"}'
    )
    assert shown(cli, "cell.toml -m 9") == "by rows"
    encoding = blockir.compile(conductor(Picture(pixels)), 9, objective="toffoli")
    assert encoding.resources.toffoli < 2 * 512  # A look-up alone takes 2√pixels ANDs.
    assert encoding.verify(200)
    rows, elements = RowEdges.of_table(Table.of(pixels)), elements_of((512, 512))
    assert_array_equal(by_gates(rows, (512, 512), elements), pixels[elements[1], elements[0]])


@pytest.mark.parametrize(
    ("shape", "m", "most"),
    [(fibres(50)[0], 6, 40), (fibres(8)[0], 8, 60), (ARROW[0], 7, 45), (SADDLE[0], 7, 45)],
)
def test_the_chosen_form_fits_max_qubits(shape, m, most):
    cell = conductor(shape)
    encoding = blockir.compile(cell, m, objective="toffoli", max_qubits=most)
    assert encoding.qubits <= most
    assert encoding.verify(16)


def test_too_few_qubits_for_any_form_are_refused():
    with pytest.raises(blockir.BlockirError, match="max_qubits"):
        blockir.compile(conductor(fibres(50)[0]), 6, objective="toffoli", max_qubits=13)


@pytest.mark.parametrize(
    ("shape", "m", "toffolis", "qubits"),
    [
        (fibres(30)[0], 6, 350, 100),
        (fibres(30)[0], 12, 5000, 1500),
        (Formula(GYROID), 10, 6000, 1500),
    ],
    ids=["30 disks on a coarse grid", "30 disks on a fine grid", "a gyroid"],
)
def test_the_cost_of_one_call(shape, m, toffolis, qubits):
    resources = blockir.compile(conductor(shape), m, objective="toffoli").resources
    assert resources.toffoli <= toffolis
    assert resources.qubits <= qubits


def test_the_cost_of_the_composite():
    assert blockir.compile(COMPOSITE, objective="toffoli").resources.toffoli <= 750


@pytest.mark.parametrize(
    ("disk", "m", "most", "released"),
    [
        (blockir.Disk(radius=0.5, center=[0, 0]), 9, 40, 1044),
        (blockir.Disk(radius=0.25), 8, 48, 484),
    ],
)
def test_a_tight_budget_makes_no_disk_dearer_than_in_release_1_2(disk, m, most, released):
    cell = blockir.Poisson(conductivity=[1, 3], microstructure=disk)
    encoding = blockir.compile(cell, m, objective="toffoli", max_qubits=most)
    assert encoding.resources.toffoli <= released


def test_a_budget_far_too_small_for_many_disks_is_refused_by_an_estimate():
    centres = np.random.default_rng(0).random((50, 2))
    disks = {"shape": "union", "shapes": [blockir.Disk(radius=0.06, center=c) for c in centres]}
    with pytest.raises(blockir.BlockirError, match=r"30 is too few.*by an estimate"):
        blockir.compile(
            blockir.Poisson(conductivity=[1, 3], microstructure=disks), 12, max_qubits=30
        )
