"""What a short list of gates will cost, to choose between constructions before any is emitted."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from blockir.ir.circuit import Gate


class _Price(NamedTuple):
    cx: int
    toffoli: int
    t: int


_UNITARY = {
    "x": _Price(0, 0, 0),
    "cx": _Price(1, 0, 0),
    "ccx": _Price(6, 1, 7),
    **dict.fromkeys(["rccx", "and", "and_dg"], _Price(3, 1, 4)),
}
_MEASURED = _UNITARY | {"ccx": _Price(5, 1, 4), "and_dg": _Price(1, 0, 0)}

# For each qubit of a gate, the layers that pass before the gate needs it, and until it is free.
# A `ccx` is reported as one layer, but is weighed by those of its 6 CX.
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
    "and_dg": [(2, 3), (2, 3), (0, 3), (1, 3)],  # The last is the classical bit, which all share.
}
_CLASSICAL_BIT = -1


def weigh(gates: Sequence[Gate], objective: str, measured: bool) -> tuple[int, int]:
    """The objective's count, and then the CX. Those stand in where the objective is no count."""
    prices, kinds = _MEASURED if measured else _UNITARY, Counter(gate.kind for gate in gates)

    def total(count: str) -> int:
        return sum(getattr(prices[kind], count) * times for kind, times in kinds.items())

    if objective == "depth":
        return _depth(gates, measured), total("cx")
    return total(objective if objective in _Price._fields else "cx"), total("cx")


def abreast(gates: Sequence[Gate], copies: int) -> list[Gate]:
    """So many copies of the gates, each on qubits of its own."""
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
