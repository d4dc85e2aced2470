"""The listed modes, against SciPy's eigenvalues of scikit-fem's matrices."""

import numpy as np
import pytest

import blockir
from blockir import Field, Picture
from blockir.base import progress
from blockir.experiments.modes import eigensolver
from support.parts import FREE, D, N, P, robin
from support.vibrations import Vibrating, assert_lists, listed, string

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:.*last axis is colour", "ignore:the Robin end", "ignore:the lowest excited"
)

ROD = np.arange(41) % 7 // 4
PLATE = np.pad([[1, 1, 0], [0, 1, 1]], [(1, 3), (2, 2)])
NOTCHED = np.pad([[1, 1, 1], [1, 1, 1]], [(0, 4), (2, 2)])
BLOCK = np.pad([[[1, 1]]], [(1, 1), (0, 2), (1, 1)])
ROLLERS = [{"face": "x-", "components": ["x"]}, {"at": [5 / 7, 0], "components": ["y"]}]

PARTS = {
    "a rod on a spring": lambda: Vibrating(ROD, [1, 3], [(robin(0.4), N)], [2, 0.5], spacing=0.3),
    "a ring with a support": lambda: Vibrating(
        ROD, [1, 3], [(P, P)], 7.0, supports=[{"low": 39 / 41, "high": 1}]
    ),
    "a square membrane": lambda: Vibrating(np.zeros((8, 8), int), [1], [(D, D), (D, D)]),
    "a periodic membrane with a hole": lambda: Vibrating(
        PLATE, [1, 0], [(P, P), (D, N)], [2, 9], spacing=[0.5, 0.8]
    ),
    "a torus with a pin": lambda: Vibrating(
        PLATE, [1, 4], [(P, P), (P, P)], [1, 3], supports=[{"at": [0, 0]}]
    ),
    "a Robin end beside a void": lambda: Vibrating(
        NOTCHED, [1, 0], [FREE, (robin(0.7), N)], [2, 0]
    ),
    "a beam on rollers": lambda: Vibrating(
        PLATE, [70e9, 210e9], None, [2700, 7850], supports=ROLLERS, spacing=1e-3, nu=[0.33, 0.3]
    ),
    "a notched plate on a foundation": lambda: Vibrating(
        NOTCHED, [1, 0], [(N, robin(0.5)), FREE], spacing=[1, 0.6], nu=0.3
    ),
    "a periodic volume": lambda: Vibrating(
        BLOCK, [1, 2], [(P, P), (N, robin(1)), (D, N)], [1, 5], spacing=[1, 1.2, 0.9]
    ),
    "an elastic block with a void": lambda: Vibrating(
        BLOCK, [1, 0], [(D, N), FREE, FREE], [3, 1], spacing=[1, 0.8, 0.7], nu=0.3
    ),
}


@pytest.fixture(params=["dense", "lobpcg"])
def solver(request, monkeypatch):
    """Choose the solver, and check afterwards that it was the one that ran."""
    calls, iterate = [], eigensolver._iterate
    monkeypatch.setattr(eigensolver, "_iterate", lambda *a: calls.append(a) or iterate(*a))
    if request.param == "lobpcg":
        monkeypatch.setattr(eigensolver, "_MOST_DENSE", 0)
    yield
    assert bool(calls) == (request.param == "lobpcg")


@pytest.mark.parametrize("name", PARTS)
def test_the_modes_are_scipys(name, solver):
    part = PARTS[name]()
    run = part.modes()
    assert len(run.modes) == 3
    assert_lists(run, *part.spectrum())


@pytest.mark.parametrize(("direction", "axis"), [("x", 0), (0, 0), ("y", 1), (None, 1)])
def test_classical_is_the_lowest_mode_that_the_direction_excites(direction, axis):
    beam = Vibrating(np.zeros((2, 6), int), [1], [(D, N), FREE], nu=0.3)
    run = beam.modes(direction=direction, count=4)
    assert_lists(run, *beam.spectrum(axis))
    assert (run.classical == run.modes[0]["eigenvalue"]) == (axis == 1)
    assert run.report()["direction"] == "xy"[axis]


@pytest.mark.slow
def test_a_repeated_eigenvalue_keeps_its_whole_mass_if_only_one_mode_is_listed(solver):
    """A square bar bends along y and along z at the same frequency."""
    bar = Vibrating(np.zeros((2, 2, 4), int), [1], [(D, N), FREE, FREE], nu=0.3)
    values, masses = bar.spectrum()
    assert values[1] == pytest.approx(values[0])
    assert_lists(bar.modes(count=1), values, masses)


