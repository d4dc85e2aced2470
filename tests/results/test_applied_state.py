"""`encoding @ state` is a compiled result like any other."""

import json
import pickle

import numpy as np
import pytest
from scipy.linalg import expm

import blockir
from blockir import State
from support import fem
from support.blocks import assert_close, qiskit_columns
from support.states import gaussian, output, random_vector, unit

ROD = blockir.Poisson(dim=1, boundary="dirichlet")
MATRIX, VECTOR = fem.poisson([3], boundary="dirichlet"), unit(random_vector(8))
WANTED = MATRIX @ VECTOR


@pytest.fixture(scope="module")
def rod():
    return blockir.compile(ROD, m=3)


@pytest.fixture(scope="module")
def applied(rod):
    return rod @ State(VECTOR)


def reopened(document, folder):
    (folder / "saved.json").write_text(json.dumps(document))
    return blockir.load(folder / "saved.json")


@pytest.mark.slow
def test_qiskit_finds_the_product_and_its_probability(applied):
    from qiskit import qasm2

    for circuit in (applied.to_qiskit(), qasm2.loads(applied.to_qasm("qasm2"))):
        assert_close(qiskit_columns(circuit, [0])[:8, 0], WANTED / 4)
    assert applied.alpha == pytest.approx(4)
    assert applied.success_probability == pytest.approx(np.linalg.norm(WANTED / 4) ** 2)
    assert applied.report()["success_probability"] == applied.success_probability


def test_a_large_grid_has_counts_but_no_probability():
    applied = blockir.compile("poisson2d", m=12) @ State([np.sin, np.cos])
    assert applied.success_probability is None
    assert "too costly to compute" in str(applied)


def test_a_state_in_the_null_space_never_succeeds():
    applied = blockir.compile("poisson1d", m=2) @ State([1, 1, 1, 1])
    assert applied.success_probability == pytest.approx(0, abs=1e-20)
    assert applied.verify(require_all=True)


def test_files_and_pickles_keep_it(applied, tmp_path):
    document = json.loads(applied.to_json())
    for opened in (reopened(document, tmp_path), pickle.loads(pickle.dumps(applied))):
        assert type(opened) is blockir.AppliedState
        assert (opened.to_qasm(), opened.report()) == (applied.to_qasm(), applied.report())
        assert opened.verify(require_all=True)


def test_other_options_keep_it_a_state(applied):
    other = blockir.compile(applied, objective="t")
    assert_close(output(other), WANTED)
    assert type(other) is blockir.AppliedState


def test_verify_accepts_its_qasm_and_no_other(rod, applied):
    text = applied.to_qasm()
    assert "Run it from |0...0>" in text
    assert applied.verify(qasm=text, require_all=True)
    assert not applied.verify(qasm=text + "z q[0];\n")
    assert not applied.verify(qasm=(rod @ State(VECTOR.conj())).to_qasm())


def test_verify_finds_a_wrong_angle_in_a_file(applied, tmp_path):
    document = json.loads(applied.to_json())
    next(p for p in document["circuit"]["parts"] if isinstance(p, list) and p[0] == "ry")[2] += 0.01
    assert not reopened(document, tmp_path).verify()


@pytest.mark.slow
def test_a_large_one_is_verified():
    applied = blockir.compile("poisson1d", m=24) @ State([gaussian], 1e-3)
    assert applied.verify(require_all=True)


def test_further_products_and_sums_are_states(rod, applied):
    for result, wanted in [
        (rod @ applied, MATRIX @ WANTED),
        ((rod @ rod) @ State(VECTOR), MATRIX @ WANTED),
        (-2j * applied, -2j * WANTED),
        (applied - rod @ State(np.eye(8)[2]), WANTED - MATRIX[2]),
    ]:
        assert_close(output(result), wanted)
        assert result.success_probability == pytest.approx(
            np.linalg.norm(wanted / result.alpha) ** 2
        )
        assert result.verify(require_all=True)


def test_its_adjoint_and_its_control_are_right(applied):
    assert output(applied.adjoint() @ applied)[0] == pytest.approx(np.linalg.norm(WANTED) ** 2)
    assert applied.adjoint().verify(require_all=True)
    assert applied.controlled().verify(require_all=True)


def test_an_evolution_takes_a_state(rod):
    evolved = rod.evolve(0.5, 1e-6) @ State(VECTOR)
    assert np.linalg.norm(output(evolved) - expm(-0.5j * MATRIX) @ VECTOR) <= 1e-6


@pytest.mark.slow
def test_it_keeps_the_gate_set_of_its_encoding():
    applied = blockir.compile(ROD, m=1).to_clifford_t(1e-2) @ State([3, 4])
    assert applied.resources.rotations == 0
    assert np.linalg.norm(output(applied) - [0.4, 1]) <= 1e-2 * applied.alpha
    assert applied.verify(require_all=True)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda k: k.controlled(), "control"),
        (lambda k: k @ State(VECTOR), "square operator"),
        (lambda k: MATRIX, "result of compile"),
        (lambda k: ROD, "compile"),
    ],
)
def test_only_a_square_encoding_takes_a_state(rod, build, cause):
    with pytest.raises(blockir.BlockirError, match=cause):
        build(rod) @ State(VECTOR)


@pytest.mark.parametrize(
    "change",
    [
        lambda step: {"angles": []},
        lambda step: {"angles": [0.1] * 3},
        lambda step: {"angles": ["wide"]},
        lambda step: {"unitaries": step["unitaries"][1:]},
        lambda step: {"unitaries": [1] * len(step["unitaries"])},
        lambda step: {"qubit": 99},
        lambda step: {"qubit": step["bond"][0]},
        lambda step: {"bond": 2},
    ],
)
def test_a_malformed_isometry_is_refused(applied, change, tmp_path):
    document = json.loads(applied.to_json())
    step = next(node for node in document["expression"] if node["kind"] == "isometry")
    step |= change(step)
    with pytest.raises(blockir.BlockirError):
        reopened(document, tmp_path)


def test_an_operator_cannot_claim_to_start_from_zero(rod, tmp_path):
    document = json.loads((rod @ rod).to_json()) | {"version": 4}
    document["encoding"]["starts_from_zero"] = True
    with pytest.raises(blockir.BlockirError, match="only a vector"):
        reopened(document, tmp_path)


def test_a_file_that_has_lost_its_neumann_ends_takes_no_function(tmp_path):
    rod = blockir.Poisson(dim=1, boundary="neumann", supports=[blockir.Support(face="x-")])
    blockir.compile(rod, m=2).save(tmp_path / "rod.json")
    with pytest.raises(blockir.BlockirError, match="where its nodes lie"):
        blockir.load(tmp_path / "rod.json") @ blockir.State([lambda x: x])


def test_a_diagonal_operator_puts_its_nodes_on_its_neumann_ends():
    applied = blockir.compile(blockir.Identity(dim=1, boundary="neumann"), m=2) @ blockir.State(
        [np.exp]
    )
    wanted = np.exp(np.arange(4) / 3)
    assert applied.apply([1, 0, 0, 0]) == pytest.approx(wanted / np.linalg.norm(wanted), rel=1e-6)
