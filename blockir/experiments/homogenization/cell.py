"""A cell whose effective tensor is sought: its boundary conditions, its loads and its bounds."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from blockir.base import values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.compiler.driver import Compiler
from blockir.experiments.multilevel.layout import Multilevel
from blockir.experiments.multilevel.medium import Medium, is_singular, require_in_range
from blockir.frontends.operators.ends import FIXED, FREE
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.operator import nodes_of
from blockir.frontends.operators.placement import Placement

CONDITIONS = ("periodic", "fixed", "plates")


class Bounds(NamedTuple):
    """The phases' arithmetic and harmonic means, between which the effective tensor lies."""

    voigt: Array
    reuss: Array
    exact: bool
    """False where the volume fractions are sampled."""


class UnitCell(Medium):
    """A medium under a mean gradient. Its ends constrain the fluctuation about that gradient."""

    command, otherwise = "homogenize", ""

    def held_axes(self, conditions: str, load: Array) -> tuple[bool, ...]:
        """Return on which axes the conditions hold both faces. A periodic cell gives ()."""
        if self.mesh.placement.walls:
            raise BlockirError(
                'boundary: homogenize sets the ends itself; set boundary = "periodic", and for '
                "walls give the conditions fixed or plates (--conditions)"
            )
        if self.supports:
            raise BlockirError("supports: homogenize holds the cell itself; leave them out")
        if conditions != "plates":
            return (True,) * self.dim if conditions == "fixed" else ()
        if self.components > 1 or np.count_nonzero(load) > 1:
            raise BlockirError(
                "conditions: plates are for conduction along one axis, as with the load 1,0; "
                "otherwise use fixed or periodic"
            )
        return tuple((load != 0).tolist())

    def held_on(self, axes: tuple[bool, ...]) -> "UnitCell":
        """Return the same elements, with Dirichlet ends on these axes and Neumann on the others."""
        if not axes:
            return self
        ends = tuple(FIXED if is_held else FREE for is_held in axes)
        placement = Placement.of(nodes_of(self.mesh.grid.sizes, ends), ends, True)
        mesh = MeshModel(self.mesh.pieces, self.mesh.microstructure, placement)
        return UnitCell(mesh, self.matrices, self.spacing)

    def load(self, given: object) -> Array:
        """A user's load, checked."""
        entries = given.split(",") if isinstance(given, str) else given
        listed = list(entries) if values.is_list(entries) else [entries]  # type: ignore[call-overload]
        load = np.array([values.named("load", values.real, entry) for entry in listed])
        count = self.load_basis.shape[1]
        kind = "mean gradient" if self.components == 1 else "mean strain in Voigt order"
        example = ",".join(["1"] + ["0"] * (count - 1))
        if len(load) != count:
            raise BlockirError(
                f"load: its length is {len(load)}, but that of the {kind} is {count} in "
                f"{self.dim}D, as in {example}"
            )
        if not 1e-100 < np.abs(load).max() < 1e100:
            raise BlockirError(
                f"load: {brief(given)} is zero or out of range; give a {kind} such as {example}"
            )
        return load

    @cached_property
    def bounds(self) -> Bounds:
        codes, shares, exact = self.shares
        moduli = self.blend(self.moduli, codes)
        voigt = np.tensordot(shares, moduli, 1)
        return Bounds(voigt, self._in_series(moduli, shares), exact)

    @cached_property
    def series_stiffness(self) -> Array:
        """The Reuss bound, but a graded material counts as a mixture of its two ends."""
        if not self.mesh.ramp or len(self.moduli) == 1:
            return self.bounds.reuss
        codes, shares, _ = self.shares
        upper = float(shares @ codes) / self.mesh.ramp
        return self._in_series(self.moduli[[0, -1]], np.array([1 - upper, upper]))

    @cached_property
    def _layouts(self) -> dict[tuple[Compiler, float], Multilevel]:
        return {}

    def layout(self, compiler: Compiler, weight: float = 0) -> Multilevel:
        """Return the registers and the material, which all loads share.

        With a `weight`, the material first takes from a mean gradient e the gradient that the flux
        `weight` × `series_stiffness` × e has in each phase.
        """
        if (compiler, weight) not in self._layouts:
            basis, strains = self.load_basis, None
            if weight:
                taken = np.linalg.pinv(self.moduli) @ (weight * self.series_stiffness)
                strains = np.eye(len(basis)) - basis @ taken @ np.linalg.pinv(basis)
            self._layouts[compiler, weight] = Multilevel(self, compiler, strains=strains)
        return self._layouts[compiler, weight]

    def _in_series(self, moduli: Array, shares: Array) -> Array:
        if is_singular(moduli).any():
            return np.zeros(moduli.shape[1:])
        resistance = np.tensordot(shares, np.linalg.inv(moduli), 1)
        if any(ends.has_free for ends in self.mesh.ends):
            # Between plates the mean gradient across the load is free, which lowers the bound.
            resistance = np.diag(resistance.diagonal())
        return np.linalg.inv(resistance)

    def energy_range(self, load: Array) -> tuple[float, float]:
        """What the load's energy density certainly lies between."""
        density = float(np.abs(self.moduli[self.present]).max()) * float(np.abs(load).max()) ** 2
        energies = [density, density * self.volume]
        require_in_range("load: its energy", energies, "the load or the materials")
        voigt, reuss, exact = self.bounds
        if exact:
            return float(load @ reuss @ load), float(load @ voigt @ load)
        moduli = self.moduli[self.present]
        least = 0.0 if is_singular(moduli).any() else np.linalg.eigvalsh(moduli).min()
        return float(least * load @ load), float((load @ moduli @ load).max())

    @property
    def is_porous(self) -> bool:
        """Whether the cell is one material beside a void."""
        solid = [phase for phase in self.present if self.moduli[phase].any()]
        return self.has_void and not (self.mesh.ramp or np.ptp(self.moduli[solid], axis=0).any())
