"""A part with prescribed values: what the affine field contributes, and what the solve adds."""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.compliance.loaded_part import LoadedPart
from blockir.experiments.compliance.prescribed import AffineField
from blockir.experiments.compliance.sources import PlacedLoad, nodal_forces
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import require_in_range
from blockir.frontends.microstructure.volume_fractions import phase_shares
from blockir.ir.grid import Grid


class DisplacedPart(LoadedPart):
    """The equation K v = f - K u₀, whose solution adds to the affine field u₀."""

    def __init__(
        self,
        lattice: Lattice,
        loads: Sequence[PlacedLoad],
        affine: AffineField,
        keeps_field: bool = False,
    ) -> None:
        largest = float(np.abs(affine.terms).max())
        require_in_range("supports: the square of a value", [largest * largest or 1], "the values")
        self.affine, self.is_offset_estimated = affine, False
        self._is_measured = not loads
        """Whether the solve also finds uᵀKu and the work of the ambients."""
        self._measured = (0.0, 0.0)
        sources = [*loads, *affine.loads(-1)]
        super().__init__(lattice, sources, "loads", keeps_field, may_vanish=True)
        self.given = loads

    def _on(self, lattice: Lattice) -> LoadedPart:
        return LoadedPart(lattice, self.sources, may_vanish=True)

    def _energy_of(self, varying: Array) -> float:
        """Return uᵀKu on the lattice, for u₀ plus a field."""
        return self.lattice.energy(varying + self.affine.on(self.lattice)) * self.lattice.unit

    @cached_property
    def _lattice_energy(self) -> float:
        return self._energy_of(np.zeros(self.lattice.shape))

    @property
    def strain_energy(self) -> float:
        """The part of u₀ᵀKu₀ that is due to its gradient, on the lattice."""
        lattice = self.lattice
        gradient = self.affine.gradient * np.repeat(lattice.ratios, lattice.medium.components)
        return lattice.energy(np.zeros(lattice.shape), gradient) * lattice.unit

    @property
    def _most_work(self) -> float | None:
        """Under prescribed values alone, the compliance is at most u₀ᵀKu₀."""
        if not self._is_measured or any(face.ambient.any() for face in self.lattice.medium.robin):
            return None
        return self._lattice_energy * self.lattice.unit / self._size / self._size

    def _on_solution(self, field: Array) -> None:
        if self._is_measured:
            varying, lattice = field * (self._size / self.lattice.unit), self.lattice
            ambients = nodal_forces(self.affine.loads(0), lattice)
            work = float(np.vdot(ambients, varying + self.affine.on(lattice)))
            self._measured = self._energy_of(varying), work

    @property
    def energy(self) -> float:
        """uᵀKu on the lattice, if there are no loads."""
        self._solved  # noqa: B018
        return self._measured[0]

    def remaining_share(self) -> float:
        """Return uᵀKu over u₀ᵀKu₀. Raise an error if no energy remains to be measured."""
        if self.energy <= tolerances.NULL * self.lattice.softest * self._lattice_energy:
            doubt = " on the coarser mesh that sets the cost" if self.lattice.is_coarse else ""
            raise BlockirError(
                f"supports: the prescribed values give no energy{doubt}, since no connected "
                "piece is held at two values that it resists; add a load and a probe"
            )
        return min(self.energy / self._lattice_energy, 1.0)

    @property
    def reaction(self) -> float | None:
        """The force of the one support that has a value, along that value. Otherwise None."""
        held = [each.held for each in self.lattice.medium.supports if any(each.held.values())]
        if len(held) != 1 or self.lattice.is_coarse:
            return None
        moved = [value for value in held[0].values() if value]
        distance = moved[0] if len(moved) == 1 else math.hypot(*moved)
        return (self.energy - self._measured[1]) / distance

    @cached_property
    def affine_energy(self) -> float:
        """u₀ᵀKu₀ on the true mesh. A coarser one is exact for all but the volume fractions."""
        lattice, medium, gradient = self.lattice, self.lattice.medium, self.affine.gradient
        if not (lattice.is_coarse and medium.planes and gradient.any()):
            return self._lattice_energy
        planes = [medium.placement.on_grid(plane) for plane in medium.planes]
        shares, is_exact = phase_shares(planes, Grid.of_nodes(*medium.placement.nodes))
        if not is_exact:
            self._warn_of_estimate(
                "the volume fractions are sampled, so the energy of the affine field"
            )
        counted = np.bincount(lattice.codes.ravel(), minlength=len(shares)) / lattice.codes.size
        energies = medium.blend(
            (medium.tensors @ gradient @ gradient)[:, None, None], np.arange(len(shares))
        )
        change = float((shares - counted) @ energies.ravel())
        return self._lattice_energy + change * math.prod(medium.placement.nodes)

    def affine_response(self, probe: LoadedPart) -> float:
        """Return gᵀu₀."""
        lattice, medium = self.lattice, self.lattice.medium
        spread = [source for source in probe.sources if source.spread_axes(medium.dim)]
        if lattice.is_coarse and any(s.region or s.profile or medium.planes for s in spread):
            self._warn_of_estimate(
                "the probe is summed on a coarser mesh, so its work on the affine field"
            )
        return float(np.vdot(nodal_forces(probe.sources, lattice), self.affine.on(lattice)))

    def known_field(self) -> Array:
        return self.affine.on(self.lattice)

    def _warn_of_estimate(self, what: str) -> None:
        self.is_offset_estimated = True
        warnings.warn(
            f"{what}, which the report states as offset, is an estimate. The result may be too "
            "high or too low by more than eps",
            stacklevel=1,
        )
