"""The result of `modes`."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from blockir.base.errors import BlockirError
from blockir.experiments.common.header import stated_number
from blockir.experiments.common.interval import ConfidenceInterval
from blockir.experiments.common.settings import Settings, simulated_amplitudes
from blockir.experiments.common.summary import OwnRows
from blockir.experiments.estimation import readout
from blockir.experiments.estimation.mixture import Mixture
from blockir.experiments.estimation.window import FOR_REPETITIONS
from blockir.experiments.modes.plan import plan_modes
from blockir.experiments.modes.plot import mode_shapes
from blockir.experiments.modes.reference import VibrationReference
from blockir.experiments.modes.request import ModesRequest
from blockir.experiments.modes.vibration import LEAST_MASS, Vibration, frequency
from blockir.experiments.multilevel.result import FilterExperiment, accuracy_rows, with_stated_calls
from blockir.frontends.operators.operator import Operator
from blockir.ir.grid import width_for
from blockir.results.base import built
from blockir.results.display.summary import field_rows, printable

COUNT = 3


@dataclass(frozen=True, eq=False, repr=False)
class Modes(FilterExperiment[ModesRequest]):
    """The experiment that finds an eigenvalue λ of K u = λ M u, for a frequency √λ / 2π.

    `modes` returns it. Its circuit is one run; `phase_estimation` gives the circuit to measure.
    Each outcome of that is the eigenvalue of one mode, which appears with a probability equal to
    its effective mass. The least of `repetitions` outcomes is the lowest eigenvalue that the start
    excites, with 95% confidence, unless a warning says less.
    The circuit's value is never below the finite element value.

    Examples
    --------
    >>> import blockir
    >>> string = blockir.Poisson(dim=1, boundary="dirichlet", spacing=1 / 8)
    >>> run = blockir.modes(string, elements=8)
    >>> round(run.classical, 3), round(run.modes[0]["effective_mass"], 2)
    (9.997, 0.81)
    """

    _expression: Mixture
    _node_type, _request_type = Mixture, ModesRequest
    _relation = "scale times P(1) / P(0) is an eigenvalue only within a phase estimation"
    _bound, _quantity = "above", "lowest excited eigenvalue"
    _printed_formulas = ("tan^2(theta), for an angle of the whole estimate", "tan^2(theta)")
    _binding_keys = ("density", "direction", "repetitions")
    _reach = FOR_REPETITIONS
    _excitation, _source = "the modes'", "the circuit"

    @property
    def modes(self) -> list[dict[str, float]]:
        """The `eigenvalue`, `frequency` and `effective_mass` of the lowest modes, by SciPy.

        They come from a coarser mesh if `classical` is None.
        """
        pairs = zip(self._request.eigenvalues, self._request.masses, strict=True)
        return [
            {"eigenvalue": value, "frequency": frequency(value), "effective_mass": mass}
            for value, mass in pairs
        ]

    @cached_property
    def _plan_of_repetitions(self) -> tuple[int, float]:
        request = self._request
        return readout.repetitions(
            request.angles, request.masses, request.lowest, self._angle_error()
        )

    @property
    def repetitions(self) -> int:
        """How often to measure the whole estimate. Keep the least of the values."""
        return self._repetitions

    @property
    def _repetitions(self) -> int:
        return self._plan_of_repetitions[0]

    @property
    def _confidence(self) -> float:
        return min(self._plan_of_repetitions[1], readout.CONFIDENCE)

    @property
    def _full_scale(self) -> float:
        return 1.0

    def _result(self, probability: float) -> float:
        return self.scale * probability / (1 - probability) if probability < 1 else math.inf

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        return 0.0 if self._request.is_bound_only else low / (1 + self.eps), high

    def _angle_error(self) -> float:
        angle = self._request.angles[self._request.lowest]
        return readout.angle_error_for_odds(math.sin(angle) ** 2, self.eps)

    @cached_property
    def _angles(self) -> list[tuple[float, float]]:
        simulated_amplitudes(self._expression.operands[0].target)
        return self._expression.angles(1.0)

    def simulate(self) -> float:
        """Find the lowest excited eigenvalue that the circuit has. Use it on small grids.

        This diagonalizes the matrix of the circuit's expression, with which `verify` compares the
        gates.

        Returns
        -------
        float
            The value that the whole estimate would give with a register of unlimited length.

        Examples
        --------
        >>> import blockir
        >>> string = blockir.Poisson(dim=1, boundary="dirichlet", spacing=1 / 8)
        >>> round(blockir.modes(string, elements=8).simulate(), 1)
        10.0
        """
        least = max(self._request.masses[self._request.lowest] / 4, LEAST_MASS / 2)
        return self._result(math.sin(min(a for a, weight in self._angles if weight >= least)) ** 2)

    def _drawn_angle(self, rng: np.random.Generator) -> float:
        window, (angles, weights) = self._exact_estimate._window, np.transpose(self._angles)
        chosen = rng.choice(angles, self._repetitions, p=weights / weights.sum())
        return min(window.angle(window.draw(angle, rng)) for angle in chosen)

    def grover(self, iterates: int) -> Self:
        """Refuse iterates, since one run mixes the modes and has no single angle.

        Parameters
        ----------
        iterates : int
            Only 0 is accepted.

        Returns
        -------
        Modes
            One run.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.modes(blockir.Poisson(dim=1, boundary="dirichlet"), m=2)
        >>> run.grover(0).calls == run.calls
        True
        """
        return _refuse("grover") if iterates else super().grover(0)

    def from_counts(self, counts: Mapping[int, tuple[int, int]]) -> ConfidenceInterval[float]:
        """Refuse counts, since one run mixes the modes. Use the `value` of `phase_estimation`.

        Parameters
        ----------
        counts : dict
            As for the other experiments.

        Returns
        -------
        ConfidenceInterval
            Nothing is returned, since `BlockirError` is always raised.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.modes(blockir.Poisson(dim=1, boundary="dirichlet"), m=2)
        >>> run.from_counts({0: (434, 1000)})
        Traceback (most recent call last):
        blockir.base.errors.BlockirError: from_counts: one run mixes all modes...
        """
        _refuse("from_counts")

    def _own_report(self) -> dict[str, Any]:
        request = self._request
        return super()._own_report() | {
            "m": list(map(width_for, request.N)),
            "N": list(request.N),
            "density": request.density,
            "direction": request.direction,
            "modes": self.modes,
            "repetitions": self._repetitions,
            "confidence": self._confidence,
            "upper_bound_only": request.is_bound_only,
        }

    def _own_rows(self, report: Mapping[str, Any]) -> OwnRows:
        request = self._request
        lines = [f"{'mode':<6}{'frequency':<16}{'eigenvalue':<16}effective mass"]
        for k, (value, mass) in enumerate(zip(request.eigenvalues, request.masses, strict=True), 1):
            lines.append(f"{k:<6}{frequency(value):<16.8g}{value:<16.8g}{100 * mass:.4g}%")
        if request.direction:
            lines[0] += f" along {request.direction}"
        rows = accuracy_rows(report, "above", request.is_bound_only)
        label = "on a coarser mesh" if request.is_coarse else "modes"
        repetitions = f"{self._repetitions:,}   keep the least value; "
        repetitions += "the counts include all of them" if "total" in report else "this is one"
        cycles = f"{frequency(request.eigenvalues[request.lowest]):.8g}   cycles per unit of time"
        cycles += ", on a coarser mesh" if request.is_coarse else ", for that eigenvalue"
        return rows._replace(
            problem=[*field_rows(report), ("density", printable(request.density))],
            run=self._filter_rows(report),
            answer=[("frequency", cycles), *rows.answer, (label, "\n".join(lines))],
            whole=[("repetitions", repetitions)],
            confidence=f"{self._confidence:.0%} confidence in the least of its repetitions",
        )

    def _load_header(self) -> dict[str, object]:
        request = self._request
        counts = {"modes": len(request.masses), "repetitions": self._repetitions}
        return {"density": request.density, "direction": request.direction, **counts}

    def _accuracy(self, eps: float, is_approximated: bool) -> str:
        accuracy = super()._accuracy(eps, is_approximated)
        return f"{accuracy}, if the least value of all repetitions is kept"

    @classmethod
    def _from_header(cls, problem: Operator, stated: Mapping[str, str], settings: Settings) -> Self:
        count, settings = stated_number(stated, "modes", COUNT), with_stated_calls(settings, stated)
        return cls(*plan_modes(problem, settings, None, stated.get("direction"), count))

    def _draw_solution(self) -> object:
        return mode_shapes(*self._to_draw(Vibration))

    def _reference(self) -> VibrationReference | None:
        if not isinstance(self._solver, Vibration):
            return None
        return VibrationReference(self._solver, self._expression, self.scale)


def _refuse(name: str) -> NoReturn:
    raise BlockirError(
        f"{name}: one run mixes all modes, so its counts give no eigenvalue; measure the circuit "
        "of phase_estimation(), and pass the outcome to its method value"
    )


def found_modes(
    operator: object,
    settings: Settings,
    density: object = None,
    direction: object = None,
    count: object = COUNT,
) -> Modes:
    result = built(Modes(*plan_modes(operator, settings, density, direction, count)))
    repetitions, confidence = result.repetitions, result._confidence
    if confidence < readout.CONFIDENCE:
        warnings.warn(
            f"the least of {repetitions:,} outcomes gives the lowest mode with a confidence of "
            f"only about {confidence:.0%}, since stray outcomes are as likely as that mode; use a "
            "smaller eps, or a direction that excites it more strongly",
            stacklevel=1,
        )
    return result
