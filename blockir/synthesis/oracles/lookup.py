"""The sign of a picture: -1 on the pixels that are set.

The lowest k index bits are the column, and the others are the row. Along a row, a pixel is the XOR
of the changes at or before its column. So the column is converted once to a thermometer code, whose
step j holds [column >= j]. Unary iteration then visits the rows, and each row is one CZ for each
step at which its value changes. An N × N picture takes about 2N ANDs and N work qubits. With k = 0
the iteration follows a quadtree of the picture, which takes more ANDs but only one work qubit for
each index bit.

Between these extremes, W work qubits hold a *window* of W steps at a time, and the rows are visited
once for each window. That takes about N² / W ANDs.

The CZ gates of one row share their control, so they cannot run in parallel. For the least depth,
the row is converted to a thermometer code too. A pixel is then the XOR of the *corners* (the mixed
differences of the picture) at or before it in both directions. Each corner is a CZ between the two
codes, and many of them fit in one layer.

To look up one of T pictures, the qubits that select it become the highest index bits of one larger
picture. The pictures then share one thermometer code, and the number of ANDs grows as √T, not as T.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from blockir.base import limits, progress
from blockir.base.arrays import Array
from blockir.ir.circuits.circuit import Gate
from blockir.ir.oracles.pictures import Table
from blockir.synthesis.builder import ONE, Bit, Builder, bit, members
from blockir.synthesis.logic.boolean import all_of, copy, flip_sign, wire
from blockir.synthesis.logic.thermometer import thermometer, thermometer_ands, window, window_tree
from blockir.synthesis.logic.unary_iteration import Tree
from blockir.synthesis.prices import Estimated, and_price

# The gates of one AND, its uncomputation, and the switch to its other branch.
_GATES_PER_AND = 16

_MOST_QUADTREE_BITS = 16
"""The quadtree of a larger picture is slow to count, and is tried only if nothing else fits."""

_MOST_WINDOWS = 32
"""More windows than this save little, compared with half as many on one column bit fewer."""

_MOST_CORNERS = 2**20
"""A limit on memory.

Every corner is a distinct gate object of some hundred bytes. A tree reuses its gate objects, so
each of its gates takes 8 bytes.
"""

_ADVICE = "use a coarser or smoother picture"


class _IndexBit(NamedTuple):
    depth: int  # 0 for the top bit of an axis, which halves the picture; -1 for a selector
    qubit: int


def look_up(b: Builder, table: Table, registers: Sequence[Sequence[int]], control: Bit) -> None:
    """Apply the table's sign where the control is 1. `registers` has the qubits of each axis."""
    look_up_selected(b, [table], [], registers, control)


def look_up_selected(
    b: Builder,
    tables: Sequence[Table | None],
    selector: Sequence[int],
    registers: Sequence[Sequence[int]],
    control: Bit,
) -> None:
    """Where the control is 1, apply the sign of the table that the `selector` qubits number.

    The tables have the same `bits`. None, and any number past the last table, apply no sign.
    """
    pixels, index = _essential_bits(tables, selector, registers)

    def on_one_qubit() -> Bit:
        """Put the control on one qubit, outside the index bits that the look-up overwrites."""
        if any(control.mask >> entry.qubit & 1 for entry in index):
            return bit(copy(b, control))
        return control if control == ONE else bit(wire(b, control))

    with b.within(on_one_qubit) as switch:
        _cheapest(b, pixels, index, switch != ONE).emit(b, switch)
    progress.report("picture", 1.0)


def _essential_bits(
    tables: Sequence[Table | None], selector: Sequence[int], registers: Sequence[Sequence[int]]
) -> tuple[Array, list[_IndexBit]]:
    """Drop the index bits that no pixel depends on. Return the pixels and bits, highest first."""
    first = next(filter(None, tables))
    index = [_IndexBit(-1, qubit) for qubit in reversed(selector)]
    index += [
        _IndexBit(depth, register[-1 - depth])
        for register, count in zip(registers[::-1], first.bits[::-1], strict=True)
        for depth in range(count)
    ]
    stack = np.zeros((1 << len(selector), first.pixels.size), bool)
    for number, table in enumerate(tables):
        if table is not None:
            stack[number] = table.pixels.ravel()
    pixels = stack.ravel()
    kept: list[_IndexBit] = []
    for entry in index:
        halves = pixels.reshape(1 << len(kept), 2, -1)
        # Compare a sample first, which is quick and usually shows a difference.
        if all(np.array_equal(part[:, 0], part[:, 1]) for part in (halves[::61], halves)):
            pixels = halves[:, 0].ravel()
        else:
            kept.append(entry)
    return pixels, kept


