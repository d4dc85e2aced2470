"""Files of every released format version open whole. A fixture is never edited or written again."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import blockir
from blockir import ir
from support import fem
from support.blocks import assert_close, assert_encodes, block
from support.lcus import pauli

FIXTURES = Path(__file__).parent / "fixtures"


def cantilever(as_saved=False):
    """A saved matrix has the last element's material at the wall, as releases before 1.2 gave."""
    x, y = fem.centres([3, 2])
    disk = np.hypot(np.minimum(abs(x - 0.25), 1 - abs(x - 0.25)), y - 0.5) < 0.3
    odd = (np.floor(4 * x) + np.floor(4 * y)) % 2 == 1
    phases = disk | (x >= 0.75) & (y < 0.25) | odd & (x >= 0.5) & (y >= 0.5)
    grid = {"spacing": [1, 0.5], "boundary": [["dirichlet", "neumann"], "neumann"]}
    grid |= {"phases": np.roll(phases * 1, as_saved, axis=1), "end_to_end": as_saved}
    return fem.elasticity([3, 2], [1, 3], plane="strain", **grid), phases


def test_a_problem_file_of_version_1():
    assert_encodes(FIXTURES / "problem-v1.toml", cantilever()[0])


def test_an_encoding_of_version_1():
    (wanted, phases), encoding = (
        cantilever(as_saved=True),
        blockir.load(FIXTURES / "encoding-v1.json"),
    )
    assert_close(block(encoding), wanted)
    assert_close(encoding.lcu.to_sparse().toarray(), wanted)
    report = encoding.report()
    assert (report["name"], report["volume_fraction"]) == ("cantilever", phases.mean())
    assert encoding.verify(require_all=True)


def test_transformed_encodings_of_version_1():
    encoding = blockir.load(FIXTURES / "polynomial-v1.json")
    scaled = fem.poisson([2], boundary="dirichlet") / 4
    walk = 2 * scaled @ scaled - np.eye(4)
    assert_close(block(encoding), walk @ walk @ walk - walk / 4, 1e-9)
    assert encoding.report()["transforms"] == ["walk^2", "qsvt(degree 3)", "adjoint", "controlled"]
    assert encoding.resources.measurements
    assert encoding.verify(require_all=True)

    encoding = blockir.load(FIXTURES / "inverse-v1.json")
    exact = np.linalg.inv(fem.poisson([1], boundary="dirichlet"))
    assert np.linalg.norm(block(encoding) - exact, 2) <= 0.01 * np.linalg.norm(exact, 2)
    assert encoding.verify(require_all=True)


def test_an_lcu_of_version_1():
    hop, signs = np.roll(np.eye(4), 1, axis=0), np.diag([-1, -1, 1, 1] * 2)
    wanted = 2 * np.eye(8) - 0.5j * np.kron(pauli("Y"), hop) + 0.25 * signs
    assert_encodes(FIXTURES / "lcu-v1.json", wanted)


def test_a_circuit_of_version_1():
    turn = ir.Block("turn", [ir.Gate("ry", (0,), 0.25), ir.Gate("cz", (0, 1))], repeat=3)
    wanted = ir.Circuit(1, 1, 0, [ir.Gate("h", (1,)), turn, ir.Gate("gphase", (), 1.5)])
    assert ir.from_json((FIXTURES / "circuit-v1.json").read_text()) == wanted


def test_a_pickled_encoding_of_release_1_0():
    encoding = pickle.loads((FIXTURES / "encoding-v1.pickle").read_bytes())
    scaled = fem.poisson([2], boundary="dirichlet") / 4
    wanted = 4 * (2 * scaled @ scaled - np.eye(4))
    assert_close(block(encoding), wanted)
    assert_close(block(encoding.controlled().adjoint()), wanted)


def rod(*phases):
    """Six nodes on a ring, padded to eight."""
    return fem.poisson([3], [1, 3], phases=np.array(phases), N=[6])


def test_an_expression_of_version_2():
    encoding, stiffness = blockir.load(FIXTURES / "expression-v2.json"), rod(1, 1, 1, 0, 0, 0)
    hop = 1j * np.pad(np.roll(np.eye(6), 1, axis=1), (0, 2))
    wanted = 2 * stiffness @ stiffness / 12 - 12 * np.eye(8) - hop @ stiffness
    assert_close(block(encoding), wanted.conj().T, 1e-9)
    assert_close(block(encoding.adjoint()), wanted, 1e-9)
    assert (encoding.report()["objective"], encoding.report()["max_qubits"]) == ("t", 24)


