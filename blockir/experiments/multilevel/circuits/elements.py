"""Circuits for the leaves that act on the polynomial of one element."""

import math

import numpy as np

from blockir.experiments.multilevel.nodes.elements import ElementGradient, ElementValue, Refinement
from blockir.synthesis.builder import Builder, bit, bits
from blockir.synthesis.logic.boolean import toggle
from blockir.synthesis.rotations.matrices import encode_values
from blockir.synthesis.rotations.reflections import distribute, hadamard, reflect


def element_gradient(b: Builder, node: ElementGradient) -> None:
    """Sums and differences of the corners give the degrees s of the function itself.

    Its derivative along an axis with s_a = 1 has that degree lowered, and the amplitude 1/√3 for
    each slope that is left. So |s> shrinks to the length √(|s| / 3^(|s| - 1)), and is shared
    equally among those axes. That takes one block ancilla.
    """
    dim = len(node.corners)
    degrees = np.arange(1 << dim)
    slopes = np.bitwise_count(degrees).astype(float)
    directions = np.arange(1 << len(node.direction))[:, None]
    shares = ((degrees >> directions) & 1).astype(float)
    shares[:2, 0] = dim == 2  # A constant has no gradient: any share will do, and these are cheap.
    with b.block("core"):
        for corner in node.corners:
            toggle(b, [b.control], corner)  # A difference is then upper minus lower.
            hadamard(b, b.control, corner)
        encode_values(b, bits(node.corners), np.sqrt(slopes / 3 ** (slopes - 1)), b.control)
        distribute(b, node.direction, bits(node.corners), shares, b.control)
        for axis, corner in enumerate(node.corners):
            digits = [bit(q) if (axis >> j) & 1 else ~bit(q) for j, q in enumerate(node.direction)]
            toggle(b, [b.control, *digits], corner)


def refinement(b: Builder, node: Refinement) -> None:
    """A reflection by 60° between |half 0, slope> and |half 1, mean>, then a Hadamard on the half.

    It takes one Toffoli, 2 more T gates and two rotations by π/3.
    """
    controls = [b.control] if node.level is None else [b.control, bit(node.level)]
    with b.block("refine"):
        # The two states now differ in `half` alone, and are those with `degree` at 1.
        with b.within(lambda: b.gate("cx", node.half, node.degree)):
            reflect(b, [*controls, bit(node.degree)], node.half, -math.pi / 3)
        reflect(b, controls, node.half, math.pi / 4)


def element_value(b: Builder, node: ElementValue) -> None:
    """Hadamards give the sums and differences, and each difference shrinks by √3."""
    slopes = np.bitwise_count(np.arange(1 << len(node.corners)))
    with b.block("core"):
        for corner in node.corners:
            toggle(b, [b.control], corner)
            hadamard(b, b.control, corner)
        encode_values(b, bits(node.corners), 3.0 ** (slopes / -2), b.control)
