"""Apply a multilevel expression to a sparse vector, and keep what one fine element contributes.

A coarse function covers too many elements to list. Each refinement halves them, so it is enough to
follow the half that contains the chosen element. A sum over the elements, such as the work of a
body load, keeps that element's term. A load at a node is no such sum, and is kept whole.
"""

from collections.abc import Iterable, Sequence

from blockir.experiments.multilevel.nodes.branching import Branches, Selection
from blockir.experiments.multilevel.nodes.elements import Refinement
from blockir.experiments.multilevel.nodes.levels import Levels, LevelState
from blockir.ir.expressions.nodes import (
    Adjoint,
    Column,
    Expression,
    Product,
    Restriction,
    accumulate,
)
from blockir.ir.expressions.states import Superposition, UniformState
from blockir.ir.expressions.wires import OnWires, read_bits, write_bits
from blockir.ir.grid import Grid


def image_on(element: Sequence[int], node: Expression, vector: Column) -> Column:
    """Return the part of `node` times `vector` that is due to this element."""
    return _Walk(node.grid, element, []).to_end(node, vector, backwards=False)


class _Walk:
    """One pass through the factors, in the order of time.

    A refinement is deferred until another factor needs its result. The row of a concentrated load
    undoes some refinements, and those must cancel before any half is dropped.
    """

    def __init__(self, grid: Grid, element: Sequence[int], deferred: list[Refinement]) -> None:
        self._grid, self._element, self._deferred = grid, element, deferred
        self._narrowed = set[int]()
        self._row = grid.join([*element, 0])
        self._axis_of = {qubit: axis for axis in range(grid.dim) for qubit in grid.wires(axis)}

    def to_end(self, node: Expression, vector: Column, backwards: bool) -> Column:
        vector = self._apply(node, vector, backwards)
        return self._narrow({self._axis_of[step.half] for step in self._deferred}, vector)

    def _apply(self, node: Expression, vector: Column, backwards: bool) -> Column:
        match node:
            case Product():
                for factor in node.operands if backwards else reversed(node.operands):
                    vector = self._apply(factor, vector, backwards)
                return vector
            case Adjoint():
                return self._apply(node.operand, vector, not backwards)
            case Restriction():
                spaces = (node.source, node.target)
                before, after = spaces[::-1] if backwards else spaces
                vector = {row: value for row, value in vector.items() if row in before}
                vector = self._apply(node.operand, vector, backwards)
                return {row: value for row, value in vector.items() if row in after}
            case Branches():
                return self._branches(node, vector, backwards)
            case Refinement() if not backwards:
                self._deferred.append(node)
                return vector
            case Refinement() if self._cancels(node):
                return vector
            case OnWires() if not backwards and self._spans_elements(node):
                return self._spread(node, vector)
        vector = self._narrow(self._axes_needed(node), vector)
        if isinstance(node, LevelState):  # Its index is that of a node, and not of the element.
            self._narrowed |= self._axes_of(node.wires)
        return node.act(vector, backwards)

    def _branches(self, node: Branches, vector: Column, backwards: bool) -> Column:
        result: Column = {}
        for code in {read_bits(row, node.index) for row in vector}:
            offset, k = write_bits(0, node.index, code), min(code, len(node.operands) - 1)
            part = {r - offset: v for r, v in vector.items() if read_bits(r, node.index) == code}
            walk = _Walk(self._grid, self._element, list(self._deferred))
            image = walk.to_end(node.operands[k], part, backwards)
            result |= {row + offset: node.weights[k] * value for row, value in image.items()}
        self._deferred.clear()
        return result

    def _cancels(self, undone: Refinement) -> bool:
        """Remove the latest deferred refinement of that axis, if it is the one to undo."""
        on_axis = [step for step in self._deferred if step.degree == undone.degree]
        if not on_axis or on_axis[-1].wires != undone.wires:
            return False
        self._deferred.remove(on_axis[-1])
        return True

    def _spans_elements(self, node: OnWires) -> bool:
        """Return whether the node prepares a state on bits of the element's index alone."""
        is_state = isinstance(node, Superposition | UniformState)
        return is_state and bool(node.wires) and self._axis_of.keys() >= set(node.wires)

    def _spread(self, node: OnWires, vector: Column) -> Column:
        """Prepare only the element's own term of a state over the elements."""
        code = read_bits(self._row, node.wires)
        return accumulate(
            (write_bits(row, node.wires, code), value * amplitude)
            for row, value in vector.items()
            for _, amplitude in node.entries(code, adjoint=True)
        )

    def _axes_of(self, wires: Iterable[int]) -> set[int]:
        return {self._axis_of[qubit] for qubit in wires if qubit in self._axis_of}

    def _axes_needed(self, node: Expression) -> set[int]:
        """Return the axes whose index must be that of a fine element before this factor acts."""
        if isinstance(node, Selection):
            read = {axis for oracle in node.oracles for axis in oracle.reads()}
            return read | set(node.operands[0].grid.padded_axes)
        if not isinstance(node, OnWires) or isinstance(node, Levels):
            return set(range(self._grid.dim))
        wires = set(node.wires)
        axes = {self._axis_of[step.half] for step in self._deferred if wires & set(step.wires)}
        if isinstance(node, LevelState):
            return axes | (set(range(self._grid.dim)) - self._axes_of(wires))
        return axes | self._axes_of(wires) if self._spans_elements(node) else axes

    def _narrow(self, axes: set[int], vector: Column) -> Column:
        """Apply the deferred refinements of these axes, and keep only the element's rows."""
        steps = [step for step in self._deferred if self._axis_of[step.half] in axes]
        # A sum over the elements clears their index, which must not be tested again.
        axes = (axes - self._narrowed) | {self._axis_of[step.half] for step in steps}
        self._narrowed |= axes
        self._deferred[:] = [s for s in self._deferred if self._axis_of[s.half] not in axes]
        index = sum(1 << qubit for axis in axes for qubit in self._grid.wires(axis))
        # No later step changes a settled bit.
        settled = index - sum({1 << step.half for step in steps})
        vector = self._agreeing(vector, settled)
        for step in steps:
            if step.level is None or any((row >> step.level) & 1 for row in vector):
                vector = step.act(vector)
            settled |= 1 << step.half
            vector = self._agreeing(vector, settled)
        return vector

    def _agreeing(self, vector: Column, mask: int) -> Column:
        return {row: value for row, value in vector.items() if not (row ^ self._row) & mask}
