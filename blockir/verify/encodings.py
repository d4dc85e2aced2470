"""What an encoding claims, in the verifier's terms."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from blockir.algorithms import spectrum
from blockir.backends.clifford_t import Approximation, rewrite_exactly
from blockir.backends.files.output import PathLike
from blockir.backends.qasm.qasm_header import (
    claims_in_header,
    differences_in_header,
    false_claims_in_header,
    precision_in_header,
)
from blockir.backends.to_program import to_program
from blockir.base import inputs, limits, progress, tolerances, values
from blockir.base.arrays import Array, real_if_possible
from blockir.base.errors import BlockirError
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.driver import Compiler
from blockir.compiler.pipeline import finish
from blockir.ir.circuits.circuit import Circuit
from blockir.ir.circuits.program import Program
from blockir.ir.expressions.chains import Chain
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.polynomials import Inverse
from blockir.verify import layout
from blockir.verify.approximation_check import ApproximationCheck, credible_precision
from blockir.verify.check import TIME_LIMIT, Columns, check, unchecked
from blockir.verify.claim import PARTS, SAMPLING, Claim, Verification, noted, unless
from blockir.verify.composite import parts
from blockir.verify.placement import layout_hints
from blockir.verify.simulation.simulator import Simulator
from blockir.verify.stated_facts import false_options, false_origin, false_phases
from blockir.verify.time_limit import TimeLimit

if TYPE_CHECKING:
    from blockir.readers.qasm.reader import QasmProgram


def start_clock(time_limit: float | None) -> TimeLimit:
    if time_limit is None:
        return TimeLimit(TIME_LIMIT)
    return TimeLimit(values.named("time_limit", values.positive, time_limit))


def read_circuit(source: PathLike, u_phase: str = "qiskit") -> "QasmProgram":
    """Read the QASM to check, which is given as its text or as the name of a file."""
    from blockir.readers.qasm import read_qasm

    if isinstance(source, str) and ";" in source and ("\n" in source or "[" in source):
        return read_qasm(source, u_phase)
    path = Path(values.path(source))
    program = read_qasm(path, u_phase)
    inputs.release(path)
    return program


def claim_of(chain: Chain, alpha: float, tolerance: float | None = None) -> Claim:
    """What is claimed for the block. A tolerance that is given holds in every column alike."""
    claim = parts.usual_claim(chain.uncontrolled, values.named("alpha", values.positive, alpha))
    if tolerance is not None:
        small = values.bounded(values.real, lambda x: 1e-15 <= x < 1, "from 1e-15 to below 1")
        tolerance = values.named("tolerance", small, tolerance)
        claim = replace(claim, tolerance=tolerance, local=False)
    return replace(claim, controls=chain.controls)


@dataclass(frozen=True)
class Subject:
    """What `verify` needs to know of an encoding."""

    chain: Chain
    alpha: float
    hermitian: bool
    circuit: Circuit
    """The exact circuit, even if there is an `approximation` of it."""
    approximation: Approximation | None
    origin: tuple[float, bool]
    """The α that is stated for the operator before any transform, and whether it is Hermitian."""
    saved_phases: Mapping[str, Any] | None
    compiler: Compiler
    compiled: Callable[[], CompiledNode]
    """Called only if needed, since a saved encoding has to be compiled again for it."""
    header: Callable[[], Iterable[str]]
    padded: bool = True
    """Whether the block must be zero outside the operator's spaces."""

    @cached_property
    def is_current(self) -> bool:
        """Whether the circuit is the compiled node's. An older release may have written another."""
        try:
            return finish(self.compiled().circuit(), self.compiler.options) == self.circuit
        except BlockirError:  # The file's method or options do not apply to its operator.
            return False

    def false_claims(self, engine: str) -> Iterator[str]:
        """The false statements that a check of the block by this engine does not see."""
        yield from false_options(self.compiler.options, self.circuit)
        if self.saved_phases is not None:
            yield from false_phases(self.saved_phases)
        if (engine == PARTS or self.chain.polynomials) and self.is_current:
            base = Chain.of(self.compiled().node).base
            yield from false_origin(*self.origin, self.compiler.operand(base))


