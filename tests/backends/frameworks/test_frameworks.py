import cmath
import io
import json

import cirq
import numpy as np
import pytest
import pytket
from qiskit import qpy
from qiskit.quantum_info import Statevector

import blockir
from blockir.backends.costs.depth import cx_depth
from blockir.backends.frameworks.framework import FRAMEWORKS, framework
from support import fem
from support.blocks import COLUMNS, assert_close, cirq_columns, framework_block
from support.lcus import pauli

METHODS = ["reference", "factored", "element", "flat", "pauli"]
CASES = [(n, k) for n in fem.PAPER for k in METHODS if not (k == "factored" and "phase" in n)]


@pytest.mark.parametrize(("problem", "method"), CASES)
@pytest.mark.parametrize("name", FRAMEWORKS)
def test_each_frameworks_simulator_gives_the_assembled_matrix(problem, method, name):
    m = 1 if method in ("reference", "flat", "pauli") and problem == "elasticity2d-2phase" else 2
    m = 1 if method == "pauli" and "poisson2d-2phase" in problem else m
    encoding, wanted = blockir.compile(problem, m, method=method), fem.PAPER[problem](m)
    columns = [len(wanted) - 1, 1] if encoding.qubits > 9 else list(range(len(wanted)))
    found = COLUMNS[name](getattr(encoding, f"to_{name}")(), columns)[: len(wanted)]
    assert_close(encoding.alpha * found, wanted[:, columns])


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("readable", [False, True])
def test_a_lopsided_operator_keeps_its_qubit_order(name, readable):
    phases, boundary = np.array([[0, 1, 1, 1], [0, 0, 1, 0]]), ["dirichlet", "periodic"]
    cell = blockir.ConvectionDiffusion(
        velocity=[1, 2], conductivity=[1, 3], microstructure=phases, boundary=boundary
    )
    wanted = fem.poisson((2, 1), [1, 3], phases=phases, boundary=boundary)
    wanted += fem.convection((2, 1), [1, 2], boundary=boundary)
    encoding = blockir.compile(cell)
    native = getattr(encoding, f"to_{name}")(readable=readable)
    assert_close(encoding.alpha * COLUMNS[name](native, [1, 6])[:8], wanted[:, [1, 6]])


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize(("string", "weight"), [("II", -1), ("IX", 1j), ("II", cmath.exp(5j))])
def test_the_global_phase_and_idle_qubits_survive(name, string, weight):
    encoding = blockir.compile(blockir.PauliSum({string: weight}))
    assert_close(framework_block(encoding, name), weight * pauli(string))


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("method", ["auto", "reference"])
@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_each_frameworks_own_counter_agrees_with_ours(name, method, uncompute):
    encoding = blockir.compile("elasticity2d-2phase", 5, method=method, uncompute=uncompute)
    ours, theirs = (
        encoding.resources,
        framework(name).count_gates(getattr(encoding, f"to_{name}")()),
    )
    if (name, uncompute) == ("cirq", "measure"):
        # Our measurements wait for the one classical bit, where Cirq's have a key each.
        assert theirs.depth <= ours.depth
        theirs = theirs._replace(depth=ours.depth)
    expected = ours.as_dict() | {"cx_depth": cx_depth(encoding.circuit)}
    assert theirs._asdict() | {"measurements": ours.measurements} == expected


def test_the_readable_form_names_its_parts_in_drawings():
    encoding = blockir.compile("poisson2d", m=3)
    assert "SELECT" in str(encoding.to_qiskit(readable=True).draw())
    assert "SHIFT_X" in str(encoding.to_qiskit(readable=True).decompose("SELECT").draw())
    assert "PREP" in str(encoding.to_cirq(readable=True))
    boxes = (c.op.get_circuit().name for c in encoding.to_tket(readable=True).get_commands())
    assert list(boxes) == ["PREP", "SELECT", "PREP_DG"]


@pytest.mark.parametrize(
    ("file", "name", "read"),
    [
        ("c.qpy", "qiskit", lambda data: qpy.load(io.BytesIO(data))[0]),
        ("c.cirq.json", "cirq", lambda data: cirq.read_json(json_text=data.decode())),
        ("c.tket.json", "tket", lambda data: pytket.Circuit.from_dict(json.loads(data))),
    ],
)
def test_native_files_load_with_their_phase(tmp_path, file, name, read):
    encoding = blockir.compile(1j * blockir.Poisson(dim=1), m=3)
    encoding.save(tmp_path / file)
    found = COLUMNS[name](read((tmp_path / file).read_bytes()), range(8))[:8]
    assert_close(encoding.alpha * found, 1j * fem.poisson([3]))
    measured = blockir.compile("poisson1d", m=4, uncompute="measure")
    measured.save(tmp_path / file)
    assert (
        framework(name).count_gates(read((tmp_path / file).read_bytes())).cx
        == measured.resources.cx
    )


def test_measured_ands_are_exact_in_cirqs_simulator():
    encoding = blockir.compile("poisson1d", m=4, uncompute="measure")
    assert encoding.resources.measurements == 3
    found = cirq_columns(encoding.to_cirq(), range(16))[:16]
    assert_close(encoding.alpha * found, fem.poisson([4]))


@pytest.mark.parametrize("seed", range(4))
def test_measured_ands_are_exact_on_a_superposition_in_qiskit(seed):
    encoding = blockir.compile("poisson1d", m=4, uncompute="measure")
    circuit, vector = encoding.to_qiskit(), np.random.default_rng(seed).normal(size=16)
    vector /= np.linalg.norm(vector)
    state, outcome = Statevector(np.pad(vector, (0, 2**encoding.qubits - 16))), "0"
    for k, item in enumerate(circuit.data):
        wires = [circuit.find_bit(qubit).index for qubit in item.qubits]
        state.seed(100 * seed + k)
        if item.name == "measure":
            outcome, state = state.measure(wires)
        elif item.name != "if_else":
            state = state.evolve(item.operation, wires)
        elif outcome == "1":
            state = state.evolve(item.operation.blocks[0], wires)
    assert_close(encoding.alpha * state.data[:16], fem.poisson([4]) @ vector)


def test_a_users_own_measurement_works_beside_cirqs_measured_form():
    encoding = blockir.compile("poisson1d", m=4, uncompute="measure")
    circuit, qubits = encoding.to_cirq(), cirq.LineQubit.range(encoding.qubits)
    assert len(cirq.measurement_key_names(circuit)) == encoding.resources.measurements
    circuit.append(cirq.measure(*qubits[::-1], key="m"))
    result = cirq.Simulator(seed=0).run(circuit, repetitions=40)
    assert {row for row in result.histogram(key="m") if row < 16} == {0, 1, 15}
    assert result.measurements["m"].shape == (40, encoding.qubits)
