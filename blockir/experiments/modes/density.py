"""The density of a part, and its consistent mass matrix."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.multilevel import material
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import Medium, require_in_range
from blockir.frontends.description import shown_value
from blockir.frontends.microstructure.field import is_field
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.physics import Assembled, Mass, mesh_of
from blockir.frontends.operators.quadrature import Cell


@dataclass(frozen=True, eq=False)
class Density:
    """The mass per unit volume. A void has none, whatever its density is given as."""

    body: Medium
    distribution: Medium
    """Where the density varies. Its matrices are the 1 x 1 densities of its phases."""
    needs_mask: bool
    """Whether `distribution` alone leaves some mass in a void."""
    text: str

    @classmethod
    def of(cls, given: Any, operator: Assembled, body: Medium) -> "Density":  # noqa: ANN401
        """`given` is a number, a value for each phase or a field, as for the operator `Mass`."""
        keys: dict[str, Any] = {"dim": body.dim, "boundary": body.mesh.ends}
        keys |= {"spacing": [1.0] * body.dim}
        keys |= (
            {"elements": body.placement.nodes} if operator.elements else {"N": body.mesh.grid.sizes}
        )
        shape = None if is_field(given) else operator.microstructure
        mass = Mass(density=given, microstructure=shape, **keys)
        mesh, _ = mesh_of(mass)
        values = mesh.pieces[0].matrices.sum(axis=(1, 2), keepdims=True)
        needs_mask = body.has_void
        if needs_mask and not (body.mesh.ramp or is_field(given)):
            values = values * body.mesh.solid_phases[:, None, None]
            mesh, needs_mask = body.mesh, False
        require_in_range("density: an element's mass", values[values > 0] * body.volume, "it")
        return cls(
            body, replace(body, mesh=mesh, matrices=values), needs_mask, shown_value(mass.density)
        )

    def at(self, elements: list[Array]) -> Array:
        """Return the density of these elements, as [z, y, x], without any oracle."""
        codes = self.distribution.codes(elements)
        is_solid = self.body.mesh.is_solid(self.body.codes(elements))
        values = self.distribution.blend(self.distribution.matrices, codes.ravel()).reshape(
            codes.shape
        )
        if (is_solid & (values == 0)).any():
            raise BlockirError(
                "density: is zero on an element that is not a void; give every solid a positive "
                "density, or make it a void with a stiffness of 0"
            )
        return np.asarray(values * is_solid)

    @cached_property
    def roots(self) -> list[tuple[float, MeshModel]]:
        """Weights w_k and operators M_k, whose squares give the density as Σ w_k M_k²."""
        return material.weighted_roots(np.sqrt(self.distribution.matrices), self.distribution)

    @property
    def masks(self) -> list[MeshModel]:
        return [material.solid_mask(self.body)] if self.needs_mask else []


class Inertia:
    """The mass matrix M on a lattice, in multiples of `unit`. It is never assembled."""

    def __init__(self, density: Density, lattice: Lattice) -> None:
        self.lattice = lattice
        values = density.at(lattice.samples)
        if not values.any():
            raise BlockirError("the part is too thin for the coarser mesh; use a smaller grid")
        self.mean_density = float(values.mean())
        if lattice.is_coarse and not density.needs_mask:  # The start needs that of the true mesh.
            distribution = density.distribution
            codes, shares, _ = distribution.shares
            self.mean_density = float(
                shares @ distribution.blend(distribution.matrices, codes).ravel()
            )
        self.unit = float(values.max()) * density.body.volume * math.prod(lattice.ratios)
        self._weights = values / values.max()
        self._element = Cell([1.0] * lattice.medium.dim).mass()

    def times(self, field: Array) -> Array:
        values = np.array([field[:, *at] * self._weights for at in self.lattice.corners])
        total = np.zeros(field.shape)
        for at, forces in zip(
            self.lattice.corners, np.tensordot(self._element, values, 1), strict=True
        ):
            total[:, *at] += forces
        return total
