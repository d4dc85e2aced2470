"""The root of a circuit that is run whole, and read on one qubit."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from blockir.base.errors import require_int
from blockir.compiler import composition
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.options import Options
from blockir.ir.circuits.circuit import Block, Op, adjoint
from blockir.ir.expressions.nodes import Column, Expression
from blockir.ir.spaces import Space
from blockir.synthesis.builder import ONE, Bit, Builder, bit
from blockir.synthesis.logic.boolean import flip_sign
from blockir.verify.composite.calls import expected_calls


@dataclass(frozen=True)
class Run(Expression):
    """A number, as a 1 x 1 matrix, whose circuit is no block encoding.

    From |0...0>, the circuit's last block ancilla is 1 with a probability of that number over α.
    After `iterates` Grover iterates, a probability of sin²θ has become sin²((2 iterates + 1) θ).
    """

    iterates: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        require_int("iterates", self.iterates, 0)

    @abstractmethod
    def value(self) -> float:
        """Return the number, without reference to any circuit. This is for small grids."""

    @property
    @abstractmethod
    def operand_calls(self) -> int:
        """How often one run calls the circuits of its operands, forwards or backwards."""

    @property
    def runs(self) -> int:
        return 2 * self.iterates + 1

    @property
    def stages(self) -> "tuple[Run] | tuple[Run, Expression]":
        """What a whole estimate repeats, and the vector to prepare before that, if there is one."""
        return (self,)

    @property
    def reflected(self) -> dict[int, int] | None:
        """The bit of each system qubit that the iterate's reflection tests. None means all at 0."""
        return None

    def angles(self, alpha: float) -> list[tuple[float, float]]:
        """Return each angle θ that a whole estimate can find, with its probability."""
        return [(math.asin(math.sqrt(min(max(self.value() / alpha, 0), 1))), 1.0)]

    @property
    def has_block(self) -> bool:
        return False

    @property
    def source(self) -> Space:
        return Space(self.grid, tuple(range(self.grid.qubits)))

    @property
    def target(self) -> Space:
        return self.source

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        return [{0: self.value()} if j == 0 else {} for j in indices]


@expected_calls.register
def _calls_of_run(node: Run, parts: int) -> tuple[int, bool]:
    return node.operand_calls * node.runs, True


def compile_run(
    node: Run,
    parts: Sequence[CompiledNode],
    options: Options,
    emit: Callable[[Builder], None],
    *,
    alpha: float,
    summary: str,
) -> CompiledNode:
    """Compile a run and its iterates. `emit` writes one run, and allocates the read-out last."""
    whole = partial(_with_iterates, emit=emit, iterates=node.iterates)
    return composition.around(node, parts, options, whole, alpha=alpha, summary=summary)


def _with_iterates(b: Builder, emit: Callable[[Builder], None], iterates: int) -> None:
    with b.recording() as run:
        emit(b)
    b.ops += run
    if iterates:
        iterate = grover_iterate(b, run, adjoint(run), b.ancillas)
        b.ops.append(replace(iterate, repeat=iterates))


def grover_iterate(
    b: Builder,
    forward: Sequence[Op],
    backward: Sequence[Op],
    ancillas: Sequence[int],
    control: Bit = ONE,
    system: Mapping[int, int] | None = None,
) -> Block:
    """Return the reflection about the read-out, and then that about the state of a run.

    The read-out is the last of the run's `ancillas`. Only the reflections need the control.
    """
    with b.recording() as ops:
        flip_sign(b, [control, bit(ancillas[-1])])
        b.ops += backward
        reflect_about(b, ancillas, control, system)
        b.ops += forward
    return Block("grover", tuple(ops))


def reflect_about(
    b: Builder, ancillas: Sequence[int], control: Bit, system: Mapping[int, int] | None = None
) -> None:
    """Emit 2Π - I where the control is 1. Π has these ancillas at 0, and the system at 0 too.

    `system` may instead give the bits of only some of its qubits.
    """
    tested = dict.fromkeys(range(b.grid.qubits), 0) if system is None else system
    pairs = (*tested.items(), *((qubit, 0) for qubit in ancillas))
    with b.block("reflect"):
        flip_sign(b, [control, *(bit(q) if value else ~bit(q) for q, value in pairs)])
        flip_sign(b, [control])
