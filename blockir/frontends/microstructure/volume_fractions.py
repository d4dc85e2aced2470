"""Count the elements of each phase from the oracles, to find the volume fractions on a grid."""

import math
import random
from collections.abc import Sequence

import numpy as np

from blockir.base.arrays import Array, integers
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, TRUE
from blockir.ir.oracles.rows import FINEST_ROW, Slanted, edges, run_starts

BUDGET = 2**25
"""The largest number of boxes that an exact count may visit."""
SAMPLES = 2**18
"""The number of elements that are sampled when an exact count is too expensive."""


def phase_shares(planes: Sequence[Oracle], grid: Grid) -> tuple[Array, bool]:
    """Return the fraction of the elements in each phase, and whether those fractions are exact.

    `planes` has one oracle for each binary digit of the phase. The cell is divided into boxes on
    which every oracle is constant. A ball divides each row of elements where its surface crosses
    that row. If this takes too many boxes, the fractions are estimated from a fixed sample.
    """
    leaves = list({leaf: None for plane in planes for leaf in plane.leaves()})
    slanted = [leaf for leaf in leaves if isinstance(leaf, Slanted)]
    straight = [leaf for leaf in leaves if not isinstance(leaf, Slanted)]
    cuts: list[Sequence[int] | None] = [edges(straight, a, grid, 2**20) for a in range(grid.dim)]
    for axis in {axis for leaf in slanted for axis in leaf.reads()} - {0}:
        cuts[axis] = range(grid.sizes[axis]) if grid.sizes[axis] <= BUDGET else None
    known = [cut for cut in cuts if cut is not None]
    # A row is a line of boxes along x. Each ball cuts it at up to four more places.
    width = len(known[0]) + 4 * len(slanted) if known else 0
    rows = math.prod(len(cut) for cut in known[1:])
    too_fine_for_floats = bool(slanted) and grid.sizes[0] > FINEST_ROW
    too_many_boxes = rows * width * max(len(leaves) // 4, 1) > BUDGET
    if len(known) < grid.dim or too_fine_for_floats or too_many_boxes:
        return _sample(planes, grid, SAMPLES), False
    starts = [integers(cut, axis.width) for cut, axis in zip(known, grid.axes, strict=True)]
    lengths = [_lengths(start, size) for start, size in zip(starts, grid.sizes, strict=True)]
    shares = np.zeros(1 << len(planes))
    step = max(2**18 // width, 1)
    for first in range(0, rows, step):
        batch = np.arange(first, min(first + step, rows))
        # For each row of the batch, the number of its box along y and z; along x it is always 0.
        at = np.unravel_index(batch, [1, *map(len, known[1:])])
        others = [start[k][:, None] for start, k in zip(starts[1:], at[1:], strict=True)]
        x = run_starts(starts[0], slanted, others, grid)
        weights = _lengths(x, grid.sizes[0])
        for length, k in zip(lengths[1:], at[1:], strict=True):
            weights = weights * length[k][:, None]
        shares += _tally(planes, [x, *others], weights, grid)
    return shares, True


def occurring(planes: Sequence[Oracle], absent: Oracle, grid: Grid, count: int) -> list[int]:
    """Return those of `count` phases that occur at some element where `absent` does not hold.

    A small sample usually finds every phase. If it does not, and an exact count would exceed
    `BUDGET`, the result has every phase that cannot be ruled out.
    """
    shares = _sample([*planes, absent], grid, 256)
    if not shares[:count].all():
        shares, exact = phase_shares([*planes, absent], grid)
        if not exact:
            return [phase for phase in range(count) if _may_occur(phase, planes)]
    return np.flatnonzero(shares[:count]).tolist()


def _may_occur(phase: int, planes: Sequence[Oracle]) -> bool:
    """Return False if a constant plane differs from the corresponding digit of the phase."""
    never = (FALSE if (phase >> digit) & 1 else TRUE for digit in range(len(planes)))
    return all(plane != constant for plane, constant in zip(planes, never, strict=True))


def _lengths(starts: Array, size: int) -> Array:
    """Return each box's length, as a fraction of its axis."""
    ends = np.concatenate([starts[..., 1:], np.full_like(starts[..., :1], size)], axis=-1)
    return np.asarray(((ends - starts) / size).astype(float))


def _tally(planes: Sequence[Oracle], index: Sequence[Array], weights: Array, grid: Grid) -> Array:
    """Return, for each phase, the total weight of the elements in `index` that have it."""
    phase = np.zeros(weights.shape, dtype=int)
    for j, plane in enumerate(planes):
        phase += plane.holds(index, grid).astype(int) << j
    return np.bincount(phase.ravel(), weights.ravel(), minlength=1 << len(planes))


def _sample(planes: Sequence[Oracle], grid: Grid, count: int) -> Array:
    return _tally(planes, random_elements(grid, count), np.full(count, 1 / count), grid)


def random_elements(grid: Grid, count: int) -> list[Array]:
    """Return a fixed sample of the elements. Python's generator handles any width of index."""
    rng = random.Random(0)
    index = []
    for axis in grid.axes:
        draw, bound = (rng.randrange, axis.size) if axis.padding else (rng.getrandbits, axis.width)
        index.append(integers(map(draw, [bound] * count), axis.width))
    return index
