"""Microstructures and oracles as Boolean functions of an element's index.

A microstructure is evaluated from its own geometry or pixels, through the tests of `Centre`. Its
oracles are never queried, so a fault in them cannot reach the reference. Oracles are evaluated only
for an operator that is given as an LCU, which has no other description. To support a new type of
oracle, register a handler with `oracle_function`.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce, singledispatch
from weakref import WeakKeyDictionary

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, GaveUpError
from blockir.frontends.microstructure.centre import Centre, PixelCircuit, first_past, flag_function
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView
from blockir.ir.grid import Grid, width_for
from blockir.ir.oracles.arithmetic import FixedPoint, HalfPlane
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import And, Or, Xor
from blockir.ir.oracles.netlist import Netlist
from blockir.ir.oracles.on_mesh import OnMesh
from blockir.ir.oracles.pictures import DesignBit, Table
from blockir.ir.oracles.rows import RowEdges
from blockir.ir.oracles.shapes import Ball, Interval, Stripes, Wall
from blockir.ir.oracles.tabulation import tabulated
from blockir.verify.symbolic.boolean_functions import Function, Word
from blockir.verify.symbolic.integer_arithmetic import Arithmetic

WallFunction = Callable[[Wall], Function]
"""Evaluates a `Wall`. The caller supplies it, because an index modulo N cannot show a wall."""


class Regions(Centre[Function]):
    """The centre of an element whose index is a Boolean function of the column number.

    `element` has one word for each axis, whose value is below that axis's size. `design` holds the
    values of the design qubits.
    """

    def __init__(
        self, numbers: Arithmetic, grid: Grid, element: Sequence[Word], design: Word
    ) -> None:
        self.numbers, self.grid, self.element, self.design = numbers, grid, element, design

    def phase(self, shape: Microstructure) -> Word:
        """Return the element's phase, or its level on a ramp."""
        self.numbers.clock.tick()
        return tuple(ShapeView(shape).phase_digits(self))

    def holds(self, oracle: Oracle, wall: WallFunction) -> Function:
        """Return the value of an LCU's oracle at the element."""
        self.numbers.clock.tick()
        return oracle_function(oracle, self, wall)

    def top_bits(self, counts: Sequence[int]) -> Word:
        """Return the top `counts[a]` index bits of each axis a, x first and lowest bit first."""
        pairs = zip(self.element, counts, strict=True)
        return tuple(bit for word, count in pairs for bit in word[len(word) - count :])

    def look_up(self, levels: Array, address: Sequence[Word]) -> Word:
        """Return an entry of an array whose sides are powers of two. The address has x first."""
        bits = tuple(bit for word in address for bit in word)
        return self.numbers.algebra.look_up(levels.ravel(), bits, self.numbers.clock)

    # The tests of `Centre`

    @property
    def sizes(self) -> Sequence[int]:
        return self.grid.sizes

    def all_of(self, bits: Iterable[Function]) -> Function:
        return reduce(operator.and_, bits, self.numbers.true)

    def any_of(self, bits: Iterable[Function]) -> Function:
        return reduce(operator.or_, bits, self.numbers.false)

    def parity(self, bits: Iterable[Function]) -> Function:
        return reduce(operator.xor, bits, self.numbers.false)

    def negate(self, bit: Function) -> Function:
        return ~bit

    def between(self, axis: int, low: Fraction, high: Fraction) -> Function:
        self.numbers.clock.tick()
        halves, centre = 2 * self.grid.sizes[axis], self.numbers.centre(self.element[axis])
        return self.numbers.between(centre, math.ceil(low * halves), math.ceil(high * halves))

    def past(self, axis: int, is_past: Callable[[Fraction], bool]) -> Function:
        self.numbers.clock.tick()
        return ~self.numbers.below(self.element[axis], first_past(is_past, self.grid.sizes[axis]))

    def in_odd_part(self, axis: int, count: int) -> Function:
        return self.any_of(self._part(axis, count)[:1])

    def in_ball(
        self, center: Sequence[Fraction], radius: Fraction, walls: Sequence[int] = ()
    ) -> Function:
        """Compute in a unit of length so small that every coordinate is a whole number."""
        numbers, sizes = self.numbers, self.grid.sizes
        cell = math.lcm(*(2 * size for size in sizes), *(c.denominator for c in center))
        width, total = cell.bit_length(), Word()
        for axis, (element, size, c) in enumerate(zip(self.element, sizes, center, strict=True)):
            x = numbers.scaled(numbers.centre(element), cell // (2 * size))
            gap = numbers.around(numbers.widened(x, width)[:width], -int(c * cell), cell)
            other_way = numbers.plus(tuple(~bit for bit in gap), cell + 1)  # cell - gap
            # The gap is measured upwards. From cell - c on, that way leads through the cell's end.
            turning_point = cell - int(c * cell) if axis in walls else cell // 2
            gap = numbers.choose(numbers.below(gap, turning_point), gap, other_way)
            total = numbers.add(total, numbers.times(gap, gap), 2 * width + len(sizes))
        return numbers.below(total, math.ceil((radius * cell) ** 2))

    def right_of(self, start: Fraction, slope: Fraction) -> Function:
        across, up = (2 * size for size in self.grid.sizes[:2])
        unit = across * up * slope.denominator
        x, y = (self.numbers.centre(element) for element in self.element[:2])
        return self.at_least(
            [(unit // across, x), (int(-slope * unit / up), y)], math.ceil(start * unit)
        )

    def at_least(self, terms: Sequence[tuple[int, Word]], bound: int) -> Function:
        """Compare a weighted sum with a bound. A negative weight takes the word's complement."""
        numbers, total = self.numbers, Word()
        for weight, word in terms:
            if weight < 0:
                word, bound = tuple(~bit for bit in word), bound - weight * ((1 << len(word)) - 1)
            term = numbers.scaled(word, abs(weight))
            total = numbers.add(total, term, max(len(total), len(term)) + 1)
        return ~numbers.below(total, bound)

    def in_rounded_shape(self, definition: Oracle) -> Function:
        return self.holds(definition, lambda wall: self.numbers.false)

    def satisfies(self, test: Callable[[Sequence[Fraction]], bool]) -> Function:
        raise GaveUpError("a shape is known only element by element")

    def pixel(self, levels: Array) -> Word:
        address = [self._part(axis, side) for axis, side in enumerate(levels.shape[::-1])]
        padding = [(0, (1 << (side - 1).bit_length()) - side) for side in levels.shape]
        return self.look_up(np.pad(levels, padding), address)

    def design_bit(self, sides: Sequence[int]) -> Function:
        """Select among the design qubits one axis at a time, x first."""
        qubits = list(self.design)
        for axis, side in enumerate(sides):
            pixel = self._part(axis, side)
            is_at = [self.numbers.equals(pixel, k) for k in range(side)]
            self.numbers.clock.tick()
            qubits = [
                self.any_of(map(operator.and_, is_at, qubits[start : start + side]))
                for start in range(0, len(qubits), side)
            ]
        return qubits[0]

    def circuit_flag(self, circuit: PixelCircuit, counts: Sequence[int]) -> Function:
        index = self.top_bits(counts)
        return flag_function(circuit, index, self.numbers.true, self.numbers.clock.tick)

    def _part(self, axis: int, count: int) -> Word:
        return self.numbers.part(self.element[axis], count, self.grid.sizes[axis])


_tables: WeakKeyDictionary[Oracle, dict[Grid, Table]] = WeakKeyDictionary()
"""The oracles that were tabulated. An LCU queries the same oracle at many offsets."""


@singledispatch
def oracle_function(oracle: Oracle, regions: Regions, wall: WallFunction) -> Function:
    """Return an oracle's value at the element of `regions`, by the handler for its type.

    An oracle without a handler is tabulated. If no table can hold it, this raises `GaveUpError`.
    """
    tables = _tables.setdefault(oracle, {})
    if regions.grid not in tables:
        try:
            tables[regions.grid] = tabulated(oracle, regions.grid)
        except BlockirError as error:
            name = type(oracle).__name__
            raise GaveUpError(f"a {name} is known only element by element") from error
    return regions.holds(tables[regions.grid], wall)


@oracle_function.register
def _wall(oracle: Wall, regions: Regions, wall: WallFunction) -> Function:
    return wall(oracle)


@oracle_function.register
def _interval(oracle: Interval, regions: Regions, wall: WallFunction) -> Function:
    return regions.numbers.between(regions.element[oracle.axis], oracle.low, oracle.high)


@oracle_function.register
def _stripes(oracle: Stripes, regions: Regions, wall: WallFunction) -> Function:
    return regions.in_odd_part(oracle.axis, oracle.count)


@oracle_function.register
def _ball(oracle: Ball, regions: Regions, wall: WallFunction) -> Function:
    return regions.in_ball(oracle.center, oracle.radius, oracle.walls)


@oracle_function.register
def _table(oracle: Table, regions: Regions, wall: WallFunction) -> Function:
    pixels = oracle.pixels.view(np.uint8)
    if oracle.sides:
        return regions.any_of(regions.pixel(pixels[tuple(map(slice, oracle.sides[::-1]))]))
    return regions.any_of(regions.look_up(pixels, [regions.top_bits(oracle.bits)]))


@oracle_function.register
def _half_plane(oracle: HalfPlane, regions: Regions, wall: WallFunction) -> Function:
    return regions.at_least(list(zip(oracle.weights, regions.element, strict=True)), oracle.bound)


@oracle_function.register
def _rows(oracle: RowEdges, regions: Regions, wall: WallFunction) -> Function:
    address, column = (
        regions.top_bits([0, *oracle.bits[1:]]),
        regions.top_bits(oracle.bits)[: oracle.bits[0]],
    )
    first, *edges = (regions.look_up(each, [address]) for each in oracle.rows.T)
    return regions.parity([*first, *(regions.at_least([(1, column), (-1, e)], 1) for e in edges)])


@oracle_function.register
def _fixed_point(oracle: FixedPoint, regions: Regions, wall: WallFunction) -> Function:
    """Each number is held as its excess over its lower bound, which is never negative."""
    numbers, words = regions.numbers, list[Word]()
    lows = [low for low, _ in oracle.ranges]
    for step, (low, high) in zip(oracle.steps, oracle.ranges, strict=True):
        width = (high - low).bit_length()
        match step:
            case "index", axis, _:
                word = regions.element[axis]
            case "table", axis, entries:
                count, index = width_for(len(entries)), regions.element[axis]
                excess = np.pad(
                    [entry - low for entry in entries], (0, (1 << count) - len(entries))
                )
                word = regions.look_up(excess, [index[len(index) - count :]])
            case "sum", terms, constant, shift:
                total = numbers.number(constant - (low << shift), width + shift)
                for weight, *factors in terms:
                    term = numbers.number(weight, len(total))
                    for k in factors:
                        term = numbers.add(
                            numbers.times(term, words[k]),
                            numbers.scaled(term, lows[k] % (1 << len(total))),
                            len(total),
                        )
                    total = numbers.add(total, term, len(total))
                word = total[shift:]
            case _, k:
                is_kept = ~numbers.below(words[k], -lows[k])
                word = tuple(is_kept & bit for bit in numbers.plus(words[k], lows[k] - low))
        words.append(word[:width])
    return ~numbers.below(words[-1], -lows[-1])


@oracle_function.register
def _design_bit(oracle: DesignBit, regions: Regions, wall: WallFunction) -> Function:
    return regions.design_bit(oracle.sides)


@oracle_function.register
def _netlist(oracle: Netlist, regions: Regions, wall: WallFunction) -> Function:
    output: Function = oracle.evaluate(regions.top_bits(oracle.bits), regions.numbers.true)
    return output


@oracle_function.register
def _on_mesh(oracle: OnMesh, regions: Regions, wall: WallFunction) -> Function:
    """Convert the index to that of the mesh, and evaluate the inner oracle there."""
    numbers, mesh, element = regions.numbers, oracle.mesh(regions.grid), []
    for a, axis in enumerate(mesh.axes):
        index = numbers.widened(regions.element[a], axis.width)
        zero = numbers.number(0, len(index))
        if oracle.offsets[a] < 0:
            index = numbers.choose(numbers.equals(index, 0), zero, numbers.plus(index, -1))
        index = numbers.choose(numbers.below(index, axis.size), index, zero)[: axis.width]
        moved = numbers.around(index, max(oracle.offsets[a], 0), axis.size)
        if oracle.wall_offsets[a] != oracle.offsets[a]:
            at_wall = numbers.around(index, oracle.wall_offsets[a], axis.size)
            moved = numbers.choose(wall(Wall(a, high=False)), at_wall, moved)
        element.append(moved)
    return Regions(numbers, mesh, element, regions.design).holds(oracle.oracle, wall)


@oracle_function.register
def _and(oracle: And, regions: Regions, wall: WallFunction) -> Function:
    return regions.all_of(regions.holds(part, wall) for part in oracle.operands)


@oracle_function.register
def _or(oracle: Or, regions: Regions, wall: WallFunction) -> Function:
    return regions.any_of(regions.holds(part, wall) for part in oracle.operands)


@oracle_function.register
def _xor(oracle: Xor, regions: Regions, wall: WallFunction) -> Function:
    return regions.parity(regions.holds(part, wall) for part in oracle.operands)
