"""What the rows of a compliance must be on one element."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.experiments.compliance.sources import PlacedLoad
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.mesh_check import Element, Trial
from blockir.frontends.microstructure.shapes import Microstructure

_ENTRIES = 4
"""The number of nodes of each load at which to check."""


@dataclass(frozen=True, eq=False)
class PartReference:
    """The start vector is the unit vector of one row, which holds the loads' work over t."""

    medium: Medium
    sources: Sequence[PlacedLoad]
    scale: float
    """t²."""

    @property
    def regions(self) -> list[Microstructure]:
        return [source.region for source in self.sources if source.region]

    def loaded_elements(self) -> Iterator[Element]:
        for share in np.linspace(0, 1, _ENTRIES):
            for source in self.sources:
                at = {a: int(x[round(share * (len(x) - 1))]) for a, x in source.nodes.items()}
                sizes = self.medium.placement.nodes
                yield tuple(min(at.get(a, n // 2), n - 1) for a, n in enumerate(sizes))

    def wrong_rows(self, trial: Trial) -> Iterator[str]:
        if list(trial.start.values()) != [1]:
            yield "the filter does not start from the unit vector of one row"
            return
        (load_row,), rows = trial.start, dict(trial.image)
        found = rows.pop(load_row, 0).real * math.sqrt(self.scale)
        yield from trial.wrong_energy(rows)
        terms = np.concatenate([self._work(source, trial) for source in self.sources])
        wanted = math.fsum(terms)
        if not abs(found - wanted) <= tolerances.POLYNOMIAL_BLOCK * np.abs(terms).sum():
            yield f"the load's row and the scale give the work {found:.9g}, but it is {wanted:.9g}"

    def _work(self, source: PlacedLoad, trial: Trial) -> Array:
        """Return the terms of a load's work on the trial's function.

        Along the axes on which it is spread, only the trial's element counts.
        """
        medium, spread = self.medium, source.spread_axes(self.medium.dim)
        if not spread:
            return np.ravel(source.forces * trial.at([*source.nodes.values()]))
        if not trial.reaches(spread):
            return np.zeros(1)
        factor, ratios = source.factors(medium, trial.indices).item(), np.ones(medium.dim)
        terms = [
            factor * value * source.at_corner(medium, trial.indices, corner, ratios).ravel()
            for corner, value in trial.at_corners(source.nodes)
        ]
        return np.concatenate(terms)
