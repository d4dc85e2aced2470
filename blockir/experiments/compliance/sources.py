"""Loads on a mesh, in the forms that the circuit and the classical solver both read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.value_rows import corner_shares
from blockir.frontends.microstructure.centre_array import phases_at
from blockir.frontends.microstructure.quantized import FieldPicture
from blockir.frontends.microstructure.shapes import Box, Microstructure


@dataclass(frozen=True, eq=False)
class PlacedLoad:
    """A load that is spread over the elements of some axes, and lies at nodes along the others.

    A body load is spread along all axes, a face load along all but one, and the rest along none.
    """

    nodes: dict[int, Array]
    """For each concentrated axis, the node of each entry. Node 0 is at the low end."""
    forces: Array
    """The force on one element of the spread axes, as [entry, component]."""
    region: Microstructure | None = None
    profile: FieldPicture | None = None
    """A factor for each element, if the load varies."""

    def times(self, factor: float) -> Self:
        return replace(self, forces=factor * self.forces)

    @property
    def size(self) -> float:
        """The largest force on an element or a node."""
        rounded = self.profile.quantized if self.profile else None
        largest = max(abs(rounded.low), abs(rounded.high)) if rounded else 1
        return float(np.abs(self.forces).max() * largest)

    def spread_axes(self, dim: int) -> list[int]:
        return [axis for axis in range(dim) if axis not in self.nodes]

    def within_face(self, medium: Medium, elements: Sequence[Array]) -> list[Array]:
        """Replace the indices across a loaded face by that of the face's own layer of elements."""
        return [
            np.minimum(self.nodes[a], line.elements - 1) if a in self.nodes else elements[a]
            for a, line in enumerate(medium.lines)
        ]

    def factors(self, medium: Medium, elements: Sequence[Array]) -> Array:
        """Return the multiple of `forces` that each element carries, as [z, y, x].

        `elements` has the indices to test on each axis. A face has only its own layer of elements.
        This queries no oracle.
        """
        chosen, sizes = self.within_face(medium, elements), medium.placement.nodes
        is_loaded = medium.mesh.is_solid(medium.codes(chosen))
        if self.region:
            is_loaded &= phases_at(self.region, chosen, sizes) > 0
        if self.profile is None:
            return is_loaded
        rounded, levels = self.profile.quantized, phases_at(self.profile, chosen, sizes)
        return np.where(is_loaded, rounded.low + rounded.step * levels, 0)

    def share_on_level(self, medium: Medium, level: int) -> float:
        """Return the squared norm of a load on part of a face, over that on the whole face."""
        if not (self.nodes and isinstance(self.region, Box)):
            return 1.0
        axes = self.spread_axes(medium.dim)
        widths = np.subtract(self.region.high, self.region.low)[axes]
        in_elements = widths * [medium.lines[axis].elements / 2**level for axis in axes]
        return float(np.prod(widths * np.minimum(in_elements, 1)))

    def _on_lattice(self, lattice: Lattice) -> Array:
        """Return `factors`. A coarser element carries its share of a loaded part of a face."""
        medium, part = lattice.medium, self.region
        if not (lattice.is_coarse and self.nodes and isinstance(part, Box)):
            return self.factors(medium, lattice.samples)
        factors = replace(self, region=None).factors(medium, lattice.samples)
        for axis in self.spread_axes(medium.dim):
            edges = np.linspace(0, 1, lattice.counts[axis] + 1)
            inside = edges.clip(*(np.array(corner)[axis] for corner in (part.low, part.high)))
            factors = factors * (np.diff(inside) / edges[1]).reshape(-1, *[1] * axis)
        return factors

    def is_felt(self, medium: Medium, elements: Sequence[Array]) -> bool:
        """Return whether any of these elements carries some of the load."""
        return bool(self.factors(medium, elements).any())

    def at_corner(
        self, medium: Medium, elements: Sequence[Array], corner: Sequence[int], ratios: Array
    ) -> Array:
        """Return the forces on one corner of these elements, as [component, z, y, x].

        The elements stand for larger ones, whose sides are `ratios`. The result is not yet
        multiplied by `factors`, nor by the size of the larger element.
        """
        share = self.forces[0] / 2 ** len(self.spread_axes(medium.dim))
        return np.reshape(share, (-1, *[1] * medium.dim))

    def add_to(self, total: Array, lattice: Lattice) -> None:
        """Add the load, integrated against the shape functions of a lattice, to nodal forces."""
        medium, spread = lattice.medium, self.spread_axes(lattice.medium.dim)
        if not spread:
            self._add_at_nodes(total, lattice)
            return
        factors = self._on_lattice(lattice) * lattice.ratios[spread].prod()
        corners = [(0, 1) if a in spread else (0,) for a in range(medium.dim)]
        for corner in product(*corners):
            first = [
                n if a in self.nodes and self.nodes[a][0] else corner[a]
                for a, n in enumerate(lattice.counts)
            ]
            at = (slice(k, k + n) for k, n in zip(first[::-1], factors.shape, strict=True))
            total[:, *at] += factors * self.at_corner(
                medium, lattice.samples, corner, lattice.ratios
            )

    def _add_at_nodes(self, total: Array, lattice: Lattice) -> None:
        places = [self.nodes[a].astype(float) / ratio for a, ratio in enumerate(lattice.ratios)]
        pairs = zip(places, lattice.counts, strict=True)
        lows = [np.minimum(x.astype(int), n - 1) for x, n in pairs]
        for corner, share in corner_shares(list(map(np.subtract, places, lows))):
            at = [low + c for low, c in zip(lows, corner, strict=True)]
            np.add.at(total.T, tuple(at), self.forces * share[:, None])


