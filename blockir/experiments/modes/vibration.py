"""A vibrating part: its modes, how strongly a uniform start excites each, and the filter."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from blockir.base import progress, tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.modes.density import Density, Inertia
from blockir.experiments.modes.eigensolver import REPEATED, lowest_modes
from blockir.experiments.multilevel import calls, classical
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import require_in_range
from blockir.experiments.multilevel.thin_features import has_thin_feature
from blockir.ir.grid import AXIS_NAMES

LEAST_MASS = 1e-6
"""A mode whose effective mass is a smaller fraction than this counts as not excited."""


class Mode(NamedTuple):
    eigenvalue: float
    effective_mass: float
    shape: Array
    is_excited: bool
    """Whether the start excites this mode, or another of the same eigenvalue."""


class Vibration:
    """The equation K u = λ M u on a lattice, which may be a coarser mesh."""

    def __init__(self, lattice: Lattice, density: Density, component: int, count: int) -> None:
        """The start is a uniform displacement of this component."""
        self.lattice, self.density, self.component, self._count = lattice, density, component, count
        self.inertia = Inertia(density, lattice)

    @cached_property
    def _all_modes(self) -> list[Mode]:
        """The first mode of a repeated eigenvalue is given all of its effective mass."""
        values, shapes = lowest_modes(self.inertia, self._count)
        values = values * (self.lattice.unit / self.inertia.unit)
        require_in_range("an eigenvalue", values, "the materials or the density")
        uniform = np.zeros(self.lattice.shape)
        uniform[self.component] = 1
        forces = self.inertia.times(uniform)
        shares = np.array([np.vdot(shape, forces) for shape in shapes]) / math.sqrt(forces.sum())
        starts = np.flatnonzero(np.diff(values, prepend=0) > REPEATED * values)
        modes = []
        for first, stop in pairwise([*starts, len(values)]):
            mass = float(np.sum(shares[first:stop] ** 2))
            turned = np.tensordot(np.linalg.svd(shares[None, first:stop])[2], shapes[first:stop], 1)
            for k, shape in enumerate(turned):
                own = mass if not k and mass > tolerances.NULL else 0.0
                modes.append(Mode(float(values[first + k]), own, shape, mass >= LEAST_MASS))
        return modes

    @property
    def modes(self) -> list[Mode]:
        return self._all_modes[: self._count]

    @cached_property
    def lowest(self) -> Mode:
        """The lowest mode that the start excites."""
        found = next((mode for mode in self.modes if mode.is_excited), None)
        if found is None:
            along = f" along {AXIS_NAMES[self.component]}" if self.lattice.shape[0] > 1 else ""
            raise BlockirError(
                f"direction: a uniform start{along} excites none of the listed modes, so the "
                "circuit cannot find them; give another direction, or a larger count"
            )
        return found

    @property
    def value(self) -> float | None:
        return None if self.lattice.is_coarse else self.lowest.eigenvalue

    def filter(self, gap: calls.Gap | None, alpha: float, scale: float, eps: float) -> calls.Filter:
        """Return a filter that raises no excited eigenvalue by more than eps. `scale` is 1/t²."""
        is_thin = has_thin_feature(self.lattice, media=[self.density.distribution])

        def for_gap(gap: calls.Gap) -> calls.Filter:
            return gap.filter(_allowed(self.lowest.eigenvalue / scale, eps))

        def calibrate(lattice: Lattice) -> calls.Filter:
            is_own = lattice is self.lattice
            part = self if is_own else Vibration(lattice, self.density, self.component, self._count)
            return part._calibrated(alpha, scale, eps)

        return calls.filter_of_part(self.lattice, alpha, gap, for_gap, calibrate, is_thin)

    def _calibrated(self, alpha: float, scale: float, eps: float) -> calls.Filter:
        """A mode's probability p errs as a cell's energy does under the load M u.

        The errors of all excited modes together stay within what each is allowed, which also bounds
        how far the filter can split a repeated eigenvalue.
        """
        shift = scale * self.inertia.unit / self.lattice.unit
        highest = self.modes[-1].eigenvalue * (1 + REPEATED)
        excited = [m for m in self._all_modes if m.is_excited and m.eigenvalue <= highest]
        solves = []
        for done, mode in enumerate(excited, 1):
            odds = mode.eigenvalue / scale
            with progress.silenced():
                solution = classical.solve(
                    self.lattice,
                    self.inertia.times(mode.shape),
                    added=lambda field: shift * self.inertia.times(field),
                    tolerance=tolerances.SOFT_COLUMN * eps * min(odds, 1),
                )
            solves.append(solution.lanczos.scaled(1 / (_allowed(odds, eps) * solution.work)))
            progress.report("number of calls", done / len(excited))
        return calls.calibrated(self.lattice, solves, alpha, 1)


def _allowed(odds: float, eps: float) -> float:
    """Return the error of 1 - p, as a share of it, that raises the odds p / (1 - p) by eps."""
    return odds * eps / (1 + odds * (1 + eps))


def frequency(eigenvalue: float) -> float:
    return math.sqrt(eigenvalue) / (2 * math.pi)
