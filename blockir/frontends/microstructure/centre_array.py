"""The tests of `Centre` on many elements at once, in exact integer arithmetic.

This is the geometry of the classical solver. It queries no oracle, so a fault in an oracle shows as
a difference between the solver and the circuit.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.frontends.microstructure.centre import Centre, PixelCircuit, first_past, flag_function
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView, Sizes
from blockir.ir.grid import Grid, width_for
from blockir.ir.oracles.base import Oracle

_SLAB = 2**20
"""About how many elements are tested at once. This bounds the memory of intermediate results."""


def phases_at(shape: Microstructure, elements: Sequence[Array], sizes: Sizes) -> Array:
    """Return the phase or level of the elements with these indices on each axis, as [z, y, x]."""
    phases = np.zeros([len(index) for index in elements[::-1]], dtype=np.int32)
    layers = max(_SLAB // math.prod(phases.shape[1:]), 1)
    for first in range(0, len(phases), layers):
        slab = slice(first, first + layers)
        centres = CentreArray([*elements[:-1], elements[-1][slab]], sizes)
        for j, digit in enumerate(ShapeView(shape).phase_digits(centres)):
            phases[slab] += digit.astype(np.int32) << j
    return phases


class CentreArray(Centre[Array]):
    """The centres of the elements with given indices on each axis.

    A bit is a Boolean array that broadcasts to [z, y, x].
    """

    def __init__(self, elements: Sequence[Array], sizes: Sizes) -> None:
        self._sizes, self._shape = sizes, tuple(len(index) for index in elements[::-1])
        self._elements = [
            _with_room_for(2 * size, index).reshape(-1, *[1] * axis)
            for axis, (index, size) in enumerate(zip(elements, sizes, strict=True))
        ]

    @property
    def sizes(self) -> Sequence[int]:
        return self._sizes

    def all_of(self, bits: Iterable[Array]) -> Array:
        return reduce(np.logical_and, bits, np.array(True))

    def any_of(self, bits: Iterable[Array]) -> Array:
        return reduce(np.logical_or, bits, np.array(False))

    def parity(self, bits: Iterable[Array]) -> Array:
        return reduce(np.logical_xor, bits, np.array(False))

    def negate(self, bit: Array) -> Array:
        return ~bit

    def between(self, axis: int, low: Fraction, high: Fraction) -> Array:
        halves = 2 * self._sizes[axis]
        x = self._coordinates(axis, halves)
        return (x >= math.ceil(low * halves)) & (x < math.ceil(high * halves))

    def past(self, axis: int, is_past: Callable[[Fraction], bool]) -> Array:
        return self._elements[axis] >= first_past(is_past, self._sizes[axis])

    def in_odd_part(self, axis: int, count: int) -> Array:
        return np.asarray(self._part(axis, count) % 2 == 1)

    def in_ball(
        self, center: Sequence[Fraction], radius: Fraction, walls: Sequence[int] = ()
    ) -> Array:
        """Find the ball's reach along x in each row, so that no square is taken for each element.

        The unit of length is so small that every coordinate is a whole number.
        """
        cell = math.lcm(*(2 * size for size in self._sizes), *(c.denominator for c in center))
        gaps = []
        for axis, c in enumerate(center):
            direct = np.abs(self._coordinates(axis, cell) - int(c * cell))
            gaps.append(direct if axis in walls else np.minimum(direct, cell - direct))
        across = sum((gap.astype(object) ** 2 for gap in gaps[1:]), np.zeros(1, dtype=object))
        room = math.ceil((radius * cell) ** 2) - across
        reach = [math.isqrt(square - 1) if square > 0 else -1 for square in room.flat]
        return np.asarray(gaps[0] <= np.array(reach, dtype=gaps[0].dtype).reshape(room.shape))

    def right_of(self, start: Fraction, slope: Fraction) -> Array:
        across, up = 2 * self._sizes[0], 2 * self._sizes[1]
        rows = self._coordinates(1, up)
        least = [
            math.ceil((start + slope * Fraction(y, up)) * across) for y in rows.ravel().tolist()
        ]
        x = self._coordinates(0, across)
        return np.asarray(
            x >= np.clip(np.array(least, object), 0, across).astype(x.dtype).reshape(rows.shape)
        )

    def in_rounded_shape(self, definition: Oracle) -> Array:
        return definition.holds(self._elements, Grid.of_nodes(*self._sizes))

    def satisfies(self, test: Callable[[Sequence[Fraction]], bool]) -> Array:
        lines = [
            [Fraction(2 * e + 1, 2 * size) for e in index.ravel().tolist()]
            for index, size in zip(self._elements, self._sizes, strict=True)
        ]
        results = (bool(test(list(point[::-1]))) for point in product(*lines[::-1]))
        return np.fromiter(results, dtype=bool).reshape(self._shape)

    def pixel(self, levels: Array) -> Sequence[Array]:
        at = [self._part(axis, side).astype(int) for axis, side in enumerate(levels.shape[::-1])]
        found = levels[tuple(at[::-1])]
        return [((found >> j) & 1) == 1 for j in range(int(found.max()).bit_length())]

    def design_bit(self, sides: Sequence[int]) -> Array:
        raise BlockirError("a design has no fixed phases; give the microstructure as a picture")

    def circuit_flag(self, circuit: PixelCircuit, counts: Sequence[int]) -> Array:
        """Run the circuit once on all distinct pixels, which are packed eight to a byte."""
        pixels, places = [], []
        for index, size, count in zip(self._elements, self._sizes, counts, strict=True):
            top_bits = index.ravel() >> (width_for(size) - count)
            distinct, place = np.unique(top_bits, return_inverse=True)
            pixels.append(distinct.reshape(-1, *index.shape[1:]))
            places.append(place.reshape(index.shape))
        every_pixel = np.ones([len(distinct) for distinct in pixels[::-1]], dtype=bool)
        inputs = [
            np.packbits(every_pixel & (((distinct >> j) & 1) == 1))
            for distinct, count in zip(pixels, counts, strict=True)
            for j in range(count)
        ]
        packed = flag_function(circuit, inputs, np.packbits(every_pixel), lambda: None)
        flags = np.unpackbits(packed, count=every_pixel.size).reshape(every_pixel.shape)
        return np.asarray(flags[tuple(places[::-1])] == 1)

    def _coordinates(self, axis: int, cell: int) -> Array:
        """Return x × cell, where `cell` is a multiple of twice the number of elements."""
        index = _with_room_for(cell, self._elements[axis])
        return np.asarray((2 * index + 1) * (cell // (2 * self._sizes[axis])))

    def _part(self, axis: int, count: int) -> Array:
        """Return which of `count` equal parts of an axis holds each centre."""
        halves = 2 * self._sizes[axis]
        return self._coordinates(axis, halves * count) // halves


def _with_room_for(largest: int, numbers: Array) -> Array:
    """Return machine integers if `largest` fits in one, and Python integers otherwise."""
    return numbers.astype(np.int64 if largest < 2**63 else object, copy=False)
