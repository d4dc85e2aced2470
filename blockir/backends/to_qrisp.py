"""Qrisp. Qubit 0 of a variable is the least significant, as in the IR.

The one operand holds all system qubits, and the one ancilla variable the block qubits. Work qubits
are allocated for each call and given back, so Qrisp's reflections need not include them.
"""

from typing import Any

from blockir.backends.handover import Handover
from blockir.backends.lowering import Lowering
from blockir.ir.circuit import ROTATIONS
from blockir.ir.errors import BlockirError, import_extra

qrisp = import_extra("qrisp", "qrisp")
_GATES = {
    **{kind: getattr(qrisp, kind) for kind in ("x", "z", "h", "s", "t", "ry", "rz", "cx", "cz")},
    "sdg": qrisp.s_dg,
    "tdg": qrisp.t_dg,
    "ccx": lambda first, second, target: qrisp.mcx([first, second], target, method="gray"),
}


def convert(encoding: Handover) -> Any:
    encoding.require_unitary("Qrisp")
    encoding.require_uncontrolled("Qrisp", "apply it inside `with qrisp.control(...)`")
    circuit = encoding.circuit
    lowering = Lowering(circuit)
    gates, phase = list(lowering.gates()), lowering.phase

    def unitary(ancilla: Any, system: Any) -> None:
        if not qrisp.check_for_tracing_mode():  # While Jasp traces, no size is known yet.
            if system.size != circuit.system:
                raise BlockirError(f"the operand needs {circuit.system} qubits, not {system.size}")
            qrisp.merge([ancilla.qs, system.qs])  # No gate would bring an idle ancilla along.
        work: Any = qrisp.QuantumVariable(circuit.work) if circuit.work else None
        variables = ((system, circuit.system), (ancilla, circuit.block), (work, circuit.work))
        qubits = [variable[k] for variable, size in variables for k in range(size)]
        if phase:
            qrisp.gphase(phase, qubits[0])
        for kind, on, angle in gates:
            _GATES[kind](*[angle] * (kind in ROTATIONS), *(qubits[k] for k in on))
        if work is not None:
            work.delete()

    # Qrisp's QSVT reflects about the ancillas, so even a unitary operator gets one.
    ancilla = qrisp.QuantumFloat(max(circuit.block, 1)).template()
    return import_extra("qrisp.block_encodings", "qrisp").BlockEncoding(
        encoding.alpha, [ancilla], unitary, num_ops=1, is_hermitian=encoding.hermitian
    )
