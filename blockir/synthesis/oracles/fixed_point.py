"""Circuits for the oracles that test the sign of a sum."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from blockir.ir.grid import width_for
from blockir.ir.oracles.arithmetic import FixedPoint, HalfPlane, Range
from blockir.synthesis.arithmetic.comparisons import (
    Monomial,
    digits_of_sum,
    in_signed_digits,
    sum_is_below,
)
from blockir.synthesis.builder import ZERO, Bit, Builder, bit, bits
from blockir.synthesis.logic.boolean import all_of, copy
from blockir.synthesis.oracles.words import WordLayout, digits_of

Number = list[tuple[int, Bit]]
"""A sum of weighted bits."""


def in_half_plane(b: Builder, plane: HalfPlane) -> Bit:
    axes = enumerate(plane.weights)
    terms = [(w << j, (v,)) for a, w in axes for j, v in enumerate(bits(b.grid.wires(a)))]
    return ~sum_is_below(b, in_signed_digits(terms), plane.bound)


def fixed_point(b: Builder, oracle: FixedPoint) -> Bit:
    """Compute each step, and hold its qubits. Call this in `within`.

    A product of two numbers of n digits takes about 2n² ANDs, and a square half as many.
    """
    numbers = _tables(b, oracle)
    for k, (step, bounds) in enumerate(zip(oracle.steps, oracle.ranges, strict=True)):
        match step:
            case "index", axis, _:
                numbers[k] = _weighted(bits(b.grid.wires(axis)), bounds)
            case "sum", terms, constant, _ if k == len(oracle.steps) - 1:
                return ~sum_is_below(b, _multiplied_out(terms, numbers), -constant)
            case "sum", terms, constant, shift:
                places = range(shift, shift + _width(bounds))
                digits = digits_of_sum(b, _multiplied_out(terms, numbers), constant, places)
                # Each digit enters many products, so it gets a qubit of its own.
                single = [v if v.mask.bit_count() < 2 else bit(copy(b, v)) for v in digits]
                numbers[k] = _weighted(single, bounds)
            case "positive", operand:
                is_kept = ~_sign(numbers[operand])
                digits = [all_of(b, [is_kept, v]) for _, v in numbers[operand][: _width(bounds)]]
                numbers[k] = _weighted(digits, bounds)
    return ~_sign(numbers[len(oracle.steps) - 1])


def _width(bounds: Range) -> int:
    """A number that may be negative is held in two's complement."""
    low, high = bounds
    if low >= 0:
        return high.bit_length()
    return max(max(high, 0).bit_length(), (~low).bit_length()) + 1


def _weighted(digits: Sequence[Bit], bounds: Range) -> Number:
    number = [(1 << j, value) for j, value in enumerate(digits)]
    return [*number[:-1], (-number[-1][0], digits[-1])] if bounds[0] < 0 else number


def _sign(number: Number) -> Bit:
    return number[-1][1] if number and number[-1][0] < 0 else ZERO


def _tables(b: Builder, oracle: FixedPoint) -> dict[int, Number]:
    """Read the tables. Those of one axis share their look-up."""
    groups: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for k, (kind, axis, *rest) in enumerate(oracle.steps):
        if kind == "table":
            groups[axis, width_for(len(rest[0]))].append(k)
    numbers = {}
    for (axis, address_bits), steps in groups.items():
        widths = [_width(oracle.ranges[k]) for k in steps]
        entries = (np.array(oracle.steps[k][2], object) for k in steps)
        layout = WordLayout.best(b, np.hstack(list(map(digits_of, entries, widths))), sum(widths))
        address = b.grid.wires(axis)[b.grid.axes[axis].width - address_bits :]
        digits = iter(_read(b, layout, address, sum(widths)))
        for k, width in zip(steps, widths, strict=True):
            numbers[k] = _weighted([next(digits) for _ in range(width)], oracle.ranges[k])
    return numbers


def _read(b: Builder, layout: WordLayout, address: Sequence[int], count: int) -> list[Bit]:
    """Under a budget, only the digits are held. That takes twice the gates."""
    if not b.limited:
        return layout.open(b, address).read(0, count)
    held = [b.work() for _ in range(count)]
    with b.within(lambda: layout.open(b, address)) as reader:
        for j, target in enumerate(held):
            reader.toggle_by(j, target)
    return bits(held)


def _multiplied_out(terms: Sequence[Sequence[int]], numbers: dict[int, Number]) -> list[Monomial]:
    weights: defaultdict[tuple[Bit, ...], int] = defaultdict(int)
    for weight, *factors in terms:
        for digits in product(*(numbers[k] for k in factors)):
            own = weight * digits[0][0] * (digits[1][0] if digits[1:] else 1)
            if all(value != ZERO for _, value in digits):
                weights[tuple(sorted({value for _, value in digits}))] += own
    return in_signed_digits([(weight, factors) for factors, weight in weights.items()])
