"""The rows √ρ × the function on each element, and the uniform start on those rows."""

import math

import numpy as np

from blockir.compiler.driver import Compiler
from blockir.experiments.estimation.amplified import Amplified, normalizing_rounds, normalizing_unit
from blockir.experiments.modes.density import Density
from blockir.experiments.multilevel.layout import Factors, Needs
from blockir.experiments.multilevel.nodes.branching import Selection
from blockir.experiments.multilevel.rows import stacked
from blockir.experiments.multilevel.value_rows import ValueRows, stiffness_blocks, stiffness_layout
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.states import Superposition
from blockir.ir.grid import width_for
from blockir.ir.spaces import Space


class MassRows(ValueRows):
    """The block whose square is uᵀMu, and the blocks of the stiffness to which it is appended."""

    def __init__(self, density: Density, compiler: Compiler) -> None:
        body, self._density = density.body, density
        needs = Needs(range(body.dim), width_for(len(density.roots)))
        super().__init__(stiffness_layout(body, compiler, needs), {}, body.volume)
        self.stiffness = stiffness_blocks(self.layout)

    def _draw(self, factors: Factors) -> None:
        """A graded density is a weighted sum of densities of two phases, as a material is."""
        shares = np.sqrt([share for share, _ in self._density.roots])
        factors.then(Superposition(factors.space, self.layout.own, tuple(shares.tolist())))

    def _weigh(self, factors: Factors) -> None:
        roots = tuple(root for _, root in self._density.roots)
        factors.then(Selection(roots, factors.space, self.layout.own))
        factors.on_elements(self._density.masks)

    def operator(self, t: float) -> Expression:
        return stacked(self.layout, [*((block, 1) for block in self.stiffness), (self, t)])

    def start(self, target: Space, component: int, mean_density: float) -> Amplified:
        """Return √ρ × a uniform displacement on these rows. Its operand has the norm √ρ̄."""
        layout, factors = self.layout, self.layout.from_zero()
        amplitude = math.prod(layout.spread(factors, axis) for axis in range(layout.medium.dim))
        amplitude *= math.sqrt(math.prod(layout.medium.placement.nodes))
        factors.then(
            Superposition(factors.space, layout.component, (*[0.0] * component, 1 / amplitude))
        )
        self._draw(factors)
        self._weigh(factors)
        layout.select_last(factors, target)
        vector = layout.compiler.operand(factors.product())
        norm = math.sqrt(mean_density)
        rounds = normalizing_rounds(norm, vector.alpha)
        return Amplified(
            vector.node, rounds, unit=max(vector.alpha, normalizing_unit(norm, rounds))
        )