def verify_encoding(
    subject: Subject,
    columns: Columns,
    qasm: PathLike | None,
    alpha: float | None,
    tolerance: float | None,
    allow_phase: bool,
    system_qubits: str | Sequence[int] | None,
    time_limit: float | None,
) -> Verification:
    """The arguments are those of `Encoding.verify`."""
    claim = claim_of(subject.chain, subject.alpha if alpha is None else alpha, tolerance)
    claim = replace(claim, padded=subject.padded)
    checker = EncodingCheck(claim, columns, allow_phase, start_clock(time_limit))
    if qasm is not None:
        result = checker.of_qasm(qasm, subject, system_qubits, tolerance)
    elif system_qubits is not None:
        raise BlockirError("system_qubits: applies only to a QASM file")
    elif approximation := subject.approximation:
        near = checker.approximation_check(
            subject, approximation.precision, tolerance, subject.hermitian
        )
        result = near.of_circuit(approximation)
    else:
        result = checker.of_subject(subject, subject.circuit, subject.hermitian, tolerance is None)
    progress.report("verify", 1.0)
    return result


@dataclass(frozen=True)
class EncodingCheck:
    """One call of `verify`."""

    claim: Claim
    columns: Columns
    allow_phase: bool
    clock: TimeLimit

    def of_subject(
        self, subject: Subject, circuit: Circuit, hermitian: bool, has_own_tolerance: bool
    ) -> Verification:
        """Check the subject's circuit or an exact rewriting of it, and what the subject states."""
        checker = replace(self, claim=replace(self.claim, hermitian=hermitian))
        is_plain = self.claim.alpha == subject.alpha and has_own_tolerance
        result = checker._of_circuit(subject, circuit, is_plain)
        return unless(result, subject.false_claims(result.engine))

    def approximation_check(
        self, subject: Subject, precision: float, tolerance: float | None, hermitian: bool
    ) -> ApproximationCheck:
        """Return the check of a Clifford+T circuit against the subject's exact circuit.

        A tolerance that is given replaces the precision. The exact circuit keeps its own tolerance.
        """
        claim = replace(claim_of(subject.chain, self.claim.alpha), padded=subject.padded)
        checker = replace(self, claim=claim)
        return ApproximationCheck(
            subject.circuit,
            precision if tolerance is None else self.claim.tolerance,
            self.claim.operator.grid.dofs,
            lambda: checker.of_subject(subject, rewrite_exactly(subject.circuit), hermitian, True),
            self.clock,
            self.allow_phase,
        )

    def _of_circuit(self, subject: Subject, circuit: Circuit, is_plain: bool) -> Verification:
        """Check the whole circuit if possible, and otherwise the parts of its compiled node.

        The parts are a valid check only for the `is_plain` claim, with the circuit's own α and
        tolerance.
        """
        compiled, options = subject.compiled, subject.compiler.options
        whole = partial(
            parts.check_circuit, circuit, self.claim, self.columns, allow_phase=self.allow_phase
        )

        def has_parts() -> bool:
            is_composite = bool(self.claim.operator.children)
            return is_composite and subject.is_current and not parts.is_leaf(compiled())

        if self.columns is None and is_plain and has_parts():
            try:
                result = whole(self.clock.share(0.4), sample=False)
            except limits.LimitError:  # The state is not sparse.
                result = unchecked(self.claim)
            if result.engine == SAMPLING:
                by_parts = parts.PartByPart(options, self.clock).check(subject.circuit, compiled())
                return self._with_inverses(by_parts)
        else:
            result = whole(self.clock)
        if result.status in ("exact", "global-phase", "unchecked") or not is_plain:
            return self._with_inverses(result)
        culprit = self.claim.operator.label
        if has_parts():
            culprit = parts.PartByPart(options, self.clock).culprit(compiled()) or culprit
        return noted(result, f"the node at fault is {culprit}")

    def of_qasm(
        self,
        source: PathLike,
        subject: Subject,
        system_qubits: str | Iterable[int] | None,
        tolerance: float | None,
    ) -> Verification:
        """Check a QASM file. The time limit starts once the file is read."""
        from blockir.readers.qasm import U_PHASES

        read = partial(read_circuit, source)
        file, order = read(U_PHASES[0]), None
        if system_qubits is not None:
            order = layout.read_order(system_qubits, self.claim.operator.grid.qubits, file.qubits)
        checker = replace(self, clock=TimeLimit(self.clock.seconds))
        return _FileCheck(checker, subject, file, order, tolerance).run(lambda: read(U_PHASES[1]))

    def of_program(self, program: Program, order: Sequence[int] | None) -> Verification:
        if order is not None:
            program = layout.with_system_first(program, order)
        return check(
            program, self.claim, self.columns, allow_phase=self.allow_phase, clock=self.clock
        )

    def _with_inverses(self, result: Verification) -> Verification:
        """The circuit meets the polynomials; that of each inverse must meet K⁺ as well."""
        inverses = list(_inverses(self.claim.operator).values()) if result else []
        if not inverses:
            return result
        if self.claim.operator.grid.dofs > spectrum.SMALL:
            return noted(result, f"past {spectrum.SMALL:,} rows, an inverse's kappa is not checked")
        for inverse in inverses:
            error = _inverse_error(inverse)
            name = "it" if inverse is self.claim.operator else f"its {inverse.label}"
            message = f"{name} is off the pseudo-inverse by {error:.2e} of that one's norm"
            if error > inverse.eps:
                message += f", more than eps = {inverse.eps:g}; is kappa too small?"
                return replace(result, ok=False, status="inaccurate", message=message)
            result = noted(result, message)
        return result


