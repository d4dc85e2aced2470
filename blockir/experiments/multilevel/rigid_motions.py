"""The rigid motions that the supports of a medium leave free."""

from itertools import combinations, product

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.operators.supports import fixed_faces
from blockir.ir.grid import AXIS_NAMES

_LEAST_IMBALANCE = 1e-5
"""Relative to the sum of the forces' sizes. The solver judges a smaller resultant."""


class RigidMotions:
    """A motion is a vector: a translation for each component, and a rotation for each plane.

    Positions are measured from the domain's centre, in units of its longest side.
    """

    def __init__(self, medium: Medium) -> None:
        self._medium = medium
        lengths = medium.spacing * np.array(medium.placement.nodes, float)
        self._sides = lengths / lengths.max()
        walls = medium.mesh.placement.walls if medium.components > 1 else ()
        self._planes = list(combinations(walls, 2))
        self.free = self._unrestrained()
        """An orthonormal basis of the free motions, as rows."""

    def _at(self, fractions: Array) -> Array:
        """Return the displacement of each basic motion at a point, as [component, motion]."""
        place, count = (fractions - 0.5) * self._sides, self._medium.components
        moved = np.eye(count, count + len(self._planes))
        for k, (a, b) in enumerate(self._planes, count):
            moved[a, k], moved[b, k] = -place[b], place[a]
        return moved

    def _unrestrained(self) -> Array:
        medium = self._medium
        count = medium.components + len(self._planes)
        if medium.robin:
            return np.zeros((0, count))
        rows = [np.zeros((1, count))]
        for support in (*medium.supports, *fixed_faces(medium.mesh)):
            for corner in product(*support.spans):
                fractions = [k / n for k, n in zip(corner, medium.placement.nodes, strict=True)]
                rows.append(self._at(np.array(fractions))[list(support.held)])
        _, sizes, basis = np.linalg.svd(np.concatenate(rows))
        return np.asarray(basis[np.count_nonzero(sizes > tolerances.NULL) :])

    def driven(self, forces: Array) -> str | None:
        """Name the free motion that nodal forces drive, if they clearly drive one."""
        if not len(self.free):
            return None
        centre = np.full(self._medium.dim, 0.5)
        resultant = forces.reshape(len(forces), -1).sum(axis=1) @ self._at(centre)
        for axis, unit in enumerate(np.eye(len(centre))):
            layers = forces.swapaxes(1, -1 - axis).reshape(len(forces), forces.shape[-1 - axis], -1)
            moments = layers.sum(axis=2) @ np.linspace(-0.5, 0.5, layers.shape[1])
            resultant += moments @ (self._at(centre + unit) - self._at(centre))
        motion = resultant @ self.free.T @ self.free
        is_driven = np.abs(motion).max() > _LEAST_IMBALANCE * np.abs(forces).sum()
        return self.describe(motion) if is_driven else None

    def describe(self, motion: Array) -> str:
        """Name a free motion, to follow "the part is free to". A translation is named first."""
        medium, count = self._medium, self._medium.components
        if count == 1:
            return "move or warm up as a whole" if medium.dim == 1 else "warm up or cool down"
        is_free = np.linalg.norm(self.free[:, :count], axis=0) > 1 - tolerances.TIE
        is_moved = np.abs(motion[:count]) > tolerances.TIE * np.abs(motion).max()
        if (is_free & is_moved).any():
            return "move along " + " and ".join(
                AXIS_NAMES[k] for k in np.flatnonzero(is_free & is_moved)
            )
        centre = np.full(medium.dim, 0.5)
        shift = self._at(centre) @ motion
        turn = np.array([self._at(centre + unit) @ motion - shift for unit in np.eye(medium.dim)])
        # The point nearest to the centre that does not move, in fractions of the domain.
        pivot = centre - np.linalg.lstsq(turn.T, shift, tolerances.TIE)[0]
        if medium.dim == 2:
            return f"rotate about the point {_listed(pivot)}"
        direction = np.linalg.svd(turn.T)[2][-1] * self._sides
        direction /= direction[np.abs(direction).argmax()]
        return f"rotate about the line through {_listed(pivot)} along {_listed(direction)}"


def _listed(numbers: Array) -> str:
    return f"[{', '.join(f'{x:.4g}' for x in numbers.round(9) + 0.0)}]"
