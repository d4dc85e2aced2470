"""Formulas against NumPy: the operator, the circuit and the error of rounding."""

import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockir
from blockir import Box, Disk, Formula, Polygon
from blockir.ir import Grid
from support import fem
from support.blocks import assert_close, assert_encodes
from support.geometry import (
    by_gates,
    centres_of,
    conductor,
    elements_of,
    in_polygon,
    random_condition,
)

pytestmark = pytest.mark.filterwarnings("error")

SMALL = [(8, 8), (13,), (5, 7), (3, 2, 4), (32,), (6, 4)]


def assert_assembles(shape, phases):
    sizes = phases.shape[::-1]
    m = [(size - 1).bit_length() for size in sizes]
    wanted = fem.poisson(m, [1, 3], phases=phases.astype(int), N=sizes)
    assert_close(conductor(shape).lower(N=sizes).to_sparse().toarray(), wanted)
    return wanted


@pytest.mark.parametrize(("seed", "sizes"), list(enumerate(SMALL)))
def test_a_random_formula_gives_the_operator_of_numpys_phases(seed, sizes):
    rng, point = random.Random(seed), fem.centres(None, sizes)
    (a, in_a), (b, in_b), (c, in_c) = (random_condition(rng, point) for _ in range(3))
    shape, phases = Formula(f"{a} and not {b} or {b} and {c}"), np.where(in_b, in_c, in_a)
    wanted = assert_assembles(shape, phases)
    objective = ["cx", "toffoli"][seed % 2]
    report = assert_encodes(conductor(shape), wanted, N=sizes, objective=objective).report()
    assert report["volume_fraction"] == pytest.approx(phases.mean(), abs=1e-15)
    assert report["shape_error"] == 0


@pytest.mark.parametrize("seed", range(12))
def test_the_arithmetic_of_a_random_formula_gives_numpys_phases(seed):
    sizes = [(21, 33), (16, 16), (1000,), (5, 12, 7), (200, 3), (2, 256)][seed % 6]
    elements = elements_of(sizes)
    text, wanted = random_condition(random.Random(seed), centres_of(elements, sizes), 1 + seed % 2)
    (oracle,) = Formula(text)._planes(sizes)
    objective = ["toffoli", "cx"][seed // 6]
    assert_array_equal(by_gates(oracle, sizes, elements, objective), wanted, text)


@pytest.mark.parametrize(
    ("seed", "sizes", "objective", "work"),
    [
        (0, (1024, 1024), "toffoli", None),
        (1, (1000, 777, 300), "cx", None),
        (5, (2**20 + 1, 2**14), "toffoli", None),
        (5, (2**30,), "toffoli", None),
        (4, (1024, 1024), "toffoli", 150),
        (2, (1024, 300), "cx", 150),
        (6, (512, 512, 512), "qubits", None),
    ],
)
def test_on_long_axes_the_gates_are_exact_for_the_rounded_shape(seed, sizes, objective, work):
    elements = elements_of(sizes)
    text, wanted = random_condition(random.Random(seed), centres_of(elements, sizes))
    shape = Formula(text)
    (oracle,) = shape._planes(sizes)
    found = by_gates(oracle, sizes, elements, objective, work)
    assert_array_equal(found, oracle.holds(elements, Grid.of_nodes(*sizes)), text)
    assert (found != wanted).mean() <= 0.005, text


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("0.2 < x + y/2 <= 0.9", lambda x, y: (x + y / 2 > 0.2) & (x + y / 2 <= 0.9)),
        ("x < y", np.less),
        ("x <= y", np.less_equal),
        ("x > y", np.greater),
        ("x >= y", np.greater_equal),
        ("-x**2 + y > 0.1", lambda x, y: y - x * x > 0.1),
        ("(x*y)**0 + (x - y)**5 > 1.001", lambda x, y: (x - y) ** 5 > 0.001),
        ("3*x % 1 < y**0.5", lambda x, y: 3 * x % 1 < np.sqrt(y)),
        ("floor(3*x) + ceil(2*y) > 2.5", lambda x, y: np.floor(3 * x) + np.ceil(2 * y) > 2.5),
        ("tan(x) - log(y) > e*arccos(x)", lambda x, y: np.tan(x) - np.log(y) > np.e * np.acos(x)),
        ("2×X − π*Y\n  ≥ 0", lambda x, y: 2 * x >= np.pi * y),
        ("1e-9*x < 1e-9*y*y", lambda x, y: x < y * y),
        ("1e9 + x*y > 1e9 + 0.3", lambda x, y: x * y > 0.3),
        ("x*y > 2", lambda x, y: x < 0),
        ("1 < 2", lambda x, y: x > 0),
    ],
)
def test_each_construct_has_its_usual_meaning(text, rule):
    assert_assembles(Formula(text), rule(*fem.centres([3, 3])))


