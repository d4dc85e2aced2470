"""Choose the columns to check when a circuit is too large to check on every column."""

import random
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np

from blockir.base.arrays import Array, integers
from blockir.ir.expressions.nodes import Expression
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.pictures import DesignBit, Table
from blockir.ir.oracles.rows import edges
from blockir.ir.oracles.shapes import Ball

RANDOM = 24
CROSSINGS = 48
Node = Sequence[int]


def sample_columns(operator: Expression) -> list[int]:
    """Return the columns that are most likely to reveal a fault.

    There are four kinds of node: those at the ends of an axis, those that cause a carry of each
    length, those on a material interface, and random ones. Each node contributes up to four of its
    degrees of freedom. The kinds are interleaved, so that the start of the list has some of each.
    """
    grid, rng = operator.grid, random.Random(0)
    kinds = [
        boundary_nodes(grid, rng),
        _carries(grid, rng),
        interface_nodes(operator.oracles, grid, rng),
        (_random_node(grid, rng) for _ in range(RANDOM)),
    ]
    nodes = [node for node in chain.from_iterable(zip_longest(*kinds)) if node is not None]
    count = 1 << grid.dof_qubits
    starts = [rng.randrange(count) for _ in nodes]
    designs = [rng.getrandbits(grid.design_qubits) for _ in nodes]
    columns = (
        grid.join([*node, (start + turn) % count + count * design])
        for turn in range(min(count, 4))
        for node, start, design in zip(nodes, starts, designs, strict=True)
    )
    return list(dict.fromkeys(columns))


def _random_node(grid: Grid, rng: random.Random) -> list[int]:
    return [rng.randrange(size) for size in grid.sizes]


def _replaced(node: Node, axis: int, index: int) -> list[int]:
    return [index if a == axis else x for a, x in enumerate(node)]


def boundary_nodes(grid: Grid, rng: random.Random) -> Iterator[Node]:
    """Yield the corners of the grid, and nodes near the ends of each axis and in its padding."""
    for corner in range(1 << grid.dim):
        yield [(size - 1) * ((corner >> a) & 1) for a, size in enumerate(grid.sizes)]
    for a, size in enumerate(grid.sizes):
        padding = (size, size + grid.axes[a].padding - 1) if a in grid.padded_axes else ()
        for index in (0, size - 1, 1, size - 2, *padding):
            yield _replaced(_random_node(grid, rng), a, index)


def _carries(grid: Grid, rng: random.Random) -> Iterator[Node]:
    """Yield nodes that exercise each length of carry.

    An index that ends in k ones carries through k bits when it is incremented. An index that ends
    in k zeros does so when it is decremented.
    """
    for k in reversed(range(max(axis.width for axis in grid.axes))):
        for a, axis in enumerate(grid.axes):
            for low in ((1 << k) - 1, 1 << k) if k < axis.width else ():
                node = _random_node(grid, rng)
                high = node[a] - node[a] % (2 << k)
                yield _replaced(node, a, high | low)


def interface_nodes(oracles: Sequence[Oracle], grid: Grid, rng: random.Random) -> Iterator[Node]:
    """Yield nodes on interfaces, by bisecting between an element inside and one outside."""
    leaves = list({leaf: None for oracle in oracles for leaf in oracle.leaves()})
    if not leaves:
        return
    marks = [edges(leaves, a, grid, 64) or [0] for a in range(grid.dim)]
    corners = [[rng.choice(cuts) for cuts in marks] for _ in range(256)]
    points = [
        *_interior_elements(leaves, grid),
        *corners,
        *(_random_node(grid, rng) for _ in range(512)),
    ]
    width = max(axis.width for axis in grid.axes) + 1
    index = np.array([integers(values, width) for values in zip(*points, strict=True)])
    subjects = list(dict.fromkeys([*oracles, *leaves]))[:CROSSINGS]
    for oracle in subjects:
        if any(isinstance(leaf, DesignBit) for leaf in oracle.primitives()):
            continue  # Its interfaces are wherever pixels meet, as at the `corners`.
        holds = oracle.holds(list(index), grid)
        sides = [np.flatnonzero(holds == side).tolist() for side in (True, False)]
        if all(sides):
            count = max(CROSSINGS // len(subjects), 2)
            inside, outside = (index[:, rng.choices(side, k=count)] for side in sides)
            yield from _bisect(oracle, inside, outside, grid).T.tolist()
    yield from list(dict.fromkeys(map(tuple, corners)))[:16]


def _interior_elements(leaves: Sequence[Oracle], grid: Grid) -> Iterator[Node]:
    """Yield elements inside shapes that random sampling could miss because they are small."""
    for leaf in leaves:
        if isinstance(leaf, Ball):
            yield [int(c * size) % size for c, size in zip(leaf.center, grid.sizes, strict=True)]
        elif isinstance(leaf, Table):
            for at in (leaf.pixels.argmax(), leaf.pixels.argmin()):
                pixel = np.unravel_index(at, leaf.pixels.shape)[::-1]
                starts = (leaf.starts(a, grid) for a in range(grid.dim))
                yield [s[min(int(p), len(s) - 1)] for s, p in zip(starts, pixel, strict=True)]


def _bisect(oracle: Oracle, inside: Array, outside: Array, grid: Grid) -> Array:
    while (np.abs(inside - outside) > 1).any():
        middle = (inside + outside) // 2
        holds = oracle.holds(list(middle), grid)
        inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
    return np.asarray(np.maximum(inside, outside))
