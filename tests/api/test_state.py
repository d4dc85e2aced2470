"""The vector that a `State` prepares, and its cost, against NumPy and scikit-fem."""

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, Box, FaceLoad, PointLoad, State
from support.estimates import FREE, HELD
from support.moduli import Body, isotropic
from support.states import gaussian, output, random_vector, unit

ROD = blockir.Poisson(dim=1, boundary="dirichlet")
CLAMPED, RING = ("dirichlet", "neumann"), ("periodic", "periodic")


def assert_prepares(encoding, state, wanted, eps=1e-11):
    """The state is read through K + c, which is invertible, so no part of it is hidden."""
    rows, shifted = encoding.rows, encoding + 3 * encoding.alpha
    matrix = shifted.expression.to_sparse().toarray()[np.ix_(rows, rows)]
    found = np.linalg.solve(matrix, output(shifted @ state)[rows])
    assert np.linalg.norm(found - unit(wanted)) <= eps


def identity(size):
    return blockir.compile(blockir.Stencil({(0,): 1}, boundary="dirichlet"), N=size)


def cx_of(state, m):
    encoding = blockir.compile("poisson1d", m=m)
    return (encoding @ state).resources.cx - encoding.resources.cx


ARRAYS = {
    "real": lambda size: random_vector(size).real,
    "complex": random_vector,
    "positive": lambda size: np.abs(random_vector(size)),
    "negative": lambda size: -np.ones(size),
    "one entry": lambda size: 1j * np.eye(size)[size // 2],
    "two entries": lambda size: np.eye(size)[0] - 2 * np.eye(size)[-1],
}


@pytest.mark.parametrize("size", [2, 5, 32, 70])
@pytest.mark.parametrize("kind", ARRAYS)
def test_an_array_is_prepared_exactly(kind, size):
    vector = ARRAYS[kind](size)
    found = output(identity(size) @ State(vector))
    assert np.linalg.norm(found - np.pad(unit(vector), (0, len(found) - size))) < 1e-11


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_size_of_the_entries_does_not_matter(scale):
    assert output(identity(2) @ State([3 * scale, 4 * scale])) == pytest.approx([0.6, 0.8])


def test_an_array_skips_the_padding_of_each_axis():
    encoding, vector = blockir.compile(blockir.Elasticity(), N=[3, 2]), random_vector(12)
    assert_prepares(encoding, State(vector), vector)


def test_a_basis_state_takes_no_cx():
    assert cx_of(State(np.arange(1024) == 341), 10) == 0


@pytest.mark.parametrize(
    ("ends", "positions"),
    [
        ("periodic", np.arange(5) / 5),
        ("dirichlet", np.arange(1, 6) / 6),
        ("neumann", np.arange(5) / 4),
        (CLAMPED, np.arange(1, 6) / 5),
        (CLAMPED[::-1], np.arange(5) / 5),
        (({"robin": 2}, "dirichlet"), np.arange(5) / 5),
    ],
)
def test_a_function_gets_the_positions_of_the_nodes(ends, positions):
    encoding = blockir.compile(blockir.Poisson(boundary=[ends], spacing=3), N=5)
    assert_prepares(encoding, State([lambda x: 1 + x], 1e-10), 1 + positions, 1e-10)


FUNCTIONS = {
    "gaussian": gaussian,
    "packet": lambda x: np.exp(40j * x - 9 * x * x),
    "negative": lambda x: -np.sin(np.pi * x),
    "linear": lambda x: 1 + x,
    "root": np.sqrt,
    "step": lambda x: x > 0.3,
}


@pytest.mark.parametrize("eps", [1e-2, 1e-7])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_met_to_eps(name, eps):
    wanted = unit(FUNCTIONS[name](np.arange(1, 201) / 201))
    found = output(identity(200) @ State([FUNCTIONS[name]], eps))
    assert np.linalg.norm(found - np.pad(wanted, (0, 56))) <= eps


@pytest.mark.slow
@pytest.mark.parametrize("name", ["root", "step"])
def test_a_long_odd_axis_is_met_to_eps(name):
    """On this axis a function is sampled, and not evaluated at every node."""
    wanted = unit(FUNCTIONS[name](np.arange(1, 40_002) / 40_002))
    applied = identity(40_001) @ State([FUNCTIONS[name]], 1e-5)
    column, found = applied.expression.children[-1].column(0), np.zeros(2**16, complex)
    found[list(column)] = list(column.values())
    assert np.linalg.norm(found - np.pad(wanted, (0, 2**16 - 40_001))) <= 1e-5


@pytest.mark.parametrize(
    ("given", "components"), [([], [1, 1]), ([[1, -2j]], [1, -2j]), ([0, -1], [0, -1])]
)
def test_the_axes_and_the_components_multiply(given, components):
    encoding = blockir.compile(blockir.Elasticity(boundary=["neumann", "periodic"]), N=[3, 2])
    wanted = np.kron(components, np.kron(np.cos([0, 0.5]), [1, 1.5, 2]))
    assert_prepares(encoding, State([lambda x: 1 + x, np.cos, *given]), wanted, 1e-6)


def test_a_single_component_keeps_its_phase():
    assert output(identity(2) @ State([lambda x: 1, [-2j]])) == pytest.approx(unit([-1j, -1j]))


def test_a_gaussian_takes_at_most_600_cx_at_m_12():
    assert cx_of(State([gaussian], 1e-4), 12) <= 600


@pytest.mark.slow
def test_the_cost_of_a_smooth_function_is_linear_in_m():
    state = State([gaussian], 1e-4)
    assert cx_of(state, 40) <= 40 / 10 * cx_of(state, 10)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_rounding_errors_do_not_change_the_counts(name):
    """Another machine's library rounds the function's values differently."""
    f, encoding, rng = FUNCTIONS[name], identity(256), np.random.default_rng(0)
    noisy = State([lambda x: f(x) * (1 + 2e-16 * rng.normal())], 1e-4)
    wanted = (encoding @ State([f], 1e-4)).resources
    assert [(encoding @ noisy).resources for _ in range(2)] == [wanted] * 2


LOADS = {
    "body": (BodyLoad(-2), lambda body: body.body_load(-2)),
    "face": (FaceLoad(3, "x+"), lambda body: body.face_load(3, "x+")),
    "point": (PointLoad(1, [1, 0.25]), lambda body: body.point_load(1, [2, 1])),
    "region": (
        BodyLoad(1, Box([0, 0], [1, 0.5])),
        lambda body: body.body_load(1, np.repeat([[1, 1], [0, 0]], 2, axis=0)),
    ),
    "sum": (
        [BodyLoad(1), FaceLoad(-2, "x+")],
        lambda body: body.body_load(1) + body.face_load(-2, "x+"),
    ),
}


@pytest.mark.parametrize("ends", [[CLAMPED, RING], [FREE, FREE], [FREE, HELD]], ids=str)
@pytest.mark.parametrize("name", LOADS)
def test_a_load_gives_its_nodal_forces(name, ends):
    (load, forces), spacing = LOADS[name], [0.5, 2]
    body = Body([np.eye(2)], np.zeros((4, 2), int), spacing, ends)
    plate = blockir.Poisson(boundary=ends, spacing=spacing, elements=[2, 4])
    assert_prepares(blockir.compile(plate), State(load), forces(body))


def test_a_traction_has_its_components():
    body = Body([isotropic(1, 0.3, 2)], np.zeros((2, 2), int), 1.0, [CLAMPED, FREE])
    beam = blockir.compile(blockir.Elasticity(boundary=[CLAMPED, FREE], elements=[2, 2]))
    assert_prepares(beam, State(FaceLoad([1, -3], "x+")), body.face_load([1, -3], "x+"))


def test_voids_and_supports_take_no_force():
    phases = np.array([0, 0, 1, 0])
    forces = Body([np.eye(1), 0 * np.eye(1)], phases, 1.0, [FREE]).body_load(1)
    keys = {"boundary": "neumann", "elements": 4, "supports": [blockir.Support(at=[0.25])]}
    rod = blockir.Poisson(conductivity=[1, 0], microstructure=phases, **keys)
    assert_prepares(blockir.compile(rod), State(BodyLoad(1)), forces * [1, 0, 1, 1, 1])


def test_a_uniform_load_takes_any_grid():
    plate = blockir.compile(blockir.Poisson(boundary=[CLAMPED, FREE]), m=14)
    assert (plate @ State(FaceLoad(1, "x+"))).resources.cx < plate.resources.cx + 50 * 14


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([0, 0, 0, 0], "is zero"),
        ([], "is zero"),
        ([1, np.nan, 0, 0], "entry 1 is not a finite"),
        ([1, 0, 0, np.inf], "entry 3 is not a finite"),
        ([1, 2, 3], "has 3 entries, but the encoding has 4 rows"),
        (np.ones((2, 2)), "flatten it"),
        ("gaussian", "must be numbers, functions or a load"),
        (None, "must be numbers, functions or a load"),
        ([lambda x: 0], "function of x.*zero at every node"),
        ([lambda x: np.nan], "no finite value at 0.2"),
        ([lambda x: 1 / (x - 0.4)], "no finite value at 0.4"),
        ([np.cos, np.cos], "takes 1 function"),
        ([np.cos, [1, 2]], "1 component"),
        ([np.cos, [0]], "components.*is zero"),
        ([[1], np.cos], "the components last"),
        (BodyLoad(0), "zero"),
    ],
)
def test_a_bad_state_is_refused_with_its_cause(source, cause):
    with pytest.raises(blockir.BlockirError, match=cause):
        blockir.compile(ROD, m=2) @ State(source)


