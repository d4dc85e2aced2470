"""The compiler's rule for each multilevel node: its gates and its α."""

import math
from functools import partial

from blockir.base.errors import BlockirError
from blockir.compiler import composition
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.context import Context
from blockir.compiler.nodes import compile_node, leaf
from blockir.experiments.multilevel.circuits import elements, levels, nodal
from blockir.experiments.multilevel.nodes.branching import Branches, Selection
from blockir.experiments.multilevel.nodes.elements import ElementGradient, ElementValue, Refinement
from blockir.experiments.multilevel.nodes.levels import Levels, LevelSpace, LevelState
from blockir.experiments.multilevel.nodes.nodal import Gather, InteriorNodes, Seam
from blockir.ir.spaces import Space
from blockir.synthesis.builder import Bit, Builder
from blockir.synthesis.composite import transforms


@transforms.space_tests.register
def _on_level(space: LevelSpace, b: Builder) -> list[Bit]:
    return [*transforms.space_tests(Space(space.grid, space.zeros), b), levels.on_level(b, space)]


@compile_node.register
def _levels(node: Levels, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, levels.levels, math.sqrt(len(node.qubits) + 1))


@compile_node.register
def _level_state(node: LevelState, context: Context, method: str | None) -> CompiledNode:
    norm = math.hypot(*(math.hypot(*level) for level in node.amplitudes))
    return leaf(node, context, levels.level_state, norm)


@compile_node.register
def _interior_nodes(node: InteriorNodes, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, nodal.interior_nodes, 1.0)


@compile_node.register
def _seam(node: Seam, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, nodal.seam, 1.0)


@compile_node.register
def _gather(node: Gather, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, nodal.gather, math.sqrt(2))


@compile_node.register
def _element_gradient(node: ElementGradient, context: Context, method: str | None) -> CompiledNode:
    """α is the norm of the derivative, √2, times that of the value, 1/√2, on each other axis."""
    return leaf(node, context, elements.element_gradient, 2 ** (1 - len(node.corners) / 2))


@compile_node.register
def _element_value(node: ElementValue, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, elements.element_value, 2 ** (-len(node.corners) / 2))


@compile_node.register
def _refinement(node: Refinement, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, elements.refinement, 1.0)


@compile_node.register
def _selection(node: Selection, context: Context, method: str | None) -> CompiledNode:
    parts = [context.operand(child, method) for child in node.children]
    alpha = max(part.alpha for part in parts)
    parts = [composition.at_unit(part, alpha, context.options) for part in parts]
    emit = partial(transforms.select, sources=[part.circuit for part in parts], index=node.index)
    whole, summary = node.with_children([part.node for part in parts]), "one operand, by the index"
    return composition.around(whole, parts, context.options, emit, alpha=alpha, summary=summary)


@compile_node.register
def _branches(node: Branches, context: Context, method: str | None) -> CompiledNode:
    parts = [context.operand(child, method) for child in node.children]
    if any(composition.tested_inside(part) & set(node.index) for part in parts):
        raise BlockirError("a branch must not project on its index, which is not 0 while it runs")
    alpha = max(weight * part.alpha for weight, part in zip(node.weights, parts, strict=True))
    pairs = zip(node.weights, parts, strict=True)
    parts = [composition.at_unit(part, alpha / weight, context.options) for weight, part in pairs]
    # The caller projects on the node's target, so a branch tests only its further zeros.
    known = {*node.target.zeros, *node.index}
    tests = [
        Space(node.grid, () if child.stays_in_target else tuple(set(child.target.zeros) - known))
        for child in node.children
    ]
    sources = [part.circuit for part in parts]
    emit = partial(transforms.select, sources=sources, index=node.index, targets=tests)
    whole, summary = node.with_children([part.node for part in parts]), "one operand, by the index"
    return composition.around(whole, parts, context.options, emit, alpha=alpha, summary=summary)