X, Y = fem.centres([3, 3])
CORNERS = [[0.1, 0.05], [0.93, 0.3], [0.41, 0.97]]
WAVE, IN_WAVE = Formula("y < 0.5 + 0.3*sin(2*pi*x)"), 0.5 + 0.3 * np.sin(2 * np.pi * X) > Y
WEDGE, IN_WEDGE = Polygon(CORNERS), in_polygon(CORNERS, X, Y)


@pytest.mark.parametrize(
    ("shape", "phases"),
    [
        (WAVE | Disk(0.3), IN_WAVE | (np.hypot(X - 0.5, Y - 0.5) < 0.3)),
        (WAVE - WEDGE, IN_WAVE & ~IN_WEDGE),
        (~WEDGE & Box([0, 0], [0.6, 1]), ~IN_WEDGE & (X < 0.6)),
        ([WAVE, WEDGE], np.where(IN_WEDGE, 2, IN_WAVE)),
    ],
)
def test_formulas_and_polygons_combine_with_other_shapes(shape, phases):
    values = [1, 3, 0][: int(phases.max()) + 1]
    assert_encodes(conductor(shape, values), fem.poisson([3, 3], values, phases=phases * 1), 3)


def test_a_problem_file_and_a_pickle_keep_the_shape(tmp_path):
    path = Path(tmp_path, "cell.toml")
    path.write_text(
        'operator = "poisson"\nconductivity = [1, 3, 2]\nmicrostructure = [\n'
        f'{{shape = "formula", inside = "{WAVE.inside}", bits = 12}},\n'
        f'{{shape = "polygon", points = {CORNERS}}}]'
    )
    wanted = fem.poisson([3, 3], [1, 3, 2], phases=np.where(IN_WEDGE, 2, IN_WAVE))
    operator = pickle.loads(pickle.dumps(blockir.load(path)))
    assert_close(operator.assemble(3).toarray(), wanted)


def test_the_shape_error_is_the_share_of_the_elements_that_rounding_changed():
    sizes, shape = (32, 32), Formula("x*y > 0.2", bits=3)
    elements = elements_of(sizes)
    x, y = centres_of(elements, sizes)
    with pytest.warns(UserWarning, match="too high or too low; give it more bits"):
        encoding, (oracle,) = blockir.compile(conductor(shape), 5), shape._planes(sizes)
    rounded, report = by_gates(oracle, sizes, elements), encoding.report()
    assert report["shape_error"] == (rounded != (x * y > 0.2)).mean() > 0
    assert report["volume_fraction"] == rounded.mean()
    assert encoding.verify(require_all=True)


def test_only_a_formula_has_a_shape_error():
    assert blockir.compile(conductor(WEDGE | Disk(0.2)), 2).report()["shape_error"] is None


def test_a_saved_encoding_keeps_its_shape_error(tmp_path):
    with pytest.warns(UserWarning, match="rounding moves"):
        encoding = blockir.compile(conductor(Formula("x*y > 0.2", bits=2)), 3)
    encoding.save(tmp_path / "cell.json")
    saved = blockir.load(tmp_path / "cell.json")
    assert saved.report()["shape_error"] == encoding.report()["shape_error"] > 0


@pytest.mark.parametrize("text", ["x%.5 < 1e-6", "x < .2 or abs(y - .5 - .1*sin(6*x)) < 1e-7"])
def test_a_part_too_thin_for_the_sample_gets_a_warning(text):
    with pytest.warns(UserWarning, match="too thin for the sample"):
        blockir.compile(conductor(Formula(text)), 24)


def test_the_default_bits_rise_until_a_small_steep_shape_keeps_its_area():
    x = (np.arange(1024) + 0.5) / 1024
    wanted = (((x - 0.5) / 0.02) ** 4 + ((x[:, None] - 0.5) / 0.02) ** 4 < 1).mean()
    cell = conductor(Formula("((x-.5)/.02)**4 + ((y-.5)/.02)**4 < 1"))
    assert blockir.compile(cell, 10).report()["volume_fraction"] == pytest.approx(wanted, rel=0.01)


def test_a_qasm_header_keeps_the_stars_of_a_formula():
    encoding = blockir.compile(conductor(Formula("x*y >\n 0.2")), 2)
    assert "x*y > 0.2" in encoding.to_qasm()
