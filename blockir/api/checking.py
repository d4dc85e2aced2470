"""What an encoding claims, in the verifier's terms."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from blockir.algorithms import spectrum
from blockir.algorithms.steps import Inverse, Stage, Step
from blockir.api.subject import Subject
from blockir.backends.formats import claims_in_header, differences_in_header
from blockir.backends.output import PathLike
from blockir.backends.to_program import to_program
from blockir.frontends.operators.model import Column
from blockir.frontends.readers import files
from blockir.ir import limits, tolerances, values
from blockir.ir.arrays import Array, real_if_possible
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError
from blockir.ir.program import Program
from blockir.verify.check import Claim, Verification, check
from blockir.verify.expected import transformed_columns
from blockir.verify.simulator import Simulator

Columns = int | Sequence[int] | None


class Checker:
    def __init__(
        self, subject: Subject, first: Stage, steps: Sequence[Step], controls: int
    ) -> None:
        self.subject, self.steps, self.controls = subject, steps, controls
        self.stages = [first]
        for step in steps:
            self.stages.append(step(self.stages[-1]))

    def _expected(self, columns: Sequence[int]) -> list[Column]:
        model, stage = self.subject.model, self.stages[-1]
        if not self.steps:
            return [model.column(j) for j in columns]
        return transformed_columns(model, columns, lambda k, v: stage.act(k, v, False), stage.calls)

    def claim(self, alpha: float | None = None, tolerance: float | None = None) -> Claim:
        stage = self.stages[-1]
        usual = tolerances.BLOCK if stage.calls == 1 else tolerances.POLYNOMIAL_BLOCK
        small = values.bounded(values.real, lambda x: 1e-15 <= x < 1, "from 1e-15 to below 1")
        return Claim(
            self.subject.lcu,
            self._expected,
            stage.alpha if alpha is None else values.named("alpha", values.positive, alpha),
            usual if tolerance is None else values.named("tolerance", small, tolerance),
            self.controls,
        )

    def of_circuit(
        self,
        circuit: Circuit,
        alpha: float | None,
        columns: Columns,
        tolerance: float | None,
        allow_phase: bool,
    ) -> Verification:
        claim = self.claim(alpha, tolerance)
        claim = replace(claim, work=circuit.roles["work"], hermitian=self.stages[-1].hermitian)
        return self._check(to_program(circuit), claim, columns, allow_phase)

    def of_qasm(
        self,
        source: PathLike,
        header: Iterable[str],
        alpha: float | None,
        columns: Columns,
        tolerance: float | None,
        allow_phase: bool,
    ) -> Verification:
        from blockir.backends.read_qasm import read_qasm

        if isinstance(source, str) and ";" in source and ("\n" in source or "[" in source):
            limits.QASM_BYTES.check(len(source))
            text, program = source, read_qasm(source)
        else:
            with files.reading(values.path(source), limits.QASM_BYTES) as file:
                text = files.read_text(file, limits.QASM_BYTES)
                program = read_qasm(text)
        claims = claims_in_header(text)
        if claims is None:
            claim = self.claim(alpha, tolerances.FOREIGN_BLOCK if tolerance is None else tolerance)
        else:
            claim, (work, hermitian) = self.claim(alpha, tolerance), claims
            if not work or claim.lcu.grid.qubits <= work.start < work.stop <= program.qubits:
                claim = replace(claim, work=work, hermitian=hermitian)
        result = self._check(program, claim, columns, allow_phase)
        notes = differences_in_header(text, header) if claims and not result else []
        return replace(result, message="; ".join([result.message, *notes]))

    def _check(
        self, program: Program, claim: Claim, columns: Columns, allow_phase: bool
    ) -> Verification:
        """The simulation meets the polynomial; an inverse's polynomial must meet K⁺ as well."""
        result = check(program, claim, columns, allow_phase=allow_phase)
        for step, before, after in zip(self.steps, self.stages, self.stages[1:], strict=False):
            if result and isinstance(step, Inverse) and claim.lcu.grid.dofs <= spectrum.SMALL:
                error = self._inverse_error(before, after)
                message = f"it is off the pseudo-inverse by {error:.2e} of that one's norm"
                if error > step.eps:
                    message += f", more than eps = {step.eps:g}; is kappa too small?"
                    return replace(result, ok=False, status="inaccurate", message=message)
                result = replace(result, message=f"{result.message}; {message}")
        return result

    def _inverse_error(self, before: Stage, after: Stage) -> float:
        matrix = self.subject.model.assemble()
        identity = np.eye(matrix.shape[0])
        exact = np.linalg.pinv(before.act(matrix, identity, False), tolerances.NULL)
        norm: Any = partial(np.linalg.norm, ord=2)
        return float(norm(after.act(matrix, identity, False) - exact) / norm(exact))

    def apply(self, circuit: Circuit, vector: Array) -> Array:
        size = 1 << circuit.system
        if (
            vector.shape != (size,)
            or vector.dtype.kind not in "biufc"
            or not np.isfinite(vector).all()
        ):
            raise BlockirError(f"vector: must be {size:,} finite numbers, not {vector.shape}")
        result, length = np.zeros(size, complex), np.abs(vector).max()
        if length:
            on = sum(1 << qubit for qubit in circuit.roles["control"])
            entries = [(0, int(j) | on, vector[j] / length) for j in np.flatnonzero(vector)]
            state = Simulator(to_program(circuit), tolerances.BLOCK).run(entries)
            others = (1 << circuit.qubits) - size - on
            for _, key, amplitude in state.where(~state.any_set(others)).entries():
                result[key ^ on] = amplitude
        return real_if_possible(result, tolerances.BLOCK) * float(length) * self.stages[-1].alpha
