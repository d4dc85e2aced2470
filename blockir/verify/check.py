"""Check a program against its claim, on every column if possible and otherwise on a sample."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from blockir.base.errors import BlockirError, GaveUpError, brief
from blockir.frontends.microstructure.sample_columns import sample_columns
from blockir.ir.circuits.program import Program
from blockir.verify.claim import (
    DIAGRAMS,
    MOST_ANCILLAS,
    SAMPLING,
    SIMULATION,
    TABLES,
    Claim,
    Verification,
)
from blockir.verify.column_check import ColumnCheck, FaultError
from blockir.verify.simulation import column_order
from blockir.verify.simulation.simulator import OUTCOME_DEPENDENT, OutcomeError, Simulator
from blockir.verify.symbolic.assembly import can_assemble
from blockir.verify.symbolic.boolean_functions import MOST_NODES
from blockir.verify.symbolic.proof import Proof, SuspectInputsError
from blockir.verify.time_limit import OutOfTimeError, TimeLimit

__all__ = ["TIME_LIMIT", "Columns", "Verification", "check", "unchecked"]

Columns = int | Sequence[int] | None

TIME_LIMIT = 60.0
"""The default time limit, in seconds."""
SMALL = 64
"""With at most this many inputs, simulating each input is the fastest check."""
FEW_VARIABLES = 16
"""With at most this many variables, truth tables finish before the diagram library loads."""
TABLE_VARIABLES = 26
"""With at most this many variables, truth tables may finish where decision diagrams cannot."""
PROBES = 8
_LONG_PROGRAM = 50_000
_GROUP = 1024
_MOST_SIMULATED = 2**16
_ANCILLA_COLUMNS = 16
_WORDS_PER_SECOND = 5e7


def check(
    program: Program,
    claim: Claim,
    columns: Columns = None,
    *,
    allow_phase: bool = False,
    clock: TimeLimit | None = None,
    sample: bool = True,
) -> Verification:
    """Check that `program` implements `claim`.

    `columns` is a number of columns to simulate, or a list of columns. By default, the check tries
    to cover every column. If `sample` is false, the check stops as soon as it is clear that it will
    not cover every column.
    """
    grid = claim.operator.grid
    if program.qubits < grid.qubits + claim.controls:
        raise BlockirError(
            f"the circuit has {program.qubits} qubits, but the operator needs "
            f"{grid.qubits + claim.controls}; check the problem and its size"
        )
    chosen = None if columns is None else _chosen(claim, columns)
    try:
        simulator = Simulator(program, claim.tolerance, clock or TimeLimit(TIME_LIMIT))
    except OutOfTimeError:
        return unchecked(claim)
    run = _Check(simulator, claim, sample)
    try:
        run.run(chosen)
    except FaultError as fault:
        return run.result(False, fault.status, fault.message)
    except OutcomeError:
        return run.result(False, "outcome-dependent", OUTCOME_DEPENDENT)
    return run.passed(allow_phase) if run.covered else unchecked(claim)


def unchecked(claim: Claim, why: str = "the time ran out before the first column") -> Verification:
    """Return the result of a check that could not examine any column."""
    message = f"{why}; raise the time limit" if "time" in why else why
    return Verification(False, "unchecked", message, 0, claim.operator.grid.dofs, 0, 0, SAMPLING)


def _chosen(claim: Claim, columns: int | Sequence[int]) -> list[int]:
    """Validate the `columns` argument, and return the columns to simulate."""
    dofs = claim.operator.grid.dofs
    if not isinstance(columns, int):
        chosen = list(dict.fromkeys(columns))
        if not chosen or not all(isinstance(j, int | np.integer) and 0 <= j < dofs for j in chosen):
            raise BlockirError(f"columns: must be from 0 to {dofs - 1}, not {brief(columns)}")
        return [int(j) for j in chosen]
    if not 0 < columns <= 2**20:
        raise BlockirError(f"columns: must be from 1 to {2**20:,}, not {brief(columns)}")
    return list(range(dofs) if columns >= dofs else islice(_best_first(claim), columns))


def _best_first(claim: Claim) -> Iterator[int]:
    """Yield every column once: those most likely to show a fault, then the rest, spread out."""
    grid = claim.operator.grid
    critical = sample_columns(claim.operator)
    registers = [*map(grid.wires, range(grid.dim + 1)), grid.design_wires]
    known = set(critical)
    return chain(critical, (j for j in column_order.in_order(registers) if j not in known))


class _Check:
    def __init__(self, simulator: Simulator, claim: Claim, sample: bool) -> None:
        self.simulator, self.claim, self.sample = simulator, claim, sample
        self.clock, self.dofs = simulator.clock, claim.operator.grid.dofs
        self.column_check = ColumnCheck(simulator, claim)
        self.proof = Proof(simulator, claim, 0.0)
        self.engine, self.remarks = SAMPLING, list[str]()
        self.has_critical_columns = False
        self._rng = random.Random(2)

    @property
    def covered(self) -> int:
        return max(len(self.column_check.seen), self.proof.covered)

    def run(self, chosen: list[int] | None) -> None:
        try:
            if chosen is not None and len(chosen) < self.dofs:
                self.column_check.compare(self._inputs(chosen))
                self.column_check.check_ancillas(self._inputs(chosen[:_ANCILLA_COLUMNS]))
            elif chosen is not None or self.dofs << self.claim.controls <= SMALL:
                self._simulate(iter(range(self.dofs)))
            elif not (can_assemble(self.claim.operator) and self._prove()):
                small = self.dofs <= _GROUP
                self._simulate(iter(range(self.dofs)) if small else _best_first(self.claim))
        except OutOfTimeError:
            self.remarks.append(f"the time limit of {self.clock.limit:g} s was reached")

    def _inputs(self, columns: Sequence[int], every_setting: bool = False) -> list[int]:
        """Return each column with all controls at 1, and again with some controls at 0."""
        column_check, count = self.column_check, self.claim.controls
        inputs = [j | column_check.on for j in columns]
        if every_setting:
            return inputs + [
                j | (off << column_check.top) for off in range(2**count - 1) for j in columns
            ]
        settings = [0, *(column_check.on ^ (1 << qubit) for qubit in self.proof.controls)]
        return inputs + [j | self._rng.choice(settings) for j in columns if count]

    def _simulate(self, columns: Iterator[int]) -> None:
        """Simulate the columns in order, until they are done or the time runs out."""
        every_setting = 1 << self.claim.controls <= SMALL
        if not self.sample and self.dofs > _MOST_SIMULATED:
            return
        if not self.sample and self.dofs > SMALL:
            self.column_check.compare([self.column_check.on])
            effort = self.simulator.effort * (self.dofs << self.claim.controls)
            if effort > _WORDS_PER_SECOND * self.clock.left:
                return
        while group := list(islice(columns, _GROUP)):
            inputs = self._inputs(group, every_setting)
            self.column_check.compare(inputs)
            self.column_check.check_ancillas(inputs)
        if every_setting:
            self.engine = SIMULATION
        else:
            self.remarks.append("only some settings of the controls were tried")

    def _prove(self) -> bool:
        """Run the symbolic engine, and return whether it proved all columns correct.

        Suspect columns go to the simulator, which raises `FaultError` if it confirms a fault.
        """
        if self.proof.length < _LONG_PROGRAM:  # Most faults show in the first few columns.
            self.column_check.compare(self._inputs(list(islice(_best_first(self.claim), PROBES))))
        while True:
            self.proof = Proof(self.simulator, self.claim, self.column_check.phase)
            try:
                return self._by_diagrams_or_tables()
            except SuspectInputsError as suspect:
                self.column_check.compare(suspect.inputs)
                self.column_check.check_ancillas(suspect.inputs)
                # If the simulator has just found a global phase, repeat the proof with that phase.
                if self.proof.phase or not self.column_check.phase:
                    self.remarks.append("the full check flagged a column that passed in simulation")
                    return False

    def _by_diagrams_or_tables(self) -> bool:
        proof = self.proof
        if proof.length >= _LONG_PROGRAM:  # Check a sample first, in case the time runs out.
            with suppress(GaveUpError):
                proof.check_sample(self.clock.share(0.7))
        tables_may_finish = proof.variables <= TABLE_VARIABLES
        # Some arithmetic, such as a disk's, exhausts any number of diagram nodes. A lower limit
        # detects that early, and leaves more time for the truth tables.
        nodes = MOST_NODES // 4 if tables_may_finish else MOST_NODES
        if proof.variables > FEW_VARIABLES and self._by_diagrams(nodes):
            return True
        if not tables_may_finish:
            if not self.sample:
                return False
            self._try_critical_columns()
        return self._by_tables()

    def _by_diagrams(self, nodes: int) -> bool:
        try:
            self.proof.by_diagrams(nodes, self.clock.share(0.7))
        except GaveUpError as reason:
            self.remarks.append(f"the check by diagrams stopped, since {reason}")
            return False
        self.engine = DIAGRAMS
        return True

    def _by_tables(self) -> bool:
        try:
            self.proof.by_tables(self.clock)
        except OutOfTimeError:
            raise
        except GaveUpError as reason:
            self.remarks.append(f"the check by tables stopped, since {reason}")
            return False
        self.engine = TABLES
        return True

    def _try_critical_columns(self) -> None:
        """Simulate the columns at long carries and small inclusions, which a sample would miss."""
        self.simulator.clock = self.clock.share(0.25)
        with suppress(OutOfTimeError):
            self.column_check.compare(self._inputs(sample_columns(self.claim.operator)))
            self.has_critical_columns = True
        self.simulator.clock = self.clock

    def result(self, ok: bool, status: str, message: str) -> Verification:
        error, phase = max(self.column_check.error, self.proof.error), self.column_check.phase
        engine = self.engine if status in ("exact", "global-phase") else SIMULATION
        return Verification(ok, status, message, self.covered, self.dofs, error, phase, engine)

    def passed(self, allow_phase: bool) -> Verification:
        claim, phase = self.claim, self.column_check.phase
        clauses = [f"the block matches to {max(self.column_check.error, self.proof.error):.1e}"]
        if claim.work:
            where = " where they were tried" if self.engine == SAMPLING else ""
            clauses.append(f"work qubits come back clean{where}")
        if len(claim.ancillas or ()) > MOST_ANCILLAS:
            clauses.append(f"only {len(claim.ancilla_states())} states of the ancillas were tried")
        if self.engine == SAMPLING:
            clauses += self.remarks
            if claim.operator.oracles and self.has_critical_columns:
                clauses.append("the sample includes columns on the interfaces")
        message = "; ".join(clauses)
        if phase:
            message = f"but for a global phase of {phase:.6g} rad, {message}"
            return self.result(allow_phase, "global-phase", message)
        return self.result(True, "exact", message)