def test_the_oracles_of_version_2():
    quarter = np.kron([[0, 0], [0, 1]], np.ones((2, 2), int))
    designs = [rod(*[k & 1] * 3, *[k >> 1] * 3) for k in range(4)]
    for name, wanted in {
        "picture": rod(1, 1, 0, 0, 0, 0),
        "reversible": fem.poisson([2, 2], [1, 3], phases=quarter),
        "design": block_diag(*designs),
    }.items():
        encoding = blockir.load(FIXTURES / f"{name}-v2.json")
        assert_close(block(encoding), wanted)
        assert_close(encoding.lcu.to_sparse().toarray(), wanted)


def test_a_homogenization_of_version_2():
    energy = 2**2 / (0.75 + 0.25 / 3)
    pickled = pickle.loads((FIXTURES / "homogenization-v2.pickle").read_bytes())
    for run in (blockir.load(FIXTURES / "homogenization-v2.json"), pickled):
        assert run.classical == pytest.approx(energy, rel=1e-12)
        assert energy <= run.simulate() <= 1.01 * energy
        assert run.grover(0).simulate() == pytest.approx(run.simulate(), rel=1e-10)


@pytest.mark.parametrize("version", [1, 2])
def test_pickles_of_the_smaller_results(version):
    saved = pickle.loads((FIXTURES / f"results-v{version}.pickle").read_bytes())
    assert (saved["resources"].qubits, saved["circuit"].qubits) == (5, 5)
    assert saved["verification"].as_dict()["complete"]
    assert saved["estimate"].as_dict()["eps"] == 0.1
    assert saved["info"].as_dict()["alpha"] == 4
    assert_encodes(saved["lcu"], fem.PAPER["poisson2d-2phase"](2))


def test_pickles_of_a_tensor_an_operator_and_a_tree_of_version_2():
    saved = pickle.loads((FIXTURES / "results-v2.pickle").read_bytes())
    assert saved["tensor"].report()["classical"] == [[pytest.approx(1.5)]]  # The harmonic mean
    assert saved["tensor"].experiments[0].verify()
    assert_encodes(
        saved["operator"], fem.poisson([1, 1], [1, 3], phases=np.array([[0, 1], [0, 0]]))
    )
    assert blockir.compile(saved["expression"]).verify(require_all=True)
    assert saved["encoding"].controlled().verify(require_all=True)


ROBIN_ROD = np.array([[1.3, -1], [-1, 2]])


def test_experiments_of_version_3():
    """Three springs of stiffness 2 carry a force of 4. The cell has its harmonic mean."""
    for name, wanted in {"compliance": 4**2 * 3 / 2, "homogenization": 9 / 7}.items():
        run = blockir.load(FIXTURES / f"{name}-v3.json")
        assert run.classical == pytest.approx(wanted, rel=1e-12)
        assert run.simulate() == pytest.approx(wanted, rel=0.05)
        assert run.verify(require_all=True)
    assert blockir.solve(FIXTURES / "loads-v1.toml").classical == pytest.approx(2)


def test_encodings_of_version_3():
    ring = np.diag([3, 4, 4 + 0j]) - 1
    ring[2, 0], ring[0, 2] = -np.exp(0.5j), -np.exp(-0.5j)
    evolution = blockir.load(FIXTURES / "evolution-v3.json")
    assert np.linalg.norm(block(evolution)[:3, :3] - expm(-0.2j * ring), 2) <= 1e-2
    discrete = blockir.load(FIXTURES / "clifford-t-v3.json")
    assert np.linalg.norm(block(discrete) - ROBIN_ROD, 2) <= 1e-2 * discrete.alpha
    assert evolution.verify(require_all=True)
    assert discrete.verify(require_all=True)


def test_pickles_of_version_3():
    saved = pickle.loads((FIXTURES / "results-v3.pickle").read_bytes())
    assert saved["probe"].report()["classical"] == pytest.approx(2)
    assert saved["tensor"].report()["classical"] == [[pytest.approx(9 / 7)]]
    assert_encodes(saved["operator"], ROBIN_ROD)
    assert_encodes(saved["field"], np.diag([0, 1, 2, 3]))
    assert blockir.solve(saved["problem"]).classical == pytest.approx(2)
    assert saved["load"] == blockir.BodyLoad(2)


