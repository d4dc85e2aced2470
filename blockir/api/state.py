"""`State`: a normalized vector, and the circuit that prepares it on the grid of an encoding."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from blockir.algorithms import matrix_product
from blockir.algorithms.functions import Function
from blockir.base import limits, values
from blockir.base.arrays import Array, real_if_possible
from blockir.base.errors import BlockirError, brief
from blockir.frontends.loads import Load, loads_of
from blockir.frontends.operators.ends import FIXED, PERIODIC, Ends
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.operator import ends_on
from blockir.frontends.operators.rows import components_of, row_count, unpadded_rows
from blockir.ir.expressions.function import sampled
from blockir.ir.expressions.nodes import Expression, Product, require_operand
from blockir.ir.expressions.series import accuracy
from blockir.ir.expressions.states import Superposition
from blockir.ir.grid import AXIS_NAMES, Grid, Register
from blockir.ir.spaces import Space
from blockir.results.base import provenance
from blockir.results.encoding import AppliedState, Encoding, as_operand, encode
from blockir.results.files.encoding_file import Label
from blockir.results.joining import Operand, joined
from blockir.synthesis.rotations.multiplexed import MOST_SIGN_BITS


class State:
    """A normalized vector, for `encoding @ state` and `expectation`.

    It takes its grid from the encoding. A smooth function takes a number of gates that is linear in
    m. An array takes up to about one CX for each entry, and twice that if it is complex.

    Parameters
    ----------
    source : array_like, list of callables, or load
        An array has one number for each of `Encoding.rows`. A list has one function for each axis,
        of a node's position in fractions of the domain, and the state is their product. After them
        may come the list of the components, which are equal by default. A load, or a list of
        loads, gives its nodal forces.
    eps : float
        The distance that is allowed from a product of functions. An array is prepared exactly. From
        m = 16 on, a function is sampled, so a feature narrower than 2^-15 of an axis may be missed.

    Raises
    ------
    BlockirError
        If the vector is zero or not finite. A wrong length is reported when the state is used.

    Examples
    --------
    >>> import blockir, math
    >>> gaussian = blockir.State([lambda x: math.exp(-50 * (x - 0.5) ** 2)], eps=1e-4)
    >>> (blockir.compile("poisson1d", m=12) @ gaussian).resources.cx < 600
    True
    """

    _is_state = True
    __array_ufunc__ = None

    def __init__(self, source: Any, eps: float = 1e-6) -> None:  # noqa: ANN401
        self._eps, self._functions, self._loads = accuracy(eps), list[Function](), list[Load]()
        self._array: Array | None = None
        entries = list(source) if isinstance(source, list | tuple) else [source]
        if any(isinstance(each, Load | Mapping) for each in entries):
            self._loads = loads_of("state", entries)
        elif any(map(callable, entries)):
            while entries and callable(entries[0]):
                self._functions.append(entries.pop(0))
            if any(map(callable, entries)):
                raise BlockirError(
                    "state: give one function for each axis, and the components last"
                )
            if entries:
                components = entries if entries[1:] else entries[0]
                self._array = values.named("the state's components", _vector, components)
        else:
            self._array = values.named("state", _vector, source)

    def __repr__(self) -> str:
        if self._loads:
            return f"State({', '.join(map(repr, self._loads))})"
        if self._array is not None and not self._functions:
            return f"State({len(self._array):,} amplitudes)"
        names = ", ".join(AXIS_NAMES[: len(self._functions)])
        return f"State(functions of {names}, eps={self._eps:g})"

    def __rmatmul__(self, encoding: Encoding) -> AppliedState:
        if not isinstance(encoding, Encoding):
            raise BlockirError(f"apply a result of compile to a State, not {brief(encoding)}")
        operand = as_operand(encoding)
        require_operand(operand.node)
        node = prepared(self, operand).node
        own = operand._replace(node=node, label=Label(None, repr(self), node))
        result = encode(*joined([operand, own], Product, "({} @ {})"), from_zero=True)
        precision = provenance(encoding).precision
        assert isinstance(result, AppliedState)
        return result.to_clifford_t(precision) if precision else result


def _vector(given: object) -> Array:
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


def prepared(state: State, operand: Operand) -> Prepared:
    """Return the state on the grid of an encoding."""
    operator, grid = operand.node, operand.node.grid
    if not (operator.source.is_whole and operator.target.is_whole):
        raise BlockirError(
            f"a State needs a square operator, not one of the shape {operator.shape}"
        )
    if state._loads:
        from blockir.api.load_state import nodal_forces_of

        forces = nodal_forces_of(state._loads, operand.label.problem, grid)
        if isinstance(forces, np.ndarray):
            return Prepared(_of_array(values.named("state", _vector, forces), operator), 0.0)
        return Prepared(_product(grid, forces[0], _vector(forces[1])), 0.0)
    if state._functions:
        return Prepared(_of_functions(state, operand), state._eps)
    assert state._array is not None
    return Prepared(_of_array(state._array, operator), 0.0)


def _of_array(array: Array, operator: Expression) -> Expression:
    grid, count = operator.grid, row_count(operator)
    if len(array) != count:
        raise BlockirError(
            f"state: has {len(array):,} entries, but the encoding has {count:,} rows; give one for "
            "each of Encoding.rows"
        )
    vector, qubits = np.zeros(grid.dofs, array.dtype), tuple(range(grid.qubits))
    vector[unpadded_rows(operator)] = array
    cores = matrix_product.of_array(vector)
    # On few qubits, a `Superposition` takes many gates for its signs.
    is_plain = not np.iscomplexobj(vector) and (len(qubits) > MOST_SIGN_BITS or vector.min() >= 0)
    if is_plain and matrix_product.rotations(cores) >= len(vector):
        return Superposition(Space(grid, qubits), qubits, tuple(vector.tolist()))
    return Product(matrix_product.chain(cores, Space(grid, qubits), qubits)[::-1])


def _of_functions(state: State, operand: Operand) -> Expression:
    grid, count = operand.node.grid, components_of(operand.node)
    components = np.full(count, count**-0.5) if state._array is None else state._array
    if len(state._functions) != grid.dim or len(components) != count or grid.design_qubits:
        raise BlockirError(
            f"state: this encoding takes {grid.dim} functions, one for each axis, and then "
            f"{count} components; not {len(state._functions)} and {len(components)}"
            + (". With a design, give an array" if grid.design_qubits else "")
        )
    cores, eps = [], state._eps / math.sqrt(grid.dim)
    for f, axis, ends in zip(state._functions, grid.axes, _ends(operand), strict=True):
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
    space, steps = Space(grid, tuple(range(grid.qubits))), list[Expression]()
    for register, own in enumerate(cores):
        steps += matrix_product.chain(
            own,
            steps[-1].target if steps else space,
            grid.wires(register),
            eps if register < grid.dim else 0.0,
        )
    return Product(steps[::-1])
