"""Element matrices of the multilinear element, in any dimension, by Gauss quadrature.

Corner k has offset bit a of k on axis a, and the dof index runs fastest.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from blockir.ir.arrays import Array

VOIGT = {
    1: [(0, 0)],
    2: [(0, 0), (1, 1), (0, 1)],
    3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
}


class Cell:
    """The shape functions and their gradients at the 2^dim Gauss points of one element."""

    def __init__(self, spacing: Sequence[float]) -> None:
        self.dim, self.spacing = len(spacing), np.array(spacing)
        nodes = (np.array([-1, 1]) / np.sqrt(3) + 1) / 2
        points = np.array(list(product(nodes, repeat=self.dim)))[:, None, :]
        corners = np.arange(1 << self.dim)[:, None] >> np.arange(self.dim) & 1
        hats = np.where(corners, points, 1 - points)
        self.values = hats.prod(axis=2)
        self.gradients = self.values[:, :, None] / hats * (2 * corners - 1) / self.spacing
        self.weight = self.spacing.prod() / len(points)

    def _integrate(self, subscripts: str, *factors: Array) -> Array:
        return np.asarray(self.weight * np.einsum(subscripts, *factors))

    def mass(self) -> Array:
        return self._integrate("qi,qj->ij", self.values, self.values)

    def diffusion(self, conductivity: Array) -> Array:
        return self._integrate("qia,ab,qjb->ij", self.gradients, conductivity, self.gradients)

    def convection(self, velocity: Array) -> Array:
        return self._integrate("qi,a,qja->ij", self.values, velocity, self.gradients)

    def elasticity(self, stiffness: Array) -> Array:
        """From a Voigt matrix, which acts on engineering shear strains."""
        points, corners, dim = self.gradients.shape
        strains = np.zeros((points, len(stiffness), corners, dim))
        for row, (a, b) in enumerate(VOIGT[dim]):
            strains[:, row, :, a] = self.gradients[:, :, b]
            strains[:, row, :, b] = self.gradients[:, :, a]
        strains = strains.reshape(points, len(stiffness), -1)
        return self._integrate("qri,rs,qsj->ij", strains, stiffness, strains)

    def difference(self, axis: int) -> Array:
        """The element's share of the edges along one axis: a second difference, once assembled."""
        corner = np.arange(1 << self.dim)
        edges = np.eye(len(corner)) - np.eye(len(corner))[corner ^ 1 << axis]
        return np.asarray(edges * 2 / len(corner) / self.spacing[axis] ** 2)


def isotropic_stiffness(E: float, nu: float, dim: int, plane: str) -> Array:
    if dim == 1:
        return np.array([[E]])
    shear = E / (2 * (1 + nu))
    lame = 2 * shear * nu / (1 - nu if dim == 2 and plane == "stress" else 1 - 2 * nu)
    normal = np.array([a == b for a, b in VOIGT[dim]], dtype=float)
    return np.asarray(lame * np.outer(normal, normal) + shear * np.diag(1 + normal))