def test_a_disk_at_a_wall_of_version_4():
    encoding = blockir.load(FIXTURES / "disk-v4.json")
    wanted = fem.poisson([2], [1, 3], phases=np.array([1, 0, 0, 0]), boundary="dirichlet")
    assert_close(block(encoding), wanted)
    assert_close(encoding.lcu.to_sparse().toarray(), wanted)


def test_whole_estimates_of_version_4():
    """The conductivities are 1 and 3, so the answer is the Reuss bound, 1.5."""
    run = blockir.load(FIXTURES / "homogenization-v4.json")
    saved = blockir.load(FIXTURES / "phase-estimation-v4.json")
    assert 1.5 <= run.simulate() <= 1.1 * 1.5
    assert (saved.runs, saved.outcome_qubits) == (17, [13, 12, 11, 10, 9, 8, 7, 6])
    assert [saved.value(outcome) for outcome in (0, 64, 128)] == pytest.approx([1.5, 1.875, 2.25])
    assert run.phase_estimation().value(64) == pytest.approx(1.875)
    assert saved.verify(require_all=True)


def test_supports_of_version_4():
    """The rod has six nodes on a ring. A support holds the last of them, and wraps to the first."""
    encoding, wanted = blockir.load(FIXTURES / "supports-v4.json"), fem.poisson([3], N=[6])
    wanted[[0, 5]], wanted[:, [0, 5]] = 0, 0
    assert_close(block(encoding), wanted)
    assert encoding.verify(require_all=True)


def test_a_stored_energy_of_version_4():
    """Springs of stiffness 1, 2 and 1 in series are stretched by 5."""
    run = blockir.load(FIXTURES / "energy-v4.json")
    assert type(run) is blockir.StoredEnergy
    assert (run.classical, run.report()["reaction"]) == pytest.approx((10, 2))
    assert 10 <= run.simulate() <= 1.1 * 10
    assert run.verify(require_all=True)


def test_modes_of_version_4():
    """The two free nodes of a string move together, with the stiffness 1 and the mass 5/6."""
    run = blockir.load(FIXTURES / "modes-v4.json")
    assert type(run) is blockir.Modes
    assert (run.classical, run.modes[0]["effective_mass"]) == pytest.approx((6 / 5, 0.8))
    assert 6 / 5 - 1e-12 <= run.simulate() <= 1.1 * 6 / 5
    assert run.phase_estimation().runs * run.repetitions == run.report()["total"]["runs"]
    assert run.verify(require_all=True)


def test_the_oracles_of_curved_shapes_of_version_4():
    """The terms reflect about a half-plane, a fixed-point comparison and a picture by rows."""
    y, x = np.divmod(np.arange(32), 8)
    entry = np.array([3, -2, 0, 5])[y]
    plane, rows = 3 * y - 2 * x >= -4, (x + y) % 7 < 3
    steps = entry**2 - np.maximum((3 * x * entry - x - 4) // 2, 0) >= 5
    wanted = np.diag(7.0 - 2 * (plane + 2 * steps + 4 * rows))
    assert_encodes(FIXTURES / "curved-oracles-v4.json", wanted)


def test_a_formula_and_a_polygon_of_version_4():
    encoding, (x, y) = blockir.load(FIXTURES / "formula-v4.json"), fem.centres([2, 2])
    phases = np.where(x + 2 * y < 1, 2, x * y > 0.2)
    wanted = fem.poisson([2, 2], [1, 3, 2], phases=phases)
    assert_close(block(encoding), wanted)
    assert_close(encoding.lcu.to_sparse().toarray(), wanted)
    assert encoding.report()["shape_error"] == 0
    assert encoding.verify(require_all=True)


def test_a_state_and_an_expectation_value_of_version_4():
    vector = np.array([1, 2j, 3, -4]) / np.sqrt(30)
    wanted = fem.poisson([2], boundary="dirichlet") @ vector
    applied, run = (blockir.load(FIXTURES / f"{name}-v4.json") for name in ("state", "expectation"))
    assert (type(applied), type(run)) == (blockir.AppliedState, blockir.Expectation)
    assert_close(block(applied)[:, 0], wanted)
    assert (run.classical, run.simulate()) == pytest.approx([wanted.real.sum() / 2] * 2)
    assert applied.verify(require_all=True)
    assert run.verify(require_all=True)
