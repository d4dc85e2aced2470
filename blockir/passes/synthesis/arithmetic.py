"""Comparisons and sums of bits, for oracles. Call these in `within`: they leave garbage."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from blockir.passes.synthesis.builder import ONE, ZERO, Bit, Builder, bit, members
from blockir.passes.synthesis.logic import all_of, any_of, copy
from blockir.passes.synthesis.shifts import add

Monomial = tuple[int, tuple[Bit, ...]]
"""A whole weight times the AND of some bits."""


def at_least(b: Builder, number: Sequence[Bit], bound: int) -> Bit:
    """number >= bound, for bound ≥ 0: one AND for each bit above the bound's lowest 1.

    Compare from the lowest bit up. Where the bound has a 1, the number needs a 1 *and* lower bits
    that are large enough. Where it has a 0, a 1 *or* such lower bits will do.
    """
    if bound >= 1 << len(number):
        return ZERO
    large_enough = ONE
    # A run of equal digits is one call, which a frugal builder does with one work qubit.
    for digit, run in groupby(range(len(number)), key=lambda j: bound >> j & 1):
        join = all_of if digit else any_of
        large_enough = join(b, [large_enough, *(number[j] for j in run)])
    return large_enough


def plus_constant(b: Builder, number: Sequence[Bit], k: int) -> list[Bit]:
    """The bits of number + k, modulo the number's range: at most m - 2 ANDs for m ≥ 2 bits."""
    result, carry = [], ZERO
    for j, value in enumerate(number):
        digit = _digit(k, j)
        result.append(value ^ carry ^ digit)
        if j + 1 < len(number):
            carry = _carry(b, value, carry, digit)
    return result


def sum_is_below(b: Builder, products: Sequence[Monomial], bound: int) -> Bit:
    """sum < bound: the sign bit of sum - bound, in a width that cannot overflow."""
    largest = sum(abs(weight) for weight, _ in products) + abs(bound)
    return bit_of_sum(b, products, -bound, position=largest.bit_length())


def bit_of_sum(b: Builder, products: Sequence[Monomial], constant: int, position: int) -> Bit:
    """One bit of constant + the sum of the products, in two's complement.

    This is addition by columns. Each product is entered in the columns where its weight has a 1.
    From the lowest up, each column is added up and hands its carries to the next, and the answer
    is the parity of the last. Every entry and every column costs at most one AND and its work
    qubit, besides the ANDs of the products themselves.
    """
    modulus = 2 << position
    if b.frugal:
        entries = sum((weight % modulus).bit_count() for weight, _ in products)
        if entries > 2 * position:  # An accumulator and its carries take fewer qubits.
            return _accumulate(b, products, constant, position)
    columns: list[list[_Entry]] = [[] for _ in range(position + 1)]
    for weight, factors in products:
        places = members(abs(weight) % modulus)
        if not places:
            continue
        value = all_of(b, factors)
        on_new_qubit = value.mask != 0 and not any(value.mask & other.mask for other in factors)
        if weight < 0:  # w v = |w| (1 - v) + w
            value = ~value
            constant += weight
        for j in places:
            columns[j].append(_Entry(value, expendable=on_new_qubit and len(places) == 1))
    for j in range(position):
        columns[j + 1] += _carries_of_column(b, columns[j], _digit(constant, j))
    parity = _digit(constant, position)
    for entry in columns[position]:
        parity ^= entry.value
    return parity


class _Entry(NamedTuple):
    """A bit in a column. An `expendable` one has a qubit of its own that nothing else reads."""

    value: Bit
    expendable: bool


def _digit(number: int, place: int) -> Bit:
    """One binary digit of a constant, in two's complement."""
    return ONE if number >> place & 1 else ZERO


def _carry(b: Builder, x: Bit, y: Bit, digit: Bit) -> Bit:
    """The carry of x + y + a constant digit, with one AND."""
    return any_of(b, [x, y]) if digit == ONE else all_of(b, [x, y])


def _carries_of_column(b: Builder, column: Sequence[_Entry], digit: Bit) -> list[_Entry]:
    """Bits that add up to half of (the column + a constant digit), rounded down.

    A full adder turns three entries into their sum x ^ y ^ z, which stays in the column, and their
    carry MAJ(x, y, z) = x ^ (x ^ y)(x ^ z), which takes one AND.
    """
    left, carries = list(column), []
    while len(left) > 2:
        x, y, z = (_writable(b, left.pop()) for _ in range(3))
        carry = b.work()
        b.gate("cx", x, y)
        b.gate("cx", x, z)
        b.gate("and", y, z, carry)
        b.gate("cx", x, carry)
        carries.append(_Entry(bit(carry), expendable=True))
        if left or digit == ONE:  # Alone in its column, the sum could cause no further carry.
            b.gate("cx", y, x)
            b.gate("cx", z, x)
            left.append(_Entry(bit(x), expendable=True))
    first, second = [entry.value for entry in left] + [ZERO] * (2 - len(left))
    last_carry = _carry(b, first, second, digit)
    if last_carry != ZERO:
        carries.append(_Entry(last_carry, expendable=False))
    return carries


def _writable(b: Builder, entry: _Entry) -> int:
    """A qubit that holds the entry and may be overwritten."""
    if not entry.expendable:
        return copy(b, entry.value)
    (qubit,) = members(entry.value.mask)
    if entry.value.constant:
        b.gate("x", qubit)
    return qubit


class _Addend(NamedTuple):
    """A number to add or subtract, each of whose binary digits is the AND of some bits."""

    negative: bool
    digits: dict[int, tuple[Bit, ...]]

    def compute(self, b: Builder, width: int) -> list[Bit]:
        distinct = dict.fromkeys(self.digits.values())
        values = {factors: all_of(b, factors) for factors in distinct}
        return [values[self.digits[j]] if j in self.digits else ZERO for j in range(width)]


def _accumulate(b: Builder, products: Sequence[Monomial], constant: int, position: int) -> Bit:
    """The same bit from one accumulator: work qubits in proportion to its width alone.

    Products of one sign whose weights share no binary digit go in with one addition.
    """
    width = position + 1
    total = [copy(b, _digit(constant, j)) for j in range(width)]
    addends: list[_Addend] = []
    for weight, factors in products:
        digits = dict.fromkeys(members(abs(weight) % (1 << width)), factors)
        for addend in addends:
            if addend.negative == (weight < 0) and addend.digits.keys().isdisjoint(digits):
                addend.digits.update(digits)
                break
        else:
            addends.append(_Addend(weight < 0, digits))
    for addend in addends:
        with b.within(partial(addend.compute, b, width)) as values, b.inverted(addend.negative):
            add(b, values, total, ripple=True)
    return bit(total[-1])
