"""Comparisons and sums of bits, for oracles.

A function that returns a `Bit` leaves intermediate values on work qubits. Call it as the `compute`
step of `Builder.within`, which uncomputes them.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial, reduce
from itertools import groupby, pairwise
from typing import NamedTuple

from blockir.synthesis.arithmetic.shifts import add
from blockir.synthesis.builder import ONE, ZERO, Bit, Builder, bit, bits, members
from blockir.synthesis.logic.boolean import all_of, any_of, copy, toggle_by_prefixes

Monomial = tuple[int, tuple[Bit, ...]]
"""An integer weight times the AND of some bits."""


def at_least(b: Builder, number: Sequence[Bit], bound: int) -> Bit:
    """Compute number >= bound, for a constant bound ≥ 0.

    The comparison runs from the lowest bit up. Where the bound has a 1, the number needs a 1 *and*
    lower bits that are large enough. Where the bound has a 0, it needs a 1 *or* such lower bits.
    The cost is one AND for each bit above the bound's lowest 1.
    """
    if bound >= 1 << len(number):
        return ZERO
    if bound == 0:
        return ONE
    lowest = members(bound)[0]  # The bits below this one cannot affect the result.
    number, bound = number[lowest:], bound >> lowest
    if len(number) - 1 > max(b.holdable_work, 1):
        target = b.work()
        toggle_if_at_least(b, number, bound, ONE, target)
        return bit(target)
    runs = (bound ^ (bound >> 1)).bit_count()
    if (
        b.objective.prefers_shallow
        and runs > 3
        and len(number) * len(number).bit_length() <= b.holdable_work
    ):
        return _at_least_by_halves(b, number, bound)
    large_enough = ONE
    for digit, run in groupby(range(len(number)), key=lambda j: bound >> j & 1):
        join = all_of if digit else any_of
        large_enough = join(b, [large_enough, *(number[j] for j in run)])
    return large_enough


def toggle_if_at_least(
    b: Builder, number: Sequence[Bit], bound: int, control: Bit, target: int
) -> None:
    """Emit target ^= control & (number >= bound), without holding a work qubit afterwards.

    The bound must lie in the number's range. Let E_i be 1 if the i highest bits of the number equal
    those of the bound. Then E_(i-1) ^ E_i is 1 if the first difference is at the i-th bit, and the
    number is larger if that digit of the bound is 0. The result is the XOR of these cases and of
    the case of equality. Each E_i inside a run of equal digits appears twice and cancels.
    """
    digits = [bound >> j & 1 for j in reversed(range(len(number)))]
    ends_of_runs = [i for i, (one, other) in enumerate(pairwise([1, *digits, 0])) if one != other]
    controls = [] if control == ONE else [control]
    values = [*controls, *reversed(agreements(number, bound))]
    toggle_by_prefixes(b, values, [len(controls) + i for i in ends_of_runs], target)


def agreements(number: Sequence[Bit], constant: int) -> list[Bit]:
    """Return, for each bit of the number, whether it equals the constant's digit."""
    return [~(value ^ _digit(constant, j)) for j, value in enumerate(number)]


def _at_least_by_halves(b: Builder, number: Sequence[Bit], bound: int) -> Bit:
    """Compute number >= bound by comparing the two halves in parallel, for a lower depth.

    The upper half decides, unless it equals the bound's upper half and the lower half is too small.
    """
    half = len(number) // 2
    upper_bound, lower_bound = divmod(bound, 1 << half)
    tied = all_of(b, agreements(number[half:], upper_bound))
    upper, lower = at_least(b, number[half:], upper_bound), at_least(b, number[:half], lower_bound)
    return upper ^ all_of(b, [tied, ~lower])


def plus_constant(b: Builder, number: Sequence[Bit], k: int) -> list[Bit]:
    """Compute the m bits of (number + k) mod 2^m, with at most m - 2 ANDs for m ≥ 2."""
    return plus(b, number, [_digit(k, j) for j in range(len(number))])


def plus(b: Builder, number: Sequence[Bit], other: Sequence[Bit]) -> list[Bit]:
    """Compute the m bits of (number + other) mod 2^m, with at most m - 1 ANDs."""
    result, carry = [], ZERO
    for j, (value, digit) in enumerate(zip(number, other, strict=True)):
        result.append(value ^ carry ^ digit)
        if j + 1 < len(number):
            carry = _carry(b, value, carry, digit)
    return result


def exceeds(b: Builder, number: Sequence[Bit], other: Sequence[Bit]) -> Bit:
    """Compute number > other, as the last carry of number + ~other, with m ANDs."""
    carry = ZERO
    for value, digit in zip(number, other, strict=True):
        carry = _carry(b, value, carry, ~digit)
    return carry


