"""The Hadamard test, as the root of an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from blockir.base import values
from blockir.base.errors import BlockirError
from blockir.compiler import composition
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.context import Context
from blockir.compiler.nodes import compile_node
from blockir.experiments.estimation.run import Run, compile_run
from blockir.ir.expressions.nodes import Column, Expression, require_operand
from blockir.ir.expressions.states import Superposition
from blockir.ir.spaces import Space
from blockir.ir.tags import json_tag
from blockir.synthesis.builder import Builder, bit
from blockir.synthesis.composite.transforms import Callee
from blockir.verify.composite.substitutes import over_substitutes


@json_tag("hadamard-test", since=4)
@dataclass(frozen=True)
class HadamardTest(Run):
    """The number `unit` + Re ⟨s|A|s⟩, where `unit` is the α of A. Its own α is twice that.

    The operands are A and, unless s is |0...0>, a unit vector s whose circuit has no block ancilla.
    """

    operands: Sequence[Expression]
    unit: float = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for operand in self.operands:
            require_operand(operand)
        if len(self.operands) not in (1, 2) or len({each.grid for each in self.operands}) != 1:
            raise BlockirError("a Hadamard test takes an operator, and perhaps a state on its grid")
        object.__setattr__(self, "operands", tuple(self.operands))
        object.__setattr__(self, "grid", self.operands[0].grid)
        object.__setattr__(self, "unit", values.named("unit", values.positive, self.unit))

    @property
    def children(self) -> tuple[Expression, ...]:
        return tuple(self.operands)

    def with_children(self, children: Sequence[Expression]) -> Expression:
        return replace(self, operands=children)

    def overlap(self) -> float:
        """Return Re ⟨s|A|s⟩."""
        operator, *start = self.operands
        state: Column = start[0].column(0) if start else {0: 1}
        image = operator.act(state)
        return sum((x.conjugate() * image.get(row, 0)).real for row, x in state.items())

    def value(self) -> float:
        return self.unit + self.overlap()

    @property
    def operand_calls(self) -> int:
        return len(self.operands)

    @property
    def label(self) -> str:
        return "Hadamard test"


@compile_node.register
def _compile(node: HadamardTest, context: Context, method: str | None) -> CompiledNode:
    operator, *start = (context.operand(child, method) for child in node.children)
    node = replace(node, operands=[part.node for part in (operator, *start)])
    operator = composition.at_unit(operator, node.unit, context.options)

    def emit(b: Builder) -> None:
        b.ops += [Callee(b, state.circuit).call() for state in start]
        callee, readout = Callee(b, operator.circuit, controlled=True), b.ancilla()
        b.gate("h", readout)
        b.ops.append(callee.call(bit(readout)))
        b.gate("h", readout)
        b.gate("x", readout)

    summary = "the controlled operand, between Hadamard gates on the read-out"
    parts, alpha = [operator, *start], 2 * node.unit
    return compile_run(node, parts, context.options, emit, alpha=alpha, summary=summary)


@over_substitutes.register
def _over_substitutes(node: HadamardTest, operands: list[Expression]) -> Expression:
    """A substitute may fail, which a state may not. So the state is one of a single qubit."""
    nothing = Space(node.grid, tuple(range(node.grid.qubits)))
    state = Superposition(nothing, (0,), (0.6, 0.8))
    return node.with_children([operands[0], state][: len(operands)])
