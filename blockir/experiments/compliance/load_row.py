"""The row (Fᵀf)ᵀ, as a block of a multilevel operator.

The row takes the inner product of a multilevel function with the loads. It shares the refinement
along every axis on which a load is spread. A small register of its own selects the load.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from blockir.compiler.driver import Compiler
from blockir.experiments.compliance.load_states import node_weights, state_of
from blockir.experiments.compliance.sources import PlacedLoad, StressLoad
from blockir.experiments.multilevel.layout import Factors, Needs
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.nodes.elements import ElementValue
from blockir.experiments.multilevel.rows import GradientRows, stacked
from blockir.experiments.multilevel.value_rows import on_level, stiffness_blocks, stiffness_layout
from blockir.ir.expressions.nodes import Adjoint, Expression
from blockir.ir.expressions.states import Superposition
from blockir.ir.grid import width_for
from blockir.ir.spaces import Space


class LoadRow:
    """The row of some loads, and the blocks of the stiffness to which it is appended."""

    def __init__(self, medium: Medium, sources: Sequence[PlacedLoad], compiler: Compiler) -> None:
        self.medium, self.sources = medium, sources
        spread = [axis for source in sources for axis in source.spread_axes(medium.dim)]
        self.layout = stiffness_layout(medium, compiler, Needs(spread, width_for(len(sources))))
        self.stiffness = stiffness_blocks(self.layout)

    @cached_property
    def _states(self) -> list[Expression]:
        return [state_of(source, self.layout) for source in self.sources]

    @cached_property
    def _norms(self) -> list[float]:
        """For each load, a bound on the norm of Fᵀf. The gather and the head add a factor."""
        factors = (
            2 if isinstance(s, StressLoad) else 2 ** (len(s.nodes) / 2) for s in self.sources
        )
        return [
            self.layout.alpha(state) * k for state, k in zip(self._states, factors, strict=True)
        ]

    @property
    def alpha(self) -> float:
        return math.fsum(self._norms)

    def fine_share(self, levels: int) -> float:
        """Return about how much the lowest levels add to the compliance of the loads."""
        count, lines = len(self.layout.levels) + 1, self.layout.lines
        norm = 0.0
        for source, state in zip(self.sources, self._states, strict=True):
            states = (on_level(lines, source.nodes, node_weights(source), k) for k in range(count))
            squares = [float(np.sum(amplitudes**2)) for _, amplitudes in states]
            fine = (
                x * source.share_on_level(self.medium, k) for k, x in enumerate(squares[:levels])
            )
            norm += self.layout.alpha(state) * math.sqrt(sum(fine) / sum(squares))
        return (norm / self.stiffness[0].alpha) ** 2 * count

    def operator(self, t: float) -> Expression:
        """Return the blocks of the stiffness, and then this row over t."""
        return stacked(self.layout, [*((block, 1) for block in self.stiffness), (self, t)])

    def start(self, target: Space) -> Expression:
        """Return the unit vector of the new row, in the operator's target."""
        factors = self.layout.from_zero()
        self.layout.select_last(factors, target)
        return factors.product()

    def _choose_load(self, factors: Factors) -> Space:
        """Append the superposition of the loads, and return the space in which each one starts."""
        space = factors.space
        shares = (math.sqrt(norm / self.alpha) for norm in self._norms)
        factors.then(Superposition(space, self.layout.own, tuple(shares)))
        return space

    def head(self, corners: Space) -> Expression:
        factors = Factors(corners)
        space = self._choose_load(factors)
        heads = [self._head_of(source, space) for source in self.sources]
        factors.then(self.layout.branches(heads, self.layout.own))
        return factors.product()

    def _head_of(self, source: PlacedLoad, corners: Space) -> Expression:
        """From corner values to the coefficients of the function, or of its gradient."""
        if isinstance(source, StressLoad):
            return GradientRows(self.layout).head(corners)
        axes = source.spread_axes(self.medium.dim)
        return ElementValue(corners, tuple(self.layout.corners[axis] for axis in axes))

    @property
    def tail(self) -> Expression:
        """The adjoint of the state of all loads."""
        factors = self.layout.from_zero()
        self._choose_load(factors)
        factors.then(self.layout.branches(self._states, self.layout.own))
        return Adjoint(factors.product())
