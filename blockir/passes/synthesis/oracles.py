"""Circuits for oracles: as a computed bit, or as a sign."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import combinations

from blockir.ir.errors import BlockirError
from blockir.ir.oracles import And, Ball, Interval, Or, Oracle, Stripes, Table, Wall, Xor
from blockir.passes.synthesis.arithmetic import (
    Monomial,
    at_least,
    bit_of_sum,
    plus_constant,
    sum_is_below,
)
from blockir.passes.synthesis.builder import ZERO, Bit, Builder, bit, bits
from blockir.passes.synthesis.logic import all_of, any_of, copy, flip_sign
from blockir.passes.synthesis.lookup import look_up


@dataclass(frozen=True)
class Reader:
    """Asks oracles about the element whose index, modulo N, is in the axis registers.

    Whether that element lies beyond a wall depends on how it got there, so `wall` is the caller's.
    """

    b: Builder
    wall: Callable[[Wall], Bit]

    def value(self, oracle: Oracle) -> Bit:
        """Compute the oracle. Call this in `within`."""
        b = self.b
        match oracle:
            case Interval(axis, low, high):
                return in_interval(b, axis, low, high)
            case Wall():
                return self.wall(oracle)
            case Stripes(axis, count):
                index = bits(b.grid.wires(axis))
                products = [(count << j + 1, (value,)) for j, value in enumerate(index)]
                return bit_of_sum(b, products, count, len(index) + 1)
            case Ball():
                return _in_ball(b, oracle)
            case Table():
                return kicked_back(b, lambda target: self.sign(oracle, target))
            case And(operands):
                return all_of(b, [self.value(operand) for operand in operands])
            case Or(operands):
                return any_of(b, [self.value(operand) for operand in operands])
            case Xor(operands):
                return reduce(Bit.__xor__, map(self.value, operands), ZERO)
        raise BlockirError(f"no circuit is known for the oracle {type(oracle).__name__}")

    def short_value(self, oracle: Oracle) -> Bit:
        """The value on one qubit, for a caller that reads it many times."""
        value = self.value(oracle)
        return value if value.mask.bit_count() <= 1 else bit(copy(self.b, value))

    def sign(self, oracle: Oracle, control: Bit) -> None:
        """The factor -1 where the control and the oracle hold."""
        b = self.b
        if isinstance(oracle, Table):
            look_up(b, oracle, [b.grid.wires(axis) for axis in range(b.grid.dim)], control)
        elif isinstance(oracle, Xor):
            for operand in oracle.operands:
                self.sign(operand, control)
        else:
            factors = oracle.operands if isinstance(oracle, And) else (oracle,)
            table = next((f for f in factors if isinstance(f, Table)), None)
            rest = [f for f in factors if f is not table]
            with b.within(lambda: [control, *map(self.value, rest)]) as values:
                if table is None:
                    flip_sign(b, values)
                else:
                    with b.within(lambda: all_of(b, values)) as switch:
                        self.sign(table, switch)


def kicked_back(b: Builder, sign: Callable[[Bit], None]) -> Bit:
    """The bit of which `sign` applies the controlled sign."""
    target = b.work()
    with b.within(lambda: b.gate("h", target)):
        sign(bit(target))
    return bit(target)


def in_interval(b: Builder, axis: int, low: int, high: int) -> Bit:
    """low <= e < high. A centred interval folds about the top bit and needs one comparison."""
    *lower, top = index = bits(b.grid.wires(axis))
    if low + high == b.grid.sizes[axis]:
        return at_least(b, [value ^ top for value in lower], low)
    return at_least(b, index, low) ^ at_least(b, index, high)


def _in_ball(b: Builder, ball: Ball) -> Bit:
    """The squared distance is a weighted sum of bits and of pairs of bits: O(m²) ANDs.

    On each axis, N times the distance is u + g, for a signed integer u and a constant g in (0, 1].
    """
    finest = max(b.grid.sizes)
    bound = (ball.radius * finest) ** 2
    terms: list[tuple[Fraction, tuple[Bit, ...]]] = []
    for axis, (center, size) in enumerate(zip(ball.center, b.grid.sizes, strict=True)):
        start = center * size - Fraction(1, 2)
        g = 1 - start % 1
        *u, negative = plus_constant(b, bits(b.grid.wires(axis)), -math.floor(start) - 1)
        if g == Fraction(1, 2):
            digits = [(1 << j, value ^ negative) for j, value in enumerate(u)]
        else:
            digits = [*((1 << j, value) for j, value in enumerate(u)), (-size // 2, negative)]
        digits = [(w, v if v.mask.bit_count() == 1 else bit(copy(b, v))) for w, v in digits]
        scale = Fraction(finest // size) ** 2
        bound -= scale * g * g
        terms += [(scale * w * (w + 2 * g), (v,)) for w, v in digits]
        terms += [(scale * 2 * w * x, (v, y)) for (w, v), (x, y) in combinations(digits, 2)]
    return sum_is_below(b, *_whole_numbers(terms, bound))


def _whole_numbers(
    terms: list[tuple[Fraction, tuple[Bit, ...]]], bound: Fraction
) -> tuple[list[Monomial], int]:
    """The same inequality, sum < bound, with weights scaled by a power of two and rounded.

    Every sum is a multiple of 1/q. With the bound midway between two such multiples, rounding
    errors that total less than 1/2q change no outcome.
    """
    q = math.lcm(*(weight.denominator for weight, _ in terms))
    midway = Fraction(2 * math.ceil(bound * q) - 1, 2 * q)
    inexact = sum(weight.denominator > 1 for weight, _ in terms)
    scale = q if q.bit_count() == 1 else 1 << (q * inexact).bit_length()
    return [(round(weight * scale), factors) for weight, factors in terms], math.ceil(
        midway * scale
    )
