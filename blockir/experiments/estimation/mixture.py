"""A filter whose phase estimation resolves a whole space of rows, and not one vector."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blockir.base import limits
from blockir.base.errors import BlockirError, require_int
from blockir.experiments.estimation.residual import Residual
from blockir.experiments.estimation.run import Run
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.states import Superposition
from blockir.ir.expressions.wires import read_bits
from blockir.ir.spaces import Space
from blockir.ir.tags import json_tag


@json_tag("mixture", since=4)
@dataclass(frozen=True)
class Mixture(Residual):
    """A `Residual` whose vector lies on the rows in which the register `selector` holds `block`.

    On those rows, the probability of reading 1 is a symmetric matrix P. The iterate reflects about
    all of them, so it rotates by a different angle θ for each eigenvalue sin²θ of P. The vector is
    a mixture of the eigenvectors.
    """

    selector: tuple[int, ...]
    block: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("block", self.block, 0)
        free = set(range(self.grid.qubits)) - set(self.operands[0].target.zeros)
        if self.iterates or self.block >> len(self.selector) or not free >= set(self.selector):
            raise BlockirError("a mixture takes no iterates, and a block that its rows can hold")

    @cached_property
    def stages(self) -> tuple[Run, Expression]:
        """The filter alone, whose vector takes no gate, and the vector."""
        basis, vector = self.operands
        free = tuple(q for q in range(self.grid.qubits) if q not in basis.target.zeros)
        nothing = Superposition(Space(self.grid, tuple(range(self.grid.qubits))), free, (1.0,))
        return Residual((basis, nothing), self.unit, self.gap, self.calls), vector

    @property
    def reflected(self) -> dict[int, int]:
        digits = {qubit: self.block >> j & 1 for j, qubit in enumerate(self.selector)}
        return dict.fromkeys(self.operands[0].target.zeros, 0) | digits

    def angles(self, alpha: float) -> list[tuple[float, float]]:
        rows, start, weighted = self._on_rows()
        own = np.flatnonzero([read_bits(row, self.selector) == self.block for row in rows])
        limits.MIXTURE_ROWS.check(len(own), "use a smaller m, or fewer elements")
        units = np.zeros((len(rows), len(own)))
        units[own, np.arange(len(own))] = 1
        probabilities, vectors = np.linalg.eigh(weighted(units))
        weights = np.abs(start[own] @ vectors) ** 2 / alpha
        angles = [math.asin(math.sqrt(p)) for p in probabilities.clip(0, 1)]
        return list(zip(angles, weights.tolist(), strict=True))
