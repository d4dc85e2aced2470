"""`function`, `evolve` and numbers added to encodings, against SciPy."""

import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import jv

import blockir
from support import fem
from support.blocks import assert_close, block, framework_block

ROD = blockir.Poisson(dim=1, boundary="dirichlet")
MATRIX = fem.poisson([3], boundary="dirichlet")


def of_matrix(f, matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.array(list(map(f, values))) @ vectors.T.conj()


def distance(found, wanted):
    return np.linalg.norm(found - wanted, 2)


@pytest.mark.parametrize(("t", "eps"), [(0, 1e-3), (0.7, 1e-10), (-3, 1e-6), (9, 1e-2)])
def test_evolution_is_the_exponential(t, eps):
    evolved = blockir.compile(ROD, m=3).evolve(t, eps)
    assert distance(block(evolved), expm(-1j * t * MATRIX)) <= eps
    assert evolved.alpha <= 1.03 * (1 + eps)
    assert evolved.verify(require_all=True)


@pytest.mark.parametrize("t", [2.5, 25, 250])
def test_its_degree_is_that_at_which_the_bessel_series_may_stop(t):
    least = next(d for d in range(int(4 * t), 9999) if 2 * abs(jv(d + 1, 4 * t)) < 1e-6)
    assert least <= blockir.compile(ROD, m=12).evolve(t, 1e-6).expression.degree <= least + 8


@pytest.mark.slow
def test_the_wave_packet_example_agrees_with_scipy():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/wave_packet.py"))
    assert example["run"]()[1] < example["EPS"]


FUNCTIONS = {
    "complex": lambda x: 3 / (x - 1 - 2j),
    "real": lambda x: math.exp(-x / 3),
    "odd": lambda x: (1 + 2j) * math.sin(x),
    "even": lambda x: math.cos(x) + 1j * x * x / 9,
    "linear": lambda x: 2 * x,
    "constant": lambda x: -2j,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_any_smooth_function_with_its_adjoint_and_its_control(name):
    f = FUNCTIONS[name]
    encoding, wanted = blockir.compile(ROD, m=3).function(f, 1e-7), of_matrix(f, MATRIX)
    assert distance(block(encoding), wanted) <= 1e-7
    assert distance(block(encoding.adjoint()), wanted.T.conj()) <= 1e-7
    assert encoding.adjoint().controlled().verify(require_all=True)
    node = encoding.expression
    assert node.calls == node.degree + 2 * (name in ("complex", "real"))


@pytest.mark.parametrize("framework", ["qiskit", "cirq", "tket"])
def test_each_framework_runs_an_evolution(framework):
    evolved = blockir.compile("poisson1d", m=2).evolve(0.2, 1e-2)
    assert distance(framework_block(evolved, framework), expm(-0.2j * fem.poisson([2]))) <= 1e-2


@pytest.mark.slow
def test_an_operand_need_not_be_its_own_inverse_or_real():
    operator = blockir.Poisson(dim=1, N=3, bloch=0.8)
    encoding = blockir.compile(operator)
    wanted = expm(-0.05j * np.linalg.matrix_power(operator.assemble().toarray(), 3))
    assert distance(block((encoding @ encoding @ encoding).evolve(0.05, 1e-5)), wanted) <= 1e-5


@pytest.mark.slow
def test_a_function_is_kept_in_files_and_under_other_options(tmp_path):
    evolved = blockir.compile(ROD, m=3, uncompute="measure").evolve(1, 1e-6)
    evolved.save(tmp_path / "u.json")
    opened = blockir.load(tmp_path / "u.json")
    assert opened.to_qasm() == pickle.loads(pickle.dumps(evolved)).to_qasm() == evolved.to_qasm()
    other = blockir.compile(opened, objective="t", uncompute="unitary")
    assert distance(block(other), expm(-1j * MATRIX)) <= 1e-6


@pytest.mark.slow
def test_a_large_evolution_is_checked_part_by_part():
    assert (
        blockir.compile("poisson2d-2phase", m=8)
        .evolve(1, 1e-3)
        .verify(time_limit=8, require_all=True)
    )


@pytest.mark.slow
def test_a_number_is_that_multiple_of_the_identity():
    encoding, one = blockir.compile(ROD, m=3), np.eye(8)
    assert_close(block(1 - encoding), one - MATRIX)
    assert_close(block(encoding + 2j), MATRIX + 2j * one)
    assert_close(block(0 - encoding), -MATRIX)
    assert (encoding - 2).alpha == pytest.approx(2)
    assert distance(block(1 - encoding.evolve(1, 1e-6)), one - expm(-1j * MATRIX)) <= 1e-6


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda k: (k - 2).function(np.sign, 1e-3), "no polynomial within the limit"),
        (lambda k: (k - 2).function(math.sqrt, 1e-3), "no finite value"),
        (lambda k: (k - 2).function(np.log, 1e-3), "no finite value"),
        (lambda k: k.function(lambda x: None, 1e-3), "no finite value"),
        (lambda k: k.function(lambda x: 0, 1e-3), "is zero"),
        (lambda k: k.function(3, 1e-3), "must be a function"),
        (lambda k: k.evolve(1e9, 1e-3).to_qasm(), "shorter time"),
        (lambda k: k.evolve(1j, 1e-3), "t: "),
        (lambda k: k.evolve(1, 0), "eps"),
        (lambda k: (k + 1j).evolve(1, 1e-3), "not Hermitian"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(build, cause):
    with pytest.raises(blockir.BlockirError, match=cause):
        build(blockir.compile(ROD, m=3))
