"""The circuit that removes the unknowns of a support."""

from collections.abc import Sequence
from functools import partial, reduce

from blockir.ir.expressions.supports import FreeUnknowns, NodeRange
from blockir.synthesis.arithmetic.comparisons import agreements, at_least, plus_constant
from blockir.synthesis.builder import ONE, ZERO, Bit, Builder, bits
from blockir.synthesis.logic.boolean import all_of, any_of, toggle


def free_unknowns(b: Builder, node: FreeUnknowns) -> None:
    """Flip a block ancilla on the unknowns to remove.

    On an axis of m qubits, a single node and each end of a range take about m ANDs. With levels,
    the high end takes twice as many.
    """
    removed = b.ancilla()

    def tests() -> list[Bit]:
        matches = (all_of(b, agreements(bits(node.component), code)) for code in node.codes)
        on_axes = map(partial(_reaches, b, bits(node.levels)), node.ranges)
        return [reduce(Bit.__xor__, matches), *(test for each in on_axes for test in each)]

    with b.block("boundary"), b.within(tests) as conditions:
        toggle(b, [b.control, *conditions], removed)


def _reaches(b: Builder, levels: Sequence[Bit], nodes: NodeRange) -> list[Bit]:
    """Return bits that are all 1 where the node's hat is not zero somewhere in the range."""
    index, (_, low, high, wraps) = bits(nodes.wires), nodes

    def with_low_bits_flipped(number: Sequence[Bit]) -> list[Bit]:
        return list(map(Bit.__xor__, number, [*levels, *[ZERO] * len(index)]))

    if low == high and not (levels and low) and not low >> len(index):
        tests = agreements(index, low)
    else:
        tests = [at_least(b, with_low_bits_flipped(index), low)]
        if high is not None and not levels:
            tests.append(~at_least(b, index, high + 1))
        elif high is not None:
            *before, is_first = plus_constant(b, [*index, ZERO], -1)
            tests.append(any_of(b, [is_first, ~at_least(b, with_low_bits_flipped(before), high)]))
    if wraps is None:
        return tests
    is_wrapped = all_of(b, [[ONE, *levels][wraps], *agreements(index, 0)])
    return [any_of(b, [all_of(b, tests), is_wrapped])]