@pytest.mark.parametrize("eps", [0, -1, np.nan, "small"])
def test_a_bad_eps_is_refused(eps):
    with pytest.raises(blockir.BlockirError, match="eps"):
        State([np.cos], eps)


def test_a_rough_function_on_a_long_axis_is_refused():
    with pytest.raises(blockir.BlockirError, match="not smooth on this grid"):
        blockir.compile(ROD, m=20) @ State([lambda x: x * 1e5 % 1])


def test_nodes_are_not_guessed(tmp_path):
    mixed = blockir.compile(ROD, m=2) + blockir.compile(blockir.Poisson(boundary=[CLAMPED]), m=2)
    with pytest.raises(blockir.BlockirError, match="where its nodes lie"):
        mixed @ State([np.cos])
    blockir.compile(ROD, m=2).save(tmp_path / "rod.json")
    with pytest.raises(blockir.BlockirError, match="encoding of a problem"):
        blockir.load(tmp_path / "rod.json") @ State(BodyLoad(1))


@pytest.mark.parametrize("ends", ["periodic", "dirichlet", "neumann", CLAMPED], ids=str)
def test_a_file_does_not_move_the_nodes(ends, tmp_path):
    rod, state = blockir.compile(blockir.Poisson(boundary=[ends]), m=2), State([np.exp])
    rod.save(tmp_path / "rod.json")
    assert output(blockir.load(tmp_path / "rod.json") @ state) == pytest.approx(output(rod @ state))