class _Split:
    """The picture as rows, whose column is the lowest k bits."""

    def __init__(self, pixels: Array, index: list[_IndexBit], k: int) -> None:
        self.k, self._row_index = k, index[: len(index) - k]
        self.columns = [entry.qubit for entry in reversed(index[len(index) - k :])]
        self.rows = [entry.qubit for entry in reversed(self._row_index)]
        self._pixels = pixels.reshape(-1, 1 << k)

    @property
    def changes(self) -> Array:
        """Entry [row, j] is true if the row's value differs between columns j - 1 and j."""
        changes = self._pixels.copy()
        changes[:, 1:] ^= self._pixels[:, :-1]
        return changes

    @cached_property
    def steps(self) -> Array:
        """The columns where any row changes."""
        return np.flatnonzero(self.changes.any(axis=0))

    def sweep(self, steps: Array, changes: Array) -> "_Sweep":
        """Plan one pass over all rows, which applies their `changes` at these steps."""
        patterns, leaves = _distinct_rows(changes)
        # The tree reads the coarse bits of all axes first, so a uniform region is one subtree.
        index = self._row_index
        coarse_first = sorted(range(len(index)), key=lambda j: index[j].depth)
        tree = Tree(leaves.reshape([2] * len(index)).transpose(coarse_first).ravel())
        ands, visited = tree.count_gates()
        signs = int(np.bitwise_count(patterns).sum(axis=1)[visited].sum())
        if len(steps) and steps[0] == 0:  # That step has no qubit, and so no CZ.
            signs -= int(np.count_nonzero(patterns[visited, 0] & 0x80))
        rows = [index[j].qubit for j in reversed(coarse_first)]
        return _Sweep(steps, patterns, tree, rows, len(visited), ands, signs)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return the distinct rows as packed bits, and each row's number. Number 0 is all zeros."""
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    if packed.shape[1] <= 1:  # A row of one byte, or of none, is its own number.
        return np.arange(256, dtype=np.uint8)[:, None], packed.max(axis=1, initial=0)
    packed = np.concatenate([np.zeros_like(packed[:1]), packed])
    # As one string of bytes each, the rows sort far faster than with `unique(axis=0)`.
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first_use, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return packed[first_use], numbers[1:]


@dataclass(frozen=True, eq=False)
class _Sweep:
    steps: Array
    patterns: Array  # [leaf]: at which of the steps such a row changes, as packed bits
    tree: Tree
    rows: list[int]
    visits: int
    ands: int
    signs: int

    def emit(self, b: Builder, control: Bit, qubits: dict[int, int], tick: Iterator[None]) -> None:
        """Emit the pass. `qubits` maps steps to qubits, and `tick` advances after each row."""

        @cache  # A large picture repeats the same few gates millions of times.
        def sign_gates(switch: Bit) -> Array:
            kind, controls = ("z", ()) if switch == ONE else ("cz", members(switch.mask))
            gates = (Gate(kind, (*controls, qubit)) for qubit in qubits.values())
            return np.fromiter(gates, object)

        def visit(leaf: int, switch: Bit) -> None:
            changes = np.unpackbits(self.patterns[leaf], count=len(self.steps)).view(bool)
            if self.steps[0] == 0:  # [column >= 0] always holds, and has no qubit.
                if changes[0]:
                    flip_sign(b, [switch])
                changes = changes[1:]
            b.ops += sign_gates(switch)[changes].tolist()
            next(tick)

        self.tree.emit(b, control, self.rows, visit)


class _ByRows:
    """A layout that visits the rows once with a whole thermometer code, or once for each window."""

    def __init__(self, split: _Split, controlled: bool, windows: int | None = None) -> None:
        self.columns, changes, k = split.columns, split.changes, split.k
        parts = np.array_split(split.steps, windows or 1)
        if len(parts[0]) == 1 << k:  # Picking all columns would only take time.
            self.sweeps = [split.sweep(parts[0], changes)]
        else:
            self.sweeps = [split.sweep(steps, changes.take(steps, axis=1)) for steps in parts]
        if windows is None:
            self.expand = thermometer
            self.ands = held = thermometer_ands(k, split.steps)
            self.work = held + self.sweeps[0].tree.work(controlled)
        else:
            self.expand = window
            self.ands = self.work = 0
            for sweep in self.sweeps:
                marking = window_tree(k, sweep.steps)
                self.ands += 2 * marking.count_gates()[0]
                passing = max(marking.work(controlled=False), sweep.tree.work(controlled))
                self.work = max(self.work, int(np.count_nonzero(sweep.steps)) + passing)
        self.ands += sum(sweep.ands for sweep in self.sweeps)
        self.signs = sum(sweep.signs for sweep in self.sweeps)
        self.cx = (and_price(measured=False).cx + 1) * self.ands + self.signs  # One CX a branch.

    def emit(self, b: Builder, control: Bit) -> None:
        limits.GATES.check(_GATES_PER_AND * self.ands + self.signs, _ADVICE)
        tick = _reporting(sum(sweep.visits for sweep in self.sweeps))
        for sweep in self.sweeps:
            with b.within(partial(self.expand, b, self.columns, sweep.steps.tolist())) as qubits:
                sweep.emit(b, control, qubits, tick)


