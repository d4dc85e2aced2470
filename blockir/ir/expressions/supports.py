"""The projector that removes the unknowns of a support."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import pauli_expansion, pauli_string
from blockir.base.errors import BlockirError, require_int
from blockir.ir.expressions.lcu import LCU, Pauli, Reflection, Term
from blockir.ir.expressions.nodes import Adjoint, Expression, Product
from blockir.ir.expressions.wires import OnWires, read_bits, write_bits
from blockir.ir.grid import DOF
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import And, Or, combine
from blockir.ir.oracles.shapes import interval
from blockir.ir.tags import json_tag


class NodeRange(NamedTuple):
    """The nodes of one axis from `low` to `high`. Without `high`, all from `low` on."""

    wires: tuple[int, ...]
    """The qubits of the index, lowest first."""
    low: int
    high: int | None = None
    wraps_from: int | None = None
    """On a periodic axis, the first level on which node 0 belongs to the range too."""


@json_tag("free-unknowns", since=4)
@dataclass(frozen=True)
class FreeUnknowns(OnWires):
    """The diagonal matrix that is 0 on the unknowns of a support, and 1 elsewhere. Its α is 1.

    The support has the nodes that lie in all `ranges`, and the unknowns for which the register
    `component` holds one of the `codes`.

    If `levels` holds k in thermometer code, a node stands for a hat function of half-width 2^k. It
    is then removed if its hat is not zero on all nodes of the support.
    """

    ranges: tuple[NodeRange, ...]
    component: tuple[int, ...] = ()
    codes: tuple[int, ...] = (0,)
    levels: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "ranges", tuple(NodeRange(*each) for each in self.ranges))
        super().__post_init__()
        for number in (*self.codes, *chain.from_iterable(each[1:] for each in self.ranges)):
            require_int("each number of a support", number or 0, 0)
        if len(set(self.codes)) < len(self.codes) or max(self.codes) >> len(self.component):
            raise BlockirError("the components of a support must differ, and fit their register")
        if any((each.wraps_from or 0) > len(self.levels) for each in self.ranges):
            raise BlockirError("a support names a level that its register cannot hold")

    @cached_property
    def wires(self) -> tuple[int, ...]:
        return (*self.levels, *self.component, *(q for each in self.ranges for q in each.wires))

    @property
    def interleaved_wires(self) -> tuple[int, ...]:
        digits = zip_longest(self.levels, *(each.wires for each in self.ranges))
        return (*self.component, *(q for q in chain.from_iterable(digits) if q is not None))

    def entries(self, code: int, adjoint: bool) -> Iterable[tuple[int, float]]:
        row = write_bits(0, self.wires, code)
        is_component = read_bits(row, self.component) in self.codes
        is_held = is_component and all(self._reaches(row, each) for each in self.ranges)
        return [] if is_held else [(code, 1.0)]

    def _reaches(self, row: int, nodes: NodeRange) -> bool:
        """The hat at a multiple x of 2^k is not zero from x - 2^k + 1 to x + 2^k - 1."""
        node = read_bits(row, nodes.wires)
        low_bits, wraps = read_bits(row, self.levels[: len(nodes.wires)]), nodes.wraps_from
        if not node and wraps is not None and (not wraps or row >> self.levels[wraps - 1] & 1):
            return True
        starts_in_time = nodes.high is None or not node or ((node - 1) ^ low_bits) < nodes.high
        return starts_in_time and (node ^ low_bits) >= nodes.low

    def lower(self) -> LCU:
        """Return I - (I - R)/2 ⊗ P, for the reflection R of the nodes and the components' P."""
        grid = self.grid
        if self.levels:
            raise BlockirError("a support on several levels cannot be written as one LCU")
        on_nodes = Reflection(combine(And, map(self._oracle, self.ranges)), (0,) * grid.dim)
        held = np.isin(np.arange(1 << grid.dof_qubits) % (1 << len(self.component)), self.codes)
        terms = [Term(1)]
        for z, weight in enumerate(pauli_expansion(np.diag(held / 2))[0].tolist()):
            paulis = [Pauli(DOF, pauli_string(0, z, grid.dof_qubits))] if z else []
            terms += [Term(-weight, paulis), Term(weight, [on_nodes, *paulis])] if weight else []
        return LCU(grid, terms)

    def _oracle(self, nodes: NodeRange) -> Oracle:
        axis = [self.grid.wires(a)[0] for a in range(self.grid.dim)].index(nodes.wires[0])
        size = self.grid.sizes[axis]
        inside = interval(axis, nodes.low, size if nodes.high is None else nodes.high + 1, size)
        wrapped = [] if nodes.wraps_from is None else [interval(axis, 0, 1, size)]
        return combine(Or, [inside, *wrapped])

    @property
    def label(self) -> str:
        return "support"


def between(projectors: Sequence[Expression], operator: Expression) -> Expression:
    """Return P K P. Since each factor on the left is an `Adjoint`, the compiler pairs them."""
    if not projectors:
        return operator
    return Product([*map(Adjoint, reversed(projectors)), operator, *projectors])


def without_supports(node: Expression) -> tuple[tuple[FreeUnknowns, ...], Expression]:
    """Undo `between`. Any other node has no projectors."""
    if not isinstance(node, Product):
        return (), node
    middle = len(node.operands) // 2
    operator, *last = node.operands[middle:]
    projectors = tuple(each for each in last if isinstance(each, FreeUnknowns))
    if projectors and node == between(projectors, operator):
        return projectors, operator
    return (), node
