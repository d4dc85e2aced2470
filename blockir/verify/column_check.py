"""Simulate selected columns of the block, and describe any fault in them."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import format_number
from blockir.ir.expressions.nodes import Column
from blockir.verify.claim import Claim, generic_amplitudes
from blockir.verify.simulation.simulator import Simulator
from blockir.verify.simulation.state import SparseState
from blockir.verify.symbolic.assembly import can_assemble
from blockir.verify.time_limit import OutOfTimeError

BATCH_WORDS = 2**17
_FIRST_BATCH, _LARGEST_BATCH = 8, 1024
"""Columns per batch. A polynomial of high degree may be dense, so it starts with one column."""
_SUPERPOSED = 2**13
"""The number of basis states that are superposed in one test of the claims about ancillas."""
_KEPT = 1000


class FaultError(Exception):
    """A confirmed fault, with the status and the message for the `Verification`."""

    def __init__(self, status: str, message: str) -> None:
        self.status, self.message = status, message


class _Comparison(NamedTuple):
    column: int
    row: int
    found: complex
    wanted: complex
    allowed: float


class ColumnCheck:
    """A comparison of simulated columns with the claim.

    An *input* is a basis state of the system and control qubits, with all other qubits at 0.
    """

    def __init__(self, simulator: Simulator, claim: Claim) -> None:
        self.simulator, self.claim = simulator, claim
        self.system = claim.operator.grid.qubits
        self.top = simulator.qubits - claim.controls
        self.on = (1 << simulator.qubits) - (1 << self.top)
        self.seen: set[int] = set()
        """The columns that have been compared."""
        self.error = self.phase = 0.0
        self._entries: list[_Comparison] = []
        self._first: list[int] = []
        self._size = _FIRST_BATCH if can_assemble(claim.operator) else 1

    def compare(self, inputs: Sequence[int]) -> None:
        """Compare the block with the claim on these inputs, and raise `FaultError` if they differ.

        If the time runs out, the inputs that have been simulated are still compared.
        """
        work_error = None
        if not self.claim.padded:  # Nothing is claimed for the other columns.
            source, size = self.claim.operator.source, 1 << self.system
            self.seen.update(key % size for key in inputs if key % size not in source)
            inputs = [key for key in inputs if key % size in source]
        try:
            for batch, state in self._batches(inputs):
                self._collect(batch, state)
                if work_error is None and (found := self._dirty(state)):
                    work_error = _dirty_work_error(found[1], batch[found[0]])
        except OutOfTimeError:
            self._check_entries()
            raise work_error or OutOfTimeError from None
        self._check_entries()
        if work_error:
            raise work_error

    def _batches(self, inputs: Sequence[int]) -> Iterator[tuple[list[int], SparseState]]:
        """Simulate the inputs in batches, and yield each batch with its final state.

        The first input is part of every batch. It serves as a phase reference, so that a
        measurement outcome cannot change the relative phase of two batches unnoticed.
        """
        start = 0
        while start < len(inputs):
            batch = [*self._first, *inputs[start : start + self._size]]
            self._first, start = batch[:1], start + self._size
            state = self.simulator.run([(k, key, 1.0) for k, key in enumerate(batch)])
            fitting = BATCH_WORDS * len(batch) // max(self.simulator.peak, 1)
            self._size = min(max(fitting, 1), _LARGEST_BATCH)
            yield batch, state

    def _collect(self, batch: list[int], state: SparseState) -> None:
        """Record the simulated and expected entries. Rows and columns include the controls."""
        on, claim = self.on, self.claim
        found: list[Column] = [{} for _ in batch]
        block = state.where(~state.any_set((1 << self.top) - (1 << self.system)))
        for label, key, amplitude in block.entries():
            if claim.padded or key & on != on or key ^ on in claim.operator.target:
                found[label][key] = amplitude
        columns = [key ^ on for key in batch if key & on == on]
        expected = iter(claim.operator.columns(columns))
        for key, column in zip(batch, found, strict=True):
            wanted: Column = {key: 1.0}
            if key & on == on:
                wanted = {i | on: value / claim.alpha for i, value in next(expected).items()}
            allowed = float(claim.allowed(np.array(max(map(abs, wanted.values()), default=0.0))))
            for i in sorted(column.keys() | wanted.keys()):
                self._entries.append(
                    _Comparison(key, i, column.get(i, 0), wanted.get(i, 0), allowed)
                )
        self.seen.update(columns)

    def _check_entries(self) -> None:
        """Raise `FaultError` unless the recorded entries match up to one global phase."""
        entries, alpha = self._entries, self.claim.alpha
        found, wanted, allowed = np.array([e[2:] for e in entries], complex).reshape(-1, 3).T
        allowed, errors = allowed.real, np.abs(found - wanted)
        # Keeping the largest entries is enough to check that later columns have the same phase.
        self._entries = [entries[k] for k in np.sort(np.argsort(-np.abs(wanted))[:_KEPT])]
        if (errors <= allowed).all():
            self.error = max(self.error, float(errors.max(initial=0)))
            return
        factor = complex(np.vdot(wanted, found)) / max(float(np.vdot(wanted, wanted).real), 1e-300)
        rest = np.abs(found - factor * wanted)
        if (rest <= allowed).all() and math.isclose(abs(factor), 1, abs_tol=self.claim.tolerance):
            self.error, self.phase = max(self.error, float(rest.max())), cmath.phase(factor)
            return
        self.error, self.phase = float(errors.max()), 0.0
        j, i, got, want, _ = entries[np.flatnonzero(~(errors <= allowed))[0]]
        size = 1 << self.system
        entry = (
            f"entry (row {i % size}, column {j % size}) of the block is {_number(got)}, but must "
            f"be {_number(want)}"
        )
        if (j & self.on) != self.on:
            entry += " with a control at 0"
        if (rest <= allowed * abs(factor)).all() and abs(factor) > 1e-6:
            message = f"{entry}: the block fits alpha = {alpha / abs(factor)!r}, not {alpha!r}"
            raise FaultError("wrong-alpha", message)
        is_near = rest.max() < 1e-3 * abs(factor) * self.error
        near = f"; {rest.max():.1e} up to a constant factor" if is_near else ""
        raise FaultError("wrong-block", f"{entry} (largest error {self.error:.1e}{near})")

    def _dirty(self, state: SparseState) -> tuple[int, int] | None:
        """Find a vector with a work qubit at 1, and return the vector's label and that qubit."""
        work = self.claim.work
        dirty = state.any_set((1 << work.stop) - (1 << work.start))
        dirty &= np.abs(state.amplitudes) > self.claim.tolerance
        for label, key, _ in state.where(np.flatnonzero(dirty)[:1]).entries():
            return label, next(qubit for qubit in work if key >> qubit & 1)
        return None

    def check_ancillas(self, inputs: Sequence[int]) -> None:
        """Check the claims that must hold for every state of the block ancillas.

        The work qubits must return to |0>, and U U must be the identity if the circuit U is claimed
        to be Hermitian. Many basis states are tested in one random superposition. If that test
        fails, bisection finds a basis state to name in the message.
        """
        if self.claim.ancillas is None:
            return
        states = self.claim.ancilla_states()
        step = max(_SUPERPOSED // len(states), 1)
        for start in range(0, len(inputs), step):
            keys = [key | state for key in inputs[start : start + step] for state in states]
            fault = self._fault_from(keys)
            while fault and len(keys) > 1:
                halves = keys[: len(keys) // 2], keys[len(keys) // 2 :]
                faults = ((self._fault_from(half), half) for half in halves)
                same_kind = (
                    (f, half) for f, half in faults if f and fault and f.status == fault.status
                )
                fault, keys = next(same_kind, (fault, []))
            if fault:
                raise fault

    def _fault_from(self, keys: list[int]) -> FaultError | None:
        """Test a superposition of `keys`. The message names the first key, whichever is faulty."""
        before = dict(zip(keys, generic_amplitudes(len(keys)), strict=True))
        state = self.simulator.run([(0, key, amplitude) for key, amplitude in before.items()])
        if dirty := self._dirty(state):
            return _dirty_work_error(dirty[1], keys[0])
        if self.claim.hermitian:
            after = {key: value for _, key, value in self.simulator.resume(state).entries()}
            factor, allowed = cmath.exp(2j * self.phase), 4 * self.claim.tolerance
            if any(abs(after.get(key, 0) - factor * v) > allowed for key, v in before.items()):
                message = f"two calls do not restore basis state {keys[0]}, as claimed"
                return FaultError("not-self-inverse", message)
        return None


def _dirty_work_error(qubit: int, key: int) -> FaultError:
    message = f"work qubit {qubit} does not return to |0> from basis state {key}"
    return FaultError("dirty-work", message)


def _number(value: complex) -> str:
    """Format an entry without the round-off in a real or imaginary part that should be 0."""
    places = 13 if abs(value) > 1e-6 else 15
    value = complex(round(value.real, places), round(value.imag, places))
    return format_number(value, digits=12).removeprefix("+")
