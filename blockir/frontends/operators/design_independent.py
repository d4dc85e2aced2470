"""Extend an operator to design qubits, so that it can be combined with one that has a design."""

from collections.abc import Iterator
from dataclasses import replace

from blockir.frontends.operators.model import Model, Uniform
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Column, Expression
from blockir.ir.expressions.supports import between, without_supports
from blockir.ir.spaces import Space


def for_every_design(node: Expression, design_qubits: int) -> Expression:
    """Return I ⊗ K, where K is `node` and I acts on `design_qubits` design qubits.

    A node that already has design qubits is returned unchanged.
    """
    if node.grid.design_qubits or not design_qubits:
        return node
    projectors, inner = without_supports(node)
    if projectors:
        space = Space(replace(node.grid, design_qubits=design_qubits))
        widened = [replace(each, space=space) for each in projectors]
        return between(widened, for_every_design(inner, design_qubits))
    if node.children:
        return node.with_children([for_every_design(c, design_qubits) for c in node.children])
    return DesignIndependent(node, design_qubits)


class DesignIndependent(Model):
    """A leaf that acts in the same way for every state of the design qubits."""

    def __init__(self, leaf: Expression, design_qubits: int) -> None:
        self.leaf, self.grid = leaf, replace(leaf.grid, design_qubits=design_qubits)

    def lcu(self) -> LCU:
        return LCU(self.grid, self.leaf.lower().terms)

    def column(self, j: int, adjoint: bool = False) -> Column:
        within = j % self.leaf.grid.dofs
        return {j - within + i: value for i, value in self.leaf.column(within, adjoint).items()}

    def leaves(self) -> Iterator[Expression]:
        return self.leaf.leaves()

    def softest(self) -> Uniform | None:
        return self.leaf.softest() if isinstance(self.leaf, Model) else None
