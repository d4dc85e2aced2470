"""Strains, loads that vary and loads on part of a face, against scikit-fem's own forms."""

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, Box, FaceLoad, Field, PointLoad, StrainLoad
from blockir.experiments.compliance import load_states, profiles
from blockir.experiments.multilevel import lattice
from support.parts import FREE, D, N, Part, assert_gives, first_fault, predicted, robin

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*last axis is colour")

ROD = np.array([0, 1, 1, 0, 1])
NOTCHED = np.array([[0, 1, 0], [0, 0, 0]])
PLATE = np.array([[0, 1, 1, 0, 0], [0, 0, 0, 0, 1], [1, 0, 0, 0, 0]])
TABLE = np.array([[-3, 0, 2, 1, 4], [1, 1, -2, 3, 0], [4, 2, -1, -3, 2]])
"""Whole numbers from -3 to 4, which a field of three bits holds exactly."""


def rounded(table, bits=16):
    step = np.ptp(table) / (2**bits - 1)
    return table.min() + step * np.rint((table - table.min()) / step)


def plate(values=(1, 0), **keys):
    return Part(PLATE, values, [(D, N), FREE], [], [0.7, 1.1], **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load", "strains"),
    [
        (StrainLoad([0.1, -0.3]), np.where(ROD, -0.3, 0.1)),
        (StrainLoad(0.2), 0.2),
        (StrainLoad([0.1, 0.4], Box([0.4], [1])), [0, 0, 0.4, 0.1, 0.4]),
    ],
)
def test_a_strained_rod_against_a_spring(load, strains):
    rod = Part(ROD, [1, 3], [(robin(2), N)], [{"at": 1}], 0.6)
    run = blockir.solve(rod.operator(), loads=load, eps=1e-3)
    assert_gives(run, rod.energy(rod.expansion(strains)))


def test_strains_by_the_labels_of_a_picture():
    labels = blockir.Picture(np.where(ROD, 40, 7))
    rod = blockir.Elasticity(E={7: 1, 40: 3}, microstructure=labels, boundary=[(D, N)])
    load, tip = StrainLoad({40: 0.5, 7: -0.1}), PointLoad(1, 1)
    run = blockir.solve(rod, elements="pixels", loads=load, probe=tip)
    assert run.classical == pytest.approx(3 * 0.5 - 2 * 0.1)


def test_a_strain_in_a_graded_material():
    levels = np.array([0, 3, 1, 2, 2])
    rod = Part(levels, [1, 2, 3, 4], [(D, N)], [{"at": 0.8}])
    graded = blockir.Elasticity(E=Field(levels + 1.0, 2), boundary=[(D, N)], supports=rod.supports)
    run = blockir.solve(graded, elements=5, loads=StrainLoad(0.2), eps=0.01)
    assert_gives(run, rod.energy(rod.expansion(0.2)))


@pytest.mark.slow
def test_a_strained_plate_of_two_phases():
    part = Part([[0, 1], [0, 0]], [1, 2], [(D, N), FREE], [], [1, 1.3], nu=[0.3, 0.1])
    run = part.solve(StrainLoad([0.1, -0.2]), eps=0.2)
    assert_gives(run, part.energy(part.expansion([[0.1, -0.2], [0.1, 0.1]])))


def test_the_expression_of_a_strain_in_a_region():
    part = Part(NOTCHED, [1, 0], None, [{"face": "x-"}], [1, 1.3], nu=0.3)
    run = part.solve(StrainLoad(0.1, Box([0, 0], [2 / 3, 1])), eps=1e-3)
    assert_gives(run, part.energy(part.expansion([0.1, 0.1, 0])), predicted)


@pytest.mark.slow
def test_a_strained_volume_on_rollers_and_a_foundation():
    """Even the expression takes too long here, so it is checked on single elements of the mesh."""
    phases = np.array([[[0, 1, 0], [0, 0, 0]], [[0, 0, 1], [1, 0, 0]]])
    rollers = [{"face": "x-", "components": ["x", "z"]}, {"at": [1, 1, 0], "components": ["y"]}]
    part = Part(phases, [1, 2], [FREE, FREE, (N, robin(0.4))], rollers, [0.7, 1, 1.2], nu=0.3)
    run = part.solve(StrainLoad([0.1, -0.2]))
    wanted = part.energy(part.expansion(np.where(phases, -0.2, 0.1)))
    assert run.classical == pytest.approx(wanted, rel=1e-9)
    assert first_fault(run) is None


