"""The result of `homogenize` for one load."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from blockir.base import tolerances
from blockir.compiler.budget import BudgetError
from blockir.experiments.common.settings import Settings
from blockir.experiments.common.summary import OwnRows, value_text
from blockir.experiments.estimation import readout
from blockir.experiments.homogenization.cell_problem import CellProblem
from blockir.experiments.homogenization.open_part import OpenPart, OpenStart, open_start
from blockir.experiments.homogenization.plan import CellPlanner
from blockir.experiments.homogenization.plot import cell_fields
from blockir.experiments.homogenization.reference import CellReference
from blockir.experiments.homogenization.request import HomogenizationRequest
from blockir.experiments.multilevel.calls import SPECTRUM
from blockir.experiments.multilevel.result import (
    FilterExperiment,
    accuracy_rows,
    with_stated_calls,
)
from blockir.frontends.operators.operator import Operator
from blockir.results.base import built
from blockir.results.display.summary import field_rows
from blockir.results.encoding import Encoding, encode
from blockir.results.files.encoding_file import Label

_START = "open_start"


@dataclass(frozen=True, eq=False, repr=False)
class Homogenization(FilterExperiment[HomogenizationRequest]):
    """The circuit that finds the energy of one load, `load · C_eff · load`.

    `homogenize` returns it. The circuit starts from `|0...0>` and ends without a measurement.
    `scale` times the probability that `readout_qubit` is 1 is the energy, to a relative `eps`.
    The circuit's value is never below the finite element value.

    Examples
    --------
    >>> import blockir
    >>> run = blockir.homogenize("poisson2d-2phase", m=3, load=[1, 0])
    >>> round(run.scale * run.probability(), 2)
    1.29
    """

    _request_type = HomogenizationRequest
    _relation, _bound = "scale times the probability of 1 is load . C_eff . load", "above"
    _binding_keys = ("load", "conditions")
    _quantity = "energy of one load"

    _saved_start: OpenStart | None = field(default=None, kw_only=True)
    """The start of the whole estimate, if an IR file holds one."""

    @property
    def load(self) -> tuple[float, ...]:
        """The mean gradient, or the mean strain in Voigt order with engineering shears."""
        return self._request.load

    @cached_property
    def gradient(self) -> Encoding:
        """The preconditioned gradient alone, as an encoding of its zero-padded matrix."""
        label = Label(
            None, f"preconditioned gradient of {self._request.operator}", self._expression
        )
        return encode(self._expression.operands[0], label, self._compiler)

    def _angle_error(self) -> float:
        return readout.angle_error(self._request.least_probability, self.eps)

    @property
    def _known_range(self) -> tuple[float, float]:
        request = self._request
        return (request.reuss, request.voigt) if request.exact_bounds else (0.0, self.scale)

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        if self._request.is_bound_only:
            return min(low, self._known_range[0]), high
        return max(low - self.eps * self._request.least, 0.0), high

    @cached_property
    def _open_start(self) -> OpenStart | None:
        if not isinstance(self._solver, CellProblem):
            return self._saved_start
        return open_start(self._solver, self._request, self.calls, self._compiler)

    def _cheaper_run(self) -> OpenPart | None:
        if self._open_start is None:
            return None
        try:
            return built(OpenPart.of(self, self._open_start))
        except BudgetError:
            return None

    def _own_document(self) -> dict[str, Any]:
        run = self._exact_estimate._run
        return {_START: run.start.dump()} if isinstance(run, OpenPart) else {}

    @classmethod
    def _own_fields(cls, saved: dict[str, Any]) -> dict[str, Any]:
        return {"_saved_start": OpenStart.load(saved.pop(_START))} if _START in saved else {}

    def _own_report(self) -> dict[str, Any]:
        keys = ("conditions", "voigt", "reuss", "upper_bound_only", "bounds_suffice")
        own = {"load": list(self.load)} | {key: getattr(self._request, key) for key in keys}
        return super()._own_report() | own

    def _own_rows(self, report: Mapping[str, Any]) -> OwnRows:
        rows, load = (
            cell_rows(report, self._least_result),
            ", ".join(f"{entry:g}" for entry in self.load),
        )
        problem, whole = [*rows.problem, ("load", load)], [("start", self._start_text())]
        return rows._replace(problem=problem, run=self._filter_rows(report), whole=whole)

    def _start_text(self) -> str:
        """Say how the runs of the whole estimate differ from this one."""
        run = self._exact_estimate._run
        if not isinstance(run, OpenPart):
            return "" if self._request.exact_bounds else "the whole load, for lack of exact bounds"
        rounds = run.start.vector.rounds
        extra = f", at the cost of up to {2 * rounds:,} more calls in each run" if rounds else ""
        return f"what the bounds leave open{extra}"

    def _false_claims(self, is_small: bool) -> Iterator[str]:
        yield from super()._false_claims(is_small)
        if self._saved_start:
            yield from OpenPart.of(self, self._saved_start)._false_claims(is_small)

    def _load_header(self) -> dict[str, object]:
        return {"load": ", ".join(map(repr, self.load)), "conditions": self._request.conditions}

    @classmethod
    def _from_header(cls, problem: Operator, stated: Mapping[str, str], settings: Settings) -> Self:
        settings = with_stated_calls(settings, stated)
        planner = CellPlanner(problem, settings, stated.get("conditions", "periodic"))
        return cls(*planner.plan(planner.periodic.load(stated.get("load", ""))))

    def _draw_solution(self) -> object:
        return cell_fields(*self._to_draw(CellProblem))

    def _reference(self) -> CellReference | None:
        if not isinstance(self._solver, CellProblem):
            return None
        return CellReference(self._solver.cell, self._solver.load)

    @property
    def _least_result(self) -> float | None:
        request = self._request
        known = self.classical if request.gap_source == SPECTRUM else request.reuss
        is_above = known is not None and request.least > known * (1 + tolerances.TIE)
        return request.least if is_above else None


def cell_rows(report: Mapping[str, Any], least: float | None = None) -> OwnRows:
    """Return the printed rows that one load and a whole tensor have alike."""
    conditions = "" if report["conditions"] == "periodic" else report["conditions"]
    enough = "These bounds already give the answer to eps, without a quantum computer."
    rows = accuracy_rows(report, "above", report["upper_bound_only"], least)
    return rows._replace(
        problem=[*field_rows(report), ("conditions", conditions)],
        answer=[
            *rows.answer,
            *((f"{key.title()} bound", value_text(report[key])) for key in ("reuss", "voigt")),
            ("note", enough if report["bounds_suffice"] else ""),
        ],
    )


_from_json = Homogenization._from_json
"""The name by which the pickles of release 1.1 open."""
