"""Effective moduli by scikit-fem: one direct solve of the periodic cell problem."""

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


def effective(tensors, phases, spacing=1.0):
    """`tensors[p]` is a conductivity tensor or a Voigt matrix. `phases` is indexed [z, y, x]."""
    dim, sizes, tensors = phases.ndim, np.array(phases.shape[::-1]), np.array(tensors, float)
    is_elastic = tensors.shape[-1] > dim
    h = np.broadcast_to(spacing, dim).astype(float)
    mesh = MESHES[dim](*(np.arange(n + 1) * step for n, step in zip(sizes, h, strict=True)))
    element = skfem.ElementVector(ELEMENTS[dim]()) if is_elastic else ELEMENTS[dim]()
    basis = skfem.Basis(mesh, element, intorder=3)
    cells = np.floor(mesh.p[:, mesh.t].mean(axis=1) / h[:, None]).astype(int)
    local = tensors[phases[tuple(cells[::-1])]]

    def strain(u):
        if not is_elastic:
            return u.grad
        return np.array([u.grad[a, b] + u.grad[b, a] * (a != b) for a, b in VOIGT[dim]])

    def energy(u, v, _):
        return np.einsum("ieq,eij,jeq->eq", strain(u), local, strain(v))

    def load(k):
        return skfem.LinearForm(lambda v, _: np.einsum("ej,jeq->eq", local[:, k], strain(v)))

    nodes = np.rint(mesh.p / h[:, None]).astype(int) % sizes[:, None]
    dofs = basis.nodal_dofs
    rows = np.ravel_multi_index(nodes, sizes) + phases.size * np.arange(len(dofs))[:, None]
    fold = csr_array((np.ones(dofs.size), (rows.ravel(), dofs.ravel())))
    stiffness = (fold @ skfem.BilinearForm(energy).assemble(basis) @ fold.T).toarray()
    forces = fold @ np.array([load(k).assemble(basis) for k in range(local.shape[-1])]).T
    relaxed = forces.T @ np.linalg.pinv(stiffness, 1e-11, hermitian=True) @ forces
    return local.mean(axis=0) - relaxed / (phases.size * h.prod())