@dataclass(frozen=True)
class _FileCheck:
    """The attempts to check one QASM file. `order` and `tolerance` are the user's, if given."""

    base: EncodingCheck
    subject: Subject
    file: "QasmProgram"
    order: list[int] | None
    tolerance: float | None

    def run(self, with_other_u_phase: Callable[[], Program]) -> Verification:
        result = self._gate_by_gate()
        if result is not None:
            result = self._with_header(result)
        else:
            result = self._with_header(self._entry_by_entry(with_other_u_phase))
            result = self.base._with_inverses(result)
            if result.status == "wrong-block":
                claim, clock = self._entry_check.claim, self.base.clock.share(0.25)
                result = noted(result, *layout_hints(self.file, claim, self.order, clock))
        if result or result.status == "unchecked":
            return result
        return noted(result, *self.file.remarks)

    @property
    def _is_in_order(self) -> bool:
        return self.order in (None, list(range(self.base.claim.operator.grid.qubits)))

    @cached_property
    def _stated(self) -> tuple[range, bool] | None:
        """What our header claims of the work qubits and of self-inversion, if the file has one."""
        return claims_in_header(self.file.opening)

    @property
    def _own_precision(self) -> float | None:
        """The precision of the encoding that the user has asked to compare the file with."""
        return self.subject.approximation.precision if self.subject.approximation else None

    @cached_property
    def _precision(self) -> float | None:
        return precision_in_header(self.file.opening, self._own_precision)

    @cached_property
    def _claim(self) -> Claim:
        """The operator's claim, with what the header adds to it about qubits."""
        claim = self.base.claim
        if self._stated is None:
            is_given = self.tolerance is not None
            return (
                claim
                if is_given
                else replace(claim, tolerance=tolerances.FOREIGN_BLOCK, local=False)
            )
        top = self.file.qubits - claim.controls
        work = self._stated[0] or range(top, top)
        if self._is_in_order and claim.operator.grid.qubits <= work.start <= work.stop <= top:
            return replace(claim, work=work, hermitian=self._stated[1])
        return claim

    @cached_property
    def _entry_error(self) -> float:
        """The error that approximate rotations may add to an entry, unless a tolerance is given."""
        if self._precision is None or self.tolerance is not None:
            return 0.0
        if self._own_precision:
            return self._precision
        return credible_precision(self._precision, self._claim)

    @property
    def _entry_check(self) -> EncodingCheck:
        claim = self._claim
        if self._entry_error:
            claim = replace(claim, tolerance=claim.tolerance + self._entry_error, local=False)
        return replace(self.base, claim=claim)

    def _gate_by_gate(self) -> Verification | None:
        """Return None unless the file is our circuit with approximated rotations."""
        claim = self._claim
        if not (self._precision and self._is_in_order):
            return None
        if claim.work and claim.work != rewrite_exactly(self.subject.circuit).roles["work"]:
            return None
        near = self.base.approximation_check(
            self.subject, self._precision, self.tolerance, claim.hermitian
        )
        return near.of_program(lambda: self.file)

    def _entry_by_entry(self, with_other_u_phase: Callable[[], Program]) -> Verification:
        """Compare the block with the operator. Both phases of U are tried, if need be."""
        checker = self._entry_check
        result = self._with_precision(checker.of_program(self.file, self.order))
        if not self.file.depends_on_u_phase:
            return result
        if result:
            return noted(result, "it fits with Qiskit's phase of U")
        if other := self._with_precision(checker.of_program(with_other_u_phase(), self.order)):
            return noted(other, "it fits with the OpenQASM 3 specification's phase of U")
        return noted(result, "neither Qiskit's phase of U nor the specification's fits")

    def _with_precision(self, result: Verification) -> Verification:
        """Say to what error the entries of a Clifford+T file were checked."""
        if not self._precision:
            return result
        allowed = self._entry_check.claim.tolerance
        result = noted(result, f"each entry was checked to {allowed:.2g}, but not the norm")
        if result or self.tolerance is not None or self._entry_error == self._precision:
            return result
        return noted(
            result,
            f"the stated precision of {self._precision:g} counts only for blockir's circuit with "
            "approximated rotations, so give the options with which the file was compiled, or "
            "--tolerance",
        )

    def _with_header(self, result: Verification) -> Verification:
        """Check what our header states, and note if it was written for another problem."""
        if self._stated is None or result.status == "unchecked":
            return result
        claim, opening, header = self.base.claim, self.file.opening, list(self.subject.header())
        if result:
            counts = claim.operator.grid.qubits, claim.controls, self.file.qubits
            roles = counts if self._is_in_order else None
            result = unless(
                result, false_claims_in_header(opening, header, claim.alpha, claim.tolerance, roles)
            )
            if not self._is_in_order:
                result = noted(result, "the header's claims about qubits are for another order")
        return noted(result, *differences_in_header(opening, header))


