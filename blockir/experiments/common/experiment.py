"""The base class of every kind of experiment: one run, and the ways from runs to an answer."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from blockir.backends.costs.hardware import Hardware
from blockir.backends.costs.physical import PhysicalResources
from blockir.backends.costs.resources import ROSS_SELINGER, priced
from blockir.base import tolerances
from blockir.base.choices import (
    RotationModelName,
)
from blockir.base.errors import BlockirError, brief
from blockir.experiments.common import header, summary
from blockir.experiments.common.interval import ConfidenceInterval, generator
from blockir.experiments.common.one_run import N, OneRun, R
from blockir.experiments.common.phase_estimation import PhaseEstimation
from blockir.experiments.common.settings import Settings
from blockir.experiments.estimation import readout
from blockir.experiments.estimation.likelihood import most_likely
from blockir.experiments.kinds import WHOLE_ESTIMATE, kind_named
from blockir.frontends.operators.operator import Operator
from blockir.results.base import built
from blockir.results.display.summary import LabelledRows


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(OneRun[N, R]):
    """One run, with its whole estimate and its report.

    A kind overrides what differs, and inherits the reports, the files, the export and `verify`.
    """

    @property
    def _known_range(self) -> tuple[float, float]:
        """What the result certainly lies between, without any measurement."""
        return -math.inf, math.inf

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        """Turn an interval for the circuit's result into one for the problem's."""
        return low, high

    def _draw_solution(self) -> object:
        raise BlockirError(f"--plot: a {self._kind().tag} has no picture")

    @classmethod
    def _from_header(cls, problem: Operator, stated: Mapping[str, str], settings: Settings) -> Self:
        """Build afresh the one run that the lines of a QASM header describe."""
        raise BlockirError(f"check the QASM file of a {cls._kind().tag} against its IR file")

    @cached_property
    def _exact_estimate(self) -> PhaseEstimation:
        run = self._one_run
        return PhaseEstimation._of(replace(run, _approximation=None) if run._precision else run)

    @cached_property
    def _estimate(self) -> PhaseEstimation:
        """The whole estimate. It stays exact if no Clifford+T circuit can state its precision."""
        exact, precision = self._exact_estimate, self._one_run._precision
        if precision and (whole := exact._whole_precision(precision, ROSS_SELINGER)) < 1:
            return exact.to_clifford_t(whole)
        return exact

    def phase_estimation(self) -> PhaseEstimation:
        """Return the whole estimate as one circuit, which a report's `total` counts.

        Returns
        -------
        PhaseEstimation
            The circuit from `|0...0>` to the register that is measured. If this experiment is in
            Clifford and T gates, then so is that circuit, at the same precision for each run.

        Raises
        ------
        BlockirError
            If the rotations are so coarse that their errors add up to 1 over all runs.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0], eps=0.05)
        >>> run.phase_estimation().runs
        17
        """
        if self._precision and not self._estimate._precision:
            raise BlockirError(
                f"at a precision of {self._one_run._precision:g} in each of {self._estimate.runs:,}"
                " runs, the errors of the rotations add up to more than 1; use a finer precision"
            )
        return built(self._estimate)

    def sample(self, seed: int | None = None) -> ConfidenceInterval[float]:
        """Simulate one measurement of the whole estimate. Use it on small grids.

        One run is simulated gate by gate. The outcome is then drawn from the exact distribution
        that phase estimation has for that run, without noise and with exact rotations.

        Parameters
        ----------
        seed : int, optional
            The seed of the random draw. By default, each call draws anew.

        Returns
        -------
        ConfidenceInterval
            The measured value, and an interval that holds the finite element value with 95%
            confidence.

        Raises
        ------
        BlockirError
            If the run is too large to simulate, or the seed is not a whole number from 0 up.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0])
        >>> round(run.sample(seed=1).value, 2)
        1.3
        """
        return self._sample(generator(seed))

    def _sample(self, rng: np.random.Generator) -> ConfidenceInterval[float]:
        run, window = self._exact_estimate._run, self._exact_estimate._window
        found = self._drawn_angle(rng)
        low, high = max(found - window.error, 0), min(found + window.error, math.pi / 2)
        return self._interval(run, found, low, high)

    def _drawn_angle(self, rng: np.random.Generator) -> float:
        whole = self._exact_estimate
        return whole._window.angle(whole._window.draw(whole._run._simulated_angle, rng))

    def from_counts(self, counts: Mapping[int, tuple[int, int]]) -> ConfidenceInterval[float]:
        """Find the most likely result from your own measurements of `grover(iterates)`.

        The interval is that of the likelihood ratio. Its confidence approaches 95% as the shots
        grow, and it assumes a machine without noise.

        Parameters
        ----------
        counts : dict
            For each number of iterates, the pair `(ones, shots)`: how often `readout_qubit` was 1,
            and how often it was measured.

        Returns
        -------
        ConfidenceInterval
            The most likely value, and an interval for the finite element value.

        Raises
        ------
        BlockirError
            If the counts are impossible.

        Warns
        -----
        UserWarning
            If the counts fit no possible result, as under noise, or several separate ones.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0])
        >>> round(run.from_counts({0: (434, 1000), 1: (693, 1000), 2: (193, 1000)}).value, 2)
        1.3
        """
        found, (least, most) = self._interval(self, *most_likely(counts)), self._known_range
        if max(least - found.high, found.low - most) > found.high - found.low:
            warnings.warn(
                f"the counts do not fit the problem: they give {found.value:.6g}, but the result "
                f"lies between {least:.6g} and {most:.6g}. Check the read-out qubit and the noise",
                stacklevel=2,
            )
        return found

    def _interval(
        self, run: OneRun[Any, Any], angle: float, low: float, high: float
    ) -> ConfidenceInterval[float]:
        """Return the results for three angles of a run. The ends make room for rounding."""
        value, *ends = (run._result(math.sin(each) ** 2) for each in (angle, low, high))
        rounding = tolerances.BLOCK * abs(value) if math.isfinite(value) else 0
        return ConfidenceInterval(value, *self._widened(min(ends) - rounding, max(ends) + rounding))

    def report(
        self,
        precision: float | None = None,
        *,
        simulate: bool = False,
        rotation_model: RotationModelName = ROSS_SELINGER,
        sample: bool = False,
        seed: int | None = None,
        hardware: Hardware | None = None,
    ) -> dict[str, Any]:
        """Return the report that the command prints with `--json`.

        Parameters
        ----------
        precision : float, optional
            The error of all rotations of one run together, for the T counts. By default, it follows
            from `eps` for `total`, and is 1e-10 for the `t_total` of one run.
        simulate : bool
            Whether to simulate the circuit, and add its result as `simulated`.
        rotation_model : {"ross-selinger", "mixed-fallback"}
            The cost of a rotation, as in `Resources.t_total`.
        sample : bool
            Whether to add the result of the method `sample`, as `sampled`.
        seed : int, optional
            The seed for that sample.
        hardware : str or path, optional
            A machine, as in `physical`. The report then has the key `physical`.

        Returns
        -------
        dict
            The load, the counts of one run and of a whole estimate, and the classical results.

        Examples
        --------
        >>> import blockir
        >>> blockir.homogenize("poisson2d-2phase", m=3, load=[1, 0]).report()["voigt"]
        1.5...
        """
        simulated: dict[str, Any] = {"simulated": self.simulate()} if simulate else {}
        if sample:
            simulated["sampled"] = self.sample(seed).as_dict()
        report = self._unsolved_report(precision, rotation_model)
        physical = self._physical_report(hardware, precision, rotation_model)
        return {**report, "classical": self.classical, **simulated, **physical}

    def _unsolved_report(
        self, precision: float | None = None, rotation_model: RotationModelName = ROSS_SELINGER
    ) -> dict[str, Any]:
        """Return the keys of the report that need neither a classical solve nor a simulation."""
        return {
            **self._problem_report(),
            "scale": self.scale,
            "iterates": self._expression.iterates,
            "readout_qubit": self.readout_qubit,
            **self._counts(precision, rotation_model),
            "total": self._total(precision, rotation_model)._asdict(),
        }

    def _total(self, precision: float | None, rotation_model: RotationModelName) -> readout.Total:
        total = self._estimate._total(self._one_run._precision or precision, rotation_model)
        return total.repeated(self._repetitions)

    def _physical(
        self, hardware: Hardware, precision: float | None, rotation_model: RotationModelName
    ) -> PhysicalResources:
        t_count = self._total(precision, rotation_model).t_total
        counts = self._estimate.resources
        in_turn = {
            key: getattr(counts, key) * self._repetitions for key in ("measurements", "depth")
        }
        return priced(hardware, replace(counts, **in_turn), t_count)

    def _summary(self, report: Mapping[str, Any] | None = None) -> LabelledRows:
        report = report or self._unsolved_report()
        own = self._own_rows(report)
        return summary.experiment_rows(
            report, self._quantity, own, self._printed_formulas, self._written_offset()
        )


def rebuilt(
    problem: Operator, stated: Mapping[str, str], settings: Settings
) -> Experiment[Any, Any] | PhaseEstimation:
    """Return the circuit that a QASM header describes, built afresh from its problem."""
    is_whole = stated["kind"] == WHOLE_ESTIMATE.title
    title = stated.get(header.EXPERIMENT_KEY, "") if is_whole else stated["kind"]
    kind = kind_named(title)
    if kind is None:
        raise BlockirError(f"the header names an unknown experiment, {brief(title)}")
    result_type: type[Experiment[Any, Any]] = kind.result_type()
    run = result_type._from_header(problem, stated, settings)
    if is_whole:
        return run.phase_estimation()
    iterates = int(header.stated_number(stated, header.ITERATES))
    return run.grover(iterates) if iterates else run


def solution_figure(experiment: Experiment[Any, Any]) -> object:
    """Return the picture of an experiment's classical solution."""
    return experiment._draw_solution()


def estimate_precision(experiment: Experiment[Any, Any]) -> float:
    """Return the precision of one run that the whole estimate needs."""
    return experiment._exact_estimate._run_precision(ROSS_SELINGER)
