"""Compose the circuits of operands into that of a sum, a product, a control or a polynomial."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import prod

import numpy as np

from blockir.base import limits, tolerances
from blockir.base.errors import BlockirError
from blockir.compiler import adjoint_pairs
from blockir.compiler.compiled_node import CompiledNode, derived, finish_without_budget, synthesized
from blockir.compiler.expansion import Expansions
from blockir.compiler.options import COMPOSED, Options
from blockir.ir.circuits.circuit import Block, Circuit, adjoint
from blockir.ir.expressions.function import LongEvolution, MatrixFunction
from blockir.ir.expressions.nodes import Adjoint, Controlled, Expression, Product, Sum
from blockir.ir.expressions.polynomials import Inverse, Transform, Walk
from blockir.ir.expressions.wires import OnWires
from blockir.ir.spaces import Space
from blockir.synthesis.builder import Builder
from blockir.synthesis.composite import transforms
from blockir.synthesis.rotations.multiplexed import apply_phases

LARGE = 10_000
"""Past this many gates in one operand, the circuit passes skip the composed circuit."""


def around(
    node: Expression,
    parts: Sequence[CompiledNode],
    options: Options,
    emit: Callable[[Builder], None],
    *,
    alpha: float,
    summary: str,
    hermitian: bool = False,
) -> CompiledNode:
    """Return a node whose circuit, written by `emit`, calls the circuits of the parts."""
    if not 1e-300 < alpha < 1e300:
        raise BlockirError("the operator's alpha must lie between 1e-300 and 1e300; rescale it")
    # A long run of calls has no gates to cancel.
    is_long = isinstance(node, Transform) or not node.has_block
    optimize = not is_long and all(part.optimize for part in parts)
    is_joint = optimize and isinstance(node, Sum | Product)

    def is_worth_passes(circuit: Circuit) -> bool:
        """A few gates cancel where operands meet. That is not worth a pass over a look-up."""
        calls = (op for op in circuit.body.distinct if isinstance(op, Block))
        return is_joint and all(call.size <= LARGE for call in calls)

    run = synthesized(node, emit, options, is_worth_passes)
    return CompiledNode(node, COMPOSED, alpha, hermitian, run, summary, tuple(parts), optimize)


def add(
    node: Sum, parts: Sequence[CompiledNode], options: Options, lcus: Expansions
) -> CompiledNode:
    """Encode a sum. PREP selects operand k with weight |w_k| α_k, and α is the total.

    An operand and its adjoint become one operand that is its own inverse, at the same cost.
    """
    weights = [weight * part.alpha for weight, part in zip(node.weights, parts, strict=True)]
    pairs = adjoint_pairs.summand_pairs(parts, weights, lcus)
    sources: list[transforms.Source] = []
    shares: list[complex] = []
    hermitian = True
    for k, (part, weight) in enumerate(zip(parts, weights, strict=True)):
        if k in pairs:
            sources.append(hermitian_part(part, options, weight / abs(weight)).circuit)
            shares.append(2 * abs(weight))
        elif k not in pairs.values():
            sources.append(part.circuit)
            shares.append(weight)
            hermitian = hermitian and part.hermitian and not weight.imag
    emit = partial(transforms.weighted_sum, sources=sources, weights=shares)
    summary = "one operand, selected by its weight" if len(parts) > 1 else "the operand, rescaled"
    alpha = sum(map(abs, shares))
    return around(node, parts, options, emit, alpha=alpha, summary=summary, hermitian=hermitian)


def hermitian_part(part: CompiledNode, options: Options, phase: complex = 1) -> CompiledNode:
    """Encode (cA + (cA)†)/2, for a phase c, by two calls. The result is its own inverse."""
    emit = partial(transforms.self_inverse, source=part.circuit, phase=phase)
    summary = "the operand and its adjoint, which together are their own inverse"
    return around(
        part.node, [part], options, emit, alpha=part.alpha, summary=summary, hermitian=True
    )


def multiply(
    node: Product, parts: Sequence[CompiledNode], options: Options, lcus: Expansions
) -> CompiledNode:
    """Encode a product. Each factor has its own block ancillas, so the blocks multiply.

    In A† M A, the circuit of A is run and then reversed on the same ancillas, which are tested in
    between. It needs no control, and the whole is its own inverse if the circuit of M is.
    """
    ratios = adjoint_pairs.outer_pairs(parts, lcus)
    outer = parts[::-1][: len(ratios)]
    middle = parts[len(ratios) : len(parts) - len(ratios)]
    phase = complex(prod(ratios))

    def emit(b: Builder) -> None:
        callees = [transforms.Callee(b, part.circuit) for part in outer]
        with b.within(lambda: b.ops.extend(callee.call() for callee in callees)):
            apply_phases(b, [], np.array([phase]), b.control)
            ancillas = [qubit for callee in callees for qubit in callee.ancillas]
            transforms.project(b, Space(node.grid), ancillas)
            for k in reversed(range(len(middle))):
                transforms.call(b, middle[k].circuit, b.control)
                if k:
                    transforms.project(b, _left_to_test(middle[k]))

    hermitian = len(middle) <= 1 and all(part.hermitian for part in middle) and not phase.imag
    alpha, summary = prod(part.alpha for part in parts), "the operands in turn, the last first"
    return around(node, parts, options, emit, alpha=alpha, summary=summary, hermitian=hermitian)


def _left_to_test(factor: CompiledNode) -> Space:
    """Return the space on which to project after a factor. A leaf stays in its target."""
    node = factor.node
    if isinstance(node, Adjoint) and isinstance(node.operand, OnWires):
        return Space(node.grid, node.operand.fresh)
    return Space(node.grid) if node.stays_in_target else node.target


def tested_inside(compiled: CompiledNode) -> set[int]:
    """Return the system qubits that the circuit's products test for 0 between their factors."""
    tested = set[int]().union(*map(tested_inside, compiled.parts))
    if isinstance(compiled.node, Product):
        tested.update(qubit for part in compiled.parts[1:] for qubit in _left_to_test(part).zeros)
    return tested