@dataclass(frozen=True, eq=False)
class RobinLoad(PlacedLoad):
    """A load that is an affine function on a Robin face, and so acts beside voids too.

    Row 0 of `forces` is its value at the face's first node. Row 1 + a is its change from one node
    to the next along the axis a.
    """

    def factors(self, medium: Medium, elements: Sequence[Array]) -> Array:
        return np.ones([len(index) for index in self.within_face(medium, elements)[::-1]])

    def at_corner(
        self, medium: Medium, elements: Sequence[Array], corner: Sequence[int], ratios: Array
    ) -> Array:
        """A shape function has its centroid at a third of the element from its own corner."""
        forces = super().at_corner(medium, elements, corner, ratios)
        for axis in self.spread_axes(medium.dim):
            centroids = elements[axis].astype(float) + 0.5 + (corner[axis] - 0.5) * ratios[axis] / 3
            slopes = np.reshape(self.forces[1 + axis], (-1, *[1] * medium.dim))
            forces = forces + slopes * centroids.reshape(-1, *[1] * axis) / 2 ** (medium.dim - 1)
        return forces


@dataclass(frozen=True, eq=False)
class StressLoad(PlacedLoad):
    """The load whose work on u is the integral of a given stress or flux times the gradient of u.

    `forces` has one row for each of the medium's matrices: its tensor C times a gradient.
    """

    def is_felt(self, medium: Medium, elements: Sequence[Array]) -> bool:
        """A strain may be given to only those phases that no loaded element has."""
        codes = np.unique(medium.codes(elements)[self.factors(medium, elements)])
        return bool(medium.blend(self.forces[:, None], codes).any())

    def stresses(self, medium: Medium, elements: Sequence[Array], to_entries: Array) -> Array:
        """Return a matrix times the stress of each element's phase, as [entry, z, y, x]."""
        codes = medium.codes(elements)
        of_phases = (self.forces @ to_entries.T)[:, None]
        return np.asarray(medium.blend(of_phases, codes.ravel())[:, 0].T.reshape(-1, *codes.shape))

    def at_corner(
        self, medium: Medium, elements: Sequence[Array], corner: Sequence[int], ratios: Array
    ) -> Array:
        mean_slopes = (2 * np.array(corner) - 1) / ratios / 2 ** (medium.dim - 1)
        return self.stresses(medium, elements, np.kron(mean_slopes, np.eye(medium.components)))


def nodal_forces(sources: Sequence[PlacedLoad], lattice: Lattice, unit: float = 1.0) -> Array:
    """Return the sum of the loads on the nodes of a lattice, in multiples of `unit`."""
    total = np.zeros(lattice.shape)
    for source in sources:
        source.times(1 / unit).add_to(total, lattice)
    return total