def test_a_part_with_few_unknowns_lists_all_its_modes():
    run = string().modes(count=5)
    assert listed(run, "eigenvalue") == pytest.approx([6 / 5, 6])


def test_a_density_by_the_labels_of_a_picture(solver):
    part, picture = Vibrating(PLATE, [1, 3], [(D, N), FREE], [2, 5]), Picture(40 - 33 * PLATE)
    membrane = part.operator(microstructure=picture, conductivity={40: 1, 7: 3})
    assert_lists(blockir.modes(membrane, density={7: 5, 40: 2}), *part.spectrum())


@pytest.mark.parametrize("values", [[1, 3], [1, 0]])
def test_a_density_that_is_a_field(values, solver):
    table = 1.0 + np.arange(42).reshape(PLATE.shape) % 8
    part = Vibrating(PLATE, values, [(D, N), FREE], table)
    assert_lists(part.modes(density=Field(table, 3)), *part.spectrum())


def test_a_function_is_rounded_and_the_report_says_by_how_much():
    table = np.exp((np.arange(9) + 0.5) / 9)
    step = np.ptp(table) / 7
    rounded = table[0] + step * np.rint((table - table[0]) / step)
    rod = Vibrating([0] * 9, [1], [(D, N)], rounded)
    with pytest.warns(UserWarning, match="density: rounding the field to 3 bits"):
        run = rod.modes(density=Field(np.exp, 3))
    assert_lists(run, *rod.spectrum())
    assert abs(rounded - table).max() - 1e-12 <= run.report()["field_error"] <= step / 2


def test_a_graded_picture_blends_the_density_as_it_does_the_stiffness(solver):
    levels = np.arange(42).reshape(PLATE.shape) % 4
    part = Vibrating(levels, [1, 2, 3, 4], [(D, N), FREE], [8, 6, 4, 2])
    picture = Picture(levels, graded=True, full_scale=3)
    membrane = part.operator(microstructure=picture, conductivity=[1, 4])
    assert_lists(blockir.modes(membrane, density=[8, 2]), *part.spectrum())


def test_a_number_or_a_field_is_a_density_of_a_graded_material():
    levels = np.array([0, 3, 1, 2, 2])
    graded = blockir.Poisson(conductivity=Field(levels + 1.0, 2), boundary=[(D, N)], elements=5)
    for table, given in ((3.0, 3), (4.0 - levels, Field(4.0 - levels, 2))):
        rod = Vibrating(levels, [1, 2, 3, 4], [(D, N)], table)
        assert_lists(blockir.modes(graded, density=given), *rod.spectrum())


def test_the_argument_overrides_the_density_of_the_problem_which_is_1_by_default():
    plain, heavy = string().operator(), string().operator(density=4)
    assert blockir.modes(plain).classical == pytest.approx(1.2)
    assert blockir.modes(heavy).classical == pytest.approx(1.2 / 4)
    assert blockir.modes(heavy, density=2).classical == pytest.approx(1.2 / 2)
    assert (heavy.assemble() != plain.assemble()).nnz == 0


def test_loads_prescribed_values_and_ambients_are_ignored():
    rod = Vibrating([0] * 4, [1], [(robin(2, 30), N)], supports=[{"at": 1, "value": 5}])
    assert_lists(blockir.modes(rod.operator(loads=blockir.BodyLoad(1))), *rod.spectrum())


def test_the_scale_of_an_operator_multiplies_the_stiffness_alone():
    assert blockir.modes(string().operator(scale=4)).classical == pytest.approx(4 * 1.2)


def test_lobpcg_shows_its_progress():
    heard = []
    with progress.listening(lambda *report: heard.append(report)):
        blockir.modes(blockir.Poisson(dim=2, boundary=D), elements=36)
    fractions = [fraction for task, fraction in heard if task == "classical modes"]
    assert 0 <= fractions[0] < fractions[-1] == 1


def test_modes_that_have_not_converged_give_a_warning_with_the_direction(monkeypatch):
    monkeypatch.setattr(eigensolver, "_MOST_STEPS", 12)
    monkeypatch.setattr(eigensolver, "_GOAL", 1e-300)
    with pytest.warns(UserWarning, match="not converged.*may be too high"):
        blockir.modes(blockir.Poisson(dim=1, boundary=D), elements=1010)