def reverse(node: Adjoint, part: CompiledNode) -> CompiledNode:
    def circuit(controlled: bool, work: int | None) -> Circuit:
        forward = part.circuit(controlled, work)
        return replace(forward, ops=adjoint(forward.ops))

    run, summary = derived("adjoint", circuit), "the operand's circuit, backwards"
    return CompiledNode(
        node, COMPOSED, part.alpha, part.hermitian, run, summary, (part,), part.optimize
    )


def restrict(node: Expression, part: CompiledNode) -> CompiledNode:
    """A restriction keeps the circuit, since every caller projects on the spaces of a node."""
    run, summary = derived("restrict", part.circuit), "the operand's circuit, between spaces"
    hermitian = part.hermitian and node.source == node.target
    return CompiledNode(node, COMPOSED, part.alpha, hermitian, run, summary, (part,), part.optimize)


def pad(part: CompiledNode, options: Options, from_zero: bool = False) -> CompiledNode:
    """Make the block zero outside the node's spaces, as its padded matrix is.

    Under a control the operand has been padded already, and an experiment has no block. A circuit
    that starts `from_zero` needs no test of its input.
    """
    node = part.node
    source = Space(node.grid) if from_zero else node.source
    is_whole = source.is_whole and node.target.is_whole
    if is_whole or isinstance(node, Controlled) or not node.has_block:
        return part

    def emit(b: Builder) -> None:
        transforms.project(b, source)
        transforms.call(b, part.circuit, b.control)
        transforms.project(b, node.target)

    summary = "zero outside its spaces"
    return around(node, [part], options, emit, alpha=part.alpha, summary=summary)