class _ByCorners:
    """A layout with thermometer codes for both row and column, and one CZ for each corner.

    The step with the most corners sets a lower bound on the depth.
    """

    def __init__(self, split: _Split, controlled: bool) -> None:
        self.rows, self.columns = split.rows, split.columns
        self.corners = split.changes
        self.corners[1:] ^= self.corners[:-1].copy()
        by_row, by_column = self.corners.sum(axis=1), self.corners.sum(axis=0)
        self.row_steps, self.column_steps = np.flatnonzero(by_row), np.flatnonzero(by_column)
        self.signs, self.layers = int(by_row.sum()), int(max(by_row.max(), by_column.max()))
        self.work = len(self.rows) if controlled else 0
        self.work += thermometer_ands(len(self.rows), self.row_steps)
        self.work += thermometer_ands(len(self.columns), self.column_steps)

    def emit(self, b: Builder, control: Bit) -> None:
        def expand() -> tuple[dict[int, int], dict[int, int]]:
            # With the control at 0 the row reads as 0, where only step 0 holds.
            masked = [wire(b, all_of(b, [control, bit(qubit)])) for qubit in self.rows]
            rows = thermometer(b, masked, self.row_steps.tolist())
            if control != ONE:
                rows[0] = wire(b, control)
            return rows, thermometer(b, self.columns, self.column_steps.tolist())

        # The corners on one diagonal, which wraps around, share no step.
        i, j = np.nonzero(self.corners[np.ix_(self.row_steps, self.column_steps)])
        diagonals = max(len(self.row_steps), len(self.column_steps), 1)
        order = np.argsort((j - i) % diagonals, kind="stable")
        corners = np.stack([self.row_steps[i], self.column_steps[j]], axis=1)[order].tolist()
        with b.within(expand) as (rows, columns):
            for (row, column), _ in zip(corners, _reporting(self.signs), strict=True):
                qubits = [q for q in (rows.get(row), columns.get(column)) if q is not None]
                if len(qubits) == 2:
                    b.gate("cz", *qubits)
                else:
                    flip_sign(b, [bit(qubit) for qubit in qubits])


def _reporting(total: int) -> Iterator[None]:
    """Yield once for each of `total` pieces of work, and report the progress."""
    for done in range(total):
        if done % 64 == 63:
            progress.report("picture", done / total)
        yield


def _cheapest(
    b: Builder, pixels: Array, index: list[_IndexBit], controlled: bool
) -> _ByRows | _ByCorners:
    """Return the best layout that fits the available work qubits, or else the one with the fewest.

    With n index bits, the columns take up to 2^k ANDs and the rows 2^(n - k), so the best k is near
    n / 2.
    """
    n, available, split = len(index), b.available_work, cache(partial(_Split, pixels, index))
    near_middle = range(max(n // 2 - 2, 0), min(n // 2 + 2, n) + 1)
    if b.objective.prefers_shallow:
        grids = (_ByCorners(split(k), controlled) for k in near_middle)
        usable = (grid for grid in grids if grid.work <= available and grid.signs <= _MOST_CORNERS)
        if shallowest := min(usable, key=lambda grid: (grid.layers, grid.work), default=None):
            return shallowest

    def cost(layout: _ByRows) -> tuple[int, ...]:
        """Return a sort key. The CX count also measures depth, since a tree is nearly serial."""
        return (layout.ands, layout.cx) if b.objective.prefers_few_toffolis else (layout.cx,)

    widths = {*near_middle, 0} if n <= _MOST_QUADTREE_BITS else {*near_middle}
    layouts = [_ByRows(split(k), controlled) for k in sorted(widths)]
    if min(layouts, key=cost).work > available:
        # A thermometer code of k bits and a tree over the other bits take at most
        # 2^k - k - 1 + n - k work qubits.
        widest = max((k for k in range(2, n) if 2**k - 2 * k - 1 + n <= available), default=2)
        narrower = {*range(max(widest - 2, 2), min(widest + 1, n) + 1)} - widths
        layouts += [_ByRows(split(k), controlled) for k in sorted(narrower)]
        for k in range(widest + 1, near_middle.stop):
            tree_work = n - k if controlled else n - k - 1
            size = max(available - max(k - 1, tree_work), 1)
            if (count := math.ceil(len(split(k).steps) / size)) <= _MOST_WINDOWS:
                layouts.append(_ByRows(split(k), controlled, count))
        if all(layout.work > available for layout in layouts) and 0 not in widths:
            layouts.append(_ByRows(split(0), controlled))
    return min(layouts, key=lambda layout: (max(layout.work, available), cost(layout)))


def look_up_cost(b: Builder, table: Table) -> Estimated:
    """Count the gates of a table's sign, without emitting them. The objective must not be depth."""
    registers = [b.grid.wires(axis) for axis in range(b.grid.dim)]
    layout = _cheapest(b, *_essential_bits([table], [], registers), controlled=True)
    assert isinstance(layout, _ByRows)
    return Estimated(2 * layout.ands, layout.cx, layout.work)
