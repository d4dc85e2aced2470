"""Circuits for the nodes that are neither an LCU nor a function of their operands' blocks."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from blockir.ir.errors import BlockirError
from blockir.ir.experiment import Residual
from blockir.ir.expressions import Expression
from blockir.ir.multilevel import (
    ElementGradient,
    Gather,
    Levels,
    Refinement,
    Selection,
    Superposition,
)
from blockir.passes import compose, transforms
from blockir.passes.amplification import residual
from blockir.passes.options import Options
from blockir.passes.recipe import Recipe
from blockir.passes.synthesis import multilevel
from blockir.passes.synthesis.builder import Builder


def construct(node: Expression, parts: Sequence[Recipe], options: Options) -> Recipe:
    """`parts` are the recipes of the node's operands."""
    node = node.with_children([part.node for part in parts])
    emit: Callable[[Builder], None]
    alpha = 1.0
    match node:
        case Superposition():
            emit, alpha = partial(multilevel.superposition, node=node), math.hypot(*node.amplitudes)
        case Levels():
            emit, alpha = partial(multilevel.levels, node=node), math.sqrt(len(node.qubits) + 1)
        case Gather():
            emit, alpha = partial(multilevel.gather, node=node), math.sqrt(2)
        case ElementGradient():
            emit = partial(multilevel.element_gradient, node=node)
            alpha = multilevel.element_gradient_alpha(node)
        case Refinement():
            emit = partial(multilevel.refinement, node=node)
        case Selection():
            alpha = max(part.alpha for part in parts)
            parts = [compose.at_unit(part, alpha, options) for part in parts]
            emit = partial(transforms.select, sources=[p.circuit for p in parts], index=node.index)
        case Residual():
            basis, vector = compose.at_unit(parts[0], node.unit, options), parts[1]
            emit = partial(residual, node=node, basis=basis.circuit, vector=vector.circuit)
            parts, alpha = [basis, vector], vector.alpha**2
        case _:
            raise BlockirError(f"no circuit is known for the node {type(node).__name__}")
    return compose.around(node, parts, options, emit, alpha=alpha, summary="its own construction")