def control(node: Controlled, part: CompiledNode, options: Options) -> CompiledNode:
    def circuit(*_: object) -> Circuit:
        whole = transforms.with_controls(part.circuit(True), node.count)
        work = options.budget.work_limit(whole, partial(finish_without_budget, options=options))
        if work is None:
            return whole
        for_the_part = max(work - (node.count - 1), 0)  # The controls' ANDs take the others.
        return transforms.with_controls(part.circuit(True, for_the_part), node.count)

    run = derived("control", circuit)
    summary = "only the gates that are not uncomputed get the control"
    return CompiledNode(node, COMPOSED, part.alpha, part.hermitian, run, summary, (part,), False)


def at_unit(part: CompiledNode, unit: float | None, options: Options) -> CompiledNode:
    """Raise the α of a circuit to `unit`, on which the meaning of a polynomial depends."""
    if unit is None or abs(part.alpha - unit) <= tolerances.GIVEN_ENTRY * unit:
        return part
    if part.alpha > unit:
        raise BlockirError(
            f"unit: {unit:.12g} is below the operand's alpha, {part.alpha:.12g}; leave it out, or "
            'try objective "alpha"'
        )
    emit = partial(transforms.attenuate, source=part.circuit, factor=part.alpha / unit)
    summary = "the operand, at a larger alpha"
    return around(
        part.node, [part], options, emit, alpha=unit, summary=summary, hermitian=part.hermitian
    )


def walk(node: Walk, part: CompiledNode, options: Options) -> CompiledNode:
    part = part if part.hermitian else hermitian_part(part, options)
    emit = partial(transforms.walk, source=part.circuit, space=node.source, steps=node.steps)
    summary = "the operand, then a reflection about its block"
    return around(node, [part], options, emit, alpha=node.alpha, summary=summary)


def function(
    node: MatrixFunction | LongEvolution, part: CompiledNode, options: Options
) -> CompiledNode:
    from blockir.synthesis.composite import signal_processing
    from blockir.synthesis.rotations.phase_factors import signal_angles

    part = part if part.hermitian else hermitian_part(part, options)
    if node.is_outline:
        angles, repeats = _placeholder_angles(node.degree), node.degree - 1
    else:
        angles, repeats = signal_angles(node.block_series(), node.has_parity), 1
    emit = partial(
        signal_processing.function,
        source=part.circuit,
        space=node.source,
        has_parity=node.has_parity,
        angles=angles,
        repeats=repeats,
    )
    summary = f"{node.calls:,} steps of the walk, between rotations of one qubit"
    return around(node, [part], options, emit, alpha=node.alpha, summary=summary)


def _placeholder_angles(degree: int) -> list[tuple[float, float]]:
    """Return the pairs (θ, φ) of two steps, which stand for all steps of an evolution's outline.

    Its azimuths φ are 0 and π/2 in turn. Each θ is arbitrary, and costs a general rotation.
    """
    pairs = 5  # One comes first, and each step has two.
    return [(1 + k / 10, (degree + k) % 2 * np.pi / 2) for k in range(pairs)]


def inverse(
    node: Inverse, part: CompiledNode, options: Options, *, outline: bool = False
) -> CompiledNode:
    """The pseudo-inverse is a polynomial of the singular values of the adjoint."""
    return qsvt(node, reverse(Adjoint(part.node), part), options, outline=outline)


def qsvt(
    node: Transform, part: CompiledNode, options: Options, *, outline: bool = False
) -> CompiledNode:
    """An `outline` has the right counts at any degree, but placeholder angles."""
    if not outline:
        advice = "`blockir estimate` counts this inverse without emitting it"
        limits.DEGREE.check(node.degree, advice)

    @cache
    def phases() -> Sequence[float] | None:
        from blockir.synthesis.rotations.phase_factors import phase_factors

        return None if outline else phase_factors(node.block_series())

    def emit(b: Builder) -> None:
        if not outline:
            size = node.degree * part.circuit().body.size
            limits.GATES.check(size, "`blockir estimate` counts an inverse without emitting it")
        spaces = node.argument.source, node.argument.target
        transforms.qsvt(b, part.circuit, spaces, node.degree, phases())

    summary = f"{node.degree:,} calls of the operand, between phases"
    return around(node, [part], options, emit, alpha=node.alpha, summary=summary)
