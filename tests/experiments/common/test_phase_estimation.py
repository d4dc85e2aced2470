"""The whole estimate is counted, saved and verified as the circuit that it is."""

import json
import math
import pickle
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import blockir
from blockir import ir
from blockir.experiments.estimation import amplified
from support.estimates import CORNER, conduction, layered_rod, pulled_rod

SMALL = {
    "homogenization": layered_rod,
    "void": lambda **options: conduction([1, 0], CORNER, [1, 0], 0.2, **options)[0],
    "compliance": lambda **options: pulled_rod(0.3, **options)[0],
}
COUNTS = ("qubits", "toffoli", "rotations", "depth")


@pytest.fixture(scope="module")
def small():
    return layered_rod().phase_estimation()


@pytest.fixture(scope="module")
def large():
    """The run is small, but there are too many of them to simulate."""
    return layered_rod(eps=1e-5).phase_estimation()


@pytest.fixture
def reopen(tmp_path):
    def opened(document):
        (tmp_path / "saved.json").write_text(json.dumps(document))
        return blockir.load(tmp_path / "saved.json")

    return opened


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
@pytest.mark.parametrize("case", SMALL)
def test_the_total_is_the_count_of_the_circuit(case, uncompute):
    run = SMALL[case](uncompute=uncompute)
    whole = run.phase_estimation()
    assert bool(whole.resources.measurements) == (uncompute == "measure")
    for model in ("ross-selinger", "mixed-fallback"):
        total, own = run.report(rotation_model=model)["total"], whole.report(rotation_model=model)
        assert [total[key] for key in COUNTS] == [getattr(whole.resources, key) for key in COUNTS]
        assert total["runs"] == own["runs"] == whole.runs
        counted = whole.resources.t_total(own["precision"], rotation_model=model)
        assert total["t_total"] == own["t_total"] == counted
        assert total["within_eps"]
        assert own["within_eps"]
    assert run.grover(1).report()["total"] == run.report()["total"]


def test_the_total_is_what_qiskit_counts():
    run = layered_rod()
    total, native = run.report()["total"], run.phase_estimation().to_qiskit()
    assert (total["qubits"], total["depth"]) == (native.num_qubits, native.depth())


@pytest.mark.slow
def test_a_clifford_t_total_is_the_number_of_t_gates_in_the_file():
    exact = layered_rod()
    run = exact.to_clifford_t()
    whole, total = run.phase_estimation(), run.report()["total"]
    text = whole.to_qasm("qasm2")
    gates = Counter(re.findall(r"^(\w+).* q\[", text, re.M))
    assert set(gates) <= {"qreg", "h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cz"}
    assert total["t_total"] == gates["t"] + gates["tdg"]
    assert [total[key] for key in COUNTS] == [getattr(whole.resources, key) for key in COUNTS]
    assert whole.verify()
    assert exact.phase_estimation().verify(qasm=text)


def test_rotations_too_coarse_for_all_runs_are_refused():
    with pytest.raises(blockir.BlockirError, match="use a finer precision"):
        layered_rod().to_clifford_t(0.5).phase_estimation()


def test_the_unit_source_takes_at_most_13_000_runs():
    square = blockir.Poisson(dim=2, boundary="dirichlet")
    run = blockir.solve(square, elements=64, loads=blockir.BodyLoad(1), eps=1e-3)
    assert run.phase_estimation().runs <= 13_000


def test_one_run_and_its_iterates_still_measure_the_whole_energy():
    run, wanted = conduction([1, 5], CORNER, [1, 0], 1e-6)
    run.phase_estimation()
    assert run.scale * run.probability() == pytest.approx(wanted, rel=1e-6)
    angle = math.asin(math.sqrt(wanted / run.scale))
    assert run.grover(1).probability() == pytest.approx(math.sin(3 * angle) ** 2, abs=1e-5)


