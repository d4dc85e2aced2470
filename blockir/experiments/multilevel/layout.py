"""The registers of a multilevel operator, and the factors that its blocks of rows share."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from blockir.base import limits
from blockir.base.arrays import Array
from blockir.compiler.driver import Compiler
from blockir.compiler.options import Options
from blockir.experiments.common.settings import Settings
from blockir.experiments.multilevel.lines import level_count
from blockir.experiments.multilevel.material import material_roots
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.nodes.branching import Branches, Selection
from blockir.experiments.multilevel.nodes.elements import Refinement
from blockir.experiments.multilevel.nodes.levels import Levels, LevelSpace
from blockir.experiments.multilevel.nodes.nodal import Gather, InteriorNodes, Seam
from blockir.frontends.operators.supports import projector
from blockir.ir.expressions.nodes import Adjoint, Expression, Product, Restriction
from blockir.ir.expressions.states import Superposition, UniformState
from blockir.ir.expressions.supports import NodeRange
from blockir.ir.grid import Grid, width_for
from blockir.ir.spaces import Space


def multilevel_compiler(settings: Settings) -> Compiler:
    """Return the compiler for an experiment.

    Only the material is an LCU. The method `element` gives it the least α, and so the fewest calls.
    """
    objective, uncompute = settings.objective or "t", settings.uncompute or "unitary"
    return Compiler(Options("element", objective, uncompute, settings.max_qubits))


class Factors:
    """A product that is built in the order of time. `space` is the target of its last factor."""

    def __init__(self, space: Space) -> None:
        self.space, self._factors = space, list[Expression]()

    def then(self, factor: Expression) -> None:
        self._factors.insert(0, factor)
        self.space = factor.target

    def release(self, kept: Sequence[int]) -> None:
        """Widen the space to all qubits but `kept`. This takes no gate."""
        unused = tuple(qubit for qubit in self.space.zeros if qubit not in kept)
        self.then(Superposition(self.space, unused, (1.0,)))

    def on_elements(self, operators: Iterable[Expression]) -> None:
        """Append operators that act on the index of the element, and on the lowest qubits above."""
        for operator in operators:
            self.then(Selection((operator,), self.space))

    def product(self) -> Expression:
        return Product(self._factors) if len(self._factors) > 1 else self._factors[0]


class Needs(NamedTuple):
    """What a block of rows needs of the registers and the factors that all blocks share."""

    refined_axes: Sequence[int]
    """The axes along which it reads the fine elements."""
    qubits: int = 0


class Multilevel:
    """The registers and the factors for one medium.

    The axes index the elements. Above them come, from the lowest qubit up: the unknown's component;
    the direction of the derivative; a corner bit for each axis, which becomes the degree; for a
    ramp, which of its bit planes was drawn; one more index bit for each axis with a Neumann end;
    the level; the selector of a block of rows; and the qubits that a block has for itself.
    """

    def __init__(
        self,
        medium: Medium,
        compiler: Compiler,
        others: Sequence[Needs] = (),
        strains: Array | None = None,
    ) -> None:
        """`others` has the needs of each block of rows beside the gradient.

        With `strains`, `weigh` first multiplies the gradient by the matrix of each phase.
        """
        self.medium, self.lines, self.compiler = medium, medium.lines, compiler
        self.shared_axes = sorted({axis for needs in others for axis in needs.refined_axes})
        """The axes that are refined once for all blocks."""
        self._others = len(others)
        self._roots = material_roots(medium, strains)
        axes = self._roots[0][1].grid.axes
        widths = [
            medium.mesh.grid.dof_qubits,
            (medium.dim - 1).bit_length(),
            medium.dim,
            (len(self._roots) - 1).bit_length(),
            *(1 if line.ends.has_free else 0 for line in self.lines),
            level_count(self.lines) - 1,
            width_for(1 + len(others)),
            max((needs.qubits for needs in others), default=0),
        ]
        edges = accumulate(widths, initial=sum(axis.width for axis in axes))
        registers = [tuple(range(*pair)) for pair in pairwise(edges)]
        self.component, self.direction, self.corners, self.draw = registers[:4]
        *self.high, self.levels, self.selector, self.own = registers[4:]
        limits.WIDTH.check(sum(widths), "the levels and the element share one; use a smaller m")
        self.grid = Grid(axes, sum(widths))
        unused = (*self.direction, *self.corners, *self.draw, *self.selector, *self.own)
        self.nodes = LevelSpace(self.grid, unused, self.levels)
        """The source of the operator."""
        self.middle = Space(self.grid, (*self.selector, *self.draw))
        """The space of one block of several, after the shared refinement."""
        self.rows = Space(self.grid, (*self.levels, *(q for high in self.high for q in high)))
        """A space that holds the rows of all blocks."""

    def alpha(self, node: Expression) -> float:
        return self.compiler.operand(node).alpha

    def branches(self, operands: Sequence[Expression], index: tuple[int, ...]) -> Expression:
        """Return the selection of these operands, each scaled to an α of 1."""
        return Branches(tuple(operands), tuple(1 / self.alpha(each) for each in operands), index)

    def gathered(self) -> Factors:
        """Return the factors from the nodes of each level to the corners of its elements."""
        factors = Factors(Space(self.grid, self.nodes.zeros))
        for support in self.medium.supports:
            ranges = [self._node_range(axis, *span) for axis, span in enumerate(support.spans)]
            count = self.medium.components
            factors.then(
                projector(support, factors.space, ranges, self.component, count, self.levels)
            )
        for axis, (line, high) in enumerate(zip(self.lines, self.high, strict=True)):
            levels = self.levels[: line.width + len(high)]
            period = line.elements if line.is_periodic and not line.is_power_of_two else None
            is_low_fixed, is_high_fixed = line.ends.is_low_fixed, line.ends.is_high_fixed
            # Without a high bit, an index of a power of two has no code for the last node.
            is_cut = period or (is_high_fixed and (high or not line.is_power_of_two))
            if is_low_fixed or is_cut:
                end = line.elements if is_cut else None
                cut = levels[: line.elements.bit_length() - 1] if is_cut else ()
                factors.then(InteriorNodes(factors.space, axis, cut, is_low_fixed, end, high=high))
            if period:
                factors.then(Seam(factors.space, axis, levels, period))
            factors.then(Gather(factors.space, axis, levels, self.corners[axis], period, high=high))
        return factors

    def _node_range(self, axis: int, low: int, high: int) -> NodeRange:
        line, wires = self.lines[axis], (*self.grid.wires(axis), *self.high[axis])
        wraps = (k for k in range(len(self.levels) + 1) if line.wraps_to(high, k))
        last = high if high < line.elements else None
        return NodeRange(wires, low, last, next(wraps, None) if low else None)

    def refine(self, factors: Factors, axes: Iterable[int]) -> None:
        """Append the factors that rewrite a polynomial on the fine elements of these axes."""
        wires = [(self.grid.wires(axis), self.corners[axis]) for axis in axes]
        for j, level in reversed(list(enumerate(self.levels))):
            for index, corner in wires:
                if j < len(index):
                    factors.then(Refinement(factors.space, index[j], corner, level))

    def weigh(self, factors: Factors) -> None:
        """Append factors whose product M has MᵀM = C on each element."""
        shares, roots = zip(*self._roots, strict=True)
        factors.then(Superposition(factors.space, self.draw, tuple(np.sqrt(shares).tolist())))
        factors.then(Selection(roots, factors.space, self.draw))

    def sum_levels(self, factors: Factors) -> None:
        """Append the material, and the sum over the levels."""
        self.weigh(factors)
        zeros = (*factors.space.zeros, *self.levels)
        factors.then(Adjoint(Levels(Space(self.grid, zeros), self.levels)))

    def restricted(self, factors: Factors, source: Space) -> Expression:
        """Return the product, without the elements beyond a Neumann end."""
        zeros = (*factors.space.zeros, *(qubit for high in self.high for qubit in high))
        return Restriction(factors.product(), Space(self.grid, zeros), source)

    def from_zero(self) -> Factors:
        """Return an empty product that starts from |0...0>."""
        return Factors(Space(self.grid, tuple(range(self.grid.qubits))))

    def select_last(self, factors: Factors, target: Space) -> None:
        """Move a vector to the last block of rows, within the operator's target."""
        factors.release((*target.zeros, *self.selector))
        factors.then(Superposition(factors.space, self.selector, (*[0.0] * self._others, 1.0)))

    def spread(self, factors: Factors, axis: int) -> float:
        """Append a uniform state over the elements of an axis, and return its amplitude on each."""
        line, index = self.lines[axis], tuple(self.grid.wires(axis))
        if not line.is_power_of_two:
            factors.then(UniformState(factors.space, index, line.elements))
            return 1.0
        for qubit in index:
            factors.then(Superposition(factors.space, (qubit,), (0.5**0.5,) * 2))
        return float(line.elements**-0.5)
