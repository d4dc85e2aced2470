"""One load on one cell: the state that the circuit starts from, and the classical solve."""

import math
import warnings
from functools import cached_property, partial

import numpy as np

from blockir.base import limits, tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.homogenization.cell import UnitCell
from blockir.experiments.multilevel import calls, classical
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.layout import Multilevel
from blockir.experiments.multilevel.medium import load_basis
from blockir.experiments.multilevel.thin_features import has_thin_feature
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.states import Superposition

LEAST_SHARE = 1e-6
"""A load that a void cuts off has no energy to be relative to. This share of Voigt's stands in."""


def load_state(multilevel: Multilevel, load: Array) -> Expression:
    """Return the one column C^½ E, scaled so that its squared norm is an energy density."""
    cell, factors = multilevel.medium, multilevel.from_zero()
    for axis in range(cell.dim):
        multilevel.spread(factors, axis)
    amplitudes = load_amplitudes(load, cell.spacing, multilevel.grid.sizes)
    register = multilevel.component + multilevel.direction
    factors.then(Superposition(factors.space, register, tuple(amplitudes.tolist())))
    # A uniform gradient is all mean and no slope.
    factors.then(Superposition(factors.space, multilevel.corners, (1.0,)))
    multilevel.weigh(factors)
    return factors.product()


def load_amplitudes(load: Array, spacing: Array, sizes: tuple[int, ...]) -> Array:
    """Return the load's gradient on the padded registers of the direction and the component."""
    dim = len(spacing)
    components = 1 if len(load) == dim else dim
    gradient = np.zeros([1 << (n - 1).bit_length() for n in (dim, components)])
    entries = load_basis(spacing, components) @ load / spacing.prod() ** 0.5
    gradient[:dim, :components] = entries.reshape(dim, -1)
    # The uniform state of an axis is normalized only if its length is a power of two.
    return gradient.ravel() / math.prod(n**0.5 for n in sizes if n.bit_count() > 1)


class CellProblem:
    """The fluctuation that minimizes the energy of a mean gradient."""

    def __init__(
        self, cell: UnitCell, lattice: Lattice, load: Array, keeps_field: bool = False
    ) -> None:
        self._keeps_field = keeps_field
        self._field: Array | None = None
        self.cell, self.lattice, self.load = cell, lattice, load
        gradient = cell.load_basis @ load * np.repeat(lattice.ratios, cell.components)
        self._size = float(np.abs(gradient).max())
        self._gradient = gradient / self._size

    @property
    def _density(self) -> float:
        """The energy density that an energy of 1 on the lattice stands for."""
        lattice = self.lattice
        volume = self.cell.volume * math.prod(self.cell.placement.nodes)
        return lattice.unit / volume * self._size**2

    def _solve(self) -> tuple[classical.Solution, float]:
        lattice, gradient = self.lattice, self._gradient
        uniform = lattice.energy(np.zeros(lattice.shape), gradient)
        forces = lattice.forces(np.zeros(lattice.shape), -gradient)
        solution = classical.solve(lattice, forces, uniform)
        energy = lattice.energy(solution.field, gradient)
        if self.cell.has_void and energy < tolerances.NULL * lattice.softest * uniform:
            energy = 0.0
        return solution, energy * self._density

    @cached_property
    def _solved(self) -> tuple[classical.Lanczos, float]:
        """What is kept of a solve. The field is large, and only a plot needs it."""
        solution, energy = self._solve()
        self._field = solution.field if self._keeps_field else None
        if not energy:
            result = "on the coarser mesh, so the result may be zero"
            warnings.warn(
                f"the cell does not carry the load {', '.join(f'{x:g}' for x in self.load)}: "
                "voids cut every path along it"
                + (f" {result}" if self.lattice.is_coarse else ", so the result is zero"),
                stacklevel=1,
            )
        return solution.lanczos, energy

    @property
    def value(self) -> float | None:
        """The energy density load · C_eff · load, or None for a cell past the limit."""
        return None if self.lattice.is_coarse else self._solved[1]

    def fluxes(self) -> Array:
        """Return each element's mean flux or stress, as [entry, z, y, x]."""
        self._solved  # noqa: B018
        field = self._solve()[0].field if self._field is None else self._field
        return self._size * self.lattice.fluxes(field, self._gradient)

    def filter(self, gap: calls.Gap | None, alpha: float, eps: float) -> tuple[calls.Filter, float]:
        """Return a filter of relative accuracy eps, and the energy to which that is relative.

        At a very high contrast no filter within the limit may reach that accuracy. Where the user
        has asked for the spectrum, or a void needs it, eps is then relative to a larger energy.
        """
        try:
            return self._filter(gap, alpha, eps, least_share=0)
        except limits.LimitError:
            if gap is not None and gap.source == calls.PROVED:
                raise
            return self._filter(gap, alpha, eps, LEAST_SHARE)

    def _filter(
        self, gap: calls.Gap | None, alpha: float, eps: float, least_share: float
    ) -> tuple[calls.Filter, float]:
        reuss, most = self.cell.energy_range(self.load)
        if not most > 0:
            raise BlockirError("load: no phase resists it, so its energy is zero")
        floor = least_share * most

        def bounded(energy: float) -> float:
            return max(min(energy, most), floor) if energy else LEAST_SHARE * most

        def for_gap(gap: calls.Gap) -> calls.Filter:
            least = bounded(reuss or self._solved[1])  # With a void, Reuss's bound is 0.
            return gap.filter(eps * least / max(most - least, eps * least))

        def for_spectrum(lattice: Lattice) -> calls.Filter:
            if lattice is self.lattice:
                problem, (lanczos, energy) = self, self._solved
            else:
                problem = CellProblem(self.cell, lattice, self.load)
                solution, energy = problem._solve()
                lanczos = solution.lanczos
            allowed = eps * bounded(energy) / problem._density
            return calls.calibrated(lattice, [lanczos], alpha, allowed)

        is_thin = partial(has_thin_feature, self.lattice)
        plan = calls.choose_filter(self.lattice, alpha, gap, for_gap, for_spectrum, is_thin)
        has_gap = plan.source in (calls.GIVEN_KAPPA, calls.PROVED)
        if has_gap and not reuss and is_thin():  # The energy still comes from the coarser mesh.
            calls.warn_of_coarser_mesh(self.lattice, calls.THIN_FEATURE)
        least = reuss if has_gap and reuss else self._solved[1]
        if 0 < least < floor:
            warnings.warn(
                f"the energy may be as low as {least:.3g}, but eps is relative to {floor:.3g}, a "
                "millionth of its upper bound. The circuit's result may be too high by up to "
                f"{eps * floor:.3g}; use a smaller eps or a lower contrast",
                stacklevel=1,
            )
        return plan, bounded(least)