@pytest.mark.parametrize("case", SMALL)
def test_the_header_alone_turns_an_outcome_into_the_value(case):
    whole = SMALL[case]().phase_estimation()
    header = dict(re.findall(r"^// ([\w ]+): (.*)", whole.to_qasm(readable=True), re.M))
    assert json.loads(f"[{header['outcome qubits']}]") == whole.outcome_qubits
    formula = r"(?:(\S+) \+ )?(\S+) x (sin|cot)\^2\(theta\), where theta = pi x outcome / (\d+)"
    offset, scale, function, outcomes = re.fullmatch(formula, header["value"]).groups()
    assert int(outcomes) == 2 ** len(whole.outcome_qubits)
    a = np.pi * np.arange(1, int(outcomes)) / int(outcomes)
    root = np.sin(a) if function == "sin" else 1 / np.tan(a)
    found = [whole.value(outcome) for outcome in range(1, int(outcomes))]
    assert found == pytest.approx(float(offset or 0) + float(scale) * root**2, rel=1e-9)


@pytest.mark.parametrize("outcome", [-1, 256, 0.5, None, "101"])
def test_an_outcome_that_the_register_cannot_hold_is_refused(small, outcome):
    assert len(small.outcome_qubits) == 8
    with pytest.raises(blockir.BlockirError, match="outcome"):
        small.value(outcome)


def test_a_readable_file_is_small_at_any_number_of_runs(large):
    assert large.resources.gates > 10**7
    assert len(large.to_qasm(readable=True).splitlines()) < 5000
    with pytest.raises(blockir.BlockirError, match="readable"):
        large.to_qasm()


@pytest.mark.parametrize("case", SMALL)
def test_an_ir_file_and_a_pickle_open_whole(case, reopen):
    run = SMALL[case]()
    whole = run.phase_estimation()
    copies = [
        reopen(json.loads(whole.to_json())),
        pickle.loads(pickle.dumps(whole)),
        reopen(json.loads(run.to_json())).phase_estimation(),
        pickle.loads(pickle.dumps(run)).phase_estimation(),
    ]
    for copy in copies:
        assert isinstance(copy, blockir.PhaseEstimation)
        assert copy.circuit == whole.circuit
        assert copy.report() == whole.report()
        assert copy.value(37) == whole.value(37)


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_a_small_circuit_is_verified_by_its_outcomes(uncompute):
    result = layered_rod(uncompute=uncompute).phase_estimation().verify(require_all=True)
    assert result, result
    assert "distribution of the outcomes matches" in result.message


@pytest.mark.slow
def test_a_large_circuit_is_verified_in_parts_and_says_so(large):
    result = large.verify()
    assert result, result
    assert "only around a small stand-in" in result.message


@pytest.mark.slow
@pytest.mark.parametrize("size", ["small", "large"])
def test_a_saved_circuit_with_one_more_gate_fails(size, request, reopen):
    whole = request.getfixturevalue(size)
    flip = ir.Gate("x", (whole.outcome_qubits[-1],))
    broken = replace(whole.circuit, ops=(*whole.circuit.ops, flip))
    document = json.loads(whole.to_json())
    document["circuit"] = json.loads(ir.to_json(broken))["circuit"]
    result = reopen(document).verify(time_limit=1)
    assert not result
    assert size == "large" or result.status == "wrong-block"


def saved_start(saved):
    return saved["experiment"]["homogenization"]["open_start"]


TAMPERING = {
    "flat window": lambda saved: saved.update(steps=[1.0] * len(saved["steps"])),
    "short window": lambda saved: saved.update(steps=saved["steps"][2:-2]),
    "high offset": lambda saved: saved_start(saved).update(offset=1.51),
    "low offset": lambda saved: saved_start(saved).update(offset=1.49),
    "finer eps": lambda saved: saved["experiment"]["homogenization"].update(eps=1e-6),
}


@pytest.mark.slow
@pytest.mark.parametrize("size", ["small", "large"])
@pytest.mark.parametrize("change", TAMPERING)
def test_a_file_with_a_changed_window_or_offset_fails(change, size, request, reopen):
    document = json.loads(request.getfixturevalue(size).to_json())
    TAMPERING[change](document["phase_estimation"])
    assert not reopen(document).verify(time_limit=0.5)


