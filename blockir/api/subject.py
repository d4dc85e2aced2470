"""The operator that an encoding stands for, and the recipe of its plain circuit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from blockir.algorithms.steps import Stage, multiply
from blockir.api.driver import Options, Recipe, best_recipe
from blockir.frontends.operators.model import Model
from blockir.frontends.operators.phase_report import describe_phases
from blockir.ir import tolerances
from blockir.ir.lcu import LCU
from blockir.passes.methods.flat import Flat
from blockir.passes.normalize import is_hermitian


@dataclass(frozen=True, eq=False)
class Subject:
    """Everything that transforms of one encoding share."""

    name: str | None
    description: str
    model: Model
    lcu: LCU
    options: Options
    saved_phases: dict[str, Any] | None = None

    @cached_property
    def recipe(self) -> Recipe:
        return best_recipe(self.lcu, self.options)

    @cached_property
    def phases(self) -> dict[str, Any]:
        return self.saved_phases or describe_phases(self.model)

    @cached_property
    def is_hermitian(self) -> bool:
        """Terms need not pair up in a Hermitian operator, so small ones are also tried in full."""
        if is_hermitian(self.lcu) or Flat(self.lcu).hermitian:
            return True
        if self.lcu.grid.dofs > 2**16:
            return False
        matrix = self.lcu.to_sparse()
        return bool(
            abs(matrix - matrix.T.conj()).max() <= tolerances.COEFFICIENT * self.lcu.one_norm
        )

    def stage(self, alpha: float, hermitian: bool) -> Stage:
        """Nothing is compiled until one of its circuits is asked for."""
        return Stage(
            alpha,
            hermitian,
            calls=1,
            act=multiply,
            circuit=lambda controlled: self.recipe.circuit(controlled),
            builder=lambda controlled: self.recipe.builder(controlled),
        )