def _inverses(node: Expression) -> dict[int, Inverse]:
    """The inverses anywhere in an expression, by their ids, the innermost first."""
    found = {key: each for child in node.children for key, each in _inverses(child).items()}
    return found | {id(node): node} if isinstance(node, Inverse) else found


def _inverse_error(node: Inverse) -> float:
    exact = np.linalg.pinv(node.operand.to_sparse().toarray(), tolerances.NULL)
    return float(np.linalg.norm(node.to_sparse().toarray() - exact, 2) / np.linalg.norm(exact, 2))


def block_times(circuit: Circuit, vector: Array, tolerance: float) -> Array:
    size = 1 << circuit.system
    if vector.shape != (size,) or vector.dtype.kind not in "biufc" or not np.isfinite(vector).all():
        raise BlockirError(f"vector: must be {size:,} finite numbers, not {vector.shape}")
    result, length = np.zeros(size, complex), np.abs(vector).max()
    if length:
        on = sum(1 << qubit for qubit in circuit.roles["control"])
        entries = [(0, int(j) | on, vector[j] / length) for j in np.flatnonzero(vector)]
        state = Simulator(to_program(circuit), tolerance).run(entries)
        others = (1 << circuit.qubits) - size - on
        for _, key, amplitude in state.where(~state.any_set(others)).entries():
            result[key ^ on] = amplitude
    return real_if_possible(result, tolerance) * float(length)
