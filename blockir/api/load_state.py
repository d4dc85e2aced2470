"""The nodal forces of loads, as the vector of a `State`."""

from collections.abc import Sequence

import numpy as np

from blockir.algorithms import matrix_product
from blockir.base import limits, tolerances, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.compliance.placing import place
from blockir.experiments.compliance.sources import PlacedLoad, nodal_forces
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.loads import Load
from blockir.frontends.operators.operator import Operator
from blockir.ir.grid import Grid


class LoadedBody(Medium):
    """A medium whose loads become a state."""

    command, otherwise = "a State of loads", "; give its forces as an array"


def nodal_forces_of(
    loads: Sequence[Load], problem: Operator | None, grid: Grid
) -> Array | tuple[list[list[Array]], Array]:
    """Return the forces in the order of the rows or, if they are a product, its factors.

    The factors are the cores of each axis, and the components.
    """
    if problem is None:
        raise BlockirError("state: a load needs the encoding of a problem, and not of its IR")
    medium = LoadedBody.of(problem)
    placed = (values.named("state", lambda each: place(each, medium), load) for load in loads)
    sources = [source for parts in placed for source in parts if source.size]
    if len(sources) == 1 and _is_product(sources[0], medium):
        return [_along(sources[0], medium, a) for a in range(grid.dim)], sources[0].forces[0]
    advice = "on a larger grid, give one uniform load on a part without voids or supports"
    limits.STATE_AMPLITUDES.check(grid.dofs, advice)
    lattice = Lattice(medium)
    forces = nodal_forces(sources, lattice)
    for support in lattice.supports:
        forces[support.unknowns] = 0
    for axis, line in enumerate(medium.lines):
        along = np.moveaxis(forces, -1 - axis, 0)
        if line.is_periodic:
            along[0] += along[-1]
        forces = np.moveaxis(along[line.ends.first_node :][: grid.sizes[axis]], 0, -1 - axis)
    return forces.ravel()


def _is_product(source: PlacedLoad, medium: Medium) -> bool:
    is_uniform = not (source.region or source.profile or medium.has_void or medium.supports)
    return type(source) is PlacedLoad and len(source.forces) == 1 and is_uniform


def _along(source: PlacedLoad, medium: Medium, axis: int) -> list[Array]:
    register, ends = medium.mesh.grid.axes[axis], medium.lines[axis].ends
    if axis in source.nodes:
        index = int(source.nodes[axis][0]) - ends.first_node
        return [np.eye(2)[index >> j & 1].reshape(1, 2, 1) for j in range(register.width)]
    # A node on a Neumann end has only half as many elements.
    halved = {0: ends.is_low_free, register.size - 1: ends.is_high_free}

    def weights(nodes: list[int]) -> Array:
        return np.array([0.5 if halved.get(j) else 1.0 for j in nodes])

    return matrix_product.of_function(weights, register.size, register.width, tolerances.SYMBOL)
