"""Look up whole numbers, and hold them on qubits.

The low bits of the address become a thermometer code, so that each digit of an entry is an XOR of a
few qubits. The high bits select one of λ such XORs, with one Toffoli gate for each. For N entries
of b digits this takes N/λ + λb ANDs, which is 2√(Nb) at best.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockir.base import limits
from blockir.base.arrays import Array
from blockir.ir.grid import width_for
from blockir.synthesis.builder import ONE, ZERO, Bit, Builder, bit, bits
from blockir.synthesis.logic.boolean import copy, toggle
from blockir.synthesis.logic.thermometer import thermometer, thermometer_ands
from blockir.synthesis.prices import Estimated, and_price


def digits_of(numbers: Array, width: int) -> Array:
    """Return the lowest binary digits of each number, as [number, digit]."""
    return np.array([(numbers >> j) & 1 for j in range(width)], bool).reshape(width, len(numbers)).T


class WordLayout(NamedTuple):
    """A table of digits, whose address has `low_bits` bits in thermometer code."""

    changes: Array
    """Whether a digit differs from that of the entry before, as [high bits, low bits, digit]."""
    low_bits: int

    @classmethod
    def best(cls, b: Builder, digits: Array, other_qubits: int = 0) -> "WordLayout":
        """Return the best layout that leaves so many work qubits free, or else the narrowest."""
        width, room = width_for(len(digits)), b.available_work - other_qubits
        digits = np.pad(digits, [(0, (1 << width) - len(digits)), (0, 0)], "edge")
        layouts = []
        for low_bits in range(width // 2, width + 1):
            changes = np.array(np.split(digits, len(digits) >> low_bits))
            changes[:, 1:] ^= changes[:, :-1].copy()
            layouts.append(cls(changes, low_bits))
        return min(layouts, key=lambda layout: layout.cost.rank(b.objective, room))

    @property
    def _steps(self) -> Array:
        return np.flatnonzero(self.changes.any(axis=(0, 2)))

    @property
    def cost(self) -> Estimated:
        """The cost of reading every digit and uncomputing it. The digits' qubits come on top."""
        parts = len(self.changes)
        ands = thermometer_ands(self.low_bits, self._steps) + parts - width_for(parts) - 1
        products = int(self.changes[:, 1:].any(axis=1).sum()) if parts > 1 else 0
        links = int(self.changes.sum()) * (4 if parts > 1 else 2)
        cx = (and_price(False).cx + 4) * ands + 16 * products + links
        return Estimated(2 * (ands + products), cx, ands + self.low_bits + width_for(parts))

    def open(self, b: Builder, address: Sequence[int]) -> "WordReader":
        """Expand a copy of the address. Call this in `within`."""
        limits.GATES.check(round(self.cost.cx), "use a coarser shape, or fewer bits")
        copied, parts = [copy(b, value) for value in bits(address)], len(self.changes)
        steps = thermometer(b, copied[: self.low_bits], self._steps.tolist())
        at_least = [
            ONE,
            *bits(thermometer(b, copied[self.low_bits :], range(parts)).values()),
            ZERO,
        ]
        return WordReader(b, self.changes, steps, list(map(Bit.__xor__, at_least, at_least[1:])))


class WordReader(NamedTuple):
    b: Builder
    changes: Array
    steps: dict[int, int]
    is_part: list[Bit]

    def read(self, first: int, count: int) -> list[Bit]:
        """Compute so many digits. Call this in `within`."""
        return [self._digit(j) for j in range(first, first + count)]

    def _digit(self, digit: int) -> Bit:
        parts = self._parts(digit)
        if parts.keys() <= {ZERO, ONE}:
            return parts.get(ONE, ZERO)
        target = self.b.work()
        self.toggle_by(digit, target)
        return bit(target)

    def toggle_by(self, digit: int, target: int) -> None:
        for value, is_part in self._parts(digit).items():
            toggle(self.b, [is_part, value], target)

    def _parts(self, digit: int) -> dict[Bit, Bit]:
        """Map each XOR of steps to the condition on the high bits under which it is the digit."""
        parts: dict[Bit, Bit] = {}
        for is_part, row in zip(self.is_part, self.changes[:, :, digit], strict=True):
            mask = sum(1 << self.steps[j] for j in np.flatnonzero(row).tolist() if j)
            value = Bit(mask, bool(row[0]))
            parts[value] = parts.get(value, ZERO) ^ is_part
        return parts
