"""The base of experiments that filter a vector with a multilevel operator."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

from blockir.base.errors import BlockirError
from blockir.experiments.common.experiment import Experiment
from blockir.experiments.common.header import stated_number
from blockir.experiments.common.request import ExperimentRequest
from blockir.experiments.common.settings import Settings
from blockir.experiments.common.summary import OwnRows, Rows
from blockir.experiments.estimation.amplified import Amplified
from blockir.experiments.estimation.residual import Residual
from blockir.experiments.multilevel import calls
from blockir.experiments.multilevel.mesh_check import MeshCheck, MeshReference
from blockir.frontends.operators.phase_report import FIELD_ERRORS
from blockir.results.display.summary import number
from blockir.verify.claim import SAMPLING, Verification, noted
from blockir.verify.time_limit import OutOfTimeError, TimeLimit

S = TypeVar("S")
_FITTED = (calls.SPECTRUM, calls.COARSE_SPECTRUM)
"""The sources of a gap whose reciprocal is no condition number."""


@dataclass(frozen=True, kw_only=True)
class FilterRequest(ExperimentRequest[Residual]):
    """A problem on a mesh, and where the number of calls came from."""

    gap_source: str
    field_error: float | None = None
    field_relative_error: float | None = None
    shape_error: float | None = None

    @property
    def is_bound_only(self) -> bool:
        """Whether the number of calls does not guarantee eps."""
        return self.gap_source in calls.UNCERTAIN

    def false_claims(self, node: Residual, classical: float | None) -> Iterator[str]:
        """Yield the statements that contradict the expression or each other, at any size."""
        if self.gap_source not in calls.GAP_SOURCES:
            yield "gap_source is none of the known sources"
        if not self.eps < 1:
            yield f"eps is stated as {self.eps:g}, which {node.calls} calls do not guarantee"


R = TypeVar("R", bound=FilterRequest)


@dataclass(frozen=True, eq=False, repr=False)
class FilterExperiment(Experiment[Residual, R]):
    """An experiment whose expression is a `Residual`. Its error has a known sign."""

    _node_type: ClassVar[type[Any]] = Residual
    _bound: ClassVar[str]
    """The side to which the circuit's result errs: above or below."""
    _excitation: ClassVar[str] = "the load's"
    """Whose spectrum sets the number of calls."""

    @abstractmethod
    def _reference(self) -> MeshReference | None:
        """Return the problem that the expression must match, unless an IR file has lost it."""

    @abstractmethod
    def _load_header(self) -> dict[str, object]:
        """Return the lines of a QASM header that state the load."""

    @property
    def _least_result(self) -> float | None:
        """The size to which eps is relative, if that may be more than the result."""
        return None

    @property
    def _is_proved(self) -> bool:
        return not self._request.is_bound_only

    @property
    def calls(self) -> int:
        """How often one run applies the block encoding of the gradient, or its adjoint."""
        return self._expression.calls

    def _own_report(self) -> dict[str, Any]:
        request, node = self._request, self._expression
        return {
            **{key: getattr(request, key) for key in ("gap_source", *FIELD_ERRORS)},
            "elements": list(node.grid.sizes),
            "estimated": request.gap_source == calls.COARSE_SPECTRUM,
            "calls": self.calls,
            "kappa": 1 / node.gap,
        }

    def _filter_rows(self, report: Mapping[str, Any]) -> Rows:
        # Unless it was given, `kappa` is a parameter of the filter and no condition number.
        sources = {
            calls.GIVEN_KAPPA: f"{calls.GIVEN_KAPPA} = {report['kappa']:.4g}",
            calls.PROVED: "a proved bound",
        }
        source = sources.get(report["gap_source"], report["gap_source"])
        source = source.replace(FilterExperiment._excitation, self._excitation)
        return [("calls", f"{self.calls:,}   from {source}")]

    def _own_header(self) -> dict[str, object]:
        source = self._request.gap_source
        kappa = None if source in _FITTED else 1 / self._expression.gap
        return self._load_header() | {"eps": self.eps, "calls from": source, "kappa": kappa}

    def _accuracy(self, eps: float, is_approximated: bool) -> str:
        if self._request.is_bound_only:
            rotations = ", apart from the error of the rotations" if is_approximated else ""
            return f"or {self._bound}{rotations}"
        if self._least_result:
            return f"to an absolute {eps * self._least_result:g}"
        return super()._accuracy(eps, is_approximated)

    def _released_formulas(self) -> list[str]:
        """Releases 1.1 and 1.2 left out the rotations' error, and gave iterates no formula."""
        if self._expression.iterates:
            return [""]
        is_bound = self._request.is_bound_only
        accuracy = f"or {self._bound}" if is_bound else f"to a relative {self.eps:g}"
        return [f"{self._relation}, {accuracy}"]

    def _with_own_check(self, result: Verification, clock: TimeLimit) -> Verification:
        basis, start = self._expression.operands
        start = start.operand if isinstance(start, Amplified) else start
        check = MeshCheck(basis, start, self._reference())
        try:
            fault = next(check.faults(clock.tick), None)
        except OutOfTimeError:
            message = "the time ran out before the expression met the mesh; raise the time limit"
            return replace(result, ok=False, status="unchecked", message=message, engine=SAMPLING)
        if fault:
            message = f"the circuit is that of its expression, but {fault}"
            return replace(result, ok=False, status="wrong-block", message=message, columns=0)
        return noted(result, check.scope)

    def _to_draw(self, kind: type[S]) -> tuple[S, str]:
        """Return the classical solver, and the title of its picture."""
        if not isinstance(self._solver, kind):
            raise BlockirError("--plot: an IR file does not hold the cell; give the problem")
        return self._solver, self._request.name or self._request.operator.partition("(")[0]


def with_stated_calls(settings: Settings, stated: Mapping[str, str]) -> Settings:
    """Take the number of calls from where a QASM header says, unless the user gives kappa."""
    source = stated.get("calls from")
    if settings.kappa is None and source == calls.GIVEN_KAPPA:
        return replace(settings, kappa=stated_number(stated, "kappa"))
    return replace(settings, calibrate=source in _FITTED)


def shared_keys(members: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the keys that the report of a set takes from those of its experiments."""
    shared = {key: members[0][key] for key in ("elements", *FIELD_ERRORS)}
    return shared | {"estimated": any(one["estimated"] for one in members)}


def set_calls_row(members: Sequence[Mapping[str, Any]]) -> tuple[str, str]:
    return "calls", "; ".join(number(one["calls"]) for one in members)


def accuracy_rows(
    report: Mapping[str, Any], side: str, is_bound_only: bool, least: float | None = None
) -> OwnRows:
    """State how far the circuit's result may lie to one `side` of the finite element value.

    `least` is the size to which eps is relative, if that is not the result.
    """
    other = {"above": "below", "below": "above"}[side]
    error = f"{report['eps'] * least:.3g}" if least else f"{100 * report['eps']:g}%"
    text = f"at most {error} {side} the finite element value, and never {other} it"
    if is_bound_only:
        text = f"never {other} the finite element value, but perhaps far {side} it,\n"
        text += f"since {doubt(report)}"
    proviso = ", if the calls suffice" if is_bound_only else ""
    return OwnRows(answer=[("circuit's value", text)], error=error, proviso=proviso)


def doubt(report: Mapping[str, Any]) -> str:
    """Return why the number of calls does not guarantee eps, if it does not."""
    if report["estimated"]:
        return "the calls come from a coarser mesh; the true cost may be higher"
    return "kappa was given"
