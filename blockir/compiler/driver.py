"""The driver, which takes each node of an expression through the pipeline once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from blockir.compiler import composition, pipeline
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.expansion import Expansions
from blockir.compiler.nodes import compile_node
from blockir.compiler.options import COMPOSED, Options
from blockir.compiler.selection import select
from blockir.compiler.stages import Stage, UserPass, checked_circuit, pass_name
from blockir.ir.circuits.circuit import Circuit
from blockir.ir.expressions.chains import Chain
from blockir.ir.expressions.nodes import Adjoint, Controlled, Expression
from blockir.ir.expressions.polynomials import Inverse


@dataclass(frozen=True, eq=False)
class Compiler:
    """Compiles expressions under one set of options, and remembers each compiled node."""

    options: Options
    circuit_passes: tuple[UserPass, ...] = ()
    min_qubits: bool = False
    lcus: Expansions = field(default_factory=Expansions)
    _compiled: dict[int, tuple[Expression, CompiledNode]] = field(default_factory=dict)
    """Keyed by identity. Each value holds its node, so no other node can get the same id."""

    @classmethod
    def knowing(
        cls, options: Options, known: Iterable[CompiledNode], passes: Sequence[UserPass] = ()
    ) -> "Compiler":
        """Return a compiler that uses these circuits for their nodes."""
        return cls(options, tuple(passes), _compiled={id(c.node): (c.node, c) for c in known})

    def compile(self, node: Expression, from_zero: bool = False) -> CompiledNode:
        """Compile a whole circuit. The result's node is the given one with every unit filled in."""
        return self._within_budget(
            lambda run: composition.pad(run.operand(node), self.options, from_zero)
        )

    def operand(self, node: Expression, method: str | None = None) -> CompiledNode:
        """Compile a node that another node may call.

        A node that can be written as one LCU goes to method selection. Any other node is composed
        from the circuits of its operands.
        """
        if not self.is_compiled(node):
            if node.expandable and not isinstance(node, Adjoint):
                self.remember(node, select(node, method or self.options.method, self))
            else:
                self.remember(node, compile_node(node, self, method))
        return self._compiled[id(node)][1]

    def is_compiled(self, node: Expression) -> bool:
        return id(node) in self._compiled

    def remember(self, node: Expression, compiled: CompiledNode) -> None:
        self._compiled[id(node)] = node, compiled
        self._compiled[id(compiled.node)] = compiled.node, compiled

    def outline(self, node: Inverse, controls: int = 0) -> CompiledNode:
        """Return a circuit with the counts of an inverse, at any degree and without its phases."""
        whole = composition.inverse(node, self.operand(node.operand), self.options, outline=True)
        whole = composition.pad(whole, self.options)
        if controls:
            whole = composition.control(Controlled(node, controls), whole, self.options)
        return self._within_budget(lambda _: whole)

    def _within_budget(self, whole: Callable[["Compiler"], CompiledNode]) -> CompiledNode:
        """Select each part as if it stood alone. If they do not fit together, take the narrowest.

        Parts that were compiled earlier are kept, since other results rely on their α. Every
        circuit adapts to the work qubits that its caller leaves it.
        """
        if not self.options.budget.is_limited:
            return whole(self)
        for min_qubits in (False, True):
            attempt = replace(self, min_qubits=min_qubits, _compiled=dict(self._compiled))
            compiled = whole(attempt)
            qubits = pipeline.finish(compiled.circuit(), self.options).qubits
            if self.options.budget.admits(qubits):
                break
        had_a_choice = bool(self._compiled) and self.options.method == "auto"
        condition = ", if the operand keeps its method" if had_a_choice else ""
        self.options.budget.require(qubits, condition)
        self._compiled.update(attempt._compiled)
        return compiled

    def last_stages(self, whole: CompiledNode) -> list[Stage[Circuit]]:
        """Run the user's circuit passes and the final passes. The first stage is their input."""
        stages = [whole.stages()[-1]]
        for step in self.circuit_passes:
            stages.append(Stage(pass_name(step), checked_circuit(step, stages[-1].ir)))
        stages += pipeline.run_circuit_passes(stages[-1], pipeline.FINAL_PASSES, self.options)[1:]
        if self.circuit_passes:
            self.options.budget.require(stages[-1].ir.qubits, ", after your circuit passes")
        return stages

    def first_stages(self, whole: CompiledNode) -> list[Stage[Expression | Circuit]]:
        """Return the recorded stages of a whole circuit, up to the user's circuit passes.

        They follow the operator through the pipeline. Its transforms then make one more stage.
        """
        chain = Chain.of(whole.node)
        base = self.operand(chain.base)
        stages: list[Stage[Expression | Circuit]] = [Stage(pipeline.LOWER, chain.base)]
        if chain.base.expandable and not (chain.base.children and base.method == COMPOSED):
            stages = [*self.lcus.stages(chain.base)]
        stages += [Stage(pipeline.SELECT, base.node), *base.stages()]
        if whole is not base:
            names = [*(step.label for step in chain.steps), *["controlled"] * chain.controls]
            stages.append(Stage(", ".join(names) or "pad", whole.circuit()))
        return stages
