"""Boolean functions of the column index, as decision diagrams or as truth tables.

A binary decision diagram can represent a function of many bits, provided that the function has a
regular structure. A truth table can represent any function, but only on about a million columns at
a time. Code that uses the `Algebra` interface works with both representations.

Diagrams need up to 340 MB of free address space. Under a tighter limit (`ulimit -v`), the verifier
uses truth tables or a sample.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, Self, cast

import numpy as np

from blockir.base.arrays import Array
from blockir.base.decision_diagrams import DecisionDiagrams
from blockir.base.errors import GaveUpError
from blockir.verify.time_limit import TimeLimit

MOST_NODES = 2**22
"""The most diagram nodes. With the library's indices and cache, they take about 150 MB."""
_HASHED_BITS = (1 << 1024) - 1


class Function(Protocol):
    """A Boolean function of the column index. Equal functions compare equal and hash equally."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __xor__(self, other: Self, /) -> Self: ...
    def __invert__(self) -> Self: ...
    def __hash__(self) -> int: ...
    def satisfiable(self) -> bool: ...


Word = tuple[Function, ...]
"""A non-negative integer that depends on the column, as binary digits from the lowest up."""


Tree = tuple[list[list[tuple[int, int]]], int]
"""The nodes for each address bit, as pairs of nodes of the level below, followed by the root."""


class Algebra(ABC):
    """The Boolean functions on one set of columns."""

    true: Function
    false: Function
    inputs: dict[int, Function]
    """For each qubit that is treated as a variable, its value as a function of the column."""

    def constant(self, value: object) -> Function:
        return self.true if value else self.false

    @abstractmethod
    def point(self, function: Function) -> Function:
        """Return a function that is true on exactly one of the columns where `function` is."""

    @abstractmethod
    def look_up(self, values: Array, address: Word, clock: TimeLimit) -> Word:
        """Return `values[address]`, for a flat integer array with an entry for every address."""

    def column(self, function: Function) -> int:
        """Return one of the columns on which the function is true."""
        point = self.point(function)
        return sum(1 << qubit for qubit, bit in self.inputs.items() if (point & bit).satisfiable())


class Diagrams(DecisionDiagrams, Algebra):
    """Binary decision diagrams on all columns, which test the qubits in the given order."""

    def __init__(self, order: Sequence[int], nodes: int) -> None:
        super().__init__(order, nodes)
        self._trees: dict[tuple[bytes, int], Tree] = {}

    def point(self, function: Function) -> Function:
        point, column = self.true, self.example(function)
        for qubit, bit in reversed(self.inputs.items()):
            point &= bit if column >> qubit & 1 else ~bit
        return cast(Function, point)

    def look_up(self, values: Array, address: Word, clock: TimeLimit) -> Word:
        digits = []
        for j in range(int(values.max()).bit_length()):
            plane = np.packbits(values >> j & 1).tobytes(), len(values)
            if plane not in self._trees:  # Each corner of an element queries the same picture.
                self._trees[plane] = _tree(values >> j & 1, clock)
            levels, root = self._trees[plane]
            known: list[Any] = [self.false, self.true]
            bit: Any
            for bit, pairs in zip(address, levels, strict=True):
                below, known = known, []
                for high, low in pairs:
                    clock.tick()
                    known.append(bit.ite(below[high], below[low]))
            digits.append(known[root])
        return tuple(digits)


def _tree(codes: Array, clock: TimeLimit) -> Tree:
    """Build the decision tree of a bit array from the leaves up, sharing equal subtrees."""
    levels, count = [], 2
    while len(codes) > 1:
        clock.tick()
        distinct, codes = _numbered(codes[1::2].astype(np.int64) * count + codes[::2], count**2)
        levels.append([divmod(pair, count) for pair in distinct.tolist()])
        count = len(distinct)
    return levels, int(codes[0])


def _numbered(keys: Array, bound: int) -> tuple[Array, Array]:
    """Return the distinct keys, and each key's index among them. A small `bound` avoids a sort."""
    if bound > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    occurs = np.zeros(bound, bool)
    occurs[keys] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[keys]


@contextmanager
def within_memory() -> Iterator[None]:
    """Turn a MemoryError into `GaveUpError`. OxiDD also raises one when its node table is full."""
    try:
        yield
    except MemoryError:
        raise GaveUpError("it exceeded its memory limit") from None


class TruthTable:
    """A Boolean function whose value on column k of a set is bit k of the integer `bits`.

    `full` has a 1 for every column of the set.
    """

    __slots__ = ("_hash", "bits", "full")

    def __init__(self, bits: int, full: int) -> None:
        self.bits, self.full = bits, full
        self._hash = hash(bits & _HASHED_BITS) + bits.bit_length()

    def __and__(self, other: "TruthTable") -> "TruthTable":
        return TruthTable(self.bits & other.bits, self.full)

    def __or__(self, other: "TruthTable") -> "TruthTable":
        return TruthTable(self.bits | other.bits, self.full)

    def __xor__(self, other: "TruthTable") -> "TruthTable":
        if not other.bits or not self.bits:
            return self if self.bits else other
        return TruthTable(self.bits ^ other.bits, self.full)

    def __invert__(self) -> "TruthTable":
        return TruthTable(self.bits ^ self.full, self.full)

    def satisfiable(self) -> bool:
        return self.bits != 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TruthTable) and self.bits == other.bits

    def __hash__(self) -> int:
        return self._hash


class Tables(Algebra):
    """Truth tables on the columns for the counter values `start` <= t < `start` + 2^`width`.

    `start` is a multiple of 2^`width`. `parities` gives each qubit as the parity of the counter's
    bits in a mask, plus a constant.
    """

    def __init__(self, parities: dict[int, tuple[int, int]], start: int, width: int) -> None:
        self.count = 1 << width
        self._full = (1 << self.count) - 1
        self.true, self.false = TruthTable(self._full, self._full), TruthTable(0, self._full)
        counter = [_counter_bit(j, width) for j in range(width)]
        self.inputs = {}
        for qubit, (mask, constant) in parities.items():
            bits = self._full if ((start & mask).bit_count() + constant) % 2 else 0
            for j in range(width):
                if mask >> j & 1:
                    bits ^= counter[j]
            self.inputs[qubit] = TruthTable(bits, self._full)

    def point(self, function: Any) -> Function:  # noqa: ANN401
        return TruthTable(1 << (function.bits.bit_length() - 1), self._full)

    def look_up(self, values: Array, address: Word, clock: TimeLimit) -> Word:
        index = np.zeros(self.count, np.uint32)
        for j, bit in enumerate(address):
            clock.tick()
            index |= self._unpacked(bit).astype(np.uint32) << j
        found = values[index]
        return tuple(self._packed(found >> j & 1) for j in range(int(values.max()).bit_length()))

    def _unpacked(self, function: Any) -> Array:  # noqa: ANN401
        data = np.frombuffer(function.bits.to_bytes((self.count + 7) // 8, "little"), np.uint8)
        return np.unpackbits(data, count=self.count, bitorder="little")

    def _packed(self, flags: Array) -> Function:
        data = np.packbits(flags.astype(bool), bitorder="little").tobytes()
        return TruthTable(int.from_bytes(data, "little"), self._full)


def _counter_bit(j: int, width: int) -> int:
    """Return the truth table of bit j of a counter: 2^j zeros and 2^j ones, repeated."""
    bits = ((1 << (1 << j)) - 1) << (1 << j)
    for doubled in range(j + 1, width):
        bits |= bits << (1 << doubled)
    return bits
