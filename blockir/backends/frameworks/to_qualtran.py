"""The Qualtran adapter.

In Qualtran the first qubit of a register is the most significant, so each register is reversed. The
block ancillas form the `ancilla` register. The work qubits are allocated inside the bloq. They are
not exposed as the `resource` register, because `Product` in Qualtran 0.7 fails on two such
registers of different sizes.

Each block of the IR becomes one bloq, so Qualtran can count a long polynomial without unrolling it.
An AND becomes Qualtran's `And`. Qualtran always uncomputes an `And` by measurement, but can still
take the adjoint of a bloq that contains one.
Under a control, an AND becomes a Toffoli gate, because Qualtran cannot control its `And`.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from blockir.backends.frameworks.adapter_input import AdapterInput
from blockir.backends.lowering import Lowering
from blockir.base.errors import import_extra
from blockir.ir.circuits.circuit import ROTATIONS, Block, Circuit, Gate, Op, eighth_turns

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


def _bloqs(gate: Gate) -> list[Any]:
    """Return the bloqs of a gate, with a rotation by kπ/4 split into a Clifford and a T part.

    Qualtran counts a rotation as a T gate only if its angle is ±π/4, and as a Clifford gate only if
    its angle is within one turn.
    """
    if gate.kind not in ROTATIONS:
        return [_GATES[gate.kind]]
    rotation = _basic.Ry if gate.kind == "ry" else _basic.Rz
    eighths = eighth_turns(gate.angle)
    if eighths is None:
        return [rotation(gate.angle)]
    quarters, is_odd = divmod((eighths + 8) % 16 - 8, 2)
    return [rotation(angle) for angle in (quarters * math.pi / 2, is_odd * math.pi / 4) if angle]


def _add(builder: Any, call: Call, wires: dict[int, Any]) -> None:
    """Apply a bloq and update `wires`. `And` allocates its target, and its adjoint frees it."""
    bloq, qubits = call
    if bloq == _AND:
        builder.free(wires[qubits[-1]])
    waiting, inputs = [wires[qubit] for qubit in qubits], {}
    for register in bloq.signature.lefts():
        size = register.total_bits()
        inputs[register.name] = np.array(waiting[:size]) if register.shape else waiting[0]
        waiting = waiting[size:]
    outputs = [wire for group in builder.add_t(bloq, **inputs) for wire in np.ravel(group)]
    if bloq == _AND_DG:
        outputs.append(builder.allocate(dtype=qualtran.QBit()))
    wires.update(zip(qubits, outputs, strict=True))


class _Controlled(qualtran.Controlled):  # type: ignore[name-defined,misc]
    """One of our bloqs under one control. Further controls are combined with that one by ANDs.

    Qualtran 0.7 would instead control each gate twice, which fails for rotations and Toffolis.
    """

    def get_ctrl_system(self, ctrl_spec: Any) -> Any:
        if ctrl_spec.num_cbits:
            return super().get_ctrl_system(ctrl_spec)
        return _mcmt.ControlledViaAnd(self.subbloq, self.ctrl_spec).get_ctrl_system(ctrl_spec)


@dataclass(frozen=True, kw_only=True, repr=False)
class _CircuitBloq(qualtran.Bloq):  # type: ignore[name-defined,misc]
    """A bloq made of our gates. Like Qualtran's own, it is immutable and compared by value.

    Its adjoint and its controlled form are again such bloqs, so the two combine in any order.
    """

    is_adjoint: bool = False
    uses_toffolis: bool = False
    """Whether each AND is a Toffoli, which Qualtran can control, and not an `And`."""

    def adjoint(self) -> Self:
        return replace(self, is_adjoint=not self.is_adjoint)

    def get_ctrl_system(self, ctrl_spec: Any) -> Any:
        with_toffolis = replace(self, uses_toffolis=True)
        if ctrl_spec == qualtran.CtrlSpec():
            return _Controlled.make_ctrl_system(with_toffolis, ctrl_spec)
        return qualtran.Bloq.get_ctrl_system(with_toffolis, ctrl_spec)

    def build_call_graph(self, ssa: Any) -> Counter[Any]:
        return Counter(bloq for bloq, _ in self._calls)

    def my_static_costs(self, cost_key: Any) -> Any:
        """Return the number of qubits, so that Qualtran need not decompose the bloq to count."""
        return self._width if isinstance(cost_key, _counting.QubitCount) else NotImplemented

    def _translate(self, op: Op, lowering: Lowering) -> list[Call]:
        """Return the calls for one operation, or for its adjoint if this bloq is an adjoint."""
        if isinstance(op, Block):
            if not (op.qubits and op.size):
                return []
            once = _Routine(op, is_adjoint=self.is_adjoint, uses_toffolis=self.uses_toffolis)
            return [(once if op.repeat == 1 else _basic.Power(once, op.repeat), op.qubits)]
        op = op.adjoint() if self.is_adjoint else op
        if op.kind in _ANDS:
            return [(_GATES["ccx"] if self.uses_toffolis else _ANDS[op.kind], op.qubits)]
        return [(bloq, gate.qubits) for gate in lowering.expand(op) for bloq in _bloqs(gate)]

    def __repr__(self) -> str:
        return f"<{self}>"


@dataclass(frozen=True, repr=False)
class _Routine(_CircuitBloq):
    """One round of a block, on the qubits that it touches."""

    block: Block

    def __hash__(self) -> int:
        return hash((_summary(self.block), self.is_adjoint, self.uses_toffolis))

    @property
    def _width(self) -> int:
        return len(self.block.qubits)

    @cached_property
    def signature(self) -> Any:
        return qualtran.Signature([qualtran.Register("q", qualtran.QBit(), shape=(self._width,))])

    @cached_property
    def _calls(self) -> list[Call]:
        lowering = Lowering(Circuit(self.block.qubits[-1] + 1, 0, 0, (self.block,)))
        calls = [self._translate(op, lowering) for op in self.block.distinct]
        order = self.block.order[::-1] if self.is_adjoint else self.block.order
        return [call for position in order.tolist() for call in calls[position]]

    def build_composite_bloq(self, bb: Any, q: Any) -> dict[str, Any]:
        wires = dict(zip(self.block.qubits, q, strict=True))
        for call in self._calls:
            _add(bb, call, wires)
        return {"q": np.array(list(wires.values()))}

    def __str__(self) -> str:
        return self.block.name.upper() + ("†" if self.is_adjoint else "")


def _summary(block: Block) -> tuple[object, ...]:
    """Return a few properties of a block to hash, since hashing every gate would be slow."""
    first_gates = [op for op in block.ops[:32] if isinstance(op, Gate)]
    return block.name, block.size, block.qubits, *first_gates


@dataclass(frozen=True, repr=False)
class BlockirEncoding(_CircuitBloq, _encodings.BlockEncoding):  # type: ignore[name-defined,misc]
    """A block encoding compiled by blockir. Its signal state is |0>."""

    _circuit: Circuit
    _alpha: float
    _epsilon: float = 0.0

    resource_bitsize = 0

    def __hash__(self) -> int:
        return hash((_summary(self._circuit.body), self.is_adjoint, self.uses_toffolis))

    @property
    def _width(self) -> int:
        return self._circuit.qubits

    @property
    def alpha(self) -> float:
        return self._alpha

    @property
    def epsilon(self) -> float:
        """The error of the encoded operator in norm. It is 0 unless the circuit is Clifford+T."""
        return self._epsilon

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
        lowering = Lowering(self._circuit)
        exponent = (-lowering.phase if self.is_adjoint else lowering.phase) / math.pi
        phase = [(_basic.GlobalPhase(exponent=exponent), ())] if exponent else []
        return self._translate(self._circuit.body, lowering) + phase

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

    def __str__(self) -> str:
        return "B[blockir†]" if self.is_adjoint else "B[blockir]"


def convert(encoding: AdapterInput) -> Any:
    encoding.require_uncontrolled("Qualtran", "call the bloq's own `controlled()`")
    return BlockirEncoding(encoding.circuit, encoding.alpha, encoding.alpha * encoding.precision)
