"""A multilevel operator as a stack of blocks of rows.

An energy is a sum of squares, and each square is one block. All blocks share the gather and the
refinement, and a small register selects the block. The squares of their α add up.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from blockir.experiments.multilevel.layout import Factors, Multilevel
from blockir.experiments.multilevel.nodes.elements import ElementGradient
from blockir.ir.expressions.nodes import Expression, Restriction
from blockir.ir.expressions.states import Superposition
from blockir.ir.spaces import Space

_STEPS_PER_DOUBLING = 4


class RowBlock(Protocol):
    """Rows that act on the multilevel coefficients."""

    @property
    def alpha(self) -> float:
        """The α of these rows alone, with the gather."""

    def head(self, corners: Space) -> Expression:
        """Return the factors between the gather and the shared refinement."""

    @property
    def tail(self) -> Expression:
        """The factors after the shared refinement."""


class GradientRows:
    """The block C^½ G F, where the columns of F are the hats of all levels.

    Its α is 2 √(levels × max ‖C‖).
    """

    def __init__(self, layout: Multilevel) -> None:
        self._layout = layout

    @property
    def alpha(self) -> float:
        """The gather and the element's gradient together have an α of 2."""
        return 2 * self._layout.alpha(self.tail)

    def head(self, corners: Space) -> Expression:
        return ElementGradient(corners, self._layout.corners, self._layout.direction)

    @cached_property
    def tail(self) -> Expression:
        return self._finish(Factors(self._layout.middle), self._layout.middle)

    def alone(self) -> Expression:
        """Return the operator that has no other block, and so needs no selector."""
        factors = self._layout.gathered()
        factors.then(self.head(factors.space))
        return self._finish(factors, self._layout.nodes)

    def _finish(self, factors: Factors, source: Space) -> Expression:
        layout = self._layout
        layout.refine(factors, [a for a in range(layout.medium.dim) if a not in layout.shared_axes])
        layout.sum_levels(factors)
        return layout.restricted(factors, source)


def stacked(layout: Multilevel, blocks: Sequence[tuple[RowBlock, float]]) -> Expression:
    """Return the operator of several blocks, each divided by the number beside it."""
    factors, gather_alpha = layout.gathered(), 2 ** (layout.medium.dim / 2)
    corners = factors.space
    amplitudes = tuple(block.alpha / divisor / gather_alpha for block, divisor in blocks)
    factors.then(Superposition(corners, layout.selector, amplitudes))
    factors.then(layout.branches([block.head(corners) for block, _ in blocks], layout.selector))
    layout.refine(factors, layout.shared_axes)
    factors.then(layout.branches([block.tail for block, _ in blocks], layout.selector))
    return Restriction(factors.product(), factors.space, layout.nodes)


def rounded(value: float) -> float:
    """Return the nearest power of 2^(1/4), so that a solver's rounding does not reach the gates."""
    return float(2 ** (round(_STEPS_PER_DOUBLING * math.log2(value)) / _STEPS_PER_DOUBLING))


def best_scale(compliance: float, last: RowBlock, stiffness: Sequence[RowBlock]) -> float:
    """Return the t² by which to divide a last block, so that a whole estimate takes fewest calls.

    The calls of one run grow as α, which a larger t lowers. The runs grow as 1/√(P(0) P(1)), which
    is least where t² is the compliance. For a mode, that is 1/λ.
    """
    weight = (last.alpha / math.hypot(*(block.alpha for block in stiffness))) ** 2 / compliance
    ratios = rounded(compliance) / compliance * 2 ** (np.arange(80) / _STEPS_PER_DOUBLING)
    costs = np.sqrt((1 + weight / ratios) / ratios) * (1 + ratios)
    return rounded(compliance * ratios[costs.argmin()])
