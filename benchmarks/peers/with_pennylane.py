"""PennyLane: `Select` in the Fourier basis, and a custom SELECT of `TemporaryAND` ladders."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.circuit.library import get_standard_gate_name_mapping

from benchmarks.peers.problem import Built, Exported, Problem, Term, Vector, amplitudes

GATES = {
    "CNOT": "cx",
    "CZ": "cz",
    "Hadamard": "h",
    "PauliX": "x",
    "PauliZ": "z",
    "PhaseShift": "p",
    "RY": "ry",
    "RZ": "rz",
    "S": "s",
    "SWAP": "swap",
    "T": "t",
    "Adjoint(S)": "sdg",
    "Adjoint(T)": "tdg",
}
PHASES = {"GlobalPhase", "Identity"}


def export(tape: qml.tape.QuantumScript, system_qubits: int) -> Exported:
    circuit = QuantumCircuit(max(tape.wires) + 1)
    standard = get_standard_gate_name_mapping()

    def append(op: qml.operation.Operator) -> None:
        gate = standard[GATES[op.name]].base_class(*map(float, op.parameters))
        circuit.append(gate, list(op.wires))

    for op in tape.operations:
        if isinstance(op, qml.ops.MidMeasure):
            circuit.add_bits([Clbit()])
            circuit.measure(op.wires[0], circuit.clbits[-1])
            circuit.reset(op.wires[0])
        elif isinstance(op, qml.ops.Conditional):  # Always on the measurement just made.
            with circuit.if_test((circuit.clbits[-1], 1)):
                append(op.base)
        elif op.name not in PHASES:
            append(op)
    return Exported(circuit, range(system_qubits))


@qml.register_resources({qml.TemporaryAND: 1})
def unitary_uncompute(wires: Sequence[int], base: qml.TemporaryAND, **_: object) -> None:
    """The AND's own 3-CX circuit backwards; the built-in choices measure or spend 6 CX."""
    with qml.QueuingManager.stop_recording():
        gates = base.decomposition()
    for gate in reversed(gates):
        qml.adjoint(gate, lazy=False)


def finish(queue: qml.queuing.AnnotatedQueue, problem: Problem, measure: bool = False) -> Built:
    gate_set = dict.fromkeys([*GATES, *PHASES], 0.01) | {"CNOT": 1, "CZ": 1}
    if measure:
        gate_set["MidMeasure"] = 0.01
    fixed = {} if measure else {"Adjoint(TemporaryAND)": unitary_uncompute}
    qml.decomposition.enable_graph()
    tape = qml.tape.QuantumScript.from_queue(queue)
    (flat,), _ = qml.transforms.decompose(tape, gate_set=gate_set, fixed_decomps=fixed)

    def toffolis() -> int:
        """Decompose again and stop at them. Each weighs its CX, so the choices stay the same."""
        counted = {"Toffoli": 6, "TemporaryAND": 3}
        counted |= {} if measure else {"Adjoint(TemporaryAND)": 3}
        (coarse,), _ = qml.transforms.decompose(tape, gate_set=gate_set | counted)
        return sum(op.name in counted for op in coarse.operations)

    return Built(problem.alpha, partial(export, flat, problem.system_qubits), toffolis)


def axis_wires(problem: Problem) -> list[range]:
    return [range(a * problem.m, (a + 1) * problem.m) for a in range(problem.axes)]


def fourier_term(term: Term, problem: Problem) -> qml.operation.Operator:
    factors = [
        qml.PhaseAdder(step, wires[::-1])
        for step, wires in zip(term.steps, axis_wires(problem), strict=True)
        if step
    ]
    if term.pauli != "I":
        factors.append({"X": qml.X, "Z": qml.Z}[term.pauli](problem.system_qubits - 1))
    return qml.prod(*factors) if factors else qml.Identity(0)


def select(problem: Problem) -> Built:
    signed, unsigned = amplitudes(problem.coefficients)
    n, bits = problem.system_qubits, len(signed).bit_length() - 1
    index, work = range(n, n + bits), range(n + bits, n + 2 * bits - 1)
    terms = [fourier_term(term, problem) for term in problem.terms]
    with qml.queuing.AnnotatedQueue() as queue:
        prepare(signed, index)
        for wires in axis_wires(problem):
            qml.QFT(wires[::-1])
        qml.Select(terms, index[::-1], work_wires=work, partial=True)
        for wires in axis_wires(problem):
            qml.adjoint(qml.QFT(wires[::-1]))
        qml.adjoint(prepare)(unsigned, index)
    return finish(queue, problem)


def prepare(state: Vector, wires: range) -> None:
    """Multiplexed RY gates alone: `StatePrep` would spend as many CX again on the signs."""
    for bit in reversed(range(len(wires))):
        halves = state.reshape(-1, 2, 2**bit)
        pairs = np.linalg.norm(halves, axis=2) if bit else halves[:, :, 0]
        angles = 2 * np.arctan2(pairs[:, 1], pairs[:, 0])
        if controls := wires[bit + 1 :][::-1]:
            qml.SelectPauliRot(angles, controls, wires[bit], rot_axis="Y")
        else:
            qml.RY(angles[0], wires[bit])


def custom(problem: Problem, measure: bool) -> Built:
    signed, unsigned = amplitudes(problem.flag_weights())
    n, m = problem.system_qubits, problem.m
    flags = range(n, n + len(signed).bit_length() - 1)
    directions = range(flags.stop, flags.stop + problem.axes)
    work = range(directions.stop, directions.stop + m - 1)
    with qml.queuing.AnnotatedQueue() as queue:
        prepare(signed, flags)
        for axis, flag, direction in zip(axis_wires(problem), flags, directions, strict=False):
            carries = [flag, *work]
            qml.H(direction)
            for i in range(m - 1):
                qml.CNOT([direction, axis[i]])
                qml.TemporaryAND([carries[i], axis[i], carries[i + 1]])
            for i in reversed(range(m - 1)):
                qml.CNOT([carries[i + 1], axis[i + 1]])
                qml.adjoint(qml.TemporaryAND([carries[i], axis[i], carries[i + 1]]))
                qml.CNOT([direction, axis[i]])
            qml.CNOT([flag, axis[0]])
            if problem.has_dof:
                qml.CZ([flags[-1], direction])
            qml.H(direction)
        if problem.has_dof:
            qml.CZ([flags[-2], n - 1])
            qml.CNOT([flags[-1], n - 1])
        qml.adjoint(prepare)(unsigned, flags)
    return finish(queue, problem, measure)


BUILDERS = {
    "PennyLane, `Select` of `PhaseAdder`s": select,
    "PennyLane, custom SELECT, AND ladder": partial(custom, measure=False),
    "PennyLane, custom SELECT, AND ladder, measured": partial(custom, measure=True),
}
