"""Effective moduli and compliances by scikit-fem, with one direct solve."""

from functools import cached_property

import numpy as np
import skfem
from scipy.sparse import csr_array

from support.fem import ELEMENTS, MESHES

VOIGT = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def isotropic(E, nu, dim, plane="stress"):
    shear = E / (2 * (1 + nu))
    lame = E * nu / (1 - nu**2 if (dim, plane) == (2, "stress") else (1 + nu) * (1 - 2 * nu))
    matrix = np.diag([2 * shear] * dim + [shear] * (len(VOIGT[dim]) - dim))
    matrix[:dim, :dim] += lame
    return matrix


class Body:
    """`tensors[p]` is a conductivity tensor or a Voigt matrix. `phases` is indexed [z, y, x].

    `ends` has a pair of words for each axis, such as ("dirichlet", "neumann").
    """

    def __init__(self, tensors, phases, spacing=1.0, ends=None):
        self.dim, self.sizes = phases.ndim, np.array(phases.shape[::-1])
        self.h = h = np.broadcast_to(spacing, self.dim).astype(float)
        self.ends = ends or [("periodic", "periodic")] * self.dim
        tensors = np.array(tensors, float)
        self.is_elastic = tensors.shape[-1] > self.dim
        lines = (np.arange(n + 1) * step for n, step in zip(self.sizes, h, strict=True))
        self.mesh, element = MESHES[self.dim](*lines), ELEMENTS[self.dim]()
        self.element = skfem.ElementVector(element) if self.is_elastic else element
        self.basis = skfem.Basis(self.mesh, self.element, intorder=3)
        self.cells = np.floor(self.mesh.p[:, self.mesh.t].mean(axis=1) / h[:, None]).astype(int)
        self.local = tensors[phases[tuple(self.cells[::-1])]]
        self.nodes = np.rint(self.mesh.p / h[:, None]).astype(int)
        self.fold = self._fold()

        def energy(u, v, _):
            return np.einsum("ieq,eij,jeq->eq", self.strain(u), self.local, self.strain(v))

        self.stiffness = self.fold @ skfem.BilinearForm(energy).assemble(self.basis) @ self.fold.T

    @cached_property
    def inverse(self):
        return np.linalg.pinv(self.stiffness.toarray(), 1e-11, hermitian=True)

    def _fold(self):
        """From scikit-fem's unknowns to the free ones, with x fastest and the component slowest."""
        index, counts = self.nodes.copy(), []
        for a, (low, high) in enumerate(self.ends):
            if low == "periodic":
                index[a] %= self.sizes[a]
            index[a] -= low == "dirichlet"
            counts.append(self.sizes[a] - (low == "dirichlet") + (high == "neumann"))
        free = ((index >= 0) & (counts > index.T).T).all(axis=0)
        dofs = self.basis.nodal_dofs[:, free]
        rows = np.ravel_multi_index(index[::-1, free], counts[::-1])
        rows = rows + np.prod(counts) * np.arange(len(dofs))[:, None]
        shape = rows.max() + 1, self.basis.N
        return csr_array((np.ones(dofs.size), (rows.ravel(), dofs.ravel())), shape)

    def strain(self, u):
        if not self.is_elastic:
            return u.grad
        return np.array([u.grad[a, b] + u.grad[b, a] * (a != b) for a, b in VOIGT[self.dim]])

    def _uniform(self, value, basis):
        def work(v, _):
            return np.einsum("i,ieq->eq", value, v) if self.is_elastic else value * v

        return self.fold @ skfem.LinearForm(work).assemble(basis)

    def body_load(self, value, region=None):
        chosen = self.local.any(axis=(1, 2))
        if region is not None:
            chosen &= region[tuple(self.cells[::-1])] > 0
        return self._uniform(value, self.basis.with_elements(np.flatnonzero(chosen)))

    def face_load(self, value, face):
        axis = "xyz".index(face[0])
        place = (face[1] == "+") * self.sizes[axis] * self.h[axis]
        facets = self.mesh.facets_satisfying(lambda x: np.isclose(x[axis], place))
        facets = facets[self.local[self.mesh.f2t[0, facets]].any(axis=(1, 2))]
        return self._uniform(value, skfem.FacetBasis(self.mesh, self.element, facets=facets))

    def point_load(self, value, node):
        forces = np.zeros(self.basis.N)
        forces[self.basis.nodal_dofs[:, (node == self.nodes.T).all(axis=1)][:, 0]] = value
        return self.fold @ forces

    def response(self, load, probe=None):
        return (load if probe is None else probe) @ self.inverse @ load

    def effective(self):
        def load(k):
            return skfem.LinearForm(
                lambda v, _: np.einsum("ej,jeq->eq", self.local[:, k], self.strain(v))
            ).assemble(self.basis)

        forces = self.fold @ np.array([load(k) for k in range(self.local.shape[-1])]).T
        relaxed = forces.T @ self.inverse @ forces
        return self.local.mean(axis=0) - relaxed / (self.sizes * self.h).prod()


def effective(tensors, phases, spacing=1.0, ends=None):
    return Body(tensors, phases, spacing, ends).effective()
