"""Rotations and phases whose angle is a table over some bits, the first bit lowest.

A table is a sum of parities (its Walsh spectrum). Each parity is one rotation, and moving from
one parity to the next costs a two-qubit gate for each qubit in which they differ. A NaN in a table
marks an entry that nothing depends on.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from blockir.ir import tolerances
from blockir.ir.arrays import Array, walsh
from blockir.passes.synthesis.builder import ONE, ZERO, Bit, Builder, bits, members
from blockir.passes.synthesis.logic import flip_sign


def rotate(
    b: Builder,
    kind: str,
    target: int,
    select: Sequence[Bit],
    angles: Array,
    *,
    control: Bit = ONE,
    fresh: bool = False,
) -> None:
    """ry or rz by `angles[select]`: at most 2^k two-qubit gates for k bits.

    `fresh` says that only the action on a target in |0> matters, which saves the first of them.
    """
    parities = _parities(select, fill(angles), control)
    if fresh and list(parities) == [0] and abs(parities[0] - math.pi / 2) < tolerances.ANGLE:
        b.gate("h", target)
    else:
        _walk(b, kind, target, parities, fresh=fresh)


def prepare(b: Builder, qubits: Sequence[int], weights: Array) -> None:
    """|0> to the state whose probabilities are proportional to `weights`."""
    for k, qubit in enumerate(qubits):
        zero, one = weights.reshape(-1, 2, 1 << k).sum(axis=0)
        rotate(b, "ry", qubit, bits(qubits[:k]), split_angles(zero, one), fresh=True)


def split_angles(zero: Array, one: Array) -> Array:
    """The ry angles that share |0> between |0> and |1> in these proportions."""
    return np.where(zero + one > 0, 2 * np.arctan2(np.sqrt(one), np.sqrt(zero)), np.nan)


def apply_phases(b: Builder, select: Sequence[Bit], phases: Array, control: Bit = ONE) -> None:
    """Multiply by `phases[select]`, each of modulus one. Signs take no rotation."""
    known = ~np.isnan(phases)
    if len(select) <= 10 and np.abs(phases[known].imag).max(initial=0) < tolerances.ANGLE:
        for monomial in _monomials(np.flatnonzero(known), phases[known].real < 0, len(select)):
            flip_sign(b, [control, *(select[j] for j in members(monomial))])
        return
    parities = _parities(select, fill(np.angle(phases + 0.0j)), control)
    if constant := parities.pop(0, 0.0):
        b.gate("gphase", angle=constant)
    by_target: dict[int, dict[int, float]] = {}
    for mask, angle in parities.items():
        target = mask.bit_length() - 1
        by_target.setdefault(target, {})[mask ^ 1 << target] = -2 * angle
    for target, group in by_target.items():
        _walk(b, "rz", target, group)


def fill(table: Array) -> Array:
    """Replace each NaN so that the table depends on few bits."""
    if not np.isnan(table).any():
        return table
    count = len(table).bit_length() - 1
    cube = table.reshape([2] * count)
    for axis in range(count):
        low, high = np.split(cube, 2, axis)
        if not (np.abs(low - high) > tolerances.ANGLE).any():
            cube = np.where(np.isnan(low), high, low)
    for axis in range(count):
        cube = np.where(np.isnan(cube), np.flip(cube, axis), cube)
    return np.broadcast_to(np.nan_to_num(cube), [2] * count).ravel()


def _parities(select: Sequence[Bit], table: Array, control: Bit) -> dict[int, float]:
    """The table's weight on (-1)^parity for each set of qubits, in Gray-code order."""
    if control != ONE:
        select, table = [*select, control], np.concatenate([np.zeros(len(table)), table])
    forms = [ZERO]
    for value in select:
        forms += [form ^ value for form in forms]
    spectrum = (walsh(table) / len(table)).tolist()
    parities: dict[int, float] = {}
    for rank in range(len(forms)):
        at = rank ^ rank >> 1
        mask, negated = forms[at]
        parities[mask] = parities.get(mask, 0.0) + (-spectrum[at] if negated else spectrum[at])
    floor = tolerances.ANGLE / max(1, len(table) // 64) ** 0.5
    return {mask: angle for mask, angle in parities.items() if abs(angle) > floor}


def _walk(
    b: Builder, kind: str, target: int, parities: dict[int, float], *, fresh: bool = False
) -> None:
    """Unless `fresh`, it ends on two-qubit gates, which a diagonal that follows lets cancel."""

    def length(order: list[int]) -> int:
        stops = [0, *order] if fresh else [0, *order, 0]
        return sum((p ^ q).bit_count() for p, q in pairwise(stops))

    order = list(parities)
    if len(order) <= 64:
        nearest, left = [0], list(order)
        while left:
            nearest.append(min(left, key=lambda mask: (mask ^ nearest[-1]).bit_count()))
            left.remove(nearest[-1])
        order = min(order, nearest[1:], key=length)
    at = order[-1] if fresh and order else 0
    for mask in [*(order[::-1] if fresh else order), None]:
        for qubit in members(at ^ (mask or 0)):
            b.gate("cz" if kind == "ry" else "cx", qubit, target)
        if mask is not None:
            b.gate(kind, target, angle=parities[mask])
            at = mask


def _monomials(codes: Array, values: Array, count: int) -> list[int]:
    """Products of bits, of the lowest degrees that will do, whose XOR is `values` at `codes`."""

    def packed(flags: Array) -> int:
        return int.from_bytes(np.packbits(flags).tobytes())

    basis: dict[int, tuple[int, int]] = {}

    def reduce(vector: int, used: int) -> tuple[int, int]:
        while vector.bit_length() in basis:
            other, its = basis[vector.bit_length()]
            vector, used = vector ^ other, used ^ its
        return vector, used

    rest, chosen = packed(values), 0
    for monomial in sorted(range(1 << count), key=int.bit_count):
        if not rest:
            break
        vector, used = reduce(packed(codes & monomial == monomial), 1 << monomial)
        if vector:
            basis[vector.bit_length()] = vector, used
            rest, chosen = reduce(rest, chosen)
    return members(chosen)
