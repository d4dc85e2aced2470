"""Qualtran. A register's first qubit is the most significant there, so each is reversed.

The block qubits are its `ancilla` register. The work qubits are allocated inside, and are not its
`resource` register, since Qualtran 0.7's `Product` fails on two resources of different sizes.

Each block of the IR becomes one bloq, so Qualtran counts a long polynomial without unrolling it. An
AND becomes Qualtran's own `And`, which it always undoes by measurement and can invert all the same.
"""

import math
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from blockir.backends.handover import Handover
from blockir.backends.lowering import Lowering
from blockir.ir.circuit import ROTATIONS, Block, Circuit, Gate, Op, eighth_turns, rewrite
from blockir.ir.errors import import_extra

qualtran = import_extra("qualtran", "qualtran")
_basic, _encodings, _mcmt, _identity, _black_box = (
    import_extra(f"qualtran.bloqs.{name}", "qualtran")
    for name in (
        "basic_gates",
        "block_encoding",
        "mcmt",
        "reflections.prepare_identity",
        "state_preparation.black_box_prepare",
    )
)
_counting = import_extra("qualtran.resource_counting", "qualtran")

_AND, _AND_DG = _mcmt.And(), _mcmt.And(uncompute=True)
_ANDS = {"and": _AND, "and_dg": _AND_DG, "and_measure": _AND_DG}
_GATES = {
    "x": _basic.XGate(),
    "z": _basic.ZGate(),
    "h": _basic.Hadamard(),
    "s": _basic.SGate(),
    "sdg": _basic.SGate(is_adjoint=True),
    "t": _basic.TGate(),
    "tdg": _basic.TGate(is_adjoint=True),
    "cx": _basic.CNOT(),
    "cz": _basic.CZ(),
    "ccx": _basic.Toffoli(),
}

Call = tuple[Any, tuple[int, ...]]
"""A bloq, and our qubits in the order of its registers."""


class _Translator:
    """The bloqs of one circuit. A block that is shared becomes one bloq."""

    def __init__(self, circuit: Circuit) -> None:
        self._lowering = Lowering(circuit)
        self._routines: dict[int, _Routine] = {}
        self.phase = self._lowering.phase

    def calls(self, op: Op) -> list[Call]:
        if isinstance(op, Block):
            if not (op.qubits and op.size):
                return []
            if id(op) not in self._routines:
                self._routines[id(op)] = _Routine(op, self)
            once = self._routines[id(op)]
            return [(once if op.repeat == 1 else _basic.Power(once, op.repeat), op.qubits)]
        if op.kind in _ANDS:
            return [(_ANDS[op.kind], op.qubits)]
        return [(bloq, gate.qubits) for gate in self._lowering.expand(op) for bloq in _bloqs(gate)]


def _bloqs(gate: Gate) -> list[Any]:
    """Qualtran sees a T only in a rotation by ±π/4, and a Clifford only up to one turn."""
    if gate.kind not in ROTATIONS:
        return [_GATES[gate.kind]]
    rotation = _basic.Ry if gate.kind == "ry" else _basic.Rz
    eighths = eighth_turns(gate.angle)
    if eighths is None:
        return [rotation(gate.angle)]
    quarters, is_odd = divmod((eighths + 8) % 16 - 8, 2)
    return [rotation(angle) for angle in (quarters * math.pi / 2, is_odd * math.pi / 4) if angle]


def _add(builder: Any, call: Call, wires: dict[int, Any]) -> None:
    """Apply a bloq to our qubits' wires. `And` makes its own target, and its adjoint ends it."""
    bloq, qubits = call
    if bloq is _AND:
        builder.free(wires[qubits[-1]])
    waiting, inputs = [wires[qubit] for qubit in qubits], {}
    for register in bloq.signature.lefts():
        size = register.total_bits()
        inputs[register.name] = np.array(waiting[:size]) if register.shape else waiting[0]
        waiting = waiting[size:]
    outputs = [wire for group in builder.add_t(bloq, **inputs) for wire in np.ravel(group)]
    if bloq is _AND_DG:
        outputs.append(builder.allocate(dtype=qualtran.QBit()))
    wires.update(zip(qubits, outputs, strict=True))


