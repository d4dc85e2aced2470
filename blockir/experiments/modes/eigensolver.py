"""The classical solver for K u = λ M u: SciPy's LOBPCG, with the multilevel preconditioner."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blockir.base import progress, tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.modes.density import Inertia
from blockir.experiments.multilevel import classical
from blockir.experiments.multilevel.lattice import Lattice
from blockir.frontends.operators.supports import fixed_faces

_TASK = "classical modes"
_SPARE = 2
"""Further vectors, which speed up the last mode and complete a repeated eigenvalue."""
_MOST_REPEATED = 64
REPEATED = 1e-6
"""Eigenvalues that differ by a smaller share count as one."""
_NEARLY_REPEATED = 100 * REPEATED
_MOST_DENSE = 1_000
"""Up to this many unknowns, the matrices are assembled."""
_GOAL = 1e-11
"""The relative error of an eigenvalue at which to stop."""
_MOST_PLAIN_STEPS = 25
"""If a static solve takes more steps, then a rough static solve is the preconditioner."""
_ROUGH = 1e-4
_MOST_STEPS = 200
"""The steps of a round double whenever it gains little, up to this number."""
_LEAST_GAIN = 30


class Eigenpairs(NamedTuple):
    """The lowest modes, in the units of the lattice and the inertia."""

    values: Array
    shapes: list[Array]
    """Each is a field, and they are orthonormal in M."""


class Unknowns:
    """The free unknowns of a lattice, as one vector. A periodic axis has no last node."""

    def __init__(self, inertia: Inertia) -> None:
        self._lattice = lattice = inertia.lattice
        self._periodic = [a for a, line in enumerate(lattice.lines[::-1], 1) if line.is_periodic]
        has_mass = self._folded(inertia.times(np.ones(lattice.shape))) > 0
        is_free = has_mass.copy()
        for face in lattice.medium.robin:  # Beside a void, its nodes have stiffness but no mass.
            is_free.swapaxes(0, -1 - face.axis)[-face.end] = True
        for support in (*lattice.supports, *lattice.moved(fixed_faces(lattice.medium.mesh))):
            is_held = np.zeros(lattice.shape)
            is_held[support.unknowns] = 1
            is_free &= self._folded(is_held) == 0
        for axis in self._periodic:
            is_free.swapaxes(0, axis)[-1] = False
        self._is_free, self.is_massless = is_free, ~has_mass[is_free]

    def _folded(self, forces: Array) -> Array:
        for axis in self._periodic:
            line = forces.swapaxes(0, axis)
            line[0] = line[-1] = line[0] + line[-1]
        return forces

    def spread(self, vector: Array) -> Array:
        """Return nodal forces, which are zero on all other unknowns."""
        forces = np.zeros(self._lattice.shape)
        forces[self._is_free] = vector
        return forces

    def field(self, vector: Array) -> Array:
        return self._folded(self.spread(vector))

    def on_forces(self, operator: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Turn a map from a field to forces into one on the columns of a block."""
        return _by_columns(lambda x: self._folded(operator(self.field(x)))[self._is_free])

    def on_fields(self, operator: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Turn a map from forces to a field into one on the columns of a block."""
        return _by_columns(lambda x: operator(self.spread(x))[self._is_free])


def _by_columns(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda block: np.array([function(column) for column in block.T]).T


def lowest_modes(inertia: Inertia, count: int) -> Eigenpairs:
    """Return the lowest `count` modes, all others of the last eigenvalue, and a few more."""
    wanted = count + _SPARE
    while True:
        found = _lowest(inertia, count, wanted)
        has_every_mode = len(found.values) < wanted
        if has_every_mode or found.values[-1] > found.values[count - 1] * (1 + REPEATED):
            return found
        if wanted > _MOST_REPEATED:
            warnings.warn(
                f"an eigenvalue is repeated more than {_MOST_REPEATED} times, so its effective "
                "mass may be too low, and the repetitions too many",
                stacklevel=1,
            )
            return found
        wanted *= 2


def _lowest(inertia: Inertia, count: int, wanted: int) -> Eigenpairs:
    """Return `wanted` modes, or all that there are. Those beyond `count` may be inaccurate."""
    from scipy.linalg import eigh

    lattice, unknowns = inertia.lattice, Unknowns(inertia)
    size, massless = len(unknowns.is_massless), unknowns.is_massless[:, None]
    if unknowns.is_massless.all():
        raise BlockirError("supports: every unknown is fixed, so the part has no mode")
    stiffness, of_solid = unknowns.on_forces(lattice.forces), unknowns.on_forces(inertia.times)

    def mass(block: Array) -> Array:
        """LOBPCG needs a definite matrix, so a node without mass gets a negligible one."""
        return np.asarray(of_solid(block) + tolerances.NULL * massless * block)

    wanted = min(wanted, size - int(massless.sum()))
    start = mass(np.random.default_rng(0).uniform(-1, 2, (size, wanted)))
    static = _solved(lattice, unknowns.spread(start[:, 0]), _ROUGH**2)
    if not static.is_balanced:
        raise BlockirError(
            "an island or a hinge in a void can move rigidly, so its frequency is zero; remove "
            "it, or hold it with a support"
        )
    if size <= max(_MOST_DENSE, 6 * wanted):
        # The largest eigenvalues of M against K are accurate even if some masses are tiny.
        block = eigh(of_solid(np.eye(size)), stiffness(np.eye(size)))[1][:, : -wanted - 1 : -1]
    else:
        block = _iterate(inertia, unknowns, stiffness, mass, start, static, count)
    shapes = [
        unknowns.field(x / math.sqrt(x @ m)) for x, m in zip(block.T, mass(block).T, strict=True)
    ]
    values = np.array([lattice.energy(shape) for shape in shapes])
    order = values.argsort(kind="stable")
    return Eigenpairs(values[order], [shapes[k] for k in order])


def _solved(lattice: Lattice, forces: Array, tolerance: float) -> classical.Solution:
    with progress.silenced():
        return classical.solve(lattice, forces, tolerance=tolerance)


def _iterate(
    inertia: Inertia,
    unknowns: Unknowns,
    stiffness: Callable[[Array], Array],
    mass: Callable[[Array], Array],
    forces: Array,
    static: classical.Solution,
    count: int,
) -> Array:
    """Run LOBPCG in rounds, since its own test of the residual depends on the size of the mesh."""
    from scipy.sparse.linalg import lobpcg

    lattice, least = inertia.lattice, static.lanczos.least_eigenvalue
    is_plain = len(static.lanczos.diagonal) <= _MOST_PLAIN_STEPS

    multilevel = unknowns.on_fields(lattice.precondition)
    rough = unknowns.on_fields(lambda forces: _solved(lattice, forces, _ROUGH).field)
    precondition = multilevel if is_plain else rough
    block = np.linalg.qr(precondition(forces))[0]  # A concentrated mass makes them alike.
    error = math.inf
    steps = 12 if is_plain else 3
    while steps <= _MOST_STEPS:
        try:
            with warnings.catch_warnings(action="ignore"):
                values, block = lobpcg(
                    stiffness, block, mass, precondition, tol=1e-300, maxiter=steps, largest=False
                )
        except ValueError:
            raise BlockirError(
                "the classical solver cannot tell the modes apart in floating point; use a smaller "
                "count, or a lower contrast of density and stiffness"
            ) from None
        # A spare vector counts too if it shares the last eigenvalue.
        needed = block[:, values <= values[:count].max() * (1 + _NEARLY_REPEATED)]
        residuals = stiffness(needed) - mass(needed) * values[: needed.shape[1]]
        errors = (residuals * multilevel(residuals)).sum(axis=0) / least / values[: needed.shape[1]]
        error, before = float(errors.max()), error
        is_slow = not error * _LEAST_GAIN < before
        if error <= _GOAL or (is_slow and error < _GOAL**0.75):  # Rounding may stop it early.
            break
        if is_slow:
            steps = 2 * steps if precondition is rough else 3
            precondition = rough
        progress.report(_TASK, max(math.log(error) / math.log(_GOAL), 0))
    else:
        warnings.warn(
            f"the classical modes have not converged. An eigenvalue may be too high by a share of "
            f"{error:.1g}, and the cost may be too low; use a lower contrast, or 0 for a void",
            stacklevel=1,
        )
    progress.report(_TASK, 1.0)
    return np.asarray(block)
