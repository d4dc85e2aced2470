"""In `compile`, a support sets its rows and columns to zero, and costs only its comparisons."""

import pickle
import warnings

import numpy as np
import pytest
from scipy.linalg import block_diag

import blockir
from blockir import Elasticity, Mass, Poisson, Support
from support import fem
from support.blocks import assert_close, assert_encodes, block

N, D, P = "neumann", "dirichlet", "periodic"
BOX = {"supports": Support(low=[1 / 3, 1], high=[2 / 3, 1]), "boundary": N}
BOX_ROWS = [5, 6]
"""On 4 x 2 nodes, these are the middle nodes of the upper row."""


def held(matrix, rows):
    is_free = ~np.isin(np.arange(len(matrix)), rows)
    return matrix * np.outer(is_free, is_free)


def assert_same_everywhere(operator, wanted, m=None, **size):
    assert_close(operator.assemble(m, **size).toarray(), wanted)
    assert_close(operator.lower(m, **size).to_sparse().toarray(), wanted)
    return assert_encodes(operator, wanted, m, **size)


GRID = {"m": [2, 1], "boundary": N}
PHYSICS = {
    Poisson: ({}, lambda: fem.poisson(**GRID)),
    Mass: ({}, lambda: fem.mass(**GRID)),
    Elasticity: ({}, lambda: fem.elasticity(**GRID)),
    blockir.Helmholtz: ({"wavenumber": 2}, lambda: fem.poisson(**GRID) - 4 * fem.mass(**GRID)),
    blockir.ConvectionDiffusion: (
        {"velocity": [1, -2]},
        lambda: fem.poisson(**GRID) + fem.convection(velocity=[1, -2], **GRID),
    ),
}


@pytest.mark.parametrize("physics", PHYSICS)
def test_every_physics_keeps_its_alpha(physics):
    keys, matrix = PHYSICS[physics]
    wanted = held(matrix(), [*BOX_ROWS, 13, 14])
    encoding = assert_same_everywhere(physics(**keys, **BOX), wanted, [2, 1])
    plain = blockir.compile(physics(**keys, boundary=N), [2, 1])
    assert encoding.alpha == pytest.approx(plain.alpha, rel=1e-14)
    assert encoding.hermitian == plain.hermitian


def test_an_element_matrix_takes_supports():
    bar = blockir.Element([[1, -1], [-1, 1]], boundary=N, supports={"face": "x+"})
    assert_same_everywhere(bar, held(fem.poisson([2], boundary=N), [3]), 2)


@pytest.mark.parametrize(
    ("ends", "support", "rows"),
    [
        ((N, N), {"low": 0.25, "high": 0.5}, [1, 2]),
        ((N, N), {"face": "x+"}, [4]),
        ((D, D), {"at": 0.5}, [2]),
        ((D, N), {"low": 0, "high": 0.4}, [0, 1]),
        ((D, D), {"face": "x+"}, []),
        ((P, P), {"low": 0.6, "high": 1}, [3, 4, 0]),
    ],
)
def test_five_nodes_with_each_kind_of_end(ends, support, rows):
    wanted = held(fem.poisson([3], boundary=[ends], N=[5]), rows)
    assert_same_everywhere(Poisson(boundary=[ends], supports=support), wanted, N=5)


def test_the_far_end_of_a_periodic_axis_is_its_first_node():
    matrix = Poisson(dim=1, boundary=P, supports={"at": 1}).assemble(2)
    assert_close(matrix.toarray(), held(fem.poisson([2]), [0]))


@pytest.mark.slow
def test_rollers_in_three_dimensions_keep_the_rows_of_three_components():
    roller = {"face": "y+", "components": ["x", "z"]}
    cube = Elasticity(dim=3, boundary=N, supports=roller)
    wanted = held(fem.elasticity([1, 1, 1], boundary=N), [2, 3, 6, 7, 18, 19, 22, 23])
    encoding, vector = blockir.compile(cube, 1), np.eye(32)[[2, 10]].sum(axis=0)
    assert list(encoding.rows) == list(range(24))
    assert_close(cube.assemble(1).toarray(), wanted)
    assert_close(encoding.apply(vector), wanted @ vector)


def test_a_sum_shares_equal_supports_and_keeps_different_ones():
    stiffness, mass = fem.poisson(**GRID), fem.mass(**GRID)
    shared = Poisson(**BOX) - 4 * Mass(**BOX)
    encoding = assert_same_everywhere(shared, held(stiffness - 4 * mass, BOX_ROWS), [2, 1])
    plain = blockir.compile(Poisson(boundary=N) - 4 * Mass(boundary=N), [2, 1])
    assert encoding.alpha == pytest.approx(plain.alpha)
    mixed = Poisson(**BOX) + Mass(boundary=N, supports={"at": [0, 0]})
    assert_encodes(mixed, held(stiffness, BOX_ROWS) + held(mass, [0]), [2, 1])