class _FixedWidth(qualtran.Bloq):  # type: ignore[name-defined,misc]
    """A bloq that knows its number of qubits, so that Qualtran need not decompose it to count."""

    _width: int

    def my_static_costs(self, cost_key: Any) -> Any:
        return self._width if isinstance(cost_key, _counting.QubitCount) else NotImplemented


class _Routine(_FixedWidth):
    """One round of a block, on the qubits that it touches."""

    def __init__(self, block: Block, translator: _Translator) -> None:
        self._block, self._translator, self._width = block, translator, len(block.qubits)

    @cached_property
    def signature(self) -> Any:
        return qualtran.Signature([qualtran.Register("q", qualtran.QBit(), shape=(self._width,))])

    @cached_property
    def _calls(self) -> list[Call]:
        return [call for op in self._block.ops for call in self._translator.calls(op)]

    def build_composite_bloq(self, bb: Any, q: Any) -> dict[str, Any]:
        wires = dict(zip(self._block.qubits, q, strict=True))
        for call in self._calls:
            _add(bb, call, wires)
        return {"q": np.array(list(wires.values()))}

    def build_call_graph(self, ssa: Any) -> Counter[Any]:
        return Counter(bloq for bloq, _ in self._calls)

    def __str__(self) -> str:
        return self._block.name.upper()


class BlockirEncoding(_FixedWidth, _encodings.BlockEncoding):  # type: ignore[name-defined,misc]
    """A block encoding compiled by blockir. It is exact, and its signal state is |0>."""

    epsilon = 0.0
    resource_bitsize = 0

    def __init__(self, circuit: Circuit, alpha: float) -> None:
        self._circuit, self._alpha, self._width = circuit, alpha, circuit.qubits

    @property
    def alpha(self) -> float:
        return self._alpha

    @property
    def system_bitsize(self) -> int:
        return self._circuit.system

    @property
    def ancilla_bitsize(self) -> int:
        return self._circuit.block

    @property
    def signal_state(self) -> Any:
        zero = _identity.PrepareIdentity.from_bitsizes([self.ancilla_bitsize])
        return _black_box.BlackBoxPrepare(zero)

    @cached_property
    def _registers(self) -> dict[str, range]:
        roles = self._circuit.roles
        named = {"system": roles["system"], "ancilla": roles["block"]}
        return {name: qubits for name, qubits in named.items() if qubits}

    @cached_property
    def signature(self) -> Any:
        types = {name: qualtran.QAny(len(qubits)) for name, qubits in self._registers.items()}
        return qualtran.Signature.build_from_dtypes(**types)

    @cached_property
    def _calls(self) -> list[Call]:
        translator = _Translator(self._circuit)
        phase = [(_basic.GlobalPhase(exponent=translator.phase / math.pi), ())]
        return translator.calls(self._circuit.body) + (phase if translator.phase else [])

    def build_composite_bloq(self, bb: Any, **registers: Any) -> dict[str, Any]:
        work = self._circuit.roles["work"]
        wires = {qubit: bb.allocate(dtype=qualtran.QBit()) for qubit in work}
        for name, qubits in self._registers.items():
            wires.update(zip(reversed(qubits), bb.split(registers[name]), strict=True))
        for call in self._calls:
            _add(bb, call, wires)
        for qubit in work:
            bb.free(wires[qubit])
        return {
            name: bb.join(np.array([wires[qubit] for qubit in reversed(qubits)]))
            for name, qubits in self._registers.items()
        }

    def build_call_graph(self, ssa: Any) -> Counter[Any]:
        return Counter(bloq for bloq, _ in self._calls)

    @cached_property
    def _with_toffolis(self) -> "BlockirEncoding":
        old = self._circuit
        ops = rewrite(old.ops, lambda g: [g._replace(kind="ccx") if g.kind in _ANDS else g])
        return BlockirEncoding(Circuit(old.system, old.block, old.work, ops), self.alpha)

    def get_ctrl_system(self, ctrl_spec: Any) -> Any:
        """Qualtran controls gate by gate, which it can do to a Toffoli but not to an `And`."""
        return qualtran.Bloq.get_ctrl_system(self._with_toffolis, ctrl_spec)

    def __str__(self) -> str:
        return "B[blockir]"


def convert(encoding: Handover) -> Any:
    encoding.require_uncontrolled("Qualtran", "call the bloq's own `controlled()`")
    return BlockirEncoding(encoding.circuit, encoding.alpha)
