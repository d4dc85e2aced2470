"""Place the vector of a `State` on the grid of an encoding."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from blockir.algorithms import matrix_product
from blockir.algorithms.functions import Function
from blockir.base import limits, values
from blockir.base.arrays import Array, real_if_possible
from blockir.base.errors import BlockirError, brief
from blockir.frontends.loads import Load
from blockir.frontends.operators.ends import FIXED, PERIODIC, Ends
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.operator import ends_on
from blockir.frontends.operators.rows import components_of, row_count, unpadded_rows
from blockir.ir.expressions.function import sampled
from blockir.ir.expressions.nodes import Expression, Product
from blockir.ir.expressions.states import Superposition
from blockir.ir.grid import Grid, Register
from blockir.ir.spaces import Space
from blockir.results.joining import Operand
from blockir.synthesis.rotations.multiplexed import MOST_SIGN_BITS


class GivenState(NamedTuple):
    """What defines a `State`: loads, or else functions, or else an array."""

    eps: float
    loads: Sequence[Load] = ()
    functions: Sequence[Function] = ()
    array: Array | None = None
    """The amplitudes, of norm 1. Beside functions, they are those of the components."""


def unit_vector(given: object) -> Array:
    """Return a user's numbers as a flat array of norm 1."""
    array = values.plain_array(given)
    if array.dtype.kind not in "biufc":
        raise BlockirError(f"must be numbers, functions or a load, not {brief(given)}")
    if array.size != max(array.shape, default=1):
        raise BlockirError(
            f"has the shape {array.shape}; flatten it in the order of Encoding.rows, x fastest"
        )
    limits.STATE_AMPLITUDES.check(array.size, "give one function for each axis")
    array = array.astype(complex).ravel()
    if not np.isfinite(array).all():
        raise BlockirError(f"entry {np.isfinite(array).argmin()} is not a finite number")
    if not array.any():
        raise BlockirError("is zero or empty, so it cannot be normalized")
    array = (array.view(float) / np.abs(array.view(float)).max()).view(complex)
    return real_if_possible(array / np.linalg.norm(array))


class Prepared(NamedTuple):
    node: Expression
    """An operator whose one column is the state. Its α is 1."""
    error: float
    """Its distance from the given state, at most."""


def on_grid(state: GivenState, operand: Operand) -> Prepared:
    """Return the state on the grid of an encoding."""
    operator = operand.node
    grid = operator.grid
    if not (operator.source.is_whole and operator.target.is_whole):
        raise BlockirError(
            f"a State needs a square operator, not one of the shape {operator.shape}"
        )
    if state.loads:
        from blockir.api.load_state import nodal_forces_of

        forces = nodal_forces_of(state.loads, operand.label.problem, grid)
        if isinstance(forces, np.ndarray):
            return Prepared(_of_array(values.named("state", unit_vector, forces), operator), 0.0)
        cores, components = forces
        return Prepared(_product(grid, cores, unit_vector(components)), 0.0)
    if state.functions:
        return Prepared(_of_functions(state, operand), state.eps)
    assert state.array is not None
    return Prepared(_of_array(state.array, operator), 0.0)


def _of_array(array: Array, operator: Expression) -> Expression:
    grid, count = operator.grid, row_count(operator)
    if len(array) != count:
        raise BlockirError(
            f"state: has {len(array):,} entries, but the encoding has {count:,} rows; give one for "
            "each of Encoding.rows"
        )
    qubits = tuple(range(grid.qubits))
    vector = np.zeros(grid.dofs, array.dtype)
    vector[unpadded_rows(operator)] = array
    cores = matrix_product.of_array(vector)
    # On few qubits, a `Superposition` takes many gates for its signs.
    is_plain = not np.iscomplexobj(vector) and (len(qubits) > MOST_SIGN_BITS or vector.min() >= 0)
    if is_plain and matrix_product.rotations(cores) >= len(vector):
        return Superposition(Space(grid, qubits), qubits, tuple(vector.tolist()))
    return Product(matrix_product.chain(cores, Space(grid, qubits), qubits)[::-1])


def _of_functions(state: GivenState, operand: Operand) -> Expression:
    grid, count = operand.node.grid, components_of(operand.node)
    components = np.full(count, count**-0.5) if state.array is None else state.array
    if len(state.functions) != grid.dim or len(components) != count or grid.design_qubits:
        raise BlockirError(
            f"state: this encoding takes {grid.dim} functions, one for each axis, and then "
            f"{count} components; not {len(state.functions)} and {len(components)}"
            + (". With a design, give an array" if grid.design_qubits else "")
        )
    eps = state.eps / math.sqrt(grid.dim)
    cores = []
    for f, axis, ends in zip(state.functions, grid.axes, _ends(operand), strict=True):
        fit = partial(_cores, axis=axis, ends=ends, eps=eps)
        cores.append(values.named(f"state: the function of {axis.name}", fit, f))
    return _product(grid, cores, components, eps)


def _cores(f: Function, axis: Register, ends: Ends, eps: float) -> list[Array]:
    elements = max(axis.size - ends.extra_nodes, 1)

    def at_nodes(nodes: list[int]) -> Array:
        positions = [(j + ends.first_node) / elements for j in nodes]
        return real_if_possible(sampled(f, np.array(positions), "it", ""))

    return matrix_product.of_function(at_nodes, axis.size, axis.width, eps)


def _ends(operand: Operand) -> Sequence[Ends]:
    """Return the ends of each axis, on which the positions of its nodes depend."""
    node = operand.node
    meshes = [leaf for leaf in node.leaves() if isinstance(leaf, MeshModel)]
    known = {mesh.ends for mesh in meshes} | {each.ends for _, each in operand.history.softest}
    if not known and operand.label.problem:
        known = {ends_on(operand.label.problem, node.grid.dim)}
    if len(known) == 1:
        return known.pop()
    if known or node.oracles:  # An oracle may mark a Neumann end.
        raise BlockirError(
            "state: the encoding does not say where its nodes lie, since it comes from an IR file "
            "or its parts have different ends; give an array"
        )
    return [PERIODIC if axis.periodic else FIXED for axis in node.grid.axes]


def _product(
    grid: Grid, cores: Sequence[list[Array]], components: Array, eps: float = 0.0
) -> Expression:
    """Return the product of one state for each axis, and that of the components."""
    if grid.dof_qubits:
        padded = np.pad(components, (0, (1 << grid.dof_qubits) - len(components)))
        cores = [*cores, matrix_product.of_array(padded)]
    else:
        cores = [[cores[0][0] * components[0], *cores[0][1:]], *cores[1:]]
    space = Space(grid, tuple(range(grid.qubits)))
    steps: list[Expression] = []
    for register, own in enumerate(cores):
        steps += matrix_product.chain(
            own,
            steps[-1].target if steps else space,
            grid.wires(register),
            eps if register < grid.dim else 0.0,
        )
    return Product(steps[::-1])
