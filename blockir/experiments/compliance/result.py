"""The results of `solve`, without a probe and with one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from blockir.base.errors import BlockirError
from blockir.experiments.common.experiment_set import ExperimentSet
from blockir.experiments.common.header import stated_number
from blockir.experiments.common.settings import Settings
from blockir.experiments.common.summary import OwnRows, Rows
from blockir.experiments.compliance.loaded_part import LoadedPart
from blockir.experiments.compliance.plan import ENERGY_PROBE, PartPlanner
from blockir.experiments.compliance.plot import part_fields
from blockir.experiments.compliance.reference import PartReference
from blockir.experiments.compliance.request import ComplianceRequest
from blockir.experiments.estimation import readout
from blockir.experiments.multilevel.result import (
    FilterExperiment,
    accuracy_rows,
    doubt,
    set_calls_row,
    shared_keys,
    with_stated_calls,
)
from blockir.frontends.operators.operator import Operator
from blockir.ir.grid import width_for
from blockir.results.display.summary import field_rows, printable

_PROBE_WEIGHT = "probe weight"
_OFFSET = "offset"
_BOUND_KEYS = {"below": "lower_bound_only", "above": "upper_bound_only"}


@dataclass(frozen=True, eq=False, repr=False)
class Compliance(FilterExperiment[ComplianceRequest]):
    """The circuit that finds the compliance fᵀK⁻¹f of a loaded part.

    `solve` returns it. The circuit starts from `|0...0>` and ends without a measurement. The
    compliance is `scale` × P(0) / P(1) of `readout_qubit`, to a relative `eps`. The circuit errs
    only downwards.

    Examples
    --------
    >>> import blockir
    >>> rod = blockir.Poisson(boundary=[["dirichlet", "neumann"]])
    >>> run = blockir.solve(rod, elements=5, loads=blockir.FaceLoad(1, "x+"), eps=1e-4)
    >>> one = run.probability()
    >>> round(run.scale * (1 - one) / one, 2)
    5.0
    """

    _request_type = ComplianceRequest
    _relation, _bound = "scale times P(0) / P(1) is the compliance of the load", "below"
    _printed_formulas = ("{zero} / {one}", "cot^2(theta)")
    _binding_keys = ("load", _PROBE_WEIGHT, _OFFSET)
    _quantity = "compliance"

    @property
    def _full_scale(self) -> float:
        return 1.0

    def _result(self, probability: float) -> float:
        return self.scale * (1 - probability) / probability if probability else math.inf

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        return low, math.inf if self._request.is_bound_only else high / (1 - self.eps)

    def _angle_error(self) -> float:
        probability = 1 / (1 + self._request.estimate / self.scale)
        return readout.angle_error_for_odds(probability, self.eps)

    def _own_report(self) -> dict[str, Any]:
        request = self._request
        return super()._own_report() | {
            "m": list(map(width_for, request.N)),
            "N": list(request.N),
            "load": list(request.loads),
            _BOUND_KEYS[self._bound]: request.is_bound_only,
            **_boundary_keys(request),
        }

    def _own_rows(self, report: Mapping[str, Any]) -> OwnRows:
        problem = [*field_rows(report), ("load", "\n".join(map(printable, report["load"])))]
        rows = accuracy_rows(report, self._bound, self._request.is_bound_only)
        answer = [*_reaction_rows(report), *rows.answer]
        return rows._replace(problem=problem, run=self._filter_rows(report), answer=answer)

    def _load_header(self) -> dict[str, object]:
        request = self._request
        numbers = {_PROBE_WEIGHT: request.probe_weight or None, _OFFSET: request.offset or None}
        return {"load": " + ".join(request.loads), **numbers}

    @classmethod
    def _from_header(cls, problem: Operator, stated: Mapping[str, str], settings: Settings) -> Self:
        weight, settings = stated_number(stated, _PROBE_WEIGHT), with_stated_calls(settings, stated)
        has_probe = weight and not stated.get("load", "").endswith(ENERGY_PROBE)
        plans = PartPlanner(problem, settings, None, None if has_probe else []).plans()
        plan = plans[-1 if weight < 0 else 0]
        if type(plan[2]) is not cls._request_type:
            raise BlockirError(f"the file is a {cls.__name__}, which this problem does not give")
        return cls(*plan)

    def _draw_solution(self) -> object:
        part, title = self._to_draw(LoadedPart)
        if self.classical is not None and not self._request.probe_weight:
            title += f": {self._quantity} {self.classical:.7g}"
        return part_fields(part, title)

    def _reference(self) -> PartReference | None:
        if not isinstance(self._solver, LoadedPart):
            return None
        return PartReference(self._solver.lattice.medium, self._solver.sources, self.scale)


@dataclass(frozen=True, eq=False, repr=False)
class ProbeResponse(ExperimentSet[Compliance, float]):
    """The response gᵀK⁻¹f of a probe g to the loads f, from two compliances.

    With q₊ and q₋ for the compliances of f + γg and f - γg, the response is (q₊ - q₋) / 4γ. Under
    prescribed values or ambients, the report's `offset` is added to that.

    Attributes
    ----------
    experiments : tuple of Compliance
        The circuits for q₊ and for q₋.

    Examples
    --------
    >>> import blockir
    >>> rod = blockir.Poisson(boundary=[["dirichlet", "neumann"]])
    >>> pull, middle = blockir.FaceLoad(1, "x+"), blockir.PointLoad(1, at=0.5)
    >>> round(blockir.solve(rod, elements=6, loads=pull, probe=middle).classical, 9)
    3.0
    """

    _members_key = "experiments"

    @property
    def _request(self) -> ComplianceRequest:
        return self.experiments[0]._request

    @property
    def _quantity(self) -> str:
        is_energy = self._request.loads[-1].endswith(ENERGY_PROBE)
        return "energy u^T K u" if is_energy else "response of the probe"

    @property
    def weight(self) -> float:
        """The factor γ. It gives the probe about half the compliance of the loads."""
        return self._request.probe_weight

    @property
    def error_bound(self) -> float:
        """The absolute error of the response, if each compliance has a relative error of eps."""
        plus, minus = (each.eps * each._request.estimate for each in self.experiments)
        return (plus + minus) / (4 * self.weight)

    def _combined(self, results: Sequence[float]) -> float:
        plus, minus = results
        return self._request.offset + (plus - minus) / (4 * self.weight)

    def _labels(self) -> list[str]:
        return ["plus", "minus"]

    def _own_report(self, members: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        own = {"weight": self.weight, "error_bound": self.error_bound}
        return shared_keys(members) | own | _boundary_keys(self._request)

    def _own_rows(self, report: Mapping[str, Any]) -> OwnRows:
        members = report["experiments"]
        bound = f"{self.error_bound:.3g} for the circuits, and as much again for the read-out"
        if any(one["lower_bound_only"] for one in members):
            bound += f", which is not certain,\nsince {doubt(report)}"
        formula = f"(first compliance - second) / {4 * self.weight:.12g}"
        if _OFFSET in report:
            formula = f"{report[_OFFSET]:.12g} + {formula}"
        run = [set_calls_row(members), ("response", formula)]
        answer = [("error bound", bound), *_reaction_rows(report)]
        return OwnRows(
            field_rows(report), run, answer, error=f"{100 * report['eps']:g}% of a compliance"
        )


def _boundary_keys(request: ComplianceRequest) -> dict[str, float]:
    """Return the keys that only a part with prescribed values or ambients has."""
    keys = {_OFFSET: request.offset} if request.offset else {}
    return keys if request.reaction is None else keys | {"reaction": request.reaction}


def _reaction_rows(report: Mapping[str, Any]) -> Rows:
    if "reaction" not in report:
        return []
    return [("reaction", f"{report['reaction']:.9g}   by the classical solver")]