@pytest.mark.parametrize(
    ("change", "message"), [("flat window", "confidence of only"), ("short window", "too few")]
)
def test_the_right_circuit_for_a_poor_window_fails(change, message, small, reopen):
    document = json.loads(small.to_json())
    TAMPERING[change](document["phase_estimation"])
    result = replace(reopen(document), _saved=None).verify()
    assert result.status == "false-claim"
    assert message in result.message


@pytest.mark.slow
@pytest.mark.parametrize("offset", [1.19, 1.21])
def test_a_changed_offset_fails_on_a_grid_too_large_to_simulate(offset, reopen):
    run = blockir.homogenize("poisson2d-2phase", m=6, load=[1, 0], eps=0.1)
    document = json.loads(run.phase_estimation().to_json())
    assert saved_start(document["phase_estimation"])["offset"] == pytest.approx(1.2)
    saved_start(document["phase_estimation"])["offset"] = offset
    result = reopen(document).verify()
    assert result.status in ("false-claim", "wrong-block"), result


@pytest.mark.slow
@pytest.mark.parametrize("readable", [False, True])
def test_a_qasm_file_passes_and_fails_with_one_angle_changed(small, readable):
    text = small.to_qasm(readable=readable)
    assert small.verify(qasm=text, require_all=True)
    broken, count = re.subn(r"ry\([-\d.e]+\)", "ry(0.125)", text, count=1)
    assert count == 1
    assert small.verify(qasm=broken).status == "wrong-block"


@pytest.mark.slow
def test_a_readable_file_too_long_to_simulate_passes_only_with_its_own_gates():
    whole = layered_rod(eps=1e-3).phase_estimation()
    text = whole.to_qasm(readable=True)
    result = whole.verify(qasm=text)
    assert result, result
    assert "stand-in" in result.message
    assert not whole.verify(qasm=text + f"x q[{whole.outcome_qubits[-1]}];\n", time_limit=0.1)


@pytest.mark.slow
def test_a_file_of_other_gates_passes_if_its_outcomes_are_right(small):
    text, qubit = small.to_qasm(readable=True), small.outcome_qubits[-1]
    assert small.verify(qasm=text + f"z q[{qubit}];\n")
    assert small.verify(qasm=text + f"x q[{qubit}];\n").status == "wrong-block"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"outcome qubits: (\d+), (\d+)", r"outcome qubits: \2, \1"),
        (r"value: 1.5", "value: 1.6"),
        (r"outcome / 256", "outcome / 128"),
        (r"sin\^2\(theta\)", "cos^2(theta)"),
        (r"// value: .*\n", ""),
        (r"// runs: .*", "// runs: 3"),
        (r"// eps: .*", "// eps: 0.001"),
        (r"// load: .*", "// load: 2.0"),
        (r"whose lowest bit", "whose highest bit"),
        (r"with 95% confidence", "with 99.9% confidence"),
    ],
)
def test_a_header_that_would_give_a_wrong_result_fails(small, old, new):
    text, count = re.subn(old, new, small.to_qasm(readable=True))
    assert count == 1
    assert small.verify(qasm=text).status == "false-claim"


def test_a_saved_run_with_a_changed_offset_fails(reopen):
    document = json.loads(layered_rod().to_json())
    document["homogenization"]["open_start"]["offset"] *= 0.9
    assert reopen(document).verify().status == "false-claim"


def test_the_whole_estimate_adds_little_more_than_its_register():
    run = blockir.homogenize("poisson2d-2phase", m=20, load=[1, 0])
    whole = run.phase_estimation()
    assert whole.qubits <= run.qubits + len(whole.outcome_qubits) + 2


@pytest.mark.slow
def test_a_wrong_reflection_in_the_amplified_start_fails_on_a_large_grid(monkeypatch):
    monkeypatch.setattr(amplified, "reflect_about", lambda *_: None)
    result = blockir.homogenize("poisson2d-2phase", 6, load=[1, 0]).phase_estimation().verify()
    assert result.status.startswith("wrong")
    assert "amplified" in result.message
