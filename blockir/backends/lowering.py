"""Lower a circuit to the gates that every backend receives, so that all emit the same circuit.

The gates are x, z, h, s, sdg, t, tdg, ry, rz, cx, cz and ccx. An AND that is uncomputed by
measurement also uses `measure`, which writes the circuit's only classical bit, `if_cz`, which is a
CZ conditioned on that bit, and `reset`.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from itertools import chain

from blockir.base import limits, tolerances
from blockir.ir.circuits.circuit import Block, Circuit, Gate, Op

TURN = 2 * math.pi


class Lowering:
    """The lowered gates and the global phase of one circuit.

    With `fold`, each rotation angle is reduced to [0, 2π), and the resulting sign goes into the
    global phase. Only QASM needs this. Frameworks receive the original angles, since a framework's
    own exporter would drop the global phase.
    """

    def __init__(self, circuit: Circuit, *, fold: bool = False) -> None:
        self.circuit, self.fold = circuit, fold
        self.expand = cache(lambda gate: tuple(self._expand(gate)))
        """A cached function from one gate to its lowered gates."""
        self._measuring: dict[int, bool] = {}
        self._phases: dict[int, float] = {}

    @cached_property
    def measures(self) -> bool:
        return self.has_measurement(self.circuit.body)

    @cached_property
    def phase(self) -> float:
        """The global phase in [0, 2π) that the lowered gates leave out."""
        phase = self._phase_of(self.circuit.body) % TURN
        nearest = round(phase / (math.pi / 2))
        is_quarter_turn = abs(phase - nearest * math.pi / 2) < tolerances.ANGLE
        return nearest % 4 * math.pi / 2 if is_quarter_turn else phase

    def has_measurement(self, block: Block) -> bool:
        if id(block) not in self._measuring:
            self._measuring[id(block)] = block.repeat > 0 and any(
                self.has_measurement(op) if isinstance(op, Block) else op.kind == "and_measure"
                for op in block.distinct
            )
        return self._measuring[id(block)]

    def _phase_of(self, op: Op) -> float:
        if isinstance(op, Gate):
            if op.kind == "gphase":
                return op.angle
            return math.pi * (_fold(op.angle)[0] % 2) if op.angle and self.fold else 0.0
        if id(op) not in self._phases:
            parts = list(map(self._phase_of, op.distinct))
            phase = 0.0
            if any(parts):  # Reducing after each addition makes pairs of π cancel exactly.
                for part in filter(None, map(parts.__getitem__, op.order.tolist())):
                    phase = (phase + part) % TURN
            self._phases[id(op)] = phase * (op.repeat % 2**60)
        return self._phases[id(op)]

    def _expand(self, gate: Gate) -> list[Gate]:
        """Lower one gate.

        An AND takes 3 CX and 4 T gates. These equal a Toffoli only up to relative phases, which
        have no effect when the target is a clean qubit.
        """
        kind, qubits, angle = gate
        if kind in ("ry", "rz"):
            return [Gate(kind, qubits, _fold(angle)[1]) if self.fold else gate]
        if len(qubits) < 3 or kind == "ccx":
            return [gate] if qubits else []
        a, b, t = qubits

        def alone(*kinds: str) -> list[Gate]:
            return [Gate(name, (t,)) for name in kinds]

        if kind == "and_measure":
            return [*alone("h", "measure"), Gate("if_cz", (a, b)), *alone("reset")]
        outer, middle = Gate("cx", (b, t)), Gate("cx", (a, t))
        if kind == "rccx" or self.measures:
            h, up, down = alone("h", "t", "tdg")
            gates = [h, up, outer, down, middle, up, outer, down, h]
            if kind == "and":
                return gates + alone("sdg")
            return alone("s") + gates if kind == "and_dg" else gates
        up, down = (Gate("ry", (t,), k * math.pi / 4) for k in (1, 7))
        return [up, outer, up, middle, down, outer, down]

    def require_emittable(self, named: bool = False) -> None:
        """With `named`, a repeated block counts once for its definition, and as one gate in use."""
        size, sizes = self.circuit.body.size, dict[int, tuple[int, int]]()
        if size <= limits.GATES.most:
            return

        def written(block: Block) -> int:
            """Return the statements that one use of a block takes, and note its definition's."""
            if id(block) not in sizes:
                own = sum(written(op) if isinstance(op, Block) else 1 for op in block.ops)
                sizes[id(block)] = (own, 0) if self.has_measurement(block) else (1, own)
            return sizes[id(block)][0] * block.repeat

        as_named = written(self.circuit.body) + sum(definition for _, definition in sizes.values())
        advice = "the counts need no file"
        if as_named <= limits.GATES.most:
            advice = (
                "in a file, --readable (readable=True) defines each repeated block once, and fits"
            )
        elif self.measures:
            advice += ". A block that measures cannot be named: use --uncompute unitary with "
            advice += "--readable, or write an IR file"
        limits.GATES.check(as_named if named else size, advice)

    def items(self, block: Block, named: bool) -> Iterator[Op]:
        """Yield the lowered gates of one round of a block.

        With `named`, inner blocks without measurements are yielded as blocks, and are not expanded.
        """
        return chain.from_iterable(self._stretches(block, named))

    def _stretches(self, block: Block, named: bool) -> Iterator[Iterable[Op]]:
        """Yield runs of consecutive gates, which is faster than yielding millions one by one."""
        lowered = [self.expand(op) if isinstance(op, Gate) else () for op in block.distinct]
        for stretch, inner in block.stretches():
            yield chain.from_iterable(map(lowered.__getitem__, stretch))
            if inner is None or not (inner.qubits and inner.size):
                continue
            for _ in range(inner.repeat):
                if named and not self.has_measurement(inner):
                    yield [inner]
                else:
                    yield from self._stretches(inner, named)

    def gates(self) -> Iterator[Gate]:
        self.require_emittable()
        return self.items(self.circuit.body, named=False)  # type: ignore[return-value]

    def definitions(self) -> dict[int, tuple[str, Block]]:
        """Return the blocks that `items` does not expand, with unique names, inner ones first."""
        found: dict[int, tuple[str, Block]] = {}
        uses: dict[str, int] = {}

        def visit(block: Block) -> None:
            for op in self.items(block, named=True):
                if isinstance(op, Block) and id(op) not in found:
                    visit(op)
                    name = op.name.upper().strip("_0123456789") or "BLOCK"
                    name = f"{name}_BLOCK" if len(name) < 4 or name == "OPENQASM" else name
                    uses[name] = uses.get(name, 0) + 1
                    found[id(op)] = name + (f"_{uses[name]}" if uses[name] > 1 else ""), op

        self.require_emittable(named=True)
        visit(self.circuit.body)
        return found

    def idle_qubits(self) -> list[int]:
        return sorted(set(range(self.circuit.qubits)) - set(self.circuit.body.qubits))


def _fold(angle: float) -> tuple[int, float]:
    """Split an angle into whole turns and a remainder in [0, 2π).

    Each turn multiplies a rotation by -1. All QASM readers agree on angles in [0, 2π).
    """
    turns, rest = divmod(angle, TURN)
    return (int(turns) + 1, 0.0) if rest == TURN else (int(turns), rest)
