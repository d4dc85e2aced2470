"""The circuit of each type of node, from the circuits of its operands.

A new type of node registers a function with `compile_node`. A leaf that acts on a few qubits
subclasses `OnWires`, and passes its gates to `leaf`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, singledispatch
from typing import TypeVar

from blockir.base.errors import BlockirError
from blockir.compiler import composition
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.context import Context
from blockir.compiler.options import COMPOSED
from blockir.ir.expressions.bloch import Bloch
from blockir.ir.expressions.function import LongEvolution, MatrixFunction
from blockir.ir.expressions.nodes import (
    Adjoint,
    Controlled,
    Expression,
    Product,
    Restriction,
    Scaled,
    Sum,
    Unary,
)
from blockir.ir.expressions.polynomials import Inverse, Transform, Walk
from blockir.ir.expressions.states import Isometry, Superposition, UniformState
from blockir.ir.expressions.supports import FreeUnknowns
from blockir.ir.expressions.wires import OnWires
from blockir.passes.lcu.normal_form import ZERO_OPERATOR
from blockir.passes.lcu.rewrites import flattened
from blockir.synthesis.composite import transforms
from blockir.synthesis.rotations import states

U = TypeVar("U", bound=Unary)


@singledispatch
def compile_node(node: Expression, context: Context, method: str | None) -> CompiledNode:
    """Compile a node. `method` is for its operands; None stands for the method of the options."""
    raise BlockirError(f"no circuit is known for the node {type(node).__name__}")


def _operand(node: U, context: Context, method: str | None) -> tuple[U, CompiledNode]:
    """Compile the one operand, and return it with the node whose unit is now known."""
    part = context.operand(node.operand, method)
    if isinstance(node, Scaled):
        part = composition.at_unit(part, node.unit, context.options)
        return replace(node, operand=part.node, unit=part.alpha), part
    return replace(node, operand=part.node), part


@compile_node.register
def _sum_or_product(node: Sum | Product, context: Context, method: str | None) -> CompiledNode:
    inner = "auto" if (method or context.options.method) == COMPOSED else method
    # Flattening would lose the circuit that a composite operand already has.
    if not any(child.children and context.is_compiled(child) for child in node.children):
        node = flattened(node)
    if isinstance(node, Product):
        parts = [context.operand(operand, inner) for operand in node.operands]
        node = Product([part.node for part in parts])
        return composition.multiply(node, parts, context.options, context.lcus)
    kept = [(w, operand) for w, operand in node.summands if w and not context.lcus.is_zero(operand)]
    if not kept:
        raise BlockirError(ZERO_OPERATOR)
    parts = [context.operand(operand, inner) for _, operand in kept]
    node = Sum([part.node for part in parts], [weight for weight, _ in kept])
    return composition.add(node, parts, context.options, context.lcus)


@compile_node.register
def _adjoint(node: Adjoint, context: Context, method: str | None) -> CompiledNode:
    return composition.reverse(*_operand(node, context, method))


@compile_node.register
def _restriction(node: Restriction, context: Context, method: str | None) -> CompiledNode:
    return composition.restrict(*_operand(node, context, method))


@compile_node.register
def _controlled(node: Controlled, context: Context, method: str | None) -> CompiledNode:
    node, part = _operand(node, context, method)
    return composition.control(node, composition.pad(part, context.options), context.options)


def _hermitian_operand(node: U, context: Context, method: str | None) -> tuple[U, CompiledNode]:
    node, part = _operand(node, context, method)
    require_hermitian(part, context)
    return node, part


def require_hermitian(part: CompiledNode, context: Context) -> None:
    if not (part.hermitian or context.lcus.is_hermitian(part.node)):
        raise BlockirError(
            "the operator is not Hermitian, so it has no walk, function or evolution; use qsvt, "
            "which transforms its singular values"
        )


@compile_node.register
def _walk(node: Walk, context: Context, method: str | None) -> CompiledNode:
    return composition.walk(*_hermitian_operand(node, context, method), context.options)


@compile_node.register
def _function(
    node: MatrixFunction | LongEvolution, context: Context, method: str | None
) -> CompiledNode:
    return composition.function(*_hermitian_operand(node, context, method), context.options)


@compile_node.register
def _bloch(node: Bloch, context: Context, method: str | None) -> CompiledNode:
    inner = "auto" if (method or context.options.method) == COMPOSED else method
    node, part = _operand(node, context, inner)
    emit = partial(transforms.bloch, source=part.circuit, phases=node.phases)
    summary = "the operand, between phases that grow along each axis"
    return composition.around(
        node,
        [part],
        context.options,
        emit,
        alpha=part.alpha,
        summary=summary,
        hermitian=part.hermitian,
    )


@compile_node.register
def _inverse(node: Inverse, context: Context, method: str | None) -> CompiledNode:
    return composition.inverse(*_operand(node, context, method), context.options)


@compile_node.register
def _polynomial(node: Transform, context: Context, method: str | None) -> CompiledNode:
    return composition.qsvt(*_operand(node, context, method), context.options)


def leaf(node: OnWires, context: Context, emit: Callable[..., None], alpha: float) -> CompiledNode:
    """Compile a leaf whose gates, with this α, are written by `emit(b, node)`."""
    return composition.around(
        node, [], context.options, partial(emit, node=node), alpha=alpha, summary=node.label
    )


@compile_node.register
def _superposition(node: Superposition, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, states.superposition, math.hypot(*node.amplitudes))


@compile_node.register
def _isometry(node: Isometry, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, states.isometry, 1.0)


@compile_node.register
def _free_unknowns(node: FreeUnknowns, context: Context, method: str | None) -> CompiledNode:
    from blockir.synthesis.oracles.supports import free_unknowns

    return leaf(node, context, free_unknowns, 1.0)


@compile_node.register
def _uniform_state(node: UniformState, context: Context, method: str | None) -> CompiledNode:
    return leaf(node, context, states.uniform_state, math.sqrt(node.count))
