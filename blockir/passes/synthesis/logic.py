"""Boolean logic on `Bit`s. Functions that return a Bit hold work qubits: call them in `within`."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from blockir.passes.synthesis.builder import ONE, ZERO, Bit, Builder, bit, members
from blockir.passes.synthesis.gf2 import Span


def xor_into(b: Builder, value: Bit, target: int) -> None:
    """target ^= value: one CX for each qubit of the value."""
    for qubit in members(value.mask):
        b.gate("cx", qubit, target)
    if value.constant:
        b.gate("x", target)


def copy(b: Builder, value: Bit) -> int:
    """A new work qubit that holds the value."""
    target = b.work()
    xor_into(b, value, target)
    return target


def wire(b: Builder, value: Bit) -> int:
    """A qubit that holds the value: its own if it has one, else a copy."""
    if value.mask.bit_count() == 1 and not value.constant:
        return value.mask.bit_length() - 1
    return copy(b, value)


def all_of(b: Builder, values: Sequence[Bit]) -> Bit:
    """The AND of the values: for k independent ones, a chain of k - 1 ANDs and work qubits.

    A frugal builder that can borrow k - 2 qubits takes one work qubit and 4(k - 2) Toffolis.
    """
    kept = _independent(values)
    if kept is None:
        return ZERO
    if not kept:
        return ONE
    if b.frugal and len(kept) > 3:
        borrowed = b.idle(qubit for value in kept for qubit in members(value.mask))
        if len(borrowed) >= len(kept) - 2:
            target = b.work()
            with b.within(lambda: _in_place(b, kept)) as wires:
                _borrowing_toggle(b, wires, target, borrowed)
            return bit(target)
    result = kept[0]
    for value in kept[1:]:
        result = _both(b, result, value)
    return result


def any_of(b: Builder, values: Sequence[Bit]) -> Bit:
    """The OR of the values, at the cost of their AND: x | y = ~(~x & ~y)."""
    return ~all_of(b, [~value for value in values])


def toggle(b: Builder, values: Sequence[Bit], target: int) -> None:
    """X on the target where all the values are 1.

    For k ≥ 2 independent values: one Toffoli, between k - 2 ANDs and their undoing.
    """
    kept = _independent(values)
    if kept is not None:
        with _as_controls(b, kept, most=2) as wires:
            b.gate(("x", "cx", "ccx")[len(wires)], *wires, target)


def flip_sign(b: Builder, values: Sequence[Bit]) -> None:
    """The factor -1 where all the values are 1.

    Up to two independent values take only Z and CZ gates. For k ≥ 3, CCZ = H CCX H takes one
    Toffoli, between k - 3 ANDs and their undoing.
    """
    kept = _independent(values)
    if kept is None:
        return
    if len(kept) < 3:
        first, second = kept + [ONE] * (2 - len(kept))
        _quadratic_sign(b, first, second)
        return
    with _as_controls(b, kept, most=3) as wires:
        b.gate("h", wires[-1])
        b.gate("ccx", *wires)
        b.gate("h", wires[-1])


def _independent(values: Sequence[Bit]) -> list[Bit] | None:
    """The same conjunction without the values that the others imply; None if it never holds.

    "This value is 1" is a linear equation over GF(2): the XOR of its qubits is 1 ^ constant. An
    equation that the earlier ones reduce to 0 = 0 says nothing new, and 0 = 1 contradicts them.
    """
    kept: list[Bit] = []
    equations = Span()
    for value in values:
        left_side, right_side = equations.reduce(value.mask, not value.constant)
        if left_side:
            equations.add(left_side, right_side)
            kept.append(value)
        elif right_side:
            return None
    return kept


def _in_place(b: Builder, values: Sequence[Bit]) -> list[int]:
    """Put each of some independent values on one of its own qubits, with CX and X gates."""
    pending = list(values)
    wires: list[int] = []
    while pending:
        value = pending.pop(0)
        home = max(qubit for qubit in members(value.mask) if qubit not in wires)
        rest = value ^ bit(home)
        xor_into(b, rest, home)
        # What `home` held is from here on `home ^ rest`, so the other values are put that way.
        pending = [other ^ rest if other.mask >> home & 1 else other for other in pending]
        wires.append(home)
    return wires


def _both(b: Builder, first: Bit, second: Bit) -> Bit:
    """The AND of two independent values, on a new work qubit."""
    target = b.work()
    with b.within(lambda: _in_place(b, [first, second])) as wires:
        b.gate("and", *wires, target)
    return bit(target)


def _borrowing_toggle(b: Builder, controls: list[int], target: int, borrowed: list[int]) -> None:
    """X under k controls with k - 2 borrowed qubits, in 4(k - 2) Toffolis.

    A rung adds (control & the qubit below) to the qubit above. It runs before and after the qubit
    below changes, so what that qubit held cancels and only its change is passed up. A second,
    shorter ladder restores the borrowed qubits. See Barenco et al., "Elementary gates for quantum
    computation".
    """
    chain = [*borrowed[: len(controls) - 2], target]
    foot = (controls[0], controls[1], chain[0])
    rungs = list(zip(controls[2:], chain[:-1], chain[1:], strict=True))
    for ladder in (rungs, rungs[:-1]):
        for qubits in (*reversed(ladder), foot, *ladder):
            b.gate("ccx", *qubits)


@contextmanager
def _as_controls(b: Builder, values: list[Bit], most: int) -> Iterator[list[int]]:
    """At most `most` qubits whose AND is that of some independent values."""

    def compute() -> list[int]:
        if len(values) <= most:
            return _in_place(b, values)
        merged = len(values) - most + 1
        return _in_place(b, [all_of(b, values[:merged]), *values[merged:]])

    with b.within(compute) as wires:
        yield wires


def _quadratic_sign(b: Builder, first: Bit, second: Bit) -> None:
    """(-1)^(first × second), multiplied out modulo 2.

    A product of two qubits is a CZ, a single qubit is a Z, and the constant 1 is a global sign.
    """
    for p in members(first.mask):
        for q in members(second.mask):
            if p != q:
                b.gate("cz", p, q)
    single_qubits = first.mask & second.mask  # q × q = q
    if second.constant:
        single_qubits ^= first.mask
    if first.constant:
        single_qubits ^= second.mask
    for qubit in members(single_qubits):
        b.gate("z", qubit)
    if first.constant and second.constant:
        b.gate("gphase", angle=math.pi)
