"""The Boolean functions of many paths, qubit by qubit."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TypeVar

from blockir.verify.clock import Clock
from blockir.verify.functions import Algebra, Function
from blockir.verify.fusion import Multiplexer
from blockir.verify.rules import Rule, evaluate

T = TypeVar("T")
Column = list[Function]
"""One function for each frame, or a single one that all frames share."""

GUARD = -4
TURNS = (-3, -2, -1)
"""The digits of a phase in eighths of a turn. As functions, signs and T gates split no frame."""


class Frames:
    """`columns[q]` is the value of qubit q. The guard and the phase follow the qubits.

    Outside its guard, a frame's functions mean nothing.
    """

    def __init__(self, algebra: Algebra, columns: list[Column], count: int) -> None:
        self.algebra, self.columns, self.count = algebra, columns, count
        self._constants = [algebra.false], [algebra.true]
        self._fixed: set[int] = set()

    @classmethod
    def start(cls, algebra: Algebra, qubits: int) -> "Frames":
        columns = [[algebra.inputs.get(qubit, algebra.false)] for qubit in range(qubits)]
        return cls(algebra, [*columns, [algebra.true], *([algebra.false] for _ in TURNS)], 1)

    def full(self, qubit: int) -> Column:
        column = self.columns[qubit]
        return column * self.count if len(column) == 1 else column

    def put(self, qubit: int, column: Column) -> None:
        self.columns[qubit] = _shared(column)

    def is_constant(self, qubit: int) -> bool:
        """Whether it is the same bit on all columns of all frames."""
        return self.columns[qubit] in self._constants

    def select(self, frames: Sequence[int]) -> None:
        """Keep these frames, in this order. One may be named twice."""
        self.count = len(frames)
        for qubit, column in enumerate(self.columns):
            if len(column) > 1:
                self.put(qubit, [column[frame] for frame in frames])

    def _each(self, work: Callable[..., T], columns: Sequence[Column]) -> list[T]:
        """`work` on each frame's functions. Frames that agree in them share the one result."""
        if all(len(column) == 1 for column in columns):
            return [work(*(column[0] for column in columns))]
        return list(map(cache(work), *(c * self.count if len(c) == 1 else c for c in columns)))

    def apply(self, rule: Rule, step: Multiplexer, clock: Clock) -> complex:
        """A gate that permutes basis states. Returns the factor that is left for the caller."""
        true, guards = self.algebra.true, len(step.guards)

        def work(*values: Function) -> tuple[Function, ...]:
            clock.tick()
            results = [evaluate(f, values[guards:], self.algebra) for f in rule.formulas]
            if guards:
                is_on = true
                for value in values[:guards]:
                    is_on &= value
                results = [is_on & result for result in results]
            return values[-1] ^ results[0], *results[1:]

        qubits = (*step.guards, *step.controls, step.target)
        columns = [self.columns[qubit] for qubit in qubits]
        if any(len(column) > 1 for column in columns):
            columns = [self.full(qubit) for qubit in qubits]
        cases = list(zip(*columns, strict=True))
        results = {case: work(*case) for case in set(cases)}

        def column(k: int) -> Column:
            distinct = {result[k] for result in results.values()}
            return list(distinct) if len(distinct) == 1 else [results[case][k] for case in cases]

        if rule.formulas[0] is not False:
            self.columns[step.target] = column(0)
            if not self._fixed.isdisjoint(qubits):
                self._clear_outside_guard(step.target)
        self._add_turns([column(k) for k in range(1, len(rule.formulas))])
        return rule.factor

    def _clear_outside_guard(self, qubit: int) -> None:
        """Undoing a qubit that `split` has fixed leaves 0 under the guard, and junk elsewhere.

        The junk is harmless, but it would spread to whatever uses the qubit next.
        """
        if qubit in self.algebra.inputs:
            return

        def cleared(value: Function, guard: Function) -> Function:
            return value if (value & guard).satisfiable() else self.algebra.false

        self.put(qubit, self._each(cleared, [self.columns[qubit], self.columns[GUARD]]))
        (self._fixed.discard if self.is_constant(qubit) else self._fixed.add)(qubit)

    def _add_turns(self, turns: Sequence[Column]) -> None:
        """Add a phase, given by its highest digits, to that of each frame."""
        carry: Column = [self.algebra.false]
        for place, digit in zip(TURNS[len(TURNS) - len(turns) :], turns, strict=True):
            if digit == carry == [self.algebra.false]:
                continue
            addends = [self.columns[place], digit, carry]
            if place != TURNS[-1]:
                carry = _shared(self._each(lambda a, b, c: (a & b) ^ (c & (a ^ b)), addends))
            self.put(place, self._each(lambda a, b, c: a ^ b ^ c, addends))

    def split(self, qubit: int) -> tuple[list[int], list[int]]:
        """Take a qubit out. Returns the old frame and the qubit's value, for each new frame."""

        def cases(value: Function, guard: Function) -> list[tuple[int, Function]]:
            ones = guard & value
            if ones == guard or not ones.satisfiable():
                return [(int(ones.satisfiable()), guard)]
            return [(0, guard ^ ones), (1, ones)]

        found = self._each(cases, [self.columns[qubit], self.columns[GUARD]])
        found *= self.count // len(found)
        parents = [frame for frame, pairs in enumerate(found) for _ in pairs]
        if not {self.algebra.false, self.algebra.true}.issuperset(self.columns[qubit]):
            self._fixed.add(qubit)
        self.columns[qubit] = [self.algebra.false]
        if len(parents) > self.count:
            self.select(parents)
            self.put(GUARD, [guard for pairs in found for _, guard in pairs])
        return parents, [value for pairs in found for value, _ in pairs]

    def settled(self) -> list[int]:
        """The qubits that are a constant under each frame's guard, but not the same one."""

        def is_settled(value: Function, guard: Function) -> bool:
            return guard & value in (guard, self.algebra.false)

        guards = self.full(GUARD)
        return [
            qubit
            for qubit in range(len(self.columns) + GUARD)
            if not self.is_constant(qubit)
            and all(is_settled(*pair) for pair in set(zip(self.full(qubit), guards, strict=True)))
        ]

    def take_constant_turns(self) -> list[int]:
        """Make each phase 0 on one column of its guard, and return what it was there."""
        if all(self.columns[place] == [self.algebra.false] for place in TURNS):
            return [0]
        point = cache(self.algebra.point)

        def at_point(guard: Function, *digits: Function) -> int:
            return sum(1 << j for j, bit in enumerate(digits) if (point(guard) & bit).satisfiable())

        turns = self._each(at_point, [self.columns[place] for place in (GUARD, *TURNS)])
        self._add_turns([[self.algebra.constant(-t >> j & 1) for t in turns] for j in range(3)])
        return turns * (self.count // len(turns))

    def join_equal(self, clock: Clock) -> list[int]:
        """Keep one of the frames that agree under one guard. Returns each old frame's new one."""
        guards, masked = self.full(GUARD), cache(lambda value, guard: value & guard)
        groups = _grouped(range(self.count), guards)
        alone = []
        for column in self.columns:
            if len(column) > 1:
                clock.tick()
                alone += [group for group in groups if len(group) == 1]
                crowded, groups = [group for group in groups if len(group) > 1], []
                for group in crowded:
                    values = [column[frame] for frame in group]
                    if values.count(values[0]) == len(values):
                        groups.append(group)
                    else:
                        groups += _grouped(group, [masked(v, guards[group[0]]) for v in values])
        groups += alone
        if len(groups) == self.count:
            return list(range(self.count))
        new_frame = {frame: k for k, group in enumerate(groups) for frame in group}
        self.select([group[0] for group in groups])
        return [new_frame[frame] for frame in range(len(new_frame))]

    def after_outcome(self, qubit: int, outcome: int) -> "Frames":
        """A copy with the qubit measured in the X basis. Its phase is only what that adds."""
        copy = Frames(self.algebra, list(self.columns), self.count)
        copy.columns[TURNS[0] :] = [[self.algebra.false] for _ in TURNS]
        if outcome:
            copy.columns[TURNS[-1]] = self.columns[qubit]
        copy.columns[qubit] = [self.algebra.constant(outcome)]
        return copy

    def differences(self, other: "Frames", qubits: Iterable[int]) -> Function:
        """The columns on which a copy differs in these qubits, or in its phase."""
        found = self.algebra.false
        for q in (*qubits, *TURNS):
            if self.columns[q] != other.columns[q]:
                columns = [self.columns[q], other.columns[q], self.columns[GUARD]]
                for differs in set(self._each(lambda a, b, guard: (a ^ b) & guard, columns)):
                    found |= differs
        return found

    def adopt(self, other: "Frames", qubits: Iterable[int]) -> None:
        """Take these qubits from a copy, and add its phase."""
        for qubit in qubits:
            self.columns[qubit] = other.columns[qubit]
        self._add_turns(other.columns[TURNS[0] :])

    def anywhere(self, qubits: Iterable[int]) -> Function:
        """The columns on which one of these qubits is 1 in some frame."""
        found = self.algebra.false
        for qubit in qubits:
            if self.columns[qubit] != [self.algebra.false]:
                for value, guard in set(zip(self.full(qubit), self.full(GUARD), strict=True)):
                    found |= value & guard
        return found

    def pieces(self, frame: int, zeros: Iterable[int]) -> list[tuple[Function, int]]:
        """Where a frame has the `zeros` at 0, as a guard for each value of its phase."""

        def value(qubit: int) -> Function:
            column = self.columns[qubit]
            return column[frame % len(column)]

        guard = value(GUARD)
        for qubit in zeros:
            if value(qubit).satisfiable():
                guard &= ~value(qubit)
        pieces = [(guard, 0)]
        for j, digit in enumerate(map(value, TURNS)):
            if digit.satisfiable():
                ones = [(guard & digit, turns + (1 << j)) for guard, turns in pieces]
                pieces = [(guard & ~digit, turns) for guard, turns in pieces] + ones
        return [piece for piece in pieces if piece[0].satisfiable()]


def _shared(column: Column) -> Column:
    return column[:1] if column.count(column[0]) == len(column) else column


def _grouped(frames: Iterable[int], keys: Iterable[Function]) -> list[list[int]]:
    groups: dict[Function, list[int]] = {}
    for frame, key in zip(frames, keys, strict=True):
        groups.setdefault(key, []).append(frame)
    return list(groups.values())
