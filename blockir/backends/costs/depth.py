"""Compute the depth of the lowered circuit without unrolling it.

Each gate is placed one layer after the latest gate on any of its wires. The *time* of a wire is the
layer of its latest gate. The effect of a block depends only on the differences between the times of
its wires, which we call the *profile*. Profiles usually repeat after a few rounds, so most rounds
of a repeated block, and most calls of a shared block, are found in a cache. If the profile keeps
changing, the longest paths between all pairs of the block's wires are computed once, as a matrix.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import chain

import numpy as np

from blockir.backends.lowering import Lowering
from blockir.base import limits, progress
from blockir.base.arrays import Array
from blockir.ir.circuits.circuit import GATE_SET, Block, Circuit, Gate

Step = tuple[int, int, int]
"""(a, b, layers): set the times of wires a and b to their maximum plus `layers`. a may equal b."""

CX_PAIRS = {1: (), 2: ((0, 1),), 3: ((1, 2), (0, 2), (1, 2), (0, 2), (0, 1), (0, 1))}
"""For a gate on so many qubits, the positions of the qubits of each of its two-qubit gates.

A Toffoli gate has the six of the standard decomposition, which Qiskit also uses.
"""

_MOST_UNROLLED = 20_000
"""A block of at most this many gates is unrolled into one list of steps, with its inner blocks."""

_ROUNDS_BEFORE_MATRIX = 12
"""Computing a block's matrix takes about as long as following its steps this many times."""

_ENTRIES_PER_STEP = 50
"""Applying this many entries of the matrix takes about as long as following one step."""

_EXACT_IN_FLOATS = 2**52

_SLOW = 2**18
"""A block with more operations than this reports its progress."""


def finish_times(circuit: Circuit) -> list[int]:
    """Return the layer of the last gate on each qubit. The classical bit counts as a wire too."""
    scheduler = _Scheduler(circuit)
    scheduler.run(circuit.body)
    return scheduler.times[:-1]


def cx_depth(circuit: Circuit) -> int:
    """Return the depth in two-qubit gates, with each Toffoli-class gate decomposed.

    One-qubit gates and measurements take no time, and no gate waits for a measured bit.
    """
    scheduler = _TwoQubitScheduler(circuit)
    scheduler.run(circuit.body)
    return max(scheduler.times)


