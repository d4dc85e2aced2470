"""The placement of a microstructure on a grid of nodes.

The grid numbers an element by its lowest corner, so the element at a low Dirichlet end is -1. A
microstructure numbers its own elements from 0. If the size is given as `elements`, these are
exactly the elements of the mesh. If it is given as `m` or `N`, the microstructure has one element
per node, and the element at a low Dirichlet end takes the material of element 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from blockir.base.arrays import Array
from blockir.frontends.operators.ends import PERIODIC, Ends
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import And, Or, Xor, combine
from blockir.ir.oracles.equal_parts import part_under
from blockir.ir.oracles.on_mesh import OnMesh
from blockir.ir.oracles.pictures import Table
from blockir.ir.oracles.shapes import Ball, Interval, Stripes, Wall, interval


@dataclass(frozen=True)
class Placement:
    """The relation between the elements of a grid and those of its microstructure."""

    nodes: tuple[int, ...]
    ends: tuple[Ends, ...]
    sizes: tuple[int, ...]
    """The number of the microstructure's elements on each axis."""
    offsets: tuple[int, ...]
    """What to add to the grid's index of an element to get the microstructure's, on each axis."""

    @classmethod
    def of(cls, nodes: tuple[int, ...], ends: tuple[Ends, ...], end_to_end: bool) -> "Placement":
        """`end_to_end` says whether the size was given as `elements`."""
        if not end_to_end:
            return cls(nodes, ends, nodes, (0,) * len(nodes))
        sizes = tuple(n - pair.extra_nodes for n, pair in zip(nodes, ends, strict=True))
        return cls(nodes, ends, sizes, tuple(pair.first_node for pair in ends))

    @property
    def walls(self) -> tuple[int, ...]:
        """The axes that are not periodic."""
        return tuple(axis for axis, ends in enumerate(self.ends) if not ends.is_periodic)

    def by_element(self) -> "Placement":
        """Return the same placement on a periodic grid that has one index for each element."""
        axes = list(zip(self.nodes, self.ends, self.offsets, strict=True))
        elements = tuple(n - ends.extra_nodes for n, ends, _ in axes)
        offsets = tuple(k - ends.first_node for _, ends, k in axes)
        return Placement(elements, (PERIODIC,) * len(axes), self.sizes, offsets)

    def element(self, element: Sequence[int]) -> tuple[int, ...]:
        """Return the microstructure's index for an existing element of the grid."""
        axes = zip(element, self.nodes, self.ends, self.offsets, strict=True)
        return tuple(max((e % n if ends.is_periodic else e) + k, 0) for e, n, ends, k in axes)

    def own_indices(self, elements: Sequence[Array]) -> list[Array]:
        """Convert arrays of elements that are numbered from 0 to the microstructure's indices."""
        return [np.maximum(e + k, 0) for e, k in zip(elements, self.offsets, strict=True)]

    def unused(self) -> Oracle:
        """Return the oracle of the microstructure's elements that are not in the mesh.

        With `m` or `N`, these are the last layer before a high Neumann end.
        """
        gaps = []
        for axis, (ends, size) in enumerate(zip(self.ends, self.sizes, strict=True)):
            last = self.nodes[axis] - 1 + self.offsets[axis]
            gaps.append(interval(axis, last if ends.is_high_free else last + 1, size, size))
        return combine(Or, gaps)

    def on_grid(self, oracle: Oracle) -> Oracle:
        """Convert an oracle of the microstructure's elements to one of the grid's elements."""
        direct = self._without_arithmetic(oracle)
        if direct is not None:
            return direct
        # Element -1 shares its index N - 1 with the last element, and must become element 0.
        axes = zip(self.sizes, self.nodes, self.ends, self.offsets, strict=True)
        wall_offsets = (size - n + 1 if ends.is_low_fixed else k for size, n, ends, k in axes)
        return OnMesh(oracle, self.sizes, self.offsets, tuple(wall_offsets))

    def _without_arithmetic(self, oracle: Oracle) -> Oracle | None:
        """Do what `on_grid` does without arithmetic on the index, or return None if impossible."""
        if isinstance(oracle, And | Or | Xor):
            operands = [self._without_arithmetic(operand) for operand in oracle.operands]
            known = [operand for operand in operands if operand is not None]
            if tuple(known) == oracle.operands:
                return oracle
            return combine(type(oracle), known) if len(known) == len(operands) else None
        if isinstance(oracle, Interval):
            a, offset = oracle.axis, self.offsets[oracle.axis]
            low = oracle.low - offset if oracle.low else 0
            moved = interval(a, low, oracle.high - offset, self.nodes[a])
            holds_at_last = oracle.low < self.nodes[a] + offset <= oracle.high
            return self._flipped_at_wall(moved, a, holds_at_last != (oracle.low == 0))
        if any(self.offsets[a] or self.sizes[a] != self.nodes[a] for a in oracle.reads()):
            return None
        if isinstance(oracle, Stripes):
            size = self.nodes[oracle.axis]
            first, last = (part_under(e, oracle.count, size) for e in (0, size - 1))
            return self._flipped_at_wall(oracle, oracle.axis, (last - first) % 2 == 1)
        walled = [a for a in oracle.reads() if self.ends[a].is_low_fixed]
        return oracle if all(self._ends_agree(oracle, a) for a in walled) else None

    def _flipped_at_wall(self, oracle: Oracle, axis: int, flips: bool) -> Oracle:
        if flips and self.ends[axis].is_low_fixed:
            return combine(Xor, [oracle, Wall(axis, high=False)])
        return oracle

    def _ends_agree(self, oracle: Oracle, axis: int) -> bool:
        """Return whether the oracle is known to agree on the first and last layers of elements."""
        size = self.nodes[axis]
        if isinstance(oracle, Ball):
            centre = oracle.center[axis]
            clearance = min(centre, 1 - centre) - Fraction(1, 2 * size)
            mirrors = [Fraction(1, 2)] if axis in oracle.walls else [0, Fraction(1, 2), 1]
            return centre in mirrors or clearance >= oracle.radius
        if isinstance(oracle, Table):
            grid = Grid.of_nodes(*self.nodes)
            first, last = (
                np.take(oracle.pixels, oracle.pixel(e, axis, grid), -1 - axis)
                for e in (0, size - 1)
            )
            return np.array_equal(first, last)
        return False
