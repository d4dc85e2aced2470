"""Run a program on all columns at once.

The state is a sum of *paths*. A path has an amplitude, and gives each qubit as a Boolean function
of the column. It contributes only to the columns on which its *guard*, another Boolean function, is
true. A gate that permutes basis states rewrites the functions and does not change the number of
paths, however many columns there are.

Paths that differ only in constant bits share one *frame*, which stores their functions. The
constant bits and the amplitudes are stored in a `SparseState`, labelled by frame. A qubit moves
from the frames into that state when a gate puts it in superposition. If the qubit's value depends
on the column, the frame splits into two with complementary guards. The qubit moves back into the
frames when a gate combines it with functions of the column.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import GaveUpError
from blockir.ir.circuits.program import Measure
from blockir.verify.simulation.fusion import Branch, Fused, Multiplexer, Signs, live_bits
from blockir.verify.simulation.state import LABEL_BITS, SparseState
from blockir.verify.symbolic.boolean_functions import Algebra, Function, Word
from blockir.verify.symbolic.gate_rules import Rules
from blockir.verify.symbolic.qubit_functions import GUARD, Frames
from blockir.verify.time_limit import TimeLimit

TAG_BITS = 4
"""Each path has a tag of this many bits, which identifies the input state that it came from."""
MOST_FRAMES = 2**14
MOST_PATHS = 2**21
_FRAME_SHIFT = np.uint64(64 - LABEL_BITS)
_BITS = np.uint64((1 << (64 - LABEL_BITS)) - 1)
_RESERVED_SLOTS = 12


class SuspectError(Exception):
    """The claim appears to be false on the columns where the function `where` is true."""

    def __init__(self, where: Function) -> None:
        self.where = where


class Path(NamedTuple):
    tag: int
    values: Word
    guard: Function
    amplitude: complex


class Paths:
    def __init__(self, algebra: Algebra, qubits: int, floor: float, clock: TimeLimit) -> None:
        """Start each input qubit of the algebra as its variable, and every other qubit at 0."""
        self.algebra, self.floor, self.clock = algebra, floor, clock
        self.frames = Frames.start(algebra, qubits)
        self.state = SparseState(np.zeros((1, 1), np.uint64), np.ones(1))
        self.factor: complex = 1
        self._slots: dict[int, int] = {}  # For a qubit in the state, its place in the key.
        self._free = list(range(TAG_BITS, 64 - LABEL_BITS))
        self._rules, self._is_simplified = Rules(), True
        self._may_have_lost_frames = False  # All paths of a frame may cancel.

    def prepare(self, qubits: Sequence[int], entries: Sequence[tuple[int, int, float]]) -> None:
        """Set the initial state of these qubits from (tag, basis state, amplitude) triples."""
        if len(qubits) > len(self._free):
            raise GaveUpError("the circuit has too many block ancillas")
        self._to_state(qubits)
        keys = [
            tag + sum((state >> qubit & 1) << self._slots[qubit] for qubit in qubits)
            for tag, state, _ in entries
        ]
        self.state = SparseState(
            np.array([keys], np.uint64), np.array([entry[2] for entry in entries])
        )

    def run(self, steps: Sequence[Fused]) -> None:
        position, live = 0, live_bits(steps)
        while position < len(steps):
            self.clock.tick()
            step = steps[position]
            if length := self._rules.erasure_length(steps, position):
                position += length
                if live[position - 1]:
                    raise GaveUpError("the circuit reuses a measurement outcome in later gates")
                self._erase(steps[position - length + 1 : position])
                continue
            if isinstance(step, Multiplexer):
                self._apply(step)
            elif isinstance(step, Signs):
                self._to_frames((step.control, *step.others))
                self.frames.apply_signs(step)
                self._is_simplified = False
            elif isinstance(step, Measure) and not live[position]:
                self._measure_zero(step.qubit)
            else:
                raise GaveUpError("the circuit has a measurement that does not uncompute an AND")
            position += 1

    def _apply(self, step: Multiplexer) -> None:
        qubits = (*step.guards, *step.controls, step.target)
        varying = [q for q in qubits if q not in self._slots and not self.frames.is_constant(q)]
        rule = self._rules.rule(step.action)
        if rule and (varying or not any(q in self._slots for q in qubits)):
            self._to_frames(qubits)
            self.factor *= self.frames.apply(rule, step, self.clock)
            self._is_simplified = False
        elif set(varying) - {step.target} and (halves := self._rules.factored(step)):
            for half in halves:  # Applied as two factors, the gate splits no frame by its controls.
                self._apply(half)
        else:
            self._to_state(qubits)
            if step.action.flips is None and not self._is_simplified:
                self.simplify()
            slot = self._slots.__getitem__
            controls, guards = tuple(map(slot, step.controls)), tuple(map(slot, step.guards))
            self.state.apply(
                Multiplexer(slot(step.target), controls, guards, step.action), self.floor
            )
            self._may_have_lost_frames |= step.action.flips is None
            self._check_size()

    def _erase(self, steps: Sequence[Fused]) -> None:
        """Apply an X-basis measurement and its corrections, and check that both outcomes agree.

        Each outcome v has probability 1/2, and maps |f> to (-1)^(v f) |v>.
        """
        measure, *rest = steps
        assert isinstance(measure, Measure)
        branches = [step for step in rest if isinstance(step, Branch)]
        gates = [gate for b in branches for gate in (*b.then, *b.otherwise)]
        touched = {measure.qubit}
        for gate in gates:
            if not isinstance(gate, Multiplexer):
                raise GaveUpError("the correction after a measurement has too many gates")
            touched.update((gate.target, *gate.controls, *gate.guards))
        self._to_frames(touched)
        results, factors = [], []
        for outcome in (0, 1):
            frames, factor = self.frames.after_outcome(measure.qubit, outcome), complex(1)
            for step in rest:
                if not isinstance(step, Branch):  # The reset. No correction comes between.
                    frames.put_bit(measure.qubit, 0)
                    continue
                for gate in step.then if outcome == step.value else step.otherwise:
                    assert isinstance(gate, Multiplexer)
                    rule = self._rules.rule(gate.action)
                    if rule is None:
                        raise GaveUpError(
                            "a correction after a measurement is not a phase or a flip"
                        )
                    factor *= frames.apply(rule, gate, self.clock)
            results.append(frames)
            factors.append(factor)
        differs = results[0].differences(results[1], touched)
        if differs.satisfiable():
            raise SuspectError(differs)
        self.frames.adopt(results[0], touched)
        self.factor *= factors[0]
        self._is_simplified = False

    def _measure_zero(self, qubit: int) -> None:
        """Check that a measured or reset qubit is 0, in which case the step has no effect."""
        self._to_frames([qubit])
        is_set = self.frames.anywhere([qubit])
        if is_set.satisfiable():
            raise SuspectError(is_set)

    # Moving qubits between the frames and the state

    @property
    def _frame_of_path(self) -> Array:
        return np.asarray(self.state.keys[0] >> _FRAME_SHIFT).view(np.int64)

    def _relabel(self, frame_of_path: Array) -> None:
        self.state.keys[0] &= _BITS
        self.state.keys[0] |= frame_of_path.astype(np.uint64) << _FRAME_SHIFT

    def _check_size(self) -> None:
        if self.frames.count > MOST_FRAMES or len(self.state) > MOST_PATHS:
            raise GaveUpError("its state has too many paths")

    def _to_frames(self, qubits: Iterable[int]) -> None:
        """Move qubits into the frames. Each frame splits by the values that its paths give them."""
        moved = [qubit for qubit in qubits if qubit in self._slots]
        if not (moved or self._may_have_lost_frames):
            return
        self._may_have_lost_frames = False
        slots = [self._slots.pop(qubit) for qubit in moved]
        self._free += slots
        mask = np.uint64(sum(1 << slot for slot in slots))
        kinds, frame_of_path = np.unique(self.state.keys[0] & (mask | ~_BITS), return_inverse=True)
        self.frames.select((kinds >> _FRAME_SHIFT).view(np.int64))
        self._check_size()
        for qubit, slot in zip(moved, slots, strict=True):
            self.frames.put_bits(qubit, (kinds >> np.uint64(slot)) & np.uint64(1))
        self.state.keys[0] &= ~mask
        self._relabel(frame_of_path)
        self._is_simplified = False

    def _to_state(self, qubits: Sequence[int]) -> None:
        """Move qubits into the state. Each frame splits until they are constant under its guard."""
        missing = [qubit for qubit in qubits if qubit not in self._slots]
        if len(missing) > len(self._free):
            idle = [qubit for qubit in self._slots if qubit not in qubits]
            self._to_frames(idle[: len(missing) + _RESERVED_SLOTS])
            if len(missing) > len(self._free):
                raise GaveUpError("a gate that creates a superposition has too many controls")
        for qubit in missing:
            self.clock.tick()
            slot = self._slots[qubit] = self._free.pop()
            before = self.frames.count
            self._is_simplified &= self.frames.is_constant(qubit)
            parents, values = self.frames.split(qubit)
            self._check_size()
            if len(parents) > before:
                self._copy_paths(parents)
            self.state.flip(slot, values.astype(np.uint64)[self._frame_of_path])

    def _copy_paths(self, parents: Array) -> None:
        """Copy the paths of each frame that has split to both halves, which are adjacent."""
        halves, old = np.bincount(parents), self._frame_of_path
        first = (np.cumsum(halves) - halves)[old]
        twice = np.flatnonzero(halves[old] == 2)
        self.state = self.state.where(np.append(np.arange(len(old)), twice))
        self._relabel(np.append(first, first[twice] + 1))

    def simplify(self) -> None:
        """Merge equal frames, so that their paths can interfere."""
        used, frame_of_path = np.unique(self._frame_of_path, return_inverse=True)
        if len(used) < self.frames.count:
            self.frames.select(used)
            self._relabel(frame_of_path)
        for qubit in self.frames.settled():
            if len(self._free) > _RESERVED_SLOTS:
                self._to_state([qubit])
        turns = self.frames.take_constant_turns()
        if turns.any():
            factors = _EIGHTHS[turns]
            factors = factors if factors.imag.any() else factors.real
            self.state.amplitudes = self.state.amplitudes * factors[self._frame_of_path]
        before = self.frames.count
        new_frame = self.frames.join_equal(self.clock)
        if self.frames.count < before:
            self._relabel(new_frame[self._frame_of_path])
            self.state = self.state.summed(self.floor)
        self._is_simplified = True

    # Reading the result

    def where_set(self, qubits: Iterable[int]) -> Function:
        """Return the columns on which a path has any of `qubits` at 1. Call `simplify` first."""
        qubits = list(qubits)
        found = self.frames.anywhere([q for q in qubits if q not in self._slots])
        guards = self.frames.values[GUARD].listed()
        for frame in np.unique(self._frame_of_path[self._any_set(qubits)]).tolist():
            found |= guards[frame]
        return found

    def _any_set(self, qubits: Iterable[int]) -> Array:
        return self.state.any_set(sum(1 << self._slots[q] for q in qubits if q in self._slots))

    def read(self, kept: Sequence[int], zeros: Sequence[int] = ()) -> Iterator[Path]:
        """Yield each path with the values of the `kept` qubits, after projecting `zeros` on |0>."""
        algebra, state = self.algebra, self.state.where(~self._any_set(zeros))
        framed_zeros = [qubit for qubit in zeros if not self.frames.is_zero(qubit)]
        slotted = [(k, self._slots[q]) for k, q in enumerate(kept) if q in self._slots]
        columns = [self.frames.values[qubit].listed() for qubit in kept]
        known: dict[int, tuple[list[Function], list[tuple[Function, int]]]] = {}
        for frame, key, amplitude in state.entries():
            self.clock.tick()
            if frame not in known:
                pieces = self.frames.pieces(frame, framed_zeros)
                known[frame] = [column[frame] for column in columns], pieces
            values, pieces = known[frame]
            for k, slot in slotted:
                values[k] = algebra.constant(key >> slot & 1)
            for guard, turns in pieces:
                value = amplitude * self.factor * complex(_EIGHTHS[turns])
                yield Path(key % (1 << TAG_BITS), tuple(values), guard, value)


_EIGHTHS = np.array([1j**k * cmath.exp(1j * math.pi / 4 * odd) for k in range(4) for odd in (0, 1)])