def in_signed_digits(products: Sequence[Monomial]) -> list[Monomial]:
    """Write each run of ones in a weight as a difference, which takes fewer entries in a sum.

    A weight stays whole if that gains nothing. A product of several bits stays whole too, since
    each of its parts would be computed anew.
    """
    result: list[Monomial] = []
    for weight, factors in products:
        size, sign = abs(weight), 1 if weight > 0 else -1
        added, taken = (3 * size & ~size) >> 1, (size & ~(3 * size)) >> 1
        if len(factors) == 1 and (added | taken).bit_count() < size.bit_count():
            result += [(sign * added, factors), (-sign * taken, factors)]
        elif weight:
            result.append((weight, factors))
    return result


def sum_is_below(b: Builder, products: Sequence[Monomial], bound: int) -> Bit:
    """Compute sum < bound as the sign bit of sum - bound, in a width that cannot overflow."""
    common = math.gcd(*(weight for weight, _ in products)) or 1
    common &= -common  # Dividing by a power of two adds no digit to a weight.
    products, bound = [(w // common, factors) for w, factors in products], -(-bound // common)
    largest = sum(abs(weight) for weight, _ in products) + abs(bound)
    return bit_of_sum(b, products, -bound, position=largest.bit_length())


def bit_of_sum(b: Builder, products: Sequence[Monomial], constant: int, position: int) -> Bit:
    """Compute one bit of the constant plus the sum of the products, in two's complement.

    This is addition by columns. Each product is entered in the columns where its weight has a 1.
    From the lowest column up, each is summed and passes its carries to the next. The result is the
    parity of the last column. Every entry and every column costs at most one AND and one work
    qubit, besides the ANDs of the products themselves.

    If too few work qubits are available, the products of smallest weight are first summed in an
    accumulator.
    """
    count = _count_to_accumulate(b, products, constant, position) if b.limited else 0
    if count is not None:
        return _by_columns(b, products, constant, position, count)
    # The columns do not fit even with every product in the accumulator. So the carry that the
    # constant causes is found by a comparison.
    constant += sum(weight for weight, _ in products if weight < 0)
    total = _accumulate(b, products, position + 1)
    carry = at_least(b, total[:position], (1 << position) - constant % (1 << position))
    return (total[position] if len(total) > position else ZERO) ^ _digit(constant, position) ^ carry


def _count_to_accumulate(
    b: Builder, products: Sequence[Monomial], constant: int, position: int
) -> int | None:
    """Return how many products must go into the accumulator for the columns to fit, or None.

    None means that no count is enough. For a short sum the answer is 0 even if it does not fit,
    since an accumulator would take more qubits.
    """

    def held(count: int) -> int:
        return b.held_by(lambda trial: _by_columns(trial, products, constant, position, count))

    if held(0) <= max(b.holdable_work, position + 1):
        return 0
    if b.holdable_work <= position or held(len(products)) > b.holdable_work:
        return None
    return bisect_left(
        range(len(products)), True, lo=1, key=lambda count: held(count) <= b.holdable_work
    )


def _by_columns(
    b: Builder, products: Sequence[Monomial], constant: int, position: int, accumulated: int
) -> Bit:
    return _columns(b, products, constant, range(position, position + 1), accumulated)[0]


def digits_of_sum(
    b: Builder, products: Sequence[Monomial], constant: int, places: range
) -> list[Bit]:
    """Compute several bits of the sum, as `bit_of_sum` does one."""
    if not places:
        return []
    if not b.limited:
        return _columns(b, products, constant, places, 0)
    constant += sum(weight for weight, _ in products if weight < 0)
    total = _accumulate(b, products, places.stop)
    return plus_constant(b, [*total, *[ZERO] * (places.stop - len(total))], constant)[
        places.start :
    ]


def _columns(
    b: Builder, products: Sequence[Monomial], constant: int, places: range, accumulated: int
) -> list[Bit]:
    position = places[-1]
    modulus = 2 << position
    constant += sum(weight for weight, _ in products if weight < 0)  # w v = |w| (1 - v) + w
    columns: list[list[_Entry]] = [[] for _ in range(position + 1)]
    if accumulated:
        products = sorted(products, key=lambda product: abs(product[0]))
        for j, value in enumerate(_accumulate(b, products[:accumulated], position + 1)):
            columns[j].append(_Entry(value, expendable=True))
    for weight, factors in products[accumulated:]:
        if ones := members(abs(weight) % modulus):
            entry = _entry(b, factors, negated=weight < 0, once=len(ones) == 1)
            for j in ones:
                columns[j].append(entry)
    digits = []
    for j, column in enumerate(columns):
        if j < position:
            column, carries = _add_column(b, column, _digit(constant, j), j in places)
            columns[j + 1] += carries
        digits.append(reduce(Bit.__xor__, (entry.value for entry in column), _digit(constant, j)))
    return digits[places.start :]


class _Entry(NamedTuple):
    """A bit in a column. An `expendable` one has a qubit of its own that nothing else reads."""

    value: Bit
    expendable: bool


def _digit(number: int, place: int) -> Bit:
    """Return one binary digit of a constant, in two's complement."""
    return ONE if number >> place & 1 else ZERO


def _carry(b: Builder, x: Bit, y: Bit, digit: Bit) -> Bit:
    """Compute the carry of x + y + digit, with one AND."""
    if digit.mask:
        return digit ^ all_of(b, [x ^ digit, y ^ digit])
    return any_of(b, [x, y]) if digit == ONE else all_of(b, [x, y])


def _add_column(
    b: Builder, column: Sequence[_Entry], digit: Bit, keeps_sum: bool
) -> tuple[list[_Entry], list[_Entry]]:
    """Return the entries that remain if it `keeps_sum`, and the carries of the column and a digit.

    A full adder turns three entries into their sum x ^ y ^ z, which stays in the column, and their
    carry MAJ(x, y, z) = x ^ (x ^ y)(x ^ z), which takes one AND.
    """
    left, carries = list(column), []
    # For depth the oldest entries go first, so that the adders form a tree and not a chain.
    end = 0 if b.objective.prefers_shallow else -1
    while len(left) > 2:
        x, y, z = (_writable(b, left.pop(end)) for _ in range(3))
        carry = b.work()
        b.gate("cx", x, y)
        b.gate("cx", x, z)
        b.gate("and", y, z, carry)
        b.gate("cx", x, carry)
        carries.append(_Entry(bit(carry), expendable=True))
        if left or digit == ONE or keeps_sum:  # Alone, the sum could cause no further carry.
            b.gate("cx", y, x)
            b.gate("cx", z, x)
            left.append(_Entry(bit(x), expendable=True))
    first, second = [entry.value for entry in left] + [ZERO] * (2 - len(left))
    last_carry = _carry(b, first, second, digit)
    if last_carry != ZERO:
        carries.append(_Entry(last_carry, expendable=False))
    return left, carries


def _writable(b: Builder, entry: _Entry) -> int:
    """Return a qubit that holds the entry and may be overwritten."""
    if not entry.expendable:
        return copy(b, entry.value)
    (qubit,) = members(entry.value.mask)
    if entry.value.constant:
        b.gate("x", qubit)
    return qubit


def _entry(b: Builder, factors: Sequence[Bit], *, negated: bool, once: bool) -> _Entry:
    """Compute the product of the factors, or its complement, as an entry of a column.

    The entry may be overwritten if it is on a new qubit and is read only `once`.
    """
    value = all_of(b, factors)
    on_new_qubit = value.mask != 0 and not any(value.mask & other.mask for other in factors)
    return _Entry(~value if negated else value, expendable=on_new_qubit and once)


class _Row(NamedTuple):
    """One addend of the accumulator: a product from each of several consecutive columns."""

    start: int
    products: list[Monomial]
    width: int
    """How many bits the sum can have, once this row is added."""

    @property
    def qubits(self) -> int:
        """The work qubits needed: the sum, and a product or carry for each place from `start`."""
        return self.width + max(self.width - self.start, len(self.products) + 1)


def _rows(products: Sequence[Monomial], width: int, longest: int) -> list[_Row]:
    """Group the products into rows of at most `longest` bits, ordered by their highest place.

    In this order the sum grows with the rows, which keeps the carry chains short.
    """
    columns: list[list[Monomial]] = [[] for _ in range(width)]
    for product in products:
        for j in members(abs(product[0]) % (1 << width)):
            columns[j].append(product)
    spans = []
    for end in range(width, 0, -1):
        while columns[end - 1]:
            start = end - 1
            while start > max(end - longest, 0) and columns[start - 1]:
                start -= 1
            spans.append((start, [column.pop() for column in columns[start:end]]))
    rows, largest = [], 0
    for start, row in reversed(spans):
        largest += ((1 << len(row)) - 1) << start
        rows.append(_Row(start, row, min(largest.bit_length(), width)))
    return rows


def _accumulate(b: Builder, products: Sequence[Monomial], width: int) -> list[Bit]:
    """Compute the lowest `width` bits of the sum of the products, and hold no other qubits.

    A product w v with w < 0 is added as |w| (1 - v), so the caller must add w. Each row is
    computed, added and uncomputed. That takes four Toffoli-class gates for each entry and two for
    each further carry. The rows are as long as the available work qubits allow.
    """

    def is_too_long(longest: int) -> bool:
        return any(row.qubits > b.available_work for row in _rows(products, width, longest))

    def compute(row: _Row) -> list[Bit]:
        entries = (_entry(b, factors, negated=w < 0, once=True) for w, factors in row.products)
        return [bit(_writable(b, entry)) for entry in entries]

    longest = 1 + bisect_left(range(2, width + 1), True, key=is_too_long)
    total: list[int] = []
    for row in _rows(products, width, longest):
        total += [b.work() for _ in range(len(total), row.width)]
        with b.within(partial(compute, row)) as addend:
            add(b, addend, total[row.start :])
    return bits(total)
