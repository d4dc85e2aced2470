"""The stiffness matrix of a medium, applied element by element and never assembled."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array, integers
from blockir.experiments.multilevel.lines import Line, precondition
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.robin_faces import along_lines
from blockir.frontends.operators.supports import PlacedSupport

_CHUNK = 2**16
"""The number of corner values in one batch of elements, chosen to fit the processor's cache."""
COARSE_UNKNOWNS = 2**17
"""The most unknowns of the coarser mesh that replaces one too large to solve. If the microstructure
is a picture, that mesh may have 16 times as many."""


def _halved(counts: Sequence[int]) -> tuple[int, ...]:
    """An odd count stays odd, since levels that fit an axis badly take more calls."""
    return tuple((n // 2) | (n % 2) if n > 3 else n for n in counts)


class Lattice:
    """All nodes of a medium, or of a coarser mesh of it. A field is indexed [component, z, y, x].

    An axis of n elements has n + 1 nodes whatever its ends, which only the preconditioner knows.
    Forces are in multiples of `unit`, which keeps all numbers near 1.
    """

    def __init__(self, medium: Medium, counts: Sequence[int] | None = None) -> None:
        self.medium, self.counts = medium, tuple(counts or medium.placement.nodes)
        self.lines = tuple(map(Line, self.counts, medium.mesh.ends))
        self.is_coarse = self.lines != medium.lines
        self.shape = (medium.components, *(n + 1 for n in reversed(self.counts)))
        self.ratios = np.array(
            [a.elements / n for a, n in zip(medium.lines, self.counts, strict=True)]
        )
        """The length of an element on each axis, in elements of the medium."""

    @classmethod
    def within_limit(cls, medium: Medium) -> "Lattice":
        """Return the medium's own lattice or, if that is too large to solve, a coarser one."""
        if medium.unknowns <= medium.classical_limit.most:
            return cls(medium)
        counts, most = medium.placement.nodes, COARSE_UNKNOWNS * (16 if medium.pictures else 1)
        most = min(most, max(medium.classical_limit.most, COARSE_UNKNOWNS))
        while math.prod(counts) * medium.components > most:
            counts = _halved(counts)
        return cls(medium, counts)

    @cached_property
    def coarser(self) -> "Lattice":
        """The lattice with half as many elements on each axis."""
        return Lattice(self.medium, _halved(self.counts))

    @cached_property
    def samples(self) -> list[Array]:
        """On each axis, the medium's element at the centre of each element."""
        return [
            integers(((2 * e + 1) * line.elements // (2 * n) for e in range(n)), line.width)
            for line, n in zip(self.medium.lines, self.counts, strict=True)
        ]

    @cached_property
    def corners(self) -> list[tuple[slice, ...]]:
        """For each corner, the index that takes its node from every element."""
        return [
            tuple(slice(c, c + n) for c, n in zip(corner, self.counts, strict=True))[::-1]
            for corner in self.medium.mesh.corners
        ]

    @cached_property
    def supports(self) -> list[PlacedSupport]:
        return self.moved(self.medium.supports)

    def moved(self, supports: Sequence[PlacedSupport]) -> list[PlacedSupport]:
        """Return supports of the medium, at the nearest nodes of this mesh."""

        def nearest(span: tuple[int, int], count: int, line: Line) -> tuple[int, int]:
            low, high = ((2 * k * count + line.elements) // (2 * line.elements) for k in span)
            return low, high

        return [
            each._replace(spans=tuple(map(nearest, each.spans, self.counts, self.medium.lines)))
            for each in supports
        ]

    def precondition(self, forces: Array) -> Array:
        """Apply F Fᵀ. The result is zero on every unknown that is held."""
        return precondition(forces, self.lines, self.supports)

    @cached_property
    def codes(self) -> Array:
        """Each element's phase or level, as [z, y, x]."""
        return self.medium.codes(self.samples)

    @cached_property
    def _distinct_codes(self) -> Array:
        return np.unique(self.codes)

    @cached_property
    def _matrices(self) -> Array:
        """The element matrices. That of a phase which does not occur is zero."""
        medium = self.medium
        # `present` comes from the oracles, so it may not remove a phase that an element has.
        found = [k in medium.present or k in self.codes for k in range(len(medium.matrices))]
        occurs = np.array(found)[:, None, None]
        if not self.is_coarse:
            return np.asarray(medium.matrices * occurs)
        lengths = np.repeat(self.ratios, medium.components)
        stretch = self.ratios.prod() / np.outer(lengths, lengths)
        return medium.element_matrices(medium.tensors * occurs * stretch)

    @cached_property
    def unit(self) -> float:
        """The largest magnitude in any element matrix."""
        return float(np.abs(self._matrices).max())

    @property
    def eigenvalue_unit(self) -> float:
        """The factor that turns an eigenvalue of the lattice's FᵀKF into one of the medium's."""
        return float(self.unit * self.ratios.max() ** 2 / self.ratios.prod())

    @cached_property
    def softest(self) -> float:
        """The size of the softest material other than a void, in multiples of `unit`."""
        sizes = np.abs(self._matrices).max(axis=(1, 2))
        return float(sizes[sizes > 0].min() / self.unit)

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        """A few matrices whose combinations give all phases, and the weights [matrix, rank].

        Isotropic conduction needs one matrix and isotropic elasticity two, for any number of
        phases. A rank is a position in `_distinct_codes`. The last has the weight 0, and stands for
        no element.
        """
        n = self.medium.components
        matrices = self._matrices[:, :, n:] / self.unit
        sizes = np.abs(matrices).max(axis=(1, 2))[:, None]
        rows = matrices.reshape(len(sizes), -1)
        _, singular, basis = np.linalg.svd(rows / np.where(sizes, sizes, 1), full_matrices=False)
        basis = basis[singular > tolerances.CORE_ENTRY * singular[0]]
        weights = self.medium.blend((rows @ basis.T)[:, None], self._distinct_codes)[:, 0].T
        return basis.reshape(-1, *matrices.shape[1:]), np.pad(weights, [(0, 0), (0, 1)])

    @cached_property
    def _rank_at_node(self) -> Array:
        """The rank of the code of the element whose lowest corner is each node."""
        ranks = np.searchsorted(self._distinct_codes, self.codes).astype(np.int32)
        return np.pad(ranks, (0, 1), constant_values=-1).ravel()

    def _batches(
        self, field: Array, gradient: Array | None
    ) -> Iterator[tuple[list[slice], Array, Array]]:
        """Yield, for consecutive elements, the nodes of each corner, and the values and forces.

        The values are differences from the lowest corner, which keeps a large constant out of the
        rounding errors. A `gradient` by the node index is added to that of the field.
        """
        medium, (basis, weights) = self.medium, self._terms
        flat = field.reshape(medium.components, -1)
        offsets = (medium.mesh.corners @ np.cumprod([1, *self.shape[:1:-1]])).tolist()
        count, step = flat.shape[1] - offsets[-1], _CHUNK // basis.shape[1]
        for first in range(0, count, step):
            size = min(step, count - first)
            nodes = [slice(first + offset, first + offset + size) for offset in offsets]
            values = np.concatenate([flat[:, at] - flat[:, nodes[0]] for at in nodes[1:]])
            if gradient is not None:
                values += (medium.linear_fields[medium.components :] @ gradient)[:, None]
            shares = weights.take(self._rank_at_node[nodes[0]], axis=1)
            forces = basis[0] @ (values * shares[0])
            for matrix, share in zip(basis[1:], shares[1:], strict=True):
                forces += matrix @ (values * share)
            yield nodes, values, forces

    def _robin_forces(self, field: Array) -> Iterator[tuple[Any, Array]]:
        """Yield the index of each Robin face's nodes, and its term of K times the field."""
        for axis, end, weight, _ in self.medium.robin:
            face: Any = (*[slice(None)] * (field.ndim - 1 - axis), -end)
            area = self.ratios.prod() / self.ratios[axis]
            yield (
                face,
                along_lines(field[face], range(1, field.ndim - 1)) * (weight / self.unit * area),
            )

    def forces(self, field: Array, gradient: Array | None = None) -> Array:
        """Return K times the field, which may be superposed on a uniform gradient."""
        total = np.zeros((self.shape[0], math.prod(self.shape[1:])))
        for nodes, _, forces in self._batches(field, gradient):
            for at, force in zip(nodes, forces.reshape(len(nodes), len(total), -1), strict=True):
                total[:, at] += force
        total = total.reshape(self.shape)
        for face, forces in self._robin_forces(field):
            total[face] += forces
        return total

    def energy(self, field: Array, gradient: Array | None = None) -> float:
        """Return uᵀKu as a sum over the elements, in which no large terms cancel."""
        batches, n = self._batches(field, gradient), self.medium.components
        inside = math.fsum(np.vdot(values, forces[n:]) for _, values, forces in batches)
        on_faces = math.fsum(np.vdot(field[at], forces) for at, forces in self._robin_forces(field))
        return max(inside, 0.0) + on_faces

    def fluxes(self, field: Array, gradient: Array | None = None) -> Array:
        """Return each element's mean flux or stress, as [entry, z, y, x]."""
        medium = self.medium
        to_flux = (medium.linear_fields @ medium.load_basis).T * (self.unit / medium.volume)
        result = np.zeros((len(to_flux), math.prod(self.shape[1:])))
        for nodes, _, forces in self._batches(field, gradient):
            result[:, nodes[0]] = to_flux @ forces
        return result.reshape(-1, *self.shape[1:])[:, *map(slice, self.codes.shape)]


def warn_of_voids_on_robin_ends(lattice: Lattice) -> None:
    medium = lattice.medium
    for face in medium.robin if medium.has_void else ():
        if not medium.mesh.is_solid(lattice.codes.take(-face.end, -1 - face.axis)).all():
            warnings.warn(
                f"the Robin end {face.name} acts on its whole face, also where that borders a "
                "void, so it may hold or cool the part too strongly. The walls of a void inside "
                "the domain have no Robin term",
                stacklevel=1,
            )