@pytest.mark.parametrize("source", ["array", "function", "file"])
def test_a_source_that_varies_along_a_rod(source, tmp_path):
    rod, table = Part(ROD, [1, 3], [(N, D)]), TABLE[0]
    value = Field(table, 3)
    if source == "function":
        value, table = lambda x: np.sin(5 * x), rounded(np.sin(5 * rod.centres()[0]))
    elif source == "file":
        np.save(tmp_path / "source.npy", table)
        value = Field(tmp_path / "source.npy", 3)
    assert_gives(rod.solve(BodyLoad(value)), rod.energy(rod.spread(1, table)))


@pytest.mark.slow
def test_a_flux_that_varies_along_part_of_a_face():
    part = Part(np.zeros((2, 3), int), [1], [(D, N), FREE], [], [0.7, 1.1])
    load = FaceLoad(Field([3, -1, 2], 2), "y+", low=1 / 3, high=1)
    with pytest.warns(UserWarning, match="rounding a load's field to 2 bits"):
        run = part.solve(load)
    table = rounded(np.array([3, -1, 2]), 2) * [0, 1, 1]
    assert_gives(run, part.energy(part.spread(1, table, "y+")))


@pytest.mark.slow
def test_the_expression_of_a_field_in_a_region_with_voids():
    part, load = plate(), BodyLoad(Field(TABLE, 3), Box([0.2, 0], [1, 2 / 3]))
    inside = np.outer([1, 1, 0], [0, 1, 1, 1, 1])
    assert_gives(part.solve(load, 1e-3), part.energy(part.spread(1, TABLE * inside)), predicted)


@pytest.mark.slow
def test_the_expression_of_a_traction_with_one_varying_component():
    part = Part(NOTCHED, [1, 0], [(D, N), FREE], nu=0.3)
    run = part.solve(FaceLoad([0.5, Field([3, 0, 1], 2)], "y-"), 1e-3)
    load = part.spread([0.5, 0], face="y-") + part.spread([0, 1], [3, 0, 1], "y-")
    assert_gives(run, part.energy(load), predicted)


def test_a_function_may_return_a_vector():
    part = plate(nu=0.3)
    x, y = part.centres()
    run = part.solve(BodyLoad(lambda x, y: (np.sin(3 * x + y), -1)))
    load = part.spread([1, 0], rounded(np.sin(3 * x + y))) + part.spread([0, -1])
    assert run.classical == pytest.approx(part.energy(load), rel=1e-9)


def test_a_function_is_evaluated_on_the_face_itself():
    part = plate()
    run = part.solve(FaceLoad(lambda x, y: np.exp(x + 2 * y), "y+"))
    table = rounded(np.exp(part.centres()[0] + 2))
    assert run.classical == pytest.approx(part.energy(part.spread(1, table, "y+")), rel=1e-9)


@pytest.mark.parametrize("corners", [([0.2, 0], [0.8, 0]), ([0.2], [0.8]), (0.2, 0.8)])
def test_a_corner_may_leave_out_the_coordinate_across_the_face(corners):
    part = plate()
    run = part.solve(FaceLoad(2, "y-", low=corners[0], high=corners[1]))
    assert run.classical == pytest.approx(part.energy(part.spread(2, [0, 1, 1, 1, 0], "y-")))


@pytest.mark.slow
def test_the_expression_of_a_field_on_part_of_a_face_of_a_volume():
    phases = [[[0, 0], [0, 0]], [[0, 1], [0, 0]]]
    part, table = Part(phases, [1, 0], [(D, N), FREE, FREE]), np.array([[0, 3], [2, 1]])
    run = part.solve(FaceLoad(Field(table, 2), "z+", low=[0.5, 0], high=[1, 1]), 1e-3)
    assert_gives(run, part.energy(part.spread(1, table * [0, 1], "z+")), predicted)


