"""`expectation` against scikit-fem's matrices, SciPy and Qiskit's simulator."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.fft import dst, idst

import blockir
from blockir import State
from support import fem
from support.blocks import qiskit_columns
from support.estimates import aer_outcomes
from support.states import gaussian, random_vector, unit

MATRIX = (fem.poisson([3], N=[6]) + fem.convection([3], [1], N=[6]))[:6, :6]
RIGHT, LEFT = unit(random_vector(6, 1)), unit(random_vector(6, 2))
WANTED = np.vdot(LEFT, MATRIX @ RIGHT).real


@pytest.fixture(scope="module")
def flow():
    return blockir.compile(blockir.ConvectionDiffusion(dim=1, velocity=[1]), N=6)


@pytest.fixture(scope="module")
def run(flow):
    return blockir.expectation(flow, State(RIGHT), State(LEFT), eps=0.1)


@pytest.fixture(scope="module")
def heat():
    return runpy.run_path(str(Path(__file__).parents[3] / "examples/heat_equation.py"))


def reopened(document, folder):
    (folder / "saved.json").write_text(json.dumps(document))
    return blockir.load(folder / "saved.json")


@pytest.mark.parametrize("factor", [1, -1j])
@pytest.mark.parametrize("left", [None, LEFT], ids=["one state", "two states"])
def test_it_is_the_real_part_for_any_operator(flow, factor, left):
    run = blockir.expectation(factor * flow, State(RIGHT), None if left is None else State(left))
    wanted = np.vdot(RIGHT if left is None else left, factor * MATRIX @ RIGHT).real
    assert (run.classical, run.simulate()) == pytest.approx((wanted, wanted), abs=1e-10)
    assert run.verify(require_all=True)


def test_qiskit_finds_the_same_probability():
    run = blockir.expectation(blockir.compile("poisson1d", m=2), State([1, 2j, 3, 4]))
    vector, final = unit([1, 2j, 3, 4]), qiskit_columns(run.to_qiskit(), [0])[:, 0]
    ones = np.abs(final[np.arange(len(final)) >> run.readout_qubit & 1 == 1]) ** 2
    assert run.scale * (ones.sum() - 0.5) == pytest.approx(
        np.vdot(vector, fem.poisson([2]) @ vector)
    )


@pytest.mark.slow
def test_the_whole_estimate_in_qiskit_is_within_eps_95_times_in_100():
    rod = blockir.compile(blockir.Poisson(dim=1, boundary="dirichlet"), m=1)
    whole = blockir.expectation(rod, State([3, 4]), State([1, -2]), eps=0.4).phase_estimation()
    wanted = unit([1, -2]) @ fem.poisson([1], boundary="dirichlet") @ unit([3, 4])
    probabilities = aer_outcomes(whole.to_qiskit(), whole.outcome_qubits)
    values = np.array([whole.value(outcome) for outcome in range(len(probabilities))])
    assert probabilities[np.abs(values - wanted) <= 0.4].sum() >= 0.95


@pytest.mark.slow
def test_samples_cover_the_value(run):
    """With a coverage of 95%, more than 12 misses in 100 have a probability of 0.15%."""
    samples = [run.sample(seed) for seed in range(100)]
    assert sum(each.low <= WANTED <= each.high for each in samples) >= 88
    assert max(each.high - each.low for each in samples) <= 2 * 0.1 + 1e-6
    assert run.sample(0) == samples[0]


@pytest.mark.parametrize(("vector", "wanted"), [([1, -1, 1, -1], 4), ([1, 1, 1, 1], 0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_ends_and_the_middle_of_the_range_are_sampled(vector, wanted, sign):
    run = blockir.expectation(sign * blockir.compile("poisson1d", m=2), State(vector), eps=0.1)
    sample = run.sample(0)
    assert sample.low <= sign * wanted <= sample.high


def test_measured_counts_give_the_value(run):
    found = run.from_counts({0: (round(1e6 * (0.5 + WANTED / run.scale)), 10**6)})
    assert found.low <= WANTED <= found.high
    assert found.value == pytest.approx(WANTED, abs=1e-4)


def test_the_total_is_the_count_of_the_circuit(flow, run):
    whole, keys = run.phase_estimation(), ("qubits", "toffoli", "rotations", "depth")
    assert [run.total[key] for key in keys] == [getattr(whole.resources, key) for key in keys]
    assert run.total == run.report()["total"]
    finer = blockir.expectation(flow, State(RIGHT), State(LEFT), eps=0.001)
    assert finer.total["runs"] == pytest.approx(100 * whole.runs, rel=0.05)


def test_the_stated_error_of_the_states_is_a_bound():
    run = blockir.expectation(blockir.compile("poisson1d", m=6), State([gaussian], 0.05))
    vector = unit(gaussian(np.arange(64) / 64))
    error = abs(run.classical - vector @ fem.poisson([6]) @ vector)
    assert 1e-6 < error <= run.report()["state_error"]


def test_files_and_pickles_keep_it(run, tmp_path):
    for opened in (reopened(json.loads(run.to_json()), tmp_path), pickle.loads(pickle.dumps(run))):
        assert type(opened) is blockir.Expectation
        assert (opened.to_qasm(), opened.report()) == (run.to_qasm(), run.report())
        assert opened.verify(require_all=True)
    whole = run.phase_estimation()
    assert reopened(json.loads(whole.to_json()), tmp_path).value(5) == whole.value(5)


def test_verify_accepts_its_qasm_and_no_other(run):
    assert run.verify(qasm=run.to_qasm(), require_all=True)
    assert not run.verify(qasm=run.to_qasm() + f"x q[{run.readout_qubit}];\n")


@pytest.mark.parametrize("key", ["classical", "scale"])
def test_verify_finds_a_false_claim(run, key, tmp_path):
    document = json.loads(run.to_json())
    document["expectation"][key] *= 1.01
    assert not reopened(document, tmp_path).verify()


@pytest.mark.parametrize(
    "change", [{"operands": []}, {"operands": [0, 0, 0]}, {"unit": 0}, {"unit": "four"}], ids=str
)
def test_a_malformed_hadamard_test_is_refused(run, change, tmp_path):
    document = json.loads(run.to_json())
    document["expression"][-1] |= change
    with pytest.raises(blockir.BlockirError):
        reopened(document, tmp_path)


@pytest.mark.slow
def test_a_large_one_is_verified_without_a_classical_value():
    run = blockir.expectation(blockir.compile("poisson1d", m=24), State([gaussian], 1e-3))
    assert run.classical is None
    assert run.verify(require_all=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (lambda k: (MATRIX, State(RIGHT)), "encoding: must be a result of compile"),
        (lambda k: (k, RIGHT), "state: must be a blockir.State"),
        (lambda k: (k, State(RIGHT), LEFT), "other: must be a blockir.State"),
        (lambda k: (k, State(RIGHT), State([1, 2])), "has 2 entries"),
        (lambda k: (k, State(RIGHT), None, 0), "eps"),
        (lambda k: (k, State(RIGHT), None, np.nan), "eps"),
        (lambda k: (k.controlled(), State(RIGHT)), "control"),
        (lambda k: (k @ State(RIGHT), State(RIGHT)), "square operator"),
    ],
)
def test_bad_input_is_refused_with_its_cause(flow, arguments, cause):
    with pytest.raises(blockir.BlockirError, match=cause):
        blockir.expectation(*arguments(flow))


def test_the_heat_example_agrees_with_scipy(heat):
    run, celsius = heat["experiment"](3)
    assert run.simulate() == pytest.approx(heat["by_scipy"](3) / celsius, abs=3 * heat["EPS"])


@pytest.mark.slow
def test_the_heat_example_is_counted_at_m_12(heat):
    """The sine transform diagonalizes the rod's matrix."""
    (run, celsius), x = heat["experiment"](12), np.arange(1, 4097) / 4097
    decay = np.exp(-1.1e-4 * 60 * (2 * 4097 * np.sin(np.pi * x / 2)) ** 2)
    wanted = idst(decay * dst(100 * gaussian(x), 1), 1)[abs(x - 0.5) < 0.1].mean()
    assert run.classical == pytest.approx(wanted / celsius, abs=3 * heat["EPS"])
    assert run.report()["alpha"] < 1.3
    assert run.total["within_eps"]
