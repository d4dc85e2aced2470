"""Oracles as rows along x, each of which is known by the places at which its value changes."""

import base64
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, require_int
from blockir.ir.grid import Grid
from blockir.ir.oracles.arithmetic import HalfPlane, first_beyond
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, And, Or, Xor, combine
from blockir.ir.oracles.pictures import OnPixels, Table
from blockir.ir.oracles.shapes import Ball, Interval, distances
from blockir.ir.tags import json_tag

Slanted = Ball | HalfPlane
"""The oracles whose edges lie at other places in each row."""
FINEST_ROW = 2**24
"""Floats find the edges of a ball in a row of up to this many elements."""
_BATCH, _BANDS = 2**18, 16


@json_tag("rows", since=4)
@dataclass(frozen=True, repr=False)
class RowEdges(OnPixels):
    """A picture that is stored by the last pixel of each run along x. The compiler chooses it.

    `data` holds 32-bit integers: for each row its first pixel, and then `count` places after which
    its value changes. A place that is not needed is the last of the row.
    """

    count: int
    data: bytes

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("the number of edges", self.count, 0)
        if len(self.data) != (4 * (self.count + 1)) << sum(self.bits[1:]):
            raise BlockirError("the rows of a picture need the same number of edges each")
        if self.rows[:, 0].max() > 1 or int(self.rows[:, 1:].max(initial=0)) >> self.bits[0]:
            raise BlockirError("a row starts with 0 or 1, and its edges lie within the row")

    @classmethod
    def of(cls, bits: Sequence[int], batches: Sequence[tuple[Array, Array]]) -> Self:
        """Each batch has some rows: the pixels at which runs may start, and the values there."""
        changes = [values[:, 1:] != values[:, :-1] for _, values in batches]
        count = max(int(each.sum(axis=1).max()) for each in changes)
        rows = []
        for (starts, values), is_edge in zip(batches, changes, strict=True):
            row = np.full((len(values), count + 1), (1 << bits[0]) - 1, "<u4")
            row[:, 0] = values[:, 0]
            which, at = np.nonzero(is_edge)
            slots = np.arange(len(which)) - np.searchsorted(which, which)
            row[which, 1 + slots] = np.broadcast_to(starts, values.shape)[which, at + 1] - 1
            rows.append(row)
        return cls(tuple(bits), count, np.concatenate(rows).tobytes())

    @classmethod
    def of_table(cls, table: Table) -> Self:
        pixels = table.pixels.reshape(-1, table.pixels.shape[-1])
        return cls.of(table.bits, [(np.arange(pixels.shape[1]), pixels)])

    @cached_property
    def rows(self) -> Array:
        return np.frombuffer(self.data, "<u4").reshape(-1, self.count + 1)

    def as_table(self) -> Table:
        changes = np.zeros((len(self.rows), (1 << self.bits[0]) + 1), bool)
        np.put_along_axis(changes, self.rows[:, 1:].astype(int) + 1, True, axis=1)
        changes[:, 0] = self.rows[:, 0]
        pixels = np.logical_xor.accumulate(changes[:, :-1], axis=1)
        return Table(self.bits, np.packbits(pixels).tobytes())

    def holds(self, index: Sequence[Array], grid: Grid) -> Array:
        axes = zip(index, grid.axes, self.bits, strict=False)
        x, *others = (((e % a.size) >> (a.width - bits)).astype(np.int64) for e, a, bits in axes)
        row = self.rows[sum(e << sum(self.bits[1:a]) for a, e in enumerate(others, 1))]
        return np.asarray((row[..., 0] + (x[..., None] > row[..., 1:]).sum(axis=-1)) % 2 == 1)

    @classmethod
    def _from_json(cls, fields: dict[str, Any]) -> Self:
        return cls(fields["bits"], fields["count"], base64.b64decode(fields["data"], validate=True))

    def _to_json(self, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"data": base64.b64encode(self.data).decode()}

    def __repr__(self) -> str:
        digest = hashlib.sha256(self.data).hexdigest()[:12]
        return f"rows({len(self.rows)} of {self.count} edges, {digest})"


