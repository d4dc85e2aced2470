"""The result of `expectation`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from blockir.base import limits, tolerances
from blockir.experiments.common.experiment import Experiment
from blockir.experiments.common.request import ExperimentRequest
from blockir.experiments.common.summary import OwnRows
from blockir.experiments.expectation.hadamard_test import HadamardTest
from blockir.results.display.summary import OUTLINE_NOTE


@dataclass(frozen=True, kw_only=True)
class ExpectationRequest(ExperimentRequest[HadamardTest]):
    """An operator between two states. Its `scale` is twice the operator's α."""

    state_error: float | None = None
    """How far the fits of the states can move the result, in either direction."""

    def false_claims(self, node: HadamardTest, classical: float | None) -> Iterator[str]:
        if not math.isclose(self.scale, 2 * node.unit, rel_tol=tolerances.BLOCK):
            yield f"scale is stated as {self.scale!r}, but the circuit's is {2 * node.unit!r}"

    def false_results(self, node: HadamardTest, classical: float | None) -> Iterator[str]:
        found = node.overlap()
        if classical is not None and abs(classical - found) > tolerances.TIE * node.unit:
            yield f"classical is stated as {classical:.12g}, but the circuit gives {found:.12g}"


class Overlap(NamedTuple):
    """The classical solver: it multiplies the state by the operator's matrix."""

    node: HadamardTest

    @property
    def value(self) -> float | None:
        return limits.if_affordable(self.node.grid.dofs, self.node.overlap)


@dataclass(frozen=True, eq=False, repr=False)
class Expectation(Experiment[HadamardTest, ExpectationRequest]):
    """The experiment that finds the real part of ⟨other|K|state⟩, to an absolute `eps`.

    `expectation` returns it. Its circuit is one run of a Hadamard test, and the result is `scale`
    times the probability of 1, minus half of `scale`. `classical` is the same number for the
    encoded operator and the prepared states, or None on a large grid.

    Examples
    --------
    >>> import blockir
    >>> run = blockir.expectation(blockir.compile("poisson1d", m=2), blockir.State([1, 0, 0, 0]))
    >>> round(run.classical, 9), round(run.simulate(), 9)
    (2.0, 2.0)
    """

    _node_type, _request_type = HadamardTest, ExpectationRequest
    _relation = "scale times (the probability of 1 - 1/2) is the result"
    _quantity = "expectation value"

    @property
    def total(self) -> dict[str, Any]:
        """The cost of the whole estimate, as under the key `total` of a report."""
        return dict(self._unsolved_report()["total"])

    @property
    def _known_range(self) -> tuple[float, float]:
        return -self.scale / 2, self.scale / 2

    def _result(self, probability: float) -> float:
        return self.scale * (probability - 0.5)

    def _written_offset(self) -> str:
        return f"{-self.scale / 2!r} + "

    def _angle_error(self) -> float:
        """The result is -α cos 2θ, whose slope is at most `scale`."""
        return min(self.eps / self.scale, 1)

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        error = (self._request.state_error or 0) + tolerances.BLOCK * self.scale
        return low - error, high + error

    def _accuracy(self, eps: float, is_approximated: bool) -> str:
        return f"to an absolute {eps:g}"

    def _own_report(self) -> dict[str, Any]:
        return {"alpha": self.scale / 2, "state_error": self._request.state_error}

    def _own_rows(self, report: Mapping[str, Any]) -> OwnRows:
        error = report["state_error"]
        fit = f"the fits of the states move it by at most {error:.2g}" if error else ""
        note = [("note", OUTLINE_NOTE if report.get("estimated") else "")]
        return OwnRows(
            answer=[("state error", fit)], whole=note, error=f"an absolute {report['eps']:g}"
        )
