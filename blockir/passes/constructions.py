"""Circuits for the nodes that are neither an LCU nor a function of their operands' blocks."""

from collections.abc import Sequence

from blockir.ir.errors import BlockirError
from blockir.ir.expressions import Expression
from blockir.passes.options import Options
from blockir.passes.recipe import Recipe


def construct(node: Expression, parts: Sequence[Recipe], options: Options) -> Recipe:
    """`parts` are the recipes of the node's operands."""
    raise BlockirError(f"no circuit is known for the node {type(node).__name__}")
