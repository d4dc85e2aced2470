"""Find the rows of an operator that belong to unknowns and not to the padding of a register."""

import math

import numpy as np

from blockir.base import limits, tolerances
from blockir.base.arrays import Array, pauli_matrix
from blockir.frontends.operators.model import Model
from blockir.ir.expressions.lcu import LCU, Factor, Pauli
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.supports import FreeUnknowns
from blockir.ir.grid import DOF


def unpadded_rows(operator: Expression) -> list[int]:
    """Return the rows that are not padding, ascending: x fastest, then y, z, dof and design."""
    grid, components = operator.grid, components_of(operator)
    limits.MATRIX_ROWS.check(
        row_count(operator), "`expression.grid.join` gives the row of any one node"
    )
    designs = np.arange(1 << grid.design_qubits) << grid.dof_qubits
    above_axes = (designs[:, None] + np.arange(components)).ravel()
    slowest_first = np.ix_(above_axes, *map(np.arange, reversed(grid.sizes)))
    rows: list[int] = grid.join(slowest_first[::-1]).ravel().tolist()
    return rows


def row_count(operator: Expression) -> int:
    """Return the number of rows that are not padding."""
    return math.prod(operator.grid.sizes) * components_of(operator) << operator.grid.design_qubits


def components_of(operator: Expression) -> int:
    """Return the number of unknowns per node."""
    leaves = (leaf for leaf in operator.leaves() if not isinstance(leaf, FreeUnknowns))
    return max(map(_components, leaves), default=1 << operator.grid.dof_qubits)


def _components(leaf: Expression) -> int:
    whole = 1 << leaf.grid.dof_qubits
    if isinstance(leaf, Model):
        return leaf.components
    if isinstance(leaf, LCU) and 2 < whole <= limits.BLOCK_SIZE.most:
        return max(_components_in_use(leaf), whole // 2 + 1)
    return whole


def _components_in_use(lcu: LCU) -> int:
    """Infer the number of unknowns per node from an LCU's terms.

    An LCU that was read from a file does not record this number. The components that are padding
    come last, and their rows and columns are zero.
    """
    identity = np.eye(1 << lcu.grid.dof_qubits)
    blocks: dict[tuple[Factor, ...], Array] = {}
    for term in lcu.terms:
        block, on_nodes = term.coefficient * identity, []
        for factor in term.factors:
            if isinstance(factor, Pauli) and factor.register == DOF:
                block = block @ pauli_matrix(factor.string)
            else:
                on_nodes.append(factor)
        blocks[tuple(on_nodes)] = blocks.get(tuple(on_nodes), 0) + block
    sizes = np.max([np.abs(block) for block in (0 * identity, *blocks.values())], axis=0)
    in_use = (sizes + sizes.T).max(axis=0) > tolerances.GIVEN_ENTRY * sizes.max()
    return int(np.flatnonzero(in_use).max(initial=0)) + 1