def edges(leaves: Sequence[Oracle], axis: int, grid: Grid, most: int) -> list[int] | None:
    """Return the indices on an axis at which a leaf oracle may change value. Balls are skipped.

    The result is None if a leaf has more than `most` such indices, or cannot list them.
    """
    size, found = grid.sizes[axis], {0}
    for leaf in leaves:
        if axis in leaf.reads() and not isinstance(leaf, Ball):
            boundaries = leaf.boundaries(axis, grid, most)
            if boundaries is None:
                return None
            found.update(boundaries)
    return sorted(found - {size})


def run_starts(
    straight: Array, slanted: Sequence[Slanted], others: list[Array], grid: Grid
) -> Array:
    """Return the elements at which runs may start, for the rows that the columns `others` give.

    `straight` has those of the other leaves. Until an edge is slanted, all rows share the result.
    """
    if not slanted:
        return straight[None]
    rows = len(others[0]) if others else 1
    parts = [straight, *(_crossings(leaf, others, grid, rows) for leaf in slanted)]
    return np.sort(
        np.hstack([np.broadcast_to(x, (rows, np.atleast_1d(x).shape[-1])) for x in parts])
    )


def _crossings(leaf: Slanted, others: list[Array], grid: Grid, rows: int) -> Array:
    """For a ball, return the elements at its two ends in each row, and the element after each."""
    if isinstance(leaf, HalfPlane):
        return first_beyond(leaf, others, grid) % grid.sizes[0]
    rest = np.full((rows, 1), float(leaf.radius) ** 2)
    for axis, e in enumerate(others, 1):
        rest = rest - distances(leaf, axis, e, grid.sizes[axis]) ** 2
    farthest = 1 if 0 in leaf.walls else 0.5
    reach = np.sqrt(rest.clip(0, farthest**2)) * np.array([-1, 1])
    nearest = np.floor((float(leaf.center[0]) + reach) * grid.sizes[0]).astype(np.int64)
    return np.asarray(np.hstack([nearest, nearest + 1]) % grid.sizes[0])


def as_rows(oracle: Oracle, grid: Grid, most_work: int) -> RowEdges | None:
    """Return an oracle with the same values, or None if that takes too many tests of a leaf."""
    leaves, size = list(dict.fromkeys(oracle.leaves())), grid.sizes[0]
    bits = [axis.width if a in oracle.reads() else 0 for a, axis in enumerate(grid.axes)]
    straight = edges([leaf for leaf in leaves if not isinstance(leaf, Slanted)], 0, grid, _BATCH)
    if straight is None or size > FINEST_ROW:
        return None
    rows = 1 << sum(bits[1:])
    plans, work = [], 0
    step = math.ceil(min(_BATCH / min(len(straight) + 4 * len(leaves), size), rows / _BANDS))
    for first in range(0, rows, step):
        numbers = np.arange(first, min(first + step, rows))
        at = np.unravel_index(numbers, [1 << k for k in bits[:0:-1]] or [1])
        # No element reads the padding of an axis, so the padding repeats the last row.
        pairs = zip(at[::-1], grid.sizes[1:], strict=False)
        others = [np.minimum(e, min(n, rows) - 1)[:, None] for e, n in pairs]
        part = _on_rows(oracle, others)
        slanted = [leaf for leaf in dict.fromkeys(part.leaves()) if isinstance(leaf, Slanted)]
        width = min(len(straight) + 4 * len(slanted), size)
        work += len(numbers) * width * len(list(part.leaves()))
        if work > most_work:
            return None
        plans.append((part, len(numbers), others, slanted if width < size else None))
    batches = []
    for part, count, others, known in plans:
        starts = (
            np.arange(size)[None]
            if known is None
            else run_starts(np.array(straight), known, others, grid)
        )
        values = part.holds([starts, *others], grid)
        batches.append((starts, np.broadcast_to(values, (count, starts.shape[1]))))
    return RowEdges.of(bits, batches)


def _on_rows(oracle: Oracle, others: Sequence[Array]) -> Oracle:
    """Leave out what an interval keeps away from these rows, such as most edges of a polygon."""
    if isinstance(oracle, And | Or | Xor):
        return combine(type(oracle), [_on_rows(each, others) for each in oracle.operands])
    if isinstance(oracle, Interval) and oracle.axis:
        index = others[oracle.axis - 1]
        if index.max() < oracle.low or index.min() >= oracle.high:
            return FALSE
    return oracle
