"""Count the gates of a framework's own circuit, by the same rules in every framework."""

import cmath
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from blockir.backends.costs.depth import CX_PAIRS
from blockir.backends.costs.resources import TOFFOLI_CX, TOFFOLI_T
from blockir.base import tolerances
from blockir.ir.circuits.circuit import eighth_turns
from blockir.ir.circuits.program import TwoByTwo

_CYCLE_AXES = np.array([[1, -1j], [1, 1j]]) / math.sqrt(2)
"""The Clifford gate that permutes the axes x, y and z cyclically."""
_AND_PATTERNS = (("ry+", "ry+", "ry-", "ry-"), ("t", "tdg", "t", "tdg"))
"""In each lowered form of an AND, the four gates on the target that surround its three CX gates."""


class FrameworkCounts(NamedTuple):
    """The size of a framework's circuit. The fields mean the same as those of `Resources`."""

    qubits: int
    cx: int
    gates: int
    depth: int
    toffoli: int
    t: int
    rotations: int
    cx_depth: int
    """As the function `cx_depth` defines it."""


class NativeGate(NamedTuple):
    """One operation of a framework's circuit. The target is the last of `qubits`."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0
    """In radians, for `ry` and `rz`."""
    matrix: TwoByTwo | None = None
    """For a general one-qubit gate, such as an optimizer leaves."""


def tally(gates: Iterable[NativeGate], qubits: int, depth: int) -> FrameworkCounts:
    """Count gates that are listed in the order of time.

    An AND reaches a framework as 3 CX and 4 T gates on one target. That sequence counts as one
    Toffoli gate, for as long as no optimizer has rewritten it.
    """
    totals, layers = Counter[str](), Counter[int]()
    recent: defaultdict[int, deque[tuple[str, int]]] = defaultdict(lambda: deque(maxlen=7))
    for name, wires, angle, matrix in gates:
        totals["gates"] += 1
        if matrix is not None:
            rotations, t = _cost_of_matrix(matrix)
        elif angle:
            eighths = eighth_turns(angle)
            rotations, t = eighths is None, (eighths or 0) % 2
            name += {1: "+", 7: "-"}.get((eighths or 0) % 8, "")
        else:
            rotations, t = 0, TOFFOLI_T if name == "ccx" else name in ("t", "tdg")
        totals["rotations"] += rotations
        totals["t"] += t
        totals["cx"] += (0, 0, 1, TOFFOLI_CX)[len(wires)]
        totals["toffoli"] += name == "ccx"
        for a, b in CX_PAIRS[len(wires)]:
            layers[wires[a]] = layers[wires[b]] = max(layers[wires[a]], layers[wires[b]]) + 1
        for control in wires[:-1]:
            recent[control].clear()
        on_target = recent[wires[-1]]
        on_target.append((name, wires[0]))
        if t and len(on_target) == 7 and _is_and(on_target):
            totals["toffoli"] += 1
            on_target.clear()
    totals.update(qubits=qubits, depth=depth, cx_depth=max(layers.values(), default=0))
    return FrameworkCounts._make(totals[field] for field in FrameworkCounts._fields)


def _is_and(on_target: Iterable[tuple[str, int]]) -> bool:
    """Whether seven gates on one target, each given with its first qubit, form an AND."""
    names, first = zip(*on_target, strict=True)
    has_two_controls = names[1::2] == ("cx",) * 3 and first[1] == first[5] != first[3]
    return has_two_controls and names[::2] in _AND_PATTERNS


@lru_cache(maxsize=4096)
def _cost_of_matrix(entries: TwoByTwo) -> tuple[int, int]:
    """Return the rotations and the T gates among the Euler angles of a one-qubit gate.

    The outer axis of the Euler angles is chosen to give the fewest rotations. A product of Clifford
    gates and at most two rotations then counts as at most two rotations.
    """
    matrix, costs = np.reshape(entries, (2, 2)), []
    for _ in "xyz":
        eighths = [angle / (math.pi / 4) for angle in _euler_angles(*matrix.ravel().tolist())]
        whole = [round(k) for k in eighths if abs(k - round(k)) < tolerances.OPTIMIZED_BLOCK]
        costs.append((len(eighths) - len(whole), sum(k % 2 for k in whole)))
        matrix = _CYCLE_AXES @ matrix @ _CYCLE_AXES.conj().T
    return min(costs)


def _euler_angles(a: complex, b: complex, c: complex, d: complex) -> Iterator[float]:
    """Yield the angles of [[a, b], [c, d]] = Rz Ry Rz, up to a global phase and multiples of π.

    If the matrix is diagonal or antidiagonal, the two Z rotations merge into one.
    """
    if abs(c) < tolerances.OPTIMIZED_BLOCK:
        yield cmath.phase(d / a)
    elif abs(a) < tolerances.OPTIMIZED_BLOCK:
        yield cmath.phase(c / b)
    else:
        yield from (cmath.phase(c / a), 2 * math.atan2(abs(c), abs(a)), cmath.phase(b / a))