def test_a_bloch_phase_and_a_support():
    ring = fem.poisson([2]).astype(complex)
    ring[3, 0], ring[0, 3] = -np.exp(0.5j), -np.exp(-0.5j)
    assert_encodes(Poisson(bloch=[0.5], boundary=P, supports={"at": 0.25}), held(ring, [1]), 2)


def test_a_robin_end_and_a_support_whose_values_compile_ignores():
    rod = Poisson(boundary=[({"robin": 0.3, "ambient": 9}, N)], supports={"at": 2 / 3, "value": 5})
    wanted = fem.poisson([2], boundary=N) + np.diag([0.3, 0, 0, 0])
    assert_same_everywhere(rod, held(wanted, [2]), 2)


def test_a_support_holds_every_design():
    pin, design = {"supports": {"at": 0.25}, "boundary": P}, blockir.Design([2])
    rod = Poisson(conductivity=[1, 3], microstructure=design, **pin) + Mass(dim=1, **pin)
    phases = (np.repeat([k & 1, k >> 1], 2) for k in range(4))
    rods = (fem.poisson([2], [1, 3], phases=each) + fem.mass([2]) for each in phases)
    assert_encodes(rod, block_diag(*(held(each, [1]) for each in rods)), 2)


def test_a_walk_and_a_control_of_a_supported_operator():
    encoding = blockir.compile(Poisson(dim=1, boundary=P, supports={"at": 0.5}), 2)
    wanted = held(fem.poisson([2]), [2])
    assert_close(block(encoding.controlled()), wanted)
    walk, scaled = encoding.walk(2), wanted / encoding.alpha
    assert_close(block(walk) / walk.alpha, 2 * scaled @ scaled - np.eye(4))


def test_pickles_and_ir_files_keep_the_supports(tmp_path):
    operator = pickle.loads(pickle.dumps(Poisson(**BOX)))
    encoding = blockir.compile(operator, [2, 1])
    encoding.save(tmp_path / "held.json")
    for copy in (pickle.loads(pickle.dumps(encoding)), blockir.load(tmp_path / "held.json")):
        assert_close(block(copy), held(fem.poisson(**GRID), BOX_ROWS))
        assert copy.verify(require_all=True)


def test_verify_fails_the_circuit_of_another_support(tmp_path):
    pinned, moved = (
        blockir.compile(Poisson(dim=1, boundary=P, supports={"at": x}), 3) for x in (0.25, 0.5)
    )
    pinned.save(tmp_path / "pinned.qasm")
    assert pinned.verify(qasm=tmp_path / "pinned.qasm")
    assert not moved.verify(qasm=tmp_path / "pinned.qasm")


@pytest.mark.slow
def test_a_roller_on_a_fine_mesh_is_proved_and_adds_only_its_comparisons():
    """On each side of K, a test of m bits and of the component is computed and uncomputed."""
    m, roller = 20, {"face": "x-", "components": "x"}
    plain, supported = (
        blockir.compile(Elasticity(boundary=N, supports=s), m) for s in ([], roller)
    )
    assert supported.alpha == plain.alpha
    assert supported.resources.toffoli - plain.resources.toffoli <= 4 * (m + 1)
    assert supported.verify(require_all=True)


def test_supports_without_a_boundary_give_a_warning():
    with pytest.warns(UserWarning, match='every axis is periodic.*boundary = "neumann"'):
        Poisson(dim=1, supports={"at": 1})
    with warnings.catch_warnings(action="error"):
        Poisson(dim=1, boundary=P, supports={"at": 1}).assemble(2)


def test_components_may_be_named_in_any_order():
    roller = Support(face="x-", components=["y", "x"])
    wanted = held(fem.elasticity(**GRID), [0, 4, 8, 12])
    assert_close(Elasticity(boundary=N, supports=roller).assemble([2, 1]).toarray(), wanted)


def test_a_support_too_large_to_test_whole_gives_a_warning_if_it_seems_to_lie_on_a_void():
    def lowered(low):
        hole, box = blockir.Box([0.5, 0], [1, 1]), Support(low=[low, 0], high=[1, 1])
        return Poisson(conductivity=[1, 0], microstructure=hole, boundary=N, supports=box).lower(12)

    with pytest.warns(UserWarning, match="a support touches only voids"):
        lowered(0.6)
    with warnings.catch_warnings(action="error"):
        lowered(0.4)
