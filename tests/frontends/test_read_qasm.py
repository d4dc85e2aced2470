import cirq
import numpy as np
import pytest
import qiskit
from pytket.qasm import circuit_to_qasm_str
from qiskit.circuit.random import random_circuit

import blockir
from blockir.frontends.readers.qasm import read_qasm
from blockir.ir.standard_gates import STANDARD
from blockir.verify.simulator import Simulator
from support.blocks import assert_close, qiskit_columns

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\n'


def unitary(text):
    program = read_qasm(text)
    size = 2**program.qubits
    matrix = np.zeros((size, size), complex)
    for j, i, amplitude in (
        Simulator(program, 1e-11).run([(j, j, 1.0) for j in range(size)]).entries()
    ):
        matrix[i, j] = amplitude
    return matrix


@pytest.mark.parametrize(
    "name", sorted(STANDARD.keys() & qiskit.circuit.library.get_standard_gate_name_mapping())
)
def test_each_standard_gate_is_qiskits(name):
    gate = qiskit.circuit.library.get_standard_gate_name_mapping()[name]
    angles = [0.3, 1.1, -2.0, 0.7][: len(gate.params)]
    wires = [2, 0, 3, 1][: gate.num_qubits]
    circuit = qiskit.QuantumCircuit(4)
    circuit.append(gate.base_class(*angles), wires)
    arguments = f"({', '.join(map(str, angles))})" if angles else ""
    text = f"{HEAD}{name}{arguments} {', '.join(f'q[{k}]' for k in wires)};"
    assert_close(unitary(text), qiskit_columns(circuit, range(16)))


def test_definitions_modifiers_and_broadcasts_mean_what_they_do_in_qiskit():
    text = HEAD + (
        "gate twist(a) u, v { U(a / 2, pi, -a) u; cx u, v; gphase(0.2); }\n"
        "gate both u, v { twist(0.7) u, v; inv @ twist(1.2) v, u; }\n"
        "h q; /* a ; comment */ ctrl @ both q[0], q[2], q[1];\n"
        "negctrl @ pow(2) @ t q[3], q[1]; barrier q;\n"
    )
    assert_close(unitary(text), qiskit_columns(qiskit.qasm3.loads(text), range(16)))


@pytest.mark.parametrize("seed", range(5))
def test_a_random_circuit_from_qiskit_reads_the_same(seed):
    text = qiskit.qasm3.dumps(random_circuit(4, 6, 3, seed=seed))
    assert_close(unitary(text), qiskit_columns(qiskit.qasm3.loads(text), range(16)))


@pytest.mark.parametrize("method", ["auto", "reference"])
@pytest.mark.parametrize("level", [1, 2])
def test_a_transpiled_circuit_verifies_at_full_size(method, level):
    encoding = blockir.compile("elasticity2d-2phase", m=12, method=method)
    keys = {"basis_gates": ["cx", "u"], "optimization_level": level, "qubits_initially_zero": False}
    text = qiskit.qasm2.dumps(qiskit.transpile(encoding.to_qiskit(), **keys))
    assert encoding.verify(24, qasm=text, allow_phase=True)


def test_files_from_other_exporters_verify():
    encoding = blockir.compile("poisson2d-2phase", m=3)
    texts = [cirq.qasm(encoding.to_cirq()), circuit_to_qasm_str(encoding.to_tket())]
    for text in [*texts, qiskit.qasm3.dumps(encoding.to_qiskit(readable=True))]:
        assert encoding.verify(qasm=text, allow_phase=True)


@pytest.mark.parametrize("dialect", ["qasm3", "qasm2", "braket"])
@pytest.mark.parametrize("options", [{}, {"uncompute": "measure"}, {"method": "reference"}])
def test_our_own_files_verify_at_full_size(dialect, options):
    encoding = blockir.compile("elasticity2d-2phase", m=12, **options)
    assert encoding.verify(40, qasm=encoding.to_qasm(dialect, readable=not options))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("for int i in [0:1] { x q[i]; }", "line 5: not supported: for in loop"),
        ("mystery q[0];", "line 5: not supported: the gate 'mystery'"),
        ("delay[1ns] q[0];", "line 5: not supported: delay"),
        ("cx q[0] q[1];", "line 5: syntax error"),
        ("x q[4];", "line 5: the index 4"),
        ('include "other.inc";', "line 5: not supported: include"),
    ],
)
def test_what_is_not_supported_is_named_with_its_line(statement, cause):
    with pytest.raises(blockir.BlockirError, match=cause):
        read_qasm(f"{HEAD}x q[0];\n{statement}\nx q[1];\n")


@pytest.mark.parametrize("name", ["poisson2d", "elasticity2d", "elasticity2d-2phase"])
def test_a_real_operator_survives_an_exporter_that_drops_the_global_phase(name):
    encoding = blockir.compile(name, m=3)
    assert encoding.verify(qasm=qiskit.qasm3.dumps(encoding.to_qiskit())).status == "exact"


def test_qiskits_three_controlled_root_of_x_reads_the_same():
    circuit = qiskit.QuantumCircuit(4)
    circuit.append(qiskit.circuit.library.C3SXGate(), [2, 0, 3, 1])
    assert_close(unitary(qiskit.qasm2.dumps(circuit)), qiskit_columns(circuit, range(16)))


def test_a_file_for_another_problem_says_so(cli):
    cli("compile poisson2d -m 3 --transform controlled -o c.qasm")
    result = cli("verify poisson2d -m 2 --qasm c.qasm")
    assert result.status == 1
    assert "transforms controlled, and the problem none" in result.out
    assert "system qubits 0..5, and the problem 0..3" in result.out
    assert "--qasm" in cli("verify c.qasm").err
