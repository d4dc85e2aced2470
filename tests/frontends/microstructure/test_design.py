"""A design in qubits: each of its blocks is scikit-fem's matrix for that picture."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

import blockir
from blockir import Design, Poisson
from blockir.backends.to_program import to_program
from blockir.verify.simulation.simulator import Simulator
from tests.support import fem
from tests.support.blocks import assert_close, assert_encodes, block


def phases_of(design, pixels, N):
    """Each element has the bit of the pixel under its centre."""
    bits = (design >> np.arange(np.prod(pixels)) & 1).reshape(pixels[::-1])
    under = [(x * side).astype(int) for x, side in zip(fem.centres(None, N), pixels, strict=True)]
    return bits[tuple(under[::-1])]


def every_design(pixels, N, assemble):
    m, designs = [(n - 1).bit_length() for n in N], range(2 ** np.prod(pixels))
    return block_diag(*(assemble(m, phases_of(design, pixels, N)) for design in designs))


def cell(microstructure, **keys):
    return Poisson(conductivity=[1, 3], microstructure=microstructure, **keys)


@pytest.mark.parametrize(
    ("pixels", "N", "boundary", "options"),
    [
        ([2, 2], [4, 4], "periodic", {}),
        ([3, 1], [4, 2], "dirichlet", {"objective": "qubits"}),
        ([2, 2], [3, 5], "neumann", {"uncompute": "measure"}),
        ([5], [7], "periodic", {"method": "flat"}),
        ([2], [4], "periodic", {"method": "reference"}),
        ([2], [3], "dirichlet", {"method": "pauli"}),
        ([1, 1, 2], [2, 2, 2], "periodic", {}),
    ],
)
def test_each_design_gets_its_own_matrix(pixels, N, boundary, options):
    wanted = every_design(
        pixels, N, lambda m, p: fem.poisson(m, [1, 3], phases=p, boundary=boundary, N=N)
    )
    assert_encodes(cell(Design(pixels), boundary=boundary), wanted, N=N, **options)


def test_the_design_stands_above_the_dof_register():
    solid = blockir.Elasticity(E=[1, 3], nu=[0.2, 0.4], microstructure=Design([2, 1]), N=[3, 2])
    wanted = every_design(
        [2, 1], [3, 2], lambda m, p: fem.elasticity(m, [1, 3], [0.2, 0.4], phases=p, N=[3, 2])
    )
    encoding = assert_encodes(solid, wanted)
    assert encoding.design_qubits == encoding.report()["design_qubits"] == [4, 5]
    assert encoding.rows == np.flatnonzero(wanted.any(axis=0)).tolist()
    assert json.loads(encoding.to_json())["version"] >= 2
    assert_close(block(pickle.loads(pickle.dumps(encoding)).controlled()), wanted)


def test_a_design_combines_with_shapes_and_other_operators():
    def assemble(m, phases):
        fixed = fem.centres(m)[0] < 0.25
        return fem.poisson(m, [1, 3], phases=phases | fixed) + 2 * fem.mass(m)

    both = cell(Design([2, 1]) | blockir.Laminate(vf=0.25)) + 2 * blockir.Mass()
    for method in ("auto", "composed"):
        assert_encodes(both, every_design([2, 1], [4, 2], assemble), N=[4, 2], method=method)


@pytest.mark.parametrize("pixels", [[8, 4], [5, 7]])
def test_a_large_design_is_read_row_by_row(pixels):
    """Its vectors are too long to hold, so some columns are run on their own."""
    encoding = blockir.compile(cell(Design(pixels)), m=3)
    rng = np.random.default_rng(0)
    for design in rng.integers(2 ** np.prod(pixels), size=2).tolist():
        wanted = fem.poisson([3, 3], [1, 3], phases=phases_of(design, pixels, [8, 8]))
        starts = [(j, 64 * design + j, 1.0) for j in range(64)]
        found = np.zeros((64, 64), complex)
        for j, key, value in Simulator(to_program(encoding.circuit), 1e-11).run(starts).entries():
            if key < 2**encoding.system_qubits:
                assert key // 64 == design
                found[key % 64, j] = value
        assert_close(encoding.alpha * found, wanted)


@pytest.mark.parametrize("side", [4, 16])
def test_it_costs_at_most_two_toffolis_a_pixel_at_the_same_alpha(side):
    fixed, free = (blockir.compile(cell(s), m=8) for s in (blockir.Square(), Design([side, side])))
    assert free.alpha == fixed.alpha
    assert free.hermitian
    assert free.resources.toffoli <= fixed.resources.toffoli + 2 * side**2


def test_without_a_size_each_pixel_is_an_element():
    keys = {"shape": "design", "pixels": [3, 2]}
    report = blockir.compile(cell(keys)).report()
    assert (report["N"], report["system_qubits"], report["volume_fraction"]) == ([3, 2], 9, None)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: Design(4), "must list the pixels on each axis"),
        (lambda: Design([2, 0]), "pixels"),
        (lambda: Design([2, 2]) | Design([4, 1]), "one design"),
        (lambda: blockir.compile(cell(Design([8, 2])), m=2), "finer than the grid"),
        (lambda: blockir.compile(cell(Design([2, 2]), dim=3), m=2), "pixels"),
        (lambda: (cell(Design([2, 2])) + cell(Design([2, 1]))).lower(m=2), "their designs"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(job, message):
    with pytest.raises(blockir.BlockirError, match=message):
        job()


def test_the_example_ranks_as_scikit_fem_does():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples/rank_designs.py"))
    circuit, classical = example["main"]()
    load = np.eye(16)[4] - np.eye(16)[5]
    matrices = (fem.poisson([2, 2], [1, 3], phases=phases_of(d, [2, 2], [4, 4])) for d in range(16))
    wanted = np.array([load @ np.linalg.pinv(K, 1e-10) @ load for K in matrices])
    assert classical == pytest.approx(wanted, rel=1e-10)
    assert circuit == pytest.approx(wanted, abs=example["EPS"])
    assert np.argsort(circuit).tolist() == np.argsort(wanted).tolist()
