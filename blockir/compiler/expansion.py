"""Expand nodes into merged LCUs, and answer questions about a node from its LCU."""

import math
from collections.abc import Iterable

import numpy as np

from blockir.base import tolerances
from blockir.compiler import pipeline
from blockir.compiler.costs import Cost
from blockir.compiler.stages import Stage
from blockir.ir.expressions.bloch import Bloch
from blockir.ir.expressions.function import MatrixFunction
from blockir.ir.expressions.lcu import LCU, Shift
from blockir.ir.expressions.nodes import (
    Adjoint,
    Expression,
    Product,
    Sum,
)
from blockir.ir.expressions.polynomials import Transform
from blockir.ir.expressions.supports import without_supports
from blockir.passes import Pass
from blockir.passes.lcu.normal_form import is_hermitian
from blockir.passes.lcu.rewrites import Rewritten
from blockir.synthesis.methods.flat import Flat

SMALL = 2**16
"""Up to this many rows, an operator may be assembled to see whether it is Hermitian."""
FEW_TERMS = 500
"""Up to this many terms, a sum or product is multiplied out to see if it is zero or Hermitian."""


def apply_passes(node: Expression, passes: Iterable[Pass]) -> Expression:
    """Expand every part of the node that can be one LCU, and run the user's passes on it."""
    if node.expandable and not isinstance(node, Adjoint):
        stages = pipeline.run_lcu_passes(node.lower(), passes)
        return Rewritten(node, stages[-1].ir, tuple(stages))
    return node.with_children([apply_passes(child, passes) for child in node.children])


class Expansions:
    """Expands each node once, and keeps the record of its LCU passes."""

    def __init__(self) -> None:
        # Keyed by identity. Each value holds its node, so no other node can get the same id.
        self._runs: dict[int, tuple[Expression, list[Stage[LCU]]]] = {}

    def expand(self, node: Expression) -> LCU:
        """Return the node as one merged LCU."""
        return self.stages(node)[-1].ir

    def stages(self, node: Expression) -> list[Stage[LCU]]:
        if isinstance(node, Rewritten) and node.stages:
            return [Stage(*stage) for stage in node.stages]
        if id(node) not in self._runs:
            self._runs[id(node)] = node, pipeline.run_lcu_passes(self._lowered(node))
        return self._runs[id(node)][1]

    def _lowered(self, node: Expression) -> LCU:
        if not (node.children and node.expandable):
            lcu: LCU = node.lower()
            return lcu
        operands = [self.expand(child) for child in node.children]
        if isinstance(node, Product):  # Merging before each further factor keeps the terms few.
            lcu = operands[0]
            for k, factor in enumerate(operands[1:]):
                lcu = (pipeline.normalize(lcu) if k else lcu) @ factor
            return lcu
        combined: LCU = node.with_children(operands).lower()
        return combined

    def is_zero(self, node: Expression) -> bool:
        """Return whether the node's terms cancel. A large product is assumed not to be zero."""
        if not node.expandable or (node.children and self.unmerged_terms(node) > FEW_TERMS):
            return False
        return not self.expand(node).terms

    def is_hermitian(self, node: Expression) -> bool:
        """The terms of a Hermitian operator need not pair up, so a small one is also assembled."""
        if isinstance(node, MatrixFunction):
            return not np.imag(node.series).any()
        if isinstance(node, Transform):
            return node.degree % 2 == 0 or self.is_hermitian(node.operand)
        if isinstance(node, Adjoint | Bloch):
            return self.is_hermitian(node.operand)
        projectors, inner = without_supports(node)
        if projectors and self.is_hermitian(inner):
            return True
        if node.expandable:
            node = self.expand(node)
            if is_hermitian(node) or Flat(node).hermitian:
                return True
        elif isinstance(node, Sum):
            is_real = not any(weight.imag for weight in node.weights)
            if is_real and all(map(self.is_hermitian, node.operands)):
                return True
        if node.grid.dofs > SMALL or node.source != node.target:
            return False
        matrix = node.to_sparse()
        size = node.one_norm if isinstance(node, LCU) else abs(matrix).sum(axis=0).max()
        return bool(abs(matrix - matrix.T.conj()).max() <= tolerances.COEFFICIENT * size)

    def shift_cost(self, node: Expression, measured: bool) -> Cost:
        """Return a lower bound: the cost of one shift on each axis along which a leaf moves.

        Each bit above the lowest that moves takes a carry, and a CX to flip it. If the leaf moves
        both ways, two more CX complement it. The bound's α is 0.
        """
        if node.children:
            is_wrapper = len(node.children) == 1
            return self.shift_cost(node.children[0], measured) if is_wrapper else Cost(0, 0, 0)
        lcu, ands, flips = self.expand(node), 0, 0
        shifts = {f for term in lcu.terms for f in term.factors if isinstance(f, Shift)}
        for axis in lcu.grid.axes:
            steps = [shift.k for shift in shifts if shift.register == axis.name]
            lowest_bit = min(((k & -k).bit_length() for k in steps), default=axis.width)
            carries = max(axis.width - lowest_bit - 1, 0)
            ands += carries
            flips += carries * (3 if steps and min(steps) < 0 < max(steps) else 1)
        cost = Cost.of_ands(0.0, ands, measured)
        return cost._replace(cx=cost.cx + flips)

    def unmerged_terms(self, node: Expression) -> int:
        """Return the number of terms that multiplying out would give, without doing so."""
        if not node.children:
            return len(self.expand(node))
        counts = map(self.unmerged_terms, node.children)
        return math.prod(counts) if isinstance(node, Product) else sum(counts)

    def has_oracles(self, node: Expression) -> bool:
        if not node.children:
            return bool(self.expand(node).oracles)
        return any(map(self.has_oracles, node.children))
