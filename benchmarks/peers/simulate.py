"""A sparse state-vector simulator for transpiled circuits; it shares no code with any tool."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit

Amplitudes = NDArray[np.complex128]
NEGLIGIBLE = 1e-14


class SparseState:
    def __init__(self, keys: NDArray[np.int64], values: Amplitudes, outcome: int) -> None:
        self.keys, self.values, self.outcome = keys, values, outcome
        self.bits: dict[Clbit, int] = {}

    def run(self, circuit: QuantumCircuit, wires: Sequence[int]) -> None:
        wire = dict(zip(circuit.qubits, wires, strict=True))
        for instruction in circuit.data:
            qubits = [wire[qubit] for qubit in instruction.qubits]
            match instruction.name:
                case "cx":
                    self.keys = self.keys ^ ((self.keys >> qubits[0] & 1) << qubits[1])
                case "u":
                    self.rotate(qubits[0], instruction.matrix)
                case "measure":
                    self.bits[instruction.clbits[0]] = self.measure(qubits[0])
                case "reset":
                    bit = self.measure(qubits[0])
                    self.keys = self.keys ^ (bit << qubits[0])
                case "if_else":
                    source, value = instruction.operation.condition
                    bits = source if isinstance(source, ClassicalRegister) else [source]
                    read = sum(self.bits[bit] << i for i, bit in enumerate(bits))
                    branch = instruction.operation.params[0 if read == value else 1]
                    if branch is not None:
                        self.run(branch, qubits)
                case name:
                    raise ValueError(f"cannot simulate {name}")

    def rotate(self, qubit: int, matrix: Amplitudes) -> None:
        rest, pair = np.unique(self.keys & ~(1 << qubit), return_inverse=True)
        pairs = np.zeros((2, len(rest)), dtype=complex)
        pairs[self.keys >> qubit & 1, pair] = self.values
        values = (matrix[:, :1] * pairs[0] + matrix[:, 1:] * pairs[1]).ravel()
        keep = np.abs(values) > NEGLIGIBLE
        self.keys, self.values = np.concatenate([rest, rest | 1 << qubit])[keep], values[keep]

    def measure(self, qubit: int) -> int:
        """Gives the chosen outcome unless it is impossible."""
        bits = self.keys >> qubit & 1
        possible = np.linalg.norm(self.values[bits == self.outcome]) > 1e-6
        bit = self.outcome if possible else 1 - self.outcome
        self.keys, values = self.keys[bits == bit], self.values[bits == bit]
        self.values = values / np.linalg.norm(values)
        return bit


def apply_block(
    circuit: QuantumCircuit, system: Sequence[int], vector: Amplitudes, outcome: int
) -> Amplitudes:
    """Run `circuit` on a unit `vector` and project all other qubits on |0>."""

    def spread(qubits: Sequence[int]) -> NDArray[np.int64]:
        index = np.arange(len(vector))
        return sum((index >> bit & 1) << qubit for bit, qubit in enumerate(qubits))

    wires = range(circuit.num_qubits)
    state = SparseState(spread(system), vector, outcome)
    state.run(circuit, wires)
    # The transpiler replaces SWAP gates by a relabelling of the outputs.
    moved = circuit.layout.final_index_layout() if circuit.layout else wires
    final = dict(zip(state.keys.tolist(), state.values, strict=True))
    return np.array([final.get(key, 0j) for key in spread([moved[q] for q in system]).tolist()])