class _Scheduler:
    def __init__(self, circuit: Circuit) -> None:
        self.lowering, self.bit = Lowering(circuit), circuit.qubits
        self.times = [0] * (circuit.qubits + 1)
        self._steps_of_kind, self._steps_on = cache(self._lower), cache(self._place)
        self._steps: dict[int, list[Step]] = {}
        self._steps_by_op: dict[int, list[list[Step]]] = {}
        self._matrices: dict[int, Array] = {}
        self._known: dict[tuple[int, tuple[int, ...]], list[int]] = {}
        self._rounds: Counter[int] = Counter()
        self._spent = 0

    def run(self, block: Block) -> None:
        times, wires = self.times, self._wires(block)
        seen: dict[tuple[int, ...], tuple[int, int]] = {}
        left = block.repeat if wires else 0
        while left:
            start = min(times[wire] for wire in wires)
            profile = tuple(times[wire] - start for wire in wires)
            if profile in seen:
                rounds, earlier = seen[profile]
                cycles, left = divmod(left - 1, rounds - left)
                start, left = start + cycles * (start - earlier), left + 1
                seen.clear()
            seen[profile] = left, start
            if (id(block), profile) not in self._known:
                self._known[id(block), profile] = self._round(block, wires, profile)
            for wire, time in zip(wires, self._known[id(block), profile], strict=True):
                times[wire] = start + time
            left -= 1

    def _wires(self, block: Block) -> list[int]:
        wires = list(block.qubits)
        if self.lowering.has_measurement(block):
            wires.append(self.bit)
        return wires

    def _round(self, block: Block, wires: list[int], profile: tuple[int, ...]) -> list[int]:
        """Return the wires' times after one round, measured from the same origin as `profile`."""
        start = self.times[wires[0]] - profile[0]
        self._rounds[id(block)] += 1
        self._spend(20 * len(wires))
        if block.size > _MOST_UNROLLED * block.repeat:
            self._spend(len(block.ops))
            self._follow_ops(block)
        elif self._is_matrix_faster(block, len(wires)) and max(profile) < _EXACT_IN_FLOATS:
            if id(block) not in self._matrices:
                self._matrices[id(block)] = _longest_paths(self._unrolled(block), wires)
            self._spend(len(wires) ** 2 // _ENTRIES_PER_STEP)
            arrivals = self._matrices[id(block)] + np.array(profile, float)
            return [int(time) for time in arrivals.max(axis=1).tolist()]
        else:
            self._spend(block.size // block.repeat)
            self._follow(self._unrolled(block))
        return [self.times[wire] - start for wire in wires]

    def _is_matrix_faster(self, block: Block, wires: int) -> bool:
        is_smaller = wires**2 < _ENTRIES_PER_STEP * len(self._unrolled(block))
        return is_smaller and self._rounds[id(block)] > _ROUNDS_BEFORE_MATRIX

    def _spend(self, work: int) -> None:
        self._spent += work
        advice = "the circuit's depth does not settle into a pattern, so it is found gate by gate"
        limits.GATES.check(self._spent // 2, advice)

    def _follow_ops(self, block: Block) -> None:
        """Schedule one round of a long block: gates in batches, and inner blocks one at a time."""
        if id(block) not in self._steps_by_op:
            self._steps_by_op[id(block)] = [
                [] if isinstance(op, Block) else self._steps_of_gate(op) for op in block.distinct
            ]
        steps = self._steps_by_op[id(block)]
        done, size = 0, len(block.ops)
        for stretch, inner in block.stretches():
            self._follow(chain.from_iterable(map(steps.__getitem__, stretch)))
            if inner is not None:
                self.run(inner)
                done += 1
            done += len(stretch)
            if size > _SLOW:
                progress.report("depth", done / size)

    def _follow(self, steps: Iterable[Step]) -> None:
        times = self.times
        for a, b, layers in steps:
            first, second = times[a], times[b]
            # Millions of steps may pass here, and `max` would take twice as long.
            times[a] = times[b] = (first if first > second else second) + layers

    def _unrolled(self, block: Block) -> list[Step]:
        """Return the steps of one round of the block."""
        if id(block) not in self._steps:
            steps = self._steps[id(block)] = []
            for op in block.ops:
                if isinstance(op, Gate):
                    steps += self._steps_of_gate(op)
                elif op.size:
                    steps += self._unrolled(op) * op.repeat
        return self._steps[id(block)]

    def _steps_of_gate(self, gate: Gate) -> list[Step]:
        return self._steps_on(gate.kind, gate.qubits)

    def _place(self, kind: str, qubits: tuple[int, ...]) -> list[Step]:
        wires = (*qubits, self.bit)
        return [(wires[a], wires[b], layers) for a, b, layers in self._steps_of_kind(kind)]

    def _lower(self, kind: str) -> list[Step]:
        """Return the steps of a gate of this kind on qubits 0, 1, 2. The classical bit is -1."""
        steps: list[Step] = []
        for part, qubits, _ in self.lowering.expand(Gate(kind, tuple(range(len(GATE_SET[kind]))))):
            wires = (*qubits, -1) if part in ("measure", "if_cz") else qubits
            if len(wires) == 3:  # Synchronize all three wires through the middle one.
                a, b, c = wires
                steps += [(a, b, 0), (b, c, 1), (a, b, 0)]
            else:
                steps.append((wires[0], wires[-1], 1))
        return steps


class _TwoQubitScheduler(_Scheduler):
    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._coupled: dict[int, list[int]] = {}

    def _wires(self, block: Block) -> list[int]:
        """Leave out the wires whose time stands still, or else no profile would repeat."""
        if id(block) not in self._coupled:
            wires: set[int] = set()
            for op in block.distinct:
                if isinstance(op, Gate):
                    wires.update(wire for step in self._steps_of_gate(op) for wire in step[:2])
                elif op.size:
                    wires.update(self._wires(op))
            self._coupled[id(block)] = sorted(wires)
        return self._coupled[id(block)]

    def _lower(self, kind: str) -> list[Step]:
        parts = self.lowering.expand(Gate(kind, tuple(range(len(GATE_SET[kind])))))
        return [(on[a], on[b], 1) for _, on, _ in parts for a, b in CX_PAIRS[len(on)]]


def _longest_paths(steps: list[Step], wires: list[int]) -> Array:
    """Return the matrix of longest paths through the steps, in layers.

    Entry (i, j) is for paths from the start of wire j to the end of wire i, and is -inf if there is
    no such path.
    """
    rows = dict(zip(wires, np.where(np.eye(len(wires)), 0, -np.inf), strict=True))
    for a, b, layers in steps:
        rows[a] = rows[b] = (rows[a] if a == b else np.maximum(rows[a], rows[b])) + layers
    return np.array(list(rows.values()))
