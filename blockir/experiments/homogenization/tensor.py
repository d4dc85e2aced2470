"""The result of `homogenize` without a load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.common.experiment_set import ExperimentSet
from blockir.experiments.common.settings import Settings
from blockir.experiments.common.summary import OwnRows
from blockir.experiments.homogenization.constants import Constants, elastic_constants, tortuosity
from blockir.experiments.homogenization.plan import CellPlanner
from blockir.experiments.homogenization.result import Homogenization, cell_rows
from blockir.experiments.multilevel.result import set_calls_row, shared_keys
from blockir.results.base import built


@dataclass(frozen=True, eq=False, repr=False)
class EffectiveTensor(ExperimentSet[Homogenization, Array]):
    """The whole conductivity tensor or Voigt matrix, from one experiment for each of its entries.

    The unit loads give the diagonal. The load e_i + e_j gives C_ii + 2 C_ij + C_jj, so the error of
    C_ij is relative to the diagonal. Between plates only the diagonal is defined, and the other
    entries are 0.

    Attributes
    ----------
    experiments : tuple of Homogenization
        The unit loads first, then the pairs.
    voigt : numpy.ndarray
        The upper bound, which is the arithmetic mean of the phases.
    reuss : numpy.ndarray
        The lower bound, which is the harmonic mean of the phases.

    Examples
    --------
    >>> import blockir
    >>> blockir.homogenize("poisson2d-2phase", m=3).classical.round(4).diagonal().tolist()
    [1.2947, 1.2947]
    """

    _members_key = "loads"

    @property
    def _quantity(self) -> str:
        return "effective tensor"

    voigt: Array = field(repr=False)
    reuss: Array = field(repr=False)
    _is_porous: bool = False
    """Whether the cell is one material beside a void."""

    def _entries(self) -> list[tuple[int, int]]:
        """Return the entry of the tensor that each experiment is for."""
        loaded = (np.flatnonzero(each.load).tolist() for each in self.experiments)
        return [(indices[0], indices[-1]) for indices in loaded]

    def _combined(self, results: Sequence[float]) -> Array:
        tensor = np.diag(results[: len(self.voigt)])
        for (i, j), energy in zip(self._entries(), results, strict=True):
            if i != j:
                tensor[i, j] = tensor[j, i] = (energy - results[i] - results[j]) / 2
        return tensor

    def _labels(self) -> list[str]:
        return [f"{i + 1}{j + 1}" for i, j in self._entries()]

    def _own_report(self, members: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        classical = self.classical
        return shared_keys(members) | {
            "conditions": members[0]["conditions"],
            "upper_bound_only": any(one["upper_bound_only"] for one in members),
            "bounds_suffice": all(one["bounds_suffice"] for one in members),
            "voigt": self.voigt.tolist(),
            "reuss": self.reuss.tolist(),
            "constants": {} if classical is None else self._constants(classical),
        }

    def _constants(self, tensor: Array) -> Constants:
        dim = self.experiments[0].expression.grid.dim
        if len(tensor) > dim:
            return elastic_constants(tensor, dim)
        return tortuosity(tensor, self.voigt) if self._is_porous else {}

    def _own_rows(self, report: Mapping[str, Any]) -> OwnRows:
        rows = cell_rows(report, max(each._least_result or 0 for each in self.experiments))
        constants = [
            (name, ", ".join("undefined" if x is None else f"{x:.7g}" for x in entries))
            for name, entries in report["constants"].items()
        ]
        run = [set_calls_row(report["loads"])]
        return rows._replace(run=run, answer=[*rows.answer, *constants])


def homogenized(
    operator: object, settings: Settings, load: object = None, conditions: str = "periodic"
) -> Homogenization | EffectiveTensor:
    """Return the experiment of one load, or without a load those of the whole tensor."""
    planner = CellPlanner(operator, settings, conditions)
    if load is not None:
        return built(Homogenization(*planner.plan(planner.periodic.load(load))))
    units = list(np.eye(planner.periodic.load_basis.shape[1]))
    pairs = [] if planner.conditions == "plates" else [a + b for a, b in combinations(units, 2)]
    plans = (planner.plan(each, is_first=k == 0) for k, each in enumerate(units + pairs))
    experiments = tuple(built(Homogenization(*plan)) for plan in plans)
    voigt, reuss, _ = planner.cell_for(units[0]).bounds
    return EffectiveTensor(experiments, voigt, reuss, planner.periodic.is_porous)
