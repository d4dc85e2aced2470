"""Round a formula to whole numbers, on one grid.

Each largest part that depends on one coordinate becomes a table. On a long axis, sums and products
of the coordinate are computed instead. Constant factors move into the tables, so that no product of
two numbers has a weight other than a power of two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from blockir.base import limits
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.frontends.microstructure.formula.syntax import COMPARISONS, Node
from blockir.ir.grid import width_for
from blockir.ir.oracles.arithmetic import FixedPoint, Range, Step, range_of, term_range
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, TRUE, And, Or, combine, negate

MOST_ADDRESS_BITS = 13
"""A table reads at most so many of the highest bits of an index."""
_SHORT_AXIS = 2**7
"""Up to this many elements, a table is cheaper than arithmetic on the index."""
_ARITHMETIC = ("x", "y", "z", "+", "-", "*", "abs", "min", "max")
_ONE = Node("number", number=1.0)


def rounded(condition: Node, sizes: Sequence[int], bits: int) -> Oracle:
    """Return the oracle of a condition whose numbers are rounded to so many binary digits."""
    operation, operands = condition.operation, condition.operands
    if not condition.axes:
        return TRUE if condition.values([]) else FALSE
    if operation in COMPARISONS:
        return _Steps(sizes, bits).comparison(condition)
    parts = [rounded(operand, sizes, bits) for operand in operands]
    if operation == "not":
        return negate(parts[0])
    return combine(And if operation == "and" else Or, parts)


class _Word(NamedTuple):
    """The number of a step, in units of 2^`exponent`."""

    step: int
    exponent: int


@dataclass
class _Sum:
    """A sum that is not yet rounded."""

    constant: Fraction = Fraction(0)
    tables: dict[int, Array] = field(default_factory=dict)
    """The values of the terms that depend on only one axis."""
    terms: list[tuple[Fraction, tuple[int, ...]]] = field(default_factory=list)
    """A weight, and the steps that it multiplies."""

    def add(self, weight: float, *words: _Word) -> None:
        unit = Fraction(2) ** sum(word.exponent for word in words)
        self.terms.append((Fraction(weight) * unit, tuple(word.step for word in words)))


def _exponent(size: Fraction | float) -> int:
    """Return the least e with size <= 2^e. A size that is only rounding error above it counts."""
    if size and not 1e-280 < size < 1e280:
        raise BlockirError("a part of the formula is too large or too small; rescale it")
    return math.ceil(math.log2(size) - 1e-9) if size else -1000


class _Steps:
    """The steps of one comparison."""

    def __init__(self, sizes: Sequence[int], bits: int) -> None:
        self._sizes, self._bits = sizes, bits
        self._steps: dict[Step, int] = {}
        self._ranges: list[Range] = []
        self._words: dict[tuple[int, float], tuple[Node, _Word]] = {}

    def comparison(self, node: Node) -> Oracle:
        if self._is_tabulated(node):
            axis = min(node.axes)
            entries = self._values(node).astype(int) - 1  # Negative where it does not hold.
            last = self._append(("table", axis, tuple(entries.tolist())))
        else:
            total, sign = _Sum(), 1.0 if node.operation.startswith(">") else -1.0
            self._add(total, node.operands[0], sign)
            self._add(total, node.operands[1], -sign)
            terms, constant, _ = self._in_whole_numbers(total)
            least = (
                math.floor(constant) if node.operation.endswith("=") else math.ceil(constant) - 1
            )
            last = self._append(("sum", terms, least, 0))
        low, high = self._ranges[last]
        if low >= 0 or high < 0:
            return TRUE if low >= 0 else FALSE
        return FixedPoint(tuple(self._steps)[: last + 1])

    def _append(self, step: Step) -> int:
        if step not in self._steps:
            self._steps[step] = len(self._ranges)
            self._ranges.append(range_of(step, self._ranges))
            limits.FORMULA_STEPS.check(len(self._ranges), "shorten the formula")
        return self._steps[step]

    def _is_tabulated(self, node: Node) -> bool:
        if len(node.axes) != 1:
            return False
        if self._sizes[min(node.axes)] <= _SHORT_AXIS:
            return True
        last = node.operands[-1] if node.operands else node
        if node.operation in ("/", "**") and not last.axes:
            is_computed = node.operation == "/" or last.values([]) in (1, 2)
        else:
            is_computed = node.operation in (*_ARITHMETIC, *COMPARISONS)
        return not is_computed or any(map(self._is_tabulated, node.operands))

    def _values(self, node: Node) -> Array:
        """Return the values at the elements of one axis, or at the middles of blocks of them."""
        size = self._sizes[min(node.axes)]
        block = 1 << max(width_for(size) - MOST_ADDRESS_BITS, 0)
        middles = [
            (start + min(start + block, size)) / (2 * size) for start in range(0, size, block)
        ]
        return node.values([np.array(middles)] * 3)

    def _add(self, total: _Sum, node: Node, scale: float) -> None:
        """Add `scale` times a node to a sum."""
        operation, operands = node.operation, node.operands
        if not (node.axes and scale):
            total.constant += Fraction(scale) * Fraction(float(node.values([]))) if scale else 0
        elif self._is_tabulated(node):
            axis = min(node.axes)
            total.tables[axis] = total.tables.get(axis, 0) + scale * self._values(node)
        elif not operands:
            axis = min(node.axes)
            size = self._sizes[axis]
            index = self._append(("index", axis, size))
            total.terms.append((Fraction(scale) / size, (index,)))
            total.constant += Fraction(scale) / (2 * size)
        elif operation in ("+", "-"):
            self._add(total, operands[0], scale)
            self._add(total, operands[1], scale if operation == "+" else -scale)
        elif operation in ("*", "/"):
            self._add_product(total, node, scale)
        elif operation == "**":
            self._add_power(total, operands[0], int(operands[1].values([])), scale)
        else:
            self._add_extreme(total, node, scale)

    def _add_product(self, total: _Sum, node: Node, scale: float) -> None:
        """The factors of one table are multiplied first, which takes no gate."""
        groups: dict[object, Node] = {}
        for k, factor in enumerate(_factors(node)):
            if not factor.axes:
                scale *= float(factor.values([]))
                continue
            name = factor.axes if self._is_tabulated(factor) else k
            groups[name] = _times(groups[name], factor) if name in groups else factor
        _exponent(abs(scale))  # This refuses a scale that is out of range.
        first, *rest = groups.values()
        if not rest:
            self._add(total, first, scale)
            return
        word = self._word(first, scale)
        for factor in rest[:-1]:
            inner = _Sum()
            inner.add(1, word, self._word(factor, 1))
            word = self._rounded_sum(inner)
        total.add(1, word, self._word(rest[-1], 1))

    def _add_power(self, total: _Sum, base: Node, power: int, scale: float) -> None:
        def lower(exponent: int) -> Node:
            return Node("**", (base, Node("number", number=exponent)), place=base.place)

        if power < 2:
            self._add(total, base if power else _ONE, scale)
        elif power % 2:
            total.add(1, self._word(base, scale), self._word(lower(power - 1), 1))
        else:
            root = self._word(lower(power // 2), math.sqrt(abs(scale)))
            total.add(math.copysign(1, scale), root, root)

    def _add_extreme(self, total: _Sum, node: Node, scale: float) -> None:
        """With p(a) = max(a, 0), |a| = 2 p(a) - a and max(a, b) = b + p(a - b)."""
        flip = -1 if node.operation == "min" else 1
        sign = flip * math.copysign(1, scale)
        first, *second = (self._word(operand, flip * abs(scale)) for operand in node.operands)
        if second:
            difference = _Sum()
            difference.add(1, first)
            difference.add(-1, second[0])
            total.add(sign, second[0])
            first = self._rounded_sum(difference)
        else:
            total.add(-sign, first)
        positive = first._replace(step=self._append(("positive", first.step)))
        total.add(sign if second else 2 * sign, positive)

    def _word(self, node: Node, scale: float) -> _Word:
        if (id(node), scale) not in self._words:
            total = _Sum()
            self._add(total, node, scale)
            self._words[id(node), scale] = node, self._rounded_sum(total)
        return self._words[id(node), scale][1]

    def _table(self, axis: int, values: Array, exponent: int) -> list[int]:
        """Round to the nearest multiple, but not beyond the values, which could cost a digit."""
        units = np.round(np.ldexp(values, -exponent), 6)  # This removes the machine's own errors.
        inner = math.ceil(units.min()), math.floor(units.max())
        return [int(each) for each in np.rint(units).clip(min(inner), max(inner))]

    def _rounded_sum(self, total: _Sum) -> _Word:
        """Append the step of a sum, which keeps `bits` digits and its sign."""
        if len(total.tables) == 1 and not total.terms:
            ((axis, values),) = total.tables.items()
            values = values + float(total.constant)
            exponent = _exponent(max(values.max(), 0) - min(values.min(), 0)) - self._bits
            entries = self._table(axis, values, exponent)
            return _Word(self._append(("table", axis, tuple(entries))), exponent)
        terms, constant, exponent = self._in_whole_numbers(total, abs(total.constant))
        low, high = range_of(("sum", terms, round(constant), 0), self._ranges)
        shift = max(max(-low, high).bit_length() - self._bits - 1, 0)
        step = "sum", terms, round(constant) + (1 << shift) // 2, shift
        return _Word(self._append(step), exponent + shift)

    def _in_whole_numbers(
        self, total: _Sum, least_size: Fraction = Fraction(0)
    ) -> tuple[tuple[tuple[int, ...], ...], Fraction, int]:
        """Return the terms of a step, its constant, and the exponent of their unit."""
        spans = [term_range((1, *steps), self._ranges) for _, steps in total.terms]
        sizes = [
            abs(w) * max(-low, high) for (w, _), (low, high) in zip(total.terms, spans, strict=True)
        ]
        of_tables = (Fraction(float(np.ptp(values))) for values in total.tables.values())
        largest = max([least_size, *sizes, *of_tables])
        exponent = _exponent(largest or 1) - self._bits
        unit = Fraction(2) ** exponent
        constant = total.constant
        weighted: list[tuple[Fraction, tuple[int, ...]]] = []
        for axis, values in total.tables.items():
            start = math.floor(Fraction(float(values.min())) / unit + Fraction(1, 10**6)) * unit
            entries = self._table(axis, values - float(start), exponent)
            weighted.append((unit, (self._append(("table", axis, tuple(entries))),)))
            constant += start
        for (weight, steps), (low, high), size in zip(total.terms, spans, sizes, strict=True):
            if size > unit / 8:  # Its weight keeps the digits that change it by more than that.
                digit = unit / (8 << max(-low, high).bit_length())
                weighted.append((round(weight / digit) * digit, steps))
        finest = min([unit, *(_lowest_digit(weight) for weight, _ in weighted)])
        terms = tuple((int(weight / finest), *steps) for weight, steps in weighted)
        finest_exponent = finest.numerator.bit_length() - finest.denominator.bit_length()
        return terms, constant / finest, finest_exponent


def _lowest_digit(number: Fraction) -> Fraction:
    return Fraction(number.numerator & -number.numerator, number.denominator)


def _times(first: Node, second: Node) -> Node:
    return Node("*", (first, second), place=first.place)


def _factors(node: Node) -> list[Node]:
    if node.operation == "*" and node.axes:
        return [factor for operand in node.operands for factor in _factors(operand)]
    if node.operation == "/" and node.operands[0].axes:
        return [*_factors(node.operands[0]), Node("/", (_ONE, node.operands[1]), place=node.place)]
    return [node]
