"""The base class of results that combine several experiments on one problem."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from blockir.backends.costs.hardware import Hardware
from blockir.backends.costs.physical import PhysicalResources, in_turn
from blockir.backends.costs.resources import ROSS_SELINGER
from blockir.backends.files.formats import Style
from blockir.backends.files.output import PathLike, write_files
from blockir.base import values
from blockir.base.arrays import Array
from blockir.base.choices import PhaseStyle, RotationModelName
from blockir.experiments.common import summary
from blockir.experiments.common.experiment import Experiment
from blockir.experiments.common.interval import ConfidenceInterval, generator
from blockir.experiments.estimation import readout
from blockir.results.base import Result, as_bytes
from blockir.results.display.summary import LabelledRows
from blockir.verify.claim import Verification

E = TypeVar("E", bound=Experiment[Any, Any])
V = TypeVar("V", float, Array)


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentSet(Result, Generic[E, V]):
    """Several experiments, of whose results one quantity is an affine function."""

    _members_key: ClassVar[str]
    """The key under which the report lists the reports of the experiments."""

    experiments: tuple[E, ...]

    @property
    def _quantity(self) -> str:
        """What a printed report calls the quantity."""
        return "result"

    @abstractmethod
    def _combined(self, results: Sequence[float]) -> V:
        """Return the quantity, from one result for each experiment."""

    @abstractmethod
    def _labels(self) -> Sequence[str]:
        """Return what the name of each experiment's file ends in."""

    @abstractmethod
    def _own_report(self, members: Sequence[Mapping[str, Any]]) -> dict[str, Any]: ...

    @abstractmethod
    def _own_rows(self, report: Mapping[str, Any]) -> summary.OwnRows: ...

    @property
    def classical(self) -> V | None:
        """The result by the classical solver, or None for a grid that is too large."""
        results = [each.classical for each in self.experiments if each.classical is not None]
        return self._combined(results) if results else None

    def simulate(self) -> V:
        """Find the result by simulating one run of each circuit. Use it on small grids.

        Returns
        -------
        float or numpy.ndarray
            The response or the tensor that the circuits give.

        Examples
        --------
        >>> import blockir
        >>> blockir.homogenize("poisson2d-2phase", m=2).simulate().round(1).diagonal().tolist()
        [1.3, 1.3]
        """
        return self._combined([each.simulate() for each in self.experiments])

    def sample(self, seed: int | None = None) -> ConfidenceInterval[V]:
        """Simulate one measurement of each whole estimate, and combine them. Use it on small grids.

        Parameters
        ----------
        seed : int, optional
            The seed of the random draws. By default, each call draws anew.

        Returns
        -------
        ConfidenceInterval
            The measured response or tensor. Its interval holds the finite element value wherever
            those of the experiments hold theirs, which each does with 95% confidence.

        Raises
        ------
        BlockirError
            If a run is too large to simulate, or the seed is not a whole number from 0 up.

        Examples
        --------
        >>> import blockir
        >>> blockir.homogenize("poisson2d-2phase", m=2).sample(seed=1).value.shape
        (2, 2)
        """
        rng = generator(seed)
        samples = [each._sample(rng) for each in self.experiments]
        low = high = constant = self._combined([0.0] * len(samples))
        # The quantity is affine, so each experiment adds its own term to either end.
        for k, one in enumerate(samples):
            first, second = (
                self._combined([end if j == k else 0.0 for j in range(len(samples))]) - constant
                for end in (one.low, one.high)
            )
            low, high = low + np.minimum(first, second), high + np.maximum(first, second)
        return ConfidenceInterval(self._combined([one.value for one in samples]), low, high)

    def physical(self, hardware: Hardware) -> PhysicalResources:
        """Estimate the error-corrected machine that runs the whole estimates, one after another.

        Parameters
        ----------
        hardware : str or path
            A machine, as in the `physical` of one experiment.

        Returns
        -------
        PhysicalResources
            The most physical qubits that any of them needs, and the sum of their times.

        Raises
        ------
        BlockirError
            If the machine is unknown, the extra `hardware` is missing, or no machine is found.

        Examples
        --------
        >>> import blockir
        >>> blockir.homogenize("poisson2d-2phase", m=2).physical("superconducting").seconds > 1
        True
        """
        return in_turn([each.physical(hardware) for each in self.experiments])

    def to_clifford_t(self, precision: float | None = None) -> Self:
        """Replace the rotations of every experiment by Clifford and T gates.

        Parameters
        ----------
        precision : float, optional
            The error allowed in each circuit. By default, it follows from `eps`.

        Returns
        -------
        EffectiveTensor or ProbeResponse
            The same experiments, each converted by its own `to_clifford_t`.

        Raises
        ------
        BlockirError
            If the precision is out of range, or the extra `clifford-t` is missing.

        Examples
        --------
        >>> import blockir
        >>> exact = blockir.homogenize("poisson1d", m=2, eps=0.1)
        >>> [each.resources.rotations for each in exact.to_clifford_t().experiments]
        [0]
        """
        converted = tuple(each.to_clifford_t(precision) for each in self.experiments)
        return replace(self, experiments=converted)

    def verify(self, *, time_limit: float | None = None, require_all: bool = False) -> Verification:
        """Verify each experiment in turn.

        Parameters
        ----------
        time_limit : float, optional
            In seconds, for each experiment. The default is 60.
        require_all : bool
            Whether a result that was only sampled fails.

        Returns
        -------
        Verification
            The first failure, or else the result of the least complete check.

        Examples
        --------
        >>> import blockir
        >>> blockir.homogenize("poisson1d", m=2, eps=0.1).verify().ok
        True
        """
        results = []
        for label, experiment in zip(self._labels(), self.experiments, strict=True):
            result = experiment.verify(time_limit=time_limit, require_all=require_all)
            if not result:
                return replace(result, message=f"in the experiment {label}, {result.message}")
            results.append(result)
        weakest = min(results, key=lambda result: (result.complete, -result.error))
        return replace(weakest, message=f"in each of the experiments, {weakest.message}")

    def save(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        phase: PhaseStyle = "gates",
        readable: bool = False,
    ) -> list[Path]:
        """Write one file for each experiment. If writing fails, every file is left as it was.

        Parameters
        ----------
        path : str or path
            The name from which the files are named. `a.qasm` gives `a-plus.qasm` and `a-minus.qasm`
            for a probe. For a tensor it gives `a-11.qasm`, `a-22.qasm` and so on for the unit
            loads, and `a-12.qasm` for the sum of the first two.
        format, phase, readable : optional
            As in the `save` of one experiment.

        Returns
        -------
        list of pathlib.Path
            The files, in the order of `experiments`.

        Raises
        ------
        BlockirError
            If the format is unknown, or a file cannot be written.

        Examples
        --------
        >>> import blockir
        >>> [str(file) for file in blockir.homogenize("poisson2d", m=2).save("cell.qasm")]
        ['cell-11.qasm', 'cell-22.qasm', 'cell-12.qasm']
        """
        paths, style = paths_for(self, path), Style(phase, readable)
        pairs = zip(paths, self.experiments, strict=True)
        write_files([(file, as_bytes(each, format, style, path)) for file, each in pairs])
        return paths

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
            Whether to simulate the circuits, and add their result as `simulated`.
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
            The result, the cost of all experiments together, and the report of each.

        Examples
        --------
        >>> import blockir
        >>> sorted(blockir.homogenize("elasticity2d-2phase", m=2).report()["constants"])
        ['E', 'G', 'nu']
        """
        members = [
            each.report(precision, simulate=simulate, rotation_model=rotation_model)
            for each in self.experiments
        ]
        report = {key: members[0][key] for key in ("name", "operator", "m", "N", "eps")}
        report |= self._own_report(members)
        report["total"] = readout.joint_total([one["total"] for one in members])
        report["classical"] = _as_json(self.classical)
        if simulate:
            report["simulated"] = _as_json(self._combined([one["simulated"] for one in members]))
        if sample:
            report["sampled"] = self.sample(seed).as_dict()
        if hardware is not None:
            costs = [
                each._physical(hardware, precision, rotation_model) for each in self.experiments
            ]
            report["physical"] = in_turn(costs).as_dict()
        return report | {self._members_key: members}

    def _summary(self, report: Mapping[str, Any] | None = None) -> LabelledRows:
        report = report or self.report()
        members = report[self._members_key]
        return summary.set_rows(report, self._quantity, self._own_rows(report), members)


Experiments = Experiment[Any, Any] | ExperimentSet[Any, Any]


def members_of(result: Experiments) -> tuple[Experiment[Any, Any], ...]:
    return (result,) if isinstance(result, Experiment) else result.experiments


def paths_for(result: Experiments, path: PathLike) -> list[Path]:
    """Return the file of each experiment, if the result is saved under this name."""
    file = Path(values.path(path))
    if isinstance(result, Experiment):
        return [file]
    return [file.parent / f"{file.stem}-{label}{file.suffix}" for label in result._labels()]


def _as_json(value: float | Array | None) -> object:
    return value.tolist() if isinstance(value, np.ndarray) else value
