"""The whole estimate as a node: phase estimation of a run's Grover iterate.

The iterate G has the eigenvalues exp(±2iθ), where sin²θ is the probability of the run's read-out.
The method is that of Brassard, Høyer, Mosca and Tapp, arXiv:quant-ph/0005055.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from blockir.base.errors import BlockirError
from blockir.compiler.compiled_node import CompiledNode, derived
from blockir.compiler.context import Context
from blockir.compiler.nodes import compile_node
from blockir.compiler.options import COMPOSED, Options
from blockir.experiments.estimation.run import Run, grover_iterate
from blockir.experiments.estimation.window import PADDING_QUBITS, Window
from blockir.ir.circuits.circuit import Block, Circuit, Op, adjoint
from blockir.ir.expressions.nodes import Column, Unary
from blockir.ir.grid import Grid
from blockir.ir.tags import json_tag
from blockir.synthesis.arithmetic.shifts import add_constant
from blockir.synthesis.builder import ONE, Builder, bit
from blockir.synthesis.composite.transforms import Callee
from blockir.synthesis.logic.boolean import flip_sign
from blockir.synthesis.rotations.states import prepare_real
from blockir.verify.composite.calls import expected_calls

_RADIX = 16
"""A block repeats the one below it at most this often, so that its definition stays short."""
_MOST_LEVELS = 10


@json_tag("phase-estimation", since=4)
@dataclass(frozen=True)
class Estimation(Unary):
    """The number of a `Run`, read from a register. The other fields are those of its `Window`."""

    operand: Run
    steps: tuple[float, ...]
    step_qubits: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.operand, Run) or self.operand.iterates:
            raise BlockirError(f"phase estimation takes one run, not {self.operand.label}")
        object.__setattr__(self, "steps", self.window.steps)

    @cached_property
    def window(self) -> Window:
        return Window(self.steps, self.step_qubits)

    @property
    def runs(self) -> int:
        """One run prepares the state, and each of the M/2 iterates takes two."""
        return self.window.length + 1

    @property
    def has_block(self) -> bool:
        return False

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        return self.operand.columns(indices, adjoint)

    @property
    def label(self) -> str:
        return f"phase estimation of {self.runs:,} runs"


@expected_calls.register
def _calls(node: Estimation, parts: int) -> tuple[int, bool]:
    return node.runs + parts - 1, True


@compile_node.register
def _compile(node: Estimation, context: Context, method: str | None) -> CompiledNode:
    run, *starts = parts = [context.operand(stage, method) for stage in node.operand.stages]

    def circuit(*_: object) -> Circuit:
        start = starts[0].circuit() if starts else None
        shared = node.grid, node.window, context.options
        return estimation_circuit(run.circuit(), *shared, start, node.operand.reflected)

    summary = "steered Grover iterates between a prolate window and a Fourier transform"
    stage = derived("estimate", circuit)
    return CompiledNode(node, COMPOSED, run.alpha, False, stage, summary, tuple(parts), False)


def outcome_qubits(circuit: Circuit, window: Window) -> list[int]:
    """Return the qubits of the outcome, lowest bit first. The transform leaves out its swaps."""
    return list(circuit.roles["block"][::-1][: window.qubits + PADDING_QUBITS])


def estimation_circuit(
    run: Circuit,
    grid: Grid,
    window: Window,
    options: Options,
    start: Circuit | None = None,
    reflected: Mapping[int, int] | None = None,
) -> Circuit:
    """Apply G^(k - M/2 + 1) where the register holds k, and then transform the register.

    Since G⁻¹ = S₁ G S₁ for the reflection S₁ about the read-out, two CZ gates let a qubit choose
    between a power of G and its inverse. So M values take only M/2 iterates, as in Babbush et al.,
    arXiv:1805.03662. The reflections and the adder use the run's work qubits.

    A `start` is called once before the first run. `reflected` is as in `Run`.
    """
    b = options.builder(grid, controlled=False, work=max(run.work, start.work if start else 0, 1))
    first = Callee(b, lambda controlled, work=None: start) if start else None
    callee = Callee(b, lambda controlled, work=None: run)
    register = [b.ancilla() for _ in range(window.qubits)]
    padding = [b.ancilla() for _ in range(PADDING_QUBITS)]
    forward, readout = [callee.call()], bit(callee.ancillas[-1])
    backward = adjoint(forward)
    iterate = partial(grover_iterate, b, forward, backward, callee.ancillas, system=reflected)
    powers = [iterate()]
    # The top qubit counts for M - 2^(n-1) only, so the values with it are stored `gap` higher.
    gap, top = (1 << window.qubits) - window.length, register[-1]
    stepped = register[window.step_qubits :]

    _prepare_window(b, window, register, gap)
    b.ops += [first.call()] if first else []
    b.ops += [*forward, iterate(bit(register[0]))]
    for j, qubit in enumerate(register[1:], 1):
        with b.block("steer"):
            flip_sign(b, [~bit(qubit), readout])
            b.ops += _repeated(powers, (2**j - gap if qubit == top else 2**j) // 2)
            flip_sign(b, [~bit(qubit), readout])
    if gap:
        with b.block("subtract"):
            add_constant(b, -(gap >> window.step_qubits), stepped[:-1], bit(top))
    _inverse_fourier(b, register, padding)
    return b.circuit()


def _prepare_window(b: Builder, window: Window, register: list[int], gap: int) -> None:
    stepped = register[window.step_qubits :]
    half, skipped = 1 << (len(stepped) - 1), gap >> window.step_qubits
    amplitudes = np.insert(window.steps, half, np.zeros(skipped))
    with b.block("window"):
        for qubit in register[: window.step_qubits]:
            b.gate("h", qubit)
        prepare_real(b, stepped, amplitudes, ONE)


def _repeated(powers: list[Block], count: int) -> list[Op]:
    """Return `count` iterates. `powers[k]` is 16^k of them, and the list grows as needed."""
    ops: list[Op] = []
    for level in range(_MOST_LEVELS):
        count, digit = divmod(count, _RADIX) if level < _MOST_LEVELS - 1 else (0, count)
        if level == len(powers):
            powers.append(Block("iterates", (powers[-1],), _RADIX))
        if digit:
            ops.append(Block("iterates", (powers[level],), digit) if digit > 1 else powers[level])
        if not count:
            break
    return ops


def _inverse_fourier(b: Builder, register: list[int], padding: list[int]) -> None:
    """Emit the inverse Fourier transform, up to the phase of each outcome and the order of bits.

    Each finished qubit turns a lower one by a controlled Rz. The uncontrolled halves of these
    rotations are merged, and the padding needs none because it is still |0>.
    """
    qubits = [*register, *padding]
    with b.block("fourier"):
        for j in reversed(range(len(qubits))):
            finished = qubits[j + 1 :] if j < len(register) else []
            halves = [math.pi / 2 ** (distance + 2) for distance in range(len(finished))]
            for control, half in zip(finished[::-1], halves[::-1], strict=True):
                b.gate("cx", control, qubits[j])
                b.gate("rz", qubits[j], angle=half)
                b.gate("cx", control, qubits[j])
            if halves:
                b.gate("rz", qubits[j], angle=-math.fsum(halves))
            b.gate("h", qubits[j])
