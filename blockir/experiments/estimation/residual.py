"""The filter as a node: the part of a vector that is orthogonal to the range of a map."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, require_int
from blockir.experiments.estimation.run import Run
from blockir.ir.expressions.nodes import Expression, require_operand
from blockir.ir.expressions.polynomials import neighbourhood
from blockir.ir.tags import json_tag

_gap = values.bounded(values.real, lambda gap: 0 < gap < 1, "above 0 and below 1")


@json_tag("residual", since=2)
@dataclass(frozen=True)
class Residual(Run):
    """The squared norm of the part of a vector s that is orthogonal to the range of a map A.

    Its operands are A, and s as an operator of one column. A direction in which A has the singular
    value `unit` × σ counts with the weight T_L(√(1 - σ²)/γ)² / T_L(1/γ)², for L = `calls` and
    γ = √(1 - `gap`²). That is 1 at σ = 0, and at most `leak` from the gap up.

    The α of the node's circuit is the square of the α of s.
    """

    operands: tuple[Expression, ...]
    unit: float
    gap: float
    calls: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "operands", tuple(self.operands))
        basis, vector = self.operands
        require_operand(basis)
        require_operand(vector)
        if vector.target != basis.target or vector.source.size != 1:
            raise BlockirError(f"a vector of shape {vector.shape} does not fit {basis.shape}")
        # The circuits of these leaves stay within their targets, so the start needs no projection.
        if not vector.stays_in_target:
            raise BlockirError(f"a vector must end on a multilevel leaf, unlike {vector.label}")
        values.named("unit", values.positive, self.unit)
        values.named("gap", _gap, self.gap)
        require_int("calls", self.calls, 1)
        limits.DEGREE.check(self.calls, "use a larger eps, or a lower contrast")
        if self.calls % 2 == 0:
            raise BlockirError(f"calls must be odd, not {self.calls}")
        object.__setattr__(self, "grid", basis.grid)

    @property
    def operand_calls(self) -> int:
        return self.calls + 1

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.operands

    def with_children(self, children: Sequence[Expression]) -> Expression:
        return replace(self, operands=tuple(children))

    @property
    def leak(self) -> float:
        """The most that a direction above the gap still counts."""
        return float(math.cosh(min(self.calls * math.atanh(self.gap), 300)) ** -2)

    def phases(self) -> list[float]:
        """The angles between the calls, in the order of time.

        They are those of Yoder, Low and Chuang, "Fixed-point quantum search with an optimal number
        of queries": 2 arccot(gap × tan(2πj/L)) for j = 1 to (L - 1)/2, on the target's side in this
        order and on the source's side in reverse.
        """
        turns = 2 * np.pi * np.arange(1, (self.calls + 1) // 2) / self.calls
        angles = -2 * np.arctan2(1, self.gap * np.tan(turns))
        return [float(angle) for pair in zip(angles[::-1], angles, strict=True) for angle in pair]

    def value(self) -> float:
        """Return the node's number, on a small grid."""
        _, start, weighted = self._on_rows()
        return float(weighted(start[:, None])[0, 0].real)

    def _on_rows(self) -> tuple[list[int], Array, Callable[[Array], Array]]:
        """Return the rows that matter, the vector on them, and a map from columns S to Sᵀ W S.

        W holds the weights. For an odd L, T_L(x) = x V(x²), and x² is linear in A A†. The result is
        found from V S, so that it keeps its relative accuracy when it is small.
        """
        basis, vector = self.operands
        column = vector.column(0)
        rows, matrix = neighbourhood(basis, list(column), 2 * self.calls)
        matrix = matrix / self.unit

        def times_x_squared(v: Array) -> Array:
            return np.asarray((v - matrix @ (matrix.T.conj() @ v)) / (1 - self.gap**2))

        def weighted(columns: Array) -> Array:
            before = now = math.sqrt(self.leak) * columns
            for _ in range(self.calls // 2):
                before, now = now, 4 * times_x_squared(now) - 2 * now - before
            return np.asarray(now.T.conj() @ times_x_squared(now))

        return rows, np.array([column.get(row, 0) for row in rows]), weighted

    @property
    def label(self) -> str:
        iterates = f", then {self.iterates} Grover iterates" if self.iterates else ""
        return f"residual({self.calls} calls){iterates}"
