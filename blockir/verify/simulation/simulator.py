"""Run a program on sparse states, following every outcome of its measurements."""

import math
from collections.abc import Iterable, Sequence

from blockir.base import limits, progress
from blockir.ir.circuits.program import Measure, Program
from blockir.verify.simulation.fusion import Branch, Fused, Multiplexer, Signs, fuse, live_bits
from blockir.verify.simulation.state import SparseState
from blockir.verify.time_limit import TimeLimit

OUTCOME_DEPENDENT = "the result depends on the measurements' outcomes; remove any final read-out"
MOST_BRANCHES = 64
Outcomes = list[tuple[dict[int, int], SparseState]]
"""One pair for each sequence of outcomes: the classical bits that are still needed, and the state.
"""


class OutcomeError(Exception):
    """The action of the circuit depends on the outcomes of its measurements."""


class Simulator:
    """A sparse simulator of one program.

    A measurement splits the state into one branch for each outcome. Branches that become multiples
    of each other are merged, and keep the phase of the branch with outcome 0.
    """

    def __init__(
        self,
        program: Program,
        tolerance: float,
        clock: TimeLimit | None = None,
        task: str = "verify",
    ) -> None:
        self.task = task
        """The name under which progress is reported."""
        self.qubits, self.tolerance, self.clock = program.qubits, tolerance, clock or TimeLimit()
        self.floor = tolerance * 1e-4
        """An amplitude no larger than this is dropped."""
        self.phase = complex(math.cos(program.phase), math.sin(program.phase))
        self.steps = fuse(program.body, self.clock)
        self._live = live_bits(self.steps)
        self.effort = self.peak = 0
        """For the last run: the 64-bit words of state processed, and the most stored at once."""

    def run(
        self, entries: Sequence[tuple[int, int, complex]], span: tuple[float, float] | None = None
    ) -> SparseState:
        """Run the program on the state given by (label, basis state, amplitude) triples.

        `span` is the interval of the whole job's progress, within [0, 1], that this run covers.
        """
        self.effort = self.peak = 0
        return self.resume(SparseState.of(self.qubits, entries), span)

    def resume(self, state: SparseState, span: tuple[float, float] | None = None) -> SparseState:
        outcomes: Outcomes = [({}, state)]
        for k, step in enumerate(self.steps):
            if isinstance(step, Measure):
                outcomes = [pair for outcome in outcomes for pair in _measure(step, *outcome)]
            else:
                for bits, branch in outcomes:
                    self._apply([step], bits, branch)
            if k in self._live and len(outcomes) > 1:
                outcomes = self._join(outcomes, self._live[k])
            self.clock.tick()
            if span and k % 256 == 0:
                progress.report(self.task, span[0] + (span[1] - span[0]) * k / len(self.steps))
        (_, state), *others = self._join(outcomes, frozenset())
        if others:
            raise OutcomeError
        return SparseState(state.keys, state.amplitudes * self.phase)

    def _apply(self, steps: Iterable[Fused], bits: dict[int, int], state: SparseState) -> None:
        for step in steps:
            if isinstance(step, Branch):
                value = sum(bits.get(bit, 0) << j for j, bit in enumerate(step.bits))
                self._apply(step.then if value == step.value else step.otherwise, bits, state)
            elif isinstance(step, Signs):
                state.apply_signs(step)
                self.effort += state.keys.size
            elif isinstance(step, Multiplexer):
                state.apply(step, self.floor)
                self.effort += len(state) if step.action.flips is not None else 8 * state.keys.size
                self.peak = max(self.peak, state.keys.size)
                limits.SUPPORT.check(self.peak, "the state is not sparse; verify a smaller m")

    def _join(self, outcomes: Outcomes, live: frozenset[int]) -> Outcomes:
        joined: Outcomes = []
        for all_bits, state in outcomes:
            bits = {bit: value for bit, value in all_bits.items() if value and bit in live}
            for its_bits, other in joined:
                self.effort += 16 * state.keys.size
                factor = state.multiple_of(other, self.tolerance) if bits == its_bits else None
                if factor is not None:
                    other.amplitudes = other.amplitudes * math.hypot(1, abs(factor))
                    break
            else:
                joined.append((bits, state))
        if len(joined) > MOST_BRANCHES:
            raise OutcomeError
        return joined


def _measure(step: Measure, bits: dict[int, int], state: SparseState) -> Outcomes:
    ones = state.bit(step.qubit) == 1
    parts = state.where(~ones), state.where(ones)
    if step.bit is None:
        parts[1].flip(step.qubit)
    return [
        (bits if step.bit is None else bits | {step.bit: value}, part)
        for value, part in enumerate(parts)
        if len(part)
    ]
