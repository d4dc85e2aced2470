"""The hat functions of every level, along one axis of any length and with any ends.

Level k has a node at every multiple of h = 2^k. Level 0 alone spans the finite element space, so a
coarser level may use any functions that satisfy the ends. Their choice affects only the number of
calls. docs/explanation/multilevel.md lists them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import Array
from blockir.frontends.operators.ends import Ends
from blockir.frontends.operators.supports import PlacedSupport
from blockir.ir.grid import width_for


class Line(NamedTuple):
    """One axis of a mesh. Its nodes are numbered 0 to `elements`, whatever its ends."""

    elements: int
    ends: Ends

    @property
    def width(self) -> int:
        return width_for(self.elements)

    @property
    def is_power_of_two(self) -> bool:
        return self.elements.bit_count() == 1

    @property
    def is_periodic(self) -> bool:
        return self.ends.is_periodic

    @property
    def top_level(self) -> int:
        """The last level that has a function other than a constant."""
        if self.ends.is_high_free:
            return self.width
        return self.elements.bit_length() - (1 if self.ends.is_low_free else 2)

    def step(self, level: int) -> int:
        """Return the length of an element of a level. It stops growing once it covers the axis."""
        return 1 << min(level, self.width)

    def wraps_to(self, node: int, level: int) -> bool:
        """Return whether the function of node 0 reaches back to a node, across a periodic end."""
        return self.is_periodic and node > ((self.elements >> level) - 1) << level

    def touching(self, span: tuple[int, int], level: int, count: int) -> Array:
        """Return which of a level's `count` hats belong to functions that reach a span of nodes."""
        low, high = span
        touches = np.zeros(count, bool)
        touches[low >> level : -(-high >> level) + 1] = True
        if level > self.width:
            touches[:] = True
        elif self.is_periodic:
            is_first = touches[0] or self.wraps_to(high, level)
            touches[0] = touches[max(self.elements >> level, 1) :] = is_first
        return touches

    def constrain(self, hats: Array, level: int) -> None:
        """Multiply in place by Q Qᵀ, where Q combines a level's hats into its admissible functions.

        The first index of `hats` runs over all hats that overlap the axis.
        """
        last_inside = self.elements >> level
        if level > self.width:
            hats[:] = hats.sum(axis=0)
        elif self.is_periodic:
            share = 1 if self.is_power_of_two or level == self.width else 1 / 2
            last = hats[max(last_inside, 1) :]
            hats[0] = last[:] = share * (hats[0] + last.sum(axis=0))
        else:
            if self.ends.is_low_fixed:
                hats[0] = 0
            if self.ends.is_high_fixed:
                hats[last_inside:] = 0


def level_count(lines: Sequence[Line]) -> int:
    """Return the number of levels. Past its top level, a Dirichlet axis has no function at all."""
    limits = [line.top_level for line in lines if line.ends.has_fixed]
    return min([max(line.top_level for line in lines), *limits]) + 1


def precondition(
    forces: Array, lines: Sequence[Line], supports: Sequence[PlacedSupport] = (), level: int = 0
) -> Array:
    """Apply F Fᵀ to nodal forces [component, z, y, x], where F holds the functions of all levels.

    This is the preconditioner of Bramble, Pasciak and Xu. Each function is scaled so that its
    gradient has the norm of a fine one's, as in the circuit. A function that is not zero on a
    support is left out.
    """
    axes = range(forces.ndim - 1, 0, -1)
    result = forces * (4**level / np.prod([float(line.step(level)) for line in lines]))
    for axis, line in zip(axes, lines, strict=True):
        line.constrain(result.swapaxes(0, axis), level)
    for support in supports:
        touching = map(
            Line.touching, lines, support.spans, [level] * len(lines), forces.shape[:0:-1]
        )
        result[np.ix_(np.array([*support.held]), *reversed(list(touching)))] = 0
    if level + 1 < level_count(lines):
        coarse = forces
        for axis in reversed(axes):
            coarse = _restrict(coarse, axis)
        coarse = precondition(coarse, lines, supports, level + 1)
        for axis in axes:
            coarse = _interpolate(coarse, axis, forces.shape[axis])
        result += coarse
    return np.asarray(result)


def _resized(array: Array, axis: int, size: int) -> Array:
    return np.empty((*array.shape[:axis], size, *array.shape[axis + 1 :]))


def _restrict(forces: Array, axis: int) -> Array:
    """The transpose of `_interpolate`."""
    result = _resized(forces, axis, forces.shape[axis] // 2 + 1)
    fine, coarse = forces.swapaxes(0, axis), result.swapaxes(0, axis)
    even, odd = fine[::2], fine[1::2] / 2
    coarse[: len(even)], coarse[len(even) :] = even, 0
    coarse[:-1] += odd
    coarse[1:] += odd
    return result


def _interpolate(field: Array, axis: int, size: int) -> Array:
    """Return the values at the first `size` nodes of the next finer level."""
    result = _resized(field, axis, size)
    fine, coarse = result.swapaxes(0, axis), field.swapaxes(0, axis)
    fine[::2] = coarse[: (size + 1) // 2]
    fine[1::2] = (coarse[:-1] + coarse[1:]) / 2
    return result
