"""Prescribed values and ambients, which become loads.

Write u = u₀ + v, for an affine field u₀ that takes the prescribed values. Then v is 0 on all
supports, and its load is f - K u₀. The gradient of u₀ is uniform, so K u₀ is a load of the same
kind as a thermal strain, plus an affine load on each Robin face.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.compliance.sources import PlacedLoad, RobinLoad, StressLoad
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.value_rows import face_nodes
from blockir.frontends.operators.supports import PlacedSupport, fixed_faces


@dataclass(frozen=True, eq=False)
class AffineField:
    """The field u₀. Row 0 of `terms` is its value at node 0. Row 1 + a is its slope on axis a."""

    medium: Medium
    terms: Array

    @classmethod
    def of(cls, medium: Medium) -> "AffineField":
        """Return the field of least gradient that takes the values of all supports.

        A component that nothing holds takes an ambient, so that v is only the difference from it.
        """
        supports = [*medium.supports, *fixed_faces(medium.mesh)]
        terms = np.zeros((1 + medium.dim, medium.components))
        for k in range(medium.components):
            if holding := [support for support in supports if k in support.held]:
                terms[:, k] = _fitted(holding, k, medium)
            elif medium.robin:
                terms[0, k] = medium.robin[0].ambient[k]
        return cls(medium, terms)

    def on(self, lattice: Lattice) -> Array:
        """Return the values at the nodes, as [component, z, y, x]."""
        nodes = np.indices(lattice.shape[1:], sparse=True)[::-1]
        field = np.multiply.outer(self.terms[0], np.ones(lattice.shape[1:]))
        for slopes, index, ratio in zip(self.terms[1:], nodes, lattice.ratios, strict=True):
            field += np.multiply.outer(slopes * ratio, index)
        return np.asarray(field)

    @property
    def gradient(self) -> Array:
        return self.terms[1:].ravel()

    def loads(self, sign: float) -> list[PlacedLoad]:
        """Return the load of the ambients, plus `sign` times K u₀."""
        medium, found = self.medium, list[PlacedLoad]()
        if sign:
            found.append(StressLoad({}, sign * medium.tensors @ self.gradient))
        for axis, end, weight, ambient in medium.robin:
            terms = sign * self.terms
            terms[0] += ambient + end * medium.lines[axis].elements * terms[1 + axis]
            terms[1 + axis] = 0
            nodes = face_nodes(medium, axis, end)
            if medium.dim == 1:  # The face is one node.
                found.append(PlacedLoad(nodes, weight * terms[:1]))
            else:
                found.append(RobinLoad(nodes, weight * terms))
        return found


def _fitted(supports: Sequence[PlacedSupport], component: int, medium: Medium) -> list[float]:
    """Fit the corners of the boxes by Gram-Schmidt. Floats could not tell fine nodes apart."""
    # An affine field is constant along a periodic axis.
    sides = [
        0 if a.is_periodic else Fraction(h)
        for a, h in zip(medium.lines, medium.spacing, strict=True)
    ]
    points = [
        (np.array([*map(Fraction, corner)]) * sides, Fraction(support.held[component]), support)
        for support in supports
        for corner in product(*support.spans)
    ]
    origin, start, _ = points[0]
    gradient, directions = 0 * origin, list[Array]()
    noise = tolerances.GIVEN_ENTRY * max(abs(value) for _, value, _ in points)
    for point, value, support in points:
        new = point - origin
        misfit = value - start - gradient @ new
        for direction in directions:
            new = new - direction * (new @ direction / (direction @ direction))
        if new.any():
            gradient = gradient + new * (misfit / (new @ new))
            directions.append(new)
        elif abs(misfit) > noise:
            raise BlockirError(
                f"supports: no affine field takes all the prescribed values: {support.name} does "
                "not fit those before it. solve takes only such values, as on one wall or on two "
                "opposite walls"
            )
    return [float(start - gradient @ origin), *map(float, gradient * sides)]
