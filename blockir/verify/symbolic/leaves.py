"""Leaves on a few wires, and spaces, on all columns at once. A new kind registers its own rule."""

from collections.abc import Callable, Iterator, Sequence
from functools import singledispatch

from blockir.ir.expressions.supports import FreeUnknowns
from blockir.ir.expressions.wires import OnWires
from blockir.ir.spaces import Space
from blockir.verify.symbolic.boolean_functions import Function, Word
from blockir.verify.symbolic.integer_arithmetic import Arithmetic

Read = Callable[[Sequence[int]], Word]
"""Returns the values of some wires at the leaf's input."""
LeafPath = tuple[Function, Sequence[int], Word, complex]
"""Where the function holds, the leaf writes the word on the wires, with this amplitude."""

_MOST_TABULATED_WIRES = 8


def has_paths(leaf: OnWires) -> bool:
    has_own_rule = leaf_paths.dispatch(type(leaf)) is not leaf_paths.dispatch(OnWires)
    return has_own_rule or len(leaf.wires) <= _MOST_TABULATED_WIRES


@singledispatch
def leaf_paths(leaf: OnWires, read: Read, numbers: Arithmetic) -> Iterator[LeafPath]:
    """A leaf on few wires is read off its matrix."""
    for code in range(1 << len(leaf.wires)):
        guard = numbers.equals(read(leaf.wires), code)
        for image, value in leaf.entries(code, False) if guard.satisfiable() else ():
            yield guard, leaf.wires, numbers.number(image, len(leaf.wires)), value


@singledispatch
def space_function(space: Space, row: Word, numbers: Arithmetic) -> Function:
    """Return the condition that a row is in the space."""
    return numbers.equals(tuple(row[qubit] for qubit in space.zeros), 0)


@leaf_paths.register
def _free_unknowns(leaf: FreeUnknowns, read: Read, numbers: Arithmetic) -> Iterator[LeafPath]:
    held, levels = numbers.false, read(leaf.levels)
    for code in leaf.codes:
        held |= numbers.equals(read(leaf.component), code)

    def with_low_bits_flipped(word: Word) -> Word:
        return tuple(a ^ b for a, b in zip(word, numbers.widened(levels, len(word)), strict=False))

    for wires, low, high, wraps in leaf.ranges:
        node = read(wires)
        is_first = numbers.equals(node, 0)
        reaches = ~numbers.below(with_low_bits_flipped(node), low)
        if high is not None:
            reaches &= is_first | numbers.below(with_low_bits_flipped(numbers.plus(node, -1)), high)
        if wraps is not None:
            reaches |= is_first & (numbers.true, *levels)[wraps]
        held &= reaches
    yield ~held, (), (), 1.0
