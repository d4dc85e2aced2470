"""The recipe of a node, from the recipes of its operands."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import prod

from blockir.ir import limits, tolerances
from blockir.ir.arrays import Array
from blockir.ir.circuit import Circuit, adjoint
from blockir.ir.errors import BlockirError
from blockir.ir.expressions import Adjoint, Controlled, Expression, Product, Sum
from blockir.ir.polynomials import Transform, Walk
from blockir.ir.spaces import Space
from blockir.passes import transforms
from blockir.passes.normalize import ZERO_OPERATOR
from blockir.passes.options import COMPOSED, Options
from blockir.passes.recipe import Recipe, derived, synthesized
from blockir.passes.synthesis.builder import ONE, Builder

PhaseSolver = Callable[[Array], Sequence[float]]
"""From a Chebyshev series to the phase factors of QSVT."""


def _around(
    node: Expression,
    parts: Sequence[Recipe],
    options: Options,
    emit: Callable[[Builder], None],
    *,
    alpha: float,
    summary: str,
    hermitian: bool = False,
) -> Recipe:
    """A circuit that calls the parts. Polynomials are long and have no gates to cancel."""
    if not 1e-300 < alpha < 1e300:
        raise BlockirError("the operator's alpha must lie between 1e-300 and 1e300; rescale it")
    optimize = not isinstance(node, Transform) and all(part.optimize for part in parts)
    stages = synthesized(node, emit, options, optimize)
    return Recipe(node, COMPOSED, alpha, hermitian, stages, summary, tuple(parts), optimize)


def add(node: Sum, parts: Sequence[Recipe], options: Options) -> Recipe:
    """Operand k is drawn with a probability in proportion to |w_k| α_k, so those add up to α."""
    if not parts:
        raise BlockirError(ZERO_OPERATOR)
    weights = [weight * part.alpha for weight, part in zip(node.weights, parts, strict=True)]
    emit = partial(transforms.weighted_sum, sources=[p.circuit for p in parts], weights=weights)
    hermitian = all(part.hermitian for part in parts) and not any(w.imag for w in weights)
    summary = "one operand, drawn by its weight" if len(parts) > 1 else "the operand, rescaled"
    alpha = sum(map(abs, weights))
    return _around(node, parts, options, emit, alpha=alpha, summary=summary, hermitian=hermitian)


def multiply(node: Product, parts: Sequence[Recipe], options: Options, outer: int = 0) -> Recipe:
    """The circuits in turn, each on block ancillas of its own, so that their blocks multiply.

    The first `outer` factors are unitaries that the last `outer` undo, as in S K S†. They need no
    control, and leave the circuit its own inverse if that of the middle is.
    """

    def emit(b: Builder) -> None:
        for k in reversed(range(len(parts))):
            is_undone = min(k, len(parts) - 1 - k) < outer
            callee = transforms.Callee(b, parts[k].circuit)
            b.ops.append(callee.call(ONE if is_undone else b.control))
            if k:
                transforms.project(b, _left_to_test(parts[k]))

    middle = parts[outer : len(parts) - outer]
    hermitian = len(middle) <= 1 and all(part.hermitian for part in middle)
    alpha, summary = prod(part.alpha for part in parts), "the operands in turn, the last first"
    return _around(node, parts, options, emit, alpha=alpha, summary=summary, hermitian=hermitian)


def _left_to_test(factor: Recipe) -> Space:
    """What of a factor's target its circuit may leave. A qubit that no gate touches stays 0."""
    source, target = factor.node.source, factor.node.target
    still_zero = set(source.zeros) - set(factor.circuit().body.qubits)
    return replace(target, zeros=tuple(set(target.zeros) - still_zero))


def reverse(node: Adjoint, part: Recipe) -> Recipe:
    def circuit(controlled: bool) -> Circuit:
        forward = part.circuit(controlled)
        return replace(forward, ops=adjoint(forward.ops))

    stages, summary = derived("adjoint", circuit), "the operand's circuit, backwards"
    return Recipe(
        node, COMPOSED, part.alpha, part.hermitian, stages, summary, (part,), part.optimize
    )


def restrict(node: Expression, part: Recipe) -> Recipe:
    """The same circuit: whoever calls it projects on its spaces."""
    stages, summary = derived("restrict", part.circuit), "the operand's circuit, between spaces"
    hermitian = part.hermitian and node.source == node.target
    return Recipe(node, COMPOSED, part.alpha, hermitian, stages, summary, (part,), part.optimize)


def pad(part: Recipe, options: Options) -> Recipe:
    """A circuit whose block is zero outside the node's spaces, as its padded matrix is.

    Under a control the operand has been padded already.
    """
    node = part.node
    if isinstance(node, Controlled) or (node.source.is_whole and node.target.is_whole):
        return part

    def emit(b: Builder) -> None:
        transforms.project(b, node.source)
        b.ops.append(transforms.Callee(b, part.circuit).call(b.control))
        transforms.project(b, node.target)

    summary = "zero outside its spaces"
    return _around(node, [part], options, emit, alpha=part.alpha, summary=summary)


def control(node: Controlled, part: Recipe) -> Recipe:
    stages = derived("control", lambda _: transforms.with_controls(part.circuit(True), node.count))
    summary = "only the gates that no later gate undoes are switched"
    return Recipe(node, COMPOSED, part.alpha, part.hermitian, stages, summary, (part,), False)


def at_unit(part: Recipe, unit: float | None, options: Options) -> Recipe:
    """The recipe with the α on which a polynomial's meaning rests."""
    if unit is None or abs(part.alpha - unit) <= tolerances.GIVEN_ENTRY * unit:
        return part
    if part.alpha > unit:
        raise BlockirError(
            f"unit: {unit:.12g} is below the operand's alpha, {part.alpha:.12g}; leave it out, or "
            'try objective "alpha"'
        )
    emit = partial(transforms.attenuate, source=part.circuit, factor=part.alpha / unit)
    summary = "the operand, at a larger alpha"
    return _around(
        part.node, [part], options, emit, alpha=unit, summary=summary, hermitian=part.hermitian
    )


def walk(node: Walk, part: Recipe, options: Options) -> Recipe:
    if not part.hermitian:
        doubled = partial(transforms.self_inverse, source=part.circuit)
        summary = "the operand and its adjoint, which together are their own inverse"
        part = _around(
            part.node, [part], options, doubled, alpha=part.alpha, summary=summary, hermitian=True
        )
    emit = partial(transforms.walk, source=part.circuit, space=node.source, steps=node.steps)
    summary = "the operand, then a reflection about its block"
    return _around(node, [part], options, emit, alpha=node.alpha, summary=summary)


def qsvt(node: Transform, part: Recipe, options: Options, solve: PhaseSolver | None) -> Recipe:
    """Without a solver it is an outline: the same counts, at any degree, with made-up angles."""
    if solve:
        limits.DEGREE.check(
            node.degree, "`blockir estimate` counts this inverse without emitting it"
        )
    phases = cache(lambda: solve(node.block_series()) if solve else None)

    def emit(b: Builder) -> None:
        if solve:
            size = node.degree * part.circuit().body.size
            limits.GATES.check(size, "`blockir estimate` counts an inverse without emitting it")
        spaces = node.argument.source, node.argument.target
        transforms.qsvt(b, part.circuit, spaces, node.degree, phases())

    summary = f"{node.degree:,} calls of the operand, between phases"
    return _around(node, [part], options, emit, alpha=node.alpha, summary=summary)
