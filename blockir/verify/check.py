"""Hold a program against what is claimed for it."""

import cmath
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from blockir.frontends.microstructure.landmarks import telling_columns
from blockir.ir import progress
from blockir.ir.arrays import format_number
from blockir.ir.errors import BlockirError, brief
from blockir.ir.expressions import Column, Expression
from blockir.ir.program import Program
from blockir.verify.simulator import OutcomeError, Simulator
from blockir.verify.state import State

SMALL = 4096
"""Up to this many columns all are checked, if `EFFORT` allows."""
EFFORT = 2e9
"""Words of state to touch in all, some twenty seconds' worth."""
BATCH_WORDS = 2**17
ANCILLA_STATES = 16


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if the circuit passed."""

    ok: bool
    status: str
    """`exact`; or `global-phase`, `wrong-alpha`, `wrong-block`, `dirty-work`, `not-self-inverse`,
    `outcome-dependent` or `inaccurate`."""
    message: str
    columns: int
    """How many of the `dofs` columns were simulated."""
    dofs: int
    error: float
    """The largest difference between an entry of the block and of K/α."""
    phase: float = 0.0
    """The global phase by which the block differs, if that is all."""

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        covered = "all" if self.columns == self.dofs else f"{self.columns:,} of"
        verdict = "verified" if self.ok else "FAILED"
        cure = "; --allow-phase passes that" * (self.status == "global-phase" and not self.ok)
        return f"{verdict} on {covered} {self.dofs:,} columns: {self.message}{cure}"

    def as_dict(self) -> dict[str, Any]:
        """What `blockir verify --json` prints."""
        return asdict(self)


@dataclass(frozen=True)
class Claim:
    """The block is `operator`/α where the `controls`, the highest qubits, are 1; else identity."""

    operator: Expression
    alpha: float
    tolerance: float
    controls: int = 0
    work: range = range(0)
    hermitian: bool = False


class _Failure(Exception):
    def __init__(self, status: str, message: str) -> None:
        self.status, self.message = status, message


def check(
    program: Program,
    claim: Claim,
    columns: int | Sequence[int] | None = None,
    *,
    allow_phase: bool = False,
) -> Verification:
    """`columns` is how many to check, or which."""
    grid = claim.operator.grid
    if program.qubits < grid.qubits + claim.controls:
        raise BlockirError(
            f"the circuit has {program.qubits} qubits, but the operator needs "
            f"{grid.qubits + claim.controls}; check the problem and its size"
        )
    run = _Run(program, claim)
    status, phase = "exact", 0.0
    try:
        chosen = _choose(run, columns)
        run.compare(chosen)
        phase = run.judge()
        run.check_ancillas(chosen, phase)
        message = f"the block matches to {run.error:.1e}"
        message += "; work qubits come back clean" * bool(claim.work)
        if phase:
            status, message = (
                "global-phase",
                f"but for a global phase of {phase:.6g} rad, {message}",
            )
    except _Failure as failure:
        status, message = failure.status, failure.message
    except OutcomeError:
        status = "outcome-dependent"
        message = "the result depends on the measurements' outcomes; leave out any final read-out"
    progress.report("verify", 1.0)
    ok = status == "exact" or (allow_phase and status == "global-phase")
    return Verification(ok, status, message, run.covered, grid.dofs, run.error, phase)


def _choose(run: "_Run", columns: int | Sequence[int] | None) -> list[int]:
    dofs, rng = run.claim.operator.grid.dofs, random.Random(1)
    if columns is not None and not isinstance(columns, int):
        chosen = list(dict.fromkeys(columns))
        if not chosen or not all(isinstance(j, int | np.integer) and 0 <= j < dofs for j in chosen):
            raise BlockirError(f"columns: must be from 0 to {dofs - 1}, not {brief(columns)}")
        return [int(j) for j in chosen]
    if columns is not None and not 0 < columns <= 2**20:
        raise BlockirError(f"columns: must be from 1 to {2**20:,}, not {brief(columns)}")
    telling = dict.fromkeys(telling_columns(run.claim.operator))
    if columns is None:
        affordable = max(int(EFFORT / run.effort_per_column(next(iter(telling)))), 8)
        whole = dofs <= max(min(SMALL, affordable), 64)
        columns = dofs if whole else min(len(telling), affordable)
    if columns >= dofs:
        return list(range(dofs))
    while len(telling) < columns:
        telling[rng.randrange(dofs)] = None
    return list(telling)[:columns]


class _Run:
    def __init__(self, program: Program, claim: Claim) -> None:
        self.claim, self.simulator = claim, Simulator(program, claim.tolerance)
        self.system = claim.operator.grid.qubits
        self.top = program.qubits - claim.controls
        self.on = (1 << program.qubits) - (1 << self.top)
        self.covered, self.error = 0, 0.0
        self.entries: list[tuple[int, int, complex, complex]] = []
        self.dirt: _Failure | None = None

    def effort_per_column(self, column: int) -> int:
        self.simulator.run([(0, column | self.on, 1.0)])
        return self.simulator.effort + 1

    def _batches(self, inputs: list[int]) -> Iterator[tuple[list[int], State]]:
        """The first input joins every batch, so that outcomes cannot shift phases between them."""
        start, size = 0, 1
        while start < len(inputs):
            batch = inputs[:1] * bool(start) + inputs[start : start + size]
            span = start / len(inputs), min(start + size, len(inputs)) / len(inputs)
            state = self.simulator.run([(k, key, 1.0) for k, key in enumerate(batch)], span)
            self._note_dirt(batch, state)
            yield batch, state
            start += size
            size = min(max(BATCH_WORDS * len(batch) // max(self.simulator.peak, 1), 1), 4096)

    def _note_dirt(self, batch: list[int], state: State) -> None:
        work = self.claim.work
        dirty = state.any_set((1 << work.stop) - (1 << work.start))
        dirty &= np.abs(state.amplitudes) > self.claim.tolerance
        if dirty.any() and self.dirt is None:
            ((label, key, _),) = state.where(np.flatnonzero(dirty)[:1]).entries()
            qubit = next(q for q in work if key >> q & 1)
            message = f"work qubit {qubit} does not return to |0> from basis state {batch[label]}"
            self.dirt = _Failure("dirty-work", message)

    def compare(self, columns: list[int]) -> None:
        """Collect (column, row, found, wanted), the control qubits counting as part of both."""
        rng, on, claim = random.Random(2), self.on, self.claim
        switches = [on ^ 1 << q for q in range(self.top, self.simulator.qubits)]
        inputs = [j | on for j in columns]
        inputs += [j | rng.choice([0, *switches]) for j in columns if switches]
        for batch, state in self._batches(inputs):
            found: list[Column] = [{} for _ in batch]
            block = state.where(~state.any_set((1 << self.top) - (1 << self.system)))
            for label, key, amplitude in block.entries():
                found[label][key] = amplitude
            expected = iter(claim.operator.columns([key ^ on for key in batch if key & on == on]))
            for key, column in zip(batch, found, strict=True):
                wanted: Column = {key: 1.0}
                if key & on == on:
                    wanted = {i | on: value / claim.alpha for i, value in next(expected).items()}
                rows = sorted(column.keys() | wanted.keys())
                self.entries += [(key, i, column.get(i, 0), wanted.get(i, 0)) for i in rows]
        self.covered = len(columns)

    def judge(self) -> float:
        """The global phase by which the block differs. Any other difference is a failure."""
        found, wanted = np.array([e[2:] for e in self.entries], dtype=complex).reshape(-1, 2).T
        tolerance, alpha = self.claim.tolerance, self.claim.alpha
        self.error = float(np.abs(found - wanted).max(initial=0))
        if self.error <= tolerance:
            return 0.0
        factor = complex(np.vdot(wanted, found)) / max(float(np.vdot(wanted, wanted).real), 1e-300)
        rest = float(np.abs(found - factor * wanted).max())
        if rest <= tolerance and math.isclose(abs(factor), 1, abs_tol=tolerance):
            self.error = rest
            return cmath.phase(factor)
        first = np.flatnonzero(~(np.abs(found - wanted) <= tolerance))[0]
        j, i, got, want = self.entries[first]
        size = 1 << self.system
        entry = (
            f"entry (row {i % size}, column {j % size}) of the block is {_number(got)}, but must "
            f"be {_number(want)}" + " with a control at 0" * (j & self.on != self.on)
        )
        if rest <= tolerance * abs(factor) and abs(factor) > 1e-6:
            message = f"{entry}: the block fits alpha = {alpha / abs(factor)!r}, not {alpha!r}"
            raise _Failure("wrong-alpha", message)
        near = f"; {rest:.1e} but for a factor" if rest < 1e-3 * abs(factor) * self.error else ""
        raise _Failure("wrong-block", f"{entry} (largest error {self.error:.1e}{near})")

    def check_ancillas(self, columns: list[int], phase: float) -> None:
        """Work qubits must return, and U U must be I, from any state of the block ancillas."""
        claim, rng = self.claim, random.Random(3)
        stop = claim.work.start if claim.work or claim.hermitian else self.system
        count = min(ANCILLA_STATES, len(columns)) if stop > self.system or claim.hermitian else 0
        inputs = [
            rng.choice(columns) | rng.getrandbits(stop - self.system) << self.system | self.on
            for _ in range(count)
        ]
        for batch, state in self._batches(inputs):
            if claim.hermitian and self.dirt is None:
                twice = {(k, key): a for k, key, a in self.simulator.resume(state).entries()}
                for k, key in enumerate(batch):
                    if abs(twice.get((k, key), 0) - cmath.exp(2j * phase)) > 4 * claim.tolerance:
                        message = f"two calls do not restore basis state {key}, as claimed"
                        raise _Failure("not-self-inverse", message)
        if self.dirt:
            raise self.dirt


def _number(value: complex) -> str:
    value = complex(round(value.real, 13), round(value.imag, 13))
    return format_number(value, digits=12).removeprefix("+")
