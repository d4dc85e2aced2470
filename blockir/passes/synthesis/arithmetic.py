"""Comparisons and sums of bits, for oracles. Call these in `within`: they leave garbage."""

from collections.abc import Sequence

from blockir.passes.synthesis.builder import ONE, ZERO, Bit, Builder, bit, members
from blockir.passes.synthesis.logic import all_of, any_of, copy
from blockir.passes.synthesis.shifts import add

Monomial = tuple[int, tuple[Bit, ...]]
"""A whole weight times the AND of some bits."""


def at_least(b: Builder, number: Sequence[Bit], bound: int) -> Bit:
    """number >= bound: one AND per bit above the bound's lowest one."""
    if bound >> len(number):
        return ZERO
    result, run = ONE, list[Bit]()
    for j, value in enumerate(number):
        run.append(value)
        if j + 1 == len(number) or (bound >> j ^ bound >> j + 1) & 1:
            result, run = (all_of if bound >> j & 1 else any_of)(b, [result, *run]), []
    return result


def plus_constant(b: Builder, number: Sequence[Bit], k: int) -> list[Bit]:
    """The bits of number + k, modulo the number's range."""
    result, carry = [], ZERO
    for j, value in enumerate(number):
        result.append(value ^ carry ^ (ONE if k >> j & 1 else ZERO))
        if j + 1 < len(number):
            carry = (any_of if k >> j & 1 else all_of)(b, [value, carry])
    return result


def sum_is_below(b: Builder, products: Sequence[Monomial], bound: int) -> Bit:
    """The sign bit of the sum less the bound."""
    reach = sum(abs(weight) for weight, _ in products) + abs(bound)
    return bit_of_sum(b, products, -bound, reach.bit_length())


def bit_of_sum(b: Builder, products: Sequence[Monomial], constant: int, position: int) -> Bit:
    """One bit of constant + the sum of the products, in two's complement."""
    size = 2 << position
    if b.frugal and sum((weight % size).bit_count() for weight, _ in products) > 2 * position:
        return _accumulate(b, products, constant % size, position)
    columns: list[list[tuple[Bit, bool]]] = [[] for _ in range(position + 1)]
    for weight, factors in products:
        places = members(abs(weight) % size)
        value = all_of(b, factors) if places else ZERO
        if weight < 0:
            constant, value = constant + weight, ~value
        for j in places:
            columns[j].append((value, len(factors) > 1 and len(places) == 1))
    for j, column in enumerate(columns[:-1]):
        odd = bool(constant >> j & 1)
        while len(column) > 2:
            x, y, z = (_owned(b, *column.pop()) for _ in range(3))
            carry = b.work()
            for gate in (("cx", x, y), ("cx", x, z), ("and", y, z, carry), ("cx", x, carry)):
                b.gate(*gate)
            if column or odd:
                b.gate("cx", y, x)
                b.gate("cx", z, x)
                column.append((bit(x), True))
            columns[j + 1].append((bit(carry), True))
        values = [value for value, _ in column] + [ZERO, ZERO]
        if (last := (any_of if odd else all_of)(b, values[:2])) != ZERO:
            columns[j + 1].append((last, False))
    result = ONE if constant >> position & 1 else ZERO
    for value, _ in columns[-1]:
        result ^= value
    return result


def _owned(b: Builder, value: Bit, unshared: bool) -> int:
    """A qubit that holds the value and may be overwritten."""
    if not unshared:
        return copy(b, value)
    qubit = value.mask.bit_length() - 1
    if value.constant:
        b.gate("x", qubit)
    return qubit


def _accumulate(b: Builder, products: Sequence[Monomial], constant: int, position: int) -> Bit:
    """The same bit from one accumulator: work qubits in proportion to its width alone.

    Products whose weights share no binary digit go in with one addition.
    """
    total = [copy(b, ONE if constant >> j & 1 else ZERO) for j in range(position + 1)]
    rows: list[tuple[bool, dict[int, tuple[Bit, ...]]]] = []
    for weight, factors in products:
        digits = dict.fromkeys(members(abs(weight) % (2 << position)), factors)
        row = next((r for neg, r in rows if neg == (weight < 0) and not r.keys() & digits), None)
        if row is None:
            rows.append((weight < 0, digits))
        else:
            row.update(digits)
    for negative, row in rows:

        def compute(row: dict[int, tuple[Bit, ...]] = row) -> list[Bit]:
            values = {factors: all_of(b, factors) for factors in dict.fromkeys(row.values())}
            return [values[row[j]] if j in row else ZERO for j in range(position + 1)]

        with b.within(compute) as addend, b.inverted(negative):
            add(b, addend, total, ripple=True)
    return bit(total[-1])
