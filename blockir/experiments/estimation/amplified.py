"""A vector whose preparation succeeds more often, or always, by amplitude amplification."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from blockir.base import tolerances
from blockir.base.errors import BlockirError, require_int
from blockir.compiler import composition
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.context import Context
from blockir.compiler.nodes import compile_node
from blockir.experiments.estimation.run import reflect_about
from blockir.ir.circuits.circuit import Block, adjoint
from blockir.ir.expressions.nodes import Column, Scaled
from blockir.ir.tags import json_tag
from blockir.synthesis.builder import Builder
from blockir.synthesis.composite.transforms import Callee
from blockir.synthesis.logic.boolean import flip_sign
from blockir.verify.composite.calls import expected_calls


def amplified_norm(norm: float, unit: float, rounds: int) -> float:
    """Return the norm of an `Amplified` vector, whose operand has this norm."""
    return math.sin((2 * rounds + 1) * math.asin(min(norm / unit, 1)))


def normalizing_unit(norm: float, rounds: int) -> float:
    """Return the unit at which so many rounds give a norm of exactly 1."""
    return norm / math.sin(math.pi / (4 * rounds + 2))


def normalizing_rounds(norm: float, unit: float) -> int:
    """Return the fewest rounds that give a norm of 1, at this unit or a larger one."""
    angle = math.asin(min(norm / unit * (1 + tolerances.GIVEN_ENTRY), 1))
    return math.ceil(math.pi / 4 / angle - 0.5)


@json_tag("amplified", since=4)
@dataclass(frozen=True)
class Amplified(Scaled):
    """A vector of the norm `unit` × sin φ, rescaled to the norm sin((2 `rounds` + 1) φ).

    The operand is an operator of one column. The node's circuit has an α of 1.
    """

    rounds: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("rounds", self.rounds, 0)
        if self.operand.source.size != 1:
            raise BlockirError(f"only a vector can be amplified, not {self.operand.shape}")

    @property
    def stays_in_target(self) -> bool:
        return self.operand.stays_in_target

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        vector = self.operand.column(0)
        norm = math.sqrt(math.fsum(abs(value) ** 2 for value in vector.values()))
        factor = amplified_norm(norm, self.known_unit, self.rounds) / (norm or 1)
        if adjoint:
            return [{0: factor * vector[j].conjugate()} if j in vector else {} for j in indices]
        return [{} if j else {i: factor * value for i, value in vector.items()} for j in indices]

    @property
    def label(self) -> str:
        return f"amplified by {self.rounds} rounds"


@expected_calls.register
def _calls(node: Amplified, parts: int) -> tuple[int, bool]:
    return 2 * node.rounds + 1, True


@compile_node.register
def _compile(node: Amplified, context: Context, method: str | None) -> CompiledNode:
    vector = context.operand(node.operand, method)
    node = replace(node, operand=vector.node, unit=node.unit or vector.alpha)
    vector = composition.at_unit(vector, node.unit, context.options)

    def emit(b: Builder) -> None:
        callee = Callee(b, vector.circuit)
        b.ops.append(callee.call(b.control))
        if not node.rounds:
            return
        forward = callee.call()
        # A wide reflection would set the width of the whole run, and save only a few gates.
        with b.recording() as one_round, b.narrowed(max(vector.circuit().work, 1)):
            with b.within(lambda: callee.projector(node.target)) as success:
                flip_sign(b, [b.control, *success])
            b.ops += adjoint([forward])
            reflect_about(b, callee.ancillas, b.control)
            b.ops.append(forward)
        b.ops.append(Block("amplify", tuple(one_round), node.rounds))

    summary = "the operand, then rounds of amplitude amplification"
    return composition.around(node, [vector], context.options, emit, alpha=1.0, summary=summary)
