"""The result of `solve` for a part that only prescribed values drive."""

import math
from dataclasses import dataclass
from functools import cached_property

from blockir.experiments.compliance.displaced_part import DisplacedPart
from blockir.experiments.compliance.request import EnergyRequest
from blockir.experiments.compliance.result import Compliance
from blockir.experiments.estimation import readout


@dataclass(frozen=True, eq=False, repr=False)
class StoredEnergy(Compliance):
    """The circuit that finds uᵀKu under prescribed values, which is twice the stored energy.

    `solve` returns it if a support has a value, and there is no load, probe or ambient. The result
    is the report's `offset` less `scale` × P(0) / P(1) of `readout_qubit`, to a relative `eps`. The
    circuit's value is never below the finite element value. If only one support has a value, the
    result over that value is the support's reaction.

    Examples
    --------
    >>> import blockir
    >>> ends = [blockir.Support("x-"), blockir.Support("x+", value=2)]
    >>> rod = blockir.Poisson(dim=1, boundary="neumann", supports=ends)
    >>> report = blockir.solve(rod, elements=8).report()
    >>> round(report["classical"], 9), round(report["reaction"], 9)
    (0.5, 0.25)
    """

    _request_type = EnergyRequest
    _relation, _bound = "offset minus scale times P(0) / P(1) is u^T K u", "above"
    _quantity = "energy u^T K u"

    @cached_property
    def classical(self) -> float | None:
        """The same result by the classical solver, or None for a grid that is too large."""
        if not isinstance(self._solver, DisplacedPart):
            return super().classical
        return None if self._solver.lattice.is_coarse else self._solver.energy

    def _result(self, probability: float) -> float:
        return self._request.offset - super()._result(probability)

    def _written_offset(self) -> str:
        return f"{self._request.offset!r} - "

    @property
    def _known_range(self) -> tuple[float, float]:
        return 0.0, self._request.offset

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        if self._request.is_offset_estimated:
            return 0.0, math.inf
        return 0.0 if self._request.is_bound_only else low / (1 + self.eps), high

    def _angle_error(self) -> float:
        offset, compliance = self._request.offset, self._request.estimate
        eps = self.eps * (offset - compliance) / compliance
        return readout.angle_error_for_odds(1 / (1 + compliance / self.scale), eps)
