"""A supported part, as blockir's operator and as scikit-fem's own equations."""

from functools import cached_property

import numpy as np
import pytest
import skfem
from scipy.sparse import csr_array

import blockir
from blockir.experiments.estimation.amplified import Amplified
from blockir.experiments.multilevel.mesh_check import MeshCheck
from support.moduli import Body, isotropic

D, N, P = "dirichlet", "neumann", "periodic"
FREE = (N, N)


def robin(h, ambient=0):
    return {"robin": h, "ambient": ambient}


class Part(Body):
    """`supports` are tables of keys. `values[p]` is the conductivity, or E, of the phase p.

    Vectors include the fixed unknowns. A function of a position takes fractions of the domain.
    """

    def __init__(self, phases, values, ends=None, supports=(), spacing=1.0, nu=None):
        self.phases = phases = np.array(phases)
        self.boundary, self.supports = ends or [FREE] * phases.ndim, list(supports)
        self.values, self.nu = list(values), nu
        if nu is None:
            tensors = [value * np.eye(phases.ndim) for value in values]
        else:
            pairs = zip(values, np.broadcast_to(nu, len(values)), strict=True)
            tensors = [isotropic(E, ratio, phases.ndim) for E, ratio in pairs]
        open_ends = [(P, P) if low == P else FREE for low, _ in self.boundary]
        super().__init__(tensors, phases, spacing, open_ends)
        self.components = len(self.basis.nodal_dofs)
        self.ambient_load = np.zeros(self.stiffness.shape[0])
        for face, end in self._faces():
            if isinstance(end, dict):
                self._add_robin(face, end["robin"], end["ambient"])

    def operator(self, **changes):
        keys = {"boundary": self.boundary, "supports": self.supports, "spacing": self.h.tolist()}
        keys["elements"] = self.sizes.tolist()
        if len(self.values) > 1:
            keys["microstructure"] = blockir.Picture(self.phases)
        values = self.values if len(self.values) > 1 else self.values[0]
        if self.is_elastic:
            return blockir.Elasticity(**{"E": values, "nu": self.nu} | keys | changes)
        return blockir.Poisson(**{"conductivity": values} | keys | changes)

    def solve(self, loads=None, eps=0.05, **options):
        return blockir.solve(self.operator(), loads=loads, eps=eps, **options)

    def _faces(self):
        for axis, pair in zip("xyz", self.boundary, strict=False):
            yield from zip((axis + "-", axis + "+"), pair, strict=True)

    def _face_basis(self, face):
        axis = "xyz".index(face[0])
        place = self.sizes[axis] * self.h[axis] if face[1] == "+" else 0
        facets = self.mesh.facets_satisfying(lambda x: np.isclose(x[axis], place))
        return skfem.FacetBasis(self.mesh, self.element, facets=facets)

    def _dot(self, u, v):
        return (u * v).sum(axis=0) if self.is_elastic else u * v

    def _integrated(self, density, basis):
        """`density` is indexed [component, element]."""
        density = density[:, :, None] if self.is_elastic else density[0, :, None]
        return self.fold @ skfem.LinearForm(lambda v, _: self._dot(density, v)).assemble(basis)

    def _add_robin(self, face, h, ambient):
        basis = self._face_basis(face)
        mass = skfem.BilinearForm(lambda u, v, _: h * self._dot(u, v)).assemble(basis)
        self.stiffness = self.stiffness + self.fold @ mass @ self.fold.T
        density = h * np.reshape(ambient, (-1, 1)) * np.ones((self.components, basis.nelems))
        self.ambient_load += self._integrated(density, basis)

    def spread(self, value, table=1.0, face=None):
        """The load `value` times `table`, which is indexed [z, y, x], on the solid elements."""
        table = np.broadcast_to(table, self.phases.shape)[tuple(self.cells[::-1])]
        density = np.reshape(value, (-1, 1)) * table * self.local.any(axis=(1, 2))
        if face is None:
            return self._integrated(density, self.basis)
        basis = self._face_basis(face)
        return self._integrated(density[:, basis.tind], basis)

    def expansion(self, table):
        """The load of a stress-free strain, which is indexed [z, y, x]."""
        strains = np.broadcast_to(table, self.phases.shape)[tuple(self.cells[::-1])]
        stress = self.local[:, :, : self.dim].sum(axis=2) * strains[:, None]
        work = skfem.LinearForm(lambda v, _: np.einsum("ej,jeq->eq", stress, self.strain(v)))
        return self.fold @ work.assemble(self.basis)

    def point(self, value, at):
        return self.point_load(value, np.rint(np.multiply(at, self.sizes)))

    def centres(self):
        """The coordinates x, y, ... of the elements' centres, each indexed [z, y, x]."""
        lines = ((np.arange(n) + 0.5) / n for n in self.phases.shape)
        return np.meshgrid(*lines, indexing="ij")[::-1]

    def _held_by(self, support):
        """Yield the rows of each held component, and their value."""
        low = np.broadcast_to(support.get("low", support.get("at", 0)), self.dim).astype(float)
        high = np.broadcast_to(support.get("high", support.get("at", 1)), self.dim).astype(float)
        if "face" in support:
            axis, sign = support["face"]
            low["xyz".index(axis)] = high["xyz".index(axis)] = sign == "+"
        low, high = np.rint(low * self.sizes), np.rint(high * self.sizes)
        inside = ((low <= self.nodes.T) & (high >= self.nodes.T)).all(axis=1)
        names = support.get("components", "xyz"[: self.components])
        values = np.broadcast_to(support.get("value", 0), len(names))
        for name, value in zip(names, values, strict=True):
            dofs = self.basis.nodal_dofs["xyz".index(name), inside]
            yield np.flatnonzero(self.fold[:, dofs].sum(axis=1)), value

    @cached_property
    def _prescribed(self):
        """The value of each unknown, and which are fixed. Those inside a void are fixed too."""
        values, is_fixed = np.zeros_like(self.ambient_load), self.stiffness.diagonal() == 0
        walls = [{"face": face} for face, end in self._faces() if end == D]
        for support in (*walls, *self.supports):
            for rows, value in self._held_by(support):
                values[rows], is_fixed[rows] = value, True
        return values, np.flatnonzero(is_fixed)

    def field(self, load=0.0):
        values, fixed = self._prescribed
        system = csr_array(self.stiffness), self.ambient_load + load
        return skfem.solve(*skfem.condense(*system, x=values.copy(), D=fixed))

    def energy(self, load=0.0):
        """uᵀKu, which is the compliance if all prescribed values and ambients are 0."""
        u = self.field(load)
        return u @ self.stiffness @ u

    def reaction(self, support):
        """The force with which a support acts on the part, for each component that it holds."""
        forces = self.stiffness @ self.field() - self.ambient_load
        return [forces[rows].sum() for rows, _ in self._held_by(support)]


def predicted(run):
    """What the circuit's expression gives, where its simulation would take too long."""
    if isinstance(run, blockir.ProbeResponse):
        return run._combined([predicted(each) for each in run.experiments])
    return run._result(run.expression.value())


def first_fault(run):
    basis, start = run.expression.operands
    start = start.operand if isinstance(start, Amplified) else start
    return next(MeshCheck(basis, start, run._reference()).faults(lambda: None), None)


def assert_gives(run, wanted, result=lambda run: run.simulate()):
    """The classical result is exact, and the circuit errs only as far and in the way it states."""
    assert run.classical == pytest.approx(wanted, rel=1e-9)
    error = result(run) - wanted
    if isinstance(run, blockir.ProbeResponse):
        assert abs(error) <= run.error_bound < abs(wanted) / 3
    elif isinstance(run, blockir.StoredEnergy):
        assert -1e-9 <= error / wanted <= run.eps
    else:
        assert -1e-9 <= -error / wanted <= run.eps
