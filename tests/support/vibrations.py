"""The modes of a part, by scikit-fem's matrices and SciPy's dense eigensolver."""

import numpy as np
import pytest
import skfem
from scipy.linalg import eigh

import blockir
from blockir.backends.to_program import to_program
from blockir.verify.simulation.simulator import Simulator
from support.parts import D, N, Part


class Vibrating(Part):
    """`density` is a number, or a list by phase, or an array that is indexed [z, y, x]."""

    def __init__(self, phases, values, ends=None, density=1.0, **keys):
        super().__init__(phases, values, ends, **keys)
        self.density = density
        table = np.array(density)[self.phases] if isinstance(density, list) else density
        table = np.broadcast_to(table, self.phases.shape)[tuple(self.cells[::-1])]
        self._densities = table * self.local.any(axis=(1, 2))

    def modes(self, **options):
        return blockir.modes(self.operator(), **{"density": self.density} | options)

    def spectrum(self, axis=-1):
        """Return all finite eigenvalues, and their effective masses along an axis.

        The first mode of a repeated eigenvalue is given the mass of them all.
        """
        form = skfem.BilinearForm(lambda u, v, _: self._densities[:, None] * self._dot(u, v))
        whole, uniform = form.assemble(self.basis), np.zeros(self.basis.N)
        uniform[self.basis.nodal_dofs[axis]] = 1
        free = np.setdiff1d(np.arange(self.fold.shape[0]), self._prescribed[1])
        K, M = (
            matrix.toarray()[np.ix_(free, free)]
            for matrix in (self.stiffness, self.fold @ whole @ self.fold.T)
        )
        inverses, shapes = eigh(M, K)  # A Robin end beside a void has nodes without mass.
        finite = np.flatnonzero(inverses > 1e-12 * inverses.max())[::-1]
        values, forces = 1 / inverses[finite], self.fold @ whole @ uniform
        masses = values * (forces[free] @ shapes[:, finite]) ** 2 / (uniform @ whole @ uniform)
        for k in np.flatnonzero(np.diff(values) < 1e-9 * values[1:])[::-1]:
            masses[k : k + 2] = masses[k] + masses[k + 1], 0
        return values, masses


def string():
    return Vibrating([0] * 3, [1], [(D, D)])


def weighted_rod():
    """Its two phases differ in their stiffness and their density."""
    return Vibrating([0, 1], [1, 2], [(D, N)], [3, 1])


def twin_rods():
    """A support in the middle leaves two equal rods, so their eigenvalue is repeated."""
    return Vibrating([0, 0], [1], supports=[{"at": 0.5}])


def listed(run, key):
    return np.array([mode[key] for mode in run.modes])


def assert_lists(run, values, masses):
    count = len(run.modes)
    assert listed(run, "eigenvalue") == pytest.approx(values[:count], rel=1e-8)
    assert listed(run, "frequency") == pytest.approx(np.sqrt(values[:count]) / (2 * np.pi))
    assert listed(run, "effective_mass") == pytest.approx(masses[:count], abs=1e-5)
    assert run.classical == pytest.approx(values[masses > 1e-6][0], rel=1e-8)


def outcomes(whole):
    """Return the probability of each outcome, from a sparse simulation of every gate."""
    state = Simulator(to_program(whole.circuit), 1e-9).run([(0, 0, 1.0)])
    digits = (state.bit(q).astype(int) << j for j, q in enumerate(whole.outcome_qubits))
    return np.bincount(sum(digits), abs(state.amplitudes) ** 2, 2 ** len(whole.outcome_qubits))