def test_edges_that_move_to_nodes_give_a_warning_with_the_direction():
    with pytest.warns(UserWarning, match="25% too large"):
        plate().solve(FaceLoad(1, "y+", low=0.44, high=0.76))
    with pytest.warns(UserWarning, match="20% too small"):
        plate().solve(FaceLoad(1, "y+", low=0.35, high=0.85))


def test_a_function_on_too_many_elements_is_taken_on_blocks_with_a_warning(monkeypatch):
    monkeypatch.setattr(profiles, "MOST_SAMPLES", 4)
    rod = Part([0] * 12, [1], [(D, N)])
    with pytest.warns(UserWarning, match="only 4 blocks.*too high or too low by about 0.12"):
        run = rod.solve(BodyLoad(Field(lambda x: x, 2)))
    assert_gives(run, rod.energy(rod.spread(1, np.repeat([1, 3, 5, 7], 3) / 8)))
    assert run.report()["field_error"] >= 1 / 12


@pytest.mark.slow
@pytest.mark.parametrize("face", ["y+", "y-"])
def test_a_long_face_finds_its_voids_by_the_oracle_of_the_material(monkeypatch, face):
    monkeypatch.setattr(load_states, "_MOST_FACE_PIXELS", 0)
    part = Part([[0, 1, 0], [0, 0, 1]], [1, 0], [(D, N), FREE])
    assert_gives(part.solve(FaceLoad(2, face)), part.energy(part.spread(2, face=face)))


@pytest.mark.parametrize("source", ["array", "function", "file"])
def test_a_load_that_is_not_given_as_a_field_is_rounded_to_16_bits(source, tmp_path):
    part = plate()
    x, y = part.centres()
    table = np.exp(x + 2 * y)
    np.save(tmp_path / "source.npy", table)
    given = {"array": table, "function": lambda x, y: np.exp(x + 2 * y)}
    run = part.solve(BodyLoad(given.get(source, tmp_path / "source.npy")))
    assert run.classical == pytest.approx(part.energy(part.spread(1, rounded(table))), rel=1e-10)


def test_a_load_that_8_bits_hold_exactly_takes_no_more():
    part, table = plate(), np.arange(15).reshape(3, 5) ** 2
    table[0, 1] = 255
    run = part.solve(BodyLoad(table))
    assert run.classical == pytest.approx(part.energy(part.spread(1, table)), rel=1e-9)
    assert run.circuit == part.solve(BodyLoad(Field(table, 8))).circuit


def test_a_hot_spot_between_the_samples_of_a_function_gives_a_warning(monkeypatch):
    monkeypatch.setattr(profiles, "MOST_SAMPLES", 16)
    load = BodyLoad(lambda x, y: 1 + 1e3 * (np.hypot(x - 0.5, y - 0.5) < 0.05))
    with pytest.warns(UserWarning, match="4 x 4 blocks.*smaller feature may be lost.*a region"):
        blockir.solve(blockir.Poisson(dim=2, boundary=D), elements=16, loads=load)


@pytest.fixture
def narrow_patch(monkeypatch):
    """A flux of 1 enters a square through 1/1024 of its side, which is less than a coarser element.

    The compliance is 1 if it enters through the whole side, and about ln(1024)/π more if not.
    """
    monkeypatch.setattr(lattice, "COARSE_UNKNOWNS", 16**2)
    square, n = blockir.Poisson(boundary=[(D, N), FREE]), 4096
    patch = FaceLoad(1 / 4, "x+", low=1000 / n, high=1004 / n)
    with pytest.warns(UserWarning, match="the cost may be far too low"):
        return blockir.solve(square, elements=n, loads=patch, kappa=5)


def test_a_narrow_patch_keeps_its_force_on_a_coarser_mesh(narrow_patch):
    assert narrow_patch.classical is None
    assert 1 < narrow_patch._solver.compliance < 3.2


def test_the_runs_for_a_narrow_patch_are_planned_for_about_its_compliance(narrow_patch):
    assert 1 < narrow_patch._request.estimate < 10
