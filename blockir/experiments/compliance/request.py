"""What a solve states about its loads and its result, and how that is checked."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from blockir.base import tolerances, values
from blockir.experiments.common.request import POSITIVE
from blockir.experiments.estimation.residual import Residual
from blockir.experiments.multilevel.nodes.branching import Branches
from blockir.experiments.multilevel.result import FilterRequest
from blockir.ir.expressions.nodes import Adjoint, Product, Restriction
from blockir.ir.expressions.states import Superposition

_PROBE = re.compile(r"-?\d[\d.]*(e[+-]\d+)? \* ")
"""How the text of a load starts if it is a multiple of a probe."""


@dataclass(frozen=True, kw_only=True)
class ComplianceRequest(FilterRequest):
    """Some loads on one part."""

    loads: tuple[str, ...]
    N: tuple[int, ...]
    """The nodes with an unknown on each axis."""
    estimate: float = field(metadata=POSITIVE)
    """The compliance for which the filter and the read-out were planned."""
    probe_weight: float = 0.0
    """The multiple of a probe that was added to the loads, or 0."""
    offset: float = 0.0
    """What the affine field of the prescribed values adds to the result."""
    is_offset_estimated: bool = False
    finds_energy: bool = False
    """Whether the result is uᵀKu under prescribed values."""
    reaction: float | None = field(default=None, metadata={"parse": values.real})

    def _compliances(self, classical: float) -> tuple[float, float]:
        """Return the compliance that a classical result stands for, and the least within eps."""
        return classical, classical * (1 - self.eps)

    def _fits_estimate(self, classical: float) -> bool:
        return abs(classical - self.estimate) <= tolerances.TIE * classical

    def false_claims(self, node: Residual, classical: float | None) -> Iterator[str]:
        yield from super().false_claims(node, classical)
        if len(self.N) != node.grid.dim or any(
            abs(n - e) > 1 for n, e in zip(self.N, node.grid.sizes, strict=True)
        ):
            yield f"N is stated as {list(self.N)}, which does not fit the circuit's mesh"
        if classical is not None and not self._fits_estimate(classical):
            yield f"classical is stated as {classical:.12g}, and estimate as {self.estimate:.12g}"
        weights = {load.partition(" * ")[0] for load in self.loads if _PROBE.match(load)}
        if {float(weight) for weight in weights} != {self.probe_weight} - {0}:
            yield f"probe_weight is stated as {self.probe_weight:.12g}, which the loads contradict"
        if not math.isclose(self.scale, scale := _scale_in(node), rel_tol=tolerances.BLOCK):
            yield f"scale is stated as {self.scale!r}, but the circuit's is {scale!r}"

    def false_results(self, node: Residual, classical: float | None) -> Iterator[str]:
        if classical is None:
            return
        probability = node.value()
        rounding = tolerances.rounding_of(min(probability, 1 - probability), 1)
        exact, lowest = self._compliances(classical)
        lowest = 0 if self.is_bound_only else lowest
        low, high = (self.scale / (self.scale + value) for value in (exact, lowest))
        if not low - rounding <= probability <= high + rounding:
            found = self.scale * (1 - probability) / probability
            stated = "classical is" if exact == classical else "offset less classical is"
            yield f"{stated} stated as {exact:.12g}, but the circuit gives {found:.12g}"


@dataclass(frozen=True, kw_only=True)
class EnergyRequest(ComplianceRequest):
    """Prescribed values on one part. The result is `offset` less the compliance."""

    def _compliances(self, classical: float) -> tuple[float, float]:
        compliance = max(self.offset - classical, 0.0)
        return compliance, max(compliance - self.eps * classical, 0.0)

    def _fits_estimate(self, classical: float) -> bool:
        planned = planned_compliance(self.offset, classical, self.eps)
        return abs(planned - self.estimate) <= tolerances.TIE * classical


def planned_compliance(offset: float, energy: float, eps: float) -> float:
    """Return `offset` less the energy, but no less than needs a relative accuracy of a half."""
    return max(offset - energy, 2 * eps * energy / (1 + 2 * eps))


def _scale_in(node: Residual) -> float:
    """Return t², from the weights on the path of the first load. NaN if there is no such path.

    A load's own state is in the units of its forces, so all other weights multiply to 1/t.
    """
    match node.operands[0]:
        case Restriction(Product([Branches((*_, Adjoint(Product(loads)))) as last, *earlier])):
            pass
        case _:
            return math.nan
    match loads, [each for each in earlier if isinstance(each, Branches | Superposition)]:
        case (
            [Branches() as states, Superposition() as shares],
            [Branches((*_, Product([Branches() as heads, _]))) as first, Superposition() as row],
        ):
            weights = [last.weights[-1], first.weights[-1], states.weights[0], heads.weights[0]]
            return (math.prod(weights) * shares.amplitudes[0] ** 2 * row.amplitudes[-1]) ** -2
    return math.nan
