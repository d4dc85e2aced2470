"""The price of each gate, to choose between constructions before any is emitted.

The prices come from the resource counter, so they cannot disagree with the reported counts.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from blockir.backends.costs.resources import count
from blockir.ir.circuits.circuit import GATE_SET, Circuit, Gate
from blockir.passes.circuit.measure_ands import measure_ands
from blockir.synthesis.objectives import Objective

ROTATION_T = 110
"""The approximate T count of one rotation by an arbitrary angle.

This is what `t_total` charges at its default precision, in a circuit of a few dozen rotations.
"""


class Price(NamedTuple):
    cx: int
    toffoli: int
    t: int


class Estimated(NamedTuple):
    """The approximate cost of a construction that is not built, with its uncomputation."""

    toffoli: float
    cx: float
    qubits: int

    def times(self, factor: float) -> "Estimated":
        return Estimated(factor * self.toffoli, factor * self.cx, self.qubits)

    def rank(self, objective: Objective, room: int) -> tuple[float, ...]:
        """Return a sort key, in which whatever fits on `room` work qubits comes first."""
        counts = (self.toffoli, self.cx) if objective.prefers_few_toffolis else (self.cx,)
        return max(self.qubits - room, 0), *counts


@cache
def _gate_price(kind: str, measured: bool) -> Price:
    circuit = Circuit(3, 0, 0, (Gate(kind, tuple(range(len(GATE_SET[kind])))),))
    counts = count(measure_ands(circuit) if measured else circuit)
    return Price(counts["cx"], counts["toffoli"], counts["t"])


def price(kinds: Iterable[str], measured: bool = False) -> Price:
    """Return the total price of these gates. With `measured`, measurements uncompute the ANDs."""
    cx = toffoli = t = 0
    for kind, times in Counter(kinds).items():
        each = _gate_price(kind, measured)
        cx, toffoli, t = cx + times * each.cx, toffoli + times * each.toffoli, t + times * each.t
    return Price(cx, toffoli, t)


def and_price(measured: bool) -> Price:
    """Return the price of one AND together with its uncomputation."""
    return price(["and", "and_dg"], measured)


# For each qubit of a gate: the layer, counted from the gate's start, at which the gate first uses
# the qubit, and the layer at which it releases the qubit. The reported depth counts a `ccx` as one
# layer, but here it has the layers of its decomposition into 6 CX.
_LAYERS = {
    "x": [(0, 1)],
    "cx": [(0, 1), (0, 1)],
    "ccx": [(3, 11), (1, 11), (0, 10)],
    "rccx": [(4, 5), (2, 7), (0, 9)],
    "and": [(3, 4), (1, 6), (0, 7)],
    "and_dg": [(3, 4), (1, 6), (0, 7)],
}
_MEASURED_LAYERS = _LAYERS | {
    "and": [(4, 5), (2, 7), (0, 10)],
    "and_dg": [(2, 3), (2, 3), (0, 3), (1, 3)],  # The last entry is the shared classical bit.
}
_CLASSICAL_BIT = -1


def weigh(gates: Sequence[Gate], objective: Objective, measured: bool) -> tuple[int, int]:
    """Return a sort key for a list of gates: the objective's count, and then the CX count.

    If the objective is neither a gate count nor the depth, both entries are the CX count.
    """
    total = price((gate.kind for gate in gates), measured)
    if objective.prefers_shallow:
        return _depth(gates, measured), total.cx
    return total._asdict().get(objective.count, total.cx), total.cx


def parallel_copies(gates: Sequence[Gate], copies: int) -> list[Gate]:
    """Return `copies` parallel copies of the gates, each on its own qubits."""
    return [
        Gate(kind, tuple(copies * qubit + k for qubit in qubits))
        for k in range(copies)
        for kind, qubits, _ in gates
    ]


def _depth(gates: Sequence[Gate], measured: bool) -> int:
    layers = _MEASURED_LAYERS if measured else _LAYERS
    free_at: defaultdict[int, int] = defaultdict(int)
    for kind, qubits, _ in gates:
        spans = list(zip((*qubits, _CLASSICAL_BIT), layers[kind], strict=False))
        start = max(free_at[wire] - needed for wire, (needed, _) in spans)
        for wire, (_, freed) in spans:
            free_at[wire] = start + freed
    return max(free_at.values(), default=0)
