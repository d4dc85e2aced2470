"""Blocks of rows that read the function itself, and not its gradient."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from blockir.base.arrays import Array, integers
from blockir.compiler.driver import Compiler
from blockir.experiments.multilevel import material
from blockir.experiments.multilevel.layout import Factors, Multilevel, Needs
from blockir.experiments.multilevel.lines import Line
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.nodes.elements import ElementValue
from blockir.experiments.multilevel.nodes.levels import LevelState
from blockir.experiments.multilevel.rows import GradientRows, RowBlock
from blockir.ir.expressions.nodes import Adjoint, Expression
from blockir.ir.spaces import Space

Nodes = Mapping[int, Array]
"""For some axes, the node of each entry of a list. Node 0 is at the low end."""


def corner_shares(positions: Sequence[Array]) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each corner of an element, and its shape function at these points within it."""
    for corner in product((0, 1), repeat=len(positions)):
        factors = (x if c else 1 - x for c, x in zip(corner, positions, strict=True))
        yield corner, np.asarray(math.prod(factors))


def on_level(
    lines: Sequence[Line], nodes: Nodes, weights: Array, level: int
) -> tuple[Array, Array]:
    """Return the rows and amplitudes that sum a level's function over nodes, with these weights.

    `weights` is indexed [entry, component]. A row holds the corner bit and the element of each axis
    of `nodes`, and then the component. The factor is that of the level's functions in F.
    """
    width = sum(lines[axis].width + 1 for axis in nodes)
    base, shift = integers([0] * len(weights), width + 2), 0
    factor, positions, corner_bits = float(2**level), [], []
    for axis, at in nodes.items():
        line, step = lines[axis], lines[axis].step(level)
        elements = np.minimum(at, line.elements - 1) // step * step
        base += elements.astype(base.dtype) << (shift + 1)
        positions.append(((at - elements) / step).astype(float))
        corner_bits.append(1 << shift)
        factor, shift = factor / math.sqrt(step), shift + line.width + 1
    rows, amplitudes = [], []
    for corner, share in corner_shares(positions):
        for component, column in enumerate(weights.T):
            rows.append(base + sum(map(int.__mul__, corner, corner_bits)) + (component << width))
            amplitudes.append(factor * share * column)
    distinct, which = np.unique(np.concatenate(rows), return_inverse=True)
    sums = np.bincount(which, np.concatenate(amplitudes))
    return distinct[sums != 0], sums[sums != 0]


def at_nodes(
    layout: Multilevel, factors: Factors, nodes: Nodes, weights: Array, scale: float = 1.0
) -> None:
    """Append the state of `on_level` for all levels, and widen the space to a block's own.

    Its adjoint sums the levels, and takes the function's values at the nodes.
    """
    qubits = [q for a in nodes for q in (layout.corners[a], *layout.grid.wires(a))]
    qubits += layout.component if len(weights) > 1 else ()
    levels = [on_level(layout.lines, nodes, weights, k) for k in range(len(layout.levels) + 1)]
    rows = tuple(tuple(rows.tolist()) for rows, _ in levels)
    amplitudes = tuple(tuple((scale * amplitudes).tolist()) for _, amplitudes in levels)
    factors.then(LevelState(factors.space, tuple(qubits), layout.levels, rows, amplitudes))
    factors.release((*layout.middle.zeros, *layout.own))
    # The shared refinements also act on the corners of these axes, so the adjoint must undo them.
    layout.refine(factors, [axis for axis in nodes if axis in layout.shared_axes])


def face_nodes(medium: Medium, axis: int, end: int) -> dict[int, Array]:
    line = medium.lines[axis]
    return {axis: integers([end * line.elements], line.width + 1)}


class ValueRows:
    """The block whose square is `weight` times the sum of the mean of u² over each element.

    With `nodes`, the elements are those of a face. For a Robin face of a cube with the side L and
    the conductivity k, the block adds to α² at most hL/k times what one level of the gradient does.
    """

    def __init__(self, layout: Multilevel, nodes: Nodes, weight: float) -> None:
        self.layout, self._nodes, self._weight = layout, nodes, weight
        self._along = [axis for axis in range(layout.medium.dim) if axis not in nodes]

    def _draw(self, factors: Factors) -> None:
        """Prepare the qubits that the block has for itself. By default it has none."""

    def _weigh(self, factors: Factors) -> None:
        """Append a real, diagonal factor for each element, which is 0 on the padding."""
        factors.on_elements(material.without_padding(self.layout.medium, self._nodes))

    @property
    def alpha(self) -> float:
        """Along the elements, the gather and the element's value together have an α of 1."""
        return float(2 ** (len(self._nodes) / 2) * self.layout.alpha(self.tail))

    def head(self, corners: Space) -> Expression:
        factors = Factors(corners)
        self._draw(factors)
        factors.then(
            ElementValue(factors.space, tuple(self.layout.corners[a] for a in self._along))
        )
        return factors.product()

    @cached_property
    def tail(self) -> Expression:
        layout = self.layout
        along = (q for a in self._along for q in (layout.corners[a], *layout.grid.wires(a)))
        zeros = set(range(layout.grid.qubits)) - {*along, *layout.component, *layout.own}
        factors = Factors(Space(layout.grid, tuple(zeros)))
        at_nodes(layout, factors, self._nodes, np.array([[math.sqrt(self._weight)]]))
        self._weigh(factors)
        return Adjoint(factors.product())


def stiffness_layout(medium: Medium, compiler: Compiler, last: Needs) -> Multilevel:
    """Return the registers for the blocks of `stiffness_blocks`, and for one more block."""
    robin = (Needs([a for a in range(medium.dim) if a != face.axis]) for face in medium.robin)
    return Multilevel(medium, compiler, [*robin, last])


def stiffness_blocks(layout: Multilevel) -> list[RowBlock]:
    """Return the blocks whose squares add up to uᵀKu: the gradient, and each Robin end."""
    medium, blocks = layout.medium, list[RowBlock]([GradientRows(layout)])
    for axis, end, weight, _ in medium.robin:
        blocks.append(ValueRows(layout, face_nodes(medium, axis, end), weight))
    return blocks
