"""A picture as a sign: -1 on its set pixels.

The lowest k index bits are a column, and the others a row. Along a row, a pixel is the XOR of the
changes at or before its column. So the column is expanded once into *thermometer* qubits, which
hold [column >= j]. A tree then visits the rows, and a row is one CZ for each place j where its
value changes. An N × N picture takes about 2N ANDs and N work qubits. With k = 0 the tree is a
quadtree of the picture, which takes more ANDs but only one work qubit for each index bit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from blockir.ir import limits, progress
from blockir.ir.arrays import Array
from blockir.ir.circuit import Gate
from blockir.ir.oracles import Table
from blockir.passes.synthesis.builder import ONE, Bit, Builder, bit
from blockir.passes.synthesis.iteration import Tree
from blockir.passes.synthesis.logic import copy, flip_sign

# An AND and its undoing, with the gates that turn it to its other branch.
_CX_PER_AND = 7
_GATES_PER_AND = 16

_MOST_QUADTREE_BITS = 16
"""The quadtree of a larger picture is slow to count, and is left to the frugal builder."""


class _IndexBit(NamedTuple):
    depth: int  # 0 for the top bit of an axis, which halves the picture
    qubit: int


@dataclass(frozen=True, eq=False)
class _Layout:
    """One way to split the index into a column and a row, and what it costs."""

    columns: list[int]
    rows: list[int]
    changes: Array  # [leaf, j]: the row's value differs between columns j - 1 and j
    tree: Tree
    visits: int
    ands: int
    signs: int

    @property
    def cx(self) -> int:
        return _CX_PER_AND * self.ands + self.signs


def look_up(b: Builder, table: Table, registers: Sequence[Sequence[int]], control: Bit) -> None:
    """Apply the table's sign where the control is 1. `registers` has the qubits of each axis."""
    cube, index = _essential_bits(table, registers)
    layout = _cheapest_layout(b, cube, index)
    gates = _GATES_PER_AND * layout.ands + layout.signs
    limits.GATES.check(gates, "use a coarser or smoother picture")
    # The thermometer and the tree overwrite index bits, so a control that reads one is set aside.
    reads_index = any(control.mask >> entry.qubit & 1 for entry in index)
    with b.within(lambda: bit(copy(b, control)) if reads_index else control) as safe_control:
        _emit(b, layout, safe_control)
    progress.report("picture", 1.0)


def _emit(b: Builder, layout: _Layout, control: Bit) -> None:
    needed = set(np.flatnonzero(layout.changes.any(axis=0)).tolist()) - {0}
    done = 0

    with b.within(lambda: _thermometer(b, layout.columns, needed)) as steps:

        @cache  # A large picture repeats the same few gates millions of times.
        def sign_gates(switch: Bit) -> dict[int, Gate]:
            if switch == ONE:
                return {j: Gate("z", (step,)) for j, step in steps.items()}
            qubit = switch.mask.bit_length() - 1
            return {j: Gate("cz", (qubit, step)) for j, step in steps.items()}

        def visit(leaf: int, switch: Bit) -> None:
            nonlocal done
            places = np.flatnonzero(layout.changes[leaf]).tolist()
            if places[0] == 0:  # [column >= 0] always holds, and has no qubit.
                flip_sign(b, [switch])
                del places[0]
            gates = sign_gates(switch)
            b.ops += [gates[j] for j in places]
            done += 1
            if done % 64 == 0:
                progress.report("picture", done / layout.visits)

        layout.tree.emit(b, control, layout.rows, visit)


def _essential_bits(
    table: Table, registers: Sequence[Sequence[int]]
) -> tuple[Array, list[_IndexBit]]:
    """The table with one axis for each bit that it depends on, and those bits, highest first."""
    index = [
        _IndexBit(depth, register[-1 - depth])
        for register, count in zip(registers[::-1], table.bits[::-1], strict=True)
        for depth in range(count)
    ]
    pixels = table.pixels.ravel()
    kept: list[_IndexBit] = []
    for entry in index:
        halves = pixels.reshape(1 << len(kept), 2, -1)
        if np.array_equal(halves[:, 0], halves[:, 1]):
            pixels = halves[:, 0].ravel()
        else:
            kept.append(entry)
    return pixels.reshape([2] * len(kept)), kept


def _cheapest_layout(b: Builder, cube: Array, index: list[_IndexBit]) -> _Layout:
    """Up to 2^k ANDs go to the columns and 2^(n - k) to the rows, so try each k near n / 2."""
    if b.frugal:
        return _layout(cube, index, 0)
    middle = len(index) // 2
    widths = {k for k in range(middle - 2, middle + 3) if 0 <= k <= len(index)}
    if len(index) <= _MOST_QUADTREE_BITS:
        widths.add(0)
    layouts = [_layout(cube, index, k) for k in sorted(widths)]
    if b.objective == "toffoli":
        return min(layouts, key=lambda layout: (layout.ands, layout.cx))
    return min(layouts, key=lambda layout: layout.cx)


def _layout(cube: Array, index: list[_IndexBit], k: int) -> _Layout:
    """The layout whose column is the lowest k bits."""
    row_bits = len(index) - k
    # The tree asks for the coarse bits of all axes first, so that a uniform region is one subtree.
    coarse_first = sorted(range(row_bits), key=lambda j: index[j].depth)
    rows = cube.transpose([*coarse_first, *range(row_bits, len(index))]).reshape(-1, 1 << k)
    distinct, leaves = _distinct_rows(rows)
    changes = np.diff(distinct, axis=1, prepend=False)
    tree = Tree(leaves)
    tree_ands, visited = tree.census()
    # On each level, `_thermometer` takes one AND for each nonzero remainder of a step.
    steps = np.flatnonzero(changes.any(axis=0))
    remainders = (np.setdiff1d(steps % (1 << level), [0]) for level in range(1, k))
    signs_of_leaf = changes[:, 1:].sum(axis=1)
    return _Layout(
        columns=[entry.qubit for entry in reversed(index[row_bits:])],
        rows=[index[j].qubit for j in reversed(coarse_first)],
        changes=changes,
        tree=tree,
        visits=len(visited),
        ands=tree_ands + sum(map(len, remainders)),
        signs=int(signs_of_leaf[visited].sum()),
    )


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The different rows, and which of them each row is. Number 0 is always the empty row."""
    if rows.shape[1] == 1:
        return np.array([[False], [True]]), rows.ravel()
    rows = np.concatenate([np.zeros_like(rows[:1]), rows])
    # As one string of bytes each, the rows sort far faster than with `unique(axis=0)`.
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first_use, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first_use], numbers[1:]


def _thermometer(b: Builder, register: list[int], needed: set[int]) -> dict[int, int]:
    """A qubit holding [register >= j] for each needed j > 0. May overwrite the register.

    With t = [lower bits >= j], step j + half is top & t, and step j is top ^ t ^ (top & t).
    One AND thus gives both, and all steps of k bits take 2^k - k - 1 ANDs.
    """
    if not needed:
        return {}
    *lower, top = register
    half = 1 << len(lower)
    steps = {half: top}
    needed_below = {j % half for j in needed} - {0}
    for j, step in _thermometer(b, lower, needed_below).items():
        steps[j + half] = both = b.work()
        b.gate("and", top, step, both)
        if j in needed:
            b.gate("cx", top, step)
            b.gate("cx", both, step)
            steps[j] = step
    return {j: steps[j] for j in sorted(needed)}
