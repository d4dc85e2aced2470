"""The tests on an element's centre with which a microstructure describes its geometry.

A microstructure states its geometry twice: as oracles, from which the circuit is made, and in terms
of `Centre`, from which the reference matrix is made. Neither description may use the other, so that
a fault in one of them shows as a difference.

`Centre` has three implementations. Direct assembly uses `SingleCentre`, whose results are `bool`.
The classical solver uses `CentreArray`, whose results are arrays. The symbolic verifier uses its
class `Regions`, whose results are Boolean functions of the element's index, and so cover all
elements at once.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Protocol, TypeVar

import numpy as np

from blockir.base.arrays import Array
from blockir.ir.grid import Grid, width_for
from blockir.ir.oracles.base import Oracle

Bit = TypeVar("Bit")
"""A truth value. Combine these with the methods of `Centre`; never branch on one."""


class PixelCircuit(Protocol):
    """A reversible circuit that flips a flag, depending on the top bits of an element's index."""

    def _flips(self, pixel: int) -> bool:
        """Return whether the flag flips on one input."""

    def _function(self, index: Sequence[Bit], true: Bit, tick: Callable[[], object]) -> Bit:
        """Return the flag as a function of the input bits, calling `tick` as work proceeds."""


def flag_function(
    circuit: PixelCircuit, index: Sequence[Bit], true: Bit, tick: Callable[[], object]
) -> Bit:
    return circuit._function(index, true, tick)


class Centre(Protocol[Bit]):
    """The centre of an element. On an axis of N elements, element e has x = (e + 1/2) / N."""

    @property
    def sizes(self) -> Sequence[int]:
        """The number of elements on each axis, x first."""

    def all_of(self, bits: Iterable[Bit]) -> Bit:
        """Return the AND of the bits, which is true if there are none."""

    def any_of(self, bits: Iterable[Bit]) -> Bit:
        """Return the OR of the bits, which is false if there are none."""

    def parity(self, bits: Iterable[Bit]) -> Bit:
        """Return the XOR of the bits."""

    def negate(self, bit: Bit) -> Bit:
        """Return the NOT of the bit."""

    def between(self, axis: int, low: Fraction, high: Fraction) -> Bit:
        """Test whether low <= x < high on one axis."""

    def past(self, axis: int, is_past: Callable[[Fraction], bool]) -> Bit:
        """Test `is_past(x)`, which must be false below some threshold and true above it."""

    def in_odd_part(self, axis: int, count: int) -> Bit:
        """Test whether floor(count × x) is odd on one axis."""

    def in_ball(
        self, center: Sequence[Fraction], radius: Fraction, walls: Sequence[int] = ()
    ) -> Bit:
        """Test whether the distance to `center` is less than `radius`.

        The distance wraps around the cell, except along the axes in `walls`.
        """

    def right_of(self, start: Fraction, slope: Fraction) -> Bit:
        """Test whether x >= start + slope × y."""

    def in_rounded_shape(self, definition: Oracle) -> Bit:
        """Evaluate the whole numbers that define a rounded formula, without any circuit."""

    def satisfies(self, test: Callable[[Sequence[Fraction]], bool]) -> Bit:
        """Apply any test of the coordinates. The verifier must then check column by column."""

    def pixel(self, levels: Array) -> Sequence[Bit]:
        """Return the binary digits, lowest first, of the pixel under the centre.

        `levels` is a picture of whole numbers, indexed [z, y, x], that fills the cell.
        """

    def design_bit(self, sides: Sequence[int]) -> Bit:
        """Return the design qubit under the centre, for a design with these numbers of pixels."""

    def circuit_flag(self, circuit: PixelCircuit, counts: Sequence[int]) -> Bit:
        """Return the flag of a circuit that reads the top `counts[a]` index bits of each axis a."""


def first_past(is_past: Callable[[Fraction], bool], size: int) -> int:
    """Return the first element whose centre is past a threshold, or `size` if there is none."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if is_past(Fraction(2 * middle + 1, 2 * size)):
            high = middle
        else:
            low = middle + 1
    return low


class SingleCentre(Centre[bool]):
    """The centre of one element, in exact arithmetic. Bit k of `design` is design qubit k."""

    def __init__(self, element: Sequence[int], sizes: Sequence[int], design: int) -> None:
        self._element, self._sizes, self._design = element, sizes, design

    @property
    def sizes(self) -> Sequence[int]:
        return self._sizes

    def all_of(self, bits: Iterable[bool]) -> bool:
        return all(bits)

    def any_of(self, bits: Iterable[bool]) -> bool:
        return any(bits)

    def parity(self, bits: Iterable[bool]) -> bool:
        return sum(bits) % 2 == 1

    def negate(self, bit: bool) -> bool:
        return not bit

    def between(self, axis: int, low: Fraction, high: Fraction) -> bool:
        return low <= self._coordinate(axis) < high

    def past(self, axis: int, is_past: Callable[[Fraction], bool]) -> bool:
        return is_past(self._coordinate(axis))

    def in_odd_part(self, axis: int, count: int) -> bool:
        return self._part(axis, count) % 2 == 1

    def in_ball(
        self, center: Sequence[Fraction], radius: Fraction, walls: Sequence[int] = ()
    ) -> bool:
        direct = (abs(self._coordinate(axis) - c) for axis, c in enumerate(center))
        gaps = (gap if axis in walls else min(gap, 1 - gap) for axis, gap in enumerate(direct))
        return sum(gap**2 for gap in gaps) < radius**2

    def right_of(self, start: Fraction, slope: Fraction) -> bool:
        return self._coordinate(0) >= start + slope * self._coordinate(1)

    def in_rounded_shape(self, definition: Oracle) -> bool:
        index = [np.array([int(e)], object) for e in self._element]
        return bool(definition.holds(index, Grid.of_nodes(*self._sizes))[0])

    def satisfies(self, test: Callable[[Sequence[Fraction]], bool]) -> bool:
        return bool(test([self._coordinate(axis) for axis in range(len(self._sizes))]))

    def pixel(self, levels: Array) -> Sequence[bool]:
        entry = [self._part(axis, side) for axis, side in enumerate(levels.shape[::-1])]
        level = int(levels[tuple(entry[::-1])])
        return [bool((level >> j) & 1) for j in range(level.bit_length())]

    def design_bit(self, sides: Sequence[int]) -> bool:
        qubit = 0
        for axis in reversed(range(len(sides))):
            qubit = qubit * sides[axis] + self._part(axis, sides[axis])
        return bool((self._design >> qubit) & 1)

    def circuit_flag(self, circuit: PixelCircuit, counts: Sequence[int]) -> bool:
        pixel = 0
        for axis in reversed(range(len(counts))):
            unread = width_for(self._sizes[axis]) - counts[axis]
            pixel = (pixel << counts[axis]) | (int(self._element[axis]) >> unread)
        return circuit._flips(pixel)

    def _coordinate(self, axis: int) -> Fraction:
        return Fraction(2 * int(self._element[axis]) + 1, 2 * self._sizes[axis])

    def _part(self, axis: int, count: int) -> int:
        """Return which of `count` equal parts of an axis holds the centre."""
        return (2 * int(self._element[axis]) + 1) * count // (2 * self._sizes[axis])
