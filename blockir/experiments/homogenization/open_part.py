"""The run of a whole estimate, which measures only the energy that the bounds leave open.

A uniform flux σ is in equilibrium, so C^(-½) σ is orthogonal to the range of the gradient. The
filter may therefore start from s = C^½ e - C^(-½) σ, and the energy is a known offset plus what the
filter leaves of s. For σ = C_Reuss e, the offset is the Reuss bound R, and ‖s‖² = V - R for the
Voigt bound V. Amplitude amplification then normalizes s.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from blockir.base import tolerances, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.compiler.driver import Compiler
from blockir.experiments.estimation import readout
from blockir.experiments.estimation.amplified import (
    Amplified,
    amplified_norm,
    normalizing_rounds,
    normalizing_unit,
)
from blockir.experiments.estimation.residual import Residual
from blockir.experiments.homogenization.cell_problem import CellProblem, load_state
from blockir.experiments.homogenization.reference import CellReference
from blockir.experiments.homogenization.request import HomogenizationRequest
from blockir.experiments.multilevel.calls import COARSE_SPECTRUM
from blockir.experiments.multilevel.nodes.branching import Selection
from blockir.experiments.multilevel.result import FilterExperiment
from blockir.ir import serialize


class OpenStart(NamedTuple):
    """The vector s, and the energy that is known without it."""

    vector: Amplified
    offset: float
    flux: Array | None = None
    """The flux σ, unless an IR file has lost the cell."""

    def dump(self) -> dict[str, Any]:
        return {"offset": self.offset, **serialize.dump_operator(self.vector)[1]}

    @classmethod
    def load(cls, saved: Mapping[str, Any]) -> "OpenStart":
        keys = serialize.known_keys(saved, "offset", "expression")
        vector = serialize.load_operator(keys)
        if not (isinstance(vector, Amplified) and vector.unit):
            raise BlockirError("malformed IR: the start of the whole estimate is not amplified")
        return cls(vector, values.named("offset", values.not_negative, keys["offset"]))


def open_start(
    problem: CellProblem, request: HomogenizationRequest, calls: int, compiler: Compiler
) -> OpenStart | None:
    """Return the start that makes the whole estimate cheapest, or None if the run's own does.

    The norm of s must be known, so the volume fractions must be exact. A round of amplification
    costs about as much as two calls, and may cost more than it saves if s is small.
    """
    cell, load = problem.cell, problem.load
    if not request.exact_bounds:
        return None
    stiffness = cell.series_stiffness
    series = float(load @ stiffness @ load)
    weight = _flux_weight(series, request)
    offset = (2 - weight) * weight * series
    vector = compiler.operand(load_state(cell.layout(compiler, weight if series else 0), load))
    norm = math.sqrt(request.voigt - offset)

    def start(rounds: int) -> OpenStart:
        unit = max(vector.alpha, normalizing_unit(norm, rounds))
        amplified = Amplified(vector.node, rounds, unit=unit)
        return OpenStart(amplified, offset, weight * stiffness @ load)

    def cost(each: OpenStart) -> float:
        window = readout.window_for(_angle_error(each, request))
        return (calls + 2 * each.vector.rounds + 1) * window.length

    enough = normalizing_rounds(norm, vector.alpha)
    # The best number is small, or normalizes s, or doubles the cost of a run.
    candidates = sorted({min(k, enough) for k in (0, 1, 2, 3, enough - 1, calls) if k >= 0})
    best = min(map(start, candidates), key=cost)
    plain = readout.window_for(readout.angle_error(request.least_probability, request.eps))
    return best if cost(best) < (calls + 1) * plain.length else None


def _flux_weight(series: float, request: HomogenizationRequest) -> float:
    """Return the factor w on σ. The offset is (2 - w) w R, and ‖s‖² = V - R + (1 - w)² R.

    Where the bounds nearly meet, w keeps ‖s‖² above eps R / 4, and so far above rounding errors.
    """
    return 1 if request.voigt - series >= request.eps * series / 4 else 1 - request.eps**0.5 / 2


def _open_scale(start: OpenStart, request: HomogenizationRequest) -> float:
    """Return the energy, above the offset, for which the probability would be 1."""
    norm, vector = math.sqrt(max(request.voigt - start.offset, 0)), start.vector
    amplitude = amplified_norm(norm, vector.known_unit, vector.rounds)
    if not amplitude > 0:
        raise BlockirError("the saved start of the whole estimate does not fit the saved bounds")
    return (norm / amplitude) ** 2


def _angle_error(start: OpenStart, request: HomogenizationRequest) -> float:
    scale = _open_scale(start, request)
    # An energy from a coarser mesh is no bound, and is used only where there is no other.
    is_guess = request.gap_source == COARSE_SPECTRUM and start.offset > 0
    least = request.reuss if is_guess else request.least
    probability = min(max((least - start.offset) / scale, 0), 1)
    return readout.angle_error(probability, request.eps, start.offset / scale)


@dataclass(frozen=True, eq=False, repr=False)
class OpenPart(FilterExperiment[HomogenizationRequest]):
    """The filter of a homogenization, on an `OpenStart`. Only a whole estimate uses it."""

    start: OpenStart
    whole: Residual
    """The homogenization's own expression, which must give the same energy."""

    @classmethod
    def of(
        cls, experiment: FilterExperiment[HomogenizationRequest], start: OpenStart
    ) -> "OpenPart":
        whole = experiment._expression
        node = replace(whole, operands=(whole.operands[0], start.vector), iterates=0)
        shared = experiment._compiler, experiment._request, experiment._solver
        return cls(node, *shared, start, replace(whole, iterates=0))

    @property
    def _full_scale(self) -> float:
        return 1.0

    def _result(self, probability: float) -> float:
        return self.start.offset + _open_scale(self.start, self._request) * probability

    def _written_result(self) -> str:
        return f"{self.start.offset!r} + {_open_scale(self.start, self._request)!r} x sin^2(theta)"

    def _angle_error(self) -> float:
        return _angle_error(self.start, self._request)

    def _load_header(self) -> dict[str, object]:
        return {}

    def _reference(self) -> CellReference | None:
        if not isinstance(self._solver, CellProblem):
            return None
        return CellReference(self._solver.cell, self._solver.load, self.start.flux)

    def _false_claims(self, is_small: bool) -> Iterator[str]:
        request = self._request
        offset, rounding = self.start.offset, tolerances.POLYNOMIAL_BLOCK * request.reuss
        weight = _flux_weight(request.reuss, request)
        # A graded material has several layers, and a lower offset that a file cannot confirm.
        layers = (
            n for n in serialize.operands_first(self.start.vector) if isinstance(n, Selection)
        )
        is_graded = any(len(node.operands) > 1 for node in layers)
        is_equal = abs(offset - (2 - weight) * weight * request.reuss) <= rounding
        if not (is_equal or (is_graded and offset <= request.reuss + rounding)):
            yield f"the offset {offset:.12g} does not follow from the Reuss bound"
        if is_small:
            found, wanted = self._result(self._expression.value()), self.whole.value()
            if not abs(found - wanted) <= tolerances.rounding_of(wanted, request.scale):
                yield f"the whole estimate measures {found:.12g}, but one run gives {wanted:.12g}"
